"""From tables of working hours, holidays and downtime to `breaks`. All times are on the wall clock."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from milp_sched.errors import suggest
from milp_sched.io.moments import DAY, Moment, hours_of, moment_of, time_of_day, weekdays_of
from milp_sched.io.tables import words
from milp_sched.io.tables.cells import is_no, is_yes, kind_of
from milp_sched.io.tables.context import Context, machines_in, machines_mentioned, quoted
from milp_sched.io.tables.rows import number_in
from milp_sched.io.tables.scale import NEEDS_START
from milp_sched.io.tables.sheet import Names, fold, text_of
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.tables.weeks import Period, Span, weekly_breaks
from milp_sched.io.units import duration_of
from milp_sched.problems.wall_clock import SECONDS

_WHOLE_DAY = r"24 ?(?:h|hrs|hours|7)?|all day|continuous|whole day|ganztags"
_DAYS = r"(?:week|work(?:ing)?) ?days?|days?|(?:wochen)?tage?|dias?|jours?|giorni|dni|dzien"
_WORKS = r"work\w*|open|running|production|arbeit\w*"
_APPLIES = r"active|confirmed|applies|enabled|observed|aktiv"
_SHORT_WEEK = dt.timedelta(hours=20)


class Stop(NamedTuple):
    machine: int | None
    start: dt.datetime
    end: dt.datetime


def read_breaks(tables: Sequence[Table], machines: Sequence[str], context: Context) -> list[dict[str, Any]]:
    scale, periods, stops = context.scale, list[Period](), list[Stop]()
    for table in tables:
        if scale.origin is None:
            context.faults.add(table.place, f"has dates or times of day; {NEEDS_START}")
            return []
        reader = _Calendar(table, machines, context)
        for row in range(len(table.body)):
            try:
                reader.read_row(row)
            except ValueError as error:
                context.faults.add(table.sheet.place(table.body[row]), str(error))
        reader.doubt_kind(tables)
        periods, stops = periods + reader.periods, stops + reader.stops
    if scale.origin is None:
        return []
    try:
        rules = weekly_breaks(periods, machines, scale.origin)
    except ValueError as error:
        context.faults.add(tables[0].place, str(error))
        rules = []
    for machine, start, end in stops:
        span = {"from": max(start - scale.origin, 0 * DAY), "to": end - scale.origin}
        rules += [span | ({} if machine is None else {"machine": machines[machine]})] * (end > scale.origin)
    scale.from_minutes(0)

    def in_unit(value: Any) -> Any:
        return (
            round(scale.from_minutes(value.total_seconds() / 60), 6)
            if isinstance(value, dt.timedelta)
            else value
        )

    return [{key: in_unit(value) for key, value in rule.items()} for rule in rules]


class _Calendar:
    """Weekdays stand in a column or in the header, and so may machines."""

    def __init__(self, table: Table, machines: Sequence[str], context: Context) -> None:
        self.table, self.context, self.machines, self.names = table, context, machines, Names(machines)
        self.periods: list[Period] = []
        self.stops: list[Stop] = []
        self._opening: dict[int, dt.timedelta] = {}
        """By column, the time in a row headed "Start"."""
        for column in table.columns:
            column.role = "ignore" if context.chosen_key(column) in ("ignore", "info") else self._role(column)
        self.by_role = {
            role: [c for c in table.columns if c.role == role]
            for role in ("machine", "days", "time", "length", "weekday", "hours", "label", "flag")
        }
        self._totals = self.by_role["length"]
        if self.by_role["length"] and (
            len(self.by_role["time"]) != 1 or self.by_role["hours"] or self.by_role["weekday"]
        ):
            dates = [column for column in self.by_role["time"] if column.holds("date")]
            if not (len(dates) == 1 and len(self.by_role["time"]) == 2):
                for column in self.by_role.pop("length"):
                    column.role = "ignore"
        for column in table.columns:
            if (
                column.role == "ignore"
                and column.says(words.PAUSE)
                and column.holds("number", "duration")
                and not context.chosen_key(column)
            ):
                context.refuse(
                    column, "a break needs its time of day, as in 12:00-12:30; write that, or", "ignore"
                )
            elif column.role == "ignore":
                context.leave(column)
        kind = "working hours" if table.kind == "shifts" else "times when no work is done"
        context.used(
            table, kind, [(column, column.role) for column in table.columns if column.role != "ignore"]
        )

    def doubt_kind(self, tables: Sequence[Table]) -> None:
        """Weekly hours that nothing calls shifts may be those of a meeting."""
        table, chosen = self.table, set(map(fold, self.context.options.tables))
        if table.kind != "shifts" or _says_shifts(table) or {fold(table.name), fold(table.title)} & chosen:
            return
        hours = sum((period.end - period.start for period in self.periods if period.is_work), 0 * DAY)
        if self.periods and (
            hours < _SHORT_WEEK or any(t.kind == "shifts" and _says_shifts(t) for t in tables)
        ):
            choices = " or ".join(
                f"--table {quoted(f'{table.name}={kind}')}" for kind in ("shifts", "downtime")
            )
            self.context.faults.add(table.place, f"may be hours with or without work; give {choices}")

    def _role(self, column: Column) -> str:
        is_end = column.says(words.START) or column.says(words.END)
        is_headed = words.is_just(_DAYS, column.heading) and column.holds("word")
        if (column.holds("days") or is_headed) and not column.kinds["date"]:
            return "days"
        if weekdays_of(column.name) or weekdays_of(column.group):
            return "weekday"
        if column.kinds["hours"] or (
            column.heading and self._machines_of(column) and not column.holds("duration")
        ):
            return "hours"
        if column.holds("date"):
            return "ignore" if column.says(words.BOOKKEEPING) else "time"
        if is_end and (
            column.holds("number", "duration") or (column.kinds["duration"] and column.holds("word"))
        ):
            return "time"
        if column.says("duration|length|dauer|hours|hrs|minutes|days") and column.holds("number", "duration"):
            return "ignore" if column.says(words.PAUSE) else "length"
        if column.holds("duration"):
            return "ignore" if column.says(words.PAUSE) else "time"
        named = [machines_in(text, self.names) for text in column.texts[:50]]
        if words.is_just(rf"(?:\w+ )?(?:{words.MACHINE})(?: \w+)?|applies to", column.heading) or (
            any(named) and column.holds("word")
        ):
            return "machine"
        if set(column.kinds) == {"mark"} and column.says(f"{_WORKS}|{_APPLIES}|{words.STOPS}"):
            return "flag"
        return "label" if column.holds("word", "mark") or column.says(words.SHIFTS) else "ignore"

    def _machines_of(self, column: Column) -> list[int]:
        found = (
            self.names.find_loosely(text)
            for text in (column.name, column.group, words.without(f"{words.START}|{words.END}", column.name))
            if text
        )
        return [index for index in found if index is not None][:1]

    def _cells(self, role: str, row: int) -> list[Any]:
        return [column.cells[row] for column in self.by_role.get(role, ()) if column.cells[row] is not None]

    def read_row(self, row: int) -> None:
        """Raises ValueError with the cause."""
        line, labels = self.table.body[row], self._cells("label", row)
        if any(words.has(words.TOTAL, cell) for cell in line.cells[: line.left + 1]):
            return
        machines = self._machines(row)
        if self._is_void(row):
            self.context.account.leave(self.table.sheet.place(line), "it is marked as not applying")
            return
        is_work = self.table.kind == "shifts" and not any(
            words.has(words.PAUSE + "|" + words.STOPS + "|" + words.CLEANING, label)
            and len(label.split()) < 3
            for label in labels
        )
        moments = [(column, moment_of(column.cells[row])) for column in self.by_role["time"]]
        if any(moment and moment.dates for _, moment in moments) or (
            any(moment and moment.weekday is not None for _, moment in moments)
        ):
            self._read_dates(row, machines, is_work)
        elif self.by_role["weekday"]:
            self._read_across(row, machines, is_work)
        else:
            self._read_days(row, machines, is_work)

    def _is_void(self, row: int) -> bool:
        """Whether a status, or a column of yes and no, takes the row back."""
        for column in self.by_role["flag"]:
            cell = column.cells[row]
            says_row = column.says(_APPLIES) or column.says(words.STOPS) != (self.table.kind == "shifts")
            is_blank_no = cell is None and not any(map(is_no, column.cells))
            if (is_no(cell) or is_blank_no) if says_row else is_yes(cell):
                return True
        return any(words.is_just(words.VOID, label) for label in self._cells("label", row))

    def _machines(self, row: int) -> Sequence[int | None]:
        for cell in self._cells("machine", row):
            if (found := machines_in(cell, self.names)) is None:
                raise ValueError(f"unknown machine {text_of(cell)!r}; {suggest(cell, self.machines)}")
            return found or [None]
        if columns := self.by_role["machine"]:
            if self.table.kind == "shifts" and columns[0].cells[0] is not None and not self.context.is_ours:
                raise ValueError("may be for the machine above or for all; name the machine, or write 'all'")
            return [None]
        named = machines_mentioned([*self._cells("label", row), *self.table.sayings], self.machines)
        if named:
            names = ", ".join(self.machines[machine] for machine in named)
            self.context.account.note(f"{self.table.place}: what mentions {names} holds for no other machine")
        return named or [None]

    def _add(
        self, machines: Sequence[int | None], days: Sequence[int], spans: Sequence[Span], is_work: bool
    ) -> None:
        """A span that ends no later than it begins ends on the next day."""
        for machine in machines:
            for day in days:
                self.periods += [Period(machine, day, 0 * DAY, 0 * DAY, True)] * (is_work and not spans)
                self.periods += [
                    Period(machine, day, start, end + DAY * (end <= start), is_work) for start, end in spans
                ]

    def _spans(self, row: int) -> Iterator[tuple[Column, list[Span]]]:
        """The hours in a row, each with the column that they begin in."""
        times = self.by_role["time"]
        for column in self.by_role["hours"]:
            yield column, _hours(column.cells[row])
        if self.by_role.get("length") and times and (start := _time(times[-1].cells[row])) is not None:
            yield times[-1], [(start, start + self._length(row))]
            return
        clocks = [column for column in times if not column.holds("date")]
        for first, second in zip(clocks[::2], [*clocks[1::2], None]):
            start, end = _time(first.cells[row]), _time(second and second.cells[row])
            if (start is None) != (end is None):
                raise ValueError("needs both a start and an end")
            if start is None or end is None or (not start and not end and self._is_idle(row, first)):
                yield first, []
            else:
                yield first, [(start, end)]

    def _is_idle(self, row: int, starts: Column) -> bool:
        """For a row from 0:00 to 0:00."""
        for column in self._totals:
            if (hours := number_in(column.sheet, column.cells[row])) is not None:
                return hours == 0
        if any(cell is not None and time_of_day(cell) for cell in starts.cells):
            raise ValueError("0:00 to 0:00 may be all day or no time; end it at 24:00, or leave both blank")
        return False

    def _length(self, row: int) -> dt.timedelta:
        column = self.by_role["length"][0]
        cell, unit = column.cells[row], column.unit and column.unit.time
        number, own = duration_of(cell, unit) or (number_in(column.sheet, cell), unit or "")
        if number is None or own == "" or not 0 <= number < 1e6:
            raise ValueError(f"{column.heading!r} needs a length of time, with its unit in the heading")
        return dt.timedelta(seconds=round(number * SECONDS[own or "min"]))

    def _read_days(self, row: int, machines: Sequence[int | None], is_work: bool) -> None:
        cells = self._cells("days", row)
        days = [day for cell in cells for day in _days(cell)]
        if len(cells) == 2 and len(days) == 2 and self.by_role["days"][1].says(words.END):
            days = _days(f"{cells[0]} to {cells[1]}")
        if not self.by_role["days"]:
            said = [
                found
                for text in self.table.sayings
                for part in text.replace(")", "(").split("(")
                if (found := weekdays_of(part.strip()))
            ]
            days = said[0] if said else list(range(7))
            if not said:
                self.context.account.note(f"{self.table.place} names no weekdays, so it holds for all seven")
        elif not days:
            above = [cell for cell in self.by_role["days"][0].cells[:row] if cell is not None]
            days = _days(above[-1] if above else "")
        hours = list(self._spans(row))
        if not hours and is_work:
            raise ValueError("needs the times of day at which work begins and ends")
        for column, spans in hours:
            if column.says(words.PAUSE) or words.has(words.PAUSE, column.group):
                self._add(machines, days, spans, False)
            else:
                self._add(self._machines_of(column) or machines, days, spans, is_work)
        if not is_work and not any(spans for _, spans in hours):
            self._add(machines, days, [(0 * DAY, DAY)], False)

    def _read_across(self, row: int, machines: Sequence[int | None], is_work: bool) -> None:
        own = [span for column, spans in self._spans(row) for span in spans if not column.says(words.PAUSE)]
        pauses = [span for column, spans in self._spans(row) for span in spans if column.says(words.PAUSE)]
        labels, opening = self._cells("label", row), None
        for column in self.by_role["weekday"]:
            cell, days = column.cells[row], weekdays_of(column.name) or weekdays_of(column.group)
            time = (
                None if is_yes(cell) and own else time_of_day(cell) if kind_of(cell) == "duration" else None
            )
            if time is not None and any(words.has(words.START, label) for label in labels):
                self._opening[column.top[1]] = time
            elif time is not None and column.says(words.START):
                opening = time
            elif time is not None and (start := self._opening.pop(column.top[1], opening)) is not None:
                self._add(machines, days, [(start, time)], is_work)
            else:
                spans = own if is_yes(cell) or cell == "1" else [] if cell in (0, "0") else _hours(cell)
                if not spans and is_yes(cell):
                    raise ValueError("needs the times of day at which work begins and ends")
                self._add(machines, days, spans, is_work)
                self._add(machines, days, pauses * bool(spans), False)

    def _read_dates(self, row: int, machines: Sequence[int | None], is_work: bool) -> None:
        ends: list[tuple[Moment, Any]] = []
        cells = self._cells("time", row)
        is_split = len(cells) + len(self._cells("length", row)) > 2  # dates and times in cells of their own
        for cell in cells:
            moment = moment_of(cell) if kind_of(cell) != "number" else None
            moment = moment or Moment(time=_time(cell))
            if is_split and moment.dates and not moment.time:
                moment = moment._replace(time=None)
            if ends and not moment.dates and moment.weekday is None and ends[-1][0].time is None:
                ends[-1] = ends[-1][0]._replace(time=moment.time), ends[-1][1]
            elif moment != Moment():
                ends.append((moment, cell))
        spans = [span for cell in self._cells("hours", row) for span in _hours(cell)]
        if len(ends) > 2:
            raise ValueError("has more than a start and an end; --column HEADING=ignore leaves one out")
        days = [moment.weekday for moment, _ in ends if moment.weekday is not None and not moment.dates]
        if is_work and len(days) == 2:
            begins, stops = (moment.time or 0 * DAY for moment, _ in ends)
            stops += DAY * ((days[1] - days[0]) % 7 + (ends[1][0].time is None))
            stops += 7 * DAY * (stops <= begins)
            self.periods += [Period(machine, days[0], begins, stops, True) for machine in machines]
            return
        if is_work and (spans or any(moment.time for moment, _ in ends)):
            raise ValueError(
                "working hours are by weekday, not by date; only times without work can have dates"
            )
        scale, (first, last) = self.context.scale, (ends[0], ends[-1])
        start = scale.when(*first)
        if len(ends) == 2:
            is_whole = last[0].time is None or (
                not last[0].time and not first[0].time and not self.context.is_ours
            )
            end = scale.when(*last, after=start) + DAY * is_whole
        elif self.by_role.get("length") and self._cells("length", row):
            end = start + self._length(row)
        elif first[0].time:
            raise ValueError("needs an end")
        else:
            end = start + DAY
        if end <= start:
            raise ValueError(f"ends at {end:%d %b %Y %H:%M}, no later than it begins")
        dates = [start + DAY * day for day in range(min((end - start).days, 1000))]
        found = [
            (day + begins, day + stops + DAY * (stops <= begins)) for day in dates for begins, stops in spans
        ]
        self.stops += [Stop(machine, *span) for machine in machines for span in found or [(start, end)]]


def _says_shifts(table: Table) -> bool:
    texts = [*table.sayings, *(column.heading for column in table.columns)]
    return any(words.has(f"{words.SHIFTS}|{_WORKS}", text) for text in texts) or table.says("hours|week")


def _days(cell: Any) -> list[int]:
    if not (days := weekdays_of(cell)):
        raise ValueError(f"needs weekdays, as in Mon-Fri, not {text_of(cell)!r}")
    return days


def _time(cell: Any) -> dt.timedelta | None:
    if cell is None or is_no(cell) or words.is_just(_WHOLE_DAY.replace("24 ?", "24 "), cell):
        return None
    if (time := time_of_day(cell)) is None:
        raise ValueError(f"{text_of(cell)!r} is no time of day, such as 06:00")
    return time


def _hours(cell: Any) -> list[Span]:
    if cell is None or is_no(cell):
        return []
    if words.is_just(_WHOLE_DAY, text_of(cell)):
        return [(0 * DAY, DAY)]
    if not (spans := hours_of(cell)):
        raise ValueError(f"{text_of(cell)!r} is no span of hours, such as 06:00-14:00")
    return spans
