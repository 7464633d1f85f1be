"""Decides what the times of jobs count: their unit, and whether they are for a job or for a piece.

A unit comes from the heading, from a column of units, or from a caption. A time beside a quantity is for each
piece if its heading says so, and for the whole job if it says that or is too long for a piece. In between,
and for a product's time that says neither, the user is asked. A rate must count what the quantity counts.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from statistics import median

from milp_sched.io.tables.cells.kinds import is_just
from milp_sched.io.tables.cells.sheet import fold
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import amount_of, stated_unit
from milp_sched.io.tables.guess.doubts import choose_one
from milp_sched.io.tables.guess.inquiry import Choice, Inquiry, shown
from milp_sched.io.tables.guess.words import any_has
from milp_sched.io.tables.mapping import AMOUNTS, WORK
from milp_sched.io.tables.table import Column, Table, columns_of
from milp_sched.io.units import (
    TIME_UNITS,
    UNIT_NAMES,
    Unit,
    amount_unit,
    conversion,
    is_bulk,
    is_measure,
    parse_unit,
    spell_unit,
    unit_in_sentence,
)
from milp_sched.problems.wall_clock import SECONDS

BRIEF = 15 * 60
"""A job of so many seconds or less, with several pieces, may rather take that time for each."""
SHIFT_HOURS = ("8", "7.5", "10", "12", "16", "24")
"""The lengths that a question offers for the shift or the day of a rate."""


def find_units(table: Table, roles: Sequence[str]) -> None:
    """Find the units of the columns with these roles, and of the quantities."""
    units = table.first("unit")
    labels = {code.casefold() for code in units.codes} if units else set()
    has_unit_by_row = units is not None and labels <= TIME_UNITS.keys()
    only_label = next(iter(labels)) if len(labels) == 1 else None
    beside = parse_unit(only_label) if only_label else None
    captioned = table.unit or next(filter(None, map(unit_in_sentence, table.sayings)), None)
    for column in table.having(*roles):
        if not column.unit and (stated_unit(column) or not has_unit_by_row):
            column.unit = _unit_of(column, beside, captioned)
    counted = amount_unit(only_label) if only_label and not beside else None
    for column in table.having(*AMOUNTS):
        column.unit = column.unit or counted or amount_of(column)
    if units and not has_unit_by_row:
        has_measures = any(is_bulk(amount_unit(label)) or parse_unit(label) for label in labels)
        units.role = "" if len(labels) > 1 and has_measures else "info"


def _unit_of(column: Column, beside: Unit | None, captioned: Unit | None) -> Unit | None:
    """Return the unit of a column of times. The others are from a column of units, and from a caption."""
    table = column.table
    is_work = column.role in WORK
    if is_work and table.unit and table.unit.kind != "time":
        return table.unit
    # A machine may be called "Kiln (h)".
    is_a_name = column.name and fold(column.heading).removeprefix("processing_") == fold(column.name)
    if stated := stated_unit(column):
        own = None if is_a_name else stated
    else:
        own = unit_in_sentence(column.group)
    if is_work:
        return own or beside or captioned
    is_fitting = captioned and captioned.kind == "time" and not column.holds("date", "duration")
    return own or (captioned if is_fitting else None)


def settle_work(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Ask whether a time is for a job or for a piece, what a rate is per, and which is the quantity."""
    if not columns_of(tables, "machine", "stage"):
        text = "Which column has the time to plan with"
        choose_one(columns_of(tables, "time"), text, inquiry, ("All, added together", "time"))
    amounts = columns_of(tables, "quantity", "open")
    sources = [*tables, *inquiry.of_kind("machines")]
    for table in sources:
        timed = table.having("time") if table.kind == "machines" else table.having(*WORK)
        doubted = [column for column in timed if column.kinds and not _settle_unit(column, amounts, inquiry)]
        if doubted:
            _ask_for_unit(doubted, inquiry, has_lots=bool(columns_of(tables, "lot")))
    rates = [column for column in columns_of(sources, *WORK) if column.unit and column.unit.kind != "time"]
    if rates:
        _settle_quantity(rates[0], tables, inquiry)
    if any(column not in rates for column in columns_of(tables, *WORK)):
        _ask_about_begun_orders(tables, inquiry)


def _ask_about_begun_orders(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Ask whether the time of an order that is partly made is for all of it, or for the rest."""
    wholes = columns_of(tables, "quantity")
    parts = columns_of(tables, "open", "made")
    if not wholes or not parts or tables[0].layout & {"prorate", "remaining"}:
        return
    part = parts[0]
    has_blanks = len(part.numbers) < len(wholes[0].numbers)
    is_begun = has_blanks or any(0 < some < whole for whole, some in zip(wholes[0].numbers, part.numbers))
    if is_begun and not any(column.says(words.OPEN) for column in columns_of(tables, *WORK)):
        choices = [
            ("For the whole quantity; plan the part that is left", "prorate"),
            ("For what is left to make", "remaining"),
        ]
        text = f"Some orders are partly made: {part.heading!r} has {shown(part.codes)}."
        inquiry.ask_table(tables[0], f"{text} What are their times for?", choices)


def _settle_unit(column: Column, amounts: Sequence[Column], inquiry: Inquiry) -> bool:
    """Return whether it is clear what a column counts. A time that is plainly for each becomes a pace."""
    table = column.table
    unit = column.unit
    if column in inquiry.given_units or (inquiry.is_ours and column.name in inquiry.listed):
        return True
    if unit and unit.kind != "time":  # a shift and a working day have no fixed length
        return unit.kind != "rate" or unit.time not in ("", "d")
    texts = [column.heading, column.group, *(() if table.kind == "jobs" else table.sayings)]
    has_pieces = any(map(_counts_pieces, amounts))
    is_cycle = any_has(words.CYCLE, texts)
    if has_pieces and (any_has(words.EACH, texts) or (is_cycle and unit and unit.time == "s")):
        column.unit = Unit("pace", unit.time if unit else "")
        return True
    if unit is None and any_has(words.RATE, texts) and not column.holds("duration"):
        return not amounts and column.role != "time"
    if any_has(words.WHOLE, texts) or not amounts:
        return True
    if table.kind != "jobs" and not _is_by_order(table, amounts[0].table):
        return False
    is_standard = column.role == "time" and column.says("run|std|standard")
    return not (has_pieces and (_is_brief(column) or is_cycle or is_standard))


def _counts_pieces(amount: Column) -> bool:
    return amount.unit is not None and not is_bulk(amount.unit) and max(amount.numbers, default=0) > 1


def _is_by_order(table: Table, jobs: Table) -> bool:
    return any(key.name == names.heading for key in table.having("key") for names in jobs.having("job"))


def _is_brief(column: Column) -> bool:
    """Return whether a column's usual time is short enough to be a piece's. A bare number is in minutes."""
    unit = column.unit
    if unit is None and column.role != "time":
        return False
    name = unit.time if unit and unit.time and column.holds("number") else "min"
    return 0 < median(column.numbers or [0]) * SECONDS[name] <= BRIEF


def _ask_for_unit(columns: Sequence[Column], inquiry: Inquiry, has_lots: bool) -> None:
    first = columns[0]
    labels = {word: label for label, word in _possible_units(first, has_lots)}
    answers = [inquiry.answer(label, dict.fromkeys(columns, word)) for word, label in labels.items()]
    inquiry.ask(first, f"{first.heading!r} has {shown(first.codes)}. What do these numbers count?", answers)
    for column in columns:
        column.unit = None
        inquiry.unsettled.add(column)


def _possible_units(column: Column, has_lots: bool) -> list[Choice]:
    """Return what a column's numbers could count. Hours that its heading or caption mentions come first."""
    unit = column.unit or Unit("time")
    texts = [column.heading, *column.table.sayings]
    mentioned = [found[1] for text in texts if (found := re.search(r"(?i)\b([1-9][\d.]{0,3}) ?h", text))]
    if unit.kind == "rate":
        thing = unit.thing or "units"
        return [(f"So many in {hours} hours", f"{thing}/{hours} h") for hours in [*mentioned, *SHIFT_HOURS]]
    if time := unit.time:
        name = UNIT_NAMES[time].capitalize()
        choices = [(f"{name} for each piece", f"{time}/unit"), (f"{name} for the whole job", time)]
        if has_lots:
            choices.append((f"{name} for each lot", f"{time}/lot"))
        return choices + [(f"{name} for {count} pieces", f"{time}/{count} units") for count in (100, 1000)]
    return [
        *((f"Pieces in {hours} hours", f"units/{hours} h") for hours in mentioned),
        ("Pieces an hour", "units/h"),
        ("Pieces a minute", "units/min"),
        ("Pieces in a shift of 8 hours", "units/8 h"),
        ("Pieces in one of the file's own units of time", "units/time"),
        ("Seconds for each piece", "s/unit"),
        ("Minutes for each piece", "min/unit"),
        ("Hours for each piece", "h/unit"),
        ("The time for each piece, in the file's own unit", "each"),
        ("The time for the whole job", "whole"),
    ]


def _settle_quantity(rate: Column, tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Leave one quantity, which counts what the rate does."""
    assert rate.unit is not None
    rivals = columns_of(tables, "quantity")
    fitting = _best_quantities(rivals, rate.unit, inquiry)
    for column in rivals:
        if fitting and column not in fitting:
            column.role = "info"
    choose_one(fitting or rivals, "Which column has the quantity to make", inquiry)
    ordered = next(iter(columns_of(tables, "quantity")), None)
    for column in columns_of(tables, *AMOUNTS):
        if ordered and column.unit and not is_measure(column.unit):
            column.unit = ordered.unit
    quantity = next(iter(columns_of(tables, "open")), ordered)
    is_by_lot = rate.unit.thing in ("batch", "lot")
    if quantity and quantity.unit and not conversion(quantity.unit, rate.unit) and not is_by_lot:
        _settle_pack(quantity, rate, tables, inquiry)


def _best_quantities(rivals: Sequence[Column], rate: Unit, inquiry: Inquiry) -> list[Column]:
    """Of those that fit a rate, prefer the given ones, then those in its very unit, then plain headings."""

    def merit(column: Column) -> tuple[bool, bool, bool]:
        is_same = bool(column.unit and rate.thing and column.unit.thing == rate.thing)
        return inquiry.is_given(column), is_same, column.says(words.PLAINLY_QUANTITY)

    fitting = [column for column in rivals if conversion(column.unit or Unit("amount"), rate)]
    best = max(map(merit, fitting), default=None)
    return [column for column in fitting if merit(column) == best]


def _settle_pack(quantity: Column, rate: Column, tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Find the column, such as "Bottles per case", that turns a quantity into what a rate counts, or ask."""
    assert quantity.unit is not None and rate.unit is not None
    for column in columns_of(tables, ""):
        if is_just(rf"\w+ (?:per )?{re.escape(quantity.unit.thing)}", column.heading):
            column.role = "pack"
    if columns_of(tables, "pack"):
        return
    answers = [inquiry.answer("They are the same", {quantity: f"{quantity.role},units"})]
    for column in columns_of(tables, ""):
        if column.holds("number"):
            answers.append(inquiry.answer(f"{column.heading!r} says how many are in one", {column: "pack"}))
    text = (
        f"{quantity.heading!r} counts {spell_unit(quantity.unit)}, but {rate.place} counts "
        f"{rate.unit.thing}. How do they compare? If no answer fits, convert one of them in the file."
    )
    inquiry.ask(quantity, text, answers)
