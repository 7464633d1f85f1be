"""What `solve`, `bound` and `check` return."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, Literal

from milp_sched.problems import get_problem
from milp_sched.problems.format import FORMAT, Row

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def relative_gap(objective: Fraction | float | None, bound: Fraction | float | None) -> float | None:
    """|objective - bound| / |objective|, or None where that is not known or not finite."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(float((objective - bound) / objective)) if objective else None


def percent(gap: float) -> str:
    """A gap to two figures, rounded up so that it never claims too much."""
    if gap <= 0:
        return "0%"
    decimals = max(0, 1 - math.floor(math.log10(100 * gap)))
    return f"{math.ceil(100 * gap * 10**decimals - 1e-9) / 10**decimals:.{decimals}f}%"


def name_of_objective(problem: str, details: dict[str, Any]) -> str:
    """Where there are levels, the first's own."""
    return details["levels"][0]["objective"] if "levels" in details else get_problem(problem).objective_name


def verdict_in_words(objective: float | None, bound: float | None) -> str:
    """How good a schedule is known to be, as in "within 1.2% of the best possible"."""
    if objective is None or bound is None:
        return "not known how far from the best possible"
    gap = relative_gap(objective, bound)
    if gap == 0:
        return "proven optimal"
    return f"within {f'{abs(objective - bound):g}' if gap is None else percent(gap)} of the best possible"


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The best objective and bound at one moment of a run. `note` carries an announcement."""

    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule, and how far from optimal it can be."""

    problem: str
    instance: str | None = None
    unit: str | None = None
    origin: str | None = None
    """With `unit`, as in the instance."""
    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    method: str
    seed: int
    seconds: float
    interrupted: bool = False
    schedule: list[Row] = field(default_factory=list, repr=False)
    unscheduled: list[str] = field(default_factory=list)
    conflict: list[str] | None = None
    """Where a shop or burn-in instance is infeasible, jobs that have no schedule even by themselves."""
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    """The checker's measures of the schedule."""
    stats: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the method reports of its own work."""
    notes: list[str] = field(default_factory=list)
    history: list[list[float | None]] = field(default_factory=list, repr=False)
    """`[seconds, objective, bound]` at each change."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"format": FORMAT, **{key.name: getattr(self, key.name) for key in fields(self)}}


@dataclass(frozen=True, kw_only=True)
class BoundResult:
    """A value that no schedule can beat. `infeasible` is true if it is proven that none exists."""

    problem: str
    bound: float | None
    infeasible: bool
    method: str
    seconds: float
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {key.name: getattr(self, key.name) for key in fields(self)}


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """The checker's answer. `bound` and `gap` are known only if a bound was asked for."""

    valid: bool
    objective: float | None
    violations: list[str]
    bound: float | None = None
    gap: float | None = None
    schedule: list[Row] = field(default_factory=list, repr=False)
    """The rows, with every omitted value filled in."""
    unscheduled: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {key.name: getattr(self, key.name) for key in fields(self)}
