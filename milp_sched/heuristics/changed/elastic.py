"""An elastic form of a matrix, which a point that breaks some rows satisfies (Chinneck, 2008, chapter 6).

Each broken row gets a variable from 0 to 1: the share of its present violation that is left. So no row can
get worse, a row that holds stays hard, and a cost on those shares pulls towards feasibility. A broken bound,
such as a variable that the user has fixed, is first restated as a row.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import MICRO, Floats, Ints
from milp_sched.solvers.backends.matrix import Matrix

TOLERANCE = 5e-7
"""A row that is missed by less counts as met. It is half of a time's last decimal."""
SHARE_STEP = 0.05
"""The step of the shares for CP-SAT, which has no continuous variables."""


class Breaches(NamedTuple):
    """What a point breaks."""

    matrix: Matrix
    """The same matrix, but with a row at the end for each broken bound, which is widened to the point."""
    rows: Ints
    """Its broken rows."""
    excess: Floats
    """By broken row, how far it is above its upper limit, or less than 0 below its lower."""
    columns: Ints
    """The column of each added row."""


def breaches_of(matrix: Matrix, x: Floats) -> Breaches:
    """Find the rows and bounds that `x` breaks."""
    columns = np.flatnonzero((x < matrix.lower - TOLERANCE) | (x > matrix.upper + TOLERANCE))
    if len(columns):
        bounds = sparse.eye_array(len(x), format="csr")[columns]
        matrix = matrix.with_rows(bounds, matrix.lower[columns], matrix.upper[columns])
        matrix = replace(matrix, lower=np.minimum(matrix.lower, x), upper=np.maximum(matrix.upper, x))
    excess = matrix.violations(x, TOLERANCE)
    rows = np.flatnonzero(excess)
    return Breaches(matrix, rows, excess[rows], columns)


def elastic(breaches: Breaches, cost: Floats, penalty: float) -> Matrix:
    """Return the elastic matrix, with the shares as its last columns. Each costs `penalty`."""
    matrix = breaches.matrix
    count = len(breaches.rows)
    excess = np.sign(breaches.excess) * np.ceil(np.abs(breaches.excess) * MICRO - 1e-3) / MICRO
    shares = sparse.csr_array(
        (-excess, (breaches.rows, np.arange(count))), shape=(matrix.rows.shape[0], count)
    )
    return replace(
        matrix,
        cost=np.append(cost, np.full(count, penalty)),
        offset=0.0,
        maximize=False,
        rows=sparse.hstack([matrix.rows, shares], format="csr"),
        lower=np.append(matrix.lower, np.zeros(count)),
        upper=np.append(matrix.upper, np.ones(count)),
        integer=np.append(matrix.integer, np.zeros(count, dtype=bool)),
        grid=None if matrix.grid is None else np.append(matrix.grid, np.full(count, SHARE_STEP)),
    )
