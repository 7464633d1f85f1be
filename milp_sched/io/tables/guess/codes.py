"""Decides what each status and each word of priority means.

A code is known only if it is all that a cell says: "done" is finished, and "nearly done" is asked about. A
column of remarks becomes one of statuses if some remark is such a code; its other remarks change nothing.
"""

from __future__ import annotations

from milp_sched.io.tables.cells.kinds import is_just, is_no, kind_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.columns import is_harmless
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.table import Column, Table

MOST_REMARKS = 2000
"""So many different remarks are searched for a status."""
_CLOSED = f"{words.ON_HOLD}|{words.FINISHED}|{words.VOID}"


def settle_codes(column: Column, inquiry: Inquiry) -> None:
    """Give each code in a column of statuses or priorities its meaning, or ask for it."""
    if _has_status_among_remarks(column, inquiry):
        column.role = "status"
    if column.role not in ("status", "priority"):
        return
    for code in column.codes:
        if code in column.values:
            continue
        if column.role == "status":
            _settle_status(column, code, inquiry)
        elif kind_of(code) != "number":
            _settle_priority(column, code, inquiry)


def _has_status_among_remarks(column: Column, inquiry: Inquiry) -> bool:
    if column.role != "info" or column.table.kind != "jobs" or inquiry.is_ours or inquiry.is_given(column):
        return False
    return column.says(words.REMARKS) and any(is_just(_CLOSED, code) for code in column.codes[:MOST_REMARKS])


def _settle_status(column: Column, code: str, inquiry: Inquiry) -> None:
    """Find whether the rows with a status are planned. A mere remark drops no row without a question."""
    is_remark = is_harmless(column)
    if not is_remark and is_just(words.ON_HOLD, code):
        column.values[code] = "hold"
    elif not is_remark and is_just(f"{_CLOSED}|{words.OUT_OF_USE}", code):
        column.values[code] = "skip"
    elif is_just(words.TO_PLAN, code) or code in ("-", "–") or (is_remark and not is_just(_CLOSED, code)):
        column.values[code] = "plan"
    else:
        _ask_for_status(column, code, inquiry)


def _ask_for_status(column: Column, code: str, inquiry: Inquiry) -> None:
    rows = zip(_names_of_rows(column.table), column.texts)
    examples = list(dict.fromkeys(name for name, text in rows if name and text == code))
    if column.table.kind == "machines":
        choices = [("Use them", "plan"), ("They are out of use", "skip")]
    else:
        choices = [
            ("Plan them", "plan"),
            ("Leave them out: finished or cancelled", "skip"),
            ("Leave them out, with all that follows: on hold", "hold"),
        ]
    text = f"{column.heading!r} has the status {code!r} for {shown(examples)}. What of those?"
    inquiry.ask_value(column, code, text, choices)


def _names_of_rows(table: Table) -> list[str]:
    """Return what each row is called. In a route, a status is only that of its operation."""
    names = table.first("job", "key", "machine")
    steps = table.first("step") or table.first("operation")
    if names is None or steps is None:
        return names.texts if names else []
    return [f"{name}/{step}".strip("/") for name, step in zip(names.texts, steps.texts)]


def _settle_priority(column: Column, code: str, inquiry: Inquiry) -> None:
    """Find how many times the lateness of an order with this priority counts. A tick means urgent."""
    for pattern, weight in words.WEIGHTS.items():
        if words.says_only(pattern, code, words.PRIORITY):
            column.values[code] = f"{weight:g}"
            return
    if column.has_only_marks:
        column.values[code] = "1" if is_no(code) else f"{words.WEIGHTS[words.URGENT]:g}"
        return
    levels = zip(("Urgent", "High", "Normal", "Low"), words.WEIGHTS.values())
    choices = [(f"{level}: lateness counts {weight:g} times", f"{weight:g}") for level, weight in levels]
    text = f"{column.heading!r} has {shown(column.codes)}. How urgent is {code!r}?"
    inquiry.ask_value(column, code, text, choices)
