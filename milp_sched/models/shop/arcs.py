"""A MILP for a shop's first level: arcs between the jobs of a machine, timed on its working clock.

    assigned[j, i]     job j runs on machine i
    is_first[j, i]     it is the first there
    follows[i, a, b]   job b is directly after job a on machine i
    left_out[j]        the order of job j is left out; there is one for the first job of each such order

Each job that runs has one machine, and on it one job before it or none. That arc fixes its setup. The working
clock counts only the time in which a machine works, so on it setups and jobs have plain lengths, and a big-M
row for each pair of jobs keeps them in order. `calendar` ties those times to real ones, `links` adds what
ties the machines together, and `objective` adds the measures.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.base import (
    FIRST,
    Decision,
    Formulation,
    Model,
    Timing,
    add_horizon,
    is_set,
    move_horizon,
    on_grid,
)
from milp_sched.models.pieces import add_pieces
from milp_sched.models.shop.calendar import points_of, set_calendar, write_calendar
from milp_sched.models.shop.links import add_links, write_links
from milp_sched.models.shop.objective import add_objective, least_value_beyond, write_objective
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import exact, plain
from milp_sched.problems.shop.checker import check
from milp_sched.problems.shop.construction import without_waiting
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.horizon import find_horizon
from milp_sched.problems.shop.plans import Plan, times_setups, to_plan
from milp_sched.problems.shop.rates import latest_ends, level_step

WORKING = ("working_setup_start", "working_setup_end", "working_start", "working_end")
"""The variables of a job's times on the working clock."""
GRID_TOLERANCE = 0.01
"""A solver's time that is within this share of a tick below a whole tick stands for that tick."""


def build(instance: ShopInstance, cutoff: Fraction | None) -> Model:
    """Build the model. `cutoff` is the objective of a known schedule, which gives a shorter horizon."""
    limits = [] if cutoff is None else [int(cutoff / level_step(instance))]
    horizon = max(1, int(latest_ends(instance, limits).max())) if limits else instance.horizon
    names = np.array([job.name for job in instance.jobs], dtype=object)
    allowed = instance.arrays.ticks.processing > 0
    jobs_on = {machine: names[row].tolist() for machine, row in zip(instance.machines, allowed)}

    model = pyo.ConcreteModel("shop")
    model.jobs = pyo.Set(initialize=names.tolist())
    model.machines = pyo.Set(initialize=list(jobs_on))
    model.due_jobs = pyo.Set(initialize=[job.name for job in instance.jobs if job.due is not None])
    model.options = pyo.Set(dimen=2, initialize=[(j, i) for i, jobs in jobs_on.items() for j in jobs])
    arcs = [(i, a, b) for i, jobs in jobs_on.items() for a in jobs for b in jobs if a != b]
    model.arcs = pyo.Set(dimen=3, initialize=arcs)
    model.assigned = pyo.Var(model.options, domain=pyo.Binary)
    model.is_first = pyo.Var(model.options, domain=pyo.Binary)
    model.follows = pyo.Var(model.arcs, domain=pyo.Binary)
    _add_choice_of_orders(model, instance)
    big = add_horizon(model, float(horizon * instance.tick), movable=cutoff is None)
    for name in (*points_of(instance), *WORKING):
        model.add_component(name, pyo.Var(model.jobs, bounds=(0, big)))
        on_grid(model, instance.tick, model.component(name))

    _add_sequence_rules(model, instance, jobs_on)
    _add_time_rules(model, instance, big)
    add_objective(model, instance, big)
    add_links(model, instance, big)
    set_calendar(model, instance, horizon * instance.tick)
    return model


def _add_choice_of_orders(model: Model, instance: ShopInstance) -> None:
    """Add `left_out`, and by job `runs`, which is plain 1 for a job that must run."""
    orders = instance.orders
    first_job = {
        job.name: instance.jobs[orders.jobs[order][0]].name
        for job, order, is_optional in zip(instance.jobs, orders.of_job, instance.arrays.optional)
        if is_optional
    }
    model.left_out = pyo.Var(list(dict.fromkeys(first_job.values())), domain=pyo.Binary)
    model.runs = pyo.Expression(
        model.jobs, rule=lambda m, j: 1 - m.left_out[first_job[j]] if j in first_job else 1
    )


def _add_sequence_rules(model: Model, instance: ShopInstance, jobs_on: dict[str, list[str]]) -> None:
    job_at = instance.job_index
    machine_at = instance.machine_index

    # By job and machine, each way in: its setup and its arc. A forbidden changeover's arc can only be 0.
    ways_in: dict[tuple[str, str], list[tuple[float, Any]]] = {}
    for j, i in model.options:
        ways: list[tuple[int | None, Any]] = [(None, model.is_first[j, i])]
        ways += [(job_at[a], model.follows[i, a, j]) for a in jobs_on[i] if a != j]
        ways_in[j, i] = []
        for before, arc in ways:
            setup = instance.setup_time(machine_at[i], before, job_at[j])
            if setup == math.inf:
                arc.setub(0)
            ways_in[j, i].append((0 if setup == math.inf else setup, arc))

    def machines_of(j: str) -> list[str]:
        return [i for i in jobs_on if (j, i) in ways_in]

    @model.Expression(model.options)
    def setup_on(m: Model, j: str, i: str) -> object:
        return sum(setup * arc for setup, arc in ways_in[j, i] if setup)

    @model.Expression(model.options)
    def processing_on(m: Model, j: str, i: str) -> object:
        return instance.jobs[job_at[j]].processing[machine_at[i]] * m.assigned[j, i]

    @model.Expression(model.options)
    def needs_setup_on(m: Model, j: str, i: str) -> object:
        return sum(arc for setup, arc in ways_in[j, i] if setup)

    @model.Expression(model.jobs)
    def needs_setup(m: Model, j: str) -> object:
        return sum(m.needs_setup_on[j, i] for i in machines_of(j))

    @model.Constraint(model.jobs)
    def runs_once(m: Model, j: str) -> object:
        return sum(m.assigned[j, i] for i in machines_of(j)) == m.runs[j]

    @model.Constraint(model.options)
    def one_before(m: Model, j: str, i: str) -> object:
        return sum(arc for _, arc in ways_in[j, i]) == m.assigned[j, i]

    @model.Constraint(model.options)
    def one_after(m: Model, j: str, i: str) -> object:
        return sum(m.follows[i, j, b] for b in jobs_on[i] if b != j) <= m.assigned[j, i]

    @model.Constraint([i for i, jobs in jobs_on.items() if jobs])
    def one_first(m: Model, i: str) -> object:
        return sum(m.is_first[j, i] for j in jobs_on[i]) <= 1

    @model.Constraint(model.jobs)
    def sets_up(m: Model, j: str) -> object:
        return m.working_setup_end[j] == m.working_setup_start[j] + sum(
            m.setup_on[j, i] for i in machines_of(j)
        )

    @model.Constraint(model.jobs)
    def ends(m: Model, j: str) -> object:
        return m.working_end[j] == m.working_start[j] + sum(m.processing_on[j, i] for i in machines_of(j))


def _add_time_rules(model: Model, instance: ShopInstance, big: Any) -> None:
    model.in_time = pyo.ConstraintList()
    add = model.in_time.add
    between = defaultdict(list)
    for (i, a, b), arc in model.follows.items():
        between[a, b].append((i, arc))
    for (a, b), arcs in between.items():
        taken = sum(arc for _, arc in arcs)
        if not instance.has_setup_breaks:
            add(model.working_end[a] - model.working_setup_start[b] + big * taken <= big)
            continue
        # Setups then have another clock than jobs, and no times where there is no setup.
        add(model.working_end[a] - model.working_start[b] + big * taken <= big)
        pair = instance.job_index[a], instance.job_index[b]
        with_setup = [arc for i, arc in arcs if instance.setup_time(instance.machine_index[i], *pair)]
        if with_setup:
            add(model.end[a] - model.setup_start[b] + big * sum(with_setup) <= big)
    for job in instance.jobs:
        j = job.name
        if instance.has_setup_breaks:
            add(model.setup_end[j] <= model.start[j])
        else:
            add(model.working_setup_end[j] <= model.working_start[j])
        add(model.start[j] >= job.release * model.runs[j])
        if job.deadline is not None:
            add(model.end[j] <= job.deadline)
        if job.pin and job.pin.start is not None:
            add(model.start[j] == job.pin.start)


def write(model: Model, instance: ShopInstance, plan: Plan) -> None:
    """Give every variable its value in a plan."""
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(0, skip_validation=True)
    machine_of = {}
    for machine, order in enumerate(plan.sequences(len(instance.machines))):
        i = instance.machines[machine]
        for before, job in zip([None, *order], order):
            j = instance.jobs[job].name
            arc = model.is_first[j, i] if before is None else model.follows[i, instance.jobs[before].name, j]
            arc.value = model.assigned[j, i].value = 1
            machine_of[j] = i
            _write_times(model, instance, plan, before, job)
    for j, left_out in model.left_out.items():
        left_out.value = int(j not in machine_of)
    write_objective(model, instance)
    write_calendar(model, instance, machine_of)
    write_links(model, instance)


def _write_times(model: Model, instance: ShopInstance, plan: Plan, before: int | None, job: int) -> None:
    data = instance.arrays
    machine = int(plan.machine[job])
    j = instance.jobs[job].name

    def put(name: str, ticks: Any) -> None:
        if (variable := model.component(name)) is not None:
            variable[j].set_value(float(int(ticks) * instance.tick), skip_validation=True)

    setup = int(exact(instance.setup_time(machine, before, job)) / instance.tick)
    activities = [("", data.windows, plan.start[job], data.ticks.processing[machine, job])]
    if setup or not instance.has_setup_breaks:
        activities.append(("setup_", data.setup_windows, plan.setup_start[job], setup))
    for prefix, windows, start, length in activities:
        working = windows.to_working(machine, start)
        put(f"working_{prefix}start", working)
        put(f"working_{prefix}end", working + length)
        put(f"{prefix}start", start)
        put(f"{prefix}end", windows.to_real(machine, working + length, ending=length > 0))
    if instance.keeps_tool(machine, before, job):
        since = 0 if before is None else model.end[instance.jobs[before].name].value
        model.tool_start[j].set_value(since, skip_validation=True)
    elif instance.jobs[job].tool:
        put("tool_start", plan.setup_start[job])


def read(model: Model, instance: ShopInstance) -> Plan:
    """Return the plan in the variables, rounded down to ticks. The checker times untimed setups."""
    rows = read_rows(model, instance)
    for row in rows:
        for key in row.keys() & {"start", "setup_start"}:
            row[key] = plain(math.floor(row[key] / instance.tick + GRID_TOLERANCE) * instance.tick)
    filled = {row["job"]: row for row in check(instance, rows).rows}
    timed = [filled.get(row["job"], {"setup_start": row["start"], **row}) for row in rows]
    return without_waiting(instance, to_plan(instance, timed))


def read_rows(model: Model, instance: ShopInstance) -> list[Row]:
    """Return the rows with the model's own times."""
    rows: list[Row] = []
    has_setup_times = times_setups(instance)
    for (j, i), assigned in model.assigned.items():
        if is_set(assigned):
            rows.append({"job": j, "machine": i, "start": model.start[j].value})
            if has_setup_times and pyo.value(model.needs_setup[j]) > 0.5:
                rows[-1]["setup_start"] = model.setup_start[j].value
    return rows


def decisions(model: Model, instance: ShopInstance) -> Iterator[Decision]:
    """Yield the arcs, with those to each machine's first job."""
    job_at = instance.job_index
    machine_at = instance.machine_index
    for (j, i), variable in model.is_first.items():
        yield Decision(variable, job_at[j], machine_at[i], FIRST)
    for (i, a, b), variable in model.follows.items():
        yield Decision(variable, job_at[b], machine_at[i], job_at[a])


def size(instance: ShopInstance) -> int:
    """Return about how many nonzeros the model has."""
    data = instance.arrays
    jobs = np.count_nonzero(data.ticks.processing, axis=1)
    holders = np.append(np.bincount(data.uses.item), len(instance.jobs) if data.crew else 0)
    windows = data.setup_windows.opens.shape[1] * len(points_of(instance))
    return int(6 * (jobs**2).sum() + 4 * jobs.sum() * windows + 8 * (holders**2).sum())


def stretch(model: Model, instance: ShopInstance, horizon: Fraction) -> None:
    """Move the model's horizon."""
    set_calendar(model, instance, horizon)
    move_horizon(model, instance, horizon)


def delayed_horizon(instance: ShopInstance, delay: int) -> int:
    """Return the horizon with room for a delay, which is at worst one more job of that length."""
    load = instance.arrays.workload
    processing = np.hstack([load.processing, np.full((len(load.processing), 1), delay)])
    return max(instance.horizon + delay, find_horizon(load._replace(processing=processing)))


def pieces(model: Model, instance: ShopInstance) -> None:
    """Add the expressions that every formulation offers to a user's constraints."""
    add_pieces(model, instance, dict(model.assigned.items()), model.end, model.start)


TIMES = ("start", "end", "setup_start", "setup_end", "tool_start", "makespan", *WORKING)
TIMING = Timing(TIMES, stretch, least_value_beyond, delayed=delayed_horizon, blocks=("_calendar",))
FORMULATION = Formulation("shop", build, write, read, size, pieces, decisions, read_rows, TIMING)
