"""Decides whether a short table counts shared resources, such as operators, and which columns use them.

"Resource" is also a word for a machine, and a column of numbers under a machine's name has its times. So such
a table is one of shared resources only if the jobs have other machines. If they have not, but have their
times elsewhere, the user is asked.
"""

from __future__ import annotations

from collections.abc import Sequence

from milp_sched.io.tables.cells.sheet import Names, fold, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import is_harmless, is_time, names_machines, stated_unit
from milp_sched.io.tables.guess.inquiry import Inquiry
from milp_sched.io.tables.guess.machines import has_only_ticks, is_one_series
from milp_sched.io.tables.mapping import OPEN
from milp_sched.io.tables.table import Column, Table, columns_of


def resources_kind(table: Table, keys: Sequence[Column], inquiry: Inquiry) -> str:
    """Return "resources", `OPEN` if the table may rather be one of machines, or "" if it is no such table.

    `keys` are the columns of the jobs and products.
    """
    names, *others = table.columns
    counts = [column for column in others if not is_harmless(column)]
    is_of_machines = names_machines(names) and not names.says("resources?|equipment")
    if is_of_machines or not names.holds("word") or len(counts) != 1 or not counts[0].holds("number"):
        return ""
    needs = [key for key in keys if fold(key.title) in names.labels and _could_be_needs(key)]
    if not needs:
        return ""
    machines = _machines_of_jobs(keys, inquiry)
    if machines and machines.isdisjoint(names.labels) and _is_count(counts[0]):
        return "resources"
    return OPEN if any(map(is_time, keys)) and not all(map(has_only_ticks, needs)) else ""


def assign_resources(keys: Sequence[Column], inquiry: Inquiry) -> None:
    """Give their roles to the columns of tables of resources, and to the `keys` that are headed by one."""
    for table in inquiry.of_kind("resources"):
        inquiry.obey(table)
        if inquiry.is_ours:
            continue
        free = table.having("")
        counts = [column for column in free if column.holds("number") and _is_count(column)]
        if len(counts) == 1 and not table.first("units"):
            counts[0].role = "units"
        has_names = table.first("resource") or any(fold(column.heading) == "resource" for column in free)
        if not has_names and table.columns[0] in free and table.columns[0].holds("word"):
            table.columns[0].role = "resource"
    headed = [column for column in columns_of(inquiry.of_kind("resources")) if _names_resources(column)]
    resources = [code for column in headed for code in column.codes]
    if inquiry.is_ours or not resources:
        return
    known = Names(resources)
    machines = _machines_of_jobs(keys, inquiry)
    for key in keys:
        index = known.find(key.title)
        if index is None or key.name:
            continue
        is_plain = not key.role and _could_be_needs(key) and machines and fold(key.title) not in machines
        if is_plain or key.role == "uses":
            key.role = "uses"
            key.name = resources[index]


def _names_resources(column: Column) -> bool:
    return (column.role or fold(column.heading)) == "resource"


def _is_count(column: Column) -> bool:
    is_headed = words.says_only(f"{words.COUNT}|available|verfugbar", column.heading, "of|max|total")
    return is_headed and all(number % 1 == 0 for number in column.numbers)


def _could_be_needs(column: Column) -> bool:
    """Return whether a column has ticks or whole numbers, under no unit and no name such as "Line 1"."""
    is_counted = column.holds("number") and all(number % 1 == 0 for number in column.numbers)
    is_machine = stated_unit(column) is not None or is_one_series([column.title])
    return (is_counted or column.has_only_marks) and not is_machine


def _machines_of_jobs(keys: Sequence[Column], inquiry: Inquiry) -> set[str]:
    """Return the machines that are given, that a column lists, or that head a series of columns."""
    names = [*inquiry.listed, *(inquiry.options.machine_names or ())]
    names += [key.title for key in keys if key.is_numeric and is_one_series([key.title])]
    for key in keys:
        if names_machines(key) and key.holds("word"):
            names += [name for code in key.codes for name in split_names(code).at_slashes]
    return set(map(fold, names))
