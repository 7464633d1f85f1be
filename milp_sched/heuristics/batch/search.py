"""`search` for the batch problem: annealing on each thread."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.batch.annealing import Guide, State, anneal, thin_out
from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish
from milp_sched.heuristics.batch.board import from_plan, new_board, schedules
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import make_rng
from milp_sched.run import Run
from milp_sched.solvers.batch.exact import beam_search
from milp_sched.solvers.batch.quick import prices_of, tables_of

HOT, COLD, NOISE = 0.12, 0.02, 0.2
"""The first and the last temperature, and the blur of scores, as shares of a typical job's profit."""
CHAIN_HOT = 0.35
"""The first temperature where each job has a setup from the one before, which makes changes dearer."""
BEAM_SHARE = 0.4


def search(run: Run) -> None:
    new_archive(run)  # offers a first schedule
    if run.iterations is None and run.most_iterations is None:
        beam_search(run.phase(BEAM_SHARE * run.remaining))
    publish(run, *explore(run))


def explore(run: Run) -> list[Archive]:
    """Anneal from the run's best schedule. Returns each thread's archive."""
    archives = [new_archive(run) for _ in range(run.threads)]
    run.on_every_thread(lambda stream: _anneal(run, archives[stream], stream))
    return archives


def _anneal(run: Run, archive: Archive, stream: int) -> None:
    if run.best is None:
        return
    tables, guide, rng = run.once(tables_of), run.once(_guide), make_rng(run.seed, stream)
    board, (gaps, neighbours) = new_board(tables), np.zeros((2, 2, tables.periods + 1), dtype=np.int64)
    state = State(from_plan(tables, run.best.plan), schedules(tables), gaps, neighbours)
    drive(run, partial(anneal, tables, guide, board, state, archive, rng), partial(offer_best, run, archive))
    thin_out(tables, guide, board, state._replace(current=from_plan(tables, run.best.plan)), archive)
    offer_best(run, archive)


def _guide(run: Run) -> Guide:
    tables, prices = run.once(tables_of), run.once(prices_of)
    stop = np.arange(tables.periods) + tables.duration
    possible = stop <= tables.periods
    occupancy_cost = (prices.elapsed[np.minimum(stop, tables.periods)] - prices.elapsed[:-1]) * (
        tables.share / tables.capacity
    )[:, None]
    loss = np.where(possible, occupancy_cost - tables.value, np.inf).ravel()
    favourites = np.lexsort((loss, np.repeat(tables.job_of, tables.periods)))
    best = favourites[tables.first_mode[:-1] * tables.periods]
    length = int(np.median(tables.duration.ravel()[best])) + 1
    typical = max(float(np.median(np.abs(tables.value.ravel()[best]))), 1.0)
    period_price = float(prices.elapsed[-1]) / tables.periods
    hot = CHAIN_HOT if tables.linked and tables.serial else HOT
    return Guide(
        occupancy_cost,
        prices.surplus,
        favourites,
        period_price,
        length,
        NOISE * typical,
        hot * typical,
        COLD * typical,
    )
