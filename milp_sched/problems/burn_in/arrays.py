"""A burn-in instance as arrays of whole numbers, for models, solvers and kernels.

A *lane* is one line on one day, numbered `day * lines + line`. Days and levels count from 0 here.

A day's imbalance is a sum of *terms* |Q[a] - factor * Q[b]|, where Q is the day's quantity at each level.
There is a term for each pair of levels whose ratios are above zero, with factor = ratio[a] / ratio[b]. A
level whose ratio is zero has a term of its own, with the factor 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import NEVER, Ticks, end_of, part_of


class BurnInArrays(NamedTuple):
    """The instance's data. Times are in ticks, and quantities in the instance's `quantity_unit`."""

    ticks: Ticks
    """The processing and setup times, and each job's release hour on its release day."""
    line: Ints
    """By lane, its line."""
    day: Ints
    """By lane, its day."""
    capacity: Ints
    """By lane, the latest finish allowed."""
    total_capacity: Ints
    """By day, the most that the finishes add up to. It is no more than the day's lanes have together."""
    release_day: Ints
    """By job, its first day."""
    fits: NDArray[np.bool_]
    """By job and lane. It is false only where no schedule has the job there."""
    quantity: Ints
    """By job, its quantity."""
    levels: Ints
    """By job, its allowed levels. Only the first `level_count` entries of a row are in use."""
    level_count: Ints
    """By job, how many levels it allows."""
    term_levels: Ints
    """By term of the imbalance, its levels a and b."""
    term_factor: Floats
    """By term of the imbalance, its factor."""
    penalty: Floats
    """By job, the cost of leaving it out. It is infinite if the job must be placed."""
    tick_cost: float
    """The cost of one tick of a day's latest finish: alpha, in these units."""
    unit_cost: float
    """The cost of one unit of imbalance: beta, in these units."""
    lines: int
    """The number of lines."""


def find_fits(ticks: Ticks, release_day: Ints, capacity: Ints) -> NDArray[np.bool_]:
    """Find the lanes in which each job could end within the capacity.

    Args:
        ticks: The instance's times.
        release_day: By job, its first day.
        capacity: By day and line, the latest finish allowed.

    Returns:
        The array `BurnInArrays.fits`.
    """
    allowed = ticks.processing > 0
    # A job may be ready sooner by following a short job than by taking its own first setup.
    soonest_end = np.where(allowed, ticks.processing + ticks.first_setup, NEVER).min(axis=1)
    ready_as_second = soonest_end[:, None] + ticks.setup.min(axis=1)[ticks.table][:, ticks.group]
    ready = np.minimum(ticks.first_setup, ready_as_second)
    by_day = []
    for day, hours in enumerate(capacity):
        release = np.where(release_day == day, ticks.release, 0)
        end = np.maximum(ready, release) + ticks.processing
        by_day.append(allowed & (release_day <= day) & (end <= hours[:, None]))
    return np.ascontiguousarray(np.concatenate(by_day).T)


def lane_ticks(data: BurnInArrays, lane: int, jobs: Sequence[int] | Ints) -> Ticks:
    """Return the times of `jobs` in one lane, as those of a single machine with the jobs in that order."""
    chosen = np.asarray(jobs, dtype=np.int64)
    part = part_of(data.ticks, data.line[lane : lane + 1], chosen)
    return part._replace(release=np.where(data.release_day[chosen] == data.day[lane], part.release, 0))


def finish_of(data: BurnInArrays, lane: int, order: Sequence[int]) -> int:
    """Return when a lane ends the jobs in `order`, each started as early as it can be."""
    return end_of(lane_ticks(data, lane, order), 0, range(len(order)))


def usable_times(data: BurnInArrays) -> Floats:
    """Return the processing times by line and job, infinite where the job fits that line on no day."""
    usable = data.fits.reshape(len(data.fits), -1, data.lines).any(axis=1).T
    return np.where(usable, data.ticks.processing, np.inf)


def least_times(data: BurnInArrays) -> Ints:
    """Return by job its shortest usable processing time, or 0 if it fits nowhere."""
    return np.nan_to_num(usable_times(data).min(axis=0), posinf=0).astype(np.int64)


def allowed_levels(data: BurnInArrays, job: int) -> list[int]:
    """Return the levels at which a job may run."""
    return data.levels[job, : data.level_count[job]].tolist()


def term_matrix(data: BurnInArrays, level_count: int) -> Floats:
    """Return a matrix by level and term, so that the quantities Q have the imbalance `abs(Q @ it).sum()`."""
    matrix = np.zeros((level_count, len(data.term_factor)))
    terms = np.arange(len(data.term_factor))
    matrix[data.term_levels[:, 0], terms] = 1
    matrix[data.term_levels[:, 1], terms] -= data.term_factor
    return matrix
