"""A burn-in instance as arrays of whole numbers, for models, solvers and kernels.

A *lane* is one line on one day, numbered `day * lines + line`. Days and levels count from 0 here.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks, end_of, part_of


class BurnInArrays(NamedTuple):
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


def find_fits(ticks: Ticks, release_day: Ints, capacity: Ints) -> NDArray[np.bool_]:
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


def lane_ticks(data: BurnInArrays, lane: int, jobs: Sequence[int] | Ints) -> Ticks:
    """The times of `jobs` in one lane, which is machine 0; the jobs are numbered by their place."""
    chosen = np.asarray(jobs, dtype=np.int64)
    part = part_of(data.ticks, data.line[lane : lane + 1], chosen)
    return part._replace(release=part.release * (data.release_day[chosen] == data.day[lane]))


def finish_of(data: BurnInArrays, lane: int, order: Sequence[int]) -> int:
    return end_of(lane_ticks(data, lane, order), 0, range(len(order)))


def allowed_levels(data: BurnInArrays, job: int) -> list[int]:
    return data.levels[job, : data.level_count[job]].tolist()


def term_matrix(data: BurnInArrays, level_count: int) -> Floats:
    """By level and term: the imbalance of the quantities Q is `abs(Q @ matrix).sum()`."""
    matrix = np.zeros((level_count, len(data.term_factor)))
    terms = np.arange(len(data.term_factor))
    matrix[data.term_levels[:, 0], terms] = 1
    matrix[data.term_levels[:, 1], terms] -= data.term_factor
    return matrix
