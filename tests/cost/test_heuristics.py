"""The search of the cost problem."""

import random

import pytest

import milp_sched as ms
from milp_sched.heuristics.cost import queues
from milp_sched.heuristics.cost.queues import UNUSED, Edit
from milp_sched.run.jit import kernel
from tests.cost.truth import optimum, tiny, varied


@kernel
def estimate_and_apply(data, state, edit):
    before = state.tail_cost[edit.machine, 0]
    estimate = queues.edit_delta(data, state, edit, exactly=False)
    exact = queues.edit_delta(data, state, edit, exactly=True)
    queues.apply_edit(data, state, edit)
    return estimate, exact, state.tail_cost[edit.machine, 0] - before


@pytest.mark.parametrize("seed", range(6))
def test_an_edit_costs_what_was_said_and_no_less_than_its_estimate(seed):
    instance, rng = varied(seed, 12, 1), random.Random(seed)
    state = queues.make_queues(instance.arrays)
    for _ in range(200):
        spare, *order = rng.sample(range(12), rng.randint(2, 12))
        queues.load(instance.arrays, state, [order])
        out, into = rng.randrange(len(order)), rng.randint(0, len(order))
        edit = rng.choice(
            [(out, spare, into), (out, order[out], into), (out, UNUSED, UNUSED), (UNUSED, spare, into)]
        )
        estimate, exact, actual = estimate_and_apply(instance.arrays, state, Edit(0, *edit))
        assert estimate <= exact == actual


@pytest.mark.parametrize("seed", range(20))
def test_search_finds_tiny_optima(seed):
    assert ms.solve(tiny(seed), method="search", iterations=5_000, threads=1).objective == optimum(tiny(seed))
