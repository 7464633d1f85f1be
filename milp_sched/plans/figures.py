"""A plan's figures in a planner's words: each with its unit, and only those that apply."""

from __future__ import annotations

import datetime
from typing import Any

from milp_sched.plans.orders import Order
from milp_sched.problems.format import Row, decimal_text
from milp_sched.problems.wall_clock import ON_THE_CLOCK, POINTS_IN_TIME, SECONDS, WallClock
from milp_sched.result import figure, name_of_objective

TIMES = ("makespan", "setup", "total_setup", "max_lateness", "processing", "load", "idle", "late_by", "late")
"""The measures and columns that are a length of time."""
WEIGHTS = {"lateness": "late_cost", "flow": "flow_cost"}
"""By a shop's measure, the key of a job that weighs its time."""


def count(number: int, thing: str) -> str:
    """Spell a count, as in "1 order" or "1,200 orders"."""
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def with_unit(number: str, unit: str | None) -> str:
    """Join a spelled number and its unit, if it has one."""
    return f"{number} {unit}" if unit else number


def hours(time: float, unit: str | None) -> str:
    """Spell a length of time in hours to one decimal, or in minutes if it is less than an hour."""
    if unit is None:
        return decimal_text(time)
    minutes = time * SECONDS[unit] / 60
    if 0 < minutes < 60:
        return f"{minutes:.3g} min"
    return f"{decimal_text(round(minutes / 60, 1))} h"


def cell_text(value: object) -> str:
    """Spell a cell of a table, which may hold a date with or without its time."""
    if isinstance(value, datetime.datetime):
        return value.strftime(f"{WallClock.day_form} {'%H:%M:%S' if value.second else '%H:%M'}")
    return value.strftime(WallClock.day_form) if isinstance(value, datetime.date) else figure(value)


def unit_of(instance: Any, measure: str) -> str | None:
    """Return the unit of a measure, such as "min" or "weighted min". A count or a cost has none."""
    if instance.unit is None or instance.problem not in ON_THE_CLOCK:
        return None
    key = measure.replace(" ", "_")
    if key in WEIGHTS and instance.problem == "shop":
        is_weighted = any(getattr(job, WEIGHTS[key]) != 1 for job in instance.jobs)
        return f"weighted {instance.unit}" if is_weighted else instance.unit
    return instance.unit if key in TIMES else None


def with_units_in_headings(lines: list[Row], source: Any) -> list[Row]:
    """Return a table's lines with the unit of an instance or a result in each heading over times.

    Points in time need one only where there is no clock.
    """
    if source.unit is None or source.problem not in ON_THE_CLOCK:
        return lines
    timed = {*TIMES, "waiting", "lateness", *(() if source.origin else POINTS_IN_TIME)}
    return [
        {f"{key} ({source.unit})" if key in timed else key: value for key, value in line.items()}
        for line in lines
    ]


def objective_unit(instance: Any, details: dict[str, Any]) -> str | None:
    """Return the unit of a schedule's objective. A weighted sum of measures has none."""
    return unit_of(instance, name_of_objective(instance.problem, details))


def measures_that_apply(instance: Any, details: dict[str, Any]) -> dict[str, float]:
    """Return the checker's single figures, without those of a shop that its data gives no meaning."""
    measures = {key: value for key, value in details.items() if isinstance(value, int | float)}
    if instance.problem != "shop":
        return measures
    has_due = any(job.due is not None for job in instance.jobs)
    applies = {
        "lateness": has_due,
        "late_jobs": has_due,
        "max_lateness": measures.get("max_lateness"),
        "flow": False,
        "setup": instance.setup is not None or instance.first_setup is not None,
        "machine_cost": any(instance.machine_cost or ()),
        "skipped": any(job.skip_cost for job in instance.jobs),
    }
    minimised = {name for level in instance.levels for name in level}
    return {key: value for key, value in measures.items() if key in minimised or applies.get(key, True)}


def lead_of(instance: Any, orders: list[Order], details: dict[str, Any]) -> str:
    """Return what a planner asks first about a shop's plan: the late orders and the hours of changeover."""
    if instance.problem != "shop":
        return ""
    measures = measures_that_apply(instance, details)
    late = sum(order.late > 0 for order in orders)
    left_out = sum(order.end is None for order in orders)
    parts = []
    if "late_jobs" in measures:
        parts.append(f"{late:,} of {count(len(orders), 'order')} late" if late else "no order late")
    if left_out:
        parts.append(f"{count(left_out, 'order')} left out")
    if "setup" in measures:
        setup = measures["setup"]
        if instance.unit:
            parts.append(f"{hours(setup, instance.unit)} of changeovers")
        else:
            parts.append(f"a changeover time of {figure(setup)}")
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def bound_in_words(name: str, bound: str, maximize: bool, is_reached: bool) -> str:
    """Return the sentence that says what a bound is. `bound` is spelled, with its unit."""
    if not maximize and bound.split()[0] == "0":
        if is_reached:
            return "No schedule can be better in that."
        return f"No bound above 0 is proven, so a schedule with less {name} may exist."
    return f"No schedule can bring the {name} {'above' if maximize else 'below'} {bound}."
