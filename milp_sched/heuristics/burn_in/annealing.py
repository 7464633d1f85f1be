"""Greedy insertion and simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) for the burn-in problem.

A solution gives each *lane*, one line on one day, a sequence of jobs, and each job a level (`solution.py`).
Both kernels judge it by a smoothed objective, the energy, in which broken capacities have a price
(`energy.py`). Greedy insertion gives one job after another the lane and level with the least energy. An
iteration of the annealing then

1. draws a job, and exchanges a short segment around it with one of another lane (`moves.py`);
2. records the result if it is valid and its true cost is the lowest so far;
3. keeps the move with the probability exp(-increase in energy / temperature), and otherwise undoes it.

As the budget is spent, the temperature falls geometrically, and the energy's weights near the objective's.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from milp_sched.heuristics.burn_in.energy import ENERGY, Prices, energy, reprice_overtime
from milp_sched.heuristics.burn_in.moves import Neighbourhood, cheapest_position, exchange
from milp_sched.heuristics.burn_in.solution import (
    LEFT_OUT,
    Solution,
    begin_change,
    evaluate,
    has_room,
    insert,
    keep_if_best,
    undo,
)
from milp_sched.heuristics.driver import cooled
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, kernel

COOLING_STAGES = 1000
"""The temperature and the weights change in so many steps, since a power takes as long as a move."""
HOPELESS_INCREASE = 20
"""An increase of so many temperatures is refused without a draw. Its chance would be 2 in a billion."""


class Cooling(NamedTuple):
    """How the temperature and the energy's weights change over one round."""

    start_temperature: float
    """The first temperature, in units of the objective."""
    end_temperature: float
    """The last temperature."""
    start_latest_weight: float
    """The first weight of the latest finishes."""
    end_latest_weight: float
    """Their last weight."""
    start_imbalance_weight: float
    """The first weight of the imbalances. The last is 1."""


@kernel
def insert_greedily(
    data: BurnInArrays, solution: Solution, prices: Prices, rng: Rng, weight: float, jobs: Ints
) -> None:
    """Give each of some left-out jobs the lane and level with the least energy, unless it is less without it.

    Args:
        data: The instance.
        solution: The solution to add to.
        prices: The prices of broken rules.
        rng: Breaks ties between positions.
        weight: The energy's weight of both the latest finishes and the imbalances.
        jobs: The jobs, in the order of insertion.
    """
    for job in jobs:
        least = energy(data, solution, prices, weight, weight)
        best_lane = LEFT_OUT
        best_position = 0
        best_level = 0
        for lane in range(len(data.line)):
            if not (data.fits[job, lane] and has_room(solution, lane, 1)):
                continue
            position = cheapest_position(data, solution, rng, job, lane)
            for level in data.levels[job, : data.level_count[job]]:
                begin_change(data, solution, lane, lane)
                insert(data, solution, job, lane, position, level)
                evaluate(data, solution)
                value = energy(data, solution, prices, weight, weight)
                if value < least:
                    least = value
                    best_lane = lane
                    best_position = position
                    best_level = level
                undo(data, solution)
        if best_lane != LEFT_OUT:
            begin_change(data, solution, best_lane, best_lane)
            insert(data, solution, job, best_lane, best_position, best_level)
            evaluate(data, solution)
    keep_if_best(data, solution)


@kernel
def anneal(
    data: BurnInArrays,
    solution: Solution,
    prices: Prices,
    neighbourhood: Neighbourhood,
    cooling: Cooling,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Make the iterations from `first` to before `last`. `drive` gives these two, `origin` and `rate`."""
    rng = neighbourhood.rng
    stage = -1
    temperature = 0.0
    latest_weight = 0.0
    imbalance_weight = 0.0
    for iteration in range(first, last):
        if iteration % ENERGY.repricing_period == 0:
            reprice_overtime(solution, prices)
        next_stage = int(COOLING_STAGES * (origin + rate * iteration))
        if next_stage != stage:
            stage = next_stage
            temperature, latest_weight, imbalance_weight = _cool(cooling, min(1.0, stage / COOLING_STAGES))
        before = energy(data, solution, prices, latest_weight, imbalance_weight)
        if not exchange(data, solution, neighbourhood, below(rng, len(solution.lane))):
            continue
        evaluate(data, solution)
        keep_if_best(data, solution)
        increase = energy(data, solution, prices, latest_weight, imbalance_weight) - before
        if not _is_accepted(rng, increase, temperature):
            undo(data, solution)


@inline
def _is_accepted(rng: Rng, increase: float, temperature: float) -> bool:
    """Make the Metropolis test."""
    if increase > HOPELESS_INCREASE * temperature:
        return False
    return increase <= 0 or uniform(rng) <= math.exp(-increase / temperature)


@inline
def _cool(cooling: Cooling, spent: float) -> tuple[float, float, float]:
    """Return the temperature and the weights of the latest finishes and imbalances, at a share of the budget.

    The weights go by the square of that share. They rise late, because few jobs can move at full weight.
    """
    temperature = cooled(cooling.start_temperature, cooling.end_temperature, spent)
    latest_range = cooling.end_latest_weight - cooling.start_latest_weight
    latest_weight = cooling.start_latest_weight + latest_range * spent * spent
    imbalance_weight = cooling.start_imbalance_weight ** (1 - spent * spent)
    return temperature, latest_weight, imbalance_weight
