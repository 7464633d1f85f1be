"""The parameters of the cost problem's search, and the choice of search and proof."""

import pytest

import milp_sched as ms
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.recipes import cost as recipe
from milp_sched.heuristics.cost import search
from milp_sched.run.strategy import Strategy
from tests.cost.truth import optimum, tiny

CHANGES = {
    "start_temperature": 0.1,
    "end_temperature": 1,
    "rebuild_share": 0.5,
    "most_removed": 2,
    "shift_share": 0.9,
    "longest_chain": 1,
}


def schedule_with(instance, **params):
    return ms.solve(instance, "search", iterations=5_000, threads=1, params=params).schedule


@pytest.mark.parametrize("name", CHANGES)
def test_a_parameter_changes_the_search(name):
    instance = ms.generate("cost", jobs=60, machines=6)
    default = get_catalogue("cost").methods["search"].params[name].default
    plain = schedule_with(instance)
    assert (
        schedule_with(instance, **{name: default})
        == plain
        != schedule_with(instance, **{name: CHANGES[name]})
    )


def test_auto_anneals_from_the_given_temperatures(monkeypatch):
    seen = []
    monkeypatch.setattr(search.SequenceAnnealer, "anneal", lambda self, run, start, heat: seen.append(heat))
    params = {"start_temperature": 7, "warm_temperature": 5}
    ms.solve(ms.generate("cost", jobs=14), iterations=1, threads=1, params=params)
    assert seen[:2] == [7, 5]


@pytest.mark.parametrize(
    "params",
    [
        {"rebuild_share": 1, "most_removed": 1_000},
        {"rebuild_share": 1, "most_removed": 2},
        {"rebuild_share": 0, "longest_chain": 1},
        {"rebuild_share": 0, "longest_chain": 1_000},
    ],
)
def test_the_moves_find_an_optimum_at_the_limits_of_their_sizes(params):
    result = ms.solve(tiny(4), "search", iterations=5_000, threads=1, params=params)
    assert result.objective == optimum(tiny(4))


@pytest.mark.parametrize("method", ["search", "auto"])
@pytest.mark.parametrize("name, value", [("end_temperature", 0), ("most_removed", 1), ("longest_chain", 0)])
def test_a_bad_value_is_refused(method, name, value):
    with pytest.raises(ms.InputError, match=f"parameter {name}.*must be"):
        ms.solve(ms.generate("cost"), method, params={name: value})


@pytest.mark.parametrize(
    "family, sizes, expected",
    [
        ("dulebenets", {"jobs": 6}, ("none", "subsets")),
        ("dulebenets", {"jobs": 23, "machines": 3}, ("sequences", "labels")),
        ("dulebenets", {"jobs": 24, "machines": 3, "decimals": 1}, ("sequences", "network")),
        ("dulebenets", {"jobs": 24, "machines": 3, "decimals": 6}, ("sequences", "network")),
        ("tardiness", {"jobs": 16, "machines": 2}, ("list", "network")),
        ("tardiness", {"jobs": 499, "machines": 90}, ("sequences", "labels")),
        ("tardiness", {"jobs": 500, "machines": 90}, ("sequences", "lagrangian")),
    ],
)
def test_the_choice_follows_the_instance(family, sizes, expected):
    strategy = recipe.choose_strategy(ms.generate("cost", family, **sizes))
    assert (strategy.search, strategy.proof) == expected


@pytest.mark.parametrize("form, proof", [("list", "network"), ("sequences", "labels")])
def test_auto_runs_and_records_what_was_chosen(form, proof, monkeypatch):
    monkeypatch.setattr(recipe, "choose_strategy", lambda _: Strategy(search=form, proof=proof, reason="So."))
    monkeypatch.setattr(search, "ANNEALERS", {form: search.ANNEALERS[form]})
    result = ms.solve(ms.generate("cost", "tardiness", jobs=20, machines=2, seed=1), iterations=10, threads=1)
    assert result.details["strategy"] == {"search": form, "proof": proof, "reason": "So."}
    assert (result.status, result.stats["pricing"]) == ("optimal", proof)


def test_labels_take_over_from_a_network_that_is_too_large(monkeypatch):
    monkeypatch.setattr("milp_sched.solvers.timed.building.build_network", lambda *given: None)
    result = ms.solve(ms.generate("cost", "tardiness", jobs=20, machines=2, seed=1), iterations=10, threads=1)
    assert (result.status, result.stats["pricing"]) == ("optimal", "labels")


def test_a_first_schedule_that_meets_the_quick_bound_needs_nothing_more():
    instance = ms.read({"problem": "cost", "machines": ["A"], "jobs": [{"name": "J", "processing": [1]}]})
    assert ms.solve(instance).details["strategy"]["proof"] == "quick"
