"""`auto` for the cost problem: the search and the proof, each starting from what the other finds."""

from __future__ import annotations

from milp_sched.run import Run
from milp_sched.solvers.cost import subsets
from milp_sched.solvers.cost.quick import best_plan


def auto(run: Run) -> None:
    best_plan(run)
    if subsets.suits(run.instance.tariff):
        subsets.solve_by_subsets(run)
    elif not run.done:
        from milp_sched.heuristics.cost.teamwork import search_and_prove

        search_and_prove(run)
