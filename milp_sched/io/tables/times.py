"""Which columns hold times, in which units, and when the plan starts. Guessing and building both ask."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence

from milp_sched.errors import Fault, InputError
from milp_sched.io.moments import moment_of, time_of_day, to_datetime
from milp_sched.io.options import ReadOptions
from milp_sched.io.tables.cells.kinds import kind_of, number_in
from milp_sched.io.tables.layout import BY_MACHINE
from milp_sched.io.tables.mapping import POINTS, WAITS, WORK
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import DATES, TIME_UNITS, duration_of

CLOCK = "clock"
"""In place of a unit, for times that come from dates, clocks or rates."""
MOMENTS = (*POINTS, "ready", "from", "to", "day", "last_day", "origin")
"""The roles of the columns that may hold dates."""
_OF_JOBS = (*WORK, "setup", "changeover", *POINTS, *WAITS)
TIMED_ROLES = {
    "jobs": _OF_JOBS,
    "products": _OF_JOBS,
    "machines": ("time", "changeover", "ready"),
    "setup": ("time",),
    "breaks": ("from", "to", "every"),
    "settings": ("changeover", "ready", "total_capacity", "setup", *BY_MACHINE),
}
"""By kind of table, the roles of the columns that hold lengths of time, rates or moments."""


def time_columns(tables: Sequence[Table]) -> Iterator[Column]:
    """Yield the columns that hold times. Those of a matrix have no role, and their table's unit."""
    for table in tables:
        yield from table.having(*TIMED_ROLES.get(table.kind, ()))
        if table.kind in ("setup", *BY_MACHINE) and not table.first("time"):
            yield from table.having("")


def units_in(column: Column) -> set[str]:
    """Return the units that a column's times are in, with "" for a bare number."""
    unit = column.unit if column.role else column.table.unit
    if unit and unit.kind != "time":
        return {CLOCK if unit.time or unit == DATES else ""}
    if units := column.table.first("unit"):
        return {TIME_UNITS.get(label, "") for label in units.labels}
    found = set()
    for cell in column.distinct.values():
        kind = kind_of(cell)
        if kind == "duration" or (kind in ("date", "days") and column.role in MOMENTS):
            duration = duration_of(cell) if kind == "duration" else None
            found.add((duration and duration[1]) or CLOCK)
        elif kind == "number" and (own := unit.time if unit else "") not in found:
            found |= {own} if own or number_in(column.sheet, cell) else set()
    return found


def settings_of(tables: Sequence[Table]) -> dict[str, Column]:
    """Return the settings by their roles."""
    return {column.role: column for table in tables if table.kind == "settings" for column in table.columns}


def origin_of(tables: Sequence[Table], options: ReadOptions, date_order: str | None) -> dt.datetime | None:
    """Return when the plan starts. The option outranks the file, and that the default."""
    settings = settings_of(tables)
    if options.origin or "origin" not in settings:
        return options.origin or ReadOptions(start=options.default_start).origin
    column = settings["origin"]
    try:
        if (moment := moment_of(column.cells[0])) is None:
            raise ValueError('must be a date and time such as "2027-01-04 06:00"')
        clocks = [*column.cells[1:], *(settings["clock"].cells if "clock" in settings else ())]
        time = moment.time or next(filter(None, map(time_of_day, clocks)), None)
        return to_datetime(moment._replace(time=time), date_order, None)
    except ValueError as error:
        raise InputError(Fault(f"the plan's start, {column.texts[0]}, {error}", place=column.place)) from None
