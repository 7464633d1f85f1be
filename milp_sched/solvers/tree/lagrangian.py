"""The Lagrangian relaxation of the rule that each job runs once (Fisher, 1981), for costs that add up.

A schedule is one *path*, a sequence of jobs, for each machine. Give each job a price, and call a path's cost
less the prices of its jobs its *value*. A schedule holds each job once, so its cost is the sum of all prices
and of its paths' values. No path has less than the least value on its machine, so no schedule costs less than

    L(prices) = sum of the prices + sum over machines of the least value of a path on that machine

This holds at any prices, and also where the least is taken over a wider set of paths, such as paths that may
repeat jobs. The caller finds those least values, once for each *kind* of identical machines. This module adds
them up with an allowance for rounding, says which paths they rule out, and drives the search for good prices.

Costs are whole numbers of the objective's step. The *cutoff* is the cost of the best schedule so far.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.tree.momentum import Momentum
from milp_sched.solvers.tree.volume import Volume


def rounding_error(machines: Ints, prices: Floats, cutoff: float) -> float:
    """Return more than floats can lose in the value of any schedule that costs at most `cutoff`.

    No partial sum of its costs and prices is larger than `size`, and one operation loses at most 2**-53 of
    that. The result allows eight operations for each job and each machine, and some to spare.
    """
    terms = len(prices) + int(machines.sum()) + 8
    size = float(np.abs(prices).sum()) + cutoff
    return 2.0**-50 * terms * size


def safe_bound(machines: Ints, prices: Floats, values: Floats, cutoff: float) -> float:
    """Return L(prices) less the rounding error: a bound on the schedules that cost at most `cutoff`.

    Args:
        machines: By kind, how many machines there are.
        prices: By job, its price.
        values: By kind, the least value of a path at these prices, or less.
        cutoff: The cost of the best schedule.
    """
    return float(prices.sum() + values @ machines) - rounding_error(machines, prices, cutoff)


def reduced_cost_limit(machines: Ints, prices: Floats, values: Floats, cutoff: float) -> float:
    """Return by how much a path's value can exceed its kind's least in a schedule that beats `cutoff`.

    Such a schedule costs L(prices) plus these excesses of all its paths, and at most `cutoff - 1`. So any
    path with a greater excess can be dropped, which is reduced-cost fixing. The arguments are as for
    `safe_bound`.
    """
    bound = safe_bound(machines, prices, values, cutoff)
    return cutoff - 1 - bound + rounding_error(machines, prices, cutoff)


def prove_below_best(run: Run, bound: float) -> None:
    """Hand in a bound, in steps, that need hold only for the schedules that are cheaper than the best.

    The lesser of it and the best schedule's cost then holds for all schedules.
    """
    run.prove_steps(math.ceil(min(max(bound, 0), run.best_steps())))


def ascend(
    run: Run,
    machines: Ints,
    volume: Volume | Momentum,
    relax: Callable[[Floats, Floats, Floats], object],
    until: Callable[[], bool],
) -> None:
    """Raise L by subgradient steps, and prove each better bound.

    A job's subgradient is 1 less the number of times that the machines' best paths hold it. The steps end
    when the run is done, there is no direction left, or `until` says so.

    Args:
        run: A run that has a schedule. Its ledger receives the bounds.
        machines: By kind, how many machines there are.
        volume: The subgradient method, which holds the prices.
        relax: Is called as `relax(prices, values, uses)`. It fills `values` with each kind's least value,
            and `uses` with how often the best paths of all machines hold each job.
        until: Is asked after each step whether to end.
    """
    values = np.zeros(len(machines))
    uses = np.zeros_like(volume.trial)
    while not run.done:
        cutoff = float(run.best_steps())
        relax(volume.trial, values, uses)
        bound = safe_bound(machines, volume.trial, values, cutoff)
        if bound > volume.best:
            prove_below_best(run, bound)
        can_go_on = volume.step(bound, slope=1 - uses, target=cutoff)
        if not can_go_on or until():
            return
