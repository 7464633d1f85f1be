"""The schedule in a model that was solved elsewhere."""

from __future__ import annotations

import pyomo.environ as pyo

from milp_sched.errors import InputError
from milp_sched.models.base import Model, grid_step
from milp_sched.problems import get_problem
from milp_sched.problems.format import Row
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.milp import with_best_continuous
from milp_sched.solvers.formulations.origin import origin_of

NOISE = 1e-4
"""In steps. A time that is so near to one is taken for it."""


def rows_of_solution(model: Model) -> list[Row]:
    """With the model's own times. Where a solver's tolerance has bent those, they are worked out again.

    The variables keep their values.
    """
    instance, formulation = origin_of(model)[:2]
    problem, variables = get_problem(instance.problem), list(model.component_data_objects(pyo.Var))
    values = [variable.value for variable in variables]
    if all(variable.value is None for variable in variables if variable.is_binary() and not variable.fixed):
        raise InputError("the model holds no solution; solve it first, and have the solver load its values")

    def read() -> list[Row]:
        for variable in filter(lambda variable: variable.is_continuous(), variables):
            value, step = variable.value or 0, grid_step(model, variable) or 1
            nearest = round(value / step) * step
            variable.set_value(
                round(nearest if abs(nearest - value) < NOISE * step else value, 6), skip_validation=True
            )
        if formulation.read_rows:
            return formulation.read_rows(model, instance)
        return problem.to_rows(instance, formulation.read(model, instance))

    try:
        rows = read()
        if not problem.check(instance, rows).violations or (bridge := Bridge(model, None)).matrix is None:
            return rows
        if (x := with_best_continuous(bridge.matrix, bridge.values())) is None:
            return rows
        bridge.load(x)
        return read()
    finally:
        for variable, value in zip(variables, values):
            variable.set_value(value, skip_validation=True)
