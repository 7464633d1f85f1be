"""From a result to tables: the plan as a planner reads it, and as `check` reads it back."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from milp_sched.io.tables.grids import record_grid
from milp_sched.io.tables.layout import JOB_HEADINGS, keys_of
from milp_sched.io.tables.sheet import Grid, fold
from milp_sched.problems import get_problem
from milp_sched.problems.format import Row
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import POINTS_IN_TIME, WallClock, wall_clock
from milp_sched.result import Result, verdict_in_words

MOST_MACHINE_SHEETS = 100
TIMES = ("setup_start", "start", "end")
OTHER_SHEETS = ("unscheduled", "levels", "machines", "jobs", "days", "lines", "periods")
"""What a plan of some problem has besides its schedule, summary and machines: the tables in `details`."""


def plan_grid(instance: Instance, result: Result) -> Grid:
    """For programs: times stay numbers, with the clock's beside them."""
    clock, rows = wall_clock(result), result.schedule
    own = [{key: row[key] for key in row if key != "info"} for row in rows]
    own = [row | clock.moments(row) for row in own] if clock else own
    return _grid(result, [row | extra for row, extra in zip(own, _planners_columns(instance, own))])


def plan_sheets(instance: Instance, result: Result) -> tuple[dict[str, Grid], dict[str, set[int]]]:
    """The sheets of a workbook, and on each the rows of the late jobs."""
    clock, jobs = (
        wall_clock(result),
        [instance.jobs[instance.job_index[row["job"]]] for row in result.schedule],
    )
    rows = [{key: row[key] for key in row if key != "info"} for row in result.schedule]
    if any(getattr(job, "due", None) is not None for job in jobs):
        dues: list[Any] = [getattr(job, "due", None) for job in jobs]
        rows = [
            row | {"due": due, "late": row.get("late", due and round(max(0, row["end"] - due), 6))}
            for row, due in zip(rows, dues)
        ]
    rows = [row | extra for row, extra in zip(rows, _planners_columns(instance, rows))]
    shown = [_dated(row, clock) for row in rows] if clock else rows
    exact = _exact_times(rows, clock) if clock else [{}] * len(rows)
    parts = {"schedule": [row | more for row, more in zip(shown, exact)]}
    others = {"summary": _summary(result)} | _other_tables(result)
    machines = getattr(instance, "machines", ())
    for machine in machines if len(machines) <= MOST_MACHINE_SHEETS else ():
        if own := [
            {key: row[key] for key in row if key != "machine"} for row in shown if row["machine"] == machine
        ]:
            parts[_sheet_title(machine, [*parts, *others, "plan"])] = own
    sheets = {title: _grid(result, own) for title, own in parts.items()}
    late = {title: {at for at, row in enumerate(own, 1) if row.get("late")} for title, own in parts.items()}
    return {"schedule": sheets.pop("schedule"), "summary": others.pop("summary"), **sheets, **others}, late


def _grid(result: Result, rows: Sequence[Row]) -> Grid:
    return record_grid(rows, () if rows else keys_of(get_problem(result.problem).row_type))


def _planners_columns(instance: Instance, rows: Sequence[Row]) -> list[Row]:
    """A heading that `check` would take for one of its own gets the prefix `info`."""
    taken = {*JOB_HEADINGS, *POINTS_IN_TIME, *(rows[0] if rows else ())}
    infos = [instance.jobs[instance.job_index[row["job"]]].info for row in rows]
    return [{"info " * (fold(key) in taken) + key: value for key, value in info.items()} for info in infos]


def _dated(row: Row, clock: WallClock) -> Row:
    moments = {key: clock.moment(row[key]) for key in POINTS_IN_TIME if row.get(key) is not None}
    return row | {key: moment for key, moment in moments.items() if moment}


def _exact_times(rows: Sequence[Row], clock: WallClock) -> list[Row]:
    """A date is to the second. Where a time is finer, its number stands at the far right."""
    keys = [key for key in TIMES if rows and key in rows[0]]
    is_fine = any(clock.exact_moment(row[key]) is None for row in rows for key in keys)
    return [{f"exact_{key}": row[key] for key in keys if is_fine} for row in rows]


def machine_sheet_titles(machines: Iterable[str], others: Sequence[str]) -> list[str]:
    """The titles that `plan_sheets` gives these machines' sheets, where `others` are taken."""
    titles: list[str] = []
    for machine in islice(machines, MOST_MACHINE_SHEETS):
        titles.append(_sheet_title(machine, ["schedule", *titles, *others, "plan"]))
    return titles


def _sheet_title(machine: str, taken: Sequence[str]) -> str:
    title = stem = re.sub(r"[\[\]:*?/\\']", " ", machine).strip()[:26] or "machine"
    number = 1
    while fold(title) in map(fold, taken):
        title = f"{stem} ({(number := number + 1)})"
    return title


def _summary(result: Result) -> Grid:
    shown = ("problem", "instance", "status", "objective", "bound", "gap", "method", "seed", "seconds")
    summary: Grid = [["key", "value"], ["verdict", verdict_in_words(result.objective, result.bound)]]
    summary += [[key, getattr(result, key)] for key in (*shown, *["unit"] * bool(result.unit))]
    summary += [[key, value] for key, value in result.details.items() if not isinstance(value, list | dict)]
    return summary + [["note", note] for note in result.notes]


def _other_tables(result: Result) -> dict[str, Grid]:
    grids: dict[str, Grid] = (
        {"unscheduled": [["job"], *([job] for job in result.unscheduled)]} if result.unscheduled else {}
    )
    for key, value in result.details.items():
        if (
            value
            and isinstance(value, list)
            and isinstance(value[0], dict)
            and key not in ("schedule", "summary")
        ):
            grids.setdefault(key, record_grid(value))
    return grids
