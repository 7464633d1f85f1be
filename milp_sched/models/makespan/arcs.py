"""What the Tran and Vallada models share: a binary for each job that may follow another on a machine."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.base import Model, Timing, add_horizon, is_set, move_horizon, on_grid
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.sequences import Sequences

DUMMY = ""
"""The name of the dummy job, which stands before each machine's first job. No real job has it."""

Arc = tuple[str, str, str]
TIMING = Timing(("end", "makespan"), move_horizon, beyond=lambda instance, horizon: horizon)


class Times:
    """An instance's times by name, in ticks, and the horizon that big-M values derive from."""

    def __init__(self, instance: MakespanInstance, cutoff: Fraction | None = None) -> None:
        self.instance = instance
        self.is_open = cutoff is None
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

    def real(self, ticks: int) -> float:
        """Ticks in the user's units."""
        return ticks * self._tick[0] / self._tick[1]

    def processing(self, machine: str, job: str) -> int:
        instance = self.instance
        return instance.ticks.processing.item(instance.machine_index[machine], instance.job_index[job])

    def release(self, job: str) -> int:
        return self.instance.ticks.release.item(self.instance.job_index[job])

    def added(self, machine: str, before: str, job: str) -> int:
        """The setup and processing that `job` adds after `before`."""
        ticks, index = self.instance.ticks, self.instance.job_index
        i, k = self.instance.machine_index[machine], index[job]
        if before == DUMMY:
            return ticks.processing.item(i, k) + ticks.first_setup.item(i, k)
        return ticks.processing.item(i, k) + ticks.setup.item(
            ticks.table[i], ticks.group[index[before]], ticks.group[k]
        )

    def others(self, machine: str, job: str) -> list[str]:
        """The dummy and the jobs that may run on `machine`, without `job`."""
        return [other for other in (DUMMY, *self.jobs_on[machine]) if other != job]

    def timed_arcs(self, sequences: Sequences) -> Iterator[tuple[Arc, int]]:
        """Each arc of a plan that leads to a job, with that job's end."""
        for machine, jobs in zip(self.instance.machines, sequences):
            before, end = DUMMY, 0
            for job in (self.instance.jobs[index].name for index in jobs):
                end = max(
                    end + self.added(machine, before, job), self.release(job) + self.processing(machine, job)
                )
                yield (machine, before, job), end
                before = job


def arc_model(name: str, times: Times, closed: bool) -> tuple[Model, Any]:
    """What both models have, and the horizon. If `closed`, arcs also lead back to the dummy."""
    model = pyo.ConcreteModel(name)
    model.machines = pyo.Set(initialize=list(times.jobs_on))
    model.jobs = pyo.Set(initialize=list(times.machines_of))
    model.options = pyo.Set(dimen=2, initialize=[(i, j) for i, jobs in times.jobs_on.items() for j in jobs])
    arcs = [(i, j, k) for i, k in model.options for j in times.others(i, k)]
    model.job_arcs = pyo.Set(dimen=3, initialize=arcs)
    model.arcs = pyo.Set(dimen=3, initialize=arcs + [(i, j, DUMMY) for i, j in model.options if closed])

    model.follows = pyo.Var(model.arcs, domain=pyo.Binary)
    horizon = add_horizon(model, times.real(times.horizon), times.is_open)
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


def write_arcs(model: Model, times: Times, sequences: Sequences) -> list[tuple[Arc, int]]:
    """Set the arcs that lead to jobs, and the makespan; returns them with the jobs' ends."""
    timed = list(times.timed_arcs(sequences))
    for variable in model.follows.values():
        variable.value = 0
    for arc, _ in timed:
        model.follows[arc].value = 1
    model.makespan.set_value(times.real(max(end for _, end in timed)), skip_validation=True)
    return timed


def read_arcs(model: Model, instance: MakespanInstance) -> Sequences:
    successor = {(i, j): k for (i, j, k), variable in model.follows.items() if is_set(variable)}
    sequences: Sequences = []
    for machine in instance.machines:
        sequences.append([])
        job = DUMMY
        while (job := successor.pop((machine, job), DUMMY)) != DUMMY:
            sequences[-1].append(instance.job_index[job])
    return sequences


def jobs_by_machine(instance: MakespanInstance) -> list[int]:
    """How many jobs may run on each machine."""
    return (instance.ticks.processing > 0).sum(axis=1).tolist()
