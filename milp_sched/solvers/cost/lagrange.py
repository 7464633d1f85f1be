"""The Lagrangian bound with a price on each job, over the relaxed paths of `grid`."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.cost.grid import make_grid, relax
from milp_sched.solvers.cost.quick import timetable
from milp_sched.solvers.cost.time_prices import DualSolution, find_time_prices
from milp_sched.solvers.cost.windows import widest_windows
from milp_sched.solvers.tree.lagrangian import ascend
from milp_sched.solvers.tree.volume import Volume

FEW_JOBS = 60
FULL_PRECISION = 1e-6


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
    volume, relaxed = Volume(prices), partial(relax, data, widest_windows(data), grid)
    ascend(run, data.machines, volume, relaxed, lambda: volume.has_stalled(precision * run.best_steps()))
    return volume.prices
