"""A plan that kernels change in place: `begin`, then `take` and `put` jobs, `settle`, and perhaps `undo`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.jit import inline, inner, kernel
from milp_sched.problems.burn_in.shop import Plan, Shop
from milp_sched.problems.numbers import Floats, Ints

OUT = -1
"""The lane of a job that is left out."""
PEAK, LOAD, EXCESS, IMBALANCE, CHARGES, MISSING = range(6)
"""The figures: latest finish, sum of finishes, ticks past capacity, imbalance, penalties and costs of
moves, and jobs left out that must be placed. Days have the first four."""
MOST_CHANGES = 64
"""Calls of `assign` between `begin` and `settle`."""


class Board(NamedTuple):
    order: Ints
    """By lane, its jobs; the first `size` are in use."""
    size: Ints
    finish: Ints
    lane: Ints
    """By job, as are `level`, `home` and `home_level`."""
    level: Ints
    home: Ints
    """A lane that costs `move_cost` to leave, or `OUT`."""
    home_level: Ints
    move_cost: float
    made: Ints
    """By day and level; the last row is for all days together."""
    figures: Floats
    """A row for each day, then one for the whole plan."""
    saved_order: Ints
    saved_lanes: Ints
    """For both lanes of the change: its number, size and finish."""
    saved_figures: Floats
    journal: Ints
    """Row 0 holds the number of entries; each is a job with its former lane and level."""
    best: Ints
    """The lane, place and level of each job in the best valid plan."""
    best_cost: Floats


def new_board(shop: Shop, level_count: int, home: Plan | None = None, move_cost: float = 0.0) -> Board:
    """A board with every job left out."""
    jobs, lanes, days = len(shop.quantity), len(shop.line), len(shop.total_capacity)
    shortest = np.where(shop.ticks.processing > 0, shop.ticks.processing, 2**60).min(axis=0)
    most = int((np.cumsum(np.sort(shortest), dtype=float) <= shop.capacity.max()).sum())
    width = min(jobs, 2 * most + 2)
    homes = np.full(jobs, OUT)
    for lane, members in enumerate(home.lanes if home else ()):
        homes[members] = lane
    figures = np.zeros((days + 1, 6))
    required = np.isinf(shop.penalty)
    figures[days, CHARGES] = shop.penalty[~required].sum() + move_cost * (homes != OUT).sum()
    figures[days, MISSING] = required.sum()

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return Board(
        order=zeros(lanes, width),
        size=zeros(lanes),
        finish=zeros(lanes),
        lane=np.full(jobs, OUT),
        level=shop.levels[:, 0].copy(),
        home=homes,
        home_level=np.array(home.levels) if home else zeros(jobs),
        move_cost=float(move_cost),
        made=zeros(days + 1, level_count),
        figures=figures,
        saved_order=zeros(2, width),
        saved_lanes=zeros(2, 3),
        saved_figures=np.zeros((3, 6)),
        journal=zeros(MOST_CHANGES + 1, 3),
        best=zeros(3, jobs),
        best_cost=np.full(1, np.inf),
    )


def load(shop: Shop, board: Board, plan: Plan) -> None:
    """Put a plan on an empty board."""
    entries = [(job, lane, plan.levels[job]) for lane, jobs in enumerate(plan.lanes) for job in jobs]
    _append_all(shop, board, np.array(entries, dtype=np.int64).reshape(-1, 3))


def best_plan(board: Board) -> Plan:
    lane, place, level = board.best.tolist()
    lanes: list[list[int]] = [[] for _ in board.size]
    for job in sorted(range(len(lane)), key=place.__getitem__):
        if lane[job] != OUT:
            lanes[lane[job]].append(job)
    return Plan(lanes, level)


@kernel
def _append_all(shop: Shop, board: Board, entries: Ints) -> None:
    for index in range(len(entries)):
        job, lane = entries[index, 0], entries[index, 1]
        begin(shop, board, lane, lane)
        put(shop, board, job, lane, board.size[lane], entries[index, 2])
        settle(shop, board)
    keep_if_best(shop, board)


@inline
def setup_before(shop: Shop, line: int, before: int, job: int) -> int:
    """`before` is negative for a lane's first job."""
    ticks = shop.ticks
    if before < 0:
        return ticks.first_setup[line, job]
    return ticks.setup[ticks.table[line], ticks.group[before], ticks.group[job]]


@inline
def release_in(shop: Shop, lane: int, job: int) -> int:
    return shop.ticks.release[job] if shop.release_day[job] == shop.day[lane] else 0


@inline
def end_after(shop: Shop, lane: int, before: int, free: int, job: int) -> int:
    """When `job` ends if it follows `before`, which ends at `free`."""
    line = shop.line[lane]
    start = max(free + setup_before(shop, line, before, job), release_in(shop, lane, job))
    return start + shop.ticks.processing[line, job]


@inline
def begin(shop: Shop, board: Board, first: int, second: int) -> None:
    """Start a change to two lanes, which may be the same or `OUT`."""
    board.journal[0, 0] = 0
    for figure in range(6):
        board.saved_figures[2, figure] = board.figures[-1, figure]
    for side in range(2):
        lane = first if side == 0 else OUT if second == first else second
        board.saved_lanes[side, 0] = lane
        if lane != OUT:
            board.saved_lanes[side, 1], board.saved_lanes[side, 2] = board.size[lane], board.finish[lane]
            for place in range(board.size[lane]):
                board.saved_order[side, place] = board.order[lane, place]
            for figure in range(4):
                board.saved_figures[side, figure] = board.figures[shop.day[lane], figure]


@inline
def undo(shop: Shop, board: Board) -> None:
    for entry in range(board.journal[0, 0], 0, -1):
        _shift(shop, board, board.journal[entry, 0], board.journal[entry, 1], board.journal[entry, 2])
    for figure in range(6):
        board.figures[-1, figure] = board.saved_figures[2, figure]
    for side in range(2):
        lane = board.saved_lanes[side, 0]
        if lane != OUT:
            board.size[lane], board.finish[lane] = board.saved_lanes[side, 1], board.saved_lanes[side, 2]
            for place in range(board.size[lane]):
                board.order[lane, place] = board.saved_order[side, place]
            for figure in range(4):
                board.figures[shop.day[lane], figure] = board.saved_figures[side, figure]


@inline
def _shift(shop: Shop, board: Board, job: int, lane: int, level: int) -> None:
    if board.lane[job] != OUT:
        board.made[shop.day[board.lane[job]], board.level[job]] -= shop.quantity[job]
        board.made[-1, board.level[job]] -= shop.quantity[job]
    if lane != OUT:
        board.made[shop.day[lane], level] += shop.quantity[job]
        board.made[-1, level] += shop.quantity[job]
    board.lane[job], board.level[job] = lane, level


@inline
def _charge(shop: Shop, board: Board, job: int, sign: float) -> None:
    lane, home = board.lane[job], board.home[job]
    if home != OUT and (lane != home or board.level[job] != board.home_level[job]):
        board.figures[-1, CHARGES] += sign * board.move_cost
    if lane == OUT and shop.penalty[job] == np.inf:
        board.figures[-1, MISSING] += sign
    elif lane == OUT:
        board.figures[-1, CHARGES] += sign * shop.penalty[job]


@inline
def assign(shop: Shop, board: Board, job: int, lane: int, level: int) -> None:
    """Book a job to a lane and a level, leaving the orders as they are."""
    entry = board.journal[0, 0] + 1
    board.journal[0, 0], board.journal[entry, 0] = entry, job
    board.journal[entry, 1], board.journal[entry, 2] = board.lane[job], board.level[job]
    _charge(shop, board, job, -1.0)
    _shift(shop, board, job, lane, level)
    _charge(shop, board, job, 1.0)


@inline
def take(board: Board, lane: int, place: int) -> int:
    """Remove a job from a lane's order. It must be `put` somewhere before `settle`."""
    job = board.order[lane, place]
    board.size[lane] -= 1
    for later in range(place, board.size[lane]):
        board.order[lane, later] = board.order[lane, later + 1]
    return job


@inline
def put(shop: Shop, board: Board, job: int, lane: int, place: int, level: int) -> None:
    assign(shop, board, job, lane, level)
    if lane != OUT:
        for later in range(board.size[lane], place, -1):
            board.order[lane, later] = board.order[lane, later - 1]
        board.order[lane, place] = job
        board.size[lane] += 1


@inline
def place_of(board: Board, job: int) -> int:
    place = 0
    while board.order[board.lane[job], place] != job:
        place += 1
    return place


@inline
def has_room(board: Board, lane: int, jobs: int) -> bool:
    return lane == OUT or board.size[lane] + jobs <= board.order.shape[1]


@inline
def settle(shop: Shop, board: Board) -> None:
    """Bring the finishes and figures up to date with the change."""
    for side in range(2):
        lane = board.saved_lanes[side, 0]
        if lane != OUT:
            end, before = 0, -1
            for place in range(board.size[lane]):
                job = board.order[lane, place]
                end, before = end_after(shop, lane, before, end, job), job
            board.finish[lane] = end
    done = -1
    for side in range(2):
        lane = board.saved_lanes[side, 0]
        if lane != OUT and shop.day[lane] != done:
            done = shop.day[lane]
            _settle_day(shop, board, done)


@inline
def _settle_day(shop: Shop, board: Board, day: int) -> None:
    peak, hours, excess = 0, 0, 0
    for lane in range(day * shop.lines, (day + 1) * shop.lines):
        finish = board.finish[lane]
        peak, hours, excess = max(peak, finish), hours + finish, excess + max(0, finish - shop.capacity[lane])
    excess += max(0, hours - shop.total_capacity[day])
    values = (float(peak), float(hours), float(excess), imbalance_of(shop, board, day))
    for figure in range(4):
        board.figures[-1, figure] += values[figure] - board.figures[day, figure]
        board.figures[day, figure] = values[figure]


@inline
def imbalance_of(shop: Shop, board: Board, day: int) -> float:
    imbalance = 0.0
    for term in range(len(shop.term_factor)):
        first, second = board.made[day, shop.term_levels[term, 0]], board.made[day, shop.term_levels[term, 1]]
        imbalance += abs(first - shop.term_factor[term] * second)
    return imbalance


@inline
def cost(shop: Shop, board: Board) -> float:
    """The objective plus the cost of moves."""
    whole = board.figures[-1]
    return shop.tick_cost * whole[PEAK] + shop.unit_cost * whole[IMBALANCE] + whole[CHARGES]


@inline
def keep_if_best(shop: Shop, board: Board) -> None:
    valid = board.figures[-1, EXCESS] == 0 and board.figures[-1, MISSING] == 0
    if valid and cost(shop, board) < board.best_cost[0] * (1 - 1e-10) - 1e-12:
        board.best_cost[0] = cost(shop, board)
        _copy_to_best(board)


@inner
def _copy_to_best(board: Board) -> None:
    for job in range(len(board.lane)):
        board.best[0, job], board.best[2, job] = board.lane[job], board.level[job]
    for lane in range(len(board.size)):
        for place in range(board.size[lane]):
            board.best[1, board.order[lane, place]] = place
