"""Times on the plant's wall clock, for instances and results that have a `unit` and an `origin`."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from milp_sched.problems.format import Row, decimal_text

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
"""The seconds in each unit of time."""
POINTS_IN_TIME = ("release", "setup_start", "start", "end", "due", "deadline")
"""The keys that hold a moment, and not a duration."""
LIMITS = ("due", "deadline")
"""Those of them for which a date alone means the end of that day."""
ON_THE_CLOCK = ("makespan", "cost", "shop")
"""The problems whose times all count from time 0."""


@dataclass(frozen=True)
class WallClock:
    """Converts between an instance's times, which are numbers, and moments, which are dates and times."""

    origin: datetime
    """The moment that is time 0."""
    seconds: int
    """The seconds in one unit of time."""
    day_form: str = "%a %d %b"
    """How `spell` writes the day, for `strftime`."""

    def moment(self, time: float) -> datetime | None:
        """Return the moment of a time, to the second, or None if it is past the last date that there is."""
        try:
            return self.origin + timedelta(seconds=round(time * self.seconds))
        except OverflowError:
            return None

    def exact_moment(self, time: float) -> datetime | None:
        """Return the moment of a time only if the same time would be read back from it, and else None."""
        moment = self.moment(time)
        return moment if moment and moment.year < 9000 and round(self.time(moment), 6) == time else None

    def time(self, moment: datetime) -> float:
        """Return the time of a moment."""
        return (moment - self.origin).total_seconds() / self.seconds

    def spell(self, time: float) -> str:
        """Spell a time as in "Mon 04 Jan 06:00", with seconds only if it has any."""
        if (moment := self.moment(time)) is None:
            return decimal_text(time)
        time_form = "%H:%M:%S" if moment.second else "%H:%M"
        return moment.strftime(f"{self.day_form} {time_form}")

    def day_of_end(self, time: float) -> date | None:
        """Return the date of work that ends at a time. Midnight belongs to the day before."""
        moment = self.moment(time - 1 / self.seconds)
        return moment.date() if moment else None

    def day_ending_at(self, time: float) -> date | None:
        """Return the day that ends at a time, if that is midnight. A due date alone is read as that."""
        moment = self.moment(time)
        return self.day_of_end(time) if moment and moment.time() == datetime.min.time() else None

    def spell_limit(self, time: float) -> str:
        """Spell a due time or a deadline. The end of a day is just that day's date."""
        day = self.day_ending_at(time)
        return day.strftime(self.day_form) if day else self.spell(time)

    def spell_row(self, row: Row) -> Row:
        """Return the row with each point in time spelled out."""
        spelled = {
            key: self.spell_limit(row[key]) if key in LIMITS else self.spell(row[key])
            for key in POINTS_IN_TIME
            if row.get(key) is not None
        }
        return row | spelled

    def moments(self, row: Row) -> Row:
        """Return the moments of the row's points in time as further columns, such as `clock_start`."""
        return {f"clock_{key}": self.moment(row[key]) for key in POINTS_IN_TIME if row.get(key) is not None}


def moment_text(moment: datetime) -> str:
    """Spell a moment as an `origin` is written: in ISO 8601, with seconds only if it has any."""
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def wall_clock(source: Any) -> WallClock | None:
    """Return the clock of an instance or a result, or None if it has none."""
    if source.unit in SECONDS and source.origin and source.problem in ON_THE_CLOCK:
        return WallClock(datetime.fromisoformat(source.origin), SECONDS[source.unit])
    return None


def spell_time(source: Any, time: float) -> str:
    """Spell a time of an instance: on its clock if it has one, and else as a number."""
    clock = wall_clock(source)
    return clock.spell(time) if clock else decimal_text(time)


def spell_length(source: Any, length: float) -> str:
    """Spell a length of time of an instance, with its unit if it has one."""
    return f"{decimal_text(length)} {source.unit}" if source.unit else decimal_text(length)
