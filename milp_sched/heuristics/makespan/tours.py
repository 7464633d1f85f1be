"""Keep one machine's order at or near the best possible while jobs come and go.

Ordering a machine is an asymmetric travelling salesman problem. Its nodes are *slots*: slot 0 is the
machine's start and end, and each other slot holds a job. `cost[a, b]` is the setup from slot a to slot b.

1. The assignment relaxation gives each slot a successor at the least total cost, and allows several cycles. A
   *matching* holds its solution and duals. When a job leaves or enters, one shortest augmenting path makes
   the matching optimal again (Jonker and Volgenant, 1987), in time quadratic in the slots.
2. `best_tour` turns a matching into one cycle by depth-first branch and bound. It takes the shortest cycle
   and bars each of its arcs in turn, after Carpaneto and Toth (1980), though it fixes no arcs. Each child
   needs one more augmenting path. Depth and effort are limited, so the tour is not always the best.

With asymmetric setups the relaxation is nearly tight, and the tree is tiny. Costs are 32-bit integers, so
that the shortest-path search can use vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Int32s
from milp_sched.run.jit import inline, inner
from milp_sched.run.vectors import LANES, added, filled, larger, load, lowest, smaller, store

# The rows of a matching, each by slot.
SUCCESSOR = 0
PREDECESSOR = 1
ROW_DUAL = 2
COLUMN_DUAL = 3
MATCHING_ROWS = 4

# The columns of `Workspace.branch`.
BARRED_SLOT = 0
"""The slot whose outgoing arc is barred in the child that is being searched."""
SAVED_COST = 1
"""That arc's true cost."""
ARCS_LEFT = 2
"""How many arcs of the cycle are still to be tried."""
INCREASE = 3
"""How much more the node's matching costs than the root's."""

MOST_SLOTS = 2**9
"""Costs are multiples of this, which leaves the low bits of a distance free to hold its slot."""
LONGEST_SETUP = 2**16
"""Setups are scaled down to at most this before they are multiplied by `MOST_SLOTS`."""
BARRED = 2**29
"""The cost of an arc that may not be used. It is 16 of the longest setups, and three of it fit in 32 bits."""
MOST_LEVELS = 12
"""The greatest depth of the branching."""


class Workspace(NamedTuple):
    """The working arrays of the search for an augmenting path, and of the branching."""

    distance: Int32s
    """By column, the length of the shortest path to it so far, plus its slot."""
    offset: Int32s
    """By column, its slot less its dual."""
    closed: Int32s
    """By column, `BARRED` once its distance is final or if it is not in use, and otherwise 0."""
    reached: Int32s
    """The columns in the order in which they were closed."""
    matchings: Int32s
    """By level of the branching, that node's matching."""
    branch: Int32s
    """By level, the four numbers from `BARRED_SLOT` to `INCREASE`."""


def make_workspace(slots: int) -> Workspace:
    """Return the working arrays for machines of up to `slots` slots, a whole number of vectors."""
    distance, offset, closed, reached = np.zeros((4, slots), dtype=np.int32)
    matchings = np.zeros((MOST_LEVELS + 1, MATCHING_ROWS, slots), dtype=np.int32)
    branch = np.zeros((MOST_LEVELS, INCREASE + 1), dtype=np.int32)
    return Workspace(distance, offset, closed, reached, matchings, branch)


@inline
def copy_matching(source: Int32s, target: Int32s, size: int) -> None:
    """Copy the first `size` slots of a matching, rounded up to a whole number of vectors."""
    for part in range(MATCHING_ROWS):
        for slot in range(0, size, LANES):
            store(target[part], slot, load(source[part], slot))


@inner
def leave(cost: Int32s, matching: Int32s, space: Workspace, size: int, slot: int) -> int:
    """Take `slot` out of a matching of `size` slots, and return the change in cost.

    The slot keeps its place, and is marked as unused by being its own successor.
    """
    before, after = matching[PREDECESSOR, slot], matching[SUCCESSOR, slot]
    matching[SUCCESSOR, slot] = matching[PREDECESSOR, slot] = slot
    change = -matching[ROW_DUAL, slot] - matching[COLUMN_DUAL, slot]
    return change + _augment(cost, matching, space, size, before, after, BARRED // 2)


@inner
def enter(cost: Int32s, matching: Int32s, space: Workspace, slot: int, most: int) -> int:
    """Add `slot`, which comes after all others, to a matching, and return the change in cost.

    If that change is above `most`, the matching is left broken.
    """
    # Give the new row and column the largest duals that leave no reduced cost negative.
    into = out = BARRED
    for other in range(np.uint64(slot)):
        if matching[SUCCESSOR, other] != other:
            into = min(into, cost[other, slot] - matching[ROW_DUAL, other])
            out = min(out, cost[slot, other] - matching[COLUMN_DUAL, other])
    matching[ROW_DUAL, slot] = out
    matching[COLUMN_DUAL, slot] = into
    matching[SUCCESSOR, slot] = -1
    return into + out + _augment(cost, matching, space, slot + 1, slot, slot, most - into - out)


@inner
def _augment(
    cost: Int32s, matching: Int32s, space: Workspace, size: int, row: int, end: int, most: int
) -> int:
    """Match the free `row` and the free column `end` along a shortest path, by Dijkstra's algorithm.

    Return the path's length in reduced costs, or `BARRED` if that is above `most`.
    """
    for slot in range(np.uint64(size + -size % LANES)):
        space.offset[slot], space.distance[slot] = slot - matching[COLUMN_DUAL, slot], BARRED
        space.closed[slot] = BARRED if slot >= size or matching[SUCCESSOR, slot] == slot else 0
    source, length, count = row, 0, 0
    while True:
        # Relax all arcs from `source`, a vector at a time. The least open distance also names its column.
        base, nearest = filled(length - matching[ROW_DUAL, source]), filled(BARRED)
        for slot in range(0, size, LANES):
            through = added(added(load(cost[source], slot), load(space.offset, slot)), base)
            distance = smaller(load(space.distance, slot), through)
            store(space.distance, slot, distance)
            nearest = smaller(nearest, larger(distance, load(space.closed, slot)))
        key = lowest(nearest)
        column, length = key & (MOST_SLOTS - 1), key & -MOST_SLOTS
        if length > min(most, BARRED // 2):
            return BARRED
        if column == end:
            break
        space.closed[column] = BARRED
        space.reached[count] = column
        count += 1
        source = matching[PREDECESSOR, column]
    # Shift the duals so that every arc on a shortest path has a reduced cost of 0.
    matching[ROW_DUAL, row] += length
    for column in space.reached[:count]:
        gain = length - (space.distance[column] - column)
        matching[COLUMN_DUAL, column] -= gain
        matching[ROW_DUAL, matching[PREDECESSOR, column]] += gain
    _flip(cost, matching, space, row, end, count)
    return length


@inline
def _flip(cost: Int32s, matching: Int32s, space: Workspace, row: int, column: int, count: int) -> None:
    """Reassign the successors along the path, which is traced back by arcs of reduced cost 0."""
    while True:
        source, index = row, 0
        while (
            index < count
            and cost[source, column] != matching[ROW_DUAL, source] + matching[COLUMN_DUAL, column]
        ):
            source, index = matching[PREDECESSOR, space.reached[index]], index + 1
        matching[SUCCESSOR, source], matching[PREDECESSOR, column] = column, source
        if index == 0:
            return
        count, column = index - 1, space.reached[index - 1]


@inner
def best_tour(
    cost: Int32s, matching: Int32s, space: Workspace, size: int, most: int, steps: int, tour: Int32s
) -> int:
    """Look for the cheapest single cycle through all slots, and write its successors to `tour`.

    Return how much more it costs than `matching`, or `BARRED` if none was found within `most`. After `steps`
    augmenting paths, the best so far stands. `cost` and `matching` end as they began.
    """
    best = BARRED
    level = increase = 0
    is_new_node = True
    copy_matching(matching, space.matchings[0], size)
    while level >= 0:
        here, branch = space.matchings[level], space.branch[level]
        if is_new_node:
            slot, arcs = _shortest_cycle(here, space, size)
            if arcs == 0:
                # This is one tour. From now on, only tours that are cheaper by a whole unit count.
                best = increase
                most = increase - MOST_SLOTS
                for each in range(size):
                    tour[each] = here[SUCCESSOR, each]
            branch[BARRED_SLOT] = slot
            branch[ARCS_LEFT] = arcs if level + 1 < MOST_LEVELS else 0
            branch[INCREASE] = increase
        else:
            # A child is done. Allow its arc again, and go on to the next arc of the cycle.
            successor = here[SUCCESSOR, branch[BARRED_SLOT]]
            cost[branch[BARRED_SLOT], successor] = branch[SAVED_COST]
            branch[BARRED_SLOT] = successor
        is_new_node = False
        if branch[ARCS_LEFT] == 0 or steps == 0 or branch[INCREASE] > most:
            level -= 1
            continue
        # Bar the arc, and repair a copy of the matching.
        row = branch[BARRED_SLOT]
        column = here[SUCCESSOR, row]
        branch[SAVED_COST] = cost[row, column]
        cost[row, column] = BARRED
        branch[ARCS_LEFT] -= 1
        steps -= 1
        child = space.matchings[level + 1]
        copy_matching(here, child, size)
        increase = branch[INCREASE] + _augment(cost, child, space, size, row, column, most - branch[INCREASE])
        if increase <= most:
            level, is_new_node = level + 1, True
    return best


@inline
def _shortest_cycle(matching: Int32s, space: Workspace, size: int) -> tuple[int, int]:
    """Return a slot of the shortest cycle, and its length. The length is 0 if there is only one cycle."""
    seen = space.closed
    cycles = 0
    chosen, shortest = 0, size + 1
    for slot in range(size):
        seen[slot] = matching[SUCCESSOR, slot] == slot
    for first in range(size):
        slot, length = first, 0
        while not seen[slot]:
            seen[slot] = 1
            slot = matching[SUCCESSOR, slot]
            length += 1
        cycles += length > 0
        if 0 < length < shortest:
            chosen, shortest = first, length
    return chosen, shortest if cycles > 1 else 0
