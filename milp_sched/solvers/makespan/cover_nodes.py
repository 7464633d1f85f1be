"""The kernels of `cover`: a node's LP, its test in whole numbers, and the pairs of rows to branch on.

A kind's empty path, which costs nothing, is never dropped: without it the LP's objective would be
constant and guide nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.tree.basis import Bases, Columns, compute_reduced_costs, copy_basis, multiply
from milp_sched.solvers.tree.simplex import INFEASIBLE, OPTIMAL, UNFINISHED, dual, dual_objective

APART, TOGETHER = 0, 1
CLOSED = -1
"""Beside the statuses of the simplex: the node is proven to hold no cover."""
FRACTIONAL = 1e-4


class Lp(NamedTuple):
    columns: Columns
    bases: Bases
    jobs: int
    cutoff: float
    """An objective that no cover passes."""
    together: Floats
    """By pair of rows, the amount of the paths that hold both."""
    pair: Ints
    price: Floats
    best: Floats
    """By a kind's row, the profit of its best path."""


@kernel
def advance(lp: Lp, level: int, pivots: int) -> int:
    """Pivot on, and return `CLOSED` or the status of the simplex."""
    status = dual(lp.columns, lp.bases, level, lp.cutoff, pivots)
    return CLOSED if _refuted(lp, level, status) else status


@kernel
def descend(lp: Lp, level: int, alive: int, pair: int, side: int) -> None:
    """Make the next level: this one's first `alive` paths, without those that break the branch."""
    columns, marks = lp.columns, lp.bases.ray
    copy_basis(lp.bases, level, level + 1)
    first, second = divmod(pair, len(lp.together))
    for row in range(len(marks)):
        marks[row] = 2.0 * (row == first) + (row == second)
    multiply(columns, alive, marks, columns.product)
    # If `first` is a kind with several machines, a job that runs on one leaves the others their paths.
    least, most = (3.0, 3.0) if side == APART else (1.0, 2.0 if lp.bases.right_side[first] == 1 else 1.0)
    for column in range(alive - 1, -1, -1):
        if least <= columns.product[column] <= most and columns.cost[column]:
            alive -= 1
            _swap(columns, column, alive)
    lp.bases.alive[level + 1] = alive


@kernel
def try_side(lp: Lp, level: int, few: int, pivots: int, pair: int, side: int) -> float:
    """How much a side raises the objective on the first `few` paths; infinite if it is refuted."""
    descend(lp, level, few, pair, side)
    status = dual(lp.columns, lp.bases, level + 1, lp.cutoff, pivots)
    if (
        status not in (OPTIMAL, UNFINISHED)
        and few == lp.bases.alive[level]
        and _refuted(lp, level + 1, status)
    ):
        return np.inf
    after = lp.cutoff if status == INFEASIBLE else min(dual_objective(lp.bases, level + 1), lp.cutoff)
    return max(after - dual_objective(lp.bases, level), 1e-7)


@inner
def _refuted(lp: Lp, level: int, status: int) -> bool:
    """The test of `pricing`, on the living paths. If the node passes, drop paths by their reduced costs.

    Prices are rounded to whole numbers under 2**32, so every sum here is exact as a float.
    """
    columns, bases = lp.columns, lp.bases
    proposed = bases.ray if status == INFEASIBLE else bases.dual[level]
    largest, slack = 1e-30, 0.0
    for job in range(lp.jobs):
        largest = max(largest, abs(proposed[job]))
    for job in range(lp.jobs):
        lp.price[job] = np.rint(proposed[job] / largest * 2.0**32)
        slack -= lp.price[job]
    alive, profit, kind, best = bases.alive[level], columns.product, columns.rows[0], lp.best
    multiply(columns, alive, lp.price, profit)
    for row in range(lp.jobs, len(best)):
        best[row] = -(2.0**43)
    for column in range(alive):
        best[kind[column]] = max(best[kind[column]], profit[column])
    for row in range(lp.jobs, len(best)):
        slack += best[row] * bases.right_side[row]
    if slack < 0:
        return True
    for column in range(alive - 1, -1, -1):
        if best[kind[column]] - profit[column] > slack and columns.cost[column]:
            alive -= 1
            _swap(columns, column, alive)
    bases.alive[level] = alive
    return False


@inline
def _swap(columns: Columns, one: int, other: int) -> None:
    rows, cost, identity = columns.rows, columns.cost, columns.identity
    for entry in range(columns.depth[0]):
        rows[entry, one], rows[entry, other] = rows[entry, other], rows[entry, one]
    cost[one], cost[other] = cost[other], cost[one]
    identity[one], identity[other] = identity[other], identity[one]
    columns.position[identity[one]], columns.position[identity[other]] = one, other


@kernel
def fractional_pairs(lp: Lp, level: int) -> int:
    """List the pairs of rows that are partly together, and return how many there are."""
    bases, size, rows, together, count = lp.bases, len(lp.together), lp.columns.rows, lp.together, 0
    for first in range(size):
        for second in range(first):
            together[first, second] = 0.0
    for row in range(size):
        if bases.value[level, row] > 1e-7 and bases.basic[level, row] >= 0:
            column = lp.columns.position[bases.basic[level, row]]
            for one in range(len(rows)):
                for other in range(len(rows)):
                    if rows[other, column] < rows[one, column] < size:
                        together[rows[one, column], rows[other, column]] += bases.value[level, row]
    for first in range(size):
        for second in range(first):
            if FRACTIONAL < together[first, second] < 1 - FRACTIONAL:
                lp.pair[count] = first * size + second
                count += 1
    return count


@kernel
def cheapest_first(lp: Lp, level: int, wanted: int) -> int:
    """Move about `wanted` paths with the least reduced cost to the front, and return their number."""
    alive, reduced = lp.bases.alive[level], lp.columns.reduced
    if alive <= 2 * wanted:
        return alive
    compute_reduced_costs(lp.columns, lp.bases, level)
    threshold, count = 1e-3, 0
    while count < wanted and threshold < 1e3:
        threshold, count = threshold * 1.3, 0
        for column in range(alive):
            count += reduced[column] <= threshold
    count = 0
    for column in range(alive):
        if reduced[column] <= threshold:
            _swap(lp.columns, column, count)
            count += 1
    return count
