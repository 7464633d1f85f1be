"""Joins a table of jobs with those of products, and leaves out what is not to be made."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from milp_sched.errors import Fault, InputError, suggest
from milp_sched.io.tables.build.context import Context, states_of
from milp_sched.io.tables.cells.kinds import number_within
from milp_sched.io.tables.cells.sheet import Names
from milp_sched.io.tables.mapping import POINTS, REPEATS
from milp_sched.io.tables.table import MOST_ROWS, Column, Table, column_named
from milp_sched.io.units import Unit, conversion
from milp_sched.problems.parts import listed
from milp_sched.problems.schema import MOST_JOBS

_OF_ORDERS = ("job", "quantity", "family", "info", "priority", "rank", "late_cost", *POINTS[:3])
"""What a route may state in its first row alone."""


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
        return column.texts if (column := self.first(role)) else [""] * len(self)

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
    if rows.layout in REPEATS[:3]:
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
    """A row without an order's name goes on with the order above."""
    names, heads = rows.texts("job"), [0]
    for row in range(1, len(rows)):
        heads.append(row if names[row] else heads[-1])
    for at, column in enumerate(rows.columns if "" in names else ()):
        if column.role in _OF_ORDERS:
            rows.columns[at] = column.take(
                [head if cell is None else row for row, (head, cell) in enumerate(zip(heads, column.cells))]
            )


def _leave_out(rows: Rows, columns: Sequence[Column], context: Context) -> None:
    """Drop the rows that `columns` call finished, cancelled or on hold. What follows a hold is held too."""
    states = states_of(columns, len(rows))
    for column in columns:
        if column.role == "open":
            states = [
                "skip" if amount == 0 else state for state, amount in zip(states, context.amounts(column))
            ]
    if "hold" in states and rows.layout in REPEATS[:3]:
        steps = (
            [number_within(text) or 0 for text in rows.texts("step")]
            if rows.first("step")
            else range(len(rows))
        )
        held: dict[str, float] = {}
        for name, step, state in zip(rows.texts("job"), steps, states):
            if state == "hold":
                held[name] = min(step, held.get(name, math.inf))
        is_later = [step > held.get(name, math.inf) for name, step in zip(rows.texts("job"), steps)]
        states = ["hold" if later else state for later, state in zip(is_later, states)]
    _drop(rows, states, context)


def _drop(rows: Rows, states: Sequence[str], context: Context) -> None:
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
    labels, layout = Names(key.codes), _layout(table)
    groups: dict[int | None, list[int]] = {}
    label = ""
    for row, text in enumerate(key.texts):
        label = text or (label if layout else "")
        groups.setdefault(labels.find(label) if label else -1, []).append(row)
    found = {text: groups.get(labels.find(text), []) for text in referring.codes}
    columns = [column for column in table.columns if column.role not in ("", "key", "ignore")]
    is_needed = any(column.role != "info" for column in columns) and not all(
        column.role in ("info", "tool", "units", "status", "skip") for column in columns
    )
    pairs: list[tuple[int, int | None]] = []
    for row, text in enumerate(referring.texts):
        own = found.get(text, [])
        if not own and is_needed:
            hint = f"{text!r} is not in {table.place}; {suggest(text, key.codes)}"
            context.faults.add(
                referring.place_of(row), hint if text else (f"is blank, so {table.place} has nothing for it")
            )
        pairs += [(row, at) for at in (own if layout else own[:1])] or [(row, None)]
        _check_size(len(pairs), table)
    for own in () if layout else found.values():
        for column in columns:
            odd = [at for at in own if column.cells[at] not in (None, column.cells[own[0]])]
            if odd and column.role != "info":
                context.faults.add(
                    column.place_of(odd[0]),
                    (f"a second, different {column.heading!r} for {key.texts[own[0]]!r}"),
                )
    rows.keep([row for row, _ in pairs])
    joined = [column.take([at for _, at in pairs]) for column in columns]
    rows.columns += joined
    if layout and rows.layout in REPEATS[:3]:  # a route whose operations each have a choice of machines
        rows.layout = "choices"
    elif layout:
        rows.layout = layout
    _leave_out(rows, joined, context)


def _check_size(count: int, table: Table) -> None:
    if count > MOST_ROWS:
        raise InputError(Fault(f"gives more than the limit of {MOST_JOBS:,} jobs", place=table.place))


def _find_amounts(rows: Rows, context: Context) -> None:
    """What is open outranks what was ordered less what was made."""
    ordered, remaining, made = (rows.first(role) for role in ("quantity", "open", "made"))
    rows.quantity = remaining or ordered
    rows.amounts, rows.shares = [None] * len(rows), [1.0] * len(rows)
    is_rated = any(column.unit and column.unit.kind in ("rate", "pace") for column in rows.columns)
    if rows.quantity is None or not (
        remaining or made or is_rated or rows.first("lot") or not rows.first("time", "machine", "stage")
    ):
        return
    wholes = context.amounts(ordered) if ordered else rows.amounts
    done = context.amounts(made) if made else [0] * len(rows)
    rows.amounts = [whole and max(0, whole - (part or 0)) for whole, part in zip(wholes, done)]
    if remaining:
        rows.amounts = [
            other if own is None else own for own, other in zip(context.amounts(remaining), rows.amounts)
        ]
    if "prorate" in rows.table.layout:
        rows.shares = [
            amount / whole if amount and whole else 1 for amount, whole in zip(rows.amounts, wholes)
        ]
    _drop(rows, ["skip" if amount == 0 else "plan" for amount in rows.amounts], context)


def _take_off_progress(rows: Rows, context: Context) -> None:
    """Numbers are percentages, unless all are fractions. A column of 0 and 1 is read as none and all."""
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
    orders = rows.first("job").rows or range(len(rows)) if rows.layout == "separate" else rows.texts("job")  # type: ignore[union-attr]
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
