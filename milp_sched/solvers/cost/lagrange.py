"""The cost problem's Lagrangian bound with a price on each job (Fisher, 1981).

The rule that each job runs exactly once is dropped, and a machine is instead paid a job's price for running
it. The machines are then independent:

    L(prices) = sum of the prices + sum over machines of min over sequences of (cost - prices of its jobs)

In any schedule the prices cancel, so L is a lower bound at any prices. It stays one if the minimum is taken
over more than the real sequences, and `grid.py` does that to be quick: it rounds times down and lets jobs
repeat. The volume algorithm (Barahona and Anbil, 2000) then moves the prices so as to raise L.

This is the bound `lagrangian`, and its prices are also those from which branch and price starts.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from milp_sched.problems.cost.plans import time_sequence
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.cost.grid import make_grid, relax
from milp_sched.solvers.cost.time_prices import DualSolution, find_time_prices
from milp_sched.solvers.cost.windows import widest_windows
from milp_sched.solvers.tree.lagrangian import ascend
from milp_sched.solvers.tree.volume import Volume


@dataclass(frozen=True)
class AscentParams:
    """Says where the prices start, and when they are good enough."""

    most_jobs_without_time_prices: int = 60
    """Up to this many jobs, the search for time prices would take longer than it saves."""
    least_gain: float = 1e-6
    """The ascent ends when a period of steps raises the bound by less than this share of the best cost."""
    least_gain_before_tree: float = 1e-3
    """The same where branch and price follows, whose LP does the rest more quickly."""


PARAMS = AscentParams()


def lagrangian_bound(run: Run) -> None:
    """Hand in ever better Lagrangian bounds to `run`, until they stop rising or the run is done."""
    improve_prices(run, first_duals(run).prices)


def first_duals(run: Run) -> DualSolution:
    """Return job prices to start from, with a plan that goes with them.

    With many jobs they come from `time_prices.py`, which also hands in its own bound. With few, a job's price
    is about what the best schedule would save without it: its own cost, and the delay to the jobs behind it.
    """
    if len(run.instance.jobs) > PARAMS.most_jobs_without_time_prices:
        return find_time_prices(run)
    data = run.instance.arrays
    plan = run.best_plan()
    prices = np.zeros(len(data.release))
    for machine, jobs in enumerate(plan):
        timed = time_sequence(data, machine, jobs)
        prices[jobs] = timed.cost + timed.delay_rate * data.processing[machine, jobs]
    return DualSolution(bound=0.0, prices=prices, plan=plan)


def improve_prices(run: Run, prices: Floats, before_tree: bool = False) -> Floats:
    """Raise the bound by the volume algorithm.

    Args:
        run: Takes each better bound.
        prices: By job, the price to start from.
        before_tree: Whether branch and price follows, so that the ascent may end sooner.

    Returns:
        The prices with the highest bound.
    """
    data = run.instance.by_kind
    least_gain = PARAMS.least_gain_before_tree if before_tree else PARAMS.least_gain
    volume = Volume(prices)
    relaxation = partial(relax, data, widest_windows(data), make_grid(data))
    ascend(run, data.machines, volume, relaxation, lambda: volume.has_stalled(least_gain * run.best_steps()))
    return volume.prices
