"""The method `exact` for the cost problem, and the choice of the proof that suits an instance.

subsets
    Dynamic programming over sets of jobs (`subsets.py`), for a few jobs.
labels
    Branch and price (`solvers/tree/branch_and_price.py`), in which a column is the timed sequence of one
    machine. A labelling algorithm finds the columns (`pricing.py`), however fine the times are.
network
    The same tree, with columns from a network of the states (last job, end) (`timed.py`). It is stronger
    where machines have long sequences.
lagrangian
    Only the Lagrangian bound (`lagrange.py`), for instances whose master LP would be too large.

Both trees start from the prices of the Lagrangian bound. All but `subsets` need Numba, so they are imported
only when they are used.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from milp_sched.problems.cost.data import CostInstance
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.cost import subsets

if TYPE_CHECKING:
    from milp_sched.solvers.tree.branch_and_price import Improver
    from milp_sched.solvers.tree.pricer import Pricer


@dataclass(frozen=True)
class ProofParams:
    """Limits the size of branch and price."""

    most_rows: int = 500
    """The most rows of the master LP, which has one for each job and each kind of machine."""


PARAMS = ProofParams()


def choose_proof(instance: CostInstance) -> tuple[str, str]:
    """Choose the strongest proof that the instance's size allows.

    Returns:
        One of the names in this module's header, and sentences that give the reason.
    """
    jobs = len(instance.jobs)
    size = f"{jobs} jobs on {len(instance.machines)} machines"
    if subsets.suits(instance.arrays):
        return "subsets", f"With {size}, dynamic programming over sets of jobs is sure to finish."
    rows = jobs + len(instance.kinds.first)
    if rows > PARAMS.most_rows:
        return "lagrangian", (
            f"The jobs and kinds of machines are {rows} together, more than the {PARAMS.most_rows} that "
            "branch and price takes, so there is only a bound."
        )
    from milp_sched.solvers.cost import timed

    threshold = f"{timed.PARAMS.least_jobs_per_machine} jobs for each machine"
    if not timed.has_long_sequences(instance.by_kind):
        return "labels", f"With {size} there are fewer than {threshold}, so branch and price uses labels."
    if timed.grid_of(instance.by_kind) is None:
        return (
            "labels",
            "The grid of times would be too large, or the costs too fine, so branch and price uses labels.",
        )
    return "network", (
        f"With {size} there are at least {threshold}, and the times fit a grid. So branch and price uses "
        "a network of last jobs and their ends, or labels if that turns out too large."
    )


def exact(run: Run) -> None:
    """Run the proof of `choose_proof` alone, and hand in its schedules and bounds to `run`."""
    run.best_plan()
    proof, _ = choose_proof(run.instance)
    if proof == "subsets":
        subsets.solve_by_subsets(run)
        return
    from milp_sched.solvers.cost.lagrange import first_duals

    if proof == "lagrangian":
        run.note(f"With more than {PARAMS.most_rows} jobs and machines, exact gives only a bound.")
    prove_from(run, proof, first_duals(run).prices)


def prove_from(
    run: Run, proof: str, prices: Floats, improver: Callable[[int], Improver] | None = None
) -> None:
    """Raise the Lagrangian bound, and then close the gap by branch and price if the proof has a tree.

    Args:
        run: Takes the schedules and bounds. The tree uses all its threads.
        proof: The name that `choose_proof` gave, other than "subsets".
        prices: By job, the price to start from.
        improver: Makes the tree's primal heuristic for the thread with a given number.
    """
    from milp_sched.solvers.cost.lagrange import improve_prices
    from milp_sched.solvers.tree.branch_and_price import branch_and_price

    if proof == "lagrangian":
        improve_prices(run, prices)
        return
    prices = improve_prices(run, prices, before_tree=True)
    if not run.done:
        make_pricer = _pricer_maker(run, proof, prices)
        first_paths = zip(run.instance.kinds.of_machine.tolist(), run.best_plan())
        branch_and_price(run, make_pricer, prices, first_paths, improver)
    if not run.done:
        run.note("The branch and price reached its limits, so it gives only a bound.")


def _pricer_maker(run: Run, proof: str, prices: Floats) -> Callable[[], Pricer]:
    """Return a function that makes a thread's pricer, and name the pricing in the run's `stats`.

    The network holds only what could beat the best schedule at these `prices`, so its size is not known
    before it is built. Labels take over if it is too large.
    """
    data = run.instance.by_kind
    if proof == "network":
        from milp_sched.solvers.cost.rounding import rounded_plan
        from milp_sched.solvers.cost.timed import grid_of, timetable_of
        from milp_sched.solvers.timed.building import build_network
        from milp_sched.solvers.timed.pricing import NetworkPricer
        from milp_sched.solvers.timed.sweep import Sweep

        table = timetable_of(data)
        grid = grid_of(data)
        assert grid is not None
        network = build_network(Sweep(table, grid), prices, float(run.best_steps()))
        if network is not None:
            run.stats["pricing"] = "network"
            return partial(NetworkPricer, table, network, partial(rounded_plan, run))
    from milp_sched.solvers.cost.pricing import LabelPricer
    from milp_sched.solvers.cost.repeats import Repeats

    run.stats["pricing"] = "labels"
    return partial(LabelPricer, run, Repeats(data))
