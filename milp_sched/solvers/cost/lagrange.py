"""The Lagrangian relaxation of the rule that each job runs once (Fisher, 1981).

    L = sum(price) + sum over machines of min over paths of (cost - the prices of its jobs)

A schedule's paths hold each job once, so L is a bound for any prices, and stays one on the wider set of
paths of `grid`. The prices move by the volume algorithm.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.cost.grid import make_grid, relax
from milp_sched.solvers.cost.quick import prove_below_best, timetable
from milp_sched.solvers.cost.time_prices import DualSolution, find_time_prices
from milp_sched.solvers.cost.windows import widest_windows
from milp_sched.solvers.tree.volume import Volume

FEW_JOBS = 60
FULL_PRECISION = 1e-6


def rounding_error(prices: Floats, machines: int, cutoff: float) -> float:
    """More than floats can lose in the value of any schedule that costs at most `cutoff`."""
    return 2.0**-50 * (len(prices) + machines + 8) * (float(np.abs(prices).sum()) + cutoff)


def safe_bound(data: CostArrays, prices: Floats, values: Floats, cutoff: float) -> float:
    """No schedule that costs at most `cutoff` costs less, if `values` are the machines' least."""
    return float(prices.sum() + values @ data.machines) - rounding_error(prices, int(data.machines.sum()), cutoff)


def lagrangian_bound(run: Run) -> None:
    improve_prices(run, first_duals(run).prices, FULL_PRECISION)


def first_duals(run: Run) -> DualSolution:
    """Prices to start from. For a few jobs, the search for time prices takes longer than it saves."""
    if len(run.instance.jobs) > FEW_JOBS:
        return find_time_prices(run)
    data, plan = run.instance.arrays, run.best_plan()
    prices = np.zeros(len(data.release))
    for machine, jobs in enumerate(plan):
        line = timetable(data, machine, jobs)
        prices[jobs] = line.cost + line.delay_rate * data.processing[machine, jobs]
    return DualSolution(0.0, prices, plan)


def improve_prices(run: Run, prices: Floats, precision: float) -> Floats:
    """Ends when a hundred steps raise the bound by less than `precision` of the best cost."""
    data, grid = run.instance.by_kind, make_grid(run.instance.by_kind)
    windows, values, uses = widest_windows(data), np.zeros(len(data.processing)), np.zeros_like(prices)
    volume = Volume(prices)
    while not run.done:
        cutoff = float(run.best_steps())
        relax(data, windows, grid, volume.trial, values, uses)
        if (bound := safe_bound(data, volume.trial, values, cutoff)) > volume.best:
            prove_below_best(run, bound)
        if not volume.step(bound, 1 - uses, cutoff) or volume.has_stalled(precision * cutoff):
            break
    return volume.prices
