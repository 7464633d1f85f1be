"""The settings, and the tables that have just the keys of the JSON form: modes, breaks and the like."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from milp_sched.errors import KeyPath, suggest
from milp_sched.io.tables.build.context import Context, rounded
from milp_sched.io.tables.layout import record_keys, setting_keys
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.tables.times import TIMED_ROLES
from milp_sched.problems.shop.objective import parse_objective


def read_settings(columns: Sequence[Column], data: dict[str, Any], context: Context) -> None:
    """Add the settings to `data`, but for the unit, the origin and the machines, which are read before."""
    keys = setting_keys()
    for column in columns:
        name = column.role
        if name not in keys or name in ("problem", "unit", "origin", "machines"):
            continue
        context.places[name,] = column.place
        context.places |= {(name, row): column.place_of(row) for row in range(len(column.cells))}
        if name == "ready":
            values = context.points(column)
        elif name in TIMED_ROLES["settings"]:
            values = context.read(column, lambda cell, column=column: rounded(context.length(column, cell)))  # type: ignore[misc]
        else:
            values = context.plain(column, keys[name].kind)
        if len(values) > 1 and keys[name].depths == {0}:
            context.faults.add(column.place_of(1), f"{name!r} takes one value")
        if name == "families" and None in values:
            context.faults.add(column.place, "the list of families has a blank cell")
        data[name] = values if keys[name].is_list or len(values) > 1 else values[0]
        if name == "objective":
            try:
                data[name] = parse_objective(",".join(filter(None, values)))
            except ValueError as error:
                context.faults.add(column.place, f"the objective: {error}")


def read_own_table(table: Table, data: dict[str, Any], context: Context) -> None:
    """Add a table with a record in each row to `data`, which has the jobs."""
    kind = table.kind
    jobs = {job.get("name"): at for at, job in enumerate(data["jobs"])}
    context.places[kind,] = table.place
    if kind != "modes":
        data.setdefault(kind, {} if kind == "resources" else [])
    for row, record in enumerate(_records(table, context)):
        path: KeyPath = (kind,)
        if kind == "resources":
            if (name := record.get("resource", "")) in data[kind]:
                context.faults.add(table.sheet.place(table.body[row]), f"{name!r} is listed twice")
            data[kind][name] = record.get("units")
            context.places[kind, name] = table.sheet.place(table.body[row])
            continue
        if kind != "modes":
            records = data[kind]
        elif (job := record.pop("job", "")) in jobs:
            path = ("jobs", jobs[job], kind)
            records = data["jobs"][jobs[job]].setdefault(kind, [])
        else:
            context.faults.add(
                table.sheet.place(table.body[row]),
                f"unknown job {job!r}; {suggest(job, filter(None, jobs))}",
            )
            continue
        path = (*path, len(records))
        context.places[path] = table.sheet.place(table.body[row])
        for column in table.columns:
            entry = (int(column.step) - 1,) if column.step.isdigit() else ()
            context.places[(*path, column.role, *entry)] = column.place_of(row)
        records.append([record.get("job"), record.get("other")] if kind == "conflicts" else record)


def _records(table: Table, context: Context) -> Iterator[dict[str, Any]]:
    values = {}
    for name, key in record_keys(table.kind).items():
        if not (columns := table.having(name)):
            if key.required:
                context.faults.add(table.place, f"needs a column {name!r}")
                context.faults.raise_any()
        elif name in TIMED_ROLES.get(table.kind, ()):
            values[name] = (
                list(map(rounded, context.lengths(columns[0])))
                if name == "every"
                else context.points(columns[0])
            )
        else:
            values[name] = context.entries(columns, key)
    for row in zip(*values.values()):
        yield {name: value for name, value in zip(values, row) if value is not None}
