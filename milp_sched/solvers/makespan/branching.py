"""Branch and bound for an exact cover of jobs and machines by paths.

A branch keeps two rows together or apart (Ryan and Foster, 1981), chosen by strong branching and
then by what it gained before. Paths and nodes are discarded only by the price test of `pricing`,
on whole numbers, so an error in the simplex can cost a proof but cannot forge one.

The LP uses as little of the machines as it can. A machine's empty path, which costs nothing, is
never killed: without it the objective would be constant and guide nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.tree.simplex import (
    INFEASIBLE,
    OPTIMAL,
    UNFINISHED,
    Bases,
    Columns,
    copy_basis,
    multiply,
    objective,
    optimise,
)

SEARCHING, EXHAUSTED, COVERED = 0, 1, 2
LEVEL, NODES, GAPS = 0, 1, 2
"""The counters of a search. GAPS counts nodes that were dropped without proof."""
FIRST, SECOND, SIDE, TRIED, PIVOTS, DETOURS = 0, 1, 2, 3, 4, 5
"""A level's record: its two rows, the side to take first, the sides taken, and its effort so far."""
APART, TOGETHER = 0, 1
PIVOTS_PER_CALL = 50
FRACTIONAL = 1e-4


class Tree(NamedTuple):
    counters: Ints
    record: Ints
    jobs: int
    cutoff: float
    """An objective that no cover passes."""
    most_detours: int
    """How often a path may take the second side; searching less than everything counts as a gap."""
    most_trials: int
    trial_pivots: int
    trial_routes: int
    """A trial sees only this many paths, those with the least reduced cost."""
    together: Floats
    """By pair of rows, the weight of the paths that hold both."""
    gain: Floats
    """By pair and side, the sum of the objective's rises for each unit of weight moved."""
    trials: Floats
    pair: Ints
    score: Floats
    price: Floats
    upper: Floats


@kernel
def search(columns: Columns, bases: Bases, tree: Tree, work: int) -> int:
    """Go on for about `work` column visits. If COVERED, the basis of the current level is the cover."""
    counters, record = tree.counters, tree.record
    while counters[LEVEL] >= 0 and work > 0:
        level = counters[LEVEL]
        if record[level, TRIED] < 0:
            work -= (bases.alive[level] + 2000) * 200
            if _solve_node(columns, bases, tree, level):
                return COVERED
        elif record[level, TRIED] == 2:
            counters[LEVEL] -= 1
        elif level + 2 >= len(record) or record[level, DETOURS] + record[level, TRIED] > tree.most_detours:
            counters[GAPS] += 1
            counters[LEVEL] -= 1
        else:
            side = record[level, SIDE] ^ record[level, TRIED]
            _descend(
                columns, bases, level, bases.alive[level], record[level, FIRST], record[level, SECOND], side
            )
            record[level + 1, TRIED], record[level + 1, PIVOTS] = -1, 0
            record[level + 1, DETOURS] = record[level, DETOURS] + record[level, TRIED]
            record[level, TRIED] += 1
            counters[LEVEL] += 1
            counters[NODES] += 1
    return SEARCHING if counters[LEVEL] >= 0 else EXHAUSTED


@inner
def _solve_node(columns: Columns, bases: Bases, tree: Tree, level: int) -> bool:
    """Advance the node's LP; once it ends, close the node or choose its branch. True for a cover."""
    record = tree.record[level]
    status = optimise(columns, bases, level, tree.cutoff, int(np.int64(PIVOTS_PER_CALL)))
    record[PIVOTS] += PIVOTS_PER_CALL
    if _refuted(columns, bases, tree, level, status):
        record[TRIED] = 2
    elif status == OPTIMAL:
        count = _fractional_pairs(columns, bases, tree, level)
        if count == 0:
            tree.counters[GAPS] += 1  # should the caller reject this cover, the node stays unproven
            record[TRIED] = 2
            return True
        _choose_branch(columns, bases, tree, level, count)
    elif status != UNFINISHED or record[PIVOTS] > 100 * len(bases.ray):
        tree.counters[GAPS] += 1
        record[TRIED] = 2
    return False


@inner
def _refuted(columns: Columns, bases: Bases, tree: Tree, level: int, status: int) -> bool:
    """The price test. If the node survives it, kill the paths that fall short by more than the slack.

    Prices are rounded to whole numbers under 2**32, so every sum here is exact as a float.
    """
    proposed = bases.ray if status == INFEASIBLE else bases.dual[level]
    largest, slack = 1e-30, 0.0
    for job in range(tree.jobs):
        largest = max(largest, abs(proposed[job]))
    for job in range(tree.jobs):
        tree.price[job] = np.rint(proposed[job] / largest * 2.0**32)
        slack -= tree.price[job]
    alive, worth, machine, upper = bases.alive[level], columns.product, columns.rows[0], tree.upper
    multiply(columns, alive, tree.price, worth)
    for row in range(tree.jobs, len(upper)):
        upper[row] = -(2.0**43)
    for column in range(alive):
        upper[machine[column]] = max(upper[machine[column]], worth[column])
    for row in range(tree.jobs, len(upper)):
        slack += upper[row]
    if slack < 0:
        return True
    for column in range(alive - 1, -1, -1):
        if upper[machine[column]] - worth[column] > slack and columns.cost[column]:
            alive -= 1
            _swap(columns, column, alive)
    bases.alive[level] = alive
    return False


@inner
def _descend(
    columns: Columns, bases: Bases, level: int, alive: int, first: int, second: int, side: int
) -> None:
    """Make the next level: this one's first `alive` paths, without those that break the branch."""
    copy_basis(bases, level, level + 1)
    marks = bases.ray
    for row in range(len(marks)):
        marks[row] = row in (first, second)
    multiply(columns, alive, marks, columns.product)
    forbidden = 1.0 if side == TOGETHER else 2.0
    for column in range(alive - 1, -1, -1):
        if columns.product[column] == forbidden and columns.cost[column]:
            alive -= 1
            _swap(columns, column, alive)
    bases.alive[level + 1] = alive


@inline
def _swap(columns: Columns, one: int, other: int) -> None:
    rows, cost, identity = columns.rows, columns.cost, columns.identity
    for entry in range(len(rows)):
        rows[entry, one], rows[entry, other] = rows[entry, other], rows[entry, one]
    cost[one], cost[other] = cost[other], cost[one]
    identity[one], identity[other] = identity[other], identity[one]
    columns.position[identity[one]], columns.position[identity[other]] = one, other


@inner
def _fractional_pairs(columns: Columns, bases: Bases, tree: Tree, level: int) -> int:
    """List the pairs of rows that are partly together, and return how many there are."""
    size, rows, together, count = len(tree.together), columns.rows, tree.together, 0
    for first in range(size):
        for second in range(first):
            together[first, second] = 0.0
    for row in range(size):
        if bases.value[level, row] > 1e-7 and bases.basic[level, row] >= 0:
            column = columns.position[bases.basic[level, row]]
            for one in range(len(rows)):
                for other in range(len(rows)):
                    if rows[other, column] < rows[one, column] < size:
                        together[rows[one, column], rows[other, column]] += bases.value[level, row]
    for first in range(size):
        for second in range(first):
            if FRACTIONAL < together[first, second] < 1 - FRACTIONAL and count < len(tree.pair):
                tree.pair[count] = first * size + second
                count += 1
    return count


@inner
def _choose_branch(columns: Columns, bases: Bases, tree: Tree, level: int, count: int) -> None:
    """Try out the most promising pairs that are not yet known well, and record the best."""
    size, record = len(tree.together), tree.record[level]
    room = tree.cutoff - objective(bases, level)
    for index in range(count):
        first, second = divmod(tree.pair[index], size)
        tree.score[index] = _expected(tree, first, second, APART, room) * _expected(
            tree, first, second, TOGETHER, room
        )
    best = -1.0
    few = _cheapest_first(columns, bases, level, tree.trial_routes)
    for _ in range(min(count, tree.most_trials)):
        index = 0
        for other in range(count):
            index = other if tree.score[other] > tree.score[index] else index
        tree.score[index] = -1.0
        first, second = divmod(tree.pair[index], size)
        apart = _try_side(columns, bases, tree, level, few, first, second, int(np.int64(APART)))
        together = (
            _try_side(columns, bases, tree, level, few, first, second, int(np.int64(TOGETHER)))
            if apart < np.inf
            else 0.0
        )
        if max(apart, together) == np.inf:  # one side is refuted, so the other is no detour
            record[FIRST], record[SECOND], record[TRIED] = first, second, 1
            record[SIDE] = APART if apart == np.inf else TOGETHER
            record[DETOURS] -= 1
            return
        if apart * together > best:
            best, record[FIRST], record[SECOND], record[TRIED] = apart * together, first, second, 0
            record[SIDE] = TOGETHER if together < 2 * apart else APART


@inner
def _cheapest_first(columns: Columns, bases: Bases, level: int, wanted: int) -> int:
    """Move about `wanted` paths with the least reduced cost to the front, and return their number."""
    alive, reduced = bases.alive[level], columns.reduced
    if alive <= 2 * wanted:
        return alive
    multiply(columns, alive, bases.dual[level], reduced)
    for column in range(alive):
        reduced[column] = columns.cost[column] - reduced[column]
    threshold, count = 1e-3, 0
    while count < wanted and threshold < 1e3:
        threshold, count = threshold * 1.3, 0
        for column in range(alive):
            count += reduced[column] <= threshold
    count = 0
    for column in range(alive):
        if reduced[column] <= threshold:
            _swap(columns, column, count)
            count += 1
    return count


@inner
def _try_side(
    columns: Columns, bases: Bases, tree: Tree, level: int, few: int, first: int, second: int, side: int
) -> float:
    """How much a side raises the objective within a few pivots; infinite if it is refuted."""
    before = objective(bases, level)
    _descend(columns, bases, level, few, first, second, side)
    status = optimise(columns, bases, level + 1, tree.cutoff, tree.trial_pivots)
    after = tree.cutoff if status == INFEASIBLE else min(objective(bases, level + 1), tree.cutoff)
    rise = max(after - before, 1e-7)
    for known in (first, 0):  # the pair (0, 0) does not exist, and keeps the mean of all
        other = second if known else 0
        tree.gain[known, other, side] += rise / _moved(tree, first, second, side)
        tree.trials[known, other, side] += 1
    closed = status not in (OPTIMAL, UNFINISHED) and few == bases.alive[level]
    return np.inf if closed and _refuted(columns, bases, tree, level + 1, status) else rise


@inline
def _moved(tree: Tree, first: int, second: int, side: int) -> float:
    weight = tree.together[first, second]
    return max(0.05, 1 - weight if side == TOGETHER else weight)


@inline
def _expected(tree: Tree, first: int, second: int, side: int, room: float) -> float:
    mean = (tree.gain[0, 0, side] + 1e-6) / (tree.trials[0, 0, side] + 1)
    rate = (tree.gain[first, second, side] + 0.5 * mean) / (tree.trials[first, second, side] + 0.5)
    weight = tree.together[first, second]
    return min(room, rate * (1 - weight if side == TOGETHER else weight))
