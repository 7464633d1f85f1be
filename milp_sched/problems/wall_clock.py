"""Times on the plant's wall clock, for instances and results that have a `unit` and an `origin`."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from milp_sched.problems.format import Row, decimal_text

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
POINTS_IN_TIME = ("release", "setup_start", "start", "end", "due", "deadline")
ON_THE_CLOCK = ("makespan", "cost", "shop")
"""The problems whose times all count from time 0."""


@dataclass(frozen=True)
class WallClock:
    origin: datetime
    seconds: int
    """In one unit."""
    day_form: str = "%a %d %b"

    def moment(self, time: float) -> datetime | None:
        """To the second; None past the last date that there is."""
        try:
            return self.origin + timedelta(seconds=round(time * self.seconds))
        except OverflowError:
            return None

    def exact_moment(self, time: float) -> datetime | None:
        """None unless the time is read back from it just as it is."""
        moment = self.moment(time)
        return moment if moment and moment.year < 9000 and round(self.time(moment), 6) == time else None

    def time(self, moment: datetime) -> float:
        return (moment - self.origin).total_seconds() / self.seconds

    def spell(self, time: float) -> str:
        if (moment := self.moment(time)) is None:
            return decimal_text(time)
        return moment.strftime(f"{self.day_form} %H:%M" + ":%S" * bool(moment.second))

    def spell_row(self, row: Row) -> Row:
        return {k: self.spell(v) if k in POINTS_IN_TIME and v is not None else v for k, v in row.items()}

    def moments(self, row: Row) -> Row:
        """As further columns, such as `clock_start`."""
        return {f"clock_{key}": self.moment(row[key]) for key in POINTS_IN_TIME if row.get(key) is not None}


def moment_text(moment: datetime) -> str:
    """As an `origin` is written."""
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def wall_clock(source: Any) -> WallClock | None:
    """Of an instance or a result."""
    if source.unit in SECONDS and source.origin and source.problem in ON_THE_CLOCK:
        return WallClock(datetime.fromisoformat(source.origin), SECONDS[source.unit])
    return None
