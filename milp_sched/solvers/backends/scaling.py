"""Put a matrix into whole numbers that a solver can resolve. The scaling is exact, or else it relaxes.

A floating-point solver meets rows only to a tolerance, so its "optimal" can be wrong where two objectives
are close or a big-M is large. On whole numbers of moderate size, a wrong solution misses by at least 1, which
the solver does see. There are two steps:

1. `to_whole` counts each variable in steps of its grid, multiplies each row until its coefficients are whole,
   and divides it by their greatest common divisor. If all of a row's variables are whole, so is its left
   side, and its limit is rounded inwards.
2. `coarsened` divides rows and columns that are still too large by powers of two, which is exact in floating
   point. It then rounds the coefficients, and widens each limit by the most that this can change its row.

Every solution of the given matrix stays a solution, at no greater cost, so a bound on the result holds for
the given one. Within this module the objective is handled as one more row, the last.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from milp_sched.models.tolerances import FEASIBILITY, RELATIVE_NOISE
from milp_sched.solvers.backends.matrix import Floats, Matrix

LARGEST_WHOLE = 2.0**45
"""Above this, noise hides which whole number a float stands for."""
LARGEST_ACTIVITY = 2.0**60
"""The most that the terms of a row may add up to, so that CP-SAT's 64-bit sums cannot overflow."""
MOST_ROW_DECIMALS = 12
"""A coefficient may be the product of two numbers with six decimals, such as a rate and a time."""


class Resolution(NamedTuple):
    """What a solver tells apart. A *term* is a coefficient times the largest value of its variable."""

    row_term: float
    """The largest term of a row."""
    objective_term: float
    """The largest term of the objective."""
    continuous: bool
    """Whether it has continuous variables, which may be counted in larger units."""


class Scaled(NamedTuple):
    """A minimisation in z, where `x = column * z`.

    Every solution x gives a solution z, and its objective is no better than `offset + unit * (cost @ z)`.
    If `exact`, the two are equal, and every solution z gives a solution x.
    """

    matrix: Matrix
    column: Floats
    unit: Fraction
    offset: Fraction
    exact: bool

    def objective(self, scaled: Fraction | float) -> Fraction:
        """Convert an objective from scaled units to the given matrix's."""
        return self.offset + self.unit * Fraction(scaled)

    def scaled(self, objective: Fraction) -> Fraction:
        """Convert an objective from the given matrix's units to scaled ones."""
        return (objective - self.offset) / self.unit


def to_whole(matrix: Matrix) -> Scaled:
    """Return the matrix as a minimisation in whole numbers.

    A row that no factor makes whole is scaled up instead, and widened by more than its rounding noise.
    """
    # Count each variable in steps of its grid, and the objective in its own step.
    grid = np.where(matrix.integer, 1.0, np.nan if matrix.grid is None else matrix.grid)
    on_grid = matrix.integer | (matrix.on_grid & ~np.isnan(grid))
    grid = np.nan_to_num(grid, nan=1.0)
    lower = -_upper_in_steps(-matrix.lower, grid, on_grid)
    upper = _upper_in_steps(matrix.upper, grid, on_grid)
    magnitudes = _magnitudes(lower, upper)
    unit = (-1 if matrix.maximize else 1) * (matrix.step or Fraction(1))
    rows = _with_objective(matrix.rows, matrix.cost / float(unit))
    rows.data *= grid[rows.indices]

    # Multiply each row by its factor, and find the common divisor of its coefficients.
    factor = _whole_factors(rows)
    whole = factor > 0
    largest_term = _by_row(np.maximum, rows, _terms(rows, magnitudes))
    factor[~whole] = _power_of_two(LARGEST_WHOLE / largest_term[~whole])
    rows.data *= _by_entry(rows, factor)
    rows.data = np.where(_by_entry(rows, whole), np.rint(rows.data), rows.data)
    divisor = _by_row(np.gcd, rows, np.where(_by_entry(rows, whole), rows.data, 1).astype(np.int64))
    divisor = np.append(np.maximum(np.abs(divisor[:-1]), 1), 1)

    # Widen each limit by its noise before it is rounded.
    largest = _by_row(np.maximum, rows, np.abs(rows.data))
    noise = np.where(whole, 0, RELATIVE_NOISE * _by_row(np.add, rows, _terms(rows, magnitudes)))
    # A limit may be what is left of larger constants, with their noise: 100.1 - 99.9 is not 0.2.
    cancelled = np.minimum(FEASIBILITY * factor, np.where(whole, 0.25, np.inf))
    discrete = whole & ~_by_row(np.logical_or, rows, ~on_grid[rows.indices])

    def scaled_upper(given: Floats) -> Floats:
        value = np.append(given, 0) * factor
        widened = value + noise + cancelled + 2 * RELATIVE_NOISE * np.maximum(np.abs(value), largest)
        # A whole row of continuous variables keeps its limit, unless that is just short of a whole number.
        continuous = np.where(whole, np.maximum(value, np.floor(widened)), widened)
        return np.where(discrete, np.floor(np.floor(widened) / divisor), continuous / divisor)[:-1]

    rows.data /= _by_entry(rows, divisor)
    scaled = Matrix(
        cost=rows[[-1]].toarray()[0],
        rows=rows[:-1],
        row_lower=-scaled_upper(-matrix.row_lower),
        row_upper=scaled_upper(matrix.row_upper),
        lower=lower,
        upper=upper,
        integer=matrix.integer,
        on_grid=bool(on_grid.all()),
    )

    # Move the objective's constant by the noise in the objective, in the direction that weakens a bound.
    unit /= Fraction(factor[-1])
    offset, offset_error = _offset(matrix)
    offset -= unit * Fraction(noise[-1]) + (offset_error if unit > 0 else -offset_error)
    return Scaled(scaled, grid, unit, offset, exact=bool(whole.all()) and not offset_error)


def coarsened(whole: Scaled, resolution: Resolution) -> Scaled:
    """Return a relaxation with no term above the solver's resolution, or `whole` itself if it has none."""
    # Count a variable with too long a range in larger units. It is then no longer an integer.
    matrix = whole.matrix
    column = np.ones(len(matrix.cost))
    if resolution.continuous:
        column = _power_of_two(np.maximum(1, _magnitudes(matrix.lower, matrix.upper) / resolution.row_term))
    lower = matrix.lower / column
    upper = matrix.upper / column
    integer = matrix.integer & (column == 1)
    rows = _with_objective(matrix.rows, matrix.cost)
    rows.data *= column[rows.indices]

    # Divide each row whose largest term, or whose sum of terms, is too large.
    terms = _terms(rows, _magnitudes(lower, upper))
    most = np.append(np.full(rows.shape[0] - 1, resolution.row_term), resolution.objective_term)
    excess = np.maximum(
        _by_row(np.maximum, rows, terms) / most, _by_row(np.add, rows, terms) / LARGEST_ACTIVITY
    )
    divisor = _power_of_two(np.maximum(1, excess))
    rows.data /= _by_entry(rows, divisor)
    needs_rounding = (divisor > 1) | _by_row(np.logical_or, rows, rows.data != np.rint(rows.data))
    if not needs_rounding.any() and (column == 1).all():
        return whole

    # Each side of such a row is rounded by itself as a "<=" row, so an equation becomes two inequalities.
    precision = np.where(integer | (not resolution.continuous), 1, 1 / resolution.row_term)
    row_lower = matrix.row_lower / divisor[:-1]
    row_upper = matrix.row_upper / divisor[:-1]
    kept = ~needs_rounding[:-1]
    upper_sides = ~kept & (row_upper < np.inf)
    lower_sides = ~kept & (row_lower > -np.inf)
    body = rows[:-1]
    sides = sparse.vstack([body[upper_sides], -body[lower_sides]], format="csr")
    sides, slack = _rounded_down(sides, precision, lower, upper)
    limits = np.ceil(np.append(row_upper[upper_sides], -row_lower[lower_sides]) + slack)

    # Costs are rounded more coarsely, so that they stay far above a solver's tolerance for reduced costs.
    cost, (cost_slack,) = _rounded_down(rows[[-1]], np.maximum(precision, 2.0**-10), lower, upper)
    unit = whole.unit * Fraction(divisor[-1])
    scaled = replace(
        matrix,
        cost=cost.toarray()[0],
        rows=sparse.vstack([body[kept], sides], format="csr"),
        row_lower=np.append(row_lower[kept], np.full(len(limits), -np.inf)),
        row_upper=np.append(row_upper[kept], limits),
        lower=lower,
        upper=upper,
        integer=integer,
    )
    offset = whole.offset - unit * math.ceil(min(cost_slack, 1e30))
    return Scaled(scaled, whole.column * column, unit, offset, exact=False)


def with_objective_limit(matrix: Matrix, limit: int, resolution: Resolution) -> Matrix:
    """Add the row `cost @ z <= limit` to a coarsened matrix, relaxed to what the solver resolves."""
    row = sparse.csr_array(matrix.cost[None])
    largest = _terms(row, _magnitudes(matrix.lower, matrix.upper)).max(initial=0)
    divisor = float(_power_of_two(np.maximum(1, largest / resolution.row_term)))
    precision = np.where(matrix.integer, 1, 1 / resolution.row_term)
    row, slack = _rounded_down(row / divisor, precision, matrix.lower, matrix.upper)
    return matrix.with_rows(row, -np.inf, np.ceil(limit / divisor + slack))


def _rounded_down(rows: Any, precision: Floats, lower: Floats, upper: Floats) -> tuple[Any, Floats]:
    """Round coefficients to their column's `precision`. Also return the most by which each row can grow.

    A coefficient is rounded down if its variable has a lower bound, and up otherwise. So the change of its
    term is greatest at that lower bound, or else at the upper one.
    """
    rows = rows.copy()
    columns = rows.indices
    step = precision[columns]
    has_lower = np.isfinite(lower[columns])
    rounded = np.where(has_lower, np.floor(rows.data / step), np.ceil(rows.data / step)) * step
    change = rounded - rows.data
    worst_value = np.where(has_lower, lower[columns], upper[columns])
    growth = change * np.where(change == 0, 0, worst_value)
    slack = _by_row(np.add, rows, growth) + 1e-9 * _by_row(np.add, rows, np.abs(growth))
    rows.data = rounded
    rows.eliminate_zeros()
    return rows, slack


def _whole_factors(rows: Any) -> Floats:
    """Return for each row a power of ten, or else a common denominator, that makes it whole; 0 if none."""
    factor = np.zeros(rows.shape[0])
    left = np.arange(rows.shape[0])
    for decimals in range(MOST_ROW_DECIMALS + 1):
        part = rows[left] if decimals else rows
        size = np.abs(part.data) * 10.0**decimals
        misfit = (np.abs(size - np.rint(size)) > RELATIVE_NOISE * size) | (size > LARGEST_WHOLE)
        failed = _by_row(np.logical_or, part, misfit)
        factor[left[~failed]] = 10.0**decimals
        left = left[failed]
        if not len(left):
            break
    for row in left.tolist():
        factor[row] = _common_denominator(rows.data[rows.indptr[row] : rows.indptr[row + 1]])
    return factor


def _common_denominator(values: Floats) -> int:
    """Return the least common denominator of simple fractions, or 0 if there is no small one."""
    common = 1
    largest = float(np.abs(values).max())
    for value in values.tolist():
        fraction = simple_fraction(value)
        if fraction is None:
            return 0
        common = math.lcm(common, fraction.denominator)
        if common * largest > 2**32:
            return 0
    return common


@lru_cache(maxsize=1 << 16)
def simple_fraction(value: float) -> Fraction | None:
    """Return the fraction with a denominator of up to a million that `value` is but for noise, or None."""
    guess = Fraction(value).limit_denominator(10**6)
    return guess if abs(guess - Fraction(value)) <= RELATIVE_NOISE * abs(value) else None


def _offset(matrix: Matrix) -> tuple[Fraction, Fraction]:
    """Return the objective's constant, and how far it may be off. Near a step it is taken to be that step."""
    given = Fraction(matrix.offset)
    step = matrix.step or Fraction(1)
    error = 100 * Fraction(RELATIVE_NOISE) * abs(given)
    nearest = round(given / step) * step
    return (nearest, Fraction(0)) if abs(nearest - given) <= error < step / 2 else (given, error)


def _with_objective(rows: Any, cost: Floats) -> Any:
    """Return a copy of the rows, with the costs as their last row."""
    joined = sparse.vstack([rows, sparse.csr_array(cost[None])], format="csr", dtype=float)
    joined.eliminate_zeros()
    return joined


def _upper_in_steps(limits: Floats, grid: Floats, whole: NDArray[np.bool_]) -> Floats:
    """Return upper bounds in steps of the grid: past any noise, and rounded down for `whole` variables."""
    steps = limits / grid
    noise = RELATIVE_NOISE * np.abs(np.nan_to_num(steps, posinf=0, neginf=0)) + np.minimum(
        FEASIBILITY / grid, 0.25
    )
    return np.where(whole, np.floor(steps + noise), np.maximum(steps, np.floor(steps + noise)))


def _magnitudes(lower: Floats, upper: Floats) -> Floats:
    """Return for each column the size of its largest finite bound, and at least 1."""
    return np.nan_to_num(np.abs([lower, upper]), posinf=1).max(axis=0, initial=1)


def _terms(rows: Any, magnitudes: Floats) -> Floats:
    """Return for each entry the size of its coefficient times the magnitude of its variable."""
    return np.abs(rows.data) * magnitudes[rows.indices]


def _power_of_two(values: Floats) -> Floats:
    """Round each value up to a power of two."""
    return np.ldexp(1.0, np.ceil(np.log2(values)).astype(int))


def _by_entry(rows: Any, by_row: NDArray[Any]) -> NDArray[Any]:
    """Repeat each row's value for each of its entries."""
    return np.repeat(by_row, np.diff(rows.indptr))


def _by_row(combine: np.ufunc, rows: Any, by_entry: NDArray[Any]) -> NDArray[Any]:
    """Combine the entries of each row into one value, which is 0 for an empty row."""
    result = np.zeros(rows.shape[0], dtype=by_entry.dtype)
    filled = np.diff(rows.indptr) > 0
    result[filled] = combine.reduceat(by_entry, rows.indptr[:-1][filled])
    return result
