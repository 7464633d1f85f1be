"""Gives a role to each column of jobs or products whose heading and cells make that plain by themselves.

A key of the JSON form means the same whatever the cells hold. An everyday heading counts only if the cells
fit it, and if all of its words are known: "Setup time" is a setup, and "Setup scrap" is not. Each function
that finds a role returns "" if it finds none, and the column is then left to later steps.
"""

from __future__ import annotations

import re

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just
from milp_sched.io.tables.cells.sheet import Names, fold
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import (
    OF_AMOUNTS,
    amount_of,
    is_harmless,
    is_index,
    is_step,
    is_time,
    names_machines,
    stated_unit,
)
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.layout import LAGS, PREFIXED
from milp_sched.io.tables.table import Column, Table, columns_of
from milp_sched.io.units import amount_unit, is_measure, plain_words, split_unit

_NUMBER_OF_STEP = re.compile(r"(?i)(?<![\d.])(\d{1,4})(?:st|nd|rd|th)?(?![\d.])")
_NO_HEADING = re.compile(r"(?i)unnamed:? ?\d*|#|level_0|index|row|column [A-Z]+")


def assign_by_headings(table: Table, inquiry: Inquiry) -> None:
    """Give a role to each column whose meaning is plain. One that has a listed machine's name gets none."""
    has_prefixes = any(column.heading.startswith("processing ") for column in table.columns)
    machines = Names(() if has_prefixes else inquiry.listed)
    for column in table.having(""):
        if machines.find(column.heading) is None:
            column.role = _role_by_key(column, inquiry) or _role_by_words(column, inquiry)
    for column in table.columns:
        _read_name_or_number(column)
    _assign_numbered_steps(table, inquiry)
    if table.kind == "jobs" and not table.first("quantity"):
        _find_quantity_by_rate(table, inquiry)
    steps = table.having("step")
    unordered = [column for column in steps if not column.says(words.SEQUENCE)]
    if len(steps) == 2 and len(unordered) == 1:  # beside a "Seq", an "Op" only names the operation
        unordered[0].role = "operation"
    for column in table.having("operation")[1:]:
        column.role = "info"


def _find_quantity_by_rate(table: Table, inquiry: Inquiry) -> None:
    """Take a column for the quantity if it is headed by what a rate counts: "Boards" beside "Sec/board"."""
    units = map(stated_unit, columns_of(inquiry.of_kind("jobs", "products", "machines")))
    things = {unit.thing for unit in units if unit and unit.kind in ("rate", "pace")}
    for column in table.having(""):
        name = words.without(r"no\.?|number|of|order|ordered|total", column.heading)
        is_plural = name.isalpha() and name.casefold().endswith("s")
        if is_plural and column.holds("number") and amount_unit(name).thing in things:
            column.role = "quantity"


def _read_name_or_number(column: Column) -> None:
    """Take the resource from a heading such as "uses crane", and the number from one such as "after 2"."""
    if column.role == "uses" and not column.name:
        prefix = PREFIXED.fullmatch(column.heading)
        if prefix and prefix[1].casefold() == "uses":
            column.name = prefix[2]
        elif prefix or not column.holds("word"):
            column.name = column.title
    number = re.search(r"[ _](\d{1,6})$", column.heading)
    if number and column.role in ("after", "levels", *LAGS):
        column.step = number[1]


def _role_by_key(column: Column, inquiry: Inquiry) -> str:
    """Return the role of a heading that is a key of the JSON form, or begins with one of our prefixes."""
    keys = inquiry.keys
    heading = column.heading
    if heading.startswith("# "):
        return "ignore"
    if prefix := PREFIXED.fullmatch(heading):
        return _role_by_prefix(column, prefix[1].casefold(), prefix[2], inquiry)
    key = fold(heading) if fold(heading) in keys else fold(column.title)
    if key == "order" and "order" in keys:  # a planner's "Order" is no key
        is_key = heading == key and any(names.heading == "job" for names in column.table.having("job"))
        return key if is_key and (inquiry.is_ours or not column.is_unique) else ""
    if key in keys and key not in ("name", "processing") and not keys[key].record:
        return key
    stem, _, number = key.rpartition("_")
    is_entry_of_list = stem in keys and stem != "processing" and keys[stem].is_list and number.isdigit()
    return stem if is_entry_of_list else ""


def _role_by_prefix(column: Column, prefix: str, name: str, inquiry: Inquiry) -> str:
    if prefix != "info" and prefix not in inquiry.keys:
        return ""
    if prefix != "processing":
        return prefix
    is_listed = Names(inquiry.listed).find(name) is not None
    return "machine" if is_listed or not is_time(column) else ""  # "Processing time" names no machine


def _role_by_words(column: Column, inquiry: Inquiry) -> str:
    """Return the role of an everyday heading, if the cells fit it."""
    heading = column.heading
    if _NO_HEADING.fullmatch(heading):
        return _role_without_heading(column)
    if "processing" not in inquiry.keys:
        return ""
    if column.kinds["date"] or column.holds("days"):
        return "" if is_harmless(column) else role_of_dates(f"{column.group} {heading}")
    if is_step(column):
        return "step"
    if says_only(words.STATUS, heading, f"order|job|system|user|op|operation|production|wo|{words.NAMING}"):
        return "status"
    if says_only(words.AFTER, heading, f"{words.NAMING}|{words.OPERATION}|job|order"):
        return "after"
    if says_only(words.FAMILY, heading, words.NAMING):
        return "family"
    if says_only(words.TOOL, heading, f"{words.NAMING}|required") and "tool" in inquiry.keys:
        return "tool"
    has_names = column.holds("word") or column.says(f"{words.NAMING}|{words.ANY_MACHINE}")
    if names_machines(column) and has_names and column.table.body:
        may_be_times = column.holds("number") and not _has_other_times(column)
        return "allowed" if column.kinds and not may_be_times else ""
    if column.is_numeric:
        return _role_of_numbers(column)
    if is_just("units?|uom|u m|units? of measure|einheit|me|time unit", heading):
        return "unit"
    if column.has_only_marks:
        return _role_of_ticks(heading)
    if is_just(rf"(?:{words.BARRED})(?: (?:run|on|{words.MACHINE}))*", heading):
        return "barred"
    if says_only(words.PRIORITY, heading, "order|job|level|class|customer"):
        return "priority"
    return "operation" if says_only(words.OPERATION, heading, f"{words.NAMING}|{words.REMARKS}") else ""


def _has_other_times(column: Column) -> bool:
    others = [other for other in column.table.columns if other is not column]
    return any(is_time(other) or other.says(words.QUANTITY) for other in others)


def _role_without_heading(column: Column) -> str:
    """Leave out a frame's index or a count of the rows. Refuse what a decimal comma has cut off."""
    is_first = column.index == column.table.left
    if not column.heading.startswith("column ") or is_index(column) or (is_first and column.is_unique):
        return "ignore"
    is_ragged = None in column.cells or len(column.cells) == 1
    if column.holds("number") and column.sheet.delimiter == "," and is_ragged:
        row = next(row for row, cell in enumerate(column.cells) if cell is not None)
        message = "stands under no heading; add one or clear it; a decimal comma needs quotes here"
        raise InputError(Fault(message, place=column.place_of(row)))
    return ""


def role_of_dates(heading: str) -> str:
    """Return the role of a column of dates. "Ready" alone may be a release as well as a due date."""
    if has(r"actual|original|old|previous|last", heading):
        return ""
    if has(words.DEADLINE, heading):
        return "" if has(words.START, heading) else "deadline"
    if has(words.RELEASE, heading) and not has(r"by|due|finish|end|ship\w*|deliver\w*", heading):
        return "" if says_only("ready", heading, "date") else "release"
    is_of_the_start = has(r"material\w*|artwork|start\w*|in|earliest", heading)
    return "due" if has(words.DUE, heading) and not is_of_the_start else ""


def _role_of_ticks(heading: str) -> str:
    roles = {
        f"{words.FINISHED}|{words.VOID}|{words.ON_HOLD}": "skip",
        words.APPLIES: "keep",
        "optional": "optional",
        words.URGENT: "priority",
    }
    return next((role for pattern, role in roles.items() if says_only(pattern, heading, "is|order|job")), "")


def _role_of_numbers(column: Column) -> str:
    unit = stated_unit(column)
    unbracketed = re.sub(r"[(\[].*", "", column.title)
    if says_only(words.LATE_COST, column.heading, f"{words.MONEY}|per|min|minute|h|hr|hour|d|day"):
        return "late_cost"
    if role := _role_of_priorities(column):
        return role
    if says_only(words.EFFICIENCY, unbracketed):
        return "efficiency"
    if "%" in column.heading or column.says("percent|pct"):
        return "progress" if says_only(f"{words.MADE}|progress", unbracketed, "percent|pct") else ""
    if says_only(words.YIELD, unbracketed, "no|of|number|mou?ld"):
        return "cavities"
    may_be_times = unit is None or unit.kind == "time"
    if may_be_times and (role := _role_of_lengths(column) or _role_of_moments(column)):
        return role
    if unit is None and column.holds("number"):
        if role := _role_of_amounts(column, unbracketed):
            return role
        if says_only(words.OPERATION, column.title, words.NAMING):
            return "operation"
    return "time" if is_time(column) and not column.says(words.TOTAL) else ""


def _role_of_priorities(column: Column) -> str:
    """Return the role of numbers whose heading says which way they run, as "Priority (1 = highest)" does."""
    found = re.fullmatch(rf"(?:{words.PRIORITY}) 1 ?(?:is )?({words.EXTREME})", plain_words(column.heading))
    if found is None or min(column.numbers, default=0) < 1:
        return ""
    return "rank" if is_just(words.HIGHEST, found[1]) else "priority"


def _role_of_lengths(column: Column) -> str:
    """Return the role of a setup or a wait.

    Without a word for time, "Cleaning" or "Drying" may be a machine or an operation.
    """
    title = column.title
    is_timed = column.says(words.TIME)
    setups = f"{words.SETUP}|change" if is_timed else words.PLAINLY_SETUP
    if says_only(setups, title, f"{words.TIME}|std|standard|machine|per|job|batch|order|op|operation|tr"):
        return "setup"
    of_waits = rf"{words.TIME}|{words.WAIT}|{words.STEP}|next|previous|min|minimum|to|in"
    if column.says("max|maximum") and says_only(words.WAIT, title, f"max|maximum|after|before|{of_waits}"):
        return "max_wait" if column.says("after|next") else "max_lag"
    is_wait = says_only(f"{words.WAIT}|{words.WAIT_AFTER}|{words.WAIT_BEFORE}", title, of_waits)
    if is_wait and (is_timed or column.says(f"{words.WAIT}|queue|move")):
        is_after = column.says(f"{words.WAIT_AFTER}|next") and not column.says("before")
        return "wait" if is_after else "min_lag"
    return ""


def _role_of_moments(column: Column) -> str:
    """Return the role of numbers that are moments. That needs plain words: "Shipped" may be a quantity."""
    if not column.says(r"due|termin|fallig|deadline|releas\w*|earliest|not before|arriv\w*|date|by|from|at"):
        return ""
    beside = rf"{words.TIME}|date|datum|by|at|from|day|in"
    if says_only(words.RELEASE, column.title, f"{beside}|start"):
        return "release"
    if says_only(words.DEADLINE, column.title, beside):
        return "deadline"
    return "due" if says_only(words.DUE, column.title, beside) else ""


def _role_of_amounts(column: Column, title: str) -> str:
    """Return the role of a quantity. Under "Done", nothing but 0 and 1 may rather be no and yes."""
    beside = f"{words.QUANTITY}|{OF_AMOUNTS}"
    if says_only(words.LOT, title, f"{beside}|size"):
        return "lot"
    for pattern, role in ((words.OPEN, "open"), (words.MADE, "made")):
        if says_only(pattern, title, beside):
            is_flag = set(column.numbers) <= {0, 1} and any(column.numbers)
            return "" if is_flag and not column.says(words.QUANTITY) else role
    is_word = re.fullmatch(r"[^\W\d]{2,}", words.without(OF_AMOUNTS, title))  # "M2" and "L" are machines
    is_counted = says_only(f"{words.QUANTITY}|ordered", title, OF_AMOUNTS)
    return "quantity" if is_counted or (is_word and is_measure(amount_of(column))) else ""


def _assign_numbered_steps(table: Table, inquiry: Inquiry) -> None:
    """Find pairs of a machine and its time along a row: "Op 1 machine, Op 1 time", or "Machine 1, Time 1"."""
    steps: dict[Column, str] = {}
    for column in table.having("", "allowed", "stage", "setup"):
        if number := _NUMBER_OF_STEP.search(column.title):
            steps[column] = number[1]
    machines = [column for column in steps if _names_machines_of_step(column)]
    with_machine = {steps[column] for column in machines}
    for column, step in steps.items():
        if not column.role and step in with_machine and _has_times_of_step(column):
            column.role = "setup" if column.says(words.SETUP) else "stage"
    paired = with_machine & {step for column, step in steps.items() if column.role == "stage"}
    for column, step in steps.items():
        if column in machines and step in paired:
            column.role = "allowed"
        if column.role and (step in paired or column.says(words.STEP)):
            column.step = column.step or step

    headings = [column.heading for column in table.having("allowed") if column.step]
    if len(headings) > 1 and not table.layout and not any(column.says(words.STEP) for column in steps):
        choices = [("Operations, one after another", "route"), ("Machines to choose from", "choices")]
        inquiry.ask_table(table, f"What are {shown(headings)} in each row?", choices)


def _names_machines_of_step(column: Column) -> bool:
    unnumbered = _NUMBER_OF_STEP.sub(" ", column.heading)
    is_headed = says_only(f"{words.MACHINE}|{words.STEP}", unnumbered, words.NAMING)
    return column.role == "allowed" or (column.holds("word") and is_headed)


def _has_times_of_step(column: Column) -> bool:
    title, unit = split_unit(_NUMBER_OF_STEP.sub(" ", column.heading))
    is_headed = says_only(f"{words.TIME}|{words.SETUP}|{words.STEP}|run", title, words.MACHINE)
    is_only_a_unit = unit is not None and not title.strip()
    return column.is_numeric and (is_headed or is_only_a_unit)
