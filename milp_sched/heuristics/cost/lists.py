"""Annealing for identical machines on one list, of which each job goes to the machine that is free first.

Some list gives a best schedule, and every move evens out the machines after it (Rodrigues, Pessoa, Uchoa and
Poggi, 2008).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.operators import insert, swap
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.cost.windows import start_cost


class Listing(NamedTuple):
    order: Ints
    free: Ints
    """Before each place, when the machines are free, in rising order."""
    cost: Floats
    """Of the jobs before each place."""
    trial: Ints
    best: Ints
    least: Floats
    hope: float
    """About the most that later jobs gain for each tick by which a machine is free sooner."""
    rng: Rng


def make_listing(data: CostArrays, order: Ints, rng: Rng) -> Listing:
    shape = len(order) + 1, len(data.processing)
    free, trial = np.zeros(shape, dtype=np.int64), np.zeros(shape[1], dtype=np.int64)
    hope = 2 * float(np.mean(data.waiting + data.late))
    listing = Listing(order, free, np.zeros(shape[0]), trial, order.copy(), np.full(1, np.inf), hope, rng)
    keep(data, listing, 0)
    return listing


@kernel
def anneal_list(
    data: CostArrays,
    hot: float,
    cold: float,
    listing: Listing,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    order, rng = listing.order, listing.rng
    temperature = cooled(hot, cold, origin + rate * (first & ~63))
    for iteration in range(first, last):
        if not iteration & 63:
            temperature = cooled(hot, cold, origin + rate * iteration)
        one = below(rng, len(order))
        distance = 1 + int(len(order) * uniform(rng) ** 3)
        other, swapping = one + (distance if below(rng, 2) else -distance), below(rng, 2)
        if not 0 <= other < len(order):
            continue
        _move(order, one, other, swapping)
        if _costs_at_most(data, listing, min(one, other), max(one, other), allowed_rise(rng, temperature)):
            keep(data, listing, min(one, other))
        else:
            _move(order, other, one, swapping)


@inline
def _move(order: Ints, one: int, other: int, swapping: int) -> None:
    if swapping:
        swap(order, one, other)
    else:
        insert(order, one, other)


@inline
def _start(data: CostArrays, free: Ints, job: int) -> float:
    """Give a job the first machine, and return its cost."""
    start, time = max(free[0], data.release[job]), data.processing[0, job]
    for machine in range(len(free) - 1):
        free[machine] = min(max(start + time, free[machine]), free[machine + 1])
    free[len(free) - 1] = max(free[len(free) - 1], start + time)
    return start_cost(data, job, time, start)


@inline
def _costs_at_most(data: CostArrays, listing: Listing, low: int, high: int, allowed: float) -> bool:
    """Whether a change between two places adds at most `allowed`. One that looks hopeless is given up."""
    free, cost = listing.trial, listing.cost[low]
    for machine in range(len(free)):
        free[machine] = listing.free[low, machine]
    for place in range(low, len(listing.order)):
        cost += _start(data, free, listing.order[place])
        if place >= high:
            sooner, same = 0, True
            for machine in range(len(free)):
                sooner += max(0, listing.free[place + 1, machine] - free[machine])
                same &= listing.free[place + 1, machine] == free[machine]
            rise = cost - listing.cost[place + 1]
            if same or (rise > allowed and (sooner == 0 or rise > allowed + listing.hope * sooner)):
                return rise <= allowed
    return cost - listing.cost[-1] <= allowed


@kernel
def keep(data: CostArrays, listing: Listing, low: int) -> None:
    for place in range(low, len(listing.order)):
        for machine in range(listing.free.shape[1]):
            listing.free[place + 1, machine] = listing.free[place, machine]
        listing.cost[place + 1] = listing.cost[place] + _start(
            data, listing.free[place + 1], listing.order[place]
        )
    if listing.cost[-1] < listing.least[0]:
        listing.least[0] = listing.cost[-1]
        for place in range(len(listing.order)):
            listing.best[place] = listing.order[place]
