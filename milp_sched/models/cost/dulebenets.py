"""The cost model of Dulebenets (2018, section 3): each job takes a numbered slot on a machine.

`assigned[j, i, k]` is 1 if job j is the k-th on machine i, and `idle[j, i, k]` is how long the machine stands
idle before it. The model minimises the handling, waiting and lateness costs (1), subject to

    each job has one slot (2), and each slot at most one job (3); slots are filled from the first
    slot_start[i, k] = slot_start[i, k - 1] + the processing time in slot k - 1 + the idle time before slot k
    slot_start[i, k] >= the release of the slot's job (4)
    start[j] = the start of its slot (5), by two horizon-M rows
    waiting[j] = start[j] - release[j] (6)
    end[j] = start[j] + its processing time (7)
    lateness[j] >= end[j] - due[j] (8)

Idle time is allowed only in the slot that its job holds; as printed, two jobs could overlap. Big-M is the
horizon. docs/problems/cost.md lists all departures from the paper, whose equations the numbers are.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.base import (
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
from milp_sched.problems.cost.data import CostInstance
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import exact
from milp_sched.problems.sequences import Sequences, to_rows


class ModelData:
    """An instance's numbers by name, as exact fractions.

    `time` has each processing time by job and machine. `places` has each job's possible machines and slots.
    """

    def __init__(self, instance: CostInstance) -> None:
        self.jobs = {job.name: job for job in instance.jobs}
        self.release = {job.name: exact(job.release) for job in instance.jobs}
        self.time = {
            (job.name, machine): exact(time)
            for job in instance.jobs
            for machine, time in zip(instance.machines, job.processing)
            if time
        }
        self.jobs_on = {i: [j for j in self.jobs if (j, i) in self.time] for i in instance.machines}
        self.places = {
            j: [
                (i, k)
                for i, jobs in self.jobs_on.items()
                if (j, i) in self.time
                for k in range(1, len(jobs) + 1)
            ]
            for j in self.jobs
        }
        self.horizon = instance.horizon * instance.tick


def build(instance: CostInstance, cutoff: Fraction | None) -> Model:
    """Build the model. Without a `cutoff` its horizon can be moved later."""
    data = ModelData(instance)
    model = pyo.ConcreteModel("dulebenets")
    model.jobs = pyo.Set(initialize=list(data.jobs))
    model.due_jobs = pyo.Set(initialize=[job.name for job in instance.jobs if job.due is not None])
    slots = [(i, k) for i, jobs in data.jobs_on.items() for k in range(1, len(jobs) + 1)]
    model.slots = pyo.Set(dimen=2, initialize=slots)
    model.options = pyo.Set(dimen=3, initialize=[(j, *place) for j in data.jobs for place in data.places[j]])

    horizon = add_horizon(model, float(data.horizon), movable=cutoff is None)
    times = (0, horizon)
    model.assigned = pyo.Var(model.options, domain=pyo.Binary)
    model.idle = pyo.Var(model.options, bounds=times)
    model.slot_start = pyo.Var(model.slots, bounds=times)
    model.start = pyo.Var(model.jobs, bounds=times)
    model.end = pyo.Var(model.jobs, bounds=times)
    model.waiting = pyo.Var(model.jobs, bounds=times)
    model.lateness = pyo.Var(model.due_jobs, bounds=times)
    on_grid(model, instance.tick, model.idle, model.slot_start, model.start, model.end)
    on_grid(model, instance.tick, model.waiting, model.lateness)

    model.cost = pyo.Objective(
        expr=sum(
            float(exact(data.jobs[j].handling_cost) * data.time[j, i]) * model.assigned[j, i, k]
            for j, i, k in model.options
        )
        + sum(data.jobs[j].waiting_cost * model.waiting[j] for j in model.jobs)
        + sum(data.jobs[j].late_cost * model.lateness[j] for j in model.due_jobs)
    )
    _slot_rules(model, data, horizon)
    _time_rules(model, data, horizon)
    return model


def _slot_rules(model: Model, data: ModelData, horizon: Any) -> None:
    """Add the rows that put jobs into slots."""

    @model.Constraint(model.jobs)
    def runs_once(m: Model, j: str) -> object:
        return sum(m.assigned[j, i, k] for i, k in data.places[j]) == 1

    @model.Constraint(model.slots)
    def one_job_in_slot(m: Model, i: str, k: int) -> object:
        return sum(m.assigned[j, i, k] for j in data.jobs_on[i]) <= 1

    @model.Constraint(model.options)
    def idle_only_in_own_slot(m: Model, j: str, i: str, k: int) -> object:
        return m.idle[j, i, k] <= horizon * m.assigned[j, i, k]

    @model.Constraint(model.slots)
    def no_empty_slot_before(m: Model, i: str, k: int) -> object:
        if k == 1:
            return pyo.Constraint.Skip
        return sum(m.assigned[j, i, k] - m.assigned[j, i, k - 1] for j in data.jobs_on[i]) <= 0


def _time_rules(model: Model, data: ModelData, horizon: Any) -> None:
    """Add the rows that time the slots and the jobs."""
    time = {key: float(value) for key, value in data.time.items()}

    @model.Constraint(model.slots)
    def slot_follows_slot(m: Model, i: str, k: int) -> object:
        jobs = data.jobs_on[i]
        free = (
            m.slot_start[i, k - 1] + sum(time[j, i] * m.assigned[j, i, k - 1] for j in jobs) if k > 1 else 0
        )
        return m.slot_start[i, k] == free + sum(m.idle[j, i, k] for j in jobs)

    @model.Constraint(model.slots)
    def arrived(m: Model, i: str, k: int) -> object:
        return m.slot_start[i, k] >= sum(
            float(data.release[j]) * m.assigned[j, i, k] for j in data.jobs_on[i]
        )

    @model.Constraint(model.options)
    def not_before_slot(m: Model, j: str, i: str, k: int) -> object:
        return m.slot_start[i, k] - m.start[j] + horizon * m.assigned[j, i, k] <= horizon

    @model.Constraint(model.options)
    def not_after_slot(m: Model, j: str, i: str, k: int) -> object:
        return m.start[j] - m.slot_start[i, k] + horizon * m.assigned[j, i, k] <= horizon

    @model.Constraint(model.jobs)
    def waits(m: Model, j: str) -> object:
        return m.start[j] - m.waiting[j] == float(data.release[j])

    @model.Constraint(model.jobs)
    def ends(m: Model, j: str) -> object:
        return m.end[j] == m.start[j] + sum(time[j, i] * m.assigned[j, i, k] for i, k in data.places[j])

    @model.Constraint(model.due_jobs)
    def is_late(m: Model, j: str) -> object:
        return m.end[j] - m.lateness[j] <= data.jobs[j].due


def write(model: Model, instance: CostInstance, sequences: Sequences) -> None:
    """Set every variable from a plan, with each job as early as it can be."""
    data = ModelData(instance)
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(0, skip_validation=True)
    for i, jobs in zip(instance.machines, sequences):
        free = Fraction(0)
        for k, job in enumerate((instance.jobs[index] for index in jobs), 1):
            j = job.name
            start = max(free, data.release[j])
            end = start + data.time[j, i]
            values = [
                (model.assigned[j, i, k], Fraction(1)),
                (model.idle[j, i, k], start - free),
                (model.slot_start[i, k], start),
                (model.start[j], start),
                (model.end[j], end),
                (model.waiting[j], start - data.release[j]),
            ]
            if job.due is not None:
                values.append((model.lateness[j], max(Fraction(0), end - exact(job.due))))
            for variable, value in values:
                variable.set_value(float(value), skip_validation=True)
            free = end
        for k in range(len(jobs) + 1, len(data.jobs_on[i]) + 1):
            model.slot_start[i, k].set_value(float(free), skip_validation=True)


def read(model: Model, instance: CostInstance) -> Sequences:
    """Return each machine's jobs in the order of their slots."""
    sequences: Sequences = [[] for _ in instance.machines]
    for _, i, j in sorted((k, i, j) for j, i, k in model.options if is_set(model.assigned[j, i, k])):
        sequences[instance.machine_index[i]].append(instance.job_index[j])
    return sequences


def read_rows(model: Model, instance: CostInstance) -> list[Row]:
    """Return the schedule with the model's own starts, which may be later than the earliest."""
    return [
        {**row, "start": model.start[row["job"]].value} for row in to_rows(instance, read(model, instance))
    ]


def decisions(model: Model, instance: CostInstance) -> Iterator[Decision]:
    """Yield the choices of a slot, and the idle times, which are 0 unless their slot is chosen."""
    for (j, i, k), variable in (*model.assigned.items(), *model.idle.items()):
        yield Decision(variable, instance.job_index[j], instance.machine_index[i], slot=k - 1)


def size(instance: CostInstance) -> int:
    """Estimate the nonzeros, of which each pair of a job and a slot has about 18."""
    return sum(18 * jobs**2 for jobs in np.count_nonzero(instance.arrays.processing, axis=1).tolist())


def least_cost_beyond(instance: CostInstance, horizon: Fraction) -> Fraction:
    """Return a lower bound on the cost of any schedule in which a job ends after `horizon`.

    That job pays for its waiting and its lateness, and no cost is negative. So the least such sum is a bound.
    """
    return min(
        exact(job.waiting_cost)
        * max(Fraction(0), horizon - exact(max(filter(None, job.processing))) - exact(job.release))
        + (0 if job.due is None else exact(job.late_cost) * max(Fraction(0), horizon - exact(job.due)))
        for job in instance.jobs
    )


def add_common_expressions(model: Model, instance: CostInstance) -> None:
    runs: dict[tuple[str, str], Any] = {}
    for (j, i, _), assigned in model.assigned.items():
        runs[j, i] = runs.get((j, i), 0) + assigned
    add_pieces(model, instance, runs, model.end, model.start)


TIMING = Timing(
    times=("slot_start", "start", "end"), stretch=move_horizon, beyond=least_cost_beyond, gaps=("idle",)
)
FORMULATION = Formulation(
    name="dulebenets",
    build=build,
    write=write,
    read=read,
    size=size,
    add_pieces=add_common_expressions,
    decisions=decisions,
    read_rows=read_rows,
    timing=TIMING,
)
