"""The parameters of the shop's search."""

import pytest

import milp_sched as ms
from milp_sched.engine.methods import get_catalogue
from milp_sched.heuristics.shop.search import ShopAnnealer, anneal
from milp_sched.run import Ledger, Run


def schedule_with(**params):
    instance = ms.generate("shop", "single", jobs=40)
    return ms.solve(instance, "search", iterations=2_000, threads=1, params=params).schedule


@pytest.mark.parametrize(
    "name, value",
    [("start_temperature", 30), ("end_temperature", 0.5), ("longest_string", 2), ("scan_share", 0)],
)
def test_a_parameter_changes_the_search(name, value):
    default = get_catalogue("shop").methods["search"].params[name].default
    assert schedule_with(**{name: default}) == schedule_with() != schedule_with(**{name: value})


@pytest.mark.parametrize(
    "params, efforts",
    [({}, [30, 90, 90]), ({"round_effort": 4}, [4, 12, 36]), ({"round_effort": 500}, [500, 500, 500])],
)
def test_rounds_grow_from_the_given_effort(params, efforts, monkeypatch):
    run, seen = Run(Ledger(ms.generate("shop", "single", jobs=10)), params=params), []

    def record(self, one_round, start, temperature, work_factor):
        seen.append(one_round.most_iterations // 10**2)
        if len(seen) == 3:
            run.stop()

    monkeypatch.setattr(ShopAnnealer, "anneal", record)
    anneal(run)
    assert seen == efforts


@pytest.mark.parametrize("method", ["search", "auto"])
@pytest.mark.parametrize(
    "name, value", [("end_temperature", 0), ("round_effort", 0), ("longest_string", 1.5), ("scan_share", 2)]
)
def test_a_bad_value_is_refused(method, name, value):
    with pytest.raises(ms.InputError, match=f"parameter {name}.*must be"):
        ms.solve(ms.generate("shop"), method, params={name: value})


def test_the_parameters_do_not_reach_the_problem_that_a_shop_reduces_to(monkeypatch):
    seen = []
    monkeypatch.setattr("milp_sched.engine.recipes.cost.auto", lambda run: seen.append(dict(run.params)))
    jobs = [{"name": f"J{job}", "processing": 2 + job, "due": 3} for job in range(5)]
    instance = ms.read({"problem": "shop", "machines": ["A", "B"], "jobs": jobs, "objective": "lateness"})
    ms.solve(instance, iterations=10, threads=1, params={"start_temperature": 7})
    assert seen == [{}]
