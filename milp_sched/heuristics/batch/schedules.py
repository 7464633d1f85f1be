"""Batch schedules as kernels hold them, and the small functions that all batch heuristics use on them.

A schedule is an array with a column for each job, and the rows `MODE`, `START`, `STOP` and `AFTER`. A job
that is not chosen has the mode `NONE`, and its other entries mean nothing.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.batch.plans import NONE, Plan
from milp_sched.problems.batch.tables import Tables, pick_of
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner

MODE = 0
"""The job's mode, numbered through all jobs."""
START = 1
"""Its first period."""
STOP = 2
"""The first period after it and its setup."""
AFTER = 3
"""Its predecessor, or `NONE`."""

INVALID = -(2**60)
"""The profit of no schedule, or of one that leaves the first period empty although it must not."""


def empty_schedules(tables: Tables, *shape: int) -> Ints:
    """Return a schedule with no job chosen, or with a `shape`, an array of such schedules."""
    return np.full((*shape, AFTER + 1, len(tables.weight)), NONE, dtype=np.int64)


def from_plan(tables: Tables, plan: Plan) -> Ints:
    """Return the schedule of a plan."""
    schedule = empty_schedules(tables)
    for job, own_mode, start, after in plan:
        mode = tables.first_mode[job] + own_mode
        stop = start + tables.duration[mode, start] + tables.setup[tables.group[after], tables.group[job]]
        schedule[:, job] = mode, start, stop, after
    return schedule


def as_plan(tables: Tables, schedule: Ints) -> Plan:
    """Return the plan of a schedule."""
    return [
        pick_of(tables, mode, start, after) for mode, start, _, after in schedule.T.tolist() if mode != NONE
    ]


@inner
def copy(source: Ints, target: Ints) -> None:
    """Copy the schedule `source` into `target`."""
    for row in range(source.shape[0]):
        for job in range(source.shape[1]):
            target[row, job] = source[row, job]


@inner
def is_same(one: Ints, other: Ints) -> bool:
    """Return whether two schedules have the same modes and starts."""
    for job in range(one.shape[1]):
        if one[MODE, job] != other[MODE, job]:
            return False
        if one[MODE, job] != NONE and one[START, job] != other[START, job]:
            return False
    return True


@inner
def measure(tables: Tables, schedule: Ints) -> tuple[int, int]:
    """Return a schedule's profit, which may be `INVALID`, and the total duration of its jobs."""
    profit = 0
    duration = 0
    is_valid = not tables.needs_first_period
    for job in range(len(tables.weight)):
        mode = schedule[MODE, job]
        start = schedule[START, job]
        if mode != NONE:
            profit += tables.value[mode, start] - setup_cost(tables, schedule[AFTER, job], job)
            duration += schedule[STOP, job] - start
            is_valid = is_valid or start == 0
    return profit if is_valid else INVALID, duration


@inline
def setup_time(tables: Tables, after: int, job: int) -> int:
    """Return the periods of a job's setup if its predecessor is `after`."""
    return tables.setup[tables.group[after], tables.group[job]]


@inline
def setup_cost(tables: Tables, after: int, job: int) -> int:
    """Return the weighted cost of that setup."""
    return tables.weight[job] * tables.setup_cost[tables.group[after], tables.group[job]]


@inline
def is_forbidden(tables: Tables, job: int, after: int, start: int) -> bool:
    """Return whether a forbidden sequence bars the job from this start with the predecessor `after`."""
    for row in range(tables.first_forbidden[job], tables.first_forbidden[job + 1]):
        if tables.forbidden[row, 2] == start and tables.forbidden[row, 1] == after:
            return True
    return False


@inner
def sort_by(order: Ints, keys: Ints | Floats) -> None:
    """Sort the indices in `order` by rising key, in place. Shell sort is quick if they are nearly so."""
    gap = len(order) // 16 + 1
    while gap > 0:
        for last in range(gap, len(order)):
            item = order[last]
            place = last
            while place >= gap and keys[order[place - gap]] > keys[item]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = item
        gap = (gap + 1) // 3
