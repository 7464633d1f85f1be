"""Ruin and recreate: take out some jobs that compete for machines, and put each back where it costs least."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.cost.queues import NONE, Edit, apply, change, position_at, retime
from milp_sched.heuristics.cost.state import (
    CURRENT,
    MOST_REMOVED,
    Choices,
    State,
    near,
    other_machine,
    save_if_best,
    total_cost,
)
from milp_sched.heuristics.rng import below, shuffle, uniform
from milp_sched.problems.cost.data import CostArrays
from milp_sched.run.jit import inline, inner

STAY_SHARE, ANY_TIME_SHARE, SKIP_SHARE = 0.3, 0.6, 0.1
MACHINES_TRIED = 4


@inner
def rebuild(data: CostArrays, choices: Choices, state: State, job: int, allowed: float) -> None:
    """Rebuild around `job`, and undo it all as soon as that adds more than `allowed`."""
    queues, accepted = state.queues, True
    save_if_best(state)
    count = _ruin(data, choices, state, job)
    shuffle(state.rng, state.removed, count)
    for removed in state.removed[:count]:
        _edit(data, state, _cheapest_place(data, choices, state, removed))
        if total_cost(queues) - state.costs[CURRENT] > allowed:
            accepted = False
            break
    for machine, size in enumerate(state.size_before):
        if size != NONE and not accepted:
            queues.size[machine] = size
            for position in range(size):
                queues.jobs[machine, position] = state.jobs_before[machine, position]
            retime(data, queues, machine)
        state.size_before[machine] = NONE
    state.costs[CURRENT] = total_cost(queues)


@inner
def _ruin(data: CostArrays, choices: Choices, state: State, job: int) -> int:
    """Remove `job`, then mostly one from another machine that it is fast on, and so on."""
    queues, rng = state.queues, state.rng
    machine, position, count = queues.machine_of[job], queues.position_of[job], 0
    time = queues.free[machine, position]
    for _ in range(2 + below(rng, MOST_REMOVED - 1)):
        if queues.size[machine]:
            job = state.removed[count] = queues.jobs[machine, position]
            _edit(data, state, Edit(machine, position, NONE, NONE))
            count += 1
        if uniform(rng) >= STAY_SHARE:
            machine = other_machine(choices, rng, job, machine)
        if uniform(rng) < ANY_TIME_SHARE:
            position = below(rng, queues.size[machine])
        else:
            position = near(rng, position_at(queues, machine, time), queues.size[machine] - 1)
    return count


@inline
def _edit(data: CostArrays, state: State, edit: Edit) -> None:
    machine = edit.machine
    if state.size_before[machine] == NONE:
        state.size_before[machine] = state.queues.size[machine]
        for position in range(state.queues.size[machine]):
            state.jobs_before[machine, position] = state.queues.jobs[machine, position]
    apply(data, state.queues, edit)


@inner
def _cheapest_place(data: CostArrays, choices: Choices, state: State, job: int) -> Edit:
    """On the job's fastest machines, of which one is skipped now and then."""
    queues = state.queues
    best, least = Edit(choices.machines[job, 0], NONE, job, NONE), np.inf
    for machine in choices.machines[job, : min(choices.allowed[job], MACHINES_TRIED)]:
        if least < np.inf and uniform(state.rng) < SKIP_SHARE:
            continue
        first = max(0, position_at(queues, machine, data.release[job]) - 1)
        for into in range(queues.size[machine], first - 1, -1):
            edit = Edit(machine, NONE, job, into)
            if change(data, queues, edit, False) < least:
                added = change(data, queues, edit, True)
                if added < least:
                    best, least = edit, added
    return best
