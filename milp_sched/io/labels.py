"""pandas objects inside the JSON form. They are aligned by their labels. Nothing here imports pandas."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from milp_sched.errors import Fault, InputError, KeyPath, suggest
from milp_sched.io.frames import as_dict, as_list, is_frame, is_series, is_transposed, plain_cell, plain_rows
from milp_sched.io.tables.cells.sheet import bare_number
from milp_sched.problems.format import LISTS_BY_MACHINE

NUMBERED = None
"""In place of an axis's names: its labels count from 1, as days, periods and levels do."""

Axes = Sequence[Sequence[Any] | None]


def aligned(data: Any) -> Any:
    """The JSON form with each Series and frame in it as lists, in the order of the names."""
    if "pandas" not in sys.modules or not isinstance(data, Mapping):
        return data
    data = {key: as_list(value) if key in ("machines", "families") else value for key, value in data.items()}
    machines, jobs = data.get("machines") or (), data.get("jobs")
    if not isinstance(jobs, list | tuple) or not isinstance(machines, list | tuple):
        return data
    of_job: dict[str, Axes] = {"processing": [machines], "duration": [NUMBERED], "profit": [NUMBERED]}
    data["jobs"] = jobs = [_record(job, of_job, ("jobs", at)) for at, job in enumerate(jobs)]
    labels = data.get("families") or [job.get("name") for job in jobs if isinstance(job, Mapping)]
    axes: dict[str, Axes] = {
        **dict.fromkeys(LISTS_BY_MACHINE, (machines,)),
        **dict.fromkeys(("ratio", "total_capacity"), (NUMBERED,)),
        **dict.fromkeys(("setup", "setup_cost"), (labels, labels)),
        "first_setup": (machines, labels),
        "capacity": (machines, NUMBERED),
    }
    for key, value in data.items():
        if key in axes:
            data[key] = _table(_by_machine(value, machines, key), axes[key], (key,))
        elif is_frame(value):
            data[key] = [
                {heading: cell for heading, cell in zip(value.columns, row) if cell is not None}
                for row in plain_rows(value)
            ]
        elif key == "resources" and is_series(value):
            data[key] = as_dict(value, (key,))
    return data


def plain_order(schedule: Any) -> Any:
    """Each machine's jobs as a list, where they are in a Series or an array, as `groupby` leaves them."""
    if is_series(schedule):
        schedule = as_dict(schedule, ("schedule",))
    if not isinstance(schedule, Mapping):
        return schedule
    return {machine: as_list(jobs) for machine, jobs in schedule.items()}


def _record(record: Any, axes: Mapping[str, Axes], path: KeyPath) -> Any:
    """A job, or a mode of one."""
    if is_series(record):
        record = as_dict(record, path)
    if not isinstance(record, Mapping):
        return record
    plain = dict(record)
    for key, value in record.items():
        if key == "modes" and isinstance(value, list | tuple):
            plain[key] = [_record(mode, axes, (*path, key, at)) for at, mode in enumerate(value)]
        elif key in axes:
            plain[key] = _listed(value, axes[key], (*path, key))
        elif is_series(value):
            plain[key] = value.tolist() if key in ("after", "levels") else as_dict(value, (*path, key))
    return plain


def _by_machine(value: Any, machines: Sequence[Any], key: str) -> Any:
    """A table in parts that are named for the machines, as a list of the parts in the machines' order."""
    if key == "setup" and is_frame(value) and value.index.nlevels == 2:
        value = {machine: value.loc[machine] for machine in value.index.unique(0)}
    is_part = {"setup": is_frame, "first_setup": is_series, "capacity": is_series}.get(key)
    if is_part and isinstance(value, Mapping) and value and all(map(is_part, value.values())):
        parts = list(value.values())
        return [parts[at] for at in _order(list(value), machines, (key,))]
    return value


def _table(value: Any, axes: Axes, path: KeyPath) -> Any:
    if not isinstance(value, list | tuple) or not any(is_frame(item) or is_series(item) for item in value):
        return _listed(value, axes, path)
    if all(is_series(row) and str(row.name) in map(str, axes[0] or ()) for row in value):
        value = [value[at] for at in _order([row.name for row in value], axes[0] or (), path)]
    return [_listed(item, axes if is_frame(item) else axes[1:], (*path, at)) for at, item in enumerate(value)]


def _listed(value: Any, axes: Axes, path: KeyPath) -> Any:
    if not (is_frame(value) or is_series(value)):
        return value
    if value.ndim != len(axes):
        wanted = "a frame" if len(axes) == 2 else "a Series" if axes else "one value"
        raise InputError(Fault(f"must be {wanted}, not a {type(value).__name__}", path))
    value = value.T if is_frame(value) and is_transposed(value) else value
    for axis, names in enumerate(axes):
        labels = list(value.axes[axis])
        if names is NUMBERED:
            names = range(1, len(labels) + 1)
            labels = [bare_number(label) if isinstance(label, str) else label for label in labels]
        if labels != list(range(len(labels))) or set(map(str, labels)) == set(map(str, names)):
            value = value.take(_order(labels, names, path), axis=axis)
    rows = plain_rows(value) if is_frame(value) else [list(map(plain_cell, value.array))]
    if path[0] in ("setup", "first_setup"):
        if any(None in row for row in rows):
            raise InputError(
                Fault("has a missing value; give a time, or infinity to forbid the changeover", path)
            )
        rows = [[None if time == math.inf else time for time in row] for row in rows]
    return rows if is_frame(value) else rows[0]


def _order(labels: Sequence[Any], names: Sequence[Any], path: KeyPath) -> list[int]:
    where, known = {str(label): at for at, label in enumerate(labels)}, list(map(str, names))
    faults = [f"has no label {name!r}" for name in known if name not in where]
    faults += [
        f"has the unknown label {label!r}; {suggest(label, known)}"
        for label in where
        if label not in set(known)
    ]
    if faults or len(where) < len(labels):
        raise InputError(Fault(message, path) for message in faults[:10] or ["has a label twice"])
    return [where[name] for name in known]
