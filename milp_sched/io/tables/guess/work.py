"""What the times of jobs count, and what it means that rows repeat an order or a product."""

from __future__ import annotations

import re
from collections.abc import Sequence
from statistics import median

from milp_sched.io.tables.cells.kinds import has, is_just, number_within, whole_words
from milp_sched.io.tables.cells.sheet import fold, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import amount_of, stated_unit
from milp_sched.io.tables.guess.doubts import choose_one, doubt
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.machines import is_one_series
from milp_sched.io.tables.mapping import AMOUNTS, OPEN, REPEATS, WAITS, WORK
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import (
    TIME_UNITS,
    UNIT_NAMES,
    Unit,
    amount_unit,
    conversion,
    is_bulk,
    is_measure,
    parse_unit,
    plain_words,
    spell_unit,
    unit_in_sentence,
)
from milp_sched.problems.wall_clock import SECONDS

BRIEF = 15 * 60
"""A job of so many seconds or less, with several pieces, may rather take that time for each."""


def settle_repeats(table: Table, inquiry: Inquiry) -> None:
    """Take rows that repeat an order for a route if they have a step or an operation, or else ask."""
    names, steps, operations, machines = (
        table.first(*roles) for roles in (("job", "key"), ("step",), ("operation",), ("allowed",))
    )
    if names is None or (inquiry.is_ours and names.heading == "job"):
        return
    orders = _filled_down(names.texts) if steps or operations or table.kind == "products" else names.texts
    if (
        steps
        and names.is_unique
        and steps.says(words.SEQUENCE)
        and orders == names.texts
        and table.kind == "jobs"
        and not table.layout
    ):
        doubt(
            steps,
            inquiry,
            "A fixed sequence of orders is not supported. What is it?",
            [("The step in a route", "step"), ("A priority: 1 is the most urgent", "rank")],
        )
    repeated = _repeats([orders])
    if repeated is None or table.layout & set(REPEATS[1:]):
        return
    example = f"{orders[repeated]!r} has several rows"
    if machines and not machines.step:
        example += (
            ", with "
            f"{shown([text for order, text in zip(orders, machines.texts) if order == orders[repeated]])}"
        )
    if steps or operations:
        _settle_route(table, orders, inquiry)
    elif table.layout & set(REPEATS):
        return
    elif table.kind == "jobs" and (product := _product_of(table, orders)):
        table.layout.add("separate")
        product.role, product.step = product.role or "info", "job"
        inquiry.account.note(f"where {names.heading!r} repeats, a job's name has its {product.heading!r} too")
    elif machines and _are_alternatives(machines) and _repeats([orders, machines.texts]) is None:
        table.layout.add("choices")
    elif table.kind == "jobs" or machines or table.having(OPEN, ""):
        choices = [("Its operations, in the order of the rows", "route")]
        choices += (
            [("Machines to choose from; it runs on one", "choices")]
            if _repeats([orders, *([machines.texts] if machines else [])]) is None or table.having("")
            else []
        )
        choices += [("Parts of one order, in any sequence", "lots")]
        choices += [("Separate jobs", "separate")] if table.kind == "jobs" else []
        inquiry.ask_table(table, f"{example}. Is each an operation, or something else?", choices)


def _are_alternatives(machines: Column) -> bool:
    """Return whether a list by product has the speeds of like machines. M1 and M2 may well be a route."""
    table = machines.table
    has_rates = any(
        own.says(words.RATE) or (stated_unit(own) or Unit("time")).kind == "rate" for own in table.columns
    )
    is_plain = has_rates or machines.says(f"lines?|linien?|{words.KIND_OF_MACHINE}")
    return table.kind == "products" and is_plain and machines.holds("word") and is_one_series(machines.codes)


def _filled_down(texts: Sequence[str]) -> list[str]:
    filled: list[str] = []
    for text in texts:
        filled.append(text or (filled[-1] if filled else ""))
    return filled


def _repeats(columns: Sequence[Sequence[str]]) -> int | None:
    """Return the first row that has the texts of an earlier one in all these columns."""
    seen: dict[tuple[str, ...], int] = {}
    return next(
        (row for row, key in enumerate(zip(*columns)) if key[0] and seen.setdefault(key, row) != row), None
    )


def _product_of(table: Table, *texts: Sequence[str]) -> Column | None:
    """Return the column of products or positions that tells the rows of an order apart."""
    headed = [
        own
        for own in table.having("", "info", "family")
        if words.says_only(f"{words.PRODUCT}|pos|position|order line", own.heading, words.NAMING)
    ]
    return next((own for own in headed if _repeats([*texts, own.texts]) is None), None)


def _settle_route(table: Table, orders: Sequence[str], inquiry: Inquiry) -> None:
    """Equal steps run in parallel if they are different operations, and may else be alternatives."""
    steps, operations, machines, leaders = map(table.first, ("step", "operation", "allowed", "after"))
    own = steps or operations
    assert own is not None
    tie = _repeats([orders, own.texts])
    if tie is not None and table.kind == "jobs" and (product := _product_of(table, orders, own.texts)):
        product.role, product.step, tie = product.role or "info", "job", None  # each has a route of its own
    labels = {label for column in table.having("step", "operation") for label in column.labels}
    if leaders and any(fold(name) in labels for code in leaders.codes for name in split_names(code)[1]):
        layout = "lots"  # the column gives the sequence
    elif tie is None or (
        not steps and (machines is None or _repeats([orders, own.texts, machines.texts]) is not None)
    ):
        layout = "route"
    elif steps and operations and _repeats([orders, steps.texts, operations.texts]) is None:
        layout = "parallel"
    else:
        tied = [
            text
            for order, step, text in zip(orders, own.texts, machines.texts if machines else ())
            if (order, step) == (orders[tie], own.texts[tie])
        ]
        kinds = {tuple(whole_words(words.KIND_OF_WORK).findall(plain_words(name))) for name in tied}
        are_unlike = len(kinds) == len(tied) > 1 and () not in kinds
        is_sequence = own.says(f"{words.SEQUENCE}|steps?|stages?") and not is_one_series(tied)
        layout = "parallel" if steps and not operations and (are_unlike or is_sequence) else ""
    if layout:
        table.layout = table.layout - {"route"} | {layout}
    elif tie is not None:
        choices = [
            (
                "Operations that are all needed, and may run at the same time",
                "parallel" if steps else "route",
            ),
            ("Machines to choose from; it runs on one", "choices"),
        ]
        if not (table.layout and not steps):
            inquiry.ask_table(
                table,
                f"{orders[tie]!r} has several rows for the operation {own.texts[tie]!r}. What are they?",
                choices,
            )


def settle_waits(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """A wait needs operations to lie between, and must show whether it is before or after its own."""
    columns = [column for table in tables for column in table.columns]
    has_leaders = any(column.role == "after" for column in columns)
    is_route = any(own.role in ("step", "operation") for own in columns) or any(
        table.layout & set(REPEATS[:2]) for table in tables
    )
    for column in columns:
        if column.role not in WAITS or inquiry.is_given(column) or not column.kinds or column.step:
            continue
        if not is_route and not has_leaders:
            column.role = ""
        elif (
            is_route
            and not has_leaders
            and column.role in WAITS[:2]
            and not column.says(f"{words.WAIT_BEFORE}|previous")
        ):
            before, after = column.role, "wait" if column.role == "min_lag" else "max_wait"
            on_first, on_last = _has_waits_at_ends(column)
            if on_first == on_last:
                doubt(
                    column,
                    inquiry,
                    "Is that the wait before its row's operation, or after it?",
                    [("Before", before), ("After", after)],
                )
            elif on_first:
                column.role = after


def _has_waits_at_ends(column: Column) -> tuple[bool, bool]:
    """Return whether the first operation of some order has a wait, and whether the last of some has."""
    names, steps = column.table.first("job", "key"), column.table.first("step")
    routes: dict[str, list[tuple[float, bool]]] = {}
    for row, (order, text) in enumerate(zip(_filled_down(names.texts) if names else (), column.texts)):
        rank = (number_within(steps.texts[row]) or 0) if steps else row
        routes.setdefault(order, []).append((rank, bool(re.search("[1-9]", text))))
    return any(min(route)[1] for route in routes.values()), any(max(route)[1] for route in routes.values())


def find_units(table: Table, roles: Sequence[str]) -> None:
    """Find the units of the columns with these roles: in a heading, a column of units, or the title."""
    said = table.unit or next(filter(None, map(unit_in_sentence, table.sayings)), None)
    units = table.first("unit")
    labels = {code.casefold() for code in units.codes} if units else set()
    beside = parse_unit(next(iter(labels))) if len(labels) == 1 else None
    for column in table.having(*roles):
        if column.unit or (units and labels <= TIME_UNITS.keys() and not stated_unit(column)):
            continue
        is_literal = (
            column.name
            and fold(column.heading).removeprefix("processing_") == fold(column.name)
            and stated_unit(column)
        )
        own = None if is_literal else stated_unit(column) or unit_in_sentence(column.group)
        fitting = (
            said
            if said
            and (column.role in WORK or (said.kind == "time" and not column.holds("date", "duration")))
            else None
        )
        column.unit = (
            (table.unit if table.unit and table.unit.kind != "time" and column.role in WORK else None)
            or own
            or (beside if column.role in WORK else None)
            or fitting
        )
    for column in table.having(*AMOUNTS):
        counted = amount_unit(next(iter(labels))) if len(labels) == 1 and not beside else None
        column.unit = column.unit or counted or amount_of(column)
    if units and not labels <= TIME_UNITS.keys():
        units.role = (
            "info"
            if len(labels) < 2 or not any(is_bulk(amount_unit(own)) or parse_unit(own) for own in labels)
            else ""
        )


def settle_work(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Ask whether a time is for a job or for a piece, what a rate is per, and which is the quantity."""
    columns = [column for table in tables for column in table.columns]
    if not any(column.role in ("machine", "stage") for column in columns):
        choose_one(
            [own for own in columns if own.role == "time"],
            "Which column has the time to plan with",
            inquiry,
            ("All, added together", "time"),
        )
    amounts = [column for column in columns if column.role in ("quantity", "open")]
    sources = [*tables, *inquiry.of_kind("machines")]
    for table in sources:
        timed = table.having("time") if table.kind == "machines" else table.having(*WORK)
        doubted = [own for own in timed if own.kinds and _is_in_doubt(own, amounts, inquiry)]
        if doubted:
            _ask_for_unit(doubted, any(own.role == "lot" for own in columns), inquiry)
    rates = [own for table in sources for own in table.having(*WORK) if own.unit and own.unit.kind != "time"]
    if rates:
        _settle_quantity(rates[0], columns, inquiry)
    ordered = [column for column in columns if column.role == "quantity"]
    parts = [column for column in columns if column.role in ("open", "made")]
    is_whole = any(own.role in WORK and own not in rates for own in columns)
    if is_whole and ordered and parts and not tables[0].layout & {"prorate", "remaining"}:
        is_begun = any(0 < part < whole for whole, part in zip(ordered[0].numbers, parts[0].numbers)) or len(
            parts[0].numbers
        ) < len(ordered[0].numbers)
        if is_begun and not any(own.role in WORK and own.says(words.OPEN) for own in columns):
            choices = [
                ("For the whole quantity; plan the part that is left", "prorate"),
                ("For what is left to make", "remaining"),
            ]
            inquiry.ask_table(
                tables[0],
                f"Some orders are partly made: {parts[0].heading!r} has {shown(parts[0].codes)}. "
                "What are their times for?",
                choices,
            )


def _is_in_doubt(column: Column, amounts: Sequence[Column], inquiry: Inquiry) -> bool:
    """Return whether it is unclear what a column counts. A time that is plainly for each becomes a pace."""
    table, unit = column.table, column.unit
    if (table, f"unit of {column.heading}") in inquiry.given or (
        inquiry.is_ours and column.name in inquiry.listed
    ):
        return False
    if unit and unit.kind != "time":
        return unit.kind == "rate" and unit.time in ("", "d")
    texts = [column.heading, column.group, *(() if table.kind == "jobs" else table.sayings)]

    def said(pattern: str) -> bool:
        return any(has(pattern, text) for text in texts)

    counted = [
        own for own in amounts if own.unit and not is_bulk(own.unit) and max(own.numbers, default=0) > 1
    ]
    if counted and (said(words.EACH) or (said(words.CYCLE) and unit and unit.time == "s")):
        column.unit = Unit("pace", unit.time if unit else "")
        return False
    if unit is None and said(words.RATE) and not column.holds("duration"):
        return bool(amounts) or column.role == "time"
    if said(words.WHOLE) or not amounts:
        return False
    if table.kind != "jobs" and not any(
        own.name == job.heading for own in table.having("key") for job in amounts[0].table.having("job")
    ):
        return True
    seconds = (
        median(column.numbers or [0])
        * SECONDS[unit.time if unit and unit.time and column.holds("number") else "min"]
    )
    is_brief = 0 < seconds <= BRIEF and (unit is not None or column.role == "time")
    return bool(counted) and (
        is_brief or said(words.CYCLE) or (column.role == "time" and column.says("run|std|standard"))
    )


def _ask_for_unit(columns: Sequence[Column], has_lots: bool, inquiry: Inquiry) -> None:
    first = columns[0]
    unit = first.unit or Unit("time")
    thing = unit.thing or "units"
    texts = [first.heading, *first.table.sayings]
    hours = [found[1] for text in texts if (found := re.search(r"(?i)\b([1-9][\d.]{0,3}) ?h", text))]
    if unit.kind == "rate":
        choices = [
            (f"So many in {own} hours", f"{thing}/{own} h")
            for own in dict.fromkeys([*hours, "8", "7.5", "10", "12", "16", "24"])
        ]
    elif unit.time:
        name = UNIT_NAMES[unit.time].capitalize()
        choices = [(f"{name} for each piece", f"{unit.time}/unit"), (f"{name} for the whole job", unit.time)]
        choices += [(f"{name} for each lot", f"{unit.time}/lot")] if has_lots else []
        choices += [(f"{name} for {count} pieces", f"{unit.time}/{count} units") for count in (100, 1000)]
    else:
        choices = [(f"Pieces in {own} hours", f"units/{own} h") for own in hours]
        choices += [
            ("Pieces an hour", "units/h"),
            ("Pieces a minute", "units/min"),
            ("Pieces in a shift of 8 hours", "units/8 h"),
        ]
        choices += [("Pieces in one of the file's own units of time", "units/time")]
        choices += [
            (f"{UNIT_NAMES[own].capitalize()} for each piece", f"{own}/unit") for own in ("s", "min", "h")
        ]
        choices += [
            ("The time for each piece, in the file's own unit", "each"),
            ("The time for the whole job", "whole"),
        ]
    answers = [
        inquiry.answer(label, dict.fromkeys(columns, word))
        for word, label in {word: label for label, word in choices}.items()
    ]
    inquiry.ask(first, f"{first.heading!r} has {shown(first.codes)}. What do these numbers count?", answers)
    for column in columns:
        column.unit = None
        inquiry.unsettled.add(column)


def _settle_quantity(rate: Column, columns: Sequence[Column], inquiry: Inquiry) -> None:
    """Leave one quantity, which counts what the rate does."""
    assert rate.unit is not None
    unit = rate.unit
    rivals = [column for column in columns if column.role == "quantity"]
    fitting = [own for own in rivals if conversion(own.unit or Unit("amount"), unit)]
    for prefer in (
        inquiry.is_given,
        lambda own: own.unit and own.unit.thing == unit.thing != "",
        lambda own: own.says(words.PLAINLY_QUANTITY),
    ):
        fitting = list(filter(prefer, fitting)) or fitting
    for column in rivals if fitting else ():
        column.role = "quantity" if column in fitting else "info"
    choose_one(fitting or rivals, "Which column has the quantity to make", inquiry)
    ordered = next((own for own in columns if own.role == "quantity"), None)
    for column in columns:
        if column.role in AMOUNTS and ordered and column.unit and not is_measure(column.unit):
            column.unit = ordered.unit
    quantity = next((own for own in columns if own.role == "open"), ordered)
    if (
        quantity
        and quantity.unit
        and not conversion(quantity.unit, unit)
        and unit.thing not in ("batch", "lot")
    ):
        for column in columns:
            if not column.role and is_just(rf"\w+ (?:per )?{re.escape(quantity.unit.thing)}", column.heading):
                column.role = "pack"
        if not any(column.role == "pack" for column in columns):
            answers = [inquiry.answer("They are the same", {quantity: f"{quantity.role},units"})]
            answers += [
                inquiry.answer(f"{own.heading!r} says how many are in one", {own: "pack"})
                for own in columns
                if not own.role and own.holds("number")
            ]
            text = (
                f"{quantity.heading!r} counts {spell_unit(quantity.unit)}, but {rate.place} counts "
                f"{unit.thing}. How do they compare?"
            )
            inquiry.ask(quantity, f"{text} If no answer fits, convert one of them in the file.", answers)
