"""Tables of changeovers, as a matrix or as a list, and tables with a row of numbers for each machine."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.errors import Fault, InputError
from milp_sched.io.limits import MOST_CSV_CELLS
from milp_sched.io.tables.build.context import Context, amount_of, rounded, states_of
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.cells.kinds import is_all, is_barred
from milp_sched.io.tables.cells.sheet import Names, bare_number, fold, near, text_of
from milp_sched.io.tables.layout import FORBIDDEN
from milp_sched.io.tables.table import Column, Table
from milp_sched.problems.numbers import Floats
from milp_sched.problems.parts import listed

MOST_GAPS_SHOWN = 10
ANY = -1
"""The index of the layer for any machine, and of the row and column for any label."""


class Axes(NamedTuple):
    """What the labels of a table may be."""

    per: str
    """Their name in messages: "family", "job" or "day"."""
    labels: Sequence[str]
    runs: NDArray[np.bool_]
    """By machine and label, whether such a job may run there."""
    starts: NDArray[np.bool_]
    """By machine and label, whether the machine is set up for it at the start."""


def _values(column: Column, context: Context) -> list[float | None]:
    """Read times or costs. A mark that the mapping gives no meaning is a blank."""
    table = column.table

    def convert(cell: Any) -> float | None:
        cell = table.values.get(cell, cell) if isinstance(cell, str) else cell
        if cell == math.inf or (isinstance(cell, str) and cell.casefold() == FORBIDDEN):
            return math.inf
        if is_barred(cell):
            return None
        return rounded(
            amount_of(column, cell if table.kind == "setup_cost" else context.length(column, cell))
        )

    return context.read(column, convert)


def _label(column: Column) -> str:
    line, at = column.top
    return " ".join(text_of(line.at(at)).splitlines())


def _entries(table: Table, fleet: Fleet | None, context: Context) -> Iterator[tuple[Column, Any, Any, Any]]:
    """Yield each column of values, with the machines and the labels before and after of each of its rows."""
    size, machine = len(table.body), table.first("machine")
    titled = (
        [at for name in table.machines for at in fleet.find(name) or ()] if fleet and table.machines else None
    )
    found = (
        context.read(machine, lambda cell: fleet.find(text_of(cell))) if fleet and machine else [None] * size
    )
    states = states_of(table.columns, size)
    machines = [
        [] if state != "plan" else titled if own is None else own for own, state in zip(found, states)
    ]
    ends = [table.first("from"), table.first("to")]
    if not any(ends):
        raise InputError(
            Fault(("must be a from/to matrix, or have the columns from, to and time"), place=table.place)
        )
    labels = [end and context.plain(end, "name") for end in ends]
    for end in filter(None, ends):
        if "" in end.texts:
            context.faults.add(end.place_of(end.texts.index("")), "needs the name of a family or job")
    for column in table.having("time" if all(ends) else ""):
        own = [fleet.named_by(column)] * size if fleet and column.name else machines
        yield column, own, labels[0] or [_label(column)] * size, labels[1] or [_label(column)] * size


def changeover_table(
    tables: Sequence[Table], axes: Axes, fleet: Fleet | None, context: Context, has_routes: bool = False
) -> Floats:
    """Return one matrix, or one for each machine. A row without a machine holds wherever no other does.

    Along routes, a machine that the tables do not name has no changeovers.
    """
    size, faults, before = len(axes.labels), context.faults, len(context.faults)
    by_machine = any(
        table.machines or any(own.name or (own.role == "machine" and own.codes) for own in table.columns)
        for table in tables
    )
    layers = len(axes.runs) if by_machine else 0
    check_size(max(1, layers) * size * size, tables[0].place)
    values = np.full((layers + 1, size + 1, size + 1), np.nan)
    names, indices = Names(axes.labels), dict[str | None, int | None]()

    def find(label: str | None) -> int | None:
        if label not in indices:
            indices[label] = ANY if names.find(label) is None and is_all(label) else names.find(label)
        return indices[label]

    for column, machines, befores, afters in (
        entry for table in tables for entry in _entries(table, fleet, context)
    ):
        wanted = [row for row, pair in enumerate(zip(befores, afters)) if None not in list(map(find, pair))]
        column = column if len(wanted) == len(befores) else column.take(wanted)
        for at, (row, time) in enumerate(zip(wanted, _values(column, context))):
            for layer in () if time is None else [ANY] if machines[row] is None else machines[row]:
                spot = layer, indices[befores[row]], indices[afters[row]]
                if values[spot] >= 0 and values[spot] != time:
                    faults.add(
                        column.place_of(at),
                        (f"a second, different value for {befores[row]!r} and {afters[row]!r}"),
                    )
                values[spot] = time
    if len(faults) > before:  # or each would be told again as a missing changeover
        faults.raise_any()
    table = values[:, :ANY, :ANY]
    for default in (values[:, :ANY, ANY:], values[:, ANY:, :ANY], values[:, ANY:, ANY:]):
        if not np.isnan(default).all():
            table = np.where(np.isnan(table) & ~np.eye(size, dtype=bool), default, table)
    if layers:
        table = np.where(np.isnan(table[:ANY]), table[ANY], table[:ANY])
        if has_routes and fleet and (plain := np.isnan(table).all(axis=(1, 2))).any():
            table[plain] = 0
            named = listed([fleet.machines[at] for at in np.flatnonzero(~plain)])
            context.account.note(f"{tables[0].place}: these changeovers hold only on {named}")
    strangers = [label for label, index in indices.items() if label and index is None]
    _report_gaps(
        np.isnan(table), axes, strangers, fleet.machines if fleet and layers else (), tables[0].place, context
    )
    # A family that only an earlier plan had needs no entries, and takes the longest where it has none.
    is_former = ~(axes.runs | axes.starts).any(axis=0, keepdims=True).T & ~np.eye(size, dtype=bool)
    longest = np.nan_to_num(table, posinf=0).max(axis=1, keepdims=True)
    table = np.nan_to_num(np.where(np.isnan(table) & is_former, longest, table), posinf=np.inf)
    return table if layers else table[0]


def check_size(cells: int, place: str) -> None:
    if cells > MOST_CSV_CELLS:
        raise InputError(Fault("there are too many different changeovers; use fewer families", place=place))


def _report_gaps(
    blank: NDArray[np.bool_],
    axes: Axes,
    strangers: list[str],
    machines: Sequence[str],
    place: str,
    context: Context,
) -> None:
    """A changeover may be missing only if it cannot happen, or is within one family."""
    befores = axes.runs | axes.starts
    if machines:
        possible = befores[:, :, None] & axes.runs[:, None, :]
    else:
        possible = befores.T.astype(np.float32) @ axes.runs.astype(np.float32) > 0
    gaps = np.flatnonzero(blank & possible & ~np.eye(len(axes.labels), dtype=bool))
    for layer, row, column in zip(*np.unravel_index(gaps[:MOST_GAPS_SHOWN], blank.shape)):
        pair = axes.labels[row], axes.labels[column]
        where = f" on machine {machines[layer]!r}" if machines else ""
        typo = near(pair[0], strangers[:200]) or near(pair[1], strangers[:200])
        fix = f"is {typo!r} misspelt?" if typo else "add it, with 0 if there is none"
        context.faults.add(place, f"no changeover from {axes.per} {pair[0]!r} to {pair[1]!r}{where}; {fix}")
    if len(gaps) > MOST_GAPS_SHOWN:
        context.faults.add(place, f"{len(gaps) - MOST_GAPS_SHOWN:,} more changeovers are missing")
    if strangers:
        tell = context.faults.add if len(gaps) else context.account.leave
        tell(place, f"no {axes.per} is called {listed(list(map(repr, strangers)))}")


def machine_table(table: Table, axes: Axes, fleet: Fleet, context: Context) -> list[list[Any]]:
    """Return the numbers of a table with a row for each machine, and a column for each label."""
    if (names := table.first("machine")) is None:
        raise InputError(
            Fault((f"needs a column 'machine', and then a column for each {axes.per}"), place=table.place)
        )
    rows: dict[int, int] = {}
    for row, machines in enumerate(context.read(names, lambda cell: fleet.find(text_of(cell)))):
        for machine in machines or ():
            if rows.setdefault(machine, row) != row:
                context.faults.add(
                    names.place_of(row), (f"a second row for machine {fleet.machines[machine]!r}")
                )
    labels, columns = Names(axes.labels), dict[int | None, list[Any]]()
    for column in table.having(""):
        label = labels.find(bare_number(fold(_label(column))) if axes.per == "day" else _label(column))
        if label is not None and label in columns:
            context.faults.add(column.place, f"a second column for {_label(column)!r}")
        columns[label] = _values(column, context)
    values = []
    for machine, name in enumerate(fleet.machines):
        own = [
            columns[label][rows[machine]] if label in columns and machine in rows else None
            for label in range(len(axes.labels))
        ]
        for title, value, runs in zip(axes.labels, own, axes.runs[machine]):
            if value is None and runs:
                context.faults.add(
                    table.place, (f"no value for machine {name!r} and {axes.per} {title!r}; add one")
                )
        values.append([None if value == math.inf else value or 0 for value in own])
    return values
