"""CSV as text."""

from __future__ import annotations

import csv
import re
from io import StringIO
from itertools import islice
from typing import Any

from milp_sched.errors import Fault, InputError
from milp_sched.io.limits import MOST_COLUMNS, MOST_CSV_CELLS, MOST_ROWS
from milp_sched.io.tables.cells.sheet import Grid, Sheet, to_lines

_DELIMITERS = "\t;|,"
_GUARDED = re.compile(r"'*[=+\-@]")
"""Text that a spreadsheet would run as a formula. It is written with an apostrophe before it."""


def parse_csv(text: str, label: str = "") -> Sheet:
    if declared := re.match(r'"?sep=([\t;|,])"?.*', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text)
    rows = text.count("\n")
    if rows > MOST_ROWS or rows + text.count(delimiter) > MOST_CSV_CELLS:
        raise InputError(f"has more than the limit of {MOST_ROWS:,} rows or {MOST_CSV_CELLS:,} cells")
    if not text.endswith("\n"):
        _check_last_row(text, delimiter)
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = to_lines(enumerate(reader, 1))
    except csv.Error:
        message = "a cell is far too long; is a closing quote missing?"
        raise InputError(Fault(message, place=f"line {reader.line_num}")) from None
    for line in lines:
        if len(line.cells) > MOST_COLUMNS:
            raise InputError(f"row {line.number}: has more than the limit of {MOST_COLUMNS:,} columns")
        if "'" in text:
            line.cells[:] = map(_unguard, line.cells)
    return Sheet(label, lines, delimiter)


def _check_last_row(text: str, delimiter: str) -> None:
    """Blank cells have a meaning, so a file that was cut in a row must not pass for a whole one."""
    *before, last = (line.count(delimiter) for line in re.sub('"[^"]*"', "", text).rsplit("\n", 3)[-3:])
    if len(before) == 2 and before[0] == before[1] > last and text.rpartition("\n")[2].strip():
        message = "is shorter than the rows above and has no line end; the file may be cut short"
        raise InputError(Fault(message, place=f"row {text.count(chr(10)) + 1}"))


def _delimiter(text: str) -> str:
    """The mark that splits most of the first rows. A comma loses ties, as it may be a decimal mark."""
    head = text[:100_000].lstrip()

    def rows_split(delimiter: str) -> int:
        rows = islice(csv.reader(StringIO(head), delimiter=delimiter, skipinitialspace=True), 50)
        return sum(len(row) > 1 for row in rows)

    unquoted = re.sub('"[^"]*"', "", head)
    return max([mark for mark in _DELIMITERS if mark in unquoted] or [","], key=rows_split)


def _unguard(cell: str | None) -> str | None:
    return cell[1:] if cell and cell[0] == "'" and _GUARDED.match(cell) else cell


def format_csv(grid: Grid) -> str:
    """With a byte-order mark if Excel needs one to see that it is UTF-8."""
    width = max(map(len, grid), default=0)
    if len(grid) >= MOST_ROWS or width > MOST_COLUMNS or len(grid) * width > MOST_CSV_CELLS:
        raise InputError("the tables are too large for CSV; write .json")
    text = "".join(",".join(map(_spell, row)) + "," * (width - len(row)) + "\r\n" for row in grid)
    return text if text.isascii() else "\ufeff" + text


def _spell(cell: Any) -> str:
    if isinstance(cell, str):
        cell = "'" + cell if _GUARDED.match(cell) else cell
        return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|\t\n\r]', cell) else cell
    return "" if cell is None else str(cell).lower()
