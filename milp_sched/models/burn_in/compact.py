"""A relaxation of the burn-in problem with no sequences, which assigns jobs to lanes (lines on days).

`runs[job, lane]` is 1 if the job is in the lane, and `has_group[group, lane]` if any job of a setup group is.
The objective, the levels and the capacities are exact (`days.py`). Only a lane's finish is relaxed, to

    finish >= its jobs' processing and least setups + the extra cost of entering each group - a credit
    finish >= its jobs' processing and least setups, where a first setup counts as one
    finish >= r + the processing of its jobs that are released at r or later, for a few hours r

Any order of the lane's jobs takes at least so long. Each job needs some setup, and each group is entered from
another at least once, except the lane's first, for which the credit allows. So the optimum is a lower bound.
It is exact for one setup time and no release hours. Otherwise the solver sequences each lane of a solution,
and `add_cut` raises the finish of one that was too low: logic-based Benders decomposition (Hooker and
Ottosson, 2003).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.base import Model, is_set
from milp_sched.models.burn_in.days import (
    add_capacities,
    add_days,
    candidates,
    fill,
    hours,
    read_levels,
    write_days,
)
from milp_sched.problems.burn_in.arrays import lane_ticks
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.plans import Plan


@dataclass(frozen=True)
class CompactParams:
    """Limits the size of the relaxation."""

    most_release_rows: int = 4
    """For how many release hours a lane gets a row. They are spread evenly over its jobs' releases."""


COMPACT = CompactParams()


def build(instance: BurnInInstance) -> Model:
    """Build the relaxation, with no cuts yet."""
    members = candidates(instance)
    group = instance.ticks.group.tolist()
    model = pyo.ConcreteModel(instance.name or "burn-in")
    model.runs = pyo.Var(
        [(job, lane) for lane, jobs in enumerate(members) for job in jobs], domain=pyo.Binary
    )
    model.has_group = pyo.Var(sorted({(group[job], lane) for job, lane in model.runs}), domain=pyo.Binary)
    model.has_release = pyo.Var(
        [(hour, lane) for lane, jobs in enumerate(members) for hour in _releases(instance, lane, jobs)],
        domain=pyo.Binary,
    )
    add_capacities(model, instance)
    add_days(model, instance, lambda job, lane: model.runs[job, lane])
    model.group_present = pyo.Constraint(
        model.runs.index_set(), rule=lambda m, job, lane: m.runs[job, lane] <= m.has_group[group[job], lane]
    )
    model.work = pyo.ConstraintList()
    model.cuts = pyo.ConstraintList()
    for lane, jobs in enumerate(members):
        if jobs:
            _add_work(model, instance, lane, jobs)
            _add_releases(model, instance, lane, jobs)
    return model


def _add_work(model: Model, instance: BurnInInstance, lane: int, jobs: list[int]) -> None:
    """Add the two rows that bound a lane's finish by its processing and setups.

    A group's first job pays `entry`, its least setup from another group. Each further job pays `repeat`, its
    least setup of any kind. The lane's first job pays a first setup in place of the entry, which saves at
    most `credit`.
    """
    ticks = lane_ticks(instance.arrays, lane, jobs)
    groups, index, sizes = np.unique(ticks.group, return_inverse=True, return_counts=True)
    setup = ticks.setup[ticks.table[0]][np.ix_(groups, groups)]
    entry = setup[0] if len(groups) == 1 else (setup + np.diag(np.full(len(groups), 2**60))).min(axis=0)
    repeat = np.where(sizes > 1, np.minimum(entry, setup.diagonal()), entry)
    credit = max(0, (entry[index] - ticks.first_setup[0]).max())
    lengths = ticks.processing[0]
    runs = [model.runs[job, lane] for job in jobs]
    work = sum(hours(instance, time) * chosen for time, chosen in zip(lengths + repeat[index], runs))
    entries = sum(
        hours(instance, time) * model.has_group[group, lane]
        for time, group in zip(entry - repeat, groups.tolist())
    )
    model.work.add(model.finish[lane] >= work + entries - hours(instance, credit))
    least = lengths + np.minimum(repeat[index], ticks.first_setup[0])
    model.work.add(
        model.finish[lane] >= sum(hours(instance, time) * chosen for time, chosen in zip(least, runs))
    )


def _releases(instance: BurnInInstance, lane: int, jobs: list[int]) -> list[int]:
    """Return the release hours, in ticks, for which a lane gets a row. The latest is among them."""
    releases = sorted(set(lane_ticks(instance.arrays, lane, jobs).release.tolist()) - {0}, reverse=True)
    stride = 1 + max(0, len(releases) - 1) // COMPACT.most_release_rows
    return releases[::stride]


def _add_releases(model: Model, instance: BurnInInstance, lane: int, jobs: list[int]) -> None:
    """Add the rows that say that the jobs released at an hour or later all run after it."""
    ticks = lane_ticks(instance.arrays, lane, jobs)
    for hour in _releases(instance, lane, jobs):
        late = np.flatnonzero(ticks.release >= hour)
        present = model.has_release[hour, lane]
        for place in late:
            model.work.add(model.runs[jobs[place], lane] <= present)
        work = sum(
            hours(instance, ticks.processing[0, place]) * model.runs[jobs[place], lane] for place in late
        )
        model.work.add(model.finish[lane] >= hours(instance, hour) * present + work)


def add_cut(model: Model, instance: BurnInInstance, lane: int, jobs: list[int], finish: int) -> None:
    """Add the cut that a lane with exactly these jobs ends at `finish` ticks or later.

    If that is past the lane's capacity, the set is forbidden. The cut says nothing of a lane with more jobs,
    since setups need not obey the triangle inequality, and one more job might shorten them.
    """
    others = set(np.flatnonzero(instance.arrays.fits[:, lane]).tolist()) - set(jobs)
    changes = sum(1 - model.runs[job, lane] for job in jobs) + sum(
        model.runs[job, lane] for job in sorted(others)
    )
    if finish > instance.arrays.capacity[lane]:
        model.cuts.add(changes >= 1)
    else:
        model.cuts.add(model.finish[lane] >= hours(instance, finish) * (1 - changes))


def write(model: Model, instance: BurnInInstance, plan: Plan) -> None:
    """Set every variable from a plan."""
    ticks = [lane_ticks(instance.arrays, lane, jobs) for lane, jobs in enumerate(plan.lanes)]
    fill(model.runs, lambda job, lane: job in plan.lanes[lane])
    fill(model.has_group, lambda group, lane: group in ticks[lane].group)
    fill(model.has_release, lambda hour, lane: ticks[lane].release.max(initial=0) >= hour)
    write_days(model, instance, plan)


def read(model: Model, instance: BurnInInstance) -> Plan:
    """Return the jobs of each lane, in no useful order, and their levels."""
    lanes: list[list[int]] = [[] for _ in model.lanes]
    for (job, lane), chosen in model.runs.items():
        if is_set(chosen):
            lanes[lane].append(job)
    return Plan(lanes, read_levels(model, instance))
