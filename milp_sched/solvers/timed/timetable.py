"""A scheduling problem as the timed paths see it: a table of what each job costs at each end time.

Each job runs once, on one machine. Identical machines form a *kind*, and each kind has a clock of whole ticks
from 0. Jobs with the same setups form a *group*. A schedule costs the sum of its jobs' and its setups' costs.

A job's cost never falls as it ends later. So some best schedule runs every job as early as its sequence
allows, and a machine's sequence alone fixes its times, by `end_after`.
"""

from __future__ import annotations

from typing import NamedTuple

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline

MOST_STATES = 4_000_000
"""The largest product of kinds, jobs and ticks for which a network of states is built."""


class Timetable(NamedTuple):
    """The data of such a problem. Times are in ticks, and costs are whole numbers of the objective's step."""

    machines: Ints
    """By kind, how many machines there are."""
    processing: Ints
    """By kind and job, the processing time, or 0 where the job may not run."""
    release: Ints
    """By kind and job, the earliest start. A setup may be done before it."""
    latest_end: Ints
    """By kind and job, the latest end. It lies within the times of `cost`."""
    group: Ints
    """By job, its group."""
    setup: Ints
    """By kind, group before and group after, the setup time. An extra last row is for a machine's start."""
    setup_rate: Floats
    """By kind, the cost of a tick of setup."""
    cost: Floats
    """By kind, time and job, what the job costs if it ends then."""
    next_stop: Ints
    """By kind and time, the next *stop*: a moment that no work may run through. Empty if there are none."""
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
    """Return the first moment from `time` at which work of this length runs through no stop."""
    while time < table.next_stop.shape[1] and time + length > table.next_stop[kind, time]:
        time = table.next_stop[kind, time]
    return time


@inline
def is_better_swapped(
    table: Timetable, kind: int, first: int, first_end: int, second: int, second_end: int
) -> bool:
    """Return whether two consecutive jobs would cost less the other way round, or the same in order of rank.

    Only jobs of one group are swapped, within the time that the pair takes now, so no other job or setup
    changes. Each swap lowers the cost or undoes an inversion of ranks, so swapping comes to an end, and some
    best schedule has no such pair (Pessoa, Uchoa, Poggi and Rodrigues, 2010).
    """
    start = first_end - table.processing[kind, first]
    if table.group[first] != table.group[second] or table.release[kind, second] > start:
        return False
    if first_end < table.next_stop.shape[1] and second_end > table.next_stop[kind, start]:
        return False
    if second_end > table.latest_end[kind, first]:
        return False
    cost = table.cost[kind]
    present_cost = cost[first_end, first] + cost[second_end, second]
    # After the swap, `first` ends by `second_end`. It pays if it then costs less than what `second` leaves.
    cost_left = present_cost - cost[start + table.processing[kind, second], second]
    if cost[second_end, first] == cost_left:
        return table.rank[second] < table.rank[first]
    return cost[second_end, first] < cost_left


def coarser(table: Timetable, cell: int) -> Timetable:
    """Return a table without stops in which `cell` ticks make one, and times are rounded to the nearest.

    It is no relaxation, so it gives no bounds. It serves to find rough prices quickly.
    """

    def nearest(times: Ints) -> Ints:
        return (times + cell // 2) // cell

    return table._replace(
        processing=nearest(table.processing),
        release=nearest(table.release),
        latest_end=table.latest_end // cell,
        setup=nearest(table.setup),
        setup_rate=table.setup_rate * cell,
        cost=table.cost[:, ::cell],
        next_stop=table.next_stop[:, :0],
    )
