"""A shop's objective: levels, each a weighted sum of measures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from milp_sched.errors import suggest
from milp_sched.problems.format import decimal_text
from milp_sched.problems.schema import amount

MEASURES = ("makespan", "lateness", "late_jobs", "flow", "setup", "machine_cost", "max_lateness", "skipped")
MOST_LEVELS = 12
Level = dict[str, float]


def _level(value: object, measures: Sequence[str]) -> str | Level:
    if isinstance(value, str):
        if value not in measures:
            raise ValueError(f"there is no measure {value!r}; {suggest(value, measures)}")
        return value
    if not isinstance(value, Mapping):
        raise ValueError('must be a measure, weights such as {"lateness": 2, "setup": 3}, or a list of those')
    weights = {}
    for measure, weight in value.items():
        _level(str(measure), measures)
        try:
            weights[measure] = amount(weight)
        except ValueError as error:
            raise ValueError(f"the weight of {measure} {error}") from None
    if not weights:
        raise ValueError("names no measure")
    return weights


def valid_objective(value: object, measures: Sequence[str] = MEASURES) -> Any:
    """Return an objective in its JSON form, or raise ValueError if it is no objective in these measures."""
    if not isinstance(value, list | tuple):
        return _level(value, measures)
    if not 1 <= len(value) <= MOST_LEVELS:
        raise ValueError(f"must have from 1 to {MOST_LEVELS} levels, not {len(value)}")
    return [_level(level, measures) for level in value] if len(value) > 1 else _level(value[0], measures)


Objective = Annotated[
    Any, PlainValidator(lambda value: valid_objective(value)), PlainSerializer(lambda value: value)
]


def to_levels(objective: str | Level | Sequence[str | Level]) -> tuple[Level, ...]:
    levels = [objective] if isinstance(objective, str | dict) else objective
    return tuple({level: 1} if isinstance(level, str) else dict(level) for level in levels)


def parse_objective(text: str, measures: Sequence[str] = MEASURES) -> Any:
    """From the form `2*lateness+3*setup,makespan`. Raises ValueError with the cause."""
    levels: list[str | Level] = []
    for level in text.split(","):
        weights: Level = {}
        for term in level.split("+"):
            weight, _, measure = (part.strip() for part in term.rpartition("*"))
            try:
                weights[measure] = weights.get(measure, 0) + float(weight or 1)
            except ValueError:
                raise ValueError(f"{term.strip()!r} is not a measure, or a number times one") from None
        levels.append(level.strip() if level.strip() in weights else weights)
    return valid_objective(levels, measures)


def objective_texts(objective: str | Level | Sequence[str | Level]) -> list[str]:
    """Each level as `parse_objective` reads it."""
    levels = [objective] if isinstance(objective, str | dict) else objective
    return [
        level
        if isinstance(level, str)
        else " + ".join(f"{decimal_text(weight)}*{name}" for name, weight in level.items())
        for level in levels
    ]


def spell_level(level: Level) -> str:
    return " + ".join(
        name if weight == 1 else f"{decimal_text(weight)} × {name}" for name, weight in level.items()
    )
