"""The schedule of a free shop as a sequence of jobs on each machine, and what a change to one would cost.

A shop is *free* if nothing links its machines: no job waits for another, and no resource or setup crew is
shared. Each job then runs as early as its own machine allows, so the sequences fix all the times.

Every change replaces a *segment*, some consecutive positions on a machine, by other jobs. For each position,
`Queues` keeps the machine's state and the total cost before it. So a change is evaluated from its first
position on, and only until the times are the old ones again or the change is sure to be refused.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Indices
from milp_sched.heuristics.shop.energy import Energy, guided_cost, true_cost
from milp_sched.heuristics.shop.plant import Plant, end_after, setup_of, signed, work_from
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import inline, inner, kernel


class Queues(NamedTuple):
    """The sequences. The first five arrays are by machine and position, up to one past the last job."""

    job: Indices
    """The job at the position."""
    free: Ints
    """When the job before the position ends, or for position 0 when the machine first works."""
    window: Ints
    """The window of the machine's calendar in which `free` lies."""
    cost: Floats
    """The guided cost of the jobs before the position."""
    slope: Floats
    """How much `cost` grows for each tick by which all those jobs end later."""
    size: Ints
    """By machine, its number of jobs."""
    value: Floats
    """By machine, the true cost of its jobs; infinite if one misses its deadline."""
    machine_of: Ints
    """By job, its machine."""
    position_of: Ints
    """By job, its position on that machine."""
    scratch: Indices
    """Two rows in which a move lays out the jobs that would replace its segments."""


class Segment(NamedTuple):
    """The positions of a machine from `first` to before `stop`. An empty segment is a place between jobs."""

    machine: int
    first: int
    stop: int


def make_queues(plant: Plant, longest: int) -> Queues:
    """Make empty queues for a start whose fullest machine has `longest` jobs.

    Room for all jobs on every machine would take too much memory in a large shop. So a machine has room for
    well over `longest` and the average, and a move that would overfill it is refused.
    """
    machines, jobs = plant.processing.shape
    capacity = min(jobs, max(2 * longest, 4 * jobs // machines) + 32)
    shape = (machines, capacity + 1)
    free = np.zeros(shape, dtype=np.int64)
    free[:, 0] = plant.opens[:, 0]
    return Queues(
        job=np.zeros(shape, dtype=np.uint32),
        free=free,
        window=np.zeros(shape, dtype=np.int64),
        cost=np.zeros(shape),
        slope=np.zeros(shape),
        size=np.zeros(machines, dtype=np.int64),
        value=np.zeros(machines),
        machine_of=np.zeros(jobs, dtype=np.int64),
        position_of=np.zeros(jobs, dtype=np.int64),
        scratch=np.zeros((2, capacity + 1), dtype=np.uint32),
    )


def load(plant: Plant, energy: Energy, queues: Queues, sequences: Sequences) -> None:
    """Put a list of jobs for each machine into the queues, and time them."""
    for machine, jobs in enumerate(sequences):
        queues.job[machine, : len(jobs)] = jobs
        queues.size[machine] = len(jobs)
        retime(plant, energy, queues, machine)


@inline
def job_before(queues: Queues, machine: int, position: int) -> int:
    """Return the job before a position, or -1 before the machine's first."""
    return signed(queues.job[machine, position - 1]) if position else -1


@inline
def end_of(queues: Queues, machine: int) -> int:
    """Return when the machine's last job ends, or 0 if it has none."""
    return queues.free[machine, queues.size[machine]] if queues.size[machine] else 0


@kernel
def retime(plant: Plant, energy: Energy, queues: Queues, machine: int) -> None:
    """Work out all that `queues` holds for a machine from its `job` and `size`."""
    free = queues.free[machine, 0]
    window = 0
    before = -1
    value = 0.0
    for position in range(queues.size[machine]):
        job = signed(queues.job[machine, position])
        queues.machine_of[job] = machine
        queues.position_of[job] = position
        setup = setup_of(plant, machine, before, job)
        free, window = end_after(plant, machine, window, free, setup, job)
        queues.free[machine, position + 1] = free
        queues.window[machine, position + 1] = window

        cost = guided_cost(plant, energy, machine, setup, job, free)
        queues.cost[machine, position + 1] = queues.cost[machine, position] + cost
        misses_deadline = free > plant.deadline[job]
        rate = energy.rates.flow[job] + (energy.rates.late[job] if free > plant.due[job] else 0.0)
        penalty = energy.deadline_penalty[0] if misses_deadline else 0.0
        queues.slope[machine, position + 1] = queues.slope[machine, position] + rate + penalty
        value += np.inf if misses_deadline else true_cost(plant, energy.rates, machine, setup, job, free)
        before = job
    queues.value[machine] = value


@inner
def replacement_delta(
    plant: Plant, energy: Energy, queues: Queues, old: Segment, new_jobs: Indices, limit: float
) -> tuple[float, int]:
    """Return the change in guided cost if `new_jobs` replaced the segment `old`, and the machine's new end.

    The makespan is left to the caller. Once the change is sure to exceed `limit`, it may be given as
    infinite, and the end then means nothing.
    """
    machine = old.machine
    size = queues.size[machine]
    free = queues.free[machine, old.first]
    window = queues.window[machine, old.first]
    cost = queues.cost[machine, old.first]
    before = job_before(queues, machine, old.first)
    # Time the new jobs, and then those behind the segment, for which `position` is the present position.
    for index in range(len(new_jobs) + size - old.stop):
        position = old.stop + index - len(new_jobs)
        job = signed(new_jobs[index] if index < len(new_jobs) else queues.job[machine, position])
        setup = setup_of(plant, machine, before, job)
        free, window = end_after(plant, machine, window, free, setup, job)
        cost += guided_cost(plant, energy, machine, setup, job, free)
        before = job
        # If a job behind the segment ends no sooner than it did, the jobs after it cannot get cheaper.
        if index >= len(new_jobs) and free >= queues.free[machine, position + 1]:
            delta = cost - queues.cost[machine, position + 1]
            if free == queues.free[machine, position + 1]:
                return delta, queues.free[machine, size]
            if delta > limit:
                return np.inf, free
    return cost - queues.cost[machine, size], free if before >= 0 else 0


@inner
def replace(plant: Plant, energy: Energy, queues: Queues, old: Segment, new_jobs: Indices) -> None:
    """Put `new_jobs` in place of the segment `old`, and time the machine again."""
    jobs = queues.job[old.machine]
    size = queues.size[old.machine]
    growth = len(new_jobs) - (old.stop - old.first)
    # Shift the jobs behind the segment, from the far end if they move back, so that none is overwritten.
    for step in range(size - old.stop if growth else 0):
        position = size - 1 - step if growth > 0 else old.stop + step
        jobs[position + growth] = jobs[position]
    for index in range(len(new_jobs)):
        jobs[old.first + index] = new_jobs[index]
    queues.size[old.machine] = size + growth
    retime(plant, energy, queues, old.machine)


@kernel
def write_times(plant: Plant, order: Ints, machine_of: Ints, setup_start: Ints, start: Ints) -> None:
    """Fill `setup_start` and `start`, by job, with the earliest times. `order` is machine by machine."""
    machine = -1
    free = 0
    window = 0
    before = -1
    for job in order:
        if machine_of[job] != machine:
            machine = machine_of[job]
            free = 0
            window = 0
            before = -1
        opens = plant.opens[machine]
        closes = plant.closes[machine]
        setup = setup_of(plant, machine, before, job)
        if setup:
            setup_start[job], free, window = work_from(opens, closes, plant.pause, window, free, setup)
        ready = max(free, plant.release[job])
        length = plant.processing[machine, job]
        start[job], free, window = work_from(opens, closes, plant.pause, window, ready, length)
        if not setup:
            setup_start[job] = start[job]
        before = job
