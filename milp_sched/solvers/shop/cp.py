"""`cp` for the shop problem: the whole of `cp_model`, level by level."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from milp_sched.errors import InputError, ModelTooLargeError
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.rates import level_rates
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.quick import latest_ends_of, limits_of

MOST_LITERALS = 400_000
"""The model takes about 10 s to build at this size."""
LARGEST_TERM = 2.0**52


def literals(instance: ShopInstance) -> int:
    """About how many the model has."""
    data = instance.arrays
    jobs = np.count_nonzero(data.ticks.processing, axis=1)
    has_setups = data.ticks.setup.any() or data.ticks.first_setup.any()
    calendars = len(np.unique(data.windows.closes, axis=0))
    return (
        int((jobs**2).sum() if has_setups else jobs.sum())
        + calendars * data.due.size * data.windows.opens.shape[1]
    )


def largest_term(run: Run) -> float:
    """The most that a job can add to any level so far, or a time if that is more."""
    levels = [level_rates(run.instance, level) for level in range(len(run.ledger.caps) + 1)]
    horizon = run.instance.arrays.horizon
    per_tick = [rates.makespan + rates.late.max() + rates.flow + rates.setup.max() for rates in levels]
    once = [rates.late_job + rates.running.max() for rates in levels]
    return max(horizon, *(horizon * rate + fixed for rate, fixed in zip(per_tick, once)))


def is_exact(run: Run) -> bool:
    return largest_term(run) * len(run.instance.jobs) <= LARGEST_TERM


def suits(run: Run) -> bool:
    return literals(run.instance) <= MOST_LITERALS and is_exact(run)


def cp(run: Run) -> None:
    if (size := literals(run.instance)) > MOST_LITERALS:
        raise ModelTooLargeError(
            f"the cp model of this instance would have about {size:,} literals, and the limit is "
            f"{MOST_LITERALS:,}; use the method auto, which gives a schedule and a bound at any size"
        )
    if not suits(run):
        raise InputError("CP-SAT cannot take this model exactly: in whole numbers it would overflow")
    for_each_level(run, lambda level, proven: prove_by_cp(level) if suits(level) else None)


def prove_by_cp(run: Run) -> None:
    """Some best schedule is in the model, if there is any schedule, so its bound holds."""
    from milp_sched.solvers.shop.cp_model import ShopModel

    ticks = run.instance.arrays.ticks
    shop = ShopModel(run.instance, ticks.release, latest_ends_of(run), ticks.processing > 0)
    if run.best is not None:
        shop.hint(run.best.plan)
    had_schedule = run.best is not None
    status, value = minimise(run, shop, limits_of(run), lambda bound: run.prove_steps(bound))
    if status == "optimal" and value is not None:
        run.prove_steps(value)
    elif status == "infeasible" and not had_schedule:
        run.prove_infeasible()
    elif status != "stopped":
        run.count("solver_errors")
        run.note("CP-SAT failed on the model, so the bound may be weaker than it could be.")


def minimise(
    run: Run, shop: Any, limits: list[int], on_bound: Callable[[int], object] | None = None
) -> tuple[str, int | None]:
    """The run's level, with each level so far within its limit, if it has one. Every solution is offered.

    Returns the status, and the best solution's value.
    """
    from ortools.sat.python import cp_model

    from milp_sched.solvers.backends.cpsat import run_cpsat

    values = [shop.value(level_rates(run.instance, level)) for level in range(len(run.ledger.caps) + 1)]
    for value, limit in zip(values, limits):
        shop.model.add(value <= limit)
    total = shop.model.new_int_var(0, int(largest_term(run)) * (len(run.instance.jobs) + 1), "")
    shop.model.add(total == values[-1])
    shop.model.minimize(total)
    solver = cp_model.CpSolver()
    solver.parameters.cp_model_presolve = largest_term(run) <= trust.CPSAT_PRESOLVE_TERM
    solver.best_bound_callback = on_bound and (lambda bound: on_bound(int(bound * (1 - 2.0**-49) + 1e-6)))
    run.count("cp_calls")
    status = run_cpsat(solver, shop.model, run, lambda solution: run.offer(shop.read(solution)))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return "optimal" if status == cp_model.OPTIMAL else "stopped", solver.value(total)
    failures = {cp_model.INFEASIBLE: "infeasible", cp_model.MODEL_INVALID: "failed"}
    return failures.get(status, "stopped"), None
