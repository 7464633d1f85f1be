"""Between working hours by weekday, and breaks that repeat."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from milp_sched.io.moments import DAY

WEEK = 7 * DAY
Span = tuple[dt.timedelta, dt.timedelta]


class Period(NamedTuple):
    """It belongs to the weekday on which it begins. One of no length says that no work is done that day."""

    machine: int | None
    weekday: int
    start: dt.timedelta
    end: dt.timedelta
    is_work: bool


def weekly_breaks(
    periods: Sequence[Period], machines: Sequence[str], origin: dt.datetime
) -> list[dict[str, Any]]:
    """With times from the origin. A machine's own hours on a weekday stand in place of the general ones.

    Raises ValueError with the cause.
    """
    working = [period for period in periods if period.is_work]
    gaps = []
    for machine, name in enumerate(machines):
        own = [period for period in working if period.machine == machine]
        days = {period.weekday for period in own}
        own += [period for period in working if period.machine is None and period.weekday not in days]
        if working and not any(period.end > period.start for period in own):
            raise ValueError(f"has no working hours for machine {name!r}")
        pauses = [period for period in periods if not period.is_work and period.machine in (None, machine)]
        idle = _outside(_in_week(own, origin)) if working else []
        gaps.append(_outside(_outside([*idle, *_in_week(pauses, origin)])))
    if all(own == gaps[0] for own in gaps):
        return _rules(gaps[0])
    return [rule | {"machine": name} for name, own in zip(machines, gaps) for rule in _rules(own)]


def _in_week(periods: Iterable[Period], origin: dt.datetime) -> list[Span]:
    monday = dt.datetime.combine(origin.date(), dt.time()) - origin.weekday() * DAY
    spans = []
    for period in periods:
        start = (monday + period.weekday * DAY + period.start - origin) % WEEK
        end = start + min(period.end - period.start, WEEK)
        spans += [(start, min(end, WEEK)), (0 * DAY, end - WEEK)]
    return [(start, end) for start, end in spans if start < end]


def _outside(spans: Iterable[Span]) -> list[Span]:
    """The rest of the week."""
    rest, reached = [], 0 * DAY
    for start, end in [*sorted(spans), (WEEK, WEEK)]:
        rest += [(reached, start)] * (reached < start)
        reached = max(reached, end)
    return rest


def _rules(gaps: list[Span]) -> list[dict[str, Any]]:
    first = [(start, min(end, DAY)) for start, end in gaps if start < DAY]
    daily = _outside(
        _outside((start + day * DAY, end + day * DAY) for day in range(7) for start, end in first)
    )
    spans, every = (first, DAY) if daily == gaps else (gaps, WEEK)
    return [{"from": start, "to": end, "every": every} for start, end in spans]


def working_hours(gaps: Iterable[Span], origin: dt.datetime) -> list[Period]:
    """The inverse, for all machines: the hours outside these spans of the first week."""
    spans = _outside(gaps)
    if len(spans) > 1 and spans[0][0] == 0 * DAY and spans[-1][1] == WEEK:
        spans = [*spans[1:-1], (spans[-1][0], WEEK + spans[0][1])]
    periods = []
    for start, end in spans:
        while start < end:
            begins, length = origin + start, min(end - start, DAY)
            time = begins - dt.datetime.combine(begins.date(), dt.time())
            periods.append(Period(None, begins.weekday(), time, time + length, True))
            start += length
    return sorted(periods, key=lambda period: period[1:3])
