"""A scheduling problem as the timed paths see it: machines with working hours, and what each job's end costs.

Each job runs once, on one machine. Identical machines form a *kind*, and jobs with the same setups form a
*group*. Times are whole ticks, however fine, on the kind's *working clock*, which stands still during breaks.
A job that pauses over a break thus has a fixed length, and the break shows only in what the job costs. A
schedule costs the sum of its jobs' and its setups' costs.

A job's cost never falls as it ends later. So some best schedule runs every job as early as its sequence
allows, and a machine's sequence alone fixes its times, by `end_after`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import NEVER
from milp_sched.run.jit import inline, kernel


class Timetable(NamedTuple):
    """The data of such a problem. Costs are whole numbers of the objective's step."""

    machines: Ints
    """By kind, how many machines there are."""
    processing: Ints
    """By kind and job, the processing time, or 0 where the job may not run."""
    release: Ints
    """By kind and job, the earliest start. A setup may be done before it."""
    latest_end: Ints
    """By kind and job, the latest end."""
    group: Ints
    """By job, its group."""
    setup: Ints
    """By kind, group before and group after, the setup time. An extra last row is for a machine's start."""
    setup_rate: Floats
    """By kind, the cost of a tick of setup."""
    fixed_cost: Floats
    """By kind and job, the part of its cost that does not depend on its end. It may be negative."""
    flow_rate: Floats
    """By job, the cost of each tick of real time until its end."""
    due: Ints
    """By job, the real time after which it is late."""
    late_rate: Floats
    """By job, the cost of each tick of real time by which it is late."""
    late_cost: Floats
    """By job, the cost of being late at all."""
    opens: Ints
    """By kind and *window*, a stretch of work between two breaks, the real time at which it begins."""
    worked: Ints
    """By kind and window, the working clock at that moment."""
    may_pause: bool
    """Whether a job or a setup may run through a break. If not, it must lie within one window."""
    rank: Ints
    """By job, a place in a fixed order. Where a swap costs nothing, the job of lower rank goes first."""


@inline
def end_after(table: Timetable, kind: int, time: int, setup: int, job: int) -> int:
    """Return the earliest end of `job` on a machine that is free from `time`, and first needs `setup`."""
    setup_end = _earliest_start(table, kind, time, setup) + setup
    length = table.processing[kind, job]
    return _earliest_start(table, kind, max(setup_end, table.release[kind, job]), length) + length


@inline
def _earliest_start(table: Timetable, kind: int, time: int, length: int) -> int:
    """Return the first moment from `time` at which work of this length may begin."""
    while not table.may_pause and time + length > next_break(table, kind, time):
        time = next_break(table, kind, time)
    return time


@inline
def _window_at(table: Timetable, kind: int, time: int) -> int:
    """Return the window in which the tick that begins at `time` lies. It bisects `worked`."""
    low = 0
    high = table.worked.shape[1]
    while high - low > 1:
        middle = (low + high) >> 1
        if table.worked[kind, middle] <= time:
            low = middle
        else:
            high = middle
    return low


@inline
def next_break(table: Timetable, kind: int, time: int) -> int:
    """Return the first moment after `time` at which a break falls."""
    window = _window_at(table, kind, time) + 1
    return table.worked[kind, window] if window < table.worked.shape[1] else NEVER


@inline
def real_end(table: Timetable, kind: int, end: int) -> int:
    """Return the real time at which work ends if the working clock then shows `end`."""
    window = _window_at(table, kind, end - 1)
    return table.opens[kind, window] + end - table.worked[kind, window]


@inline
def cost_at(table: Timetable, kind: int, job: int, real_time: int) -> float:
    """Return what a job costs if it ends at a real time."""
    cost = table.fixed_cost[kind, job] + table.flow_rate[job] * real_time
    lateness = real_time - table.due[job]
    return cost + (table.late_rate[job] * lateness + table.late_cost[job] if lateness > 0 else 0.0)


@inline
def cost_of(table: Timetable, kind: int, job: int, end: int) -> float:
    """Return what a job costs if it ends at `end` on the working clock."""
    return cost_at(table, kind, job, real_end(table, kind, end))


@inline
def setup_after(table: Timetable, kind: int, job_before: int, job: int) -> int:
    """Return the setup of `job` after `job_before`, which is negative at a machine's start."""
    group_before = table.group[job_before] if job_before >= 0 else table.setup.shape[2]
    return table.setup[kind, group_before, table.group[job]]


def costs_of(table: Timetable, kind: ArrayLike, job: ArrayLike, end: ArrayLike) -> Floats:
    """Return `cost_of` for arrays, which are broadcast against one another."""
    arrays = np.broadcast_arrays(kind, job, end)
    costs = np.zeros(arrays[0].size)
    _fill_costs(table, np.array(arrays, dtype=np.int64).reshape(3, -1), costs)
    return costs.reshape(arrays[0].shape)


@kernel
def _fill_costs(table: Timetable, kind_job_end: Ints, costs: Floats) -> None:
    for index in range(len(costs)):
        costs[index] = cost_of(table, kind_job_end[0, index], kind_job_end[1, index], kind_job_end[2, index])
