"""The makespan model of Tran, Araujo and Beck (2016), with a closed tour on each machine.

`follows[i, j, k]` is 1 if job k directly follows job j on machine i (`arcs.py`). With a[i, j, k] for the
setup and processing time that k then adds, and H for the horizon, it minimises the makespan subject to

    each job has one predecessor and one successor, on the same machine; either may be the dummy job
    each machine has at most one first job
    end[k] >= end[j] + a[i, j, k] - (H + a[i, j, k]) (1 - follows[i, j, k])
    load_time[i] = sum over j and k of a[i, j, k] follows[i, j, k] <= makespan
    release[k] + the processing time of k <= end[k] <= makespan

The big-M rows also rule out tours that miss the dummy. The loads give the LP relaxation its strength. The
last line is ours, since the paper has no releases. Numbers in comments are the equations as Rego and Souza
(2019, section 3) state them.
"""

from __future__ import annotations

from fractions import Fraction

import pyomo.environ as pyo

from milp_sched.models.base import Formulation, Model, on_grid
from milp_sched.models.makespan.arcs import (
    DUMMY,
    TIMING,
    ModelTimes,
    arc_model,
    decisions,
    jobs_by_machine,
    read_arcs,
    write_arcs,
)
from milp_sched.models.pieces import add_pieces
from milp_sched.problems.format import Row
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.sequences import Sequences, to_rows


def build(instance: MakespanInstance, cutoff: Fraction | None) -> Model:
    """Build the model. A known makespan, the `cutoff`, serves as its horizon."""
    times = ModelTimes(instance, cutoff)
    in_units = times.in_units
    model, horizon = arc_model("tran", times, closed=True)  # (1), (2), (6), (10)
    model.end = pyo.Var(model.jobs, bounds=(0, horizon))
    model.load_time = pyo.Var(model.machines, bounds=(0, horizon))
    on_grid(model, instance.tick, model.end, model.load_time)

    @model.Constraint(model.jobs)
    def one_successor(m: Model, j: str) -> object:  # (3)
        return sum(m.follows[i, j, k] for i in times.machines_of[j] for k in times.others(i, j)) == 1

    @model.Constraint(model.options)
    def same_machine(m: Model, i: str, j: str) -> object:  # (4)
        return sum(m.follows[i, j, k] for k in times.others(i, j)) == m.assigned[i, j]

    @model.Constraint(model.job_arcs)
    def in_order(m: Model, i: str, j: str, k: str) -> object:  # (5), (7)
        added = times.added(i, j, k)
        if j == DUMMY:
            return m.end[k] >= in_units(added) * m.follows[i, j, k]
        return m.end[k] - m.end[j] - (horizon + in_units(added)) * m.follows[i, j, k] >= -horizon

    @model.Constraint(model.machines)
    def machine_load(m: Model, i: str) -> object:  # (8)
        arcs = ((i, j, k) for k in times.jobs_on[i] for j in times.others(i, k))
        return sum(in_units(times.added(*arc)) * m.follows[arc] for arc in arcs) == m.load_time[i]

    @model.Constraint(model.machines)
    def load_within_makespan(m: Model, i: str) -> object:  # (9)
        return m.load_time[i] <= m.makespan

    @model.Constraint([job.name for job in instance.jobs if job.release])
    def released(m: Model, k: str) -> object:
        work = sum(in_units(times.processing(i, k)) * m.assigned[i, k] for i in times.machines_of[k])
        return m.end[k] >= in_units(times.release(k)) + work

    @model.Constraint(model.jobs)
    def end_within_makespan(m: Model, k: str) -> object:
        return m.end[k] <= m.makespan

    return model


def write(model: Model, instance: MakespanInstance, sequences: Sequences) -> None:
    """Set every variable from a plan, with each job as early as it can be."""
    times = ModelTimes(instance)
    loads = dict.fromkeys(instance.machines, 0)
    last = {}
    for (machine, before, job), end in write_arcs(model, times, sequences):
        model.end[job].set_value(times.in_units(end), skip_validation=True)
        loads[machine] += times.added(machine, before, job)
        last[machine] = job
    for machine, job in last.items():
        model.follows[machine, job, DUMMY].value = 1
    for machine, load in loads.items():
        model.load_time[machine].set_value(times.in_units(load), skip_validation=True)


def read_rows(model: Model, instance: MakespanInstance) -> list[Row]:
    """Return the schedule with the model's own ends, which may be later than the earliest."""
    return [
        {**row, "end": model.end[row["job"]].value} for row in to_rows(instance, read_arcs(model, instance))
    ]


def size(instance: MakespanInstance) -> int:
    """Estimate the nonzeros, of which each arc has about eight."""
    return sum(8 * jobs * (jobs + 1) for jobs in jobs_by_machine(instance))


def add_common_expressions(model: Model, instance: MakespanInstance) -> None:
    add_pieces(model, instance, {(j, i): runs for (i, j), runs in model.assigned.items()}, model.end)


FORMULATION = Formulation(
    name="tran",
    build=build,
    write=write,
    read=read_arcs,
    size=size,
    add_pieces=add_common_expressions,
    decisions=decisions,
    read_rows=read_rows,
    timing=TIMING,
    lp="fair",
)
