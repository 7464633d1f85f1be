"""Decides the kind of each table but that of the jobs.

A sheet that we wrote is known by its title. Any other table is known by its shape (a matrix, a calendar) or
by having the values of the jobs' columns, and by its title only where those cannot tell. A table of no known
kind is asked about, unless it can change no plan.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has
from milp_sched.io.tables.cells.sheet import Line, Sheet, fold, is_remark, near, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.blocks import find_tables, is_job_heading, is_order_heading, whole_table
from milp_sched.io.tables.guess.calendar_kinds import calendar_kind, could_be_the_week
from milp_sched.io.tables.guess.changeovers import changeover_labels, is_matrix
from milp_sched.io.tables.guess.columns import (
    HALF,
    best_key,
    covered,
    header_labels,
    is_harmless,
    names_machines,
)
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.orders import is_plan
from milp_sched.io.tables.guess.products import link_products
from milp_sched.io.tables.guess.resources import resources_kind
from milp_sched.io.tables.layout import own_tables, table_named
from milp_sched.io.tables.mapping import OPEN
from milp_sched.io.tables.table import Column, Table, columns_of

MOST_CELLS_SHOWN = 5
"""A question about a table shows so many cells of its first rows."""
_EVERYDAY_TITLES = ("setup", "breaks", "resources", "settings", "capacity")
"""We give sheets these titles, but a planner's sheet of such a title may hold anything."""


def add_tables(inquiry: Inquiry, sheets: Mapping[str, Sheet]) -> list[tuple[Sheet, Line]]:
    """Add the tables on the sheets to the inquiry, and return the lines that belong to none."""
    tables: list[Table] = []
    strays: list[tuple[Sheet, Line]] = []
    saved = inquiry.saved.tables if inquiry.saved else ()
    chosen = set(map(fold, [*inquiry.options.tables, *saved]))
    for title, sheet in sheets.items():
        if (title.startswith("#") or is_remark(title)) and fold(title) not in chosen:
            inquiry.account.leave(sheet.place(), "remarks")
        elif table_named(title) == "settings" and _is_one_list_of_settings(sheet):
            tables.append(Table(sheet, title, None, sheet.lines, name=title, kind="settings"))
        elif kind := _kind_by_title(title, sheet, inquiry):
            if sheet.lines:
                tables.append(whole_table(sheet, title))
                tables[-1].kind = kind
        else:
            found, lines = find_tables(sheet, title)
            tables += found
            strays += [(sheet, line) for line in lines]
    inquiry.tables += tables
    inquiry.recall([table for table in tables if table.kind != "settings"])
    return strays


def _is_one_list_of_settings(sheet: Sheet) -> bool:
    """Return whether a sheet has one of our own settings, or else no more than one table."""
    labels = {fold(line.cells[line.left]) for line in sheet.lines}
    if labels & {"format", "problem", "machines", "families"}:
        return True
    tables, _ = find_tables(sheet, "")
    return len(tables) < 2


def _kind_by_title(title: str, sheet: Sheet, inquiry: Inquiry) -> str:
    """Return the kind of a sheet whose title is enough to tell it, and "" for any other."""
    kind = table_named(title)
    if kind is None or kind == "jobs":
        return ""
    second_heading = fold(sheet.lines[0].at(1)) if sheet.lines else ""
    is_capacity_by_day = kind == "capacity" and second_heading in ("day_1", "1")
    return kind if inquiry.is_ours or kind not in _EVERYDAY_TITLES or is_capacity_by_day else ""


def sort_tables(inquiry: Inquiry) -> None:
    """Give each table its kind where there is evidence, once the jobs are known."""
    for table in inquiry.of_kind(""):
        table.kind = _kind_by_shape(table)
    weeks = [table for table in inquiry.of_kind("") if could_be_the_week(table)]
    if len(weeks) == 1 and not inquiry.of_kind("shifts"):
        weeks[0].kind = "shifts"

    # A table of products may refer to another one, and is then moved behind that.
    keys = columns_of(inquiry.of_kind("jobs")[:1])
    waiting = [table for table in inquiry.tables if table.kind in ("", "products")]
    while linked := [table for table in waiting if link_products(table, keys, inquiry)]:
        for table in linked:
            waiting.remove(table)
            inquiry.tables.remove(table)
            inquiry.tables.append(table)
            keys += table.having("")
            keys += [column for column in table.columns if column.role not in ("", "key")]

    for table in waiting:
        if table.kind == "products":
            message = "has no column with the values of one of the jobs' columns"
            raise InputError(Fault(message, place=table.place))
        table.kind = _kind_by_values(table, keys, inquiry)


def _kind_by_shape(table: Table) -> str:
    """Return the kind that a table shows by itself, or "" if it shows none."""
    title = table_named(table.title) if table.is_alone else None
    labels = header_labels(table)
    has_jobs = any(map(is_job_heading, labels))
    if is_plan(table) and has_jobs:
        return "ignore"
    if title == "breaks" and {"from", "to"} <= labels and ("every" in labels or not calendar_kind(table)):
        return "breaks"
    if title == "resources" and {"resource", "units"} <= labels:
        return "resources"
    if kind := calendar_kind(table):
        return "" if kind == OPEN else kind
    says_setup = words.any_has(words.SETUP, labels) or table.says(words.SETUP)
    if is_matrix(table) or (changeover_labels(table) and says_setup and not has_jobs):
        is_of_no_times = has(words.NOT_TIME, table.caption) and not has(words.TIME, table.caption)
        return "ignore" if is_of_no_times else "setup"
    return ""


def _kind_by_values(table: Table, keys: Sequence[Column], inquiry: Inquiry) -> str:
    """Return the kind that a table's values show, together with those of the `keys`, or else ""."""
    first = table.columns[0]
    dated = [column for column in table.columns if column.holds("date")]
    has_spans = len(dated) > 1 or any(column.says(words.END) for column in table.columns)
    if calendar_kind(table) and (has_spans or not first.is_unique):
        return ""
    labels = changeover_labels(table)
    if labels and (best_key(keys, labels) or table.says(words.SETUP)):
        return "setup"
    if kind := resources_kind(table, keys, inquiry):
        return "" if kind == OPEN else kind
    is_headed = any(names_machines(column) and column.is_unique for column in table.columns[:2])
    has_orders = any(is_order_heading(column.heading) for column in table.columns)
    is_referred_to = first.is_unique and any(
        names_machines(key) and covered(key, first.labels) >= HALF for key in keys
    )
    return "machines" if (is_headed and not has_orders) or is_referred_to else ""


def ask_about_other_tables(inquiry: Inquiry) -> None:
    """Ask what each table of no known kind is, or leave it out if it can change no plan."""
    worded = [column for column in columns_of(inquiry.of_kind("jobs", "machines")) if column.holds("word")]
    names = {label for column in worded for label in column.labels}
    used = [table for table in inquiry.tables if table.kind]
    names |= {fold(column.name) for column in columns_of(used, "machine")}
    for table in inquiry.of_kind(""):
        if _was_passed_over(table, inquiry) or not _could_matter(table, names):
            table.kind = "ignore"
        else:
            _ask_for_kind(table, inquiry)


def _was_passed_over(table: Table, inquiry: Inquiry) -> bool:
    """Return whether a table has orders, while an option has chosen another as the table of jobs."""
    has_orders = any(is_job_heading(column.heading) for column in table.columns)
    return has_orders and any(map(inquiry.is_given, inquiry.of_kind("jobs"))) and not inquiry.saved


def _could_matter(table: Table, names: set[str]) -> bool:
    """Return whether a table has a telling title, values other than text, or one of the plan's `names`."""
    title = table.caption
    if words.says_only(words.HARMLESS, title):
        return False
    is_misspelt = near(fold(title), ("settings", *own_tables())) is not None
    is_telling = has(f"{words.SETUP}|{words.SHIFTS}|{words.STOPS}|{words.RATE}", title)
    has_values = any(
        column.kinds and not column.holds("word") and not is_harmless(column) for column in table.columns
    )
    has_names = any(column.labels & names for column in table.columns)
    return is_misspelt or is_telling or has_values or has_names


def _ask_for_kind(table: Table, inquiry: Inquiry) -> None:
    answers = []
    if calendar_kind(table) or any(column.holds("date", "days", "hours") for column in table.columns[:1]):
        choices = [
            ("Times when no work is done", "downtime"),
            ("Extra working hours", "overtime"),
            ("The working hours", "shifts"),
            ("The hours in which setups can be done", "setters"),
        ]
    else:
        jobs = [*inquiry.of_kind("jobs"), table]
        answers.append(inquiry.table_answer("More orders to plan", dict.fromkeys(jobs, "jobs")))
        choices = [
            ("Times, rates or routes of products", "products"),
            ("The machines", "machines"),
            ("How many there are of each shared resource, such as operators", "resources"),
            ("Changeover times", "setup"),
            ("Settings, with a name and a value", "settings"),
        ]
    choices.append(("Ignore it; no other kind of table is supported", "ignore"))
    answers += [inquiry.table_answer(label, {table: kind}) for label, kind in choices]
    rows = [
        " | ".join(text_of(line.cells[at]) for at in line.filled[:MOST_CELLS_SHOWN])
        for line in table.lines[:2]
    ]
    table.kind = OPEN
    inquiry.ask(table, f"What is the table {table.name!r}, which begins {shown(rows)}?", answers)
