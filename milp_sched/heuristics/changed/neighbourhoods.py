"""The neighbourhoods of fix and optimise: which jobs are set free, and which columns that leaves open.

A free job may go anywhere in the open lanes. Every other job is *held*: it keeps its lane, and its order with
the other held jobs there, but free jobs may come and go around it. So its times stay open, and so do all
variables that are no `Decision` of the model, such as the user's own.
"""

from __future__ import annotations

from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import identify_variables

from milp_sched.models.base import FIRST
from milp_sched.problems.numbers import Bools, Floats, Ints
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.formulations.variant import Solution, Variant

NONE = -2
"""Stands for no job, lane or slot. It differs from `FIRST`."""


class Kind(StrEnum):
    """How the free jobs are chosen."""

    JOBS = "jobs"
    """At random, from anywhere."""
    LANES = "lanes"
    """From two or three lanes, within which they stay."""
    TIME = "time"
    """Those that start nearest to some moment."""


class Columns(NamedTuple):
    """A model's decisions as arrays by column, with `NONE` where a field says nothing."""

    job: Ints
    lane: Ints
    before: Ints
    slot: Ints
    work: Floats
    about: Ints
    """The job that a column is about, which is also known for its times and for many of the user's own."""


def columns_of(variant: Variant, bridge: Bridge) -> Columns:
    """Label the columns of a bridge."""
    labels = np.full((len(bridge.columns), 4), NONE)
    work = np.zeros(len(bridge.columns))
    model = variant.model
    index = variant.instance.job_index
    for variable, *fields, added in variant.formulation.decisions(model, variant.instance):
        if (column := bridge.column_of.get(id(variable))) is not None:
            labels[column] = [NONE if field is None else field for field in fields]
            work[column] = added
    about = labels[:, 0].copy()
    for unlabelled in np.flatnonzero(about == NONE).tolist():
        keys = bridge.columns[unlabelled].index()
        named = (index[key] for key in (keys if isinstance(keys, tuple) else [keys]) if key in index)
        about[unlabelled] = next(named, NONE)
    for name, job in index.items():
        for variable in identify_variables(model.job_end[name].expr):
            if (column := bridge.column_of.get(id(variable))) is not None:
                about[column] = job
    job, lane, before, slot = labels.T
    return Columns(job, lane, before, slot, work, about)


class Places(NamedTuple):
    """Where a solution has each job."""

    lane: Ints
    """By job; `NONE` if it is left out. Without machines, all jobs are in lane 0."""
    moment: Floats
    """By job, its start as a rank among all starts; NaN if it is left out."""
    sequences: dict[int, list[int]]
    """By lane, its jobs in order."""
    last_lane: int
    """The lane of the job that ends last."""


def places_of(instance: Any, solution: Solution) -> Places:
    """Read the places from a solution's checked rows."""
    lane = np.full(len(instance.jobs), NONE)
    moment = np.full(len(instance.jobs), np.nan)
    sequences: dict[int, list[int]] = {}
    machines = getattr(instance, "machine_index", {None: 0})
    rows = sorted(solution.verdict.rows, key=lambda row: (row.get("day", 1), row["start"]))
    for rank, row in enumerate(rows):
        job = instance.job_index[row["job"]]
        lane[job] = (row.get("day", 1) - 1) * len(machines) + machines[row.get("machine")]
        moment[job] = rank
        sequences.setdefault(int(lane[job]), []).append(job)
    last = max(rows, key=lambda row: row["end"], default=None)
    return Places(lane, moment, sequences, int(lane[instance.job_index[last["job"]]]) if last else NONE)


class Neighbourhood(NamedTuple):
    """The jobs that are free, and the lanes in which they may be."""

    free: Bools
    lanes: Ints | None = None
    """None stands for all."""


def draw(
    kind: Kind, size: int, places: Places, suspects: Ints, columns: Columns, rng: np.random.Generator
) -> Neighbourhood:
    """Draw a neighbourhood with about `size` free jobs.

    Up to half of them are `suspects`, the jobs that broken rows are about, and the others are near one of
    those. Jobs that are left out are as near to anything as the average job.
    """
    jobs = len(places.lane)
    suspects = rng.permutation(suspects)[: max(1, size // 2)]
    centre = suspects[0] if len(suspects) else rng.integers(jobs)
    distance = rng.random(jobs)
    lanes = None
    if kind is Kind.TIME and not np.isnan(places.moment[centre]):
        apart = np.abs(places.moment - places.moment[centre]) + distance
        distance = np.where(np.isnan(apart), distance * np.sum(places.lane == NONE) * 2, apart)
        suspects = suspects[:1]
    elif kind is Kind.LANES and size < jobs:
        first = places.lane[centre] if len(suspects) or rng.random() < 0.5 else places.last_lane
        lanes = np.append(first, rng.permutation(np.setdiff1d(columns.lane, [NONE, first])))
        reach = np.cumsum([len(places.sequences.get(lane, ())) for lane in lanes])
        lanes = lanes[: max(rng.integers(2, 4), np.searchsorted(reach, size) + 1)]
        distance[~np.isin(places.lane, [NONE, *lanes])] = np.inf
        suspects = suspects[:1]
    distance[suspects] = -1
    free = np.zeros(jobs, dtype=bool)
    free[np.argsort(distance)[:size]] = True
    return Neighbourhood(free & np.isfinite(distance), lanes)


def held_columns(neighbourhood: Neighbourhood, places: Places, columns: Columns, x: Floats) -> Bools:
    """Return by column whether it keeps its value in `x`."""
    free, lanes = neighbourhood
    # By held job: the nearest held job before it, its slot, and how many free jobs are before it.
    previous, slot, free_before = np.full((3, len(free)), NONE)
    for sequence in places.sequences.values():
        held = [(place, job) for place, job in enumerate(sequence) if not free[job]]
        for rank, (place, own) in enumerate(held):
            previous[own] = held[rank - 1][1] if rank else FIRST
            slot[own] = place
            free_before[own] = place - rank

    job = columns.job.clip(0)
    before = columns.before.clip(0)
    is_open_lane = np.isin(columns.lane, lanes) if lanes is not None else np.ones(len(job), dtype=bool)
    stays = places.lane[job] == columns.lane
    may_be_there = np.where(free[job], is_open_lane, stays)

    # An arc is open if it leads to or from a free job, or joins two held jobs that could be neighbours.
    before_is_free = (columns.before >= 0) & free[before] & is_open_lane
    before_is_there = (columns.before == FIRST) | (places.lane[before] == columns.lane)
    is_open_arc = before_is_free | np.where(free[job], before_is_there, previous[job] == columns.before)

    # A held job's slot moves up as free jobs leave, or down by one as they come.
    shift = columns.slot - slot[job]
    longest = max(map(len, places.sequences.values()), default=0)
    is_open_slot = np.where(
        free[job], columns.slot <= longest + 1, (-free_before[job] <= shift) & (shift <= 1)
    )

    is_open = np.where(columns.before != NONE, is_open_arc, is_open_slot) & may_be_there
    is_open = np.where(columns.lane == NONE, free[job], is_open | (x > 0))
    return (columns.job != NONE) & ~(is_open | free.all())
