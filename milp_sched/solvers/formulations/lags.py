"""Work out what a user's changes to a model ask of its horizon and its grid of times.

With its integer variables fixed, a model as built is a system of difference constraints: each time is at
least a constant, or at least another time plus a *lag*. Its other rows only keep sums of times small. Such a
system has one earliest solution, which is optimal, and in which each time is the length of a path of lags.

If the user's rows and bounds are of those kinds too, the same holds for the changed model. So some optimum

- lies on a grid whose step divides the old step and all the new lags, and
- ends by the old horizon plus, for each variable, the longest new lag into it, as a path visits it once.

Such changes are *understood*. Of any other change nothing is known, and `changed.py` takes more care.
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
    """What a user's changes ask of a model."""

    understood: bool
    """Whether all are difference constraints. If not, `parts` is None and `delay` is only a guess."""
    parts: int | None
    """Into how many parts each step must be cut; None if no grid of six decimals will do."""
    delay: float
    """By how much the horizon must grow."""


class _Lag(NamedTuple):
    """One lower limit on a continuous variable: another time, or 0, plus a lag."""

    variable: Any
    longest: float
    """The greatest value that the lag takes, over all values of the integer variables."""
    constants: list[float]
    """The numbers of which the lag is a sum of whole multiples. The grid must divide each."""
    understood: bool = True
    """Whether the limit really has this form."""
    noise: float = FEASIBILITY / 2
    """How far a constant may be from a step, and still be taken for it as the scaling does."""


def remember_rows(model: Model) -> None:
    """Keep each row's expression, so that a later edit is noticed. A clone of the model keeps its own."""
    model._as_built = [
        (item, item.expr) for item in model.component_data_objects((pyo.Constraint, pyo.Expression))
    ]


def find_changes(model: Model, timing: Timing | None, tick: Fraction) -> Changes:
    """Collect the lags of all bounds and changed rows, and return the grid and the delay that they need."""
    longest_lag: dict[int, float] = {}
    understood = True
    parts: int | None = 1
    for lag in (*_bound_lags(model, timing), *_row_lags(model, timing)):
        step = grid_step(model, lag.variable)
        understood &= lag.understood and step is not None and math.isfinite(lag.longest)
        if math.isfinite(lag.longest):
            longest_lag[id(lag.variable)] = max(longest_lag.get(id(lag.variable), 0), lag.longest)
        for constant in lag.constants:
            if parts is not None:
                steps = _in_steps(constant, step or 1, lag.noise)
                parts = None if steps is None else math.lcm(parts, steps.denominator)
    has_six_decimals = parts == 1 or (parts is not None and timing is not None and tick * MICRO % parts == 0)
    return Changes(
        understood, parts if understood and has_six_decimals else None, math.fsum(longest_lag.values())
    )


def _in_steps(constant: float, step: float, noise: float) -> Fraction | None:
    """Return a constant as a whole number or a simple fraction of steps, or None if it is neither."""
    for steps in (Fraction(round(constant / step)), Fraction(constant / step).limit_denominator(MICRO)):
        tolerance = min(noise, step / steps.denominator / 1000) + 1e-15 * abs(constant)
        if abs(steps * step - constant) <= tolerance:
            return steps
    return None


def _name(variable: Any) -> str:
    return variable.parent_component().name


def _bound_lags(model: Model, timing: Timing | None) -> Iterator[_Lag]:
    """Yield a lag for each continuous variable's lower bound or fixed value."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_continuous():
            least = variable.value if variable.fixed else variable.lb
            constants = [least or 0]
            if timing and _name(variable) in timing.gaps and variable.ub is not None:
                constants.append(variable.ub)
            yield _Lag(variable, least or 0, constants, understood=least is not None)
        elif grid_step(model, variable):  # a time that has been made integer
            yield _Lag(variable, longest=1, constants=[], understood=False)


def changed_rows(model: Model, timing: Timing | None) -> Iterator[Any]:
    """Yield the active rows that the user added, or may have edited directly or through an expression."""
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
    """Yield the lags of the changed rows. Each limit of a row is read as a "<=" inequality."""
    for row in changed_rows(model, timing):
        body = generate_standard_repn(row.body)
        for sign, limit in ((1, row.ub), (-1, row.lb)):
            if limit is not None:
                terms = [
                    (v, sign * factor) for v, factor in zip(body.linear_vars, body.linear_coefs) if factor
                ]
                yield from _side_lags(terms, sign * limit_as_meant(row, limit - body.constant), timing)


def _side_lags(terms: list[tuple[Any, float]], limit: float, timing: Timing | None) -> Iterator[_Lag]:
    """Yield the lags of the inequality `sum of terms <= limit`.

    It puts a lower limit on each continuous variable with a negative coefficient. An upper limit on an idle
    time counts too, since it forces the job before to start later.
    """
    continuous = [(v, factor) for v, factor in terms if v.is_continuous()]
    discrete = [(v, factor) for v, factor in terms if not v.is_continuous()]
    times = timing.times if timing else ()
    gaps = timing.gaps if timing else ()
    is_difference = (
        len(continuous) == 2
        and continuous[0][1] == -continuous[1][1]
        and all(_name(v) in times for v, _ in continuous)
    )
    longest = math.fsum(factor * _extreme(v, factor) for v, factor in discrete) - limit
    constants = [limit, *(factor for _, factor in discrete)]
    # The constants share the noise that the row may have, each as often as it can be counted.
    multiples = 1 + sum(max(abs(_extreme(v, 1)), abs(_extreme(v, -1))) for v, _ in discrete)
    for variable, factor in continuous:
        if factor < 0 or _name(variable) in gaps:
            yield _Lag(
                variable,
                longest=longest / abs(factor),
                constants=[constant / abs(factor) for constant in constants],
                understood=len(continuous) == 1 or is_difference,
                noise=FEASIBILITY / 2 / multiples / abs(factor),
            )


def _extreme(variable: Any, factor: float) -> float:
    """Return the bound of a variable at which `factor * variable` is greatest."""
    bound = variable.ub if factor > 0 else variable.lb
    return math.copysign(math.inf, factor) if bound is None else bound
