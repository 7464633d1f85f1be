"""What each table of a file is: by its shape and labels, and by its title where those cannot tell."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just, kind_of, shape_of
from milp_sched.io.tables.cells.sheet import Line, Sheet, TransposedSheet, fold, is_remark, near, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.blocks import find_tables, is_job_heading, whole_table
from milp_sched.io.tables.guess.calendars import calendar_kind, could_be_the_week
from milp_sched.io.tables.guess.changeovers import changeover_labels, header_labels, is_matrix
from milp_sched.io.tables.guess.columns import (
    best_key,
    covered,
    is_harmless,
    is_index,
    is_step,
    names_machines,
    stated_unit,
)
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.rows import drop_total, keep_records
from milp_sched.io.tables.layout import JOB_HEADINGS, own_tables, table_named
from milp_sched.io.tables.mapping import OPEN
from milp_sched.io.tables.table import Column, Table
from milp_sched.problems.schema import MOST_JOBS

_BY_CONTENT = (None, "jobs", "setup", "breaks", "resources", "settings", "capacity")
"""A planner's sheet of such a name may hold anything."""


def add_tables(inquiry: Inquiry, sheets: Mapping[str, Sheet]) -> list[tuple[Sheet, Line]]:
    """Add the tables on the sheets to the inquiry, and return the lines that belong to none."""
    tables, strays = list[Table](), list[tuple[Sheet, Line]]()
    chosen = {
        fold(name) for name in [*inquiry.options.tables, *(inquiry.saved.tables if inquiry.saved else ())]
    }
    for title, sheet in sheets.items():
        name = table_named(title)
        is_burn_in = name == "capacity" and fold(sheet.lines[0].at(1) if sheet.lines else "") in (
            "day_1",
            "1",
        )
        if (title.startswith("#") or is_remark(title)) and fold(title) not in chosen:
            inquiry.account.leave(sheet.place(), "remarks")
        elif name == "settings" and _holds_settings(sheet):
            tables.append(Table(sheet, title, None, sheet.lines, name=title, kind=name))
        elif name not in (None, "jobs") and (inquiry.is_ours or name not in _BY_CONTENT or is_burn_in):
            tables += [whole_table(sheet, title)] if sheet.lines else []
            tables[-1].kind = name if sheet.lines and name else tables[-1].kind
        else:
            found, lines = find_tables(sheet, title)
            tables += found
            strays += [(sheet, line) for line in lines]
    inquiry.tables += tables
    inquiry.recall([table for table in tables if table.kind != "settings"])
    return strays


def _holds_settings(sheet: Sheet) -> bool:
    """Rather than several tables of them."""
    firsts = {fold(line.cells[line.left]) for line in sheet.lines}
    return bool(firsts & {"format", "problem", "machines", "families"}) or len(find_tables(sheet, "")[0]) < 2


def choose_jobs(inquiry: Inquiry, tables: Sequence[Table]) -> None:
    """Find the table of jobs among these, or ask which it is."""
    if any(table.kind == "jobs" for table in tables):
        return
    ranked = [(_rank_as_jobs(table, inquiry), table) for table in tables if not table.kind and table.header]
    top = max((rank for rank, _ in ranked), default=())
    best = [table for rank, table in ranked if rank == top and any(rank[:-2])]
    if not ranked:
        raise InputError("needs a table of jobs, with a header row and a column 'job' or 'order'")
    if len(best) == 1:
        best[0].kind = "jobs"
        return
    best = best or [table for _, table in ranked]
    answers = [inquiry.table_answer(f"{table.name!r}", {table: "jobs"}) for table in best]
    if len(best) > 1:
        answers.append(inquiry.table_answer("All of them, one after another", dict.fromkeys(best, "jobs")))
    inquiry.ask(
        best[0], f"Which table lists the orders to plan: {shown([table.name for table in best])}?", answers
    )
    for table in best:
        table.kind = OPEN


def _rank_as_jobs(table: Table, inquiry: Inquiry) -> tuple[bool, ...]:
    if table.sheet.is_neighbour:
        return (False,)
    chosen = {fold(heading) for heading, key in inquiry.options.columns.items() if key in JOB_HEADINGS}
    named = [own for own in table.columns if is_job_heading(own.heading) or fold(own.heading) in chosen]
    first = table.columns[0]
    plainly = [
        own for own in named if fold(own.heading) != "name" and (own is first or not own.says("tasks?"))
    ]
    could_be = not plainly and not (first.says(words.MACHINE) or is_matrix(table) or calendar_kind(table))
    return (
        table_named(table.title) == "jobs" and bool(named or (table.is_alone and could_be)),
        bool(plainly) and not _is_plan(table),
        could_be and any(column.says(words.DUE) for column in table.columns),
        could_be
        and any(column.says(words.QUANTITY) and not stated_unit(column) for column in table.columns[1:]),
        could_be and bool(named),
        could_be or (len(inquiry.tables) == 1 and not calendar_kind(table)),
        not table.sheet.is_hidden,
        any(column.is_unique for column in plainly or [first]) and not any(map(is_step, table.columns)),
    )


def _is_plan(table: Table) -> bool:
    return {"start", "end"} <= header_labels(table) and bool({"machine", "mode"} & header_labels(table))


def name_jobs(inquiry: Inquiry, table: Table) -> None:
    """Find the column that names the jobs, or their orders, and drop the rows that are none."""
    if not 0 < len(table.body) <= 20 * MOST_JOBS:
        raise InputError(
            Fault(
                f"needs from 1 to {MOST_JOBS:,} jobs below the header", place=table.sheet.place(table.header)
            )
        )
    inquiry.obey(table)
    free = table.having("")
    headed = [own for own in free if is_just(words.JOB, own.heading) and not own.says("tasks?")]
    choices = [
        table.having("job"),
        [own for own in free if fold(own.heading) in JOB_HEADINGS and fold(own.heading) != "name"],
        [own for own in headed if not is_index(own)],
        [own for own in free if fold(own.heading) == "name"],
        [own for own in free if is_just(words.JOB, own.heading) and not is_index(own)],
        [own for own in free if is_just(words.LESSER_JOB, own.heading) and own.is_unique],
        [own for own in free if is_just(words.JOB, own.heading)],
        [own for own in free if is_just(words.LESSER_JOB, own.heading) and any(map(is_step, free))],
        [own for own in free[:1] if own.holds("word") and not names_machines(own) and not is_harmless(own)],
        [own for own in free if own.holds("word", "mark") and own.is_unique][:1],
        [own for own in free[:1] if own.is_unique and own.says(words.NAMING)],
    ]
    if (found := next(filter(None, choices), None)) is None:
        if not free:
            raise InputError(Fault("needs a column that names the jobs", place=table.place))
        answers = [inquiry.answer(f"{own.heading!r}: {shown(own.codes)}", {own: "job"}) for own in free[:8]]
        inquiry.ask(table, "Which column names the orders?", answers)
        table.kind = OPEN
        return
    if not found[0].role and _lacks_header(found[0]):
        raise InputError(
            Fault("looks like a job, not a heading; add a row of headings above it", place=found[0].place)
        )
    names = next((column for column in found if column.is_unique), found[0])
    if not names.role and not inquiry.is_ours and any(map(is_step, free)):
        # A works order has more names than its sales order. Unique names are those of operations.
        repeating = [own for own in dict.fromkeys(found + headed) if not own.is_unique]
        names = max(repeating, key=lambda own: len(own.codes), default=names)
    for column in table.having("job"):
        column.role = "info"
    names.role = "job"
    if inquiry.is_ours:
        drop_total(table, names.top[1], inquiry.account)
    else:
        keep_records(table, names.top[1], inquiry.account, by_sums=True)
    if not table.body:
        raise InputError(Fault("has no jobs", place=table.place))


def _lacks_header(names: Column) -> bool:
    numbers = [column.heading for column in names.table.columns if kind_of(column.heading) == "number"]
    is_counted = numbers == [str(at) for at in range(1, len(numbers) + 1)]
    return (
        not is_counted
        and not is_job_heading(names.heading)
        and shape_of(names.heading) in map(shape_of, names.cells[:50])
    )


def sort_tables(inquiry: Inquiry) -> None:
    """Give each other table its kind. A table of products may refer to another, and then follows it."""
    for table in inquiry.of_kind(""):
        table.kind = _kind_by_shape(table, inquiry)
    weeks = [table for table in inquiry.of_kind("") if could_be_the_week(table)]
    if len(weeks) == 1 and not inquiry.of_kind("shifts"):
        weeks[0].kind = "shifts"
    keys = [column for table in inquiry.of_kind("jobs")[:1] for column in table.columns]
    waiting = [table for table in inquiry.tables if table.kind in ("", "products")]
    while linked := [table for table in waiting if _link(table, keys, inquiry)]:
        for table in linked:
            waiting.remove(table)
            inquiry.tables.append(inquiry.tables.pop(inquiry.tables.index(table)))
            keys += table.having("") + [own for own in table.columns if own.role not in ("", "key")]
    for table in waiting:
        if table.kind == "products":
            raise InputError(
                Fault("has no column with the values of one of the jobs' columns", place=table.place)
            )
        labels = changeover_labels(table)
        dated = [column for column in table.columns if column.holds("date")]
        has_spans = len(dated) > 1 or any(column.says(words.END) for column in table.columns)
        if calendar_kind(table) and (has_spans or not table.columns[0].is_unique):
            continue
        if labels and (best_key(keys, labels) or table.says(words.SETUP)):
            table.kind = "setup"
        elif (
            any(names_machines(own) and own.is_unique for own in table.columns[:2])
            and not any(
                is_job_heading(own.heading) and own.heading.casefold() != "name" for own in table.columns
            )
        ) or (
            table.columns[0].is_unique
            and any(names_machines(key) and covered(key, table.columns[0].labels) >= 0.5 for key in keys)
        ):
            table.kind = "machines"


def _kind_by_shape(table: Table, inquiry: Inquiry) -> str:
    name, labels = table_named(table.title) if table.is_alone else None, header_labels(table)
    texts = [table.title] if table.is_alone else table.sayings[:1]
    if _is_plan(table) and any(map(is_job_heading, labels)):
        return "ignore"
    if name == "breaks" and {"from", "to"} <= labels and ("every" in labels or not calendar_kind(table)):
        return name
    if name == "resources" and {"resource", "units"} <= labels:
        return name
    if kind := calendar_kind(table):
        return "" if kind == OPEN else kind
    is_headed = any(has(words.SETUP, label) for label in labels) or table.says(words.SETUP)
    if is_matrix(table) or (changeover_labels(table) and is_headed and not any(map(is_job_heading, labels))):
        return (
            "ignore"
            if any(has(words.NOT_TIME, text) and not has(words.TIME, text) for text in texts)
            else "setup"
        )
    return ""


def _link(table: Table, keys: Sequence[Column], inquiry: Inquiry) -> bool:
    """Make a table one of products if a column, or the header, has the values of one of the `keys`."""
    if table.header is None or (not table.kind and changeover_labels(table)):
        return False
    names = {label for key in keys if key.role == "job" for label in key.labels}
    headed = [
        column
        for column in table.columns
        if is_job_heading(column.heading) and column.heading.casefold() != "name"
    ]
    if not table.kind and table.columns[0] in headed and not any(column.labels & names for column in headed):
        return False  # it has other orders
    keys = [key for key in keys if not names_machines(key) and key.role != "ignore" and key.kinds]
    saved = inquiry.meanings[table].columns if table in inquiry.meanings else {}
    first, *others = table.columns
    is_fleet = names_machines(first) and first.is_unique and not table.kind
    if is_fleet and not any(column.unit for column in others):
        others = []
    if "transposed" not in table.layout:
        owns = [
            first,
            *(own for own in others[:3] if not own.says(words.CURRENT) and not names_machines(own)),
        ]
        owns = [
            own for own in table.columns if own.heading in saved and saved[own.heading].role == "key"
        ] or owns
        pairs = [(own, key) for own in owns if (key := _referring(own, keys, is_sure=bool(table.kind)))]
        if pairs:
            own, key = max(
                pairs,
                key=lambda pair: (
                    covered(pair[1], pair[0].labels),
                    pair[1].role == "job",
                    len(pair[0].labels),
                ),
            )
            return _make_products(own, key, inquiry)
    across = best_key([key for key in keys if key.holds("word")], header_labels(table))
    if across is None or (not table.kind and not names_machines(first) and first.holds("number")):
        return False
    sayings = [Line(0, [text]) for text in table.sayings]
    table.sheet = TransposedSheet.of(table.sheet, table.lines)
    table.header, *table.body = table.sheet.lines
    table.groups, table.captions = None, sayings
    table.layout.add("transposed")
    del table.columns, table.left
    return _make_products(table.columns[0], across, inquiry)


def _referring(own: Column, keys: Iterable[Column], is_sure: bool) -> Column | None:
    """Numbers match by chance, so they must have a like heading, or be long codes."""
    alike = [key for key in keys if fold(key.heading) == fold(own.heading)]
    named = [
        key
        for key in alike
        if key.holds("word") or key.role == "job" or key.says(f"{words.PRODUCT}|{words.NAMING}|{words.TOOL}")
    ]
    coded = [
        key
        for key in keys
        if key.holds("word")
        or (
            key.holds("number")
            and key.says(f"{words.PRODUCT}|{words.JOB}|{words.TOOL}")
            and own.says(f"{words.PRODUCT}|{words.JOB}|{words.NAMING}|{words.TOOL}")
        )
    ]
    return next((key for key in named if is_sure or key.labels & own.labels), None) or best_key(
        coded, own.labels
    )


def _make_products(own: Column, key: Column, inquiry: Inquiry) -> bool:
    table, jobs = own.table, key.table
    is_copy = (
        key.role == "job"
        and header_labels(table) == header_labels(jobs)
        and any(map(names_machines, table.columns))
    )
    if (
        not table.kind
        and key.role == "job"
        and ((table.sheet.is_neighbour and _has_same_machines(table, jobs)) or is_copy)
    ):
        table.kind = "ignore"
        return True
    table.kind = "products"
    own.role, own.name = "key", key.heading
    inquiry.obey(table, spared=own)
    for column in table.having("key"):
        column.name = column.name or key.heading
    if table.body:
        keep_records(table, own.top[1], inquiry.account, by_sums=False)
    return True


def _has_same_machines(table: Table, other: Table) -> bool:
    shared = header_labels(table) & header_labels(other)
    return any(
        fold(column.heading) in shared and column.holds("number", "duration") for column in table.columns[1:]
    )


def ask_about_other_tables(inquiry: Inquiry) -> None:
    """A table of no known kind is left out only if it holds nothing but text, or what is harmless."""
    jobs = inquiry.of_kind("jobs")
    known = {
        label
        for table in inquiry.of_kind("jobs", "machines")
        for own in table.columns
        if own.holds("word")
        for label in own.labels
    }
    known |= {fold(own.name) for table in inquiry.tables if table.kind for own in table.having("machine")}
    for table in inquiry.of_kind(""):
        title = table.title if table.is_alone else next(iter(table.sayings), "")
        is_titled = near(fold(title), ("settings", *own_tables())) or has(
            f"{words.SETUP}|{words.SHIFTS}|{words.STOPS}|{words.RATE}", title
        )
        has_values = any(
            own.kinds and not own.holds("word") and not is_harmless(own) for own in table.columns
        )
        refers = any(own.labels & known for own in table.columns)
        is_rival = (
            any(is_job_heading(own.heading) for own in table.columns)
            and any((own, "") in inquiry.given for own in jobs)
            and not inquiry.saved
        )
        if is_rival or words.says_only(words.HARMLESS, title) or not (is_titled or has_values or refers):
            table.kind = "ignore"
            continue
        answers = []
        if calendar_kind(table) or any(own.holds("date", "days", "hours") for own in table.columns[:1]):
            choices = [("Times when no work is done", "downtime"), ("Extra working hours", "overtime")]
            choices += [("The working hours", "shifts"), ("The hours in which setups can be done", "setters")]
        else:
            answers = [inquiry.table_answer("More orders to plan", dict.fromkeys([*jobs, table], "jobs"))]
            choices = [("Times, rates or routes of products", "products"), ("The machines", "machines")]
            choices += [("Changeover times", "setup"), ("Settings, with a name and a value", "settings")]
        choices.append(("Ignore it; no other kind of table is supported", "ignore"))
        answers += [inquiry.table_answer(label, {table: kind}) for label, kind in choices]
        rows = [" | ".join(text_of(line.cells[at]) for at in line.filled[:5]) for line in table.lines[:2]]
        table.kind = OPEN
        inquiry.ask(table, f"What is the table {table.name!r}, which begins {shown(rows)}?", answers)
