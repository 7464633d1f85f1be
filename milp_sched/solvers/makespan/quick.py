"""A makespan bound that takes a moment at any size."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run

NEVER = 2**60


def quick_bound(run: Run) -> None:
    run.prove(least_makespan(run.instance.ticks) * run.instance.tick)


def least_setups(ticks: Ticks) -> Ints:
    """By machine and job, the shortest setup after another job that may run there."""
    least = np.full(ticks.processing.shape, NEVER)
    for machine, processing in enumerate(ticks.processing):
        members = np.bincount(ticks.group[processing > 0], minlength=ticks.setup.shape[1])
        present = np.flatnonzero(members)
        setups = ticks.setup[ticks.table[machine]][present]
        alone = np.flatnonzero(members[present] == 1)
        setups[alone, present[alone]] = NEVER
        least[machine] = setups.min(axis=0, initial=NEVER)[ticks.group]
    return least


def least_makespan(ticks: Ticks) -> int:
    """The later of the end of the hardest job, and the least total work spread evenly."""
    machines, allowed = len(ticks.processing), ticks.processing > 0
    after_job = least_setups(ticks)
    earliest = np.maximum(ticks.release, np.minimum(after_job, ticks.first_setup))
    hardest = np.where(allowed, earliest + ticks.processing, NEVER).min(axis=0).max()
    as_first = np.where(allowed, np.maximum(ticks.first_setup, ticks.release) + ticks.processing, NEVER).min(
        axis=0
    )
    as_later = np.where(allowed, after_job + ticks.processing, NEVER).min(axis=0)
    as_later = np.where(as_later >= NEVER, as_first, as_later)
    # At most one job for each machine comes first and can save by it.
    savings = np.sort(np.maximum(0, as_later - as_first))[-machines:]
    work = int(as_later.sum()) - int(savings.sum())
    return max(int(hardest), -(-work // machines))
