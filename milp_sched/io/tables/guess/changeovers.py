"""Tables of changeovers: their layout, what they lie between, and what their marks mean."""

from __future__ import annotations

from collections.abc import Sequence

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just, kind_of
from milp_sched.io.tables.cells.sheet import Names, fold, mentioned, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import best_key, covered, names_machines
from milp_sched.io.tables.guess.direction import rows_come_before
from milp_sched.io.tables.guess.doubts import doubt, settle_aside
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.layout import BY_MACHINE, FORBIDDEN, table_named
from milp_sched.io.tables.mapping import OPEN
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import plain_words, split_unit, unit_in_sentence

MOST_LIST_COLUMNS = 12
MOST_CODES = 10
"""A table with more unknown words than these is at fault, and not asked about."""
_FORBIDDING = rf"x+|no|nein|never|barred|blocked|not (?:allowed|possible|permitted)|verboten|{FORBIDDEN}"


def header_labels(table: Table) -> set[str]:
    return {fold(text_of(cell)) for cell in table.header.cells if cell is not None} if table.header else set()


def is_matrix(table: Table) -> bool:
    """Return whether the header has the labels of one of the first columns."""
    labels = header_labels(table)
    return any(2 * len(own.labels & labels) > max(len(own.labels), 2) for own in table.columns[:2])


def _ends_of_list(table: Table) -> tuple[Column, Column] | None:
    """Return the columns of what ran before and what runs next, if the table is a list of changeovers."""
    columns = table.columns
    if (
        table.header is None
        or len(columns) > MOST_LIST_COLUMNS
        or any(own.says(words.FROM) and own.says(words.TO) for own in columns)
    ):
        return None
    free = [
        own
        for own in columns
        if (not own.holds("date", "duration") and not own.says(words.SETUP)) or own.says("family|group")
    ]
    before, after = ([own for own in free if own.says(pattern)] for pattern in (words.FROM, words.TO))
    if before and after and not (fold(after[0].heading) in before[0].labels and after[0].holds("number")):
        return before[0], after[0]
    named = [own for own in columns if own.holds("word")]
    is_titled = table.kind == "setup" or table.says(words.SETUP)
    pairs = (
        (one, other) for at, one in enumerate(named) for other in named[at + 1 :] if one.labels & other.labels
    )
    return next(
        (
            pair
            for pair in pairs
            if is_titled or (pair[0].labels == pair[1].labels != set() and pair[0].texts != pair[1].texts)
        ),
        None,
    )


def changeover_labels(table: Table) -> set[str]:
    """Return the labels that a table leads from and to, which are none if it has another shape."""
    if is_matrix(table):
        return header_labels(table)
    ends = _ends_of_list(table)
    return ends[0].labels | ends[1].labels if ends else set()


def link_changeovers(inquiry: Inquiry, keys: Sequence[Column]) -> None:
    """Find the column of the jobs or products that each table, and each time of a changeover, depends on."""
    keys = [
        key
        for key in keys
        if key.role in ("", "job", "family", "tool", "uses", "info", "operation") and key.kinds
    ]
    keys.sort(key=lambda key: (key.role != "family", not key.says(words.PRODUCT), key.role != "job"))
    family = next((key for key in keys if key.role == "family"), None)
    named = [key for key in keys if key.role == "tool" or key.says(words.PRODUCT)]
    for table in inquiry.of_kind("setup", "setup_cost"):
        labels = changeover_labels(table) or header_labels(table)
        is_fixed = family and (inquiry.is_ours or (inquiry.is_given(family) and covered(family, labels)))
        key = (
            family
            if is_fixed
            else best_key(keys, labels)
            or max(keys, key=lambda own: own.holds("word") * covered(own, labels), default=None)
        )
        if key and not covered(key, labels):
            key = family or next(iter(named), None)
        table.by = table.by or (key.heading if key and key.role != "job" else "")
    usual = (
        family
        or next((key for key in keys if any(table.by == key.heading for table in inquiry.tables)), None)
        or next(iter(named), None)
    )
    for table in inquiry.of_kind("products", "machines", "settings"):
        own = table.first("key")
        for column in table.having("changeover"):
            said = [key for key in keys if key.role != "job" and column.says(plain_words(key.title) or "-")]
            attribute = next(iter(said), usual)
            column.name = column.name or (own.name if own else attribute.heading if attribute else "")
    for table in inquiry.of_kind("settings"):
        firsts: dict[str, Column] = {}
        for column in table.having("changeover"):
            first = firsts.setdefault(column.name, column)
            if first is not column or any(own.by == column.name for own in inquiry.of_kind("setup")):
                choices = [("It is added to every changeover", "changeover")]
                doubt(column, inquiry, "Changeovers are given elsewhere too. What is it?", choices)
    used = {table.by for table in inquiry.tables} | {
        own.name for table in inquiry.tables if table.kind for own in table.having("changeover")
    }
    has_setting = any(
        table.having("setup", "families", "initial_family")
        for table in inquiry.of_kind("settings", "machines")
    )
    for key in keys:
        if (
            key.role in ("", "info")
            and not inquiry.is_ours
            and (key.heading in used or (has_setting and key is usual))
        ):
            key.role = "family"
        elif key.role == "family" and used - {""} and key.heading not in used and not inquiry.is_given(key):
            key.role = "info"


def choose_changeovers(inquiry: Inquiry) -> None:
    """A file beside the jobs that is called `setup`, or such a sheet of ours, outranks the other tables."""
    tables = inquiry.of_kind("setup")
    plain = [
        own
        for own in tables
        if own.is_alone and table_named(own.title) == "setup" and (inquiry.is_ours or own.sheet.is_neighbour)
    ]
    for table in tables:
        if (
            plain
            and table not in plain
            and (table, "") not in inquiry.given
            and (inquiry.is_ours or table.sheet.is_neighbour)
        ):
            table.kind = "ignore"


def assign_changeovers(inquiry: Inquiry, machines: Sequence[str]) -> None:
    """Give their roles to the columns of changeovers, first setups and capacities."""
    for table in inquiry.of_kind("setup", "setup_cost", *BY_MACHINE):
        inquiry.obey(table)
        if table.header is None or len(table.columns) < 2:
            raise InputError(
                Fault("must be a from/to matrix, or have the columns from, to and time", place=table.place)
            )
        if table.kind in BY_MACHINE:
            table.columns[0].role = "machine"
        elif (table.first("from") and table.first("to")) or (
            (not inquiry.is_ours or not is_matrix(table)) and _ends_of_list(table)
        ):
            _assign_list(table, machines, inquiry)
        else:
            _assign_matrix(table, inquiry)
        if not inquiry.is_ours:
            table.unit = table.unit or next(
                filter(
                    None, map(unit_in_sentence, [*table.sayings, *(own.group for own in table.columns[:3])])
                ),
                None,
            )
        if table.kind == "setup":
            _settle_marks(table, inquiry)
    general: dict[str, Table] = {}
    for table in (tables := inquiry.of_kind("setup")):
        has_rivals = sum(other.by == table.by for other in tables) > 1
        named = (
            mentioned(table.sayings, machines)
            if has_rivals or (len(machines) > 1 and not inquiry.is_ours)
            else []
        )
        table.machines = table.machines or [machines[at] for at in named]
        if (
            table.machines
            or table.first("machine")
            or (first := general.setdefault(table.by, table)) is table
        ):
            continue
        answers = [
            inquiry.table_answer(f"Only {own.name!r}", {other: "ignore"})
            for own, other in ((first, table), (table, first))
        ]
        inquiry.ask(
            table,
            f"Both {first.name!r} and {table.name!r} have changeovers between "
            f"{shown(table.columns[0].codes)}. Which holds?",
            answers,
        )


def _assign_list(table: Table, machines: Sequence[str], inquiry: Inquiry) -> None:
    if not (table.first("from") and table.first("to")) and (ends := _ends_of_list(table)):
        ends[0].role, ends[1].role = "from", "to"
        if not (ends[0].says(words.FROM) or ends[1].says(words.TO)):
            inquiry.account.note(f"{table.place}: read as from {ends[0].heading!r} to {ends[1].heading!r}")
    known = Names(machines)
    for column in table.having("", "time"):
        index = known.find_loosely(words.without(f"{words.SETUP}|{words.TIME}", column.title))
        if index is not None and not column.holds("word"):
            column.role, column.name = "time", machines[index]
        elif names_machines(column) and not column.role:
            column.role = "machine"
        elif is_just("units?|uom|einheit", column.heading):
            column.role = "unit"
    numeric = [own for own in table.having("") if not own.holds("word") or own.kinds["number"]]
    timed = [own for own in numeric if table.kind != "setup" or not own.says(words.NOT_TIME)]
    plain = [
        own for own in timed if own.title != own.heading or own.says(f"{words.TIME}|{words.SETUP}")
    ] or timed
    if not table.first("time") and len(plain) == 1:
        plain[0].role = "time"
    for column in table.having("time"):
        column.unit = column.unit or split_unit(column.heading)[1]
    if not table.first("time") and not plain:
        raise InputError(Fault("needs a column 'time'", place=table.sheet.place(table.header)))
    for column in table.having(""):
        if column.holds("word") or column.says(words.NOT_TIME):
            column.role = "ignore"
        else:
            settle_aside(
                column,
                inquiry,
                [("The time of the changeover", "time")] if column.holds("number", "duration") else [],
            )


def _assign_matrix(table: Table, inquiry: Inquiry) -> None:
    first, second, *rest = table.columns
    assert table.header is not None
    is_labelled = second.holds("word", "mark") or bool(
        second.labels & header_labels(table) and not second.holds("number")
    )
    by_machine = (
        bool(rest) and is_just(words.MACHINE, first.heading) and (second.heading == "from/to" or is_labelled)
    )
    has_side = not by_machine and bool(rest) and len(first.codes) == 1 and len(table.body) > 1 and is_labelled
    corner = second if by_machine or has_side else first
    first.role = first.role or ("machine" if by_machine else "ignore" if has_side else "")
    for column in table.having(""):
        if column is not corner and table.header.at(column.top[1]) is None:
            settle_aside(column, inquiry)
    if table.first("from", "to"):
        return
    is_from = rows_come_before(
        table, table.header.at(corner.top[1]), first.codes[0] if has_side else "", corner.top[1]
    )
    corner.role = "from" if is_from else "to"
    if is_from is None:
        choices = [
            ("What ran before; the columns are what runs next", "from"),
            ("What runs next; the columns are what ran before", "to"),
        ]
        inquiry.ask_column(corner, "What are the rows of these changeovers?", choices)


def _settle_marks(table: Table, inquiry: Inquiry) -> None:
    """A cross or a no forbids a changeover. On the diagonal, any mark is a blank."""
    table.values = inquiry.chosen_values(table.values, table.name)
    ends = table.having("from", "to", OPEN)
    codes: dict[str, str] = {}
    for column in table.having("time" if len(ends) > 1 else "") if ends else ():
        marks = {
            cell
            for cell in column.distinct.values()
            if isinstance(cell, str) and kind_of(cell) in ("mark", "word")
        }
        others = ends[1].texts if len(ends) > 1 else [column.heading] * len(table.body)
        for cell, one, other in zip(column.cells, ends[0].texts, others) if marks else ():
            if cell in marks and fold(one) != fold(other):
                codes.setdefault(cell, f"{one!r} and {other!r}")
    for code, pair in codes.items() if len(codes) <= MOST_CODES else ():
        if code in table.values or code.casefold() == FORBIDDEN:
            continue
        if is_just(_FORBIDDING, code):
            table.values[code] = FORBIDDEN
            inquiry.account.note(f"{table.place}: {code!r} is read as a changeover that is forbidden")
        elif not has(r"\d", code):
            choices = [("No time is needed", "0"), ("That changeover is forbidden", FORBIDDEN)]
            inquiry.ask_value(
                table, code, f"The changeover between {pair} is {code!r}. What does that mean?", choices
            )
