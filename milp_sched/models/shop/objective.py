"""The objective of the shop's MILP: the measures of its first level.

Each measure that is a largest value has a variable that is at least each of its terms. An order of one job
needs none for its lateness and flow. A job that is left out has the end 0, and its due time and release count
as 0.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.base import Model, on_grid
from milp_sched.problems.numbers import common_unit, exact
from milp_sched.problems.shop.data import ShopInstance, ShopJob

Terms = list[tuple[float, Any]]
"""A sum of expressions, each with its rate."""


def add_objective(model: Model, instance: ShopInstance, big: Any) -> None:
    """Add the variables of the measures, their rows and the objective. `big` is the horizon."""
    jobs = {job.name: job for job in instance.jobs}
    weights = instance.levels[0]
    overdue = max(0, -min(job.due or 0 for job in instance.jobs))
    most_late = big + overdue if overdue else big
    model.makespan = pyo.Var(bounds=(0, big))
    model.lateness = pyo.Var(model.due_jobs, bounds=(0, most_late))
    model.is_late = pyo.Var(model.due_jobs, domain=pyo.Binary)
    on_grid(model, instance.tick, model.makespan, model.lateness)
    model.measured = pyo.ConstraintList()
    add = model.measured.add

    loads = defaultdict(list)
    for j, i in model.options:
        loads[i].append(model.setup_on[j, i] + model.processing_on[j, i])
    for last in (*model.end.values(), *map(sum, loads.values())):
        add(last <= model.makespan)
    for j in model.due_jobs:
        add(model.end[j] - model.lateness[j] <= jobs[j].due * model.runs[j])
        add(model.lateness[j] <= most_late * model.is_late[j])

    # Each entry of `_largest` is at least the terms in `_terms_of_largest`.
    model._largest = pyo.VarList(domain=pyo.NonNegativeReals)
    model._terms_of_largest = []

    def largest(terms: Terms, step: Fraction, most: Any) -> Terms:
        """Return the largest of some terms. Without its rate, each is a multiple of `step` up to `most`."""
        if len(terms) <= 1:
            return terms
        variable = model._largest.add()
        variable.setub(max(rate for rate, _ in terms) * most)
        on_grid(model, step * common_unit([rate for rate, _ in terms]), variable)
        model._terms_of_largest.append(terms)
        for rate, term in terms:
            add(rate * term <= variable)
        return [(1, variable)]

    def terms_of(measure: str, members: list[ShopJob]) -> Terms:
        """Return what an order with these jobs adds to a measure."""
        with_due = [job for job in members if job.due is not None]
        match measure:
            case "lateness":
                return largest(
                    [(job.late_cost, model.lateness[job.name]) for job in with_due], instance.tick, most_late
                )
            case "max_lateness":
                return largest([(1, model.lateness[job.name]) for job in with_due], instance.tick, most_late)
            case "late_jobs":
                return largest([(1, model.is_late[job.name]) for job in with_due], Fraction(1), 1)
            case "flow":
                flows = [
                    (job.flow_cost, model.end[job.name] - job.release * model.runs[job.name])
                    for job in members
                ]
                return largest(flows, instance.tick, big)
        return [(job.skip_cost, 1 - model.runs[job.name]) for job in members if job.skip_cost]

    machine_cost = dict(zip(instance.machines, instance.machine_cost or ()))
    orders = [[instance.jobs[job] for job in members] for members in instance.orders.jobs]
    total = []
    for measure, weight in weights.items():
        match measure:
            case "makespan":
                terms: Terms = [(1, model.makespan)]
            case "setup":
                terms = [(1, setup) for setup in model.setup_on.values()]
            case "machine_cost":
                terms = [(machine_cost.get(i, 0), sum(load)) for i, load in loads.items()]
            case "max_lateness":
                terms = terms_of(measure, list(instance.jobs))
            case _:
                terms = [term for members in orders for term in terms_of(measure, members)]
        total += [float(exact(weight) * exact(rate)) * term for rate, term in terms]
    model.objective = pyo.Objective(expr=sum(total))


def write_objective(model: Model, instance: ShopInstance) -> None:
    """Set the variables of the measures from the jobs' ends."""
    for j in model.due_jobs:
        due = instance.jobs[instance.job_index[j]].due or 0
        late = max(Fraction(0), exact(model.end[j].value) - exact(due)) if pyo.value(model.runs[j]) else 0
        model.lateness[j].set_value(float(late), skip_validation=True)
        model.is_late[j].value = int(late > 0)
    model.makespan.set_value(max(end.value for end in model.end.values()), skip_validation=True)
    for variable, terms in zip(model._largest.values(), model._terms_of_largest):
        value = max(exact(rate) * exact(pyo.value(term)) for rate, term in terms)
        variable.set_value(float(value), skip_validation=True)


def least_value_beyond(instance: ShopInstance, horizon: Fraction) -> Fraction:
    """Return what the job for which it is cheapest to end after `horizon` adds to the first level."""
    weight = defaultdict(Fraction, {name: exact(value) for name, value in instance.levels[0].items()})

    def adds(job: ShopJob) -> Fraction:
        cost = weight["flow"] * exact(job.flow_cost) * max(Fraction(0), horizon - exact(job.release))
        if job.due is not None and (late := horizon - exact(job.due)) >= 0:
            cost += (weight["lateness"] * exact(job.late_cost) + weight["max_lateness"]) * late + weight[
                "late_jobs"
            ]
        return cost

    return weight["makespan"] * horizon + min(map(adds, instance.jobs))
