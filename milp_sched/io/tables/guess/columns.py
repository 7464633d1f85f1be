"""Tests of a single column, by its heading and its cells, that many parts of a guess need.

Nothing here gives a role or asks a question.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from milp_sched.io.tables.cells.kinds import is_just
from milp_sched.io.tables.cells.sheet import fold, is_remark, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.table import SAMPLE, Column, Table
from milp_sched.io.units import Unit, amount_unit, parse_unit, split_unit

HALF = 0.5
"""A column of words refers to another if at least this share of its values stand there."""
GLANCE = 50
"""So many cells are enough where one example settles a matter."""
OF_AMOUNTS = (
    r"order|ordered|total|required|planned|batch|job|net|lineal|weight|in|of|no|number|to|already|so far"
)
"""The words that may stand in the heading of a quantity without changing its meaning."""
_OF_TIMES = (
    r"std|standard|batch|lot|unit|est\w*|planned|production|work|run|running|job|order"
    r"|required|machining|machine|line|op|operation|step|task|process|remaining|total|per|de|in"
)
"""The words that may stand in the heading of a time without changing its meaning."""


def header_labels(table: Table) -> set[str]:
    """Return the cells of a table's header, in the form in which a column has its `labels`."""
    cells = table.header.cells if table.header else []
    return {fold(text_of(cell)) for cell in cells if cell is not None}


def covered(key: Column, labels: set[str]) -> float:
    """Return the share of a column's different values that are among `labels`."""
    return len(key.labels & labels) / max(1, len(key.labels))


def best_key(keys: Iterable[Column], labels: set[str]) -> Column | None:
    """Return the column that refers to these labels. Numbers match by chance, so they must match all."""
    fitting = []
    for key in keys:
        is_measured = key.holds("number") and key.role not in ("job", "family") and _could_head_times(key)
        least = HALF if key.holds("word", "mark", "days") else 1
        if not is_measured and covered(key, labels) >= least:
            fitting.append(key)
    return max(fitting, key=lambda key: covered(key, labels), default=None)


def _could_head_times(column: Column) -> bool:
    """Return whether a heading ends in a number or a letter, as those of machines do, or has a unit."""
    return bool(re.search(r"(?:\d|\b[A-Z])$", column.title)) or column.title != column.heading


def is_index(column: Column) -> bool:
    """Return whether a column only counts the rows, from 0 or from 1."""
    texts = list(filter(None, column.texts))
    return bool(texts) and any(texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1))


def is_step(column: Column) -> bool:
    """Return whether a column numbers the steps of routes, as 10, 20 or "OP 10", "OP 20" do."""
    beside = f"{words.NAMING}|routing|route|process|order"
    if not says_only(f"{words.STEP}|{words.SEQUENCE}", column.heading, beside) or not column.codes:
        return False
    is_numbered = all(
        re.fullmatch(r"[^\W\d]{0,5}[ .-]?\d+([.,]\d+)?", text) for text in column.codes[:SAMPLE]
    )
    return is_numbered and (not column.is_unique or column.holds("number"))


def names_machines(column: Column) -> bool:
    """Return whether a heading says that the cells are machines, as "Work centre" and "Can run on" do."""
    beside = (
        rf"{words.ALLOWED}|{words.NAMING}|assigned|planned|required|on|to|group|type|alt|alternate|backup"
    )
    return (
        column.role == "allowed"
        or says_only(words.MACHINE, column.heading, beside)
        or is_just(r"(?:can|must|may) run(?: on)?|runs? on|only on", column.heading)
    )


def is_harmless(column: Column) -> bool:
    """Return whether a heading is known to change no plan."""
    heading = column.heading
    beside = (
        rf"{words.NAMING}|order|po|sales|unit|net|total|line|short|long|date|on|at|by"
        rf"|internal|special|per|{words.PRODUCT}"
    )
    is_money = says_only(words.MONEY, heading, beside) and not column.holds("word")
    # A "Customer date" may well be a due date.
    may_be_due = (column.holds("date") or column.says("date")) and not column.says(words.BOOKKEEPING)
    is_known = says_only(words.HARMLESS, heading, beside) and not may_be_due
    is_one_site = says_only("plant|site|werk", heading, words.NAMING) and len(column.codes) < 2
    return is_money or is_known or is_one_site or is_remark(heading)


def is_time(column: Column) -> bool:
    """Return whether a heading has words for a time or a rate, and none for a machine or for money."""
    title = column.title
    if is_just(words.MACHINE, title) or column.says(f"{words.MONEY}|penalty"):
        return False
    is_unit = parse_unit(column.heading) is not None and not column.says(words.SETUP)
    has_unit = stated_unit(column) is not None and (not title or says_only(_OF_TIMES, title))
    is_named = says_only(f"{words.TIME}|{words.RATE}|{words.CYCLE}", title, _OF_TIMES)
    is_other_time = column.says(r"\w*(?:rust|warte|liege|liefer|durchlauf)zeit")
    return is_unit or has_unit or (is_named and not is_other_time)


def stated_unit(column: Column) -> Unit | None:
    """Return the unit of time, or the rate, that a heading states."""
    return split_unit(column.heading)[1]


def amount_of(column: Column) -> Unit:
    """Return what a quantity counts, as its heading says: "Qty (kg)", "Qty in kg" or "Ordered kg"."""
    if stated := re.search(r"[(\[]([^()\[\]]+)[)\]]|\bin (\w+)$", column.heading):
        text = stated[1] or stated[2]
    else:
        text = words.without(f"{OF_AMOUNTS}|{words.OPEN}|{words.MADE}|{words.LOT}|size", column.heading)
    no_measures = f"{words.PLAINLY_QUANTITY}|amount|count|{words.OPEN}|{words.MADE}|{words.LOT}"
    return amount_unit("" if is_just(rf"(?:\w+ )?(?:{no_measures})", text) else text)
