"""`exact` for the cost problem: the strongest proof method that the instance's size allows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.cost import subsets

if TYPE_CHECKING:
    from milp_sched.solvers.tree.branch_and_price import Improver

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
    from milp_sched.solvers.tree.branch_and_price import branch_and_price

    if not suits_tree(run.instance.by_kind):
        improve_prices(run, prices, FULL_PRECISION)
        return
    prices = improve_prices(run, prices, ROOT_PRECISION)
    if not run.done:
        make_pricer = _pricing(run, prices)
        paths = zip(run.instance.kinds.of_machine.tolist(), run.best_plan())
        branch_and_price(run, make_pricer, prices, paths, improver)
    if not run.done:
        run.note("The branch and price reached its limits, so it gives only a bound.")


def _pricing(run: Run, prices: Floats) -> Callable[[], Any]:
    """On a network where one of a fair size holds all that can beat the best schedule, and else by labels."""
    from milp_sched.solvers.cost import timed

    data = run.instance.by_kind
    if timed.suits(data):
        from milp_sched.solvers.cost.rounding import rounded_plan
        from milp_sched.solvers.timed.building import build_network
        from milp_sched.solvers.timed.pricing import NetworkPricer
        from milp_sched.solvers.timed.sweep import Sweep

        table, to_plan = timed.timetable_of(data), partial(rounded_plan, run)
        if (network := build_network(Sweep(table), prices, float(run.best_steps()))) is not None:
            return partial(NetworkPricer, table, network, to_plan)
    from milp_sched.solvers.cost.pricing import LabelPricer
    from milp_sched.solvers.cost.repeats import Repeats

    return partial(LabelPricer, run, Repeats(data))
