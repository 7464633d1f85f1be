"""Excel workbooks. Only this module imports openpyxl."""

from __future__ import annotations

import datetime
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from itertools import repeat
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter, range_boundaries

from milp_sched.errors import InputError
from milp_sched.io.limits import MOST_COLUMNS, MOST_ROWS, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS
from milp_sched.io.tables.sheet import Grid, Quantity, Sheet, ShownFloat, ShownInt, Unreadable, to_lines

_TOO_MANY = f"has more than the limit of {MOST_WORKBOOK_CELLS:,} cells; use CSV or JSON"
_NO_VALUE = Unreadable("the formula has no saved value; open the workbook in a spreadsheet and save it")
_NOT_CALCULATED = Unreadable(
    "the formula was never calculated; open the workbook in a spreadsheet, recalculate all, and save it"
)
_BOLD, _MARKED_FONT = Font(name="Calibri", bold=True), Font(name="Calibri", bold=True, color="9C0006")
_MARKED_FILL = PatternFill("solid", fgColor="FFC7CE")


_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')
_PICTURE = re.compile(r'((?:"[^"]*"|\\.|[ \-/:()])*)(#?[0#,\-\\ ]*0)(?:\.(0+))?((?:"[^"]*"|\\.|[ \-/:()])*)')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


def parse_workbook(data: bytes) -> dict[str, Sheet]:
    """The sheets that are not empty, by title."""
    with _refusing_damage():
        return _sheets(data, _look_inside(data))


class Outline:
    """A workbook whose sheets are read only as far as they are asked for."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self.titles: list[str] = book.sheetnames
        """Of all sheets, also those that are hidden, empty or a chart."""

    def column(self, title: str, heading: str) -> list[str]:
        """The texts under a heading in a sheet's first row; none if it has no such heading."""
        rows = self._book[title].iter_rows(values_only=True)
        headings = next(rows, ())
        if heading not in headings:
            return []
        at = headings.index(heading)
        return [str(row[at]) for row in rows if at < len(row) and row[at] is not None]


@contextmanager
def outline_of(data: bytes) -> Iterator[Outline]:
    """Raises InputError if the workbook, or a sheet that is asked for, cannot be read."""
    with _refusing_damage():
        _look_inside(data)
        yield Outline(openpyxl.load_workbook(BytesIO(data), read_only=True, keep_links=False))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception:  # openpyxl lets every kind of error through for a damaged file
        raise InputError("is not an .xlsx workbook, or is cut short or damaged") from None


class _Inside(NamedTuple):
    has_formulas: bool
    was_calculated: bool
    merged: dict[str, list[str]]
    """By a sheet's path in the archive."""


def _look_inside(data: bytes) -> _Inside:
    """Also holds the workbook to the limits, before anything is parsed.

    Some programs store 0 for every formula. A spreadsheet that calculated them leaves a chain or its name.
    """
    with zipfile.ZipFile(BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_WORKBOOK_BYTES:
            raise InputError(f"is larger than the limit of {MOST_WORKBOOK_BYTES >> 20} MB when unpacked")
        found, calculated, cells, merged = False, False, 0, {}
        for part in archive.infolist():
            with archive.open(part) as file:
                xml = file.read(part.file_size)
            found = found or bool(re.search(rb"[<:]f[ >/]", xml))
            calculated |= "calcChain" in part.filename or (
                part.filename == "docProps/app.xml" and b"LibreOffice" in xml
            )
            cells += xml.count(b"<c ")
            merged[part.filename] = [span.decode() for span in _MERGED.findall(xml)]
    if cells > MOST_WORKBOOK_CELLS:
        raise InputError(_TOO_MANY)
    return _Inside(found, calculated, merged)


def _sheets(data: bytes, inside: _Inside) -> dict[str, Sheet]:
    def load(values: bool) -> Any:
        return openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=values, keep_links=False)

    formulas = load(False) if inside.has_formulas else None
    results: list[tuple[list[Any], int]] = []
    pages = [
        (page, dict(_rows(page, formulas[page.title] if formulas else None, results)))
        for page in load(True).worksheets
    ]
    if not inside.was_calculated and not any(row[at] for row, at in results):
        for row, at in results:
            row[at] = _NOT_CALCULATED
    sheets = {}
    for page, rows in pages:
        copies = _fill_merged(rows, inside.merged.get(page._worksheet_path, []))
        if lines := to_lines(sorted(rows.items())):
            is_hidden = page.sheet_state != "visible"
            sheets[page.title] = Sheet(f"sheet {page.title}", lines, copies=copies, is_hidden=is_hidden)
    return sheets


def _rows(page: Any, formulas: Any, results: list[tuple[list[Any], int]]) -> Iterator[tuple[int, list[Any]]]:
    """`results` gets the row and column of each formula's number."""
    for each in filter(None, (page, formulas)):
        each.reset_dimensions()  # the stated size may be wrong either way
    cells = 0
    sources = formulas.iter_rows() if formulas else repeat(None)
    for number, (row, source) in enumerate(zip(page.iter_rows(), sources), 1):
        cells += len(row)
        if cells > 2 * MOST_WORKBOOK_CELLS or number > MOST_ROWS:
            raise InputError(_TOO_MANY)
        if row:
            values = list(map(_value, row, source or row))
            results += [
                (values, at)
                for at, cell in enumerate(source or ())
                if cell.data_type == "f" and row[at].value is not None
            ]
            yield number, values


def _fill_merged(rows: dict[int, list[Any]], spans: list[str]) -> set[tuple[int, int]]:
    """Each cell of a merged range gets its value, as far as the sheet has cells."""
    copies: set[tuple[int, int]] = set()
    width, height = max(map(len, rows.values()), default=0), max(rows, default=0)
    for left, top, right, bottom in map(range_boundaries, spans):
        first = rows.get(top, [])
        value = first[left - 1] if left <= len(first) else None
        value = (value.strip() or None) if isinstance(value, str) else value
        for number in range(top, min(bottom, height) + 1) if value is not None else ():
            row = rows.setdefault(number, [])
            row += [None] * (min(right, width) - len(row))
            for column in range(left - 1, min(right, width)):
                row[column] = value
                copies.add((number, column))
            if len(copies) > MOST_WORKBOOK_CELLS:
                raise InputError(_TOO_MANY)
        copies.discard((top, left - 1))
    return copies


def _value(cell: Any, source: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if value is None:
        return _NO_VALUE if source.data_type == "f" and cell.data_type != "str" else None
    if isinstance(value, float):
        if source.data_type == "f":
            value = float(f"{value:.14g}")  # without the noise of binary arithmetic
        value = int(value) if value.is_integer() else value
    if type(value) in (int, float):
        return _shown(value, picture) if (picture := _picture(cell.number_format)) else value
    if isinstance(value, datetime.datetime) and value.year > 1900 and value.time() == datetime.time():
        return value if "h" in _LITERAL.sub("", cell.number_format).lower() else value.date()
    return value


@lru_cache(maxsize=1_000)
def _picture(number_format: str) -> tuple[str, str, int, str] | None:
    """The text before, the digits, the decimals and the text after; None for a format that adds nothing."""
    found = _PICTURE.fullmatch(number_format.split(";")[0][:100])
    if not found or number_format in ("0", "#,##0"):
        return None
    before, digits, after = (_LITERAL.sub(r"\1\2", found[part]) for part in (1, 2, 4))
    return before, digits.replace("#", "").replace(",", ""), len(found[3] or ""), after


def _shown(value: float, picture: tuple[str, str, int, str]) -> float:
    before, digits, decimals, after = picture
    if not 0 <= value < 1e15:
        return value
    whole, point, fraction = f"{value:.{decimals}f}".partition(".")
    whole = whole.zfill(digits.count("0"))
    extra = len(whole) - digits.count("0")
    rest = iter(whole[extra:])
    number: Any = ShownInt(value) if isinstance(value, int) else ShownFloat(value)
    placed = "".join(next(rest) if c == "0" else c for c in digits)
    number.shown = f"{before}{whole[:extra]}{placed}{point}{fraction}{after}".strip()
    return number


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
