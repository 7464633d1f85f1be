"""The unit of the bare numbers, the order of day and month, and the plan's start."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from statistics import median

from milp_sched.errors import Answer, Fault, InputError
from milp_sched.io.moments import FAR_BACK, moment_of, serial_moment, to_datetime
from milp_sched.io.tables.cells.kinds import kind_of
from milp_sched.io.tables.cells.sheet import fold
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.mapping import CALENDARS, OPEN, POINTS, WORK
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.tables.times import CLOCK, MOMENTS, origin_of, settings_of, time_columns, units_in
from milp_sched.io.units import DATES, TIME_UNITS, UNIT_NAMES, Unit
from milp_sched.problems.schema import Instance

_DAY_AND_MONTH = re.compile(r"([0-2]?\d|3[01])\.(0[1-9]|1[0-2])")


def _moment_columns(tables: Sequence[Table]) -> list[Column]:
    return [
        own
        for table in tables
        if table.kind not in ("setup", "setup_cost", "ignore", OPEN)
        for own in table.having(*MOMENTS)
    ]


def find_date_order(inquiry: Inquiry) -> str | None:
    """Return whether day or month comes first, if that is given, or the file's dates show it and agree."""
    if order := inquiry.options.date_order or (inquiry.saved and inquiry.saved.date_order):
        return order
    columns = [
        own
        for table in inquiry.tables
        if table.kind not in ("setup", "setup_cost")
        for own in table.columns
        if own.kinds["date"]
    ]
    moments = {
        own: [(cell, moment_of(cell)) for cell in own.distinct.values() if isinstance(cell, str)]
        for own in columns
    }
    orders = {moment.order for own in moments.values() for _, moment in own if moment and moment.order}
    if len(orders) == 1:
        return orders.pop()
    for column in _moment_columns(inquiry.tables):
        for cell, moment in moments.get(column, ()):
            if moment and len(moment.dates) > 1:
                labels = [f"{dt.date(2028, month, day):%d %B}".lstrip("0") for _, month, day in moment.dates]
                answers = [
                    Answer(label, {"date_order": order}) for label, order in zip(labels, ("day", "month"))
                ]
                inquiry.ask(column, f"{column.heading!r} has {cell}. Which date is that?", answers)
                return None
    return None


def settle_start(inquiry: Inquiry, order: str | None, known: Instance | None) -> None:
    """Ask for the start if anything is dated. Numbers close to its own serial number are dates."""
    has_start = (
        "origin" in settings_of(inquiry.tables) or inquiry.options.start or inquiry.options.default_start
    )
    is_open = any(
        answer.keywords.get("date_order") for question in inquiry.questions for answer in question.answers
    )
    origin = origin_of(inquiry.tables, inquiry.options, order or ("day" if is_open else None))
    if known is not None:
        has_start = origin = dt.datetime.fromisoformat(known.origin) if known.origin else None
    dated: list[Column] = []
    for column in _moment_columns(inquiry.tables):
        if column.role in POINTS and not column.unit and not inquiry.is_ours and column.holds("number"):
            _find_serial_dates(column, origin, inquiry)
        is_clock = (
            column.kinds["duration"]
            and not column.unit
            and any(moment_of(cell) and not isinstance(cell, dt.timedelta) for cell in column.cells[:50])
        )
        if column.kinds["date"] or column.kinds["days"] or column.unit == DATES or is_clock:
            dated.append(column)
    calendars = inquiry.of_kind(*CALENDARS)
    if has_start or not (dated or calendars):
        return
    today = dt.datetime.combine(dt.date.today(), dt.time())
    moments = [
        moment
        for own in dated
        for cell in own.cells[:200]
        if (moment := serial_moment(cell) if own.unit == DATES else moment_of(cell)) and moment.dates
    ]
    first = min(
        (to_datetime(moment._replace(time=None), order or "day", today) for moment in moments), default=today
    )
    starts = (
        {"The Monday before the file's first date": first - dt.timedelta(days=first.weekday())}
        if moments
        else {}
    )
    starts |= {"Today": today, "Tomorrow": today + dt.timedelta(days=1)}
    answers = [
        Answer(f"{label}, {day:%a %d %b %Y} at 00:00", {"start": f"{day:%Y-%m-%d %H:%M}"})
        for label, day in starts.items()
    ]
    about = f"{dated[0].heading!r} has {shown(dated[0].codes)}." if dated else "There are working hours."
    inquiry.ask(
        dated[0] if dated else calendars[0],
        f"{about} When does the plan start? Any date and time will do.",
        answers,
        "start",
    )


def _find_serial_dates(column: Column, origin: dt.datetime | None, inquiry: Inquiry) -> None:
    numbers = [cell for cell in column.distinct.values() if kind_of(cell) == "number"]
    moments = [moment for cell in numbers if (moment := serial_moment(cell))]
    is_dated = column.says("date|datum|termin")
    if (
        origin
        and len(moments) == len(numbers)
        and (is_dated or not column.says("time"))
        and inquiry.options.unit != "s"
    ):
        is_dated = all(abs(to_datetime(moment, None, None) - origin) < FAR_BACK for moment in moments)
    if is_dated and len(moments) == len(numbers):
        column.unit = DATES
        inquiry.account.note(f"{column.place}: read as dates that have lost their format")
    elif origin and all(map(_DAY_AND_MONTH.fullmatch, column.codes)):
        raise InputError(
            Fault("may be dates or numbers; add the year, or a unit to the heading", place=column.place)
        )


def find_bare_unit(inquiry: Inquiry, known: Instance | None) -> str | None:
    """Return the unit of the numbers that name none. Without one, ask if others do name one."""
    unit = inquiry.options.unit
    if setting := settings_of(inquiry.tables).get("unit"):
        if (stated := TIME_UNITS.get(fold(setting.cells[0]))) is None:
            raise InputError(
                Fault(f"the unit must be s, min, h or d, not {setting.texts[0]!r}", place=setting.place)
            )
        if unit not in (None, stated):
            raise InputError(Fault(f"the unit is {stated}, but --unit says {unit}", place=setting.place))
        unit = stated
    if unit := unit or (inquiry.saved.unit if inquiry.saved else None):
        return unit
    by_column = {own: units_in(own) for own in time_columns(inquiry.tables) if own not in inquiry.unsettled}
    units = set().union(*by_column.values(), [CLOCK] if inquiry.of_kind(*CALENDARS) else []) - {""}
    if known is not None and units <= {known.unit, CLOCK}:
        return None
    for table in inquiry.tables if units else ():
        bare = [column for column, own in by_column.items() if column.table is table and "" in own]
        guesses = {column: _only_sensible_unit(column, bare, units) for column in bare}
        for column, name in guesses.items():
            if name:
                table.unit, column.unit = (
                    (table.unit, Unit("time", name)) if column.role else (Unit("time", name), None)
                )
                inquiry.account.note(
                    f"{column.place if column.role else table.place}: no unit is given, so read in "
                    f"{UNIT_NAMES[name]}; --unit changes that"
                )
        if doubted := [column for column, name in guesses.items() if not name]:
            _ask_for_unit(
                doubted,
                is_alone=all(own.table is table for own in by_column if "" in by_column[own]),
                inquiry=inquiry,
            )
    return None


def _only_sensible_unit(column: Column, bare: Sequence[Column], units: set[str]) -> str | None:
    """Bare numbers are minutes beside minutes, if they would be far too long as hours."""
    alike = [own for own in bare if own.role == column.role]
    numbers = [number for own in alike for number in own.numbers if number]
    if (column.unit and column.unit.kind != "time") or not numbers or not units <= {"min", CLOCK}:
        return None
    if column.role in WORK:
        return "min" if 45 <= median(numbers) <= 600 and all(number % 1 == 0 for number in numbers) else None
    if column.role in MOMENTS:
        return "min" if units == {"min"} and median(numbers) >= 30 else None
    return "min" if median(numbers) >= (10 if "min" in units else 15) and max(numbers) <= 600 else None


def _ask_for_unit(columns: Sequence[Column], is_alone: bool, inquiry: Inquiry) -> None:
    first = columns[0]
    if first.role and len({own.role in MOMENTS for own in columns}) > 1:  # a due day may stand beside hours
        for is_moment in (True, False):
            _ask_for_unit([own for own in columns if (own.role in MOMENTS) == is_moment], False, inquiry)
        return
    answers = []
    for unit in ("min", "h", "s", "d"):
        label = UNIT_NAMES[unit].capitalize()
        if is_alone:
            answers.append(Answer(label, {"unit": unit}))
        elif first.role:
            spelled = {"rate": f"units/{unit}", "pace": f"{unit}/unit"}
            answers.append(
                inquiry.answer(
                    label, {own: spelled.get(own.unit.kind if own.unit else "", unit) for own in columns}
                )
            )
        else:
            answers.append(inquiry.table_answer(label, {first.table: unit}))
    name = repr(first.heading) if first.role else "The table"
    inquiry.ask(
        first if first.role else first.table,
        f"{name} has {shown(first.codes)} with no unit, while other times have one. What are they?",
        answers,
    )
