"""A model for a user: what it was built from, and how its horizon follows what the user changes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.errors import InputError
from milp_sched.models.base import Formulation, Model, grid_step, on_grid
from milp_sched.models.noise import round_fixed_integers
from milp_sched.problems.numbers import MICRO, exact
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.formulations.as_built import refuse_if_too_large
from milp_sched.solvers.formulations.lags import Changes, find_changes, remember_rows
from milp_sched.solvers.formulations.objectives import OwnObjective, the_objective


class Origin(NamedTuple):
    """What a model was built from, and what it held then."""

    instance: Any
    formulation: Formulation
    objective: str
    horizon: Fraction | None
    """The user's own."""

    def __deepcopy__(self, memo: object) -> Origin:
        return self


def build_for_user(formulation: Formulation, instance: Any, horizon: float | None = None) -> Model:
    refuse_if_too_large(formulation, instance)
    if horizon is not None and formulation.timing is None:
        raise InputError(f"a {instance.problem} model takes no horizon, as its instance has one")
    model, given = formulation.build(instance, None), None if horizon is None else exact(horizon)
    formulation.add_pieces(model, instance)
    if formulation.timing:
        formulation.timing.stretch(
            model, instance, instance.horizon * instance.tick if given is None else given
        )
    model._origin = Origin(instance, formulation, _objective_text(model), given)
    remember_rows(model)
    return model


def origin_of(model: Model) -> Origin:
    origin = getattr(model, "_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("the model must come from build_model")
    return origin


def own_objective(model: Model) -> OwnObjective | None:
    """None if it is as built."""
    return None if _objective_text(model) == origin_of(model).objective else OwnObjective(model)


def _objective_text(model: Model) -> str:
    objective = the_objective(model)
    return f"{objective.sense} {objective.expr}"


class Fit(NamedTuple):
    """The grid and the horizon that a changed model needs."""

    parts: int | None
    """As in `Changes`."""
    horizon: Fraction
    suffices: bool
    """Whether some optimum is known to end by then."""


@contextmanager
def fitted(model: Model, objective: OwnObjective | None) -> Iterator[Fit]:
    """Within it, the user's continuous variables count as times if that makes all the changes understood."""
    instance, formulation = origin_of(model)[:2]
    if (timing := formulation.timing) is None:
        yield Fit(find_changes(model, None, Fraction(1)).parts, Fraction(0), True)
        return
    own = [
        v for v in model.component_data_objects(pyo.Var) if v.is_continuous() and grid_step(model, v) is None
    ]
    uppers = [variable.upper for variable in own]

    def changes_with(times: list[Any]) -> Changes:
        names = tuple({variable.parent_component().name for variable in times})
        changes = find_changes(model, replace(timing, times=timing.times + names), instance.tick)
        is_regular = objective is None or objective.is_regular(timing)
        return changes if is_regular else changes._replace(understood=False, parts=None)

    def forget() -> None:
        for variable, upper in zip(own, uppers):
            model.grid.pop(variable, None)
            variable.setub(upper)

    on_grid(model, instance.tick, *own)
    try:
        changes = changes_with(own)
        if own and not changes.parts:
            forget()
            changes = changes_with([])
        horizon = timing.delayed(instance, math.ceil(changes.delay / instance.tick)) * instance.tick
        for variable in own if changes.parts else ():
            variable.setub(min(float(horizon), math.inf if variable.ub is None else variable.ub))
        model._time_step = instance.tick / changes.parts if changes.parts else Fraction(1, MICRO)
        yield Fit(changes.parts, horizon, changes.understood)
    finally:
        forget()


def fit_horizon(model: Model) -> bool:
    """For a model that goes to another solver.

    Returns whether its horizon is the user's, or known to suffice.
    """
    instance, formulation, _, given = origin_of(model)
    round_fixed_integers(model)
    Bridge(model, None)  # refuses what is not linear
    with fitted(model, own_objective(model)) as fit:
        if formulation.timing:
            formulation.timing.stretch(model, instance, fit.horizon if given is None else given)
    return fit.suffices or given is not None
