"""Tables of numbers with labelled rows: changeovers, first setups and capacities."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.errors import InputError, suggest
from milp_sched.io.limits import MOST_CSV_CELLS
from milp_sched.io.tables.records import Names
from milp_sched.io.tables.sheet import Faults, Line, Sheet, check_width, fold, is_remark, near
from milp_sched.io.text import notice
from milp_sched.problems.numbers import LARGEST, Floats
from milp_sched.problems.schema import amount

_VALUE_HEADINGS = ("time", "setup", "setup_time", "changeover", "cost", "setup_cost", "value", "duration")
_MOST_GAPS_SHOWN = 10


class Axes(NamedTuple):
    """What a table's labels may be. `runs` says by machine and label whether such a job may run there."""

    per: str
    labels: Sequence[str]
    machines: Sequence[str]
    runs: NDArray[np.bool_]


class Strip(NamedTuple):
    """A row's changeovers from one label. The entries are (to, column)."""

    line: Line
    machine: str | None
    before: str | None
    entries: Sequence[tuple[str | None, int]]


def read_strips(sheet: Sheet, faults: Faults) -> list[Strip]:
    """The rows of a from/to matrix, or of a list of from, to and time."""
    if found := sheet.split(lambda words: "from" in words and "to" in words and "from/to" not in words):
        header, body = found
        if len([cell for cell in header.cells if cell is not None and not is_remark(cell)]) <= 4:
            return list(_listed(sheet, header, body, faults))
    widest = max((len(line.cells) for line in sheet.lines[:30]), default=0)
    found = sheet.split(lambda words: len(words) > max(1, widest // 2))
    if not found:
        faults.add(sheet.place(), "must be a from/to matrix, or have the columns from, to and time")
        return []
    return list(_matrix(sheet, *found, faults))


def _listed(sheet: Sheet, header: Line, body: Sequence[Line], faults: Faults) -> Iterator[Strip]:
    columns: dict[str, int] = {}
    for column, cell in enumerate(header.cells):
        key = "time" if fold(cell) in _VALUE_HEADINGS else fold(cell)
        if key in ("from", "to", "time", "machine") and key not in columns:
            columns[key] = column
        elif cell is not None and not is_remark(cell):
            hint = suggest(key, ("from", "to", "time", "machine"))
            faults.add(sheet.place(header, column), f"unknown or repeated heading {cell!r}; {hint}")
    if "time" not in columns:
        faults.add(sheet.place(header), "needs a column 'time'")
        return
    check_width(sheet, header, body, faults)
    for line in body:
        name = {key: sheet.read("name", line, at, faults) for key, at in columns.items() if key != "time"}
        if not (name["from"] and name["to"]):
            faults.add(sheet.place(line), "needs both 'from' and 'to'")
        else:
            yield Strip(line, name.get("machine"), name["from"], [(name["to"], columns["time"])])


def _matrix(sheet: Sheet, header: Line, body: Sequence[Line], faults: Faults) -> Iterator[Strip]:
    left = min(next(at for at, cell in enumerate(line.cells) if cell is not None) for line in (header, *body))
    by_machine = fold(header.at(left)) == "machine"
    corner = left + by_machine
    if re.fullmatch(r"to(\W|_)+from\W*", fold(header.at(corner))):
        faults.add(sheet.place(header, corner), "rows must be 'from' and columns 'to'; transpose the table")
    entries = [
        (sheet.read("name", header, column, faults), column)
        for column in range(corner + 1, len(header.cells))
        if header.at(column) is not None
    ]
    check_width(sheet, Line(header.number, [""] * (corner + 1) + header.cells[corner + 1 :]), body, faults)
    for line in body:
        machine = sheet.read("name", line, left, faults) if by_machine else None
        if line.at(corner) is None:
            faults.add(sheet.place(line, corner), "needs the name of the family or job before")
        yield Strip(line, machine, sheet.read("name", line, corner, faults), entries)


def changeover_table(sheet: Sheet, strips: Sequence[Strip], axes: Axes, faults: Faults) -> Floats | None:
    """One matrix, or one for each machine. A row without a machine holds wherever no other does."""
    size, layers = len(axes.labels), len(axes.machines) if any(strip.machine for strip in strips) else 0
    if layers * size * size > MOST_CSV_CELLS or size * size > MOST_CSV_CELLS:
        raise InputError(f"{sheet.place()}: changeovers for {size:,} names are too many; use families")
    table = np.full((layers + 1, size, size), np.nan)
    labels, machines = Names(axes.labels), Names(axes.machines)
    strangers: dict[str, None] = {}
    for line, machine, before, entries in strips:
        layer = machines.find(machine) if machine else layers
        if layer is None:
            faults.add(sheet.place(line), f"unknown machine {machine!r}; {suggest(machine, axes.machines)}")
            continue
        row = labels.find(before)
        for after, column in entries:
            to = labels.find(after)
            if row is None or to is None:
                strangers[str(before if row is None else after)] = None
            elif (time := _amount(sheet, line, column, faults)) is not None:
                if table[layer, row, to] >= 0 and table[layer, row, to] != time:
                    faults.add(
                        sheet.place(line, column), f"a second, different value for {before!r} to {after!r}"
                    )
                table[layer, row, to] = time
    if layers:
        table = np.where(np.isnan(table[:-1]), table[-1], table[:-1])
    _report_gaps(sheet, np.isnan(table), axes, list(strangers), bool(layers), faults)
    return np.nan_to_num(table if layers else table[0])


def _report_gaps(
    sheet: Sheet, blank: NDArray[np.bool_], axes: Axes, strangers: list[str], by_machine: bool, faults: Faults
) -> None:
    """A changeover may be left out only if it cannot happen, or is within one family."""
    runs = axes.runs.astype(np.float32)
    possible = axes.runs[:, :, None] & axes.runs[:, None, :] if by_machine else runs.T @ runs > 0
    gaps = blank & possible & ~np.eye(len(axes.labels), dtype=bool)
    count = int(gaps.sum())
    for _ in range(min(count, _MOST_GAPS_SHOWN)):
        layer, row, to = map(int, np.unravel_index(gaps.argmax(), gaps.shape))
        gaps[layer, row, to] = False
        pair = axes.labels[row], axes.labels[to]
        where = f" on machine {axes.machines[layer]!r}" if by_machine else ""
        typo = near(pair[0], strangers[:200]) or near(pair[1], strangers[:200])
        fix = f"is {typo!r} misspelt?" if typo else "add it, with 0 if there is none"
        faults.add(sheet.place(), f"no changeover from {axes.per} {pair[0]!r} to {pair[1]!r}{where}; {fix}")
    if count > _MOST_GAPS_SHOWN:
        faults.add(sheet.place(), f"{count - _MOST_GAPS_SHOWN:,} more changeovers are missing")
    if not strangers:
        return
    listing = ", ".join(map(repr, strangers[:5])) + ", ..." * (len(strangers) > 5)
    twins = [name for name in strangers[:50] if axes.per == "family" and near(name, axes.labels)]
    if count or blank.all():
        faults.add(sheet.place(), f"no {axes.per} is called {listing}")
    else:
        hint = f" Is {twins[0]!r} misspelt?" if twins else ""
        notice(f"{sheet.place()}: no {axes.per} is called {listing}, so those entries are not used.{hint}")


def _amount(sheet: Sheet, line: Line, column: int, faults: Faults) -> float | None:
    cell = line.at(column)
    if isinstance(cell, str) and len(cell) < 10 and cell.isascii() and cell.isdigit():
        return int(cell)
    if type(cell) is int and 0 <= cell <= LARGEST:
        return cell
    value = None if cell in ("-", "–") else sheet.read("number", line, column, faults)
    try:
        return None if value is None else amount(value)
    except ValueError as error:
        faults.add(sheet.place(line, column), str(error))
        return 0


def machine_table(sheet: Sheet, axes: Axes, faults: Faults) -> list[list[Any]] | None:
    """A row for each machine, and a column for each label."""
    found = sheet.split(lambda words: "machine" in words)
    if not found:
        faults.add(sheet.place(), f"needs a column 'machine', and then a column for each {axes.per}")
        return None
    header, body = found
    check_width(sheet, header, body, faults)
    left = [fold(cell) for cell in header.cells].index("machine")
    labels, machines = Names(axes.labels), Names(axes.machines)
    columns: dict[int | None, int] = {}
    for column in range(left + 1, len(header.cells)):
        heading = sheet.read("name", header, column, faults)
        label = labels.find(fold(heading).removeprefix("day").strip("_") if axes.per == "day" else heading)
        if columns.setdefault(label, column) != column and label is not None:
            faults.add(sheet.place(header, column), f"a second column for {heading!r}")
    lines: dict[int | None, Line] = {}
    for line in body:
        name = sheet.read("name", line, left, faults)
        if (machine := machines.find(name)) is None or machine in lines:
            faults.add(
                sheet.place(line), f"unknown or repeated machine {name!r}; {suggest(name, axes.machines)}"
            )
        lines[machine] = line
    table = []
    for machine, name in enumerate(axes.machines):
        row, given = [], lines.get(machine)
        for label, title in enumerate(axes.labels):
            value = _amount(sheet, given, columns[label], faults) if given and label in columns else None
            if value is None and axes.runs[machine, label]:
                place = sheet.place(given, columns.get(label))
                faults.add(place, f"no value for machine {name!r} and {axes.per} {title!r}; add one")
            row.append(value or 0)
        table.append(row)
    return table
