"""A MILP for a shop's first level: arcs between the jobs of a machine, timed on its working clock."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.base import Formulation, Model, Timing, add_horizon, is_set, move_horizon, on_grid
from milp_sched.models.pieces import add_pieces
from milp_sched.models.shop.calendar import points_of, set_calendar, write_calendar
from milp_sched.models.shop.links import add_links, write_links
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import exact, plain
from milp_sched.problems.shop.checker import check
from milp_sched.problems.shop.construction import without_waiting
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.plans import Plan, to_plan
from milp_sched.problems.shop.rates import latest_ends, level_step
from milp_sched.problems.shop.windows import find_horizon

WORKING = ("working_setup_start", "working_setup_end", "working_start", "working_end")


def build(instance: ShopInstance, cutoff: Fraction | None) -> Model:
    limits = [] if cutoff is None else [int(cutoff / level_step(instance))]
    horizon = int(latest_ends(instance, limits).max()) if limits else instance.horizon
    model, allowed = pyo.ConcreteModel("shop"), instance.arrays.ticks.processing > 0
    names = np.array([job.name for job in instance.jobs], dtype=object)
    jobs_on = {machine: names[row].tolist() for machine, row in zip(instance.machines, allowed)}
    model.jobs, model.machines = pyo.Set(initialize=names.tolist()), pyo.Set(initialize=list(jobs_on))
    model.due_jobs = pyo.Set(initialize=[job.name for job in instance.jobs if job.due is not None])
    model.options = pyo.Set(dimen=2, initialize=[(j, i) for i, jobs in jobs_on.items() for j in jobs])
    arcs = [(i, a, b) for i, jobs in jobs_on.items() for a in jobs for b in jobs if a != b]
    model.arcs = pyo.Set(dimen=3, initialize=arcs)
    model.assigned = pyo.Var(model.options, domain=pyo.Binary)
    model.is_first = pyo.Var(model.options, domain=pyo.Binary)
    model.follows = pyo.Var(model.arcs, domain=pyo.Binary)
    big = add_horizon(model, float(horizon * instance.tick), movable=cutoff is None)
    for name in (*points_of(instance), *WORKING):
        model.add_component(name, pyo.Var(model.jobs, bounds=(0, big)))
        on_grid(model, instance.tick, model.component(name))
    _sequence_rules(model, instance, jobs_on)
    _time_rules(model, instance, big)
    _objective(model, instance, big)
    add_links(model, instance, big)
    set_calendar(model, instance, horizon * instance.tick)
    return model


def _sequence_rules(model: Model, instance: ShopInstance, jobs_on: dict[str, list[str]]) -> None:
    job_at, machine_at = instance.job_index, instance.machine_index
    setups: dict[tuple[str, str], list[tuple[float, Any]]] = {}
    for j, i in model.options:
        ways: list[tuple[int | None, Any]] = [(None, model.is_first[j, i])]
        ways += [(job_at[a], model.follows[i, a, j]) for a in jobs_on[i] if a != j]
        setups[j, i] = [(instance.setup_time(machine_at[i], before, job_at[j]), arc) for before, arc in ways]

    def machines_of(j: str) -> list[str]:
        return [i for i in jobs_on if (j, i) in setups]

    model.setup_on = pyo.Expression(model.options, rule=lambda m, *o: sum(s * x for s, x in setups[o] if s))
    model.processing_on = pyo.Expression(
        model.options,
        rule=lambda m, j, i: instance.jobs[job_at[j]].processing[machine_at[i]] * m.assigned[j, i],
    )
    model.needs_setup = pyo.Expression(
        model.jobs, rule=lambda m, j: sum(arc for i in machines_of(j) for time, arc in setups[j, i] if time)
    )

    @model.Constraint(model.jobs)
    def runs_once(m: Model, j: str) -> object:
        return sum(m.assigned[j, i] for i in machines_of(j)) == 1

    @model.Constraint(model.options)
    def one_before(m: Model, j: str, i: str) -> object:
        return sum(arc for _, arc in setups[j, i]) == m.assigned[j, i]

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


def _time_rules(model: Model, instance: ShopInstance, big: Any) -> None:
    model.in_time, between = pyo.ConstraintList(), defaultdict(list)
    add = model.in_time.add
    for (_, a, b), arc in model.follows.items():
        between[a, b].append(arc)
    for (a, b), arcs in between.items():
        add(model.working_end[a] - model.working_setup_start[b] + big * sum(arcs) <= big)
    for job in instance.jobs:
        add(model.working_setup_end[job.name] <= model.working_start[job.name])
        add(model.start[job.name] >= job.release)
        if job.deadline is not None:
            add(model.end[job.name] <= job.deadline)
        if job.pin and job.pin.start is not None:
            add(model.start[job.name] == job.pin.start)


def _objective(model: Model, instance: ShopInstance, big: Any) -> None:
    jobs, weights = {job.name: job for job in instance.jobs}, instance.levels[0]
    model.makespan = pyo.Var(bounds=(0, big))
    model.lateness = pyo.Var(model.due_jobs, bounds=(0, big))
    model.is_late = pyo.Var(model.due_jobs, domain=pyo.Binary)
    on_grid(model, instance.tick, model.makespan, model.lateness)
    model.measured = pyo.ConstraintList()
    add, loads = model.measured.add, defaultdict(list)
    for j, i in model.options:
        loads[i].append(model.setup_on[j, i] + model.processing_on[j, i])
    for last in (*model.end.values(), *map(sum, loads.values())):
        add(last <= model.makespan)
    for j in model.due_jobs:
        add(model.end[j] - model.lateness[j] <= jobs[j].due)
        add(model.lateness[j] <= big * model.is_late[j])
    rates = dict(zip(instance.machines, instance.machine_cost or ()))
    terms: dict[str, list[tuple[float, Any]]] = {
        "makespan": [(1, model.makespan)],
        "lateness": [(jobs[j].late_cost, model.lateness[j]) for j in model.due_jobs],
        "late_jobs": [(1, late) for late in model.is_late.values()],
        "flow": [(1, model.end[j] - jobs[j].release) for j in jobs],
        "setup": [(1, setup) for setup in model.setup_on.values()],
        "machine_cost": [(rates.get(i, 0), sum(load)) for i, load in loads.items()],
    }
    model.objective = pyo.Objective(
        expr=sum(
            float(exact(weights[name]) * exact(rate)) * term for name in weights for rate, term in terms[name]
        )
    )


def write(model: Model, instance: ShopInstance, plan: Plan) -> None:
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(0, skip_validation=True)
    data, points, machine_of = instance.arrays, points_of(instance), {}

    def put(variable: Any, ticks: Any) -> None:
        variable.set_value(float(int(ticks) * instance.tick), skip_validation=True)

    for machine, (i, order) in enumerate(zip(instance.machines, plan.sequences(len(instance.machines)))):
        for before, job in zip([None, *order], order):
            j, setup = (
                instance.jobs[job].name,
                int(exact(instance.setup_time(machine, before, job)) / instance.tick),
            )
            arc = model.is_first[j, i] if before is None else model.follows[i, instance.jobs[before].name, j]
            arc.value = model.assigned[j, i].value = 1
            machine_of[j] = i
            begins, start = data.windows.to_working(
                machine, np.array([plan.setup_start[job], plan.start[job]])
            )
            end = start + data.ticks.processing[machine, job]
            for name, working, ending in zip(WORKING, (begins, begins + setup, start, end), (0, setup, 0, 1)):
                put(model.component(name)[j], working)
                if (point := name.removeprefix("working_")) in points:
                    put(model.component(point)[j], data.windows.to_real(machine, working, bool(ending)))
            if j in model.due_jobs:
                put(
                    model.lateness[j],
                    late := max(0, data.windows.to_real(machine, end, True) - data.due[job]),
                )
                model.is_late[j].value = int(late > 0)
    model.makespan.set_value(max(end.value for end in model.end.values()), skip_validation=True)
    write_calendar(model, machine_of)
    write_links(model, instance)


def _machines(model: Model) -> dict[str, str]:
    return {j: i for (j, i), assigned in model.assigned.items() if is_set(assigned)}


def read(model: Model, instance: ShopInstance) -> Plan:
    """Times are rounded down to ticks, which breaks no rule. The checker times the setups that have none."""
    rows = read_rows(model, instance)
    for row in rows:
        for key in row.keys() & {"start", "setup_start"}:
            row[key] = plain(math.floor(row[key] / instance.tick + 0.01) * instance.tick)
    filled = {row["job"]: row for row in check(instance, rows).rows}
    timed = [filled.get(row["job"], {"setup_start": row["start"], **row}) for row in rows]
    return without_waiting(instance, to_plan(instance, timed))


def read_rows(model: Model, instance: ShopInstance) -> list[Row]:
    rows: list[Row] = [
        {"job": j, "machine": i, "start": model.start[j].value} for j, i in _machines(model).items()
    ]
    for row in rows if "setup_start" in points_of(instance) else ():
        if pyo.value(model.needs_setup[row["job"]]) > 0.5:
            row["setup_start"] = model.setup_start[row["job"]].value
    return rows


def size(instance: ShopInstance) -> int:
    data = instance.arrays
    jobs = np.count_nonzero(data.ticks.processing, axis=1)
    holders = np.append(np.bincount(data.uses.item), len(instance.jobs) * bool(data.crew))
    windows = data.windows.opens.shape[1] * len(points_of(instance))
    return int(6 * (jobs**2).sum() + 4 * jobs.sum() * windows + 8 * (holders**2).sum())


def stretch(model: Model, instance: ShopInstance, horizon: Fraction) -> None:
    set_calendar(model, instance, horizon)
    move_horizon(model, instance, horizon)


def delayed_horizon(instance: ShopInstance, delay: int) -> int:
    """A delay is at worst one more activity of that length, on any machine."""
    data = instance.arrays
    lengths = np.hstack([data.lengths, np.full((len(data.lengths), 1), delay)])
    return max(
        instance.horizon + delay, find_horizon(data.rules, int(data.ticks.release.max()), lengths, data.pause)
    )


def least_value_beyond(instance: ShopInstance, horizon: Fraction) -> Fraction:
    """What the job for which it is cheapest to end after `horizon` adds to the first level."""
    weight = defaultdict(Fraction, {name: exact(value) for name, value in instance.levels[0].items()})

    def adds(job: Any) -> Fraction:
        late = Fraction(-1) if job.due is None else horizon - exact(job.due)
        lateness = (weight["lateness"] * exact(job.late_cost) * late + weight["late_jobs"]) * (late >= 0)
        return lateness + weight["flow"] * max(Fraction(0), horizon - exact(job.release))

    return weight["makespan"] * horizon + min(map(adds, instance.jobs))


def pieces(model: Model, instance: ShopInstance) -> None:
    add_pieces(model, instance, dict(model.assigned.items()), model.end, model.start)


TIMES = ("start", "end", "setup_start", "setup_end", "makespan", *WORKING)
TIMING = Timing(TIMES, stretch, least_value_beyond, delayed=delayed_horizon, blocks=("_calendar",))
FORMULATION = Formulation("shop", build, write, read, size, pieces, read_rows, TIMING)
