"""Joins a table of jobs with those of products, and leaves out what is not to be made."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from milp_sched.errors import Fault, InputError, suggest
from milp_sched.io.tables.build.context import Context, states_of
from milp_sched.io.tables.cells.kinds import number_within
from milp_sched.io.tables.cells.sheet import Names
from milp_sched.io.tables.mapping import REPEATS, STEPWISE, WORK
from milp_sched.io.tables.table import MOST_ROWS, Column, Table, column_named
from milp_sched.io.units import Unit, conversion
from milp_sched.problems.parts import listed
from milp_sched.problems.schema import MOST_JOBS

_OF_ORDERS = (
    "job",
    "quantity",
    "family",
    "info",
    "priority",
    "rank",
    "late_cost",
    "due",
    "release",
    "deadline",
)
"""What a route may state in its first row alone."""
_MAY_BE_MISSING = ("info", "tool", "units", "status", "skip")
"""A table of products that has only such columns need not list every product."""


@dataclass
class Rows:
    """Columns of equal length. A row is a job, an operation, a lot, or one machine's way to do one."""

    table: Table
    columns: list[Column]
    layout: str = ""
    """One of `REPEATS`, or "" if no order has several rows."""
    amounts: list[float | None] = field(default_factory=list)
    """How much each row is to make, in the unit of the column `quantity`."""
    shares: list[float] = field(default_factory=list)
    """Which part of a whole job's time each row needs."""
    lots: list[int] = field(default_factory=list)
    """The number of each row's lot, or 0 if its order is not split."""
    quantity: Column | None = None
    gone: dict[str, str] = field(default_factory=dict)
    """By the name of each order or operation that is left out, "skip" or "hold"."""

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def first(self, *roles: str) -> Column | None:
        return next(iter(self.having(*roles)), None)

    def texts(self, role: str) -> list[str]:
        """Return the texts of the first column with a role, or blanks if there is none."""
        column = self.first(role)
        return column.texts if column else [""] * len(self)

    def operation_names(self) -> list[str]:
        """Return the name of each row's operation, or else of its machine."""
        return [name or machine for name, machine in zip(self.texts("operation"), self.texts("allowed"))]

    def source_of(self, row: int) -> int:
        """Return the row of the table of jobs that a row comes from."""
        sources = self.having("job")[0].rows
        return row if sources is None else sources[row] or 0

    def keep(self, rows: Sequence[int]) -> None:
        """Keep these rows, of which some may be repeated."""
        if list(rows) != list(range(len(self))):
            self.columns = [column.take(rows) for column in self.columns]
            if self.shares:
                self.amounts = [self.amounts[row] for row in rows]
                self.shares = [self.shares[row] for row in rows]


def join_tables(jobs: Table, products: Sequence[Table], context: Context) -> Rows:
    """Return the rows that are to be planned, with all that the tables of products say of them."""
    rows = Rows(jobs, [column for column in jobs.columns if column.role], _layout(jobs))
    if rows.layout in STEPWISE:
        _fill_down(rows)
    _leave_out(rows, rows.columns, context)
    for table in products:
        _join(rows, table, context)
    context.faults.raise_any()
    _find_amounts(rows, context)
    _take_off_progress(rows, context)
    _split_into_lots(rows, context)
    return rows


def _layout(table: Table) -> str:
    return next((word for word in REPEATS if word in table.layout), "")


def _fill_down(rows: Rows) -> None:
    """Make a row without an order's name go on with the order above."""
    names = rows.texts("job")
    if "" not in names:
        return
    heads = [0]
    for row in range(1, len(rows)):
        heads.append(row if names[row] else heads[-1])
    for at, column in enumerate(rows.columns):
        if column.role in _OF_ORDERS:
            sources = [heads[row] if cell is None else row for row, cell in enumerate(column.cells)]
            rows.columns[at] = column.take(sources)


def _leave_out(rows: Rows, columns: Sequence[Column], context: Context) -> None:
    """Drop the rows that `columns` call finished, cancelled or on hold. What follows a hold is held too."""
    states = states_of(columns, len(rows))
    for column in columns:
        if column.role == "open":
            amounts = context.amounts(column)
            states = ["skip" if amount == 0 else state for state, amount in zip(states, amounts)]
    if "hold" in states and rows.layout in STEPWISE:
        _hold_later_steps(rows, states)
    _drop(rows, states, context)


def _hold_later_steps(rows: Rows, states: list[str]) -> None:
    orders = rows.texts("job")
    numbered = rows.first("step")
    steps = [number_within(text) or 0 for text in numbered.texts] if numbered else range(len(rows))
    first_held: dict[str, float] = {}
    for order, step, state in zip(orders, steps, states):
        if state == "hold":
            first_held[order] = min(step, first_held.get(order, math.inf))
    for row, (order, step) in enumerate(zip(orders, steps)):
        if step > first_held.get(order, math.inf):
            states[row] = "hold"


def _drop(rows: Rows, states: Sequence[str], context: Context) -> None:
    """Keep the rows whose state is "plan", and name the others in the account."""
    if all(state == "plan" for state in states):
        return
    names: dict[str, list[str]] = {"skip": [], "hold": []}
    for state, order, step, operation in zip(states, *map(rows.texts, ("job", "step", "operation"))):
        if state in names:
            names[state].append(f"{order}/{step or operation}".rstrip("/"))
            rows.gone |= dict.fromkeys([order, names[state][-1], f"{order}/{operation}", operation], state)
    for state, why in (("skip", "finished, cancelled or with nothing left to make"), ("hold", "on hold")):
        if names[state]:
            context.account.leave(f"{rows.table.place}: {listed(list(dict.fromkeys(names[state])))}", why)
            context.account.left_out += dict.fromkeys(names[state])
    rows.keep([row for row, state in enumerate(states) if state == "plan"])
    if not len(rows):
        raise InputError(Fault("every job is finished, cancelled or on hold", place=rows.table.place))


def _join(rows: Rows, table: Table, context: Context) -> None:
    """Give each row the columns of its product. It is repeated if the product has several rows."""
    key = table.first("key")
    referring = key and column_named(rows.columns, key.name or key.heading)
    if key is None or referring is None:
        raise InputError(Fault("needs a column `key` whose name is a heading of the jobs", place=table.place))
    layout = _layout(table)
    found = _rows_by_product(key, referring.codes, fills_down=bool(layout))
    columns = [column for column in table.columns if column.role not in ("", "key", "ignore")]
    is_needed = any(column.role not in _MAY_BE_MISSING for column in columns)
    pairs: list[tuple[int, int | None]] = []
    for row, product in enumerate(referring.texts):
        matches = found.get(product, [])
        if not matches and is_needed:
            context.faults.add(referring.place_of(row), _missing(product, key))
        pairs += [(row, at) for at in (matches if layout else matches[:1])] or [(row, None)]
        _check_size(len(pairs), table)
    if not layout:
        for matches in found.values():
            _check_agreement(matches, key, columns, context)
    rows.keep([row for row, _ in pairs])
    joined = [column.take([at for _, at in pairs]) for column in columns]
    rows.columns += joined
    if layout and rows.layout in STEPWISE:  # a route whose operations each have a choice of machines
        rows.layout = "choices"
    elif layout:
        rows.layout = layout
    _leave_out(rows, joined, context)


def _rows_by_product(key: Column, products: Sequence[str], fills_down: bool) -> dict[str, list[int]]:
    """Return the rows that a table has for each of these products."""
    labels = Names(key.codes)
    groups: dict[int | None, list[int]] = {}
    label = ""
    for row, text in enumerate(key.texts):
        if text or not fills_down:
            label = text
        if label:
            groups.setdefault(labels.find(label), []).append(row)
    return {product: groups.get(labels.find(product), []) for product in products}


def _missing(product: str, key: Column) -> str:
    if not product:
        return f"is blank, so {key.table.place} has nothing for it"
    return f"{product!r} is not in {key.table.place}; {suggest(product, key.codes)}"


def _check_agreement(
    matches: Sequence[int], key: Column, columns: Sequence[Column], context: Context
) -> None:
    """Refuse further rows for a product that say something else than its first."""
    for column in columns:
        odd = [at for at in matches if column.cells[at] not in (None, column.cells[matches[0]])]
        if odd and column.role != "info":
            message = f"a second, different {column.heading!r} for {key.texts[matches[0]]!r}"
            context.faults.add(column.place_of(odd[0]), message)


def _check_size(count: int, table: Table) -> None:
    if count > MOST_ROWS:
        raise InputError(Fault(f"gives more than the limit of {MOST_JOBS:,} jobs", place=table.place))


def _find_amounts(rows: Rows, context: Context) -> None:
    """Find how much each row is to make. What is open outranks what was ordered less what was made."""
    ordered = rows.first("quantity")
    remaining = rows.first("open")
    made = rows.first("made")
    rows.quantity = remaining or ordered
    rows.amounts = [None] * len(rows)
    rows.shares = [1.0] * len(rows)
    needs_rates = any(column.is_rate for column in rows.columns) or not rows.first(*WORK)
    if rows.quantity is None or not (remaining or made or needs_rates or rows.first("lot")):
        return  # the quantity is mere information, and may hold anything
    wholes = context.amounts(ordered) if ordered else rows.amounts
    done = context.amounts(made) if made else [0] * len(rows)
    rows.amounts = [whole and max(0, whole - (part or 0)) for whole, part in zip(wholes, done)]
    if remaining:
        rests = context.amounts(remaining)
        rows.amounts = [amount if rest is None else rest for rest, amount in zip(rests, rows.amounts)]
    if "prorate" in rows.table.layout:
        rows.shares = [
            amount / whole if amount and whole else 1 for amount, whole in zip(rows.amounts, wholes)
        ]
    _drop(rows, ["skip" if amount == 0 else "plan" for amount in rows.amounts], context)


def _take_off_progress(rows: Rows, context: Context) -> None:
    """Take off what is done, in percent or else in fractions. Mere ones and zeros are all and nothing."""
    if (column := rows.first("progress")) is None:
        return
    numbers = [number or 0 for number in context.amounts(column)]
    whole = 100 if max(numbers) > 1 or any("%" in code for code in column.codes) else 1
    rests = [max(0, 1 - number / whole) for number in numbers]
    rows.shares = [share * rest for share, rest in zip(rows.shares, rests)]
    rows.amounts = [amount and amount * rest for amount, rest in zip(rows.amounts, rests)]
    _drop(rows, ["plan" if rest else "skip" for rest in rests], context)


def _split_into_lots(rows: Rows, context: Context) -> None:
    """Make full lots, and one for the rest. An order's least limit holds along its whole route."""
    rows.lots = [0] * len(rows)
    if (column := rows.first("lot")) is None:
        return
    factor = rows.quantity and conversion(column.unit or Unit("amount"), rows.quantity.unit or Unit("amount"))
    if not factor:
        raise InputError(Fault("a largest lot needs a quantity in a like unit", place=column.place))
    are_apart = rows.layout == "separate"
    orders: Sequence[object] = list(map(rows.source_of, range(len(rows)))) if are_apart else rows.texts("job")
    limits: dict[object, float] = {}
    for order, limit in zip(orders, context.amounts(column)):
        limits[order] = min(limits.get(order, math.inf), factor * limit if limit else math.inf)
    lots: list[tuple[int, int, float]] = []
    for row, (order, amount) in enumerate(zip(orders, rows.amounts)):
        count = math.ceil(amount / limits[order] - 1e-9) if amount else 1
        _check_size(len(lots) + count, rows.table)
        if amount and count > 1:
            sizes = [*[limits[order]] * (count - 1), amount - (count - 1) * limits[order]]
            lots += [(row, number, size / amount) for number, size in enumerate(sizes, 1)]
        else:
            lots.append((row, 0, 1.0))
    rows.keep([row for row, _, _ in lots])
    rows.lots = [number for _, number, _ in lots]
    rows.amounts = [amount and amount * share for amount, (_, _, share) in zip(rows.amounts, lots)]
    rows.shares = [whole * share for whole, (_, _, share) in zip(rows.shares, lots)]
