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
MOST_COMPARED = 200
"""So many unknown labels are searched for a misspelling."""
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


class _Entries(NamedTuple):
    """One column of changeovers, with what each of its rows is for."""

    column: Column
    machines: Sequence[list[int] | None]
    """None stands for any machine."""
    befores: Sequence[Any]
    afters: Sequence[Any]


def _entries(table: Table, fleet: Fleet | None, context: Context) -> Iterator[_Entries]:
    """Yield the columns of a matrix or a list. In a matrix, the heading is one of the two labels."""
    size = len(table.body)
    machines = _machines_by_row(table, fleet, context)
    ends = table.first("from"), table.first("to")
    if not any(ends):
        message = "must be a from/to matrix, or have the columns from, to and time"
        raise InputError(Fault(message, place=table.place))
    befores, afters = (context.plain(end, "name") if end else None for end in ends)
    for end in ends:
        if end and "" in end.texts:
            context.faults.add(end.place_of(end.texts.index("")), "needs the name of a family or job")
    for column in table.having("time" if all(ends) else ""):
        headed = [_label(column)] * size
        of_column = [fleet.named_by(column)] * size if fleet and column.name else machines
        yield _Entries(column, of_column, befores or headed, afters or headed)


def _machines_by_row(table: Table, fleet: Fleet | None, context: Context) -> Sequence[list[int] | None]:
    """Return the machines that each row names, or else its table's. A row that is left out has none."""
    titled = None
    if fleet and table.machines:
        titled = [machine for name in table.machines for machine in fleet.find(name) or ()]
    machines = [titled] * len(table.body)
    if fleet and (column := table.first("machine")):
        named = context.read(column, lambda cell: fleet.find(text_of(cell)))
        machines = [titled if of_row is None else of_row for of_row in named]
    states = states_of(table.columns, len(table.body))
    return [of_row if state == "plan" else [] for of_row, state in zip(machines, states)]


def changeover_table(
    tables: Sequence[Table], axes: Axes, fleet: Fleet | None, context: Context, has_routes: bool = False
) -> Floats:
    """Return one matrix, or one for each machine. A row without a machine holds wherever no other does.

    Along routes, a machine that the tables do not name has no changeovers.
    """
    place = tables[0].place
    size = len(axes.labels)
    layers = len(axes.runs) if any(map(_is_by_machine, tables)) else 0
    check_size(max(1, layers) * size * size, place)
    values = np.full((layers + 1, size + 1, size + 1), np.nan)
    strangers = _fill(values, tables, axes, fleet, context)

    is_change = ~np.eye(size, dtype=bool)
    table = values[:, :ANY, :ANY]
    for default in (values[:, :ANY, ANY:], values[:, ANY:, :ANY], values[:, ANY:, ANY:]):
        if not np.isnan(default).all():
            table = np.where(np.isnan(table) & is_change, default, table)
    if layers:
        table = np.where(np.isnan(table[:ANY]), table[ANY], table[:ANY])
        is_unnamed = np.isnan(table).all(axis=(1, 2))
        if has_routes and fleet and is_unnamed.any():
            table[is_unnamed] = 0
            named = listed([fleet.machines[at] for at in np.flatnonzero(~is_unnamed)])
            context.account.note(f"{place}: these changeovers hold only on {named}")
    _report_gaps(np.isnan(table), axes, strangers, fleet.machines if fleet and layers else (), place, context)

    # A family that only an earlier plan had needs no entries, and takes the longest where it has none.
    is_former = ~(axes.runs | axes.starts).any(axis=0, keepdims=True).T & is_change
    longest = np.nan_to_num(table, posinf=0).max(axis=1, keepdims=True)
    table = np.nan_to_num(np.where(np.isnan(table) & is_former, longest, table), posinf=np.inf)
    return table if layers else table[0]


def _is_by_machine(table: Table) -> bool:
    has_names = any(column.codes for column in table.having("machine"))
    return bool(table.machines) or has_names or any(column.name for column in table.columns)


def _fill(
    values: Floats, tables: Sequence[Table], axes: Axes, fleet: Fleet | None, context: Context
) -> list[str]:
    """Enter the tables by machine, label before and label after, and return the labels that no job has."""
    earlier_faults = len(context.faults)
    names = Names(axes.labels)
    indices: dict[str | None, int | None] = {}

    def find(label: str | None) -> int | None:
        if label not in indices:
            indices[label] = ANY if names.find(label) is None and is_all(label) else names.find(label)
        return indices[label]

    for table in tables:
        for column, machines, befores, afters in _entries(table, fleet, context):
            wanted = [
                row for row, pair in enumerate(zip(befores, afters)) if None not in list(map(find, pair))
            ]
            times = _values(column if len(wanted) == len(befores) else column.take(wanted), context)
            for row, time in zip(wanted, times):
                if time is None:
                    continue
                layers = machines[row]
                for layer in [ANY] if layers is None else layers:
                    spot = layer, indices[befores[row]], indices[afters[row]]
                    if values[spot] >= 0 and values[spot] != time:
                        message = f"a second, different value for {befores[row]!r} and {afters[row]!r}"
                        context.faults.add(column.place_of(row), message)
                    values[spot] = time
    if len(context.faults) > earlier_faults:  # or each would be told again as a missing changeover
        context.faults.raise_any()
    return [label for label, index in indices.items() if label and index is None]


def check_size(cells: int, place: str) -> None:
    """Refuse changeovers that would have too many cells, before any is allocated."""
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
    """Add a fault for each changeover that is missing, unless it cannot happen or is within one family."""
    befores = axes.runs | axes.starts
    if machines:
        possible = befores[:, :, None] & axes.runs[:, None, :]
    else:
        possible = befores.T.astype(np.float32) @ axes.runs.astype(np.float32) > 0
    gaps = np.flatnonzero(blank & possible & ~np.eye(len(axes.labels), dtype=bool))
    for layer, row, column in zip(*np.unravel_index(gaps[:MOST_GAPS_SHOWN], blank.shape)):
        pair = axes.labels[row], axes.labels[column]
        where = f" on machine {machines[layer]!r}" if machines else ""
        typo = near(pair[0], strangers[:MOST_COMPARED]) or near(pair[1], strangers[:MOST_COMPARED])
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
            Fault(f"needs a column 'machine', and then a column for each {axes.per}", place=table.place)
        )
    rows: dict[int, int] = {}
    for row, machines in enumerate(context.read(names, lambda cell: fleet.find(text_of(cell)))):
        for machine in machines or ():
            if rows.setdefault(machine, row) != row:
                context.faults.add(
                    names.place_of(row), f"a second row for machine {fleet.machines[machine]!r}"
                )
    labels = Names(axes.labels)
    columns: dict[int | None, list[Any]] = {}
    for column in table.having(""):
        label = labels.find(bare_number(fold(_label(column))) if axes.per == "day" else _label(column))
        if label is not None and label in columns:
            context.faults.add(column.place, f"a second column for {_label(column)!r}")
        columns[label] = _values(column, context)
    values = []
    for machine, name in enumerate(fleet.machines):
        numbers = [
            columns[label][rows[machine]] if label in columns and machine in rows else None
            for label in range(len(axes.labels))
        ]
        for title, value, runs in zip(axes.labels, numbers, axes.runs[machine]):
            if value is None and runs:
                context.faults.add(
                    table.place, f"no value for machine {name!r} and {axes.per} {title!r}; add one"
                )
        values.append([None if value == math.inf else value or 0 for value in numbers])
    return values
