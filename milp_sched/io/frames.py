"""pandas objects as tables. Their labels are honoured. Nothing here imports pandas."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from milp_sched.errors import Fault, InputError, KeyPath
from milp_sched.io.account import Account
from milp_sched.io.tables.cells.sheet import Line, Sheet, to_lines
from milp_sched.io.tables.guess.blocks import is_job_heading
from milp_sched.io.tables.guess.direction import in_corner
from milp_sched.io.tables.layout import split_lags, table_named
from milp_sched.problems.format import LISTS_BY_MACHINE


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


def to_sheets(source: Any, account: Account) -> dict[str, Sheet]:
    """Other values of a dict are settings."""
    sheets: dict[str, Sheet] = {}
    settings, by_machine = [], {}
    for key, value in ({"jobs": source} if is_frame(source) else source).items():
        title = str(key)
        if table_named(title) == "settings" and (isinstance(value, Mapping) or is_series(value)):
            settings += [_setting(str(name), item) for name, item in value.items()]
        elif is_series(value) and title in LISTS_BY_MACHINE:
            by_machine[title] = as_dict(value, (title,))
        elif title == "resources" and (is_series(value) or isinstance(value, Mapping)):
            units = sys.modules["pandas"].Series(value).rename_axis("resource")
            sheets[title] = _sheet(title, units.to_frame("units"))
        elif is_frame(value) or is_series(value):
            sheets[title] = _sheet(title, value if is_frame(value) else value.to_frame(value.name or title))
        elif isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
            sheets[title] = _sheet(title, sys.modules["pandas"].DataFrame(value))
        else:
            settings.append(_setting(title, value))
    if by_machine:
        label = ", ".join(by_machine)
        if "machines" in sheets:
            raise InputError(f"{label}: beside a frame of machines, it must be a column of that")
        sheets["machines"] = _sheet(label, sys.modules["pandas"].DataFrame(by_machine).rename_axis("machine"))
    if settings:
        sheets["settings"] = Sheet("settings", to_lines(enumerate(settings, 1)))
    _put_on_wall_clock(sheets.values(), account)
    return sheets


def _setting(name: str, value: Any) -> list[Any]:
    value = as_list(value)
    values = list(value) if isinstance(value, list | tuple) else [value]
    if name == "objective" and not all(isinstance(item, str) for item in values):
        from milp_sched.problems.shop.objective import objective_texts

        values = objective_texts(values)
    if any(isinstance(item, list | tuple | Mapping) or is_frame(item) or is_series(item) for item in values):
        raise InputError(f"{name}: beside a frame of jobs, a table must be a frame too, with its labels")
    return [name, *map(plain_cell, values)]


def _sheet(title: str, frame: Any) -> Sheet:
    frame = _spread_dicts(title, _spread_lags(frame))
    index, levels = frame.index, frame.columns.nlevels
    if levels > 2:
        raise InputError(f"frame {title}: its columns have {levels} levels of labels; join them into two")
    headings = [label[-1] if levels > 1 else label for label in frame.columns]
    labels = [list(label) if index.nlevels > 1 else [label] for label in index]
    names = list(index.names)
    has_names = any(map(is_job_heading, headings))
    if index.nlevels == 1 and set(index) == set(headings) and is_transposed(frame):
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
    rows = [[*label, *row] for label, row in zip(labels, _rows(frame))]
    lines = to_lines((number, list(map(plain_cell, row))) for number, row in enumerate(top + rows))
    places = dict(enumerate(map(plain_cell, index), len(top)))
    return _FrameSheet(f"frame {title}", lines, rows=places, headings=[*[None] * len(names), *headings])


def _spread_lags(frame: Any) -> Any:
    """A column `after` with lags in its lists becomes the numbered columns that a table has for them."""
    lists = [cell if isinstance(cell, list | tuple) else () for cell in frame.get("after", ())]
    if not any(isinstance(entry, Mapping) for entries in lists for entry in entries):
        return frame
    entries = [[cell] if isinstance(cell, str) else own for cell, own in zip(frame["after"], lists)]
    rows = [
        {
            f"{key} {at}": cell
            for key, cells in split_lags({"after": own}).items()
            for at, cell in enumerate(cells, 1)
        }
        for own in entries
    ]
    headings = dict.fromkeys(heading for row in rows for heading in row)
    return frame.drop(columns="after").assign(**{key: [row.get(key) for row in rows] for key in headings})


def _spread_dicts(title: str, frame: Any) -> Any:
    """A column of dicts becomes one for each key, as `pin` becomes `pin machine` and `pin start`."""
    for at in reversed(range(frame.shape[1])):
        heading, column = frame.columns[at], frame.iloc[:, at]
        if column.dtype != object or not any(isinstance(cell, Mapping) for cell in column):
            continue
        if any(not isinstance(cell, Mapping) and plain_cell(cell) is not None for cell in column):
            raise InputError(f"frame {title}, column {heading!r}: holds both dicts and other values")
        records = [cell if isinstance(cell, Mapping) else {} for cell in column]
        frame = frame.iloc[:, np.arange(frame.shape[1]) != at].copy()
        for offset, key in enumerate(dict.fromkeys(key for record in records for key in record)):
            values = [record.get(key) for record in records]
            frame.insert(at + offset, f"{heading} {key}", values, allow_duplicates=True)
    return frame


def _widened(series: Any) -> Any:
    """Single precision as the decimals that were meant. pandas itself would make 123.300003 of 123.3."""
    if series.dtype.kind != "f" or getattr(series.dtype, "itemsize", 8) >= 8:
        return series
    return sys.modules["pandas"].Series(list(map(plain_cell, series.array)), series.index, object)


def _rows(frame: Any) -> Iterator[tuple[Any, ...]]:
    columns = [_widened(column) for _, column in frame.items()]
    return zip(*columns) if columns else iter([()] * len(frame))


def plain_rows(frame: Any) -> list[list[Any]]:
    return [list(map(plain_cell, row)) for row in _rows(frame)]


def as_list(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def as_dict(series: Any, path: KeyPath) -> dict[Any, Any]:
    if not series.index.is_unique:
        raise InputError(Fault("has a label twice", path))
    return _widened(series).to_dict()


def is_transposed(frame: Any) -> bool:
    """Whether the names of a matrix's axes say that its columns run first."""
    rows, columns = frame.index.name, frame.columns.name
    return bool(rows or columns) and in_corner(f"{rows or 'to'}/{columns or 'from'}") is False


def plain_cell(value: Any) -> Any:
    """As a workbook would hold it. Several values become a text with commas."""
    if isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple | Set) or getattr(value, "ndim", 0) > 0:
        texts = [str(item) for item in map(plain_cell, value) if item is not None]
        return ", ".join(sorted(texts) if isinstance(value, Set) else texts)
    if sys.modules["pandas"].isna(value) is True or value != value:
        return None
    if isinstance(value, Decimal | np.float32 | np.float16):
        value = float(str(value))  # the decimal that was meant
    for plain in ("to_pydatetime", "to_pytimedelta", "item"):
        value = getattr(value, plain)() if hasattr(value, plain) else value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return (
        value
        if isinstance(value, int | float | datetime.date | datetime.time | datetime.timedelta)
        else str(value)
    )


def _put_on_wall_clock(sheets: Iterable[Sheet], account: Account) -> None:
    """Times with a zone lose it, which keeps their order and distance only if all share one clock."""
    zone, first = None, ""
    for sheet in sheets:
        for line in sheet.lines:
            for column, cell in enumerate(line.cells):
                if not isinstance(cell, datetime.datetime) or cell.tzinfo is None:
                    continue
                if zone is None:
                    zone, first = cell.tzinfo, sheet.place(line, column)
                    account.note(f"times in the zone {zone} are taken for the plant's wall clock")
                if cell.astimezone(zone).utcoffset() != cell.utcoffset():
                    message = (
                        f"is in the time zone {cell.tzinfo}, but {first} is in {zone}; "
                        "put all times in the plant's zone, with tz_convert"
                    )
                    raise InputError(Fault(message, place=sheet.place(line, column)))
                line.cells[column] = cell.replace(tzinfo=None)
