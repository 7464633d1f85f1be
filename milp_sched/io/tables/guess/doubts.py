"""Decides of the columns that nothing has explained which are harmless, and what to ask about the others.

A column is harmless if its heading is known to be, if it names products or orders, or if it is free text: no
two rows share a value, and none names a job or a machine. Each question offers what such cells could be.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from milp_sched.errors import Answer
from milp_sched.io.tables.cells.kinds import is_just, number_within
from milp_sched.io.tables.cells.sheet import fold, near, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import is_harmless, stated_unit
from milp_sched.io.tables.guess.inquiry import CHANGES_NOTHING, UNSUPPORTED, Choice, Choices, Inquiry, shown
from milp_sched.io.tables.guess.roles import role_of_dates
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.mapping import OPEN, POINTS, ROUTES, WORK
from milp_sched.io.tables.table import SAMPLE, Column, Table, column_named, columns_of

MANY = 6
"""So many different texts, one in each row, are no codes."""
LEAST_ARTICLE_NUMBER = 10_000
"""Smaller numbers under "Items" or "Parts" may count something."""
_SINGLE = {
    "due": "when each order is due",
    "release": "when each order can start",
    "deadline": "each order's deadline",
    "step": "the number of each step",
    "open": "the quantity that is left to make",
    "made": "the quantity that is made",
    "lot": "the largest lot",
    "tool": "the tool",
    "cavities": "the number of cavities",
    "efficiency": "the efficiency",
    "late_cost": "the cost of lateness",
}
"""The roles that only one column may have."""
_DATE_OR_AMOUNT = re.compile(r"[0-3]?\d[ ./-]+[^\W\d]{3,}[ ./-]+20\d\d\b.*|[\d.,]+ ?\S+")
"""A date in a language that we do not know, or a number with its unit."""
_DATES = [("When the order is due", "due"), ("The earliest that it can start", "release")]
_PRIORITIES = [
    ("A priority: a higher number counts more", "priority"),
    ("A priority: 1 is the most urgent", "rank"),
]
_QUANTITY = ("The quantity to make", "quantity")
_TICKS = [
    ("Leave out the rows that say yes", "skip"),
    ("Plan only the rows that say yes", "keep"),
    ("Yes means urgent", "priority"),
    ("Yes means that the order may be left out", "optional"),
    ("Yes means that it needs something of which there is one", "uses"),
]
_WORDS = [
    ("The machines that it may run on", "allowed"),
    ("The machines that it may not run on", "barred"),
    ("A tool, such as a mould, that is on one machine at a time", "tool"),
    ("Something that only one job can use at a time", "uses"),
    ("A family, between which there are changeovers", "family"),
    ("A status, which says whether to plan it", "status"),
    ("A priority", "priority"),
    ("Orders that must be finished first", "after"),
    ("The name of an operation", "operation"),
]


def settle_columns(table: Table, inquiry: Inquiry) -> None:
    """Carry the remaining columns of jobs or products to the plan if they are harmless, or else ask."""
    tables = inquiry.of_kind("jobs", "products")
    roles = {column.role for column in columns_of(tables)}
    referred = {key.name for key in columns_of(tables, "key")}
    names = {label for column in columns_of(tables, "job", "allowed") for label in column.labels}
    names |= {fold(column.name) for column in columns_of(tables, "machine", "tick")}
    names |= set(map(fold, inquiry.listed))
    for column in table.having(""):
        if not column.kinds:
            continue
        may_be_worth = column.says(words.MONEY) and "optional" in roles and "skip_cost" not in roles
        if not may_be_worth and (column.heading in referred or _changes_nothing(column, names)):
            column.role = "info"
        elif column.says(r"earl(?:y|iness)") and column.says(f"{words.MONEY}|penalty|weight"):
            text = "A cost of earliness is not supported, and can only be ignored."
            inquiry.ask_column(column, text, [UNSUPPORTED])
        else:
            _ask_for_role(column, roles, may_be_worth, inquiry)


def _changes_nothing(column: Column, names: set[str]) -> bool:
    """Return whether a column is harmless. `names` are those of the jobs and the machines."""
    is_former_machine = column.says(words.FORMER) and column.says(words.MACHINE)
    return is_harmless(column) or _is_label(column) or is_former_machine or _is_free_text(column, names)


def _is_label(column: Column) -> bool:
    """Return whether a column names products, orders or lots."""
    heading = column.heading
    is_product = says_only(words.PRODUCT, heading, words.NAMING)
    is_order = is_just(f"{words.JOB}|{words.LESSER_JOB}", heading)
    has_small_numbers = column.holds("number") and min(column.numbers, default=0) < LEAST_ARTICLE_NUMBER
    may_count = has_small_numbers and not column.says(f"{words.NAMING}|sku")
    return ((is_product or is_order) and not may_count) or is_just("pos|position", heading)


def _is_free_text(column: Column, names: set[str]) -> bool:
    """Return whether a column has sentences or serial numbers, which no rows share and which name nothing."""
    texts = column.codes[:SAMPLE]
    if set(column.kinds) != {"word"} or not column.is_unique or any(map(_DATE_OR_AMOUNT.fullmatch, texts)):
        return False
    if any(fold(part) in names for text in texts for part in split_names(text).at_slashes):
        return False
    is_full = len(texts) == len(column.cells)
    is_serial = len(texts) > 2 and all(len(text) > 3 and number_within(text) is not None for text in texts)
    sentences = [text for text in texts if len(text.split()) > 2]
    is_prose = 2 * len(sentences) > len(texts)
    return is_prose or (is_full and (is_serial or len(texts) >= MANY))


def _ask_for_role(column: Column, roles: set[str], may_be_worth: bool, inquiry: Inquiry) -> None:
    """Ask what a column of jobs or products is. `roles` are those that the other columns have."""
    choices = []
    close = near(
        fold(column.title), [key for key in inquiry.keys if key not in ("name", "processing", "modes")]
    )
    if close:
        choices.append((f"It is {close!r}, misspelt", close))
    if may_be_worth:
        choices.append(("What is lost if the order is left out", "skip_cost"))
    taken = roles.intersection(_SINGLE) | {close}
    choices += [(label, role) for label, role in _choices(column, roles, inquiry) if role not in taken]
    inquiry.ask_column(column, "What is it?", [*choices, CHANGES_NOTHING], *_as_counts(column, inquiry))


def _choices(column: Column, roles: set[str], inquiry: Inquiry) -> Choices:
    """Return what a column with such cells could be."""
    if "processing" not in inquiry.keys:
        return []
    if column.holds("date", "days"):
        return [*_DATES, ("A deadline that must be kept", "deadline")]
    if column.is_numeric and column.says(f"{words.PRIORITY}|weight"):
        may_be_mass = column.says("weight") and column.holds("number")
        return [*_PRIORITIES, _QUANTITY] if may_be_mass else _PRIORITIES
    if column.is_numeric:
        return [*_choices_for_numbers(column, roles, inquiry), *_PRIORITIES, *_DATES]
    if not column.has_only_marks:
        return _WORDS
    if "machine" in roles:
        return _TICKS
    return [*_TICKS, ("Yes means that it may run on a machine of that name", "tick")]


def _choices_for_numbers(column: Column, roles: set[str], inquiry: Inquiry) -> list[Choice]:
    choices = []
    if not inquiry.listed and not roles & {"time", "stage"}:
        choices.append(("The time on a machine of that name", "machine"))
    if "stage" in roles:
        choices.append(("An operation of that name", "stage"))
    if roles.intersection(WORK):
        choices.append(("More time on the machine", "time"))
    else:
        choices.append(("The time that the job takes, or its rate", "time"))
    choices.append(("A setup before the job", "setup"))
    if column.holds("number"):
        choices.append(_QUANTITY)
        choices.append(("How many it needs of a shared resource, whose number a table gives", "uses"))
    if "%" in column.heading:
        choices.append(("The percentage that is done", "progress"))
        choices.append(("The efficiency", "efficiency"))
    if "quantity" in roles or any(other.is_rate for other in columns_of(inquiry.tables)):
        choices.append(("The largest lot", "lot"))
        choices.append(("The quantity that is made", "made"))
        choices.append(("The quantity that is left to make", "open"))
    names = column.table.first("job")
    if roles & {"step", "after", "stage"} or any(
        table.layout.intersection(ROUTES) for table in inquiry.tables
    ):
        choices.append(("A wait after the operation", "wait"))
        choices.append(("A wait before it", "min_lag"))
    elif names is None or not names.is_unique:
        choices.append(("The number of the step in a route", "step"))
    return choices


def _as_counts(column: Column, inquiry: Inquiry) -> list[Answer]:
    """Return the answers by which a table of products rather counts machines or tools."""
    key = column.table.first("key")
    referring = column_named(columns_of(inquiry.of_kind("jobs", "products")), key.name) if key else None
    if referring is None or referring.role == "job" or not column.holds("number") or stated_unit(column):
        return []
    label = f"How many there are of each {referring.heading!r}"
    machines = inquiry.answer(f"{label}, which is a machine", {referring: "allowed", column: "count"})
    return [
        Answer(machines.label, {**machines.keywords, "tables": {column.table.name: "machines"}}),
        inquiry.answer(f"{label}, which is a tool", {referring: "tool", column: "units"}),
    ]


def settle_rivals(columns: Sequence[Column], inquiry: Inquiry) -> None:
    """Leave one column for each role that only one may have. A time of day may stand beside a date."""
    has_other_times = sum(column.role in ("time", "machine", "") for column in columns) > 1
    for dates, clocks in pairwise(columns):
        if dates.role not in POINTS or not dates.holds("date", "days") or not clocks.holds("duration"):
            continue
        is_clock = (
            is_just("uhrzeit|time of day|heure|hora|at", clocks.heading)
            or dates.role in (clocks.role, role_of_dates(clocks.heading))
            or (is_just("time|zeit", clocks.heading) and has_other_times)
        )
        if clocks.role == "clock" or (is_clock and not inquiry.is_given(clocks)):
            clocks.role = "clock"
            clocks.name = dates.heading
    for role, meaning in _SINGLE.items():
        rivals = [column for column in columns if column.role == role and column.kinds]
        choose_one(rivals, f"Which column has {meaning}", inquiry)


def choose_one(rivals: Sequence[Column], text: str, inquiry: Inquiry, for_all: Choice | None = None) -> None:
    """Leave their role to one of these columns: the one that was given it, or the first if all are equal.

    Otherwise ask which. `for_all` is an answer by which they all keep it; with it, several may be given it.
    """
    given = [column for column in rivals if inquiry.is_given(column)]
    are_equal = not for_all and all(column.texts == rivals[0].texts for column in rivals)
    if len(rivals) < 2 or are_equal:
        kept = (given or list(rivals))[:1]
    elif len(given) == 1 or (for_all and given):
        kept = given
    else:
        _ask_which(rivals, text, inquiry, for_all)
        return
    for column in rivals:
        if column not in kept:
            column.role = "info"


def _ask_which(rivals: Sequence[Column], text: str, inquiry: Inquiry, for_all: Choice | None) -> None:
    answers = []
    for column in rivals:
        meanings = dict.fromkeys(rivals, "info") | {column: column.role}
        answers.append(inquiry.answer(f"{column.heading!r}: {shown(column.codes)}", meanings))
    if for_all:
        label, role = for_all
        answers.append(inquiry.answer(label, dict.fromkeys(rivals, role)))
    inquiry.ask(rivals[1], f"{text}: {shown([column.heading for column in rivals])}?", answers)
    for column in rivals:
        column.role = OPEN


def doubt(column: Column, inquiry: Inquiry, text: str, choices: Choices) -> None:
    """Ask about a column that has a role, unless that was given."""
    if not inquiry.is_given(column):
        inquiry.ask_column(column, text, [*choices, CHANGES_NOTHING])


def settle_aside(column: Column, inquiry: Inquiry, choices: Choices = ()) -> None:
    """Leave out a column of a table other than jobs and products if it is harmless, or else ask."""
    if not column.kinds:
        return
    if is_harmless(column) or is_just("unnamed 0|index|row", column.heading):
        column.role = "ignore"
    else:
        ignore = ("Ignore it; no other rule is supported here", "ignore")
        inquiry.ask_column(column, "What is it?", [*choices, ignore])
