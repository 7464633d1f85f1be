"""The kernels of the proof by subsets: split the jobs among the days, and a day's jobs among the lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel

TOO_LATE = 2**31 - 1
MOST_DAY_NODES = 40_000_000
NODES_PER_CALL = 2_000_000
PAUSED, FOUND, EXHAUSTED, GAVE_UP = range(4)


class Lines(NamedTuple):
    """What splitting one day needs. Sets of jobs are bit masks, with the longest job in bit 0."""

    finish: NDArray[np.int32]
    """By lane and set."""
    least: NDArray[np.int32]
    """By lane and set: the least finish of the set or any superset."""
    processing: Ints
    shortest: Ints
    total_capacity: Ints
    stack: Ints
    """By depth: the job, its line, the processing so far, and the least processing still to come."""
    masks: Ints
    """The set of each line: in row 0 now, in row 1 in the best split."""
    nodes: Ints


class Days(NamedTuple):
    """What splitting the jobs among the days needs. The first five are by set."""

    bound: Floats
    """No day, and no run of days, does exactly this set for less."""
    rest_bound: Floats
    """The same where jobs may also be left out."""
    mix_cost: Floats
    penalty: Floats
    peak: NDArray[np.int32]
    """For each day, a bound on the set's latest finish; its negative once it is known exactly."""
    allowed: Ints
    """By day, the jobs that may run on it; `forced` has those that must run on it at the latest."""
    forced: Ints
    capacity: Ints
    tick_cost: float
    rest: Ints
    """The search path, by day: the jobs still to place, the choice among the free ones, the cost so far."""
    choice: Ints
    spent: Floats
    chosen: Ints
    depth: Ints


@kernel
def take_superset_minima(table: NDArray[np.int32]) -> None:
    bit = 1
    while bit < len(table):
        for block in range(0, len(table), 2 * bit):
            for mask in range(block, block + bit):
                table[mask] = min(table[mask], table[mask + bit])
        bit *= 2


@inline
def _stack_jobs(lines: Lines, jobs: int) -> int:
    stack, size = lines.stack, 0
    for job in range(len(lines.shortest)):
        if jobs >> job & 1:
            stack[size, 0] = job
            size += 1
    stack[size, 3] = 0
    for depth in range(size - 1, -1, -1):
        stack[depth, 3] = stack[depth + 1, 3] + lines.shortest[stack[depth, 0]]
    stack[0, 1], stack[0, 2] = -1, 0
    for line in range(lines.masks.shape[1]):
        lines.masks[0, line], lines.masks[1, line] = 0, 0
    return size


@inline
def _keep_split(lines: Lines, day: int, limit: int) -> int:
    """The latest finish of a whole split, if it is valid and within `limit`; otherwise `TOO_LATE`."""
    count, peak, hours = lines.masks.shape[1], 0, 0
    for line in range(count):
        finish = lines.finish[day * count + line, lines.masks[0, line]]
        peak, hours = max(peak, finish), hours + finish
    if peak > limit or hours > lines.total_capacity[day]:
        return TOO_LATE
    for line in range(count):
        lines.masks[1, line] = lines.masks[0, line]
    return peak


@kernel
def split_day(lines: Lines, day: int, jobs: int, limit: int) -> int:
    """The least latest finish of `jobs` on a day; `TOO_LATE` if past `limit`, and -1 if too hard to tell."""
    stack, masks, count = lines.stack, lines.masks[0], lines.masks.shape[1]
    size, best, depth, most = _stack_jobs(lines, jobs), TOO_LATE, 0, lines.nodes[0] + MOST_DAY_NODES
    if size == 0:
        return 0
    while depth >= 0:
        job, line = stack[depth, 0], stack[depth, 1]
        if line >= 0:
            masks[line] ^= 1 << job
        room = min(count * limit, lines.total_capacity[day]) - stack[depth, 2] - stack[depth + 1, 3]
        line += 1
        while line < count and (
            lines.processing[line, job] > room
            or lines.least[day * count + line, masks[line] | 1 << job] > limit
        ):
            line += 1
        lines.nodes[0] += 1
        if lines.nodes[0] > most:
            return -1
        if line == count:
            depth -= 1
            continue
        stack[depth, 1] = line
        masks[line] |= 1 << job
        if depth + 1 < size:
            depth += 1
            stack[depth, 1], stack[depth, 2] = -1, stack[depth - 1, 2] + lines.processing[line, job]
            continue
        peak = _keep_split(lines, day, limit)
        if peak < best:
            best, limit = peak, peak - 1
    return best


@inline
def _peak_within(lines: Lines, days: Days, day: int, jobs: int, budget: float) -> int:
    """`split_day` for a latest finish that costs at most `budget`, remembering what it learns."""
    limit = days.capacity[day]
    if budget < days.tick_cost * limit:
        limit = int(budget / days.tick_cost)
    known = np.int64(days.peak[day, jobs])
    if abs(known) > limit:
        return TOO_LATE
    if known < 0:
        return int(-known)
    peak = split_day(lines, day, jobs, limit)
    if peak >= 0:
        days.peak[day, jobs] = limit + 1 if peak == TOO_LATE else -peak
    return peak


@kernel
def split_days(lines: Lines, days: Days, cutoff: float) -> int:
    """Go on with the depth-first search for a plan that costs at most `cutoff`, which must be finite."""
    pause_at, last = lines.nodes[0] + NODES_PER_CALL, len(days.allowed) - 1
    while lines.nodes[0] < pause_at:
        lines.nodes[0] += 1
        day = days.depth[0]
        if days.choice[day] == 0:
            if day == 0:
                return EXHAUSTED
            days.depth[0] -= 1
            continue
        rest = days.rest[day]
        days.choice[day] = (days.choice[day] - 1) & rest & days.allowed[day] & ~days.forced[day]
        jobs = days.choice[day] | (rest & days.forced[day])
        later = days.penalty[rest ^ jobs] if day == last else days.rest_bound[rest ^ jobs]
        budget = cutoff - days.spent[day] - later
        if days.bound[jobs] > budget:
            continue
        peak = _peak_within(lines, days, day, jobs, budget - days.mix_cost[jobs])
        if peak < 0:
            return GAVE_UP
        if peak == TOO_LATE:
            continue
        days.chosen[day] = jobs
        if day == last:
            return FOUND
        days.spent[day + 1] = days.spent[day] + days.tick_cost * peak + days.mix_cost[jobs]
        days.rest[day + 1], days.choice[day + 1], days.depth[0] = rest ^ jobs, len(days.bound), day + 1
    return PAUSED
