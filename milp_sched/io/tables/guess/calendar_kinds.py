"""Decides whether a table is a calendar, and whether it has working hours, overtime, setters or downtime.

Its cells show that it is one: it has dates, or weekdays with hours. They cannot show which, since a shift and
a stop look alike. That takes a word in its title, its caption or its headings, and is otherwise left open.
"""

from __future__ import annotations

import datetime as dt

from milp_sched.io.moments import hours_of, time_of_day, weekdays_of
from milp_sched.io.tables.cells.kinds import has, is_just
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import GLANCE, names_machines
from milp_sched.io.tables.guess.words import any_has
from milp_sched.io.tables.mapping import OPEN
from milp_sched.io.tables.table import Table

MOST_COLUMNS = 40
"""A wider table is no calendar."""
MOST_UNTITLED_COLUMNS = 6
"""Nor is a table wider than this, if nothing but its dates suggests one."""
SHORTEST_SHIFT = dt.timedelta(hours=6)
"""Shorter hours that nothing calls a shift may be those of a meeting."""
FEWEST_WORKDAYS = 3


def calendar_kind(table: Table) -> str:
    """Return the kind of a table of days or hours, `OPEN` if nothing tells it, and "" for any other table."""
    columns = table.columns
    if len(columns) > MOST_COLUMNS:
        return ""
    if any(is_just(words.JOB, column.heading) or column.says(words.DUE) for column in columns):
        return ""
    headings = [column.heading for column in columns]
    has_dates = any(column.holds("date") for column in columns)
    weekdays = [column for column in columns if weekdays_of(column.title)]
    has_days = len(weekdays) > 1 or any(column.holds("days") for column in columns)
    has_hours = any(column.kinds["hours"] or column.kinds["duration"] for column in columns)
    has_ends = any_has(words.START, headings) and any_has(words.END, headings)
    if any_has(f"{words.READY}|{words.CURRENT}", headings) and not (has_days or has_ends):
        return ""  # the state of each machine

    titles = [table.caption, *table.sayings[:1], headings[0]]
    # A "Stop" or "Closes" that heads the end of a shift says nothing of the table.
    headings = [text for text in headings if not has(words.END, text) or has(f"{words.START}|until", text)]
    is_a_break = any(is_just(rf"(?:\w+ )?(?:{words.PAUSE}|{words.CLEANING})", title) for title in titles)
    says_stops = any_has(words.STOPS, titles) or is_a_break
    says_work = any_has(words.SHIFTS, titles) or table.says("hours|week|weekend")
    says_setters = any_has(words.SETTERS, titles)
    is_weekly = has_days and (has_hours or has_ends or says_work or any_has(f"{words.START}|hours", headings))
    is_daily = has_hours and (says_stops or says_work or says_setters)
    if not (has_dates or is_weekly or is_daily):
        return ""

    if says_setters:
        return "setters"
    if any_has(words.OVERTIME, titles):
        return OPEN if says_stops else "overtime"
    if says_stops and (has_dates or not says_work):
        return "downtime"
    if says_work or any_has(words.SHIFTS, headings):
        return "shifts" if has_hours or has_ends or not has_dates else OPEN
    if has_dates and (any_has(words.STOPS, headings) or _gives_reasons_for_stops(table)):
        return "downtime"
    return "" if has_dates and len(columns) > MOST_UNTITLED_COLUMNS else OPEN


def _gives_reasons_for_stops(table: Table) -> bool:
    """Return whether some column has a word such as "holiday" or "repair" in each row."""
    labels = [column for column in table.columns if column.holds("word") and not names_machines(column)]
    return any(all(has(words.STOPS, code) for code in column.codes) for column in labels)


def could_be_the_week(table: Table) -> bool:
    """Return whether a table that nothing names has long hours on several weekdays."""
    if calendar_kind(table) != OPEN or any(column.kinds["date"] for column in table.columns):
        return False
    texts = [text for column in table.columns for text in (column.title, *column.codes[:GLANCE])]
    days = {day for text in texts for day in weekdays_of(text)}
    times = [time for column in table.columns for cell in column.cells[:GLANCE] for time in times_in(cell)]
    return len(days) >= FEWEST_WORKDAYS and bool(times) and max(times) - min(times) >= SHORTEST_SHIFT


def times_in(cell: object) -> list[dt.timedelta]:
    """Return the times of day in a cell: its only one, or both ends of each span."""
    time = time_of_day(cell)
    return [time] if time is not None else [time for span in hours_of(cell) for time in span]
