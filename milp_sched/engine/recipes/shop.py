"""`auto` for the shop problem: on each level, a proof beside the search, which anneals its LP solutions."""

from __future__ import annotations

from functools import partial

from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.shop.search import Polisher, anneal
from milp_sched.run import Run
from milp_sched.solvers.shop.exact import prove
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.reductions import reduction_of, solve_reduced

EFFORT = 300


def auto(run: Run) -> None:
    for_each_level(run, _solve_level)


def first_level(run: Run) -> None:
    _solve_level(run, proven=True)


def _solve_level(run: Run, proven: bool) -> None:
    """After a level that is not proven there is little time, and the search has it all."""
    if (reduction := reduction_of(run)) is not None:
        solve_reduced(run, reduction, get_catalogue(reduction.instance.problem).methods["auto"].load())
    elif not proven:
        anneal(run)
    else:
        anneal(opening(run, share=0.05, longest=1, effort=EFFORT))
        proof = partial(prove, improver=partial(Polisher, run), patient=False)
        prove_and_search(
            run, proof, lambda phase, turn: anneal(phase), max(1, run.threads // 2), share_alone=0.5
        )
