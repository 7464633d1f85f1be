"""A plan without its instance: all that a result, or a file made from one, says by itself."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from milp_sched.problems.format import Row
from milp_sched.problems.wall_clock import POINTS_IN_TIME, SECONDS
from milp_sched.result import Result

DURATIONS = ("setup", "late")
"""The keys of a row that hold a length of time."""


@dataclass(frozen=True, kw_only=True)
class PlanRecord:
    """The rows of a plan and their clock. It is not checked, since the instance may be gone."""

    problem: str = "shop"
    unit: str | None = None
    origin: str | None = None
    objective: float | None = None
    rows: list[Row]
    """Each has `job`, `start` and `end`. It may have `machine`, `setup_start`, `setup` and `late`, and its
    job's `order`, `family`, `due`, `deadline` and `info`."""
    left_out: list[Row] = field(default_factory=list)
    """The jobs that do not run, each with `job` and those keys of its job."""
    opening: list[Row] = field(default_factory=list)
    """For a plan from a fresh export, how each `machine` stood at its start: the `family` that it was set up
    for, and the job that was `running`."""

    @staticmethod
    def of(result: Result) -> PlanRecord:
        """Return the record of a result."""
        described = {row.get("job"): row for row in _rows_in(result.details.get("left_out"))}
        return PlanRecord(
            problem=result.problem,
            unit=result.unit,
            origin=result.origin,
            objective=result.objective,
            rows=result.schedule,
            left_out=[described.get(name, {"job": name}) for name in result.unscheduled],
            opening=_rows_in(result.stats.get("opening")),
        )

    @staticmethod
    def checked(instance: Any, verdict: Any) -> PlanRecord:
        """Return the record of a schedule from the checker's findings, which have its `rows`."""
        return PlanRecord(
            problem=instance.problem,
            unit=instance.unit,
            origin=instance.origin,
            objective=None if verdict.objective is None else float(verdict.objective),
            rows=instance.with_info(verdict.rows),
            left_out=instance.with_info([{"job": name} for name in verdict.unscheduled]),
        )

    def on_clock(self, unit: str | None, origin: str | None) -> PlanRecord:
        """Return the plan with its times in another unit and from another origin.

        What either side does not state is taken to be as on the other.
        """
        unit = unit or self.unit
        origin = origin or self.origin
        if unit is None:
            return replace(self, origin=origin)
        factor = SECONDS[self.unit or unit] / SECONDS[unit]
        shift = 0.0
        if self.origin and origin:
            ahead = datetime.fromisoformat(self.origin) - datetime.fromisoformat(origin)
            shift = ahead.total_seconds() / SECONDS[unit]
        if factor == 1 and shift == 0:
            return replace(self, unit=unit, origin=origin)

        def converted(row: Row) -> Row:
            known = {key: value for key, value in row.items() if value is not None}
            points = {key: round(factor * row[key] + shift, 6) for key in POINTS_IN_TIME if key in known}
            lengths = {key: round(factor * row[key], 6) for key in DURATIONS if key in known}
            return row | points | lengths

        return replace(
            self,
            unit=unit,
            origin=origin,
            rows=list(map(converted, self.rows)),
            left_out=list(map(converted, self.left_out)),
        )


def _rows_in(stored: object) -> list[Row]:
    """Return the rows of a table in a result's `details` or `stats`, which a file may lack."""
    return [row for row in stored if isinstance(row, dict)] if isinstance(stored, list) else []
