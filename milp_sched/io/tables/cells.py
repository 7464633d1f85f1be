"""What a cell holds, before anything is known of its column."""

from __future__ import annotations

import datetime
import re
from functools import lru_cache
from typing import Any

from milp_sched.io.moments import hours_of, moment_of, weekdays_of
from milp_sched.io.tables import words
from milp_sched.io.tables.sheet import Unreadable
from milp_sched.io.units import duration_of

VALUES = frozenset(("number", "duration", "date", "hours"))
"""The kinds that no heading has, as a rule. The others are "blank", "mark", "days" and "word"."""
_NUMBER = re.compile(r"[-+−]?[\d.,．'’ \u00a0\u202f]*\d[.,]?([eE][-+]?[0-9]+)?")
_DOUBTS = re.compile(r"[?\"”〃]|''|\.\.\.|…|#{2}")
_TICKS = "✓✔☑●•*+"


def kind_of(cell: Any) -> str:
    if cell is None:
        return "blank"
    if isinstance(cell, str):
        return "number" if cell.isdigit() else _kind_of_text(cell[:200])
    if isinstance(cell, bool):
        return "mark"
    if isinstance(cell, int | float | Unreadable):
        return "duration" if hasattr(cell, "shown") and duration_of(cell) else "number"
    return "date" if isinstance(cell, datetime.date) and cell.year > 1900 else "duration"


@lru_cache(maxsize=20_000)
def _kind_of_text(text: str) -> str:
    if not any(map(str.isdigit, text)):
        return "mark" if is_barred(text) or is_yes(text) else "days" if weekdays_of(text) else "word"
    moment = moment_of(text)
    if moment and moment.dates and (moment.dates[0][0] or not _NUMBER.fullmatch(text)):
        return "hours" if moment.dates[0][0] is None and hours_of(text) else "date"
    if _NUMBER.fullmatch(text):
        return "date" if moment and text.endswith(".") else "number"
    if moment and moment.weekday is not None:
        return "date"
    return "duration" if moment or duration_of(text) else "hours" if hours_of(text) else "word"


def is_no(cell: object) -> bool:
    if isinstance(cell, str):
        return words.is_just(words.NO, cell) and not _DOUBTS.search(cell) and cell not in _TICKS
    return cell is False


def is_yes(cell: object) -> bool:
    return cell is True or cell == 1 or words.is_just(words.YES, cell) or cell in tuple(_TICKS)


def is_barred(cell: object) -> bool:
    """Among numbers, a cross says no."""
    return is_no(cell) or words.is_just("x+", cell)


def shape_of(cell: object) -> str:
    """The pattern of a name: the same for SO-101 and SO-99, and another for "Grand total"."""
    return re.sub(r"[0-9]+", "9", re.sub(r"[^\W\d]+", "a", str(cell)[:100]))
