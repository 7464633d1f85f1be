"""A time that a user gives as an argument: a number, or a time on the instance's clock."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress

from milp_sched.errors import InputError
from milp_sched.io.moments import DAY, Moment, moment_of, to_datetime
from milp_sched.problems.format import decimal_text
from milp_sched.problems.schema import Instance, amount
from milp_sched.problems.wall_clock import WallClock, wall_clock


class TimeReader:
    """`last` is the end of the plan, within which a weekday or a time of day must tell its date."""

    def __init__(self, instance: Instance, date_order: str | None, last: float) -> None:
        self.clock, self.date_order, self.last = wall_clock(instance), date_order, last

    def spell(self, time: float) -> str:
        return self.clock.spell(time) if self.clock else decimal_text(time)

    def read(
        self, given: object, option: str, near: float | None = None, after: float | None = None
    ) -> float:
        """One without a date is the first such from the day of `near` on, or else from `after`."""
        try:
            with suppress(ValueError):
                given = float(given) if isinstance(given, str) else given
            if isinstance(given, str | dt.date | dt.time):
                given = self._on_the_clock(given, near, after)
            return amount(round(given, 6) if isinstance(given, float) else given)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{option}: {error}") from None

    def _on_the_clock(self, given: object, near: float | None, after: float | None) -> float:
        if (moment := moment_of(given.strip() if isinstance(given, str) else given)) is None:
            raise ValueError(f'{given!r} is neither a number nor a time such as "2027-01-05 10:00"')
        if self.clock is None:
            raise ValueError(
                f"{given} is a clock time, but the instance has no clock; give --start and --unit"
            )
        try:
            when = self._dated(self.clock, moment, near, after) + DAY * (
                after is not None and moment.time is None
            )
        except ValueError as error:
            raise ValueError(f"{given} {error}") from None
        if when < self.clock.origin and moment.time is not None:
            raise ValueError(f"{given} is before the plan's start, {self.clock.spell(0)}")
        return max(0, self.clock.time(when))

    def _dated(
        self, clock: WallClock, moment: Moment, near: float | None, after: float | None
    ) -> dt.datetime:
        since = clock.moment(near or after or 0) or clock.origin
        when = to_datetime(
            moment, self.date_order, since if near is None else dt.datetime.combine(since, dt.time())
        )
        step = DAY if moment.weekday is None else 7 * DAY
        if not moment.dates and near is None and after is None and clock.time(when + step) < self.last:
            raise ValueError(f"could be {when:%d %b} or {when + step:%d %b}; give the date")
        return when
