"""Tables of working hours, overtime, setters and downtime: which is which, and what their columns are."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

from milp_sched.io.moments import hours_of, moment_of, time_of_day, weekdays_of
from milp_sched.io.tables.cells.kinds import has, is_all, is_just, is_no, is_yes, kind_of
from milp_sched.io.tables.cells.sheet import Names, TransposedSheet, mentioned, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import is_harmless, names_machines, stated_unit
from milp_sched.io.tables.guess.doubts import settle_aside
from milp_sched.io.tables.guess.inquiry import UNSUPPORTED, Inquiry, shown
from milp_sched.io.tables.mapping import CALENDARS, OPEN
from milp_sched.io.tables.table import Column, Table

MOST_COLUMNS = 40
SHORTEST_SHIFT = dt.timedelta(hours=6)
"""Shorter hours that nothing calls a shift may be those of a meeting."""
_DAYS = r"(?:week|work(?:ing)?) ?days?|days?|(?:wochen)?tage?|dias?|jours?|giorni|dni|dzien"
_LABELS = (
    rf"{words.SHIFTS}|{words.STOPS}|{words.PAUSE}|{words.STATUS}|name|type|kind"
    r"|what|why|work|event|crew|team"
)
_WORKS = r"work\w*|open|running|production|arbeit\w*"


def calendar_kind(table: Table) -> str:
    """Return the kind of a table of days or hours, `OPEN` if nothing tells it, and "" for any other table."""
    columns = table.columns
    if len(columns) > MOST_COLUMNS or any(
        is_just(words.JOB, own.heading) or own.says(words.DUE) for own in columns
    ):
        return ""
    has_days = (
        any(own.holds("days") for own in columns) or sum(bool(weekdays_of(own.title)) for own in columns) > 1
    )
    has_hours = any(own.kinds["hours"] or own.kinds["duration"] for own in columns)
    has_ends = any(own.says(words.START) for own in columns) and any(own.says(words.END) for own in columns)
    has_dates = any(own.holds("date") for own in columns)
    if any(own.says(f"{words.READY}|{words.CURRENT}") for own in columns) and not (has_days or has_ends):
        return ""
    titles = [*([table.title] if table.is_alone else []), *table.sayings[:1], columns[0].heading]
    headings = [
        own.heading for own in columns if not own.says(words.END) or own.says(words.START + r"|until")
    ]

    def said(pattern: str, texts: Sequence[str] = titles) -> bool:
        return any(has(pattern, text) for text in texts)

    stops = said(words.STOPS) or any(
        is_just(rf"(?:\w+ )?(?:{words.PAUSE}|{words.CLEANING})", title) for title in titles
    )
    works = said(words.SHIFTS) or said("hours|week|weekend", table.sayings)
    if not (
        has_dates
        or (has_days and (has_hours or works or has_ends or said(f"{words.START}|hours", headings)))
        or (has_hours and (stops or works or said(words.SETTERS)))
    ):
        return ""
    if said(words.SETTERS):
        return "setters"
    if said(words.OVERTIME):
        return OPEN if stops else "overtime"
    if stops and (has_dates or not works):
        return "downtime"
    if works or said(words.SHIFTS, headings):
        has_clocks = has_hours or has_ends or not has_dates
        return "shifts" if has_clocks else OPEN
    if has_dates:
        labels = [own for own in columns if own.holds("word") and not names_machines(own)]
        says_why = said(words.STOPS, headings) or any(
            all(has(words.STOPS, code) for code in own.codes) for own in labels
        )
        return "downtime" if says_why else OPEN if len(columns) < 7 else ""
    return OPEN


def could_be_the_week(table: Table) -> bool:
    """Return whether a table that nothing names has long hours on several weekdays."""
    if calendar_kind(table) != OPEN or any(column.kinds["date"] for column in table.columns):
        return False
    texts = [text for column in table.columns for text in (column.title, *column.codes[:50])]
    times = [time for column in table.columns for cell in column.cells[:50] for time in _times_in(cell)]
    days = {day for text in texts for day in weekdays_of(text)}
    return len(days) > 2 and bool(times) and max(times) - min(times) >= SHORTEST_SHIFT


def _times_in(cell: object) -> list[dt.timedelta]:
    time = time_of_day(cell)
    return [time] if time is not None else [time for span in hours_of(cell) for time in span]


def assign_calendars(inquiry: Inquiry, machines: Sequence[str]) -> None:
    for table in inquiry.of_kind(*CALENDARS):
        _transpose_if_needed(table)
        inquiry.obey(table)
        for column in table.having("", "label"):
            column.role = _role(column, Names(machines))
        _pair_moments(table)
        for column in table.columns:
            _complete(column, machines, inquiry)
        if not table.first("machine") and not table.machines:
            table.machines = [machines[at] for at in mentioned(table.sayings, machines)]
        for column in table.having(""):
            if column.says(words.PAUSE) and column.kinds:
                inquiry.ask_column(
                    column,
                    "A break needs its time of day, as in 12:00-12:30; its length alone is not supported.",
                    [UNSUPPORTED],
                )
            else:
                choices = [("The number of setters", "setters")] if column.holds("number") else []
                choices += (
                    [
                        ("Only the rows that say yes hold", "keep"),
                        ("The rows that say yes do not hold", "skip"),
                    ]
                    if column.holds("mark")
                    else []
                )
                choices += (
                    [(("The machines that the row holds for"), "machine")] if column.holds("word") else []
                )
                settle_aside(column, inquiry, choices)
        _settle_days(table, inquiry)
        _settle_setters(table, inquiry)
    for table in inquiry.of_kind("shifts"):
        _settle_dates(table, inquiry)


def _transpose_if_needed(table: Table) -> None:
    """Rows that are called Start and End have the weekdays for columns."""
    codes = table.columns[0].codes
    if (
        table.header
        and any(is_just(words.START, code) for code in codes)
        and any(is_just(words.END, code) for code in codes)
    ):
        _ = table.sayings
        table.sheet = TransposedSheet.of(table.sheet, table.lines)
        table.header, *table.body = table.sheet.lines
        table.layout.add("transposed")
        del table.columns, table.left


def _machine_of(column: Column, machines: Names) -> int | None:
    texts = (column.title, column.group, words.without(f"{words.START}|{words.END}", column.title))
    return next(
        (index for text in texts if text and (index := machines.find_loosely(text)) is not None), None
    )


def _days_of(column: Column) -> str:
    texts = (column.title, column.group, words.without(f"{words.START}|{words.END}", column.title))
    return next((text for text in texts if weekdays_of(text)), "")


def _role(column: Column, machines: Names) -> str:
    is_pause = column.says(words.PAUSE) or has(words.PAUSE, column.group)
    is_pause = is_pause and column.table.kind != "downtime"
    is_end = column.says(words.END) and not column.says(words.START)
    has_edge = column.says(f"{words.START}|{words.END}")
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
    if _days_of(column) and not has_edge:
        return (
            "hours"
            if any(hours_of(code) or is_just("24 ?h|all day", code) for code in column.codes)
            else "tick"
            if not column.holds("number", "duration") or set(column.numbers) <= {0, 1}
            else ""
        )
    if column.kinds["hours"] or (
        _machine_of(column, machines) is not None and not has_edge and not column.holds("number")
    ):
        return "break" if is_pause else "hours"
    is_clock = column.holds("number", "duration") or bool(column.kinds["duration"]) or not column.kinds
    if has_edge and is_clock:
        return ("break_" if is_pause else "") + ("end" if is_end else "start")
    if column.says("duration|length|dauer|hours|hrs|minutes|days") and column.holds("number", "duration"):
        return "" if is_pause else "length"
    if column.holds("duration") and not is_pause:
        return "end" if column.table.first("start") else "start"
    is_listed = any(
        all(machines.find_loosely(name) is not None for name in split_names(code)[2])
        for code in column.codes[:50]
    )
    if (
        names_machines(column)
        or is_just("applies to", column.heading)
        or (is_listed and column.holds("word"))
    ):
        return "machine"
    if set(column.kinds) == {"mark"} and column.says(f"{_WORKS}|{words.APPLIES}|confirmed|{words.STOPS}"):
        says_row = column.says(f"{words.APPLIES}|confirmed") or column.says(words.STOPS) == (
            column.table.kind == "downtime"
        )
        if column.table.kind == "shifts" and any(own.kinds["date"] for own in column.table.columns):
            is_off = is_no if says_row else is_yes  # on a date, the usual hours must not take its place
            column.values = {code: "break" for code in column.codes if is_off(code)}
            return "status" if column.says(_WORKS) or not says_row else "keep"
        return "keep" if says_row else "skip"
    return "status" if column.holds("word") or column.says(words.SHIFTS) else ""


def _pair_moments(table: Table) -> None:
    """Of two columns of days, the second is the last day. A weekday beside a date only repeats it."""
    days = table.having("day")
    dated = [column for column in days if column.kinds["date"]]
    weekly = [column for column in days if column not in dated and not column.says(words.END)]
    for column in dated if len(days) > 1 or table.first("tick") else ():
        is_headed = column.says(f"date|datum|{_DAYS}|{words.START}|{words.END}|back")
        column.role = "day" if is_headed or (len(dated) == 2 and dated[0].says(words.START)) else ""
    dated = [column for column in dated if column.role]
    for column in weekly if dated and "" not in dated[0].texts else ():
        if len(dated) == 1 and all(len(weekdays_of(code)) == 1 for code in column.codes):
            column.role = "ignore"
        else:  # weekdays that hold only between two dates are not supported
            for other in dated:
                other.role = ""
    days = table.having("day")
    for column in days[1:]:
        is_last = (column.says(words.END) or len(dated) > 1) and not table.first("last_day")
        column.role = "last_day" if is_last else "day" if "" in column.texts else ""


def _complete(column: Column, machines: Sequence[str], inquiry: Inquiry) -> None:
    """Say which weekdays or machine a column is for, and what each label of a row does."""
    table = column.table
    if column.role in ("hours", "start", "tick") and not column.name and column.heading != "start":
        index = _machine_of(column, Names(machines))
        column.name = _days_of(column) or ("" if index is None else machines[index])
    elif column.role == "length":
        column.unit = column.unit or stated_unit(column)
    elif column.role == "setters":
        column.values |= {
            code: "1" if is_yes(code) else "0" for code in column.codes if kind_of(code) == "mark"
        }
    if (
        column.role == "status"
        and not table.first("machine")
        and not column.values
        and (named := {code: mentioned([code], machines) for code in column.codes})
        and any(named.values())
    ):
        column.role = "machine"
        inquiry.account.note(f"{column.place}: a row that mentions a machine holds for no other")
    if column.role == "machine" and not names_machines(column):
        for code in column.codes:
            if not is_all(code) and Names(machines).find_loosely(code) is None:
                column.values.setdefault(
                    code, ", ".join(machines[at] for at in mentioned([code], machines)) or "all"
                )
    for code in column.codes if column.role == "status" else ():
        is_stop = (
            has(f"{words.PAUSE}|{words.STOPS}|{words.CLEANING}", code)
            and len(code.split()) < 3
            and code.casefold() != "pm"
        )
        if has(f"{words.TOTAL}|{words.VOID}|postponed", code):
            column.values.setdefault(code, "skip")
        elif is_stop and table.kind != "downtime" and not is_harmless(column):
            column.values.setdefault(code, "break")
        elif (
            has(words.OVERTIME, code)
            and not is_stop
            and table.kind in ("shifts", "downtime")
            and not is_harmless(column)
        ):
            column.values.setdefault(code, "overtime")
    if column.role == "status" and not column.values:
        is_named = column.says(_LABELS) or is_harmless(column) or column.is_unique or not column.holds("word")
        is_partial = (
            table.kind == "downtime" and column.says(words.SHIFTS) and not table.first("start", "hours")
        )
        column.role = "label" if (is_named and not is_partial) or inquiry.is_given(column) else ""


def _settle_days(table: Table, inquiry: Inquiry) -> None:
    if table.days or table.first("day", "tick") or any(weekdays_of(column.name) for column in table.columns):
        return
    parts = [part.strip() for text in table.sayings for part in text.replace(")", "(").split("(")]
    table.days = next(
        (part for part in parts if weekdays_of(part)),
        "daily" if table.kind in ("downtime", "setters") else "",
    )
    if not table.days:
        hours = [
            " ".join(own.texts[row] for own in table.having("hours", "start", "end"))
            for row in range(len(table.body))
        ]
        choices = [("Monday to Friday", "Mon-Fri"), ("Monday to Saturday", "Mon-Sat"), ("Every day", "daily")]
        inquiry.ask_table(table, f"On which days do the hours {shown(hours)} hold?", choices)


def _settle_setters(table: Table, inquiry: Inquiry) -> None:
    for column in table.having("setters"):
        counts = sorted(
            {column.values.get(code, code) for code in column.codes} - {"0"},
            key=lambda text: (len(text), text),
        )
        if len(counts) > 1:
            answers = [
                inquiry.values_answer(
                    f"{count} in each shift that has any", column, dict.fromkeys(counts, count)
                )
                for count in (counts[0], counts[-1])
            ]
            inquiry.ask(
                column,
                f"{column.heading!r} has {shown(counts)}. A number that differs by shift "
                "is not supported. Which holds?",
                answers,
            )


def _settle_dates(table: Table, inquiry: Inquiry) -> None:
    """Hours by date, on a weekday that has hours already, may add to those or replace them."""
    usual = {
        day
        for other in inquiry.of_kind("shifts")
        for own in other.columns
        for text in (own.codes if own.role == "day" else [own.name, other.days])
        for day in weekdays_of(text)
    }
    labels, hours = table.first("status"), table.having("hours", "start")
    for column in table.having("day") if not table.layout & {"add", "replace"} else ():
        for row, cell in enumerate(column.cells):
            moment = moment_of(cell)
            if not moment or not moment.dates or (labels and labels.texts[row] in labels.values):
                continue
            weekdays = {
                dt.date(year, month, day).weekday() if year else -1 for year, month, day in moment.dates
            }
            has_hours = moment.time or any(_times_in(own.cells[row]) for own in hours)
            if has_hours and usual and weekdays & (usual | {-1}):
                choices = [("They replace that day's usual hours", "replace"), ("They add to them", "add")]
                choices += (
                    []
                    if any(weekdays_of(code) for code in column.codes)
                    else [("No work is done in them", "downtime")]
                )
                inquiry.ask_table(
                    table,
                    f"{column.texts[row]} has hours of its own, and its weekday has too. What do they mean?",
                    choices,
                )
                return
