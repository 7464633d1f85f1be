"""What a user's model offers under the same names in every formulation, by the names of jobs and machines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.base import Model, on_grid


def add_pieces(
    model: Model, instance: Any, runs: Mapping[tuple[str, str], Any], end: Any, start: Any = None
) -> None:
    """`runs` is 1 for a job and its machine.

    Without `start`, a job starts its processing time before its end.
    """
    jobs = list(instance.job_index)
    model.runs_on = pyo.Expression(
        jobs, instance.machines, rule=lambda _, job, machine: runs.get((job, machine), 0)
    )
    model.job_end = pyo.Expression(jobs, rule=lambda _, job: end[job])

    def start_of(m: Model, job: str) -> Any:
        times = zip(instance.machines, instance.jobs[instance.job_index[job]].processing)
        return (
            start[job]
            if start is not None
            else m.job_end[job] - sum(time * m.runs_on[job, machine] for machine, time in times if time)
        )

    model.job_start = pyo.Expression(jobs, rule=start_of)


def add_own_ends(model: Model, instance: Any, ends: Mapping[str, list[tuple[Any, Any]]], latest: Any) -> Any:
    """For a model with an end in each place: by job, that of its own place, or 0 if it has none.

    `ends` has, by job, each place's end and what is 1 if the job is there.
    """
    model._job_end = pyo.Var(list(instance.job_index), bounds=(0, latest))
    on_grid(model, instance.tick, model._job_end)
    model._own_ends, model._places = pyo.ConstraintList(), ends
    for job, end in model._job_end.items():
        model._own_ends.add(end <= latest * sum(there for _, there in ends[job]))
        for other, there in ends[job]:
            model._own_ends.add(end - other + latest * there <= latest)
            model._own_ends.add(other - end + latest * there <= latest)
    return model._job_end


def write_own_ends(model: Model) -> None:
    for job, places in getattr(model, "_places", {}).items():
        own = (end.value for end, there in places if pyo.value(there) > 0.5)
        model._job_end[job].set_value(next(own, 0), skip_validation=True)
