"""A matrix in whole numbers, for CP-SAT. The scaling is exact, or it is refused."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from milp_sched.errors import InputError
from milp_sched.solvers.matrix import Floats, Matrix

LIMIT = 2**62 - 1
"""CP-SAT needs every sum to stay within this."""


class WholeRow(NamedTuple):
    columns: list[int]
    coefficients: list[int]
    lower: int
    upper: int


class WholeMatrix(NamedTuple):
    """Variable j is `x[j] / grid[j]`. Minimise `objective`; the true value is `offset + unit * it`."""

    grid: Floats
    domains: list[tuple[int, int]]
    rows: list[WholeRow]
    objective: WholeRow
    unit: Fraction
    offset: Fraction


def refusal(cause: str) -> InputError:
    return InputError(f"CP-SAT cannot take this model exactly: {cause}. Use the solver highs")


@lru_cache(maxsize=1 << 16)
def rational(value: float) -> Fraction:
    """The short decimal or simple fraction that `value` is, but for the noise of a few operations."""
    if abs(round(value, 6) - value) <= 2e-13 + 2e-15 * abs(value):
        return Fraction(round(Fraction(value) * 10**6), 10**6)
    for guess in (
        Fraction(value).limit_denominator(10**4),
        Fraction(round(Fraction(value) * 10**12), 10**12),
    ):
        if abs(guess - value) <= 1e-15 * abs(value):
            return guess
    guess = Fraction(value).limit_denominator(10**10)
    if abs(guess - value) <= 1e-15 * abs(value):
        return guess
    raise refusal(f"the number {value!r} is no short decimal or simple fraction")


def to_whole(matrix: Matrix) -> WholeMatrix:
    grid = np.where(matrix.integer, 1.0, np.nan if matrix.grid is None else matrix.grid)
    if np.isnan(grid).any():
        raise refusal("it has a continuous variable with no known step")
    if not (np.isfinite(matrix.lower).all() and np.isfinite(matrix.upper).all()):
        raise refusal("it has a variable without bounds")
    scaler = _Scaler(matrix, grid)
    starts, columns, values = (
        a.tolist() for a in (matrix.rows.indptr, matrix.rows.indices, matrix.rows.data)
    )
    rows = [
        scaler.row(columns[first:last], values[first:last], lower, upper)[0]
        for first, last, lower, upper in zip(
            starts, starts[1:], matrix.row_lower.tolist(), matrix.row_upper.tolist()
        )
    ]
    sign = -1 if matrix.maximize else 1
    used = np.flatnonzero(matrix.cost)
    objective, scale = scaler.row(used.tolist(), (sign * matrix.cost[used]).tolist(), -math.inf, math.inf)
    return WholeMatrix(grid, scaler.domains, rows, objective, Fraction(sign, scale), rational(matrix.offset))


class _Scaler:
    def __init__(self, matrix: Matrix, grid: Floats) -> None:
        self.steps = grid.tolist()
        self.domains = list(map(_domain, matrix.lower.tolist(), matrix.upper.tolist(), self.steps))
        self.reach = [max(abs(low), abs(high), 1) for low, high in self.domains]

    def row(
        self, columns: list[int], values: list[float], lower: float, upper: float
    ) -> tuple[WholeRow, int]:
        """The row times the least number that makes it whole, and that number."""
        terms = [_term(value, self.steps[column]) for column, value in zip(columns, values)]
        scale = math.lcm(*{denominator for _, denominator in terms})
        whole = [numerator * (scale // denominator) for numerator, denominator in terms]
        reach = sum(abs(value) * self.reach[column] for column, value in zip(columns, whole))
        if reach >= LIMIT:
            raise refusal("in whole numbers its sums would overflow")
        low = -reach if lower == -math.inf else -_floor_times(-lower, scale)
        high = reach if upper == math.inf else _floor_times(upper, scale)
        return WholeRow(columns, whole, max(low, -reach), min(high, reach)), scale


@lru_cache(maxsize=1 << 16)
def _term(value: float, step: float) -> tuple[int, int]:
    return (rational(value) * rational(step)).as_integer_ratio()


@lru_cache(maxsize=1 << 12)
def _domain(lower: float, upper: float, step: float) -> tuple[int, int]:
    return math.ceil(rational(lower) / rational(step)), math.floor(rational(upper) / rational(step))


def _floor_times(value: float, scale: int) -> int:
    numerator, denominator = rational(value).as_integer_ratio()
    return numerator * scale // denominator
