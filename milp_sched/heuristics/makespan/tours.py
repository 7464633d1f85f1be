"""Keep one machine's order the best possible while jobs come and go.

The assignment relaxation gives each job a successor and allows cycles. One shortest augmenting path mends it
after each change (Jonker and Volgenant, 1987). Cycles are then removed by branching on their arcs
(Carpaneto and Toth, 1980). Slot 0 is the machine's start and end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.run.jit import inline, inner
from milp_sched.run.vectors import LANES, added, filled, larger, load, lowest, smaller, store

Mediums = NDArray[np.int32]
SUCCESSOR, PREDECESSOR, ROW_DUAL, COLUMN_DUAL = range(4)
"""The rows of a matching."""
SLOT_BITS = 9
MOST_SLOTS, LONGEST = 1 << SLOT_BITS, 1 << 16
"""Setups are at most `LONGEST` and shifted by `SLOT_BITS`, so that a distance can carry its slot."""
BARRED = 1 << 29
LEVELS = 12


class Paths(NamedTuple):
    """Room for one search for an augmenting path, and for the branching."""

    distance: Mediums
    offset: Mediums
    closed: Mediums
    reached: Mediums
    """The columns in the order in which they were closed."""
    matchings: Mediums
    branch: Mediums
    """By level: the slot whose arc is barred, that arc's cost, the arcs left to try, and the rise so far."""


def make_paths(slots: int) -> Paths:
    distance, offset, closed, reached = np.zeros((4, slots), dtype=np.int32)
    matchings, branch = (
        np.zeros((LEVELS + 1, 4, slots), dtype=np.int32),
        np.zeros((LEVELS, 4), dtype=np.int32),
    )
    return Paths(distance, offset, closed, reached, matchings, branch)


@inline
def copy_matching(source: Mediums, target: Mediums, size: int) -> None:
    for part in range(4):
        for slot in range(0, size, LANES):
            store(target[part], slot, load(source[part], slot))


@inner
def leave(cost: Mediums, matching: Mediums, paths: Paths, size: int, slot: int) -> int:
    """Take a slot out, and return the change in cost. It keeps its place, as its own successor."""
    before, after = matching[PREDECESSOR, slot], matching[SUCCESSOR, slot]
    matching[SUCCESSOR, slot] = matching[PREDECESSOR, slot] = slot
    change = -matching[ROW_DUAL, slot] - matching[COLUMN_DUAL, slot]
    return change + _augment(cost, matching, paths, size, before, after, BARRED // 2)


@inner
def enter(cost: Mediums, matching: Mediums, paths: Paths, slot: int, most: int) -> int:
    """Add the last slot, and return the change in cost. Above `most`, the matching is left broken."""
    into = out = BARRED
    for other in range(np.uint64(slot)):
        if matching[SUCCESSOR, other] != other:
            into = min(into, cost[other, slot] - matching[ROW_DUAL, other])
            out = min(out, cost[slot, other] - matching[COLUMN_DUAL, other])
    matching[ROW_DUAL, slot], matching[COLUMN_DUAL, slot], matching[SUCCESSOR, slot] = out, into, -1
    return into + out + _augment(cost, matching, paths, slot + 1, slot, slot, most - into - out)


@inner
def _augment(cost: Mediums, matching: Mediums, paths: Paths, size: int, row: int, end: int, most: int) -> int:
    """Dijkstra's search from a free row to the free column `end`. Returns its length, or more than `most`."""
    for slot in range(np.uint64(size + -size % LANES)):
        paths.offset[slot], paths.distance[slot] = slot - matching[COLUMN_DUAL, slot], BARRED
        paths.closed[slot] = BARRED if slot >= size or matching[SUCCESSOR, slot] == slot else 0
    source, length, count = row, 0, 0
    while True:
        base, nearest = filled(length - matching[ROW_DUAL, source]), filled(BARRED)
        for slot in range(0, size, LANES):
            through = added(added(load(cost[source], slot), load(paths.offset, slot)), base)
            distance = smaller(load(paths.distance, slot), through)
            store(paths.distance, slot, distance)
            nearest = smaller(nearest, larger(distance, load(paths.closed, slot)))
        key = lowest(nearest)
        column, length = key & (MOST_SLOTS - 1), key & -MOST_SLOTS
        if length > min(most, BARRED // 2):
            return BARRED
        if column == end:
            break
        paths.closed[column], paths.reached[count], count = BARRED, column, count + 1
        source = matching[PREDECESSOR, column]
    matching[ROW_DUAL, row] += length
    for column in paths.reached[:count]:
        gain = length - (paths.distance[column] - column)
        matching[COLUMN_DUAL, column] -= gain
        matching[ROW_DUAL, matching[PREDECESSOR, column]] += gain
    _flip(cost, matching, paths, row, end, count)
    return length


@inline
def _flip(cost: Mediums, matching: Mediums, paths: Paths, row: int, column: int, count: int) -> None:
    """Go back along arcs with no reduced cost, each from a row that was reached earlier."""
    while True:
        source, index = row, 0
        while (
            index < count
            and cost[source, column] != matching[ROW_DUAL, source] + matching[COLUMN_DUAL, column]
        ):
            source, index = matching[PREDECESSOR, paths.reached[index]], index + 1
        matching[SUCCESSOR, source], matching[PREDECESSOR, column] = column, source
        if index == 0:
            return
        count, column = index - 1, paths.reached[index - 1]


@inner
def best_tour(
    cost: Mediums, matching: Mediums, paths: Paths, size: int, most: int, steps: int, tour: Mediums
) -> int:
    """Put in `tour` the successors of one cycle through all slots that costs up to `most` above `matching`.

    Returns that rise, or `BARRED`. After `steps` augmentations the best so far stands.
    """
    best, level, rise, fresh = BARRED, 0, 0, True
    copy_matching(matching, paths.matchings[0], size)
    while level >= 0:
        here, branch = paths.matchings[level], paths.branch[level]
        if fresh:
            slot, arcs = _shortest_cycle(here, paths, size)
            if arcs == 0:
                best, most = rise, rise - MOST_SLOTS
                for each in range(size):
                    tour[each] = here[SUCCESSOR, each]
            branch[0], branch[2], branch[3] = slot, arcs if level + 1 < LEVELS else 0, rise
        else:
            cost[branch[0], here[SUCCESSOR, branch[0]]], branch[0] = branch[1], here[SUCCESSOR, branch[0]]
        fresh = False
        if branch[2] == 0 or steps == 0 or branch[3] > most:
            level -= 1
            continue
        row, column = branch[0], here[SUCCESSOR, branch[0]]
        branch[1], cost[row, column], branch[2], steps = cost[row, column], BARRED, branch[2] - 1, steps - 1
        copy_matching(here, paths.matchings[level + 1], size)
        rise = branch[3] + _augment(
            cost, paths.matchings[level + 1], paths, size, row, column, most - branch[3]
        )
        if rise <= most:
            level, fresh = level + 1, True
    return best


@inline
def _shortest_cycle(matching: Mediums, paths: Paths, size: int) -> tuple[int, int]:
    """One of its slots and its length; the length is 0 if there is only one cycle."""
    seen, cycles, chosen, shortest = paths.closed, 0, 0, size + 1
    for slot in range(size):
        seen[slot] = matching[SUCCESSOR, slot] == slot
    for first in range(size):
        slot, length = first, 0
        while not seen[slot]:
            seen[slot], slot, length = 1, matching[SUCCESSOR, slot], length + 1
        cycles += length > 0
        if 0 < length < shortest:
            chosen, shortest = first, length
    return chosen, shortest if cycles > 1 else 0
