"""The Lagrangian relaxation of the rule that each job runs once (Fisher, 1981), for costs that add up.

    L = sum(price) + sum over machines of min over paths of (cost - the prices of its jobs)

A schedule's paths hold each job once, so L is a bound for any prices, and on any wider set of paths.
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
    """More than floats can lose in the value of any schedule that costs at most `cutoff`."""
    return 2.0**-50 * (len(prices) + int(machines.sum()) + 8) * (float(np.abs(prices).sum()) + cutoff)


def safe_bound(machines: Ints, prices: Floats, values: Floats, cutoff: float) -> float:
    """No schedule that costs at most `cutoff` costs less, if `values` are the least of each kind."""
    return float(prices.sum() + values @ machines) - rounding_error(machines, prices, cutoff)


def reduced_cost_limit(machines: Ints, prices: Floats, values: Floats, cutoff: float) -> float:
    """A path that exceeds its kind's least value by more is in no schedule that costs less than `cutoff`."""
    return (
        cutoff - 1 - safe_bound(machines, prices, values, cutoff) + rounding_error(machines, prices, cutoff)
    )


def prove_below_best(run: Run, bound: float) -> None:
    """Hand in a bound, in steps, that holds for every schedule that is cheaper than the best."""
    run.prove_steps(math.ceil(min(max(bound, 0), run.best_steps())))


def ascend(
    run: Run,
    machines: Ints,
    volume: Volume | Momentum,
    relax: Callable[[Floats, Floats, Floats], object],
    until: Callable[[], bool],
) -> None:
    """Raise the bound. `relax(prices, values, uses)` fills in each kind's least value and each job's uses."""
    values, uses = np.zeros(len(machines)), np.zeros_like(volume.trial)
    while not run.done:
        cutoff = float(run.best_steps())
        relax(volume.trial, values, uses)
        if (bound := safe_bound(machines, volume.trial, values, cutoff)) > volume.best:
            prove_below_best(run, bound)
        if not volume.step(bound, 1 - uses, cutoff) or until():
            return
