"""The non-identical start time batch algorithm, NSTB (section 3.8).

A batch is a run of jobs that overlap. It lasts until the next one starts, or to the end of the horizon.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish, random_slot, record
from milp_sched.heuristics.batch.board import (
    MODE,
    START,
    STOP,
    Board,
    copy,
    fits,
    lift,
    new_board,
    put,
    reschedule,
    restore,
    schedules,
    sort_by,
)
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import Rng, below, make_rng, shuffle
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.batch.quick import prices_of, tables_of

MERGE, REARRANGE, INSERT = 1, 3, 5
"""Places in the cycle of six steps. At the others a single job moves."""


class Bench(NamedTuple):
    board: Board
    archive: Archive
    rng: Rng
    base: Ints
    """The member of the archive that is being varied."""
    wish: Ints
    edges: Ints
    """The first period of each of its batches, then the end of the horizon."""
    jobs: Ints
    subiterations: int
    period_price: float


def nstb(run: Run) -> None:
    archive = new_archive(run)
    if run.best is not None:
        stagger(run, archive, make_rng(run.seed))
    publish(run, archive)


def stagger(run: Run, archive: Archive, rng: Rng) -> None:
    tables = run.once(tables_of)
    (base, wish), jobs = schedules(tables, 2), len(tables.weight)
    period_price = float(run.once(prices_of).elapsed[-1]) / tables.periods
    bench = Bench(
        new_board(tables),
        archive,
        rng,
        base,
        wish,
        np.arange(jobs + 2),
        np.arange(jobs),
        run.params["subiterations"],
        period_price,
    )
    publish_best = partial(offer_best, run, archive)
    drive(
        run,
        lambda first, last, *_: _advance(tables, bench, first, last),
        publish_best,
        counter="nstb_iterations",
    )


@kernel
def _advance(tables: Tables, bench: Bench, first: int, last: int) -> None:
    for iteration in range(first, last):
        copy(bench.archive.members[random_slot(bench.rng, bench.archive)], bench.base)
        batch, step = below(bench.rng, _find_batches(tables, bench)), iteration // bench.subiterations % 6
        low, high = bench.edges[batch], bench.edges[batch + 1]
        if step == MERGE:
            _merge(tables, bench, low, high)
        elif step == REARRANGE:
            _rearrange(tables, bench, low, high)
        else:
            _try_starts(tables, bench, low, high, step == INSERT)


@inline
def _find_batches(tables: Tables, bench: Bench) -> int:
    base, count, reach = bench.base, 1, 0
    sort_by(bench.board.order, base[START])
    for job in bench.board.order:
        if base[MODE, job] != NONE:
            if 0 < reach <= base[START, job]:
                bench.edges[count], count = base[START, job], count + 1
            reach = max(reach, base[STOP, job])
    bench.edges[0], bench.edges[count] = 0, tables.periods
    return count


@inner
def _list_jobs(bench: Bench, low: int, high: int, waiting: bool) -> int:
    """List in random order the jobs of a batch, or with `waiting` those not chosen. Returns how many."""
    count = 0
    for job in range(len(bench.jobs)):
        chosen = bench.base[MODE, job] != NONE
        if not chosen if waiting else chosen and low <= bench.base[START, job] < high:
            bench.jobs[count], count = job, count + 1
    shuffle(bench.rng, bench.jobs, count)
    return count


@inner
def _submit(tables: Tables, bench: Bench) -> None:
    reschedule(tables, bench.board, bench.wish, bench.period_price)
    record(tables, bench.archive, bench.board.placed)


@inline
def _try_starts(tables: Tables, bench: Bench, low: int, high: int, insert: bool) -> None:
    """Try one job of the batch, or one not chosen in each of its modes, at every period of the batch."""
    if _list_jobs(bench, low, high, insert) == 0:
        return
    job = bench.jobs[0]
    copy(bench.base, bench.wish)
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        if insert or mode == bench.base[MODE, job]:
            for start in range(low, high):
                bench.wish[MODE, job], bench.wish[START, job] = mode, start
                _submit(tables, bench)


@inline
def _merge(tables: Tables, bench: Bench, low: int, high: int) -> None:
    """Pull the later batches into this one, by each number of periods."""
    copy(bench.base, bench.wish)
    for shift in range(1, high - low + 1 if high < tables.periods else 0):
        for job in range(len(bench.jobs)):
            if bench.base[START, job] >= high:
                bench.wish[START, job] = bench.base[START, job] - shift
        _submit(tables, bench)


@inner
def _rearrange(tables: Tables, bench: Bench, low: int, high: int) -> None:
    """Take all jobs out of the batch, and put them back period by period at random."""
    board, count = bench.board, _list_jobs(bench, low, high, False)
    restore(tables, board, bench.base)
    for job in bench.jobs[:count]:
        lift(tables, board, job)
    for start in range(low, high):
        for job in bench.jobs[:count]:
            mode = bench.base[MODE, job]
            stop = start + tables.duration[mode, start]
            if (
                board.placed[MODE, job] == NONE
                and below(bench.rng, 2)
                and fits(tables, board, mode, start, stop)
            ):
                put(tables, board, mode, start, stop, NONE)
    copy(board.placed, bench.wish)
    _submit(tables, bench)
