"""What a cell holds, before anything is known of its column."""

from __future__ import annotations

import datetime
import re
from functools import cache, lru_cache
from typing import Any

from milp_sched.io.moments import hours_of, moment_of, weekdays_of
from milp_sched.io.tables.cells.sheet import Sheet, Unreadable
from milp_sched.io.units import duration_of, plain_words

VALUES = frozenset(("number", "duration", "date", "hours"))
"""The kinds that no heading has, as a rule. The others are "blank", "mark", "days" and "word"."""
_NUMBER = re.compile(r"[-+−]?[\d.,．'’ \u00a0\u202f]*\d[.,]?([eE][-+]?[0-9]+)?( ?%)?")
_DOUBTS = re.compile(r"[?\"”〃]|''|\.\.\.|…|#{2}")
_TICKS = tuple("✓✔☑●•*+")
_NO = (
    r"|no|n|n a|na|nan|none|null|nil|not .*|no .*|cannot.*|can t.*|never|barred|blocked|off|false"
    r"|nein|frei|k a|n v|falsch|non|faux|nie|closed"
)
_YES = r"x|y|yes|ja|oui|si|tak|ok|true|wahr|vrai|1|on"
_ALL = r"(?:any|all|alle|both|every|either|other|others|default|else|whole|plant|site)(?: \w+){0,2}"


@cache
def whole_words(pattern: str) -> re.Pattern[str]:
    """Compile a pattern for `plain_words`, so that it matches no part of a word."""
    return re.compile(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])")


def has(pattern: str, text: object) -> bool:
    """Return whether the pattern is among the words of a text."""
    return isinstance(text, str) and bool(whole_words(pattern).search(plain_words(text[:300])))


def is_just(pattern: str, text: object) -> bool:
    """Return whether the pattern is all that a text says."""
    return isinstance(text, str) and bool(whole_words(pattern).fullmatch(plain_words(text[:300])))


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
        return is_just(_NO, cell) and not _DOUBTS.search(cell) and cell not in _TICKS
    return cell is False


def is_yes(cell: object) -> bool:
    return cell is True or cell == 1 or is_just(_YES, cell) or cell in _TICKS


def is_barred(cell: object) -> bool:
    """Among numbers, a cross says no."""
    return is_no(cell) or is_just("x+", cell)


def shape_of(cell: object) -> str:
    """The pattern of a name: the same for SO-101 and SO-99, and another for "Grand total"."""
    return re.sub(r"[0-9]+", "9", re.sub(r"[^\W\d]+", "a", str(cell)[:100]))


def is_all(cell: object) -> bool:
    """Return whether a cell says "all", "any other" or the like, in place of a name."""
    return cell == "*" or is_just(_ALL, cell)


def is_whole_day(cell: object) -> bool:
    return is_just(r"24 ?(?:h|hrs|hours|7)?|all day|continuous|whole day|ganztags", cell)


def number_in(sheet: Sheet, cell: object) -> float | None:
    """Return a cell's number, whatever its unit, or None if it has none."""
    if type(cell) not in (int, float) and (duration := duration_of(cell)):
        return duration[0]
    try:
        value = sheet.convert("number", cell)
    except ValueError:
        return None
    return value if isinstance(value, int | float) and abs(value) < 1e300 else None


def is_ticked(cell: object) -> bool:
    """Return whether a cell holds anything but a blank, a no or a zero."""
    return cell not in (None, 0, "0") and not is_no(cell)


def number_within(text: str) -> float | None:
    """Return the 10 of "0010" or "OP 10", or None if a text has no one number."""
    found = re.fullmatch(r"\D*([0-9]{1,12}(?:[.,][0-9]+)?)\D*", text)
    return float(found[1].replace(",", ".")) if found else None
