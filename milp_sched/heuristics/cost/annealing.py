"""Simulated annealing over shifts on one machine, chains of jobs that push each other out, and rebuilds."""

from __future__ import annotations

import math
from typing import NamedTuple

from milp_sched.heuristics.cost.queues import NONE, Edit, apply, change, position_at
from milp_sched.heuristics.cost.rebuild import rebuild
from milp_sched.heuristics.cost.state import (
    CURRENT,
    LONGEST_CHAIN,
    Choices,
    State,
    near,
    other_machine,
    save_if_best,
    total_cost,
)
from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel

SHIFT_SHARE, PUSH_SHARE = 0.15, 0.7
HOPELESS = 12
"""A move that adds this many temperatures is never taken."""


class Tuning(NamedTuple):
    hot: float
    cold: float
    rebuild_share: float


@kernel
def anneal(
    data: CostArrays,
    choices: Choices,
    tuning: Tuning,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Try one move in each iteration of a `Slice`, cooling from `hot` to `cold` over the budget."""
    queues, rng, edits = state.queues, state.rng, state.edits
    hot, cold, rebuild_share = tuning
    temperature = cooled(hot, cold, origin + rate * (first & ~63))
    for iteration in range(first, last):
        if not iteration & 63:
            temperature = cooled(hot, cold, origin + rate * iteration)
        job = below(rng, len(data.release))
        if uniform(rng) < rebuild_share:
            rebuild(data, choices, state, job, allowed_rise(rng, temperature))
            continue
        count = _shift(state, job) if uniform(rng) < SHIFT_SHARE else _chain(choices, state, job)
        estimate, chance = 0.0, uniform(rng)
        for index in range(count):
            estimate += change(data, queues, _edit(edits, index), False)
        if count and estimate < HOPELESS * temperature:
            allowed = -temperature * math.log(1 - chance)
            if estimate <= allowed:
                _try(data, state, count, allowed)
    save_if_best(state)


@inline
def _edit(edits: Ints, index: int) -> Edit:
    return Edit(edits[index, 0], edits[index, 1], edits[index, 2], edits[index, 3])


@inline
def _write(edits: Ints, index: int, machine: int, out: int, job: int, into: int) -> None:
    edits[index, 0], edits[index, 1], edits[index, 2], edits[index, 3] = machine, out, job, into


@inline
def _shift(state: State, job: int) -> int:
    machine, position = state.queues.machine_of[job], state.queues.position_of[job]
    into = near(
        state.rng, position + 2 if below(state.rng, 2) else max(position - 1, 0), state.queues.size[machine]
    )
    _write(state.edits, 0, machine, position, job, into)
    return 0 if position <= into <= position + 1 else 1


@inline
def _chain(choices: Choices, state: State, job: int) -> int:
    """Move `job` to another machine at about the same time, where it may push out a job that moves on.

    Returns the number of edits, or 0 if the chain ran into itself.
    """
    queues, rng, edits = state.queues, state.rng, state.edits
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
def _try(data: CostArrays, state: State, count: int, allowed: float) -> None:
    added = 0.0
    for index in range(count):
        added += change(data, state.queues, _edit(state.edits, index), True)
    if added > allowed:
        return
    if added >= 0:
        save_if_best(state)
    for index in range(count):
        apply(data, state.queues, _edit(state.edits, index))
    state.costs[CURRENT] = total_cost(state.queues)
