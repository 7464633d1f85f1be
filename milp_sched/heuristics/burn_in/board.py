"""A plan that kernels change in place: `begin`, `take` and `put` jobs, `evaluate`, and perhaps `undo`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

OUT = -1
"""The lane of a job that is left out."""
PEAK, LOAD, EXCESS, IMBALANCE, CHARGES, MISSING = range(6)
"""The figures: latest finish, sum of finishes, ticks past capacity, imbalance, penalties and costs of
moves, and jobs left out that must be placed. Days have the first four."""
MOST_CHANGES = 64
"""Calls of `assign` between `begin` and `evaluate`."""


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


def new_board(
    data: BurnInArrays, level_count: int, home: Plan | None = None, move_cost: float = 0.0
) -> Board:
    """A board with every job left out."""
    jobs, lanes, days = len(data.quantity), len(data.line), len(data.total_capacity)
    shortest = np.where(data.ticks.processing > 0, data.ticks.processing, 2**60).min(axis=0)
    most = int((np.cumsum(np.sort(shortest), dtype=float) <= data.capacity.max()).sum())
    width = min(jobs, 2 * most + 2)
    homes = np.full(jobs, OUT)
    for lane, members in enumerate(home.lanes if home else ()):
        homes[members] = lane
    figures = np.zeros((days + 1, 6))
    required = np.isinf(data.penalty)
    figures[days, CHARGES] = data.penalty[~required].sum() + move_cost * (homes != OUT).sum()
    figures[days, MISSING] = required.sum()

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return Board(
        order=zeros(lanes, width),
        size=zeros(lanes),
        finish=zeros(lanes),
        lane=np.full(jobs, OUT),
        level=data.levels[:, 0].copy(),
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


def load(data: BurnInArrays, board: Board, plan: Plan) -> None:
    """Put a plan on an empty board."""
    entries = [(job, lane, plan.levels[job]) for lane, jobs in enumerate(plan.lanes) for job in jobs]
    _append_all(data, board, np.array(entries, dtype=np.int64).reshape(-1, 3))


def publisher(board: Board, offer: Callable[[Plan], object]) -> Callable[[], None]:
    """Offer the board's best plan, and return a function that does so again if there is a better one."""
    offered = np.inf

    def publish() -> None:
        nonlocal offered
        if board.best_cost[0] < offered:
            offered = board.best_cost[0]
            offer(best_plan(board))

    publish()
    return publish


def best_plan(board: Board) -> Plan:
    lane, place, level = board.best.tolist()
    lanes: list[list[int]] = [[] for _ in board.size]
    for job in sorted(range(len(lane)), key=place.__getitem__):
        if lane[job] != OUT:
            lanes[lane[job]].append(job)
    return Plan(lanes, level)


@kernel
def _append_all(data: BurnInArrays, board: Board, entries: Ints) -> None:
    for index in range(len(entries)):
        job, lane = entries[index, 0], entries[index, 1]
        begin(data, board, lane, lane)
        put(data, board, job, lane, board.size[lane], entries[index, 2])
        evaluate(data, board)
    keep_if_best(data, board)


@inline
def setup_before(data: BurnInArrays, line: int, before: int, job: int) -> int:
    """`before` is negative for a lane's first job."""
    ticks = data.ticks
    if before < 0:
        return ticks.first_setup[line, job]
    return ticks.setup[ticks.table[line], ticks.group[before], ticks.group[job]]


@inline
def release_in(data: BurnInArrays, lane: int, job: int) -> int:
    return data.ticks.release[job] if data.release_day[job] == data.day[lane] else 0


@inline
def end_after(data: BurnInArrays, lane: int, before: int, free: int, job: int) -> int:
    """When `job` ends if it follows `before`, which ends at `free`."""
    line = data.line[lane]
    start = max(free + setup_before(data, line, before, job), release_in(data, lane, job))
    return start + data.ticks.processing[line, job]


@inline
def begin(data: BurnInArrays, board: Board, first: int, second: int) -> None:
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
                board.saved_figures[side, figure] = board.figures[data.day[lane], figure]


@inline
def undo(data: BurnInArrays, board: Board) -> None:
    for entry in range(board.journal[0, 0], 0, -1):
        _shift(data, board, board.journal[entry, 0], board.journal[entry, 1], board.journal[entry, 2])
    for figure in range(6):
        board.figures[-1, figure] = board.saved_figures[2, figure]
    for side in range(2):
        lane = board.saved_lanes[side, 0]
        if lane != OUT:
            board.size[lane], board.finish[lane] = board.saved_lanes[side, 1], board.saved_lanes[side, 2]
            for place in range(board.size[lane]):
                board.order[lane, place] = board.saved_order[side, place]
            for figure in range(4):
                board.figures[data.day[lane], figure] = board.saved_figures[side, figure]


@inline
def _shift(data: BurnInArrays, board: Board, job: int, lane: int, level: int) -> None:
    if board.lane[job] != OUT:
        board.made[data.day[board.lane[job]], board.level[job]] -= data.quantity[job]
        board.made[-1, board.level[job]] -= data.quantity[job]
    if lane != OUT:
        board.made[data.day[lane], level] += data.quantity[job]
        board.made[-1, level] += data.quantity[job]
    board.lane[job], board.level[job] = lane, level


@inline
def _charge(data: BurnInArrays, board: Board, job: int, sign: float) -> None:
    lane, home = board.lane[job], board.home[job]
    if home != OUT and (lane != home or board.level[job] != board.home_level[job]):
        board.figures[-1, CHARGES] += sign * board.move_cost
    if lane == OUT and data.penalty[job] == np.inf:
        board.figures[-1, MISSING] += sign
    elif lane == OUT:
        board.figures[-1, CHARGES] += sign * data.penalty[job]


@inline
def assign(data: BurnInArrays, board: Board, job: int, lane: int, level: int) -> None:
    """Book a job to a lane and a level, leaving the orders as they are."""
    entry = board.journal[0, 0] + 1
    board.journal[0, 0], board.journal[entry, 0] = entry, job
    board.journal[entry, 1], board.journal[entry, 2] = board.lane[job], board.level[job]
    _charge(data, board, job, -1.0)
    _shift(data, board, job, lane, level)
    _charge(data, board, job, 1.0)


@inline
def take(board: Board, lane: int, place: int) -> int:
    """Remove a job from a lane's order. It must be `put` somewhere before `evaluate`."""
    job = board.order[lane, place]
    board.size[lane] -= 1
    for later in range(place, board.size[lane]):
        board.order[lane, later] = board.order[lane, later + 1]
    return job


@inline
def put(data: BurnInArrays, board: Board, job: int, lane: int, place: int, level: int) -> None:
    assign(data, board, job, lane, level)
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
def evaluate(data: BurnInArrays, board: Board) -> None:
    """Bring the finishes and figures up to date with the change."""
    for side in range(2):
        lane = board.saved_lanes[side, 0]
        if lane != OUT:
            end, before = 0, -1
            for place in range(board.size[lane]):
                job = board.order[lane, place]
                end, before = end_after(data, lane, before, end, job), job
            board.finish[lane] = end
    done = -1
    for side in range(2):
        lane = board.saved_lanes[side, 0]
        if lane != OUT and data.day[lane] != done:
            done = data.day[lane]
            _evaluate_day(data, board, done)


@inline
def _evaluate_day(data: BurnInArrays, board: Board, day: int) -> None:
    peak, hours, excess = 0, 0, 0
    for lane in range(day * data.lines, (day + 1) * data.lines):
        finish = board.finish[lane]
        peak, hours, excess = max(peak, finish), hours + finish, excess + max(0, finish - data.capacity[lane])
    excess += max(0, hours - data.total_capacity[day])
    values = (float(peak), float(hours), float(excess), imbalance_of(data, board, day))
    for figure in range(4):
        board.figures[-1, figure] += values[figure] - board.figures[day, figure]
        board.figures[day, figure] = values[figure]


@inline
def imbalance_of(data: BurnInArrays, board: Board, day: int) -> float:
    imbalance = 0.0
    for term in range(len(data.term_factor)):
        first, second = board.made[day, data.term_levels[term, 0]], board.made[day, data.term_levels[term, 1]]
        imbalance += abs(first - data.term_factor[term] * second)
    return imbalance


@inline
def cost(data: BurnInArrays, board: Board) -> float:
    """The objective plus the cost of moves."""
    whole = board.figures[-1]
    return data.tick_cost * whole[PEAK] + data.unit_cost * whole[IMBALANCE] + whole[CHARGES]


@inline
def keep_if_best(data: BurnInArrays, board: Board) -> None:
    valid = board.figures[-1, EXCESS] == 0 and board.figures[-1, MISSING] == 0
    if valid and cost(data, board) < board.best_cost[0] * (1 - 1e-10) - 1e-12:
        board.best_cost[0] = cost(data, board)
        _copy_to_best(board)


@inner
def _copy_to_best(board: Board) -> None:
    for job in range(len(board.lane)):
        board.best[0, job], board.best[2, job] = board.lane[job], board.level[job]
    for lane in range(len(board.size)):
        for place in range(board.size[lane]):
            board.best[1, board.order[lane, place]] = place
