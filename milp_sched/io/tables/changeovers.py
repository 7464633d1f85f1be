"""Tables of changeovers: a from/to matrix, or a list."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.errors import InputError, suggest
from milp_sched.io.limits import MOST_CSV_CELLS
from milp_sched.io.tables import words
from milp_sched.io.tables.context import Context, machines_in, machines_mentioned, quoted
from milp_sched.io.tables.direction import UNCLEAR_CORNER, rows_come_before
from milp_sched.io.tables.layout import FORBIDDEN
from milp_sched.io.tables.scale import Source
from milp_sched.io.tables.sheet import Faults, Line, Names, Sheet, check_width, fold, is_remark, near
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import Unit, plain_words
from milp_sched.problems.numbers import Floats
from milp_sched.problems.schema import amount

_MOST_GAPS_SHOWN = 10
_NONE = ("-", "–", "—", "x", "X", "n/a", "N/A")
_ANY = r"(?:any|all|every|other|others)(?: \w+){0,2}"


class Axes(NamedTuple):
    """What a table's labels may be. `runs` says by machine and label whether such a job may run there."""

    per: str
    labels: Sequence[str]
    machines: Sequence[str]
    runs: NDArray[np.bool_]


class Strip(NamedTuple):
    """A row's changeovers with one label. The entries are another label and a column."""

    line: Line
    machine: Any
    label: str | None
    entries: Sequence[tuple[str | None, int]]
    unit: Unit | None
    is_from: bool = True
    """Whether the row's label is the one before."""


def amount_reader(
    sheet: Sheet, source: Source | None, context: Context
) -> Callable[[Line, int], float | None]:
    """For times from a `source`, or else for costs."""

    def convert(cell: Any) -> float | None:
        if cell in _NONE:
            return None
        if cell == math.inf or (isinstance(cell, str) and cell.casefold() == FORBIDDEN):
            return math.inf
        number = context.scale.length(sheet, cell, source) if source else sheet.convert("number", cell)
        is_plain = type(number) is int and 0 <= number < 10**9
        return (
            number
            if is_plain
            else number + 0 * amount(round(number, 6) if isinstance(number, float) else number)
        )

    return lambda line, column: context.read(sheet, line, column, convert)


def _strips(table: Table, axes: Axes, context: Context) -> list[Strip]:
    header = table.header
    if header and len(header.filled) <= 8 and (ends := _ends_of_list(table, Names(axes.labels))):
        return list(_listed(table, *ends, axes, context))
    if header is None or len(header.cells) < 2:
        context.faults.add(table.place, "must be a from/to matrix, or have the columns from, to and time")
        return []
    return list(_matrix(table, header, context.faults))


def _ends_of_list(table: Table, labels: Names) -> tuple[Column, Column] | None:
    columns = table.columns
    if any(column.says(words.FROM) and column.says(words.TO) for column in columns):
        return None
    before, after = (
        [c for c in columns if c.says(own) and not c.says(words.SETUP)] for own in (words.FROM, words.TO)
    )
    named = [
        column
        for column in columns
        if any(labels.find(text) is not None for text in column.texts[:200] if text)
    ]
    if before and after and not (labels.find(after[0].heading) is not None and after[0].holds("number")):
        return before[0], after[0]
    named = [column for column in named if column.holds("word", "mark")]
    return (named[0], named[1]) if len(named) > 1 else None


def _listed(table: Table, before: Column, after: Column, axes: Axes, context: Context) -> Iterator[Strip]:
    sheet, faults, machines = table.sheet, context.faults, Names(axes.machines)
    if not (before.says(words.FROM) or after.says(words.TO)):
        context.account.note(f"{table.place}: read as from {before.heading!r} to {after.heading!r}")
    rest = [
        c
        for c in table.columns
        if c not in (before, after) and context.chosen_key(c) not in ("ignore", "info")
    ]
    machine = next(
        (column for column in rest if words.is_just(rf"(?:{words.MACHINE})(?: no| name)?", column.heading)),
        None,
    )
    numeric = [
        c
        for c in rest
        if c is not machine and not is_remark(c.heading) and not c.holds("word") and not c.role
    ]
    values = [column for column in numeric if machines.find_loosely(column.name) is not None]
    if not values:
        timed = [
            column for column in numeric if not column.says(words.NOT_TIME) or table.kind != "setup"
        ] or numeric
        values = [
            c for c in timed if c.unit or c.says(words.TIME + "|" + words.SETUP) or context.chosen_key(c)
        ] or timed
        for column in values[1:]:
            context.refuse(column, f"a second value, beside {values[0].heading!r}", "ignore")
    if not values:
        faults.add(sheet.place(table.header), "needs a column 'time'")
    for column in table.columns:
        if not column.heading and column.holds("number") and table.header:
            check_width(sheet, table.header, table.body, faults)
        elif column not in (before, after, machine, *values) and not column.role:
            context.leave(column)
    for row, line in enumerate(table.body):
        first, second = (sheet.read("name", line, column.top[1], faults) for column in (before, after))
        if not (first and second):
            faults.add(sheet.place(line), "needs both 'from' and 'to'")
            continue
        for column in values:
            own = (
                column.name
                if machines.find_loosely(column.name) is not None
                else machine and machine.cells[row]
            )
            yield Strip(line, own, first, [(second, column.top[1])], column.unit)


def _matrix(table: Table, header: Line, faults: Faults) -> Iterator[Strip]:
    sheet, body, left = table.sheet, table.body, table.left
    by_machine = words.is_just(words.MACHINE, header.at(left)) and (
        header.at(left) == "machine"
        or (len(header.cells) > left + 2 and not isinstance(body[0].at(left + 1), int | float))
    )
    side = {plain_words(str(line.at(left))) for line in body if line.at(left) is not None}
    has_side = not by_machine and len(side) == 1 and len(body) > 1
    corner = left + (by_machine or has_side)
    is_from = rows_come_before(table, header.at(corner), side.pop() if has_side else "", corner)
    if is_from is None:
        faults.add(sheet.place(header, corner), UNCLEAR_CORNER)
        return
    entries = [
        (sheet.read("name", header, column, faults), column)
        for column in range(corner + 1, len(header.cells))
        if header.at(column) is not None
    ]
    check_width(sheet, Line(header.number, [""] * (corner + 1) + header.cells[corner + 1 :]), body, faults)
    for line in body:
        if line.at(corner) is None:
            faults.add(sheet.place(line, corner), "needs the name of the family or job before")
        label = sheet.read("name", line, corner, faults)
        yield Strip(line, line.at(left) if by_machine else None, label, entries, None, is_from)


def changeover_table(tables: Sequence[Table], axes: Axes, context: Context) -> Floats | None:
    """One matrix, or one for each machine. A row without a machine holds wherever no other does."""
    faults, size = context.faults, len(axes.labels)
    parts = [
        (
            table,
            machines_mentioned(table.sayings, axes.machines) * (len(tables) > 1),
            _strips(table, axes, context),
        )
        for table in tables
    ]
    general = [
        table for table, own, strips in parts if not own and not all(strip.machine for strip in strips)
    ]
    for table in general[1:]:
        option = quoted(f"{table.name}=ignore")
        faults.add(
            table.place,
            f"a second table of changeovers, beside {general[0].place}; join them, or give --table {option}",
        )
        faults.raise_any()
    layers = len(axes.machines) * any(
        own or any(strip.machine for strip in strips) for _, own, strips in parts
    )
    if max(1, layers) * size * size > MOST_CSV_CELLS:
        raise InputError(f"{tables[0].place}: changeovers for {size:,} names are too many; use families")
    matrix = _Matrix(axes, layers, context)
    before = len(faults)
    for table, own, strips in parts:
        matrix.fill(table, own, strips)
    if len(faults) > before:  # or each would be told again as a missing changeover
        faults.raise_any()
    return matrix.finish(tables[0].place)


class _Matrix:
    """The last layer is for any machine, and the last row and column are for any label."""

    def __init__(self, axes: Axes, layers: int, context: Context) -> None:
        self.axes, self.layers, self.context = axes, layers, context
        self.values = np.full((layers + 1, len(axes.labels) + 1, len(axes.labels) + 1), np.nan)
        self.strangers: dict[str, None] = {}
        self._labels, self._found = Names(axes.labels), dict[str | None, int | None]()

    def _find(self, label: str | None) -> int | None:
        if label not in self._found:
            is_any = label == "*" or words.is_just(_ANY, label)
            self._found[label] = (
                self._labels.find(label) if self._labels.find(label) is not None or not is_any else -1
            )
        return self._found[label]

    def fill(self, table: Table, titled: list[int], strips: Sequence[Strip]) -> None:
        sheet, faults, machines = table.sheet, self.context.faults, Names(self.axes.machines)
        readers: dict[Unit | None, Callable[[Line, int], float | None]] = {}
        for line, machine, label, entries, unit, is_from in strips:
            if (layers := machines_in(machine, machines)) is None:
                faults.add(
                    sheet.place(line), f"unknown machine {machine!r}; {suggest(machine, self.axes.machines)}"
                )
                continue
            if unit not in readers:
                own = unit or (table.given_unit if self.context.is_ours and table.given_unit else table.unit)
                source = Source(table.place, "setup", own.time if own and own.kind == "time" else None)
                readers[unit] = amount_reader(sheet, source if table.kind == "setup" else None, self.context)
            read, row = readers[unit], self._find(label)
            for other, column in entries:
                to = self._find(other)
                if row is None or to is None:
                    self.strangers[str(label if row is None else other)] = None
                elif (time := read(line, column)) is not None:
                    for layer in layers or titled or [-1]:
                        at = (layer, row, to) if is_from else (layer, to, row)
                        if self.values[at] >= 0 and self.values[at] != time:
                            faults.add(
                                sheet.place(line, column),
                                f"a second, different value for {label!r} and {other!r}",
                            )
                        self.values[at] = time

    def finish(self, place: str) -> Floats:
        table = self.values[:, :-1, :-1]
        for default in (self.values[:, :-1, -1:], self.values[:, -1:, :-1], self.values[:, -1:, -1:]):
            if not np.isnan(default).all():
                table = np.where(np.isnan(table) & ~np.eye(table.shape[1], dtype=bool), default, table)
        if self.layers:
            table = np.where(np.isnan(table[:-1]), table[-1], table[:-1])
        self._report_gaps(place, np.isnan(table))
        return np.nan_to_num(table if self.layers else table[0], posinf=np.inf)

    def _report_gaps(self, place: str, blank: NDArray[np.bool_]) -> None:
        """A changeover may be left out only if it cannot happen, or is within one family."""
        axes, faults, strangers = self.axes, self.context.faults, list(self.strangers)
        runs = axes.runs.astype(np.float32)
        possible = axes.runs[:, :, None] & axes.runs[:, None, :] if self.layers else runs.T @ runs > 0
        gaps = blank & possible & ~np.eye(len(axes.labels), dtype=bool)
        count = int(gaps.sum())
        for _ in range(min(count, _MOST_GAPS_SHOWN)):
            layer, row, to = map(int, np.unravel_index(gaps.argmax(), gaps.shape))
            gaps[layer, row, to] = False
            pair = axes.labels[row], axes.labels[to]
            where = f" on machine {axes.machines[layer]!r}" if self.layers else ""
            typo = near(pair[0], strangers[:200]) or near(pair[1], strangers[:200])
            fix = f"is {typo!r} misspelt?" if typo else "add it, with 0 if there is none"
            faults.add(place, f"no changeover from {axes.per} {pair[0]!r} to {pair[1]!r}{where}; {fix}")
        if count > _MOST_GAPS_SHOWN:
            faults.add(place, f"{count - _MOST_GAPS_SHOWN:,} more changeovers are missing")
        if not strangers:
            return
        listing = ", ".join(map(repr, strangers[:5])) + ", ..." * (len(strangers) > 5)
        twins = [name for name in strangers[:50] if axes.per == "family" and near(name, axes.labels)]
        if count or (
            blank.all() and not set(map(fold, axes.labels)) & set(map(fold, filter(None, self._found)))
        ):
            faults.add(place, f"no {axes.per} is called {listing}")
        else:
            hint = f"; is {twins[0]!r} misspelt?" if twins else ""
            self.context.account.leave(place, f"no {axes.per} is called {listing}{hint}")
