"""A makespan bound that takes a moment at any size: the largest of four averaging bounds.

With w[j] the least time that job j takes up on any machine, setup included, and m machines:

    C >= the earliest end of any one job,   C >= sum(w) / m,   C >= t + sum(p[j] for release[j] >= t) / m

Each holds since machines run one job at a time. The first two are McNaughton's (1959). And of the
k longest jobs, some q = k mod m machines hold at least q * ceil(k / m), which take no less than the
shortest so many of the k (after Dell'Amico and Martello, 1995).
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run import Run


def quick_bound(run: Run) -> None:
    run.prove_steps(least_makespan(run.instance.ticks))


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
    """The latest of: the end of the hardest job, and all work, or all after a release, spread evenly."""
    machines = len(ticks.processing)

    def least(setup: Ints | int) -> Ints:
        return np.where(ticks.processing > 0, setup + ticks.processing, NEVER).min(axis=0)

    after_job = least_setups(ticks)
    hardest = least(np.maximum(ticks.release, np.minimum(after_job, ticks.first_setup))).max()
    as_first, as_later = least(np.maximum(ticks.first_setup, ticks.release)), least(after_job)
    as_later = np.where(as_later >= NEVER, as_first, as_later)
    # At most one job for each machine comes first and can save by it.
    savings = np.sort(np.maximum(0, as_later - as_first))[-machines:]
    work = int(as_later.sum()) - int(savings.sum())
    latest_first = np.argsort(-ticks.release)
    after_release = ticks.release[latest_first] - (-np.cumsum(least(0)[latest_first]) // machines)
    return max(int(hardest), -(-work // machines), int(after_release.max()), _by_count(least(0), machines))


def _by_count(times: Ints, machines: int) -> int:
    total, count = np.append(0, np.cumsum(np.sort(times)[::-1])), np.arange(1, len(times) + 1)
    fullest = (count - 1) % machines + 1
    held = fullest * ((count - 1) // machines + 1)
    return int((-((total[count - held] - total[count]) // fullest)).max())
