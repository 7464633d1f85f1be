"""A free shop's schedule as an order on each machine, and what swapping two stretches of jobs would cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Indices
from milp_sched.heuristics.shop.plant import (
    Energy,
    Plant,
    end_after,
    guided_cost,
    setup_of,
    true_cost,
    work_from,
)
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import inline, inner, kernel


class Queues(NamedTuple):
    """By machine and position. All but `job` describe the machine before that position."""

    job: Indices
    free: Ints
    window: Ints
    cost: Floats
    slope: Floats
    """How fast `cost` grows if all those jobs end later."""
    size: Ints
    value: Floats
    """By machine, its true cost; infinite if it misses a deadline."""
    machine_of: Ints
    position_of: Ints
    spare: Indices
    """Room for the new middle of two queues."""


class Stretch(NamedTuple):
    machine: int
    first: int
    stop: int


def make_queues(plant: Plant, longest: int) -> Queues:
    machines, jobs = plant.processing.shape
    width = min(jobs, max(2 * longest, 4 * jobs // machines) + 32) + 1
    free, window = np.zeros((2, machines, width), dtype=np.int64)
    cost, slope = np.zeros((2, machines, width))
    machine_of, position_of = np.zeros((2, jobs), dtype=np.int64)
    job, spare = (np.zeros((rows, width), dtype=np.uint32) for rows in (machines, 2))
    free[:, 0], size = plant.opens[:, 0], np.zeros(machines, dtype=np.int64)
    return Queues(job, free, window, cost, slope, size, np.zeros(machines), machine_of, position_of, spare)


def load(plant: Plant, energy: Energy, queues: Queues, sequences: Sequences) -> None:
    for machine, jobs in enumerate(sequences):
        queues.job[machine, : len(jobs)], queues.size[machine] = jobs, len(jobs)
        retime(plant, energy, queues, machine)


@inline
def job_before(queues: Queues, machine: int, position: int) -> int:
    return int(np.int64(queues.job[machine, position - 1])) if position else -1


@inline
def end_of(queues: Queues, machine: int) -> int:
    return queues.free[machine, queues.size[machine]] if queues.size[machine] else 0


@kernel
def retime(plant: Plant, energy: Energy, queues: Queues, machine: int) -> None:
    free, window, before, value = queues.free[machine, 0], 0, -1, 0.0
    for position in range(queues.size[machine]):
        job = int(np.int64(queues.job[machine, position]))
        setup, queues.machine_of[job], queues.position_of[job] = (
            setup_of(plant, machine, before, job),
            machine,
            position,
        )
        free, window = end_after(plant, machine, window, free, setup, job)
        rate = energy.rates.flow + energy.rates.late[job] * (free > plant.due[job])
        queues.free[machine, position + 1], queues.window[machine, position + 1], before = free, window, job
        queues.cost[machine, position + 1] = queues.cost[machine, position] + guided_cost(
            plant, energy, machine, setup, job, free
        )
        queues.slope[machine, position + 1] = (
            queues.slope[machine, position] + rate + energy.miss[0] * (free > plant.deadline[job])
        )
        value += (
            true_cost(plant, energy.rates, machine, setup, job, free)
            if free <= plant.deadline[job]
            else np.inf
        )
    queues.value[machine] = value


@inner
def rise_with(
    plant: Plant, energy: Energy, queues: Queues, old: Stretch, middle: Indices, most: float
) -> tuple[float, int]:
    """The rise in cost if `middle` stood in place of a stretch, and the machine's end.

    It may give up, with an infinite rise, once that is sure to be more than `most`.
    """
    machine, size = old.machine, queues.size[old.machine]
    free, window = queues.free[machine, old.first], queues.window[machine, old.first]
    cost, before = queues.cost[machine, old.first], job_before(queues, machine, old.first)
    for index in range(len(middle) + size - old.stop):
        position = old.stop + index - len(middle)
        job = int(np.int64(middle[index] if index < len(middle) else queues.job[machine, position]))
        setup = setup_of(plant, machine, before, job)
        free, window = end_after(plant, machine, window, free, setup, job)
        cost, before = cost + guided_cost(plant, energy, machine, setup, job, free), job
        if index >= len(middle) and free >= queues.free[machine, position + 1]:
            rise = cost - queues.cost[machine, position + 1]
            if free == queues.free[machine, position + 1]:
                return rise, queues.free[machine, size]
            if rise > most:
                return np.inf, free
    return cost - queues.cost[machine, size], free if before >= 0 else 0


@inline
def least_rise(plant: Plant, energy: Energy, queues: Queues, early: Stretch, late: Stretch) -> float:
    """A floor on the rise from swapping two stretches of a machine, if it never waits: costs are convex."""
    machine, size, rise = early.machine, queues.size[early.machine], 0.0
    free, before = queues.free[machine, early.first], job_before(queues, machine, early.first)
    for first, stop in (
        (late.first, late.stop),
        (early.stop, late.first),
        (early.first, early.stop),
        (late.stop, size),
    ):
        if first < stop:
            job = int(np.int64(queues.job[machine, first]))
            shift = (
                free
                + setup_of(plant, machine, before, job)
                + plant.processing[machine, job]
                - queues.free[machine, first + 1]
            )
            longer = shift - (free - queues.free[machine, first])
            rise += (queues.slope[machine, stop] - queues.slope[machine, first]) * shift
            rise += (energy.rates.setup[machine] + energy.work) * longer
            free, before = queues.free[machine, stop] + shift, job_before(queues, machine, stop)
    return rise


@inline
def shifted_rise(plant: Plant, energy: Energy, queues: Queues, stretch: Stretch, shift: int) -> float:
    """In lateness and flow, if all of a stretch ended so much later."""
    rise = energy.rates.flow * shift * (stretch.stop - stretch.first)
    for position in range(np.uint64(stretch.first), np.uint64(stretch.stop)):
        job = queues.job[stretch.machine, position]
        late = queues.free[stretch.machine, np.int64(position) + 1] - plant.due[job]
        rise += energy.rates.late[job] * (max(0, late + shift) - max(0, late))
    return rise


@inner
def replace(plant: Plant, energy: Energy, queues: Queues, old: Stretch, middle: Indices) -> None:
    jobs, size, growth = (
        queues.job[old.machine],
        queues.size[old.machine],
        len(middle) - (old.stop - old.first),
    )
    for step in range(size - old.stop if growth else 0):
        position = size - 1 - step if growth > 0 else old.stop + step
        jobs[position + growth] = jobs[position]
    for index in range(len(middle)):
        jobs[old.first + index] = middle[index]
    queues.size[old.machine] = size + growth
    retime(plant, energy, queues, old.machine)


@kernel
def write_times(plant: Plant, order: Ints, machine_of: Ints, setup_start: Ints, start: Ints) -> None:
    """Each job as early as it can be. `order` has the jobs machine by machine."""
    machine, free, window, before = -1, 0, 0, -1
    for job in order:
        if machine_of[job] != machine:
            machine, free, window, before = machine_of[job], 0, 0, -1
        setup, before = setup_of(plant, machine, before, job), job
        opens, closes = plant.opens[machine], plant.closes[machine]
        if setup:
            setup_start[job], free, window = work_from(opens, closes, plant.pause, window, free, setup)
        length = plant.processing[machine, job]
        start[job], free, window = work_from(
            opens, closes, plant.pause, window, max(free, plant.release[job]), length
        )
        setup_start[job] = setup_start[job] if setup else start[job]
