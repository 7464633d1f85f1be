"""Write a model as an LP or free MPS file that CBC, GLPK, HiGHS and SCIP all read in the same way.

Pyomo does the writing. This module keeps it to the part of each format on which the readers agree:

- An MPS file always minimises. The OBJSENSE section is an extension that CBC ignores and GLPK refuses, so a
  maximised objective is negated, and the file's first line says so. An LP file can maximise.
- The objective's constant is the cost of a variable that is held at 1, which is how Pyomo writes it. Readers
  disagree on the sign of a constant that is written as the objective's right-hand side.
- Names are short and plain, and cannot be taken for a keyword or a number.
- An integer variable has whole bounds, and no bounds cross by rounding noise. GLPK refuses either.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.base import Model
from milp_sched.models.noise import bounds_as_meant, constant_rows_that_hold, deactivated
from milp_sched.models.tolerances import FEASIBILITY

LONGEST_LABEL = 80
"""CBC takes names of up to 100 characters, and a row's label gets a prefix and perhaps a number."""
RESERVED = re.compile(
    r"\d|inf|nan|(min|max)(imi[sz]e|imum)?$"
    r"|(st|subject|such|bounds?|free|bin|binary|binaries|gen|generals?|int|integers?|semis?|sos|end)$",
    re.IGNORECASE,
)
"""Matches the names that a reader of LP files takes for a number or a keyword."""
NEGATED = "* The model maximises. This file minimises its negated objective, so negate the optimum.\n"


def write_model(model: Model, path: Path, kind: str) -> None:
    """Write a linear model to a file, and leave the model as it was.

    Args:
        model: A model with one active objective.
        path: The file to write.
        kind: "lp" or "mps".
    """
    options: dict[str, Any] = {"labeler": _Labels()}
    with _plain_name(model), _clean_bounds(model), deactivated(constant_rows_that_hold(model)):
        if kind == "lp":
            model.write(str(path), format="lp", io_options=options)
            return
        with _minimising(model) as is_negated:
            model.write(str(path), format="mps", io_options=options | {"skip_objective_sense": True})
    if is_negated:
        path.write_bytes(NEGATED.encode() + path.read_bytes())


@contextmanager
def _minimising(model: Model) -> Iterator[bool]:
    """Replace a maximised objective by its negation for a while. Yields whether it was maximised."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    if objective.is_minimizing():
        yield False
        return
    expression = objective.expr
    objective.set_value(-expression)
    objective.set_sense(pyo.minimize)
    try:
        yield True
    finally:
        objective.set_value(expression)
        objective.set_sense(pyo.maximize)


@contextmanager
def _clean_bounds(model: Model) -> Iterator[None]:
    """Give the variables bounds that every reader accepts, for a while."""
    changed = []
    try:
        for variable in model.component_data_objects(pyo.Var):
            lower, upper = bounds_as_meant(variable)
            if variable.is_integer():
                lower = None if lower is None else math.ceil(lower - FEASIBILITY)
                upper = None if upper is None else math.floor(upper + FEASIBILITY)
            if (lower, upper) != variable.bounds:
                changed.append((variable, variable.lower, variable.upper))
                variable.bounds = lower, upper
        yield
    finally:
        for variable, lower, upper in changed:
            variable.bounds = lower, upper


@contextmanager
def _plain_name(model: Model) -> Iterator[None]:
    name = model.name
    model.name = _plain(name)
    try:
        yield
    finally:
        model.name = name


class _Labels:
    """Readable labels of letters, digits, `_` and brackets, kept apart by a number where they would clash."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        if id(component) not in self._given:
            label = _plain(component.parent_component().name)
            if (index := component.index()) is not None:
                parts = index if isinstance(index, tuple) else (index,)
                label += f"({'_'.join(_plain(str(part)) for part in parts)})"
            if RESERVED.match(label):
                label = f"_{label}"
            label = label[:LONGEST_LABEL]
            while label in self._taken:
                label += f"_{len(self._taken)}"
            self._taken.add(label)
            self._given[id(component)] = label
        return self._given[id(component)]


def _plain(name: str) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9]", "_", unaccented) or "0"
