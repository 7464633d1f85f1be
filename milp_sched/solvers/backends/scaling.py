"""A matrix in whole numbers that a solver can resolve. The scaling is exact, or else it relaxes.

`to_whole` counts each variable in steps of its grid and multiplies each row until it is whole.
`coarsened` then divides what is too large by powers of two, and rounds so that no solution is lost.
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
LARGEST_SUM = 2.0**60
MOST_DECIMALS = 12


class Resolution(NamedTuple):
    """What a solver tells apart. A *term* is a coefficient times the largest value of its variable."""

    row_term: float
    objective_term: float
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
        return self.offset + self.unit * Fraction(scaled)

    def scaled(self, objective: Fraction) -> Fraction:
        return (objective - self.offset) / self.unit


def to_whole(matrix: Matrix) -> Scaled:
    """A row with no whole form is scaled up instead, and widened by more than its noise."""
    grid = np.where(matrix.integer, 1.0, np.nan if matrix.grid is None else matrix.grid)
    on_grid = matrix.integer | (matrix.on_grid & ~np.isnan(grid))
    grid = np.nan_to_num(grid, nan=1.0)
    lower, upper = _in_steps(-matrix.lower, grid, on_grid), _in_steps(matrix.upper, grid, on_grid)
    reach = _reach(-lower, upper)
    unit = (-1 if matrix.maximize else 1) * (matrix.step or Fraction(1))
    rows = _with_objective(matrix.rows, matrix.cost / float(unit))
    rows.data *= grid[rows.indices]
    factor = _whole_factors(rows)
    whole = factor > 0
    factor[~whole] = _power_of_two(LARGEST_WHOLE / _by_row(np.maximum, rows, _terms(rows, reach))[~whole])
    rows.data *= _by_entry(rows, factor)
    rows.data = np.where(_by_entry(rows, whole), np.rint(rows.data), rows.data)
    divisor = _by_row(np.gcd, rows, np.where(_by_entry(rows, whole), rows.data, 1).astype(np.int64))
    divisor = np.append(np.maximum(np.abs(divisor[:-1]), 1), 1)
    largest = _by_row(np.maximum, rows, np.abs(rows.data))
    noise = np.where(whole, 0, RELATIVE_NOISE * _by_row(np.add, rows, _terms(rows, reach)))
    # A limit may be what is left of larger constants, with their noise: 100.1 - 99.9 is not 0.2.
    cancelled = np.minimum(FEASIBILITY * factor, np.where(whole, 0.25, np.inf))
    discrete = whole & ~_by_row(np.logical_or, rows, ~on_grid[rows.indices])

    def limit(given: Floats) -> Floats:
        value = np.append(given, 0) * factor
        widened = value + noise + cancelled + 2 * RELATIVE_NOISE * np.maximum(np.abs(value), largest)
        # A whole row of continuous variables keeps its limit, unless that is just short of a whole number.
        continuous = np.where(whole, np.maximum(value, np.floor(widened)), widened)
        return np.where(discrete, np.floor(np.floor(widened) / divisor), continuous / divisor)

    row_lower, row_upper = -limit(-matrix.row_lower), limit(matrix.row_upper)
    rows.data /= _by_entry(rows, divisor)
    unit /= Fraction(factor[-1])
    offset, offset_error = _offset(matrix)
    scaled = Matrix(
        cost=rows[[-1]].toarray()[0],
        rows=rows[:-1],
        row_lower=row_lower[:-1],
        row_upper=row_upper[:-1],
        lower=-lower,
        upper=upper,
        integer=matrix.integer,
        on_grid=bool(on_grid.all()),
    )
    offset -= unit * Fraction(noise[-1]) + (offset_error if unit > 0 else -offset_error)
    return Scaled(scaled, grid, unit, offset, bool(whole.all()) and not offset_error)


def coarsened(whole: Scaled, resolution: Resolution) -> Scaled:
    """With no term above what the solver resolves. Rounding splits an equation into two inequalities."""
    matrix = whole.matrix
    column = np.ones(len(matrix.cost))
    if resolution.continuous:
        column = _power_of_two(np.maximum(1, _reach(matrix.lower, matrix.upper) / resolution.row_term))
    lower, upper, integer = matrix.lower / column, matrix.upper / column, matrix.integer & (column == 1)
    rows = _with_objective(matrix.rows, matrix.cost)
    rows.data *= column[rows.indices]
    terms = _terms(rows, _reach(lower, upper))
    most = np.append(np.full(rows.shape[0] - 1, resolution.row_term), resolution.objective_term)
    excess = np.maximum(_by_row(np.maximum, rows, terms) / most, _by_row(np.add, rows, terms) / LARGEST_SUM)
    divisor = _power_of_two(np.maximum(1, excess))
    rows.data /= _by_entry(rows, divisor)
    rough = (divisor > 1) | _by_row(np.logical_or, rows, rows.data != np.rint(rows.data))
    if not rough.any() and (column == 1).all():
        return whole
    precision = np.where(integer | (not resolution.continuous), 1, 1 / resolution.row_term)
    row_lower, row_upper = matrix.row_lower / divisor[:-1], matrix.row_upper / divisor[:-1]
    kept, below, above = ~rough[:-1], rough[:-1] & (row_upper < np.inf), rough[:-1] & (row_lower > -np.inf)
    body = rows[:-1]
    sides = sparse.vstack([body[below], -body[above]], format="csr")
    sides, slack = _rounded_down(sides, precision, lower, upper)
    limits = np.ceil(np.append(row_upper[below], -row_lower[above]) + slack)
    # Costs stay far above a solver's tolerance for reduced costs.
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
    return Scaled(scaled, whole.column * column, unit, offset, False)


def with_objective_limit(matrix: Matrix, limit: int, resolution: Resolution) -> Matrix:
    """A coarsened matrix with the row `cost @ z <= limit`, itself rounded to what the solver resolves."""
    row = sparse.csr_array(matrix.cost[None])
    largest = _terms(row, _reach(matrix.lower, matrix.upper)).max(initial=0)
    divisor = float(_power_of_two(np.maximum(1, largest / resolution.row_term)))
    precision = np.where(matrix.integer, 1, 1 / resolution.row_term)
    row, slack = _rounded_down(row / divisor, precision, matrix.lower, matrix.upper)
    return matrix.with_rows(row, -np.inf, np.ceil(limit / divisor + slack))


def _rounded_down(rows: Any, precision: Floats, lower: Floats, upper: Floats) -> tuple[Any, Floats]:
    """Rows in multiples of each column's `precision`, and the most by which each exceeds the given one."""
    rows, step, columns = rows.copy(), precision[rows.indices], rows.indices
    from_below = np.isfinite(lower[columns])
    rounded = np.where(from_below, np.floor(rows.data / step), np.ceil(rows.data / step)) * step
    change, end = rounded - rows.data, np.where(from_below, lower[columns], upper[columns])
    gain = change * np.where(change == 0, 0, end)
    slack = _by_row(np.add, rows, gain) + 1e-9 * _by_row(np.add, rows, np.abs(gain))
    rows.data = rounded
    rows.eliminate_zeros()
    return rows, slack


def _whole_factors(rows: Any) -> Floats:
    """By row, a number that makes it whole, or 0: a power of ten, or else a common denominator."""
    factor, left = np.zeros(rows.shape[0]), np.arange(rows.shape[0])
    for decimals in range(MOST_DECIMALS + 1):
        part = rows[left] if decimals else rows
        size = np.abs(part.data) * 10.0**decimals
        misfit = (np.abs(size - np.rint(size)) > RELATIVE_NOISE * size) | (size > LARGEST_WHOLE)
        failed = _by_row(np.logical_or, part, misfit)
        factor[left[~failed]], left = 10.0**decimals, left[failed]
        if not len(left):
            break
    for row in left.tolist():
        factor[row] = _common_denominator(rows.data[rows.indptr[row] : rows.indptr[row + 1]])
    return factor


def _common_denominator(values: Floats) -> int:
    common, largest = 1, float(np.abs(values).max())
    for value in values.tolist():
        fraction = simple_fraction(value)
        if fraction is None or (common := math.lcm(common, fraction.denominator)) * largest > 2**32:
            return 0
    return common


@lru_cache(maxsize=1 << 16)
def simple_fraction(value: float) -> Fraction | None:
    """The fraction with a denominator of up to a million that `value` is, but for noise."""
    guess = Fraction(value).limit_denominator(10**6)
    return guess if abs(guess - Fraction(value)) <= RELATIVE_NOISE * abs(value) else None


def _offset(matrix: Matrix) -> tuple[Fraction, Fraction]:
    """The objective's constant, and how far it may be off."""
    given, step = Fraction(matrix.offset), matrix.step or Fraction(1)
    error, nearest = 100 * Fraction(RELATIVE_NOISE) * abs(given), round(given / step) * step
    return (nearest, Fraction(0)) if abs(nearest - given) <= error < step / 2 else (given, error)


def _with_objective(rows: Any, cost: Floats) -> Any:
    joined = sparse.vstack([rows, sparse.csr_array(cost[None])], format="csr", dtype=float)
    joined.eliminate_zeros()
    return joined


def _in_steps(limits: Floats, grid: Floats, whole: NDArray[np.bool_]) -> Floats:
    steps = limits / grid
    noise = RELATIVE_NOISE * np.abs(np.nan_to_num(steps, posinf=0, neginf=0)) + np.minimum(
        FEASIBILITY / grid, 0.25
    )
    return np.where(whole, np.floor(steps + noise), np.maximum(steps, np.floor(steps + noise)))


def _reach(lower: Floats, upper: Floats) -> Floats:
    """By column, the size of its largest finite bound, and at least 1."""
    return np.nan_to_num(np.abs([lower, upper]), posinf=1).max(axis=0, initial=1)


def _terms(rows: Any, reach: Floats) -> Floats:
    return np.abs(rows.data) * reach[rows.indices]


def _power_of_two(values: Floats) -> Floats:
    return np.ldexp(1.0, np.ceil(np.log2(values)).astype(int))


def _by_entry(rows: Any, by_row: NDArray[Any]) -> NDArray[Any]:
    return np.repeat(by_row, np.diff(rows.indptr))


def _by_row(combine: np.ufunc, rows: Any, by_entry: NDArray[Any]) -> NDArray[Any]:
    """The entries of each row combined; 0 for an empty row."""
    result, filled = np.zeros(rows.shape[0], dtype=by_entry.dtype), np.diff(rows.indptr) > 0
    result[filled] = combine.reduceat(by_entry, rows.indptr[:-1][filled])
    return result
