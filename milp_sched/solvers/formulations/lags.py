"""What a user's changes to a model do to its grid and its horizon.

With its integer variables fixed, a model as built asks only that times are at least a constant, or
another time plus a lag, and that sums of times are small enough. Such a system has one earliest
solution, which is optimal, and each of whose times is the length of a path of lags. If the changes are
of those kinds too, that still holds: so some optimum lies on a grid that divides the new lags, and ends
no later than the old horizon plus the new lags. Of any other change nothing is known.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from milp_sched.models.base import Model, Timing, grid_step
from milp_sched.models.noise import limit_as_meant
from milp_sched.models.tolerances import FEASIBILITY
from milp_sched.problems.numbers import MICRO


class Changes(NamedTuple):
    understood: bool
    """If false, `parts` means nothing and `delay` is only a guess."""
    parts: int | None
    """Into how many parts each step must be cut; None if no grid of six decimals will do."""
    delay: float
    """By how much the horizon must grow."""


class _Lag(NamedTuple):
    """`variable` is at least another time, or 0, plus a sum that is at most `most`."""

    variable: Any
    most: float
    constants: list[float]
    understood: bool = True
    noise: float = FEASIBILITY / 2
    """How far a constant may be from a step, and still be taken for it as the scaling does."""


def remember_rows(model: Model) -> None:
    """Keep each row's expression, by which an edit is told. A clone of the model keeps its own."""
    model._as_built = [
        (item, item.expr) for item in model.component_data_objects((pyo.Constraint, pyo.Expression))
    ]


def find_changes(model: Model, timing: Timing | None, tick: Fraction) -> Changes:
    delays: dict[int, float] = {}
    understood, parts = True, 1
    for lag in (*_bound_lags(model, timing), *_row_lags(model, timing)):
        step = grid_step(model, lag.variable)
        understood &= lag.understood and step is not None and math.isfinite(lag.most)
        if math.isfinite(lag.most):
            delays[id(lag.variable)] = max(delays.get(id(lag.variable), 0), lag.most)
        for constant in lag.constants if parts else ():
            fraction = _in_steps(constant, step or 1, lag.noise)
            parts = 0 if fraction is None else math.lcm(parts, fraction.denominator)
    on_grid = understood and parts > 0 and (parts == 1 or (timing is not None and tick * MICRO % parts == 0))
    return Changes(understood, parts if on_grid else None, math.fsum(delays.values()))


def _in_steps(constant: float, step: float, noise: float) -> Fraction | None:
    for steps in (Fraction(round(constant / step)), Fraction(constant / step).limit_denominator(MICRO)):
        if abs(steps * step - constant) <= min(noise, step / steps.denominator / 1000) + 1e-15 * abs(
            constant
        ):
            return steps
    return None


def _name(variable: Any) -> str:
    return variable.parent_component().name


def _bound_lags(model: Model, timing: Timing | None) -> Iterator[_Lag]:
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_continuous():
            least = variable.value if variable.fixed else variable.lb
            constants = [least or 0]
            if timing and _name(variable) in timing.gaps and variable.ub is not None:
                constants.append(variable.ub)
            yield _Lag(variable, least or 0, constants, understood=least is not None)
        elif grid_step(model, variable):  # a time that has been made integer
            yield _Lag(variable, 1, [], understood=False)


def changed_rows(model: Model, timing: Timing | None) -> Iterator[Any]:
    """The user's own, and those that may have been edited."""
    as_built = {id(item): expression for item, expression in model._as_built}

    def is_changed(item: Any) -> bool:
        return as_built.get(id(item)) is not item.expr

    edited = any(
        is_changed(item) for item in model.component_data_objects(pyo.Expression) if id(item) in as_built
    )
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if (edited or is_changed(row)) and row.parent_block().name not in (timing.blocks if timing else ()):
            yield row


def _row_lags(model: Model, timing: Timing | None) -> Iterator[_Lag]:
    for row in changed_rows(model, timing):
        body = generate_standard_repn(row.body)
        for sign, limit in ((1, row.ub), (-1, row.lb)):
            if limit is not None:
                terms = [
                    (v, sign * factor) for v, factor in zip(body.linear_vars, body.linear_coefs) if factor
                ]
                yield from _side_lags(terms, sign * limit_as_meant(row, limit - body.constant), timing)


def _side_lags(terms: list[tuple[Any, float]], limit: float, timing: Timing | None) -> Iterator[_Lag]:
    """The lags of the inequality `sum of terms <= limit`."""
    continuous = [(v, factor) for v, factor in terms if v.is_continuous()]
    discrete = [(v, factor) for v, factor in terms if not v.is_continuous()]
    times, gaps = (timing.times, timing.gaps) if timing else ((), ())
    pushed = [(v, factor) for v, factor in continuous if factor < 0 or _name(v) in gaps]
    is_difference = (
        len(continuous) == 2
        and continuous[0][1] == -continuous[1][1]
        and all(_name(v) in times for v, _ in continuous)
    )
    most = math.fsum(factor * _extreme(v, factor) for v, factor in discrete) - limit
    reach = 1 + sum(max(abs(_extreme(v, 1)), abs(_extreme(v, -1))) for v, _ in discrete)
    for variable, factor in pushed:
        constants = [value / abs(factor) for value in (limit, *(factor for _, factor in discrete))]
        understood, noise = len(continuous) == 1 or is_difference, FEASIBILITY / 2 / reach / abs(factor)
        yield _Lag(variable, most / abs(factor), constants, understood, noise)


def _extreme(variable: Any, factor: float) -> float:
    bound = variable.ub if factor > 0 else variable.lb
    return math.copysign(math.inf, factor) if bound is None else bound
