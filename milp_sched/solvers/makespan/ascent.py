"""The set-partitioning bound with no master LP, for many jobs in families or without setups.

Put a price on each job, and let each machine take the sequence within a makespan T whose prices add up to the
most. A schedule runs every job once, so its sequences earn exactly the sum of the prices. Hence if

    shortage = (sum of the prices - sum of the machines' best earnings) / sum of the prices

is above 0, no schedule ends by T. `pricing` makes that test in whole numbers, for any prices.

The volume algorithm (Barahona and Anbil, 2000) moves the prices so as to raise the shortage. Earnings grow
about in proportion to T, so prices with the shortage s promise to refute T * (1 + s). That is the next T on
trial, whenever one is refuted or the steps stall. The method ends at its second stall, or at the first that
leaves T unchanged.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.makespan.pricing import PricingResult
from milp_sched.solvers.makespan.run_pricing import RunPricer
from milp_sched.solvers.tree.volume import Volume


@dataclass(frozen=True)
class AscentParams:
    """The length of the steps, and when they end."""

    target_gain: float = 4e-3
    """A step aims at a shortage that is this much above the best."""
    least_gain: float = 5e-5
    """The steps have stalled if one of `Volume`'s periods raises the shortage by less."""
    most_stalls: int = 2
    """The method ends after so many stalls."""


PARAMS = AscentParams()


def volume_bound(run: Run, price: Floats) -> Floats:
    """Raise the bound of `run`, starting from `price` on each job, and return the best prices found."""
    pricer = RunPricer(run.instance.ticks, run.best_steps())
    volume = Volume(price / price.sum())
    limit = run.bound_steps()
    stalls = 0
    while not run.done and stalls < PARAMS.most_stalls and limit < run.best_steps():
        priced = pricer.solve(volume.trial, limit, steps=0)
        is_refuted = priced.slack < 0
        if is_refuted:
            run.prove_steps(limit + 1)
        shortage = -priced.slack / max(1, int(priced.price.sum()))
        slope = _subgradient(priced)
        # A direction whose mean is 0 keeps the sum of the prices at 1.
        can_move = volume.step(
            shortage, slope - slope.mean(), max(volume.best, shortage) + PARAMS.target_gain
        )
        has_stalled = not can_move or volume.has_stalled(PARAMS.least_gain)
        if is_refuted or has_stalled:
            promised = min(math.floor(limit * (1 + volume.best)), run.best_steps() - 1)
            next_limit = max(run.bound_steps(), promised)
            if has_stalled:
                stalls = PARAMS.most_stalls if next_limit == limit else stalls + 1
            limit = next_limit
            volume.start_over()
    return volume.prices


def _subgradient(priced: PricingResult) -> Floats:
    """Return, by job, 1 less how often the machines' best paths hold it. Each kind lists its best first."""
    best = priced.paths.take(np.diff(priced.paths.kind, prepend=-1) > 0)
    row, position = np.nonzero(best.path >= 0)
    uses = np.bincount(best.path[row, position], priced.kinds.size[best.kind[row]], len(priced.price))
    return 1 - uses.astype(float)
