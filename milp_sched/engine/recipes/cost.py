"""`auto` for the cost problem: branch and price whose fractional solutions are annealed.

`choose_strategy` names the search and the proof. A few jobs are solved by dynamic programming alone. Other
instances go through these steps, until the gap is closed or the time is up:

1. A short hot annealing gives a first good schedule.
2. First prices for the jobs are found, and the schedule that they suggest is offered.
3. Branch and price runs on all threads. Each thread anneals the rounded solutions of its LPs, which lead to
   cheaper schedules than annealing finds alone. Where the instance is too large for the tree, one thread
   raises the Lagrangian bound, and the others anneal.
4. If the proof ends with a gap, all threads anneal.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.cost.params import SearchParams, choose_search
from milp_sched.params import read_params
from milp_sched.problems.cost.data import CostInstance
from milp_sched.run import Run
from milp_sched.run.strategy import Strategy
from milp_sched.solvers.cost.exact import choose_proof, prove_from
from milp_sched.solvers.cost.subsets import solve_by_subsets


@dataclass(frozen=True)
class RecipeParams:
    """Shares out the time of `auto`."""

    opening_share: float = 0.1
    """The most of the time that the first annealing takes."""
    opening_seconds: float = 0.5
    """The most seconds that it takes."""
    opening_effort: int = 10
    """The most iterations that it makes, as a multiple of the squared number of jobs."""
    first_price_share: float = 1 / 3
    """The most of the remaining time that goes to the first prices."""
    bound_share: float = 0.5
    """Where there is no tree and only one thread, the share of the remaining time that goes to the bound."""


PARAMS = RecipeParams()


def choose_strategy(instance: CostInstance) -> Strategy:
    """Say which search and which proof `auto` runs on `instance`, and why.

    The methods `search` and `exact` each make their half of this choice by the same function.
    """
    proof, why_proof = choose_proof(instance)
    if proof == "subsets":
        return Strategy(search="none", proof=proof, reason=why_proof)
    search, why_search = choose_search(instance)
    return Strategy(search=search, proof=proof, reason=f"{why_search} {why_proof}")


def auto(run: Run) -> None:
    """Search and prove until the gap is closed or the time is up.

    Args:
        run: Gives the instance, the budget and the `SearchParams`, and takes the schedules and bounds.
    """
    run.best_plan()
    if run.ledger.closed:
        reason = "The quick bound already closes the gap to the first schedule."
        run.record(Strategy(search="none", proof="quick", reason=reason))
    if run.done:
        return
    strategy = choose_strategy(run.instance)
    run.record(strategy)
    if strategy.proof == "subsets":
        solve_by_subsets(run)
    else:
        _search_and_prove(run, strategy)


def _search_and_prove(run: Run, strategy: Strategy) -> None:
    """Take the steps in this module's header. Each annealing has a seed of its own."""
    from milp_sched.heuristics.cost.search import anneal_best, make_polisher
    from milp_sched.solvers.cost.lagrange import first_duals

    search_params = read_params(SearchParams, run.params)
    first = opening(
        run, share=PARAMS.opening_share, longest=PARAMS.opening_seconds, effort=PARAMS.opening_effort
    )
    anneal_best(first, strategy.search, search_params.start_temperature)
    if run.done:
        return

    rest = run.phase(seed=run.seed + 1)
    has_tree = strategy.proof != "lagrangian"
    polisher_for = partial(make_polisher, rest, strategy.search)
    duals = first_duals(rest.phase(PARAMS.first_price_share * rest.remaining))
    rest.offer(duals.plan)
    if has_tree:
        polish = polisher_for(run.threads)  # no thread of the tree has this number, or its random numbers
        polish(duals.plan)

    def anneal_warm(phase: Run, turn: int = 0) -> None:
        anneal_best(phase, strategy.search, search_params.warm_temperature)

    prove = partial(prove_from, proof=strategy.proof, prices=duals.prices, improver=polisher_for)
    if has_tree:
        prove_and_search(rest, prove, anneal_warm, provers=run.threads, share_alone=1)
    else:
        prove_and_search(rest, prove, anneal_warm, provers=1, share_alone=PARAMS.bound_share)
    # Only a run that counts iterations has anything left to do here, as its proof had no search beside it.
    anneal_warm(run.phase(seed=run.seed + 2))
