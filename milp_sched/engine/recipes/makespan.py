"""`auto` for the makespan problem: the proof on one thread, and ever longer searches on the others."""

from __future__ import annotations

from functools import partial

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.makespan.params import choose_moves, dives_lead
from milp_sched.heuristics.makespan.search import anneal, dive_a_while, may_dive, reduce_setups
from milp_sched.run import Run
from milp_sched.solvers.makespan import subsets
from milp_sched.solvers.makespan.exact import exact

EFFORT, GROWTH = 20, 3
DIVING_TURN, FEW_JOBS = 2, 120
"""Up to so many jobs a proof is likely, and dives beside it would only slow it."""


def auto(run: Run) -> None:
    run.best_plan()
    if subsets.suits(run.instance.ticks) or run.done:
        exact(run)
    else:
        anneal(opening(run, share=0.05, longest=10, effort=EFFORT), choose_moves(run.instance.ticks))
        prove_and_search(run, partial(exact, patient=False), _search, provers=1, share_alone=0.6)
    reduce_setups(run)


def _search(run: Run, turn: int) -> None:
    """Short rounds come first, so that an optimum that is easy to find is there early for the proof."""
    jobs = len(run.instance.jobs)
    if turn == DIVING_TURN and jobs > FEW_JOBS and may_dive(run) and dives_lead(run.instance.ticks):
        dive_a_while(run, choose_moves(run.instance.ticks))
    else:
        anneal(
            run.phase(most_iterations=EFFORT * jobs**2 * GROWTH ** min(turn, 20)),
            choose_moves(run.instance.ticks),
        )
