"""Bounds on the makespan and the largest lateness from one machine, or one set of machines, at a time.

Each job has a *head*, a time before which it cannot start, and a *tail*, a time that must pass between its
end and the makespan. For the largest lateness, the tail is instead what must pass until some follower ends,
less that follower's due time. Either measure is then at least end + tail for every job. Two relaxations
follow, each of which keeps some machines and forgets the rest.

One machine
    The jobs that can only run there are scheduled with interruptions allowed. It is best always to run the
    available job with the longest tail, which is Jackson's preemptive schedule (Carlier, 1982).
A set of k machines
    Take the jobs that can run nowhere else, at their shortest times, and let each run on any machine of the
    set. Some best schedule of those uses all k, each from one job's head to another's tail. So the measure is
    at least (the k least heads + all the work + the k least tails) / k (Carlier, 1987).

Setups are left out. Times are on a clock that runs whenever some machine works, on which every job takes at
least its processing time. Where there are breaks, a lag may pass while that clock stands still, so lags count
only in the heads. The one-machine bound is then found once more, on each machine's own clock and with tails
in real time.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.kinds import find_kinds
from milp_sched.problems.numbers import Bools, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.windows import FOREVER, Windows, any_working

NO_TAIL = -FOREVER
"""The tail of a job on which the measure does not depend."""


@dataclass(frozen=True)
class BottleneckParams:
    """Limits the effort, so that the bounds take a moment at any size."""

    most_sets: int = 60
    """How many sets of several machines are tried. Those that most jobs are confined to are taken."""


PARAMS = BottleneckParams()


class OnOneClock(NamedTuple):
    """The jobs' heads and tails on the clock that runs whenever some machine works."""

    clock: Windows
    head: Ints
    tail: Ints

    def real_makespan(self, makespan: int) -> int:
        """Return the real time at which work ends that ends at this reading of the clock."""
        return int(self.clock.to_real(0, makespan, ending=True)) if makespan > 0 else 0


def on_one_clock(data: ShopArrays, head: Ints, must_run: Bools, due: Ints | None = None) -> OnOneClock:
    """Put real heads on the common clock, with the tails for the makespan, or with `due` the lateness."""
    clock = any_working(data.windows, copies=1)
    has_breaks = bool((clock.closes < FOREVER).any())
    last = np.zeros_like(head)
    if due is not None:
        # A job that is late on this clock is at least as late in truth.
        before_opening = np.minimum(0, due - clock.opens[0, 0])
        last = np.where(
            due < FOREVER, -clock.to_working(0, np.minimum(due, data.horizon)) - before_opening, NO_TAIL
        )
    return OnOneClock(
        clock, clock.to_working(0, head), _tails(data, must_run, last, with_lags=not has_breaks)
    )


def _tails(data: ShopArrays, must_run: Bools, last: Ints, with_lags: bool) -> Ints:
    """Return the tails, where each job has at least that of `last`. A job that need not run has `NO_TAIL`."""
    tails = np.where(must_run, last, NO_TAIL).tolist()
    follower = data.after.job
    entries = np.argsort(-np.argsort(data.leaders_first)[follower], kind="stable")
    distance = data.shortest[follower] + (data.after.amount if with_lags else 0)
    for leader, job, time in zip(
        *(column[entries].tolist() for column in (data.after.item, follower, distance))
    ):
        if tails[job] > NO_TAIL:
            tails[leader] = max(tails[leader], tails[job] + time)
    return np.array(tails, dtype=np.int64)


def bottleneck_bound(data: ShopArrays, head: Ints, must_run: Bools, due: Ints | None = None) -> int:
    """Return a bound, in ticks, on the makespan, or with `due` on the largest lateness.

    Args:
        data: The shop.
        head: By job, a real time before which it cannot start.
        must_run: By job, whether it counts.
        due: By job, its due time or `FOREVER`.
    """
    times = on_one_clock(data, head, must_run, due)
    may_run = data.ticks.processing > 0
    work = data.shortest
    counts = times.tail > NO_TAIL
    sole_machine = np.where(counts & (may_run.sum(axis=0) == 1), may_run.argmax(axis=0), -1)
    by_machine = np.argsort(sole_machine, kind="stable")
    machines, firsts = np.unique(sole_machine[by_machine], return_index=True)
    confined = {
        machine: jobs for machine, jobs in zip(machines, np.split(by_machine, firsts[1:])) if machine >= 0
    }

    bound = _machine_sets_bound(may_run[:, counts], times.head[counts], work[counts], times.tail[counts])
    for jobs in confined.values():
        ends = _jackson(times.head[jobs], work[jobs], times.tail[jobs])
        bound = max(bound, int((ends + times.tail[jobs]).max()))
    if due is None:
        bound = times.real_makespan(bound)

    if (data.windows.closes < FOREVER).any():
        last = np.zeros_like(head) if due is None else np.where(due < FOREVER, -due, NO_TAIL)
        tail = _tails(data, must_run, last, with_lags=True)
        for machine, jobs in confined.items():
            ends = _jackson(data.windows.to_working(machine, head[jobs]), work[jobs], tail[jobs])
            bound = max(bound, int((data.windows.to_real(machine, ends, ending=True) + tail[jobs]).max()))
    return bound


def _jackson(head: Ints, work: Ints, tail: Ints) -> Ints:
    """Return each job's end in Jackson's preemptive schedule."""
    coming = sorted(zip(head.tolist(), (-tail).tolist(), range(len(head))), reverse=True)
    left = work.tolist()
    ends = [0] * len(left)
    available: list[tuple[int, int]] = []
    time = 0
    while coming or available:
        if not available:
            time = max(time, coming[-1][0])
        while coming and coming[-1][0] <= time:
            heapq.heappush(available, coming.pop()[1:])
        job = available[0][1]
        worked = min(left[job], coming[-1][0] - time) if coming else left[job]
        time += worked
        left[job] -= worked
        if not left[job]:
            ends[heapq.heappop(available)[1]] = time
    return np.array(ends, dtype=np.int64)


def _machine_sets_bound(may_run: Bools, head: Ints, work: Ints, tail: Ints) -> int:
    """Return the best bound of the sets of several machines that some job has, and of the set of all."""
    if not len(head):
        return 0
    kinds = find_kinds(np.packbits(may_run.T, axis=1))
    sets = may_run.T[kinds.first]
    commonest = [kind for kind in np.argsort(-kinds.size).tolist() if sets[kind].sum() > 1][
        : PARAMS.most_sets
    ]
    bound = 0
    for machines in [*sets[commonest], may_run.any(axis=1)]:
        is_confined = np.count_nonzero(sets & ~machines, axis=1)[kinds.of_machine] == 0
        count = min(int(machines.sum()), int(is_confined.sum()))
        least_heads = np.sort(head[is_confined])[:count]
        least_tails = np.sort(tail[is_confined])[:count]
        total = sum(sum(times.tolist()) for times in (least_heads, work[is_confined], least_tails))
        bound = max(bound, -(-total // count))
    return bound
