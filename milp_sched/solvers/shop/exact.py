"""`exact` for the shop problem: the strongest proof method that the instance allows, level by level."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from milp_sched.problems.shop.construction import in_its_order
from milp_sched.problems.shop.rates import level_rates
from milp_sched.run import Run, constructed
from milp_sched.solvers.shop import cp
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.parts import refute_by_parts
from milp_sched.solvers.shop.reductions import reduction_of, solve_reduced

if TYPE_CHECKING:
    from milp_sched.solvers.tree.branch_and_price import Improver

FEW_JOBS, CP_JOBS = 8, 40
"""CP-SAT takes all up to the first size, and is worth its time up to the second."""
RELAXED_SHARE = 0.25
"""The most of the time for paths, where they are only a relaxation and CP-SAT follows."""


def exact(run: Run) -> None:
    for_each_level(run, lambda level, proven: prove(level))


def prove(run: Run, improver: Callable[[int], Improver] | None = None, patient: bool = True) -> None:
    """On the run's own level. Unless `patient`, it stops where the search could use the time better."""
    instance = run.instance
    if run.best is None and (plan := run.once(constructed)) is not None:
        run.offer(plan)
    if run.best is None and len(instance.jobs) > FEW_JOBS:
        refute_by_parts(run.phase(run.remaining / 2))
    if run.done:
        return
    if (reduction := reduction_of(run)) is not None:
        solve_reduced(
            run, reduction, resolve_name(f"milp_sched.solvers.{reduction.instance.problem}.exact:exact")
        )
        return
    by_cp = cp.suits(run) and (patient or run.best is None or len(instance.jobs) <= CP_JOBS)
    rates = level_rates(instance, len(run.ledger.caps))
    is_relaxed = bool(instance.is_linked or rates.makespan or run.ledger.caps)
    adds_up = rates.late.any() or rates.late_job or rates.flow or rates.setup.any() or rates.running.any()
    if run.best is not None and adds_up and not (by_cp and len(instance.jobs) <= FEW_JOBS):
        from milp_sched.solvers.shop.paths import prove_by_paths

        run.stats.setdefault("proof", "paths")
        phase = run.phase(RELAXED_SHARE * run.remaining) if is_relaxed and by_cp else run
        prove_by_paths(phase, partial(in_its_order, instance), improver)
    if by_cp and not run.done:
        run.stats.update({} if run.ledger.caps else {"proof": "cp"})
        cp.prove_by_cp(run)
