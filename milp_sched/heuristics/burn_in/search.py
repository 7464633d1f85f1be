"""The method `search` for the burn-in problem: rounds of simulated annealing on every thread.

Each thread anneals by itself, and the threads share only the best schedule. A round starts from that
schedule, inserts greedily the jobs that it leaves out, and then cools (`annealing.py`). The rounds take
several starting temperatures in turn. With a given number of iterations there is just one round.

While there is no schedule, a round inserts all jobs greedily. A large instance starts instead with each
family on one line (`wrapping.py`). `params.py` has the parameters.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np

from milp_sched.heuristics.burn_in import annealing
from milp_sched.heuristics.burn_in.energy import Prices, make_prices
from milp_sched.heuristics.burn_in.moves import make_neighbourhood
from milp_sched.heuristics.burn_in.params import SearchParams
from milp_sched.heuristics.burn_in.solution import LEFT_OUT, Solution, load, new_solution, publisher
from milp_sched.heuristics.burn_in.wrapping import wrap_around
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import Rng, make_rng
from milp_sched.params import read_params
from milp_sched.problems.burn_in.arrays import BurnInArrays, least_times
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.run import Run
from milp_sched.solvers.burn_in.quick import advise


def search(run: Run) -> None:
    """Anneal, and note what the planner can do if no schedule is found.

    Args:
        run: Gives the instance, the budget and the `SearchParams`, and takes the schedules that are found.
    """
    anneal(run)
    is_warm_start = run.most_iterations is not None  # The method that follows may yet find a schedule.
    if not is_warm_start:
        advise(run)


def anneal(run: Run) -> None:
    """Anneal on every thread until the budget is spent.

    Args:
        run: As for `search`.
    """
    if not run.ledger.infeasible:
        run.on_every_thread(partial(_anneal_in_rounds, run))


def anneal_once(
    run: Run,
    solution: Solution,
    start: Plan | None,
    rng: Rng,
    temperature_factor: float,
    offer: Callable[[Plan], object],
) -> None:
    """Make one round on this thread.

    Args:
        run: Gives the instance, the budget and the `SearchParams`.
        solution: A solution from `new_solution`, with no job placed.
        start: The plan to start from, if there is one. It may break the capacities and leave jobs out.
        rng: The thread's random numbers.
        temperature_factor: A factor on the first temperature.
        offer: Is called with valid plans, each better than the one before.
    """
    data = run.instance.arrays
    params = read_params(SearchParams, run.params)
    prices = make_prices(data)
    if start is not None:
        load(data, solution, start)
    _insert_left_out(data, solution, prices, rng, params)
    cooling = _make_cooling(len(data.quantity), prices, params, temperature_factor)
    advance = partial(annealing.anneal, data, solution, prices, make_neighbourhood(data, rng), cooling)
    drive(run, advance, publisher(solution, offer), params.round_effort * len(data.quantity) ** 2)


def _anneal_in_rounds(run: Run, stream: int) -> None:
    """Make one round if the run has a number of iterations, and else one after another until it is done."""
    data = run.instance.arrays
    params = read_params(SearchParams, run.params)
    rng = make_rng(run.seed, stream)
    for factor in cycle(params.temperature_factors):
        start = run.best.plan if run.best else _first_plan(data, params)
        anneal_once(run, new_solution(data, len(run.instance.ratio)), start, rng, factor, run.offer)
        if run.iterations is not None or run.most_iterations is not None or run.done:
            return


def _first_plan(data: BurnInArrays, params: SearchParams) -> Plan | None:
    """Return the wrap-around plan where the instance is large and most jobs find room, and else None."""
    jobs = len(data.quantity)
    if not params.large_above_jobs < jobs <= params.most_wrapped_jobs:
        return None
    plan = wrap_around(data)
    return plan if sum(map(len, plan.lanes)) >= params.least_wrapped_share * jobs else None


def _insert_left_out(
    data: BurnInArrays, solution: Solution, prices: Prices, rng: Rng, params: SearchParams
) -> None:
    """Insert the left-out jobs greedily, with overtime at its highest price."""
    times = least_times(data)
    is_optional = np.isfinite(data.penalty)
    if is_optional.any():
        # Required jobs come first. Then short ones do, since each job that finds room saves the same penalty.
        order = np.lexsort((times, is_optional))
    else:
        # Jobs with late release days have the fewest lanes. Within a day they go by family, longest first.
        order = np.lexsort((-times, data.ticks.group, -data.release_day))
    order = order[solution.lane[order] == LEFT_OUT]
    strict_prices = prices._replace(overtime=np.array([prices.most_overtime]))
    for jobs in np.array_split(order, 1 + len(order) * len(data.line) // params.insertions_per_call):
        annealing.insert_greedily(data, solution, strict_prices, rng, params.greedy_weight, jobs)


def _make_cooling(
    jobs: int, prices: Prices, params: SearchParams, temperature_factor: float
) -> annealing.Cooling:
    """Return the temperatures and weights of a round, adjusted to the number of jobs."""
    size_factor = min(1.0, max(params.least_size_factor, params.large_above_jobs / jobs))
    temperature = params.start_temperature * temperature_factor * prices.move_cost
    temperature *= max(1.0, params.hotter_below_jobs / jobs)
    temperature *= size_factor**params.temperature_exponent
    return annealing.Cooling(
        start_temperature=temperature,
        end_temperature=params.end_temperature * prices.move_cost,
        start_latest_weight=params.start_latest_weight,
        end_latest_weight=params.end_latest_weight,
        start_imbalance_weight=params.start_imbalance_weight * size_factor**params.imbalance_exponent,
    )
