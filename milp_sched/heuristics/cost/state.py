"""The state of one thread's annealing, and the random choices that its moves share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.cost.queues import NONE, Queues, make_queues
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner

CURRENT, BEST = range(2)
LONGEST_CHAIN, MOST_REMOVED = 4, 13


class Choices(NamedTuple):
    """By job: its machines from the fastest to the slowest, and how many it may run on."""

    machines: Ints
    allowed: Ints


def make_choices(data: CostArrays) -> Choices:
    processing = data.processing
    # Ties are broken at random, so that identical machines all get their share of the jobs.
    keys = (np.random.default_rng(0).random(processing.shape), processing, processing == 0)
    return Choices(np.ascontiguousarray(np.lexsort(keys, axis=0).T), np.count_nonzero(processing, axis=0))


class State(NamedTuple):
    queues: Queues
    best_machine: Ints
    best_position: Ints
    costs: Floats
    """Of the current schedule, and of the one in `best_machine` and `best_position`."""
    edits: Ints
    removed: Ints
    jobs_before: Ints
    size_before: Ints
    """By machine, while a rebuild may still be undone; NONE for one that it has not touched."""
    rng: Rng


def make_state(data: CostArrays, rng: Rng) -> State:
    machines, jobs = data.processing.shape
    return State(
        make_queues(data),
        best_machine=np.zeros(jobs, dtype=np.int64),
        best_position=np.zeros(jobs, dtype=np.int64),
        costs=np.zeros(2),
        edits=np.zeros((LONGEST_CHAIN + 1, 4), dtype=np.int64),
        removed=np.zeros(MOST_REMOVED, dtype=np.int64),
        jobs_before=np.zeros_like(data.processing),
        size_before=np.full(machines, NONE),
        rng=rng,
    )


@inline
def total_cost(queues: Queues) -> float:
    total = 0.0
    for machine in range(len(queues.size)):
        total += queues.tail[machine, 0]
    return total


@inner
def save_if_best(state: State) -> None:
    if state.costs[CURRENT] < state.costs[BEST]:
        state.costs[BEST] = state.costs[CURRENT]
        for job in range(len(state.best_machine)):
            state.best_machine[job] = state.queues.machine_of[job]
            state.best_position[job] = state.queues.position_of[job]


@inline
def near(rng: Rng, position: int, last: int) -> int:
    """A position from 0 to `last`: mostly the given one or a neighbour, and now and then a far one."""
    distance = int(0.6 / (uniform(rng) + 0.004))
    moved = position + (distance if below(rng, 2) else -distance)
    return moved if 0 <= moved <= last else min(position, last)


@inline
def other_machine(choices: Choices, rng: Rng, job: int, current: int) -> int:
    """One of the job's machines, the faster the likelier; `current` only if it has no other."""
    others = choices.allowed[job] - 1
    rank = int(others * uniform(rng) ** 3)
    machine = choices.machines[job, rank]
    return choices.machines[job, rank + 1] if machine == current and others else machine
