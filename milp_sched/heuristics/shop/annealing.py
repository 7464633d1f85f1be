"""Annealing for a free shop. Every move swaps two stretches of jobs, of which one may be empty.

A stretch is a job, a run of one family or part of one, or a short string. It mostly goes next to a job after
which its setup is short, at about the time that it has or needs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.heuristics.shop.plant import MOST_MISS, Energy, Plant, near_group, setup_of
from milp_sched.heuristics.shop.queues import (
    Queues,
    Stretch,
    end_of,
    job_before,
    least_rise,
    replace,
    retime,
    rise_with,
    shifted_rise,
)
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

PERIOD, MISS_PERIOD = 256, 8192
LONGEST_STRING = 14
NEAR_SHARE, SWAP_SHARE = 0.5, 0.6
FITTING_SHARE = 0.5
"""Of the stretches that are only moved: those that end where their new successor's setup is short."""


class Tuning(NamedTuple):
    hot: float
    cold: float
    string_share: float
    """Of the stretches. The others follow the families."""
    is_convex: bool
    """Whether `least_rise` holds."""
    scan_share: float = 0.0
    """Of the iterations: those that try a stretch at every place on its machine. It needs `is_convex`."""


class Best(NamedTuple):
    value: Floats
    machine: Ints
    position: Ints


@kernel
def anneal(
    plant: Plant,
    energy: Energy,
    tuning: Tuning,
    queues: Queues,
    best: Best,
    mean_end: Floats,
    rng: Rng,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    temperature = cooled(tuning.hot, tuning.cold, origin + rate * (first - first % PERIOD))
    _keep_if_best(energy, queues, best)
    for iteration in range(first, last):
        if iteration % PERIOD == 0:
            temperature = cooled(tuning.hot, tuning.cold, origin + rate * iteration)
            if iteration % MISS_PERIOD == 0:
                _adapt(plant, energy, queues, mean_end)
        job = below(rng, len(plant.release))
        one = _stretch(plant, tuning, queues, rng, queues.machine_of[job], queues.position_of[job])
        is_scan = uniform(rng) < tuning.scan_share
        allowed = allowed_rise(rng, temperature)
        if is_scan:
            other = _scan(plant, energy, queues, rng, one, allowed)
        else:
            machine, position = _place(plant, queues, rng, job_before(queues, one.machine, one.first + 1))
            other = Stretch(machine, position, position)
            if position < queues.size[machine] and uniform(rng) < SWAP_SHARE:
                other = _stretch(plant, tuning, queues, rng, machine, position)
            elif position < queues.size[machine] and uniform(rng) < FITTING_SHARE:
                one = _fitting(plant, queues, rng, one, machine, position)
        if other.machine != one.machine:
            moved = _between(plant, energy, queues, one, other, mean_end[0], allowed)
        else:
            one, other = (one, other) if one.stop <= other.first else (other, one)
            is_void = one.stop == other.first and (one.first == one.stop or other.first == other.stop)
            if one.stop > other.first or is_void:
                continue
            if tuning.is_convex and not is_scan and least_rise(plant, energy, queues, one, other) > allowed:
                continue
            moved = _within(plant, energy, queues, one, other, mean_end[0], allowed)
        if moved:
            _keep_if_best(energy, queues, best)


@inline
def _stretch(plant: Plant, tuning: Tuning, queues: Queues, rng: Rng, machine: int, position: int) -> Stretch:
    jobs, size, draw, first, stop = (
        queues.job[machine],
        queues.size[machine],
        uniform(rng),
        position,
        position + 1,
    )
    if draw < tuning.string_share:
        return Stretch(machine, first, min(size, stop + int(LONGEST_STRING * uniform(rng) ** 3)))
    group, draw = plant.group[jobs[position]], uniform(rng)
    while draw < 0.5 and first and plant.group[jobs[first - 1]] == group:
        first -= 1
    while 0.12 < draw < 0.62 and stop < size and plant.group[jobs[stop]] == group:
        stop += 1
    return Stretch(machine, first, stop)


@inline
def _scan(plant: Plant, energy: Energy, queues: Queues, rng: Rng, one: Stretch, allowed: float) -> Stretch:
    """The first place, from a random one on, where the stretch costs at most `allowed` more; else its own."""
    machine, size, jobs = one.machine, queues.size[one.machine], queues.job[one.machine]
    free, slope, before = queues.free[machine], queues.slope[machine], job_before(queues, machine, one.first)
    head, tail = int(np.int64(jobs[one.first])), int(np.int64(jobs[one.stop - 1]))
    lead = setup_of(plant, machine, before, head)
    length, closing = free[one.stop] - free[one.first] - lead, -lead
    if one.stop < size:
        closing += setup_of(plant, machine, before, jobs[one.stop]) - setup_of(
            plant, machine, tail, jobs[one.stop]
        )
    position, rate = below(rng, size + 1), energy.rates.setup[machine] + energy.work
    for _ in range(size + 1):
        position = position + 1 if position < size else 0
        if one.first <= position <= one.stop:
            continue
        before = job_before(queues, machine, position)
        opening = entry = setup_of(plant, machine, before, head)
        if position < size:
            job = jobs[position]
            opening += setup_of(plant, machine, tail, job) - (
                free[position + 1] - free[position] - plant.processing[machine, job]
            )
        is_later = position > one.stop
        low, high = (one.stop, position) if is_later else (position, one.first)
        passed = closing - length if is_later else opening + length
        start = free[position] + entry + passed * is_later
        rise = (rate + slope[size] - slope[max(position, one.stop)]) * (opening + closing)
        rise += (slope[high] - slope[low]) * passed
        shift = start - free[one.first] - lead
        if rise + (slope[one.stop] - slope[one.first]) * shift > allowed:
            continue
        rise += shifted_rise(plant, energy, queues, one, shift)
        if rise <= allowed:
            rise += shifted_rise(plant, energy, queues, Stretch(machine, low, high), passed)
            if rise - (slope[high] - slope[low]) * passed <= allowed:
                return Stretch(machine, position, position)
    return Stretch(machine, one.stop, one.stop)


@inline
def _fitting(plant: Plant, queues: Queues, rng: Rng, one: Stretch, machine: int, position: int) -> Stretch:
    """The stretch with whichever of a few ends needs the least setup at its two cuts."""
    jobs, size, successor = queues.job[one.machine], queues.size[one.machine], queues.job[machine, position]
    room = (position if machine == one.machine and position > one.first else size) - one.first
    before, least, chosen = job_before(queues, one.machine, one.first), 2**62, one.stop
    first = one.first + below(rng, 2) * below(rng, max(1, min(room, 2 * LONGEST_STRING)))
    for last in range(first, min(first + 6, one.first + room)):
        job = int(np.int64(jobs[last]))
        added = setup_of(plant, machine, job, successor)
        if last + 1 < size:
            added += setup_of(plant, one.machine, before, jobs[last + 1])
            added -= setup_of(plant, one.machine, job, jobs[last + 1])
        least, chosen = (added, last + 1) if added < least else (least, chosen)
    return Stretch(one.machine, one.first, chosen)


@inline
def _place(plant: Plant, queues: Queues, rng: Rng, job: int) -> tuple[int, int]:
    """A machine and a position for a stretch that begins with `job`."""
    home, draw = queues.machine_of[job], uniform(rng)
    time = queues.free[home, queues.position_of[job]]
    if draw < NEAR_SHARE:
        group = near_group(plant, rng, job, draw < 0.3 * NEAR_SHARE)
        count, chosen, least = plant.first_member[group + 1] - plant.first_member[group], job, np.inf
        for _ in range(1 + min(count // 8, 8)):
            other = int(np.int64(plant.members[plant.first_member[group] + below(rng, count)]))
            distance = abs(queues.free[queues.machine_of[other], queues.position_of[other]] - time)
            chosen, least = (other, float(distance)) if distance < least else (chosen, least)
        is_before = plant.group[chosen] == plant.group[job] and uniform(rng) < 0.5
        return queues.machine_of[chosen], queues.position_of[chosen] + 1 - is_before
    machine = home if draw > 0.85 else below(rng, len(queues.size))
    machine, draw = machine if plant.processing[machine, job] else home, uniform(rng)
    size, position = queues.size[machine], queues.position_of[job]
    if draw < 0.15:
        return machine, below(rng, size + 1)
    if machine != home or draw < 0.3:
        time = (
            min(plant.due[job], plant.deadline[job]) - plant.processing[machine, job] if draw < 0.3 else time
        )
        position, count = 0, size + 1
        while count > 1:
            half = count >> 1
            position, count = position + half * (queues.free[machine, position + half] <= time), count - half
    distance = int(0.7 / (uniform(rng) + 0.03)) + (machine == home)
    return machine, max(0, min(size, position + (distance + 1 if below(rng, 2) else -distance)))


@inline
def _within(
    plant: Plant,
    energy: Energy,
    queues: Queues,
    early: Stretch,
    late: Stretch,
    mean_end: float,
    allowed: float,
) -> bool:
    machine, count, middle = early.machine, 0, queues.spare[0]
    for first, stop in ((late.first, late.stop), (early.stop, late.first), (early.first, early.stop)):
        for position in range(first, stop):
            middle[count], count = queues.job[machine, position], count + 1
    old = Stretch(machine, early.first, late.stop)
    rise, end = rise_with(plant, energy, queues, old, middle[:count], allowed)
    if rise + _span_rise(energy, queues, machine, end, machine, end, mean_end) > allowed:
        return False
    replace(plant, energy, queues, old, middle[:count])
    return True


@inline
def _between(
    plant: Plant,
    energy: Energy,
    queues: Queues,
    one: Stretch,
    other: Stretch,
    mean_end: float,
    allowed: float,
) -> bool:
    for side, (source, target) in enumerate(((other, one), (one, other))):
        count = source.stop - source.first
        if queues.size[target.machine] + count - (target.stop - target.first) >= queues.job.shape[1]:
            return False
        for index in range(count):
            queues.spare[side, index] = job = queues.job[source.machine, source.first + index]
            if not plant.processing[target.machine, job]:
                return False
    coming, going = queues.spare[0, : other.stop - other.first], queues.spare[1, : one.stop - one.first]
    rise, end = rise_with(plant, energy, queues, one, coming, np.inf)
    gain = (energy.rates.makespan + energy.span) * max(0, end_of(queues, one.machine) - end)
    other_rise, other_end = rise_with(plant, energy, queues, other, going, allowed - rise + gain)
    if (
        rise + other_rise + _span_rise(energy, queues, one.machine, end, other.machine, other_end, mean_end)
        > allowed
    ):
        return False
    replace(plant, energy, queues, one, coming)
    replace(plant, energy, queues, other, going)
    return True


@inline
def _span_rise(
    energy: Energy, queues: Queues, one: int, end: int, other: int, other_end: int, mean_end: float
) -> float:
    """What new ends of two machines add through the makespan and its guide."""
    before, after, guide = 0, 0, 0.0
    for machine in range(len(queues.size) if energy.rates.makespan else 0):
        old = end_of(queues, machine)
        new = end if machine == one else other_end if machine == other else old
        before, after, guide = (
            max(before, old),
            max(after, new),
            guide + max(new, mean_end) - max(old, mean_end),
        )
    return energy.rates.makespan * (after - before) + energy.span * guide


@inner
def _adapt(plant: Plant, energy: Energy, queues: Queues, mean_end: Floats) -> None:
    """A missed deadline grows dearer for as long as it is missed."""
    total, misses = 0.0, False
    for machine in range(len(queues.size)):
        total, misses = total + end_of(queues, machine), misses or queues.value[machine] == np.inf
    mean_end[0] = total / len(queues.size)
    if misses and energy.miss[0] < MOST_MISS:
        energy.miss[0] *= 1.2
        for machine in range(len(queues.size)):
            retime(plant, energy, queues, machine)


@inner
def _keep_if_best(energy: Energy, queues: Queues, best: Best) -> None:
    value, latest = 0.0, 0
    for machine in range(len(queues.size)):
        value, latest = value + queues.value[machine], max(latest, end_of(queues, machine))
    if value + energy.rates.makespan * latest < best.value[0]:
        best.value[0] = value + energy.rates.makespan * latest
        for job in range(len(best.machine)):
            best.machine[job], best.position[job] = queues.machine_of[job], queues.position_of[job]
