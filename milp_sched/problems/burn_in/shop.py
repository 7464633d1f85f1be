"""A burn-in instance as arrays, and the plan that solvers work on.

A *lane* is one line on one day, numbered `day * lines + line`. Days and levels count from 0 here.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.base import Row
from milp_sched.problems.numbers import Floats, Ints, exact, in_units
from milp_sched.problems.ticks import Ticks, end_of, part_of

if TYPE_CHECKING:
    from milp_sched.problems.burn_in.data import BurnInInstance


class Shop(NamedTuple):
    """Times are in ticks, and quantities in the instance's `quantity_unit`."""

    ticks: Ticks
    line: Ints
    """By lane, as are `day` and `capacity`."""
    day: Ints
    capacity: Ints
    total_capacity: Ints
    """By day; no more than the day's lanes have together."""
    release_day: Ints
    fits: NDArray[np.bool_]
    """By job and lane; false where no schedule has the job there."""
    quantity: Ints
    levels: Ints
    """By job, its allowed levels; the first `level_count` are in use."""
    level_count: Ints
    term_levels: Ints
    """The two levels of each term of the imbalance."""
    term_factor: Floats
    penalty: Floats
    """By job; infinite if it must be placed."""
    tick_cost: float
    unit_cost: float
    lines: int


class Plan(NamedTuple):
    """The jobs of each lane in order, each started as early as it can be, and a level for every job."""

    lanes: list[list[int]]
    levels: list[int]


def to_shop(instance: BurnInInstance) -> Shop:
    jobs, ticks, lines, days = instance.jobs, instance.ticks, len(instance.machines), instance.days
    day, line = (np.ascontiguousarray(index) for index in np.divmod(np.arange(days * lines), lines))
    capacity = in_units(np.broadcast_to(instance.capacity, (lines, days)), instance.tick)[line, day]
    capacity = np.minimum(capacity, instance.horizon)
    total = capacity.reshape(days, lines).sum(axis=1)
    if instance.total_capacity is not None:
        total = np.minimum(total, in_units(instance.total_capacity, instance.tick))
    capacity = np.minimum(capacity, total[day])
    release_day = np.array([job.release_day - 1 for job in jobs], dtype=np.int64)
    levels = np.zeros((len(jobs), max(len(job.levels) for job in jobs)), dtype=np.int64)
    for row, job in zip(levels, jobs):
        row[: len(job.levels)] = [level - 1 for level in job.levels]
    penalty = [np.inf if instance.must_place(j) else instance.unscheduled_penalty for j in range(len(jobs))]
    return Shop(
        ticks=ticks,
        line=line,
        day=day,
        capacity=capacity,
        total_capacity=total,
        release_day=release_day,
        fits=_fits(ticks, release_day, capacity.reshape(days, lines)),
        quantity=in_units([job.quantity for job in jobs], instance.quantity_unit),
        levels=levels,
        level_count=np.array([len(job.levels) for job in jobs], dtype=np.int64),
        term_levels=np.array([term[:2] for term in instance.terms], dtype=np.int64).reshape(-1, 2),
        term_factor=np.array([term[2] for term in instance.terms], dtype=float),
        penalty=np.array(penalty, dtype=float),
        tick_cost=float(exact(instance.alpha) * instance.tick),
        unit_cost=float(exact(instance.beta) * instance.quantity_unit),
        lines=lines,
    )


def _fits(ticks: Ticks, release_day: Ints, capacity: Ints) -> NDArray[np.bool_]:
    """A job can start before its first setup would end only by following another job."""
    shortest = np.where(ticks.processing > 0, ticks.processing + ticks.first_setup, 2**60).min(axis=1)
    following = shortest[:, None] + ticks.setup.min(axis=1)[ticks.table][:, ticks.group]
    ready = np.minimum(ticks.first_setup, following)
    by_day = [
        (ticks.processing > 0)
        & (release_day <= day)
        & (np.maximum(ready, ticks.release * (release_day == day)) + ticks.processing <= hours[:, None])
        for day, hours in enumerate(capacity)
    ]
    return np.ascontiguousarray(np.concatenate(by_day).T)


def lane_ticks(shop: Shop, lane: int, jobs: Sequence[int] | Ints) -> Ticks:
    """The times of `jobs` in one lane, which is machine 0; the jobs are numbered by their place."""
    chosen = np.asarray(jobs, dtype=np.int64)
    part = part_of(shop.ticks, shop.line[lane : lane + 1], chosen)
    return part._replace(release=part.release * (shop.release_day[chosen] == shop.day[lane]))


def finish_of(shop: Shop, lane: int, order: Sequence[int]) -> int:
    return end_of(lane_ticks(shop, lane, order), 0, range(len(order)))


def allowed_levels(shop: Shop, job: int) -> list[int]:
    return shop.levels[job, : shop.level_count[job]].tolist()


def term_matrix(shop: Shop, level_count: int) -> Floats:
    """By level and term: the imbalance of the quantities Q is `abs(Q @ matrix).sum()`."""
    matrix = np.zeros((level_count, len(shop.term_factor)))
    terms = np.arange(len(shop.term_factor))
    matrix[shop.term_levels[:, 0], terms] = 1
    matrix[shop.term_levels[:, 1], terms] -= shop.term_factor
    return matrix


def to_rows(instance: BurnInInstance, plan: Plan) -> list[Row]:
    lines = len(instance.machines)
    return [
        {
            "job": instance.jobs[job].name,
            "machine": instance.machines[lane % lines],
            "day": lane // lines + 1,
            "level": plan.levels[job] + 1,
        }
        for lane, jobs in enumerate(plan.lanes)
        for job in jobs
    ]


def to_plan(instance: BurnInInstance, rows: Sequence[Row]) -> Plan:
    lines = len(instance.machines)
    plan = Plan([[] for _ in range(lines * instance.days)], [job.levels[0] - 1 for job in instance.jobs])
    for row in sorted(rows, key=lambda row: row["start"]):
        job = instance.job_index[row["job"]]
        plan.lanes[(row["day"] - 1) * lines + instance.machine_index[row["machine"]]].append(job)
        plan.levels[job] = row["level"] - 1
    return plan
