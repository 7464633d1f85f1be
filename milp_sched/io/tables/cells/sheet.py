"""A table as it was saved, and the meaning of its cells."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NamedTuple

from milp_sched.errors import Fault, InputError
from milp_sched.io.limits import MOST_FAULTS
from milp_sched.io.units import plain_words

Grid = list[list[Any]]
"""Rows of cells to write."""

_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’\u00a0\u202f])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|\d+:\d\d.*|\d{1,2}[-. ]+[^\W\d]{3}|[^\W\d]{3}-\d\d")
_OTHER_DIGITS = str.maketrans("−０１２３４５６７８９．", "-0123456789.")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MOMENTS = (datetime.date, datetime.time, datetime.timedelta)


class Unreadable(NamedTuple):
    """A workbook cell without a value, which matters only if the cell is needed."""

    reason: str


class ShownInt(int):
    """A number with its text as a spreadsheet shows it, where the cell's format adds to it."""

    shown: str


class ShownFloat(float):
    shown: str


class Quantity(float):
    """A number to write, which a spreadsheet shows with its unit."""

    unit: str

    def __new__(cls, value: float, unit: str) -> Quantity:
        number = super().__new__(cls, value)
        number.unit = unit
        return number


class Line(NamedTuple):
    """A row that is not empty. A blank cell is None, and text is trimmed."""

    number: int
    cells: list[Any]

    def at(self, column: int | None) -> Any:
        return self.cells[column] if column is not None and column < len(self.cells) else None

    @property
    def left(self) -> int:
        return next((at for at, cell in enumerate(self.cells) if cell is not None), 0)

    @property
    def filled(self) -> list[int]:
        return [at for at, cell in enumerate(self.cells) if cell is not None]

    def between(self, first: int, stop: int) -> Line:
        """With the other cells blank."""
        cells = [None] * first + self.cells[first:stop]
        while cells and cells[-1] is None:
            cells.pop()
        return Line(self.number, cells)


class Faults(list[Fault]):
    """Faults that are collected to be listed together."""

    def add(self, place: str, message: str) -> None:
        """Where one step mends many, the first stands for all."""
        fault = Fault(message, place=place)
        if fault in self or ("recalculate" in message and any(own.message == message for own in self)):
            return
        self.append(fault)
        if len(self) >= MOST_FAULTS:
            self.raise_any()

    def raise_any(self) -> None:
        if self:
            raise InputError(self)


def fold(heading: object) -> str:
    """A heading as a key: in lower case, with `_` between words."""
    text = "" if heading is None else unicodedata.normalize("NFKC", str(heading))
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


def text_of(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    return getattr(cell, "shown", None) or str(cell)


class Names:
    """Finds a name as it is, or else in any letter case and spacing if that fits only one."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}

    def _by(self, key: Callable[[str], str]) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for name, index in self._exact.items():
            found[key(name)] = None if key(name) in found else index
        return found

    @cached_property
    def _folded(self) -> dict[str, int | None]:
        return self._by(fold)

    @cached_property
    def _squeezed(self) -> dict[str, int | None]:
        return self._by(lambda name: bare_number(fold(name))) | self._by(_squeeze)

    def find(self, name: str | None) -> int | None:
        return self._exact[name] if name in self._exact else self._folded.get(fold(name))

    def find_loosely(self, name: str) -> int | None:
        """Also as "Line1" or just "1" for "Line 1"."""
        index = self.find(name)
        return self._squeezed.get(_squeeze(name)) if index is None and _squeeze(name) else index


def bare_number(name: str) -> str:
    """The "2" of "line 2". A name of another form stays as it is."""
    return re.sub(r"^\D+(?=\d+$)", "", name)


def _squeeze(name: str) -> str:
    return re.sub(r"[\W_]+", "", fold(name))


class Readings(NamedTuple):
    """The ways to read a cell as a list of names. Each cuts at the marks of those before it too."""

    whole: list[str]
    at_commas: list[str]
    at_slashes: list[str]
    at_ands: list[str]
    at_spaces: list[str]


def split_names(text: str) -> Readings:
    """Return the ways to read a cell as a list of names: as one name, and then cut at more and more marks."""
    marks = (r"[,;\n]", r"[,;\n/|]| or ", r"[,;\n/|+&]| or | and ", r"[,;\n/|+& ]")
    plain = re.sub(r"^only | only$", "", text, flags=re.IGNORECASE)
    lists = [[part.strip() for part in re.split(mark, plain) if part.strip()] for mark in marks]
    return Readings([text], *lists)


def mentioned(texts: Iterable[object], names: Sequence[str]) -> list[int]:
    """Return the names in the first text that has any. A letter or a number does not count."""
    telling = {
        at: f" {plain_words(name)} " for at, name in enumerate(names) if len(name) > 1 and not name.isdigit()
    }
    for text in texts:
        if isinstance(text, str) and (
            found := [at for at, name in telling.items() if name in f" {plain_words(text)} "]
        ):
            return found
    return []


def near(word: str, known: Iterable[str]) -> str | None:
    """The known word of which this one is probably a misspelling."""
    return next(iter(get_close_matches(word, list(known), n=1, cutoff=0.75)), None)


def is_remark(cell: object) -> bool:
    return isinstance(cell, str) and (cell.startswith("# ") or fold(cell) in _REMARKS)


_REMARKS = {"#", "note", "notes", "comment", "comments", "remark", "remarks", "description"}


def to_lines(rows: Iterable[tuple[int, Sequence[Any]]]) -> list[Line]:
    lines = []
    for number, row in rows:
        cells = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            lines.append(Line(number, cells))
    return lines


@dataclass(eq=False)
class Sheet:
    """`label` starts each place in messages. `delimiter` is a CSV file's, and hints at its decimal mark."""

    label: str
    lines: list[Line]
    delimiter: str = ""
    copies: set[tuple[int, int]] = field(default_factory=set)
    """The row and column of each cell that has its value from being merged with another."""
    is_hidden: bool = False
    is_neighbour: bool = False
    """Whether it is a file beside the one that was named."""

    def is_copy(self, line: Line, column: int) -> bool:
        return (line.number, column) in self.copies

    def own_cells(self, line: Line) -> int:
        """How many a line has, with those that are merged across counting once."""
        count = len(line.cells) - line.cells.count(None)
        if not self.copies:
            return count
        return count - sum(
            self.is_copy(line, at) and at and line.cells[at - 1] is line.cells[at] for at in line.filled
        )

    def place(self, line: Line | None = None, column: int | None = None) -> str:
        parts = [
            self.label,
            line and f"row {line.number}",
            column is not None and f"column {letters(column)}",
        ]
        return ", ".join(part for part in parts if isinstance(part, str) and part)

    def split(
        self, is_header: Callable[[list[str]], bool], lines: list[Line] | None = None
    ) -> tuple[Line, list[Line]] | None:
        """The header and the lines below it. Titles may stand above; a lone cell is rather a title."""
        lines = self.lines if lines is None else lines
        top = [at for at, line in enumerate(lines[:30]) if is_header([fold(c) for c in line.cells])]
        if not top:
            return None
        at = next((at for at in top if self.own_cells(lines[at]) > 1), top[0])
        return lines[at], lines[at + 1 :]

    def read(self, kind: str, line: Line, column: int, faults: Faults) -> Any:
        """A cell as a "name", "number" or "flag"; None if it is blank or at fault."""
        try:
            value = self.convert(kind, line.at(column))
            return round(value, 6) if isinstance(value, float) else value
        except ValueError as error:
            faults.add(self.place(line, column), str(error))
            return None

    def convert(self, kind: str, cell: Any) -> Any:
        if cell is None:
            return None
        if isinstance(cell, Unreadable):
            raise ValueError(cell.reason)
        if isinstance(cell, _MOMENTS) or (kind == "number" and _is_date(cell)):
            fix = "as text" if kind == "name" else "as a number (as text, for a fraction) and type it again"
            raise ValueError(f"{cell} is a date or a time of day, not a {kind}; format the cell {fix}")
        if kind == "name":
            return " ".join(text_of(cell).splitlines())
        if kind == "flag":
            if fold(cell) not in _FLAGS:
                raise ValueError(f"must be true or false, not {cell!r}")
            return _FLAGS[fold(cell)]
        return self._number(cell) if isinstance(cell, str) else cell

    def _number(self, text: str) -> float | str:
        """Text that is no number is handed on: the schema knows whether a fraction may stand there."""
        if text.isascii() and text.isdigit():
            return int(text) if len(text) < 16 else float(text)
        digits = text.translate(_OTHER_DIGITS)
        if either := _EITHER.fullmatch(digits):
            if not self._is_decimal_mark(either[1]):
                whole = digits.replace(either[1], "")
                raise ValueError(f"{text} may be a decimal or {whole}; write {text}0 or {whole}")
        elif grouped := _GROUPED.fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        return float(digits.replace(",", ".")) if _PLAIN.fullmatch(digits) else text

    def _is_decimal_mark(self, mark: str) -> bool:
        if self.delimiter == "," and mark == ".":
            return True
        usual = {";": ",", "": ""}.get(self.delimiter, ".")
        return self._decimal_marks == {mark} or (not self._decimal_marks and mark == usual)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks in the cells that can only be decimals."""
        texts = (cell for line in self.lines for cell in line.cells if isinstance(cell, str))
        sure = [text for text in texts if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text)]
        return {mark for mark in ".," if any(mark in text for text in sure)}


@dataclass(eq=False)
class TransposedSheet(Sheet):
    """Some lines of the sheet `upright` with rows and columns exchanged. Places are those in the file."""

    upright: Sheet = field(kw_only=True)

    @classmethod
    def of(cls, sheet: Sheet, lines: Sequence[Line]) -> TransposedSheet:
        by_number = {line.number: line for line in lines}
        rows = [by_number.get(number, Line(number, [])) for number in range(max(by_number) + 1)]
        columns = (
            (at, [line.at(at) for line in rows]) for at in range(max(len(line.cells) for line in lines))
        )
        return cls(sheet.label, to_lines(columns), sheet.delimiter, upright=sheet)

    def place(self, line: Line | None = None, column: int | None = None) -> str:
        return self.upright.place(None if column is None else Line(column, []), line and line.number)


def _is_date(cell: object) -> bool:
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell)) and not _GROUPED.fullmatch(cell)


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def check_width(sheet: Sheet, header: Line, body: Sequence[Line], faults: Faults) -> None:
    """Report cells that stand under no heading."""
    holes = [column for column, cell in enumerate(header.cells) if cell is None]
    hint = "; a decimal comma needs quotes here" if sheet.delimiter == "," else ""
    for line in body:
        for column in (*holes, *range(len(header.cells), len(line.cells))):
            if line.at(column) is not None:
                faults.add(sheet.place(line, column), f"stands under no heading; add one or clear it{hint}")
                break
