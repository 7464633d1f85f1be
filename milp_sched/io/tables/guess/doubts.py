"""The columns and codes that their headings do not settle: which are harmless, and what to ask."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from milp_sched.errors import Answer
from milp_sched.io.tables.cells.kinds import is_just, is_no, kind_of, number_within
from milp_sched.io.tables.cells.sheet import fold, near, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import is_harmless, role_of_dates, stated_unit
from milp_sched.io.tables.guess.inquiry import CHANGES_NOTHING, UNSUPPORTED, Choices, Inquiry, shown
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.mapping import OPEN, POINTS
from milp_sched.io.tables.table import SAMPLE, Column, Table, column_named

MANY = 6
"""So many different texts, one in each row, are no codes."""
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


def settle_columns(table: Table, inquiry: Inquiry) -> None:
    """Carry the remaining columns of jobs or products to the plan if they are harmless, or else ask."""
    columns = [column for own in inquiry.of_kind("jobs", "products") for column in own.columns]
    roles = {column.role for column in columns}
    names = {label for own in columns if own.role in ("job", "allowed") for label in own.labels}
    names |= {
        fold(name)
        for name in [*inquiry.listed, *(own.name for own in columns if own.role in ("machine", "tick"))]
    }
    for column in table.having(""):
        is_product = _is_label(column) or any(
            own.role == "key" and own.name == column.heading for own in columns
        )
        is_worth = column.says(words.MONEY) and "optional" in roles and "skip_cost" not in roles
        if not column.kinds:
            continue
        if not is_worth and (
            is_harmless(column)
            or is_product
            or _is_free_text(column, names)
            or (column.says(words.FORMER) and column.says(words.MACHINE))
        ):
            column.role = "info"
        elif column.says(r"earl(?:y|iness)") and column.says(f"{words.MONEY}|penalty|weight"):
            inquiry.ask_column(
                column, "A cost of earliness is not supported, and can only be ignored.", [UNSUPPORTED]
            )
        else:
            close = near(
                fold(column.title),
                [key for key in inquiry.keys if key not in ("name", "processing", "modes")],
            )
            choices = [(f"It is {close!r}, misspelt", close)] if close else []
            choices += [("What is lost if the order is left out", "skip_cost")] if is_worth else []
            choices += [own for own in _choices(column, roles, inquiry) if own[1] != close]
            inquiry.ask_column(
                column, ("What is it?"), [*choices, CHANGES_NOTHING], *_as_machines(column, columns, inquiry)
            )


def _is_label(column: Column) -> bool:
    """Return whether a column names products, orders or lots. Small numbers there may count something."""
    heading = column.heading
    is_named = says_only(words.PRODUCT, heading, words.NAMING) or is_just(
        f"{words.JOB}|{words.LESSER_JOB}", heading
    )
    is_counted = (
        column.holds("number")
        and not column.says(f"{words.NAMING}|sku")
        and min(column.numbers, default=0) < 10_000
    )
    return (is_named and not is_counted) or is_just("pos|position", heading)


def _as_machines(column: Column, columns: Sequence[Column], inquiry: Inquiry) -> list[Answer]:
    """Return the answers by which a table of products rather lists machines or tools."""
    key = column.table.first("key")
    referring = key and column_named(columns, key.name)
    if referring is None or referring.role == "job" or not column.holds("number") or stated_unit(column):
        return []
    label = f"How many there are of each {referring.heading!r}"
    machines = inquiry.answer(f"{label}, which is a machine", {referring: "allowed", column: "count"})
    return [
        Answer(machines.label, {**machines.keywords, "tables": {column.table.name: "machines"}}),
        inquiry.answer(f"{label}, which is a tool", {referring: "tool", column: "units"}),
    ]


def _is_free_text(column: Column, names: set[str]) -> bool:
    """Return whether a column has sentences or serial numbers, which no rows share and which name nothing."""
    texts = column.codes[:SAMPLE]
    if set(column.kinds) != {"word"} or any(
        fold(part) in names for text in texts for part in split_names(text)[2]
    ):
        return False
    if any(re.fullmatch(r"[0-3]?\d[ ./-]+[^\W\d]{3,}[ ./-]+20\d\d\b.*|[\d.,]+ ?\S+", text) for text in texts):
        return False  # dates in a language that we do not know, or amounts
    is_serial = len(texts) == len(column.cells) > 2 and all(
        len(text) > 3 and number_within(text) is not None for text in texts
    )
    is_prose = 2 * sum(len(text.split()) > 2 for text in texts) > len(texts)
    return column.is_unique and (is_serial or is_prose or len(texts) == len(column.cells) >= MANY)


def _choices(column: Column, roles: set[str], inquiry: Inquiry) -> Choices:
    """Return what a column with such cells could be."""
    if "processing" not in inquiry.keys:
        return []
    dates = [("When the order is due", "due"), ("The earliest that it can start", "release")]
    if column.holds("date", "days"):
        choices = [*dates, ("A deadline that must be kept", "deadline")]
    elif column.holds("number", "duration"):
        is_route = bool(roles & {"step", "after", "stage"}) or any(
            own.layout & {"route", "parallel"} for own in inquiry.tables
        )
        units = [own.unit for table in inquiry.tables for own in table.columns if own.unit]
        is_counted = "quantity" in roles or any(unit.kind in ("rate", "pace") for unit in units)
        has_times = bool(roles & {"machine", "time", "stage"})
        choices = (
            [("The time on a machine of that name", "machine")]
            if not inquiry.listed and not roles & {"time", "stage"}
            else []
        )
        choices += [("An operation of that name", "stage")] if "stage" in roles else []
        choices += [
            ("More time on the machine" if has_times else "The time that the job takes, or its rate", "time")
        ]
        choices += [
            ("A setup before the job", "setup"),
            *([("The quantity to make", "quantity")] if column.holds("number") else []),
        ]
        amounts = [("The largest lot", "lot"), ("The quantity that is made", "made")]
        choices += (
            [(("The percentage that is done"), "progress"), ("The efficiency", "efficiency")]
            if "%" in column.heading
            else []
        )
        choices += [*amounts, ("The quantity that is left to make", "open")] if is_counted else []
        choices += (
            [("A wait after the operation", "wait"), ("A wait before it", "min_lag")] if is_route else []
        )
        choices += (
            []
            if is_route or (column.table.having("job") and column.table.having("job")[0].is_unique)
            else [("The number of the step in a route", "step")]
        )
        choices += [
            ("A priority: a higher number counts more", "priority"),
            ("A priority: 1 is the most urgent", "rank"),
            *dates,
        ]
        if column.says(f"{words.PRIORITY}|weight"):
            choices = choices[-4:-2] + [
                own for own in choices[:-4] if own[1] == "quantity" and column.says("weight")
            ]
    elif set(column.kinds) == {"mark"}:
        choices = [("Leave out the rows that say yes", "skip"), ("Plan only the rows that say yes", "keep")]
        choices += [
            ("Yes means urgent", "priority"),
            ("Yes means that the order may be left out", "optional"),
        ]
        choices += [("Yes means that it needs something of which there is one", "uses")]
        choices += (
            [("Yes means that it may run on a machine of that name", "tick")]
            if "machine" not in roles
            else []
        )
    else:
        choices = [
            ("The machines that it may run on", "allowed"),
            ("The machines that it may not run on", "barred"),
        ]
        choices += [
            ("A tool, such as a mould, that is on one machine at a time", "tool"),
            ("Something that only one job can use at a time", "uses"),
        ]
        choices += [
            ("A family, between which there are changeovers", "family"),
            ("A status, which says whether to plan it", "status"),
        ]
        choices += [
            ("A priority", "priority"),
            ("Orders that must be finished first", "after"),
            ("The name of an operation", "operation"),
        ]
    return [(label, role) for label, role in choices if role not in _SINGLE or role not in roles]


def settle_rivals(columns: Sequence[Column], inquiry: Inquiry) -> None:
    """Leave one column for each role that only one may have. A time of day may stand beside a date."""
    has_other_times = sum(own.role in ("time", "machine", "") for own in columns) > 1
    for column, after in pairwise(columns):
        if column.role not in POINTS or not column.holds("date", "days") or not after.holds("duration"):
            continue
        is_clock = is_just("uhrzeit|time of day|heure|hora|at", after.heading)
        is_clock |= column.role in (after.role, role_of_dates(after.heading))
        is_clock |= is_just("time|zeit", after.heading) and has_other_times
        if after.role == "clock" or (is_clock and not inquiry.is_given(after)):
            after.role, after.name = "clock", column.heading
    for role, meaning in _SINGLE.items():
        choose_one(
            [own for own in columns if own.role == role and own.kinds], f"Which column has {meaning}", inquiry
        )


def choose_one(rivals: Sequence[Column], text: str, inquiry: Inquiry, *more: tuple[str, str]) -> None:
    """Leave its role to the column that was given it, or ask which. `more` are answers for all of them."""
    given = [column for column in rivals if inquiry.is_given(column)]
    is_settled = len(given) == 1 or (bool(more) and bool(given))
    if len(rivals) < 2 or (all(column.texts == rivals[0].texts for column in rivals) and not more):
        is_settled, given = True, given[:1] or list(rivals[:1])
    if is_settled:
        for column in rivals:
            column.role = column.role if column in given else "info"
        return
    answers = [
        inquiry.answer(
            f"{own.heading!r}: {shown(own.codes)}",
            {other: own.role if other is own else "info" for other in rivals},
        )
        for own in rivals
    ]
    answers += [inquiry.answer(label, dict.fromkeys(rivals, role)) for label, role in more]
    inquiry.ask(rivals[1], f"{text}: {shown([own.heading for own in rivals])}?", answers)
    for column in rivals:
        column.role = OPEN


def doubt(column: Column, inquiry: Inquiry, text: str, choices: Choices) -> None:
    """Ask about a column that has a role, unless that was given."""
    if not inquiry.is_given(column):
        inquiry.ask_column(column, text, [*choices, CHANGES_NOTHING])


def settle_codes(column: Column, inquiry: Inquiry) -> None:
    """Give each status and each priority its meaning, or ask for it."""
    is_machine = column.table.kind == "machines"
    for code in column.codes if column.role == "status" else ():
        if code in column.values:
            continue
        if is_just(
            f"{words.ON_HOLD}|{words.FINISHED}|{words.VOID}|{words.OUT_OF_USE}", code
        ) and not is_harmless(column):
            column.values[code] = "hold" if is_just(words.ON_HOLD, code) else "skip"
        elif (
            is_just(words.TO_PLAN, code)
            or code in ("-", "–")
            or (is_harmless(column) and not is_closed(code))
        ):
            column.values[code] = "plan"
        else:
            names = [
                name
                for own in column.table.having("job", "key", "machine")[:1]
                for name, text in zip(own.texts, column.texts)
                if text == code
            ]
            choices = (
                [("Use them", "plan"), ("They are out of use", "skip")]
                if is_machine
                else [
                    ("Plan them", "plan"),
                    ("Leave them out: finished or cancelled", "skip"),
                    ("Leave them out, with all that follows: on hold", "hold"),
                ]
            )
            inquiry.ask_value(
                column,
                code,
                f"{column.heading!r} has the status {code!r} for {shown(names)}. What of those?",
                choices,
            )
    for code in column.codes if column.role == "priority" else ():
        if code in column.values or kind_of(code) == "number":
            continue
        weight = next(
            (weight for pattern, weight in words.WEIGHTS.items() if says_only(pattern, code, words.PRIORITY)),
            None,
        )
        if weight is None and set(column.kinds) == {"mark"}:
            weight = 1 if is_no(code) else words.WEIGHTS[words.URGENT]
        if weight is None:
            choices = [
                (f"{label}: lateness counts {own:g} times", f"{own:g}")
                for label, own in zip(("Urgent", "High", "Normal", "Low"), words.WEIGHTS.values())
            ]
            inquiry.ask_value(
                column,
                code,
                f"{column.heading!r} has {shown(column.codes)}. How urgent is {code!r}?",
                choices,
            )
        else:
            column.values[code] = f"{weight:g}"


def is_closed(code: str) -> bool:
    return is_just(f"{words.ON_HOLD}|{words.FINISHED}|{words.VOID}", code)


def settle_aside(column: Column, inquiry: Inquiry, choices: Choices = ()) -> None:
    """Leave out a column of another table if it is harmless, or else ask."""
    if not column.kinds:
        return
    if (
        is_harmless(column)
        or column.heading.startswith("# ")
        or is_just("unnamed 0|index|row", column.heading)
    ):
        column.role = "ignore"
    else:
        inquiry.ask_column(
            column, "What is it?", [*choices, ("Ignore it; no other rule is supported here", "ignore")]
        )
