"""One table of a sheet, with its headings and columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from string import digits
from typing import Any

from milp_sched.io.tables import words
from milp_sched.io.tables.cells import is_no, kind_of
from milp_sched.io.tables.sheet import Line, Sheet, ShownFloat, fold, letters, text_of
from milp_sched.io.units import Unit, amount_unit, is_measure, parse_unit, split_unit, unit_in_sentence

SAMPLE = 500
"""The most cells of a column that are asked what it holds."""
Spot = tuple[Line, int]


@dataclass(eq=False)
class Column:
    """A cell for each row of a table. Those of a table that is looked up may lie anywhere, or be missing."""

    sheet: Sheet
    top: Spot
    heading: str
    spots: Sequence[Spot | None]
    group: str = ""
    """The heading above its own, in a header of two rows."""
    table: Table | None = None
    is_machine: bool = False
    """Whether the layout alone shows that."""
    role: str = ""
    given_unit: Unit | None = None
    measures: frozenset[str] = frozenset()
    """The units in a column of its own beside it."""

    @cached_property
    def _parts(self) -> tuple[str, Unit | None]:
        return split_unit(self.heading)

    @cached_property
    def name(self) -> str:
        """The heading without its unit."""
        return self._parts[0]

    @property
    def unit(self) -> Unit | None:
        return self.given_unit or self._parts[1] or (unit_in_sentence(self.group) if self.group else None)

    @property
    def place(self) -> str:
        return self.sheet.place(*self.top)

    def place_of(self, row: int) -> str:
        spot = self.spots[row]
        return self.sheet.place(*spot) if spot else self.place

    @cached_property
    def cells(self) -> list[Any]:
        return [spot and spot[0].at(spot[1]) for spot in self.spots]

    @cached_property
    def texts(self) -> list[str | None]:
        return [None if cell is None else text_of(cell) for cell in self.cells]

    @cached_property
    def labels(self) -> set[str]:
        return {fold(text) for text in set(self.texts) if text is not None}

    @cached_property
    def kinds(self) -> Counter[str]:
        return Counter(map(kind_of, [cell for cell in self.cells if cell is not None][:SAMPLE]))

    def holds(self, *kinds: str) -> bool:
        """Whether at least half of its cells, marks aside, are of these kinds."""
        count = sum(self.kinds[kind] for kind in kinds)
        return count > 0 and 2 * count >= self.kinds.total() - self.kinds["mark"] * ("mark" not in kinds)

    @property
    def is_unique(self) -> bool:
        filled = [text for text in self.texts if text is not None]
        return len(set(filled)) == len(filled) > 0

    def says(self, pattern: str) -> bool:
        return words.has(pattern, self.heading)


@dataclass(eq=False)
class Table:
    sheet: Sheet
    title: str
    """Its sheet's."""
    header: Line | None
    body: list[Line]
    groups: Line | None = None
    """The upper row of a header of two."""
    captions: list[Line] = field(default_factory=list)
    """The lines above and below that are no part of it."""
    is_alone: bool = True
    """On its sheet."""
    kind: str = ""
    given_unit: Unit | None = None

    @property
    def lines(self) -> list[Line]:
        return [self.header, *self.body] if self.header else self.body

    @cached_property
    def left(self) -> int:
        return min((line.left for line in self.lines), default=0)

    @property
    def name(self) -> str:
        return self.title if self.is_alone else f"{self.title}!{letters(self.left)}{self.lines[0].number}"

    @property
    def place(self) -> str:
        whole = self.sheet.place() or "the table"
        return whole if self.is_alone else self.sheet.place(self.lines[0], self.left)

    @cached_property
    def sayings(self) -> list[str]:
        """What is written about it, the nearest first. A sheet's title speaks of a table that is alone."""
        corner = [cell for cell in self.header.cells[: self.left + 1] if cell] if self.header else []
        captions = [cell for line in self.captions for cell in dict.fromkeys(line.cells)]
        texts = [*captions, *corner, *[self.title] * self.is_alone]
        return [text for text in texts if isinstance(text, str)]

    def says(self, pattern: str) -> bool:
        return any(words.has(pattern, text) for text in self.sayings)

    @cached_property
    def unit(self) -> Unit | None:
        texts = [text for text in self.sayings if self.kind != "jobs" or not words.has(words.SETUP, text)]
        corner = self.header.at(self.left) if self.header and self.kind != "setup" else None
        units = [unit for text in texts if text != corner and (unit := unit_in_sentence(text))]
        return self.given_unit or (units[0] if len({unit.time for unit in units}) == 1 else None)

    @cached_property
    def columns(self) -> list[Column]:
        """Those with a heading or a cell."""
        columns, top = [], self.header or self.body[0]
        used = {at for line in self.lines for at, cell in enumerate(line.cells) if cell is not None}
        used |= {at for at, cell in enumerate(self.groups.cells if self.groups else ()) if cell is not None}
        for index in sorted(at for at in used if at >= self.left):
            heading, group = self._headings(index)
            spots = [(line, index) for line in self.body]
            columns.append(Column(self.sheet, (top, index), heading, spots, group, self))
        for at, (column, units) in enumerate(pairwise(columns)):
            if words.is_just(r"units?(?: of measure)?|uom|u m|einheit|me", units.heading) and units.holds(
                "word", "mark"
            ):
                for other in columns[: at + 1]:  # "Line 1, Line 2, Unit"
                    if other.heading.rstrip(digits) == column.heading.rstrip(digits) and not other.measures:
                        _take_units(other, units)
        return columns

    def _headings(self, index: int) -> tuple[str, str]:
        """A group's heading reaches to the right, up to the next."""
        lower = self.header.at(index) if self.header else None
        own = "" if lower is None else " ".join(text_of(lower).split("\n"))
        if self.groups is None:
            return own, ""
        above = self.groups.at(index)
        if lower is None or lower == above or (above is not None and is_no(lower)):
            return "" if above is None else text_of(above), ""
        spread = [at for at, cell in enumerate(self.groups.cells[: index + 1]) if cell is not None]
        if not spread or (above is None and self.header and self.header.at(spread[-1]) is None):
            return own, ""
        is_merged = self.sheet.is_copy(self.groups, spread[-1])
        group = "" if above is None and is_merged else text_of(self.groups.at(spread[-1]))
        unit = parse_unit(inner := own.strip("()[]"))
        if above is not None and (
            unit or (is_measure(amount_unit(inner)) and words.has(words.QUANTITY, group))
        ):
            return group if unit and split_unit(group)[1] == unit else f"{group} ({inner})", ""
        return own, group


def _take_units(column: Column, units: Column) -> None:
    """Each time gets its own unit; a rate has one for all."""
    column.measures = frozenset(text.casefold() for text in units.texts if text)
    parsed = set(map(parse_unit, column.measures))
    if all(unit and unit.kind == "time" for unit in parsed):
        for spot, text in zip(column.spots, units.texts):
            with suppress(ValueError, TypeError):
                if spot and text and kind_of(spot[0].at(spot[1])) == "number":
                    spot[0].cells[spot[1]] = timed = ShownFloat(
                        column.sheet.convert("number", spot[0].at(spot[1]))
                    )
                    timed.shown = f"{timed:.4f} {text}"
        units.role = "info"
    elif len(parsed) == 1 and None not in parsed:
        column.given_unit, units.role = parsed.pop(), "info"
