"""Schedules in kernels, and the facility that they occupy.

A schedule is an array with a column for each job, and the rows MODE, START, STOP and AFTER.
A job that is not chosen has the mode NONE.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.batch.plans import NONE, Plan
from milp_sched.problems.batch.tables import Tables, pick_of
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner

MODE, START, STOP, AFTER = range(4)
INVALID = -(2**60)
"""The profit of a schedule that leaves the first period empty although it must not."""
MOST_DELAY = 8


class Board(NamedTuple):
    """What the jobs in `placed` occupy."""

    placed: Ints
    load: Ints
    opened: Ints
    """By period, the start of the job last put there."""
    blocked: Ints
    """By job and period, how many jobs in conflict with it run."""
    order: Ints
    deadline: Ints
    """By predecessor, the first stop among its followers."""
    heads: Ints
    """Scratch for the jobs that can still be named as predecessors."""


def schedules(tables: Tables, *shape: int) -> Ints:
    """An array of empty schedules."""
    return np.full((*shape, 4, len(tables.weight)), NONE, dtype=np.int64)


def new_board(tables: Tables) -> Board:
    jobs, periods = len(tables.weight), tables.periods
    load, opened, blocked, deadline, heads = (
        np.zeros(shape, dtype=np.int64) for shape in (periods, periods, (jobs, periods), jobs + 1, jobs + 1)
    )
    return Board(schedules(tables), load, opened, blocked, np.arange(jobs), deadline, heads)


def from_plan(tables: Tables, plan: Plan) -> Ints:
    schedule = schedules(tables)
    for job, number, start, after in plan:
        mode = tables.first_mode[job] + number
        stop = start + tables.duration[mode, start] + tables.setup[tables.group[after], tables.group[job]]
        schedule[:, job] = mode, start, stop, after
    return schedule


def as_plan(tables: Tables, schedule: Ints) -> Plan:
    return [
        pick_of(tables, mode, start, after) for mode, start, _, after in schedule.T.tolist() if mode != NONE
    ]


@inner
def copy(source: Ints, target: Ints) -> None:
    for row in range(source.shape[0]):
        for job in range(source.shape[1]):
            target[row, job] = source[row, job]


@inner
def is_same(one: Ints, other: Ints) -> bool:
    """Whether two schedules have the same modes and starts."""
    for job in range(one.shape[1]):
        if one[MODE, job] != other[MODE, job]:
            return False
        if one[MODE, job] != NONE and one[START, job] != other[START, job]:
            return False
    return True


@inner
def sort_by(order: Ints, keys: Ints | Floats) -> None:
    """Shell sort of the indices in `order` by rising key."""
    gap = len(order) // 16 + 1
    while gap > 0:
        for last in range(gap, len(order)):
            item, place = order[last], last
            while place >= gap and keys[order[place - gap]] > keys[item]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = item
        gap = (gap + 1) // 3


@inline
def fits(tables: Tables, board: Board, mode: int, start: int, stop: int) -> bool:
    if stop > tables.periods:
        return False
    job, room = tables.job_of[mode], tables.capacity - tables.share[mode]
    for period in range(stop - 1, start - 1, -1):
        if board.load[period] > room or board.blocked[job, period] > 0:
            return False
        if tables.same_start and board.load[period] > 0 and board.opened[period] != start:
            return False
    return True


@inline
def _mark(tables: Tables, board: Board, job: int, sign: int) -> None:
    start, stop = board.placed[START, job], board.placed[STOP, job]
    share = sign * tables.share[board.placed[MODE, job]]
    for period in range(start, stop):
        board.load[period] += share
        board.opened[period] = start
    for row in range(tables.first_rival[job], tables.first_rival[job + 1]):
        for period in range(start, stop):
            board.blocked[tables.rivals[row, 1], period] += sign


@inner
def put(tables: Tables, board: Board, mode: int, start: int, stop: int, after: int) -> None:
    job, placed = tables.job_of[mode], board.placed
    placed[MODE, job], placed[START, job], placed[STOP, job], placed[AFTER, job] = mode, start, stop, after
    _mark(tables, board, job, 1)


@inner
def lift(tables: Tables, board: Board, job: int) -> None:
    _mark(tables, board, job, -1)
    board.placed[MODE, job] = NONE


@inner
def restore(tables: Tables, board: Board, schedule: Ints) -> None:
    """Make the board hold `schedule`, which must be valid."""
    placed = board.placed
    for job in range(len(tables.weight)):
        moved = placed[START, job] != schedule[START, job] or placed[STOP, job] != schedule[STOP, job]
        if placed[MODE, job] != NONE and (moved or placed[MODE, job] != schedule[MODE, job]):
            lift(tables, board, job)
    for job in range(len(tables.weight)):
        placed[AFTER, job] = schedule[AFTER, job]
        if placed[MODE, job] != schedule[MODE, job]:
            put(
                tables,
                board,
                schedule[MODE, job],
                schedule[START, job],
                schedule[STOP, job],
                schedule[AFTER, job],
            )


@inline
def is_barred(tables: Tables, job: int, after: int, start: int) -> bool:
    for row in range(tables.first_bar[job], tables.first_bar[job + 1]):
        if tables.bars[row, 2] == start and tables.bars[row, 1] == after:
            return True
    return False


@inline
def setup_time(tables: Tables, after: int, job: int) -> int:
    return tables.setup[tables.group[after], tables.group[job]]


@inline
def setup_charge(tables: Tables, after: int, job: int) -> int:
    return tables.weight[job] * tables.setup_cost[tables.group[after], tables.group[job]]


@inner
def measure(tables: Tables, schedule: Ints) -> tuple[int, int]:
    """The profit and the total duration."""
    profit, duration, valid = 0, 0, not tables.must_open
    for job in range(len(tables.weight)):
        mode, start = schedule[MODE, job], schedule[START, job]
        if mode != NONE:
            profit += tables.value[mode, start] - setup_charge(tables, schedule[AFTER, job], job)
            duration += schedule[STOP, job] - start
            valid = valid or start == 0
    return profit if valid else INVALID, duration


@inner
def reschedule(tables: Tables, board: Board, wish: Ints, period_price: float) -> None:
    """Make the board hold a valid schedule near `wish`, of which only modes and starts count.

    In order of start, each job takes the cheapest predecessor that the rules leave it, where a period of
    setup costs `period_price`. A job that does not fit is delayed a little, or else dropped.
    """
    for job in range(len(tables.weight)):
        if board.placed[MODE, job] != NONE:
            lift(tables, board, job)
    sort_by(board.order, wish[START])
    board.heads[0], board.deadline[NONE], heads, earliest = NONE, tables.periods + 1, int(np.int64(1)), 0
    for job in board.order:
        mode = wish[MODE, job]
        if mode == NONE:
            continue
        earliest = max(earliest, wish[START, job])
        for start in range(earliest, min(earliest + MOST_DELAY, tables.periods)):
            if _place(tables, board, mode, start, heads, period_price):
                earliest = start
                heads = _link(board, job, heads) if tables.linked else heads
                break


@inline
def _place(tables: Tables, board: Board, mode: int, start: int, heads: int, period_price: float) -> bool:
    job, stop = tables.job_of[mode], start + tables.duration[mode, start]
    if not fits(tables, board, mode, start, stop):
        return False
    best, least = NONE, np.inf
    for index in range(heads):
        after = board.heads[index]
        if board.deadline[after] <= start or (after != NONE and board.placed[START, after] >= start):
            continue
        time = setup_time(tables, after, job)
        unused = board.deadline[after] > tables.periods  # on a tie, keep such a predecessor for later jobs
        cost = setup_charge(tables, after, job) + period_price * time + 1e-3 * unused
        if cost < least and stop + time <= tables.periods and not is_barred(tables, job, after, start):
            best, least = after, cost
    if least == np.inf:
        return False
    put(tables, board, mode, start, stop + setup_time(tables, best, job), best)
    return True


@inline
def _link(board: Board, job: int, heads: int) -> int:
    """Add the job to the possible predecessors, and drop those whose followers have begun to end."""
    after, kept = board.placed[AFTER, job], 0
    board.deadline[after] = min(board.deadline[after], board.placed[STOP, job])
    for index in range(heads):
        if board.deadline[board.heads[index]] > board.placed[START, job]:
            board.heads[kept] = board.heads[index]
            kept += 1
    board.heads[kept], board.deadline[job] = job, len(board.load) + 1
    return kept + 1
