"""A schedule as arrays that tell what a change on one machine costs, mostly without walking to its end."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.windows import start_cost

NONE = cast(int, np.int64(-1))
"""Not a plain int, for which Numba would compile every callee once more."""


class Queues(NamedTuple):
    """By machine and position, with one position past the last job."""

    jobs: Ints
    free: Ints
    """When the job before this position ends."""
    tail: Floats
    """The cost of the jobs from this position on."""
    slope: Floats
    """How fast `tail` grows with `free`. It is convex in it, so this line never lies above it."""
    size: Ints
    machine_of: Ints
    position_of: Ints


class Edit(NamedTuple):
    """On `machine`, drop the job at `out` and put `job` before the one now at `into`. Either may be NONE."""

    machine: int
    out: int
    job: int
    into: int


def make_queues(data: CostArrays) -> Queues:
    machines, jobs = data.processing.shape
    order, free = np.zeros((2, machines, jobs + 2), dtype=np.int64)
    tail, slope = np.zeros((2, machines, jobs + 2))
    machine_of, position_of = np.zeros((2, jobs), dtype=np.int64)
    return Queues(order, free, tail, slope, np.zeros(machines, dtype=np.int64), machine_of, position_of)


def load(data: CostArrays, queues: Queues, plan: Sequences) -> None:
    for machine, jobs in enumerate(plan):
        queues.jobs[machine, : len(jobs)], queues.size[machine] = jobs, len(jobs)
        retime(data, queues, machine)


@kernel
def retime(data: CostArrays, queues: Queues, machine: int) -> None:
    jobs, free, size = queues.jobs[machine], queues.free[machine], queues.size[machine]
    for position in range(size):
        job = jobs[position]
        queues.machine_of[job], queues.position_of[job] = machine, position
        free[position + 1] = max(free[position], data.release[job]) + data.processing[machine, job]
    tail = slope = queues.tail[machine, size] = queues.slope[machine, size] = 0.0
    for position in range(size - 1, -1, -1):
        job, end = jobs[position], free[position + 1]
        time = data.processing[machine, job]
        tail += start_cost(data, job, time, end - time)
        slope += data.waiting[job] + (data.late[job] if end > data.due[job] else 0.0)
        slope = slope if free[position] >= data.release[job] else 0.0
        queues.tail[machine, position], queues.slope[machine, position] = tail, slope


@inline
def change(data: CostArrays, queues: Queues, edit: Edit, exactly: bool) -> float:
    """What `edit` adds to the cost; unless `exactly`, a quick estimate that is never more."""
    machine, out, added, into = edit
    size = queues.size[machine]
    first = into if out == NONE else out if into == NONE else min(out, into)
    position, free, cost = first, queues.free[machine, first], 0.0
    while True:
        if position == into:
            job, into = added, NONE
        elif position == out:
            position += 1
            continue
        elif position > max(out, into) and (
            not exactly or position == size or free == queues.free[machine, position]
        ):
            break
        else:
            job, position = queues.jobs[machine, position], position + 1
        start, time = max(free, data.release[job]), data.processing[machine, job]
        free, cost = start + time, cost + start_cost(data, job, time, start)
    shift = queues.slope[machine, position] * (free - queues.free[machine, position])
    return cost + shift + queues.tail[machine, position] - queues.tail[machine, first]


@inner
def apply(data: CostArrays, queues: Queues, edit: Edit) -> None:
    machine, out, job, into = edit
    jobs, size = queues.jobs[machine], queues.size[machine]
    if out != NONE:
        size -= 1
        for position in range(out, size):
            jobs[position] = jobs[position + 1]
        into -= into > out
    if into != NONE:
        for position in range(size, into, -1):
            jobs[position] = jobs[position - 1]
        jobs[into], size = job, size + 1
    queues.size[machine] = size
    retime(data, queues, machine)


@inline
def position_at(queues: Queues, machine: int, time: int) -> int:
    """The position whose job runs at `time` or is the next to, or the one past the last job."""
    low, count = 0, queues.size[machine] + 1
    while count > 1:
        half = count >> 1
        low += half if queues.free[machine, low + half] <= time else 0
        count -= half
    return low
