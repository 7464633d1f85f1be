"""The Dulebenets model, and why it departs from the printed one."""

from itertools import product

import pyomo.environ as pyo
import pytest

import milp_sched as ms
from tests.cost.truth import optimum, varied


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize("seed", range(10))
def test_the_model_proves_the_optimum(seed, solver):
    instance = varied(seed, 4, 2)
    start = "none" if seed % 2 else None
    result = ms.solve(instance, method="milp", solver=solver, warm_start=start, time_limit=120, threads=1)
    assert (result.status, result.objective) == ("optimal", optimum(instance))
    assert result.stats.get("warm_started", start is None) == (start is None)


def test_the_printed_model_overlaps_two_jobs():
    """Job b waits for its arrival on idle time that is booked to job a, in a slot that a does not hold."""
    release, time = {"a": 0, "b": 1}, {"a": 2, "b": 2}
    jobs = [{"name": j, "processing": [time[j]], "release": release[j], "waiting_cost": 1} for j in "ab"]
    instance = ms.read({"problem": "cost", "machines": ["M"], "jobs": jobs})
    slots = (1, 2, 3)
    assigned = dict.fromkeys(product("ab", slots), 0) | {("b", 2): 1, ("a", 3): 1}
    idle = dict.fromkeys(assigned, 0) | {("a", 1): 1}

    def printed_start(j, k):
        others = [(h, slot) for h, slot in assigned if h != j and slot < k]
        return sum(time[h] * assigned[h, slot] + idle[h, slot] for h, slot in others) + idle[j, k]

    assert all(printed_start(j, k) >= release[j] * assigned[j, k] for j, k in assigned)
    rows = [{"job": j, "machine": "M", "start": printed_start(j, k)} for j, k in assigned if assigned[j, k]]
    assert ms.check(instance, rows).violations == [
        "job 'a' starts at 2 on machine 'M' while job 'b' runs until 3"
    ]

    model = ms.build_model(instance)
    model.assigned["a", "M", 1].set_value(0)
    model.idle["a", "M", 1].set_value(1)
    rule = model.idle_only_in_own_slot["a", "M", 1]
    assert pyo.value(rule.body) > rule.ub
