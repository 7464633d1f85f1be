"""Simulated annealing over shifts on one machine and chains of jobs that push each other out."""

from __future__ import annotations

import math
from typing import NamedTuple

from milp_sched.heuristics.cost.queues import NONE, Edit, Queues, apply, change, position_at
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.jit import inline, inner, kernel
from milp_sched.problems.cost.data import Tariff
from milp_sched.problems.numbers import Floats, Ints

LONGEST_CHAIN = 4
CURRENT, BEST = range(2)
SHIFT_SHARE, PUSH_SHARE = 0.15, 0.7


class Choices(NamedTuple):
    """By job: its machines from the fastest to the slowest, and how many it may run on."""

    machines: Ints
    count: Ints


class Walk(NamedTuple):
    queues: Queues
    best_machine: Ints
    best_position: Ints
    costs: Floats
    """Of the current schedule, and of the one in `best_machine` and `best_position`."""
    edits: Ints
    rng: Rng


@kernel
def anneal(
    tariff: Tariff,
    choices: Choices,
    walk: Walk,
    hot: float,
    cold: float,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Try one move in each iteration of a `Slice`, cooling from `hot` to `cold` over the budget."""
    queues, rng, edits = walk.queues, walk.rng, walk.edits
    temperature = hot * (cold / hot) ** (origin + rate * (first & ~63))
    for iteration in range(first, last):
        if not iteration & 63:
            temperature = hot * (cold / hot) ** (origin + rate * iteration)
        job = below(rng, len(tariff.release))
        count = _shift(walk, job) if uniform(rng) < SHIFT_SHARE else _chain(choices, walk, job)
        estimate, chance = 0.0, uniform(rng)
        for index in range(count):
            estimate += change(tariff, queues, _edit(edits, index), False)
        if count and estimate < 12 * temperature:
            allowed = -temperature * math.log(1 - chance)
            if estimate <= allowed:
                _try(tariff, walk, count, allowed)
    _save(walk)


@inline
def _edit(edits: Ints, index: int) -> Edit:
    return Edit(edits[index, 0], edits[index, 1], edits[index, 2], edits[index, 3])


@inline
def _write(edits: Ints, index: int, machine: int, out: int, job: int, into: int) -> None:
    edits[index, 0], edits[index, 1], edits[index, 2], edits[index, 3] = machine, out, job, into


@inline
def _near(rng: Rng, position: int, last: int) -> int:
    """A position from 0 to `last`: mostly the given one or a neighbour, and now and then a far one."""
    distance = int(0.6 / (uniform(rng) + 0.004))
    moved = position + (distance if below(rng, 2) else -distance)
    return moved if 0 <= moved <= last else min(position, last)


@inline
def _shift(walk: Walk, job: int) -> int:
    machine, position = walk.queues.machine_of[job], walk.queues.position_of[job]
    into = _near(
        walk.rng, position + 2 if below(walk.rng, 2) else max(position - 1, 0), walk.queues.size[machine]
    )
    _write(walk.edits, 0, machine, position, job, into)
    return 0 if position <= into <= position + 1 else 1


@inline
def _chain(choices: Choices, walk: Walk, job: int) -> int:
    """Move `job` to another machine at about the same time, where it may push out a job that moves on.

    Returns the number of edits, or 0 if the chain ran into itself.
    """
    queues, rng, edits = walk.queues, walk.rng, walk.edits
    home, gap = queues.machine_of[job], queues.position_of[job]
    time = (queues.free[home, gap] + queues.free[home, gap + 1]) >> 1
    _write(edits, 0, home, gap, NONE, NONE)
    for count in range(1, LONGEST_CHAIN + 1):
        machine = _other_machine(choices, rng, job, queues.machine_of[job])
        if count > 1 and machine == home:
            _write(edits, 0, home, gap, job, _near(rng, gap + below(rng, 2), queues.size[home]))
            return count
        for index in range(count):
            if edits[index, 0] == machine:
                return 0
        size, position = queues.size[machine], position_at(queues, machine, time)
        into = _near(rng, position + below(rng, 2), size)
        if count == LONGEST_CHAIN or size == 0 or uniform(rng) >= PUSH_SHARE:
            _write(edits, count, machine, NONE, job, into)
            return count + 1
        out = _near(rng, position, size - 1)
        _write(edits, count, machine, out, job, into)
        job = queues.jobs[machine, out]
    return 0


@inline
def _other_machine(choices: Choices, rng: Rng, job: int, current: int) -> int:
    """One of the job's machines, the faster the likelier; `current` only if it has no other."""
    others = choices.count[job] - 1
    rank = int(others * uniform(rng) ** 3)
    machine = choices.machines[job, rank]
    return choices.machines[job, rank + 1] if machine == current and others else machine


@inner
def _try(tariff: Tariff, walk: Walk, count: int, allowed: float) -> None:
    added = 0.0
    for index in range(count):
        added += change(tariff, walk.queues, _edit(walk.edits, index), True)
    if added > allowed:
        return
    if added >= 0:
        _save(walk)
    for index in range(count):
        apply(tariff, walk.queues, _edit(walk.edits, index))
    total = 0.0
    for machine in range(len(walk.queues.size)):
        total += walk.queues.tail[machine, 0]
    walk.costs[CURRENT] = total


@inner
def _save(walk: Walk) -> None:
    """Copy the schedule if it is the best. This waits until the walk is about to leave it."""
    if walk.costs[CURRENT] < walk.costs[BEST]:
        walk.costs[BEST] = walk.costs[CURRENT]
        for job in range(len(walk.best_machine)):
            walk.best_machine[job] = walk.queues.machine_of[job]
            walk.best_position[job] = walk.queues.position_of[job]
