"""The random changes that the annealing makes to a selection.

A move takes one job, mostly a critical one, to another slot of its machine or to about the same time on
another. It may take along more:

- its leaders, if they would now end too late for it, or its followers, if they would now start too soon, so
  that a whole route can go forward or back in one move;
- the jobs of its family that follow it on its machine;
- the job at its new slot, which goes to its old one.

Each job goes to a place in the topological order between its leaders and its followers, and that place fixes
its slot. So no move can close a cycle. The steps are logged, and can be undone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.rng import Rng, below, heavy_tailed, uniform
from milp_sched.heuristics.shop.graph.selection import (
    Graph,
    Selection,
    attach,
    detach,
    first_slot_above,
    job_in,
)
from milp_sched.heuristics.shop.graph.timing import CRITICAL, Timing, mark_changed
from milp_sched.heuristics.shop.plant import Plant, draw_machine
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline

MOST_STEPS = 32
"""The most jobs that one move takes."""


class GraphMoveParams(NamedTuple):
    """The mix of the moves."""

    critical_share: float = 0.5
    """The share of moves that take a critical job, and not any job."""
    transfer_share: float = 0.3
    """The share that draw a machine, and do not keep the job's own."""
    family_share: float = 0.5
    """The share of slots that shift to beside a job of the same family, if there is one near."""
    route_share: float = 0.5
    """The share of moves that take leaders or followers along."""
    run_share: float = 0.2
    """The share that take the rest of the job's run along."""
    swap_share: float = 0.2
    """The share in which another job comes back."""
    distance_scale: float = 1.0
    """The `scale` of the `heavy_tailed` number of slots by which a job moves."""
    distance_offset: float = 0.02
    """The `offset` of the same draw."""
    family_reach: int = 3
    """How many slots to either side count as near."""


class Steps(NamedTuple):
    """The steps of a move, by their number. Each takes one job to a machine."""

    job: Ints
    machine: Ints
    time: Ints
    """About when the job is to start. If it is `BY_NEIGHBOUR`, the job goes behind `neighbour` instead."""
    neighbour: Ints
    """A job on that machine, or -1 for the machine's start."""
    old_machine: Ints
    old_position: Ints


BY_NEIGHBOUR = -(2**62)


def make_steps() -> Steps:
    """Make room for the steps of one move."""
    return Steps(*np.zeros((len(Steps._fields), MOST_STEPS), dtype=np.int64))


@inline
def plan_move(
    plant: Plant,
    graph: Graph,
    params: GraphMoveParams,
    selection: Selection,
    timing: Timing,
    steps: Steps,
    rng: Rng,
) -> int:
    """Draw a move, write down its steps, and return how many they are."""
    now = timing.now
    job = below(rng, len(selection.order))
    if timing.counts[CRITICAL] and uniform(rng) < params.critical_share:
        job = timing.critical[below(rng, timing.counts[CRITICAL])]
    home = selection.machine[job]
    machine = draw_machine(plant, rng, job) if uniform(rng) < params.transfer_share else home
    distance = heavy_tailed(rng, params.distance_scale, params.distance_offset)
    if machine == home:
        slot = selection.slot[job] + (max(1, distance) + 1 if below(rng, 2) else -max(1, distance))
    else:
        slot = first_slot_above(graph, selection, machine, now.start, now.start[job])
        slot += max(0, distance - 1) if below(rng, 2) else -distance
    slot = _near_family(plant, graph, params, selection, rng, job, machine, slot)
    neighbour = job_in(graph, selection, machine, slot - 1)
    displaced = job_in(graph, selection, machine, slot)
    if job in (neighbour, displaced):
        return 0

    count = 0
    if uniform(rng) < params.route_share:
        count = _plan_route(plant, graph, selection, timing, steps, job, now.end[neighbour])
    count = _add_step(steps, count, job, machine, BY_NEIGHBOUR, neighbour)
    draw = uniform(rng)
    if draw < params.run_share:
        last = job
        while count < MOST_STEPS:
            other = selection.after[last]
            if (
                other < 0
                or other == neighbour
                or plant.group[other] != plant.group[job]
                or not plant.processing[machine, other]
            ):
                break
            count = _add_step(steps, count, other, machine, BY_NEIGHBOUR, last)
            last = other
    elif draw > 1 - params.swap_share:
        other = neighbour if machine == home and slot > selection.slot[job] else displaced
        if other >= 0 and other != selection.before[job] and plant.processing[home, other]:
            count = _add_step(steps, count, other, home, BY_NEIGHBOUR, selection.before[job])
    return count


@inline
def _add_step(steps: Steps, count: int, job: int, machine: int, time: int, neighbour: int) -> int:
    steps.job[count] = job
    steps.machine[count] = machine
    steps.time[count] = time
    steps.neighbour[count] = neighbour
    return count + 1


@inline
def _near_family(
    plant: Plant,
    graph: Graph,
    params: GraphMoveParams,
    selection: Selection,
    rng: Rng,
    job: int,
    machine: int,
    slot: int,
) -> int:
    """Return a slot of the machine at or near `slot`: now and then, the nearest beside the job's family."""
    slot = max(graph.first_slot[machine], min(slot, selection.stop_slot[machine]))
    if plant.setup.shape[1] > 1 and uniform(rng) < params.family_share:
        for distance in range(params.family_reach):
            for near, beside in ((slot - distance - 1, slot - distance), (slot + distance, slot + distance)):
                other = job_in(graph, selection, machine, near)
                if other >= 0 and other != job and plant.group[other] == plant.group[job]:
                    return beside
    return slot


@inline
def _plan_route(
    plant: Plant, graph: Graph, selection: Selection, timing: Timing, steps: Steps, job: int, start: int
) -> int:
    """Write down the steps that make room on its route for a job to `start` then, the farthest first."""
    now = timing.now
    goes_sooner = start < now.start[job]
    count = 0
    while count < MOST_STEPS // 2:
        if goes_sooner:
            other = graph.leaders.main[job]
            start -= graph.leaders.main_lag[job] + selection.length[other]
            is_in_the_way = other >= 0 and now.start[other] > start
        else:
            other = graph.followers.main[job]
            start += selection.length[job] + graph.followers.main_lag[job]
            is_in_the_way = other >= 0 and now.start[other] < start
        if not is_in_the_way:
            break
        count = _add_step(steps, count, other, selection.machine[other], start, -1)
        job = other
    for low in range(count // 2):
        high = count - 1 - low
        for column in (steps.job, steps.machine, steps.time):
            column[low], column[high] = column[high], column[low]
    return count


@inline
def make_move(
    plant: Plant,
    graph: Graph,
    params: GraphMoveParams,
    selection: Selection,
    timing: Timing,
    steps: Steps,
    rng: Rng,
    count: int,
) -> None:
    """Carry out the steps, as far as leaders and followers allow, and mark the jobs that they change."""
    for step in range(count):
        job = steps.job[step]
        machine = steps.machine[step]
        before = steps.neighbour[step]
        slot = selection.slot[before] + 1 if before >= 0 else graph.first_slot[machine]
        if steps.time[step] != BY_NEIGHBOUR:
            slot = first_slot_above(graph, selection, machine, timing.now.start, steps.time[step])
            slot = _near_family(plant, graph, params, selection, rng, job, machine, slot)
            before = job_in(graph, selection, machine, slot - 1)
        after = job_in(graph, selection, machine, slot)

        position = selection.position[job]
        steps.old_machine[step] = selection.machine[job]
        steps.old_position[step] = position
        if before >= 0 and selection.position[before] > position:
            position = selection.position[before]
            for entry in range(graph.followers.first[job], graph.followers.first[job + 1]):
                position = min(position, selection.position[graph.followers.other_end[entry]] - 1)
        elif after >= 0 and selection.position[after] < position:
            position = selection.position[after]
            for entry in range(graph.leaders.first[job], graph.leaders.first[job + 1]):
                position = max(position, selection.position[graph.leaders.other_end[entry]] + 1)

        old_before = selection.before[job]
        old_after = selection.after[job]
        _relocate(plant, graph, selection, job, machine, position)
        if machine != steps.old_machine[step] or selection.before[job] != old_before:
            for changed in (job, old_after, selection.after[job]):
                mark_changed(timing, changed)


@inline
def undo_move(plant: Plant, graph: Graph, selection: Selection, steps: Steps, count: int) -> None:
    """Take back the steps of the last move."""
    for step in range(count - 1, -1, -1):
        _relocate(plant, graph, selection, steps.job[step], steps.old_machine[step], steps.old_position[step])


@inline
def _relocate(
    plant: Plant, graph: Graph, selection: Selection, job: int, machine: int, position: int
) -> None:
    """Put a job at a place of the topological order, and on a machine in the slot that goes with it."""
    direction = 1 if position > selection.position[job] else -1
    for at in range(selection.position[job], position, direction):
        other = selection.order[at + direction]
        selection.order[at] = other
        selection.position[other] = at
    selection.order[position] = job
    selection.position[job] = position
    detach(plant, selection, job)
    attach(
        plant,
        graph,
        selection,
        job,
        machine,
        first_slot_above(graph, selection, machine, selection.position, position),
    )
