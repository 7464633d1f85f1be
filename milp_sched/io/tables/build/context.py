"""What all parts of one build share: the unit, the plan's start, the faults, and the reading of a column."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from milp_sched.errors import KeyPath
from milp_sched.io.account import Account
from milp_sched.io.moments import DAY, FAR_BACK, Moment, moment_of, serial_moment, time_of_day, to_datetime
from milp_sched.io.options import ReadOptions
from milp_sched.io.tables.cells.kinds import is_all, is_no, is_ticked, kind_of
from milp_sched.io.tables.cells.sheet import Faults, Names, Unreadable, fold, split_names, text_of
from milp_sched.io.tables.layout import Key
from milp_sched.io.tables.table import Column
from milp_sched.io.units import DATES, TIME_UNITS, duration_of
from milp_sched.problems.parts import listed
from milp_sched.problems.schema import LARGEST
from milp_sched.problems.wall_clock import SECONDS

_MIDNIGHT = re.compile(r"[ T]00:00:00(\.0+)?$| 12:00:00 AM$")
LARGEST_SHARE = 2
"""A greater efficiency is a percentage."""
_NO_DATE = 9000
"""Some systems write "no date" as one in this year or later."""


class _Dated(NamedTuple):
    when: dt.datetime
    is_whole_day: bool


@dataclass
class Context:
    """Reads columns as values in the instance's unit, and collects the faults of their cells."""

    options: ReadOptions
    account: Account
    unit: str | None
    """The instance's."""
    bare_unit: str | None
    """That of the numbers which name none."""
    origin: dt.datetime | None
    date_order: str | None
    is_ours: bool
    """Whether the tables name their format, as those do that we write."""
    faults: Faults = field(default_factory=Faults)
    places: dict[KeyPath, str] = field(default_factory=dict)
    """Where the values of the JSON form stood."""

    def read(self, column: Column, convert: Callable[[Any], Any]) -> list[Any]:
        """Convert each different cell once. A blank gives None, as does a cell that raises ValueError."""
        values = {}
        causes = {}
        for key, cell in column.distinct.items():
            try:
                if isinstance(cell, Unreadable):
                    raise ValueError(cell.reason)
                values[key] = convert(cell)
            except (ValueError, OverflowError) as error:
                causes[key] = str(error)
        for row, key in enumerate(column.keys if causes else ()):
            if key in causes:
                self.faults.add(column.place_of(row), causes[key])
        return list(map(values.get, column.keys))

    def plain(self, column: Column, kind: str) -> list[Any]:
        """Read a column of names, numbers or flags. What is no number is handed on for the schema to name."""
        return self.read(column, lambda cell: rounded(column.sheet.convert(kind, cell)))

    def entries(self, columns: Sequence[Column], key: Key) -> list[Any]:
        """Read a key of the JSON form. A list stands in one cell, or in a numbered column for each entry."""
        if not key.is_list:
            return self.plain(columns[0], key.kind)
        if columns[0].step:
            ordered = in_numbered_order(columns)
            rows = [list(row) for row in zip(*(self.plain(column, key.kind) for column in ordered))]
            for row in rows:
                while row and row[-1] is None:
                    row.pop()
            return rows
        sheet = columns[0].sheet

        def split(cell: Any) -> list[Any]:
            parts = re.findall(r"[^\s,;]+", cell) if isinstance(cell, str) else [cell]
            return [rounded(sheet.convert(key.kind, part)) for part in parts]

        return self.read(columns[0], split)

    def amounts(self, column: Column) -> list[Any]:
        """Read numbers that are not negative. A code stands for the number that the mapping gives it."""

        def convert(cell: Any) -> float | None:
            text = column.values.get(text_of(cell), cell)
            if is_no(text):
                return None
            return amount_of(column, text.rstrip(" %") if isinstance(text, str) else text)

        return self.read(column, convert)

    def shares(self, column: Column) -> list[float]:
        """Read efficiencies, which are all fractions or all percentages. A blank is the whole."""
        numbers = self.amounts(column)
        are_percentages = any(number and number > LARGEST_SHARE for number in numbers)
        whole = 100 if are_percentages else 1
        for row, number in enumerate(numbers):
            if number is not None and number <= (LARGEST_SHARE if are_percentages else 0):
                self.faults.add(column.place_of(row), "must be above 0, and a percentage if the others are")
        return [number / whole if number else 1 for number in numbers]

    def scaled(self, number: float, unit: str | None) -> float:
        """Return a time in the instance's unit. Without a `unit` it is a bare number."""
        unit = unit or self.bare_unit
        if not unit or not self.unit or unit == self.unit:
            return number
        return number * SECONDS[unit] / SECONDS[self.unit]

    def length(self, column: Column, cell: Any) -> Any:
        """Return a length of time. What is no number is handed on for the schema to name."""
        unit = column.unit if column.role else column.table.unit
        name = unit.time if unit else None
        if type(cell) not in (int, float) and (duration := duration_of(cell, name)):
            return self.scaled(duration[0], duration[1] or "min")
        number = column.sheet.convert("number", cell)
        return self.scaled(number, name) if isinstance(number, int | float) else number

    def lengths(self, column: Column) -> list[Any]:
        """Read lengths of time that are not negative, such as waits and setups."""
        return self.read(
            column, lambda cell: None if is_no(cell) else amount_of(column, self.length(column, cell))
        )

    def when(self, moment: Moment, cell: Any, after: dt.datetime | None = None) -> dt.datetime:
        """Return the time that a cell's moment stands for. One with no date is the first from `after`."""
        if self.origin is None:
            raise ValueError(f"{text_of(cell)} is a date or a time of day, but the plan has no start")
        try:
            when = to_datetime(moment, self.date_order, after or self.origin)
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{text_of(cell)} {error}") from None
        if not moment.dates and after is None:
            self.account.note("a weekday or a time with no date is the first such from the plan's start")
        return when

    def in_unit(self, span: dt.timedelta) -> float:
        """Return a span of time in the instance's unit."""
        return rounded(self.scaled(span.total_seconds() / 60, "min"))

    def points(self, column: Column, clock: Column | None = None) -> list[Any]:
        """Read moments as times from the plan's start. `clock` has their times of day, if those stand apart.

        A date alone is its end if it is a limit. Only a due time may lie before the start.
        """
        is_limit = column.role in ("due", "deadline")
        are_dates = not self.is_ours and all(map(_is_midnight, column.distinct.values()))
        if are_dates and is_limit and column.distinct:
            self.account.note(f"{column.place}: every time is midnight, so each is read as a date alone")

        points = self.read(column, lambda cell: self._point(column, cell, are_dates))
        times = self.read(clock, required_time) if clock else [None] * len(points)
        passed = []
        for row, (point, time) in enumerate(zip(points, times)):
            if not isinstance(point, _Dated) or self.origin is None:
                continue
            when = point.when
            if time is not None:
                when = dt.datetime.combine(when.date(), dt.time()) + time
            elif point.is_whole_day and is_limit:
                when += DAY
            points[row] = self.in_unit(when - self.origin)
            if points[row] < 0 and column.role != "due":
                points[row] = 0
                passed.append(column.texts[row])
        if passed and column.role in ("deadline", "pin_start"):
            self.account.note(
                f"{column.place}: before the plan's start, and so taken as that: {listed(passed)}"
            )
        return points

    def _point(self, column: Column, cell: Any, are_dates: bool) -> Any:
        """Return a cell as a `_Dated`, as a time from the plan's start, or as None if it says "no date"."""
        kind = kind_of(cell)
        if kind == "mark" and is_no(cell):
            return None
        if kind == "number":
            moment = serial_moment(cell) if column.unit == DATES else None
        else:
            is_length = isinstance(cell, dt.timedelta) or (column.unit and kind == "duration")
            moment = None if is_length else moment_of(cell)
        if moment is None:
            return rounded(self.length(column, cell))
        year = moment.dates[0][0] if moment.dates else None
        if year and year >= _NO_DATE:
            return None
        if are_dates:
            moment = moment._replace(time=None)
        when = self.when(moment, cell)
        if self.origin and when < self.origin - FAR_BACK:
            raise ValueError(f"{text_of(cell)} is read as {when:%d %B %Y}, years before the plan's start")
        return _Dated(when, is_whole_day=moment.time is None)


def _is_midnight(cell: Any) -> bool:
    """Return whether a cell is a plain date as programs write it."""
    return cell.time() == dt.time() if isinstance(cell, dt.datetime) else bool(_MIDNIGHT.search(str(cell)))


def required_time(cell: Any) -> dt.timedelta:
    if (time := time_of_day(cell)) is None:
        raise ValueError(f"{text_of(cell)!r} is no time of day, such as 06:00")
    return time


def rounded(value: Any) -> Any:
    """Return a number with the six decimals that an instance holds, and anything else as it is."""
    return round(value, 6) if isinstance(value, float) else value


def is_number(value: Any) -> bool:
    """Return whether a value that was read is a number, and no blank or text."""
    return isinstance(value, int | float)


def in_numbered_order(columns: Sequence[Column]) -> list[Column]:
    """Return columns by their numbers, so that "after 10" follows "after 9"."""
    return sorted(columns, key=lambda column: (len(column.step), column.step))


def amount_of(column: Column, cell: Any) -> float:
    """Return a cell's number, or raise ValueError if it has none, or a negative or absurd one."""
    number = column.sheet.convert("number", cell)
    if not isinstance(number, int | float) or not 0 <= number <= LARGEST * 1000:
        raise ValueError(f"must be a number that is not negative, not {text_of(cell)!r}")
    return number


def put_units_in_cells(columns: Sequence[Column], units: Column, context: Context) -> None:
    """Give each number of these columns of times the unit that stands in its row."""

    def unit_of(cell: Any) -> str:
        if fold(cell) not in TIME_UNITS:
            raise ValueError(f"must be s, min, h or d, not {text_of(cell)!r}")
        return TIME_UNITS[fold(cell)]

    names = context.read(units, unit_of)
    for column in columns:
        numbers = context.plain(column, "number") if column.holds("number") else []
        cells = [
            f"{number:.6f} {name}" if name and isinstance(number, int | float) else cell
            for cell, number, name in zip(column.cells, numbers, names)
        ]
        if cells:
            for cached in ("texts", "keys", "distinct"):
                vars(column).pop(cached, None)
            column.cells = cells


def states_of(columns: Sequence[Column], size: int) -> list[str]:
    """Return one of the `STATUSES` for each row, from its columns of statuses and ticks."""
    states = ["plan"] * size
    for column in columns:
        if column.role == "status":
            said = [column.values.get(text, "plan") for text in column.texts]
        elif column.role == "skip":
            said = ["skip" if is_ticked(cell) else "plan" for cell in column.cells]
        elif column.role == "keep":
            # In a column that only ever says "no", a blank means yes.
            keeps_blanks = any(map(is_no, column.codes)) and not any(map(is_ticked, column.codes))
            kept = [keeps_blanks if cell is None else is_ticked(cell) for cell in column.cells]
            said = ["plan" if is_kept else "skip" for is_kept in kept]
        else:
            continue
        states = [new if old == "plan" else old for old, new in zip(states, said)]
    return states


def names_in(text: str, known: Names) -> list[int] | None:
    """Return those that a text lists, or none for a blank or "all". Return None if one is unknown."""
    if known.find(text) is None and (not text or is_all(text)):
        return []
    for parts in split_names(text):
        found = [index for part in parts if (index := known.find_loosely(part)) is not None]
        if parts and len(found) == len(parts):
            return found
    return None
