"""The rows of a table that are no records: totals, subheadings and repeated headers."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from milp_sched.io.account import Account
from milp_sched.io.tables.cells.kinds import has, is_just, is_no, kind_of, number_in, shape_of
from milp_sched.io.tables.cells.sheet import Line, Sheet, Unreadable, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.table import SAMPLE, Table

MOST_ODD_ROWS = 500
_FIGURES = r"(?:capacity|kapazitat|availab\w*|utili[sz]ation|auslastung)(?: \w+)?"


def keep_records(table: Table, name: int, account: Account, by_sums: bool) -> None:
    """Take the other rows out of a table.

    `name` is the column of the records' names. With `by_sums` a row of totals needs no word to say so.
    """
    sheet, body = table.sheet, table.body
    shapes = [
        shape_of(line.at(name))
        for line in body[:SAMPLE]
        if sheet.own_cells(line) > 1 and not (_is_worded(line.at(name)) or is_just(_FIGURES, line.at(name)))
    ]
    usual = (
        {shape for shape in set(shapes) if shapes.count(shape) > 1} if len(set(shapes)) < 50 else set(shapes)
    )
    dropped: dict[int, str] = {}
    section, odd_rows = 0, 0
    for at, line in enumerate(body):
        label = line.at(name)
        if table.header and line.cells == table.header.cells:
            dropped[at] = "the header again"
        elif label is None and all(cell is None or is_no(cell) for cell in line.cells):
            dropped[at] = "only marks"
        elif sheet.own_cells(line) == 1 and _is_subheading(sheet, line, name, usual):
            dropped[at] = f"a remark: {text_of(line.cells[line.left])[:40]!r}"
        elif usual and shape_of(label) not in usual and is_just(_FIGURES, label):
            dropped[at] = f"no job: {label!r}"
        elif (
            dropped.get(at - 1) == "totals"
            and shape_of(label) not in usual
            and _is_mean(table, at, name, dropped)
        ):
            dropped[at] = "means"
        elif (
            label is None or shape_of(label) not in usual or _is_worded(label)
        ) and odd_rows < MOST_ODD_ROWS:
            cells = line.cells if label is None else [label]
            is_worded = any(map(_is_worded, cells))
            if is_worded or (by_sums and (label is None or usual)):
                odd_rows += 1
                rows = [
                    (index, row) for index, row in enumerate(body) if index != at and index not in dropped
                ]
                groups = [[row for index, row in rows if low <= index < at] for low in (section, 0)]
                groups += [[row for _, row in rows]] * (at == 0)
                if any(_sums_up(sheet, line, group, name, is_worded) for group in groups):
                    dropped[at], section = "totals", at + 1
    _drop(table, dropped, account)


def drop_total(table: Table, name: int, account: Account) -> None:
    """In a table that we wrote, a job may have any name. Only a last row that truly is a total is none."""
    *rows, last = table.body
    if _is_worded(last.at(name)) and _sums_up(table.sheet, last, rows, name, is_worded=False):
        _drop(table, {len(rows): "totals"}, account)


def _drop(table: Table, dropped: Mapping[int, str], account: Account) -> None:
    for at, why in dropped.items():
        account.leave(table.sheet.place(table.body[at]), why)
    if dropped:
        table.body = [line for at, line in enumerate(table.body) if at not in dropped]
        table.columns = list(map(replace, table.columns))  # which forget the cells that they have read


def _is_mean(table: Table, at: int, name: int, dropped: Container[int]) -> bool:
    rows = [row for index, row in enumerate(table.body[:at]) if index not in dropped]
    pairs = _beside_rows(table.sheet, table.body[at], rows, name)
    return bool(pairs) and all(math.isclose(value, fmean(own), rel_tol=0.01) for value, own in pairs)


def _is_worded(cell: object) -> bool:
    return has(words.TOTAL, cell) or is_just(words.AVERAGE, cell)


def _is_subheading(sheet: Sheet, line: Line, name: int, usual: set[str]) -> bool:
    """A name alone may be a job whose times were forgotten, which is an error."""
    text = line.cells[line.left]
    if kind_of(text) == "number" or (line.left == name and shape_of(text) in usual):
        return False
    has_codes = any("9" in shape for shape in usual) and not any(map(str.isdigit, str(text)))
    is_title = sheet.is_copy(line, line.left + 1) or is_just(r"(?:week|wk|kw|cw|day) ?\d+", text)
    return line.left != name or is_title or has_codes or len(str(text).split()) > 3 or _is_worded(text)


def _beside_rows(
    sheet: Sheet, line: Line, rows: Sequence[Line], name: int
) -> list[tuple[float, list[float]]]:
    """Each number of a line, with those of `rows` in its column."""
    return [
        (value, [number for row in rows if (number := number_in(sheet, row.at(at)))] or [0])
        for at in line.filled
        if at != name and (value := number_in(sheet, line.cells[at])) is not None
    ]


def _sums_up(sheet: Sheet, line: Line, rows: Sequence[Line], name: int, is_worded: bool) -> bool:
    """With a word for it, a total may be stale; but it is no less than any of its rows."""
    pairs = _beside_rows(sheet, line, rows, name)
    if len(rows) < 2 - is_worded or not pairs:
        return is_worded and bool(rows) and any(isinstance(cell, Unreadable) for cell in line.cells)

    def matches(measure: Callable[[list[float]], float], tolerance: float) -> int:
        return sum(math.isclose(value, measure(own), rel_tol=tolerance) for value, own in pairs)

    if not is_worded:
        return matches(sum, 1e-6) == len(pairs) and (len(pairs) > 1 or len(rows) > 2)
    if is_just(words.AVERAGE, line.at(name)):
        return any(matches(one, 0.02) == len(pairs) for one in (min, max, fmean))
    is_plain = is_just(rf"(?:{words.TOTAL})(?: (?:hours|minutes|time))?", line.at(name))
    is_largest = len(rows) > 1 and all(value >= max(own) for value, own in pairs)
    return 2 * matches(sum, 1e-3) >= len(pairs) or (is_largest and (is_plain or line.at(name) is None))
