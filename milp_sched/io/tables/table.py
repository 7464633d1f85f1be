"""One table of a sheet with its columns, each with a place for what a mapping says that it means."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

from milp_sched.io.tables.cells.kinds import has, is_no, kind_of, number_in
from milp_sched.io.tables.cells.sheet import Line, Sheet, TransposedSheet, fold, letters, text_of
from milp_sched.io.units import Unit, amount_unit, is_measure, parse_unit, split_unit
from milp_sched.problems.schema import MOST_JOBS

MOST_ROWS = 20 * MOST_JOBS
"""Rows may be the choices of one job, so there may be more of them than of jobs."""
SAMPLE = 500
"""The most cells of a column that are asked what it holds."""
Spot = tuple[Line, int]


@dataclass(eq=False)
class Column:
    """A cell for each row of a table. `ColumnMeaning` explains the fields from `role` on."""

    table: Table
    sheet: Sheet
    top: Spot
    heading: str
    """No other column of the table has it. That of a column without one is its letter, as in "column C"."""
    group: str = ""
    """The heading above its own, in a header of two rows."""
    spots: Sequence[Spot] | None = None
    """Where its cells are, unless they stand under its heading."""
    rows: Sequence[int | None] | None = None
    """For a column that `take` has made, the row that each cell comes from."""
    role: str = ""
    unit: Unit | None = None
    name: str = ""
    step: str = ""
    values: dict[str, str] = field(default_factory=dict)

    @cached_property
    def title(self) -> str:
        """The heading without its unit."""
        return split_unit(self.heading)[0]

    @property
    def index(self) -> int:
        """Which column of its sheet it is, from 0."""
        return self.top[1]

    @property
    def place(self) -> str:
        return self.sheet.place(*(self.spots[0] if self.spots else self.top))

    def place_of(self, row: int) -> str:
        source = row if self.rows is None else self.rows[row]
        if source is None:
            return self.place
        return self.sheet.place(
            *(self.spots[source] if self.spots else (self.table.body[source], self.top[1]))
        )

    def take(self, rows: Sequence[int | None]) -> Column:
        """Return the column with the cells of these rows, and a blank for each None."""
        own, cells = self.rows, self.cells
        taken = replace(
            self, rows=rows if own is None else [None if row is None else own[row] for row in rows]
        )
        taken.cells = [None if row is None else cells[row] for row in rows]
        return taken

    @cached_property
    def cells(self) -> list[Any]:
        if self.spots is not None:
            return [line.at(at) for line, at in self.spots]
        at = self.top[1]
        return [cells[at] if at < len(cells) else None for _, cells in self.table.body]

    @cached_property
    def texts(self) -> list[str]:
        """The cells as they are shown, on one line, and "" for a blank."""
        return ["" if cell is None else " ".join(text_of(cell).splitlines()) for cell in self.cells]

    @cached_property
    def keys(self) -> list[Any]:
        """For each cell, a value that only cells of the same meaning share. Python has 1 equal to True."""
        is_plain = set(map(type, self.cells)) <= {str, int, float, type(None)}
        return self.cells if is_plain else list(zip(self.cells, self.texts))

    @cached_property
    def distinct(self) -> dict[Any, Any]:
        """The different cells that are not blank, by their `keys`."""
        return {key: cell for key, cell in dict(zip(self.keys, self.cells)).items() if cell is not None}

    @cached_property
    def codes(self) -> list[str]:
        """The different texts, in the order in which they first stand."""
        return [text for text in dict.fromkeys(self.texts) if text]

    @cached_property
    def labels(self) -> set[str]:
        return set(map(fold, self.codes))

    @cached_property
    def kinds(self) -> Counter[str]:
        return Counter(map(kind_of, islice((cell for cell in self.cells if cell is not None), SAMPLE)))

    @cached_property
    def numbers(self) -> list[float]:
        """Those of its first cells, whatever their unit."""
        return [number for cell in self.cells[:SAMPLE] if (number := number_in(self.sheet, cell)) is not None]

    def holds(self, *kinds: str) -> bool:
        """Return whether at least half of its cells, marks aside, are of these kinds."""
        count = sum(self.kinds[kind] for kind in kinds)
        marks = 0 if "mark" in kinds else self.kinds["mark"]
        return count > 0 and 2 * count >= self.kinds.total() - marks

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers or lengths of time."""
        return self.holds("number", "duration")

    @property
    def is_rate(self) -> bool:
        """Whether it has pieces for a time, or a time for each piece, and so needs a quantity."""
        return self.unit is not None and self.unit.kind in ("rate", "pace")

    @property
    def has_only_marks(self) -> bool:
        """Whether its cells say nothing but yes and no."""
        return set(self.kinds) == {"mark"}

    @property
    def is_unique(self) -> bool:
        return 0 < len(self.codes) == len(self.texts) - self.texts.count("")

    def says(self, pattern: str) -> bool:
        return has(pattern, self.heading)


@dataclass(eq=False)
class Table:
    """A header and the rows below it. `TableMeaning` explains the fields from `kind` on."""

    sheet: Sheet
    title: str
    """Its sheet's."""
    header: Line | None
    body: list[Line]
    groups: Line | None = None
    """The upper row of a header of two."""
    captions: list[Line] = field(default_factory=list)
    """The lines above and below that are no part of it."""
    name: str = ""
    """As options and mappings call it: its sheet's title, or `Sheet!E2` for one of several."""
    kind: str = ""
    layout: set[str] = field(default_factory=set)
    unit: Unit | None = None
    by: str = ""
    days: str = ""
    machines: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)

    @property
    def lines(self) -> list[Line]:
        return [self.header, *self.body] if self.header else self.body

    @cached_property
    def left(self) -> int:
        return min((line.left for line in self.lines), default=0)

    @property
    def is_alone(self) -> bool:
        return self.name in ("", self.title)

    @property
    def place(self) -> str:
        return (
            (self.sheet.place() or "the table")
            if self.is_alone
            else self.sheet.place(self.lines[0], self.left)
        )

    @cached_property
    def sayings(self) -> list[str]:
        """What is written about it, the nearest first. A sheet's title speaks of a table that is alone."""
        corner = self.header.cells[: self.left + 1] if self.header else []
        captions = [cell for line in self.captions for cell in dict.fromkeys(line.cells)]
        texts = [*captions, *corner, self.title if self.is_alone else None]
        return [text for text in texts if isinstance(text, str)]

    @property
    def caption(self) -> str:
        """Its sheet's title if it is alone there, and else the nearest of its `sayings`."""
        return self.title if self.is_alone else next(iter(self.sayings), "")

    def transpose(self) -> None:
        """Turn its columns into rows. Its `sayings` stay those of the table as it was written."""
        _ = self.sayings  # which is cached from here on
        self.sheet = TransposedSheet.of(self.sheet, self.lines)
        self.header, *self.body = self.sheet.lines
        self.layout.add("transposed")
        del self.columns, self.left

    def says(self, pattern: str) -> bool:
        return any(has(pattern, text) for text in self.sayings)

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def first(self, *roles: str) -> Column | None:
        return next(iter(self.having(*roles)), None)

    @cached_property
    def columns(self) -> list[Column]:
        """Those with a heading or a cell."""
        lines = [*self.lines, *filter(None, [self.groups])]
        width = max((len(line.cells) for line in lines), default=0)
        used = [at for at in range(self.left, width) if any(line.at(at) is not None for line in lines)]
        headings = {at: self._headings(at) for at in used}
        counts = Counter(heading for heading, _ in headings.values())
        columns, seen = [], Counter[str]()
        for at, (heading, group) in headings.items():
            if counts[heading] > 1 and group:
                heading, group = f"{group} {heading}", ""
            heading = heading or f"column {letters(at)}"
            seen[heading] += 1
            heading += f" ({seen[heading]})" if seen[heading] > 1 else ""
            columns.append(Column(self, self.sheet, (self.lines[0], at), heading, group))
        return columns

    def _headings(self, index: int) -> tuple[str, str]:
        """Return a column's heading and its group's, which reaches to the right up to the next."""
        lower = self.header.at(index) if self.header else None
        own = "" if lower is None else " ".join(text_of(lower).splitlines())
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
        if above is not None and (unit or (is_measure(amount_unit(inner)) and inner[:1].islower())):
            return group if unit and split_unit(group)[1] == unit else f"{group} ({inner})", ""
        return own, group


def columns_of(tables: Iterable[Table], *roles: str) -> list[Column]:
    """Return the columns of these tables that have one of the roles, or all if no role is named."""
    return [column for table in tables for column in table.columns if not roles or column.role in roles]


def column_named(columns: Sequence[Column], heading: str) -> Column | None:
    """Return the column that a key or a table of changeovers refers to.

    In a second table of jobs, a column may stand for one that the first has under another heading.
    """
    headed = [column for column in columns if column.heading == heading and column.role != "key"]
    standing = [column for column in columns if column.name == heading and column.role in ("family", "info")]
    return next(iter(standing + headed), None)
