"""Runs the parts of a guess in their order."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.sheet import Sheet, fold
from milp_sched.io.tables.guess import changeovers, clock, columns, doubts, machines, survey, words, work
from milp_sched.io.tables.guess.blocks import whole_table
from milp_sched.io.tables.guess.calendars import assign_calendars
from milp_sched.io.tables.guess.inquiry import CHANGES_NOTHING, Inquiry
from milp_sched.io.tables.guess.settings import gather_settings
from milp_sched.io.tables.layout import (
    own_tables,
    possible_job_keys,
    record_keys,
    stated_problem,
    table_named,
)
from milp_sched.io.tables.mapping import MATRICES, OPEN, REPEATS, WORK, TableMapping
from milp_sched.io.tables.table import Column, Table, column_named
from milp_sched.io.tables.times import TIMED_ROLES, settings_of
from milp_sched.problems.schema import Instance

COSTS = ("late_cost", "waiting_cost", "handling_cost", "machine_cost")


def guess(
    inquiry: Inquiry,
    sheets: Mapping[str, Sheet],
    setups: Sheet | None = None,
    orders: Mapping[str, Sheet] | None = None,
    known: Instance | None = None,
) -> TableMapping:
    """Return the meanings of the tables on the sheets. The inquiry has those tables then, and the questions.

    Args:
        inquiry: A new one.
        sheets: The file's sheets by their titles.
        setups: A table of changeovers that takes the place of the file's own.
        orders: The sheets of another file, with more jobs.
        known: An instance that the tables add to. With it there need be no jobs.
    """
    marked = (
        line
        for title, sheet in sheets.items()
        if table_named(title) == "settings"
        for line in sheet.lines[:30]
    )
    inquiry.is_ours = any(fold(line.cells[line.left]) == "format" for line in marked)
    strays = survey.add_tables(inquiry, sheets)
    if sheets or known is None:
        survey.choose_jobs(inquiry, inquiry.tables)
    if orders:
        count = len(inquiry.tables)
        strays += survey.add_tables(inquiry, orders)
        survey.choose_jobs(inquiry, inquiry.tables[count:])
    gather_settings(inquiry, strays)
    _take_settings(inquiry, known)
    for table in inquiry.of_kind("jobs"):
        survey.name_jobs(inquiry, table)
    is_known = not inquiry.of_kind(OPEN)
    if is_known and inquiry.of_kind("jobs"):
        survey.sort_tables(inquiry)
    _choose_changeovers(inquiry, setups)
    if is_known:
        _guess_columns(inquiry, None if orders else known)  # with `orders`, the file itself has the families
        survey.ask_about_other_tables(inquiry)
    for table in inquiry.of_kind(""):
        table.kind = OPEN
    order = clock.find_date_order(inquiry)
    clock.settle_start(inquiry, order, known)
    unit = clock.find_bare_unit(inquiry, known)
    _ask_about_new_columns(inquiry)
    inquiry.check_options()
    named = inquiry.options.machine_names if inquiry.options.machine_count is None else None
    return TableMapping.of(
        inquiry.tables,
        unit=unit,
        date_order=order,
        machines=inquiry.options.machine_count or tuple(named or ()),
    )


def _take_settings(inquiry: Inquiry, known: Instance | None) -> None:
    """Take the problem and the machines from the instance, the options, the mapping or the settings."""
    settings = settings_of(inquiry.tables)
    try:
        inquiry.keys = possible_job_keys(
            known.problem if known else stated_problem({role: own.cells[0] for role, own in settings.items()})
        )
    except InputError as error:
        raise InputError(
            [replace(fault, place=settings["problem"].place) for fault in error.faults]
        ) from None
    listed = settings["machines"].texts if "machines" in settings else []
    if "" in listed:
        raise InputError(Fault("the list of machines has a blank cell", place=settings["machines"].place))
    is_count = len(listed) == 1 and listed[0].isdigit() and not inquiry.is_ours
    given = (
        inquiry.options.machines
        or (inquiry.saved and inquiry.saved.machines)
        or (listed[0] if is_count else None)
    )
    inquiry.options = options = replace(inquiry.options, machines=given)
    named = options.machine_names if options.machine_count is None else None
    inquiry.listed = getattr(known, "machines", None) or named or (() if is_count else listed)


def _choose_changeovers(inquiry: Inquiry, setups: Sheet | None) -> None:
    changeovers.choose_changeovers(inquiry)
    if setups is None:
        return
    for table in inquiry.of_kind("setup"):
        table.kind = "ignore"
    for column in (
        own for table in inquiry.of_kind("settings") for own in table.having("setup", "changeover")
    ):
        column.role = "ignore"
    inquiry.tables.append(table := whole_table(setups, "setups file"))
    inquiry.recall([table])
    table.kind = "setup"


def _guess_columns(inquiry: Inquiry, known: Instance | None) -> None:
    jobs, products = inquiry.of_kind("jobs"), inquiry.of_kind("products")
    for table in jobs[:1] + products:
        _assign_by_headings(table, inquiry)
    keys = [column for table in jobs[:1] + products for column in table.columns]
    for table in inquiry.of_kind("machines"):
        machines.assign_fleet(table, keys, inquiry)
    for table in jobs[:1] + products:
        work.settle_repeats(table, inquiry)
        _settle_products(table, jobs[0], inquiry)
    changeovers.link_changeovers(inquiry, keys)
    for table in jobs:
        if table is not jobs[0]:
            _follow_first(table, jobs[0], inquiry)
            _assign_by_headings(table, inquiry)
            work.settle_repeats(table, inquiry)
        _find_families(table, known)
        _settle_jobs([table, *products], inquiry)
    names = machines.known_machines(inquiry)
    changeovers.assign_changeovers(inquiry, names)
    assign_calendars(inquiry, names)
    for table in inquiry.of_kind(*own_tables()):
        if table.kind not in MATRICES:
            _assign_records(table, inquiry)


def _assign_by_headings(table: Table, inquiry: Inquiry) -> None:
    columns.assign_roles(table, inquiry)
    columns.assign_numbered_steps(table, inquiry)
    steps = table.having("step")
    if len(steps) == 2 and steps[0].says(words.SEQUENCE) != steps[1].says(words.SEQUENCE):
        next(own for own in steps if not own.says(words.SEQUENCE)).role = "operation"
    for column in table.having("operation")[1:]:
        column.role = "info"


def _settle_products(table: Table, jobs: Table, inquiry: Inquiry) -> None:
    """A product's setup is the changeover into it, unless it is an operation's. Tools may be counted."""
    key = table.first("key")
    referring = key and column_named(
        [own for other in inquiry.tables if other.kind in ("jobs", "products") for own in other.columns],
        key.name,
    )
    if referring is None:
        return
    is_route = table.first("step", "operation") or table.layout & set(REPEATS[:2]) or referring.role == "job"
    for column in table.columns:
        if inquiry.is_given(column):
            continue
        if column.role == "setup" and not is_route and not column.step:
            column.role = "changeover"
        elif referring.role in ("tool", "uses") and words.says_only(
            f"{words.COUNT}|available|owned", column.heading, f"{words.TOOL}|of"
        ):
            column.role = "units"
        elif column.role in ("quantity", "open", "made") and referring.role != "job":
            column.role = ""


def _follow_first(table: Table, first: Table, inquiry: Inquiry) -> None:
    """Read a further table of jobs as the first, and find the columns that other tables refer to."""
    models = {
        fold(column.heading): column for column in first.columns if column.role not in ("", OPEN, "job")
    }
    table.layout = table.layout or set(first.layout)
    for column in table.having(""):
        if model := models.get(fold(column.heading)):
            column.role, column.unit, column.step = model.role, model.unit, model.step
            column.name, column.values = model.name, model.values | column.values
            inquiry.given |= {(table, column.heading), (table, f"unit of {column.heading}")}
    referred = {other.by for other in inquiry.tables} | {
        own.name for other in inquiry.of_kind("products") for own in other.having("key")
    }
    for model in first.columns:
        if (model.heading in referred or model.role == "family") and column_named(
            table.columns, model.heading
        ) is None:
            free = [own for own in table.having("") if own.holds("word")]
            headed = [own for own in free if own.says(f"{words.FAMILY}|{words.PRODUCT}")]
            if twin := columns.best_key(free, model.labels) or next(iter(headed), None):
                twin.role, twin.name = "family" if model.role == "family" else "info", model.heading


def _find_families(table: Table, known: Instance | None) -> None:
    families = set(map(fold, getattr(known, "families", None) or ()))
    if families and not table.first("family"):
        free = [column for column in table.having("", "info") if column.holds("word")]
        if column := columns.best_key(free, families) or next(
            (own for own in free if own.says(words.PRODUCT)), None
        ):
            column.role = "family"


def _settle_jobs(tables: list[Table], inquiry: Inquiry) -> None:
    """Finish a table of jobs, together with those of products."""
    own = [column for table in tables for column in table.columns]
    doubts.settle_rivals(own, inquiry)
    if "processing" in inquiry.keys:
        machines.find_machines(tables, inquiry)
        work.settle_waits(tables, inquiry)
    for table in [*tables, *inquiry.of_kind("machines")]:
        work.find_units(table, TIMED_ROLES[table.kind])
        for column in table.having(*COSTS):
            column.unit = column.unit or columns.stated_unit(column)
    if "processing" in inquiry.keys:
        work.settle_work(tables, inquiry)
    _doubt_roles(own, inquiry)
    for table in tables:
        doubts.settle_columns(table, inquiry)
        for column in table.having("status", "priority", "info"):
            if (
                column.role == "info"
                and not inquiry.is_given(column)
                and not inquiry.is_ours
                and table.kind == "jobs"
                and column.says(words.REMARKS)
            ):
                column.role = "status" if any(map(doubts.is_closed, column.codes[:2000])) else "info"
            doubts.settle_codes(column, inquiry)
    if "processing" in inquiry.keys:
        machines.settle_machines(tables, inquiry)


def _doubt_roles(own: list[Column], inquiry: Inquiry) -> None:
    """Ask about columns whose headings are known, where the other columns put them in doubt."""
    roles = {column.role for column in own}
    has_rates = any(column.unit and column.unit.kind in ("rate", "pace") for column in own)
    is_counted = "quantity" in roles or ("open" in roles and (has_rates or not roles & set(WORK)))
    for column in own:
        if column.role == "deadline" and "late_cost" in roles and "due" not in roles and not inquiry.is_ours:
            choices = [("It may be missed, at that cost", "due"), ("It must be kept", "deadline")]
            doubts.doubt(
                column, inquiry, "There is a cost of lateness too. May a deadline be missed?", choices
            )
        elif column.role == "setup" and column.table.kind == "jobs" and inquiry.of_kind("setup"):
            doubts.doubt(
                column,
                inquiry,
                "There is a table of changeovers too. What is this?",
                [("A setup that comes on top", "setup")],
            )
        elif column.role in ("open", "made") and not inquiry.is_given(column) and not is_counted:
            column.role = column.role if column.role == "open" and column.says(words.QUANTITY) else ""
        elif (column.role == "progress" and roles & {"open", "made"} and not inquiry.is_given(column)) or (
            column.role == "priority" and "due" not in roles and not inquiry.is_given(column)
        ):
            column.role = "info"


def _assign_records(table: Table, inquiry: Inquiry) -> None:
    """The headings of these tables are the keys of the JSON form. A list has numbered columns."""
    inquiry.obey(table)
    keys = record_keys(table.kind)
    for column in table.columns:
        numbered = re.fullmatch(r"(.+)_(\d{1,6})", fold(column.heading))
        if not column.role and fold(column.heading) in keys:
            column.role = fold(column.heading)
        elif not column.role and numbered and numbered[1] in keys and keys[numbered[1]].is_list:
            column.role, column.step = numbered[1], numbered[2]
    for column in table.having(""):
        doubts.settle_aside(
            column, inquiry, [(f"It is {key!r}", key) for key in keys if not table.first(key)]
        )
    for key in keys:
        steps = sorted(int(column.step or 1) for column in table.having(key))
        if steps != list(range(1, len(steps) + 1)):
            raise InputError(
                Fault(f"the columns for {key!r} must count 1, 2, 3 and so on, once each", place=table.place)
            )


def _ask_about_new_columns(inquiry: Inquiry) -> None:
    """A column that the mapping lacks is asked about even if it is understood, unless it is harmless."""
    for table, saved in inquiry.meanings.items():
        if table.kind in ("ignore", OPEN) or not saved.columns:
            continue
        for column in table.columns:
            is_new = column.heading not in saved.columns and not inquiry.is_given(column)
            if is_new and column.kinds and column.role not in ("", "info", "ignore", "key", OPEN):
                inquiry.ask_column(
                    column,
                    "It is new since the mapping was saved. What is it?",
                    [(f"As it seems: {column.role}", column.role), CHANGES_NOTHING],
                )
        for heading in saved.columns.keys() - {column.heading for column in table.columns}:
            if saved.columns[heading].role not in ("info", "ignore", OPEN):
                inquiry.account.note(f"{table.place}: the mapping's column {heading!r} is not there")
