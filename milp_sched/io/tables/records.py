"""Tables with a record in each row: jobs, modes, forbidden starts and the like."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from milp_sched.errors import KeyPath, suggest
from milp_sched.io.tables.layout import JOB_HEADINGS, Key
from milp_sched.io.tables.sheet import Faults, Line, Sheet, check_width, fold, is_remark, near

_NO_MACHINES = re.compile(
    r"(due|deadline|release|arrival|start|end|finish|ready|late|setup|changeover|priority|prio|weight|quantity"
    r"|qty|amount|count|cost|price|value|profit|customer|client|order|product|item|sku|id|no|nr|number|index"
    r"|total|sum|date|day|week|time|duration|hours|minutes|size|level|type|group|status|colou?r|unnamed)"
    r"s?((_|\W)+(date|day|time|by|no|id|nr|number|cost|\(\w+\))|:_\d+)?\.?|machine|processing"
)
"""Headings that planners' tables often have, and that are seldom the name of a machine."""
_PREFIXED = re.compile(r"processing[\s:._]+(.+)", re.IGNORECASE)
_USES = re.compile(r"uses[\s:._]+(.+)", re.IGNORECASE)
_KEEP_OUT = "to have a column ignored, start its heading with '# '"

Places = dict[KeyPath, str]


@dataclass
class Columns:
    """The column of each key, and the columns of each key that has one for each entry of its list."""

    single: dict[str, int] = field(default_factory=dict)
    spread: dict[str, list[int]] = field(default_factory=dict)
    machines: list[str] = field(default_factory=list)
    uses: dict[str, int] = field(default_factory=dict)
    """By resource."""


class Names:
    """Finds a name as it is, or else in any letter case and spacing if that fits only one."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}
        self._folded: dict[str, int | None] = {}
        for name, index in self._exact.items():
            self._folded[fold(name)] = None if fold(name) in self._folded else index

    def find(self, name: str | None) -> int | None:
        return self._exact[name] if name in self._exact else self._folded.get(fold(name))


def needs_prefix(machine: str, keys: Mapping[str, Key]) -> bool:
    """Whether a column headed by just this name would be taken for something else."""
    words = (fold(machine), re.sub(r"_\d+$", "", fold(machine)))
    is_key = words[0] in JOB_HEADINGS or any(word in keys for word in words)
    return is_key or is_remark(machine) or any(form.fullmatch(machine) for form in (_PREFIXED, _USES))


def find_columns(
    sheet: Sheet, header: Line, keys: Mapping[str, Key], faults: Faults, machines: Sequence[str] | None = None
) -> Columns:
    """`machines` are those that the settings list, if they do."""
    columns = Columns()
    numbered: dict[str, list[tuple[int, int]]] = {}
    others: dict[int, str] = {}
    for column, cell in enumerate(header.cells):
        key = "name" if "name" in keys and fold(cell) in JOB_HEADINGS else fold(cell)
        stem, _, number = key.rpartition("_")
        if cell is None or is_remark(cell):
            continue
        if key in columns.single:
            faults.add(sheet.place(header, column), f"a second column for {key!r}; {_KEEP_OUT}")
        elif "uses" in keys and (resource := _USES.fullmatch(str(cell))):
            if columns.uses.setdefault(resource[1], column) != column:
                faults.add(sheet.place(header, column), f"a second column for resource {resource[1]!r}")
        elif key == "uses" and key in keys:
            faults.add(sheet.place(header, column), "needs a column of units for each resource: 'uses NAME'")
        elif key in keys and key != "processing" and not keys[key].record:
            columns.single[key] = column
        elif (
            stem in keys and stem != "processing" and keys[stem].is_list and re.fullmatch(r"\d{1,6}", number)
        ):
            numbered.setdefault(stem, []).append((int(number), column))
        elif "processing" in keys:
            others[column] = sheet.read("name", header, column, faults) or "?"
        else:
            faults.add(sheet.place(header, column), f"unknown heading {cell!r}; {suggest(key, keys)}")
    for key, found in numbered.items():
        if sorted(number for number, _ in found) != list(range(1, len(found) + 1)) or key in columns.single:
            faults.add(
                sheet.place(header), f"the columns for {key!r} must count 1, 2, 3 and so on, once each"
            )
        columns.spread[key] = [column for _, column in sorted(found)]
    if "processing" in keys:
        found_machines = _machine_columns(sheet, header, others, keys, machines, faults)
        columns.machines, columns.spread["processing"] = list(found_machines), list(found_machines.values())
    for key in keys:
        if keys[key].required and not keys[key].record and key not in (*columns.single, *columns.spread):
            faults.add(sheet.place(header), f"needs a column {key!r}")
    return columns


def _machine_columns(
    sheet: Sheet,
    header: Line,
    others: Mapping[int, str],
    keys: Mapping[str, Key],
    listed: Sequence[str] | None,
    faults: Faults,
) -> dict[str, int]:
    found: dict[str, int] = {}
    known = Names(listed or ())
    any_prefixed = any(map(_PREFIXED.fullmatch, others.values()))
    for column, heading in others.items():
        place, prefixed = sheet.place(header, column), _PREFIXED.fullmatch(heading)
        name = prefixed[1] if prefixed else heading
        index = known.find(name)
        if listed is not None and index is None:
            hint = suggest(name, [*keys, *listed]).rstrip("?")
            faults.add(place, f"{name!r} is no key, nor among the settings' machines ({hint}); {_KEEP_OUT}")
        elif listed is None and not prefixed and (doubt := _doubt(name, keys, any_prefixed)):
            faults.add(place, f"{doubt} If it is a machine, head it 'processing {name}'; {_KEEP_OUT}")
        elif (name := listed[index] if listed and index is not None else name) in found:
            faults.add(place, f"a second column for machine {name!r}")
        else:
            found[name] = column
    if missing := [name for name in listed or () if name not in found]:
        faults.add(
            sheet.place(header), f"needs a column of times for machine {', '.join(map(repr, missing))}"
        )
    elif not others:
        faults.add(sheet.place(header), "needs a column of processing times for each machine")
    return {name: found[name] for name in listed or found if name in found}


def _doubt(heading: str, keys: Mapping[str, Key], any_prefixed: bool) -> str:
    word = fold(heading)
    rivals = [key for key in (*keys, "due") if key not in ("processing", "name")]
    if close := near(word, rivals) or next((key for key in rivals if word.startswith(f"{key}_")), None):
        return f"unknown heading {heading!r}; did you mean {close!r}?"
    if any_prefixed or _NO_MACHINES.fullmatch(word):
        return f"{heading!r} may or may not be a machine."
    return ""


def read_records(
    sheet: Sheet,
    header: Line,
    body: Sequence[Line],
    columns: Columns,
    keys: Mapping[str, Key],
    faults: Faults,
) -> list[tuple[dict[str, Any], Places]]:
    """Each row as a record, with the places of its values."""
    check_width(sheet, header, body, faults)
    records: list[tuple[dict[str, Any], Places]] = []
    for line in body:
        record: dict[str, Any] = {}
        places: Places = {(): sheet.place(line)}
        for key, column in columns.single.items():
            places[key,] = sheet.place(line, column)
            value = _single(sheet, keys[key], line, column, faults)
            if value is not None:
                record[key] = value
        for key, spread in columns.spread.items():
            values = [sheet.read(keys[key].kind, line, column, faults) for column in spread]
            while key != "processing" and values and values[-1] is None:
                values.pop()
            if keys[key].kind == "number" or (values := list(filter(None, values))):
                record[key] = values
            places.update({(key, at): sheet.place(line, column) for at, column in enumerate(spread)})
        for resource, column in columns.uses.items():
            places["uses", resource] = sheet.place(line, column)
            if (units := sheet.read("number", line, column, faults)) is not None:
                record.setdefault("uses", {})[resource] = units
        last_word = fold(record.get("name")) if line is body[-1] else ""
        if last_word in ("total", "sum", "totals") and _adds_up(record, [job for job, _ in records]):
            faults.add(places[()], "looks like a row of totals, not a job; remove it or rename the job")
        records.append((record, places))
    return records


def _adds_up(last: dict[str, Any], jobs: Sequence[dict[str, Any]]) -> bool:
    """Whether no time of `last` is below the longest above it."""
    rows = [job.get("processing", []) for job in (*jobs, last)]
    times = [[time if isinstance(time, int | float) else 0 for time in row] for row in rows]
    return len(jobs) > 1 and all(column[-1] >= max(column) for column in zip(*times))


def _single(sheet: Sheet, key: Key, line: Line, column: int, faults: Faults) -> Any:
    cell = line.at(column)
    if not key.is_list or cell is None:
        return sheet.read(key.kind, line, column, faults)
    pattern = r"[^\s,;](?:[^,;]*[^\s,;])?" if key.kind == "name" else r"[^\s,;]+"
    parts = re.findall(pattern, cell) if isinstance(cell, str) else [cell]
    return [
        sheet.read(key.kind, Line(line.number, [None] * column + [part]), column, faults) for part in parts
    ]
