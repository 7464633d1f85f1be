"""Decides which columns of the jobs and products are machines.

Columns of numbers are alternative machines only on evidence: they form a series such as Line 1 and Line 2,
another table or an option names them, or each job has a time in just one. Without that they may as well be
operations that follow one another, and the user is asked.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from milp_sched.errors import Answer
from milp_sched.io.tables.cells.kinds import has, is_all, is_barred, is_just, kind_of, whole_words
from milp_sched.io.tables.cells.sheet import Names, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import is_harmless, is_time, names_machines, stated_unit
from milp_sched.io.tables.guess.doubts import doubt
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.layout import PREFIXED
from milp_sched.io.tables.mapping import OPEN, WORK
from milp_sched.io.tables.table import Column, Table, columns_of
from milp_sched.io.units import plain_words, split_unit

NAMING_COLUMNS = 3
"""Another table names machines in one of so many first columns."""
MOST_ODD_ONES = 6
"""Among so many columns or fewer, a question offers to set each one apart."""
MOST_HEADINGS_SHOWN = 12
MOST_MACHINES_OFFERED = 6
"""A question offers the numbers of machines up to this. The user may type any other."""


def machine_name(column: Column, listed: Sequence[str]) -> str:
    """Return a heading without its unit and its words for a time or a rate, as it is spelt in `listed`."""
    prefix = PREFIXED.fullmatch(column.heading)
    heading = prefix[2] if prefix and prefix[1].casefold() == "processing" else column.heading
    name, unit = split_unit(heading)
    if unit or re.search(r"\d", name):
        name = words.without(f"{words.TIME}|{words.RATE}|{words.CYCLE}|run", name or heading)
    if name.isdigit() and is_just(words.MACHINE, column.group):
        name = f"{column.group} {name}"
    known = Names(listed)
    index = known.find(heading)
    if index is None:
        index = known.find_loosely(name)
    return name if index is None else listed[index]


def known_machines(inquiry: Inquiry) -> list[str]:
    """Return the names of machines that have been found so far."""
    names = [*inquiry.listed, *(inquiry.options.machine_names or ())]
    for table in inquiry.of_kind("jobs", "products"):
        names += [column.name for column in table.having("machine", "stage", "tick") if column.name]
        lists = [code for column in table.having("allowed") for code in column.codes]
        names += [name for code in lists for name in split_names(code).at_slashes if not is_all(name)]
    for column in columns_of(inquiry.of_kind("machines"), "machine", "group"):
        names += column.codes
    return list(dict.fromkeys(names))


def _stem(name: str) -> str | None:
    """Return the "line" of "Line 2" or "Line B", or None for a name that is in no series of machines."""
    found = re.fullmatch(r"(.*?) ?(?:\d+ ?[a-z]{0,3}|\b[a-z])", plain_words(name))
    if found is None:
        return None
    stem = re.sub(r"(?<=\w) [a-z]$", "", found[1])
    return None if is_just(words.NO_MACHINES, stem) else stem


def is_one_series(names: Sequence[str]) -> bool:
    """Return whether names are those of like machines, as Lathe 1 and Lathe 2 are."""
    stems = set(map(_stem, names))
    return len(stems) == 1 and None not in stems


def find_machines(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Give their roles to the columns of machines in a table of jobs and those of products, or ask."""
    named = list(inquiry.listed) or _named_elsewhere(tables, inquiry)
    candidates = {
        table: [column for column in table.having("") if _is_listed(column, named) or _could_be_one(column)]
        for table in tables
    }
    for table in tables:
        _assign_by_evidence(_evident(table, candidates[table], named, inquiry), tables, inquiry)
    if not _sources_of_time(tables, inquiry):
        # Without evidence, the columns that have a unit are the likeliest to hold the times.
        numeric = [
            [column for column in columns if not column.role and column.is_numeric]
            for columns in candidates.values()
        ]
        with_units = [list(filter(_has_unit, columns)) for columns in numeric]
        if timed := next(filter(None, with_units + numeric), None):
            _assign_without_evidence(timed, tables, inquiry)
    for table in tables:
        for column in table.having("machine", "tick", "stage"):
            if not column.name and not column.step:
                column.name = machine_name(column, named)
        _assign_own_setups(table)
        for column in filter(_is_total, table.having("")):
            if columns_of(tables, *WORK, OPEN):
                column.role = "ignore"
            elif is_time(column):
                column.role = "time"


def _named_elsewhere(tables: Sequence[Table], inquiry: Inquiry) -> list[str]:
    """Return the machines that tables other than these name."""
    others = [table for table in inquiry.tables if table not in tables and table.kind != "resources"]
    columns = [column for table in others for column in table.columns[:NAMING_COLUMNS]]
    return [code for column in columns if names_machines(column) for code in column.codes]


def _is_listed(column: Column, names: Sequence[str]) -> bool:
    return bool(names) and machine_name(column, names) in names


def _could_be_one(column: Column) -> bool:
    """Return whether nothing speaks against a column's being a machine."""
    is_text = column.holds("word", "date", "days", "hours")
    is_mistyped = column.holds("date", "number") and _stem(column.title) is not None
    is_setup = column.says(words.SETUP) and _stem(_without_setup(column)) is not None
    is_other = (
        is_harmless(column) or _is_total(column) or column.says(words.PRIORITY) or "%" in column.heading
    )
    return (is_mistyped or not is_text) and not is_setup and not is_other


def _is_total(column: Column) -> bool:
    return says_only(f"{words.TOTAL}|average|mean", column.title, words.TIME)


def _has_unit(column: Column) -> bool:
    return stated_unit(column) is not None or column.holds("duration")


def has_only_ticks(column: Column) -> bool:
    """Return whether a column has nothing but marks, ones and zeros."""
    return all(cell in (0, 1, "0", "1") or kind_of(cell) == "mark" for cell in column.distinct.values())


def _has_one_time_each(columns: Sequence[Column]) -> bool:
    """Return whether each row has a time in exactly one of the columns. Then no route is in question."""
    rows = zip(*(column.cells for column in columns))
    return all(sum(cell is not None and not is_barred(cell) for cell in row) == 1 for row in rows)


def _without_setup(column: Column) -> str:
    return words.without(f"{words.SETUP}|{words.TIME}", f"{column.group} {column.title}".strip())


def _assign_own_setups(table: Table) -> None:
    """Find columns such as "Line 1 setup", which hold for one machine."""
    names = [column.name for column in table.having("machine")]
    machines = Names(names)
    for column in table.having("", "setup"):
        index = machines.find(_without_setup(column)) if column.says(words.SETUP) else None
        if index is not None:
            column.role = "setup"
            column.name = names[index]


def _sources_of_time(tables: Sequence[Table], inquiry: Inquiry) -> list[Column]:
    """Return the columns of times and rates that are known so far, also the speeds of machines."""
    return columns_of(tables, *WORK) + columns_of(inquiry.of_kind("machines"), "time")


def _evident(table: Table, candidates: list[Column], named: Sequence[str], inquiry: Inquiry) -> list[Column]:
    """Return the candidates that are named as machines elsewhere or above them, or that form a series."""
    evident = [
        column
        for column in candidates
        if _is_listed(column, named) or says_only(words.MACHINE, column.group, words.ALLOWED)
    ]
    if inquiry.listed:
        return evident
    pattern = whole_words(words.KIND_OF_MACHINE)
    trades = {trade for column in evident for trade in pattern.findall(plain_words(column.title))}
    are_unlike = len(trades) > 1 or any(column.says(r"\w+ing") for column in evident)
    if are_unlike and not _has_one_time_each(evident):
        return []  # a saw and a lathe are rather steps of a route, though a table lists them
    if any(PREFIXED.fullmatch(column.heading) for column in table.having("machine")):
        return evident  # where some machines have our prefix, all have
    return evident + [column for column in _series(candidates, table) if column not in evident]


def _assign_by_evidence(evident: list[Column], tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Give their role to one table's columns of machines, which have times or else ticks."""
    if not evident:
        return
    table = evident[0].table
    sources = _sources_of_time(tables, inquiry)
    may_have_rates = len(tables) > 1 and columns_of(tables, "quantity", "open")
    are_ticks = all(map(has_only_ticks, evident)) and not table.first("machine")
    if are_ticks and (sources or may_have_rates):
        role = "tick"
    elif any(source.table is not table and source.role == "machine" for source in sources):
        return  # only one table can have the time on each machine
    else:
        role = "machine"
    for column in evident:
        column.role = role


def _series(candidates: Sequence[Column], table: Table) -> list[Column]:
    """Return the candidates in the table's only series, and those that stand under one heading with it."""
    stems = {column: _stem(machine_name(column, ())) for column in [*table.having("machine"), *candidates]}
    series = [column for column, stem in stems.items() if stem is not None]
    if len({stems[column] for column in series}) != 1:
        return []
    stem = stems[series[0]]
    if not stem and _are_odd_letters([plain_words(column.title) for column in series]):
        return []
    has_other_numbers = any(column not in series and column.is_numeric for column in candidates)
    is_lone = len(series) == 1 and (has_other_numbers or table.having(*WORK))
    is_beside_time = table.first("time") and not all(map(has_only_ticks, series))
    if (is_lone or is_beside_time) and not has(words.MACHINE, stem):
        return []
    group = series[0].group
    return [column for column in candidates if column in series or (group and column.group == group)]


def _are_odd_letters(names: Sequence[str]) -> bool:
    """Return whether names are letters that do not follow one another. L, W and H are no machines."""
    first = min(names)
    return first.isalpha() and sorted(names) != [chr(ord(first[0]) + at) for at in range(len(names))]


def _assign_without_evidence(timed: list[Column], tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Settle the only columns that could hold the times, or ask what they are."""
    first = timed[0]
    are_machines_named = any(not column.step for column in columns_of(tables, "allowed"))
    if len(timed) == 1 and (known_machines(inquiry) or first.table.first("step")):
        first.role = "time" if _has_unit(first) or first.says(words.TIME) else ""
    elif _has_one_time_each(timed) and (len(timed) > 1 or is_just(words.MACHINE, first.title)):
        for column in timed:
            column.role = "machine"
    elif len(timed) > 1 and not are_machines_named:
        _ask_what_they_are(timed, inquiry)


def _ask_what_they_are(timed: list[Column], inquiry: Inquiry) -> None:
    answers = []

    def offer(label: str, role: str, columns: Sequence[Column] = timed) -> None:
        answers.append(inquiry.answer(label, dict.fromkeys(columns, role)))

    offer("Machines: an order runs on any one of them", "machine")
    offer("Operations: an order goes through all, from left to right", "stage")
    offer("Parts of one time, to be added together", "time")
    if all(column.says(words.STEP) for column in timed):
        offer("The machine of each operation; another table has the times", "allowed")
    if len(timed) <= MOST_ODD_ONES:
        for odd in timed:
            rest = [column for column in timed if column is not odd]
            offer(f"Machines, but {odd.heading!r} is something else", "machine", rest)
    if not any(map(_has_unit, timed)):
        for column in timed[:MOST_ODD_ONES]:
            offer(f"Neither; {column.heading!r} is the quantity to make", "quantity", [column])
    offer("They change nothing in the plan", "info")

    row = next(row for row, text in enumerate(timed[0].texts) if text)
    values = [
        f"{column.heading!r} ({column.texts[row] or 'blank'})" for column in timed[:MOST_HEADINGS_SHOWN]
    ]
    text = f"Are {', '.join(values)} machines to choose from, or operations that follow one another?"
    inquiry.ask(timed[0], text, answers)
    for column in timed:
        column.role = OPEN


def settle_machines(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Ask about what is at odds with the columns of machines, and for the machines if nothing names them."""
    roles = {column.role for column in columns_of(tables)}
    if roles & {"machine", "stage"}:
        for column in columns_of(tables, "allowed", "time"):
            _doubt_beside_machines(column, inquiry)
    if roles.intersection(WORK):
        for speed in columns_of(inquiry.of_kind("machines"), "time"):
            text = "The jobs have times of their own, so a speed can only be ignored."
            inquiry.ask_column(speed, text, [("Ignore it", "ignore")])
    has_one_time = "time" in roles and not roles & {OPEN, "stage"}
    if has_one_time and not inquiry.options.machines and not known_machines(inquiry):
        _ask_how_many(tables, inquiry)


def _doubt_beside_machines(column: Column, inquiry: Inquiry) -> None:
    """Ask about a common time, or a machine's name, in a table that has a time for each machine."""
    is_plainly_a_rule = column.says(f"{words.ALLOWED}|runs? on") and not column.says(r"alt\w*")
    if column.role == "time":
        text = "The machines have times of their own. What is it?"
        doubt(column, inquiry, text, [("More time on any machine", "time")])
    elif not column.step and not is_plainly_a_rule:
        doubt(column, inquiry, "Is that a rule, or an old plan?", [("The order must run there", "allowed")])


def _ask_how_many(tables: Sequence[Table], inquiry: Inquiry) -> None:
    answers = [Answer("One", {"machines": 1})]
    answers += [
        Answer(f"{count} alike", {"machines": count}) for count in range(2, MOST_MACHINES_OFFERED + 1)
    ]
    for column in columns_of(tables, "operation", "info"):
        if column.role == "operation" or (column.holds("word") and not column.is_unique):
            answers.append(inquiry.answer(f"{column.heading!r} names them", {column: "allowed"}))
    time = columns_of(tables, "time")[0]
    text = f"{time.heading!r} has one time for each job: {shown(time.codes)}. How many machines are there?"
    inquiry.ask(time, text, answers, keyword="machines")
