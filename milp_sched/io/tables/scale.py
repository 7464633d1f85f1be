"""One unit of time for all of a file's tables, and its dates as times from the plan's start.

The tables are read once to see which units they use, and again if some numbers must be converted.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median
from typing import Any

from milp_sched.errors import Fault, InputError
from milp_sched.io.account import Account
from milp_sched.io.moments import DAY, Moment, moment_of, to_datetime
from milp_sched.io.tables.cells import kind_of
from milp_sched.io.tables.sheet import Sheet, text_of
from milp_sched.io.units import UNIT_NAMES, duration_of
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import SECONDS

NEEDS_START = (
    'give the plan\'s start with --start, as in --start "2027-01-04 06:00", or in a setting `origin`'
)
FAR_BACK = 730 * DAY
SAMPLE = 1_000
_SERIAL_ZERO = dt.datetime(1899, 12, 30)


@dataclass
class Source:
    """A column or a table of times."""

    place: str
    what: str
    """"processing", "setup", "point", or "date" for a point that may be a spreadsheet's count of days."""
    unit: str | None = None
    plain: list[float] = field(default_factory=list)
    """Some of its numbers that have no unit."""


class Scale:
    def __init__(self, account: Account, sheets: Iterable[Sheet], order: str | None) -> None:
        self.account, self._sheets, self._order = account, list(sheets), order
        self.plain: str | None = None
        """The unit of the numbers that name none."""
        self.origin: dt.datetime | None = None
        self.unit: str | None = None
        """The instance's, once it is known."""
        self.longest_unit = ""
        self._stated: set[str] = set()
        self._is_derived = self._needs_unit = self._is_fixed = False
        self._unsure: list[Source] = []
        self._jobs: list[float] = []

    def adopt(self, instance: Instance) -> None:
        """For tables that add to an instance."""
        self.unit, self._is_fixed = instance.unit, True
        self.origin = dt.datetime.fromisoformat(instance.origin) if instance.origin else None

    def length(self, sheet: Sheet, cell: Any, source: Source) -> Any:
        """Raises ValueError with the cause. What is no number is handed on, for the schema to name."""
        unit = source.unit
        if type(cell) not in (int, float) and (duration := duration_of(cell, unit)):
            cell, unit = duration
            if unit is None:
                return self.from_minutes(cell)
        elif not isinstance(cell := sheet.convert("number", cell), int | float):
            return cell
        if unit is not None:
            self._stated.add(unit)
            self.longest_unit = (
                "d" if unit == "d" and source.what in ("processing", "setup") else self.longest_unit
            )
        elif cell and len(source.plain) < SAMPLE:
            self._unsure += [source] * (not source.plain)
            source.plain.append(cell)
        unit = unit or self.plain
        if source.what == "processing" and len(self._jobs) < SAMPLE:
            self._jobs.append(cell)
        return cell * SECONDS[unit] / SECONDS[self.unit] if unit and self.unit and unit != self.unit else cell

    def from_minutes(self, minutes: float) -> float:
        """For a time that comes from a clock or a rate."""
        self._is_derived = True
        return minutes * 60 / SECONDS[self.unit or "min"]

    def per_time(self, value: float, unit: str) -> float:
        """A cost for each `unit` as one for each of the instance's."""
        self._needs_unit = True
        return value * SECONDS[self.unit or unit] / SECONDS[unit]

    def point(self, sheet: Sheet, cell: Any, source: Source) -> Any:
        """A time from the start, which may be negative."""
        moment = self.moment(cell, source)
        if moment is None:
            return self.length(sheet, cell, source)
        if moment.dates and (moment.dates[0][0] or 0) >= 9000:
            return None  # how some systems write "no date"
        return self.since_origin(self.when(moment, cell))

    def moment(self, cell: Any, source: Source) -> Moment | None:
        if kind_of(cell) != "number":
            is_length = isinstance(cell, dt.timedelta) or (source.unit and kind_of(cell) == "duration")
            return None if is_length else moment_of(cell)
        text = str(cell).replace(",", ".")
        if self.origin is None or source.unit or self.plain == "s" or not text.replace(".", "", 1).isdigit():
            return None
        if len(text) == 8 and text[:3] == str(self.origin.year)[:3] and text.isdigit():
            return moment_of(f"{text[:4]}-{text[4:6]}-{text[6:]}")
        if source.what == "date" and abs(float(text) - (self.origin - _SERIAL_ZERO).days) < FAR_BACK.days:
            self.account.note(f"{source.place}: read as dates that have lost their format")
            when = _SERIAL_ZERO + dt.timedelta(seconds=round(float(text) * 86400))
            return moment_of(when if float(text) % 1 else when.date())
        return None

    def when(self, moment: Moment, cell: Any, after: dt.datetime | None = None) -> dt.datetime:
        if self.origin is None:
            raise ValueError(f"{text_of(cell)} is a date or a time of day; {NEEDS_START}")
        try:
            when = to_datetime(moment, self.order if len(moment.dates) > 1 else None, after or self.origin)
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{text_of(cell)} {error}") from None
        if not moment.dates and after is None:
            self.account.note("a weekday or a time with no date is the first such from the plan's start")
        return when

    def since_origin(self, when: dt.datetime) -> float:
        assert self.origin is not None
        return self.from_minutes((when - self.origin).total_seconds() / 60)

    @cached_property
    def order(self) -> str | None:
        """Whether day or month comes first, if the file's dates show that and agree."""
        texts = {cell for sheet in self._sheets for line in sheet.lines for cell in line.cells}
        moments = [moment_of(text) for text in texts if isinstance(text, str) and kind_of(text) == "date"]
        shown = {moment.order for moment in moments if moment and moment.order}
        return self._order or (shown.pop() if len(shown) == 1 else None)

    def decide(self) -> bool:
        """Fix the unit, after a first reading. Returns whether a second is needed."""
        given, assumed = self.unit, self.plain
        units = self._stated | ({"min"} if self._is_derived else set())
        if self._is_fixed and given is None and (self._is_derived or len(units) > 1):
            raise InputError(
                "has clock times, rates or mixed units, but the instance has no unit; give --unit"
            )
        if self.plain is None and self._unsure and (units or given):
            self.plain = self._assumed_unit(units | {given} if given else units)
        if self.plain and (self._unsure or not units):
            units.add(self.plain)
        self.unit = given or (next(iter(units), None) if len(units) < 2 else "min")
        if self._needs_unit and self.unit is None:
            raise InputError("a cost is given for a unit of time, but the times have none; give --unit")
        if given:
            return self.plain != assumed and self.plain != given
        return len(units) > 1 or self._needs_unit

    def _assumed_unit(self, units: set[str]) -> str:
        """Numbers without a unit take the others' only where no other unit makes sense of them."""
        unit = next(iter(units)) if len(units) == 1 else ""
        for source in self._unsure:
            if not self._is_plausible(source, unit):
                others = "come from clock times or rates" if self._is_derived else "have one"
                raise InputError(
                    Fault(
                        f"these times have no unit, while others {others}; put one in the heading, or give "
                        "--unit min or --unit h for all that have none",
                        place=source.place,
                    )
                )
        places = "; ".join(source.place for source in self._unsure[:3]) + "; ..." * (len(self._unsure) > 3)
        self.account.note(f"{places}: no unit is given, so read in {UNIT_NAMES[unit]}; --unit changes that")
        return unit

    def _is_plausible(self, source: Source, unit: str) -> bool:
        values, is_stated = source.plain, not self._is_derived
        are_whole = all(value % 1 == 0 for value in values)
        if source.what == "processing":
            return unit == "min" and are_whole and median(values) >= 20
        if source.what != "setup":
            return bool(unit) and is_stated
        if unit == "min":
            return (are_whole and (is_stated or median(values) >= 10)) or median(values) >= 15
        return unit == "h" and max(values) <= min(8, max(self._jobs, default=8))
