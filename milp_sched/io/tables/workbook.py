"""Excel workbooks. Only this module imports openpyxl."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from io import BytesIO
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from milp_sched.errors import InputError
from milp_sched.io.limits import MOST_COLUMNS, MOST_ROWS, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS
from milp_sched.io.tables.sheet import Grid, Sheet, Unreadable, to_lines

_TOO_MANY = f"has more than the limit of {MOST_WORKBOOK_CELLS:,} cells; use CSV or JSON"
_NO_VALUE = Unreadable("the formula has no saved value; open the workbook in a spreadsheet and save it")


def parse_workbook(data: bytes) -> dict[str, Sheet]:
    """The sheets that are not empty, by title."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _sheets(data, _has_formulas(data))
    except InputError:
        raise
    except Exception:  # openpyxl lets every kind of error through for a damaged file
        raise InputError("is not an .xlsx workbook, or is cut short or damaged") from None


def _has_formulas(data: bytes) -> bool:
    """Also holds the workbook to the limits, before anything is parsed."""
    with zipfile.ZipFile(BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_WORKBOOK_BYTES:
            raise InputError(f"is larger than the limit of {MOST_WORKBOOK_BYTES >> 20} MB when unpacked")
        found, cells = False, 0
        for part in archive.infolist():
            with archive.open(part) as file:
                xml = file.read(part.file_size)
            found = found or bool(re.search(rb"[<:]f[ >/]", xml))
            cells += xml.count(b"<c ")
    if cells > MOST_WORKBOOK_CELLS:
        raise InputError(_TOO_MANY)
    return found


def _sheets(data: bytes, has_formulas: bool) -> dict[str, Sheet]:
    def load(values: bool) -> Any:
        return openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=values, keep_links=False)

    formulas = load(False) if has_formulas else None
    sheets = {}
    for page in load(True).worksheets:
        if lines := to_lines(_rows(page, formulas[page.title] if formulas else None)):
            sheets[page.title] = Sheet(f"sheet {page.title}", lines)
    return sheets


def _rows(page: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
    for each in filter(None, (page, formulas)):
        each.reset_dimensions()  # the stated size may be wrong either way
    cells = 0
    sources = formulas.iter_rows() if formulas else repeat(None)
    for number, (row, source) in enumerate(zip(page.iter_rows(), sources), 1):
        cells += len(row)
        if cells > 2 * MOST_WORKBOOK_CELLS or number > MOST_ROWS:
            raise InputError(_TOO_MANY)
        if row:
            yield number, list(map(_value, row, source or row))


def _value(cell: Any, source: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if value is None and source.data_type == "f" and cell.data_type != "str":
        return _NO_VALUE
    if isinstance(value, float):
        if source.data_type == "f":
            value = float(f"{value:.14g}")  # without the noise of binary arithmetic
        return int(value) if value.is_integer() else value
    return value


def format_workbook(grids: Mapping[str, Grid]) -> bytes:
    widths = [len(row) for grid in grids.values() for row in grid]
    if sum(widths) > MOST_WORKBOOK_CELLS or max(widths) > MOST_COLUMNS or len(widths) > MOST_ROWS:
        raise InputError("the tables are too large for a workbook; write .json or .csv")
    book = openpyxl.Workbook(write_only=True)
    for title, grid in grids.items():
        page = book.create_sheet(title[:31])
        page.freeze_panes = "A2"
        for column in range(min(50, len(grid[0]))):
            longest = max(len(str(row[column])) for row in grid[:200] if column < len(row))
            page.column_dimensions[get_column_letter(column + 1)].width = min(40, max(8, longest + 3))
        for number, row in enumerate(grid):
            page.append([_cell(page, value, number == 0) for value in row])
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _cell(page: Any, value: Any, bold: bool) -> Any:
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(page, re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", value))
    cell.data_type, cell.number_format = "s", "@"  # text, also if it starts with "=" and is edited
    if bold:
        cell.font = Font(bold=True)
    return cell
