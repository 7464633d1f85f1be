"""One kind of machine as `sweep` reads it: times in cells, and costs as 32-bit whole numbers by cell.

The jobs that may run on the kind have *places*, group after group. A group is *ordered* if the sweep knows
which of its jobs ran last, and lets another follow only at the times that `swaps` allows. Each job of such a
group has a row of its own in the sweep's tables. In any other group, all jobs share the group's row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Bools, Ints
from milp_sched.run.jit import kernel
from milp_sched.run.vectors import LANES
from milp_sched.solvers.timed.grid import most_lost
from milp_sched.solvers.timed.swaps import first_span_in_order
from milp_sched.solvers.timed.timetable import Timetable, cost_at, real_end

PROHIBITIVE_COST = 2**29
"""The scaled cost of what is not allowed. No path earns half as much, and three of it fit in 32 bits."""
ROW_PADDING = 3 * LANES
"""A row over time has one vector before time 0 and two after its end. So time t is at index `LANES + t`."""
TimeRows = NDArray[np.int32]
"""Scaled values in one such row, or in a table of them."""

# The columns of `KindInCells.followers`.
FOLLOWER = 0
"""The row of the job that may follow."""
FROM = 1
"""The first end of the job before at which it may."""
UNTIL = 2
"""The last such end."""


class KindInCells(NamedTuple):
    """The data of one kind of machine."""

    job: Ints
    """By place, the job."""
    first_place: Ints
    """By group, the place of its first job. The last entry is the number of places."""
    row: Ints
    """By place, its row. The groups' rows come first, then the machine's start, and then the jobs' own."""
    processing: Ints
    """By place, the processing time."""
    release: Ints
    """By place, the earliest start."""
    cost: TimeRows
    """By place and end, the scaled cost."""
    setup: Ints
    """By group before and group after, the setup time."""
    setup_cost: Ints
    """By group before and group after, the scaled cost of the setup."""
    may_repeat: Bools
    """By group, whether any of its jobs may follow any, itself included."""
    first_follower: Ints
    """By place, its first entry in `followers`. The last entry is the number of those."""
    followers: NDArray[np.int32]
    """For the jobs of ordered groups, which other jobs of the group may follow them, and when."""
    shortest: int
    """The least processing time."""


def in_cells(
    table: Timetable, kind: int, cell: int, span: int, most_ordered: int, to_nearest: bool
) -> KindInCells:
    """Lay out a kind of machine. Its costs are left for `scale_costs` to fill in.

    Args:
        table: The timetable.
        kind: The kind.
        cell: The ticks in a cell.
        span: The last end, in ticks, that the rows must hold.
        most_ordered: Groups of two up to so many jobs are ordered.
        to_nearest: Whether times are rounded to the nearest cell, which gives no bound, instead of down.
    """
    cells = span // cell + 2
    groups = table.setup.shape[2]

    def rounded(times: Ints) -> Ints:
        return np.minimum((times + (cell // 2 if to_nearest else 0)) // cell, cells)

    jobs = np.argsort(table.group, kind="stable")
    jobs = jobs[table.processing[kind, jobs] > 0]
    group = table.group[jobs]
    first_place = np.searchsorted(group, np.arange(groups + 1))
    size = np.diff(first_place)
    is_ordered = ((size > 1) & (size <= most_ordered))[group]
    row = np.where(is_ordered, groups + np.cumsum(is_ordered), group)

    lost = np.zeros(cells, dtype=np.int64) if to_nearest else most_lost(table, kind, cell, cells)
    first_follower = np.zeros(len(jobs) + 1, dtype=np.int64)
    followers = np.zeros((0, 3), dtype=np.int32)
    # The first pass only counts.
    for _ in range(2 if is_ordered.any() else 0):
        followers = np.zeros((first_follower[-1], 3), dtype=np.int32)
        _list_followers(table, kind, jobs, first_place, row, cell, lost, first_follower, followers)

    processing = rounded(table.processing[kind, jobs])
    return KindInCells(
        job=jobs,
        first_place=first_place,
        row=row,
        processing=processing,
        release=rounded(table.release[kind, jobs]),
        cost=np.full((len(jobs), cells + ROW_PADDING), PROHIBITIVE_COST, dtype=np.int32),
        setup=rounded(table.setup[kind]),
        setup_cost=np.zeros_like(table.setup[kind]),
        may_repeat=size > max(1, most_ordered),
        first_follower=first_follower,
        followers=followers,
        shortest=int(processing.min(initial=cells)),
    )


@kernel
def _list_followers(
    table: Timetable,
    kind: int,
    jobs: Ints,
    first_place: Ints,
    row: Ints,
    cell: int,
    lost: Ints,
    first_follower: Ints,
    followers: NDArray[np.int32],
) -> None:
    """Fill `first_follower`, and `followers` if it is not empty.

    A job that ends at a cell ends in truth up to `lost` ticks later. Another job may follow it there if it
    may at any of those times.
    """
    last_cell = len(lost) - 1
    count = 0
    for place, job in enumerate(jobs):
        group = table.group[job]
        earliest = table.release[kind, job] + table.processing[kind, job]
        latest = min(table.latest_end[kind, job], last_cell * cell + lost[last_cell])
        for other in range(first_place[group], first_place[group + 1] if row[place] != group else 0):
            until = -2
            low, high = first_span_in_order(table, kind, job, jobs[other], earliest, latest)
            while other != place and low <= high:
                first = max(0, (low - lost[min(low // cell, last_cell)] + cell - 1) // cell)
                # A span that touches the one before it is joined to that.
                if first > until + 1:
                    count += 1
                    if len(followers):
                        followers[count - 1, FOLLOWER] = row[other]
                        followers[count - 1, FROM] = first
                until = min(high // cell, last_cell)
                if len(followers):
                    followers[count - 1, FROM] = min(followers[count - 1, FROM], first)
                    followers[count - 1, UNTIL] = until
                low, high = first_span_in_order(table, kind, job, jobs[other], high + 1, latest)
        first_follower[place + 1] = count


def scale_costs(table: Timetable, kind: int, data: KindInCells, cell: int, span: int, scale: float) -> None:
    """Fill in the costs of `data`, multiplied by `scale` and rounded down."""
    setup_cost = np.floor(table.setup[kind] * table.setup_rate[kind] * scale)
    data.setup_cost[:] = np.minimum(setup_cost, PROHIBITIVE_COST)
    _fill_cost_rows(table, kind, data, cell, scale, np.zeros(span // cell + 1, dtype=np.int64))


@kernel
def _fill_cost_rows(
    table: Timetable, kind: int, data: KindInCells, cell: int, scale: float, real_times: Ints
) -> None:
    for end in range(len(real_times)):
        real_times[end] = real_end(table, kind, end * cell)
    for place, job in enumerate(data.job):
        # Rounding can make a job end sooner than it ever could. It pays as for its earliest end then.
        earliest = real_end(table, kind, table.release[kind, job] + table.processing[kind, job])
        for end in range(min(len(real_times), table.latest_end[kind, job] // cell + 1)):
            cost = cost_at(table, kind, job, max(real_times[end], earliest))
            data.cost[place, LANES + end] = min(np.floor(cost * scale), PROHIBITIVE_COST)
