"""If `auto` or `exact` returns without a proof while time is left, the search has that time."""

import math
from fractions import Fraction

import pytest

import milp_sched as ms
from milp_sched.engine.methods import Method, get_catalogue
from milp_sched.engine.solve import Options, run_method
from milp_sched.problems import PROBLEMS
from milp_sched.run import constructed
from milp_sched.run.levels import by_levels
from tests.test_promises import case, large, no_worse

PLANT = ms.generate("makespan", jobs=30, machines=4)
TIMES = {"U": 41, "V": 30, "W": 30, "X": 20, "Y": 20, "Z": 20}
NEVER_LATE = {
    "problem": "shop",
    "machines": ["A", "B"],
    "jobs": [{"name": name, "processing": time, "due": 1000} for name, time in TIMES.items()],
    "objective": ["lateness", "flow"],
}
LEAST_FLOW = (20 + 40 + 70) + (20 + 50 + 91)  # shortest first is optimal
ALL_ON_ONE = {"A": list(TIMES)}


def replace_method(monkeypatch, function):
    monkeypatch.setattr(Method, "task", lambda method, instance: function)


@pytest.fixture
def giving_up(monkeypatch):
    replace_method(monkeypatch, lambda run: run.offer(run.once(constructed)))


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    "problem", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in PROBLEMS]
)
def test_the_search_improves_on_a_method_that_gives_up(problem, method, giving_up):
    instance = large(problem)
    ms.solve(instance, "auto", warm_start="search", iterations=1, threads=1)  # loads the search
    left = ms.solve(instance, method, warm_start="none", iterations=1)
    result = ms.solve(instance, method, warm_start="none", time_limit=1, threads=1)
    assert "search_took_over" not in left.stats
    assert result.stats["search_took_over"]
    assert any(f"{method} stopped early" in note for note in result.notes)
    assert not no_worse(problem, left.objective, result.objective)


def test_with_no_time_limit_the_search_ends_by_itself(giving_up):
    result = ms.solve(PLANT, "exact", warm_start="none", time_limit=math.inf, threads=1)
    assert result.stats["iterations"] == get_catalogue("makespan").seed_iterations(PLANT)


def test_nothing_follows_a_proof_or_a_named_model(monkeypatch):
    assert "search_took_over" not in ms.solve(case("makespan", 0)[0], "exact").stats
    replace_method(monkeypatch, lambda run: None)
    assert "search_took_over" not in ms.solve(PLANT, "tran", warm_start="none").stats


def test_in_a_campaign_an_exact_run_without_a_warm_start_stays_pure(giving_up):
    assert "iterations" not in run_method(PLANT, "exact", Options(fallback=False), "none").stats


@pytest.mark.xdist_group("shop")
def test_a_later_level_is_searched_too_and_keeps_its_bound(monkeypatch):
    def bound_only(level, proven):
        level.prove(LEAST_FLOW if level.ledger.caps else 0)

    replace_method(monkeypatch, lambda run: by_levels(run, [Fraction(1), Fraction(1)], bound_only))
    result = ms.solve(NEVER_LATE, "exact", warm_start=ALL_ON_ONE, threads=1)
    assert result.stats["search_took_over"]
    flow = result.details["levels"][1]
    assert (flow["value"], flow["bound"]) == (LEAST_FLOW, LEAST_FLOW)


@pytest.mark.xdist_group("shop")
@pytest.mark.parametrize("method", ["exact", "cp"])
def test_a_start_that_closes_the_first_level_does_not_end_the_proof(method):
    result = ms.solve(NEVER_LATE, method, warm_start=ALL_ON_ONE, threads=1)
    flow = result.details["levels"][1]
    assert (flow["value"], flow["bound"]) == (LEAST_FLOW, LEAST_FLOW)
    assert "search_took_over" not in result.stats
