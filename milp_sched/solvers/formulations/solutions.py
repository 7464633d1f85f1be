"""Read the schedule from a model that a user solved through Pyomo, with a solver of their own.

Such a solver leaves times like 11.9999998, and its tolerance on a binary times a big-M can make two jobs
overlap. So times are first rounded to their step. If the checker still finds fault, the integer variables are
fixed and the times are found again by an LP.
"""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from milp_sched.errors import InputError
from milp_sched.models.base import Model, grid_step
from milp_sched.models.noise import DECIMALS
from milp_sched.problems import get_problem
from milp_sched.problems.format import Row
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.milp import with_best_continuous
from milp_sched.solvers.formulations.origin import origin_of

SNAP_DISTANCE = 1e-4
"""A time that misses a multiple of its step by less than this share of the step is rounded to it."""


def rows_of_solution(model: Model) -> list[Row]:
    """Return the schedule's rows, with the model's own times. The variables keep their values.

    Raises:
        InputError: If the model holds no solution.
    """
    instance, formulation = origin_of(model)[:2]
    problem = get_problem(instance.problem)
    variables = list(model.component_data_objects(pyo.Var))
    values = [variable.value for variable in variables]
    if all(variable.value is None for variable in variables if variable.is_binary() and not variable.fixed):
        raise InputError("the model holds no solution; solve it first, and have the solver load its values")

    def read() -> list[Row]:
        for variable in variables:
            if variable.is_continuous():
                _snap(variable, grid_step(model, variable) or 1)
        if formulation.read_rows:
            return formulation.read_rows(model, instance)
        return problem.to_rows(instance, formulation.read(model, instance))

    try:
        rows = read()
        if not problem.check(instance, rows).violations:
            return rows
        bridge = Bridge(model, step=None)
        x = None if bridge.matrix is None else with_best_continuous(bridge.matrix, bridge.values())
        if x is None:
            return rows
        bridge.load(x)
        return read()
    finally:
        for variable, value in zip(variables, values):
            variable.set_value(value, skip_validation=True)


def _snap(variable: Any, step: float) -> None:
    """Round a variable to a multiple of its step if it is near one, and in any case to a time's decimals."""
    value = variable.value or 0
    nearest = round(value / step) * step
    if abs(nearest - value) < SNAP_DISTANCE * step:
        value = nearest
    variable.set_value(round(value, DECIMALS), skip_validation=True)
