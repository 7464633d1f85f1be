"""Runs the parts of a guess in their order, and decides what needs the findings of several of them.

The order matters, since each step relies on the roles that those before it have given, and looks only at the
columns that they have left without one. So the surest evidence comes first, and the questions come last.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.sheet import Sheet, fold
from milp_sched.io.tables.guess import (
    changeovers,
    clock,
    codes,
    doubts,
    machines,
    routes,
    survey,
    words,
    work,
)
from milp_sched.io.tables.guess.blocks import TOP, whole_table
from milp_sched.io.tables.guess.calendars import assign_calendars
from milp_sched.io.tables.guess.columns import best_key, stated_unit
from milp_sched.io.tables.guess.fleet import assign_fleet
from milp_sched.io.tables.guess.inquiry import CHANGES_NOTHING, Inquiry
from milp_sched.io.tables.guess.orders import choose_jobs, name_jobs
from milp_sched.io.tables.guess.products import settle_products
from milp_sched.io.tables.guess.resources import assign_resources
from milp_sched.io.tables.guess.roles import assign_by_headings
from milp_sched.io.tables.guess.settings import gather_settings
from milp_sched.io.tables.layout import (
    own_tables,
    possible_job_keys,
    record_keys,
    stated_problem,
    table_named,
)
from milp_sched.io.tables.mapping import MATRICES, OPEN, WORK, TableMapping
from milp_sched.io.tables.table import Column, Table, column_named, columns_of
from milp_sched.io.tables.times import TIMED_ROLES, settings_of
from milp_sched.problems.schema import Instance

COSTS = ("late_cost", "waiting_cost", "handling_cost", "machine_cost")
"""The roles of costs that accrue with time, whose headings may say for which unit of it."""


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
    inquiry.is_ours = _names_its_format(sheets)
    strays = survey.add_tables(inquiry, sheets)
    if sheets or known is None:
        choose_jobs(inquiry, inquiry.tables)
    if orders:
        count = len(inquiry.tables)
        strays += survey.add_tables(inquiry, orders)
        choose_jobs(inquiry, inquiry.tables[count:])
    gather_settings(inquiry, strays)
    _take_problem(inquiry, known)
    _take_machines(inquiry, known)
    for table in inquiry.of_kind("jobs"):
        name_jobs(inquiry, table)

    are_jobs_known = not inquiry.of_kind(OPEN)
    if are_jobs_known and inquiry.of_kind("jobs"):
        survey.sort_tables(inquiry)
    changeovers.choose_changeovers(inquiry)
    if setups is not None:
        _replace_changeovers(inquiry, setups)
    if are_jobs_known:
        _guess_columns(inquiry, None if orders else known)  # with `orders`, the file itself has the families
        survey.ask_about_other_tables(inquiry)
    for table in inquiry.of_kind(""):
        table.kind = OPEN

    date_order = clock.find_date_order(inquiry)
    clock.settle_start(inquiry, date_order, known)
    unit = clock.find_bare_unit(inquiry, known)
    _ask_about_new_columns(inquiry)
    inquiry.check_options()
    fleet = inquiry.options.machine_count or tuple(inquiry.options.machine_names or ())
    return TableMapping.of(inquiry.tables, unit=unit, date_order=date_order, machines=fleet)


def _names_its_format(sheets: Mapping[str, Sheet]) -> bool:
    """Return whether a sheet of settings has the line `format`, as those have that we write."""
    settings = [sheet for title, sheet in sheets.items() if table_named(title) == "settings"]
    return any(fold(line.cells[line.left]) == "format" for sheet in settings for line in sheet.lines[:TOP])


def _take_problem(inquiry: Inquiry, known: Instance | None) -> None:
    """Limit the keys of jobs to those of the problem that the instance or the settings name."""
    settings = settings_of(inquiry.tables)
    values = {role: column.cells[0] for role, column in settings.items()}
    try:
        inquiry.keys = possible_job_keys(known.problem if known else stated_problem(values))
    except InputError as error:
        place = settings["problem"].place
        raise InputError([replace(fault, place=place) for fault in error.faults]) from None


def _take_machines(inquiry: Inquiry, known: Instance | None) -> None:
    """Take the machines from the instance, or else from the options, the mapping or the settings."""
    settings = settings_of(inquiry.tables)
    listed = settings["machines"].texts if "machines" in settings else []
    if "" in listed:
        raise InputError(Fault("the list of machines has a blank cell", place=settings["machines"].place))
    count = None
    if len(listed) == 1 and listed[0].isdigit() and not inquiry.is_ours:
        count = listed[0]
        listed = []
    saved = inquiry.saved.machines if inquiry.saved else None
    inquiry.options = replace(inquiry.options, machines=inquiry.options.machines or saved or count)
    named = inquiry.options.machine_names if inquiry.options.machine_count is None else None
    inquiry.listed = getattr(known, "machines", None) or named or listed


def _replace_changeovers(inquiry: Inquiry, setups: Sheet) -> None:
    """Put a table from another file in the place of all changeovers that the file itself has."""
    for table in inquiry.of_kind("setup"):
        table.kind = "ignore"
    for column in columns_of(inquiry.of_kind("settings"), "setup", "changeover"):
        column.role = "ignore"
    table = whole_table(setups, "setups file")
    inquiry.tables.append(table)
    inquiry.recall([table])
    table.kind = "setup"


def _guess_columns(inquiry: Inquiry, known: Instance | None) -> None:
    """Give a role to each column of the tables whose kind is known, or ask for it."""
    jobs = inquiry.of_kind("jobs")
    products = inquiry.of_kind("products")
    leading = jobs[:1] + products  # further tables of jobs follow the first
    keys = columns_of(leading)
    assign_resources(keys, inquiry)
    for table in leading:
        assign_by_headings(table, inquiry)
    for table in inquiry.of_kind("machines"):
        assign_fleet(table, keys, inquiry)
    for table in leading:
        routes.settle_repeats(table, inquiry)
        settle_products(table, inquiry)
    changeovers.link_changeovers(inquiry, keys)
    for table in jobs:
        if table is not jobs[0]:
            _copy_roles(table, jobs[0], inquiry)
            _find_referred_columns(table, jobs[0], inquiry)
            assign_by_headings(table, inquiry)
            routes.settle_repeats(table, inquiry)
        _find_families(table, known)
        _settle_jobs([table, *products], inquiry)
    names = machines.known_machines(inquiry)
    changeovers.assign_changeovers(inquiry, names)
    assign_calendars(inquiry, names)
    for table in inquiry.of_kind(*own_tables()):
        if table.kind not in MATRICES:
            _assign_records(table, inquiry)


def _copy_roles(table: Table, first: Table, inquiry: Inquiry) -> None:
    """Give each column of a further table of jobs the meaning that its heading has in the first."""
    models = {
        fold(column.heading): column for column in first.columns if column.role not in ("", OPEN, "job")
    }
    table.layout = table.layout or set(first.layout)
    for column in table.having(""):
        if model := models.get(fold(column.heading)):
            column.role = model.role
            column.unit = model.unit
            column.step = model.step
            column.name = model.name
            column.values = model.values | column.values
            inquiry.given.add(column)
            inquiry.given_units.add(column)


def _find_referred_columns(table: Table, first: Table, inquiry: Inquiry) -> None:
    """Find, under other headings, the columns of the first table of jobs that other tables refer to."""
    referred = {other.by for other in inquiry.tables}
    referred |= {key.name for key in columns_of(inquiry.of_kind("products"), "key")}
    for model in first.columns:
        is_needed = model.heading in referred or model.role == "family"
        if not is_needed or column_named(table.columns, model.heading):
            continue
        free = [column for column in table.having("") if column.holds("word")]
        if twin := _column_with(model.labels, f"{words.FAMILY}|{words.PRODUCT}", free):
            twin.role = "family" if model.role == "family" else "info"
            twin.name = model.heading


def _find_families(table: Table, known: Instance | None) -> None:
    """Find the column that has the families of the instance which these jobs are added to."""
    families = set(map(fold, getattr(known, "families", None) or ()))
    if not families or table.first("family"):
        return
    free = [column for column in table.having("", "info") if column.holds("word")]
    if column := _column_with(families, words.PRODUCT, free):
        column.role = "family"


def _column_with(labels: set[str], pattern: str, columns: Sequence[Column]) -> Column | None:
    """Return the column that has these labels, or else the first whose heading has the pattern."""
    return best_key(columns, labels) or next((column for column in columns if column.says(pattern)), None)


def _settle_jobs(tables: list[Table], inquiry: Inquiry) -> None:
    """Finish a table of jobs, together with those of products."""
    columns = columns_of(tables)
    has_machines = "processing" in inquiry.keys  # in other problems, a job has no time for each machine
    doubts.settle_rivals(columns, inquiry)
    if has_machines:
        machines.find_machines(tables, inquiry)
        routes.settle_waits(tables, inquiry)
    for table in [*tables, *inquiry.of_kind("machines")]:
        work.find_units(table, TIMED_ROLES[table.kind])
        for column in table.having(*COSTS):
            column.unit = column.unit or stated_unit(column)
    if has_machines:
        work.settle_work(tables, inquiry)
    _doubt_roles(columns, inquiry)
    for table in tables:
        doubts.settle_columns(table, inquiry)
        for column in table.having("status", "priority", "info"):
            codes.settle_codes(column, inquiry)
    if has_machines:
        machines.settle_machines(tables, inquiry)


def _doubt_roles(columns: list[Column], inquiry: Inquiry) -> None:
    """Take back, or ask about, the roles that headings gave, where the other columns put them in doubt."""
    roles = {column.role for column in columns}
    has_rates = any(column.is_rate for column in columns)
    is_counted = "quantity" in roles or ("open" in roles and (has_rates or roles.isdisjoint(WORK)))
    may_be_late = "late_cost" in roles and "due" not in roles and not inquiry.is_ours
    for column in columns:
        if inquiry.is_given(column):
            continue
        if column.role == "deadline" and may_be_late:
            text = "There is a cost of lateness too. May a deadline be missed?"
            choices = [("It may be missed, at that cost", "due"), ("It must be kept", "deadline")]
            doubts.doubt(column, inquiry, text, choices)
        elif column.role == "setup" and column.table.kind == "jobs" and inquiry.of_kind("setup"):
            text = "There is a table of changeovers too. What is this?"
            doubts.doubt(column, inquiry, text, [("A setup that comes on top", "setup")])
        elif column.role in ("open", "made") and not is_counted:
            if column.role == "made" or not column.says(words.QUANTITY):
                column.role = ""
        elif column.role == "progress" and roles & {"open", "made"}:
            column.role = "info"  # the quantities say the same, and more exactly
        elif column.role in ("priority", "rank") and "due" not in roles:
            column.role = "" if column.holds("number") and column.says(words.EXTREME) else "info"


def _assign_records(table: Table, inquiry: Inquiry) -> None:
    """Read a table whose headings are keys of the JSON form. A list there has numbered columns."""
    inquiry.obey(table)
    keys = record_keys(table.kind)
    for column in table.having(""):
        numbered = re.fullmatch(r"(.+)_(\d{1,6})", fold(column.heading))
        if fold(column.heading) in keys:
            column.role = fold(column.heading)
        elif numbered and numbered[1] in keys and keys[numbered[1]].is_list:
            column.role = numbered[1]
            column.step = numbered[2]
    missing = [(f"It is {key!r}", key) for key in keys if not table.first(key)]
    for column in table.having(""):
        doubts.settle_aside(column, inquiry, missing)
    for key in keys:
        steps = sorted(int(column.step or 1) for column in table.having(key))
        if steps != list(range(1, len(steps) + 1)):
            message = f"the columns for {key!r} must count 1, 2, 3 and so on, once each"
            raise InputError(Fault(message, place=table.place))


def _ask_about_new_columns(inquiry: Inquiry) -> None:
    """Ask about each column that the mapping lacks, even if it is understood, unless it is harmless."""
    for table, saved in inquiry.meanings.items():
        if table.kind in ("ignore", OPEN) or not saved.columns:
            continue
        for column in table.columns:
            is_new = column.heading not in saved.columns and not inquiry.is_given(column)
            if is_new and column.kinds and column.role not in ("", "info", "ignore", "key", OPEN):
                choices = [(f"As it seems: {column.role}", column.role), CHANGES_NOTHING]
                inquiry.ask_column(column, "It is new since the mapping was saved. What is it?", choices)
        headings = {column.heading for column in table.columns}
        for heading, meaning in saved.columns.items():
            if heading not in headings and meaning.role not in ("info", "ignore", OPEN):
                inquiry.account.note(f"{table.place}: the mapping's column {heading!r} is not there")
