"""`pbsa`: the population-based simulated annealing of the burn-in paper (2021), a chain on each thread."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.burn_in.board import load, new_board, publisher
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.papers.burn_in.descent import TEMPERATURE, Descent, iterate
from milp_sched.heuristics.papers.burn_in.insertion import insert_left_out, start_order
from milp_sched.heuristics.papers.burn_in.neighbourhoods import SWAP
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.run import Run
from milp_sched.solvers.burn_in.quick import advise


def pbsa(run: Run) -> None:
    if not run.ledger.infeasible:
        run.on_every_thread(partial(_on_thread, run, run.best.plan if run.best else None))
        advise(run)


def _on_thread(run: Run, start: Plan | None, stream: int) -> None:
    data = run.instance.arrays
    board = new_board(data, len(run.instance.ratio))
    descent = Descent(
        rng=make_rng(run.seed, stream),
        replay=np.zeros((2, 4), dtype=np.uint64),
        state=np.array([run.params["hot"], SWAP, 0, run.params["tries"], np.inf]),
        by_rule=start_order(data),
        missing_cost=_missing_cost(data),
        **run.params,
    )
    if start is not None:
        load(data, board, start)
    else:
        insert_left_out(data, board, descent.by_rule, True)
    drive(
        run, lambda first, last, *_: iterate(data, board, descent, last - first), publisher(board, run.offer)
    )
    if stream == 0:
        with run.ledger.lock:
            run.stats["temperature"] = float(descent.state[TEMPERATURE])


def _missing_cost(data: BurnInArrays) -> float:
    """The price of a job that must be placed and is not: far more than placing one can add."""
    mix = data.unit_cost * data.quantity.max() * np.maximum(data.term_factor, 1).sum()
    penalty = data.penalty[np.isfinite(data.penalty)].max(initial=0)
    return 1 + 100 * float(data.tick_cost * data.capacity.max() + mix + penalty)
