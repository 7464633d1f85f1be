"""Decides which rows of a table are no records: totals, means, subheadings and repeated headers.

The evidence is that a row's name has another shape than the usual ones ("Grand total" among SO-101 and
SO-102), and, for a total or a mean, that its numbers are those of the rows above it. A word alone is not
enough, since a job may be called "Total". Each row that is dropped is named in the account.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from milp_sched.io.account import Account
from milp_sched.io.tables.cells.kinds import has, is_just, is_no, kind_of, number_in, shape_of
from milp_sched.io.tables.cells.sheet import Line, Sheet, Unreadable, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.blocks import is_sentence
from milp_sched.io.tables.guess.inquiry import LONGEST_SHOWN
from milp_sched.io.tables.table import SAMPLE, Table

MOST_ODD_ROWS = 500
"""So many rows are tried as totals, since each try takes a pass through the table."""
MANY_SHAPES = 50
"""Among so many shapes of names, even one that stands only once is usual."""
_FIGURES = r"(?:capacity|kapazitat|availab\w*|utili[sz]ation|auslastung)(?: \w+)?"
"""The labels of rows that say something of each machine, below its times."""


def keep_records(table: Table, name_at: int, account: Account, by_sums: bool) -> None:
    """Take the other rows out of a table.

    `name_at` is the column of the records' names. With `by_sums` a row of totals needs no word to say so.
    """
    sheet = table.sheet
    usual = _usual_shapes(table, name_at)
    dropped: dict[int, str] = {}
    section = 0  # the first row after the last total
    odd_rows = 0
    for at, line in enumerate(table.body):
        name = line.at(name_at)
        is_usual = shape_of(name) in usual
        if table.header and line.cells == table.header.cells:
            dropped[at] = "the header again"
        elif name is None and all(cell is None or is_no(cell) for cell in line.cells):
            dropped[at] = "only marks"
        elif sheet.own_cells(line) == 1 and _is_subheading(sheet, line, name_at, usual):
            dropped[at] = f"a remark: {text_of(line.cells[line.left])[:LONGEST_SHOWN]!r}"
        elif usual and not is_usual and is_just(_FIGURES, name):
            dropped[at] = f"no job: {name!r}"
        elif dropped.get(at - 1) == "totals" and not is_usual and _is_mean(table, at, name_at, dropped):
            dropped[at] = "means"
        elif odd_rows < MOST_ODD_ROWS:
            is_worded = any(map(_says_total, line.cells if name is None else [name]))
            has_odd_name = name is None or (bool(usual) and not is_usual)
            if not (is_worded or (by_sums and has_odd_name)):
                continue
            odd_rows += 1
            groups = _groups_to_sum(table, at, section, dropped)
            if any(_sums_up(sheet, line, rows, name_at, is_worded) for rows in groups):
                dropped[at] = "totals"
                section = at + 1
    _drop(table, dropped, account)


def drop_total(table: Table, name_at: int, account: Account) -> None:
    """Take a last row that truly is a total out of a table that we wrote, where a job may have any name."""
    *rows, last = table.body
    if _says_total(last.at(name_at)) and _sums_up(table.sheet, last, rows, name_at, is_worded=False):
        _drop(table, {len(rows): "totals"}, account)


def _usual_shapes(table: Table, name_at: int) -> set[str]:
    """Return the shapes that the names of several records share."""
    names = [line.at(name_at) for line in table.body[:SAMPLE] if table.sheet.own_cells(line) > 1]
    counts = Counter(
        shape_of(name) for name in names if not _says_total(name) and not is_just(_FIGURES, name)
    )
    return {shape for shape, count in counts.items() if count > 1 or len(counts) >= MANY_SHAPES}


def _groups_to_sum(table: Table, at: int, section: int, dropped: Container[int]) -> list[list[Line]]:
    """Return what a row could be the total of: its section, all rows above, or all below a first row."""
    spans = [range(section, at), range(at)] if at else [range(1, len(table.body))]
    return [[table.body[row] for row in span if row not in dropped] for span in spans]


def _drop(table: Table, dropped: Mapping[int, str], account: Account) -> None:
    for at, why in dropped.items():
        account.leave(table.sheet.place(table.body[at]), why)
    if dropped:
        table.body = [line for at, line in enumerate(table.body) if at not in dropped]
        table.columns = list(map(replace, table.columns))  # which forget the cells that they have read


def _is_mean(table: Table, at: int, name_at: int, dropped: Container[int]) -> bool:
    rows = [line for row, line in enumerate(table.body[:at]) if row not in dropped]
    pairs = _beside_rows(table.sheet, table.body[at], rows, name_at)
    return bool(pairs) and all(math.isclose(value, fmean(above), rel_tol=0.01) for value, above in pairs)


def _says_total(cell: object) -> bool:
    return has(words.TOTAL, cell) or is_just(words.AVERAGE, cell)


def _is_subheading(sheet: Sheet, line: Line, name_at: int, usual: set[str]) -> bool:
    """Return whether a lone cell is a remark. It may else be a job whose times were forgotten."""
    text = line.cells[line.left]
    if kind_of(text) == "number" or (line.left == name_at and shape_of(text) in usual):
        return False
    lacks_usual_digits = any("9" in shape for shape in usual) and not any(map(str.isdigit, str(text)))
    is_title = sheet.is_copy(line, line.left + 1) or is_just(r"(?:week|wk|kw|cw|day) ?\d+", text)
    return line.left != name_at or is_title or lacks_usual_digits or is_sentence(text) or _says_total(text)


def _beside_rows(
    sheet: Sheet, line: Line, rows: Sequence[Line], name_at: int
) -> list[tuple[float, list[float]]]:
    """Return each number of a line, with those that `rows` have in its column."""
    pairs = []
    for at in line.filled:
        value = number_in(sheet, line.cells[at])
        if at != name_at and value is not None:
            numbers = [number_in(sheet, row.at(at)) for row in rows]
            pairs.append((value, [number for number in numbers if number] or [0]))
    return pairs


def _sums_up(sheet: Sheet, line: Line, rows: Sequence[Line], name_at: int, is_worded: bool) -> bool:
    """Return whether a line has the totals of these rows.

    Without a word for it, each number must be the exact sum, and there must be too many for chance. With
    one, the total may be rounded, stale or not calculated; but it is no less than any of its rows.
    """
    pairs = _beside_rows(sheet, line, rows, name_at)
    fewest_rows = 1 if is_worded else 2
    if len(rows) < fewest_rows or not pairs:
        return is_worded and bool(rows) and any(isinstance(cell, Unreadable) for cell in line.cells)

    def matches(measure: Callable[[list[float]], float], tolerance: float) -> int:
        return sum(math.isclose(value, measure(above), rel_tol=tolerance) for value, above in pairs)

    if not is_worded:
        return matches(sum, tolerance=1e-6) == len(pairs) and (len(pairs) > 1 or len(rows) > 2)
    name = line.at(name_at)
    if is_just(words.AVERAGE, name):
        return any(matches(measure, tolerance=0.02) == len(pairs) for measure in (min, max, fmean))
    is_mostly_right = 2 * matches(sum, tolerance=1e-3) >= len(pairs)
    is_plain = name is None or is_just(rf"(?:{words.TOTAL})(?: (?:hours|minutes|time))?", name)
    is_largest = len(rows) > 1 and all(value >= max(above) for value, above in pairs)
    return is_mostly_right or (is_plain and is_largest)
