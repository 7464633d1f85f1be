"""Write grids as an Excel workbook."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Mapping
from io import BytesIO
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from milp_sched.errors import InputError
from milp_sched.io.limits import MOST_COLUMNS, MOST_ROWS, MOST_WORKBOOK_CELLS
from milp_sched.io.tables.cells.sheet import Grid, Quantity

_BOLD, _MARKED_FONT = Font(name="Calibri", bold=True), Font(name="Calibri", bold=True, color="9C0006")
_MARKED_FILL = PatternFill("solid", fgColor="FFC7CE")


def format_workbook(grids: Mapping[str, Grid], marked: Mapping[str, Collection[int]] | None = None) -> bytes:
    """`marked` has, by sheet, the rows to stand out."""
    widths = [len(row) for grid in grids.values() for row in grid]
    if sum(widths) > MOST_WORKBOOK_CELLS or max(widths) > MOST_COLUMNS or len(widths) > MOST_ROWS:
        raise InputError("the tables are too large for a workbook; write .json or .csv")
    book = openpyxl.Workbook(write_only=True)
    for title, grid in grids.items():
        page = book.create_sheet(title[:31])
        page.freeze_panes, page.print_title_rows = "A2", "1:1"
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.sheet_properties.pageSetUpPr.fitToPage = True
        for column in range(min(50, len(grid[0]))):
            longest = max(len(str(row[column])) for row in grid[:200] if column < len(row))
            page.column_dimensions[get_column_letter(column + 1)].width = min(
                110 if len(grid[0]) < 3 else 40, max(8, longest + 3)
            )
        for number, row in enumerate(grid):
            is_marked = number in (marked or {}).get(title, ())
            page.append([_cell(page, value, number == 0, is_marked) for value in row])
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _cell(page: Any, value: Any, bold: bool, is_marked: bool) -> Any:
    if not (is_marked or isinstance(value, str | datetime.date | datetime.time | Quantity)):
        return value
    cell = WriteOnlyCell(
        page, re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", value) if isinstance(value, str) else value
    )
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"  # text, also if it starts with "=" and is edited
    elif isinstance(value, datetime.datetime | datetime.time):
        cell.number_format = "ddd yyyy-mm-dd " * isinstance(value, datetime.datetime) + "hh:mm"
    elif isinstance(value, datetime.date):
        cell.number_format = "ddd yyyy-mm-dd"
    elif isinstance(value, Quantity):
        cell.number_format = f'General" {value.unit}"'
    if bold:
        cell.font = _BOLD
    if is_marked:
        cell.font, cell.fill = _MARKED_FONT, _MARKED_FILL
    return cell
