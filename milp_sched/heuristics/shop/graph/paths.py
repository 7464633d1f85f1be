"""The longest paths of a selection, and their upkeep when a job moves. Time here has no breaks.

A job's *end* is the length of the longest path up to and through it, and its *tail* that of the longest path
from its start on. The makespan is the largest end, and a job is *critical* if its start and its tail add up
to that.

After a move, the topological order is mended only between the job's old and new place (Marchetti-Spaccamela,
Nanni and Rohnert, 1996). Ends are then worked out again only from there on, and tails only up to there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.shop.graph.selection import (
    Arcs,
    Graph,
    Selection,
    attach,
    detach,
    job_in,
    longest_over,
)
from milp_sched.heuristics.shop.plant import Plant
from milp_sched.problems.numbers import Bools, Ints
from milp_sched.run.jit import inline


class LongestPaths(NamedTuple):
    """By job, with one more entry for the index -1."""

    end: Ints
    tail: Ints
    ready: Ints
    """The earliest start that its release and its leaders allow."""
    route_tail: Ints
    """The longest path from its end on that begins with a fixed arc."""
    is_marked: Bools
    """Scratch space, as is `waiting`. No job is marked between moves."""
    waiting: Ints


def make_paths(jobs: int) -> LongestPaths:
    """Make room for the paths of so many jobs."""
    end, tail, ready, route_tail, waiting = np.zeros((5, jobs + 1), dtype=np.int64)
    return LongestPaths(end, tail, ready, route_tail, np.zeros(jobs + 1, dtype=bool), waiting)


@inline
def update(
    plant: Plant, graph: Graph, selection: Selection, paths: LongestPaths, first: int, last: int
) -> int:
    """Work out the ends from the place `first` on and the tails up to `last`. Return the makespan."""
    for job in selection.order[first:]:
        ready = max(plant.release[job], longest_over(graph.leaders, paths.end, job))
        paths.ready[job] = ready
        paths.end[job] = (
            max(ready, paths.end[selection.before[job]] + selection.setup[job]) + selection.length[job]
        )
    for at in range(last, -1, -1):
        job = selection.order[at]
        after = selection.after[job]
        route_tail = longest_over(graph.followers, paths.tail, job)
        paths.route_tail[job] = route_tail
        paths.tail[job] = max(route_tail, selection.setup[after] + paths.tail[after]) + selection.length[job]
    makespan = 0
    for machine in range(len(selection.stop_slot)):
        makespan = max(
            makespan, paths.end[job_in(graph, selection, machine, selection.stop_slot[machine] - 1)]
        )
    return makespan


@inline
def may_lead_to(selection: Selection, paths: LongestPaths, source: int, target: int) -> bool:
    """Return False only if the two jobs differ and no path leads from the first to the second."""
    return source == target or (
        paths.end[source] <= paths.end[target] - selection.length[target]
        and paths.tail[source] - selection.length[source] >= paths.tail[target]
        and selection.position[source] < selection.position[target]
    )


@inline
def may_follow(graph: Graph, selection: Selection, paths: LongestPaths, job: int, before: int) -> bool:
    """Return whether an arc from `before` to `job` is sure to close no cycle through the job's followers."""
    for entry in range(graph.followers.first[job], graph.followers.first[job + 1]):
        if may_lead_to(selection, paths, graph.followers.other_end[entry], before):
            return False
    return True


@inline
def may_precede(graph: Graph, selection: Selection, paths: LongestPaths, job: int, after: int) -> bool:
    """Return whether an arc from `job` to `after` is sure to close no cycle through the job's leaders."""
    for entry in range(graph.leaders.first[job], graph.leaders.first[job + 1]):
        if may_lead_to(selection, paths, after, graph.leaders.other_end[entry]):
            return False
    return True


@inline
def move(
    plant: Plant, graph: Graph, selection: Selection, paths: LongestPaths, job: int, machine: int, slot: int
) -> tuple[int, int]:
    """Move a job to a slot, which is counted without the job. Return the `first` and `last` for `update`."""
    old_before = selection.before[job]
    old_after = selection.after[job]
    detach(plant, selection, job)
    attach(plant, graph, selection, job, machine, slot)
    before = selection.before[job]
    after = selection.after[job]
    here = selection.position[job]
    there = here
    if before >= 0 and selection.position[before] > here:
        there = selection.position[before]
        _carry_along(selection, paths, graph.leaders, selection.before, job, there)
    elif after >= 0 and selection.position[after] < here:
        there = selection.position[after]
        _carry_along(selection, paths, graph.followers, selection.after, job, there)
    first = min(here, there, selection.position[old_after] if old_after >= 0 else here)
    last = max(here, there, selection.position[old_before] if old_before >= 0 else here)
    return first, last


@inline
def _carry_along(
    selection: Selection, paths: LongestPaths, arcs: Arcs, neighbour: Ints, job: int, target: int
) -> None:
    """Take a job past the place `target` in the topological order, with the jobs that must stay beyond it.

    `arcs` and `neighbour` lead back towards the job's old place: they are the leaders and the jobs before on
    the machines for a job that goes later, and the followers and the jobs after for one that goes earlier.
    """
    start = selection.position[job]
    step = 1 if target > start else -1
    carried = 0
    free_place = start
    for at in range(start, target + step, step):
        other = selection.order[at]
        is_carried = other == job or paths.is_marked[neighbour[other]]
        for entry in range(arcs.first[other], arcs.first[other + 1]):
            is_carried = is_carried or paths.is_marked[arcs.other_end[entry]]
        if is_carried:
            paths.is_marked[other] = True
            paths.waiting[carried] = other
            carried += 1
        else:
            selection.order[free_place] = other
            selection.position[other] = free_place
            free_place += step
    for other in paths.waiting[:carried]:
        paths.is_marked[other] = False
        selection.order[free_place] = other
        selection.position[other] = free_place
        free_place += step
