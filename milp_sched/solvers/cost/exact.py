"""`exact` for the cost problem: the strongest proof method that the instance's size allows."""

from __future__ import annotations

from collections.abc import Callable

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.cost import subsets
from milp_sched.solvers.cost.quick import Improver

MOST_ROWS = 500
"""The most jobs and machines together for the branch and price."""
ROOT_PRECISION = 1e-3


def suits_tree(data: CostArrays) -> bool:
    return sum(data.processing.shape) <= MOST_ROWS


def exact(run: Run) -> None:
    run.best_plan()
    if subsets.suits(run.instance.arrays):
        subsets.solve_by_subsets(run)
        return
    from milp_sched.solvers.cost.lagrange import first_duals

    if not suits_tree(run.instance.by_kind):
        run.note(f"With more than {MOST_ROWS} jobs and machines, exact gives only a bound.")
    prove_from(run, first_duals(run).prices)


def prove_from(run: Run, prices: Floats, improver: Callable[[int], Improver] | None = None) -> None:
    """Improve the dual prices, and then branch and price if the size allows."""
    from milp_sched.solvers.cost.lagrange import FULL_PRECISION, improve_prices
    from milp_sched.solvers.cost.nodes import branch_and_price

    if not suits_tree(run.instance.by_kind):
        improve_prices(run, prices, FULL_PRECISION)
        return
    prices = improve_prices(run, prices, ROOT_PRECISION)
    if not run.done:
        branch_and_price(run, prices, improver)
