"""A MILP as arrays, which is the one form that all back ends read, and what passes to and from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from milp_sched.models.tolerances import FEASIBILITY
from milp_sched.problems.numbers import Floats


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
    """By column, the step of a continuous variable in some optimal solution; NaN if there is none."""
    on_grid: bool = True
    """If false, `grid` only gives the variables' natural units."""

    def with_rows(self, rows: Any, lower: ArrayLike, upper: ArrayLike) -> Matrix:
        """Return a copy that also has the constraints `lower <= rows @ x <= upper`."""
        rows = sparse.csr_array(rows)
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, rows.shape[0])),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, rows.shape[0])),
        )

    def relaxed(self) -> Matrix:
        """Return the LP relaxation."""
        return replace(self, integer=np.zeros_like(self.integer))

    def with_fixed(self, fixed: NDArray[np.bool_], x: Floats) -> Matrix:
        """Return the matrix of the other columns, with the `fixed` ones at their values in `x`.

        Rows that the bounds of the free columns always satisfy are left out.
        """
        free = ~fixed
        values = np.where(fixed, x, 0)
        shift = self.rows @ values
        rest = replace(
            self,
            cost=self.cost[free],
            offset=self.value(values),
            rows=self.rows[:, free],
            row_lower=self.row_lower - shift,
            row_upper=self.row_upper - shift,
            lower=self.lower[free],
            upper=self.upper[free],
            integer=self.integer[free],
            grid=None if self.grid is None else self.grid[free],
        )
        least, most = rest.activity_range()
        return rest.only_rows((least < rest.row_lower - FEASIBILITY) | (most > rest.row_upper + FEASIBILITY))

    def only_rows(self, kept: NDArray[np.bool_]) -> Matrix:
        """Return the relaxation that has only the `kept` rows."""
        return replace(
            self, rows=self.rows[kept], row_lower=self.row_lower[kept], row_upper=self.row_upper[kept]
        )

    def activity_range(self) -> tuple[Floats, Floats]:
        """Return by row the least and the most that it can be within the bounds of the variables."""
        positive = self.rows.maximum(0)
        negative = self.rows.minimum(0)
        return positive @ self.lower + negative @ self.upper, positive @ self.upper + negative @ self.lower

    def value(self, x: Floats) -> float:
        """Return the objective of a solution."""
        return float(self.cost @ x) + self.offset

    def admits(self, x: Floats, tolerance: float = FEASIBILITY) -> bool:
        """Return whether `x` is feasible. HiGHS and CP-SAT take an infeasible start without complaint."""
        return bool(
            np.all((x >= self.lower - tolerance) & (x <= self.upper + tolerance))
            and np.all(np.abs(x - np.rint(x))[self.integer] <= tolerance)
            and not self.violations(x, tolerance).any()
        )

    def violations(self, x: Floats, tolerance: float = FEASIBILITY) -> Floats:
        """Return by row its excess over the upper limit, which is negative below the lower, or else 0."""
        activity = self.rows @ x
        excess = activity - activity.clip(self.row_lower, self.row_upper)
        return np.where(np.abs(excess) > tolerance + 1e-14 * (abs(self.rows) @ np.abs(x)), excess, 0)

    def rounded(self, bound: Fraction) -> Fraction:
        """Strengthen a valid bound to the next multiple of `step`, since the optimum is such a multiple."""
        if self.step is None:
            return bound
        steps = bound / self.step
        return self.step * (math.floor(steps) if self.maximize else math.ceil(steps))


class Request(NamedTuple):
    """What a back end is asked to solve, which is always a minimisation in scaled numbers."""

    matrix: Matrix
    start: Floats | None = None
    """A warm start, which must be complete and feasible."""
    cutoff: int | None = None
    """The largest objective of interest."""
    options: Mapping[str, Any] = {}
    """Options for HiGHS or for a solver behind Pyomo, under its own names."""
    log: str | None = None
    """The file to which such a solver appends its log."""


class Work(NamedTuple):
    """What a solver has done so far."""

    nodes: int = 0
    lp_iterations: int = 0
    root_bound: float = -math.inf
    """Its dual bound before it began to branch."""


class Answer(NamedTuple):
    """What a back end says. It proves nothing until `trust` has judged it."""

    status: Literal["optimal", "infeasible", "stopped", "failed"]
    x: Floats | None = None
    """The best solution that it found."""
    bound: float = -math.inf
    """A MILP's dual bound."""
    duals: Floats | None = None
    """By row, how an LP's objective changes with the row's limit; for an infeasible LP, a dual ray."""
    by_presolve: bool = False
    """Whether presolve decided it alone."""
    message: str = ""
    """Why it failed."""
    work: Work = Work()
