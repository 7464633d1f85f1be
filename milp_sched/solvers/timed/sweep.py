"""Each machine's best path at given job prices, by dynamic programming over (last setup group, time).

A *path* is a timed sequence of jobs on one machine of a `Timetable`, and its *value* is its cost less the
prices of its jobs. The least values make the Lagrangian bound of `tree/lagrangian`. They come from one sweep
backward through time, over two tables:

- `after_setup[g, t]` is the least value of what follows if the machine is set up for group g at time t, and a
  job of that group comes next.
- `after_job[g, t]` is the least value of what follows if a job of group g ends at t. The machine may also
  stop.

    after_setup[g, t] = min over jobs j of g of  cost[j, e] - price[j] + after_job[g, e],
                        where e = max(t, release[j]) + processing[j]
    after_job[g, t]   = min(0, min over groups h of  setup_cost[g, h] + after_setup[h, t + setup[g, h]])

The machine's start counts as one more group, and its `after_job` at time 0 is the result. This is a
state-space relaxation (Christofides, Mingozzi and Toth, 1981): the state forgets which jobs have run, so a
path may repeat them. Jobs may also run through the timetable's stops. Both only add paths or lower costs, so
no true sequence has a lower value, and the bound holds.

For speed the sweep works on vectors of consecutive times, in 32-bit whole numbers. Costs and prices are
scaled by a power of two, and then costs are rounded down and prices up, which again can only lower a value.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.run.vectors import LANES, added, filled, larger, load, smaller, store
from milp_sched.solvers.timed.timetable import Timetable

PROHIBITIVE_COST = 2**29
"""The scaled cost of what is not allowed. No path earns half as much, and three of it fit in 32 bits."""
ROW_PADDING = 3 * LANES
"""A row over time has one vector before time 0 and two after its end. So time t is at index `LANES + t`."""

TimeRows = NDArray[np.int32]
"""Scaled values in one such row, or in a table of them."""


@dataclass(frozen=True)
class ScaleParams:
    """Says how far the prices may change before the costs are scaled anew."""

    headroom: float = 4
    """A new scale lets the prices grow by at least this factor before they could overflow."""
    most_headroom: float = 16
    """Prices that have fallen so far that they could grow by this factor get a finer scale."""


PARAMS = ScaleParams()


class _ScaledKind(NamedTuple):
    """The data of one kind of machine. The jobs that may run on it have *places*, group after group."""

    job: Ints
    """By place, the job."""
    first_place: Ints
    """By group, the place of its first job. The last entry is the number of places."""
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
    shortest: int
    """The least processing time."""


class Sweep:
    """The recursion for one timetable, with its work space.

    Args:
        table: The timetable.
        cost_beyond: By job, the least that it costs if it is in no path, as when it ends after a table that
            was cut short. None if every job must be in a path.
    """

    def __init__(self, table: Timetable, cost_beyond: Floats | None = None) -> None:
        _, ticks, jobs = table.cost.shape
        groups = table.setup.shape[2]
        shortest = int(table.processing[table.processing > 0].min(initial=ticks))
        self.table = table
        self._ticks = ticks
        self._cost_beyond = np.full(jobs, np.inf) if cost_beyond is None else cost_beyond
        self._most_visits = ticks // shortest + 1
        self._after_setup = np.zeros((groups + 1, ticks + ROW_PADDING), dtype=np.int32)
        self._after_job = np.zeros((groups + 1, ticks + ROW_PADDING), dtype=np.int32)
        self._scale = 0.0
        self._kinds: list[_ScaledKind] = []

    def relax(self, prices: Floats, values: Floats, uses: Floats) -> None:
        """Solve the Lagrangian relaxation at given prices.

        A job whose price exceeds its `cost_beyond` is also taken once outside all paths. What that gains is
        shared among the machines of the first kind, so that the bound keeps its usual form.

        Args:
            prices: By job, its price.
            values: Is filled with a lower bound on each kind's least value.
            uses: Is filled with how often the best paths of all machines hold each job.
        """
        uses[:] = prices > self._cost_beyond
        for kind, machines in enumerate(self.table.machines):
            scaled, scaled_prices = self._scaled(kind, prices)
            horizon = _fill_tables(scaled, scaled_prices, self._after_setup, self._after_job)
            _count_uses(scaled, scaled_prices, self._after_setup, self._after_job, horizon, machines, uses)
            values[kind] = self._after_job[-1, LANES] / self._scale
        values[0] += np.minimum(0, self._cost_beyond - prices).sum() / self.table.machines[0]

    def completions(self, kind: int, prices: Floats) -> Floats:
        """Return, by time and group, a lower bound on the value of what follows a job that ends then.

        An extra last group stands for the machine's start.
        """
        scaled, scaled_prices = self._scaled(kind, prices)
        horizon = _fill_tables(scaled, scaled_prices, self._after_setup, self._after_job)
        completions = np.zeros((self._ticks, len(self._after_job)))
        completions[:horizon] = self._after_job[:, LANES : LANES + horizon].T / self._scale
        return completions

    def _scaled(self, kind: int, prices: Floats) -> tuple[_ScaledKind, Ints]:
        """Return a kind's data and its prices by place, on a scale at which no path's value overflows."""
        most_earnings = max(float(np.abs(prices).max()), 1.0) * self._most_visits
        limit = PROHIBITIVE_COST / 2
        if not limit / PARAMS.most_headroom < most_earnings * self._scale < limit:
            self._scale = 2.0 ** np.floor(np.log2(limit / PARAMS.headroom / most_earnings))
            kinds = range(len(self.table.machines))
            self._kinds = [_scale_kind(self.table, each, self._scale) for each in kinds]
        scaled = self._kinds[kind]
        return scaled, np.ceil(prices[scaled.job] * self._scale).astype(np.int64)


def _scale_kind(table: Timetable, kind: int, scale: float) -> _ScaledKind:
    """Return a kind's data, with its costs multiplied by `scale` and rounded down."""

    def scaled(costs: Floats) -> Floats:
        return np.minimum(np.floor(costs * scale), PROHIBITIVE_COST)

    ticks = table.cost.shape[1]
    groups = table.setup.shape[2]
    jobs = np.argsort(table.group, kind="stable")
    jobs = jobs[table.processing[kind, jobs] > 0]
    first_place = np.searchsorted(table.group[jobs], np.arange(groups + 1))
    cost = np.full((len(jobs), ticks + ROW_PADDING), PROHIBITIVE_COST, dtype=np.int32)
    for row, job in zip(cost, jobs.tolist()):
        too_late = max(0, min(ticks, table.latest_end[kind, job] + 1))
        row[LANES : LANES + too_late] = scaled(table.cost[kind, :too_late, job])
    setup = np.minimum(table.setup[kind], ticks)
    setup_cost = scaled(setup * table.setup_rate[kind]).astype(np.int64)
    # A group of one job cannot follow itself, which a setup as long as the table rules out.
    single = np.flatnonzero(np.diff(first_place) == 1)
    setup[single, single] = ticks
    processing = table.processing[kind, jobs]
    return _ScaledKind(
        job=jobs,
        first_place=first_place,
        processing=processing,
        release=table.release[kind, jobs],
        cost=cost,
        setup=setup,
        setup_cost=setup_cost,
        shortest=int(processing.min(initial=ticks)),
    )


@kernel
def _fill_tables(kind: _ScaledKind, prices: Ints, after_setup: TimeRows, after_job: TimeRows) -> int:
    """Fill both tables up to the horizon, from which no job is worth its cost, and return that horizon.

    Times are taken from the last back, in blocks no longer than the shortest job. So `after_setup` in a block
    needs `after_job` only in later blocks. A block is filled in whole vectors, which may reach into earlier
    times; the next block overwrites those.
    """
    groups = len(after_job) - 1
    horizon = _horizon(kind, prices)
    for group in range(groups + 1):
        store(after_setup[group], LANES + horizon, filled(PROHIBITIVE_COST))
        store(after_job[group], LANES + horizon, filled(0))
    for block_end in range(horizon, 0, -kind.shortest):
        block_start = max(0, block_end - kind.shortest)
        for time in range(block_end - LANES, block_start - LANES, -LANES):
            for group in range(groups):
                best = _best_job_values(kind, prices, after_job[group], group, time, block_start, horizon)
                store(after_setup[group], LANES + time, best)
        for time in range(block_end - LANES, block_start - LANES, -LANES):
            for group in range(groups + 1):
                best = filled(0)
                for next_group in range(np.uint64(groups)):
                    rest = _vector_at(after_setup[next_group], time + kind.setup[group, next_group], horizon)
                    best = smaller(best, added(rest, filled(kind.setup_cost[group, next_group])))
                store(after_job[group], LANES + time, best)
    return horizon


@inline
def _horizon(kind: _ScaledKind, prices: Ints) -> int:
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
def _best_job_values(
    kind: _ScaledKind,
    prices: Ints,
    after_job: TimeRows,
    group: int,
    time: int,
    block_start: int,
    horizon: int,
) -> Any:
    """Return the vector of a group's `after_setup` from `time` on, given its row of `after_job`."""
    best = filled(PROHIBITIVE_COST)
    for place in range(kind.first_place[group], kind.first_place[group + 1]):
        end = time + kind.processing[place]
        cost = added(_vector_at(kind.cost[place], end, horizon), _vector_at(after_job, end, horizon))
        value = added(cost, filled(-prices[place]))
        if kind.release[place] > block_start:
            # A value never falls with time. So to wait for the release is to take the larger of the two.
            at_release = _job_value(kind, prices, after_job, place, kind.release[place], horizon)
            value = larger(value, filled(at_release))
        best = smaller(best, value)
    return best


@inner
def _job_value(
    kind: _ScaledKind, prices: Ints, after_job: TimeRows, place: int, time: int, horizon: int
) -> int:
    """Return the value of a job whose setup ends at `time`, with the best that can follow it."""
    end = min(max(time, kind.release[place]) + kind.processing[place], horizon)
    return kind.cost[place, LANES + end] + after_job[LANES + end] - prices[place]


@kernel
def _count_uses(
    kind: _ScaledKind,
    prices: Ints,
    after_setup: TimeRows,
    after_job: TimeRows,
    horizon: int,
    machines: int,
    uses: Floats,
) -> None:
    """Trace the best path through the filled tables, and add `machines` to `uses` for each job on it."""
    groups = len(after_job) - 1
    group = groups  # the machine's start
    time = 0
    while time < horizon and after_job[group, LANES + time] < 0:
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
                value = setup_cost + _job_value(
                    kind, prices, after_job[next_group], place, setup_end, horizon
                )
                if value < best:
                    best = value
                    best_group = next_group
                    best_place = place
                    best_setup_end = setup_end
        if best_place < 0:
            return
        uses[kind.job[best_place]] += machines
        group = best_group
        time = max(best_setup_end, kind.release[best_place]) + kind.processing[best_place]
