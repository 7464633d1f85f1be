"""Decides what it means that several rows have the same order or product, and where waits lie in a route.

Rows are a route if they have a step or an operation. They are separate jobs if a product tells them apart,
and machines to choose from if they give the speeds of like machines. Anything else is asked about: bare rows
of job, machine and time may be a route as well as a choice.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from milp_sched.io.tables.cells.kinds import number_within, whole_words
from milp_sched.io.tables.cells.sheet import fold, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import stated_unit
from milp_sched.io.tables.guess.doubts import doubt
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.machines import is_one_series
from milp_sched.io.tables.mapping import OPEN, REPEATS, ROUTES, WAITS, WAITS_BEFORE
from milp_sched.io.tables.table import Column, Table, columns_of
from milp_sched.io.units import plain_words

_CHOICES = ("Machines to choose from; it runs on one", "choices")


def settle_repeats(table: Table, inquiry: Inquiry) -> None:
    """Give a layout to a table in which an order or a product has several rows, or ask for it."""
    names = table.first("job", "key")
    if names is None or (inquiry.is_ours and names.heading == "job"):
        return
    steps = table.first("step")
    machines = table.first("allowed")
    has_operations = bool(steps or table.first("operation"))
    orders = _filled_down(names.texts) if has_operations or table.kind == "products" else names.texts
    has_one_row_each = table.kind == "jobs" and names.is_unique and orders == names.texts
    if steps and steps.says(words.SEQUENCE) and has_one_row_each and not table.layout:
        choices = [("The step in a route", "step"), ("A priority: 1 is the most urgent", "rank")]
        doubt(steps, inquiry, "A fixed sequence of orders is not supported. What is it?", choices)

    repeated = _first_repeat(orders)
    given = table.layout.intersection(REPEATS)
    if repeated is None or given - {"route"}:
        return
    if has_operations:
        _settle_route(table, orders, inquiry)
    elif given:
        return
    elif table.kind == "jobs" and (product := _split_by_product(table, orders)):
        table.layout.add("separate")
        inquiry.account.note(f"where {names.heading!r} repeats, a job's name has its {product.heading!r} too")
    elif machines and _are_alternatives(machines) and _first_repeat(orders, machines.texts) is None:
        table.layout.add("choices")
    elif table.kind == "jobs" or machines or table.having(OPEN, ""):
        _ask_about_repeats(table, orders, orders[repeated], inquiry)


def _ask_about_repeats(table: Table, orders: Sequence[str], example: str, inquiry: Inquiry) -> None:
    machines = table.first("allowed")
    text = f"{example!r} has several rows"
    if machines and not machines.step:
        text += f", with {shown([name for order, name in zip(orders, machines.texts) if order == example])}"
    choices = [("Its operations, in the order of the rows", "route")]
    has_each_machine_once = machines is not None and _first_repeat(orders, machines.texts) is None
    if has_each_machine_once or table.having(""):
        choices.append(_CHOICES)
    choices.append(("Parts of one order, in any sequence", "lots"))
    if table.kind == "jobs":
        choices.append(("Separate jobs", "separate"))
    inquiry.ask_table(table, f"{text}. Is each an operation, or something else?", choices)


def _are_alternatives(machines: Column) -> bool:
    """Return whether a list by product has the speeds of like machines. M1 and M2 may well be a route."""
    table = machines.table
    units = filter(None, map(stated_unit, table.columns))
    says_rate = any(column.says(words.RATE) for column in table.columns)
    has_rates = says_rate or any(unit.kind == "rate" for unit in units)
    is_plain = has_rates or machines.says(f"lines?|linien?|{words.KIND_OF_MACHINE}")
    return table.kind == "products" and is_plain and machines.holds("word") and is_one_series(machines.codes)


def _filled_down(texts: Sequence[str]) -> list[str]:
    """Return the texts with the one above in the place of each blank."""
    filled = []
    last = ""
    for text in texts:
        last = text or last
        filled.append(last)
    return filled


def _first_repeat(orders: Sequence[str], *others: Sequence[str]) -> int | None:
    """Return the first row that has the order of an earlier one, and its texts in the other columns too."""
    seen = set()
    for row, texts in enumerate(zip(orders, *others)):
        if orders[row] and texts in seen:
            return row
        seen.add(texts)
    return None


def _split_by_product(table: Table, orders: Sequence[str], *others: Sequence[str]) -> Column | None:
    """Make a column of products or positions part of the jobs' names, if it tells all rows apart."""
    for column in table.having("", "info", "family"):
        is_headed = words.says_only(f"{words.PRODUCT}|pos|position|order line", column.heading, words.NAMING)
        if is_headed and _first_repeat(orders, *others, column.texts) is None:
            column.role = column.role or "info"
            column.step = "job"
            return column
    return None


def _settle_route(table: Table, orders: Sequence[str], inquiry: Inquiry) -> None:
    """Give its layout to a table with steps or operations, or ask what two rows of the same one are."""
    steps = table.first("step")
    labels = steps or table.first("operation")
    assert labels is not None
    tie = _first_repeat(orders, labels.texts)
    if tie is not None and table.kind == "jobs" and _split_by_product(table, orders, labels.texts):
        tie = None  # each product has a route of its own
    if _has_own_links(table):
        layout = "lots"
    elif tie is None:
        layout = "route"
    else:
        layout = _layout_of_ties(labels, orders, tie)
    if layout:
        table.layout = table.layout - {"route"} | {layout}
    elif tie is not None and (steps or not table.layout):
        label = "Operations that are all needed, and may run at the same time"
        text = f"{orders[tie]!r} has several rows for the operation {labels.texts[tie]!r}. What are they?"
        inquiry.ask_table(table, text, [(label, "parallel" if steps else "route"), _CHOICES])


def _has_own_links(table: Table) -> bool:
    """Return whether a column of predecessors names operations, so that it gives their sequence."""
    leaders = table.first("after")
    labels = {label for column in table.having("step", "operation") for label in column.labels}
    codes = leaders.codes if leaders else []
    return any(fold(name) in labels for code in codes for name in split_names(code).at_commas)


def _layout_of_ties(labels: Column, orders: Sequence[str], tie: int) -> str:
    """Return what it means that the row `tie` has the step or operation of an earlier one, or "".

    Equal steps run in parallel if they are different operations. Else they may be alternatives.
    """
    operations = labels.table.first("operation")
    machines = labels.table.first("allowed")
    if labels.role == "operation":  # on the same machine, an operation is simply done twice
        is_done_twice = machines is None or _first_repeat(orders, labels.texts, machines.texts) is not None
        return "route" if is_done_twice else ""
    if operations:
        return "parallel" if _first_repeat(orders, labels.texts, operations.texts) is None else ""
    rows = zip(orders, labels.texts, machines.texts if machines else ())
    tied = [machine for order, step, machine in rows if order == orders[tie] and step == labels.texts[tie]]
    trades = {tuple(whole_words(words.KIND_OF_WORK).findall(plain_words(name))) for name in tied}
    are_unlike = len(trades) == len(tied) > 1 and () not in trades
    is_sequence = labels.says(f"{words.SEQUENCE}|steps?|stages?") and not is_one_series(tied)
    return "parallel" if are_unlike or is_sequence else ""


def settle_waits(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Keep a wait only if it has operations to lie between, and find on which side of its own it lies."""
    has_leaders = bool(columns_of(tables, "after"))
    has_operations = bool(columns_of(tables, "step", "operation"))
    is_route = has_operations or any(table.layout.intersection(ROUTES) for table in tables)
    for column in columns_of(tables, *WAITS):
        if has_leaders or inquiry.is_given(column) or not column.kinds or column.step:
            continue
        if not is_route:
            column.role = ""
        elif column.role in WAITS_BEFORE and not column.says(f"{words.WAIT_BEFORE}|previous"):
            _settle_side(column, inquiry)


def _settle_side(column: Column, inquiry: Inquiry) -> None:
    """Decide by the ends of the routes: no wait precedes a first operation, and none follows a last."""
    before = column.role
    after = "wait" if before == "min_lag" else "max_wait"
    on_first, on_last = _has_waits_at_ends(column)
    if on_first == on_last:
        text = "Is that the wait before its row's operation, or after it?"
        doubt(column, inquiry, text, [("Before", before), ("After", after)])
    elif on_first:
        column.role = after


def _has_waits_at_ends(column: Column) -> tuple[bool, bool]:
    """Return whether the first operation of some order has a wait, and whether the last of some has."""
    names = column.table.first("job", "key")
    steps = column.table.first("step")
    orders = _filled_down(names.texts) if names else []
    routes: dict[str, list[tuple[float, bool]]] = {}
    for row, (order, text) in enumerate(zip(orders, column.texts)):
        rank = (number_within(steps.texts[row]) or 0) if steps else row
        has_wait = bool(re.search("[1-9]", text))
        routes.setdefault(order, []).append((rank, has_wait))
    on_first = any(has_wait for _, has_wait in map(min, routes.values()))
    on_last = any(has_wait for _, has_wait in map(max, routes.values()))
    return on_first, on_last
