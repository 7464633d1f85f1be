"""Decides which numbers in a table of machines limit the jobs that each can take, such as a greatest width.

A limit refers to a column of the jobs or products. It is plain if its heading is that column's with "max" or
"min", and names a dimension. Other numbers, such as a "Capacity (L)", are offered as limits in a question.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from milp_sched.errors import Fault, InputError, suggest
from milp_sched.io.tables.cells.sheet import fold
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import is_harmless, stated_unit
from milp_sched.io.tables.guess.inquiry import Choice
from milp_sched.io.tables.mapping import LIMITS
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import plain_words

MOST_OFFERED = 4
"""A question offers so many columns as the one that is limited."""
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def assign_limits(table: Table, keys: Sequence[Column]) -> None:
    """Find the plain limits in a table of machines, and keep the `keys` that any limit refers to."""
    sizes = [key for key in keys if key.role in ("", "info") and key.holds("number")]
    for column in table.having(""):
        role, dimension = _limit_in(column)
        same = [size for size in sizes if _subject(size) == dimension and _unit(size) == _unit(column)]
        if role and column.holds("number") and len(same) == 1 and column.says(words.DIMENSION):
            column.role = role
            column.name = same[0].heading
    for column in table.having(*LIMITS):
        size = _limited(column, keys)
        column.name = size.heading
        if size.role in ("", "ignore"):
            size.role = "info"


def limit_choices(column: Column, keys: Sequence[Column]) -> list[Choice]:
    """Return the answers by which a column limits one of the `keys`. Those in its own unit come first."""
    if not column.holds("number") or stated_unit(column):
        return []
    sizes = [
        key
        for key in keys
        if key.role in ("", "quantity") and key.holds("number") and not (is_harmless(key) or stated_unit(key))
    ]
    sizes = [size for size in sizes if _are_comparable(size, column)]
    sizes.sort(key=lambda size: _unit(size) != _unit(column))
    role = _limit_in(column)[0] or "at_most"
    extreme = "greatest" if role == "at_most" else "least"
    return [
        (f"The {extreme} {size.heading!r} that it can take", f"{role}:{size.heading}")
        for size in sizes[:MOST_OFFERED]
    ]


def _limited(limit: Column, keys: Sequence[Column]) -> Column:
    """Return the column that a limit refers to, or refuse the limit."""
    size = next((key for key in keys if fold(key.heading) == fold(limit.name)), None)
    if size is None:
        hint = suggest(limit.name, [key.heading for key in keys])
        message = f"a limit needs a column of the jobs, as in {limit.role}:HEADING; {hint}"
        raise InputError(Fault(message, place=limit.place))
    if not _are_comparable(size, limit):
        message = f"is in another unit than {size.heading!r}; convert one of them in the file"
        raise InputError(Fault(message, place=limit.place))
    return size


def _limit_in(column: Column) -> tuple[str, str]:
    """Return the role that a heading such as "Max width (cm)" suggests, or "", and its other words."""
    subject = _subject(column).split()
    for role, marks in (("at_most", {"max", "maximum", "maximale"}), ("at_least", {"min", "minimum"})):
        if marks.intersection(subject):
            return role, " ".join(word for word in subject if word not in marks)
    return "", ""


def _subject(column: Column) -> str:
    return plain_words(_BRACKETS.sub(" ", column.heading))


def _unit(column: Column) -> str:
    """Return the unit in a heading's brackets or at its end, or ""."""
    if bracket := _BRACKETS.search(column.heading):
        return plain_words(bracket[1])
    last = plain_words(column.heading).rpartition(" ")[2]
    return last if re.fullmatch("mm|cm|m|km|in|inch|ft|g|kg|t|lb|ml|l|hl|m3", last) else ""


def _are_comparable(one: Column, other: Column) -> bool:
    """Return whether two headings do not state different units."""
    return len({_unit(one), _unit(other)} - {""}) < 2
