"""Ruin and recreate: take out some jobs that compete for machines, and put each back where it costs least."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.cost.queues import NONE, Edit, apply, change, position_at, retime
from milp_sched.heuristics.cost.walk import (
    CURRENT,
    MOST_REMOVED,
    Choices,
    Walk,
    near,
    other_machine,
    save_if_best,
    total_cost,
)
from milp_sched.heuristics.rng import below, shuffle, uniform
from milp_sched.jit import inline, inner
from milp_sched.problems.cost.data import Tariff

STAY_SHARE, ANY_TIME_SHARE, SKIP_SHARE = 0.3, 0.6, 0.1
MACHINES_TRIED = 4


@inner
def rebuild(tariff: Tariff, choices: Choices, walk: Walk, job: int, allowed: float) -> None:
    """Rebuild around `job`, and undo it all as soon as that adds more than `allowed`."""
    queues, accepted = walk.queues, True
    save_if_best(walk)
    count = _ruin(tariff, choices, walk, job)
    shuffle(walk.rng, walk.removed, count)
    for removed in walk.removed[:count]:
        _edit(tariff, walk, _cheapest_place(tariff, choices, walk, removed))
        if total_cost(queues) - walk.costs[CURRENT] > allowed:
            accepted = False
            break
    for machine, size in enumerate(walk.size_before):
        if size != NONE and not accepted:
            queues.size[machine] = size
            for position in range(size):
                queues.jobs[machine, position] = walk.jobs_before[machine, position]
            retime(tariff, queues, machine)
        walk.size_before[machine] = NONE
    walk.costs[CURRENT] = total_cost(queues)


@inner
def _ruin(tariff: Tariff, choices: Choices, walk: Walk, job: int) -> int:
    """Remove `job`, then mostly one from another machine that it is fast on, and so on."""
    queues, rng = walk.queues, walk.rng
    machine, position, count = queues.machine_of[job], queues.position_of[job], 0
    time = queues.free[machine, position]
    for _ in range(2 + below(rng, MOST_REMOVED - 1)):
        if queues.size[machine]:
            job = walk.removed[count] = queues.jobs[machine, position]
            _edit(tariff, walk, Edit(machine, position, NONE, NONE))
            count += 1
        if uniform(rng) >= STAY_SHARE:
            machine = other_machine(choices, rng, job, machine)
        if uniform(rng) < ANY_TIME_SHARE:
            position = below(rng, queues.size[machine])
        else:
            position = near(rng, position_at(queues, machine, time), queues.size[machine] - 1)
    return count


@inline
def _edit(tariff: Tariff, walk: Walk, edit: Edit) -> None:
    machine = edit.machine
    if walk.size_before[machine] == NONE:
        walk.size_before[machine] = walk.queues.size[machine]
        for position in range(walk.queues.size[machine]):
            walk.jobs_before[machine, position] = walk.queues.jobs[machine, position]
    apply(tariff, walk.queues, edit)


@inner
def _cheapest_place(tariff: Tariff, choices: Choices, walk: Walk, job: int) -> Edit:
    """On the job's fastest machines, of which one is skipped now and then."""
    queues = walk.queues
    best, least = Edit(choices.machines[job, 0], NONE, job, NONE), np.inf
    for machine in choices.machines[job, : min(choices.allowed[job], MACHINES_TRIED)]:
        if least < np.inf and uniform(walk.rng) < SKIP_SHARE:
            continue
        first = max(0, position_at(queues, machine, tariff.release[job]) - 1)
        for into in range(queues.size[machine], first - 1, -1):
            edit = Edit(machine, NONE, job, into)
            if change(tariff, queues, edit, False) < least:
                added = change(tariff, queues, edit, True)
                if added < least:
                    best, least = edit, added
    return best
