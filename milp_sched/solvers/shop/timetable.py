"""A shop as a `Timetable`, on each machine's working clock.

For a free shop, and a first level without the makespan, the two are the same problem. Otherwise it is a
relaxation: links count only as releases, and the makespan as its quick bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.kinds import Kinds, find_kinds
from milp_sched.problems.makespan.structure import machine_kinds
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import Rates, level_rates
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.problems.ticks import NEVER
from milp_sched.run import Run
from milp_sched.solvers.shop.quick import costs_of_ends, earliest_ends, latest_ends_of, least_makespan
from milp_sched.solvers.timed.timetable import MOST_STATES, Timetable

MOST_SWEPT, MOST_WORK = 12_000_000, 150_000_000
"""For a bound alone: the entries of the table, and the steps of one sweep."""
SLACK = 1.3
"""Such a table reaches this far past the best schedule's end."""


class Paths(NamedTuple):
    table: Timetable
    kinds: Kinds
    cell: int
    """How many ticks make one of the table's. Times are rounded down to those."""
    beyond: Floats | None
    """Where the table ends too soon for some schedules: the least cost of each job after that."""

    @property
    def is_whole(self) -> bool:
        return self.cell == 1 and self.beyond is None


def paths_of(run: Run) -> Paths | None:
    """For the schedules that are better than the best. None if there is no table of a fair size."""
    data: ShopArrays = run.instance.arrays
    rates, ends = level_rates(run.instance, len(run.ledger.caps)), run.once(earliest_ends).min(axis=0)
    fixed = rates.makespan * least_makespan(data, ends) if rates.makespan else 0
    return timed_paths(run, data, rates, releases_of(run), latest_ends_of(run), fixed)


def releases_of(run: Run) -> Ints:
    """No job starts before those that it follows can have ended."""
    data, ends = run.instance.arrays, run.once(earliest_ends).min(axis=0)
    release = data.ticks.release.copy()
    np.maximum.at(release, data.after.job, ends[data.after.item])
    return release


def timed_paths(
    run: Run, data: ShopArrays, rates: Rates, release: Ints, latest_end: Ints, fixed: float
) -> Paths | None:
    """Without the links and the makespan. The first job also costs `fixed`."""
    ticks, windows = data.ticks, data.windows
    kinds = find_kinds(
        machine_kinds(ticks).of_machine, windows.opens, windows.closes, rates.setup, rates.running
    )
    processing = ticks.processing[kinds.first]
    releases = np.array([windows.to_working(machine, release) for machine in kinds.first])
    latest = np.array([windows.to_working(machine, latest_end) for machine in kinds.first])
    group, setup = _setups(data, kinds)
    if data.pause:  # a machine that waits only for releases has done all that it may run by then
        work = ((processing + setup.max(axis=1)[:, group]) * (processing > 0)).sum(axis=1)
        latest = np.minimum(latest, (releases.max(axis=1) + work)[:, None])
    span, cell, is_cut = int((latest * (processing > 0)).max()), 1, False
    if processing.size * span > MOST_STATES:
        used = [windows.to_working(machine, _last_end(run)) for machine in kinds.first]
        is_cut, span = True, min(span, int(SLACK * max(used)))
        cell = 1 + max(processing.size * span // MOST_SWEPT, setup.size * span // MOST_WORK)
    if cell > processing[processing > 0].min() or setup.size > MOST_STATES or run.best_steps() > 2**48:
        return None
    times = np.arange(span // cell + 2) * cell
    cost = np.array([_costs(data, rates, machine, times) for machine in kinds.first])
    cost[:, :, 0] += fixed
    table = Timetable(
        machines=kinds.size,
        processing=processing // cell,
        release=releases // cell,
        latest_end=np.minimum(latest, span) // cell,
        group=group,
        setup=setup // cell,
        setup_rate=rates.setup[kinds.first] * cell,
        cost=cost,
        next_stop=np.array(
            [_next_stops(data, machine, times[: len(times) * (not is_cut)]) for machine in kinds.first]
        ),
        rank=np.argsort(np.argsort(np.minimum(data.due, data.deadline), kind="stable")),
    )
    beyond = np.where((processing > 0) & (latest > span), cost[:, span // cell], np.inf).min(axis=0)
    return Paths(table, kinds, cell, beyond if is_cut else None)


def _last_end(run: Run) -> int:
    assert run.best is not None
    return round(run.best.verdict.details["makespan"] / run.instance.tick)


def _setups(data: ShopArrays, kinds: Kinds) -> tuple[Ints, Ints]:
    """Groups whose jobs also share their first setups, and by kind the setups between them."""
    ticks = data.ticks
    member, _, group = find_kinds(ticks.group, ticks.first_setup.T)
    among = ticks.setup[:, ticks.group[member]][:, :, ticks.group[member]][ticks.table[kinds.first]]
    return group, np.concatenate([among, ticks.first_setup[kinds.first][:, None, member]], axis=1)


def _costs(data: ShopArrays, rates: Rates, machine: int, working: Ints) -> Floats:
    """By end and job. No job ends before its release, so none costs less than nothing."""
    end = np.maximum(data.windows.to_real(machine, working, ending=True)[:, None], data.ticks.release)
    return costs_of_ends(data, rates, end) + rates.running[machine]


def _next_stops(data: ShopArrays, machine: int, working: Ints) -> Ints:
    stops = np.append(data.windows.worked[machine, 1:], FOREVER)
    return np.minimum(stops[np.searchsorted(stops, working[: 0 if data.pause else None], "right")], NEVER)
