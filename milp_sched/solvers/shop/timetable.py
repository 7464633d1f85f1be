"""Turns a shop into the `Timetable` on which the path bounds of `solvers/timed` work.

A timetable lists what each job costs at each end time, on each kind of machine. Its times are on the
machine's *working clock*, which counts only the ticks in which that machine works. A job that pauses over a
break then has a fixed length, and the breaks show only in the costs. Where jobs may not pause, the table also
marks the breaks as moments that no job or setup may run through.

For a free shop, and a first level that adds up over the jobs, the timetable is the same problem as the shop.
A forbidden changeover is a setup longer than the table. Beyond that it is a relaxation, because it only drops
rules or lowers costs:

- A precedence counts only as a release and a latest end.
- Resources, tools, the setup crew and breaks for setups are left out.
- The caps of earlier levels count only as latest ends.
- The makespan and the largest lateness count as a constant, their quick bound.
- An order pays for only one of its jobs in each measure (`additive_rates`).
- Each job of an order that may be left out may be left out by itself, for its share of the order's cost.

A table that would be too large is relaxed further, and then serves only for a bound:

- It is cut off some way past the best schedule's end. A job that ends later is in no path, and is charged
  what it would cost at the cut, which is no more than its true cost.
- Several ticks make one cell, and all times are rounded down to cells, so no job ends later than in truth.
- Jobs may run through breaks.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.kinds import Kinds, find_kinds
from milp_sched.problems.makespan.structure import machine_kinds
from milp_sched.problems.numbers import Bools, Floats, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import Rates
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.problems.ticks import NEVER
from milp_sched.run import Run
from milp_sched.solvers.shop.quick import (
    basis_of,
    best_makespan,
    costs_of_ends,
    latest_ends_of,
    least_peak_cost,
    releases_of,
)
from milp_sched.solvers.timed.timetable import MOST_STATES, Timetable

LARGEST_OBJECTIVE = 2**48
"""The most steps that the best schedule may cost, so that sums of costs stay exact in floating point."""
SHARE_GRAIN = 16
"""Shares of a skip cost are rounded down to so many parts of a step, so that they add up exactly."""


@dataclass(frozen=True)
class CoarseTableParams:
    """Sizes the table that serves only for a bound, where the exact one would pass `MOST_STATES`."""

    most_entries: int = 12_000_000
    """The most costs in the table: kinds of machines, times jobs, times cells."""
    most_setup_steps: int = 150_000_000
    """The most setups that one pass of the recursion tries: kinds, times pairs of groups, times cells."""
    reach: float = 1.3
    """Where the table is cut off, as a multiple of the best schedule's end."""


PARAMS = CoarseTableParams()


class ShopTimetable(NamedTuple):
    """A timetable, and how it stands to the shop that it was made from."""

    table: Timetable
    kinds: Kinds
    """Which of the shop's machines are of each of the table's kinds."""
    cell: int
    """How many of the shop's ticks make one of the table's. Times are rounded down to those."""
    cost_beyond: Floats | None
    """By job, the least that it costs if it ends after the table or is left out. None if no job can."""

    @property
    def has_exact_times(self) -> bool:
        """Whether times are exact and every job is in a path, so that paths can be read as schedules."""
        return self.cell == 1 and self.cost_beyond is None


def timetable_of(run: Run) -> ShopTimetable | None:
    """Return the timetable of the run's level, for the schedules that are no worse than the run's best.

    The run must have a schedule. The result is None if even a coarse table would be too large.
    """
    data: ShopArrays = run.instance.arrays
    basis = basis_of(run)
    constant = least_peak_cost(data, basis)
    timetable = make_timetable(
        run, data, basis.rates, release=releases_of(run), latest_end=latest_ends_of(run), constant=constant
    )
    if timetable is None or not basis.skippable.any():
        return timetable

    # An order's skip cost is shared out by processing time, since that is what leaving a job out frees.
    work = data.shortest.astype(float)
    share = work / np.bincount(data.order, work)[data.order]
    skip_cost = (
        np.floor(share * np.bincount(data.order, basis.rates.skip)[data.order] * SHARE_GRAIN) / SHARE_GRAIN
    )
    skip_cost[0] += constant
    beyond = np.where(basis.skippable, skip_cost, np.inf)
    if timetable.cost_beyond is not None:
        beyond = np.minimum(beyond, timetable.cost_beyond)
    return timetable._replace(cost_beyond=beyond)


def make_timetable(
    run: Run, data: ShopArrays, rates: Rates, *, release: Ints, latest_end: Ints, constant: float
) -> ShopTimetable | None:
    """Make the timetable of a shop's machines and jobs, without its links and its makespan.

    Args:
        run: The run, whose best schedule says where a large table is cut off.
        data: The run's own shop, or a relaxation of it.
        rates: What the measures cost, for the machines and jobs of `data`.
        release: By job, its earliest start in real time.
        latest_end: By job, its latest end in real time.
        constant: A cost that every schedule has. It is added to job 0, which every schedule runs once.

    Returns:
        The timetable. None if it would be too large, if its cells would be longer than some job, or if the
        costs are too high for floating point.
    """
    ticks = data.ticks
    windows = data.windows
    alike = machine_kinds(ticks).of_machine
    forbidden = find_kinds(data.forbidden).of_machine[ticks.table]
    kinds = find_kinds(
        alike, forbidden, data.forbidden_first, windows.opens, windows.closes, rates.setup, rates.running
    )
    group, setup, is_forbidden = _setup_groups(data, kinds)

    # The times by kind and job, on the working clocks.
    processing = ticks.processing[kinds.first]
    may_run = processing > 0
    earliest = np.array([windows.to_working(machine, release) for machine in kinds.first])
    latest = np.array([windows.to_working(machine, latest_end) for machine in kinds.first])
    if data.pause:
        # Some best schedule waits only for releases. After the last one, a machine works without a gap, so it
        # has ended once it could have run all its jobs with their longest setups.
        all_work = np.where(may_run, processing + setup.max(axis=1)[:, group], 0).sum(axis=1)
        latest = np.minimum(latest, (earliest.max(axis=1) + all_work)[:, None])

    # The length of the table in ticks, and the ticks in one cell.
    span = int(np.where(may_run, latest, 0).max())
    cell = 1
    is_cut = processing.size * span > MOST_STATES
    if is_cut:
        best_end = max(windows.to_working(machine, best_makespan(run)) for machine in kinds.first)
        span = min(span, int(PARAMS.reach * best_end))
        cell += max(
            processing.size * span // PARAMS.most_entries, setup.size * span // PARAMS.most_setup_steps
        )
    if cell > processing[may_run].min() or setup.size > MOST_STATES or run.best_steps() > LARGEST_OBJECTIVE:
        return None

    times = np.arange(span // cell + 2) * cell
    cost = np.array([_costs(data, rates, machine, times) for machine in kinds.first])
    cost[:, :, 0] += constant
    if data.pause or is_cut:
        next_stop = np.zeros((len(kinds.first), 0), dtype=np.int64)
    else:
        next_stop = np.array([_next_stops(data, machine, times) for machine in kinds.first])
    most_urgent_first = np.argsort(np.minimum(data.due, data.deadline), kind="stable")
    table = Timetable(
        machines=kinds.size,
        processing=processing // cell,
        release=earliest // cell,
        latest_end=np.minimum(latest, span) // cell,
        group=group,
        setup=np.where(is_forbidden, len(times), setup // cell),
        setup_rate=rates.setup[kinds.first] * cell,
        cost=cost,
        next_stop=next_stop,
        rank=np.argsort(most_urgent_first),
    )
    cost_beyond = None
    if is_cut:
        cost_beyond = np.where(may_run & (latest > span), cost[:, span // cell], np.inf).min(axis=0)
    return ShopTimetable(table, kinds, cell, cost_beyond)


def _setup_groups(data: ShopArrays, kinds: Kinds) -> tuple[Ints, Ints, Bools]:
    """Return each job's group, the setups as `Timetable.setup` holds them, and which are forbidden.

    The table has one first setup for each group, so the shop's groups are split where jobs differ in it.
    """
    ticks = data.ticks
    groups = find_kinds(ticks.group, ticks.first_setup.T, data.forbidden_first.T)
    shop_group = ticks.group[groups.first]

    def laid_out(between_groups: Any, as_first: Any) -> Any:
        between = between_groups[:, shop_group][:, :, shop_group][ticks.table[kinds.first]]
        return np.concatenate([between, as_first[kinds.first][:, None, groups.first]], axis=1)

    setup = laid_out(ticks.setup, ticks.first_setup)
    return groups.of_machine, setup, laid_out(data.forbidden, data.forbidden_first)


def _costs(data: ShopArrays, rates: Rates, machine: int, working_times: Ints) -> Floats:
    """Return, by time and job, what the job costs if it ends at that time on the machine's working clock.

    A time before the job's release counts as the release, so that no flow time is negative.
    """
    real_times = data.windows.to_real(machine, working_times, ending=True)
    end = np.maximum(real_times[:, None], data.ticks.release)
    return costs_of_ends(data, rates, end) + rates.running[machine]


def _next_stops(data: ShopArrays, machine: int, working_times: Ints) -> Ints:
    """Return, for each time on the machine's working clock, the first later time at which a break falls."""
    stops = np.append(data.windows.worked[machine, 1:], FOREVER)
    return np.minimum(stops[np.searchsorted(stops, working_times, "right")], NEVER)
