"""A schedule as a selection in the disjunctive graph (Roy and Sussmann, 1964).

The nodes are the jobs. Fixed arcs run from each job to its followers, and a *selection* adds an arc from each
job to the next on its machine. If that leaves no cycle, every job starts when the longest path to it ends,
and one pass in a topological order gives all the times.

The index -1 stands for no job. Arrays that are looked up with it have one more entry at the end, which stays
0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.shop.plant import Plant, setup_of
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.arrays import Lists, ShopArrays
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel


class Arcs(NamedTuple):
    """The fixed arcs in one direction. Most jobs have at most one, which is kept apart so as to be quick."""

    main: Ints
    """By job, the other end of its first arc, or -1."""
    main_lag: Ints
    has_more: bool
    """Whether some job has several arcs."""
    first: Ints
    """All arcs of job j are the entries from `first[j]` to before the next job's."""
    other_end: Ints
    lag: Ints


class Graph(NamedTuple):
    """The part of the graph that never changes."""

    leaders: Arcs
    followers: Arcs
    first_slot: Ints
    """By machine, where its room in `Selection.sequence` begins. It can hold all jobs that may run there."""


class Selection(NamedTuple):
    """The machines' sequences. The first six arrays are by job."""

    machine: Ints
    length: Ints
    setup: Ints
    before: Ints
    """The job before it on its machine, or -1."""
    after: Ints
    slot: Ints
    """Its index in `sequence`."""
    sequence: Ints
    """Each machine's jobs in order, from its `Graph.first_slot` on."""
    stop_slot: Ints
    """By machine, the slot after its last job."""
    order: Ints
    """All jobs in a topological order."""
    position: Ints
    """By job, its place in `order`."""


def graph_of(run: Run) -> Graph:
    """Lay out the shop's precedences for the kernels. Through `run.once`, all threads share them."""
    data: ShopArrays = run.instance.arrays
    by_leader = np.argsort(data.after.item, kind="stable")
    first = np.searchsorted(data.after.item[by_leader], np.arange(len(data.due) + 1))
    followers = Lists(first, data.after.job[by_leader], data.after.amount[by_leader])
    room = np.count_nonzero(data.ticks.processing, axis=1)
    return Graph(_arcs(data.after), _arcs(followers), first_slot=np.append(0, np.cumsum(room)))


def _arcs(lists: Lists) -> Arcs:
    count = np.diff(lists.first)
    entry = np.where(count > 0, lists.first[:-1], -1)
    main = np.append(lists.item, -1)[entry]
    main_lag = np.append(lists.amount, 0)[entry]
    return Arcs(main, main_lag, bool((count > 1).any()), lists.first, lists.item, lists.amount)


def make_selection(graph: Graph) -> Selection:
    """Make room for a selection, which `load` fills."""
    jobs = len(graph.leaders.main)
    machine, length, setup, before, after, slot = np.zeros((6, jobs + 1), dtype=np.int64)
    order, position = np.zeros((2, jobs), dtype=np.int64)
    sequence = np.zeros(graph.first_slot[-1] + 1, dtype=np.int64)
    return Selection(
        machine, length, setup, before, after, slot, sequence, graph.first_slot[:-1].copy(), order, position
    )


@kernel
def load(plant: Plant, graph: Graph, selection: Selection, order: Ints, machine_of: Ints) -> None:
    """Put the jobs on these machines, in an order in which each comes after its leaders."""
    for machine in range(len(selection.stop_slot)):
        selection.stop_slot[machine] = graph.first_slot[machine]
    for at in range(len(order)):
        job = order[at]
        selection.order[at] = job
        selection.position[job] = at
        attach(plant, graph, selection, job, machine_of[job], selection.stop_slot[machine_of[job]])


@inline
def detach(plant: Plant, selection: Selection, job: int) -> None:
    """Take a job out of its machine's sequence."""
    machine = selection.machine[job]
    selection.stop_slot[machine] -= 1
    for slot in range(selection.slot[job], selection.stop_slot[machine]):
        other = selection.sequence[slot + 1]
        selection.sequence[slot] = other
        selection.slot[other] = slot
    _join(plant, selection, machine, selection.before[job], selection.after[job])


@inline
def attach(plant: Plant, graph: Graph, selection: Selection, job: int, machine: int, slot: int) -> None:
    """Put a job that is on no machine into a slot. The topological order is left to the caller."""
    before = job_in(graph, selection, machine, slot - 1)
    after = job_in(graph, selection, machine, slot)
    for later in range(selection.stop_slot[machine], slot, -1):
        other = selection.sequence[later - 1]
        selection.sequence[later] = other
        selection.slot[other] = later
    selection.stop_slot[machine] += 1
    selection.sequence[slot] = job
    selection.slot[job] = slot
    selection.machine[job] = machine
    selection.length[job] = plant.processing[machine, job]
    _join(plant, selection, machine, before, job)
    _join(plant, selection, machine, job, after)


@inline
def _join(plant: Plant, selection: Selection, machine: int, before: int, after: int) -> None:
    if before >= 0:
        selection.after[before] = after
    if after >= 0:
        selection.before[after] = before
        selection.setup[after] = setup_of(plant, machine, before, after)


@inline
def job_in(graph: Graph, selection: Selection, machine: int, slot: int) -> int:
    """Return the job in a slot, or -1 if the slot is before the machine's first or after its last."""
    return (
        selection.sequence[slot] if graph.first_slot[machine] <= slot < selection.stop_slot[machine] else -1
    )


@inline
def first_slot_above(graph: Graph, selection: Selection, machine: int, values: Ints, limit: int) -> int:
    """Return the first slot whose job has a value above `limit`. The values rise along the machine."""
    low = graph.first_slot[machine]
    high = selection.stop_slot[machine]
    while low < high:
        middle = (low + high) >> 1
        if values[selection.sequence[middle]] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def longest_over(arcs: Arcs, values: Ints, job: int) -> int:
    """Return the largest sum of an arc's lag and the value at its other end; 0 if the job has no arc."""
    longest = values[arcs.main[job]] + arcs.main_lag[job]
    if arcs.has_more:
        for entry in range(arcs.first[job] + 1, arcs.first[job + 1]):
            longest = max(longest, values[arcs.other_end[entry]] + arcs.lag[entry])
    return longest
