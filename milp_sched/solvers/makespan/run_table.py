"""Kernels that find a machine's most profitable path where jobs come in families, or have no setups.

A path is a chain of *runs*: jobs of one family, in order of release. With c cells of time left,

    take[j, c] = price[j] + max(within[j + 1, rest - own setup], onward[f, rest])
    within[j, c] = max(take[j, c], within[j + 1, c])
    onward[f, c] = max(0, max over other families g of within[first job of g, c - setup[f, g]])

where f is the family of j, and rest = min(c, the cells after j's release) - processing[j]. With one family
this is the knapsack recursion. Times are rounded down to cells, and a path that returns to a family may
repeat its jobs, so no true sequence has more profit.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.run.vectors import LANES, added, filled, larger, load, smaller, store
from milp_sched.solvers.makespan.path_search import NOTHING, Mediums, Shorts


class Runs(NamedTuple):
    """One machine's jobs by place, family after family. Times are in cells."""

    job: Ints
    processing: Ints
    family: Ints
    first_place: Ints
    """By family, and then the number of places."""
    setup: Ints
    change: Ints
    """`setup`, but never from a family to itself."""
    lag: int
    """The least processing time, and `reach` that with the least setup between two families."""
    reach: int


class RunTable(NamedTuple):
    """Nothing fits in the `LANES` cells before time 0 that begin each row, or in the last of `within`."""

    within: Mediums
    onward: Mediums
    price: Ints
    """By place, as is `room`: the cells from the job's release to the limit."""
    room: Ints


@kernel
def fill_runs(runs: Runs, table: RunTable, cells: int) -> None:
    """Fill the table up to `cells`, in blocks so short that no change of family stays within one.

    A block is filled to a whole number of vectors, and the next one overwrites what lies beyond it.
    """
    for low in range(0, cells + 1, runs.reach):
        high = low + runs.reach
        for cell in range(max(0, low - runs.lag), high - runs.lag, LANES):
            _fill_onward(runs, table, cell)
        for place in range(len(runs.job) - 1, -1, -1):
            _fill_within(runs, table, place, low, high)


@inline
def _fill_onward(runs: Runs, table: RunTable, cell: int) -> None:
    for family in range(len(runs.setup)):
        best = filled(0)
        for other in range(np.uint64(len(runs.setup))):
            row = table.within[np.uint64(runs.first_place[other])]
            best = larger(best, _earlier(row, cell, runs.change[family, other]))
        store(table.onward[family], LANES + cell, best)


@inline
def _fill_within(runs: Runs, table: RunTable, place: int, low: int, high: int) -> None:
    """Profit grows with the time left, so waiting for a release caps it."""
    family, time, room = runs.family[place], runs.processing[place], table.room[place]
    price, cap = (
        filled(table.price[place]),
        filled(take(runs, table, place, room) if room < high else -NOTHING),
    )
    later = table.within[place + 1 if place + 1 < runs.first_place[family + 1] else len(table.within) - 1]
    for cell in range(low, high, LANES):
        after = larger(
            _earlier(table.onward[family], cell, time),
            _earlier(later, cell, time + runs.setup[family, family]),
        )
        own = smaller(added(after, price), cap)
        store(table.within[place], LANES + cell, larger(own, _earlier(later, cell, 0)))


@inline
def _earlier(row: Mediums, cell: int, shift: int) -> Any:
    return load(row, max(0, LANES + cell - shift))


@inner
def take(runs: Runs, table: RunTable, place: int, cells: int) -> int:
    """The most profit of a job and those after it; far below 0 if it does not fit."""
    rest = min(cells, table.room[place]) - runs.processing[place]
    if rest < 0:
        return NOTHING
    return table.price[place] + max(
        table.onward[runs.family[place], LANES + rest], _stay(runs, table, place, rest)
    )


@inline
def _stay(runs: Runs, table: RunTable, place: int, rest: int) -> int:
    family = runs.family[place]
    rest -= runs.setup[family, family]
    stays = rest >= 0 and place + 1 < runs.first_place[family + 1]
    return table.within[place + 1, LANES + rest] if stays else NOTHING


@kernel
def best_paths(runs: Runs, table: RunTable, start: Ints, profit: Ints, paths: Shorts) -> int:
    """Trace the best path from each of the best first jobs, and return the most profit, or 0.

    `start` has the cells that are left after each job's first setup. A path too long for `paths` is cut.
    """
    top = 0
    for place in range(len(start)):
        profit[place] = take(runs, table, place, start[place])
        top = max(top, profit[place])
    for path in paths:
        first = -1
        for place in range(len(start)):
            if profit[place] > (profit[first] if first >= 0 else 0):
                first = place
        place, cells = first, start[first] if first >= 0 else 0
        for position in range(len(path)):
            path[position] = runs.job[place] if place >= 0 else -1
            if place >= 0:
                place, cells = _next(runs, table, place, cells)
        if first >= 0:
            profit[first] = 0
    return top


@inner
def _next(runs: Runs, table: RunTable, place: int, cells: int) -> tuple[int, int]:
    """The place that follows on the best path, or -1, and the cells that are left for it."""
    family, rest = runs.family[place], min(cells, table.room[place]) - runs.processing[place]
    wanted = take(runs, table, place, cells) - table.price[place]
    for turn in range(len(runs.setup) if wanted > 0 else 0):
        other = (family + turn) % len(runs.setup)
        left = rest - runs.setup[family, other]
        first = runs.first_place[other] if turn else place + 1
        if left >= 0 and first < runs.first_place[other + 1] and table.within[first, LANES + left] == wanted:
            for later in range(first, runs.first_place[other + 1]):
                if take(runs, table, later, left) == wanted:
                    return later, left
    return -1, 0


@kernel
def spread(runs: Runs, table: RunTable, cells: int, entry: Mediums, peak: Ints) -> None:
    """Write `take` by cell and job, as the completion bound of `path_search`."""
    for cell in range(cells + 1):
        peak[cell] = 0
        for place in range(len(runs.job)):
            value = take(runs, table, place, cell)
            entry[cell, runs.job[place], 0] = entry[cell, runs.job[place], 1] = value
            peak[cell] = max(peak[cell], value)
