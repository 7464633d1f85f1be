"""The cost that the burn-in annealing minimises, its *energy*. It is the objective, made smoother.

The objective is hard on a local search. Only the last line of a day counts, so most savings earn nothing,
and nearly every move of a job to another day spoils two days' ratios. So the energy is

    alpha * (w * the latest finishes + (1 - w) * the days' mean finishes)
    + beta * (v * the days' imbalances + u * the imbalance of all days pooled)
    + the penalties + a price on each tick of overtime + a far higher one on each missing required job

The weights w (`latest_weight`) and v (`imbalance_weight`) rise as the annealing cools, so the energy nears
the objective. The pooled imbalance settles the jobs' levels while they can still change days freely. Its
weight u makes u + v a fixed multiple of v, up to 1.

The price of overtime adapts: it rises while the solution breaks a capacity, and falls while it does not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.burn_in.solution import (
    ALL_DAYS,
    IMBALANCE,
    LATEST_FINISH,
    MISSING,
    OVERTIME,
    PENALTIES,
    TOTAL_FINISH,
    Solution,
    imbalance_of,
)
from milp_sched.problems.burn_in.arrays import BurnInArrays, least_times
from milp_sched.problems.numbers import Floats
from milp_sched.run.jit import inline


class EnergyParams(NamedTuple):
    """Sets the scale of the energy and the prices of broken rules. The kernels compile these values in."""

    pooled_lead: float = 5.0
    """The multiple of v that u + v is, until it reaches 1."""
    imbalance_share: float = 0.1
    """`move_cost` is at least this share of the cost of a mean job's quantity as imbalance."""
    penalty_share: float = 0.01
    """It is also at least this share of the penalty for leaving a job out."""
    least_overtime_price: float = 0.1
    """The lowest price of a mean job's length of overtime, as a share of `move_cost`."""
    first_overtime_factor: float = 100
    """Annealing begins with so many times that price."""
    most_overtime_factor: float = 100
    """At the highest price, one tick of overtime costs so many times the most that moving a job can gain."""
    missing_factor: float = 8
    """A missing job costs so many times a lane's worth of overtime, at the highest price."""
    repricing_period: int = 256
    """The iterations between two changes of the price of overtime."""
    price_growth: float = 1.02
    """The factor on the price where the solution has overtime."""
    price_decay: float = 0.98
    """The factor where it has none."""


ENERGY = EnergyParams()


class Prices(NamedTuple):
    """What an instance's moves and broken rules cost, in units of the objective."""

    move_cost: float
    """The unit of the temperatures. It is mostly what a mean job adds to a day's mean finish."""
    overtime: Floats
    """The present price of a tick of overtime, as an array of one number."""
    least_overtime: float
    """The lowest that this price goes."""
    most_overtime: float
    """The highest that it goes."""
    missing: float
    """The price of leaving out a job that must be placed."""


def make_prices(data: BurnInArrays) -> Prices:
    """Work out the prices for an instance. Each thread needs its own, since one of them changes."""
    mean_time = max(1.0, float(least_times(data).mean()))
    mean_quantity_cost = data.unit_cost * float(data.quantity.mean())
    penalty = float(data.penalty[np.isfinite(data.penalty)].max(initial=0))
    move_cost = max(
        data.tick_cost * mean_time / data.lines,
        ENERGY.imbalance_share * mean_quantity_cost,
        ENERGY.penalty_share * penalty,
    )
    move_cost = move_cost or 1.0
    imbalance_per_unit = float(np.maximum(data.term_factor, 1).sum())
    most_imbalance_cost = imbalance_per_unit * data.unit_cost * float(data.quantity.max())
    most_overtime = ENERGY.most_overtime_factor * (move_cost * data.lines + penalty + most_imbalance_cost)
    least_overtime = ENERGY.least_overtime_price * move_cost / mean_time
    return Prices(
        move_cost=move_cost,
        overtime=np.array([ENERGY.first_overtime_factor * least_overtime]),
        least_overtime=least_overtime,
        most_overtime=most_overtime,
        missing=ENERGY.missing_factor * most_overtime * (float(data.capacity.max()) + mean_time),
    )


@inline
def energy(
    data: BurnInArrays, solution: Solution, prices: Prices, latest_weight: float, imbalance_weight: float
) -> float:
    """Return the energy of an evaluated solution, with the weights w and v."""
    total = solution.measures[ALL_DAYS]
    finishes = latest_weight * total[LATEST_FINISH] + (1 - latest_weight) * total[TOTAL_FINISH] / data.lines
    pooled_weight = min(1.0, ENERGY.pooled_lead * imbalance_weight) - imbalance_weight
    imbalance = imbalance_weight * total[IMBALANCE] + pooled_weight * imbalance_of(data, solution, ALL_DAYS)
    broken_rules = prices.overtime[0] * total[OVERTIME] + prices.missing * total[MISSING]
    return data.tick_cost * finishes + data.unit_cost * imbalance + total[PENALTIES] + broken_rules


@inline
def reprice_overtime(solution: Solution, prices: Prices) -> None:
    """Raise the price of overtime by a step if the solution has any, and otherwise lower it."""
    factor = ENERGY.price_growth if solution.measures[ALL_DAYS, OVERTIME] > 0 else ENERGY.price_decay
    prices.overtime[0] = min(max(prices.overtime[0] * factor, prices.least_overtime), prices.most_overtime)
