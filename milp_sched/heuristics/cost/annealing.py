"""Simulated annealing over shifts on one machine, chains of jobs that push each other out, and rebuilds."""

from __future__ import annotations

import math
from typing import NamedTuple

from milp_sched.heuristics.cost.queues import NONE, Edit, apply, change, position_at
from milp_sched.heuristics.cost.rebuild import rebuild
from milp_sched.heuristics.cost.walk import (
    CURRENT,
    LONGEST_CHAIN,
    Choices,
    Walk,
    near,
    other_machine,
    save_if_best,
    total_cost,
)
from milp_sched.heuristics.rng import below, uniform
from milp_sched.jit import inline, inner, kernel
from milp_sched.problems.cost.data import Tariff
from milp_sched.problems.numbers import Ints

SHIFT_SHARE, PUSH_SHARE = 0.15, 0.7
HOPELESS = 12
"""A move that adds this many temperatures is never taken."""


class Tuning(NamedTuple):
    hot: float
    cold: float
    rebuild_share: float


@kernel
def anneal(
    tariff: Tariff,
    choices: Choices,
    tuning: Tuning,
    walk: Walk,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Try one move in each iteration of a `Slice`, cooling from `hot` to `cold` over the budget."""
    queues, rng, edits = walk.queues, walk.rng, walk.edits
    hot, cold, rebuild_share = tuning
    temperature = hot * (cold / hot) ** (origin + rate * (first & ~63))
    for iteration in range(first, last):
        if not iteration & 63:
            temperature = hot * (cold / hot) ** (origin + rate * iteration)
        job = below(rng, len(tariff.release))
        if uniform(rng) < rebuild_share:
            rebuild(tariff, choices, walk, job, -temperature * math.log(1 - uniform(rng)))
            continue
        count = _shift(walk, job) if uniform(rng) < SHIFT_SHARE else _chain(choices, walk, job)
        estimate, chance = 0.0, uniform(rng)
        for index in range(count):
            estimate += change(tariff, queues, _edit(edits, index), False)
        if count and estimate < HOPELESS * temperature:
            allowed = -temperature * math.log(1 - chance)
            if estimate <= allowed:
                _try(tariff, walk, count, allowed)
    save_if_best(walk)


@inline
def _edit(edits: Ints, index: int) -> Edit:
    return Edit(edits[index, 0], edits[index, 1], edits[index, 2], edits[index, 3])


@inline
def _write(edits: Ints, index: int, machine: int, out: int, job: int, into: int) -> None:
    edits[index, 0], edits[index, 1], edits[index, 2], edits[index, 3] = machine, out, job, into


@inline
def _shift(walk: Walk, job: int) -> int:
    machine, position = walk.queues.machine_of[job], walk.queues.position_of[job]
    into = near(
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
        machine = other_machine(choices, rng, job, queues.machine_of[job])
        if count > 1 and machine == home:
            _write(edits, 0, home, gap, job, near(rng, gap + below(rng, 2), queues.size[home]))
            return count
        for index in range(count):
            if edits[index, 0] == machine:
                return 0
        size, position = queues.size[machine], position_at(queues, machine, time)
        into = near(rng, position + below(rng, 2), size)
        if count == LONGEST_CHAIN or size == 0 or uniform(rng) >= PUSH_SHARE:
            _write(edits, count, machine, NONE, job, into)
            return count + 1
        out = near(rng, position, size - 1)
        _write(edits, count, machine, out, job, into)
        job = queues.jobs[machine, out]
    return 0


@inner
def _try(tariff: Tariff, walk: Walk, count: int, allowed: float) -> None:
    added = 0.0
    for index in range(count):
        added += change(tariff, walk.queues, _edit(walk.edits, index), True)
    if added > allowed:
        return
    if added >= 0:
        save_if_best(walk)
    for index in range(count):
        apply(tariff, walk.queues, _edit(walk.edits, index))
    walk.costs[CURRENT] = total_cost(walk.queues)
