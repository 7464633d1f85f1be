"""NSTB's changes to one schedule (Procedures 10 to 14). No change moves a job of another batch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.board import (
    AFTER,
    INVALID,
    MODE,
    START,
    STOP,
    Board,
    fits,
    is_barred,
    lift,
    measure,
    new_board,
    put,
    restore,
    schedules,
    setup_charge,
    setup_time,
    sort_by,
)
from milp_sched.heuristics.papers.batch.batches import is_cheaper
from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.selection import ROULETTE, select
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

UNPLACEABLE = -2


class Layout(NamedTuple):
    """A schedule in batches. `survey` works out the rest from `base` and `opening`."""

    base: Ints
    opening: Ints
    """By job, the first period of its batch."""
    order: Ints
    """The jobs by start."""
    batch_of: Ints
    edges: Ints
    """The first period of each batch, then the stop of the last: (3.65)."""
    size: Ints
    profit: Ints
    space: Ints
    """(3.67), in parts of the capacity: a batch's length less the sum of share × duration."""


class Bench(NamedTuple):
    """A change leaves its outcome on the board."""

    layout: Layout
    board: Board
    rng: Rng
    options: Ints
    fitness: Floats
    wheel: Floats
    chosen: Ints
    waiting: Ints


def new_bench(tables: Tables, rng: Rng) -> Bench:
    jobs, most = len(tables.weight), max(tables.periods, len(tables.share))
    opening, order, batch_of, size, profit, space, waiting = (np.arange(jobs) for _ in range(7))
    layout = Layout(schedules(tables), opening, order, batch_of, np.arange(jobs + 1), size, profit, space)
    fitness, wheel = np.zeros((2, most))
    return Bench(layout, new_board(tables), rng, np.arange(most), fitness, wheel, np.arange(1), waiting)


@inner
def spin(bench: Bench, count: int) -> int:
    """FPS: one of the first `count` options, with the chance z / Σ z for its fitness z."""
    select(bench.rng, ROULETTE, bench.fitness[:count], bench.chosen, bench.wheel)
    return bench.options[bench.chosen[0]]


@kernel
def survey(tables: Tables, layout: Layout) -> int:
    """Returns the number of batches."""
    base, count, reach = layout.base, 0, 0
    sort_by(layout.order, base[START])
    for job in layout.order:
        mode, start = base[MODE, job], base[START, job]
        if mode == NONE:
            continue
        if count == 0 or layout.opening[job] != layout.edges[count - 1]:
            layout.edges[count] = layout.opening[job]
            layout.size[count] = layout.profit[count] = layout.space[count] = 0
            count += 1
        layout.batch_of[job], reach = count - 1, max(reach, base[STOP, job])
        layout.size[count - 1] += 1
        layout.profit[count - 1] += tables.value[mode, start] - setup_charge(tables, base[AFTER, job], job)
        layout.space[count - 1] -= tables.share[mode] * (base[STOP, job] - start)
    layout.edges[count] = reach
    for batch in range(count):
        layout.space[batch] += tables.capacity * (layout.edges[batch + 1] - layout.edges[batch])
    return count


@kernel
def merge(layout: Layout, count: int, free: Ints) -> bool:
    """Procedure 11: join pairs of consecutive batches that both have space, the most profitable pair first.

    Only `opening` changes. False if no pair was joined. `free` is scratch, one for each batch.
    """
    for batch in range(count):
        free[batch] = layout.space[batch] > 0
    merged = False
    while True:
        best, most = NONE, INVALID
        for batch in range(count - 1):
            profit = layout.profit[batch] + layout.profit[batch + 1]
            if free[batch] and free[batch + 1] and profit > most:
                best, most = batch, profit
        if best == NONE:
            return merged
        free[best], free[best + 1], merged = 0, 0, True
        for job in layout.order:
            if layout.opening[job] == layout.edges[best + 1]:
                layout.opening[job] = layout.edges[best]


@inner
def try_starts(tables: Tables, bench: Bench, batch: int, mode: int) -> bool:
    """Procedures 10 and 14: try a job at each period of a batch; take a valid outcome by FPS on (3.66)."""
    layout, job, count = bench.layout, tables.job_of[mode], 0
    low, high = layout.edges[batch], layout.edges[batch + 1]
    opened = False
    for other in layout.order:
        opened = opened or (
            other != job and layout.base[MODE, other] != NONE and layout.base[START, other] == low
        )
    for start in range(low, high if opened else low + 1):
        if _start_at(tables, bench, batch, mode, start):
            bench.options[count], bench.fitness[count] = start, measure(tables, bench.board.placed)[0]
            count += 1
    return count > 0 and _start_at(tables, bench, batch, mode, spin(bench, count))


@inner
def _start_at(tables: Tables, bench: Bench, batch: int, mode: int, start: int) -> bool:
    layout, job = bench.layout, tables.job_of[mode]
    low, high = layout.edges[batch], layout.edges[batch + 1]
    if start + tables.duration[mode, start] > high:
        return False
    _clear_from(tables, bench, low)
    return (
        _put_back(tables, bench, low, start + 1, job)
        and _place(tables, bench.board, mode, start, high)
        and _put_back(tables, bench, start + 1, tables.periods, job)
    )


@inner
def rearrange(tables: Tables, bench: Bench, batch: int) -> bool:
    """Procedures 12 and 13: empty a batch and refill it period by period, by FPS on the jobs' profits."""
    layout, board, left = bench.layout, bench.board, 0
    start, high = layout.edges[batch], layout.edges[batch + 1]
    for job in layout.order:
        if layout.base[MODE, job] != NONE and layout.batch_of[job] == batch:
            bench.waiting[left], left = layout.base[MODE, job], left + 1
    _clear_from(tables, bench, start)
    while left > 0 and start < high:
        count = 0
        for index in range(left):
            mode = bench.waiting[index]
            after = _predecessor(tables, board, mode, start, high)
            if after != UNPLACEABLE:
                profit = tables.value[mode, start] - setup_charge(tables, after, tables.job_of[mode])
                bench.options[count], bench.fitness[count] = index, profit
                count += 1
        if count == 0:
            start += 1
        else:
            index, left = spin(bench, count), left - 1
            _place(tables, board, bench.waiting[index], start, high)
            bench.waiting[index] = bench.waiting[left]
    return _put_back(tables, bench, high, tables.periods, NONE)


@inner
def _clear_from(tables: Tables, bench: Bench, low: int) -> None:
    """Make the board hold the jobs that start before `low`."""
    board, placed = bench.board, bench.board.placed
    restore(tables, board, bench.layout.base)
    for after in range(len(board.deadline)):
        board.deadline[after] = tables.periods
    for job in range(len(tables.weight)):
        if placed[MODE, job] != NONE and placed[START, job] >= low:
            lift(tables, board, job)
        elif placed[MODE, job] != NONE:
            board.deadline[placed[AFTER, job]] = min(board.deadline[placed[AFTER, job]], placed[STOP, job])


@inner
def _put_back(tables: Tables, bench: Bench, low: int, high: int, skipped: int) -> bool:
    """Place anew the jobs that start from `low` up to `high`. False if one of them no longer can."""
    layout = bench.layout
    for job in layout.order:
        mode, start = layout.base[MODE, job], layout.base[START, job]
        due = mode != NONE and job != skipped and low <= start < high
        if due and not _place(tables, bench.board, mode, start, layout.edges[layout.batch_of[job] + 1]):
            return False
    return True


@inner
def _place(tables: Tables, board: Board, mode: int, start: int, limit: int) -> bool:
    """Jobs must be placed in order of start."""
    after = _predecessor(tables, board, mode, start, limit)
    if after == UNPLACEABLE:
        return False
    stop = start + tables.duration[mode, start] + setup_time(tables, after, tables.job_of[mode])
    put(tables, board, mode, start, stop, after)
    board.deadline[after] = min(board.deadline[after], stop)
    return True


@inner
def _predecessor(tables: Tables, board: Board, mode: int, start: int, limit: int) -> int:
    """Checks 2 to 5 of section 3.8.1. UNPLACEABLE unless the job then fits and stops by `limit`."""
    job, after = tables.job_of[mode], NONE
    if tables.linked:
        after = _cheapest_recent(tables, board, job, start)
        if after == UNPLACEABLE:
            return after
    stop = start + tables.duration[mode, start] + setup_time(tables, after, job)
    return after if stop <= limit and fits(tables, board, mode, start, stop) else UNPLACEABLE


@inline
def _cheapest_recent(tables: Tables, board: Board, job: int, start: int) -> int:
    """With v the last busy period before `start`, and τ the first start of the jobs that run in v: the
    cheapest of the jobs that run between τ and v, whose other followers still run and that is not barred.
    """
    placed, busy = board.placed, start - 1
    while busy >= 0 and board.load[busy] == 0:
        busy -= 1
    if busy < 0:
        return NONE
    since, best = busy, UNPLACEABLE
    for other in range(len(tables.weight)):
        if placed[MODE, other] != NONE and placed[STOP, other] > busy:
            since = min(since, placed[START, other])
    for other in range(len(tables.weight)):
        if (
            placed[MODE, other] != NONE
            and placed[START, other] <= busy
            and placed[STOP, other] > since
            and board.deadline[other] > start
            and not is_barred(tables, job, other, start)
            and (best == UNPLACEABLE or is_cheaper(tables, job, other, best))
        ):
            best = other
    return best
