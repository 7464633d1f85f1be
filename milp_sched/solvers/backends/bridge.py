"""From a Pyomo model to a `Matrix`, and the values of its variables there and back."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from milp_sched.errors import InputError
from milp_sched.models.base import Model, grid_step
from milp_sched.solvers.backends.matrix import Floats, Matrix


def _standard_form(model: Model, fixed: list[Any]) -> Any:
    """Fixed variables stay as columns where they can, since Pyomo would fold them in with float noise."""
    write = partial(
        LinearStandardFormCompiler().write,
        model,
        format=StandardFormFormat.MIXED_STANDARD_FORM,
        set_sense=None,
    )
    kept = [v for v in fixed if (grid_step(model, v) if v.is_continuous() else (v.value or 0) % 1 == 0)]
    try:
        for variable in kept:
            variable.unfix()
        return write()
    except ValueError:  # the limit of a range may hold a variable only while that is fixed
        if not kept:
            raise
    finally:
        for variable in kept:
            variable.fix(skip_validation=True)
    return write()


class Bridge:
    """A model compiled once. `matrix` is None if its fixed variables alone make it infeasible.

    Each step of the model's grid is cut into `parts`; with None, no grid is known to hold an optimum.
    """

    def __init__(self, model: Model, step: Fraction | None, parts: int | None = 1) -> None:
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
        self.columns, self.constraints = list(form.columns), [row.constraint for row in form.rows]
        in_matrix = set(map(id, self.columns))
        self._unused = [
            variable for variable in variables if id(variable) not in in_matrix and not variable.fixed
        ]
        for variable in self.columns:
            if not (variable.is_continuous() or variable.is_integer()):
                raise InputError(f"the variable {variable.name} must be continuous, binary or integer")
        sense = np.array([row.bound_type for row in form.rows])
        limits = np.asarray(form.rhs, dtype=float)
        bounds = np.array(
            [(v.value, v.value) if v.fixed else v.bounds for v in self.columns], dtype=float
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

    def load(self, x: Floats) -> None:
        """Put a solution into the model's variables."""
        assert self.matrix is not None
        values = np.where(self.matrix.integer, np.rint(x), x)
        for variable, value in zip(self.columns, values.tolist()):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        for variable in self._unused:
            variable.set_value(variable.lb or min(variable.ub or 0, 0), skip_validation=True)

    def values(self) -> Floats:
        """As the variables stand, with 0 for one that has none."""
        return np.array([variable.value or 0 for variable in self.columns], dtype=float)

    def solution_after(self, write: Callable[[], None]) -> Floats | None:
        """The values that `write` gives the variables, if they are complete and feasible."""
        assert self.matrix is not None
        write()
        fixings_hold = all(variable.value == value for variable, value in self._fixed)
        for variable, value in self._fixed:
            variable.set_value(value, skip_validation=True)
        x = np.array([variable.value for variable in self.columns], dtype=float)
        return x if fixings_hold and self.matrix.admits(x) else None
