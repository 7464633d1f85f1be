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
    has_room,
    keep_if_best,
    load,
    new_board,
    place_of,
    put,
    settle,
    take,
    undo,
)
from milp_sched.heuristics.burn_in.search import Pacer
from milp_sched.heuristics.rng import Rng, below, make_rng, uniform
from milp_sched.jit import inline, inner, kernel
from milp_sched.problems.burn_in.shop import Shop
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run, slices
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
    shop = run.instance.shop
    board, times = new_board(shop, len(run.instance.ratio)), shop.ticks.processing
    keys = (times.sum(axis=0), (times > 0).sum(axis=0), shop.ticks.release, shop.release_day)
    descent = Descent(
        rng=make_rng(run.seed, stream),
        replay=np.zeros((2, 4), dtype=np.uint64),
        state=np.array([run.params["hot"], SWAP, 0, np.inf]),
        by_rule=np.lexsort([-key for key in keys]),
        missing_cost=1 + 100 * _most_cost(shop),
        **run.params,
    )
    if run.best is not None:
        load(shop, board, run.best.plan)
    else:
        _insert_left_out(shop, board, descent, True)
    pacer = Pacer(run, board, run.offer)
    pacer.flush()
    for piece in slices(run):
        _iterate(shop, board, descent, piece.last - piece.first)
        run.count("iterations", piece.last - piece.first)
        pacer.poll()
    pacer.flush()


def _most_cost(shop: Shop) -> float:
    """About the most that placing one job can add."""
    mix = shop.unit_cost * shop.quantity.max() * np.maximum(shop.term_factor, 1).sum()
    return float(shop.tick_cost * shop.capacity.max() + mix)


@inline
def _value(shop: Shop, board: Board, descent: Descent) -> float:
    if board.figures[-1, EXCESS] > 0:
        return math.inf
    return cost(shop, board) + descent.missing_cost * board.figures[-1, MISSING]


@inline
def _group_families(shop: Shop, board: Board, lane: int) -> None:
    """Bring each family's jobs together behind the first of them."""
    order, group = board.order[lane], shop.ticks.group
    for place in range(2, board.size[lane]):
        job, mate = order[place], place - 1
        while mate >= 0 and group[order[mate]] != group[job]:
            mate -= 1
        if mate >= 0:
            for later in range(place, mate + 1, -1):
                order[later] = order[later - 1]
            order[mate + 1] = job


@kernel
def _insert_left_out(shop: Shop, board: Board, descent: Descent, starting: bool | np.bool_) -> None:
    """Add each left-out job to the end of the line that is free first, on the first day that has room.

    After the start the lane is then grouped by family, and a job stays out if its penalty is cheaper.
    """
    for job in descent.by_rule:
        day = 0
        while board.lane[job] == OUT and day < len(shop.total_capacity):
            best, before = OUT, _value(shop, board, descent)
            for lane in range(day * shop.lines, (day + 1) * shop.lines):
                sooner = best == OUT or board.finish[lane] < board.finish[best]
                if sooner and shop.fits[job, lane] and has_room(board, lane, 1):
                    value = _append(shop, board, descent, job, lane, not starting)
                    undo(shop, board)
                    if value < (math.inf if starting else before):
                        best = lane
            if best != OUT:
                _append(shop, board, descent, job, best, not starting)
            day += 1
    keep_if_best(shop, board)


@inner
def _append(shop: Shop, board: Board, descent: Descent, job: int, lane: int, grouped: bool) -> float:
    begin(shop, board, lane, lane)
    put(shop, board, job, lane, board.size[lane], board.level[job])
    if grouped:
        _group_families(shop, board, lane)
    settle(shop, board)
    return _value(shop, board, descent)


@inline
def _any_level(shop: Shop, rng: Rng, job: int) -> int:
    return shop.levels[job, below(rng, shop.level_count[job])]


@inner
def _neighbour(shop: Shop, board: Board, descent: Descent, kind: int) -> float:
    """Change the board to a random neighbour and return its value, which is infinite if a rule is broken."""
    rng = descent.rng
    job, there = below(rng, len(board.lane)), below(rng, len(shop.line))
    here, back = board.lane[job], 0 if kind == MOVE else 1 if kind == SWAP else 2
    begin(shop, board, here, there)
    if here == OUT or not shop.fits[job, there] or board.size[there] < back:
        return math.inf
    if here == there and back > 0:
        return math.inf
    if here != there and not (has_room(board, there, 1 - back) and has_room(board, here, back - 1)):
        return math.inf
    place, other = place_of(board, job), below(rng, board.size[there] - back + 1) if back else 0
    for index in range(back):
        if not shop.fits[board.order[there, other + index], here]:
            return math.inf
    take(board, here, place)
    for index in range(back):
        mover = take(board, there, other)
        put(shop, board, mover, here, place + index, _any_level(shop, rng, mover))
    put(shop, board, job, there, other, _any_level(shop, rng, job))
    _group_families(shop, board, here)
    _group_families(shop, board, there)
    settle(shop, board)
    return _value(shop, board, descent)


@inline
def _copy(source: Rng, target: Rng) -> None:
    for word in range(4):
        target[word] = source[word]


@kernel
def _iterate(shop: Shop, board: Board, descent: Descent, iterations: int) -> None:
    """Each iteration draws a population of neighbours, and accepts or refuses the best of them."""
    state, rng = descent.state, descent.rng
    for _ in range(iterations):
        kind, current, least = int(state[NEIGHBOURHOOD]), _value(shop, board, descent), math.inf
        for _ in range(descent.population):
            _copy(rng, descent.replay[0])
            value = _neighbour(shop, board, descent, kind)
            undo(shop, board)
            if value < least:
                least = value
                _copy(descent.replay[0], descent.replay[1])
        if least < math.inf and uniform(rng) < math.exp(min(0.0, (current - least) / state[TEMPERATURE])):
            _copy(rng, descent.replay[0])
            _copy(descent.replay[1], rng)
            _neighbour(shop, board, descent, kind)
            _copy(descent.replay[0], rng)
            if least < current:
                _insert_left_out(shop, board, descent, np.bool_(False))
        _advance(descent, _value(shop, board, descent))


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
