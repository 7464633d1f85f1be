"""A schedule of the cost problem as a sequence of jobs on each machine, and what a change to one would cost.

Each job starts as early as it can, so the sequences fix all the times. Every move is made of *edits*. An edit
changes one machine: it takes a job out, puts one in, or both.

An edit shifts all the jobs behind it, so its exact cost may take a walk to the end of the machine. Most
moves are refused without that walk. The cost of the jobs from some position on is a convex function of the
time at which the machine is free for them, as each start is the greater of a release and the end before it,
and each job's cost is convex and never falls in its start. `Queues` keeps that function's value and slope
at each position. The tangent never lies above the function, so it gives a lower bound in constant time.

Times are in ticks, and costs in steps.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.windows import start_cost

UNUSED = cast(int, np.int64(-1))
"""Stands for no job or no position. For a plain int, Numba would compile each function that gets it again."""


class Queues(NamedTuple):
    """The sequences. The first four arrays are by machine and position, up to one past the last job."""

    job: Ints
    """The job at the position."""
    free: Ints
    """When the job before the position ends, or 0 at the first position."""
    tail_cost: Floats
    """The cost of the jobs from the position on."""
    slope: Floats
    """How much `tail_cost` grows for each tick by which `free` grows."""
    size: Ints
    """By machine, its number of jobs."""
    machine_of: Ints
    """By job, its machine."""
    position_of: Ints
    """By job, its position on that machine."""


class Edit(NamedTuple):
    """A change to one machine's sequence. Both positions are those from before the change."""

    machine: int
    remove_at: int
    """The position of the job that is taken out, or `UNUSED`."""
    job: int
    """The job that is put in, or `UNUSED`. It may be the one that is taken out."""
    insert_at: int
    """The position before which `job` goes, or `UNUSED`."""


def make_queues(data: CostArrays) -> Queues:
    """Return empty queues, with room for all the jobs on every machine."""
    machines, jobs = data.processing.shape
    shape = (machines, jobs + 2)
    return Queues(
        job=np.zeros(shape, dtype=np.int64),
        free=np.zeros(shape, dtype=np.int64),
        tail_cost=np.zeros(shape),
        slope=np.zeros(shape),
        size=np.zeros(machines, dtype=np.int64),
        machine_of=np.zeros(jobs, dtype=np.int64),
        position_of=np.zeros(jobs, dtype=np.int64),
    )


def load(data: CostArrays, queues: Queues, plan: Sequences) -> None:
    """Put a plan into the queues, and time it."""
    for machine, jobs in enumerate(plan):
        queues.job[machine, : len(jobs)] = jobs
        queues.size[machine] = len(jobs)
        retime(data, queues, machine)


@kernel
def retime(data: CostArrays, queues: Queues, machine: int) -> None:
    """Work out all that `queues` holds for a machine from its `job` and `size`."""
    jobs = queues.job[machine]
    free = queues.free[machine]
    size = queues.size[machine]
    for position in range(size):
        job = jobs[position]
        queues.machine_of[job] = machine
        queues.position_of[job] = position
        free[position + 1] = max(free[position], data.release[job]) + data.processing[machine, job]

    tail_cost = 0.0
    slope = 0.0
    queues.tail_cost[machine, size] = tail_cost
    queues.slope[machine, size] = slope
    for position in range(size - 1, -1, -1):
        job = jobs[position]
        end = free[position + 1]
        time = data.processing[machine, job]
        tail_cost += start_cost(data, job, time, end - time)
        slope += data.waiting[job] + (data.late[job] if end > data.due[job] else 0.0)
        if free[position] < data.release[job]:
            slope = 0.0  # the machine waits for this job, so a small delay before it reaches no job
        queues.tail_cost[machine, position] = tail_cost
        queues.slope[machine, position] = slope


@inline
def total_cost(queues: Queues) -> float:
    """Return the cost of all the jobs in the queues."""
    total = 0.0
    for machine in range(len(queues.size)):
        total += queues.tail_cost[machine, 0]
    return total


@inline
def edit_delta(data: CostArrays, queues: Queues, edit: Edit, exactly: bool) -> float:
    """Return what `edit` would add to the cost, or unless `exactly` a quicker lower bound on that.

    It times the new sequence from the edit's first position to its last, and the bound takes the tangent
    for the rest. The exact value goes on until the machine ends or its times are the old ones again.
    """
    machine, remove_at, added_job, insert_at = edit
    size = queues.size[machine]
    first = (
        insert_at if remove_at == UNUSED else remove_at if insert_at == UNUSED else min(remove_at, insert_at)
    )
    position = first
    free = queues.free[machine, first]
    cost = 0.0
    while True:
        if position == insert_at:
            job = added_job
            insert_at = UNUSED
        elif position == remove_at:
            position += 1
            continue
        elif position > max(remove_at, insert_at) and (
            not exactly or position == size or free == queues.free[machine, position]
        ):
            break
        else:
            job = queues.job[machine, position]
            position += 1
        start = max(free, data.release[job])
        time = data.processing[machine, job]
        cost += start_cost(data, job, time, start)
        free = start + time
    shift_cost = queues.slope[machine, position] * (free - queues.free[machine, position])
    return cost + shift_cost + queues.tail_cost[machine, position] - queues.tail_cost[machine, first]


@inner
def apply_edit(data: CostArrays, queues: Queues, edit: Edit) -> None:
    """Change the machine's sequence as `edit` says, and time it again."""
    machine, remove_at, job, insert_at = edit
    jobs = queues.job[machine]
    size = queues.size[machine]
    if remove_at != UNUSED:
        size -= 1
        for position in range(remove_at, size):
            jobs[position] = jobs[position + 1]
        if insert_at > remove_at:
            insert_at -= 1
    if insert_at != UNUSED:
        for position in range(size, insert_at, -1):
            jobs[position] = jobs[position - 1]
        jobs[insert_at] = job
        size += 1
    queues.size[machine] = size
    retime(data, queues, machine)
