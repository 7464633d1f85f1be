"""Between working hours, by weekday or by date, and the `breaks` of a shop."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from milp_sched.io.moments import DAY

WEEK = 7 * DAY
ZERO = dt.timedelta()
Span = tuple[dt.timedelta, dt.timedelta]


class Period(NamedTuple):
    """Hours from the midnight of a weekday or a date. Those of no length mark a day off."""

    day: int | dt.date
    start: dt.timedelta
    end: dt.timedelta
    replaces: bool = False
    """Whether the weekday's usual hours are void on that date."""

    def since(self, origin: dt.datetime) -> Span:
        """Return its start and end from the origin. A weekday's lie in the origin's week."""
        date = (
            self.day if isinstance(self.day, dt.date) else origin.date() + (self.day - origin.weekday()) * DAY
        )
        midnight = dt.datetime.combine(date, dt.time()) - origin
        return midnight + self.start, midnight + self.end


def idle_rules(
    work: Sequence[Period] | None, pauses: Sequence[Period], origin: dt.datetime
) -> list[dict[str, Any]]:
    """Return the breaks outside `work` and within the weekly `pauses`. With `work` None, all else is work.

    A break that repeats can have no exception. So the weeks that have work by date are written out, and the
    repeating breaks begin after them.
    """
    idle = [] if work is None else outside(in_week(work, origin))
    dated = [period for period in work or () if isinstance(period.day, dt.date)]
    if not dated:
        return repeating([*idle, *in_week(pauses, origin)])
    weeks = max(0, max(period.since(origin)[1] for period in dated) // WEEK + 2)
    void = {period.day for period in dated if period.replaces}
    for date in (origin.date() + day * DAY for day in range(-7, 7 * weeks + 1)):
        dated += [
            own._replace(day=date) for own in work or () if own.day == date.weekday() and date not in void
        ]
    horizon = weeks * WEEK
    once = [
        {"from": start, "to": end} for start, end in outside((own.since(origin) for own in dated), horizon)
    ]
    later = [rule | {"from": rule["from"] + horizon, "to": rule["to"] + horizon} for rule in repeating(idle)]
    return once + later + repeating(in_week(pauses, origin))


def in_week(periods: Iterable[Period], origin: dt.datetime) -> list[Span]:
    """Return the spans of the plan's first week that the periods by weekday cover."""
    spans = []
    for start, end in (period.since(origin) for period in periods if isinstance(period.day, int)):
        start, end = start % WEEK, start % WEEK + min(end - start, WEEK)
        spans += [(start, min(end, WEEK)), (ZERO, end - WEEK)]
    return [(start, end) for start, end in spans if start < end]


def outside(spans: Iterable[Span], horizon: dt.timedelta = WEEK) -> list[Span]:
    """Return the rest of the time from 0 to the horizon."""
    rest, reached = [], ZERO
    for start, end in [
        *sorted(span for span in spans if span[0] < min(horizon, span[1])),
        (horizon, horizon),
    ]:
        if reached < start:
            rest.append((reached, start))
        reached = max(reached, end)
    return rest


def repeating(spans: Iterable[Span]) -> list[dict[str, Any]]:
    """Return these spans of the first week as breaks that repeat weekly, or daily if all days are alike."""
    gaps = outside(outside(spans))
    first = [(start, min(end, DAY)) for start, end in gaps if start < DAY]
    daily = outside(outside((start + day * DAY, end + day * DAY) for day in range(7) for start, end in first))
    own, every = (first, DAY) if daily == gaps else (gaps, WEEK)
    return [{"from": start, "to": end, "every": every} for start, end in own]


def working_hours(gaps: Iterable[Span], origin: dt.datetime) -> list[Period]:
    """Return the hours outside these spans of the first week, by weekday."""
    spans = outside(gaps)
    if len(spans) > 1 and spans[0][0] == ZERO and spans[-1][1] == WEEK:
        spans = [*spans[1:-1], (spans[-1][0], WEEK + spans[0][1])]
    periods = []
    for start, end in spans:
        while start < end:
            begins, length = origin + start, min(end - start, DAY)
            time = begins - dt.datetime.combine(begins.date(), dt.time())
            periods.append(Period(begins.weekday(), time, time + length))
            start += length
    return sorted(periods)
