"""NSTB's changes to one schedule: Procedures 10 to 14, in section 3.8 of the batch thesis (2017).

A *batch* here is a stretch of periods with the jobs that run in it, which need not start together. Its
*space* is the part of the facility's time that they leave unused.

- `try_starts` tries one job at every period of a batch, and draws one of the valid outcomes by its profit.
- `rearrange` empties a batch, and fills it again period by period.
- `merge` joins neighbouring batches that both have space. It moves no job.

No change moves a job of another batch. But later jobs may get other predecessors, and so other setups. A
change is therefore valid only if every job can be placed anew, in order of start, and still stops within its
batch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.facility import Facility, fits, new_facility, place, remove, restore
from milp_sched.heuristics.batch.schedules import (
    AFTER,
    INVALID,
    MODE,
    START,
    STOP,
    empty_schedules,
    is_forbidden,
    measure,
    setup_cost,
    setup_time,
    sort_by,
)
from milp_sched.heuristics.papers.batch.batches import is_cheaper
from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.selection import ROULETTE, select
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

UNPLACEABLE = -2
"""Stands for the predecessor of a job that cannot start in some period. `NONE` is a valid predecessor."""


class Layout(NamedTuple):
    """A schedule in batches. `measure_batches` works out the other fields from the first two."""

    schedule: Ints
    batch_start: Ints
    """By job, the first period of its batch."""
    order: Ints
    """The jobs in order of start."""
    batch_of: Ints
    """By job, the index of its batch."""
    edges: Ints
    """The first period of each batch, and then the stop of the last (3.65)."""
    size: Ints
    """By batch, its number of jobs."""
    profit: Ints
    """By batch, the profit of its jobs."""
    space: Ints
    """By batch, its length less the sum of share × duration (3.67), in parts of the facility."""


class Staggering(NamedTuple):
    """One thread's schedule under change, and the arrays that its kernels work in."""

    layout: Layout
    """The schedule before the change."""
    facility: Facility
    """It holds the outcome of the change."""
    rng: Rng
    options: Ints
    """The starts, batches or modes among which one is drawn."""
    fitness: Floats
    """The fitness of each of those."""
    wheel: Floats
    """Room for the roulette wheel."""
    drawn: Ints
    """Room for the index that the wheel gives."""
    waiting: Ints
    """The modes that `rearrange` has still to place."""


def new_staggering(tables: Tables, rng: Rng) -> Staggering:
    """Make the arrays for a thread that draws from `rng`."""
    jobs = len(tables.weight)
    most_options = max(tables.periods, len(tables.share))
    layout = Layout(
        schedule=empty_schedules(tables),
        batch_start=np.arange(jobs),
        order=np.arange(jobs),
        batch_of=np.arange(jobs),
        edges=np.arange(jobs + 1),
        size=np.arange(jobs),
        profit=np.arange(jobs),
        space=np.arange(jobs),
    )
    return Staggering(
        layout=layout,
        facility=new_facility(tables),
        rng=rng,
        options=np.arange(most_options),
        fitness=np.zeros(most_options),
        wheel=np.zeros(most_options),
        drawn=np.arange(1),
        waiting=np.arange(jobs),
    )


@inner
def spin_wheel(work: Staggering, count: int) -> int:
    """Draw one of the first `count` options, with a chance in proportion to its fitness."""
    select(work.rng, ROULETTE, work.fitness[:count], work.drawn, work.wheel)
    return work.options[work.drawn[0]]


@kernel
def measure_batches(tables: Tables, layout: Layout) -> int:
    """Work out the layout from its `schedule` and `batch_start`, and return the number of batches."""
    schedule = layout.schedule
    count = 0
    last_stop = 0
    sort_by(layout.order, schedule[START])
    for job in layout.order:
        mode = schedule[MODE, job]
        start = schedule[START, job]
        if mode == NONE:
            continue
        if count == 0 or layout.batch_start[job] != layout.edges[count - 1]:
            layout.edges[count] = layout.batch_start[job]
            layout.size[count] = 0
            layout.profit[count] = 0
            layout.space[count] = 0
            count += 1
        batch = count - 1
        last_stop = max(last_stop, schedule[STOP, job])
        layout.batch_of[job] = batch
        layout.size[batch] += 1
        layout.profit[batch] += tables.value[mode, start] - setup_cost(tables, schedule[AFTER, job], job)
        layout.space[batch] -= tables.share[mode] * (schedule[STOP, job] - start)
    layout.edges[count] = last_stop
    for batch in range(count):
        layout.space[batch] += tables.capacity * (layout.edges[batch + 1] - layout.edges[batch])
    return count


@kernel
def merge(layout: Layout, count: int, may_merge: Ints) -> bool:
    """Join pairs of neighbouring batches that both have space, the most profitable first (Procedure 11).

    Only `layout.batch_start` changes. `may_merge` is room for a number for each of the `count` batches.
    Return whether any pair was joined.
    """
    for batch in range(count):
        may_merge[batch] = layout.space[batch] > 0
    has_merged = False
    while True:
        best = NONE
        best_profit = INVALID
        for batch in range(count - 1):
            profit = layout.profit[batch] + layout.profit[batch + 1]
            if may_merge[batch] and may_merge[batch + 1] and profit > best_profit:
                best = batch
                best_profit = profit
        if best == NONE:
            return has_merged
        may_merge[best] = False
        may_merge[best + 1] = False
        has_merged = True
        for job in layout.order:
            if layout.batch_start[job] == layout.edges[best + 1]:
                layout.batch_start[job] = layout.edges[best]


@inner
def try_starts(tables: Tables, work: Staggering, batch: int, mode: int) -> bool:
    """Try a job at each period of a batch, and draw a valid outcome by its profit (Procedures 10 and 14).

    Some job must start in the batch's first period. Return False if no outcome is valid.
    """
    layout = work.layout
    schedule = layout.schedule
    job = tables.job_of[mode]
    low = layout.edges[batch]
    another_starts_first = False
    for other in layout.order:
        if other != job and schedule[MODE, other] != NONE and schedule[START, other] == low:
            another_starts_first = True
    count = 0
    for start in range(low, layout.edges[batch + 1] if another_starts_first else low + 1):
        if _start_at(tables, work, batch, mode, start):
            work.options[count] = start
            work.fitness[count] = measure(tables, work.facility.placed)[0]
            count += 1
    return count > 0 and _start_at(tables, work, batch, mode, spin_wheel(work, count))


@inner
def _start_at(tables: Tables, work: Staggering, batch: int, mode: int, start: int) -> bool:
    """Make the facility hold the schedule with this job at `start`. Return whether that is valid."""
    job = tables.job_of[mode]
    low = work.layout.edges[batch]
    high = work.layout.edges[batch + 1]
    if start + tables.duration[mode, start] > high:
        return False
    _clear_from(tables, work, low)
    return (
        _put_back(tables, work, low, start + 1, job)
        and _try_to_place(tables, work.facility, mode, start, high)
        and _put_back(tables, work, start + 1, tables.periods, job)
    )


@inner
def rearrange(tables: Tables, work: Staggering, batch: int) -> bool:
    """Empty a batch and fill it again (Procedures 12 and 13). Return whether the outcome is valid.

    In each period, jobs that can start then are drawn by their profit until none can. Jobs that are still
    waiting at the end of the batch are dropped.
    """
    layout = work.layout
    start = layout.edges[batch]
    high = layout.edges[batch + 1]
    left = 0
    for job in layout.order:
        if layout.schedule[MODE, job] != NONE and layout.batch_of[job] == batch:
            work.waiting[left] = layout.schedule[MODE, job]
            left += 1
    _clear_from(tables, work, start)
    while left > 0 and start < high:
        count = 0
        for index in range(left):
            mode = work.waiting[index]
            after = _find_predecessor(tables, work.facility, mode, start, high)
            if after != UNPLACEABLE:
                work.options[count] = index
                work.fitness[count] = tables.value[mode, start] - setup_cost(
                    tables, after, tables.job_of[mode]
                )
                count += 1
        if count == 0:
            start += 1
        else:
            index = spin_wheel(work, count)
            _try_to_place(tables, work.facility, work.waiting[index], start, high)
            left -= 1
            work.waiting[index] = work.waiting[left]
    return _put_back(tables, work, high, tables.periods, NONE)


@inner
def _clear_from(tables: Tables, work: Staggering, low: int) -> None:
    """Make the facility hold just those jobs of the layout that start before `low`."""
    facility = work.facility
    placed = facility.placed
    restore(tables, facility, work.layout.schedule)
    for after in range(len(facility.open_until)):
        facility.open_until[after] = tables.periods
    for job in range(len(tables.weight)):
        if placed[MODE, job] != NONE and placed[START, job] >= low:
            remove(tables, facility, job)
        elif placed[MODE, job] != NONE:
            after = placed[AFTER, job]
            facility.open_until[after] = min(facility.open_until[after], placed[STOP, job])


@inner
def _put_back(tables: Tables, work: Staggering, low: int, high: int, skipped: int) -> bool:
    """Place anew the layout's jobs that start from `low` to before `high`, but not the job `skipped`.

    Return False if one of them can no longer start then.
    """
    layout = work.layout
    for job in layout.order:
        mode = layout.schedule[MODE, job]
        start = layout.schedule[START, job]
        if mode != NONE and job != skipped and low <= start < high:
            batch_stop = layout.edges[layout.batch_of[job] + 1]
            if not _try_to_place(tables, work.facility, mode, start, batch_stop):
                return False
    return True


@inner
def _try_to_place(tables: Tables, facility: Facility, mode: int, start: int, limit: int) -> bool:
    """Place a job if it can start then and stop by `limit`. No placed job may start later."""
    after = _find_predecessor(tables, facility, mode, start, limit)
    if after == UNPLACEABLE:
        return False
    stop = start + tables.duration[mode, start] + setup_time(tables, after, tables.job_of[mode])
    place(tables, facility, mode, start, stop, after)
    facility.open_until[after] = min(facility.open_until[after], stop)
    return True


@inner
def _find_predecessor(tables: Tables, facility: Facility, mode: int, start: int, limit: int) -> int:
    """Return a job's predecessor, or `UNPLACEABLE` unless it then fits and stops by `limit`.

    These are the checks 2 to 5 of section 3.8.1.
    """
    job = tables.job_of[mode]
    after = NONE
    if tables.has_predecessors:
        after = _cheapest_recent(tables, facility, job, start)
        if after == UNPLACEABLE:
            return after
    stop = start + tables.duration[mode, start] + setup_time(tables, after, job)
    return after if stop <= limit and fits(tables, facility, mode, start, stop) else UNPLACEABLE


@inline
def _cheapest_recent(tables: Tables, facility: Facility, job: int, start: int) -> int:
    """Return the cheapest predecessor among the jobs that ran recently, or `UNPLACEABLE` if none will do.

    Let v be the last busy period before `start`, and τ the first start of the jobs that run in v. The recent
    jobs are those that run between τ and v. One will do if its other followers still run, and it is not
    forbidden. If there is no busy period, the job has no predecessor.
    """
    placed = facility.placed
    last_busy = start - 1
    while last_busy >= 0 and facility.load[last_busy] == 0:
        last_busy -= 1
    if last_busy < 0:
        return NONE
    since = last_busy
    for other in range(len(tables.weight)):
        if placed[MODE, other] != NONE and placed[STOP, other] > last_busy:
            since = min(since, placed[START, other])
    best = UNPLACEABLE
    for other in range(len(tables.weight)):
        if (
            placed[MODE, other] != NONE
            and placed[START, other] <= last_busy
            and placed[STOP, other] > since
            and facility.open_until[other] > start
            and not is_forbidden(tables, job, other, start)
            and (best == UNPLACEABLE or is_cheaper(tables, job, other, best))
        ):
            best = other
    return best
