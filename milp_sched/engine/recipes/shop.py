"""The method `auto` for the shop problem: on each level of the objective, a proof beside the search.

A level that is in truth a makespan or a cost problem goes to that problem's `auto`. Any other opens with a
short search. Then half of the threads prove, and the others search. `solvers/shop/strategy.py` says which
search and which proofs these are, and why. In a linked shop, a proof that ends with a gap gives its threads
to annealing and to CP-SAT on windows of the best schedule, in turn.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import count

from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.shop.search import anneal, make_polisher
from milp_sched.run import Run
from milp_sched.solvers.shop.exact import prove
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.neighbourhoods import improve_windows
from milp_sched.solvers.shop.reductions import reduction_of, solve_reduced
from milp_sched.solvers.shop.strategy import Search, choose_search, choose_strategy


@dataclass(frozen=True)
class AutoParams:
    """Shares a level's time between search and proof."""

    opening_share: float = 0.05
    """The most of the time that the opening search takes."""
    opening_seconds: float = 1.0
    """The most seconds that it takes."""
    opening_effort: int = 300
    """The most iterations that it makes for each pair of jobs."""
    proof_share_alone: float = 0.5
    """On one thread, the share of the time for the proof."""
    first_annealing_seconds: float = 3.0
    """How long a thread anneals before its first windows. Each later turn is twice as long."""
    seeds_apart: int = 30
    """What each such turn adds to the seed, so that it repeats no round of the other threads."""


PARAMS = AutoParams()


def auto(run: Run) -> None:
    """Solve each level of the run's shop in turn."""
    for_each_level(run, _solve_level)


def first_level(run: Run) -> None:
    """Solve only the first level, which is all that a bound needs."""
    _solve_level(run, proven=True)


def _solve_level(run: Run, proven: bool) -> None:
    """`proven` says whether the levels before are. If not, time is short and the search has it all."""
    if (reduction := reduction_of(run)) is not None:
        # The other problem's search has parameters of the same names, but with other defaults.
        other_auto = get_catalogue(reduction.instance.problem).methods["auto"].load()
        solve_reduced(replace(run, params={}), reduction, other_auto)
        if run.done or run.iterations is not None:
            return
    if not proven:
        anneal(run)
        return
    run.record(choose_strategy(run, patient=False).for_result())
    anneal(opening(run, PARAMS.opening_share, PARAMS.opening_seconds, PARAMS.opening_effort))
    provers = max(1, run.threads // 2)
    prove_and_search(run, _prove, lambda phase, turn: anneal(phase), provers, PARAMS.proof_share_alone)


def _prove(run: Run) -> None:
    prove(run, partial(make_polisher, run), patient=False)
    if choose_search(run)[0] is not Search.LIST or run.iterations is not None:
        return
    for turn in count():
        if run.done:
            return
        seed = run.seed + PARAMS.seeds_apart * 2**turn
        anneal(run.phase(PARAMS.first_annealing_seconds * 2**turn, seed=seed))
        improve_windows(run.phase(seed=seed))
