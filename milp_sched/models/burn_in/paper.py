"""The MILP of the burn-in paper (2021, section 3), corrected: a binary for each pair of successive jobs.

A *lane* is one line on one day. `follows[lane, j, k]` is 1 if job k directly follows job j there, and a dummy
job stands before the first. With C for the lane's capacity, the rows that sequence a lane are

    the dummy has at most one successor, and a job has no more successors than predecessors
    end[lane, k] >= end[lane, j] + a - (C + a) (1 - follows[lane, j, k]), for k's setup and processing a
    end[lane, k] >= its first setup + its processing, if it follows the dummy
    end[lane, k] >= its release + its processing, if it runs in the lane
    finish[lane] >= end[lane, k]

`days.py` adds the levels, the capacities and the objective. The printed model gives a lane's first job no
time, and has neither levels that jobs require nor releases. docs/problems/burn-in.md lists all departures.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.base import FIRST, Decision, Formulation, Model, Timing, is_set, on_grid
from milp_sched.models.burn_in.days import (
    add_capacities,
    add_days,
    candidates,
    fill,
    hours,
    least_objective_beyond,
    read_levels,
    stretch_capacities,
    write_days,
)
from milp_sched.models.pieces import add_own_ends, add_pieces, write_own_ends
from milp_sched.problems.burn_in.arrays import finish_of, lane_ticks
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.plans import Plan, to_rows
from milp_sched.problems.format import Row
from milp_sched.problems.ticks import setups_among

DUMMY = FIRST
"""The job before a lane's first."""


def build(instance: BurnInInstance, known: Fraction | None) -> Model:
    """Build the model. Without a `known` objective its capacities can be moved later."""
    data = instance.arrays
    members = candidates(instance)
    model = pyo.ConcreteModel(instance.name or "burn-in")
    add_capacities(model, instance, movable=known is None)
    placements = [(lane, job) for lane, jobs in enumerate(members) for job in jobs]
    model.follows = pyo.Var(
        [
            (lane, before, job)
            for lane, job in placements
            for before in (DUMMY, *members[lane])
            if before != job
        ],
        domain=pyo.Binary,
    )
    model.end = pyo.Var(placements, bounds=lambda m, lane, job: (0, m._capacity[lane]))
    on_grid(model, instance.tick, model.end)

    def runs(job: int, lane: int) -> Any:
        return sum(model.follows[lane, before, job] for before in (DUMMY, *members[lane]) if before != job)

    def successors(lane: int, job: int) -> Any:
        return sum(model.follows[lane, job, after] for after in members[lane] if after != job)

    add_days(model, instance, runs)
    model.one_first = pyo.Constraint(
        [lane for lane, jobs in enumerate(members) if jobs], rule=lambda _, lane: successors(lane, DUMMY) <= 1
    )
    model.one_successor = pyo.Constraint(
        placements, rule=lambda _, lane, job: successors(lane, job) <= runs(job, lane)
    )
    model.lane_finish = pyo.Constraint(
        placements, rule=lambda m, lane, job: m.finish[lane] >= m.end[lane, job]
    )
    model.release = pyo.ConstraintList()
    model.sequence = pyo.ConstraintList()
    for lane, jobs in enumerate(members):
        ticks = lane_ticks(data, lane, jobs)
        capacity = model._capacity[lane]
        setups = setups_among(data.ticks, data.line[lane], np.array(jobs, dtype=np.int64))
        for place, job in enumerate(jobs):
            end = model.end[lane, job]
            length = ticks.processing[0, place]
            model.release.add(end >= hours(instance, ticks.release[place] + length) * runs(job, lane))
            first = hours(instance, ticks.first_setup[0, place] + length)
            model.sequence.add(end >= first * model.follows[lane, DUMMY, job])
            for before, setup in zip(jobs, setups[:, place]):
                if before != job:
                    big_m = (capacity + hours(instance, setup + length)) * model.follows[lane, before, job]
                    model.sequence.add(end - model.end[lane, before] - big_m >= -capacity)
    return model


def write(model: Model, instance: BurnInInstance, plan: Plan) -> None:
    """Set every variable from a plan, with each job as early as it can be."""
    arcs = {(lane, *pair) for lane, jobs in enumerate(plan.lanes) for pair in zip((DUMMY, *jobs), jobs)}
    ends = {
        (lane, job): hours(instance, finish_of(instance.arrays, lane, jobs[: place + 1]))
        for lane, jobs in enumerate(plan.lanes)
        for place, job in enumerate(jobs)
    }
    fill(model.follows, lambda *arc: arc in arcs)
    fill(model.end, lambda *placement: ends.get(placement, 0))
    write_days(model, instance, plan)
    write_own_ends(model)


def read(model: Model, instance: BurnInInstance) -> Plan:
    """Follow the chosen arcs from the dummy, and return each lane's jobs in order, with their levels."""
    after = {(lane, before): job for (lane, before, job), arc in model.follows.items() if is_set(arc)}
    lanes: list[list[int]] = [[] for _ in model.lanes]
    for lane, jobs in enumerate(lanes):
        job = DUMMY
        while (lane, job) in after:
            job = after.pop((lane, job))
            jobs.append(job)
    return Plan(lanes, read_levels(model, instance))


def read_rows(model: Model, instance: BurnInInstance) -> list[Row]:
    """Return the schedule with the model's own ends, which may be later than the earliest."""
    plan = read(model, instance)
    ends = [round(model.end[lane, job].value, 6) for lane, jobs in enumerate(plan.lanes) for job in jobs]
    return [{**row, "end": end} for row, end in zip(to_rows(instance, plan), ends)]


def decisions(model: Model, instance: BurnInInstance) -> Iterator[Decision]:
    """Yield the arcs, and the choices of a level."""
    for (lane, before, job), variable in model.follows.items():
        yield Decision(variable, job, lane, before)
    for (job, _, _), variable in model.at_level.items():
        yield Decision(variable, job)


def size(instance: BurnInInstance) -> int:
    """Estimate the nonzeros, of which each arc has about seven."""
    return 7 * int((instance.arrays.fits.sum(axis=0) ** 2).sum()) + 6 * instance.days * len(instance.terms)


def add_common_expressions(model: Model, instance: BurnInInstance) -> None:
    """Add `runs_on`, `job_start`, `job_end` and `job_day`.

    Times are hours of the job's day, and days count from 1. All are 0 for a job that is left out.
    """
    names = list(instance.job_index)
    lines = len(instance.machines)
    there: defaultdict[tuple[int, int], Any] = defaultdict(int)
    for (lane, _, job), arc in model.follows.items():
        there[lane, job] += arc
    runs: defaultdict[tuple[str, str], Any] = defaultdict(int)
    days: defaultdict[str, Any] = defaultdict(int)
    places: dict[str, list[tuple[Any, Any]]] = {name: [] for name in names}
    for (lane, job), placed in there.items():
        places[names[job]].append((model.end[lane, job], placed))
        runs[names[job], instance.machines[lane % lines]] += placed
        days[names[job]] += (1 + lane // lines) * placed
    model._latest = pyo.Param(initialize=0, mutable=True, domain=pyo.Reals)
    add_pieces(model, instance, runs, add_own_ends(model, instance, places, model._latest))
    model.job_day = pyo.Expression(names, rule=lambda _, job: days[job])


def stretch(model: Model, instance: BurnInInstance, horizon: Fraction) -> None:
    """Move the horizon of each lane, as far as the instance's capacities allow."""
    stretch_capacities(model, instance, horizon)
    model._latest.set_value(max(longest.value for longest in model._longest.values()))


TIMING = Timing(
    times=("end", "finish", "latest", "_job_end"),
    stretch=stretch,
    beyond=least_objective_beyond,
    ends="_job_end",
)
FORMULATION = Formulation(
    name="milp",
    build=build,
    write=write,
    read=read,
    size=size,
    add_pieces=add_common_expressions,
    decisions=decisions,
    read_rows=read_rows,
    timing=TIMING,
)
