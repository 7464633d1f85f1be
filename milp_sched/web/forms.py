"""Fills the page's forms, and turns what they send into arguments of the API, which checks them."""

from __future__ import annotations

import csv
import datetime
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from werkzeug.datastructures import FileStorage, MultiDict

from milp_sched.errors import InputError
from milp_sched.problems.format import decimal_text
from milp_sched.problems.wall_clock import moment_text, wall_clock
from milp_sched.web import uploads
from milp_sched.web.desk import Export, Plan, Step
from milp_sched.web.examples import WEDNESDAY

MOST_SECONDS = 3600
MEANINGS = {
    "info": "information, which changes no plan",
    "job": "the name of the order",
    "family": "the family, for changeovers",
    "quantity": "the quantity",
    "time": "the time that it takes",
    "machine": "a machine",
    "setup": "the setup time",
    "due": "when it is due",
    "deadline": "a deadline that must be kept",
    "release": "when it may start",
    "late_cost": "the cost of lateness",
    "tool": "a mould or other tool",
    "ignore": "nothing: leave it out",
}
"""What the planner may say that a column is, by its key for `columns`."""
ROLE_WORDS = {
    "allowed": "where it can run",
    "barred": "where it cannot run",
    "group": "work centre",
    "made": "made so far",
    "open": "left to make",
    "release": "earliest start",
    "wait": "wait after it",
    "max_wait": "longest wait after it",
    "min_lag": "wait before it",
    "max_lag": "longest wait before it",
    "initial_family": "set up for",
}
"""A planner's words for those roles of a mapping whose names do not speak for themselves."""


def in_plain_words(used_as: str) -> str:
    """Spell what a column was taken for, such as "min_lag, in h"."""
    role, comma, unit = used_as.partition(",")
    return ROLE_WORDS.get(role, role.replace("_", " ")) + comma + unit


class TimeField(NamedTuple):
    """The type of a form's fields for times, and what "now" is to begin with."""

    type: str
    value: str


def now_field(instance: Any, subject: Export | Plan) -> TimeField:
    """Offer the real time if it lies within the plan under way.

    Otherwise a change to a plan gets the time when that was made, and an export must be told its time.
    """
    plan = subject if isinstance(subject, Plan) else subject.before
    result = plan.result if isinstance(plan, Plan) else None
    made_at = result.stats.get("now", 0) if result else 0
    if (clock := wall_clock(instance)) is None:
        return TimeField("number", decimal_text(made_at))
    if isinstance(subject, Export) and subject.example:
        return TimeField("datetime-local", WEDNESDAY)
    today = datetime.datetime.now().replace(second=0, microsecond=0)
    first, last = clock.origin, datetime.datetime.max
    if result and (old_clock := wall_clock(result)):
        first = old_clock.moment(made_at) or first
        last = old_clock.moment(max((row["end"] for row in result.schedule), default=0)) or last
    if first <= today <= last:
        return TimeField("datetime-local", moment_text(today))
    return TimeField("datetime-local", moment_text(first) if isinstance(subject, Plan) else "")


def time_limit(form: MultiDict[str, str]) -> float:
    seconds = form.get("time_limit", type=float)
    if seconds is None or not 0 < seconds <= MOST_SECONDS:
        raise InputError(f"The time to search must be a number of seconds up to {MOST_SECONDS:,}.")
    return seconds


def step_of(form: MultiDict[str, str], export: Export) -> Step:
    """Return what a form says about a file: an answer, a value that was typed, or a column's meaning.

    Questions and answers are known by their words, so that a form of an earlier page cannot answer another.
    """
    keywords = export.keywords
    if form.get("meaning") in MEANINGS:
        columns = keywords.get("columns", {}) | {form["heading"]: form["meaning"]}
        return Step(
            f"{form['heading'].rpartition('!')[2]} is {MEANINGS[form['meaning']]}.",
            keywords | {"columns": columns},
        )
    if "start" in form:
        return Step(
            f"The plan starts at {form['start'].replace('T', ' ')}.", keywords | {"start": form["start"]}
        )
    for question in export.seen.questions:
        if question.text.split() != form["question"].split():
            continue
        for answer in question.answers:
            if answer.label == form.get("answer"):
                return Step(f"{question.message} {answer.label}", answer.added_to(keywords))
        if question.keyword and (typed := form.get("typed")):
            return Step(f"{question.message} {typed}", keywords | {question.keyword: typed})
    raise InputError("That question is no longer open. Reload the page.")


def order_form(plan: Plan) -> tuple[list[str], list[list[str]]]:
    """Return the headings of the export's table of jobs, and sample rows: enough for the longest order."""
    tables = [table for table in plan.seen.tables if table.used_as.startswith("jobs") and table.first_rows]
    if len(tables) != 1:
        return [], []
    lengths = Counter(getattr(job, "order", None) or job.name for job in plan.instance.jobs)
    return [column["heading"] for column in tables[0].columns], tables[0].first_rows[: max(lengths.values())]


def news_of(
    form: MultiDict[str, str], files: MultiDict[str, FileStorage], folder: Path
) -> tuple[str, dict[str, Any]]:
    """Return a title for the plan that a form asks for, and the keyword of `replan` that has its news."""
    if form["kind"] in ("down", "extra"):
        machines = form.getlist("machine")
        if not machines:
            raise InputError("Tick at least one machine.")
        where = ", ".join(machines) if len(machines) <= 2 else f"{len(machines)} machines"
        title = f"Downtime on {where}" if form["kind"] == "down" else f"Extra shift on {where}"
        return title, {form["kind"]: [(machine, form["from"] or "now", form["to"]) for machine in machines]}
    if any(files.getlist("files")):
        path = uploads.save(files.getlist("files"), folder).data
        return f"With {path.name}", {"add": path}
    cells = form.getlist("cell")
    if not any(cells):
        raise InputError("Type an order, or choose a file of them.")
    headings = form.getlist("heading")
    rows = [cells[first : first + len(headings)] for first in range(0, len(cells), len(headings))]
    path = folder / "new order.csv"
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([headings, *filter(any, rows)])
    return f"With {next(filter(None, cells))}", {"add": path}
