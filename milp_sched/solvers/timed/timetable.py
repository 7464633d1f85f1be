"""A problem as the timed paths see it: each kind of machine has a clock of whole ticks, from 0."""

from __future__ import annotations

from typing import NamedTuple

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline

MOST_STATES = 4_000_000
"""Of kinds times jobs times ticks."""


class Timetable(NamedTuple):
    """Costs are whole numbers of steps, and a job's never falls as it ends later."""

    machines: Ints
    """By kind, how many there are."""
    processing: Ints
    """By kind and job, as are `release` and `latest_end`. It is 0 where the job may not run."""
    release: Ints
    latest_end: Ints
    group: Ints
    setup: Ints
    """By kind, the group before or last the machine's start, and the group after."""
    setup_rate: Floats
    """By kind, the cost of a tick of setup."""
    cost: Floats
    """By kind, the time at which a job ends, and the job."""
    next_stop: Ints
    """By kind and time, the next moment that no setup or job may run through. No columns if there is none."""
    rank: Ints
    """Of two orders that cost the same, the one with the lower rank first is kept."""


@inline
def end_after(table: Timetable, kind: int, time: int, setup: int, job: int) -> int:
    """When `job` ends if the machine is free from `time`."""
    ready = _fit(table, kind, time, setup) + setup
    length = table.processing[kind, job]
    return _fit(table, kind, max(ready, table.release[kind, job]), length) + length


@inline
def _fit(table: Timetable, kind: int, time: int, length: int) -> int:
    while time < table.next_stop.shape[1] and time + length > table.next_stop[kind, time]:
        time = table.next_stop[kind, time]
    return time


@inline
def is_better_swapped(table: Timetable, kind: int, first: int, time: int, second: int, end: int) -> bool:
    """Whether two jobs of a group, which end at `time` and `end`, would cost less the other way round.

    Nothing else moves, so some best schedule has no such pair (Pessoa, Uchoa, Poggi and Rodrigues, 2010).
    """
    start = time - table.processing[kind, first]
    if table.group[first] != table.group[second] or table.release[kind, second] > start:
        return False
    if time < table.next_stop.shape[1] and end > table.next_stop[kind, start]:
        return False
    if end > table.latest_end[kind, first]:
        return False
    cost = table.cost[kind]
    gain = cost[time, first] + cost[end, second] - cost[start + table.processing[kind, second], second]
    return gain > cost[end, first] or (gain == cost[end, first] and table.rank[second] < table.rank[first])


def coarser(table: Timetable, cell: int) -> Timetable:
    """With so many ticks as one, rounded to the nearest. It is no relaxation, and only finds prices."""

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
