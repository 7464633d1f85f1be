"""What both burn-in models share: levels, hour limits, the imbalance and the objective.

A *lane* is one line on one day, numbered `day * lines + line`. Jobs, days and levels count from 0 too. A
model says in which lane each job runs and bounds each lane's `finish`. This module adds the rest:

    minimise    alpha sum(latest) + beta sum(imbalance) + penalty sum(left_out)

    finish[lane] <= the lane's capacity, and finish[lane] <= latest[its day]
    the finishes of a day add up to at most its total capacity
    each job has one level on the day on which it runs (`at_level`), or is `left_out`
    made[day, level] = the quantity of the day's jobs at that level
    imbalance[day, term] >= |made[day, a] - factor made[day, b]|, as two rows

A term (a, b, factor) compares two levels with the ratio that is asked for; `BurnInInstance.terms` lists them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.base import Model, is_set, on_grid
from milp_sched.problems.burn_in.arrays import allowed_levels, finish_of
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.problems.numbers import exact


def hours(instance: BurnInInstance, ticks: Any) -> float:
    """Convert ticks to the instance's hours."""
    return int(ticks) * instance.tick.numerator / instance.tick.denominator


def candidates(instance: BurnInInstance) -> list[list[int]]:
    """Return for each lane the jobs that may fit it."""
    return [np.flatnonzero(column).tolist() for column in instance.arrays.fits.T]


def add_capacities(model: Model, instance: BurnInInstance, movable: bool = False) -> None:
    """Add the hours of each lane and day as parameters, which also serve as big-M values.

    They are cut down to what a schedule without needless waiting can use. If they are `movable`,
    `stretch_capacities` can restore them for a user's rule that makes jobs wait.
    """
    for name, ticks in (("_capacity", instance.arrays.capacity), ("_total", instance.arrays.total_capacity)):
        given = {index: hours(instance, limit) for index, limit in enumerate(ticks)}
        model.add_component(name, pyo.Param(list(given), initialize=given, mutable=movable, domain=pyo.Reals))
    by_day = instance.arrays.capacity.reshape(instance.days, -1).max(axis=1)
    longest = {day: hours(instance, limit) for day, limit in enumerate(by_day)}
    model._longest = pyo.Param(list(longest), initialize=longest, mutable=movable, domain=pyo.Reals)


def stretch_capacities(model: Model, instance: BurnInInstance, horizon: Fraction) -> None:
    """Give lanes and days the instance's own hours, up to `horizon` on each lane."""
    lines = len(instance.machines)
    capacity = np.minimum(np.broadcast_to(instance.capacity, (lines, instance.days)).T, float(horizon))
    total = np.ceil(capacity.sum(axis=1))
    if instance.total_capacity is not None:
        total = np.minimum(total, instance.total_capacity)
    for limits, values in (
        (model._capacity, capacity.ravel()),
        (model._total, total),
        (model._longest, capacity.max(axis=1)),
    ):
        limits.store_values(dict(enumerate(values.tolist())))


def least_objective_beyond(instance: BurnInInstance, horizon: Fraction) -> Fraction | None:
    """Return a lower bound on the objective of a schedule that ends after `horizon`, or None if none can.

    The latest finish of that day alone costs alpha times the horizon, and no other term is negative.
    """
    return None if horizon >= exact(instance.capacity.max()) else exact(instance.alpha) * horizon


def add_days(model: Model, instance: BurnInInstance, runs: Callable[[int, int], Any]) -> None:
    """Add `finish` by lane and all that follows from it. `runs(job, lane)` is 1 if the job is there."""
    data = instance.arrays
    model.jobs = pyo.Set(initialize=range(len(instance.jobs)))
    model.lanes = pyo.Set(initialize=range(len(data.line)))
    model.days = pyo.Set(initialize=range(instance.days))
    _add_hours(model, instance)
    _add_levels(model, instance, runs)
    _add_imbalance(model, instance)
    model.objective = pyo.Objective(
        expr=instance.alpha * sum(model.latest.values())
        + instance.beta * sum(model.imbalance.values())
        + (instance.unscheduled_penalty or 0) * sum(model.left_out.values())
    )


def _add_hours(model: Model, instance: BurnInInstance) -> None:
    """Add each lane's finish and each day's latest, within their capacities."""
    data = instance.arrays
    by_day = np.arange(len(data.line)).reshape(instance.days, -1).tolist()
    model.finish = pyo.Var(model.lanes, bounds=lambda m, lane: (0, m._capacity[lane]))
    model.latest = pyo.Var(model.days, bounds=lambda m, day: (0, m._longest[day]))
    on_grid(model, instance.tick, model.finish, model.latest)
    model.latest_finish = pyo.Constraint(
        model.lanes, rule=lambda m, lane: m.latest[lane // data.lines] >= m.finish[lane]
    )
    model.total_capacity = pyo.Constraint(
        model.days,
        rule=lambda m, d: sum(m.finish[lane] for lane in by_day[d]) <= m._total[d],
    )


def _add_levels(model: Model, instance: BurnInInstance, runs: Callable[[int, int], Any]) -> None:
    """Add the choice of a level for each job that runs, and of leaving a job out where that is allowed."""
    data = instance.arrays
    lanes: dict[tuple[int, int], list[int]] = {}
    for job, lane in np.argwhere(data.fits).tolist():
        lanes.setdefault((job, lane // data.lines), []).append(lane)
    model.at_level = pyo.Var(
        [(job, day, level) for job, day in lanes for level in allowed_levels(data, job)], domain=pyo.Binary
    )
    model.left_out = pyo.Var(
        model.jobs, domain=pyo.Binary, bounds=lambda _, job: (0, int(not instance.must_place(job)))
    )

    def on_day(job: int, day: int) -> Any:
        return sum(model.at_level[job, day, level] for level in allowed_levels(data, job))

    model.one_level = pyo.Constraint(
        list(lanes),
        rule=lambda _, job, day: on_day(job, day) == sum(runs(job, lane) for lane in lanes[job, day]),
    )
    model.once = pyo.Constraint(
        model.jobs,
        rule=lambda m, job: m.left_out[job] + sum(on_day(job, d) for d in m.days if (job, d) in lanes) == 1,
    )


def _add_imbalance(model: Model, instance: BurnInInstance) -> None:
    """Add the quantities and their imbalance. A term's rows are multiplied by its factor's denominator."""
    terms = instance.terms
    total = sum(exact(job.quantity) for job in instance.jobs)
    made: dict[tuple[int, int], list[Any]] = {}
    for (job, day, level), chosen in model.at_level.items():
        made.setdefault((day, level), []).append(instance.jobs[job].quantity * chosen)
    model.made = pyo.Var(model.days, range(len(instance.ratio)), bounds=(0, float(total)))
    model.imbalance = pyo.Var(
        model.days,
        range(len(terms)),
        bounds=lambda _, day, term: (0, math.ceil(total * max(Fraction(1), terms[term][2]))),
    )
    on_grid(model, instance.quantity_unit, model.made)
    model.quantity = pyo.Constraint(
        model.made.index_set(),
        rule=lambda m, day, level: m.made[day, level] == sum(made.get((day, level), ())),
    )
    model.ratio = pyo.ConstraintList()
    for (day, term), imbalance in model.imbalance.items():
        first, second, factor = terms[term]
        difference = factor.denominator * model.made[day, first] - factor.numerator * model.made[day, second]
        on_grid(model, instance.quantity_unit / factor.denominator, imbalance)
        model.ratio.add(factor.denominator * imbalance >= difference)
        model.ratio.add(factor.denominator * imbalance >= -difference)


def write_days(model: Model, instance: BurnInInstance, plan: Plan) -> None:
    """Set the variables of `add_days` from a plan."""
    data = instance.arrays
    day_of = {job: lane // data.lines for lane, jobs in enumerate(plan.lanes) for job in jobs}
    finishes = [hours(instance, finish_of(data, lane, jobs)) for lane, jobs in enumerate(plan.lanes)]
    made = dict.fromkeys(model.made, exact(0))
    for job, day in day_of.items():
        made[day, plan.levels[job]] += exact(instance.jobs[job].quantity)

    def imbalance(day: int, term: int) -> float:
        first, second, factor = instance.terms[term]
        return float(abs(made[day, first] - factor * made[day, second]))

    fill(model.finish, finishes.__getitem__)
    fill(model.latest, lambda day: max(finishes[day * data.lines : (day + 1) * data.lines]))
    fill(model.at_level, lambda job, day, level: day_of.get(job) == day and plan.levels[job] == level)
    fill(model.left_out, lambda job: job not in day_of)
    fill(model.made, lambda day, level: made[day, level])
    fill(model.imbalance, imbalance)


def fill(variables: Any, value: Callable[..., Any]) -> None:
    """Give each variable the `value` of its index."""
    for index, variable in variables.items():
        variable.set_value(
            float(value(*index) if isinstance(index, tuple) else value(index)), skip_validation=True
        )


def read_levels(model: Model, instance: BurnInInstance) -> list[int]:
    """Return each job's level. A job that is left out gets the first that it allows."""
    levels = instance.arrays.levels[:, 0].tolist()
    for (job, _, level), chosen in model.at_level.items():
        if is_set(chosen):
            levels[job] = level
    return levels
