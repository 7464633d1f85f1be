"""From instances to tables."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from milp_sched.io.tables.cells.sheet import Grid
from milp_sched.io.tables.layout import (
    BY_MACHINE,
    CHANGEOVERS,
    FORBIDDEN,
    LAGS,
    Key,
    job_keys,
    keys_of,
    needs_prefix,
    single_records,
    split_lags,
)
from milp_sched.problems.schema import Instance
from milp_sched.problems.shop.objective import objective_texts


def instance_grids(schema: type[Instance], data: dict[str, Any]) -> dict[str, Grid]:
    """From the JSON form, which is used up."""
    keys = keys_of(schema)
    jobs, machines = data.pop("jobs"), data.get("machines", [])
    labels = data.get("families") or [job["name"] for job in jobs]
    grids = {**_job_grids(schema, jobs, machines), "settings": [["key", "value"]]}
    for name, value in data.items():
        nested = isinstance(value, list) and value and isinstance(value[0], list)
        if record := keys[name].record:
            grids[name] = record_grid(value, keys_of(record))
        elif keys[name].kind == "units":
            grids[name] = [["resource", "units"], *map(list, value.items())]
        elif name == "objective":
            grids["settings"].append([name, *objective_texts(value)])
        elif keys[name].depths == {2} and name not in BY_MACHINE:
            grids[name] = [["job", "other"], *value]
        elif nested and name in CHANGEOVERS:
            grids[name] = _changeover_grid(_spelled(value), labels, machines)
        elif nested:
            days = [f"day {day + 1}" for day in range(len(value[0]))]
            header = ["machine", *(labels if name == "first_setup" else days)]
            grids[name] = [header, *([machine, *row] for machine, row in zip(machines, _spelled(value)))]
        else:
            grids["settings"].append([name, *value] if isinstance(value, list) else [name, value])
    return grids


def _job_grids(
    schema: type[Instance], jobs: list[dict[str, Any]], machines: Sequence[str]
) -> dict[str, Grid]:
    keys = job_keys(schema)
    for name in single_records(schema):
        jobs = [job | {f"{name}_{part}": value for part, value in job.get(name, {}).items()} for job in jobs]
    jobs = list(map(split_lags, jobs))
    given = {key for job in jobs for key in job} - {"name", "processing"}
    columns: dict[str, list[Any]] = {"job": [job["name"] for job in jobs]}
    for name, key in keys.items():
        if name in given and not key.record:
            columns |= _job_columns(name, key, [job.get(name) for job in jobs])
    for heading in dict.fromkeys(heading for job in jobs for heading in job.get("info", ())):
        columns[f"info {heading}"] = [job.get("info", {}).get(heading) for job in jobs]
    prefix = "processing " * any(needs_prefix(machine, keys) for machine in machines)
    grids = {"jobs": [[*columns, *(prefix + machine for machine in machines)]]}
    grids["jobs"] += [
        [*cells, *job.get("processing", ())] for job, cells in zip(jobs, zip(*columns.values()))
    ]
    for name, key in keys.items():
        if key.record:
            parts = [{"job": job["name"], **part} for job in jobs for part in job.get(name, ())]
            grids[name] = record_grid(parts, ["job", *keys_of(key.record)])
    return grids


def _job_columns(name: str, key: Key, values: list[Any]) -> dict[str, list[Any]]:
    """Names may hold any separator, so each has a cell of its own."""
    if key.kind == "units":
        used = dict.fromkeys(resource for units in values for resource in units or ())
        return {f"{name} {resource}": [(units or {}).get(resource) for units in values] for resource in used}
    if name in LAGS or (key.kind == "name" and key.is_list):
        columns = zip_longest(*(value or () for value in values))
        return {f"{name} {number}": list(column) for number, column in enumerate(columns, 1)}
    return {name: list(map(_one_cell, values))}


def _one_cell(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return value[0] if len(value) == 1 else " ".join(map(str, value))


def record_grid(records: Sequence[Mapping[str, Any]], keys: Iterable[str] = ()) -> Grid:
    """A row for each record, with numbered columns for a list."""
    grid: Grid = [[] for _ in range(len(records) + 1)]
    for key in dict.fromkeys([*keys, *(key for record in records for key in record)]):
        values = [record.get(key) for record in records]
        width = max((len(value) for value in values if isinstance(value, list)), default=0)
        grid[0] += [f"{key} {number + 1}" for number in range(width)] or [key]
        for row, value in zip(grid[1:], values):
            cells = value if isinstance(value, list) else [value]
            row += map(_scalar, cells + [None] * (max(width, 1) - len(cells)))
    return grid


def _scalar(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | tuple | dict) else value


def _spelled(table: list[Any]) -> list[Any]:
    """Return nested lists of changeovers with a word for each that is forbidden."""
    if isinstance(table[0], list):
        return list(map(_spelled, table))
    return [FORBIDDEN if time is None else time for time in table]


def _changeover_grid(table: list[Any], labels: Sequence[str], machines: Sequence[str]) -> Grid:
    if not isinstance(table[0][0], list):
        return [["from/to", *labels], *([label, *row] for label, row in zip(labels, table))]
    rows = [
        [name, label, *row] for name, matrix in zip(machines, table) for label, row in zip(labels, matrix)
    ]
    return [["machine", "from/to", *labels], *rows]
