"""pandas objects as input. Their labels are honoured. Nothing here imports pandas."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from milp_sched.errors import Fault, InputError, KeyPath, suggest
from milp_sched.io.tables.blocks import is_job_heading
from milp_sched.io.tables.direction import in_corner
from milp_sched.io.tables.layout import table_named
from milp_sched.io.tables.sheet import Line, Sheet, to_lines

_BY_MACHINE = ("ready", "initial_family", "machine_cost", "capacity")


def _is_a(value: object, name: str) -> bool:
    """Another thread may be halfway through importing pandas, as CP-SAT needs it."""
    return isinstance(value, getattr(sys.modules.get("pandas"), name, ()))


def is_frame(value: object) -> bool:
    return _is_a(value, "DataFrame")


def is_series(value: object) -> bool:
    return _is_a(value, "Series")


def are_frames(source: object) -> bool:
    """A frame, or a dict of tables, rather than the JSON form with some frames in it."""
    if not isinstance(source, Mapping):
        return is_frame(source)
    return is_frame(source["jobs"]) if "jobs" in source else any(map(is_frame, source.values()))


@dataclass(eq=False)
class _FrameSheet(Sheet):
    rows: dict[int, object] = field(default_factory=dict)
    headings: list[object] = field(default_factory=list)

    def place(self, line: Line | None = None, column: int | None = None) -> str:
        row = f", row {self.rows[line.number]!r}" if line and line.number in self.rows else ""
        heading = self.headings[column] if column is not None and column < len(self.headings) else None
        return (
            self.label
            + row
            + ("" if column is None else f", column {heading!r}" if heading is not None else ", index")
        )


def to_sheets(source: Any) -> dict[str, Sheet]:
    """Other values of a dict are settings."""
    sheets: dict[str, Sheet] = {}
    settings = []
    for key, value in ({"jobs": source} if is_frame(source) else source).items():
        title = str(key)
        if table_named(title) == "settings" and (isinstance(value, Mapping) or is_series(value)):
            settings += [_setting(str(name), item) for name, item in value.items()]
        elif is_frame(value) or is_series(value):
            sheets[title] = _sheet(title, value if is_frame(value) else value.to_frame(value.name or title))
        elif isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
            sheets[title] = _sheet(title, sys.modules["pandas"].DataFrame(value))
        else:
            settings.append(_setting(title, value))
    if settings:
        sheets["settings"] = Sheet("settings", to_lines(enumerate(settings, 1)))
    return sheets


def _setting(name: str, value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    values = list(value) if isinstance(value, list | tuple) else [value]
    if name == "objective" and not all(isinstance(item, str) for item in values):
        from milp_sched.problems.shop.objective import objective_texts

        values = objective_texts(values)
    if any(isinstance(item, list | tuple | Mapping) or is_frame(item) or is_series(item) for item in values):
        raise InputError(f"{name}: beside a frame of jobs, a table must be a frame too, with its labels")
    return [name, *map(_cell, values)]


def _sheet(title: str, frame: Any) -> Sheet:
    index, levels = frame.index, frame.columns.nlevels
    headings = [label[-1] if levels > 1 else label for label in frame.columns]
    labels = [list(label) if index.nlevels > 1 else [label] for label in index]
    names = list(index.names)
    has_names = any(map(is_job_heading, headings))
    if index.nlevels == 1 and set(index) == set(headings) and _is_transposed(frame):
        names = ["to/from"]
    elif names == [None]:
        is_counted = index.dtype.kind in "iu"
        begins_with_labels = len(frame) and len(headings) and isinstance(frame.iat[0, 0], str | datetime.date)
        if is_counted and (has_names or begins_with_labels or title in ("schedule", "settings")):
            labels, names = [[] for _ in labels], []
        else:
            names = [
                "index"
                if has_names
                else "job"
                if table_named(title) == "jobs"
                else "from/to"
                if set(index) == set(headings)
                else "name"
            ]
    above = [[None] * len(names) + [label[0] for label in frame.columns]] if levels > 1 else []
    top = [*above, [*names, *headings]]
    rows = [[*label, *row] for label, row in zip(labels, frame.itertuples(index=False, name=None))]
    lines = to_lines((number, list(map(_cell, row))) for number, row in enumerate(top + rows))
    places = dict(enumerate(map(_cell, index), len(top)))
    return _FrameSheet(f"frame {title}", lines, rows=places, headings=[*[None] * len(names), *headings])


def _is_transposed(frame: Any) -> bool:
    """Whether the names of a matrix's axes say that its columns run first."""
    rows, columns = frame.index.name, frame.columns.name
    return bool(rows or columns) and in_corner(f"{rows or 'to'}/{columns or 'from'}") is False


def _cell(value: Any) -> Any:
    if isinstance(value, str | tuple | list):
        return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
    if sys.modules["pandas"].isna(value) is True or value != value:
        return None
    for plain in ("to_pydatetime", "to_pytimedelta", "item"):
        value = getattr(value, plain)() if hasattr(value, plain) else value
    if isinstance(value, datetime.datetime) and value.tzinfo:
        return value.replace(tzinfo=None)  # on its own wall clock
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return (
        value
        if isinstance(value, int | float | datetime.date | datetime.time | datetime.timedelta)
        else str(value)
    )


def aligned(data: Any) -> Any:
    """The JSON form with each Series and frame in it as lists, in the order of the names."""
    if "pandas" not in sys.modules or not isinstance(data, Mapping):
        return data
    data = {
        key: value.tolist() if key in ("machines", "families") and hasattr(value, "tolist") else value
        for key, value in data.items()
    }
    machines, jobs = data.get("machines") or (), data.get("jobs")
    if not isinstance(jobs, list | tuple) or not isinstance(machines, list | tuple):
        return data
    jobs = [job.to_dict() if is_series(job) else job for job in jobs]
    data["jobs"] = [
        {**job, "processing": _listed(job["processing"], [machines], ("jobs", at, "processing"))}
        if isinstance(job, Mapping) and is_series(job.get("processing"))
        else job
        for at, job in enumerate(jobs)
    ]
    labels = data.get("families") or [job.get("name") for job in jobs if isinstance(job, Mapping)]
    axes = {key: [machines, None] for key in _BY_MACHINE} | {"first_setup": [machines, labels]}
    for key, own in (axes | {key: [labels, labels] for key in ("setup", "setup_cost")}).items():
        value = data.get(key)
        if key == "setup" and is_frame(value) and value.index.nlevels == 2:
            value = {machine: value.loc[machine] for machine in value.index.unique(0)}
        if key == "setup" and isinstance(value, Mapping) and all(map(is_frame, value.values())):
            names = list(value)
            value = [value[names[at]] for at in _order(names, machines, (key,))]
        if isinstance(value, list | tuple) and any(is_frame(item) or is_series(item) for item in value):
            data[key] = [
                _listed(item, own if is_frame(item) else own[1:], (key, at)) for at, item in enumerate(value)
            ]
        elif key in data:
            data[key] = _listed(value, own, (key,))
    return data


def _listed(value: Any, axes: Sequence[Any], path: KeyPath) -> Any:
    if not (is_frame(value) or is_series(value)):
        return value
    value = value.T if is_frame(value) and _is_transposed(value) else value
    for axis, (labels, names) in enumerate(zip(value.axes, axes)):
        is_unlabelled = list(labels) == list(range(len(labels))) and set(map(str, labels)) != set(
            map(str, names or ())
        )
        if names is not None and not is_unlabelled:
            value = value.take(_order(list(labels), names, path), axis=axis)
    if is_series(value):
        return list(map(_cell, value))
    return [list(map(_cell, row)) for row in value.itertuples(index=False, name=None)]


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
