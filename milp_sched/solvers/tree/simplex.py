"""A dense simplex for set partitioning: a few hundred rows, and columns of ones.

It is here because it is several times as fast on these LPs as HiGHS from the same basis; see
`benchmarks/simplex.py`. It only proposes dual prices. Every bound is worked out from them afresh, so an
error here can cost a proof but cannot forge one.

`primal` goes on after columns or costs have changed, and `dual` after columns have been fixed at 0.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run.jit import inline, inner, kernel, vectorised
from milp_sched.solvers.tree.basis import (
    BLOCK,
    NEGLIGIBLE,
    Bases,
    Columns,
    add_multiple,
    compute_reduced_costs,
    express,
    multiply,
    pivot,
    take_row,
)

OPTIMAL, CUT_OFF, INFEASIBLE, UNFINISHED = 0, 1, 2, 3
PRIMAL_TOLERANCE, DUAL_TOLERANCE, SMALLEST_PIVOT = 1e-6, 1e-8, 1e-5
PRIMAL_SLACK, SMALLEST_PRIMAL_PIVOT = 1e-10, 1e-7


@kernel
def primal(columns: Columns, bases: Bases, level: int, tolerance: float, pivots: int) -> int:
    """From a feasible basis, pivot until no reduced cost is under `-tolerance`. No column may have moved."""
    _refresh(columns, bases, level)
    for _ in range(pivots):
        column = _steepest(columns, bases.alive[level], tolerance)
        if column < 0:
            return OPTIMAL
        express(columns, bases, level, column)
        row = _blocking(bases.value[level], bases.entering)
        if row < 0:
            break
        gain, weight, leaving = columns.reduced[column], columns.devex[column], bases.basic[level, row]
        take_row(bases, level, row, 1 / bases.entering[row])
        pivot(columns, bases, level, row, column)
        for other in range(bases.basic.shape[1]):
            bases.value[level, other] = max(0.0, bases.value[level, other])
        add_multiple(bases.dual[level], gain, bases.ray)
        multiply(columns, bases.alive[level], bases.ray, columns.product)
        columns.devex[leaving], columns.devex[column], columns.reduced[leaving] = 1.0, 0.0, 0.0
        _update_devex(columns, bases.alive[level], gain, weight)
    return UNFINISHED


@inner
def _refresh(columns: Columns, bases: Bases, level: int) -> None:
    """Correct the duals for changed costs and for drift, and price every column."""
    basic = bases.basic[level]
    for _ in range(2):
        compute_reduced_costs(columns, bases, level)
        for row in range(len(basic)):
            bases.entering[row] = columns.reduced[basic[row]]
        for row in range(len(basic)):
            bases.dual[level, row] += _dot(bases.inverse[level, row], bases.entering)
    compute_reduced_costs(columns, bases, level)
    for column in range(bases.alive[level]):
        columns.devex[column] = 1.0
    for column in basic:
        columns.devex[column] = 0.0


@inner
def _steepest(columns: Columns, alive: int, tolerance: float) -> int:
    chosen, steepest = -1, 0.0
    for column in range(alive):
        reduced, weight = columns.reduced[column], columns.devex[column]
        if reduced < -tolerance and weight and reduced * reduced > steepest * weight:
            chosen, steepest = column, reduced * reduced / weight
    return chosen


@inner
def _blocking(value: Floats, entering: Floats) -> int:
    """Harris's ratio test: the largest pivot among the rows that nearly block first."""
    reach, chosen, largest = np.inf, -1, SMALLEST_PRIMAL_PIVOT
    for row in range(len(value)):
        if entering[row] > SMALLEST_PRIMAL_PIVOT:
            reach = min(reach, (value[row] + PRIMAL_SLACK) / entering[row])
    for row in range(len(value)):
        if entering[row] > largest and value[row] <= reach * entering[row]:
            chosen, largest = row, entering[row]
    return chosen


@vectorised
def _update_devex(columns: Columns, alive: int, gain: float, weight: float) -> None:
    reduced, product, devex = columns.reduced, columns.product, columns.devex
    for column in range(alive):
        reduced[column] -= gain * product[column]
        grown = max(devex[column], product[column] * product[column] * weight)
        devex[column] = grown if devex[column] else 0.0


@inner
def dual_objective(bases: Bases, level: int) -> float:
    total = 0.0
    for row in range(bases.basic.shape[1]):
        total += bases.dual[level, row] * bases.right_side[row]
    return total


@inner
def dual(columns: Columns, bases: Bases, level: int, cutoff: float, pivots: int) -> int:
    """Pivot until the basis is optimal or its objective passes `cutoff`."""
    alive, ray = bases.alive[level], bases.ray
    compute_reduced_costs(columns, bases, level)
    _step(columns.reduced, columns.product, alive, 0.0)
    for _ in range(pivots):
        if dual_objective(bases, level) > cutoff:
            return CUT_OFF
        row = _leaving(columns, bases, level)
        if row < 0:
            return OPTIMAL
        take_row(bases, level, row, 1.0 if bases.value[level, row] > 0 else -1.0)
        multiply(columns, alive, ray, columns.product)
        column = _entering(columns.reduced, columns.product, alive)
        if column < 0:
            return INFEASIBLE
        step = columns.reduced[column] / columns.product[column]
        _step(columns.reduced, columns.product, alive, step)
        add_multiple(bases.dual[level], step, ray)
        express(columns, bases, level, column)
        _update_weights(bases, level, row)
        pivot(columns, bases, level, row, column)
    return UNFINISHED


@inline
def _leaving(columns: Columns, bases: Bases, level: int) -> int:
    """The row whose variable is furthest from allowed: below 0, or above it though dead."""
    best, chosen = 0.0, -1
    for row in range(bases.basic.shape[1]):
        value, identity = bases.value[level, row], bases.basic[level, row]
        dead = identity < 0 or columns.position[identity] >= bases.alive[level]
        if value < -PRIMAL_TOLERANCE or (dead and value > PRIMAL_TOLERANCE):
            score = value * value / bases.weight[level, row]
            if score > best:
                best, chosen = score, row
    return chosen


@vectorised
def _entering(reduced: Floats, product: Floats, alive: int) -> int:
    """Harris's ratio test: the largest pivot among those with nearly the least ratio."""
    ratio, largest, chosen = 1e4, SMALLEST_PIVOT, -1
    for start in range(0, alive, BLOCK):
        if _any_below(reduced, product, start, min(start + BLOCK, alive), ratio):
            for column in range(start, min(start + BLOCK, alive)):
                if reduced[column] + DUAL_TOLERANCE < ratio * (product[column] - SMALLEST_PIVOT):
                    ratio = (reduced[column] + DUAL_TOLERANCE) / product[column]
    for start in range(0, alive, BLOCK):
        if _any_below(reduced, product, start, min(start + BLOCK, alive), ratio):
            for column in range(start, min(start + BLOCK, alive)):
                if reduced[column] <= ratio * product[column] and product[column] > largest:
                    largest, chosen = product[column], column
    return chosen


@inline
def _any_below(reduced: Floats, product: Floats, start: int, stop: int, ratio: float) -> bool:
    """A test without branches, which lets most blocks be passed over at vector speed."""
    hits = 0
    for column in range(np.uint64(start), np.uint64(stop)):
        hits += reduced[column] < ratio * product[column]
    return hits > 0


@vectorised
def _step(reduced: Floats, product: Floats, alive: int, step: float) -> None:
    for column in range(alive):
        reduced[column] = max(0.0, reduced[column] - step * product[column])


@vectorised
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@inner
def _update_weights(bases: Bases, level: int, row: int) -> None:
    """The steepest-edge update of Forrest and Goldfarb (1992), ahead of the pivot."""
    inverse, weight, overlap = bases.inverse[level], bases.weight[level], bases.overlap
    for other in range(len(overlap)):
        overlap[other] = 0.0
    for other in range(len(weight)):
        if abs(inverse[other, row]) > NEGLIGIBLE:
            add_multiple(overlap, inverse[other, row], inverse[other])
    for other in range(len(weight)):
        ratio = bases.entering[other] / bases.entering[row]
        weight[other] = max(1e-4, weight[other] - ratio * (2 * overlap[other] - ratio * overlap[row]))
    weight[row] = overlap[row] / bases.entering[row] ** 2
