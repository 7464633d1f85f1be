"""`search`: an annealing walk on each thread."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.batch.annealing import Guide, Walk, anneal, thin_out
from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish
from milp_sched.heuristics.batch.board import from_plan, new_board, schedules
from milp_sched.heuristics.rng import make_rng
from milp_sched.run import Run, slices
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


def explore(run: Run, stream: int = 0) -> list[Archive]:
    """Anneal from the run's best schedule. Returns each thread's archive."""
    archives = [new_archive(run) for _ in range(run.threads)]
    run.parallel(*(partial(_walk, run, archive, stream + index) for index, archive in enumerate(archives)))
    return archives


def _walk(run: Run, archive: Archive, stream: int) -> None:
    if run.best is None:
        return
    tables, guide, rng = run.once(tables_of), run.once(_guide), make_rng(run.seed, stream)
    board, (gaps, neighbours) = new_board(tables), np.zeros((2, 2, tables.periods + 1), dtype=np.int64)
    walk = Walk(from_plan(tables, run.best.plan), schedules(tables), gaps, neighbours)
    for piece in slices(run):
        anneal(tables, guide, board, walk, archive, rng, *piece)
        run.count("iterations", piece.last - piece.first)
        offer_best(run, archive)
    thin_out(tables, guide, board, walk._replace(current=from_plan(tables, run.best.plan)), archive)
    offer_best(run, archive)


def _guide(run: Run) -> Guide:
    tables, prices = run.once(tables_of), run.once(prices_of)
    stop = np.arange(tables.periods) + tables.duration
    possible = stop <= tables.periods
    fee = (prices.elapsed[np.minimum(stop, tables.periods)] - prices.elapsed[:-1]) * (
        tables.share / tables.capacity
    )[:, None]
    loss = np.where(possible, fee - tables.value, np.inf).ravel()
    favourites = np.lexsort((loss, np.repeat(tables.job_of, tables.periods)))
    best = favourites[tables.first_mode[:-1] * tables.periods]
    length = int(np.median(tables.duration.ravel()[best])) + 1
    typical = max(float(np.median(np.abs(tables.value.ravel()[best]))), 1.0)
    rent = float(prices.elapsed[-1]) / tables.periods
    hot = CHAIN_HOT if tables.linked and tables.serial else HOT
    return Guide(
        fee, prices.surplus, favourites, rent, length, NOISE * typical, hot * typical, COLD * typical
    )
