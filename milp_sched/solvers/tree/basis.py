"""The LP that `simplex` solves, its bases, and the linear algebra that the primal and dual methods share.

    minimise cost @ x  subject to  A x = right_side,  x >= 0

A column of A is stored as the list of the rows in which it has a 1. A row that is listed twice has a 2, and
the first few columns may be negated. The inverse of the basis is stored in full and updated at each pivot,
which at a few hundred rows suits the processor's vector instructions.

There is one basis for each *level*, so that a depth-first search can return to a parent's basis, and strong
branching can pivot on a copy. At each level only the first so many columns are *alive*, and the others are
fixed at 0. A search fixes a column by swapping it to the back. So a column has both an *identity*, which
never changes, and a *position*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inner, vectorised

NEGLIGIBLE_FACTOR = 1e-13
"""An update skips a multiple of a vector whose factor is no larger than this."""
BLOCK = 64
"""Columns are processed in blocks of this many positions."""
PADDING_MULTIPLE = 16
"""The inverse's vectors are padded to a multiple of this length, so that loops leave no slow remainder."""


class Columns(NamedTuple):
    """The columns of the LP, and work space for each. Arrays are by position, unless they say otherwise."""

    rows: NDArray[np.uint16]
    """By entry and position, a row in which the column has a 1. Unused entries hold the number of rows."""
    depth: Ints
    """For each `BLOCK` of positions, how many entries its longest column has."""
    sign: Floats
    """The signs of the first columns. All others are positive."""
    cost: Floats
    identity: Ints
    """The identity of the column at each position."""
    position: Ints
    """By identity, where the column is now."""
    reduced: Floats
    """The reduced costs, as they were last computed."""
    product: Floats
    """The column's product with some vector, mostly `Bases.ray`, which gives the pivot row of the tableau."""
    devex: Floats
    """The reference weights of the primal method's Devex pricing. A column in the basis has 0."""


class Bases(NamedTuple):
    """A basis for each level, and work space. The fields from `alive` to `dual` are by level first.

    A vector that is multiplied with the columns has one more entry than there are rows. It is always 0, and
    is what the columns' unused entries read.
    """

    right_side: Floats
    alive: Ints
    """How many columns are alive."""
    basic: Ints
    """By row, the identity of its basic column, or -1 for an artificial variable that must end at 0."""
    inverse: Floats
    """The inverse, transposed so that a pivot can skip the zeros of its row, which has many."""
    weight: Floats
    """The squared length of each row of the inverse, for the dual method's steepest-edge pricing."""
    value: Floats
    """By row, the value of its basic variable."""
    dual: Floats
    """By row, its dual price."""
    ray: Floats
    """A multiple of the inverse's last pivot row. If no column could enter there, it shows infeasibility."""
    entering: Floats
    """The entering column, multiplied by the inverse."""
    overlap: Floats
    """The product of each row of the inverse with its pivot row."""


def make_columns(count: int, size: int, longest: int, sign: Floats) -> Columns:
    """Return `count` empty columns of up to `longest` entries in `size` rows. The first have these signs."""
    return Columns(
        # `multiply` reads three entries at a time, and so up to two past the last.
        rows=np.full((longest + 2, count), size, dtype=np.uint16),
        depth=np.ones(count // BLOCK + 1, dtype=np.int64),
        sign=sign,
        cost=np.zeros(count),
        identity=np.arange(count, dtype=np.int64),
        position=np.arange(count, dtype=np.int64),
        reduced=np.zeros(count),
        product=np.zeros(count),
        devex=np.zeros(count),
    )


def make_bases(levels: int, right_side: Floats, alive: int) -> Bases:
    """Return bases for so many levels, with `alive` columns alive. Level 0 has the artificial basis."""
    size = len(right_side)
    padded_size = size + -size % PADDING_MULTIPLE
    inverse = np.zeros((levels, size, padded_size))
    inverse[0] = np.eye(size, padded_size)
    return Bases(
        right_side=right_side,
        alive=np.full(levels, alive, dtype=np.int64),
        basic=np.full((levels, size), -1, dtype=np.int64),
        inverse=inverse,
        weight=np.ones((levels, size)),
        value=np.tile(right_side, (levels, 1)),
        dual=np.zeros((levels, size + 1)),
        ray=np.zeros(size + 1),
        entering=np.zeros(padded_size),
        overlap=np.zeros(padded_size),
    )


@vectorised
def multiply(columns: Columns, alive: int, by_row: Floats, out: Floats) -> None:
    """Fill `out` with the products of the first `alive` columns and the vector `by_row`."""
    rows = columns.rows
    for start in range(0, alive, BLOCK):
        # Unsigned indices spare Numba's test for negative ones, which would keep the loops from vectorising.
        low = np.uint64(start)
        high = np.uint64(min(start + BLOCK, alive))
        for column in range(low, high):
            out[column] = by_row[rows[0, column]]
        for entry in range(1, columns.depth[start // BLOCK], 3):
            first = rows[entry]
            second = rows[entry + 1]
            third = rows[entry + 2]
            for column in range(low, high):
                out[column] += by_row[first[column]] + by_row[second[column]] + by_row[third[column]]
    for column in range(len(columns.sign)):
        out[column] *= columns.sign[column]


@inner
def compute_reduced_costs(columns: Columns, bases: Bases, level: int) -> None:
    """Fill `columns.reduced` for the columns that are alive at a level, from its dual prices."""
    multiply(columns, bases.alive[level], bases.dual[level], columns.reduced)
    for column in range(bases.alive[level]):
        columns.reduced[column] = columns.cost[column] - columns.reduced[column]


@vectorised
def copy_basis(bases: Bases, source: int, target: int) -> None:
    """Make the level `target` a copy of the level `source`."""
    bases.alive[target] = bases.alive[source]
    for row in range(bases.basic.shape[1]):
        bases.basic[target, row] = bases.basic[source, row]
        bases.dual[target, row] = bases.dual[source, row]
        bases.value[target, row] = bases.value[source, row]
        bases.weight[target, row] = bases.weight[source, row]
        old = bases.inverse[source, row]
        new = bases.inverse[target, row]
        for other in range(len(old)):
            new[other] = old[other]


@vectorised
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    """Add `factor` times `source` to `target`."""
    for index in range(len(source)):
        target[index] += factor * source[index]


@inner
def load_pivot_row(bases: Bases, level: int, row: int, factor: float) -> None:
    """Fill `bases.ray` with `factor` times a row of the inverse."""
    for other in range(bases.basic.shape[1]):
        bases.ray[other] = factor * bases.inverse[level, other, row]


@inner
def load_entering_column(columns: Columns, bases: Bases, level: int, column: int) -> None:
    """Fill `bases.entering` with the product of the inverse and the column at a position."""
    sign = columns.sign[column] if column < len(columns.sign) else 1.0
    for other in range(len(bases.entering)):
        bases.entering[other] = 0.0
    for entry in range(columns.depth[column // BLOCK]):
        if columns.rows[entry, column] < bases.basic.shape[1]:
            add_multiple(bases.entering, sign, bases.inverse[level, columns.rows[entry, column]])


@inner
def pivot(columns: Columns, bases: Bases, level: int, row: int, column: int) -> None:
    """Make the loaded entering column basic in `row`, and update the inverse and the primal values."""
    inverse = bases.inverse[level]
    value = bases.value[level]
    entering = bases.entering
    for other in range(len(value)):
        factor = inverse[other, row] / entering[row]
        if abs(factor) > NEGLIGIBLE_FACTOR:
            add_multiple(inverse[other], -factor, entering)
        inverse[other, row] = factor
    step = value[row] / entering[row]
    add_multiple(value, -step, entering[: len(value)])
    value[row] = step
    bases.basic[level, row] = columns.identity[column]
