"""Every method against brute force, on the rules of orders."""

import random
from pathlib import Path

import pyomo.environ as pyo
import pytest

import milp_sched as ms
from milp_sched.problems.shop.construction import construct
from milp_sched.solvers.shop import cp
from tests.shop import order_truth
from tests.shop.order_truth import MEASURES, mixed
from tests.shop.test_methods import assert_proves, solved
from tests.shop.test_orders import shop


@pytest.mark.parametrize("seed", range(24))
def test_every_proof_agrees_with_brute_force(seed):
    instance = mixed(seed)
    levels = order_truth.best_levels(instance)
    assert_proves(solved(instance, "auto"), levels)
    assert_proves(solved(instance, "cp", warm_start="none"), levels)
    solver, start = (("highs", "none"), ("cpsat", "search"))[seed % 2]
    assert_proves(solved(instance, "milp", solver=solver, warm_start=start), levels and levels[:1])


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(5))
def test_search_reaches_the_optimum_and_no_bound_passes_it(seed, measure):
    instance = mixed(seed + 9 * MEASURES.index(measure), objective={measure: 1, "skipped": 2})
    optimum = order_truth.exact_optimum(instance)
    assert solved(instance, "search", iterations=40_000).objective == (optimum and float(optimum))
    for method in ("quick", "lagrangian"):
        bound = ms.bound(instance, method, threads=1)
        assert optimum is None or (not bound.infeasible and bound.bound <= optimum)


@pytest.mark.parametrize("seed", range(18))
def test_any_schedule_is_a_solution_of_the_model(seed):
    from milp_sched.models.shop.arcs import FORMULATION
    from milp_sched.problems.shop.plans import to_plan
    from milp_sched.solvers.backends.bridge import Bridge

    tries = (mixed(seed + 18 * turn, jobs=7, without=("deadline", "pin")) for turn in range(20))
    instance, result = next(
        (own, found) for own in tries if (found := solved(own, "search", iterations=300)).schedule
    )
    model, plan = FORMULATION.build(instance, None), to_plan(instance, result.schedule)
    assert Bridge(model, None).solution_after(lambda: FORMULATION.write(model, instance, plan)) is not None
    assert pyo.value(model.objective) == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", range(12))
def test_paths_prove_forbidden_changeovers_and_overdue_jobs_without_cp_sat(seed, monkeypatch):
    monkeypatch.setattr(cp, "suits", lambda run: False)
    rules = {
        "forbidden",
        "overdue",
        "flow cost",
        *random.Random(seed).sample(["families", "breaks", "ready"], 2),
    }
    objective = ("lateness", "flow", {"late_jobs": 5, "setup": 1})[seed % 3]
    tries = (order_truth.instance_with(seed + 12 * turn, rules, 5, objective=objective) for turn in range(20))
    instance = next(own for own in tries if construct(own) is not None)
    assert_proves(solved(instance, "exact", iterations=0), order_truth.best_levels(instance))


def test_an_overdue_job_is_late_from_its_own_date_in_the_cost_problem_too():
    result = ms.solve(
        shop({"processing": 2, "due": -10}, {"processing": 1, "due": 0}, machines=["M"], objective="lateness")
    )
    assert (result.status, result.objective) == ("optimal", 1 + 13)


@pytest.mark.parametrize(
    ("case", "status", "objective"), [(1, "optimal", 25), (2, "optimal", 4), (3, "infeasible", None)]
)
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_machines_that_stop_for_good_are_no_reason_to_give_up(case, status, objective, method):
    result = ms.solve(Path(__file__).parent / "cases" / f"stop-{case}.json", method, threads=1)
    assert (result.status, result.objective) == (status, objective)


def many(count, **keys):
    return [{"name": f"J{number}", "processing": 1 + number % 5, **keys} for number in range(count)]


def test_lags_that_contradict_each_other_are_named_among_many_jobs():
    route = [
        {"name": "Mix", "processing": 2},
        {"name": "Rest", "processing": 9, "after": ["Mix"]},
        {"name": "Fill", "processing": 2, "after": ["Rest", {"job": "Mix", "max": 8}]},
    ]
    result = ms.solve({"problem": "shop", "machines": ["A", "B"], "jobs": [*many(60), *route]}, threads=1)
    assert (result.status, result.conflict) == ("infeasible", ["Mix", "Rest", "Fill"])
    assert "Fill starting at most 8 after Mix ends" in result.notes[0]


def test_forbidden_changeovers_are_named_among_many_jobs():
    jobs = [*many(30, family="plain"), {"name": "Nut", "processing": 1, "family": "nut"}]
    keys = {"families": ["plain", "nut"], "setup": [[0, None], [None, 0]]}
    result = ms.solve({"problem": "shop", "machines": ["A"], "jobs": jobs, **keys}, threads=1)
    assert result.status == "infeasible" and len(result.conflict) == 2 and "Nut" in result.conflict
    assert "Nut never directly after J" in result.notes[0]


def test_a_forbidden_changeover_is_not_blamed_for_a_deadline():
    jobs = [{"processing": 1}, {"processing": 1}, {"processing": 1}, *[{"processing": 5, "deadline": 9}] * 2]
    setup = [[None if {a, b} == {3, 4} else 0 for b in range(5)] for a in range(5)]
    result = ms.solve(shop(*jobs[::-1], machines=["M"], setup=setup), threads=1)
    assert result.conflict == ["A", "B"]
