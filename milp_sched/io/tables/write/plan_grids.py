"""From a result to tables: the plan as a planner reads it, and as `check` reads it back."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from milp_sched.io.tables.cells.sheet import Grid, Quantity, fold
from milp_sched.io.tables.layout import JOB_HEADINGS, keys_of
from milp_sched.io.tables.write.grids import record_grid
from milp_sched.plans.diff import change_table, stored_diff, summary_of
from milp_sched.plans.figures import (
    bound_in_words,
    lead_of,
    measures_that_apply,
    objective_unit,
    unit_of,
    with_unit,
    with_units_in_headings,
)
from milp_sched.plans.orders import Order, due_cell, lateness_of, order_table, orders_of, time_cell
from milp_sched.plans.record import DURATIONS, PlanRecord
from milp_sched.problems import get_problem
from milp_sched.problems.format import ABOUT_THE_JOB, Row
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import LIMITS, ON_THE_CLOCK, POINTS_IN_TIME, WallClock, wall_clock
from milp_sched.result import Result, figure, name_of_objective, verdict_in_words

MOST_MACHINE_SHEETS = 100
TIMES = ("setup_start", "start", "end")
ORDERS_SHEET = "by order"
CHANGES_SHEET = "what changed"
OPENING_SHEET = "at the start"
OTHER_SHEETS = (
    *(ORDERS_SHEET, CHANGES_SHEET, OPENING_SHEET),
    *("unscheduled", "levels", "machines", "jobs", "days", "lines", "periods"),
)
"""What a plan of some problem has besides its schedule, its summary and a sheet for each machine."""


def plan_grid(instance: Instance, result: Result) -> Grid:
    """Return the plan for programs: times stay numbers, with the clock's beside them."""
    clock = wall_clock(result)
    rows = instance.with_info(result.schedule)
    own = [{key: row[key] for key in row if key not in ("info", *ABOUT_THE_JOB)} for row in rows]
    own = [row | clock.moments(row) for row in own] if clock else own
    about = [{key: row[key] for key in ABOUT_THE_JOB if key in row} for row in rows]
    columns = _planners_columns(rows)
    return _grid(result, [first | second | last for first, second, last in zip(own, columns, about)])


def plan_sheets(instance: Instance, result: Result) -> tuple[dict[str, Grid], dict[str, set[int]]]:
    """Return the sheets of a workbook, and for each the rows to mark as late."""
    clock = wall_clock(result)
    plan = replace(
        PlanRecord.of(result),
        rows=instance.with_info(result.schedule),
        left_out=instance.with_info(
            [{"job": job} for job in result.unscheduled if job in instance.job_index]
        ),
    )
    orders = orders_of(plan) if result.problem == "shop" else []
    shown = _shown_rows(plan.rows, plan)
    exact = _exact_times(plan.rows, clock) if clock else [{}] * len(shown)
    jobs = {"schedule": [row | more for row, more in zip(shown, exact)]}
    first = {"summary": _summary(instance, result, orders)}
    marked = {}
    if diff := stored_diff(result.details):
        first[CHANGES_SHEET] = record_grid(change_table(diff), ["order"])
        marked[CHANGES_SHEET] = {at for at, order in enumerate(diff.orders, 1) if order.late and order.end}
    if orders:
        first[ORDERS_SHEET] = record_grid(with_units_in_headings(order_table(plan, orders), result))
        marked[ORDERS_SHEET] = {at for at, order in enumerate(orders, 1) if order.late}
    last = _other_tables(instance, result, plan)
    machines = getattr(instance, "machines", ())
    for machine in machines if len(machines) <= MOST_MACHINE_SHEETS else ():
        if own := [
            {key: row[key] for key in row if key != "machine"} for row in shown if row["machine"] == machine
        ]:
            jobs[_sheet_title(machine, [*jobs, *first, *last, "plan"])] = own
    sheets = {title: _grid(result, own) for title, own in jobs.items()}
    marked |= {title: {at for at, row in enumerate(own, 1) if row.get("late")} for title, own in jobs.items()}
    return {"schedule": sheets.pop("schedule"), **first, **sheets, **last}, marked


def _shown_rows(rows: Sequence[Row], plan: PlanRecord) -> list[Row]:
    """Return rows as a planner reads them: with dates, units and the planner's own columns."""
    clock = wall_clock(plan)
    unit = plan.unit if plan.problem in ON_THE_CLOCK else None
    has_due = any("due" in row for row in rows)
    shown = []
    for row, columns in zip(rows, _planners_columns(rows)):
        own = {key: row[key] for key in row if key not in ("info", *ABOUT_THE_JOB)}
        if has_due:
            own["due"] = row.get("due")
            if "end" in row:
                own["late"] = lateness_of(row)
        own |= columns | {key: row[key] for key in ABOUT_THE_JOB if key in row}
        shown.append({key: _cell(key, value, clock, unit) for key, value in own.items()})
    return shown


def _cell(key: str, value: Any, clock: WallClock | None, unit: str | None) -> Any:
    if key in POINTS_IN_TIME and clock:
        return due_cell(clock, value) if key in LIMITS else time_cell(clock, value)
    return _quantity(value, unit) if key in POINTS_IN_TIME or key in DURATIONS else value


def _grid(result: Result, rows: Sequence[Row]) -> Grid:
    return record_grid(rows, () if rows else keys_of(get_problem(result.problem).row_type))


def _planners_columns(rows: Sequence[Row]) -> list[Row]:
    """Return each row's `info`. A heading that would be read back as one of ours gets the prefix `info`."""
    taken = {*JOB_HEADINGS, *POINTS_IN_TIME, *DURATIONS, "order", "family", *(rows[0] if rows else ())}
    return [
        {f"info {key}" if fold(key) in taken else key: value for key, value in row.get("info", {}).items()}
        for row in rows
    ]


def _exact_times(rows: Sequence[Row], clock: WallClock) -> list[Row]:
    """A date is to the second. Where a time is finer, its number stands at the far right."""
    keys = [key for key in TIMES if rows and key in rows[0]]
    is_fine = any(clock.exact_moment(row[key]) is None for row in rows for key in keys)
    return [{f"exact_{key}": row[key] for key in keys if is_fine} for row in rows]


def machine_sheet_titles(machines: Iterable[str], others: Sequence[str]) -> list[str]:
    """The titles that `plan_sheets` gives these machines' sheets, where `others` are taken."""
    titles: list[str] = []
    for machine in islice(machines, MOST_MACHINE_SHEETS):
        titles.append(_sheet_title(machine, ["schedule", *titles, *others, "plan"]))
    return titles


def _sheet_title(machine: str, taken: Sequence[str]) -> str:
    title = stem = re.sub(r"[\[\]:*?/\\']", " ", machine).strip()[:26] or "machine"
    number = 1
    while fold(title) in map(fold, taken):
        title = f"{stem} ({(number := number + 1)})"
    return title


def _summary(instance: Instance, result: Result, orders: list[Order]) -> Grid:
    """Return the figures under the keys of a result, after the plain sentences that a planner reads first."""
    diff = stored_diff(result.details)
    unit = objective_unit(instance, result.details)
    lines: list[tuple[str, Any]] = []
    if lead := lead_of(instance, orders, result.details):
        lines.append(("plan", lead))
    if diff:
        lines.append(("changes", " ".join(summary_of(diff))))
    lines.append(("verdict", verdict_in_words(result.objective, result.bound)))
    if result.bound is not None:
        name = name_of_objective(result.problem, result.details)
        bound = with_unit(figure(result.bound), unit)
        maximize = get_problem(result.problem).maximize
        lines.append(("meaning", bound_in_words(name, bound, maximize, result.bound == result.objective)))
    lines += [(key, getattr(result, key)) for key in ("problem", "instance", "status")]
    lines += [(key, _quantity(getattr(result, key), unit)) for key in ("objective", "bound")]
    lines += [(key, getattr(result, key)) for key in ("gap", "method", "seed", "seconds")]
    lines += [(key, getattr(result, key)) for key in ("unit", "origin") if getattr(result, key)]
    measures = measures_that_apply(instance, result.details)
    lines += [(key, _quantity(value, unit_of(instance, key))) for key, value in measures.items()]
    lines += [("note", note) for note in result.notes]
    return [["key", "value"], *map(list, lines)]


def _quantity(value: float | None, unit: str | None) -> Any:
    return Quantity(value, unit) if unit and value is not None else value


def _other_tables(instance: Instance, result: Result, plan: PlanRecord) -> dict[str, Grid]:
    """Return the jobs that are left out, how the machines stood at the start, and the checker's tables."""
    grids: dict[str, Grid] = {}
    if plan.left_out:
        grids["unscheduled"] = record_grid(_shown_rows(plan.left_out, plan))
    if plan.opening:
        grids[OPENING_SHEET] = record_grid(plan.opening)
    clock = wall_clock(result)
    unit = plan.unit if plan.problem in ON_THE_CLOCK else None
    for key, table in result.details.items():
        is_table = table and isinstance(table, list) and isinstance(table[0], dict)
        if not is_table or key in ("schedule", "summary", "left_out"):
            continue
        rows = []
        for row in table:
            level_unit = unit_of(instance, row["objective"]) if key == "levels" else None
            units = {
                name: level_unit if name in ("value", "bound") else unit_of(instance, name) for name in row
            }
            rows.append(
                {
                    name: _quantity(value, units[name]) if units[name] else _cell(name, value, clock, unit)
                    for name, value in row.items()
                }
            )
        grids.setdefault(key, record_grid(rows))
    return grids
