"""`search` for the burn-in problem: rounds of annealing on every thread."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from milp_sched.heuristics.burn_in import annealing
from milp_sched.heuristics.burn_in.annealing import LONGEST_RUN, Guide, insert_greedily
from milp_sched.heuristics.burn_in.board import OUT, Board, load, new_board, publisher
from milp_sched.heuristics.burn_in.wrapping import wrapped
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import Rng, make_rng
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.run import Run
from milp_sched.solvers.burn_in.quick import advise, least_times

HOT, COLD = 0.17, 0.03
"""Temperatures, as shares of what a mean job adds to a day's mean finish."""
FIRST_SHARPNESS, FIRST_RATIO_WEIGHT, POOLED_LEAD = 0.3, 0.04, 5.0
FEW_JOBS = 60
"""Below this the start is hotter, as the valleys are deeper and there is time to cool."""
MANY_JOBS, MOST_WRAPPED = 300, 20_000
"""Above the first the start is cooler and the imbalance counts less, so that families stay together."""
HEATS = (1.0, 2.0, 0.5, 4.0)
"""Factors on the first temperature, round by round."""
ROUND_ITERATIONS = 4000
"""Times the square of the number of jobs: the most that one round takes."""
INSERTIONS_PER_CALL = 200_000


def search(run: Run) -> None:
    anneal(run)
    if run.most_iterations is None:
        advise(run)


def anneal(run: Run) -> None:
    if not run.ledger.infeasible:
        run.on_every_thread(partial(_in_rounds, run))


def _in_rounds(run: Run, stream: int) -> None:
    """With a count of iterations there is one round; otherwise rounds follow until time is up."""
    data, rng = run.instance.arrays, make_rng(run.seed, stream)
    counted = run.iterations is not None or run.most_iterations is not None
    for heat in itertools.cycle(HEATS):
        board, guide = new_board(data, len(run.instance.ratio)), new_guide(data, rng, heat)
        fill(data, board, guide, run.best.plan if run.best else _first_plan(data))
        cool(run, board, guide, run.offer)
        if counted or run.done:
            return


def _first_plan(data: BurnInArrays) -> Plan | None:
    """Annealing cannot gather the families of many jobs. Where many find no room, it must choose alone."""
    if not MANY_JOBS < len(data.quantity) <= MOST_WRAPPED:
        return None
    plan = wrapped(data)
    return plan if sum(map(len, plan.lanes)) >= 0.9 * len(data.quantity) else None


def cool(run: Run, board: Board, guide: Guide, offer: Callable[[Plan], object]) -> None:
    """One round. Better plans are handed to `offer`."""
    advance = partial(annealing.anneal, run.instance.arrays, board, guide)
    drive(run, advance, publisher(board, offer), ROUND_ITERATIONS * len(board.lane) ** 2)


def fill(data: BurnInArrays, board: Board, guide: Guide, start: Plan | None) -> None:
    """Load `start`, then insert the other jobs: required and late ones first, then by family and length."""
    if start is not None:
        load(data, board, start)
    times = least_times(data)
    order = np.lexsort((-times, data.ticks.group, -data.release_day, np.isfinite(data.penalty)))
    if np.isfinite(data.penalty).any():
        order = np.lexsort((times, np.isfinite(data.penalty)))
    order = order[board.lane[order] == OUT]
    guide.excess_cost[0] = guide.excess_cost[2]
    for jobs in np.array_split(order, 1 + len(order) * len(data.line) // INSERTIONS_PER_CALL):
        insert_greedily(data, board, guide, jobs)
    guide.excess_cost[0] = 100 * guide.excess_cost[1]


def new_guide(data: BurnInArrays, rng: Rng, heat: float = 1.0) -> Guide:
    group = data.ticks.group
    by_group = np.argsort(group, kind="stable")
    span = np.stack([np.searchsorted(group[by_group], group, side) for side in ("left", "right")], axis=1)
    by_quantity = np.lexsort((data.quantity, data.levels[:, 0]))
    length = max(1.0, float(least_times(data).mean()))
    ratio_cost = data.unit_cost * float(data.quantity.mean())
    penalty = float(data.penalty[np.isfinite(data.penalty)].max(initial=0))
    scale = max(data.tick_cost * length / data.lines, 0.1 * ratio_cost, 0.01 * penalty) or 1.0
    spread = float(np.maximum(data.term_factor, 1).sum())
    dearest = 100 * (scale * data.lines + penalty + spread * data.unit_cost * float(data.quantity.max()))
    cheapest = 0.1 * scale / length
    crowding = min(1.0, max(0.1, MANY_JOBS / len(group)))
    return Guide(
        rng=rng,
        by_group=by_group,
        group_span=span,
        by_quantity=by_quantity,
        rank=np.argsort(by_quantity),
        moving=np.zeros(2 * LONGEST_RUN, dtype=np.int64),
        excess_cost=np.array([cheapest, cheapest, dearest]),
        missing_cost=8 * dearest * (float(data.capacity.max()) + length),
        hot=HOT * heat * scale * max(1.0, FEW_JOBS / len(group)) * crowding**0.3,
        cold=COLD * scale,
        first_sharpness=FIRST_SHARPNESS,
        first_ratio_weight=FIRST_RATIO_WEIGHT * crowding**1.4,
        pooled_lead=POOLED_LEAD,
    )
