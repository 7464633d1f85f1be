"""A MILP as arrays: the one form that both back ends read."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats = NDArray[np.float64]
FEASIBILITY = 1e-9


@dataclass(frozen=True, kw_only=True)
class Matrix:
    """Optimise `cost @ x + offset` with `row_lower <= rows @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    rows: Any
    """A SciPy CSR array."""
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    offset: float = 0.0
    maximize: bool = False
    step: Fraction | None = None
    """If known, a number of which the optimum is a multiple. Bounds are rounded to it."""
    grid: Floats | None = None
    """For CP-SAT: by column, the step of a continuous variable in some optimal solution."""

    def with_rows(self, rows: Any, lower: ArrayLike, upper: ArrayLike) -> Matrix:
        rows = sparse.csr_array(rows)
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, rows.shape[0])),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, rows.shape[0])),
        )

    def relaxed(self) -> Matrix:
        """The LP relaxation."""
        return replace(self, integer=np.zeros_like(self.integer))

    def value(self, x: Floats) -> float:
        return float(self.cost @ x) + self.offset

    def admits(self, x: Floats) -> bool:
        """Whether `x` is feasible. Both solvers take an infeasible start without complaint."""
        activity = self.rows @ x
        slack = FEASIBILITY + 1e-14 * (abs(self.rows) @ np.abs(x))
        return bool(
            np.all((x >= self.lower - FEASIBILITY) & (x <= self.upper + FEASIBILITY))
            and np.all(np.abs(x - np.rint(x))[self.integer] <= FEASIBILITY)
            and np.all((activity >= self.row_lower - slack) & (activity <= self.row_upper + slack))
        )

    def safe_bound(self, bound: float) -> Fraction | None:
        """A solver's floating-point bound, weakened by its tolerance and then rounded to `step`."""
        if not math.isfinite(bound):
            return None
        sign = -1 if self.maximize else 1
        weakened = sign * Fraction(bound) - Fraction(self.tolerance(bound))
        return sign * (weakened if self.step is None else math.ceil(weakened / self.step) * self.step)

    def tolerance(self, value: float) -> float:
        """How far a solver's objective or bound near `value` may be off."""
        absolute = 1e-5 if self.step is None else min(max(float(self.step) / 10, 1e-7), 1e-4)
        return absolute + 1e-9 * abs(value)


class Outcome(NamedTuple):
    """What a back end found. `bound` may go to `Run.prove` if the matrix covers the whole problem."""

    status: Literal["optimal", "infeasible", "stopped"]
    x: Floats | None
    bound: Fraction | None
