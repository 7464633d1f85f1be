"""The kernels of the cover search (`cover`): a node's LP, its exact test, and the pairs to branch on.

That search picks one path for each machine, so that each job is on exactly one. The paths that a node still
allows are *alive*, and are kept at the front of the columns.

The test takes the simplex's duals of the jobs, or its ray if the LP is infeasible, and rounds them to whole
prices. A path's profit is the sum of its jobs' prices, so the profits of a cover add up to all the prices:

    slack = sum over the machines of their best living path's profit - sum of the prices

If the slack is negative, the node has no cover. Otherwise a path that falls short of its kind's best by more
than the slack is in none, and is dropped. That holds for any prices, whatever errors the simplex has made.

A kind's empty path, which costs nothing, is never dropped. Without it the LP's objective would be constant,
and would guide nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.tree.basis import Bases, Columns, compute_reduced_costs, copy_basis, multiply
from milp_sched.solvers.tree.simplex import INFEASIBLE, OPTIMAL, UNFINISHED, dual, dual_objective

# The two sides of a branch on a pair of rows.
APART = 0
TOGETHER = 1

CLOSED = -1
"""Beside the statuses of the simplex: the node is proven to hold no cover."""
FRACTIONAL = 1e-4
"""An amount that is at least this far from 0 and from 1 is not whole."""
ZERO = 1e-7
"""An amount or a gain up to this is the simplex's noise."""
LARGEST_PRICE = 2.0**32
"""Prices are whole numbers up to this, so that all their sums are exact as floats."""
WITHOUT_PATH = -(2.0**43)
"""The profit of a kind that has no living path. It is below that of any path."""


class CoverLp(NamedTuple):
    """The LP of every level of the search, and the working arrays. The rows are the jobs, then the kinds."""

    columns: Columns
    bases: Bases
    jobs: int
    cutoff: float
    """An objective that no cover passes."""
    together: Floats
    """By pair of rows, the amount of the paths that hold both."""
    pair: Ints
    """The fractional pairs of rows, each as first * rows + second."""
    price: Floats
    """By row, the whole prices of the test. Those of the kinds stay 0."""
    best: Floats
    """By a kind's row, the profit of its best path."""


@kernel
def advance(lp: CoverLp, level: int, pivots: int) -> int:
    """Make up to so many `pivots` at a level, and return `CLOSED` or the status of the simplex."""
    status = dual(lp.columns, lp.bases, level, lp.cutoff, pivots)
    return CLOSED if _refuted(lp, level, status) else status


@kernel
def descend(lp: CoverLp, level: int, alive: int, pair: int, side: int) -> None:
    """Make the next level: this one's first `alive` paths, without those that break the branch."""
    columns = lp.columns
    marks = lp.bases.ray  # used as scratch space
    copy_basis(lp.bases, level, level + 1)
    first, second = divmod(pair, len(lp.together))
    # A column's product with the marks is 2 if it has only the first row, 1 if only the second, 3 if both.
    for row in range(len(marks)):
        marks[row] = 0.0
    marks[first] = 2.0
    marks[second] = 1.0
    multiply(columns, alive, marks, columns.product)
    if side == APART:
        least, most = 3.0, 3.0
    elif lp.bases.right_side[first] == 1:
        least, most = 1.0, 2.0
    else:
        # The first row is a kind with several machines, so its paths without the job are still needed.
        least, most = 1.0, 1.0
    for column in range(alive - 1, -1, -1):
        if least <= columns.product[column] <= most and columns.cost[column]:
            alive -= 1
            _swap(columns, column, alive)
    lp.bases.alive[level + 1] = alive


@kernel
def try_side(lp: CoverLp, level: int, trial_paths: int, pivots: int, pair: int, side: int) -> float:
    """Return how much one side of a branch raises the objective, or infinity if that side is refuted.

    Only the first `trial_paths` take part. Unless those are all that are alive, nothing can be refuted.
    """
    descend(lp, level, trial_paths, pair, side)
    status = dual(lp.columns, lp.bases, level + 1, lp.cutoff, pivots)
    if (
        status not in (OPTIMAL, UNFINISHED)
        and trial_paths == lp.bases.alive[level]
        and _refuted(lp, level + 1, status)
    ):
        return np.inf
    after = lp.cutoff if status == INFEASIBLE else min(dual_objective(lp.bases, level + 1), lp.cutoff)
    return max(after - dual_objective(lp.bases, level), ZERO)


@inner
def _refuted(lp: CoverLp, level: int, status: int) -> bool:
    """Return whether the test refutes the node. If it does not, drop the paths that it rules out."""
    columns, bases = lp.columns, lp.bases
    proposed = bases.ray if status == INFEASIBLE else bases.dual[level]
    largest = 1e-30
    slack = 0.0
    for job in range(lp.jobs):
        largest = max(largest, abs(proposed[job]))
    for job in range(lp.jobs):
        lp.price[job] = np.rint(proposed[job] / largest * LARGEST_PRICE)
        slack -= lp.price[job]
    alive = bases.alive[level]
    profit = columns.product
    kind = columns.rows[0]
    best = lp.best
    multiply(columns, alive, lp.price, profit)
    for row in range(lp.jobs, len(best)):
        best[row] = WITHOUT_PATH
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
    """Exchange the places of two columns."""
    rows, cost, identity = columns.rows, columns.cost, columns.identity
    for entry in range(columns.depth[0]):
        rows[entry, one], rows[entry, other] = rows[entry, other], rows[entry, one]
    cost[one], cost[other] = cost[other], cost[one]
    identity[one], identity[other] = identity[other], identity[one]
    columns.position[identity[one]], columns.position[identity[other]] = one, other


@kernel
def fractional_pairs(lp: CoverLp, level: int) -> int:
    """List in `lp.pair` the pairs of rows that are partly together, and return how many there are."""
    bases, together = lp.bases, lp.together
    rows = lp.columns.rows
    size = len(together)
    count = 0
    for first in range(size):
        for second in range(first):
            together[first, second] = 0.0
    for row in range(size):
        if bases.value[level, row] > ZERO and bases.basic[level, row] >= 0:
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
def cheapest_first(lp: CoverLp, level: int, wanted: int) -> int:
    """Move about `wanted` paths with the least reduced cost to the front, and return their number."""
    alive, reduced = lp.bases.alive[level], lp.columns.reduced
    if alive <= 2 * wanted:
        return alive
    compute_reduced_costs(lp.columns, lp.bases, level)
    # A kernel cannot allocate for a sort, so raise a threshold until enough paths are under it.
    threshold = 1e-3
    count = 0
    while count < wanted and threshold < 1e3:
        threshold *= 1.3
        count = 0
        for column in range(alive):
            count += reduced[column] <= threshold
    count = 0
    for column in range(alive):
        if reduced[column] <= threshold:
            _swap(lp.columns, column, count)
            count += 1
    return count
