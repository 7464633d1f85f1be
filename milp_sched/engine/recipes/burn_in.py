"""`auto` for the burn-in problem: half the threads prove, and half anneal."""

from __future__ import annotations

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.burn_in.search import anneal
from milp_sched.run import Run
from milp_sched.solvers.burn_in import subsets
from milp_sched.solvers.burn_in.exact import prove
from milp_sched.solvers.burn_in.quick import advise


def auto(run: Run) -> None:
    anneal(opening(run, share=0.1, longest=run.remaining, effort=1000))
    share = 0.9 if subsets.suits(run.instance) else 0.4
    prove_and_search(run, prove, lambda phase, turn: anneal(phase), run.threads // 2, share)
    advise(run)
