"""The expressions that a user's model has under the same names in every formulation.

`runs_on[job, machine]`, `job_start[job]` and `job_end[job]` are indexed by the names of jobs and machines. A
rule that is written in them works whichever formulation was built. Models that we solve ourselves lack them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.base import Model, on_grid


def add_pieces(
    model: Model, instance: Any, runs: Mapping[tuple[str, str], Any], end: Any, start: Any = None
) -> None:
    """Add `runs_on`, `job_start` and `job_end` to a model.

    Args:
        model: The model.
        instance: Its instance.
        runs: By job and machine, an expression that is 1 if the job runs there. A missing pair is 0.
        end: By job, its end.
        start: By job, its start. Without this, a job starts its processing time before its end.
    """
    jobs = list(instance.job_index)
    model.runs_on = pyo.Expression(
        jobs, instance.machines, rule=lambda _, job, machine: runs.get((job, machine), 0)
    )
    model.job_end = pyo.Expression(jobs, rule=lambda _, job: end[job])

    def start_of(m: Model, job: str) -> Any:
        if start is not None:
            return start[job]
        times = zip(instance.machines, instance.jobs[instance.job_index[job]].processing)
        return m.job_end[job] - sum(time * m.runs_on[job, machine] for machine, time in times if time)

    model.job_start = pyo.Expression(jobs, rule=start_of)


def add_own_ends(model: Model, instance: Any, ends: Mapping[str, list[tuple[Any, Any]]], latest: Any) -> Any:
    """Add one end for each job to a model that has an end for each job in each place, and return it.

    Big-M rows make it equal to the end in the place where the job runs, and 0 if the job is left out.

    Args:
        model: The model.
        instance: Its instance.
        ends: By job, a pair for each place: the job's end there, and what is 1 if it runs there.
        latest: The horizon, which serves as big-M.
    """
    model._job_end = pyo.Var(list(instance.job_index), bounds=(0, latest))
    on_grid(model, instance.tick, model._job_end)
    model._own_ends = pyo.ConstraintList()
    model._places = ends
    for job, end in model._job_end.items():
        model._own_ends.add(end <= latest * sum(there for _, there in ends[job]))
        for other, there in ends[job]:
            model._own_ends.add(end - other + latest * there <= latest)
            model._own_ends.add(other - end + latest * there <= latest)
    return model._job_end


def write_own_ends(model: Model) -> None:
    """Set the variables of `add_own_ends`, if the model has them, from the values of the others."""
    for job, places in getattr(model, "_places", {}).items():
        own = (end.value for end, there in places if pyo.value(there) > 0.5)
        model._job_end[job].set_value(next(own, 0), skip_validation=True)
