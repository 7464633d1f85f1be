"""`auto` for the shop problem: on each level, a proof beside the search, which anneals its LP solutions."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.shop.search import anneal, make_polisher
from milp_sched.run import Run
from milp_sched.solvers.shop.exact import prove
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.neighbourhoods import improve_windows
from milp_sched.solvers.shop.reductions import reduction_of, solve_reduced

EFFORT = 300
FIRST_PAUSE = 3.0
"""Seconds of annealing before the first windows."""


def auto(run: Run) -> None:
    for_each_level(run, _solve_level)


def first_level(run: Run) -> None:
    _solve_level(run, proven=True)


def _solve_level(run: Run, proven: bool) -> None:
    """After a level that is not proven there is little time, and the search has it all."""
    if (reduction := reduction_of(run)) is not None:
        # The other problem's search has parameters of the same names, but with other defaults.
        other_auto = get_catalogue(reduction.instance.problem).methods["auto"].load()
        solve_reduced(replace(run, params={}), reduction, other_auto)
    elif not proven:
        anneal(run)
    else:
        anneal(opening(run, share=0.05, longest=1, effort=EFFORT))
        provers = max(1, run.threads // 2)
        prove_and_search(run, _prove, lambda phase, turn: anneal(phase), provers, share_alone=0.5)


def _prove(run: Run) -> None:
    """In a linked shop, windows of the best schedule follow, with some annealing after each turn."""
    prove(run, partial(make_polisher, run), patient=False)
    pause = FIRST_PAUSE
    while run.instance.is_linked and run.iterations is None and not run.done:
        anneal(run.phase(pause, seed=run.seed + round(10 * pause)))
        improve_windows(run.phase(seed=run.seed + round(10 * pause)))
        pause *= 2
