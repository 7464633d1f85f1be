"""Decides whether the rows of a matrix of changeovers are what ran before, as is usual, or what runs next.

The evidence is, in this order: a word beside the rows, a word above the columns, a caption such as "rows =
next product", and the corner cell. Each function returns True for the usual direction, False for the other,
and None if its evidence does not tell.
"""

from __future__ import annotations

import re

from milp_sched.io.tables.cells.kinds import has, is_just
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.table import Table
from milp_sched.io.units import plain_words

_FROM = words.FROM + "|desde|da|z|van"
_TO = words.TO + "|a|hacia|na|do|naar"
_IS_ROWS = {"row": True, "rows": True, "zeilen": True, "column": False, "columns": False, "spalten": False}
_BEFORE_ARROW = r"(\w+)\W{0,2}↓"
_AFTER_ARROW = r"↓\W{0,2}(\w+)"


def rows_come_before(table: Table, corner: object, side: str, corner_at: int) -> bool | None:
    """Return the direction of a matrix. `side` is what is written beside all of its rows."""
    if (by_side := _says_before(side)) is not None:
        return by_side
    groups = table.groups.cells[corner_at + 1 :] if table.groups else []
    above = " ".join(str(cell) for cell in groups if cell)
    if (by_top := _says_before(above)) is not None:
        return not by_top
    for text in table.sayings:
        if (by_caption := _in_sentence(text)) is not None:
            return by_caption
    return in_corner(corner) if isinstance(corner, str) else True


def in_corner(corner: str) -> bool | None:
    """Return the direction that a corner cell gives. It names the rows first, unless arrows point."""
    has_arrows_first = corner[:1] in "↓→"
    for pattern in (_AFTER_ARROW, _BEFORE_ARROW) if has_arrows_first else (_BEFORE_ARROW, _AFTER_ARROW):
        down = re.search(pattern, corner)
        if down and (by_arrow := _says_before(down[1])) is not None:
            return by_arrow
    ends = [word for word in plain_words(corner).split() if is_just(f"{_FROM}|{_TO}", word)]
    if ends[:2] == ["after", "before"] or is_just("to", corner.replace("→", " x").replace(":", " x")):
        return None  # "after X, before Y", or "to" as the heading of either axis
    is_reversed = len(ends) > 1 and is_just(_TO, ends[0]) and is_just(_FROM, ends[1])
    return not is_reversed


def _says_before(text: str) -> bool | None:
    """Return whether a text speaks of what ran before, or None if of neither end or of both."""
    is_from = has(words.FROM, text)
    return None if is_from == has(words.TO, text) else is_from


def _in_sentence(text: str) -> bool | None:
    """Return the direction that a text such as "rows = next product" or "from column to row" gives."""
    found = [word for word in plain_words(text).split() if word in _IS_ROWS or _says_before(word) is not None]
    if len(found) >= 4:
        pairs = [found[-4:-2], found[-2:]]
    elif len(found) >= 2 and found[-2] in _IS_ROWS:
        pairs = [found[-2:]]
    else:
        return None
    directions = {
        _IS_ROWS[axis] == _says_before(end)
        for pair in pairs
        for axis, end in (pair, pair[::-1])
        if axis in _IS_ROWS and end not in _IS_ROWS
    }
    return directions.pop() if len(directions) == 1 else None
