"""From tables of working hours, overtime, setters and downtime to `breaks`. All is on the wall clock."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from milp_sched.io.moments import DAY, Moment, hours_of, moment_of, time_of_day, weekdays_of
from milp_sched.io.tables.build.context import Context, required_time, states_of
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.cells.kinds import is_no, is_ticked, is_whole_day, kind_of, number_in
from milp_sched.io.tables.cells.sheet import Unreadable, text_of
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.tables.weeks import WEEK, ZERO, Period, Span, idle_rules
from milp_sched.io.units import duration_of
from milp_sched.problems.wall_clock import SECONDS

MOST_DAYS = 1_000
"""Dates further from the plan's start are not written out."""
LONGEST = 1e6
"""A greater length, in any unit, is a mistake."""


class Entry(NamedTuple):
    """One period of a calendar, for one machine or, with None, for all."""

    use: str
    """"shifts", "overtime", "setters", or "downtime"."""
    machine: int | None
    period: Period
    setters: float | None = None


def read_calendars(tables: Sequence[Table], fleet: Fleet, data: dict[str, Any], context: Context) -> None:
    """Add the breaks, and the size of the setup crew, to `data`."""
    origin = context.origin
    assert origin is not None
    entries = [entry for table in tables for entry in _read_entries(table, fleet, context)]
    has_shifts = any(entry.use == "shifts" for entry in entries)
    by_machine = []
    for machine, name in enumerate(fleet.machines):
        work = _for_machine(entries, machine, "shifts", "overtime")
        if has_shifts and not any(entry.period.end > entry.period.start for entry in work):
            context.faults.add(tables[0].place, f"has no working hours for machine {name!r}")
        stops = [entry for entry in entries if entry.use == "downtime" and entry.machine in (None, machine)]
        hours = [entry.period for entry in work] if has_shifts else None
        rules = idle_rules(hours, [entry.period for entry in stops], origin)
        staffed = _for_machine(entries, machine, "setters") or work
        by_machine.append(rules + _without_setters(staffed, origin))
    if all(rules == by_machine[0] for rules in by_machine):
        breaks = by_machine[0]
    else:
        breaks = [
            rule | {"machine": name} for name, rules in zip(fleet.machines, by_machine) for rule in rules
        ]
    breaks += _dated_stops(entries, fleet, origin)
    if crews := [entry.setters for entry in entries if entry.setters]:
        data.setdefault("setup_crew", min(crews))
    context.places.setdefault(("breaks",), tables[0].place)
    data["breaks"] = data.get("breaks", []) + [_in_unit(rule, context) for rule in breaks]


def _read_entries(table: Table, fleet: Fleet, context: Context) -> list[Entry]:
    reader = _Reader(table, fleet, context)
    uses = {"plan": table.kind, "break": "downtime", "overtime": "overtime"}
    entries: list[Entry] = []
    for row, state in enumerate(states_of(table.columns, len(table.body))):
        place = table.sheet.place(table.body[row])
        if state not in uses:
            context.account.leave(place, "it is marked as not applying")
            continue
        try:
            entries += reader.entries(row, uses[state])
        except (ValueError, OverflowError) as error:
            context.faults.add(place, str(error))
    return entries


def _for_machine(entries: Sequence[Entry], machine: int, *uses: str) -> list[Entry]:
    """Return a machine's hours. Its own on a day stand in place of the general ones; overtime only adds."""
    own = [entry for entry in entries if entry.machine == machine and entry.use in uses]
    general = [entry for entry in entries if entry.machine is None and entry.use in uses]
    days = {entry.period.day for entry in own if entry.use != "overtime"}
    return own + [entry for entry in general if entry.period.day not in days or entry.use == "overtime"]


def _without_setters(staffed: Sequence[Entry], origin: dt.datetime) -> list[dict[str, Any]]:
    """Return the breaks that stop only setups. There are none if setters are there whenever work is done."""
    if not any(entry.setters == 0 or entry.use == "setters" for entry in staffed):
        return []
    hours = [entry.period for entry in staffed if entry.setters != 0]
    return [rule | {"only": "setups"} for rule in idle_rules(hours, [], origin)]


def _dated_stops(entries: Sequence[Entry], fleet: Fleet, origin: dt.datetime) -> Iterator[dict[str, Any]]:
    """Yield a break for each downtime that happens once, unless it is over when the plan starts."""
    for entry in entries:
        start, end = entry.period.since(origin)
        if entry.use == "downtime" and isinstance(entry.period.day, dt.date) and end > ZERO:
            stop: dict[str, Any] = {"from": max(start, ZERO), "to": end}
            if entry.machine is not None:
                stop["machine"] = fleet.machines[entry.machine]
            yield stop


def _in_unit(rule: dict[str, Any], context: Context) -> dict[str, Any]:
    return {
        key: context.in_unit(value) if isinstance(value, dt.timedelta) else value
        for key, value in rule.items()
    }


class _Reader:
    """Reads the rows of one calendar. Its methods raise ValueError with the cause."""

    def __init__(self, table: Table, fleet: Fleet, context: Context) -> None:
        self.table = table
        self.fleet = fleet
        self.context = context
        column = table.first("setters")
        self.setters = context.amounts(column) if column else [None] * len(table.body)

    def _cell(self, role: str, row: int) -> Any:
        """Return a row's first cell that has this role and is not blank."""
        cells = (column.cells[row] for column in self.table.having(role))
        cell = next((cell for cell in cells if cell is not None), None)
        if isinstance(cell, Unreadable):
            raise ValueError(cell.reason)
        return cell

    def _machines(self, row: int) -> Sequence[int | None]:
        column = self.table.first("machine")
        if column is None:
            return [at for name in self.table.machines for at in self.fleet.find(name) or ()] or [None]
        text = column.texts[row]
        if not text and self.table.kind == "shifts" and column.texts[0] and not self.context.is_ours:
            raise ValueError("may be for the machine above or for all; name the machine, or write 'all'")
        if self.fleet.is_idle(text) and text not in column.values:
            self.context.account.leave(column.place_of(row), f"no job runs on {text!r}")
            return []
        found = self.fleet.find(column.values.get(text, text))
        return [None] if found is None else found

    def _spans(self, row: int, roles: tuple[str, str, str]) -> Iterator[tuple[Column, list[Span]]]:
        """Yield the hours in a row, each with its column. `roles` are those of spans, starts and ends."""
        spans, starts, ends = (self.table.having(role) for role in roles)
        for column in spans:
            yield column, _hours(column.cells[row])
        for column, other in zip(starts, [*ends, *[None] * len(starts)]):
            start = _time(column.cells[row])
            end = _time(other.cells[row]) if other else None
            if start is not None and other is None and self._cell("length", row) is not None:
                length = self._length(row)
                yield column, [(start, start + length)] if length else []
            elif is_whole_day(column.cells[row]) and start is None:
                yield column, [(ZERO, DAY)]
            elif (start is None) != (end is None):
                raise ValueError("needs both a start and an end")
            elif start is None or end is None or (not start and not end and self._is_idle(row, column)):
                yield column, []
            else:
                yield column, [(start, end if end > start else end + DAY)]

    def _is_idle(self, row: int, starts: Column) -> bool:
        """Return whether a row from 0:00 to 0:00 has no work."""
        if (hours := number_in(starts.sheet, self._cell("length", row))) is not None:
            return hours == 0
        if any(cell is not None and time_of_day(cell) for cell in starts.cells):
            raise ValueError("0:00 to 0:00 may be all day or no time; end it at 24:00, or leave both blank")
        return False

    def _length(self, row: int) -> dt.timedelta:
        column = self.table.having("length")[0]
        cell = column.cells[row]
        headed = column.unit.time if column.unit else ""
        number, unit = duration_of(cell, headed) or (number_in(column.sheet, cell), headed)
        if number is None or unit == "" or not 0 <= number < LONGEST:
            raise ValueError(f"{column.heading!r} needs a length of time, with its unit in the heading")
        return dt.timedelta(seconds=round(number * SECONDS[unit or "min"]))

    def entries(self, row: int, use: str) -> Iterator[Entry]:
        """Yield a row's periods: one from a moment to another, or the same hours on each of its days."""
        machines = self._machines(row)
        first = self._cell("day", row)
        last = self._cell("last_day", row)
        if first is None and (column := self.table.first("day")):  # the day above goes on
            first = next((cell for cell in reversed(column.cells[:row]) if cell is not None), "")
        is_dated = first is not None and not weekdays_of(first)
        if is_dated and self._is_one_stretch(row, first, last, use):
            period = self._stretch(row, first, last, use)
            yield from (Entry(use, machine, period, self.setters[row]) for machine in machines)
            return
        days = self._days(row, first, last)
        hours = [(column.name, spans) for column, spans in self._spans(row, ("hours", "start", "end"))]
        if not any(spans for _, spans in hours):
            is_day_off = use == "shifts" and is_dated and hours
            if is_day_off or (use == "downtime" and not any(name for name, _ in hours)):
                use = "downtime"
                hours = [("", [(ZERO, DAY)])]
            elif not hours or use == "overtime":
                raise ValueError("needs the times of day at which work begins and ends")
        replaces = use == "shifts" and "replace" in self.table.layout
        pauses = [
            span for _, spans in self._spans(row, ("break", "break_start", "break_end")) for span in spans
        ]
        for name, spans in hours:  # a column may be for some weekdays, or for a machine
            named_days = weekdays_of(name)
            named_machines = (self.fleet.find(name) or []) if name and not named_days else machines
            worked = _less(spans, pauses)
            if not worked and use == "shifts":
                worked = [(ZERO, ZERO)]  # which still takes the place of the general hours
            for machine, day, span in product(named_machines, named_days or days, worked):
                yield Entry(use, machine, Period(day, *span, replaces), self.setters[row])

    def _is_one_stretch(self, row: int, first: Any, last: Any, use: str) -> bool:
        """Return whether a dated row has moments for its days, or is a stop that runs on through nights."""
        if any((moment_of(cell) or Moment()).time for cell in (first, last)):
            return True
        return use == "downtime" and not self.table.first("hours") and bool(last or self._cell("length", row))

    def _days(self, row: int, first: Any, last: Any) -> Sequence[int | dt.date]:
        if ticks := self.table.having("tick"):
            return [
                day for column in ticks if is_ticked(column.cells[row]) for day in weekdays_of(column.name)
            ]
        if first is None:
            return weekdays_of(self.table.days or "daily")
        if days := weekdays_of(first if last is None else f"{first} to {last}"):
            return days
        start, end = (self._when(cell).date() for cell in (first, first if last is None else last))
        if end < start:
            raise ValueError(f"ends on {end:%d %b %Y}, before it begins")
        assert self.context.origin is not None
        dates = (start + DAY * day for day in range(min((end - start).days + 1, MOST_DAYS)))
        return [date for date in dates if (date - self.context.origin.date()).days < MOST_DAYS]

    def _when(self, cell: Any, after: dt.datetime | None = None, time: Any = None) -> dt.datetime:
        if (moment := moment_of(cell)) is None:
            raise ValueError(f"needs weekdays, as in Mon-Fri, or a date, not {text_of(cell)!r}")
        return self.context.when(moment._replace(time=moment.time or _time(time) or moment.time), cell, after)

    def _stretch(self, row: int, first: Any, last: Any, use: str) -> Period:
        """Return the time from one moment to another, which may be days apart."""
        opening, closing = self._cell("start", row), self._cell("end", row)
        start = self._when(first, time=opening)
        if last is not None:
            begins, ends = (moment_of(cell) or Moment() for cell in (first, last))
            are_days = ends.time is None or (not ends.time and not begins.time and not self.context.is_ours)
            end = self._when(last, start, closing) + (DAY if are_days and closing is None else ZERO)
        elif closing is not None:
            end = self._when(start.date(), time=closing)
            end += DAY if end <= start else ZERO
        elif self._cell("length", row) is not None:
            end = start + self._length(row)
            if (end - start) % DAY and opening is None and not (moment_of(first) or Moment()).time:
                raise ValueError("lasts part of a day, and so needs the time at which it begins")
        else:
            raise ValueError("needs an end")
        if end <= start:
            raise ValueError(f"ends at {end:%d %b %Y %H:%M}, no later than it begins")
        midnight = dt.datetime.combine(start.date(), dt.time())
        is_weekly = use != "downtime" and not (moment_of(first) or Moment()).dates
        length = end - start
        if use != "downtime":
            length = min(length, WEEK if is_weekly else DAY * MOST_DAYS)
        day = start.weekday() if is_weekly else start.date()
        return Period(day, start - midnight, start - midnight + length, "replace" in self.table.layout)


def _less(spans: list[Span], pauses: Sequence[Span]) -> list[Span]:
    """Return a day's hours without its pauses. That of a night shift may lie on the next day."""
    for start, end in [*pauses, *((low + DAY, high + DAY) for low, high in pauses)]:
        parts = [part for low, high in spans for part in ((low, min(high, start)), (max(low, end), high))]
        spans = [(low, high) for low, high in parts if low < high]
    return spans


def _time(cell: Any) -> dt.timedelta | None:
    is_blank = cell is None or is_no(cell) or (is_whole_day(cell) and kind_of(cell) != "number")
    return None if is_blank else required_time(cell)


def _hours(cell: Any) -> list[Span]:
    if not is_ticked(cell):
        return []
    if is_whole_day(text_of(cell)):
        return [(ZERO, DAY)]
    if not (spans := hours_of(cell)):
        raise ValueError(f"{text_of(cell)!r} is no span of hours, such as 06:00-14:00")
    return [(start, end if end > start else end + DAY) for start, end in spans]
