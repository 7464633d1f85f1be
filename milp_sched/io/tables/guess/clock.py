"""Decides the order of day and month, whether the plan needs a start, and the unit of the bare numbers.

Day and month are told apart by any date of the file that can be read only one way. The start is never
guessed. Bare numbers stay bare if all times are. Beside times that have a unit they are minutes if no other
unit would be sensible, and else they are asked about.
"""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from statistics import median

from milp_sched.errors import Answer, Fault, InputError
from milp_sched.io.moments import FAR_BACK, Moment, moment_of, serial_moment, to_datetime
from milp_sched.io.tables.cells.kinds import kind_of
from milp_sched.io.tables.cells.sheet import fold
from milp_sched.io.tables.guess.columns import GLANCE
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.layout import CHANGEOVERS
from milp_sched.io.tables.mapping import CALENDARS, OPEN, POINTS, WORK
from milp_sched.io.tables.table import Column, Table, columns_of
from milp_sched.io.tables.times import CLOCK, MOMENTS, origin_of, settings_of, time_columns, units_in
from milp_sched.io.units import DATES, TIME_UNITS, UNIT_NAMES, Unit
from milp_sched.problems.schema import Instance

FIRST_DATES = 200
"""So many cells of each column are searched for the earliest date, from which a start is suggested."""
LEAP_YEAR = 2028
"""A year that has every day and month."""
MOST_MINUTES = 600
"""A greater bare number may be in seconds."""
LEAST_WORK = 45
"""If the median time of jobs is at least this, it is too long to be in hours."""
LEAST_MOMENT = 30
"""The same for due and release times."""
LEAST_SETUP = 15
"""The same for setups and waits."""
LEAST_SETUP_BESIDE_MINUTES = 10
"""The same for setups and waits, if other times are stated in minutes."""
_DAY_AND_MONTH = re.compile(r"([0-2]?\d|3[01])\.(0[1-9]|1[0-2])")


def _moment_columns(tables: Sequence[Table]) -> list[Column]:
    """Return the columns that may hold dates. The "from" and "to" of changeovers are no such."""
    return columns_of(
        (table for table in tables if table.kind not in (*CHANGEOVERS, "ignore", OPEN)), *MOMENTS
    )


def find_date_order(inquiry: Inquiry) -> str | None:
    """Return whether day or month comes first, if that is given, or the file's dates show it and agree."""
    if order := inquiry.options.date_order or (inquiry.saved and inquiry.saved.date_order):
        return order
    columns = columns_of(table for table in inquiry.tables if table.kind not in CHANGEOVERS)
    written = {column: _written_dates(column) for column in columns}
    orders = {moment.order for dates in written.values() for moment in dates.values() if moment.order}
    if len(orders) == 1:
        return orders.pop()
    for column in _moment_columns(inquiry.tables):
        for text, moment in written[column].items():
            if len(moment.dates) > 1:
                _ask_for_date_order(column, text, moment, inquiry)
                return None
    return None


def _written_dates(column: Column) -> dict[str, Moment]:
    """Return the ways to read each date that a column has as text."""
    if not column.kinds["date"]:
        return {}
    texts = [cell for cell in column.distinct.values() if isinstance(cell, str)]
    return {text: moment for text in texts if (moment := moment_of(text))}


def _ask_for_date_order(column: Column, text: str, moment: Moment, inquiry: Inquiry) -> None:
    labels = [f"{dt.date(LEAP_YEAR, month, day):%d %B}".lstrip("0") for _, month, day in moment.dates]
    answers = [Answer(label, {"date_order": order}) for label, order in zip(labels, ("day", "month"))]
    inquiry.ask(column, f"{column.heading!r} has {text}. Which date is that?", answers)


def settle_start(inquiry: Inquiry, order: str | None, known: Instance | None) -> None:
    """Find the columns that are dated, and ask for the plan's start if there are any and it is not known."""
    options = inquiry.options
    answers = [answer for question in inquiry.questions for answer in question.answers]
    is_order_open = any("date_order" in answer.keywords for answer in answers)
    origin = origin_of(inquiry.tables, options, order or ("day" if is_order_open else None))
    has_start = bool("origin" in settings_of(inquiry.tables) or options.start or options.default_start)
    if known is not None:
        origin = dt.datetime.fromisoformat(known.origin) if known.origin else None
        has_start = origin is not None
    columns = _moment_columns(inquiry.tables)
    for column in columns:
        if column.role in POINTS and not column.unit and not inquiry.is_ours and column.holds("number"):
            _find_serial_dates(column, origin, inquiry)
    if has_start:
        return
    dated = list(filter(_is_dated, columns))
    calendars = inquiry.of_kind(*CALENDARS)
    question = "When does the plan start? Any date and time will do."
    if dated:
        text = f"{dated[0].heading!r} has {shown(dated[0].codes)}. {question}"
        inquiry.ask(dated[0], text, _likely_starts(dated, order), keyword="start")
    elif calendars:
        text = f"There are working hours. {question}"
        inquiry.ask(calendars[0], text, _likely_starts([], order), keyword="start")


def _is_dated(column: Column) -> bool:
    """Return whether a column has dates, weekdays or times of day."""
    if column.kinds["date"] or column.kinds["days"] or column.unit == DATES:
        return True
    if column.unit or not column.kinds["duration"]:
        return False
    return any(moment_of(cell) and not isinstance(cell, dt.timedelta) for cell in column.cells[:GLANCE])


def _likely_starts(dated: Sequence[Column], order: str | None) -> list[Answer]:
    today = dt.datetime.combine(dt.date.today(), dt.time())
    days = []
    for column in dated:
        read = serial_moment if column.unit == DATES else moment_of
        for moment in map(read, column.cells[:FIRST_DATES]):
            if moment and moment.dates:
                days.append(to_datetime(moment._replace(time=None), order or "day", today))
    starts = {}
    if days:
        first = min(days)
        starts["The Monday before the file's first date"] = first - dt.timedelta(days=first.weekday())
    starts["Today"] = today
    starts["Tomorrow"] = today + dt.timedelta(days=1)
    return [
        Answer(f"{label}, {day:%a %d %b %Y} at 00:00", {"start": f"{day:%Y-%m-%d %H:%M}"})
        for label, day in starts.items()
    ]


def _find_serial_dates(column: Column, origin: dt.datetime | None, inquiry: Inquiry) -> None:
    """Take numbers for a spreadsheet's dates if they are close to the start's own, or are headed so."""
    numbers = [cell for cell in column.distinct.values() if kind_of(cell) == "number"]
    moments = [moment for cell in numbers if (moment := serial_moment(cell))]
    is_headed = column.says("date|datum|termin")
    may_be_seconds = inquiry.options.unit == "s" or (column.says("time") and not is_headed)
    if len(moments) < len(numbers):
        are_dates = False
    elif origin and not may_be_seconds:
        are_dates = all(abs(to_datetime(moment, None, None) - origin) < FAR_BACK for moment in moments)
    else:
        are_dates = is_headed
    if are_dates:
        column.unit = DATES
        inquiry.account.note(f"{column.place}: read as dates that have lost their format")
    elif origin and all(map(_DAY_AND_MONTH.fullmatch, column.codes)):
        message = "may be dates or numbers; add the year, or a unit to the heading"
        raise InputError(Fault(message, place=column.place))


def find_bare_unit(inquiry: Inquiry, known: Instance | None) -> str | None:
    """Return the unit that is given for the numbers that name none.

    Without one, and if other times do name a unit, give those numbers one of their own or ask for it.
    """
    if unit := _given_unit(inquiry):
        return unit
    columns = [column for column in time_columns(inquiry.tables) if column not in inquiry.unsettled]
    units = {column: units_in(column) for column in columns}
    stated = set().union(*units.values()) - {""}
    if inquiry.of_kind(*CALENDARS):
        stated.add(CLOCK)
    if not stated or (known is not None and stated <= {known.unit, CLOCK}):
        return None
    all_bare = [column for column in columns if "" in units[column]]
    for table in inquiry.tables:
        bare = [column for column in all_bare if column.table is table]
        in_minutes = [column for column in bare if _must_be_minutes(column, bare, stated)]
        for column in in_minutes:
            _read_in_minutes(column, inquiry)
        if doubted := [column for column in bare if column not in in_minutes]:
            _ask_for_unit(doubted, inquiry, is_for_all=len(bare) == len(all_bare))
    return None


def _given_unit(inquiry: Inquiry) -> str | None:
    """Return the unit of bare numbers from the settings, the option or the mapping."""
    option = inquiry.options.unit
    setting = settings_of(inquiry.tables).get("unit")
    if setting is None:
        return option or (inquiry.saved.unit if inquiry.saved else None)
    unit = TIME_UNITS.get(fold(setting.cells[0]))
    if unit is None:
        message = f"the unit must be s, min, h or d, not {setting.texts[0]!r}"
        raise InputError(Fault(message, place=setting.place))
    if option not in (None, unit):
        raise InputError(Fault(f"the unit is {unit}, but --unit says {option}", place=setting.place))
    return unit


def _must_be_minutes(column: Column, bare: Sequence[Column], stated: set[str]) -> bool:
    """Return whether bare numbers stand beside minutes or clocks, and would be far too long as hours."""
    numbers = [number for other in bare if other.role == column.role for number in other.numbers if number]
    is_rate = column.unit is not None and column.unit.kind != "time"
    if is_rate or not numbers or not stated <= {"min", CLOCK}:
        return False
    usual = median(numbers)
    if column.role in WORK:
        return LEAST_WORK <= usual <= MOST_MINUTES and all(number % 1 == 0 for number in numbers)
    if column.role in MOMENTS:
        return stated == {"min"} and usual >= LEAST_MOMENT
    least = LEAST_SETUP_BESIDE_MINUTES if "min" in stated else LEAST_SETUP
    return usual >= least and max(numbers) <= MOST_MINUTES


def _read_in_minutes(column: Column, inquiry: Inquiry) -> None:
    """Give the unit to a column, or to its table if that is a matrix, whose columns have no role."""
    column.unit = None
    subject = column if column.role else column.table
    subject.unit = Unit("time", "min")
    inquiry.account.note(f"{subject.place}: no unit is given, so read in minutes; --unit changes that")


def _ask_for_unit(columns: Sequence[Column], inquiry: Inquiry, is_for_all: bool) -> None:
    """Ask for the unit of some columns of one table. `is_for_all` says that no other table has bare times."""
    first = columns[0]
    moments = [column for column in columns if column.role in MOMENTS]
    lengths = [column for column in columns if column.role not in MOMENTS]
    if first.role and moments and lengths:  # a due day may stand beside hours
        _ask_for_unit(moments, inquiry, is_for_all=False)
        _ask_for_unit(lengths, inquiry, is_for_all=False)
        return
    answers = []
    for unit in ("min", "h", "s", "d"):
        label = UNIT_NAMES[unit].capitalize()
        if is_for_all:
            answers.append(Answer(label, {"unit": unit}))
        elif first.role:
            answers.append(inquiry.answer(label, {column: _with_unit(column, unit) for column in columns}))
        else:
            answers.append(inquiry.table_answer(label, {first.table: unit}))
    name = repr(first.heading) if first.role else "The table"
    text = f"{name} has {shown(first.codes)} with no unit, while other times have one. What are they?"
    inquiry.ask(first if first.role else first.table, text, answers)


def _with_unit(column: Column, unit: str) -> str:
    """Return how an option gives a column this unit of time, so that a rate or a pace stays one."""
    kind = column.unit.kind if column.unit else "time"
    return {"rate": f"units/{unit}", "pace": f"{unit}/unit"}.get(kind, unit)
