"""A dual simplex for the nodes of the exact-cover search: few rows, 0-1 columns, right-hand side 1.

General solvers spend milliseconds on such a node, and this takes a fraction of one. It only
proposes prices: `branching` tests them in whole numbers before it concludes anything.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, vectorised

OPTIMAL, CUT_OFF, INFEASIBLE, UNFINISHED = 0, 1, 2, 3
PRIMAL_TOLERANCE, DUAL_TOLERANCE, SMALLEST_PIVOT = 1e-6, 1e-8, 1e-5
BLOCK = 128


class Columns(NamedTuple):
    """The columns, in an order that keeps those still alive at the front."""

    rows: NDArray[np.uint16]
    """By entry and position. Entry 0 is the machine's row; a row past the last one pads."""
    cost: Floats
    identity: Ints
    position: Ints
    """By identity."""
    reduced: Floats
    product: Floats


class Bases(NamedTuple):
    """A basis for each level of the search."""

    alive: Ints
    basic: Ints
    """By row, a column's identity, or -1 for an artificial one."""
    inverse: Floats
    weight: Floats
    """The squared length of each row of the inverse, for steepest-edge pricing."""
    value: Floats
    dual: Floats
    ray: Floats
    """The last pivot row, which proves infeasibility if it had no pivot."""
    entering: Floats


@vectorised
def multiply(columns: Columns, alive: int, by_row: Floats, out: Floats) -> None:
    """For each living column, the sum of `by_row` over its rows."""
    rows = columns.rows
    for column in range(alive):
        out[column] = by_row[rows[0, column]]
    for entry in range(1, len(rows), 3):
        first, second, third = rows[entry], rows[entry + 1], rows[entry + 2]
        for column in range(alive):
            out[column] += by_row[first[column]] + by_row[second[column]] + by_row[third[column]]


@vectorised
def copy_basis(bases: Bases, source: int, target: int) -> None:
    bases.alive[target] = bases.alive[source]
    size = bases.basic.shape[1]
    for row in range(size):
        bases.basic[target, row], bases.weight[target, row] = (
            bases.basic[source, row],
            bases.weight[source, row],
        )
        bases.value[target, row], bases.dual[target, row] = bases.value[source, row], bases.dual[source, row]
        old, new = bases.inverse[source, row], bases.inverse[target, row]
        for other in range(size):
            new[other] = old[other]


@inner
def objective(bases: Bases, level: int) -> float:
    total = 0.0
    for row in range(bases.basic.shape[1]):
        total += bases.dual[level, row]
    return total


@inner
def optimise(columns: Columns, bases: Bases, level: int, cutoff: float, pivots: int) -> int:
    """Pivot until the basis is optimal, its objective passes `cutoff`, or `pivots` are used up."""
    alive, dual, ray = bases.alive[level], bases.dual[level], bases.ray
    multiply(columns, alive, dual, columns.reduced)
    for column in range(alive):
        columns.reduced[column] = max(0.0, columns.cost[column] - columns.reduced[column])
    for _ in range(pivots):
        if objective(bases, level) > cutoff:
            return CUT_OFF
        row = _leaving(columns, bases, level)
        if row < 0:
            return OPTIMAL
        sign = 1.0 if bases.value[level, row] > 0 else -1.0
        for other in range(len(ray) - 1):
            ray[other] = sign * bases.inverse[level, row, other]
        multiply(columns, alive, ray, columns.product)
        column = _entering(columns.reduced, columns.product, alive)
        if column < 0:
            return INFEASIBLE
        step = columns.reduced[column] / columns.product[column]
        _step(columns.reduced, columns.product, alive, step)
        for other in range(len(ray) - 1):
            dual[other] += step * ray[other]
        _pivot(columns, bases, level, row, column)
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
def _pivot(columns: Columns, bases: Bases, level: int, row: int, column: int) -> None:
    inverse, value, entering = bases.inverse[level], bases.value[level], bases.entering
    size = len(value)
    for other in range(size):
        entering[other] = 0.0
    for entry in range(len(columns.rows)):
        used = columns.rows[entry, column]
        if used < size:
            for other in range(size):
                entering[other] += inverse[other, used]
    pivot_row, scale = inverse[row], 1 / entering[row]
    for index in range(size):
        pivot_row[index] *= scale
    value[row] *= scale
    bases.weight[level, row] *= scale * scale
    bases.basic[level, row] = columns.identity[column]
    for other in range(size):
        factor = entering[other]
        if other != row and abs(factor) > 1e-11:
            changed, length = inverse[other], 0.0
            for index in range(size):
                updated = changed[index] - factor * pivot_row[index]
                changed[index] = updated
                length += updated * updated
            value[other] -= factor * value[row]
            bases.weight[level, other] = length + 1e-12
