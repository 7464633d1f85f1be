"""Population-based simulated annealing with variable neighbourhood descent, from the burn-in paper."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.burn_in.board import (
    EXCESS,
    MISSING,
    OUT,
    Board,
    begin,
    cost,
    evaluate,
    has_room,
    keep_if_best,
    load,
    new_board,
    place_of,
    publisher,
    put,
    take,
    undo,
)
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import Rng, below, make_rng, uniform
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.burn_in.quick import advise

SWAP, MOVE, ONE_FOR_TWO = range(3)
TEMPERATURE, NEIGHBOURHOOD, FAILURES, RECORD = range(4)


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
    hot: float
    cold: float
    cooling: float


def pbsa(run: Run) -> None:
    if not run.ledger.infeasible:
        run.parallel(*(partial(_on_thread, run, stream) for stream in range(run.threads)))
        advise(run)


def _on_thread(run: Run, stream: int) -> None:
    data = run.instance.arrays
    board, times = new_board(data, len(run.instance.ratio)), data.ticks.processing
    keys = (times.sum(axis=0), (times > 0).sum(axis=0), data.ticks.release, data.release_day)
    descent = Descent(
        rng=make_rng(run.seed, stream),
        replay=np.zeros((2, 4), dtype=np.uint64),
        state=np.array([run.params["hot"], SWAP, 0, np.inf]),
        by_rule=np.lexsort([-key for key in keys]),
        missing_cost=1 + 100 * _most_cost(data),
        **run.params,
    )
    if run.best is not None:
        load(data, board, run.best.plan)
    else:
        _insert_left_out(data, board, descent, True)
    drive(
        run, lambda first, last, *_: _iterate(data, board, descent, last - first), publisher(board, run.offer)
    )


def _most_cost(data: BurnInArrays) -> float:
    """About the most that placing one job can add."""
    mix = data.unit_cost * data.quantity.max() * np.maximum(data.term_factor, 1).sum()
    return float(data.tick_cost * data.capacity.max() + mix)


@inline
def _value(data: BurnInArrays, board: Board, descent: Descent) -> float:
    if board.figures[-1, EXCESS] > 0:
        return math.inf
    return cost(data, board) + descent.missing_cost * board.figures[-1, MISSING]


@inline
def _group_families(data: BurnInArrays, board: Board, lane: int) -> None:
    """Bring each family's jobs together behind the first of them."""
    order, group = board.order[lane], data.ticks.group
    for place in range(2, board.size[lane]):
        job, mate = order[place], place - 1
        while mate >= 0 and group[order[mate]] != group[job]:
            mate -= 1
        if mate >= 0:
            for later in range(place, mate + 1, -1):
                order[later] = order[later - 1]
            order[mate + 1] = job


@kernel
def _insert_left_out(data: BurnInArrays, board: Board, descent: Descent, starting: bool | np.bool_) -> None:
    """Add each left-out job to the end of the line that is free first, on the first day that has room.

    After the start the lane is then grouped by family, and a job stays out if its penalty is cheaper.
    """
    for job in descent.by_rule:
        day = 0
        while board.lane[job] == OUT and day < len(data.total_capacity):
            best, before = OUT, _value(data, board, descent)
            for lane in range(day * data.lines, (day + 1) * data.lines):
                sooner = best == OUT or board.finish[lane] < board.finish[best]
                if sooner and data.fits[job, lane] and has_room(board, lane, 1):
                    value = _append(data, board, descent, job, lane, not starting)
                    undo(data, board)
                    if value < (math.inf if starting else before):
                        best = lane
            if best != OUT:
                _append(data, board, descent, job, best, not starting)
            day += 1
    keep_if_best(data, board)


@inner
def _append(data: BurnInArrays, board: Board, descent: Descent, job: int, lane: int, grouped: bool) -> float:
    begin(data, board, lane, lane)
    put(data, board, job, lane, board.size[lane], board.level[job])
    if grouped:
        _group_families(data, board, lane)
    evaluate(data, board)
    return _value(data, board, descent)


@inline
def _any_level(data: BurnInArrays, rng: Rng, job: int) -> int:
    return data.levels[job, below(rng, data.level_count[job])]


@inner
def _neighbour(data: BurnInArrays, board: Board, descent: Descent, kind: int) -> float:
    """Change the board to a random neighbour and return its value, which is infinite if a rule is broken."""
    rng = descent.rng
    job, there = below(rng, len(board.lane)), below(rng, len(data.line))
    here, back = board.lane[job], 0 if kind == MOVE else 1 if kind == SWAP else 2
    begin(data, board, here, there)
    if here == OUT or not data.fits[job, there] or board.size[there] < back:
        return math.inf
    if here == there and back > 0:
        return math.inf
    if here != there and not (has_room(board, there, 1 - back) and has_room(board, here, back - 1)):
        return math.inf
    place, other = place_of(board, job), below(rng, board.size[there] - back + 1) if back else 0
    for index in range(back):
        if not data.fits[board.order[there, other + index], here]:
            return math.inf
    take(board, here, place)
    for index in range(back):
        mover = take(board, there, other)
        put(data, board, mover, here, place + index, _any_level(data, rng, mover))
    put(data, board, job, there, other, _any_level(data, rng, job))
    _group_families(data, board, here)
    _group_families(data, board, there)
    evaluate(data, board)
    return _value(data, board, descent)


@inline
def _copy(source: Rng, target: Rng) -> None:
    for word in range(4):
        target[word] = source[word]


@kernel
def _iterate(data: BurnInArrays, board: Board, descent: Descent, iterations: int) -> None:
    """Each iteration draws a population of neighbours, and accepts or refuses the best of them."""
    state, rng = descent.state, descent.rng
    for _ in range(iterations):
        kind, current, least = int(state[NEIGHBOURHOOD]), _value(data, board, descent), math.inf
        for _ in range(descent.population):
            _copy(rng, descent.replay[0])
            value = _neighbour(data, board, descent, kind)
            undo(data, board)
            if value < least:
                least = value
                _copy(descent.replay[0], descent.replay[1])
        if least < math.inf and uniform(rng) < math.exp(min(0.0, (current - least) / state[TEMPERATURE])):
            _copy(rng, descent.replay[0])
            _copy(descent.replay[1], rng)
            _neighbour(data, board, descent, kind)
            _copy(descent.replay[0], rng)
            if least < current:
                _insert_left_out(data, board, descent, np.bool_(False))
        _advance(descent, _value(data, board, descent))


@inline
def _advance(descent: Descent, value: float) -> None:
    """A new best restarts the descent. Otherwise go through the neighbourhoods, and then cool."""
    state = descent.state
    state[FAILURES] += 1
    if value < state[RECORD] - 1e-9 * abs(value):
        state[RECORD], state[NEIGHBOURHOOD], state[FAILURES] = value, SWAP, 0
    elif state[FAILURES] >= descent.tries:
        state[NEIGHBOURHOOD], state[FAILURES] = (state[NEIGHBOURHOOD] + 1) % descent.neighbourhoods, 0
        if state[NEIGHBOURHOOD] == SWAP:
            cooler = state[TEMPERATURE] * descent.cooling
            state[TEMPERATURE] = cooler if cooler >= descent.cold else descent.hot
