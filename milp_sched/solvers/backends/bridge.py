"""The bridge from a Pyomo model to a `Matrix`.

Pyomo's standard-form compiler turns the model into sparse arrays. The bridge adds what a proof in whole
numbers needs. That is each variable's *grid*, a number of which its value in some optimum is a multiple, such
as 0.25 for times in quarter hours, or NaN if none is known. It is also the *step*, the same for the
objective. Numbers are read as they were meant, so that a limit of 100.1 - 99.9 is 0.2 and not a hair less
(`models/noise.py`). The bridge remembers which variable each column stands for, so that a solver's solution
can be put into the model, and a schedule that was written into the model can be taken out as a warm start.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from milp_sched.errors import InputError
from milp_sched.models.base import Model, grid_step
from milp_sched.models.noise import (
    bounds_as_meant,
    constant_rows_that_hold,
    deactivated,
    equal_but_for_noise,
    limit_as_meant,
)
from milp_sched.solvers.backends.matrix import Floats, Matrix


class Bridge:
    """A Pyomo model, compiled once.

    Args:
        model: A linear model with one active objective.
        step: A number of which the optimum is a multiple, or None if none is known.
        parts: By how much each continuous variable's grid is divided, as when a user's rule has finer times.
            None says that no grid is known to hold an optimum. The grids then serve only for scaling.
        user_rows: The rows that a user wrote, whose limits may carry the noise of large constants.

    Attributes:
        matrix: The model as arrays. It is None if a row with no free variable is false, so that the model
            is infeasible. The other attributes then do not exist.
        columns: The variable of each column.
        column_of: The column of each variable, by its `id`.
        constraints: The Pyomo constraint of each row. A range has two rows.

    Raises:
        InputError: If the model is not linear, or a variable's domain has gaps.
    """

    def __init__(
        self, model: Model, step: Fraction | None, parts: int | None = 1, user_rows: Iterable[Any] = ()
    ) -> None:
        self.model = model
        self.matrix: Matrix | None = None
        variables = list(model.component_data_objects(pyo.Var))
        self._fixed = [(variable, variable.value) for variable in variables if variable.fixed]
        try:
            form = _standard_form(model, [variable for variable, _ in self._fixed])
        except InfeasibleConstraintException:
            return
        except ValueError as error:
            raise InputError(f"the model must be linear: {error}") from error
        self.columns = list(form.columns)
        self.constraints = [row.constraint for row in form.rows]
        self.column_of = {id(variable): column for column, variable in enumerate(self.columns)}
        self._unused = [
            variable for variable in variables if id(variable) not in self.column_of and not variable.fixed
        ]
        for variable in self.columns:
            if not (variable.is_continuous() or variable.is_integer()):
                raise InputError(f"the variable {variable.name} must be continuous, binary or integer")

        # Pyomo marks a lower limit with -1, an equation with 0 and an upper limit with 1.
        sense = np.array([row.bound_type for row in form.rows])
        limits = self._limits(form, user_rows)
        bounds = np.array(
            [(v.value, v.value) if v.fixed else bounds_as_meant(v) for v in self.columns], dtype=float
        ).reshape(-1, 2)
        integer = np.array([not variable.is_continuous() for variable in self.columns], dtype=bool)
        grid = [
            1 if whole else (grid_step(model, variable) or np.nan) / (parts or 1)
            for variable, whole in zip(self.columns, integer)
        ]
        self.matrix = Matrix(
            cost=form.c.toarray()[0].astype(float),
            offset=float(form.c_offset[0]),
            maximize=form.objectives[0].sense == pyo.maximize,
            rows=sparse.csr_array(form.A, dtype=float),
            row_lower=np.where(sense <= 0, limits, -np.inf),
            row_upper=np.where(sense >= 0, limits, np.inf),
            lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            integer=integer,
            grid=np.array(grid, dtype=float),
            step=step,
            on_grid=parts is not None,
        )

    def append(self, constraints: Iterable[Any]) -> None:
        """Add linear constraints to the matrix, whose free variables must all be columns already."""
        assert self.matrix is not None
        constraints = list(constraints)
        rows = sparse.dok_array((len(constraints), len(self.columns)))
        limits = np.tile([-np.inf, np.inf], (len(constraints), 1))
        for index, row in enumerate(constraints):
            body = generate_standard_repn(row.body)
            for variable, factor in zip(body.linear_vars, body.linear_coefs):
                rows[index, self.column_of[id(variable)]] = factor
            for side, limit in enumerate((row.lb, row.ub)):
                if limit is not None:
                    limits[index, side] = limit_as_meant(row, limit - body.constant)
        self.constraints += constraints
        self.matrix = self.matrix.with_rows(rows, *limits.T)

    def load(self, x: Floats, fractional: bool = False) -> None:
        """Put a solution into the model's variables. One that is in no row gets a value within its bounds.

        Integer variables are rounded, unless the solution is meant to be `fractional`.
        """
        assert self.matrix is not None
        values = x if fractional else np.where(self.matrix.integer, np.rint(x), x)
        for variable, value in zip(self.columns, values.tolist()):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        for variable in self._unused:
            lower, upper = variable.bounds
            value = 0
            if lower is not None and lower > 0:
                value = math.ceil(lower) if variable.is_integer() else lower
            elif upper is not None and upper < 0:
                value = math.floor(upper) if variable.is_integer() else upper
            variable.set_value(value, skip_validation=True)

    @contextmanager
    def overriding(self, x: Floats) -> Iterator[None]:
        """Do as `load`, but let `x` override the fixed variables too for the length of a `with` block.

        This lets a schedule be read out of values that break a user's fixing, so that it can be repaired.
        """
        self.load(x)
        try:
            for variable, _ in self._fixed:
                if (column := self.column_of.get(id(variable))) is not None:
                    variable.set_value(float(x[column]), skip_validation=True)
            yield
        finally:
            for variable, value in self._fixed:
                variable.set_value(value, skip_validation=True)

    def values(self) -> Floats:
        """Return the present value of each column's variable, with 0 for one that has none."""
        return np.array([variable.value or 0 for variable in self.columns], dtype=float)

    def solution_after(self, write: Callable[[], None]) -> Floats | None:
        """Call `write`, which sets the model's variables, and return their values by column.

        The result is None if a variable has no value at all, or the values break a row or a fixing. Fixed
        variables get their own values back either way.
        """
        assert self.matrix is not None
        x, fixings_hold = self._written(write)
        return x if fixings_hold and self.matrix.admits(x) else None

    def values_after(self, write: Callable[[], None]) -> Floats:
        """Do as `solution_after`, but return the values whatever they break."""
        return self._written(write)[0]

    def _written(self, write: Callable[[], None]) -> tuple[Floats, bool]:
        """Return the values after `write`, and whether it left the fixed variables as they were."""
        write()
        x = np.array([variable.value for variable in self.columns], dtype=float)
        fixings_hold = all(
            value is None or equal_but_for_noise(variable.value, value) for variable, value in self._fixed
        )
        for variable, value in self._fixed:
            variable.set_value(value, skip_validation=True)
        return x, fixings_hold

    def _limits(self, form: Any, user_rows: Iterable[Any]) -> Floats:
        """Return the right-hand side of each row, without the noise of a user's large constants."""
        limits = np.array(form.rhs, dtype=float)
        if noisy := set(map(id, user_rows)):
            for index, row in enumerate(self.constraints):
                if id(row) in noisy:
                    limits[index] = limit_as_meant(row, float(limits[index]))
        return limits


def _standard_form(model: Model, fixed: list[Any]) -> Any:
    """Compile the model, with its fixed variables as columns where that is possible.

    Pyomo would add them to the rows' limits in floating point. As columns, `scaling` can turn them into whole
    numbers with no rounding. That needs a grid, so a fixed variable without one is left to Pyomo.
    """

    def has_grid(variable: Any) -> bool:
        return (
            bool(grid_step(model, variable)) if variable.is_continuous() else (variable.value or 0) % 1 == 0
        )

    kept = list(filter(has_grid, fixed))
    try:
        for variable in kept:
            variable.unfix()
        return _compile(model)
    except ValueError:
        # A product of variables, or a range with a variable limit, is linear only while they are fixed.
        if not kept:
            raise
    finally:
        for variable in kept:
            variable.fix(skip_validation=True)
    return _compile(model)


def _compile(model: Model) -> Any:
    """Run Pyomo's compiler. It refuses a constant row that is false by any amount, so noise is set aside."""

    def write() -> Any:
        compiler = LinearStandardFormCompiler()
        return compiler.write(model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None)

    try:
        return write()
    except InfeasibleConstraintException:
        with deactivated(constant_rows_that_hold(model)):
            return write()
