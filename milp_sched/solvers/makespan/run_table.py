"""Kernels that find a machine's most profitable path where jobs come in families, or have no setups.

Each job has a whole price. A *path* is a sequence that the machine ends within a time limit, and its *profit*
is the sum of its jobs' prices. Jobs of one family that follow each other, a *run*, end soonest in order of
release. So the jobs are numbered by family and release, and a path is a chain of runs in that order.

Dynamic programming goes backwards in time, on a grid of cells. With c cells left, take[j, c] is the most
profit from job j on, within[j, c] that from j or a later job of its family f, and onward[f, c] that after f:

    take[j, c] = price[j] + max(within[j + 1, rest - setup[f, f]], onward[f, rest])
    within[j, c] = max(take[j, c], within[j + 1, c])
    onward[f, c] = max(0, max over other families g of within[first job of g, c - setup[f, g]])

where rest = min(c, the cells after j's release) - processing[j]. With one family this is Bellman's (1957)
recursion for the knapsack. Times are rounded down, and a path that returns to a family may repeat its jobs.
Both only relax the rules, so no true path has more profit than the table says.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.numbers import Int16s, Int32s, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.run.vectors import LANES, added, filled, larger, load, smaller, store
from milp_sched.solvers.makespan.path_search import BEST, NO_PROFIT, SECOND


class Runs(NamedTuple):
    """One machine's jobs and setups. A job's *place* is its rank by family and release. Times are cells."""

    job: Ints
    """By place."""
    processing: Ints
    """By place."""
    family: Ints
    """By place."""
    first_place: Ints
    """By family, and then the number of places."""
    setup: Ints
    """By the family before and the family after."""
    change: Ints
    """`setup`, but `NEVER` from a family to itself."""
    shortest_job: int
    """The least processing time."""
    block: int
    """That and the shortest change of family. Cells that are less far apart do not depend on each other
    through `onward`."""


class RunTable(NamedTuple):
    """The values of the recursion. Each row begins with `LANES` cells before time 0, where nothing fits."""

    within: Int32s
    """By place and cell. Nothing fits in its last row, which stands for the place after a family's last."""
    onward: Int32s
    """By family and cell."""
    price: Ints
    """By place."""
    room: Ints
    """By place, the cells from the job's release to the limit."""


@kernel
def fill_runs(runs: Runs, table: RunTable, cells: int) -> None:
    """Fill the table up to `cells`, in blocks so short that no change of family stays within one.

    A block is filled to a whole number of vectors, and the next one overwrites what lies beyond it.
    """
    for low in range(0, cells + 1, runs.block):
        high = low + runs.block
        for cell in range(max(0, low - runs.shortest_job), high - runs.shortest_job, LANES):
            _fill_onward(runs, table, cell)
        for place in range(len(runs.job) - 1, -1, -1):
            _fill_within(runs, table, place, low, high)


@inline
def _fill_onward(runs: Runs, table: RunTable, cell: int) -> None:
    """Fill one vector of every family's `onward`, from `cell` on."""
    for family in range(len(runs.setup)):
        best = filled(0)
        for other in range(np.uint64(len(runs.setup))):
            row = table.within[np.uint64(runs.first_place[other])]
            best = larger(best, _load_earlier(row, cell, runs.change[family, other]))
        store(table.onward[family], LANES + cell, best)


@inline
def _fill_within(runs: Runs, table: RunTable, place: int, low: int, high: int) -> None:
    """Fill one place's `within` for the cells from `low` to before `high`."""
    family = runs.family[place]
    time = runs.processing[place]
    room = table.room[place]
    price = filled(table.price[place])
    # Time before the job's release is of no use to it, so its profit at `room` cells is a cap.
    cap = filled(take(runs, table, place, room) if room < high else -NO_PROFIT)
    later = table.within[place + 1 if place + 1 < runs.first_place[family + 1] else len(table.within) - 1]
    for cell in range(low, high, LANES):
        after = larger(
            _load_earlier(table.onward[family], cell, time),
            _load_earlier(later, cell, time + runs.setup[family, family]),
        )
        own = smaller(added(after, price), cap)
        store(table.within[place], LANES + cell, larger(own, _load_earlier(later, cell, 0)))


@inline
def _load_earlier(row: Int32s, cell: int, shift: int) -> Any:
    """Return the vector of `row` that begins `shift` cells before `cell`."""
    return load(row, max(0, LANES + cell - shift))


@inner
def take(runs: Runs, table: RunTable, place: int, cells: int) -> int:
    """Return the most profit from the job at `place` on, with so many `cells` left, or `NO_PROFIT`."""
    rest = min(cells, table.room[place]) - runs.processing[place]
    if rest < 0:
        return NO_PROFIT
    return table.price[place] + max(
        table.onward[runs.family[place], LANES + rest], _profit_in_run(runs, table, place, rest)
    )


@inline
def _profit_in_run(runs: Runs, table: RunTable, place: int, rest: int) -> int:
    """Return the most profit after the job at `place` if its run goes on, with `rest` cells left."""
    family = runs.family[place]
    rest -= runs.setup[family, family]
    stays = rest >= 0 and place + 1 < runs.first_place[family + 1]
    return table.within[place + 1, LANES + rest] if stays else NO_PROFIT


@kernel
def best_paths(runs: Runs, table: RunTable, start: Ints, profit: Ints, paths: Int16s) -> int:
    """Fill each row of `paths` with the best path from another first job, and return the most profit, or 0.

    By place, `start` has the cells that are left after the job's first setup, and `profit` is scratch space.
    The best path comes first. A path that is too long for its row is cut.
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
        place = first
        cells = start[first] if first >= 0 else 0
        for position in range(len(path)):
            path[position] = runs.job[place] if place >= 0 else -1
            if place >= 0:
                place, cells = _next_on_path(runs, table, place, cells)
        if first >= 0:
            profit[first] = 0
    return top


@inner
def _next_on_path(runs: Runs, table: RunTable, place: int, cells: int) -> tuple[int, int]:
    """Return the place that follows on the best path, or -1, and the cells that are left for it."""
    family = runs.family[place]
    rest = min(cells, table.room[place]) - runs.processing[place]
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
def write_completion_bounds(runs: Runs, table: RunTable, cells: int, entry: Int32s, peak: Ints) -> None:
    """Write `take` by cell and job, as the completion bound of `path_search`."""
    for cell in range(cells + 1):
        peak[cell] = 0
        for place in range(len(runs.job)):
            value = take(runs, table, place, cell)
            entry[cell, runs.job[place], BEST] = entry[cell, runs.job[place], SECOND] = value
            peak[cell] = max(peak[cell], value)
