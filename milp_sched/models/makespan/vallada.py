"""The makespan model of Vallada and Ruiz (2011): a path on each machine, and an end for each job on each.

`follows[i, j, k]` is 1 if job k directly follows job j on machine i (`arcs.py`). With a[i, j, k] for the
setup and processing time that k then adds, and H for the horizon, it minimises the makespan subject to

    each job has one predecessor, which may be the dummy job, and at most one successor
    each machine has at most one first job
    follows[i, j, k] <= sum over h other than k of follows[i, h, j]      j itself runs on machine i
    end[i, k] >= end[i, j] + a[i, j, k] - (H + a[i, j, k]) (1 - follows[i, j, k])
    end[i, k] >= release[k] + the processing time of k, if k runs on i
    end[i, k] <= makespan

The releases are ours. Only big-M rows tie the makespan to the arcs, so the LP relaxation is far weaker than
that of `tran`. The third line makes the model grow with the cube of the jobs.
"""

from __future__ import annotations

from dataclasses import replace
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
from milp_sched.models.pieces import add_own_ends, add_pieces, write_own_ends
from milp_sched.problems.format import Row
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.sequences import Sequences, to_rows


def build(instance: MakespanInstance, cutoff: Fraction | None) -> Model:
    """Build the model. A known makespan, the `cutoff`, serves as its horizon."""
    times = ModelTimes(instance, cutoff)
    in_units = times.in_units
    model, horizon = arc_model("vallada", times, closed=False)
    model.end = pyo.Var(model.options, bounds=(0, horizon))
    on_grid(model, instance.tick, model.end)

    @model.Constraint(model.jobs)
    def at_most_one_successor(m: Model, j: str) -> object:
        arcs = [m.follows[i, j, k] for i in times.machines_of[j] for k in times.jobs_on[i] if k != j]
        return sum(arcs) <= 1 if arcs else pyo.Constraint.Skip

    @model.Constraint(model.job_arcs)
    def same_machine(m: Model, i: str, j: str, k: str) -> object:
        if j == DUMMY:
            return pyo.Constraint.Skip
        return sum(m.follows[i, h, j] for h in times.others(i, j) if h != k) >= m.follows[i, j, k]

    @model.Constraint(model.job_arcs)
    def in_order(m: Model, i: str, j: str, k: str) -> object:
        added = times.added(i, j, k)
        if j == DUMMY:
            return m.end[i, k] >= in_units(added) * m.follows[i, j, k]
        return m.end[i, k] - m.end[i, j] - (horizon + in_units(added)) * m.follows[i, j, k] >= -horizon

    @model.Constraint([(i, k) for i, k in model.options if times.release(k)])
    def released(m: Model, i: str, k: str) -> object:
        return m.end[i, k] >= in_units(times.release(k) + times.processing(i, k)) * m.assigned[i, k]

    @model.Constraint(model.options)
    def end_within_makespan(m: Model, i: str, k: str) -> object:
        return m.end[i, k] <= m.makespan

    return model


def write(model: Model, instance: MakespanInstance, sequences: Sequences) -> None:
    """Set every variable from a plan. A job's end is 0 on the machines where it does not run."""
    times = ModelTimes(instance)
    for variable in model.end.values():
        variable.set_value(0, skip_validation=True)
    for (machine, _, job), end in write_arcs(model, times, sequences):
        model.end[machine, job].set_value(times.in_units(end), skip_validation=True)
    write_own_ends(model)


def read_rows(model: Model, instance: MakespanInstance) -> list[Row]:
    """Return the schedule with the model's own ends, which may be later than the earliest."""
    rows = to_rows(instance, read_arcs(model, instance))
    return [{**row, "end": model.end[row["machine"], row["job"]].value} for row in rows]


def size(instance: MakespanInstance) -> int:
    """Estimate the nonzeros. Each arc has a row with a term for every job of its machine."""
    return sum(jobs**2 * (jobs + 5) for jobs in jobs_by_machine(instance))


def add_common_expressions(model: Model, instance: MakespanInstance) -> None:
    places = {
        j: [(model.end[i, j], model.assigned[i, j]) for i in machines]
        for j, machines in ModelTimes(instance).machines_of.items()
    }
    ends = add_own_ends(model, instance, places, model._horizon)
    add_pieces(model, instance, {(j, i): runs for (i, j), runs in model.assigned.items()}, ends)


_TIMING = replace(TIMING, times=(*TIMING.times, "_job_end"), ends="_job_end")
FORMULATION = Formulation(
    name="vallada",
    build=build,
    write=write,
    read=read_arcs,
    size=size,
    add_pieces=add_common_expressions,
    decisions=decisions,
    read_rows=read_rows,
    timing=_TIMING,
)
