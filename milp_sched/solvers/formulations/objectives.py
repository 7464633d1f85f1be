"""An objective that a user has put in place of the problem's. Within the package it is always minimised.

A proof needs three facts about it: whether it is regular, so that no time gains by being later; its step, to
which bounds are rounded; and a bound on the solutions that the model's horizon cuts off.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from milp_sched.errors import InputError
from milp_sched.models.base import Model, Timing, grid_step
from milp_sched.problems.numbers import MICRO
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.scaling import simple_fraction
from milp_sched.solvers.formulations.lags import changed_rows

LARGEST_VALUE = 1e12
"""Beyond the horizon, no variable is taken to be larger."""


def the_objective(model: Model) -> Any:
    """Return the model's one active objective. Raises `InputError` if it has none, or several."""
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        names = ", ".join(objective.name for objective in active) or "none"
        raise InputError(f"the model must have one active objective, but has {names}; deactivate the others")
    return active[0]


class OwnObjective:
    """A user's linear objective.

    Attributes:
        sign: 1 if the user minimises, and -1 if the user maximises.
        terms: Each variable with its coefficient in the minimised objective.
    """

    def __init__(self, model: Model) -> None:
        objective = the_objective(model)
        form = generate_standard_repn(objective.expr, quadratic=False)
        if not form.is_linear():
            raise InputError(f"the model must be linear, and the objective {objective.name} is not")
        self.model = model
        self.constant = float(form.constant)
        self.sign = -1 if objective.sense == pyo.maximize else 1
        self.terms = [
            (v, self.sign * float(factor)) for v, factor in zip(form.linear_vars, form.linear_coefs) if factor
        ]

    def is_regular(self, timing: Timing) -> bool:
        """Return whether no time gains by being later, so that the earliest solution stays optimal."""
        times = [(v.parent_component().name, factor) for v, factor in self.terms if v.is_continuous()]
        return all(factor > 0 and name not in timing.gaps for name, factor in times)

    def step(self, parts: int | None) -> Fraction | None:
        """Return a number of which the optimum is a multiple, if the grid's steps are cut into `parts`.

        It is the greatest common divisor of the constant, and of each coefficient times its variable's step.
        The result is None if one of those is unknown, or is no simple fraction.
        """
        constant = simple_fraction(self.constant)
        if constant is None:
            return None
        sizes = [constant]
        for variable, factor in self.terms:
            size = simple_fraction(factor)
            if size is None:
                return None
            if variable.is_continuous():
                grid = simple_fraction(grid_step(self.model, variable) or 0)
                if not grid or not parts:
                    return None
                size *= grid / parts
            sizes.append(size)
        denominator = math.lcm(*(size.denominator for size in sizes))
        if denominator > MICRO**2:
            return None
        return Fraction(math.gcd(*(int(size * denominator) for size in sizes)), denominator) or Fraction(1)

    def minimised(self, matrix: Matrix) -> Matrix:
        """Return the model's matrix as a minimisation."""
        return replace(matrix, cost=self.sign * matrix.cost, offset=self.sign * matrix.offset, maximize=False)

    def least_beyond(self, bridge: Bridge, timing: Timing, horizon: Fraction) -> Fraction | float | None:
        """Return a lower bound on the solutions that the horizon cuts off, or None if there are none.

        In such a solution a job's end, or a time that the user's rows or objective name, is past the horizon:
        the model's other times can always be chosen within it. So for each of those this solves the LP

            minimise the objective, subject to the user's rows and that time >= horizon,

        with no upper bound on any time. It leaves out rows, so it is a relaxation.
        """
        if (matrix := bridge.matrix) is None:
            return -math.inf
        changed = set(map(id, changed_rows(self.model, timing)))
        own = np.array([id(row) in changed for row in bridge.constraints], dtype=bool)
        names = [variable.parent_component().name for variable in bridge.columns]
        is_time = np.array([grid_step(self.model, v) is not None and not v.fixed for v in bridge.columns])
        is_named = (matrix.cost != 0) | (abs(matrix.rows[own]).sum(axis=0) > 0)
        upper = np.where(is_time, np.inf, matrix.upper)
        lp = replace(
            matrix.relaxed(),
            rows=matrix.rows[own],
            row_lower=matrix.row_lower[own],
            row_upper=matrix.row_upper[own],
            upper=upper,
        )
        least: list[float] = []
        for column in np.flatnonzero(is_time & (is_named | (np.array(names) == timing.ends))):
            late = replace(lp, lower=np.where(np.arange(len(upper)) == column, float(horizon), lp.lower))
            capped = replace(late, lower=late.lower.clip(-LARGEST_VALUE), upper=upper.clip(max=LARGEST_VALUE))
            answer = trust.verified(
                capped, LiveHighs(late, options={"presolve": "off"}).solve(math.inf, None)
            )
            if answer.status != "infeasible":
                least.append(answer.bound if answer.status == "optimal" else -math.inf)
            if least and least[-1] == -math.inf:
                return -math.inf
        return Fraction(min(least)) if least else None
