"""The columns and the bases of `simplex`, and the operations on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inner, vectorised

NEGLIGIBLE = 1e-13
BLOCK = 64
LANES = 16
"""Rows of the inverse are padded to a multiple of this, so that vector loops leave no slow remainder."""


class Columns(NamedTuple):
    """The columns, in an order that keeps those still alive at the front."""

    rows: NDArray[np.uint16]
    """By entry and position. A row past the last one pads."""
    depth: Ints
    """For each `BLOCK` of positions, the entries of its longest column."""
    sign: Floats
    """Of the first columns; the others are positive."""
    cost: Floats
    identity: Ints
    position: Ints
    """By identity."""
    reduced: Floats
    product: Floats
    devex: Floats
    """The reference weights of Devex pricing (Harris, 1973); 0 for a column in the basis."""


class Bases(NamedTuple):
    """A basis for each level of a search."""

    right_side: Floats
    alive: Ints
    basic: Ints
    """By row, a column's identity, or -1 for an artificial one."""
    inverse: Floats
    """Transposed, since a pivot can then skip the zeros of its row, which is sparser than its column."""
    weight: Floats
    """The squared length of each row of the inverse, for steepest-edge pricing."""
    value: Floats
    dual: Floats
    ray: Floats
    """The last pivot row, which proves infeasibility if it had no pivot."""
    entering: Floats
    overlap: Floats
    """The product of each row of the inverse with the pivot row."""


def make_columns(count: int, size: int, longest: int, sign: Floats) -> Columns:
    """`count` empty columns of up to `longest` entries in `size` rows."""
    rows = np.full((longest + 2, count), size, dtype=np.uint16)
    identity, position = np.tile(np.arange(count, dtype=np.int64), (2, 1))
    cost, reduced, product, devex = np.zeros((4, count))
    depth = np.ones(count // BLOCK + 1, dtype=np.int64)
    return Columns(rows, depth, sign, cost, identity, position, reduced, product, devex)


def make_bases(levels: int, right_side: Floats, alive: int) -> Bases:
    """The first level has the artificial basis."""
    size = len(right_side)
    inverse = np.zeros((levels, size, size + -size % LANES))
    inverse[0] = np.eye(*inverse[0].shape)
    return Bases(
        right_side=right_side,
        alive=np.full(levels, alive, dtype=np.int64),
        basic=np.full((levels, size), -1, dtype=np.int64),
        inverse=inverse,
        weight=np.ones((levels, size)),
        value=np.tile(right_side, (levels, 1)),
        dual=np.zeros((levels, size + 1)),
        ray=np.zeros(size + 1),
        entering=np.zeros(inverse.shape[2]),
        overlap=np.zeros(inverse.shape[2]),
    )


@vectorised
def multiply(columns: Columns, alive: int, by_row: Floats, out: Floats) -> None:
    """For each living column, its product with `by_row`."""
    rows = columns.rows
    for start in range(0, alive, BLOCK):
        low, high = np.uint64(start), np.uint64(min(start + BLOCK, alive))
        for column in range(low, high):
            out[column] = by_row[rows[0, column]]
        for entry in range(1, columns.depth[start // BLOCK], 3):
            first, second, third = rows[entry], rows[entry + 1], rows[entry + 2]
            for column in range(low, high):
                out[column] += by_row[first[column]] + by_row[second[column]] + by_row[third[column]]
    for column in range(len(columns.sign)):
        out[column] *= columns.sign[column]


@inner
def compute_reduced_costs(columns: Columns, bases: Bases, level: int) -> None:
    multiply(columns, bases.alive[level], bases.dual[level], columns.reduced)
    for column in range(bases.alive[level]):
        columns.reduced[column] = columns.cost[column] - columns.reduced[column]


@vectorised
def copy_basis(bases: Bases, source: int, target: int) -> None:
    bases.alive[target], size = bases.alive[source], bases.basic.shape[1]
    for row in range(size):
        bases.basic[target, row], bases.dual[target, row] = bases.basic[source, row], bases.dual[source, row]
        bases.value[target, row] = bases.value[source, row]
        bases.weight[target, row] = bases.weight[source, row]
        old, new = bases.inverse[source, row], bases.inverse[target, row]
        for other in range(len(old)):
            new[other] = old[other]


@vectorised
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(source)):
        target[index] += factor * source[index]


@inner
def take_row(bases: Bases, level: int, row: int, factor: float) -> None:
    for other in range(bases.basic.shape[1]):
        bases.ray[other] = factor * bases.inverse[level, other, row]


@inner
def express(columns: Columns, bases: Bases, level: int, column: int) -> None:
    """Write the column in terms of the basis."""
    sign = columns.sign[column] if column < len(columns.sign) else 1.0
    for other in range(len(bases.entering)):
        bases.entering[other] = 0.0
    for entry in range(columns.depth[column // BLOCK]):
        if columns.rows[entry, column] < bases.basic.shape[1]:
            add_multiple(bases.entering, sign, bases.inverse[level, columns.rows[entry, column]])


@inner
def pivot(columns: Columns, bases: Bases, level: int, row: int, column: int) -> None:
    inverse, value, entering = bases.inverse[level], bases.value[level], bases.entering
    for other in range(len(value)):
        factor = inverse[other, row] / entering[row]
        if abs(factor) > NEGLIGIBLE:
            add_multiple(inverse[other], -factor, entering)
        inverse[other, row] = factor
    step = value[row] / entering[row]
    add_multiple(value, -step, entering[: len(value)])
    value[row], bases.basic[level, row] = step, columns.identity[column]
