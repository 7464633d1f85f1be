"""The largest move of the cost problem's annealing: ruin and recreate (Schrimpf et al., 2000).

*Ruin* takes out a few jobs that compete for the same machines. It starts at a given job, and then mostly
goes on to a machine on which the last job taken is fast, so that the next removal makes room for that job.

*Recreate* puts the jobs back in random order, each at its cheapest place on its fastest few machines. Now and
then it skips a machine, so that the same jobs do not always fall into the same places.

No insertion lowers the cost. So as soon as the partial schedule costs more than the annealing would accept,
the move is given up, and the machines that it touched get their old sequences back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.cost.moves import draw_other_machine, draw_position_near
from milp_sched.heuristics.cost.queues import UNUSED, Edit, apply_edit, edit_delta, retime, total_cost
from milp_sched.heuristics.cost.state import Choices, State, save_if_best
from milp_sched.heuristics.positions import position_at
from milp_sched.heuristics.rng import below, shuffle, uniform
from milp_sched.problems.cost.data import CostArrays
from milp_sched.run.jit import inline, inner


class RebuildParams(NamedTuple):
    """Which jobs a rebuild takes out, and where it tries them. `SearchParams` says how many it takes."""

    same_machine_share: float = 0.3
    """The share of removals that stay on the machine of the removal before."""
    any_time_share: float = 0.6
    """The share of removals at a uniformly random position. The others are near the first job's time."""
    machines_tried: int = 4
    """On how many of its fastest machines a job is tried."""
    skip_share: float = 0.1
    """The probability that one of them is skipped. The fastest never is."""


REBUILD = RebuildParams()


@inner
def rebuild(data: CostArrays, choices: Choices, state: State, job: int, allowed: float) -> None:
    """Ruin and recreate the schedule around `job`, and keep the result if it adds at most `allowed`."""
    queues = state.queues
    save_if_best(state)
    count = _ruin(data, choices, state, job)
    shuffle(state.rng, state.removed, count)
    is_accepted = True
    for removed in state.removed[:count]:
        _apply_with_backup(data, state, _cheapest_insertion(data, choices, state, removed))
        if total_cost(queues) - state.cost[0] > allowed:
            is_accepted = False
            break

    for machine, size in enumerate(state.size_before):
        if size != UNUSED and not is_accepted:
            queues.size[machine] = size
            for position in range(size):
                queues.job[machine, position] = state.jobs_before[machine, position]
            retime(data, queues, machine)
        state.size_before[machine] = UNUSED
    state.cost[0] = total_cost(queues)


@inner
def _ruin(data: CostArrays, choices: Choices, state: State, job: int) -> int:
    """Move `job` and some others from the queues to `state.removed`, and return how many that is."""
    queues = state.queues
    rng = state.rng
    machine = queues.machine_of[job]
    position = queues.position_of[job]
    time = queues.free[machine, position]
    count = 0
    attempts = 2 + below(rng, len(state.removed) - 1)
    for _ in range(attempts):
        if queues.size[machine]:
            job = queues.job[machine, position]
            state.removed[count] = job
            count += 1
            _apply_with_backup(data, state, Edit(machine, position, UNUSED, UNUSED))
        if uniform(rng) >= REBUILD.same_machine_share:
            machine = draw_other_machine(choices, rng, job, machine)
        size = queues.size[machine]
        if uniform(rng) < REBUILD.any_time_share:
            position = below(rng, size)
        else:
            position = draw_position_near(rng, position_at(queues.free[machine], size, time), size - 1)
    return count


@inline
def _apply_with_backup(data: CostArrays, state: State, edit: Edit) -> None:
    """Apply an edit. If it is the rebuild's first on its machine, save that machine's sequence before."""
    machine = edit.machine
    if state.size_before[machine] == UNUSED:
        state.size_before[machine] = state.queues.size[machine]
        for position in range(state.queues.size[machine]):
            state.jobs_before[machine, position] = state.queues.job[machine, position]
    apply_edit(data, state.queues, edit)


@inner
def _cheapest_insertion(data: CostArrays, choices: Choices, state: State, job: int) -> Edit:
    """Return the edit that inserts `job` at the least cost, of the places that are tried."""
    queues = state.queues
    cheapest = Edit(choices.machines[job, 0], UNUSED, job, UNUSED)
    least = np.inf
    for machine in choices.machines[job, : min(choices.allowed[job], REBUILD.machines_tried)]:
        if least < np.inf and uniform(state.rng) < REBUILD.skip_share:
            continue
        size = queues.size[machine]
        # Further to the front, the job would only hold up jobs that end before it arrives.
        first = max(0, position_at(queues.free[machine], size, data.release[job]) - 1)
        for insert_at in range(size, first - 1, -1):
            edit = Edit(machine, UNUSED, job, insert_at)
            if edit_delta(data, queues, edit, exactly=False) < least:
                delta = edit_delta(data, queues, edit, exactly=True)
                if delta < least:
                    cheapest = edit
                    least = delta
    return cheapest
