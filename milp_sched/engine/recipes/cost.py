"""`auto` for the cost problem: branch and price whose fractional solutions are annealed, or else a bound."""

from __future__ import annotations

from functools import partial

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.run import Run
from milp_sched.solvers.cost import subsets
from milp_sched.solvers.cost.exact import prove_from, suits_tree


def auto(run: Run) -> None:
    run.best_plan()
    if subsets.suits(run.instance.arrays):
        subsets.solve_by_subsets(run)
    elif not run.done:
        _search_and_prove(run)


def _search_and_prove(run: Run) -> None:
    from milp_sched.heuristics.cost.search import HOT, WARM, Polisher, anneal_best
    from milp_sched.solvers.cost.lagrange import first_duals

    anneal_best(opening(run, share=0.1, longest=0.5, effort=10), HOT)
    if run.done:
        return
    rest, by_tree = run.phase(seed=run.seed + 1), suits_tree(run.instance.by_kind)
    duals = first_duals(rest.phase(rest.remaining / 3))
    rest.offer(duals.plan)
    if by_tree:
        Polisher(rest, run.threads)(duals.plan)
    prove = partial(prove_from, prices=duals.prices, improver=partial(Polisher, rest))
    provers, share = (run.threads, 1) if by_tree else (1, 0.5)
    prove_and_search(rest, prove, lambda phase, turn: anneal_best(phase, WARM), provers, share)
    anneal_best(run.phase(seed=run.seed + 2), WARM)
