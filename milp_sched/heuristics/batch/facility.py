"""A batch schedule together with what it occupies in each period, so that kernels can test a job quickly.

`fits`, `place` and `remove` keep the shares, the conflicts and `same_start`, but not the rules on
predecessors. `repair` restores those too, by placing all jobs anew in order of start.

The rule on predecessors is that all jobs which name the same one share a period. So a job can be named from
the period after its start until the first of its followers stops: it is *open* until then.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.schedules import (
    AFTER,
    MODE,
    START,
    STOP,
    empty_schedules,
    is_forbidden,
    setup_cost,
    setup_time,
    sort_by,
)
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner


class RepairParams(NamedTuple):
    """Sets the choices of `repair`. The kernels compile these values in."""

    tried_starts: int = 8
    """A job that fits at none of so many starts is dropped."""
    first_follower_cost: float = 1e-3
    """A charge for naming a job that has no follower yet. On a tie, it is so kept open for later jobs."""


REPAIR = RepairParams()


class Facility(NamedTuple):
    """A schedule under change, and what its jobs occupy."""

    placed: Ints
    """The schedule."""
    load: Ints
    """By period, the parts of the facility that are in use."""
    last_start: Ints
    """By period, the start of the job that was last placed over it."""
    blocked: Ints
    """By job and period, how many jobs in conflict with it run then."""
    open_until: Ints
    """By job, and last for `NONE`, the first stop among its followers. Only repairs keep it up to date."""
    order: Ints
    """Room for the jobs in order of start."""
    open_jobs: Ints
    """Room for the jobs that can still be named as predecessors."""


def new_facility(tables: Tables) -> Facility:
    """Return an empty facility."""
    jobs = len(tables.weight)
    return Facility(
        placed=empty_schedules(tables),
        load=np.zeros(tables.periods, dtype=np.int64),
        last_start=np.zeros(tables.periods, dtype=np.int64),
        blocked=np.zeros((jobs, tables.periods), dtype=np.int64),
        open_until=np.zeros(jobs + 1, dtype=np.int64),
        order=np.arange(jobs),
        open_jobs=np.zeros(jobs + 1, dtype=np.int64),
    )


@inline
def fits(tables: Tables, facility: Facility, mode: int, start: int, stop: int) -> bool:
    """Return whether a job that is not placed could run in `mode` from `start` to before `stop`."""
    if stop > tables.periods:
        return False
    job = tables.job_of[mode]
    most_load = tables.capacity - tables.share[mode]
    for period in range(stop - 1, start - 1, -1):
        if facility.load[period] > most_load or facility.blocked[job, period] > 0:
            return False
        if tables.same_start and facility.load[period] > 0 and facility.last_start[period] != start:
            return False
    return True


@inner
def place(tables: Tables, facility: Facility, mode: int, start: int, stop: int, after: int) -> None:
    """Add a job that is not placed, with no test."""
    job = tables.job_of[mode]
    facility.placed[MODE, job] = mode
    facility.placed[START, job] = start
    facility.placed[STOP, job] = stop
    facility.placed[AFTER, job] = after
    _occupy(tables, facility, job, 1)


@inner
def remove(tables: Tables, facility: Facility, job: int) -> None:
    """Take a placed job out."""
    _occupy(tables, facility, job, -1)
    facility.placed[MODE, job] = NONE


@inline
def _occupy(tables: Tables, facility: Facility, job: int, sign: int) -> None:
    """Count a job's share and conflicts in its periods, or with the sign -1 take them off."""
    start = facility.placed[START, job]
    stop = facility.placed[STOP, job]
    share = sign * tables.share[facility.placed[MODE, job]]
    for period in range(start, stop):
        facility.load[period] += share
        facility.last_start[period] = start
    for row in range(tables.first_conflict[job], tables.first_conflict[job + 1]):
        for period in range(start, stop):
            facility.blocked[tables.conflicts[row, 1], period] += sign


@inner
def restore(tables: Tables, facility: Facility, schedule: Ints) -> None:
    """Make the facility hold a valid `schedule`, by changing only the jobs that differ."""
    placed = facility.placed
    for job in range(len(tables.weight)):
        has_moved = placed[START, job] != schedule[START, job] or placed[STOP, job] != schedule[STOP, job]
        if placed[MODE, job] != NONE and (has_moved or placed[MODE, job] != schedule[MODE, job]):
            remove(tables, facility, job)
    for job in range(len(tables.weight)):
        mode = schedule[MODE, job]
        placed[AFTER, job] = schedule[AFTER, job]
        if placed[MODE, job] != mode:
            place(tables, facility, mode, schedule[START, job], schedule[STOP, job], schedule[AFTER, job])


@inner
def repair(tables: Tables, facility: Facility, draft: Ints, period_price: float) -> None:
    """Make the facility hold a schedule near `draft` that keeps all rules but that on the first period.

    Only the draft's modes and starts count. In order of start, each job takes the cheapest open predecessor,
    where a period of setup costs `period_price`. A job that does not fit is delayed a little, or else
    dropped.
    """
    for job in range(len(tables.weight)):
        if facility.placed[MODE, job] != NONE:
            remove(tables, facility, job)
    sort_by(facility.order, draft[START])
    facility.open_jobs[0] = NONE
    facility.open_until[NONE] = tables.periods + 1
    open_count = int(np.int64(1))  # Numba would compile the callees once more for a literal 1.
    earliest = 0
    for job in facility.order:
        mode = draft[MODE, job]
        if mode == NONE:
            continue
        earliest = max(earliest, draft[START, job])
        for start in range(earliest, min(earliest + REPAIR.tried_starts, tables.periods)):
            if _try_start(tables, facility, mode, start, open_count, period_price):
                earliest = start
                if tables.has_predecessors:
                    open_count = _update_open_jobs(facility, job, open_count)
                break


@inline
def _try_start(
    tables: Tables, facility: Facility, mode: int, start: int, open_count: int, period_price: float
) -> bool:
    """Place a job at `start` after its cheapest predecessor. Return False if it does not fit or has none.

    No placed job starts later, so the load only falls from here on, and a setup needs no further test.
    """
    job = tables.job_of[mode]
    end = start + tables.duration[mode, start]
    if not fits(tables, facility, mode, start, end):
        return False
    best = NONE
    least = np.inf
    for index in range(open_count):
        after = facility.open_jobs[index]
        if facility.open_until[after] <= start or (after != NONE and facility.placed[START, after] >= start):
            continue
        time = setup_time(tables, after, job)
        cost = setup_cost(tables, after, job) + period_price * time
        if facility.open_until[after] > tables.periods:
            cost += REPAIR.first_follower_cost
        if cost < least and end + time <= tables.periods and not is_forbidden(tables, job, after, start):
            best = after
            least = cost
    if least == np.inf:
        return False
    place(tables, facility, mode, start, end + setup_time(tables, best, job), best)
    return True


@inline
def _update_open_jobs(facility: Facility, job: int, open_count: int) -> int:
    """Add a job that was just placed to the open jobs, and drop the closed ones. Return their number."""
    after = facility.placed[AFTER, job]
    facility.open_until[after] = min(facility.open_until[after], facility.placed[STOP, job])
    kept = 0
    for index in range(open_count):
        if facility.open_until[facility.open_jobs[index]] > facility.placed[START, job]:
            facility.open_jobs[kept] = facility.open_jobs[index]
            kept += 1
    facility.open_jobs[kept] = job
    facility.open_until[job] = len(facility.load) + 1
    return kept + 1
