"""The Lagrangian bound: price the jobs, let each machine choose freely, and adjust the prices.

The prices move by the volume algorithm (Barahona and Anbil, 2000).
"""

from __future__ import annotations

import math

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.cost.grid import FINE, Grid, make_grid, relax
from milp_sched.solvers.cost.quick import best_plan, best_steps, exact_cost
from milp_sched.solvers.cost.windows import widest_windows

COARSE = 40
TUNE = {"mix": 0.1, "up": 1.2, "down": 0.7, "patience": 10, "pace": 0.1}


def rounding_error(prices: Floats, machines: int, ceiling: float) -> float:
    """More than floats can lose in the value of any schedule that costs at most `ceiling`."""
    return 2.0**-50 * (len(prices) + machines + 8) * (float(np.abs(prices).sum()) + ceiling)


def safe_bound(prices: Floats, values: Floats, ceiling: float) -> float:
    """No schedule that costs at most `ceiling` costs less, if `values` are the machines' least."""
    return float(prices.sum() + values.sum()) - rounding_error(prices, len(values), ceiling)


def prove_steps(run: Run, bound: float) -> None:
    """Hand in a bound that holds for every schedule that is cheaper than the best."""
    best = best_steps(run)
    run.prove((best if bound >= best else math.ceil(max(bound, 0))) * run.instance.step)


def lagrangian_bound(run: Run) -> None:
    """Improve the prices until they stall."""
    find_prices(run, 1e-6)


def find_prices(run: Run, precision: float) -> Floats:
    """Good prices, first on a coarse grid and then on the finest. Each bound on the way is handed in."""
    tariff, prices = run.instance.tariff, _marginal_costs(run)
    prices = _ascend(run.phase(run.remaining / 2), make_grid(tariff, COARSE), prices, max(precision, 1e-3))
    return _ascend(run, make_grid(tariff, FINE), prices, precision)


def _marginal_costs(run: Run) -> Floats:
    """What each job costs in the best schedule, with the delay to those that follow it without a break."""
    tariff = run.instance.tariff
    prices = np.zeros(len(tariff.release))
    for times, jobs in zip(tariff.processing, best_plan(run)):
        end, starts = 0, []
        for job in jobs:
            starts.append(max(end, int(tariff.release[job])))
            end = starts[-1] + int(times[job])
        rate = 0.0
        for job, start in zip(reversed(jobs), reversed(starts)):
            time = int(times[job])
            prices[job] = exact_cost(tariff, job, time, start) + rate * time
            rate += tariff.waiting[job] + tariff.late[job] * (start + time > tariff.due[job])
            rate *= start > tariff.release[job]
    return prices


def _ascend(run: Run, grid: Grid, prices: Floats, precision: float) -> Floats:
    """Ends when a hundred steps raise the bound by less than `precision` of the best cost."""
    tariff = run.instance.tariff
    windows, values, uses = widest_windows(tariff), np.zeros(len(tariff.processing)), np.zeros_like(prices)
    best, mark, direction, trial = -math.inf, -math.inf, None, prices
    pace, failures, steps = TUNE["pace"], 0, 0
    while not run.done:
        ceiling = float(best_steps(run))
        relax(tariff, windows, grid, trial, values, uses)
        bound, slope = safe_bound(trial, values, ceiling), 1 - uses
        direction = slope if direction is None else _blend(direction, slope)
        if bound > best:
            best, prices, failures = bound, trial, 0
            pace = min(2.0, pace * TUNE["up"]) if direction @ slope >= 0 else pace
            prove_steps(run, best)
        elif (failures := failures + 1) % TUNE["patience"] == 0:
            pace *= TUNE["down"]
        steps += 1
        if steps % 100 == 0:
            if TUNE.get("log"):
                print(grid.cell, steps, best / ceiling, pace, direction @ direction, run.remaining)
            if best - mark < precision * ceiling:
                break
            mark = best
        if direction @ direction < 1e-12:
            break
        trial = prices + pace * (ceiling - best) / (direction @ direction) * direction
    return prices


def _blend(direction: Floats, slope: Floats) -> Floats:
    """The shortest mix of the two that gives `slope` a small share."""
    change = slope - direction
    share = -float(direction @ change) / max(float(change @ change), 1e-12)
    return direction + min(max(share, TUNE["mix"] / 10), TUNE["mix"]) * change
