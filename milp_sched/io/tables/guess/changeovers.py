"""Decides of each table of changeovers how it is laid out, what it lies between, and what its marks mean.

A table is a matrix if its header has the labels of its rows, and a list if two columns say "from" and "to"
or share their values. It lies between the values of that column of the jobs or products which has the most of
its labels, and holds for the machines that its caption mentions, or else for all.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just, kind_of
from milp_sched.io.tables.cells.sheet import Names, fold, mentioned
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import best_key, covered, header_labels, names_machines, stated_unit
from milp_sched.io.tables.guess.direction import rows_come_before
from milp_sched.io.tables.guess.doubts import doubt, settle_aside
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.layout import BY_MACHINE, CHANGEOVERS, FORBIDDEN, table_named
from milp_sched.io.tables.mapping import MATRICES, OPEN
from milp_sched.io.tables.table import Column, Table, columns_of
from milp_sched.io.units import plain_words, unit_in_sentence

MOST_LIST_COLUMNS = 12
"""A wider table is no list of changeovers."""
MOST_CODES = 10
"""A table with more unknown words than these is at fault, and not asked about."""
_FORBIDDING = rf"x+|no|nein|never|barred|blocked|not (?:allowed|possible|permitted)|verboten|{FORBIDDEN}"
_OF_ATTRIBUTES = ("", "job", "family", "tool", "uses", "info", "operation")
"""The roles of the columns between whose values there may be changeovers."""


def is_matrix(table: Table) -> bool:
    """Return whether the header has most of the labels of one of the first two columns."""
    labels = header_labels(table)
    return any(2 * len(column.labels & labels) > max(len(column.labels), 2) for column in table.columns[:2])


def _ends_of_list(table: Table) -> tuple[Column, Column] | None:
    """Return the columns of what ran before and what runs next, if the table is a list of changeovers."""
    columns = table.columns
    if table.header is None or len(columns) > MOST_LIST_COLUMNS:
        return None
    if any(column.says(words.FROM) and column.says(words.TO) for column in columns):
        return None  # the corner of a matrix
    labelled = [
        column
        for column in columns
        if column.says("family|group") or not (column.holds("date", "duration") or column.says(words.SETUP))
    ]
    before = next((column for column in labelled if column.says(words.FROM)), None)
    after = next((column for column in labelled if column.says(words.TO)), None)
    if before and after:
        is_of_a_matrix = fold(after.heading) in before.labels and after.holds("number")  # a family "New"
        if not is_of_a_matrix:
            return before, after
    is_titled = table.kind == "setup" or table.says(words.SETUP)
    for one, other in combinations([column for column in columns if column.holds("word")], 2):
        are_permuted = one.labels == other.labels and one.texts != other.texts
        if one.labels & other.labels and (is_titled or are_permuted):
            return one, other
    return None


def changeover_labels(table: Table) -> set[str]:
    """Return the labels that a table leads from and to, which are none if it has another shape."""
    if is_matrix(table):
        return header_labels(table)
    ends = _ends_of_list(table)
    return ends[0].labels | ends[1].labels if ends else set()


def choose_changeovers(inquiry: Inquiry) -> None:
    """Let a table that is simply called `setup` outrank the others, among ours or among the files nearby."""
    tables = [table for table in inquiry.of_kind("setup") if inquiry.is_ours or table.sheet.is_neighbour]
    plain = [table for table in tables if table.is_alone and table_named(table.title) == "setup"]
    for table in tables:
        if plain and table not in plain and not inquiry.is_given(table):
            table.kind = "ignore"


def link_changeovers(inquiry: Inquiry, keys: Sequence[Column]) -> None:
    """Find the attribute that each table of changeovers, and each time of one, depends on.

    An attribute is one of the `keys`, which are the columns of the jobs and products.
    """
    attributes = [key for key in keys if key.role in _OF_ATTRIBUTES and key.kinds]
    attributes.sort(key=lambda key: (key.role != "family", not key.says(words.PRODUCT), key.role != "job"))
    family = next((key for key in attributes if key.role == "family"), None)
    product = next((key for key in attributes if key.role == "tool" or key.says(words.PRODUCT)), None)
    for table in inquiry.of_kind(*CHANGEOVERS):
        labels = changeover_labels(table) or header_labels(table)
        if family and (inquiry.is_ours or (inquiry.is_given(family) and covered(family, labels))):
            attribute: Column | None = family
        else:
            attribute = _attribute_with(labels, attributes) or family or product
        if not table.by and attribute and attribute.role != "job":
            table.by = attribute.heading
    of_tables = {table.by for table in inquiry.tables}
    usual = family or next((key for key in attributes if key.heading in of_tables), product)
    for column in columns_of(inquiry.of_kind("products", "machines", "settings"), "changeover"):
        column.name = column.name or _attribute_of_time(column, attributes, usual)
    _doubt_second_times(inquiry)
    _mark_families(attributes, usual, inquiry)


def _attribute_with(labels: set[str], attributes: Sequence[Column]) -> Column | None:
    """Return the attribute that has the most of these labels, or None if none has any."""
    if attribute := best_key(attributes, labels):
        return attribute
    best = max(attributes, key=lambda key: covered(key, labels) if key.holds("word") else 0, default=None)
    return best if best and covered(best, labels) else None


def _attribute_of_time(column: Column, attributes: Sequence[Column], usual: Column | None) -> str:
    """Return the heading of what must change for a time to count: "Colour" for a "Colour change"."""
    if key := column.table.first("key"):
        return key.name
    said = [
        other for other in attributes if other.role != "job" and column.says(plain_words(other.title) or "-")
    ]
    attribute = said[0] if said else usual
    return attribute.heading if attribute else ""


def _doubt_second_times(inquiry: Inquiry) -> None:
    """Ask about a changeover among the settings whose attribute has changeovers already."""
    taken = {table.by for table in inquiry.of_kind("setup")}
    for column in columns_of(inquiry.of_kind("settings"), "changeover"):
        if column.name in taken:
            choices = [("It is added to every changeover", "changeover")]
            doubt(column, inquiry, "Changeovers are given elsewhere too. What is it?", choices)
        taken.add(column.name)


def _mark_families(attributes: Sequence[Column], usual: Column | None, inquiry: Inquiry) -> None:
    """Give the role "family" to the attributes that changeovers depend on, and take it from the others."""
    used = {table.by for table in inquiry.tables}
    used |= {column.name for table in inquiry.tables if table.kind for column in table.having("changeover")}
    needs_family = columns_of(inquiry.of_kind("settings", "machines"), "setup", "families", "initial_family")
    for key in attributes:
        is_used = key.heading in used
        if key.role in ("", "info") and not inquiry.is_ours and (is_used or (needs_family and key is usual)):
            key.role = "family"
        elif key.role == "family" and any(used) and not is_used and not inquiry.is_given(key):
            key.role = "info"


def assign_changeovers(inquiry: Inquiry, machines: Sequence[str]) -> None:
    """Give their roles to the columns of changeovers, first setups and capacities."""
    for table in inquiry.of_kind(*MATRICES):
        inquiry.obey(table)
        if table.header is None or len(table.columns) < 2:
            message = "must be a from/to matrix, or have the columns from, to and time"
            raise InputError(Fault(message, place=table.place))
        has_ends = table.first("from") and table.first("to")
        if table.kind in BY_MACHINE:
            table.columns[0].role = "machine"
        elif has_ends or (_ends_of_list(table) and not (inquiry.is_ours and is_matrix(table))):
            _assign_list(table, machines, inquiry)
        else:
            _assign_matrix(table, inquiry)
        if not inquiry.is_ours and not table.unit:
            texts = [*table.sayings, *(column.group for column in table.columns[:3])]
            table.unit = next(filter(None, map(unit_in_sentence, texts)), None)
        if table.kind == "setup":
            _settle_marks(table, inquiry)
    _assign_machines(inquiry, machines)


def _assign_machines(inquiry: Inquiry, machines: Sequence[str]) -> None:
    """Find the machines that each table holds for. Ask which holds if two are for all, by one attribute."""
    tables = inquiry.of_kind("setup")
    general: dict[str, Table] = {}
    for table in tables:
        has_rivals = sum(other.by == table.by for other in tables) > 1
        if not table.machines and (has_rivals or (len(machines) > 1 and not inquiry.is_ours)):
            table.machines = [machines[at] for at in mentioned(table.sayings, machines)]
        if table.machines or table.first("machine"):
            continue
        first = general.setdefault(table.by, table)
        if first is table:
            continue
        answers = [
            inquiry.table_answer(f"Only {first.name!r}", {table: "ignore"}),
            inquiry.table_answer(f"Only {table.name!r}", {first: "ignore"}),
        ]
        labels = shown(table.columns[0].codes)
        text = f"Both {first.name!r} and {table.name!r} have changeovers between {labels}. Which holds?"
        inquiry.ask(table, text, answers)


def _assign_list(table: Table, machines: Sequence[str], inquiry: Inquiry) -> None:
    """Give their roles to the columns of a table that has a row for each changeover."""
    has_ends = table.first("from") and table.first("to")
    if not has_ends and (ends := _ends_of_list(table)):
        before, after = ends
        before.role = "from"
        after.role = "to"
        if not (before.says(words.FROM) or after.says(words.TO)):
            inquiry.account.note(f"{table.place}: read as from {before.heading!r} to {after.heading!r}")
    known = Names(machines)
    for column in table.having("", "time"):
        index = known.find_loosely(words.without(f"{words.SETUP}|{words.TIME}", column.title))
        if index is not None and not column.holds("word"):
            column.role = "time"
            column.name = machines[index]
        elif names_machines(column) and not column.role:
            column.role = "machine"
        elif is_just("units?|uom|einheit", column.heading):
            column.role = "unit"
    if not table.first("time"):
        _find_time(table)
    for column in table.having("time"):
        column.unit = column.unit or stated_unit(column)
    for column in table.having(""):
        if column.holds("word") or column.says(words.NOT_TIME):
            column.role = "ignore"
        else:
            choices = [("The time of the changeover", "time")] if column.is_numeric else []
            settle_aside(column, inquiry, choices)


def _find_time(table: Table) -> None:
    """Give the role "time" to the only column of a list that could have it, or that is headed so."""
    numeric = [column for column in table.having("") if column.kinds["number"] or not column.holds("word")]
    possible = [column for column in numeric if table.kind != "setup" or not column.says(words.NOT_TIME)]
    if not possible:
        raise InputError(Fault("needs a column 'time'", place=table.sheet.place(table.header)))
    pattern = f"{words.TIME}|{words.SETUP}"
    headed = [column for column in possible if column.title != column.heading or column.says(pattern)]
    best = headed or possible
    if len(best) == 1:
        best[0].role = "time"


def _assign_matrix(table: Table, inquiry: Inquiry) -> None:
    """Find the column of a matrix's labels, and its direction.

    A column of machines may stand before the labels, or one with a single word for all rows, such as "From".
    """
    assert table.header is not None
    first, second, *rest = table.columns
    has_header_labels = bool(second.labels & header_labels(table)) and not second.holds("number")
    is_second_labels = second.holds("word", "mark") or has_header_labels
    corner = first
    side = ""
    if rest and is_just(words.MACHINE, first.heading) and (second.heading == "from/to" or is_second_labels):
        corner = second
        first.role = first.role or "machine"
    elif rest and len(first.codes) == 1 and len(table.body) > 1 and is_second_labels:
        corner = second
        side = first.codes[0]
        first.role = first.role or "ignore"
    for column in table.having(""):
        if column is not corner and table.header.at(column.index) is None:
            settle_aside(column, inquiry)
    if table.first("from", "to"):
        return
    is_from = rows_come_before(table, table.header.at(corner.index), side, corner.index)
    if is_from is None:
        choices = [
            ("What ran before; the columns are what runs next", "from"),
            ("What runs next; the columns are what ran before", "to"),
        ]
        inquiry.ask_column(corner, "What are the rows of these changeovers?", choices)
    else:
        corner.role = "from" if is_from else "to"


def _settle_marks(table: Table, inquiry: Inquiry) -> None:
    """Read a cross or a no as a changeover that is forbidden, and ask about any other mark."""
    table.values = inquiry.chosen_values(table.values, table.name)
    marks = _marks_in(table)
    if len(marks) > MOST_CODES:
        return
    for mark, pair in marks.items():
        if mark in table.values or mark.casefold() == FORBIDDEN:
            continue
        if is_just(_FORBIDDING, mark):
            table.values[mark] = FORBIDDEN
            inquiry.account.note(f"{table.place}: {mark!r} is read as a changeover that is forbidden")
        elif not has(r"\d", mark):
            text = f"The changeover between {pair} is {mark!r}. What does that mean?"
            choices = [("No time is needed", "0"), ("That changeover is forbidden", FORBIDDEN)]
            inquiry.ask_value(table, mark, text, choices)


def _marks_in(table: Table) -> dict[str, str]:
    """Return each text that stands for a time, with the first pair that has it. The diagonal's are blanks."""
    ends = table.having("from", "to", OPEN)
    if not ends:
        return {}
    is_list = len(ends) > 1
    pairs: dict[str, str] = {}
    for column in table.having("time" if is_list else ""):
        texts = [cell for cell in column.distinct.values() if isinstance(cell, str)]
        marks = {text for text in texts if kind_of(text) in ("mark", "word")}
        if not marks:
            continue
        others = ends[1].texts if is_list else [column.heading] * len(table.body)
        for cell, one, other in zip(column.cells, ends[0].texts, others):
            if cell in marks and fold(one) != fold(other):
                pairs.setdefault(cell, f"{one!r} and {other!r}")
    return pairs
