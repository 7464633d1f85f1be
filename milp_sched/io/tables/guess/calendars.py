"""Gives their roles to the columns of working hours, overtime, setters and downtime.

Most columns show their role by their cells: dates, weekdays, spans of hours or names of machines. Headings
tell a start from an end, and a break from work. A column of words may say what each row does, as "Lunch" or
"Overtime" do. The user is asked for days that nothing names, and how dated hours meet the weekly ones.
"""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence

from milp_sched.io.moments import hours_of, moment_of, weekdays_of
from milp_sched.io.tables.cells.kinds import has, is_all, is_just, is_no, is_yes, kind_of
from milp_sched.io.tables.cells.sheet import Names, mentioned, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.calendar_kinds import times_in
from milp_sched.io.tables.guess.columns import GLANCE, is_harmless, names_machines, stated_unit
from milp_sched.io.tables.guess.doubts import settle_aside
from milp_sched.io.tables.guess.inquiry import UNSUPPORTED, Inquiry, shown
from milp_sched.io.tables.mapping import CALENDARS
from milp_sched.io.tables.table import Column, Table, columns_of

_DAYS = r"(?:week|work(?:ing)?) ?days?|days?|(?:wochen)?tage?|dias?|jours?|giorni|dni|dzien"
_LABELS = (
    rf"{words.SHIFTS}|{words.STOPS}|{words.PAUSE}|{words.STATUS}|name|type|kind"
    r"|what|why|work|event|crew|team"
)
_WORKS = r"work\w*|open|running|production|arbeit\w*"
_EDGE = f"{words.START}|{words.END}"


def assign_calendars(inquiry: Inquiry, machines: Sequence[str]) -> None:
    """Give each column of each calendar its role, or ask for it."""
    for table in inquiry.of_kind(*CALENDARS):
        if _has_start_and_end_as_rows(table):
            table.transpose()
        inquiry.obey(table)
        for column in table.having("", "label"):
            column.role = _role(column, Names(machines))
        _pair_days(table)
        for column in table.columns:
            _complete(column, machines, inquiry)
        if not table.first("machine") and not table.machines:
            table.machines = [machines[at] for at in mentioned(table.sayings, machines)]
        for column in table.having(""):
            _ask_for_role(column, inquiry)
        _settle_days(table, inquiry)
        for column in table.having("setters"):
            _settle_setters(column, inquiry)
    for table in inquiry.of_kind("shifts"):
        _settle_dates(table, inquiry)


def _has_start_and_end_as_rows(table: Table) -> bool:
    labels = table.columns[0].codes
    has_start = any(is_just(words.START, label) for label in labels)
    has_end = any(is_just(words.END, label) for label in labels)
    return table.header is not None and has_start and has_end


def _subjects(column: Column) -> list[str]:
    """Return the texts that may say which weekdays or machine a column is for, as "Mon start" does."""
    return [text for text in (column.title, column.group, words.without(_EDGE, column.title)) if text]


def _machine_of(column: Column, machines: Names) -> int | None:
    return next((index for index in map(machines.find_loosely, _subjects(column)) if index is not None), None)


def _days_of(column: Column) -> str:
    return next(filter(weekdays_of, _subjects(column)), "")


def _role(column: Column, machines: Names) -> str:
    """Return a column's role, or "". A column of words is a "status" until `_complete` has read them."""
    table = column.table
    is_break = table.kind != "downtime" and words.any_has(words.PAUSE, [column.heading, column.group])
    is_edge = column.says(_EDGE)
    if column.heading == "machine":
        return "machine"
    if column.says(words.SETTERS) and column.holds("number", "mark"):
        return "setters"
    if (
        column.kinds["date"]
        or column.holds("days")
        or (is_just(_DAYS, column.heading) and column.holds("word"))
    ):
        return "ignore" if column.says(words.BOOKKEEPING) else "day"
    if _days_of(column) and not is_edge:
        return _role_under_weekday(column)
    is_of_a_machine = _machine_of(column, machines) is not None and not is_edge
    if column.kinds["hours"] or (is_of_a_machine and not column.holds("number")):
        return "break" if is_break else "hours"
    may_be_clocks = column.is_numeric or column.kinds["duration"] or not column.kinds
    if is_edge and may_be_clocks:
        edge = "start" if column.says(words.START) else "end"
        return f"break_{edge}" if is_break else edge
    if column.says("duration|length|dauer|hours|hrs|minutes|days") and column.is_numeric:
        return "" if is_break else "length"
    if column.holds("duration") and not is_break:
        return "end" if table.first("start") else "start"
    if names_machines(column) or is_just("applies to", column.heading) or _lists_machines(column, machines):
        return "machine"
    if column.has_only_marks and column.says(f"{_WORKS}|{words.APPLIES}|confirmed|{words.STOPS}"):
        return _role_of_ticks(column)
    return "status" if column.holds("word") or column.says(words.SHIFTS) else ""


def _role_under_weekday(column: Column) -> str:
    if any(hours_of(code) or is_just("24 ?h|all day", code) for code in column.codes):
        return "hours"
    return "tick" if not column.is_numeric or set(column.numbers) <= {0, 1} else ""


def _lists_machines(column: Column, machines: Names) -> bool:
    """Return whether some cell of a column of words has nothing but names of machines."""
    lists = [split_names(code).at_slashes for code in column.codes[:GLANCE]]
    is_listed = any(all(machines.find_loosely(name) is not None for name in names) for names in lists)
    return is_listed and column.holds("word")


def _role_of_ticks(column: Column) -> str:
    """Return the role of ticks under a heading such as "Working" or "Closed"."""
    table = column.table
    agrees_with_table = column.says(words.STOPS) == (table.kind == "downtime")
    yes_means_it_holds = column.says(f"{words.APPLIES}|confirmed") or agrees_with_table
    if table.kind != "shifts" or not any(other.kinds["date"] for other in table.columns):
        return "keep" if yes_means_it_holds else "skip"
    # If the row of a date without work were just dropped, the usual hours would take its place.
    is_off = is_no if yes_means_it_holds else is_yes
    column.values = {code: "break" for code in column.codes if is_off(code)}
    return "status" if column.says(_WORKS) or not yes_means_it_holds else "keep"


def _pair_days(table: Table) -> None:
    """Sort out several columns of days: a second has the last day, and a weekday only repeats a date."""
    days = table.having("day")
    dated = [column for column in days if column.kinds["date"]]
    weekly = [column for column in days if column not in dated and not column.says(words.END)]
    is_span = len(dated) == 2 and dated[0].says(words.START)
    if (len(days) > 1 or table.first("tick")) and not is_span:
        for column in dated:
            if not column.says(f"date|datum|{_DAYS}|{_EDGE}|back"):
                column.role = ""
    dated = [column for column in dated if column.role]
    if dated and "" not in dated[0].texts:
        for column in weekly:
            if len(dated) == 1 and all(len(weekdays_of(code)) == 1 for code in column.codes):
                column.role = "ignore"
            else:  # weekdays that hold only between two dates are not supported
                for other in dated:
                    other.role = ""
    for column in table.having("day")[1:]:
        if (column.says(words.END) or len(dated) > 1) and not table.first("last_day"):
            column.role = "last_day"
        elif "" not in column.texts:
            column.role = ""


def _complete(column: Column, machines: Sequence[str], inquiry: Inquiry) -> None:
    """Find what a role needs besides: whose hours a column has, its unit, or what its words mean."""
    if column.role in ("hours", "start", "tick") and not column.name and column.heading != "start":
        index = _machine_of(column, Names(machines))
        column.name = _days_of(column) or ("" if index is None else machines[index])
    elif column.role == "length":
        column.unit = column.unit or stated_unit(column)
    elif column.role == "setters":
        marks = [code for code in column.codes if kind_of(code) == "mark"]
        column.values |= {mark: "1" if is_yes(mark) else "0" for mark in marks}
    may_name_machines = column.role == "status" and not column.values and not column.table.first("machine")
    if may_name_machines and any(mentioned([code], machines) for code in column.codes):
        column.role = "machine"
        inquiry.account.note(f"{column.place}: a row that mentions a machine holds for no other")
    if column.role == "machine" and not names_machines(column):
        _read_mentions(column, machines)
    elif column.role == "status":
        _read_labels(column, inquiry)


def _read_mentions(column: Column, machines: Sequence[str]) -> None:
    """Make each text, such as "Service of Line 2", stand for the machines that it mentions, or for all."""
    known = Names(machines)
    for code in column.codes:
        if not is_all(code) and known.find_loosely(code) is None:
            names = [machines[at] for at in mentioned([code], machines)]
            column.values.setdefault(code, ", ".join(names) or "all")


def _read_labels(column: Column, inquiry: Inquiry) -> None:
    """Find the words that change what a row does. A column without any only labels the rows, or is open."""
    table = column.table
    for code in column.codes:
        if meaning := _meaning_of_label(code, column):
            column.values.setdefault(code, meaning)
    if column.values:
        return
    is_label = column.says(_LABELS) or is_harmless(column) or column.is_unique or not column.holds("word")
    stops_one_shift = (
        table.kind == "downtime" and column.says(words.SHIFTS) and not table.first("start", "hours")
    )
    column.role = "label" if (is_label and not stops_one_shift) or inquiry.is_given(column) else ""


def _meaning_of_label(label: str, column: Column) -> str:
    kind = column.table.kind
    if has(f"{words.TOTAL}|{words.VOID}|postponed", label):
        return "skip"
    if is_harmless(column):
        return ""
    says_stop = has(f"{words.PAUSE}|{words.STOPS}|{words.CLEANING}", label)
    if says_stop and len(label.split()) <= 2 and label.casefold() != "pm":  # "PM" is rather the late shift
        return "" if kind == "downtime" else "break"
    return "overtime" if has(words.OVERTIME, label) and kind in ("shifts", "downtime") else ""


def _ask_for_role(column: Column, inquiry: Inquiry) -> None:
    if column.says(words.PAUSE) and column.kinds:
        text = "A break needs its time of day, as in 12:00-12:30; its length alone is not supported."
        inquiry.ask_column(column, text, [UNSUPPORTED])
        return
    choices = []
    if column.holds("number"):
        choices.append(("The number of setters", "setters"))
    if column.holds("mark"):
        choices.append(("Only the rows that say yes hold", "keep"))
        choices.append(("The rows that say yes do not hold", "skip"))
    if column.holds("word"):
        choices.append(("The machines that the row holds for", "machine"))
    settle_aside(column, inquiry, choices)


def _settle_days(table: Table, inquiry: Inquiry) -> None:
    """Take the days of hours that name none from the caption, or ask. Stops and setters are daily."""
    if table.days or table.first("day", "tick") or any(weekdays_of(column.name) for column in table.columns):
        return
    parts = [part.strip() for text in table.sayings for part in re.split("[()]", text)]
    table.days = next(filter(weekdays_of, parts), "daily" if table.kind in ("downtime", "setters") else "")
    if table.days:
        return
    clocks = table.having("hours", "start", "end")
    hours = [" ".join(column.texts[row] for column in clocks) for row in range(len(table.body))]
    choices = [("Monday to Friday", "Mon-Fri"), ("Monday to Saturday", "Mon-Sat"), ("Every day", "daily")]
    inquiry.ask_table(table, f"On which days do the hours {shown(hours)} hold?", choices)


def _settle_setters(column: Column, inquiry: Inquiry) -> None:
    """Ask which number of setters holds, if the shifts that have any do not all have the same."""
    different = {column.values.get(code, code) for code in column.codes} - {"0"}
    counts = sorted(different, key=lambda text: (len(text), text))
    if len(counts) < 2:
        return
    answers = [
        inquiry.values_answer(f"{count} in each shift that has any", column, dict.fromkeys(counts, count))
        for count in (counts[0], counts[-1])
    ]
    text = f"{column.heading!r} has {shown(counts)}. A number that differs by shift is not supported."
    inquiry.ask(column, f"{text} Which holds?", answers)


def _settle_dates(table: Table, inquiry: Inquiry) -> None:
    """Ask whether hours by date, on a weekday that has hours already, add to those or replace them."""
    usual = _usual_weekdays(inquiry.of_kind("shifts"))
    if not usual or table.layout & {"add", "replace"}:
        return
    for column in table.having("day"):
        row = next((row for row in range(len(column.cells)) if _has_rival_hours(column, row, usual)), None)
        if row is None:
            continue
        choices = [("They replace that day's usual hours", "replace"), ("They add to them", "add")]
        if not any(map(weekdays_of, column.codes)):
            choices.append(("No work is done in them", "downtime"))
        text = f"{column.texts[row]} has hours of its own, and its weekday has too. What do they mean?"
        inquiry.ask_table(table, text, choices)
        return


def _usual_weekdays(shifts: Sequence[Table]) -> set[int]:
    """Return the weekdays that have hours in every week."""
    texts = []
    for column in columns_of(shifts):
        texts += column.codes if column.role == "day" else [column.name, column.table.days]
    return {day for text in texts for day in weekdays_of(text)}


def _has_rival_hours(days: Column, row: int, usual: set[int]) -> bool:
    """Return whether a row has hours on a date that may be a usual weekday, and no label explains them."""
    moment = moment_of(days.cells[row])
    labels = days.table.first("status")
    if not moment or not moment.dates or (labels and labels.texts[row] in labels.values):
        return False
    clocks = days.table.having("hours", "start")
    has_hours = bool(moment.time) or any(times_in(column.cells[row]) for column in clocks)
    may_be_usual = any(
        not year or dt.date(year, month, day).weekday() in usual for year, month, day in moment.dates
    )
    return has_hours and may_be_usual
