"""Reads a plan without its instance, for `diff` and for `replan --fresh`.

A result in JSON says all by itself. A workbook or a CSV file has dates where the plan had a clock, and they
are turned back into numbers. Files of the first release state no origin, so the first day's start serves.
"""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field

from milp_sched.errors import Fault, InputError
from milp_sched.io.account import Account
from milp_sched.io.frames import is_frame, to_sheets
from milp_sched.io.json_text import parse_json
from milp_sched.io.moments import DAY, moment_of, to_datetime
from milp_sched.io.places import locating, naming
from milp_sched.io.reading import open_file
from milp_sched.io.tables.cells.sheet import Sheet, fold, text_of
from milp_sched.io.tables.write.plan_grids import OPENING_SHEET
from milp_sched.plans.record import DURATIONS, PlanRecord
from milp_sched.problems.documents import parse_result
from milp_sched.problems.format import Row
from milp_sched.problems.schema import Job, Moment, Name, Number, Record, validate
from milp_sched.problems.wall_clock import POINTS_IN_TIME, SECONDS, WallClock, moment_text
from milp_sched.result import Result

_NAMES = ("job", "machine", "order", "family", "running")
_NUMBERS = (*DURATIONS, "day", "level", "mode")


class _Job(Job):
    model_config = ConfigDict(extra="ignore")
    name: Name = Field(alias="job")
    order: Name | None = None
    family: Name | None = None
    due: Number | None = None
    deadline: Number | None = None


class _Row(_Job):
    machine: Name | None = None
    setup_start: Number | None = None
    start: Number
    end: Number
    setup: Number | None = None
    late: Number | None = None
    day: Number | None = None
    level: Number | None = None
    mode: Number | None = None


class _Opening(Record):
    machine: Name
    family: Name | None = None
    running: Name | None = None


class _Plan(Record):
    problem: str
    unit: Literal["s", "min", "h", "d"] | None
    origin: Moment | None
    objective: float | None
    rows: list[_Row] = Field(alias="schedule")
    left_out: list[_Job]
    opening: list[_Opening]


def read_record(source: Any, date_order: str | None = None) -> PlanRecord:
    """Read a plan from a path, a frame, a `Result`, its JSON form, or a list of rows.

    Raises:
        InputError: It is no plan, has no schedule, or lacks the times of a job.
    """
    if is_frame(source):
        return _from_tables(to_sheets({"schedule": source}, Account()), date_order)
    if not isinstance(source, str | os.PathLike):
        return _from_data(source)
    contents = open_file(source, None, Account())
    with naming(source):
        if contents.kind in ("numbers", "job shop") or Path(source).suffix.lower() in (".html", ".htm"):
            raise InputError("holds no plan with times; use the plan as .json, .xlsx or .csv")
        if contents.kind == "json":
            return _from_data(parse_json(contents.text))
        return _from_tables(contents.sheets, date_order)


def _from_data(data: Any) -> PlanRecord:
    if isinstance(data, Mapping) and "status" in data:
        data = Result(**parse_result(data))
    if isinstance(data, Result):
        if data.objective is None and not data.schedule:
            raise InputError("has no schedule")
        return _validated(PlanRecord.of(data))
    stated = {}
    if isinstance(data, Mapping):
        stated = {key: data[key] for key in ("problem", "unit", "origin") if key in data}
        data = data.get("schedule")
    if not isinstance(data, Sequence):
        raise InputError("is not a plan with times: a result, or rows of job, machine, start and end")
    return _validated(PlanRecord(rows=list(data), **stated))


def _validated(plan: PlanRecord) -> PlanRecord:
    data = {key: value for key, value in vars(plan).items() if key != "rows"} | {"schedule": plan.rows}
    valid = validate(_Plan, data)

    def plain(rows: Sequence[Record]) -> list[Row]:
        return [row.model_dump(by_alias=True, exclude_unset=True, exclude_none=True) for row in rows]

    lists: dict[str, Any] = {key: plain(getattr(valid, key)) for key in ("rows", "left_out", "opening")}
    seen = set()
    for index, row in enumerate(lists["rows"]):
        if row["job"] in seen:
            raise InputError(Fault(f"job {row['job']!r} is scheduled twice", ("schedule", index, "job")))
        seen.add(row["job"])
    return PlanRecord(**dict(valid) | lists)


def _from_tables(sheets: Mapping[str, Sheet], date_order: str | None) -> PlanRecord:
    titles = [title for title in sheets if fold(title) in ("schedule", "plan")] or list(sheets)
    if len(titles) != 1:
        raise InputError("is not a plan: it needs one sheet called 'schedule'")
    sheet = sheets[titles[0]]
    if not sheet.lines or not {"job", "start", "end"} <= set(map(fold, sheet.lines[0].cells)):
        raise InputError("is not a plan with times: its first row needs job, start and end")
    summary = (
        {fold(line.at(0)): line.at(1) for line in sheets["summary"].lines} if "summary" in sheets else {}
    )
    rows = _rows(sheet, date_order)
    left_out, opening = (
        _rows(sheets[title], date_order) if title in sheets else []
        for title in ("unscheduled", OPENING_SHEET)
    )
    for row, line in zip(rows, sheet.lines[1:]):
        if "start" not in row or "end" not in row:
            advice = (
                "`milp-sched convert FILE --schedule PLAN NEW.xlsx` works them out from the plan's own FILE"
            )
            raise InputError(Fault(f"has no start or no end; {advice}", place=sheet.place(line)))
    clock, unit = _clock_of(rows, summary)
    objective = summary.get("objective")
    plan = PlanRecord(
        problem=str(summary.get("problem", "burn-in" if rows and "day" in rows[0] else "shop")),
        unit=unit,
        origin=moment_text(clock.origin) if clock else None,
        objective=objective if isinstance(objective, int | float) else None,
        rows=[_in_numbers(row, clock) for row in rows],
        left_out=[_in_numbers(row, clock) for row in left_out],
        opening=[{key: row[key] for key in row if key in _NAMES} for row in opening],
    )
    with locating(lambda path: sheet.place(sheet.lines[1 + int(path[1])]) if path[0] == "schedule" else ""):
        return _validated(plan)


def _rows(sheet: Sheet, date_order: str | None) -> list[Row]:
    """Return the rows under a sheet's headings. A column that is not one of ours goes under `info`."""
    header, *body = sheet.lines
    keys = [fold(heading) for heading in header.cells]
    rows = []
    for line in body:
        row: Row = {}
        for column in line.filled:
            cell = line.cells[column]
            key = keys[column] if column < len(keys) else ""
            try:
                if key in _NAMES:
                    row[key] = sheet.convert("name", cell)
                elif key in _NUMBERS:
                    row[key] = sheet.convert("number", cell)
                elif key.removeprefix("clock_").removeprefix("exact_") in POINTS_IN_TIME:
                    row[key] = _time(sheet, cell, date_order, is_limit=key in ("due", "deadline"))
                elif key:
                    row.setdefault("info", {})[text_of(header.cells[column])] = text_of(cell)
            except ValueError as error:
                raise InputError(Fault(str(error), place=sheet.place(line, column))) from None
        rows.append(row)
    return rows


def _time(sheet: Sheet, cell: Any, date_order: str | None, is_limit: bool) -> Any:
    """Return a date and time, or a number. A date alone is its end if it `is_limit`, and else its start."""
    moment = moment_of(cell)
    if moment is None or not moment.dates:
        return sheet.convert("number", cell)
    begins = to_datetime(moment, date_order, None)
    return begins + DAY if is_limit and moment.time is None else begins


def _clock_of(rows: Sequence[Row], summary: Row) -> tuple[WallClock | None, str | None]:
    """Return the clock of a plan in tables, if it has dates, and its unit, if that is known."""
    unit = summary["unit"] if summary.get("unit") in SECONDS else None
    dates = [row["start"] for row in rows if isinstance(row["start"], dt.datetime)]
    if dates:
        stated = moment_of(summary.get("origin"))
        first_day = dt.datetime.combine(min(dates), dt.time())
        origin = to_datetime(stated, None, first_day) if stated else first_day
        return WallClock(origin, SECONDS[unit or "min"]), unit or "min"
    # A CSV file has each time as a number and as a date. The two together give the unit and the origin.
    pairs = [
        (row[key], row[f"clock_{key}"])
        for row in rows
        for key in ("start", "end")
        if isinstance(row[key], int | float) and isinstance(row.get(f"clock_{key}"), dt.datetime)
    ]
    if not pairs or min(pairs)[0] == max(pairs)[0]:
        return None, unit
    (first, begins), (last, ends) = min(pairs), max(pairs)
    seconds = (ends - begins).total_seconds() / (last - first)
    unit = min(SECONDS, key=lambda name: abs(SECONDS[name] - seconds))
    return WallClock(begins - dt.timedelta(seconds=round(first * SECONDS[unit])), SECONDS[unit]), unit


def _in_numbers(row: Row, clock: WallClock | None) -> Row:
    """Return the row with its dates as numbers. A date gives way to the exact number behind it."""
    numbers = {}
    for key in POINTS_IN_TIME:
        if clock and isinstance(row.get(key), dt.datetime):
            time = round(clock.time(row[key]), 6)
            exact = row.get(f"exact_{key}")
            is_same = isinstance(exact, int | float) and abs(exact - time) * clock.seconds < 1
            numbers[key] = exact if is_same else time
    return row | numbers
