"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on one list of all jobs, for any shop.

A solution is a list in which each job comes after its leaders, a machine for each job, and the orders that
are left out. The serial scheme turns it into times (`serial.py`). An iteration

1. changes the list at random (`list_moves.py`);
2. draws the largest increase in cost that it will accept, by the Metropolis rule;
3. times the changed list, and keeps it if its guided cost (`energy.py`) is low enough (`listing.py`);
4. records the schedule if it breaks no rule and its true cost is the lowest so far.

The temperature falls geometrically over the budget. At each of its steps, the list is sorted by the jobs'
starts and timed afresh. A schedule may break deadlines, greatest lags and the rule of tools on the way, at a
penalty that grows until they are kept.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import allowed_increase, drive, temperature_at
from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.shop.energy import COOLING_PERIOD, PENALTY, Energy, publisher
from milp_sched.heuristics.shop.groupings import Groupings, make_groupings
from milp_sched.heuristics.shop.list_moves import keeps_leaders_first, propose
from milp_sched.heuristics.shop.listing import (
    REFUSED,
    Listing,
    adopt,
    is_left_out,
    make_listing,
    try_change,
    undo,
)
from milp_sched.heuristics.shop.plant import Plant, sort_by_start
from milp_sched.heuristics.shop.serial import SETUP_START, START, Links, make_links
from milp_sched.problems.numbers import Floats
from milp_sched.problems.shop.arrays import leaders_first
from milp_sched.problems.shop.plans import LEFT_OUT, Plan
from milp_sched.problems.shop.rates import latest_ends, may_skip
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.shop.quick import limits_of


def anneal_linked(
    run: Run, plant: Plant, energy: Energy, rng: Rng, start: Plan, hot: float, cold: float
) -> None:
    """Anneal on this thread over the run's budget, and offer the best schedules to the run.

    Args:
        run: Gives the budget.
        plant: The shop.
        energy: The cost to minimise. Its deadline penalty may be raised.
        rng: The thread's random numbers.
        start: The first schedule. Only its machines and the order of its starts count.
        hot: The first temperature, in steps of cost.
        cold: The last temperature.
    """
    data = run.instance.arrays
    limits = limits_of(run)
    is_out = start.machine == LEFT_OUT
    skippable = may_skip(run.instance, limits) | is_out
    groupings = make_groupings(data, energy.rates, skippable, latest_ends(run.instance, limits))
    links = make_links(data)

    # A job that is left out gets its fastest machine, and a place at the end of the list.
    fastest = np.where(plant.processing > 0, plant.processing, np.inf).argmin(axis=0)
    starts = np.where(is_out, FOREVER, start.start)
    order = leaders_first(data.after, np.argsort(starts, kind="stable").tolist())
    left_out = np.bincount(groupings.bundles.of_job, is_out) > 0
    listing = make_listing(plant, links, order, np.where(is_out, fastest, start.machine), left_out)

    best = Plan(*np.zeros((3, len(order)), dtype=np.int64))
    best_value = np.array([np.inf])
    advance = partial(_anneal, plant, links, groupings, energy, listing, best, best_value, rng, hot, cold)
    drive(run, advance, publisher(run, best_value, lambda: Plan(*(array.copy() for array in best))))


@kernel
def _anneal(
    plant: Plant,
    links: Links,
    groupings: Groupings,
    energy: Energy,
    listing: Listing,
    best: Plan,
    best_value: Floats,
    rng: Rng,
    hot: float,
    cold: float,
    first_iteration: int,
    last_iteration: int,
    origin: float,
    rate: float,
) -> None:
    """Try one change in each iteration of a slice. The last four arguments are those of `drive`."""
    temperature = temperature_at(hot, cold, origin, rate, first_iteration, COOLING_PERIOD)
    for iteration in range(first_iteration, last_iteration):
        if iteration % COOLING_PERIOD:
            first, stop = propose(plant, groupings, listing, rng)
            if first >= stop or not keeps_leaders_first(links, listing, first, stop):
                undo(groupings, listing, first, stop)
                continue
            allowed = allowed_increase(rng, temperature)
        else:
            temperature = temperature_at(hot, cold, origin, rate, iteration, COOLING_PERIOD)
            breaks_rule = iteration > 0 and listing.value[0] == np.inf
            if (
                breaks_rule
                and iteration % PENALTY.period == 0
                and energy.deadline_penalty[0] < PENALTY.highest
            ):
                energy.deadline_penalty[0] *= PENALTY.growth
            sort_by_start(listing.new.order, listing.new.position, listing.old.times.job[:, START])
            first = 0
            stop = len(best.start)
            allowed = np.inf
        changed_from = try_change(plant, links, groupings, energy, listing, first, stop, allowed)
        if changed_from != REFUSED:
            adopt(plant, links, groupings, energy, listing, changed_from)
            if listing.value[0] < best_value[0]:
                best_value[0] = listing.value[0]
                _write_plan(groupings, listing, best)


@inline
def _write_plan(groupings: Groupings, listing: Listing, plan: Plan) -> None:
    for job in range(len(plan.start)):
        plan.machine[job] = LEFT_OUT if is_left_out(groupings, listing.old, job) else listing.old.machine[job]
        plan.setup_start[job] = listing.old.times.job[job, SETUP_START]
        plan.start[job] = listing.old.times.job[job, START]
