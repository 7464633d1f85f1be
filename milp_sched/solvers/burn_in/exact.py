"""`exact` for the burn-in problem."""

from __future__ import annotations

from milp_sched.run import Run
from milp_sched.solvers.burn_in import subsets
from milp_sched.solvers.burn_in.quick import advise, quick_bound

SUBSET_SHARE = 0.6
MOST_SUBSET_SECONDS = 600


def exact(run: Run, final: bool = True) -> None:
    """`final` is false where other work follows that may still find a schedule."""
    if run.bound is None:
        quick_bound(run)
    if not run.done and subsets.suits(run.instance):
        subsets.solve_by_subsets(run.phase(min(SUBSET_SHARE * run.remaining, MOST_SUBSET_SECONDS)))
    if not run.done:
        from milp_sched.solvers.burn_in.cuts import solve_compact

        solve_compact(run)
    if final:
        advise(run)
