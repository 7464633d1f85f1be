"""`exact` for the burn-in problem."""

from __future__ import annotations

from milp_sched.run import Run
from milp_sched.solvers.burn_in import subsets
from milp_sched.solvers.burn_in.lagrange import best_bound
from milp_sched.solvers.burn_in.quick import advise

SUBSET_SHARE = 0.6
MOST_SUBSET_SECONDS = 600


def exact(run: Run) -> None:
    prove(run)
    advise(run)


def prove(run: Run) -> None:
    if not run.done and subsets.suits(run.instance):
        subsets.solve_by_subsets(run.phase(min(SUBSET_SHARE * run.remaining, MOST_SUBSET_SECONDS)))
    if not run.done:
        best_bound(run.phase(run.remaining / 3))
    if not run.done:
        from milp_sched.solvers.burn_in.cuts import solve_compact

        solve_compact(run)
