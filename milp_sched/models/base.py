"""What every Pyomo model provides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from milp_sched.problems.format import Row

Model = Any
"""A Pyomo `ConcreteModel`, whose components are attributes that no type checker knows."""


@dataclass(frozen=True)
class Timing:
    """A model's times, for the horizon and the grid to follow a user's changes."""

    times: tuple[str, ...]
    """The variables that are points in time."""
    stretch: Callable[[Model, Any, Fraction], None]
    """Move the horizon of a model that was built without a known objective."""
    beyond: Callable[[Any, Fraction], Fraction | None]
    """The least objective of a schedule with a time past the horizon; None if there is no such schedule."""
    gaps: tuple[str, ...] = ()
    """The variables that are the distance between two times, and so may grow as a job starts sooner."""
    delayed: Callable[[Any, int], int] = lambda instance, delay: instance.horizon + delay
    """The horizon, in ticks, that leaves room for so much more waiting."""
    ends: str = "end"
    """The variable that has each job's end."""
    blocks: tuple[str, ...] = ()
    """Those that `stretch` builds anew."""


@dataclass(frozen=True)
class Formulation:
    """A model of a whole problem, in the user's units, whose objective is the problem's.

    No schedule may be cheaper in the model than it is, and some optimal schedule must be in it.
    """

    name: str
    build: Callable[[Any, Fraction | None], Model]
    """From an instance and the objective of a known schedule, if any, which may tighten big-M values."""
    write: Callable[[Model, Any, Any], None]
    """Give *every* variable the value that it has in a plan."""
    read: Callable[[Model, Any], Any]
    """The plan that the variables describe."""
    size: Callable[[Any], int]
    """About how many nonzeros the model has. It must answer at once."""
    add_pieces: Callable[[Model, Any], None]
    """For a user's model: `job_start`, `job_end` and, where there are machines, `runs_on`."""
    read_rows: Callable[[Model, Any], list[Row]] | None = None
    """The rows with the model's own times, for when a user's constraint forbids starting early."""
    timing: Timing | None = None
    """None where the instance has its own horizon."""


def add_horizon(model: Model, horizon: float, movable: bool) -> Any:
    """The latest time, for bounds and big-M rows. A parameter slows the build, so most are numbers."""
    if not movable:
        return horizon
    model._horizon = pyo.Param(initialize=horizon, mutable=True, domain=pyo.Reals)
    return model._horizon


def move_horizon(model: Model, instance: Any, horizon: Fraction) -> None:
    model._horizon.set_value(float(horizon))


def on_grid(model: Model, step: Fraction, *variables: Any) -> None:
    """Declare that some optimal solution has these continuous variables at multiples of `step`.

    Proofs are in whole numbers, so the bridge needs this of every continuous variable.
    """
    if not hasattr(model, "grid"):
        model.grid = pyo.Suffix(direction=pyo.Suffix.LOCAL, datatype=None)
    for variable in variables:
        model.grid.set_value(variable, step, expand=False)


def grid_step(model: Model, variable: Any) -> float | None:
    """Return the step that `on_grid` declared for a variable, or None."""
    if not hasattr(model, "grid"):
        return None
    step = model.grid.get(variable, model.grid.get(variable.parent_component()))
    return None if step is None else float(step)


def is_set(variable: Any) -> bool:
    """Whether a binary variable is 1."""
    return (variable.value or 0) > 0.5
