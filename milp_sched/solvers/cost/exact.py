"""`exact` for the cost problem: the strongest proof method that the instance's size allows."""

from __future__ import annotations

from milp_sched.problems.cost.data import Tariff
from milp_sched.run import Run
from milp_sched.solvers.cost import subsets
from milp_sched.solvers.cost.quick import best_plan

MOST_ROWS = 500
"""The most jobs and machines together for the branch and price."""
ROOT_PRECISION = 1e-3


def suits_tree(tariff: Tariff) -> bool:
    return sum(tariff.processing.shape) <= MOST_ROWS


def exact(run: Run) -> None:
    best_plan(run)
    if subsets.suits(run.instance.tariff):
        subsets.solve_by_subsets(run)
        return
    from milp_sched.solvers.cost.lagrange import first_quote, improve_prices, lagrangian_bound
    from milp_sched.solvers.cost.tree import Tree

    if suits_tree(run.instance.tariff):
        Tree(run, improve_prices(run, first_quote(run).prices, ROOT_PRECISION)).search(None)
    else:
        run.note(f"With more than {MOST_ROWS} jobs and machines, exact gives only a bound.")
        lagrangian_bound(run)
