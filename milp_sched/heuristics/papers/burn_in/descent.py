"""The main loop of `pbsa`: a variable neighbourhood descent at each temperature, then one Metropolis test.

It follows §4.2 of the burn-in paper (2021). The `Solution` holds the paper's *incumbent*, which is the
schedule that the search stands on and not always the best one seen. One iteration is one *try*:

1. Draw a population of feasible neighbours from the neighbourhood in use. Its best is the *candidate*.
2. If the candidate is better than the incumbent, it replaces it, left-out jobs are inserted where they
   fit, and the descent restarts from the first neighbourhood.
3. Otherwise the try has failed. After RL_n failures in a row the next neighbourhood takes over.
4. When the last neighbourhood has failed too, the descent is over. Its last candidate, which is worse by
   Δ >= 0, replaces the incumbent with the chance exp(-Δ / T). Then T falls, and RL_n grows.

A candidate is not stored as a schedule. The random generator's state from before it was drawn is kept
instead, and drawing from that state on the unchanged solution makes the same neighbour again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.burn_in.solution import ALL_DAYS, MISSING, Solution, cost, keep_if_best, undo
from milp_sched.heuristics.driver import allowed_increase
from milp_sched.heuristics.papers.burn_in.insertion import insert_left_out
from milp_sched.heuristics.papers.burn_in.neighbourhoods import SWAP, neighbour
from milp_sched.heuristics.rng import Rng
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

# The entries of `Descent.state`.
TEMPERATURE = 0
"""The paper's T."""
NEIGHBOURHOOD = 1
"""The neighbourhood in use."""
FAILURES = 2
"""The failed tries in a row in that neighbourhood, the paper's R_n."""
MOST_FAILURES = 3
"""The failures after which the next neighbourhood takes over, the paper's RL_n."""
CANDIDATE_VALUE = 4
"""The value of the last candidate; infinite if none was found since the incumbent last changed."""
CANDIDATE_NEIGHBOURHOOD = 5
"""The neighbourhood from which that candidate was drawn."""

RELATIVE_NOISE = 1e-9
"""A gain below this share of the incumbent's value is rounding noise, and does not restart the descent."""


class PbsaParams(NamedTuple):
    """The settings of `pbsa`. Its entry in the method table has the defaults of those that users set."""

    neighbourhoods: int
    """How many neighbourhoods a descent goes through: 2 or 3."""
    population: int
    """The feasible neighbours drawn at each try."""
    tries: int
    """RL_n at the first temperature."""
    growth: float
    """The share of `tries` that is added to RL_n at each cooling."""
    hot: float
    """The first temperature, T_H."""
    cold: float
    """The lowest temperature, T_L."""
    cooling: float
    """The factor between temperatures, T_scale."""
    draws_per_neighbour: int = 20
    """A population stays short if fewer than one in so many draws keep the rules."""


class Descent(NamedTuple):
    """Everything but the schedule that one chain of `pbsa` carries from try to try."""

    params: PbsaParams
    rng: Rng
    rng_before_draw: Rng
    """The generator's state before the neighbour that is being drawn."""
    rng_before_candidate: Rng
    """The generator's state before the last candidate was drawn."""
    state: Floats
    """The figures that change, indexed by `TEMPERATURE` and the constants after it."""
    insertion_order: Ints
    """The jobs in the order of the start rule."""
    missing_cost: float
    """The price of leaving out a job that must be placed."""


def first_state(params: PbsaParams) -> Floats:
    """Return `Descent.state` before the first try (§4.2.1)."""
    state = np.zeros(CANDIDATE_NEIGHBOURHOOD + 1)
    state[TEMPERATURE] = params.hot
    state[NEIGHBOURHOOD] = SWAP
    state[MOST_FAILURES] = params.tries
    state[CANDIDATE_VALUE] = math.inf
    return state


@kernel
def iterate(data: BurnInArrays, solution: Solution, descent: Descent, iterations: int) -> None:
    """Make `iterations` tries, going on from where the last call stopped."""
    state = descent.state
    for _ in range(iterations):
        incumbent = _value(data, solution, descent)
        _draw_candidate(data, solution, descent)
        worsening = state[CANDIDATE_VALUE] - incumbent
        better = worsening < -RELATIVE_NOISE * abs(incumbent)
        if better:
            accepted = True
        elif _count_failure(descent):
            # The descent is over: this is the one Metropolis test at this temperature (§4.2.3).
            accepted = worsening <= allowed_increase(descent.rng, state[TEMPERATURE])
            _cool(descent)
        else:
            continue
        if accepted:
            neighbour(data, solution, descent.rng_before_candidate, int(state[CANDIDATE_NEIGHBOURHOOD]))
            keep_if_best(data, solution)
        if better:
            insert_left_out(data, solution, descent.insertion_order, np.bool_(False))
        # After a gain, and after the test, a descent begins from the first neighbourhood (§4.2.2).
        state[NEIGHBOURHOOD] = SWAP
        state[FAILURES] = 0
        state[CANDIDATE_VALUE] = math.inf


@inline
def _value(data: BurnInArrays, solution: Solution, descent: Descent) -> float:
    """Return the objective, plus the price of the left-out jobs that must be placed."""
    return cost(data, solution) + descent.missing_cost * solution.measures[ALL_DAYS, MISSING]


@inner
def _draw_candidate(data: BurnInArrays, solution: Solution, descent: Descent) -> None:
    """Make the best of a population of feasible neighbours the candidate (§4.2.2), and keep the solution.

    If no feasible neighbour is found, the last candidate stays.
    """
    state = descent.state
    kind = int(state[NEIGHBOURHOOD])
    found = 0
    for _ in range(descent.params.draws_per_neighbour * descent.params.population):
        _copy_rng(descent.rng, descent.rng_before_draw)
        if neighbour(data, solution, descent.rng, kind):
            value = _value(data, solution, descent)
            undo(data, solution)
            if found == 0 or value < state[CANDIDATE_VALUE]:
                state[CANDIDATE_VALUE] = value
                state[CANDIDATE_NEIGHBOURHOOD] = kind
                _copy_rng(descent.rng_before_draw, descent.rng_before_candidate)
            found += 1
            if found == descent.params.population:
                break


@inline
def _copy_rng(source: Rng, target: Rng) -> None:
    for word in range(len(source)):
        target[word] = source[word]


@inline
def _count_failure(descent: Descent) -> bool:
    """Count a failed try, and go to the next neighbourhood at R_n = RL_n. Return whether none is left."""
    state = descent.state
    state[FAILURES] += 1
    if state[FAILURES] >= state[MOST_FAILURES]:
        state[NEIGHBOURHOOD] += 1
        state[FAILURES] = 0
    return state[NEIGHBOURHOOD] == descent.params.neighbourhoods


@inline
def _cool(descent: Descent) -> None:
    """Set T to max(T_L, T × T_scale) (§4.2.3), and add `growth` × `tries` to RL_n if T fell."""
    state = descent.state
    params = descent.params
    cooler = max(params.cold, state[TEMPERATURE] * params.cooling)
    if cooler < state[TEMPERATURE]:
        state[TEMPERATURE] = cooler
        state[MOST_FAILURES] += params.growth * params.tries
