"""Which columns are machines, and what a table of machines says of them.

Columns of numbers are alternative machines only on evidence: they form a series such as Line 1 and Line 2,
another table or an option names them, or each job has a time in just one.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from milp_sched.errors import Answer
from milp_sched.io.tables.cells.kinds import has, is_all, is_barred, is_just, is_no, kind_of, whole_words
from milp_sched.io.tables.cells.sheet import Names, fold, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import (
    best_key,
    covered,
    is_harmless,
    is_time,
    names_machines,
    stated_unit,
)
from milp_sched.io.tables.guess.doubts import doubt, settle_aside, settle_codes
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.layout import PREFIXED
from milp_sched.io.tables.mapping import OPEN, WORK
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import plain_words, split_unit
from milp_sched.problems.format import LISTS_BY_MACHINE

MOST_ODD_ONES = 6
"""Among so many columns or fewer, a question offers to set each one apart."""
_OF_SPEEDS = rf"{words.MACHINE}|run|std|standard|production|nominal"
MOST_ALIKE = 6
"""A greater "capacity" is rather one in hours or kilograms than a number of machines."""


def machine_name(column: Column, listed: Sequence[str]) -> str:
    """Return a heading without its unit, and without words for a time or a rate."""
    prefix = PREFIXED.fullmatch(column.heading)
    heading = prefix[2] if prefix and prefix[1].casefold() == "processing" else column.heading
    name, unit = split_unit(heading)
    if unit or re.search(r"\d", name):
        name = words.without(f"{words.TIME}|{words.RATE}|{words.CYCLE}|run", name or heading)
    if name.isdigit() and is_just(words.MACHINE, column.group):
        name = f"{column.group} {name}"
    known = Names(listed)
    index = known.find(heading) if known.find(heading) is not None else known.find_loosely(name)
    return name if index is None else listed[index]


def known_machines(inquiry: Inquiry) -> list[str]:
    """Return the names of machines that have been found so far."""
    names = [*inquiry.listed, *(inquiry.options.machine_names or ())]
    for table in inquiry.of_kind("jobs", "products"):
        names += [column.name for column in table.having("machine", "stage", "tick") if column.name]
        names += [
            name
            for own in table.having("allowed")
            for code in own.codes
            for name in split_names(code)[2]
            if not is_all(name)
        ]
    names += [
        code
        for table in inquiry.of_kind("machines")
        for own in table.having("machine", "group")
        for code in own.codes
    ]
    return list(dict.fromkeys(names))


def _stem(name: str) -> str | None:
    """Return the "line" of "Line 2" or "Line B", or None for a name that is in no series."""
    text = plain_words(name)
    found = re.fullmatch(r"(.*?) ?(?:\d+ ?[a-z]{0,3}|\b[a-z])", text)
    stem = found and re.sub(r"(?<=\w) [a-z]$", "", found[1])
    return None if stem is None or is_just(words.NO_MACHINES, stem) else stem


def is_one_series(names: Sequence[str]) -> bool:
    """Return whether names are those of like machines, as Lathe 1 and Lathe 2 are."""
    stems = set(map(_stem, names))
    return len(stems) == 1 and None not in stems


def _has_only_ticks(column: Column) -> bool:
    return all(cell in (0, 1, "0", "1") or kind_of(cell) == "mark" for cell in column.distinct.values())


def find_machines(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Give their roles to the columns of machines in a table of jobs and those of products, or ask."""
    named = list(inquiry.listed)
    for table in inquiry.tables if not named else ():
        if table not in tables:
            named += [code for own in table.columns[:3] if names_machines(own) for code in own.codes]
    free = {table: _candidates(table, named) for table in tables}
    for table in tables:
        _assign_by_evidence(table, free[table], tables, named, inquiry)
    # Without evidence, the columns that have a unit are the likeliest to hold the times.
    timed = [
        [own for own in free[table] if not own.role and own.holds("number", "duration")] for table in tables
    ]
    stated = [[own for own in columns if _has_unit(own)] for columns in timed]
    if not _sources_of_time(tables, inquiry) and (columns := next(filter(None, stated + timed), None)):
        _assign_without_evidence(columns, tables, inquiry)
    for table in tables:
        for column in table.having("machine", "tick", "stage"):
            if not column.name and not column.step:
                column.name = machine_name(column, named)
        _assign_own_setups(table)
        for column in table.having(""):
            if _is_total(column) and any(own.having(*WORK, OPEN) for own in tables):
                column.role = "ignore"
            elif _is_total(column) and is_time(column):
                column.role = "time"


def _candidates(table: Table, named: Sequence[str]) -> list[Column]:
    """Return the columns without a role that could be machines."""

    def could_be(column: Column) -> bool:
        is_text = column.holds("word", "date", "days", "hours")
        is_mistyped = column.holds("date", "number") and _stem(column.title) is not None
        is_setup = column.says(words.SETUP) and _stem(_without_setup(column)) is not None
        is_other = (
            is_harmless(column) or _is_total(column) or column.says(words.PRIORITY) or "%" in column.heading
        )
        return (is_mistyped or not is_text) and not is_setup and not is_other

    return [column for column in table.having("") if _is_listed(column, named) or could_be(column)]


def _is_total(column: Column) -> bool:
    return says_only(f"{words.TOTAL}|average|mean", column.title, words.TIME)


def _has_unit(column: Column) -> bool:
    return stated_unit(column) is not None or column.holds("duration")


def _without_setup(column: Column) -> str:
    return words.without(f"{words.SETUP}|{words.TIME}", f"{column.group} {column.title}".strip())


def _assign_own_setups(table: Table) -> None:
    """Find columns such as "Line 1 setup", which hold for one machine."""
    machines = [column.name for column in table.having("machine")]
    for column in table.having("", "setup"):
        index = Names(machines).find(_without_setup(column)) if column.says(words.SETUP) else None
        if index is not None:
            column.role, column.name = "setup", machines[index]


def _sources_of_time(tables: Sequence[Table], inquiry: Inquiry) -> list[Column]:
    speeds = [column for table in inquiry.of_kind("machines") for column in table.having("time")]
    return [column for table in tables for column in table.having(*WORK)] + speeds


def _is_listed(column: Column, names: Sequence[str]) -> bool:
    return bool(names) and machine_name(column, names) in names


def _assign_by_evidence(
    table: Table, free: list[Column], tables: Sequence[Table], named: Sequence[str], inquiry: Inquiry
) -> None:
    """Find the columns that are named as machines elsewhere, or form a series. They have times or ticks."""
    sure = [
        own for own in free if _is_listed(own, named) or says_only(words.MACHINE, own.group, words.ALLOWED)
    ]
    if not inquiry.listed:
        kinds = {
            kind
            for own in sure
            for kind in whole_words(words.KIND_OF_MACHINE).findall(plain_words(own.title))
        }
        if (len(kinds) > 1 or any(own.says(r"\w+ing") for own in sure)) and not _is_one_each(sure):
            return  # a saw and a lathe are rather steps of a route, though a table lists them
        if not any(PREFIXED.fullmatch(own.heading) for own in table.having("machine")):
            sure += [column for column in _series(free, table) if column not in sure]
    others = _sources_of_time(tables, inquiry)
    has_rates = len(tables) > 1 and any(other.having("quantity", "open") for other in tables)
    are_ticks = (others or has_rates) and all(map(_has_only_ticks, sure)) and not table.first("machine")
    if are_ticks or not any(own.table is not table and own.role == "machine" for own in others):
        for column in sure:
            column.role = "tick" if are_ticks else "machine"


def _series(columns: Sequence[Column], table: Table) -> list[Column]:
    """Return the columns of the only series, and those that stand under one heading with it."""
    stems = {own: _stem(machine_name(own, ())) for own in [*table.having("machine"), *columns]}
    series = [column for column, stem in stems.items() if stem is not None]
    if len({stems[column] for column in series}) != 1:
        return []
    stem, letters = stems[series[0]] or "", sorted(plain_words(column.title) for column in series)
    if (
        not stem
        and letters[0].isalpha()
        and letters != [chr(ord(letters[0][0]) + at) for at in range(len(letters))]
    ):
        return []
    has_others = any(own not in series and own.holds("number", "duration") for own in columns)
    is_lone = len(series) == 1 and (has_others or bool(table.having(*WORK)))
    is_beside_time = table.first("time") and not all(map(_has_only_ticks, series))
    if (is_lone or is_beside_time) and not has(words.MACHINE, stem):
        return []
    return [own for own in columns if own in series or (own.group and own.group == series[0].group)]


def _is_one_each(columns: Sequence[Column]) -> bool:
    rows = zip(*(column.cells for column in columns))
    return all(sum(cell is not None and not is_barred(cell) for cell in row) == 1 for row in rows)


def _assign_without_evidence(timed: list[Column], tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Settle the only columns that could hold the times, or ask what they are."""
    first = timed[0]
    are_named = any(not own.step for table in tables for own in table.having("allowed"))
    if len(timed) == 1 and (known_machines(inquiry) or first.table.first("step")):
        first.role = "time" if _has_unit(first) or first.says(words.TIME) else ""
    elif _is_one_each(timed) and (len(timed) > 1 or is_just(words.MACHINE, first.title)):
        for column in timed:
            column.role = "machine"
    elif len(timed) > 1 and not are_named:
        _ask_what_they_are(timed, inquiry)


def _ask_what_they_are(timed: list[Column], inquiry: Inquiry) -> None:
    first = timed[0]
    answers = [
        inquiry.answer("Machines: an order runs on any one of them", dict.fromkeys(timed, "machine")),
        inquiry.answer(
            "Operations: an order goes through all, from left to right", dict.fromkeys(timed, "stage")
        ),
        inquiry.answer("Parts of one time, to be added together", dict.fromkeys(timed, "time")),
    ]
    if all(column.says(words.STEP) for column in timed):
        answers.append(
            inquiry.answer(
                "The machine of each operation; another table has the times", dict.fromkeys(timed, "allowed")
            )
        )
    for odd in timed if len(timed) <= MOST_ODD_ONES else ():
        rest = [column for column in timed if column is not odd]
        answers.append(
            inquiry.answer(f"Machines, but {odd.heading!r} is something else", dict.fromkeys(rest, "machine"))
        )
    if not any(map(_has_unit, timed)):
        answers += [
            inquiry.answer((f"Neither; {own.heading!r} is the quantity to make"), {own: "quantity"})
            for own in timed[:MOST_ODD_ONES]
        ]
    answers.append(inquiry.answer("They change nothing in the plan", dict.fromkeys(timed, "info")))
    row = next(row for row, text in enumerate(first.texts) if text)
    values = ", ".join(f"{column.heading!r} ({column.texts[row] or 'blank'})" for column in timed[:12])
    inquiry.ask(
        first, f"Are {values} machines to choose from, or operations that follow one another?", answers
    )
    for column in timed:
        column.role = OPEN


def settle_machines(tables: Sequence[Table], inquiry: Inquiry) -> None:
    """Ask about what is at odds with the columns of machines, and for the machines if nothing names them."""
    columns = [column for table in tables for column in table.columns]
    roles = {column.role for column in columns}
    speeds = [own for table in inquiry.of_kind("machines") for own in table.having("time")]
    for column in columns if roles & {"machine", "stage"} else ():
        if (
            column.role == "allowed"
            and not column.step
            and (column.says("alt\\w*") or not column.says(f"{words.ALLOWED}|runs? on"))
        ):
            doubt(
                column, inquiry, "Is that a rule, or an old plan?", [("The order must run there", "allowed")]
            )
        elif column.role == "time":
            doubt(
                column,
                inquiry,
                "The machines have times of their own. What is it?",
                [("More time on any machine", "time")],
            )
    for column in speeds if roles & set(WORK) else ():
        inquiry.ask_column(
            column,
            "The jobs have times of their own, so a speed can only be ignored.",
            [("Ignore it", "ignore")],
        )
    if (
        OPEN in roles
        or inquiry.options.machines
        or known_machines(inquiry)
        or "stage" in roles
        or "time" not in roles
    ):
        return
    time = next(column for column in columns if column.role == "time")
    answers = [Answer(f"{count} alike" if count > 1 else "One", {"machines": count}) for count in range(1, 7)]
    answers += [
        inquiry.answer(f"{own.heading!r} names them", {own: "allowed"})
        for own in columns
        if own.role == "operation" or (own.role == "info" and own.holds("word") and not own.is_unique)
    ]
    inquiry.ask(
        time,
        f"{time.heading!r} has one time for each job: {shown(time.codes)}. How many machines are there?",
        answers,
        "machines",
    )


def assign_fleet(table: Table, keys: Sequence[Column], inquiry: Inquiry) -> None:
    """Give their roles to the columns of a table of machines. `keys` are those of the jobs and products."""
    inquiry.obey(table)
    headed = [
        own
        for own in table.having("")
        if names_machines(own) and (own.holds("word") or own is table.columns[0])
    ]
    if not table.first("machine"):
        unique = [own for own in headed if own.is_unique]
        own = [column for column in unique if not column.says("work ?cent(?:er|re)|group|type")]
        (own or unique or table.columns)[0].role = "machine"
    lists = [key for key in keys if key.role == "allowed"]
    names = table.having("machine")[0]
    for column in table.having(""):
        is_group = column.holds("word") and any(
            covered(key, column.labels) > covered(key, names.labels)
            or covered(key, column.labels - names.labels) > 0
            for key in lists
        )
        column.role = "group" if is_group and not table.first("group") else _fleet_role(column, keys)
        if not column.role and (
            column in headed or (says_only("name|id", column.heading) and column.is_unique)
        ):
            column.role = "ignore"
    for column in table.having("initial_family"):
        said = [
            key
            for key in keys
            if key.heading
            and has(re.escape(plain_words(key.title)) or "-", column.heading)
            and key.holds("word")
        ]
        said.sort(key=lambda key: key.role == "key")
        key = next(iter(said), None) or best_key(
            [key for key in keys if key.holds("word")],
            {label for label in column.labels if not is_no(label)} or {""},
        )
        column.name = column.name or (key.heading if key else "")
    for column in table.having("status"):
        settle_codes(column, inquiry)
    for column in table.having(""):
        choices = [
            ("What it is set up for at the start", "initial_family"),
            ("Its work centre", "group"),
            ("Whether it is in use", "status"),
        ]
        if column.holds("number", "duration"):
            choices = [
                ("How many such machines there are", "count"),
                ("Its speed", "time"),
                ("Its efficiency", "efficiency"),
            ]
            choices += [
                ("Its changeover time", "changeover"),
                ("When it is first free", "ready"),
                ("Its cost for a unit of time", "machine_cost"),
            ]
        elif column.holds("date"):
            choices = [("When it is first free", "ready")]
        elif column.holds("mark"):
            choices = [
                ("Use only the machines that say yes", "keep"),
                ("Those that say yes are out of use", "skip"),
            ]
        settle_aside(column, inquiry, choices)


def _fleet_role(column: Column, keys: Sequence[Column]) -> str:
    title, unit, is_numeric = column.title, stated_unit(column), column.holds("number", "duration")
    if fold(title) in LISTS_BY_MACHINE:
        return fold(title)
    if (
        column.says(words.READY)
        and column.holds("date", "duration", "days")
        and not column.says("hours|time|to")
    ):
        return "ready" if not column.says("until") or column.says("busy") else ""
    if says_only(words.STATUS, title, words.MACHINE + "|current"):
        return "status"
    if set(column.kinds) == {"mark"} and says_only(f"{words.APPLIES}|available|in use", title):
        return "keep"
    if (
        column.says(words.CURRENT)
        and not column.holds("date")
        and not column.says("service|job|order|load|operator")
    ):
        return "initial_family" if not is_numeric or best_key(keys, column.labels) else ""
    if not is_numeric or column.says(f"{words.MONEY}|hourly") or set("€$£") & set(column.heading):
        return ""
    if says_only(words.SETUP, title, words.TIME):
        return "changeover"
    if says_only(words.EFFICIENCY, title):
        return "efficiency"
    if (unit and unit.kind != "time" and is_time(column)) or says_only(
        "speed|rate|output|throughput", title, _OF_SPEEDS
    ):
        return "time"
    is_counted = (
        says_only(
            (f"{words.COUNT}|machines|stations|lines|how many"),
            title,
            f"{words.MACHINE}|of|production|available",
        )
        and not unit
        and not is_just(rf"(?:(?:{words.MACHINE}) )?(?:no|number)", title)
    )
    is_small = not column.says("capacity|kapazitat") or (
        max(column.numbers, default=0) <= MOST_ALIKE
        and not any(key.role == "quantity" and not any(own.role in WORK for own in keys) for key in keys)
    )
    return "count" if is_counted and is_small and all(number % 1 == 0 for number in column.numbers) else ""
