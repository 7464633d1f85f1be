"""Solve small makespan instances by dynamic programming over sets of jobs S, in whole numbers.

    end[i][S, j] = min over k of max(end[i][S - j, k] + setup[k, j], release[j]) + processing[j]
    span[i][S] = min over subsets T of max(min(end[i][T]), span[i - 1][S - T])

The first is the recursion of Held and Karp (1962). Ending sooner never harms a later job, so it is exact.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import NEVER, Ticks, setups_among
from milp_sched.run import Run
from milp_sched.run.jit import kernel

MOST_JOBS = 17
MOST_STEPS = 4e8


def suits(ticks: Ticks) -> bool:
    """Whether it takes under about a second. Only machines between the first and the last cost 3**jobs."""
    machines, jobs = ticks.processing.shape
    return jobs <= MOST_JOBS and machines * jobs**2 * 2**jobs + (machines - 2) * 3**jobs <= MOST_STEPS


def solve_by_subsets(run: Run) -> None:
    ticks, limit = run.instance.ticks, run.best_steps()
    machines, jobs = ticks.processing.shape
    everything = 2**jobs - 1
    span = np.zeros(0, dtype=np.int64)
    shares = []
    for machine in range(machines):
        if run.done:
            return
        alone = _ends(ticks, machine, limit).min(axis=1)
        alone[0] = 0
        share = np.arange(everything + 1)
        if machine:
            span, before = np.full(everything + 1, NEVER), span
            _add_machine(before, alone, span, share, everything if machine == machines - 1 else 0)
        else:
            span = alone
        shares.append(share)
    if span[everything] < limit:
        sequences: Sequences = [[] for _ in range(machines)]
        left = everything
        for machine in reversed(range(machines)):
            sequences[machine] = _order(ticks, machine, int(shares[machine][left]), limit)
            left ^= int(shares[machine][left])
        run.offer(sequences)
    run.prove_steps(min(limit, span[everything]))


def best_order(ticks: Ticks) -> list[int]:
    """The order in which the first machine ends all the jobs soonest."""
    return _order(ticks, 0, 2 ** len(ticks.release) - 1, NEVER)


def _ends(ticks: Ticks, machine: int, limit: int) -> Ints:
    """By set of jobs and last job, the earliest end on `machine` if it is under `limit`."""
    jobs = len(ticks.release)
    ends = np.full((2**jobs, jobs), NEVER)
    setup = np.ascontiguousarray(
        np.vstack([setups_among(ticks, machine, np.arange(jobs)), ticks.first_setup[machine]])
    )
    _fill_ends(ticks.processing[machine], setup, ticks.release, limit, ends)
    return ends


def _order(ticks: Ticks, machine: int, members: int, limit: int) -> list[int]:
    """Go back from the earliest end, each time to the job that lets the one after it start first."""
    ends, jobs = _ends(ticks, machine, limit), np.arange(len(ticks.release))
    setup = setups_among(ticks, machine, jobs)
    order: list[int] = []
    while members:
        order.append(int((ends[members] + (setup[:, order[-1]] if order else 0)).argmin()))
        members ^= 1 << order[-1]
    return order[::-1]


@kernel
def _fill_ends(processing: Ints, setup: Ints, release: Ints, limit: int, ends: Ints) -> None:
    """Held and Karp's recursion. The last row of `setup` is for a first job."""
    jobs = len(processing)
    for members in range(len(ends)):
        for last in range(jobs + 1):
            end = ends[members, last] if last < jobs else (NEVER if members else 0)
            if end >= limit:
                continue
            for job in range(jobs):
                if processing[job] and not members >> job & 1:
                    later = max(end + setup[last, job], release[job]) + processing[job]
                    if later < min(limit, ends[members | 1 << job, job]):
                        ends[members | 1 << job, job] = later


@kernel
def _add_machine(before: Ints, alone: Ints, span: Ints, share: Ints, first_set: int) -> None:
    """For each set from `first_set`, the makespan with one more machine, and that machine's share of it."""
    for members in range(first_set, len(span)):
        best, chosen, part = before[members], 0, members
        while part:
            value = max(alone[part], before[members ^ part])
            if value < best:
                best, chosen = value, part
            part = (part - 1) & members
        span[members], share[members] = best, chosen
