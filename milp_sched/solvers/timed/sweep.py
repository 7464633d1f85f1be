"""Each machine's best path at given job prices, by dynamic programming over (last job or its group, time).

A *path* is a timed sequence of jobs on one machine of a `Timetable`, and its *value* is its cost less the
prices of its jobs. The least values make the Lagrangian bound of `tree/lagrangian`. They come from one sweep
backward through the cells of a `grid`, over two tables:

- `after_setup[g, t]` is the least value of what follows if the machine is set up for group g at time t, and a
  job of that group comes next. `after_setup[j, t]` is the same if job j comes next.
- `after_job[g, t]` is the least value of what follows if a job of group g ends at t. The machine may also
  stop. `after_job[j, t]` is the same if job j ends at t.

    after_setup[j, t] = cost[j, e] - price[j] + after_job[j, e],  where e = max(t, release[j]) + processing[j]
    after_setup[g, t] = min over jobs j of g of  after_setup[j, t]
    after_job[g, t]   = min(0, min over groups h of  setup_cost[g, h] + after_setup[h, t + setup[g, h]])

In a plain group, `after_job[j]` is `after_job[g]`, and h may be g. In an *ordered* group h is another group,
and a job k of the same group follows j only at the times at which the two are not better swapped (`swaps`):

    after_job[j, t]   = min(after_job[g, t], min over those k of  setup_cost + after_setup[k, t + setup[g,
    g]])

The machine's start counts as one more group, and its `after_job` at time 0 is the result. This is a
state-space relaxation (Christofides, Mingozzi and Toth, 1981): the state forgets which jobs have run, so a
path may repeat them. Times are rounded down, and work may always run through breaks. All that only adds paths
or lowers costs, so no sequence of some best schedule has a lower value, and the bound holds.

For speed the sweep works on vectors of consecutive times, in 32-bit whole numbers. Costs and prices are
scaled by a power of two, and then costs are rounded down and prices up, which again can only lower a value.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.run.vectors import LANES, added, filled, joined, load, smaller, store
from milp_sched.solvers.timed.cells import (
    FOLLOWER,
    FROM,
    PROHIBITIVE_COST,
    ROW_PADDING,
    UNTIL,
    KindInCells,
    TimeRows,
    in_cells,
    scale_costs,
)
from milp_sched.solvers.timed.grid import Grid
from milp_sched.solvers.timed.timetable import Timetable, costs_of


@dataclass(frozen=True)
class SweepParams:
    """Says which groups are ordered, and how far the prices may change before the costs are scaled anew."""

    most_ordered: int = 100
    """No larger group is ordered, since the time of a sweep grows with the square of its jobs."""
    headroom: float = 4
    """A new scale lets the prices grow by at least this factor before they could overflow."""
    most_headroom: float = 16
    """Prices that have fallen so far that they could grow by this factor get a finer scale."""


PARAMS = SweepParams()


class Completions(NamedTuple):
    """Lower bounds on the value of what follows each job on one kind of machine. `completion` reads them."""

    values: Floats
    """By cell and row. The last cell stands for all later ones."""
    row: Ints
    """By job, its row."""
    cell: int
    root: float
    """The bound on the value of a whole path."""


@inline
def completion(completions: Completions, job: int, end: int) -> float:
    """Return a lower bound on the value of what follows if `job` ends at `end`, in ticks."""
    cell = end if completions.cell == 1 else end // completions.cell
    return completions.values[min(cell, len(completions.values) - 1), completions.row[job]]


def can_order(table: Timetable) -> bool:
    """Return whether ordered groups pay and are right: where setups lie between runs of several jobs.

    Work that may not pause can wait long for a window, which the sweep does not see. It would then ask at the
    wrong times whether a swap is better.
    """
    groups = table.setup.shape[2]
    has_runs = 1 < groups < len(table.group) and bool(table.setup[:, :groups].any())
    return has_runs and table.may_pause


class Sweep:
    """The recursion for one timetable, with its work space.

    Args:
        table: The timetable.
        grid: The grid of times.
        skip_cost: By job, what it costs to leave it out. None if every job must run.
        is_ordered: Whether groups are ordered, which needs `can_order`. Without that, the completions hold
            for all sequences, and not only for those with no pair that is better swapped.
        to_nearest: Whether times are rounded to the nearest cell. The values then are no bounds, and serve
            only to find rough prices quickly.

    Attributes:
        cost_beyond: By job, the least that it costs if it is in no path: if it is left out, or ends after
            the grid.
    """

    def __init__(
        self,
        table: Timetable,
        grid: Grid,
        skip_cost: Floats | None = None,
        is_ordered: bool = False,
        to_nearest: bool = False,
    ) -> None:
        kinds, jobs = table.processing.shape
        self.table = table
        self.grid = grid
        may_end_beyond = (table.processing > 0) & (table.latest_end > grid.span)
        end_beyond = np.maximum(grid.span + 1, table.release + table.processing)
        cost_beyond = costs_of(table, np.arange(kinds)[:, None], np.arange(jobs), end_beyond)
        self.cost_beyond = np.where(may_end_beyond, cost_beyond, np.inf).min(axis=0)
        if skip_cost is not None:
            self.cost_beyond = np.minimum(self.cost_beyond, skip_cost)

        most_ordered = PARAMS.most_ordered if is_ordered else 0
        self._kinds = [
            in_cells(table, kind, cell, grid.span, most_ordered, to_nearest)
            for kind, cell in enumerate(grid.cell.tolist())
        ]
        self._most_visits = max(kind.cost.shape[1] // kind.shortest + 1 for kind in self._kinds)
        rows = 1 + max(table.setup.shape[2], *(kind.row.max(initial=0) for kind in self._kinds))
        shape = (rows, max(kind.cost.shape[1] for kind in self._kinds))
        self._after_setup = np.zeros(shape, dtype=np.int32)
        self._after_job = np.zeros(shape, dtype=np.int32)
        self._scale = 0.0

    def relax(self, prices: Floats, values: Floats, uses: Floats) -> None:
        """Solve the Lagrangian relaxation at given prices.

        A job whose price exceeds its `cost_beyond` is also taken once outside all paths. What that gains is
        shared among the machines of the first kind, so that the bound keeps its usual form.

        Args:
            prices: By job, its price.
            values: Is filled with a lower bound on each kind's least value.
            uses: Is filled with how often the best paths of all machines hold each job.
        """
        start_row = self.table.setup.shape[2]
        uses[:] = prices > self.cost_beyond
        self._rescale(prices)
        for kind, machines in enumerate(self.table.machines):
            data = self._kinds[kind]
            scaled_prices = np.ceil(prices[data.job] * self._scale).astype(np.int64)
            horizon = _fill_tables(data, scaled_prices, self._after_setup, self._after_job)
            _count_uses(data, scaled_prices, self._after_setup, self._after_job, horizon, machines, uses)
            values[kind] = self._after_job[start_row, LANES] / self._scale
        values[0] += np.minimum(0, self.cost_beyond - prices).sum() / self.table.machines[0]

    def completions(self, kind: int, prices: Floats) -> Completions:
        """Return a kind's completions. No price may exceed `cost_beyond`, so nothing pays past the grid."""
        self._rescale(prices)
        data = self._kinds[kind]
        scaled_prices = np.ceil(prices[data.job] * self._scale).astype(np.int64)
        horizon = _fill_tables(data, scaled_prices, self._after_setup, self._after_job)
        values = np.ascontiguousarray(self._after_job[:, LANES : LANES + horizon + 1].T) / self._scale
        row = self.table.group.copy()
        row[data.job] = data.row
        return Completions(
            values, row, int(self.grid.cell[kind]), float(values[0, self.table.setup.shape[2]])
        )

    def _rescale(self, prices: Floats) -> None:
        """Bring the costs to a scale at which no path's value overflows at these prices."""
        most_earnings = max(float(np.abs(prices).max()), 1.0) * self._most_visits
        limit = PROHIBITIVE_COST / 2
        if not limit / PARAMS.most_headroom < most_earnings * self._scale < limit:
            self._scale = 2.0 ** np.floor(np.log2(limit / PARAMS.headroom / most_earnings))
            for kind, cell in enumerate(self.grid.cell.tolist()):
                scale_costs(self.table, kind, self._kinds[kind], cell, self.grid.span, self._scale)


@kernel
def _fill_tables(kind: KindInCells, prices: Ints, after_setup: TimeRows, after_job: TimeRows) -> int:
    """Fill both tables up to the horizon, from which no job is worth its cost, and return that horizon.

    Times are taken from the last back, in blocks no longer than the shortest job. So `after_setup` in a block
    needs `after_job` only in later blocks. A block is filled in whole vectors, which may reach into earlier
    times; the next block overwrites those.
    """
    groups = len(kind.may_repeat)
    horizon = _horizon(kind, prices)
    for row in range(len(after_job)):
        store(after_setup[row], LANES + horizon, filled(PROHIBITIVE_COST))
        store(after_job[row], LANES + horizon, filled(0))
    length = kind.shortest if kind.shortest < LANES else kind.shortest - kind.shortest % LANES
    for block_end in range(horizon, 0, -length):
        block_start = max(0, block_end - length)
        for group in range(groups):
            for time in range(block_end - LANES, block_start - LANES, -LANES):
                best = filled(PROHIBITIVE_COST)
                for place in range(kind.first_place[group], kind.first_place[group + 1]):
                    values = _job_values(kind, prices, after_job, place, time, block_start, horizon)
                    best = smaller(best, values)
                    if kind.row[place] != group:
                        store(after_setup[kind.row[place]], LANES + time, values)
                store(after_setup[group], LANES + time, best)

        for group in range(groups + 1):
            is_start = group == groups
            if not is_start and kind.first_place[group] == kind.first_place[group + 1]:
                continue
            for time in range(block_end - LANES, block_start - LANES, -LANES):
                best = _values_after_group(kind, after_setup, group, time, horizon)
                store(after_job[group], LANES + time, best)
                if is_start or kind.row[kind.first_place[group]] == group:
                    continue
                for place in range(kind.first_place[group], kind.first_place[group + 1]):
                    values = _follower_values(kind, after_setup, group, place, time, horizon)
                    store(after_job[kind.row[place]], LANES + time, smaller(best, values))
    return horizon


@inline
def _horizon(kind: KindInCells, prices: Ints) -> int:
    """Return the first end, at least 1, from which every job costs its price or more. It bisects each row."""
    horizon = 1
    for place in range(len(kind.job)):
        low = 0
        high = kind.cost.shape[1] - ROW_PADDING
        while low < high:
            middle = (low + high) // 2
            if kind.cost[place, LANES + middle] < prices[place]:
                low = middle + 1
            else:
                high = middle
        horizon = max(horizon, low)
    return horizon


@inline
def _vector_at(row: TimeRows, time: int, horizon: int) -> Any:
    """Return a row's entries from `time` on. Past the horizon nothing pays, so the entries there serve."""
    return load(row, LANES + min(time, horizon))


@inline
def _may_change_to(kind: KindInCells, group: int, next_group: int) -> bool:
    """Return whether any job of `next_group` may follow any of `group`."""
    return next_group != group or kind.may_repeat[group]


@inline
def _job_values(
    kind: KindInCells,
    prices: Ints,
    after_job: TimeRows,
    place: int,
    time: int,
    block_start: int,
    horizon: int,
) -> Any:
    """Return the vector of a job's `after_setup` from `time` on."""
    end = time + kind.processing[place]
    rest = _vector_at(after_job[np.uint64(kind.row[place])], end, horizon)
    values = added(added(_vector_at(kind.cost[np.uint64(place)], end, horizon), rest), filled(-prices[place]))
    if kind.release[place] > max(time, block_start):
        at_release = _job_value(kind, prices, after_job, place, kind.release[place], horizon)
        values = joined(filled(at_release), kind.release[place] - time, values)
    return values


@inline
def _values_after_group(kind: KindInCells, after_setup: TimeRows, group: int, time: int, horizon: int) -> Any:
    """Return the vector of a group's `after_job` from `time` on."""
    best = filled(0)
    for index in range(len(kind.may_repeat)):
        next_group = np.uint64(index)
        if _may_change_to(kind, group, index):
            rest = _vector_at(after_setup[next_group], time + kind.setup[group, next_group], horizon)
            best = smaller(best, added(rest, filled(kind.setup_cost[group, next_group])))
    return best


@inline
def _follower_values(
    kind: KindInCells, after_setup: TimeRows, group: int, place: int, time: int, horizon: int
) -> Any:
    """Return the least values, from `time` on, of following a job by another of its ordered group."""
    prohibited = filled(PROHIBITIVE_COST)
    best = prohibited
    setup_end = time + kind.setup[group, group]
    for entry in range(np.uint64(kind.first_follower[place]), np.uint64(kind.first_follower[place + 1])):
        first_lane = kind.followers[entry, FROM] - time
        stop_lane = kind.followers[entry, UNTIL] + 1 - time
        if first_lane < LANES and stop_lane > 0:
            values = _vector_at(after_setup[np.uint64(kind.followers[entry, FOLLOWER])], setup_end, horizon)
            if first_lane > 0 or stop_lane < LANES:
                values = joined(joined(prohibited, first_lane, values), stop_lane, prohibited)
            best = smaller(best, values)
    return added(best, filled(kind.setup_cost[group, group]))


@inner
def _job_value(
    kind: KindInCells, prices: Ints, after_job: TimeRows, place: int, time: int, horizon: int
) -> int:
    """Return the value of a job whose setup ends at `time`, with the best that can follow it."""
    end = min(max(time, kind.release[place]) + kind.processing[place], horizon)
    return kind.cost[place, LANES + end] + after_job[kind.row[place], LANES + end] - prices[place]


@kernel
def _count_uses(
    kind: KindInCells,
    prices: Ints,
    after_setup: TimeRows,
    after_job: TimeRows,
    horizon: int,
    machines: int,
    uses: Floats,
) -> None:
    """Trace the best path through the filled tables, and add `machines` to `uses` for each job on it."""
    groups = len(kind.may_repeat)
    group = groups  # the machine's start
    last_place = -1
    time = 0
    while time < horizon:
        best = 0
        best_group = -1
        best_place = -1
        best_setup_end = time
        for next_group in range(groups):
            setup_end = min(time + kind.setup[group, next_group], horizon)
            setup_cost = kind.setup_cost[group, next_group]
            if after_setup[next_group, LANES + setup_end] + setup_cost >= best:
                continue
            for place in range(kind.first_place[next_group], kind.first_place[next_group + 1]):
                value = setup_cost + _job_value(kind, prices, after_job, place, setup_end, horizon)
                if value >= best:
                    continue
                if _may_change_to(kind, group, next_group) or _may_follow(kind, last_place, place, time):
                    best = value
                    best_group = next_group
                    best_place = place
                    best_setup_end = setup_end
        if best_place < 0:
            return
        uses[kind.job[best_place]] += machines
        group = best_group
        last_place = best_place
        time = max(best_setup_end, kind.release[best_place]) + kind.processing[best_place]


@inline
def _may_follow(kind: KindInCells, place: int, next_place: int, time: int) -> bool:
    """Return whether one job of an ordered group may follow another that ends at `time`."""
    for entry in range(kind.first_follower[place], kind.first_follower[place + 1]):
        is_timely = kind.followers[entry, FROM] <= time <= kind.followers[entry, UNTIL]
        if is_timely and kind.followers[entry, FOLLOWER] == kind.row[next_place]:
            return True
    return False
