"""`pbsa`: the population-based simulated annealing of the burn-in paper (2021).

The method builds a first schedule by a dispatching rule (`insertion`). It then alternates a variable
neighbourhood descent with one Metropolis test, and cools after each test (`descent`). The descent swaps
and moves jobs between lines (`neighbourhoods`), and at each step looks at a small population of random
neighbours and not at one. Each thread runs a chain of its own until the time limit, and every new best
schedule is offered to the run. docs/papers/pbsa.md lists where this departs from the paper.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.burn_in.solution import load, new_solution, publisher
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.papers.burn_in.descent import (
    TEMPERATURE,
    Descent,
    PbsaParams,
    first_state,
    iterate,
)
from milp_sched.heuristics.papers.burn_in.insertion import insert_left_out, start_order
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.run import Run
from milp_sched.solvers.burn_in.quick import advise


def pbsa(run: Run) -> None:
    """Run one chain on each of the run's threads.

    Args:
        run: Has the instance, the budget, the settings of `PbsaParams` and any warm start. It receives
            the schedules, and the temperature reached as `stats["temperature"]`.
    """
    if not run.ledger.infeasible:
        run.on_every_thread(partial(_run_chain, run, run.best.plan if run.best else None))
        advise(run)


def _run_chain(run: Run, start: Plan | None, stream: int) -> None:
    """Search from `start`, or from the paper's first schedule, with random stream number `stream`."""
    data = run.instance.arrays
    solution = new_solution(data, len(run.instance.ratio))
    params = PbsaParams(**run.params)
    rng = make_rng(run.seed, stream)
    descent = Descent(
        params=params,
        rng=rng,
        rng_before_draw=rng.copy(),
        rng_before_candidate=rng.copy(),
        state=first_state(params),
        insertion_order=start_order(data),
        missing_cost=_missing_cost(data),
    )
    if start is not None:
        load(data, solution, start)
    else:
        insert_left_out(data, solution, descent.insertion_order, starting=True)
    drive(
        run,
        lambda first, last, *_: iterate(data, solution, descent, last - first),
        publisher(solution, run.offer),
    )
    if stream == 0:
        with run.ledger.lock:
            run.stats["temperature"] = float(descent.state[TEMPERATURE])


def _missing_cost(data: BurnInArrays) -> float:
    """Return the price of a job that must be placed and is not: far more than placing one can add."""
    mix = data.unit_cost * data.quantity.max() * np.maximum(data.term_factor, 1).sum()
    penalty = data.penalty[np.isfinite(data.penalty)].max(initial=0)
    return 1 + 100 * float(data.tick_cost * data.capacity.max() + mix + penalty)
