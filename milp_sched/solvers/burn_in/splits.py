"""The two nested depth-first searches of the proof by subsets, which `subsets.py` explains and sets up.

The outer search, `split_days`, gives each day in turn a subset of the jobs that are left. It cuts a branch
off when the cost so far, plus lower bounds on that day and on the remaining jobs, passes the cutoff.

The inner search, `split_day`, finds the least latest finish of one day's set. It gives one job after another
a line, longest job first. It cuts a branch off when a line cannot finish within the limit whatever joins it,
or when the day's hours cannot hold the processing that remains.

A set of jobs is a bit mask, with the longest job in bit 0. A lane is one line on one day. Both searches keep
their paths in arrays, since kernels do not recurse, and so the outer one can pause and resume.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel

TOO_LATE = 2**31 - 1
"""The finish of a set that breaks a capacity or a limit. It is the largest number that the tables hold."""
TOO_HARD = -1
"""The finish of a day whose search was given up."""

# The outcomes of `split_days`.
PAUSED = 0
"""It has had its share of nodes, and can be called again."""
FOUND = 1
"""`DaySearch.chosen` has a plan within the cutoff. It can be called again."""
EXHAUSTED = 2
"""There is no further plan within the cutoff."""
GAVE_UP = 3
"""One day was too hard to split, so nothing is proven."""


class NodeLimits(NamedTuple):
    """Keeps each call of a kernel short, since it cannot see the clock."""

    per_day: int = 40_000_000
    """After so many nodes, the search for one day's split is given up."""
    per_call: int = 2_000_000
    """After so many nodes of both searches, `split_days` pauses."""


NODE_LIMITS = NodeLimits()


class LineSearch(NamedTuple):
    """The tables and the path of the search that splits one day's jobs among the lines."""

    finish: NDArray[np.int32]
    """By lane and set, the finish of the set in its best order."""
    superset_finish: NDArray[np.int32]
    """By lane and set, the least finish of the set or any superset. Another job can shorten a setup."""
    processing: Ints
    """By line and job, the processing time."""
    shortest: Ints
    """By job, its least processing time."""
    total_capacity: Ints
    """By day, the most that the finishes add up to."""
    job: Ints
    """By depth, the job that gets a line there."""
    line: Ints
    """By depth, the line that this job has, or -1 before the first is tried."""
    work_before: Ints
    """By depth, the processing of the jobs above it, on their lines."""
    work_from: Ints
    """By depth, the least processing of the jobs from there on."""
    line_sets: Ints
    """By line, its set on the path."""
    best_line_sets: Ints
    """By line, its set in the best split that the last `split_day` found."""
    nodes: Ints
    """The nodes of both searches so far, as an array of one number."""


class DaySearch(NamedTuple):
    """The tables and the path of the search that splits the jobs among the days."""

    bound: Floats
    """By set, a lower bound on the cost of running just these jobs, on one day or on several."""
    rest_bound: Floats
    """The same where jobs may also be left out, at their penalties."""
    imbalance_cost: Floats
    """By set, the cost of its imbalance as one day, with the best levels."""
    penalty: Floats
    """By set, the cost of leaving it out."""
    latest_finish: NDArray[np.int32]
    """By day and set, a lower bound on the least latest finish. Once that is known, it is its negative."""
    allowed: Ints
    """By day, the set of jobs that may run on it."""
    forced: Ints
    """By day, the set of jobs that must be placed and fit no later day."""
    capacity: Ints
    """By day, the greatest capacity of a line."""
    tick_cost: float
    """The cost of one tick of a latest finish."""
    rest: Ints
    """By day on the path, the jobs that the days before it have left."""
    choice: Ints
    """By day on the path, the subset of its optional jobs that was tried last. The subsets count down."""
    spent: Floats
    """By day on the path, the cost of the days before it."""
    chosen: Ints
    """By day on the path, its set."""
    depth: Ints
    """The day that is being decided, as an array of one number."""


@kernel
def take_superset_minima(table: NDArray[np.int32]) -> None:
    """Replace the entry of each set by the least entry of the set and its supersets, one bit at a time."""
    bit = 1
    while bit < len(table):
        for block in range(0, len(table), 2 * bit):
            for mask in range(block, block + bit):
                table[mask] = min(table[mask], table[mask + bit])
        bit *= 2


@kernel
def split_days(lines: LineSearch, days: DaySearch, cutoff: float) -> int:
    """Go on with the search for a plan that costs at most `cutoff`.

    Args:
        lines: The inner search.
        days: The outer search, whose path is changed.
        cutoff: A finite cost. It may fall from call to call, but not rise.

    Returns:
        `PAUSED`, `FOUND`, `EXHAUSTED` or `GAVE_UP`.
    """
    pause_at = lines.nodes[0] + NODE_LIMITS.per_call
    last_day = len(days.allowed) - 1
    while lines.nodes[0] < pause_at:
        lines.nodes[0] += 1
        day = days.depth[0]
        if days.choice[day] == 0:  # The empty subset is the last one, so backtrack.
            if day == 0:
                return EXHAUSTED
            days.depth[0] -= 1
            continue
        rest = days.rest[day]
        optional = rest & days.allowed[day] & ~days.forced[day]
        days.choice[day] = (days.choice[day] - 1) & optional  # This is the next smaller subset of them.
        jobs = days.choice[day] | (rest & days.forced[day])
        others = rest ^ jobs
        later_cost = days.penalty[others] if day == last_day else days.rest_bound[others]
        budget = cutoff - days.spent[day] - later_cost
        if days.bound[jobs] > budget:
            continue
        latest = _latest_finish_within(lines, days, day, jobs, budget - days.imbalance_cost[jobs])
        if latest == TOO_HARD:
            return GAVE_UP
        if latest == TOO_LATE:
            continue
        days.chosen[day] = jobs
        if day == last_day:
            return FOUND
        days.spent[day + 1] = days.spent[day] + days.tick_cost * latest + days.imbalance_cost[jobs]
        days.rest[day + 1] = others
        days.choice[day + 1] = len(days.bound)  # This is one past the set of all jobs.
        days.depth[0] = day + 1
    return PAUSED


@inline
def _latest_finish_within(lines: LineSearch, days: DaySearch, day: int, jobs: int, budget: float) -> int:
    """Return `split_day` for a latest finish that costs at most `budget`, and remember what it shows."""
    limit = days.capacity[day]
    if budget < days.tick_cost * limit:
        limit = int(budget / days.tick_cost)
    known = np.int64(days.latest_finish[day, jobs])
    if abs(known) > limit:
        return TOO_LATE
    if known < 0:
        return int(-known)
    latest = split_day(lines, day, jobs, limit)
    if latest != TOO_HARD:
        days.latest_finish[day, jobs] = limit + 1 if latest == TOO_LATE else -latest
    return latest


@kernel
def split_day(lines: LineSearch, day: int, jobs: int, limit: int) -> int:
    """Split a set of jobs among a day's lines so that the latest finish is least.

    Args:
        lines: The search. It receives the split as `best_line_sets`.
        day: The day.
        jobs: The set.
        limit: Only splits whose latest finish is at most this count.

    Returns:
        That latest finish, `TOO_LATE` if there is no such split, or `TOO_HARD`.
    """
    sets = lines.line_sets
    line_count = len(sets)
    size = _begin_split(lines, jobs)
    if size == 0:
        return 0
    give_up_at = lines.nodes[0] + NODE_LIMITS.per_day
    best = TOO_LATE
    depth = 0
    while depth >= 0:
        job = lines.job[depth]
        line = lines.line[depth]
        if line >= 0:  # Take the job off the line that it had.
            sets[line] ^= 1 << job
        hours = min(line_count * limit, lines.total_capacity[day])
        room = hours - lines.work_before[depth] - lines.work_from[depth + 1]
        line += 1
        while line < line_count and (
            lines.processing[line, job] > room
            or lines.superset_finish[day * line_count + line, sets[line] | 1 << job] > limit
        ):
            line += 1
        lines.nodes[0] += 1
        if lines.nodes[0] > give_up_at:
            return TOO_HARD
        if line == line_count:
            depth -= 1
            continue
        lines.line[depth] = line
        sets[line] |= 1 << job
        if depth + 1 < size:
            depth += 1
            lines.line[depth] = -1
            lines.work_before[depth] = lines.work_before[depth - 1] + lines.processing[line, job]
            continue
        latest = _keep_split(lines, day, limit)
        if latest < best:
            best = latest
            limit = latest - 1
    return best


@inline
def _begin_split(lines: LineSearch, jobs: int) -> int:
    """Put the search at its root for this set, with all lines empty. Return the number of jobs."""
    size = 0
    for job in range(len(lines.shortest)):
        if jobs >> job & 1:
            lines.job[size] = job
            size += 1
    lines.work_from[size] = 0
    for depth in range(size - 1, -1, -1):
        lines.work_from[depth] = lines.work_from[depth + 1] + lines.shortest[lines.job[depth]]
    lines.line[0] = -1
    lines.work_before[0] = 0
    for line in range(len(lines.line_sets)):
        lines.line_sets[line] = 0
        lines.best_line_sets[line] = 0
    return size


@inline
def _keep_split(lines: LineSearch, day: int, limit: int) -> int:
    """Keep the whole split on the path and return its latest finish, or `TOO_LATE` if it passes a limit."""
    line_count = len(lines.line_sets)
    latest = 0
    hours = 0
    for line in range(line_count):
        finish = lines.finish[day * line_count + line, lines.line_sets[line]]
        latest = max(latest, finish)
        hours += finish
    if latest > limit or hours > lines.total_capacity[day]:
        return TOO_LATE
    for line in range(line_count):
        lines.best_line_sets[line] = lines.line_sets[line]
    return latest
