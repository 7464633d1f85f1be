"""The three neighbourhoods of the burn-in paper (§4.2.2). The left-out jobs count as one more line."""

from __future__ import annotations

from milp_sched.heuristics.burn_in.board import (
    EXCESS,
    MISSING,
    OUT,
    Board,
    begin,
    evaluate,
    has_room,
    place_of,
    put,
    take,
    undo,
)
from milp_sched.heuristics.rng import Rng, below
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.run.jit import inline, inner

SWAP, MOVE, ONE_FOR_TWO = range(3)
"""In the order of the descent: Figures 2, 3 and 4."""


@inner
def neighbour(data: BurnInArrays, board: Board, rng: Rng, kind: int) -> bool:
    """Change the board to a random neighbour. If the one drawn breaks a rule, return false, and do not."""
    job, missing = below(rng, len(board.lane)), board.figures[-1, MISSING]
    if kind == MOVE:
        changed = _move(data, board, rng, job)
    else:
        changed = _exchange(data, board, rng, job, 1 if kind == SWAP else 2)
    if not changed:
        return False
    end_change(data, board)
    if board.figures[-1, EXCESS] > 0 or board.figures[-1, MISSING] > missing:
        undo(data, board)
        return False
    return True


@inner
def end_change(data: BurnInArrays, board: Board) -> None:
    """End a change: group its lanes by family, and evaluate them."""
    for lane in board.saved_lanes[:, 0]:
        if lane != OUT:
            _group_families(data, board, lane)
    evaluate(data, board)


@inline
def _move(data: BurnInArrays, board: Board, rng: Rng, job: int) -> bool:
    """Job moving (Figure 3): (a, j, b), (c) becomes (a, b), (j, c).

    A job stays in its own lane only if it has a choice of levels, or no other lane.
    """
    here, there = board.lane[job], below(rng, len(data.line) + 1) + OUT
    if here == there:
        if here == OUT or (data.level_count[job] == 1 and _lanes_open_to(data, job) > 1):
            return False
    elif not (_may_go(data, job, there) and has_room(board, there, 1)):
        return False
    begin(data, board, here, there)
    _lift(board, job)
    put(data, board, job, there, 0, _any_level(data, rng, job))
    return True


@inline
def _exchange(data: BurnInArrays, board: Board, rng: Rng, job: int, count: int) -> bool:
    """Job switching: (a, j, b), (c, K, d) becomes (a, K, b), (c, j, d).

    K is one job (Figure 2), or two in a row (Figure 4).
    """
    first = below(rng, len(board.lane))
    here, there = board.lane[job], board.lane[first]
    if here == there or not (_may_go(data, job, there) and has_room(board, here, count - 1)):
        return False
    last = first
    if count == 2:
        if there == OUT or place_of(board, first) + 1 == board.size[there]:
            return False
        last = board.order[there, place_of(board, first) + 1]
    if not (_may_go(data, first, here) and _may_go(data, last, here)):
        return False
    begin(data, board, here, there)
    place, other_place = _lift(board, job), _lift(board, first)
    put(data, board, first, here, place, _any_level(data, rng, first))
    if count == 2:
        _lift(board, last)
        put(data, board, last, here, place + 1, _any_level(data, rng, last))
    put(data, board, job, there, other_place, _any_level(data, rng, job))
    return True


@inline
def _may_go(data: BurnInArrays, job: int, lane: int) -> bool:
    return lane == OUT or data.fits[job, lane]


@inline
def _lanes_open_to(data: BurnInArrays, job: int) -> int:
    count = 0
    for fits in data.fits[job]:
        count += fits
    return count


@inline
def _any_level(data: BurnInArrays, rng: Rng, job: int) -> int:
    return data.levels[job, below(rng, data.level_count[job])]


@inline
def _lift(board: Board, job: int) -> int:
    """Take a job from its lane, if it has one, and return the place that it had."""
    if board.lane[job] == OUT:
        return 0
    place = place_of(board, job)
    take(board, board.lane[job], place)
    return place


@inline
def _group_families(data: BurnInArrays, board: Board, lane: int) -> None:
    """Bring each family's jobs together behind the first of them (§4.2.2): A B A' becomes A A' B."""
    order, group = board.order[lane], data.ticks.group
    for place in range(2, board.size[lane]):
        job, mate = order[place], place - 1
        while mate >= 0 and group[order[mate]] != group[job]:
            mate -= 1
        if mate >= 0:
            for later in range(place, mate + 1, -1):
                order[later] = order[later - 1]
            order[mate + 1] = job
