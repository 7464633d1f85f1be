"""A dense revised simplex method for set partitioning: a few hundred rows, and columns of ones.

    minimise cost @ x  subject to  A x = right_side,  x >= 0

Both of its methods go on from the last basis, which `basis` stores:

- `primal` serves column generation, in which columns are added and costs change. It chooses the entering
  column by Devex pricing (Harris, 1973).
- `dual` serves branching, in which columns are fixed at 0. It chooses the leaving row by steepest edge
  (Forrest and Goldfarb, 1992).

Both use Harris's ratio test, which takes the largest pivot among the near ties. The inverse is never computed
afresh, and cycling is prevented only by a limit on the pivots and by the callers' perturbations.

That is safe because the simplex only proposes dual prices. Every bound is worked out from them afresh, so an
error here can cost a proof but cannot forge one. The module exists because it is several times as fast on
these LPs as HiGHS from the same basis; see `benchmarks/simplex.py`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run.jit import inline, inner, kernel, vectorised
from milp_sched.solvers.tree.basis import (
    BLOCK,
    NEGLIGIBLE_FACTOR,
    Bases,
    Columns,
    add_multiple,
    compute_reduced_costs,
    load_entering_column,
    load_pivot_row,
    multiply,
    pivot,
)

OPTIMAL = 0
"""The status of a basis that is both primal and dual feasible."""
CUT_OFF = 1
"""The status when the dual method's objective has passed its cutoff."""
INFEASIBLE = 2
"""The status when the dual method finds no entering column. `Bases.ray` then holds the evidence."""
UNFINISHED = 3
"""The status when the pivots are used up, or the primal method finds no leaving row."""


class SimplexParams(NamedTuple):
    """The numerical tolerances. This is a named tuple so that kernels can read it."""

    primal_least_pivot: float = 1e-7
    """The primal method pivots only on entries larger than this."""
    primal_ratio_slack: float = 1e-10
    """For the sake of a larger pivot, its ratio test lets a value fall this far below 0."""
    dual_least_pivot: float = 1e-5
    """The dual method pivots only on entries larger than this."""
    dual_ratio_slack: float = 1e-8
    """For the sake of a larger pivot, its ratio test lets a reduced cost fall this far below 0."""
    dual_longest_step: float = 1e4
    """Where every ratio is larger than this, the dual method takes the LP to be infeasible."""
    feasibility_tolerance: float = 1e-6
    """The dual method leaves a value alone that is no further than this from its range."""
    least_edge_weight: float = 1e-4
    """Rounding errors may not take a steepest-edge weight below this."""


PARAMS = SimplexParams()


@kernel
def primal(columns: Columns, bases: Bases, level: int, tolerance: float, pivots: int) -> int:
    """Run the primal simplex method from a level's basis, which must be feasible.

    Args:
        columns: The columns. Each must still be at the position that equals its identity.
        bases: The bases, of which that at `level` is changed.
        level: Which basis to use.
        tolerance: The basis is optimal once no reduced cost is below the negative of this.
        pivots: The most pivots to make. With 0, only the duals and reduced costs are brought up to date.

    Returns:
        `OPTIMAL` or `UNFINISHED`.
    """
    _restart_primal(columns, bases, level)
    for _ in range(pivots):
        column = _primal_entering_column(columns, bases.alive[level], tolerance)
        if column < 0:
            return OPTIMAL
        load_entering_column(columns, bases, level, column)
        row = _primal_leaving_row(bases.value[level], bases.entering)
        if row < 0:
            break
        reduced_cost = columns.reduced[column]
        weight = columns.devex[column]
        leaving = bases.basic[level, row]

        load_pivot_row(bases, level, row, 1 / bases.entering[row])
        pivot(columns, bases, level, row, column)
        for other in range(bases.basic.shape[1]):
            bases.value[level, other] = max(0.0, bases.value[level, other])

        add_multiple(bases.dual[level], reduced_cost, bases.ray)
        multiply(columns, bases.alive[level], bases.ray, columns.product)
        columns.devex[leaving] = 1.0
        columns.devex[column] = 0.0
        columns.reduced[leaving] = 0.0
        _update_primal_pricing(columns, bases.alive[level], reduced_cost, weight)
    return UNFINISHED


@inner
def _restart_primal(columns: Columns, bases: Bases, level: int) -> None:
    """Correct the duals for changed costs and for drift, price every column, and reset the Devex weights."""
    basic = bases.basic[level]
    # Basic columns must have a reduced cost of 0. Two rounds of iterative refinement remove what they have.
    residual = bases.entering
    for _ in range(2):
        compute_reduced_costs(columns, bases, level)
        for row in range(len(basic)):
            residual[row] = columns.reduced[basic[row]]
        for row in range(len(basic)):
            bases.dual[level, row] += _dot(bases.inverse[level, row], residual)
    compute_reduced_costs(columns, bases, level)
    for column in range(bases.alive[level]):
        columns.devex[column] = 1.0
    for column in basic:
        columns.devex[column] = 0.0


@vectorised
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@inner
def _primal_entering_column(columns: Columns, alive: int, tolerance: float) -> int:
    """Return the improving column with the largest squared reduced cost for its Devex weight, or -1."""
    chosen = -1
    best_score = 0.0
    for column in range(alive):
        reduced = columns.reduced[column]
        weight = columns.devex[column]
        if reduced < -tolerance and weight and reduced * reduced > best_score * weight:
            chosen = column
            best_score = reduced * reduced / weight
    return chosen


@inner
def _primal_leaving_row(value: Floats, entering: Floats) -> int:
    """Return the row with the largest pivot among those that nearly have the least ratio, or -1."""
    longest_step = np.inf
    for row in range(len(value)):
        if entering[row] > PARAMS.primal_least_pivot:
            longest_step = min(longest_step, (value[row] + PARAMS.primal_ratio_slack) / entering[row])
    chosen = -1
    largest = PARAMS.primal_least_pivot
    for row in range(len(value)):
        if entering[row] > largest and value[row] <= longest_step * entering[row]:
            chosen = row
            largest = entering[row]
    return chosen


@vectorised
def _update_primal_pricing(columns: Columns, alive: int, reduced_cost: float, weight: float) -> None:
    """Update all reduced costs and Devex weights, given those that the entering column had."""
    reduced = columns.reduced
    product = columns.product
    devex = columns.devex
    for column in range(alive):
        reduced[column] -= reduced_cost * product[column]
        grown = max(devex[column], product[column] * product[column] * weight)
        devex[column] = grown if devex[column] else 0.0


@inner
def dual_objective(bases: Bases, level: int) -> float:
    """Return the product of a level's dual prices and the right side."""
    total = 0.0
    for row in range(bases.basic.shape[1]):
        total += bases.dual[level, row] * bases.right_side[row]
    return total


@inner
def dual(columns: Columns, bases: Bases, level: int, cutoff: float, pivots: int) -> int:
    """Run the dual simplex method from a level's basis. Negative reduced costs are taken to be 0.

    Args:
        columns: The columns. Those that are not alive at the level are fixed at 0.
        bases: The bases, of which that at `level` is changed.
        level: Which basis to use.
        cutoff: The method ends once its objective is above this.
        pivots: The most pivots to make.

    Returns:
        `OPTIMAL`, `CUT_OFF`, `INFEASIBLE` or `UNFINISHED`.
    """
    alive = bases.alive[level]
    compute_reduced_costs(columns, bases, level)
    _step_reduced_costs(columns.reduced, columns.product, alive, 0.0)
    for _ in range(pivots):
        if dual_objective(bases, level) > cutoff:
            return CUT_OFF
        row = _dual_leaving_row(columns, bases, level)
        if row < 0:
            return OPTIMAL
        # The sign makes the entries positive of those columns that would move the row's value towards 0.
        load_pivot_row(bases, level, row, 1.0 if bases.value[level, row] > 0 else -1.0)
        multiply(columns, alive, bases.ray, columns.product)
        column = _dual_entering_column(columns.reduced, columns.product, alive)
        if column < 0:
            return INFEASIBLE
        step = columns.reduced[column] / columns.product[column]
        _step_reduced_costs(columns.reduced, columns.product, alive, step)
        add_multiple(bases.dual[level], step, bases.ray)
        load_entering_column(columns, bases, level, column)
        _update_edge_weights(bases, level, row)
        pivot(columns, bases, level, row, column)
    return UNFINISHED


@inline
def _dual_leaving_row(columns: Columns, bases: Bases, level: int) -> int:
    """Return the infeasible row with the largest squared value for its steepest-edge weight, or -1.

    A row is infeasible if its value is negative, or is positive though its variable is fixed at 0.
    """
    tolerance = PARAMS.feasibility_tolerance
    chosen = -1
    best_score = 0.0
    for row in range(bases.basic.shape[1]):
        value = bases.value[level, row]
        identity = bases.basic[level, row]
        is_fixed = identity < 0 or columns.position[identity] >= bases.alive[level]
        if value < -tolerance or (is_fixed and value > tolerance):
            score = value * value / bases.weight[level, row]
            if score > best_score:
                chosen = row
                best_score = score
    return chosen


@vectorised
def _dual_entering_column(reduced: Floats, product: Floats, alive: int) -> int:
    """Return the column with the largest pivot among those that nearly have the least ratio, or -1."""
    least_pivot = PARAMS.dual_least_pivot
    slack = PARAMS.dual_ratio_slack
    ratio = PARAMS.dual_longest_step
    for start in range(0, alive, BLOCK):
        stop = min(start + BLOCK, alive)
        if _has_lower_ratio(reduced, product, start, stop, ratio):
            for column in range(start, stop):
                if reduced[column] + slack < ratio * (product[column] - least_pivot):
                    ratio = (reduced[column] + slack) / product[column]
    chosen = -1
    largest = least_pivot
    for start in range(0, alive, BLOCK):
        stop = min(start + BLOCK, alive)
        if _has_lower_ratio(reduced, product, start, stop, ratio):
            for column in range(start, stop):
                if reduced[column] <= ratio * product[column] and product[column] > largest:
                    chosen = column
                    largest = product[column]
    return chosen


@inline
def _has_lower_ratio(reduced: Floats, product: Floats, start: int, stop: int, ratio: float) -> bool:
    """Return whether a block has a lower ratio. Without branches, most blocks are passed at vector speed."""
    hits = 0
    for column in range(np.uint64(start), np.uint64(stop)):
        hits += reduced[column] < ratio * product[column]
    return hits > 0


@vectorised
def _step_reduced_costs(reduced: Floats, product: Floats, alive: int, step: float) -> None:
    """Update the reduced costs for a dual step, and raise any negative ones to 0."""
    for column in range(alive):
        reduced[column] = max(0.0, reduced[column] - step * product[column])


@inner
def _update_edge_weights(bases: Bases, level: int, row: int) -> None:
    """Give the rows of the inverse the squared lengths that they will have after a pivot in `row`."""
    inverse = bases.inverse[level]
    weight = bases.weight[level]
    overlap = bases.overlap
    for other in range(len(overlap)):
        overlap[other] = 0.0
    for other in range(len(weight)):
        if abs(inverse[other, row]) > NEGLIGIBLE_FACTOR:
            add_multiple(overlap, inverse[other, row], inverse[other])
    for other in range(len(weight)):
        ratio = bases.entering[other] / bases.entering[row]
        updated = weight[other] - ratio * (2 * overlap[other] - ratio * overlap[row])
        weight[other] = max(PARAMS.least_edge_weight, updated)
    weight[row] = overlap[row] / bases.entering[row] ** 2
