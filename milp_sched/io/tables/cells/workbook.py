"""Read an Excel workbook.

Calamine gives the values. It does not tell a cell's number format, nor whether it is a formula, so those two
are read here, as far down as a sheet has values.
"""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZipFile

from defusedxml import ElementTree
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import coordinate_to_tuple
from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from milp_sched.errors import InputError
from milp_sched.io.limits import MOST_CSV_CELLS, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS
from milp_sched.io.tables.cells.sheet import Grid, Sheet, ShownFloat, ShownInt, Unreadable, to_lines

_TOO_MANY = f"has more than the limit of {MOST_WORKBOOK_CELLS:,} cells; use CSV or JSON"
_NO_VALUE = Unreadable("the formula has no saved value; open the workbook in a spreadsheet and save it")
_NOT_CALCULATED = Unreadable(
    "the formula was never calculated; open the workbook in a spreadsheet, recalculate all, and save it"
)
_ROWS_LOOKED_AHEAD = 1_000
"""How far below the last value or formula a sheet is searched for formulas without a value."""
_TEXT = r'((?:"[^"]*"|\\.|[ \-/:()])*)'
_PICTURE = re.compile(rf"{_TEXT}(General|#?[0#,\-\\ ]*0)(?:\.([0#]+))?{_TEXT}")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


@contextmanager
def opened(data: bytes) -> Iterator[CalamineWorkbook]:
    """Open a workbook. Damage that shows within the block becomes an InputError."""
    try:
        if sum(part.file_size for part in ZipFile(BytesIO(data)).infolist()) > MOST_WORKBOOK_BYTES:
            raise InputError(f"is larger than the limit of {MOST_WORKBOOK_BYTES >> 20} MB when unpacked")
        yield CalamineWorkbook.from_filelike(BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # the libraries let every kind of error through for a damaged file
        is_large = "limit exceeded" in str(error)
        raise InputError(
            _TOO_MANY if is_large else "is not an .xlsx workbook, or is cut short or damaged"
        ) from None


class Outline:
    """A workbook whose sheets are read only when they are asked for."""

    def __init__(self, book: CalamineWorkbook) -> None:
        self._book = book
        self.titles: list[str] = book.sheet_names
        """Of all sheets, also those that are hidden, empty or a chart."""

    def column(self, title: str, heading: str) -> list[str]:
        """Return the texts under a heading in a sheet's first row, which are none without that heading."""
        headings, *rows = self._book.get_sheet_by_name(title, load_merged_cells=False).to_python() or [[]]
        at = headings.index(heading) if heading in headings else None
        return [] if at is None else [str(row[at]) for row in rows if row[at] != ""]


def parse_workbook(data: bytes) -> dict[str, Sheet]:
    """Return the sheets that are not empty, by title."""
    with opened(data) as book:
        archive = ZipFile(BytesIO(data))
        formats, paths = _number_formats(archive), _sheet_paths(archive)
        pages, results, count = [], [], 0
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            page = book.get_sheet_by_name(about.name, load_merged_cells=True)
            if (page.total_height + 1) * (page.total_width + 1) > MOST_CSV_CELLS:
                raise InputError(f"sheet {about.name} has a cell far away from the others, or {_TOO_MANY}")
            rows: Grid = page.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
            count += sum(len(row) - row.count(None) for row in rows)
            if count > MOST_WORKBOOK_CELLS:
                raise InputError(_TOO_MANY)
            with archive.open(paths[about.name]) as file:
                results += _apply_formats(rows, file, formats)
            pages.append((about, rows, page.merged_cell_ranges))
        # Some programs store 0 for every formula.
        if not _was_calculated(archive) and all(
            row[at] in (0, dt.time(), dt.timedelta()) for row, at in results
        ):
            for row, at in results:
                row[at] = _NOT_CALCULATED
        sheets = {}
        for about, rows, merged in pages:
            copies = _fill_merged(rows, merged)
            if lines := to_lines(enumerate(rows, 1)):
                is_hidden = about.visible != SheetVisibleEnum.Visible
                sheets[about.name] = Sheet(f"sheet {about.name}", lines, copies=copies, is_hidden=is_hidden)
        return sheets


def _elements(archive: ZipFile, part: str, path: str) -> list[dict[str, str]]:
    """Return the attributes of some elements in the part whose name ends so, without their namespaces."""
    names = [name for name in archive.namelist() if name.endswith(part)]
    found = ElementTree.fromstring(archive.read(names[0])).iterfind(path) if names else ()
    return [{key.rpartition("}")[2]: value for key, value in element.items()} for element in found]


def _number_formats(archive: ZipFile) -> list[str]:
    """Return the number format of each style."""
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    codes |= {own["numFmtId"]: own["formatCode"] for own in _elements(archive, "/styles.xml", "{*}numFmts/*")}
    return [
        codes.get(style.get("numFmtId", ""), "General")
        for style in _elements(archive, "/styles.xml", "{*}cellXfs/*")
    ]


def _sheet_paths(archive: ZipFile) -> dict[str, str]:
    targets = {link["Id"]: link["Target"] for link in _elements(archive, "/workbook.xml.rels", "*")}
    return {
        sheet["name"]: "xl/" + targets[sheet["id"]].lstrip("/").removeprefix("xl/")
        for sheet in _elements(archive, "/workbook.xml", "{*}sheets/*")
    }


def _was_calculated(archive: ZipFile) -> bool:
    """A spreadsheet that has calculated the formulas leaves their chain, or its own name."""
    return any(
        "calcChain" in name or (name == "docProps/app.xml" and b"LibreOffice" in archive.read(name))
        for name in archive.namelist()
    )


def _apply_formats(rows: Grid, file: IO[bytes], formats: list[str]) -> list[tuple[list[Any], int]]:
    """Make each value in `rows` what its cell shows. Return the row and column of each formula's result."""
    results = []
    number, column, is_text = 0, 0, False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal number, column, is_text
        tag = tag.rpartition(":")[2]
        if tag == "row":
            number, column = int(attributes.get("r", number + 1)), 0
        elif tag == "c":
            column = coordinate_to_tuple(attributes["r"])[1] if "r" in attributes else column + 1
            is_text = attributes.get("t") == "str"
            if number <= len(rows) and column <= len(row := rows[number - 1]) and row[column - 1] is not None:
                style = int(attributes.get("s", 0))
                row[column - 1] = _as_shown(row[column - 1], formats[style] if style < len(formats) else "")
        elif tag == "f":
            rows.extend([] for _ in range(number - len(rows)))
            row = rows[number - 1]
            row += [None] * (column - len(row))
            if row[column - 1] not in (None, ""):
                results.append((row, column - 1))
            elif not is_text:
                row[column - 1] = _NO_VALUE

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    while number < len(rows) + _ROWS_LOOKED_AHEAD and (chunk := file.read(2**16)):
        parser.Parse(chunk)
    return results


def _fill_merged(rows: Grid, spans: list[tuple[tuple[int, int], tuple[int, int]]]) -> set[tuple[int, int]]:
    """Give each cell of a merged range its value, within the sheet. Return those that got one."""
    copies: set[tuple[int, int]] = set()
    for (top, left), (bottom, right) in spans:
        value = rows[top][left] if top < len(rows) and left < len(rows[top]) else None
        value = (value.strip() or None) if isinstance(value, str) else value
        for number, row in enumerate(rows[top : bottom + 1] if value is not None else (), top + 1):
            for column in range(left, min(right + 1, len(row))):
                row[column] = value
                copies.add((number, column))
            if len(copies) > MOST_WORKBOOK_CELLS:
                raise InputError(_TOO_MANY)
        copies.discard((top + 1, left))
    return copies


def _as_shown(value: Any, number_format: str) -> Any:
    if isinstance(value, CellError):
        return Unreadable(f"holds the error {value.value}")
    if type(value) in (int, float):
        value = int(value) if value % 1 == 0 else float(f"{value:.15g}")
        picture = _picture(number_format)
        return _with_text(value, *picture) if picture and 0 <= value < 1e15 else value
    if not isinstance(value, dt.date):
        return value
    moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
    if moment.year <= 1904:  # a time of a day or more, counted from the first day of either date system
        return moment - (dt.datetime(1904, 1, 1) if moment.year == 1904 else dt.datetime(1899, 12, 31))
    return moment if "h" in _LITERAL.sub("", number_format).lower() else value


@lru_cache(maxsize=1_000)
def _picture(number_format: str) -> tuple[str, str, str, str] | None:
    """Return the text before, the digits, the decimals and the text after; None if a format adds nothing."""
    plain = re.sub(r"[_*].|\[[^\]]*\]", "", number_format.split(";")[0][:100])
    found = _PICTURE.fullmatch(plain)
    if not found or plain in ("General", "0", "#,##0"):
        return None
    before, digits, after = (_LITERAL.sub(r"\1\2", found[part]) for part in (1, 2, 4))
    return before, digits.replace("#", "").replace(",", ""), found[3] or "", after


def _with_text(value: float, before: str, digits: str, decimals: str, after: str) -> float:
    text = str(value)
    if digits != "General":
        whole, point, fraction = f"{value:.{len(decimals)}f}".partition(".")
        whole = whole.zfill(digits.count("0"))
        extra = len(whole) - digits.count("0")
        rest = iter(whole[extra:])
        text = whole[:extra] + "".join(next(rest) if c == "0" else c for c in digits) + point + fraction
    number: Any = ShownInt(value) if isinstance(value, int) else ShownFloat(value)
    number.shown = f"{before}{text}{after}".strip()
    return number
