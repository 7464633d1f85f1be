"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) of the cost problem's machine sequences.

The schedule is a sequence of jobs on each machine (`queues.py`). An iteration draws a job, and tries one of
three moves on it:

- a *shift* to another position on its machine (`moves.py`);
- an *ejection chain*, in which it goes to another machine and may push a job there on to a third (the same);
- now and then a *rebuild*, which takes it out with several others and puts each back at its cheapest place
  (`rebuild.py`).

A move that adds d to the cost is accepted with the probability exp(-d / T), and the temperature T falls
geometrically over the budget. A shift or chain is first judged by a quick lower bound on d, which refuses
most of them. Only the rest are evaluated exactly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from milp_sched.heuristics.cost.moves import draw_chain, draw_shift
from milp_sched.heuristics.cost.queues import apply_edit, edit_delta, total_cost
from milp_sched.heuristics.cost.rebuild import rebuild
from milp_sched.heuristics.cost.state import Choices, State, read_edit, save_if_best
from milp_sched.heuristics.driver import allowed_increase, temperature_at
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.cost.data import CostArrays
from milp_sched.run.jit import inner, kernel


class AnnealingParams(NamedTuple):
    """The temperatures and the mix of moves for one run."""

    hot: float
    """The first temperature, in steps of cost."""
    cold: float
    """The last temperature."""
    rebuild_share: float
    """The share of iterations that are rebuilds."""
    shift_share: float
    """Of the other iterations, the share that are shifts. The rest are ejection chains."""
    cooling_period: int = 64
    """The iterations between two steps of the temperature."""
    hopeless_temperatures: int = 12
    """A shift or chain that adds so many times the temperature has next to no chance, and is refused."""


@kernel
def anneal(
    data: CostArrays,
    choices: Choices,
    params: AnnealingParams,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Try one move on `state` in each iteration of a slice, and leave the best schedule in `state.best`.

    The last four arguments are the slice, as `drive` gives it.
    """
    rng = state.rng
    period = params.cooling_period
    temperature = temperature_at(params.hot, params.cold, origin, rate, first, period)
    next_cooling = first - first % period + period
    for iteration in range(first, last):
        if iteration == next_cooling:
            temperature = temperature_at(params.hot, params.cold, origin, rate, iteration, period)
            next_cooling += period
        job = below(rng, len(data.release))
        if uniform(rng) < params.rebuild_share:
            rebuild(data, choices, state, job, allowed_increase(rng, temperature))
            continue
        is_shift = uniform(rng) < params.shift_share
        edit_count = draw_shift(state, job) if is_shift else draw_chain(choices, state, job)
        chance = uniform(rng)
        least_delta = 0.0
        for row in range(edit_count):
            least_delta += edit_delta(data, state.queues, read_edit(state.edits, row), exactly=False)
        if edit_count and least_delta < params.hopeless_temperatures * temperature:
            # This is `allowed_increase`, with the slow logarithm left until the move has a chance.
            allowed = -temperature * math.log(1 - chance)
            if least_delta <= allowed:
                _try_edits(data, state, edit_count, allowed)
    save_if_best(state)


@inner
def _try_edits(data: CostArrays, state: State, edit_count: int, allowed: float) -> None:
    """Make the move in `state.edits` if it adds at most `allowed` to the cost."""
    delta = 0.0
    for row in range(edit_count):
        delta += edit_delta(data, state.queues, read_edit(state.edits, row), exactly=True)
    if delta > allowed:
        return
    # Copying takes long, so a best schedule is saved only when it is left for one that is no better.
    if delta >= 0:
        save_if_best(state)
    for row in range(edit_count):
        apply_edit(data, state.queues, read_edit(state.edits, row))
    state.cost[0] = total_cost(state.queues)
