"""`search` for the burn-in problem: rounds of annealing on every thread."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from milp_sched.heuristics.burn_in.annealing import LONGEST_RUN, Guide, anneal, insert_greedily
from milp_sched.heuristics.burn_in.board import OUT, Board, best_plan, load, new_board
from milp_sched.heuristics.rng import Rng, make_rng
from milp_sched.problems.burn_in.shop import Plan, Shop
from milp_sched.run import Run, clock, slices
from milp_sched.solvers.burn_in.quick import advise, least_times

HOT, COLD = 0.17, 0.03
"""Temperatures, as shares of what a mean job adds to a day's mean finish."""
FIRST_SHARPNESS, FIRST_RATIO_WEIGHT, POOLED_LEAD = 0.3, 0.04, 5.0
FEW_JOBS = 60
"""Below this the start is hotter, as the valleys are deeper and there is time to cool."""
HEATS = (1.0, 2.0, 0.5, 4.0)
"""Factors on the first temperature, round by round."""
ROUND_ITERATIONS = 4000
"""Times the square of the number of jobs: the most that one round takes."""
INSERTIONS_PER_CALL = 200_000


def search(run: Run, final: bool = True) -> None:
    """`final` is false where other work follows that may still find a schedule."""
    if run.ledger.infeasible:
        return
    run.parallel(*(partial(search_on_thread, run, stream) for stream in range(run.threads)))
    if final and run.most_iterations is None:
        advise(run)


def search_on_thread(run: Run, stream: int) -> None:
    """With a count of iterations there is one round; otherwise rounds follow until time is up."""
    shop, rng = run.instance.shop, make_rng(run.seed, stream)
    counted = run.iterations is not None or run.most_iterations is not None
    for heat in itertools.cycle(HEATS):
        board, guide = new_board(shop, len(run.instance.ratio)), new_guide(shop, rng, heat)
        fill(shop, board, guide, run.best.plan if run.best else None)
        cool(run, board, guide, run.offer)
        if counted or run.done:
            return


def cool(run: Run, board: Board, guide: Guide, offer: Callable[[Plan], object]) -> None:
    """One round. Better plans are handed to `offer`, but so seldom that checking them takes little time."""
    shop, pacer = run.instance.shop, Pacer(run, board, offer)
    pacer.flush()
    for piece in slices(run, ROUND_ITERATIONS * len(board.lane) ** 2):
        anneal(shop, board, guide, *piece)
        run.count("iterations", piece.last - piece.first)
        pacer.poll()
    pacer.flush()


class Pacer:
    """Hands in a board's best plan."""

    def __init__(self, run: Run, board: Board, offer: Callable[[Plan], object]) -> None:
        self.run, self.board, self.offer = run, board, offer
        self.offered, self.next_at = np.inf, 0.0

    def poll(self) -> None:
        if clock.now() >= self.next_at:
            self.flush()

    def flush(self) -> None:
        if self.board.best_cost[0] < self.offered:
            began, self.offered = clock.now(), self.board.best_cost[0]
            self.offer(best_plan(self.board))
            self.next_at = clock.now() + min(1.0, 20 * (clock.now() - began))


def fill(shop: Shop, board: Board, guide: Guide, start: Plan | None) -> None:
    """Load `start`, then insert the other jobs: required and late ones first, then by family and length."""
    if start is not None:
        load(shop, board, start)
    times = least_times(shop)
    order = np.lexsort((-times, shop.ticks.group, -shop.release_day, np.isfinite(shop.penalty)))
    if np.isfinite(shop.penalty).any():
        order = np.lexsort((times, np.isfinite(shop.penalty)))
    order = order[board.lane[order] == OUT]
    guide.excess_cost[0] = guide.excess_cost[2]
    for jobs in np.array_split(order, 1 + len(order) * len(shop.line) // INSERTIONS_PER_CALL):
        insert_greedily(shop, board, guide, jobs)
    guide.excess_cost[0] = 100 * guide.excess_cost[1]


def new_guide(shop: Shop, rng: Rng, heat: float = 1.0) -> Guide:
    group = shop.ticks.group
    by_group = np.argsort(group, kind="stable")
    span = np.stack([np.searchsorted(group[by_group], group, side) for side in ("left", "right")], axis=1)
    by_quantity = np.lexsort((shop.quantity, shop.levels[:, 0]))
    length = max(1.0, float(least_times(shop).mean()))
    ratio_cost = shop.unit_cost * float(shop.quantity.mean())
    penalty = float(shop.penalty[np.isfinite(shop.penalty)].max(initial=0))
    scale = max(shop.tick_cost * length / shop.lines, 0.1 * ratio_cost, 0.01 * penalty) or 1.0
    spread = float(np.maximum(shop.term_factor, 1).sum())
    dearest = 100 * (scale * shop.lines + penalty + spread * shop.unit_cost * float(shop.quantity.max()))
    cheapest = 0.1 * scale / length
    return Guide(
        rng=rng,
        by_group=by_group,
        group_span=span,
        by_quantity=by_quantity,
        rank=np.argsort(by_quantity),
        moving=np.zeros(2 * LONGEST_RUN, dtype=np.int64),
        excess_cost=np.array([cheapest, cheapest, dearest]),
        missing_cost=8 * dearest * (float(shop.capacity.max()) + length),
        hot=HOT * heat * scale * max(1.0, FEW_JOBS / len(group)),
        cold=COLD * scale,
        first_sharpness=FIRST_SHARPNESS,
        first_ratio_weight=FIRST_RATIO_WEIGHT,
        pooled_lead=POOLED_LEAD,
    )
