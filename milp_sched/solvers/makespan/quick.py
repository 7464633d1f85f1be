"""A makespan bound that takes a moment at any size: the largest of four averaging bounds.

There are m machines. Let p[j] be the least processing time of job j on any machine, and w[j] the least time
that it takes up with its setup. A machine runs one job at a time, so the makespan C is at least each of:

1. The earliest end of any one job.
2. sum(w) / m, less what up to m jobs can save by coming first. This and the first are McNaughton's (1959).
3. t + sum(p[j] for the jobs released at t or later) / m, for each release t.
4. A bound by counting, after Dell'Amico and Martello (1995). Take the k longest jobs, and let q be k mod m,
   or m if that is 0. The q machines with the most of these jobs hold at least q * ceil(k / m) of them. Those
   take no less than the shortest so many of the k, and C is at least that sum over q.

All of it is worked out in whole ticks.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run import Run


def quick_bound(run: Run) -> None:
    """Hand the bound to `run`."""
    run.prove_steps(least_makespan(run.instance.ticks))


def least_setups(ticks: Ticks) -> Ints:
    """Return, by machine and job, the shortest setup after another job that may run there, or `NEVER`."""
    least = np.full(ticks.processing.shape, NEVER)
    for machine, processing in enumerate(ticks.processing):
        members = np.bincount(ticks.group[processing > 0], minlength=ticks.setup.shape[1])
        present = np.flatnonzero(members)
        setups = ticks.setup[ticks.table[machine]][present]
        # The only job of its group cannot follow a job of that group.
        alone = np.flatnonzero(members[present] == 1)
        setups[alone, present[alone]] = NEVER
        least[machine] = setups.min(axis=0, initial=NEVER)[ticks.group]
    return least


def least_makespan(ticks: Ticks) -> int:
    """Return the bound, in ticks, for the instance with the times `ticks`."""
    machines = len(ticks.processing)

    def least_with(setup: Ints | int) -> Ints:
        return np.where(ticks.processing > 0, setup + ticks.processing, NEVER).min(axis=0)

    after_job = least_setups(ticks)
    by_one_job = least_with(np.maximum(ticks.release, np.minimum(after_job, ticks.first_setup))).max()

    as_first = least_with(np.maximum(ticks.first_setup, ticks.release))
    as_later = least_with(after_job)
    as_later = np.where(as_later >= NEVER, as_first, as_later)
    savings = np.sort(np.maximum(0, as_later - as_first))[-machines:]
    by_work = _divided_up(int(as_later.sum()) - int(savings.sum()), machines)

    processing = least_with(0)
    latest_first = np.argsort(-ticks.release)
    by_release = ticks.release[latest_first] + _divided_up(np.cumsum(processing[latest_first]), machines)
    return int(max(by_one_job, by_work, by_release.max(), _by_count(processing, machines)))


def _by_count(times: Ints, machines: int) -> int:
    """Return the fourth bound, at the best k."""
    total_of_longest = np.append(0, np.cumsum(np.sort(times)[::-1]))
    count = np.arange(1, len(times) + 1)
    fullest = (count - 1) % machines + 1
    held = fullest * _divided_up(count, machines)
    return int(_divided_up(total_of_longest[count] - total_of_longest[count - held], fullest).max())


def _divided_up(dividend: Ints | int, divisor: Ints | int) -> Ints:
    """Return the quotient, rounded up."""
    return -np.floor_divide(-dividend, divisor)
