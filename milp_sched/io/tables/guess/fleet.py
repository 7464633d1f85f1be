"""Gives their roles to the columns of a table of machines: names, work centres, counts, speeds and states.

The evidence is the heading, with cells that fit it. A work centre, and what a machine is set up for, are also
known by having the values of a column of the jobs or products. Those columns are called `keys` here.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from milp_sched.io.tables.cells.kinds import is_just, is_no
from milp_sched.io.tables.cells.sheet import fold
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.codes import settle_codes
from milp_sched.io.tables.guess.columns import best_key, covered, is_time, names_machines, stated_unit
from milp_sched.io.tables.guess.doubts import settle_aside
from milp_sched.io.tables.guess.inquiry import Choices, Inquiry
from milp_sched.io.tables.guess.limits import assign_limits, limit_choices
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.mapping import WORK
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import plain_words
from milp_sched.problems.format import LISTS_BY_MACHINE

MOST_ALIKE = 6
"""A greater "capacity" is rather one in hours or kilograms than a number of machines."""


def assign_fleet(table: Table, keys: Sequence[Column], inquiry: Inquiry) -> None:
    """Give each column of a table of machines its role, or ask for it."""
    inquiry.obey(table)
    headed = [
        column
        for column in table.having("")
        if names_machines(column) and (column.holds("word") or column is table.columns[0])
    ]
    if not table.first("machine"):
        unique = [column for column in headed if column.is_unique]
        single = [column for column in unique if not column.says("work ?cent(?:er|re)|group|type")]
        (single or unique or table.columns)[0].role = "machine"
    for column in table.having(""):
        column.role = "group" if _is_group(column, keys) else _role_by_words(column, keys)
        is_second_name = column in headed or (says_only("name|id", column.heading) and column.is_unique)
        if is_second_name and not column.role:
            column.role = "ignore"
    for column in table.having("initial_family"):
        column.name = column.name or _attribute_of(column, keys)
    for column in table.having("status"):
        settle_codes(column, inquiry)
    assign_limits(table, keys)
    for column in table.having(""):
        settle_aside(column, inquiry, [*_choices(column), *limit_choices(column, keys)])


def _is_group(column: Column, keys: Sequence[Column]) -> bool:
    """Return whether a column is the first to have names that the jobs ask for and no machine has."""
    if not column.holds("word") or column.table.first("group"):
        return False
    machines = column.table.having("machine")[0].labels
    return any(covered(key, column.labels - machines) > 0 for key in keys if key.role == "allowed")


def _attribute_of(column: Column, keys: Sequence[Column]) -> str:
    """Return the heading of the key whose values a column such as "Current colour" has, or ""."""
    worded = [key for key in keys if key.holds("word")]
    mentioned = [key for key in worded if column.says(re.escape(plain_words(key.title)) or "-")]
    if mentioned:
        return min(mentioned, key=lambda key: key.role == "key").heading
    key = best_key(worded, {label for label in column.labels if not is_no(label)})
    return key.heading if key else ""


def _role_by_words(column: Column, keys: Sequence[Column]) -> str:
    title = column.title
    if fold(title) in LISTS_BY_MACHINE:
        return fold(title)
    has_moments = column.holds("date", "duration", "days") and not column.says("hours|time|to")
    if column.says(words.READY) and has_moments:
        is_an_end = column.says("until") and not column.says("busy")
        return "" if is_an_end else "ready"
    if says_only(words.STATUS, title, f"{words.MACHINE}|current"):
        return "status"
    if column.has_only_marks and says_only(f"{words.APPLIES}|available|in use", title):
        return "keep"
    is_no_family = column.holds("date") or column.says("service|job|order|load|operator")
    if column.says(words.CURRENT) and not is_no_family:
        return "initial_family" if not column.is_numeric or best_key(keys, column.labels) else ""
    is_money = column.says(f"{words.MONEY}|hourly") or any(sign in column.heading for sign in "€$£")
    return _role_of_numbers(column, keys) if column.is_numeric and not is_money else ""


def _role_of_numbers(column: Column, keys: Sequence[Column]) -> str:
    title = column.title
    unit = stated_unit(column)
    if says_only(words.SETUP, title, words.TIME):
        return "changeover"
    if says_only(words.EFFICIENCY, title):
        return "efficiency"
    of_speeds = f"{words.MACHINE}|run|std|standard|production|nominal"
    has_rate = unit is not None and unit.kind != "time" and is_time(column)
    if has_rate or says_only("speed|rate|output|throughput", title, of_speeds):
        return "time"
    return "count" if unit is None and _counts_machines(column, keys) else ""


def _counts_machines(column: Column, keys: Sequence[Column]) -> bool:
    """Return whether a column says how many like machines there are. A "Machine no" only names one."""
    counts = f"{words.COUNT}|machines|stations|lines|how many"
    is_headed = says_only(counts, column.title, f"{words.MACHINE}|of|production|available")
    is_name = is_just(rf"(?:(?:{words.MACHINE}) )?(?:no|number)", column.title)
    if not is_headed or is_name or any(number % 1 != 0 for number in column.numbers):
        return False
    if not column.says("capacity|kapazitat"):
        return True
    roles = {key.role for key in keys}
    may_be_a_speed = "quantity" in roles and roles.isdisjoint(WORK)
    return max(column.numbers, default=0) <= MOST_ALIKE and not may_be_a_speed


def _choices(column: Column) -> Choices:
    """Return what a column with such cells could say of a machine."""
    ready = ("When it is first free", "ready")
    if column.is_numeric:
        return [
            ("How many such machines there are", "count"),
            ("Its speed", "time"),
            ("Its efficiency", "efficiency"),
            ("Its changeover time", "changeover"),
            ready,
            ("Its cost for a unit of time", "machine_cost"),
        ]
    if column.holds("date"):
        return [ready]
    if column.holds("mark"):
        return [("Use only the machines that say yes", "keep"), ("Those that say yes are out of use", "skip")]
    return [
        ("What it is set up for at the start", "initial_family"),
        ("Its work centre", "group"),
        ("Whether it is in use", "status"),
    ]
