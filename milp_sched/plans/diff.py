"""What changed from one plan to another, order by order.

The two may come from different exports, with different jobs and different clocks. Jobs and orders are matched
by name, and the earlier plan's times are put on the later one's clock.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

from milp_sched.plans.figures import count, hours
from milp_sched.plans.orders import (
    Order,
    due_cell,
    late_cell,
    late_heading,
    orders_of,
    time_cell,
    without_empty_columns,
)
from milp_sched.plans.record import PlanRecord
from milp_sched.problems.format import Row
from milp_sched.problems.wall_clock import WallClock, wall_clock

KINDS = {
    "newly_late": "newly late",
    "left_out": "now left out",
    "on_time_again": "on time again",
    "taken_in": "now planned",
    "new": "new",
    "another_day": "promised for another day",
    "moved": "moved",
    "gone": "gone",
}
"""What can happen to an order, from the most pressing on: by its key in JSON, the words for it."""


@dataclass(frozen=True, kw_only=True)
class Move:
    """A job that changes its machine, or in burn-in its day or level."""

    job: str
    before: str
    after: str


@dataclass(frozen=True, kw_only=True)
class OrderChange:
    """What happened to one order. An end is None in a plan that lacks the order or leaves it out."""

    order: str
    customer: str | None
    changes: list[str]
    """Keys of `KINDS`."""
    due: float | None
    end_before: float | None
    end: float | None
    late_before: float
    late: float
    moves: list[Move]


@dataclass(frozen=True, kw_only=True)
class PlanDiff:
    """What changed from one plan to another.

    Attributes:
        problem: The problem's name.
        unit: The unit of all times, which is the later plan's.
        origin: The date and time that is time 0, which is the later plan's.
        orders: Each order that changed, the most pressing first. It has `order`, `customer`, `changes`,
            `due`, `end_before`, `end`, `late_before`, `late`, and `moves` with `job`, `before` and `after`.
        late_orders_before: How many orders were late, without those that are gone.
        late_orders: How many are late now.
        setup_before: The sum of the setup times, without those of the jobs that are gone.
        setup: That sum now.
    """

    problem: str
    unit: str | None
    origin: str | None
    orders: list[OrderChange]
    late_orders_before: int
    late_orders: int
    setup_before: float
    setup: float

    def named(self, kind: str) -> list[str]:
        """Return the names of the orders with one kind of change.

        The kinds are "newly_late", "on_time_again", "another_day", "moved", "gone", "new", "left_out" and
        "taken_in".
        """
        if kind not in KINDS:
            raise ValueError(f"there is no kind of change {kind!r}; choose from {', '.join(KINDS)}")
        return [order.order for order in self.orders if kind in order.changes]

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form, which also has the names of the orders under each kind of change."""
        return {kind: self.named(kind) for kind in KINDS} | asdict(self)


def stored_diff(details: dict[str, Any]) -> PlanDiff | None:
    """Return the changes that `replan` put into a result's details, if they are there and whole."""
    if "changes" not in details:
        return None
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(PlanDiff).validate_python(details["changes"])
    except ValidationError:
        return None


def compare(old: PlanRecord, new: PlanRecord) -> PlanDiff:
    """Return what changed from the `old` plan to the `new`."""
    old = old.on_clock(new.unit, new.origin)
    new = new.on_clock(old.unit, old.origin)
    old, new = _completed(old, new), _completed(new, old)
    before = {order.name: order for order in orders_of(old)}
    after = {order.name: order for order in orders_of(new)}
    clock = wall_clock(new)
    changes = [_change(before.get(name), after.get(name), clock) for name in after | before]
    ranks = list(KINDS)
    remaining = {row["job"] for row in [*new.rows, *new.left_out]}
    return PlanDiff(
        problem=new.problem,
        unit=new.unit,
        origin=new.origin,
        orders=sorted(
            (order for order in changes if order.changes),
            key=lambda order: (ranks.index(order.changes[0]), -order.late, order.order),
        ),
        late_orders_before=sum(order.late > 0 for name, order in before.items() if name in after),
        late_orders=sum(order.late > 0 for order in after.values()),
        setup_before=round(sum(row.get("setup") or 0 for row in old.rows if row["job"] in remaining), 6),
        setup=round(sum(row.get("setup") or 0 for row in new.rows), 6),
    )


def _completed(plan: PlanRecord, other: PlanRecord) -> PlanRecord:
    """Return a plan with each job's order as the other plan states it, if it names no order itself.

    Bare rows say nothing of orders. If they say nothing of lateness either, they get the due times too.
    """
    stated = {key for row in plan.rows for key in row}
    wanted = [] if "order" in stated else ["order"]
    if not stated & {"due", "late"}:
        wanted.append("due")
    known = {
        row["job"]: {key: row[key] for key in wanted if key in row} for row in other.rows + other.left_out
    }
    return replace(
        plan,
        rows=[known.get(row["job"], {}) | row for row in plan.rows],
        left_out=[known.get(row["job"], {}) | row for row in plan.left_out],
    )


def _change(old: Order | None, new: Order | None, clock: WallClock | None) -> OrderChange:
    latest = new or old
    assert latest is not None
    places = {row["job"]: _place(row) for row in old.rows} if old else {}
    moves = [
        Move(job=row["job"], before=places[row["job"]], after=_place(row))
        for row in (new.rows if new else ())
        if places.get(row["job"], _place(row)) != _place(row)
    ]
    return OrderChange(
        order=latest.name,
        customer=latest.customer,
        changes=_kinds(old, new, clock) + (["moved"] if moves else []),
        due=latest.due,
        end_before=old.end if old else None,
        end=new.end if new else None,
        late_before=old.late if old else 0,
        late=new.late if new else 0,
        moves=moves,
    )


def _kinds(old: Order | None, new: Order | None, clock: WallClock | None) -> list[str]:
    """Return the kinds of change of an order, apart from moves."""
    if new is None:
        return ["gone"]
    if old is None:
        return ["left_out", "new"] if new.end is None else ["new"]
    if new.end is None:
        return [] if old.end is None else ["left_out"]
    if old.end is None:
        return ["taken_in"]
    kinds = []
    if new.late and not old.late:
        kinds.append("newly_late")
    if old.late and not new.late:
        kinds.append("on_time_again")
    if clock and clock.day_of_end(old.end) != clock.day_of_end(new.end):
        kinds.append("another_day")
    return kinds


def _place(row: Row) -> str:
    """Say where a job runs, as in "Line 1", or in burn-in "L1, day 2, level 1"."""
    numbered = [f"{key} {row[key]}" for key in ("day", "level", "mode") if row.get(key) is not None]
    return ", ".join([row["machine"], *numbered] if row.get("machine") else numbered)


def summary_of(diff: PlanDiff) -> list[str]:
    """Return two sentences: how many orders changed in which way, and what that does to the whole."""
    counts = [f"{len(names):,} {words}" for kind, words in KINDS.items() if (names := diff.named(kind))]
    totals = []
    if diff.late_orders or diff.late_orders_before:
        totals.append(f"Late orders: {diff.late_orders_before:,} before, {diff.late_orders:,} now.")
    if diff.setup or diff.setup_before:
        totals.append(
            f"Changeovers: {hours(diff.setup_before, diff.unit)} before, {hours(diff.setup, diff.unit)} now."
        )
    changed = f"{count(len(diff.orders), 'order')} changed: {', '.join(counts)}."
    unchanged = "No order changed its machine, its day or whether it is late."
    return [changed if counts else unchanged, *([" ".join(totals)] if totals else [])]


def change_table(diff: PlanDiff, with_gone: bool = True) -> list[Row]:
    """Return a line for each order that changed, with dates where there is a clock."""
    clock = wall_clock(diff)
    lines = [
        {
            "order": order.order,
            "customer": order.customer,
            "change": ", ".join(KINDS.get(kind, kind) for kind in order.changes),
            "due": due_cell(clock, order.due),
            "end before": time_cell(clock, order.end_before),
            "end now": time_cell(clock, order.end),
            late_heading(diff.unit): None
            if order.due is None or order.end is None
            else late_cell(clock, diff.unit, order.due, order.late),
            "moves": "; ".join(_move_in_words(order.order, move) for move in order.moves) or None,
        }
        for order in diff.orders
        if with_gone or "gone" not in order.changes
    ]
    return without_empty_columns(lines)


def _move_in_words(order: str, move: Move) -> str:
    way = f"{move.before} -> {move.after}"
    return way if move.job == order else f"{move.job.removeprefix(order).strip(' /-')}: {way}"
