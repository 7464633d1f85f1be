"""A plan order by order: for whom each is, when it is due, when it ends, and how late that is."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from milp_sched.plans.record import PlanRecord
from milp_sched.problems.format import Row
from milp_sched.problems.wall_clock import SECONDS, WallClock, wall_clock

_CUSTOMER = re.compile(r"customer|client|kunde|klant|^cust\b|^(sold|ship|bill).to\b", re.IGNORECASE)
"""Finds the customer among the headings of the planner's own columns."""


@dataclass(frozen=True, kw_only=True)
class Order:
    """An order in a plan. A job with no `order` is one of its own."""

    name: str
    customer: str | None
    due: float | None
    """That of its most belated job, or else its last. A deadline stands in where there is no due time."""
    end: float | None
    """None if it is left out."""
    late: float
    rows: list[Row]
    """Its jobs that run, in the order of their starts."""


def orders_of(plan: PlanRecord) -> list[Order]:
    """Return the orders: the late ones with the latest first, the others by end, and those left out."""
    jobs: dict[str, list[Row]] = {}
    for row in [*sorted(plan.rows, key=lambda row: row["start"]), *plan.left_out]:
        jobs.setdefault(row.get("order") or row["job"], []).append(row)
    orders = [_order(name, rows) for name, rows in jobs.items()]
    return sorted(orders, key=lambda order: (order.end is None, -order.late, order.end or 0))


def _order(name: str, jobs: list[Row]) -> Order:
    running = [row for row in jobs if "end" in row]
    late = max(map(lateness_of, running), default=0)
    decisive = [row for row in running if lateness_of(row) == late] if late else jobs
    dues = [row["due"] for row in decisive if row.get("due") is not None]
    deadlines = [row["deadline"] for row in jobs if row.get("deadline") is not None]
    return Order(
        name=name,
        customer=_customer_in(jobs),
        due=max(dues or deadlines, default=None),
        end=max((row["end"] for row in running), default=None),
        late=late,
        rows=running,
    )


def lateness_of(row: Row) -> float:
    """Return how long after its due time the job of a row ends, or 0."""
    if row.get("due") is None:
        return row.get("late") or 0
    return max(0, round(row["end"] - row["due"], 6))


def _customer_in(rows: Iterable[Row]) -> str | None:
    for row in rows:
        headings = [heading for heading in row.get("info", ()) if _CUSTOMER.search(heading)]
        if headings:  # "Customer" or "Customer name" comes before "Customer PO"
            return str(row["info"][min(headings, key=lambda text: ("name" not in text.lower(), len(text)))])
    return None


def order_table(plan: PlanRecord, orders: list[Order]) -> list[Row]:
    """Return a line for each order, with dates where the plan has a clock, and no column that is empty."""
    clock = wall_clock(plan)
    lines = [
        {
            "order": order.name,
            "customer": order.customer,
            "due": due_cell(clock, order.due),
            "end": "left out" if order.end is None else time_cell(clock, order.end),
            late_heading(plan.unit): None
            if order.due is None or order.end is None
            else late_cell(clock, plan.unit, order.due, order.late),
        }
        for order in orders
    ]
    return without_empty_columns(lines)


def without_empty_columns(lines: list[Row]) -> list[Row]:
    """Return the lines without the keys under which none has a value."""
    used = {key for line in lines for key, value in line.items() if value is not None}
    return [{key: value for key, value in line.items() if key in used} for line in lines]


def time_cell(clock: WallClock | None, time: float | None) -> object:
    """Return a time as a date and time if there is a clock, and else as it is."""
    return (clock.moment(time) if clock and time is not None else None) or time


def due_cell(clock: WallClock | None, due: float | None) -> object:
    """Return a due time as `time_cell` does, but the end of a day as that day's date."""
    return (clock.day_ending_at(due) if clock and due is not None else None) or time_cell(clock, due)


def late_heading(unit: str | None) -> str:
    """Return the heading for `late_cell`."""
    return "days late" if unit else "late by"


def late_cell(clock: WallClock | None, unit: str | None, due: float | None, late: float) -> float:
    """Return a lateness in days, rounded up. After a due date with no hour, each day begun counts whole."""
    if unit is None or not late:
        return late
    days = late * SECONDS[unit] / SECONDS["d"]
    if clock and due is not None and clock.day_ending_at(due):
        return math.ceil(round(days, 9))
    return math.ceil(round(100 * days, 9)) / 100
