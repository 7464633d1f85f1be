"""What the makespan models `tran` and `vallada` share: a binary for each job that may follow another.

`follows[i, j, k]` is 1 if job k comes directly after job j on machine i. Such a triple is an *arc*. A dummy
job stands before each machine's first job. Both models minimise `makespan`, subject to

    sum over i and j of follows[i, j, k] = 1      each job k has one predecessor, on one machine
    sum over k of follows[i, DUMMY, k] <= 1       each machine i has at most one first job

Each adds its own rows for successors and times. A job has no variables on a machine where it may not run.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.base import FIRST, Decision, Model, Timing, add_horizon, is_set, move_horizon, on_grid
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.sequences import Sequences

DUMMY = ""
"""The name of the dummy job, which stands before each machine's first job. No real job has it."""

Arc = tuple[str, str, str]
TIMING = Timing(times=("end", "makespan"), stretch=move_horizon, beyond=lambda instance, horizon: horizon)


class ModelTimes:
    """An instance's times by name, in ticks, and the horizon that big-M values derive from.

    The horizon is the `cutoff`, a known makespan. Without one it is a time that no schedule passes unless it
    waits needlessly.
    """

    def __init__(self, instance: MakespanInstance, cutoff: Fraction | None = None) -> None:
        self.instance = instance
        self.is_horizon_movable = cutoff is None
        self.horizon = instance.horizon if cutoff is None else int(cutoff / instance.tick)
        self.jobs_on = {
            machine: [job.name for job in instance.jobs if job.processing[index]]
            for index, machine in enumerate(instance.machines)
        }
        self.machines_of = {
            job.name: [machine for machine, time in zip(instance.machines, job.processing) if time]
            for job in instance.jobs
        }
        self._tick = instance.tick.as_integer_ratio()

    def in_units(self, ticks: int) -> float:
        """Convert ticks to the user's units."""
        return ticks * self._tick[0] / self._tick[1]

    def processing(self, machine: str, job: str) -> int:
        instance = self.instance
        return instance.ticks.processing.item(instance.machine_index[machine], instance.job_index[job])

    def release(self, job: str) -> int:
        return self.instance.ticks.release.item(self.instance.job_index[job])

    def added(self, machine: str, before: str, job: str) -> int:
        """Return the setup and processing time that `job` adds when it follows `before`."""
        ticks = self.instance.ticks
        index = self.instance.job_index
        i = self.instance.machine_index[machine]
        k = index[job]
        if before == DUMMY:
            return ticks.processing.item(i, k) + ticks.first_setup.item(i, k)
        return ticks.processing.item(i, k) + ticks.setup.item(
            ticks.table[i], ticks.group[index[before]], ticks.group[k]
        )

    def others(self, machine: str, job: str) -> list[str]:
        """Return the dummy and the jobs that may run on `machine`, without `job`."""
        return [other for other in (DUMMY, *self.jobs_on[machine]) if other != job]

    def timed_arcs(self, sequences: Sequences) -> Iterator[tuple[Arc, int]]:
        """Yield each arc of a plan that leads to a job, with that job's earliest end."""
        for machine, jobs in zip(self.instance.machines, sequences):
            before = DUMMY
            end = 0
            for job in (self.instance.jobs[index].name for index in jobs):
                end = max(
                    end + self.added(machine, before, job), self.release(job) + self.processing(machine, job)
                )
                yield (machine, before, job), end
                before = job


def arc_model(name: str, times: ModelTimes, closed: bool) -> tuple[Model, Any]:
    """Return the shared part of the model, and its horizon. If `closed`, arcs lead back to the dummy too."""
    model = pyo.ConcreteModel(name)
    model.machines = pyo.Set(initialize=list(times.jobs_on))
    model.jobs = pyo.Set(initialize=list(times.machines_of))
    model.options = pyo.Set(dimen=2, initialize=[(i, j) for i, jobs in times.jobs_on.items() for j in jobs])
    arcs = [(i, j, k) for i, k in model.options for j in times.others(i, k)]
    model.job_arcs = pyo.Set(dimen=3, initialize=arcs)
    model.arcs = pyo.Set(dimen=3, initialize=arcs + [(i, j, DUMMY) for i, j in model.options if closed])

    model.follows = pyo.Var(model.arcs, domain=pyo.Binary)
    horizon = add_horizon(model, times.in_units(times.horizon), times.is_horizon_movable)
    model.makespan = pyo.Var(bounds=(0, horizon))
    on_grid(model, times.instance.tick, model.makespan)
    model.objective = pyo.Objective(expr=model.makespan)

    @model.Expression(model.options)
    def assigned(m: Model, i: str, k: str) -> object:
        return sum(m.follows[i, j, k] for j in times.others(i, k))

    @model.Constraint(model.jobs)
    def one_predecessor(m: Model, k: str) -> object:
        return sum(m.assigned[i, k] for i in times.machines_of[k]) == 1

    @model.Constraint([i for i in model.machines if times.jobs_on[i]])
    def one_first_job(m: Model, i: str) -> object:
        return sum(m.follows[i, DUMMY, k] for k in times.jobs_on[i]) <= 1

    return model, horizon


def write_arcs(model: Model, times: ModelTimes, sequences: Sequences) -> list[tuple[Arc, int]]:
    """Set the makespan and the arcs that lead to jobs. Return those arcs with their jobs' ends."""
    timed = list(times.timed_arcs(sequences))
    for variable in model.follows.values():
        variable.value = 0
    for arc, _ in timed:
        model.follows[arc].value = 1
    model.makespan.set_value(times.in_units(max(end for _, end in timed)), skip_validation=True)
    return timed


def read_arcs(model: Model, instance: MakespanInstance) -> Sequences:
    """Follow the chosen arcs from the dummy, and return each machine's jobs in order."""
    successor = {(i, j): k for (i, j, k), variable in model.follows.items() if is_set(variable)}
    sequences: Sequences = []
    for machine in instance.machines:
        sequences.append([])
        job = DUMMY
        while (job := successor.pop((machine, job), DUMMY)) != DUMMY:
            sequences[-1].append(instance.job_index[job])
    return sequences


def decisions(model: Model, instance: MakespanInstance) -> Iterator[Decision]:
    """Yield the arcs that lead to jobs."""
    times = ModelTimes(instance)
    index = {**instance.job_index, DUMMY: FIRST}
    for (i, j, k), variable in model.follows.items():
        if k != DUMMY:
            work = times.in_units(times.added(i, j, k))
            yield Decision(variable, index[k], instance.machine_index[i], before=index[j], work=work)


def jobs_by_machine(instance: MakespanInstance) -> list[int]:
    """Return how many jobs may run on each machine."""
    return (instance.ticks.processing > 0).sum(axis=1).tolist()
