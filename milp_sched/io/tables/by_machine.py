"""Tables with a row of numbers for each machine: first setups and capacities."""

from __future__ import annotations

from typing import Any

from milp_sched.errors import suggest
from milp_sched.io.tables.changeovers import Axes, amount_reader
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.scale import Source
from milp_sched.io.tables.sheet import Line, Names, check_width, fold
from milp_sched.io.tables.table import Table


def machine_table(own: Table, axes: Axes, context: Context) -> list[list[Any]] | None:
    """A row for each machine, and a column for each label."""
    sheet, faults = own.sheet, context.faults
    read = amount_reader(sheet, Source(own.place, "setup", own.unit and own.unit.time), context)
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
            value = read(given, columns[label]) if given and label in columns else None
            if value is None and axes.runs[machine, label]:
                place = sheet.place(given, columns.get(label))
                faults.add(place, f"no value for machine {name!r} and {axes.per} {title!r}; add one")
            row.append(value or 0)
        table.append(row)
    return table
