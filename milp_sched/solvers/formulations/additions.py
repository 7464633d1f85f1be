"""Tell whether a user's changes to a model only add constraints, so that the plain problem's bounds hold.

Every solution of a model as built is a valid schedule that costs no more than the model says (`Formulation`).
Suppose that the objective is the same, that every row as built is still there, and that no variable as built
has a wider domain. Then any solution of the changed model, without the user's own variables, solves the model
as built at the same cost. So it costs at least the plain problem's optimum, and there is none if that problem
has no schedule. This is true at any horizon, since the horizon only removes schedules.

The test is by identity, and errs on one side: a row that was edited counts as removed, even if it is tighter.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.models.base import Model, Timing


class _Domain(NamedTuple):
    """What a variable could be when its model was built."""

    variable: Any
    is_integer: bool
    lower: Any
    upper: Any
    """A number, None, or an expression in the horizon, which is evaluated when it is needed."""


def remember_variables(model: Model, timing: Timing | None) -> None:
    """Keep the domain of each variable, but for those that are built anew with each horizon."""
    model._domains = [
        _Domain(variable, variable.is_integer(), variable.lower, variable.upper)
        for variable in model.component_data_objects(pyo.Var)
        if not _is_rebuilt(variable, timing)
    ]


def own_variables(model: Model, timing: Timing | None) -> list[Any]:
    """Return the variables that the user has added."""
    built = {id(domain.variable) for domain in model._domains}
    variables = model.component_data_objects(pyo.Var)
    return [own for own in variables if id(own) not in built and not _is_rebuilt(own, timing)]


def only_adds_constraints(model: Model, timing: Timing | None) -> bool:
    """Return whether all rows and domains as built still hold. The caller must compare the objective."""
    kinds = (pyo.Constraint, pyo.Expression)
    present = set(map(id, model.component_data_objects(kinds, active=True)))
    for item, expression in model._as_built:
        if not _is_rebuilt(item, timing) and not (id(item) in present and item.expr is expression):
            return False
    return all(map(_is_no_wider, model._domains))


def _is_rebuilt(item: Any, timing: Timing | None) -> bool:
    """Return whether a component is in a block that `Timing.stretch` builds anew, undoing any edit."""
    block = None if item.parent_component() is None else item.parent_block()  # it may have been deleted
    return timing is not None and block is not None and block.local_name in timing.blocks


def _is_no_wider(built: _Domain) -> bool:
    variable = built.variable
    if variable.fixed:
        lower = upper = variable.value
        is_integer = lower is not None and lower % 1 == 0
    else:
        lower, upper = variable.lower, variable.upper
        is_integer = variable.is_integer()
    keeps_lower = lower is built.lower or _is_at_most(built.lower, lower)
    keeps_upper = upper is built.upper or _is_at_most(upper, built.upper)
    return keeps_lower and keeps_upper and (is_integer or not built.is_integer)


def _is_at_most(smaller: Any, larger: Any) -> bool:
    return smaller is not None and larger is not None and pyo.value(smaller) <= pyo.value(larger)
