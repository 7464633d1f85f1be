"""What `solve`, `bound` and `check` return."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from fractions import Fraction
from html import escape
from typing import TYPE_CHECKING, Any, Literal

from milp_sched.problems import get_problem
from milp_sched.problems.format import FORMAT, Row, decimal_text
from milp_sched.problems.wall_clock import wall_clock

if TYPE_CHECKING:
    from milp_sched.problems.documents import Submission

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def differs(value: float, other: float) -> bool:
    """Return whether two objectives differ by more than the rounding of a float with six decimals."""
    return abs(value - other) > 5e-7 + 1e-14 * abs(other)


def relative_gap(objective: Fraction | float | None, bound: Fraction | float | None) -> float | None:
    """Return |objective - bound| / |objective|, or None where that is not known or not finite."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(float((objective - bound) / objective)) if objective else None


def figure(value: object) -> str:
    """Spell a value for people: a float with no needless zeros, and None as a dash."""
    if isinstance(value, float):
        return decimal_text(value)
    return "-" if value is None else str(value)


def percent(gap: float) -> str:
    """Spell a gap as a percentage to two figures, rounded up so that it never claims too much."""
    if gap <= 0:
        return "0%"
    decimals = max(0, 1 - math.floor(math.log10(100 * gap)))
    return f"{math.ceil(100 * gap * 10**decimals - 1e-9) / 10**decimals:.{decimals}f}%"


def name_of_objective(problem: str, details: dict[str, Any]) -> str:
    """Return what to call a result's objective. Where there are levels, that is the name of the first."""
    if "own_objective" in details:
        return "objective"
    if "levels" in details:
        return details["levels"][0]["objective"].replace("_", " ")
    return get_problem(problem).objective_name


def verdict_in_words(objective: float | None, bound: float | None) -> str:
    """Say how good a schedule is known to be, as in "within 1.2% of the best possible"."""
    if objective is None or bound is None:
        return "not known how far from the best possible"
    gap = relative_gap(objective, bound)
    if gap == 0:
        return "proven optimal"
    if bound == 0 < objective:
        return "not proven to be the best"
    return f"within {figure(abs(objective - bound)) if gap is None else percent(gap)} of the best possible"


def flat(row: Row) -> Row:
    """Return the row with the planner's own columns, which are under `info`, beside the others.

    One whose name is taken, such as "Start", becomes "info Start".
    """
    own = {key: value for key, value in row.items() if key != "info"}
    info = row.get("info", {})
    return own | {f"info {key}" if key.casefold() in own else key: value for key, value in info.items()}


def _frame(rows: list[Row]) -> Any:
    import pandas

    return pandas.DataFrame(list(map(flat, rows)), columns=None if rows else ["job"])


def _standing(name: str, result: Result | CheckResult) -> str:
    if result.objective is None:
        return "No schedule."
    verdict = verdict_in_words(result.objective, result.bound)
    return f"{name.capitalize()} {figure(result.objective)}: {verdict}."


def _html(headline: str, lines: list[str], rows: list[Row]) -> str:
    """Return a summary with the first and last rows, for a notebook."""
    table = _frame(rows).to_html(max_rows=6, index=False) if rows else ""
    return "<p>" + "<br>".join([f"<b>{escape(headline)}</b>", *map(escape, lines)]) + f"</p>{table}"


@dataclass(frozen=True, kw_only=True)
class Progress:
    """Where a run stands at one moment, as its `progress` function is told.

    Attributes:
        seconds: The time since the run began.
        objective: That of the best schedule so far, or None.
        bound: The best proven bound so far, or None.
        gap: |objective - bound| / |objective|, or None.
        note: An announcement, such as that compiling has begun. It is mostly empty.
    """

    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule, and how far from optimal it can be. A value that is not known is None.

    Attributes:
        problem: The problem's name, such as "shop".
        instance: The instance's name.
        unit: The instance's unit of time.
        origin: The date and time that is time 0 in the instance.
        status: "optimal" and "infeasible" are proven. "feasible" has a schedule, and "unknown" has none.
        objective: The schedule's objective, as the checker found it. With levels, it is that of the first.
        bound: A value that no schedule can beat.
        gap: |objective - bound| / |objective|.
        method: The name of the method that ran.
        seed: The seed of its random choices.
        seconds: The wall time that the solve took, without compiling.
        interrupted: Whether Ctrl-C or `stop` ended the run.
        schedule: A row for each job that runs, with the keys that the problem's page lists.
        unscheduled: The names of the jobs that are left out.
        conflict: Where a shop or burn-in instance is infeasible, jobs that have no schedule even by
            themselves.
        details: The checker's measures of the schedule, and under "strategy" what `auto` chose to run.
        stats: What the method reports of its own work.
        notes: Remarks for the user.
        history: `[seconds, objective, bound]` at each change.
    """

    problem: str
    instance: str | None = None
    unit: str | None = None
    origin: str | None = None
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
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    stats: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list)
    history: list[list[float | None]] = field(default_factory=list, repr=False)

    def to_frame(self) -> Any:
        """Return the schedule as a pandas `DataFrame`, with the jobs' `info`.

        With a clock it has `clock_start` and so on.
        """
        clock = wall_clock(self)
        return _frame([row | clock.moments(row) for row in self.schedule] if clock else self.schedule)

    def _repr_html_(self) -> str:
        how = (
            f"{self.problem}, {self.status}, {len(self.schedule):,} jobs, by {self.method} in "
            f"{self.seconds:.1f} s"
        )
        return _html(
            _standing(name_of_objective(self.problem, self.details), self), [how, *self.notes], self.schedule
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return {"format": FORMAT, **{key.name: getattr(self, key.name) for key in fields(self)}}


@dataclass(frozen=True, kw_only=True)
class BoundResult:
    """What `bound` has proven.

    Attributes:
        problem: The problem's name.
        bound: A value that no schedule can beat, or None if there is no schedule or nothing was proven.
        infeasible: Whether it is proven that no schedule exists.
        method: The name of the method that ran.
        seconds: The wall time that it took, without compiling.
        notes: Remarks for the user.
    """

    problem: str
    bound: float | None
    infeasible: bool
    method: str
    seconds: float
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return {key.name: getattr(self, key.name) for key in fields(self)}


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """The checker's answer, which is true if the schedule is valid.

    Attributes:
        valid: Whether there is no violation.
        objective: The schedule's objective, or None where the violations leave it without meaning.
        violations: A message for each broken rule.
        bound: A value that no schedule can beat, if a bound was asked for.
        gap: |objective - bound| / |objective|, if a bound was asked for.
        schedule: The rows, with every omitted value filled in.
        unscheduled: The names of the jobs that are left out.
        details: The checker's measures of the schedule.
        notes: Remarks for the user.
    """

    valid: bool
    objective: float | None
    violations: list[str]
    bound: float | None = None
    gap: float | None = None
    schedule: list[Row] = field(default_factory=list, repr=False)
    unscheduled: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list)
    _refused: Submission | None = field(default=None, repr=False, compare=False)
    """An invalid schedule as it was given. The rows above leave out or correct what was wrong with it."""
    _fingerprint: str | None = field(default=None, repr=False, compare=False)
    """The fingerprint of the instance that `bound` holds for."""

    def __bool__(self) -> bool:
        return self.valid

    def to_frame(self) -> Any:
        """Return the schedule as a pandas `DataFrame`."""
        return _frame(self.schedule)

    def _repr_html_(self) -> str:
        count = len(self.violations)
        verdict = (
            f"Valid. {_standing('objective', self)}"
            if self.valid
            else f"Not valid: {count} violation{'s' if count > 1 else ''}."
        )
        return _html(verdict, [*self.violations[:5], *self.notes], [])

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return {key.name: getattr(self, key.name) for key in fields(self) if not key.name.startswith("_")}
