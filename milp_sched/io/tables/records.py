"""Tables with a record in each row: jobs, modes, forbidden starts and the like."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from milp_sched.errors import KeyPath, suggest
from milp_sched.io.tables.layout import PREFIXED, Key
from milp_sched.io.tables.sheet import Faults, Line, Sheet, fold, is_remark

Places = dict[KeyPath, str]


@dataclass
class Columns:
    """The column of each key, and the columns of each key that has one for each entry of its list."""

    single: dict[str, int] = field(default_factory=dict)
    spread: dict[str, list[int]] = field(default_factory=dict)
    uses: dict[str, int] = field(default_factory=dict)
    """By resource."""


def find_columns(sheet: Sheet, header: Line, keys: Mapping[str, Key], faults: Faults) -> Columns:
    """For headings that are just the keys."""
    columns = Columns()
    numbered: dict[str, list[tuple[int, int]]] = {}
    for column, cell in enumerate(header.cells):
        key, prefix = fold(cell), PREFIXED.fullmatch(str(cell))
        stem, _, number = key.rpartition("_")
        if cell is None or is_remark(cell):
            continue
        if key in columns.single:
            hint = "to have a column ignored, start its heading with '# '"
            faults.add(sheet.place(header, column), f"a second column for {key!r}; {hint}")
        elif "uses" in keys and prefix and prefix[1].casefold() == "uses":
            if columns.uses.setdefault(prefix[2], column) != column:
                faults.add(sheet.place(header, column), f"a second column for resource {prefix[2]!r}")
        elif key in keys and not keys[key].record:
            columns.single[key] = column
        elif stem in keys and keys[stem].is_list and re.fullmatch(r"\d{1,6}", number):
            numbered.setdefault(stem, []).append((int(number), column))
        else:
            faults.add(sheet.place(header, column), f"unknown heading {cell!r}; {suggest(key, keys)}")
    for key, found in numbered.items():
        if sorted(number for number, _ in found) != list(range(1, len(found) + 1)) or key in columns.single:
            faults.add(
                sheet.place(header), f"the columns for {key!r} must count 1, 2, 3 and so on, once each"
            )
        columns.spread[key] = [column for _, column in sorted(found)]
    for key in keys:
        if keys[key].required and not keys[key].record and key not in (*columns.single, *columns.spread):
            faults.add(sheet.place(header), f"needs a column {key!r}")
    return columns


def read_records(
    sheet: Sheet,
    body: Sequence[Line],
    columns: Columns,
    keys: Mapping[str, Key],
    faults: Faults,
) -> list[tuple[dict[str, Any], Places]]:
    """Each row as a record, with the places of its values."""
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
            while values and values[-1] is None:
                values.pop()
            if keys[key].kind == "number" or (values := list(filter(None, values))):
                record[key] = values
            places.update({(key, at): sheet.place(line, column) for at, column in enumerate(spread)})
        for resource, column in columns.uses.items():
            places["uses", resource] = sheet.place(line, column)
            if (units := sheet.read("number", line, column, faults)) is not None:
                record.setdefault("uses", {})[resource] = units
        records.append((record, places))
    return records


def _single(sheet: Sheet, key: Key, line: Line, column: int, faults: Faults) -> Any:
    cell = line.at(column)
    if not key.is_list or cell is None:
        return sheet.read(key.kind, line, column, faults)
    pattern = r"[^\s,;](?:[^,;]*[^\s,;])?" if key.kind == "name" else r"[^\s,;]+"
    parts = re.findall(pattern, cell) if isinstance(cell, str) else [cell]
    return [
        sheet.read(key.kind, Line(line.number, [None] * column + [part]), column, faults) for part in parts
    ]
