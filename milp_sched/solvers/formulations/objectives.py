"""An objective that a user has put in place of the problem's. Within the package it is always minimised."""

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
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        names = ", ".join(objective.name for objective in active) or "none"
        raise InputError(f"the model must have one active objective, but has {names}; deactivate the others")
    return active[0]


class OwnObjective:
    def __init__(self, model: Model) -> None:
        objective = the_objective(model)
        form = generate_standard_repn(objective.expr, quadratic=False)
        if not form.is_linear():
            raise InputError(f"the model must be linear, and the objective {objective.name} is not")
        self.model, self.constant = model, float(form.constant)
        self.sign = -1 if objective.sense == pyo.maximize else 1
        self.terms = [
            (v, self.sign * float(factor)) for v, factor in zip(form.linear_vars, form.linear_coefs) if factor
        ]

    def is_regular(self, timing: Timing) -> bool:
        """Whether no time gains by being later, so that the earliest solution stays optimal."""
        times = [(v.parent_component().name, factor) for v, factor in self.terms if v.is_continuous()]
        return all(factor > 0 and name not in timing.gaps for name, factor in times)

    def step(self, parts: int | None) -> Fraction | None:
        """A number of which the optimum is a multiple, if each step of the grid has so many `parts`."""
        sizes = [simple_fraction(self.constant)]
        for variable, factor in self.terms:
            grid = grid_step(self.model, variable) if variable.is_continuous() else 1
            size, unit = simple_fraction(factor), simple_fraction(grid or 0)
            if size is None or not unit or (variable.is_continuous() and not parts):
                return None
            sizes.append(size * unit / ((parts or 1) if variable.is_continuous() else 1))
        known = [size for size in sizes if size is not None]
        denominator = math.lcm(*(size.denominator for size in known))
        if len(known) < len(sizes) or denominator > MICRO**2:
            return None
        return Fraction(math.gcd(*(int(size * denominator) for size in known)), denominator) or Fraction(1)

    def minimised(self, matrix: Matrix) -> Matrix:
        return replace(matrix, cost=self.sign * matrix.cost, offset=self.sign * matrix.offset, maximize=False)

    def least_beyond(self, bridge: Bridge, timing: Timing, horizon: Fraction) -> Fraction | float | None:
        """The least value of a solution that the horizon cuts off; None if there is no such solution.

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
