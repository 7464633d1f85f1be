"""The shop's Lagrangian bound over each machine's paths through time, and the proofs that start from it.

The rule that each job runs exactly once is relaxed with a price on each job (Fisher, 1981). The machines are
then independent. Each takes the path, a timed sequence of jobs, whose cost less its jobs' prices is least:

    L(prices) = sum of the prices + sum over machines of min over paths of (cost - prices of the path's jobs)

Any schedule is one path for each machine, in which the prices cancel, so L is a lower bound at any prices.
`timetable` says which of the shop's rules the paths obey, and `timed/sweep` finds the least paths.

The steps are these, and `lagrangian_bound` takes the first three.

1. Where jobs compete for resources, find the same bound with the resources' units as machines (`resources`).
   On routes, `lagrangian_bound` also finds the bound of `routes`, whose prices are on the machines' time.
2. Price each job at what the best schedule would save without it. Move those prices into the right region by
   subgradient steps with momentum, at first on coarser clocks.
3. Raise the bound by the volume algorithm (Barahona and Anbil, 2000).
4. On one machine, run ever wider beam searches (`timed/beam`). They find schedules, and the least bound
   among the partial sequences that they drop holds for all others.
5. Build the network of the states (last job, end) that a better schedule could pass through, and close the
   gap by branch and price on it (`tree/branch_and_price`).

Step 3 works on a grid to which all times are rounded down, so that no path costs more than in truth. Steps 4
and 5 use the true times, and need every job to run. Where the timetable is a relaxation of the shop, they
still give true bounds, but may end with a gap.

Where jobs come in families with setups between them, the sweep is *ordered*: it skips paths in which two
neighbours of one family would be better swapped. Some best schedule has no such pair, and the bound is much
stronger. All of this serves one *level*, one of the objectives that a shop minimises in turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.problems.shop.plans import LEFT_OUT, Plan
from milp_sched.run import Run, clock, constructed
from milp_sched.solvers.shop.resources import resource_timetable
from milp_sched.solvers.shop.rounding import plan_in_order, rounded_order
from milp_sched.solvers.shop.routes import route_bound
from milp_sched.solvers.shop.timetable import ShopTimetable, timetable_of
from milp_sched.solvers.timed import beam, jobsets
from milp_sched.solvers.timed.building import build_network
from milp_sched.solvers.timed.pricing import NetworkPricer
from milp_sched.solvers.timed.sweep import Sweep, can_order
from milp_sched.solvers.timed.timetable import costs_of
from milp_sched.solvers.tree import lagrangian
from milp_sched.solvers.tree.branch_and_price import Improver, branch_and_price
from milp_sched.solvers.tree.momentum import Momentum
from milp_sched.solvers.tree.volume import Volume


class CoarseClock(NamedTuple):
    """A clock with longer ticks, on which a subgradient step is quicker."""

    ticks_in_shortest_job: int
    until_progress: float
    """The clock is used until this share of the steps with momentum is done."""


@dataclass(frozen=True)
class RoughPriceParams:
    """Sets the effort of the subgradient steps with momentum, which come first."""

    base_steps: int = 300
    """How many steps are made, besides those for each job."""
    steps_per_job: int = 6
    """How many more steps are made for each job."""
    time_share: float = 0.7
    """The most of the remaining time that the steps take, unless the run counts iterations."""
    coarse_clocks: tuple[CoarseClock, ...] = (
        CoarseClock(ticks_in_shortest_job=8, until_progress=0.6),
        CoarseClock(ticks_in_shortest_job=16, until_progress=0.85),
    )
    """The clocks that are used in turn before the timetable's own."""


@dataclass(frozen=True)
class AscentParams:
    """Says when the volume algorithm ends. A gain is the share of the gap that a period of steps closes."""

    least_gain_before_network: float = 0.08
    """Below this gain the network is built. If it is too large, the ascent goes on."""
    least_gain: float = 0.002
    """Below this gain the ascent ends for good."""
    settled_step_factor: float = 0.02
    """A low gain counts only once the step factor is below this, since long steps often fail for a while."""
    resource_time_share: float = 0.15
    """The most of the remaining time that the bound of the resources takes."""
    route_time_share: float = 0.5
    """The same for the bound of `routes`, where `lagrangian_bound` finds that too."""


@dataclass(frozen=True)
class BeamParams:
    """Sets the widths of the beam searches on one machine, and their shares of the time."""

    first_width: int = 2_000
    """How many partial sequences the first search keeps at each length."""
    most_width: int = 300_000
    """No search is wider than this."""
    most_growth: float = 5
    """Each search is this many times as wide as the last, where the time allows."""
    least_growth: float = 1.3
    """The searches end when the time does not allow one that is this many times as wide."""
    ascent_time_share: float = 0.08
    """The share of the remaining time that goes to better prices before each search."""
    search_time_share: float = 0.75
    """The share of the remaining time that the next search is sized to take."""
    first_try_share: float = 0.3
    """Where jobs come in families, the share of the time for all the searches."""


ROUGH_PRICES = RoughPriceParams()
ASCENT = AscentParams()
BEAM = BeamParams()


def lagrangian_bound(run: Run) -> None:
    """Prove the Lagrangian bound for the run's level, with no branching.

    Args:
        run: A run on a shop instance. Its ledger receives the bound, or a note if there can be none: when no
            first schedule is found, or the timetable would be too large.
    """
    if run.best is None and (plan := run.once(constructed)) is not None:
        run.offer(plan)
    if run.best is None or (timetable := timetable_of(run)) is None:
        run.note(
            "There is no schedule to start from, or the instance is too large, so this is the quick bound."
        )
        return
    resource_bound(run.phase(ASCENT.resource_time_share * run.remaining))
    has_precedences = len(run.instance.arrays.after.item) > 0
    if has_precedences:
        route_bound(run.phase(ASCENT.route_time_share * run.remaining))
    sweep, volume = _start_ascent(run, timetable, is_ordered=can_order(timetable.table))
    _ascend(run, sweep, volume, ASCENT.least_gain)


def resource_bound(run: Run) -> None:
    """Prove the Lagrangian bound of `resources`, if there is a schedule and jobs compete for resources."""
    if run.best is None or (timetable := resource_timetable(run)) is None:
        return
    table = timetable.table
    kinds, jobs = np.indices(table.processing.shape)
    earliest_costs = costs_of(table, kinds, jobs, table.release + table.processing)
    least_costs = np.where(table.processing > 0, earliest_costs, np.inf).min(axis=0)
    _ascend(run, Sweep(table, timetable.grid), Volume(prices=least_costs), ASCENT.least_gain)


def prove_by_paths(
    run: Run, timed: Callable[[Plan], Plan | None], improver: Callable[[int], Improver] | None
) -> None:
    """Raise the bound by all the steps above, until the gap is closed, the time is up or no step is left.

    Args:
        run: A run on a shop instance, which must have a schedule. Its ledger receives bounds and schedules.
        timed: Gives times to a plan that has only machines and an order. It returns None for a missed
            deadline.
        improver: Makes a short search for the thread with a given number, or is None for no search. The
            search is handed such plans too.
    """
    resource_bound(run.phase(ASCENT.resource_time_share * run.remaining))
    if run.done or (timetable := timetable_of(run)) is None:
        return
    table = timetable.table
    runs_every_job = timetable.skip_cost is None

    def offer(order: Plan) -> None:
        if (plan := timed(order)) is not None:
            run.offer(plan)

    # The beams need a sweep without ordered groups. Where those are stronger, the beams get only a first try.
    is_ordered = can_order(table)
    by_beams = runs_every_job and table.machines.sum() == 1 and len(table.group) <= jobsets.MOST_JOBS
    if by_beams and is_ordered:
        first_try = run.phase(BEAM.first_try_share * run.remaining)
        _search_by_beams(first_try, *_start_ascent(first_try, timetable, is_ordered=False), offer)
    if run.done:
        return
    sweep, volume = _start_ascent(run, timetable, is_ordered)
    if by_beams and not is_ordered:
        _search_by_beams(run, sweep, volume, offer)

    # Better prices give a smaller network. So if the first try is too large, the ascent goes on for another.
    network = None
    for least_gain in (ASCENT.least_gain_before_network, ASCENT.least_gain):
        _ascend(run, sweep, volume, least_gain)
        if runs_every_job and not run.done:
            network = build_network(sweep, volume.prices, cutoff=float(run.best_steps()))
        if run.done or network is not None:
            break
    if network is None or run.done or run.best is None:
        return

    kind_of_machine = timetable.kinds.of_machine.tolist()
    best_paths = zip(kind_of_machine, run.best.plan.sequences(len(kind_of_machine)))
    make_pricer = partial(NetworkPricer, table, network, partial(rounded_order, timetable))
    branch_and_price(run, make_pricer, volume.prices, best_paths, improver, offer)


def _search_by_beams(run: Run, sweep: Sweep, volume: Volume, offer: Callable[[Plan], None]) -> None:
    """Run ever wider beam searches, with better prices between, while the next is likely to end in time."""
    is_timed = run.iterations is None
    width = BEAM.first_width
    while width <= BEAM.most_width:
        ascent_phase = run.phase(BEAM.ascent_time_share * run.remaining) if is_timed else run
        _ascend(ascent_phase, sweep, volume, ASCENT.least_gain)
        if run.done:
            return

        cutoff = float(run.best_steps())
        remaining_before = run.remaining
        order, bound = beam.beam_search(sweep, volume.prices, cutoff, width, is_over=lambda: run.done)
        if order is not None:
            offer(plan_in_order(machine_of=np.zeros(len(order), dtype=np.int64), order=np.array(order)))
        lagrangian.prove_below_best(run, min(bound, cutoff))

        # A search takes time in proportion to its width.
        growth = BEAM.most_growth
        if is_timed:
            seconds = max(remaining_before - run.remaining, 1e-6)
            growth = min(growth, BEAM.search_time_share * run.remaining / seconds)
        if growth < BEAM.least_growth:
            return
        width = int(width * growth)


def _ascend(run: Run, sweep: Sweep, volume: Volume, least_gain: float) -> None:
    """Run the volume algorithm until a period of steps closes less than `least_gain` of the gap."""

    def has_stalled() -> bool:
        has_settled = volume.step_factor < ASCENT.settled_step_factor
        return has_settled and volume.has_stalled(least_gain * (run.best_steps() - volume.best))

    lagrangian.ascend(run, sweep.table.machines, volume, sweep.relax, until=has_stalled)


def _start_ascent(run: Run, timetable: ShopTimetable, is_ordered: bool) -> tuple[Sweep, Volume]:
    """Return the sweep, and the volume algorithm at rough prices from subgradient steps with momentum."""
    table, _, grid, skip_cost = timetable
    sweep = Sweep(table, grid, skip_cost, is_ordered)
    jobs = len(table.group)
    momentum = Momentum(_first_prices(run, timetable))
    steps = ROUGH_PRICES.base_steps + ROUGH_PRICES.steps_per_job * jobs
    seconds = ROUGH_PRICES.time_share * run.remaining if run.iterations is None else math.inf
    began = clock.now()

    def has_reached(progress: float) -> bool:
        """Update the progress, by steps or by time, and say whether it is at least `progress`."""
        momentum.progress = max(momentum.steps / steps, (clock.now() - began) / max(seconds, 1e-9))
        return momentum.progress >= progress

    # A coarse clock rounds times to the nearest, so its values are no bounds and only its subgradients count.
    shortest = table.processing[table.processing > 0].min()
    values = np.zeros(len(table.machines))
    uses = np.zeros(jobs)
    for coarse_clock in ROUGH_PRICES.coarse_clocks:
        cell = int(shortest // coarse_clock.ticks_in_shortest_job)
        if cell > grid.cell.max():
            coarse_grid = grid._replace(cell=np.full_like(grid.cell, cell))
            coarse_sweep = Sweep(table, coarse_grid, skip_cost, is_ordered, to_nearest=True)
            while not (run.done or has_reached(coarse_clock.until_progress)):
                coarse_sweep.relax(momentum.trial, values, uses)
                momentum.step(bound=-math.inf, slope=1 - uses, target=math.inf)

    lagrangian.ascend(run, table.machines, momentum, sweep.relax, until=partial(has_reached, progress=1))
    return sweep, Volume(momentum.trial)


def _first_prices(run: Run, timetable: ShopTimetable) -> Floats:
    """Return, by job, an estimate of what the best schedule would save without it.

    That is the job's own cost and that of its setup, and what the later jobs on its machine would save by
    ending sooner, by its processing time and a mean setup.
    """
    assert run.best is not None
    plan = run.best.plan
    table = timetable.table
    windows = run.instance.arrays.windows
    prices = np.zeros(len(table.group))
    for machine, sequence in enumerate(plan.sequences(len(timetable.kinds.of_machine))):
        jobs = np.array(sequence, dtype=np.int64)
        kind = timetable.kinds.of_machine[machine]
        processing = table.processing[kind, jobs]
        end = windows.to_working(machine, plan.start[jobs]) + processing
        cost = costs_of(table, kind, jobs, end)
        group_before = np.append(-1, table.group[jobs])[:-1]  # the last row is the machine's start
        setups = table.setup[kind, group_before, table.group[jobs]]
        time_freed = processing + int(setups.sum()) // max(1, len(jobs))
        # `saved[i, k]` is what the k-th job saves without the i-th. It counts only where k comes after i.
        earliest_end = table.release[kind, jobs] + processing
        saved = cost - costs_of(table, kind, jobs, np.maximum(earliest_end, end - time_freed[:, None]))
        prices[jobs] = cost + np.triu(saved, 1).sum(axis=1) + table.setup_rate[kind] * setups
    if timetable.skip_cost is not None:
        # A job that is left out saves its skip cost. The room that one which runs takes is worth about half
        # of that.
        skip_cost = np.where(np.isfinite(timetable.skip_cost), timetable.skip_cost, 0)
        prices += np.where(plan.machine == LEFT_OUT, skip_cost, skip_cost / 2)
    return prices
