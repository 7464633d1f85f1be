"""Decides which table lists the jobs, and which of its columns names them.

The evidence for the table is, in this order: its sheet's title, a heading such as "Order", a column of due
dates, and one of quantities. The evidence for the column is its heading, and then that its values differ.
Where two tables have equal claims, or no column has any, the user is asked.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import is_just, kind_of, shape_of
from milp_sched.io.tables.cells.sheet import fold
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.blocks import is_job_heading
from milp_sched.io.tables.guess.calendar_kinds import calendar_kind
from milp_sched.io.tables.guess.changeovers import is_matrix
from milp_sched.io.tables.guess.columns import (
    GLANCE,
    header_labels,
    is_harmless,
    is_index,
    is_step,
    names_machines,
    stated_unit,
)
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.rows import drop_total, keep_records
from milp_sched.io.tables.layout import JOB_HEADINGS, table_named
from milp_sched.io.tables.mapping import OPEN
from milp_sched.io.tables.table import MOST_ROWS, Column, Table
from milp_sched.problems.schema import MOST_JOBS

MOST_OFFERED = 8
"""A question offers so many columns as the one that names the jobs."""


class Claim(NamedTuple):
    """The signs that a table lists the jobs. Claims compare as tuples, so the weightiest sign comes first."""

    is_titled: bool = False
    is_headed: bool = False
    has_due_dates: bool = False
    has_quantities: bool = False
    has_names: bool = False
    could_be: bool = False
    is_visible: bool = False
    has_one_row_each: bool = False

    @property
    def is_made(self) -> bool:
        """Whether there is any sign but the last two, which only break ties."""
        return any(self[:-2])


def choose_jobs(inquiry: Inquiry, tables: Sequence[Table]) -> None:
    """Find the table of jobs among these, or ask which it is."""
    if any(table.kind == "jobs" for table in tables):
        return
    claims = {table: _claim_of(table, inquiry) for table in tables if not table.kind and table.header}
    if not claims:
        raise InputError("needs a table of jobs, with a header row and a column 'job' or 'order'")
    strongest = max(claims.values())
    best = [table for table, claim in claims.items() if claim == strongest and claim.is_made]
    if len(best) == 1:
        best[0].kind = "jobs"
        return
    best = best or list(claims)
    answers = [inquiry.table_answer(f"{table.name!r}", {table: "jobs"}) for table in best]
    if len(best) > 1:
        answers.append(inquiry.table_answer("All of them, one after another", dict.fromkeys(best, "jobs")))
    names = shown([table.name for table in best])
    inquiry.ask(best[0], f"Which table lists the orders to plan: {names}?", answers)
    for table in best:
        table.kind = OPEN


def _claim_of(table: Table, inquiry: Inquiry) -> Claim:
    if table.sheet.is_neighbour:
        return Claim()
    columns = table.columns
    first = columns[0]
    chosen = {fold(heading) for heading, role in inquiry.options.columns.items() if role in JOB_HEADINGS}
    named = [column for column in columns if is_job_heading(column.heading) or fold(column.heading) in chosen]
    # Anything may have a "Name", and a "Task" further right is rather an operation or a repair.
    headed = [
        column
        for column in named
        if fold(column.heading) != "name" and (column is first or not column.says("tasks?"))
    ]
    could_be = not (headed or first.says(words.MACHINE) or is_matrix(table) or calendar_kind(table))
    quantities = [column for column in columns[1:] if column.says(words.QUANTITY) and not stated_unit(column)]
    has_unique_names = any(column.is_unique for column in headed or [first])
    return Claim(
        is_titled=table_named(table.title) == "jobs" and bool(named or (table.is_alone and could_be)),
        is_headed=bool(headed) and not is_plan(table),
        has_due_dates=could_be and any(column.says(words.DUE) for column in columns),
        has_quantities=could_be and bool(quantities),
        has_names=could_be and bool(named),
        could_be=could_be or (len(inquiry.tables) == 1 and not calendar_kind(table)),
        is_visible=not table.sheet.is_hidden,
        has_one_row_each=has_unique_names and not any(map(is_step, columns)),
    )


def is_plan(table: Table) -> bool:
    """Return whether a table has the headings of a finished schedule."""
    labels = header_labels(table)
    return {"start", "end"} <= labels and bool({"machine", "mode"} & labels)


def name_jobs(inquiry: Inquiry, table: Table) -> None:
    """Find the column that names the jobs, or their orders, and drop the rows that are none."""
    if not 0 < len(table.body) <= MOST_ROWS:
        message = f"needs from 1 to {MOST_JOBS:,} jobs below the header"
        raise InputError(Fault(message, place=table.sheet.place(table.header)))
    inquiry.obey(table)
    names = _column_of_names(table, inquiry)
    if names is None:
        _ask_for_names(table, inquiry)
        return
    for column in table.having("job"):
        column.role = "info"
    names.role = "job"
    if inquiry.is_ours:
        drop_total(table, names.index, inquiry.account)
    else:
        keep_records(table, names.index, inquiry.account, by_sums=True)
    if not table.body:
        raise InputError(Fault("has no jobs", place=table.place))


def _column_of_names(table: Table, inquiry: Inquiry) -> Column | None:
    """Return the column with the best claim to name the jobs, or None if none has any."""
    free = table.having("")
    has_steps = any(map(is_step, free))
    keyed = [column for column in free if fold(column.heading) in JOB_HEADINGS]
    orders_or_tasks = [column for column in free if is_just(words.JOB, column.heading)]
    orders = [column for column in orders_or_tasks if not column.says("tasks?")]
    batches = [column for column in free if is_just(words.LESSER_JOB, column.heading)]
    worded = [column for column in free[:1] if column.holds("word")]
    by_claim = [
        table.having("job"),
        [column for column in keyed if fold(column.heading) != "name"],
        [column for column in orders if not is_index(column)],
        keyed,
        [column for column in orders_or_tasks if not is_index(column)],
        [column for column in batches if column.is_unique],
        orders_or_tasks,
        batches if has_steps else [],
        [column for column in worded if not names_machines(column) and not is_harmless(column)],
        [column for column in free if column.holds("word", "mark") and column.is_unique][:1],
        [column for column in free[:1] if column.is_unique and column.says(words.NAMING)],
    ]
    found = next(filter(None, by_claim), None)
    if found is None:
        return None
    if not found[0].role and _lacks_header(found[0]):
        message = "looks like a job, not a heading; add a row of headings above it"
        raise InputError(Fault(message, place=found[0].place))
    names = next((column for column in found if column.is_unique), found[0])
    if names.role or inquiry.is_ours or not has_steps:
        return names
    # Beside steps, unique names are those of operations. A works order has more names than its sales order.
    repeating = [column for column in found + orders if not column.is_unique]
    return max(repeating, key=lambda column: len(column.codes), default=names)


def _lacks_header(names: Column) -> bool:
    """Return whether a heading looks like the names below it. A header may number its machines from 1."""
    numbers = [column.heading for column in names.table.columns if kind_of(column.heading) == "number"]
    is_counted = numbers == [str(number) for number in range(1, len(numbers) + 1)]
    is_like_a_name = shape_of(names.heading) in map(shape_of, names.cells[:GLANCE])
    return is_like_a_name and not is_counted and not is_job_heading(names.heading)


def _ask_for_names(table: Table, inquiry: Inquiry) -> None:
    free = table.having("")
    if not free:
        raise InputError(Fault("needs a column that names the jobs", place=table.place))
    answers = [
        inquiry.answer(f"{column.heading!r}: {shown(column.codes)}", {column: "job"})
        for column in free[:MOST_OFFERED]
    ]
    inquiry.ask(table, "Which column names the orders?", answers)
    table.kind = OPEN
