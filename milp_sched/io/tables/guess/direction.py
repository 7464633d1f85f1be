"""Whether the rows of a matrix of changeovers are what ran before, as is usual, or what runs next."""

from __future__ import annotations

import re

from milp_sched.io.tables.cells.kinds import has, is_just
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.table import Table
from milp_sched.io.units import plain_words

_FROM = words.FROM + "|desde|da|z|van"
_TO = words.TO + "|a|hacia|na|do|naar"
_AXES = {"row": True, "rows": True, "zeilen": True, "column": False, "columns": False, "spalten": False}


def rows_come_before(table: Table, corner: object, side: str, left: int) -> bool | None:
    """None where it may be either. `side` is written beside all rows, and `left` is the corner's column."""
    above = " ".join(str(cell) for cell in (table.groups.cells[left + 1 :] if table.groups else ()) if cell)
    if (rows := _end(side)) is not None:
        return rows
    if (columns := _end(above)) is not None:
        return not columns
    for text in table.sayings:
        if (rows := _in_sentence(text)) is not None:
            return rows
    return in_corner(corner) if isinstance(corner, str) else True


def in_corner(corner: str) -> bool | None:
    """The rows are named first, unless arrows point."""
    for pattern in (r"(\w+)\W{0,2}↓", r"↓\W{0,2}(\w+)")[:: -1 if corner[:1] in "↓→" else 1]:
        if (down := re.search(pattern, corner)) and (rows := _end(down[1])) is not None:
            return rows
    found = [word for word in plain_words(corner).split() if is_just(f"{_FROM}|{_TO}", word)]
    if found[:2] == ["after", "before"] or is_just("to", corner.replace("→", " x").replace(":", " x")):
        return None  # "after X, before Y", or "to" as the heading of either axis
    return not (len(found) > 1 and is_just(_TO, found[0]) and is_just(_FROM, found[1]))


def _end(text: str) -> bool | None:
    """Whether it speaks of what ran before. None if of neither end, or of both."""
    is_from, is_to = has(words.FROM, text), has(words.TO, text)
    return None if is_from == is_to else is_from


def _in_sentence(text: str) -> bool | None:
    """As in "rows = next product", or "from column to row"."""
    found = [word for word in plain_words(text).split() if word in _AXES or _end(word) is not None][-4:]
    if len(found) < 4:
        found = found[-2:] if len(found) > 1 and found[-2] in _AXES else []
    answers = {
        _AXES[axis] == _end(end)
        for pair in zip(found[::2], found[1::2])
        for axis, end in (pair, pair[::-1])
        if axis in _AXES and end not in _AXES
    }
    return answers.pop() if len(answers) == 1 else None
