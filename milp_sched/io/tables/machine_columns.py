"""Which of the jobs' remaining columns are machines."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from statistics import fmean, median

from milp_sched.errors import suggest
from milp_sched.io.tables import words
from milp_sched.io.tables.cells import kind_of
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.layout import PREFIXED
from milp_sched.io.tables.roles import is_index, is_numbered, looks_like_machine
from milp_sched.io.tables.rows import number_in
from milp_sched.io.tables.sheet import Names
from milp_sched.io.tables.table import Column
from milp_sched.io.units import plain_words, split_unit

UNLIKE = 6
"""A column whose numbers are so many times smaller or larger than the machines' is doubted."""
SAMPLE = 200


def machine_name(column: Column, listed: Sequence[str] = ()) -> str:
    prefix = PREFIXED.fullmatch(column.heading)
    heading = prefix[2] if prefix and prefix[1].casefold() == "processing" else column.heading
    name, unit = split_unit(heading)
    if unit or (words.has(words.RATE + "|" + words.CYCLE, name) and not is_named_for_speed(column)):
        name = words.without(f"{words.TIME}|{words.RATE}|{words.CYCLE}|run", name or heading)
    if name.isdigit() and words.is_just(words.MACHINE, column.group):
        name = f"{column.group} {name}"
    known = Names(listed)
    index = known.find(heading) if known.find(heading) is not None else known.find_loosely(name)
    return name if index is None else listed[index]


def is_named_for_speed(column: Column) -> bool:
    """As "High speed" is beside "Long bed": no other machine's heading speaks of a rate."""
    others = [
        c for c in (column.table.columns if column.table else ()) if c is not column and c.role == "machine"
    ]
    is_plain = bool(others) and not any(c.unit or c.says(words.RATE + "|" + words.CYCLE) for c in others)
    return is_plain and not re.search(r"\d", column.name)


def find_machines(
    columns: Sequence[Column], listed: Sequence[str], has_due: bool, context: Context, has_rates: bool
) -> None:
    """Give a role to each column of one table that has none. `listed` are the machines, if they are known.

    With `has_rates`, another table may have the times.
    """
    rest = [column for column in columns if not column.role]
    sure = [column for column in columns if column.role == "machine"]
    if not listed and not any(PREFIXED.fullmatch(column.heading) for column in sure):
        sure += _alike(rest)
    for column in sure:
        column.role = "machine"
    rest = [column for column in rest if not column.role and not _is_information(column, has_due, context)]
    for column in rest:
        others = [other for other in (*sure, *rest) if other is not column and other.role != "info"]
        if _is_derived(column, others, bool(sure)):
            column.role = "ignore"
    rest = [column for column in rest if not column.role]
    has_time = any(column.role == "time" for column in columns)
    if has_rates and not sure and any(column.role == "quantity" for column in columns):
        return
    are_named = listed or context.options.machines or any(column.role == "allowed" for column in columns)
    is_alone = len(rest) == 1 and not has_time and all(map(only_ticks, sure))
    if is_alone and (rest[0].says(words.TIME) or (rest[0].unit if sure else are_named)):
        rest[0].role = "time"
    for column in (column for column in rest if not column.role):
        is_lone = len(rest) == 1 and not sure and any(other.role == "quantity" for other in columns)
        others = sure or [other for other in rest if other is not column]
        if doubt := _doubt(column, others, listed, bool(sure), has_time or is_lone):
            hints = {"due": words.DUE + "|d j", "release": f"{words.RELEASE}|{words.START}|r j"}
            keys = [key for key, pattern in hints.items() if column.says(pattern)]
            context.refuse(column, doubt, *keys, *["machine"] * (not listed), "info")
        column.role = "info" if doubt else "machine"


def refuse_setups_by_machine(columns: Sequence[Column], context: Context) -> None:
    """A job's own setup time holds on every machine, so it must not be one machine's."""
    names = [f" {plain_words(f'{c.group} {c.name}')} " for c in columns if c.role == "machine"]
    for column in columns:
        rest = words.without(f"{words.SETUP}|{words.TIME}", f"{column.group} {column.name}".strip())
        named = [name for name in names if f" {plain_words(rest)} " in name]
        if column.role == "setup" and len(named) == 1 < len(names) and not context.chosen_key(column):
            advice = "put these times in a table with the columns machine, from, to and time, or"
            context.refuse(column, f"is the setup of one machine; {advice}", "info")
            column.role = "ignore"


def only_ticks(column: Column) -> bool:
    return all(cell in (None, 0, 1, "0", "1") or kind_of(cell) == "mark" for cell in column.cells)


def _stem(column: Column) -> str:
    return re.sub(r" ?(\d+|\b[a-z])$", "", plain_words(column.name))


def _alike(columns: Sequence[Column]) -> list[Column]:
    """Those headed as machines are, or as one another."""
    stems = Counter(_stem(column) for column in columns if _stem(column) != plain_words(column.name))
    return [
        column
        for column in columns
        if not words.has(words.TOTAL, column.heading)
        and not words.is_just("week|wk|kw|day|month|year|q|unnamed|level|notes?|comments?", _stem(column))
        and (looks_like_machine(column) or stems[_stem(column)] > 1 or words.has(words.MACHINE, column.group))
        and not words.has("efficiency|oee|operators|cost|item|order", column.heading)
    ]


def _is_information(column: Column, has_due: bool, context: Context) -> bool:
    if has_due and words.is_just("weights?|w", column.heading) and column.holds("number"):
        context.refuse(
            column, f"{column.heading!r} may or may not weigh a job's lateness", "late_cost", "info"
        )
    elif words.is_just(rf"(?:{words.START}|{words.END})(?: time)?", column.name) and column.kinds:
        context.refuse(column, f"{column.heading!r} may be a rule or an old plan", "release", "due", "info")
    elif words.has(words.TOTAL, column.heading) or (
        words.is_just(words.AVERAGE, column.name) and not words.is_just("max", column.name)
    ):
        column.role = "ignore"
        return True
    elif not (
        (column.says(words.INFORMATION) and not is_numbered(column))
        or "%" in column.heading
        or column.holds("word", "days", "hours")
    ):
        is_flag = column.kinds and set(column.kinds) == {"mark"} and not column.says(words.MACHINE)
        if not is_flag and not (is_index(column) and len(column.spots) > 3):
            return False
    column.role = "info"
    return True


def _numbers(column: Column) -> list[float | None]:
    return [number_in(column.sheet, cell) for cell in column.cells[:SAMPLE]]


def _is_derived(column: Column, others: Sequence[Column], are_sure: bool) -> bool:
    """Whether it is the sum, the mean or the like of the others in each row."""
    rows = [[number for number in row if number] or [0] for row in zip(*map(_numbers, others))]
    measures: list[Callable[[list[float]], float]] = []
    if len(others) > 1 and sum(len(set(row)) > 1 for row in rows) > 2:
        measures = [sum, fmean, *[lambda row: max(row) - min(row)] * are_sure]
    if others and words.is_just(words.AVERAGE, column.name):
        measures.append(max)
    pairs = list(zip(_numbers(column), rows))
    return any(
        all(math.isclose(abs(value or 0), measure(row), rel_tol=1e-3) for value, row in pairs)
        for measure in measures
    )


def _doubt(
    column: Column, others: Sequence[Column], listed: Sequence[str], are_sure: bool, has_time: bool
) -> str:
    if listed and are_sure:
        return (
            f"{column.heading!r} is no key, nor among the machines "
            f"({suggest(column.name, listed).rstrip('?')})"
        )
    sizes = [median(numbers) for other in others if (numbers := list(filter(None, _numbers(other))))]
    own = list(filter(None, _numbers(column)))
    is_unlike = own and sizes and not min(sizes) / UNLIKE < median(own) < max(sizes) * UNLIKE
    is_counted = are_sure and re.search(r"[^siua]s$", plain_words(column.name)) and column.unit is None
    lacks_unit = column.unit is None and others and all(other.unit for other in others)
    is_counted = is_counted or column.says(words.INFORMATION) or (are_sure and column.says(words.AVERAGE))
    is_prefixed = any(PREFIXED.fullmatch(other.heading) for other in others)
    is_odd = are_sure and len(others) > 1 and len(set(map(_stem, others))) == 1 and len(_stem(others[0])) > 3
    if (
        is_unlike
        or is_counted
        or lacks_unit
        or is_prefixed
        or (has_time and not are_sure)
        or (is_odd and _is_apart(column, others))
    ):
        return f"{column.heading!r} may or may not be a machine"
    return ""


def _is_apart(column: Column, machines: Sequence[Column]) -> bool:
    """A machine that is named unlike the others is expected after them, and next to them."""
    return column.top[1] < min(other.top[1] for other in machines)
