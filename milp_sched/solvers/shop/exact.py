"""The method `exact` for the shop problem: the strongest proofs that the instance allows, level by level.

A level that is in truth a makespan or a cost problem goes to that problem's proof (`reductions`). Otherwise
`strategy` chooses among the bounds of `loads`, `routes` and `paths`, and CP-SAT (`cp`). While there is no
schedule at all, small parts of the shop are tried for a proof that there is none (`parts`).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from milp_sched.problems.shop.construction import in_its_order
from milp_sched.run import Run, constructed
from milp_sched.solvers.shop import cp, strategy
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.parts import refute_by_parts
from milp_sched.solvers.shop.reductions import reduction_of, solve_reduced
from milp_sched.solvers.shop.strategy import Proof, choose_strategy

if TYPE_CHECKING:
    from milp_sched.solvers.tree.branch_and_price import Improver


@dataclass(frozen=True)
class ShareParams:
    """Shares the time that is left among the proofs."""

    parts: float = 0.5
    """For the parts, while there is no schedule."""
    relaxed_paths: float = 0.25
    """For the paths, where they are only a relaxation and CP-SAT follows."""
    routes: float = 0.4
    """For the prices on the machines' time."""
    routes_before_cp: float = 0.05
    """The same where CP-SAT follows."""
    first_lift: float = 0.25
    """Beside a search, for refuting makespans from below."""
    second_lift: float = 0.6
    """For going on with that, if the first turn has lifted the bound to within `promising_gap`."""
    promising_gap: float = 0.03


SHARES = ShareParams()


def exact(run: Run) -> None:
    """Prove each level of the run's shop in turn."""
    for_each_level(run, lambda level, proven: prove(level))


def prove(run: Run, improver: Callable[[int], Improver] | None = None, patient: bool = True) -> None:
    """Run the proofs of the run's own level, until its gap is closed, the time is up or none is left.

    Args:
        run: The run of one level. Its ledger receives bounds and schedules.
        improver: Makes a short search for a thread of branch and price, or is None for no search.
        patient: Whether CP-SAT may take the time that a search could use better.
    """
    instance = run.instance
    if run.best is None and (plan := run.once(constructed)) is not None:
        run.offer(plan)
    if run.best is None and len(instance.jobs) > strategy.PARAMS.cp_alone_jobs:
        refute_by_parts(run.phase(SHARES.parts * run.remaining))
    if not run.done and (reduction := reduction_of(run)) is not None:
        solve_reduced(
            run, reduction, resolve_name(f"milp_sched.solvers.{reduction.instance.problem}.exact:exact")
        )
    if run.done:
        return

    chosen = choose_strategy(run, patient)
    by_cp = Proof.CP in chosen.proofs

    def takes(proof: Proof) -> bool:
        if proof not in chosen.proofs or run.done or (run.best is None and proof is not Proof.CP):
            return False
        if not run.ledger.caps:
            run.stats["proof"] = str(proof)
        return True

    # The bounds load their kernels and solvers, so each is imported only if it runs.
    if takes(Proof.LOADS):
        from milp_sched.solvers.shop.loads import load_bound

        load_bound(run)
    if takes(Proof.ROUTES):
        from milp_sched.solvers.shop.routes import route_bound

        route_bound(run.phase((SHARES.routes_before_cp if by_cp else SHARES.routes) * run.remaining))
    if takes(Proof.PATHS):
        from milp_sched.solvers.shop.paths import prove_by_paths

        shares_time = by_cp and not chosen.paths_are_exact
        phase = run.phase(SHARES.relaxed_paths * run.remaining) if shares_time else run
        prove_by_paths(phase, partial(in_its_order, instance), improver)
    if not takes(Proof.CP):
        return
    if run.best is None or (patient and not chosen.lifts_makespan):
        cp.prove_by_cp(run)
    elif chosen.lifts_makespan and not patient and run.iterations is None:
        _lift_makespan(run)
    else:
        cp.refute_by_cp(run, from_below=chosen.lifts_makespan)


def _lift_makespan(run: Run) -> None:
    """Refute makespans for a share of the time, and for longer only if that may end in a proof."""
    bound_before = run.bound_steps()
    cp.refute_by_cp(run.phase(SHARES.first_lift * run.remaining), from_below=True)
    is_close = run.bound_steps() >= (1 - SHARES.promising_gap) * run.best_steps()
    if not run.done and is_close and run.bound_steps() > bound_before:
        cp.refute_by_cp(run.phase(SHARES.second_lift * run.remaining), from_below=True)
