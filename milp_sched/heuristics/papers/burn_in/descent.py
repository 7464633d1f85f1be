"""The burn-in paper's annealing, with variable neighbourhood descent at each temperature (§4.2)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.burn_in.board import MISSING, Board, cost, keep_if_best, undo
from milp_sched.heuristics.driver import allowed_rise
from milp_sched.heuristics.papers.burn_in.insertion import insert_left_out
from milp_sched.heuristics.papers.burn_in.neighbourhoods import SWAP, neighbour
from milp_sched.heuristics.rng import Rng
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

TEMPERATURE, NEIGHBOURHOOD, FAILURES, MOST_FAILURES, RECORD = range(5)
"""The paper's T, the neighbourhood in use, its R_n and RL_n, and the least value so far."""
DRAWS_PER_NEIGHBOUR = 20
"""A population stays short if fewer than one in so many draws keep the rules."""


class Descent(NamedTuple):
    rng: Rng
    replay: Rng
    """The generator's state before the current neighbour, and before the best one, which is drawn again."""
    state: Floats
    by_rule: Ints
    """The jobs in the order of the start rule."""
    missing_cost: float
    neighbourhoods: int
    population: int
    tries: int
    growth: float
    hot: float
    cold: float
    cooling: float


@kernel
def iterate(data: BurnInArrays, board: Board, descent: Descent, iterations: int) -> None:
    """Accept the best of each population with the chance P = min(1, exp(-Δ / T)) (§4.2.3)."""
    state = descent.state
    for _ in range(iterations):
        kind, current = int(state[NEIGHBOURHOOD]), _value(data, board, descent)
        rise = _best_neighbour(data, board, descent, kind) - current
        if rise <= allowed_rise(descent.rng, state[TEMPERATURE]):
            neighbour(data, board, descent.replay[1], kind)
            keep_if_best(data, board)
            if rise < 0:
                insert_left_out(data, board, descent.by_rule, np.bool_(False))
        _advance(descent, _value(data, board, descent))


@inline
def _value(data: BurnInArrays, board: Board, descent: Descent) -> float:
    return cost(data, board) + descent.missing_cost * board.figures[-1, MISSING]


@inner
def _best_neighbour(data: BurnInArrays, board: Board, descent: Descent, kind: int) -> float:
    """The least value in a population of feasible neighbours (§4.2.2); infinite if none is found."""
    least, found = math.inf, 0
    for _ in range(DRAWS_PER_NEIGHBOUR * descent.population):
        _copy(descent.rng, descent.replay[0])
        if neighbour(data, board, descent.rng, kind):
            value = _value(data, board, descent)
            undo(data, board)
            if value < least:
                least = value
                _copy(descent.replay[0], descent.replay[1])
            found += 1
            if found == descent.population:
                break
    return least


@inline
def _copy(source: Rng, target: Rng) -> None:
    for word in range(4):
        target[word] = source[word]


@inline
def _advance(descent: Descent, value: float) -> None:
    """A new best restarts the descent, and R_n = RL_n leads to the next neighbourhood (§4.2.2).

    After the last, T ← max(T_L, T × T_scale) (§4.2.3), and RL_n ← RL_n + growth × tries if T fell.
    """
    state = descent.state
    state[FAILURES] += 1
    if value < state[RECORD] - 1e-9 * abs(value):
        state[RECORD], state[NEIGHBOURHOOD], state[FAILURES] = value, SWAP, 0
    elif state[FAILURES] >= state[MOST_FAILURES]:
        state[NEIGHBOURHOOD], state[FAILURES] = (state[NEIGHBOURHOOD] + 1) % descent.neighbourhoods, 0
        cooler = max(descent.cold, state[TEMPERATURE] * descent.cooling)
        if state[NEIGHBOURHOOD] == SWAP and cooler < state[TEMPERATURE]:
            state[TEMPERATURE] = cooler
            state[MOST_FAILURES] += descent.growth * descent.tries
