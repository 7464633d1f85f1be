"""Reference files: best known values by instance. Only the comparison reads them, never a solver."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from milp_sched.errors import InputError
from milp_sched.io.encodings import decode
from milp_sched.io.places import naming
from milp_sched.io.text import notice, read_bytes

_OWN_COLUMNS = ("instance", "best_known", "optimal")


@dataclass(frozen=True)
class Reference:
    """What a reference file says of one instance.

    Attributes:
        best_known: The best objective that is known, if any.
        optimal: Whether that is proven optimal.
        infeasible: Whether the instance is known to have no schedule.
        columns: The row's other numbers by heading, such as other programs' objectives.
    """

    best_known: float | None
    optimal: bool = False
    infeasible: bool = False
    columns: dict[str, float] = field(default_factory=dict)


def read_references(paths: Sequence[str]) -> dict[str, Reference]:
    """The rows of all files. They may add columns to each other's, but must agree on `best_known`."""
    references: dict[str, Reference] = {}
    for path in paths:
        with naming(path):
            for line, key, new in _rows(_text(path)):
                old = references.get(key, new)
                if (old.best_known, old.infeasible) != (new.best_known, new.infeasible):
                    raise InputError(f"line {line}: {key!r} was given another best_known before")
                optimal, columns = old.optimal or new.optimal, old.columns | new.columns
                references[key] = Reference(new.best_known, optimal, new.infeasible, columns)
    return references


def _rows(text: str) -> Iterator[tuple[int, str, Reference]]:
    reader = csv.reader(io.StringIO(text))
    try:
        header = [name.strip() for name in next(reader, [])]
        if not {"instance", "best_known"} <= set(header):
            raise InputError("line 1: needs the columns instance and best_known, separated by commas")
        for cells in reader:
            row = dict(zip(header, map(str.strip, cells)))
            if row.get("instance"):
                yield reader.line_num, row["instance"], _reference(row, reader.line_num)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _reference(row: dict[str, str], line: int) -> Reference:
    best, optimal = row.get("best_known", "").lower(), row.get("optimal", "").lower()
    if best not in ("", "infeasible") and _number(best) is None:
        raise InputError(f"line {line}: best_known must be a number, 'infeasible' or empty, not {best!r}")
    numbers = {name: _number(cell) for name, cell in row.items() if name not in _OWN_COLUMNS}
    columns = {name: value for name, value in numbers.items() if value is not None}
    return Reference(_number(best), optimal in ("yes", "true", "1"), "infeasible" in (best, optimal), columns)


def _number(cell: str) -> float | None:
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _text(path: str) -> str:
    return decode(read_bytes(path), None, lambda note: notice(f"{path}: {note}."))
