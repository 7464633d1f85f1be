"""What every Pyomo model provides, so that one piece of code can solve, warm-start and export them all.

A model's module ends with a `Formulation`, which names its functions: to build it, to write a plan into its
variables and to read one out. If its times are bounded by a horizon of our choosing, a `Timing` tells
`solvers/formulations` how to move that horizon when a user changes the model.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo

from milp_sched.problems.format import Row

Model = Any
"""A Pyomo `ConcreteModel`, whose components are attributes that no type checker knows."""


FIRST = -1
"""Stands for the job before a lane's first."""


class Decision(NamedTuple):
    """What a variable says of a job, so that fix and optimise can hold some jobs and free others."""

    variable: Any
    job: int
    """The job's index."""
    lane: int | None = None
    """Where it puts the job: the index of a machine, or `day * machines + machine` where there are days."""
    before: int | None = None
    """For an arc, the job that it directly follows, or `FIRST`."""
    slot: int | None = None
    """For a numbered place in the lane, that number, from 0."""
    work: float = 0.0
    """The time that it adds to its lane, where less work breaks ties in the objective."""


@dataclass(frozen=True)
class Timing:
    """Describes a model's times, so that its horizon and its grid can follow a user's changes."""

    times: tuple[str, ...]
    """The names of the variables that are points in time."""
    stretch: Callable[[Model, Any, Fraction], None]
    """Given a model, its instance and a time, moves the horizon there. It needs a model with no cutoff."""
    beyond: Callable[[Any, Fraction], Fraction | None]
    """Given an instance and a horizon, bounds the objective of later schedules; None if there are none."""
    gaps: tuple[str, ...] = ()
    """The variables that are the distance between two times, and so may grow as a job starts sooner."""
    delayed: Callable[[Any, int], int] = lambda instance, delay: instance.horizon + delay
    """Given an instance and a delay, returns a horizon with room for that much more waiting, in ticks."""
    ends: str = "end"
    """The variable that has each job's end."""
    blocks: tuple[str, ...] = ()
    """The Pyomo blocks that `stretch` builds anew, whose rows are therefore not a user's changes."""


@dataclass(frozen=True)
class Formulation:
    """A model of a whole problem, in the user's units, whose objective is the problem's.

    No schedule may be cheaper in the model than it is, and some optimal schedule must be in it.
    """

    name: str
    build: Callable[[Any, Fraction | None], Model]
    """Builds the model from an instance and a known objective, if any, which may tighten big-M values."""
    write: Callable[[Model, Any, Any], None]
    """Gives *every* variable the value that it has in a plan."""
    read: Callable[[Model, Any], Any]
    """Returns the plan that the variables describe."""
    size: Callable[[Any], int]
    """Estimates the nonzeros of an instance's model. It must answer at once."""
    add_pieces: Callable[[Model, Any], None]
    """Gives a user's model `job_start`, `job_end` and, where there are machines, `runs_on`."""
    decisions: Callable[[Model, Any], Iterable[Decision]]
    """Yields the variables that place the jobs. All other variables must follow from those."""
    read_rows: Callable[[Model, Any], list[Row]] | None = None
    """Returns the rows with the model's own times, for when a user's rule forbids starting early."""
    timing: Timing | None = None
    """How the horizon is moved. It is None where the instance has its own horizon."""
    lp: Literal["weak", "fair", "strong"] = "weak"
    """How near its LP relaxation comes to the optimum, which tells what a MILP solver can do with it."""


def add_horizon(model: Model, horizon: float, movable: bool) -> Any:
    """Return the latest time, for use in bounds and big-M rows.

    It is a mutable parameter only if it must be `movable`, since a parameter slows the build.
    """
    if not movable:
        return horizon
    model._horizon = pyo.Param(initialize=horizon, mutable=True, domain=pyo.Reals)
    return model._horizon


def move_horizon(model: Model, instance: Any, horizon: Fraction) -> None:
    """Set the parameter that `add_horizon` made. This is the `Timing.stretch` of most models."""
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
    """Return whether a binary variable is 1."""
    return (variable.value or 0) > 0.5
