"""Turns a shop into the `Timetable` on which the path bounds of `solvers/timed` work.

Its times are on each machine's *working clock*, which counts only the ticks in which that machine works.

For a free shop, and a first level that adds up over the jobs, the timetable is the same problem as the shop.
A forbidden changeover is a setup that ends after every latest end. Beyond that it is a relaxation, because it
only drops rules or lowers costs:

- A precedence counts only as a release and a latest end.
- Resources, tools, the setup crew and breaks for setups are left out.
- The caps of earlier levels count only as latest ends.
- The makespan and the largest lateness count as a constant, their quick bound.
- An order pays for only one of its jobs in each measure (`additive_rates`).
- Each job of an order that may be left out may be left out by itself, for its share of the order's cost.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.kinds import Kinds, find_kinds
from milp_sched.problems.makespan.structure import machine_kinds
from milp_sched.problems.numbers import Bools, Floats, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import Rates
from milp_sched.run import Run
from milp_sched.solvers.shop.quick import (
    basis_of,
    best_makespan,
    latest_ends_of,
    least_peak_cost,
    releases_of,
)
from milp_sched.solvers.timed.grid import Grid, grid_for
from milp_sched.solvers.timed.timetable import Timetable

LARGEST_OBJECTIVE = 2**48
"""The most steps that the best schedule may cost, so that sums of costs stay exact in floating point."""
SHARE_GRAIN = 16
"""Shares of a skip cost are rounded down to so many parts of a step, so that they add up exactly."""
MOST_SETUPS = 4_000_000
"""The most setups in a timetable: kinds of machines, times pairs of groups."""


class ShopTimetable(NamedTuple):
    """A timetable, and how it stands to the shop that it was made from."""

    table: Timetable
    kinds: Kinds
    """Which of the shop's machines are of each of the table's kinds."""
    grid: Grid
    skip_cost: Floats | None = None
    """By job, the least that it costs to leave it out. None if every job must run."""


def timetable_of(run: Run) -> ShopTimetable | None:
    """Return the timetable of the run's level, for the schedules that are no worse than the run's best.

    The run must have a schedule. The result is None if it would be too large.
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
    return timetable._replace(skip_cost=np.where(basis.skippable, skip_cost, np.inf))


def make_timetable(
    run: Run, data: ShopArrays, rates: Rates, *, release: Ints, latest_end: Ints, constant: float
) -> ShopTimetable | None:
    """Make the timetable of a shop's machines and jobs, without its links and its makespan.

    Args:
        run: The run, whose best schedule says where a large grid is cut.
        data: The run's own shop, or a relaxation of it.
        rates: What the measures cost, for the machines and jobs of `data`.
        release: By job, its earliest start in real time.
        latest_end: By job, its latest end in real time.
        constant: A cost that every schedule has. It is added to job 0, which every schedule runs once.

    Returns:
        The timetable. None if it or its grid would be too large, or if the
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

    span = int(np.where(may_run, latest, 0).max())
    if setup.size > MOST_SETUPS or run.best_steps() - rates.offset.min() > LARGEST_OBJECTIVE:
        return None

    fixed_cost = rates.running[kinds.first] + rates.offset
    fixed_cost[:, 0] += constant
    worked = windows.worked[kinds.first]
    needed_windows = int(np.count_nonzero(worked <= span, axis=1).max())
    most_urgent_first = np.argsort(np.minimum(data.due, data.deadline), kind="stable")
    table = Timetable(
        machines=kinds.size,
        processing=processing,
        release=earliest,
        latest_end=np.minimum(latest, span),
        group=group,
        setup=np.where(is_forbidden, span + 1, setup),
        setup_rate=rates.setup[kinds.first],
        fixed_cost=fixed_cost,
        flow_rate=rates.flow,
        due=data.due,
        late_rate=rates.late,
        late_cost=rates.late_job,
        opens=windows.opens[kinds.first, :needed_windows],
        worked=worked[:, :needed_windows],
        may_pause=data.pause or needed_windows == 1,
        rank=np.argsort(most_urgent_first),
    )
    table = Timetable._make(np.ascontiguousarray(part) if np.ndim(part) else part for part in table)
    best_end = max(int(windows.to_working(machine, best_makespan(run))) for machine in kinds.first)
    grid = grid_for(table, best_end)
    return None if grid is None else ShopTimetable(table, kinds, grid)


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
