"""The dynamic program that makespan and burn-in share, against trying every order."""

from itertools import permutations

import numpy as np
import pytest

from milp_sched.problems.ticks import NEVER, end_of
from milp_sched.solvers.held_karp import SubsetTable
from tests.makespan.truth import tiny


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("capped", [False, True])
def test_every_set_has_its_earliest_end_and_an_order_that_reaches_it(seed, capped):
    ticks = tiny(seed).ticks
    machine = len(ticks.processing) - 1
    allowed = np.flatnonzero(ticks.processing[machine]).tolist()
    latest_end = end_of(ticks, machine, allowed[:2]) if capped else NEVER - 1
    table = SubsetTable(ticks, machine, latest_end)
    for members, end in enumerate(table.end):
        jobs = [job for job in range(len(ticks.group)) if members >> job & 1]
        best = min(end_of(ticks, machine, order) for order in permutations(jobs))
        order = table.best_order(members)
        if best <= latest_end and set(jobs) <= set(allowed):
            assert sorted(order) == jobs
            assert end == best == end_of(ticks, machine, order)
        else:
            assert (end, order) == (NEVER, None)
