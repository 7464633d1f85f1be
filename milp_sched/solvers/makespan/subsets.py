"""Solve a small makespan instance exactly, by dynamic programming over sets of jobs.

1. For each machine i and each set T of jobs, `solvers/held_karp` (Held and Karp, 1962) finds alone[i][T], the
   earliest time at which i can end exactly those jobs.
2. The machines are then added one at a time. The least makespan of a set S on the machines up to i is

    makespan[i][S] = min over subsets T of S of max(alone[i][T], makespan[i - 1][S - T])

Every way to share out and order the jobs is covered, in whole ticks, so the value for all jobs on all
machines is the optimum. Sets are bit masks. Those that cannot beat the best known schedule are left out.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run import Run
from milp_sched.run.jit import kernel
from milp_sched.solvers.held_karp import SubsetTable

MOST_JOBS = 17
"""The tables double with each job."""
MOST_STEPS = 4e8
"""So many steps of the two recursions take about a second."""


def suits(ticks: Ticks) -> bool:
    """Return whether the instance is small enough to be solved in about a second."""
    machines, jobs = ticks.processing.shape
    ordering_steps = machines * jobs**2 * 2**jobs
    # The first machine needs no split, and the last one only those of the whole set.
    splitting_steps = (machines - 2) * 3**jobs
    return jobs <= MOST_JOBS and ordering_steps + splitting_steps <= MOST_STEPS


def solve_by_subsets(run: Run) -> None:
    """Offer an optimal schedule to `run`, unless it has one, and prove the optimum."""
    ticks = run.instance.ticks
    incumbent = run.best_steps()
    machines, jobs = ticks.processing.shape
    everything = 2**jobs - 1
    makespan = np.zeros(0, dtype=np.int64)
    shares = []
    for machine in range(machines):
        if run.done:
            return
        alone = SubsetTable(ticks, machine, latest_end=incumbent - 1).end
        share = np.arange(everything + 1)
        if machine == 0:
            makespan = alone
        else:
            before = makespan
            makespan = np.full(everything + 1, NEVER)
            first_set = everything if machine == machines - 1 else 0
            _add_machine(before, alone, makespan, share, first_set)
        shares.append(share)
    if makespan[everything] < incumbent:
        # Go back through the machines. Their tables are filled again, since all together would be large.
        sequences: Sequences = [[] for _ in range(machines)]
        left = everything
        for machine in reversed(range(machines)):
            members = int(shares[machine][left])
            table = SubsetTable(ticks, machine, latest_end=incumbent - 1)
            sequences[machine] = table.best_order(members) or []
            left ^= members
        run.offer(sequences)
    run.prove_steps(min(incumbent, makespan[everything]))


def best_order(ticks: Ticks) -> list[int]:
    """Return the order in which the first machine ends all the jobs soonest. It must be able to run them."""
    order = SubsetTable(ticks, machine=0).best_order()
    assert order is not None
    return order


@kernel
def _add_machine(before: Ints, alone: Ints, makespan: Ints, share: Ints, first_set: int) -> None:
    """For each set from `first_set` on, find its `makespan` with one more machine, and its `share`.

    `before` has the makespans without the machine, and `alone` the machine's own earliest ends.
    """
    for members in range(first_set, len(makespan)):
        best = before[members]
        chosen = 0
        part = members
        while part:
            value = max(alone[part], before[members ^ part])
            if value < best:
                best, chosen = value, part
            part = (part - 1) & members  # the next smaller subset of `members`
        makespan[members] = best
        share[members] = chosen
