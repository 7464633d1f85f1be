"""The Lagrangian bound over paths through (last group, time). With t the time at which work may begin,

    entering[g, t] = min over j in g of cost[j, e] - price[j] + onward[g, e],  e = max(t, release[j]) + p[j]
    onward[g, t] = min(0, min over groups h of the setup's cost + entering[h, t + setup[g, h]])

Jobs may repeat, and may run through a stop, so no true sequence has a lower value. The recursion is in
32-bit whole numbers, with costs rounded down and prices up.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.run.vectors import LANES, added, filled, larger, load, smaller, store
from milp_sched.solvers.timed.timetable import Timetable

Mediums = NDArray[np.int32]
DEAR, HEADROOM = 2**29, 4
"""No path earns `DEAR`. The scale leaves room for prices to grow by the second."""


class _Kind(NamedTuple):
    """One kind's jobs by place, group after group. Rows of times begin `LANES` before 0."""

    job: Ints
    first_place: Ints
    processing: Ints
    release: Ints
    cost: Mediums
    setup: Ints
    setup_cost: Ints
    lag: int
    """The least processing time."""


class Sweep:
    """`beyond` is by job the least that it costs if it is in no path, as when it ends after the table."""

    def __init__(self, table: Timetable, beyond: Floats | None = None) -> None:
        (_, self.ticks, jobs), self.table, groups = table.cost.shape, table, table.setup.shape[2]
        self.beyond = np.full(jobs, np.inf) if beyond is None else beyond
        self.entering, self.onward = np.zeros((2, groups + 1, self.ticks + 3 * LANES), dtype=np.int32)
        self.scale, self.kinds = 0.0, list[_Kind]()
        self._visits = self.ticks // int(table.processing[table.processing > 0].min(initial=self.ticks)) + 1

    def relax(self, prices: Floats, values: Floats, uses: Floats) -> None:
        """Fill in each kind's least value, and how often the best paths hold each job."""
        uses[:] = prices > self.beyond
        for kind, machines in enumerate(self.table.machines):
            values[kind] = self._fill(kind, prices, machines, uses)[0]
        values[0] += np.minimum(0, self.beyond - prices).sum() / self.table.machines[0]

    def completions(self, kind: int, prices: Floats) -> Floats:
        """By time and group, or last the start: no more than the value of what follows."""
        top = self._fill(kind, prices, 0, np.zeros_like(prices))[1]
        onward = np.zeros((self.ticks, len(self.onward)))
        onward[:top] = self.onward[:, LANES : LANES + top].T / self.scale
        return onward

    def _fill(self, kind: int, prices: Floats, machines: int, uses: Floats) -> tuple[float, int]:
        most = max(float(np.abs(prices).max()), 1.0) * self._visits
        if not DEAR / (8 * HEADROOM) < most * self.scale < DEAR / 2:
            self.scale = 2.0 ** np.floor(np.log2(DEAR / 2 / HEADROOM / most))
            self.kinds = [_kind(self.table, each, self.scale) for each in range(len(self.table.machines))]
        own = self.kinds[kind]
        whole = np.ceil(prices[own.job] * self.scale).astype(np.int64)
        top = _fill_rows(own, whole, self.entering, self.onward)
        _count_uses(own, whole, self.entering, self.onward, top, machines, uses)
        return self.onward[-1, LANES] / self.scale, top


def _kind(table: Timetable, kind: int, scale: float) -> _Kind:
    (ticks, _), groups = table.cost.shape[1:], table.setup.shape[2]
    job = np.argsort(table.group, kind="stable")
    job = job[table.processing[kind, job] > 0]
    first_place = np.searchsorted(table.group[job], np.arange(groups + 1))
    cost = np.full((len(job), ticks + 3 * LANES), DEAR, dtype=np.int32)
    for row, own in zip(cost, job.tolist()):
        last = max(0, min(ticks, table.latest_end[kind, own] + 1))
        row[LANES : LANES + last] = np.minimum(np.floor(table.cost[kind, :last, own] * scale), DEAR)
    setup, alone = np.minimum(table.setup[kind], ticks), np.flatnonzero(np.diff(first_place) == 1)
    setup_cost = np.minimum(np.floor(setup * table.setup_rate[kind] * scale), DEAR).astype(np.int64)
    setup[alone, alone] = ticks
    processing = table.processing[kind, job]
    lag = int(processing.min(initial=ticks))
    return _Kind(job, first_place, processing, table.release[kind, job], cost, setup, setup_cost, lag)


@kernel
def _fill_rows(own: _Kind, prices: Ints, entering: Mediums, onward: Mediums) -> int:
    """From the last time back, in blocks no longer than a job. Returns the time from which no job pays.

    A block is filled to a whole number of vectors, and the next one overwrites what lies before it.
    """
    top = 1
    for place in range(len(own.job)):
        low, high = 0, own.cost.shape[1] - 3 * LANES
        while low < high:
            middle = (low + high) // 2
            low, high = (
                (middle + 1, high) if own.cost[place, LANES + middle] < prices[place] else (low, middle)
            )
        top = max(top, low)
    for group in range(len(onward)):
        store(entering[group], LANES + top, filled(DEAR))
        store(onward[group], LANES + top, filled(0))
    for high in range(top, 0, -own.lag):
        low = max(0, high - own.lag)
        for time in range(high - LANES, low - LANES, -LANES):
            for group in range(len(onward) - 1):
                store(
                    entering[group], LANES + time, _enter(own, prices, onward[group], group, time, low, top)
                )
        for time in range(high - LANES, low - LANES, -LANES):
            for group in range(len(onward)):
                best = filled(0)
                for after in range(np.uint64(len(onward) - 1)):
                    row = _later(entering[after], time + own.setup[group, after], top)
                    best = smaller(best, added(row, filled(own.setup_cost[group, after])))
                store(onward[group], LANES + time, best)
    return top


@inline
def _later(row: Mediums, time: int, top: int) -> Any:
    return load(row, LANES + min(time, top))


@inline
def _enter(own: _Kind, prices: Ints, onward: Mediums, group: int, time: int, low: int, top: int) -> Any:
    """The value never falls with time, so waiting for a release is a floor on it."""
    best = filled(DEAR)
    for place in range(own.first_place[group], own.first_place[group + 1]):
        end = time + own.processing[place]
        value = added(
            added(_later(own.cost[place], end, top), _later(onward, end, top)), filled(-prices[place])
        )
        if own.release[place] > low:
            value = larger(value, filled(_value(own, prices, onward, place, own.release[place], top)))
        best = smaller(best, value)
    return best


@inner
def _value(own: _Kind, prices: Ints, onward: Mediums, place: int, time: int, top: int) -> int:
    end = LANES + min(max(time, own.release[place]) + own.processing[place], top)
    return own.cost[place, end] + onward[end] - prices[place]


@kernel
def _count_uses(
    own: _Kind, prices: Ints, entering: Mediums, onward: Mediums, top: int, machines: int, uses: Floats
) -> None:
    group, time = len(onward) - 1, 0
    while time < top and onward[group, LANES + time] < 0:
        best, chosen, begins = 0, (-1, -1), time
        for after in range(len(onward) - 1):
            ready = min(time + own.setup[group, after], top)
            if entering[after, LANES + ready] + own.setup_cost[group, after] < best:
                for place in range(own.first_place[after], own.first_place[after + 1]):
                    value = (
                        _value(own, prices, onward[after], place, ready, top) + own.setup_cost[group, after]
                    )
                    if value < best:
                        best, chosen, begins = value, (after, place), ready
        group, place = chosen
        if place < 0:
            return
        uses[own.job[place]] += machines
        time = max(begins, own.release[place]) + own.processing[place]
