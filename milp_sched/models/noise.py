"""Rounding noise in a Pyomo model, which must never make a feasible model infeasible.

In floating point 0.1 + 0.2 is greater than 0.3, and 100.1 - 99.9 is less than 0.2. Pyomo compares such
numbers exactly, and a proof in whole numbers would round the second one down by a whole step. So a model's
numbers are read as they were meant:

- An integer variable that is fixed at a nearly whole value, as a solver leaves it, is fixed at the whole one.
- A row with no free variable holds if it misses its limit by no more than noise.
- A variable's bounds that cross by no more than noise are taken to meet.
- A row's limit that is left over from much larger constants is the shortest decimal within their noise.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import DivisionExpression, ProductExpression
from pyomo.repn import generate_standard_repn

from milp_sched.models.base import Model
from milp_sched.models.tolerances import FEASIBILITY, RELATIVE_NOISE

LARGEST_NOISE = 1e-5
"""No greater difference is put down to rounding, however large the numbers are."""
INTEGRALITY = 1e-5
"""How far from a whole number solvers leave an integer variable, at their usual settings."""
DECIMALS = 6
"""The most decimals that a time of an instance has."""


def round_fixed_integers(model: Model) -> None:
    """Give each integer variable that is fixed at a nearly whole value that whole value."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.fixed and variable.is_integer() and variable.value is not None:
            nearest = round(variable.value)
            if abs(variable.value - nearest) <= INTEGRALITY:
                variable.set_value(nearest, skip_validation=True)


def equal_but_for_noise(one: float, other: float) -> bool:
    """Return whether two numbers are the same but for rounding."""
    return abs(one - other) <= FEASIBILITY + _noise_at(max(abs(one), abs(other)))


def bounds_as_meant(variable: Any) -> tuple[float | None, float | None]:
    """Return a variable's lower and upper bound, exchanged if they cross only by noise."""
    lower, upper = variable.bounds
    if lower is not None and upper is not None and lower > upper and equal_but_for_noise(lower, upper):
        return upper, lower
    return lower, upper


def limit_as_meant(row: Any, limit: float) -> float:
    """Return a row's limit without the noise of its large constants.

    `limit` is the right-hand side once all constants have been moved there. For
    `x + 1700000000.1 <= 1700000000.3` it is 0.20000005, and the result is 0.2.
    """
    noise = _noise_at(_largest_constant(row.expr))
    for decimals in range(DECIMALS + 1):
        if abs(round(limit, decimals) - limit) <= noise:
            return round(limit, decimals)
    return limit


def constant_rows_that_hold(model: Model) -> list[Any]:
    """Return the active rows that have no free variable, and that are true but for noise."""
    holding = []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        body = generate_standard_repn(row.body)
        if body.is_constant():
            slack = FEASIBILITY + _noise_at(_largest_constant(row.expr))
            meets_lower = row.lb is None or body.constant >= row.lb - slack
            meets_upper = row.ub is None or body.constant <= row.ub + slack
            if meets_lower and meets_upper:
                holding.append(row)
    return holding


@contextmanager
def deactivated(components: Iterable[Any]) -> Iterator[None]:
    """Leave some active rows or objectives out of their model for the length of a `with` block."""
    components = list(components)
    try:
        for component in components:
            component.deactivate()
        yield
    finally:
        for component in components:
            component.activate()


def _noise_at(size: float) -> float:
    """Return the most that rounding is taken to change a sum whose largest term has this size.

    It stays below half of a time's last decimal as long as floats of that size can tell such decimals apart.
    """
    resolved = max(10**-DECIMALS / 2, 2 * math.ulp(size))
    return min(RELATIVE_NOISE * size, resolved, LARGEST_NOISE)


def _largest_constant(expression: Any) -> float:
    """Return the size of the largest constant term in an expression or row. Fixed variables count too."""
    if type(expression) in native_types:
        return abs(expression or 0)
    if not expression.is_expression_type():
        return abs(pyo.value(expression)) if expression.is_fixed() else 0.0
    sizes = [_largest_constant(argument) for argument in expression.args]
    if isinstance(expression, ProductExpression):
        return math.prod(sizes)
    if isinstance(expression, DivisionExpression):
        return sizes[0] / abs(pyo.value(expression.args[1]))
    return max(sizes, default=0.0)
