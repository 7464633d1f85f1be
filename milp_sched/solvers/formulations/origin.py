"""Build a model for a user, and fit its horizon and its grid of times to what the user then changes.

A model as built bounds all times by a horizon, and declares that some optimum has them at multiples of the
instance's tick. A user's rule can make both false: "start A at 1000.5 or later" needs a longer horizon and a
finer grid. So the model remembers its `Origin` and its rows, and before each solve or export `fitted` looks
at what has changed (`lags.py`, `objectives.py`) and says what the model needs now.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.errors import InputError
from milp_sched.models.base import Formulation, Model, grid_step, on_grid
from milp_sched.models.noise import round_fixed_integers
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, exact
from milp_sched.problems.shop.plans import on_grid_of
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.formulations.additions import remember_variables
from milp_sched.solvers.formulations.as_built import refuse_if_too_large
from milp_sched.solvers.formulations.lags import Changes, find_changes, remember_rows
from milp_sched.solvers.formulations.objectives import OwnObjective, the_objective


class Origin(NamedTuple):
    """What a model was built from, and what it held then."""

    instance: Any
    formulation: Formulation
    objective: str
    """The objective as text, by which a change to it is noticed."""
    horizon: Fraction | None
    """The horizon that the user gave, if any."""

    def __deepcopy__(self, memo: object) -> Origin:
        """Let a clone of the model share the origin, which never changes."""
        return self


def build_for_user(formulation: Formulation, instance: Any, horizon: float | None = None) -> Model:
    """Build a model with a movable horizon and the common expressions, such as `job_end`."""
    refuse_if_too_large(formulation, instance)
    if horizon is not None and formulation.timing is None:
        raise InputError(f"a {instance.problem} model takes no horizon, as its instance has one")
    model = formulation.build(instance, None)
    formulation.add_pieces(model, instance)
    given = None if horizon is None else exact(horizon)
    if formulation.timing:
        length = instance.horizon * instance.tick if given is None else given
        formulation.timing.stretch(model, instance, length)
    model._origin = Origin(instance, formulation, _objective_text(model), given)
    remember_rows(model)
    remember_variables(model, formulation.timing)
    return model


def origin_of(model: Model) -> Origin:
    """Return what a model was built from. Raises `InputError` if `build_model` did not build it."""
    origin = getattr(model, "_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("the model must come from build_model")
    return origin


def own_objective(model: Model) -> OwnObjective | None:
    """Return the user's objective, or None if the model still has the problem's."""
    return None if _objective_text(model) == origin_of(model).objective else OwnObjective(model)


def _objective_text(model: Model) -> str:
    objective = the_objective(model)
    return f"{objective.sense} {objective.expr}"


class Fit(NamedTuple):
    """The grid and the horizon that a changed model needs."""

    parts: int | None
    """Into how many parts each step of the grid must be cut; None if no grid is known to hold an optimum."""
    horizon: Fraction
    suffices: bool
    """Whether some optimum is known to end by then."""


@contextmanager
def fitted(model: Model, objective: OwnObjective | None, least_parts: int = 1) -> Iterator[Fit]:
    """Yield the grid and the horizon that the model needs, for the length of a `with` block.

    The user's own continuous variables are first taken to be times. If all changes are then of the kinds that
    `lags.py` understands, those variables are put on the grid and bounded by the horizon until the block
    ends. Otherwise they are left as they are. Each step is cut into a multiple of `least_parts`.
    """
    instance, formulation = origin_of(model)[:2]
    if (timing := formulation.timing) is None:
        parts = find_changes(model, timing=None, tick=Fraction(1)).parts
        yield Fit(parts, horizon=Fraction(0), suffices=True)
        return
    own = [
        v for v in model.component_data_objects(pyo.Var) if v.is_continuous() and grid_step(model, v) is None
    ]
    uppers = [variable.upper for variable in own]

    def changes_with(times: list[Any]) -> Changes:
        names = tuple({variable.parent_component().name for variable in times})
        changes = find_changes(model, replace(timing, times=timing.times + names), instance.tick)
        changes = changes._replace(parts=changes.parts and math.lcm(changes.parts, least_parts))
        is_regular = objective is None or objective.is_regular(timing)
        return changes if is_regular else changes._replace(understood=False, parts=None)

    def restore_variables() -> None:
        for variable, upper in zip(own, uppers):
            model.grid.pop(variable, None)
            variable.setub(upper)

    on_grid(model, instance.tick, *own)
    try:
        changes = changes_with(own)
        if own and not changes.parts:
            restore_variables()
            changes = changes_with([])
        horizon = timing.delayed(instance, math.ceil(changes.delay / instance.tick)) * instance.tick
        for variable in own if changes.parts else ():
            variable.setub(min(float(horizon), math.inf if variable.ub is None else variable.ub))
        model._time_step = instance.tick / changes.parts if changes.parts else Fraction(1, MICRO)
        yield Fit(changes.parts, horizon, changes.understood)
    finally:
        restore_variables()


def instance_to_solve(model: Model, start: Sequence[Row] | None) -> Any:
    """Return the model's instance, with a tick at which plans lose nothing of a start or of the user's lags.

    That is the instance itself, unless it is a shop that `depends_on_grid`.
    """
    instance = origin_of(model).instance
    if not getattr(instance, "depends_on_grid", False):
        return instance
    with fitted(model, own_objective(model)) as fit:
        step = float(instance.tick / (fit.parts or 1))
    return on_grid_of(instance, [{"start": step}, *(start or ())])


def fit_horizon(model: Model) -> bool:
    """Give a model that is about to be exported the horizon that its changes need.

    Returns:
        Whether that horizon is the user's own, or is known to suffice.
    """
    instance, formulation, _, given = origin_of(model)
    round_fixed_integers(model)
    Bridge(model, None)  # refuses what is not linear
    with fitted(model, own_objective(model)) as fit:
        if formulation.timing:
            formulation.timing.stretch(model, instance, fit.horizon if given is None else given)
    return fit.suffices or given is not None
