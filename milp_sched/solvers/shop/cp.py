"""The method `cp` for the shop problem: CP-SAT on the whole model of `cp_model`, level by level.

The model holds every schedule that is no worse than the best so far, and keeps the earlier levels within
their caps. So if there is any schedule, a best one is in the model, and CP-SAT's bound holds for the shop.
All numbers are whole, and a model whose sums could pass `LARGEST_SUM` is refused.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from milp_sched.errors import InputError, ModelTooLargeError
from milp_sched.problems.numbers import LARGEST_SUM
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.rates import level_rates
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.quick import latest_ends_of, limits_of, releases_of

if TYPE_CHECKING:
    from milp_sched.solvers.shop.cp_model import ShopModel


@dataclass(frozen=True)
class CpParams:
    """Limits the model's size."""

    most_literals: int = 400_000
    """The model takes about 10 s to build at this size."""


PARAMS = CpParams()


class Outcome(NamedTuple):
    """How a call of CP-SAT ended."""

    status: Literal["optimal", "stopped", "infeasible", "failed"]
    value: int | None = None
    """The value of its best solution, in steps."""


def literals(instance: ShopInstance) -> int:
    """Return about how many literals the model has: for the machines, the arcs and the breaks."""
    data = instance.arrays
    jobs = np.count_nonzero(data.ticks.processing, axis=1)
    has_circuits = data.has_setups or data.has_forbidden or (data.tool >= 0).any()
    calendars = len(np.unique(data.windows.closes, axis=0))
    for_breaks = calendars * data.due.size * data.setup_windows.opens.shape[1]
    return int((jobs**2).sum() if has_circuits else jobs.sum()) + for_breaks


def largest_term(run: Run) -> float:
    """Return the most that a job can add to any level so far, or a time if that is more."""
    data = run.instance.arrays
    longest = data.horizon - min(0, int(data.due.min()))
    largest = float(longest)
    for level in range(len(run.ledger.caps) + 1):
        rates = level_rates(run.instance, level)
        per_tick = (
            rates.makespan + rates.max_lateness + rates.late.max() + rates.flow.max() + rates.setup.max()
        )
        once = rates.late_job.max() + rates.running.max() + rates.skip.max()
        largest = max(largest, longest * per_tick + once)
    return largest


def prices_setups(run: Run) -> bool:
    """Return whether setups cost anything at the run's level, or at one before it."""
    return any(level_rates(run.instance, level).setup.any() for level in range(len(run.ledger.caps) + 1))


def is_exact(run: Run) -> bool:
    """Return whether every sum in the model of the run's level is exact."""
    return largest_term(run) * len(run.instance.jobs) <= LARGEST_SUM


def suits(run: Run) -> bool:
    """Return whether the model of the run's level is small enough, and exact."""
    return literals(run.instance) <= PARAMS.most_literals and is_exact(run)


def cp(run: Run) -> None:
    """Solve each level in turn with CP-SAT.

    Raises:
        InputError: If the model would be too large, or its numbers could overflow.
    """
    if (size := literals(run.instance)) > PARAMS.most_literals:
        raise ModelTooLargeError(
            f"the cp model of this instance would have about {size:,} literals, and the limit is "
            f"{PARAMS.most_literals:,}; use the method auto, which gives a schedule and a bound at any size"
        )
    if not suits(run):
        raise InputError("CP-SAT cannot take this model exactly: in whole numbers it would overflow")
    for_each_level(run, lambda level, proven: prove_by_cp(level) if suits(level) else None)


def prove_by_cp(run: Run) -> None:
    """Solve the run's level from its best schedule, and hand in the schedules and bounds found on the way."""
    best = run.best
    shop = _whole_model(run)
    if best is not None:
        shop.hint(best.plan)
    outcome = minimise(run, shop, limits_of(run), on_bound=run.prove_steps)
    if outcome.status == "optimal" and outcome.value is not None:
        run.prove_steps(outcome.value)
    elif outcome.status == "infeasible" and best is None:
        run.prove_infeasible()
    elif outcome.status != "stopped":
        _note_failure(run)


def refute_by_cp(run: Run, from_below: bool) -> None:
    """Ask CP-SAT for a schedule that beats the run's best, which is optimal if there is none.

    This proves much sooner than `prove_by_cp`, where the best schedule is already good.

    Args:
        run: The run of one level. It must have a schedule.
        from_below: Whether to refute the values from the run's bound upwards, one after another. That lifts
            the bound on a makespan even where no proof comes of it.
    """
    *caps, best = limits_of(run)
    shop = _whole_model(run)
    settings = {"use_objective_lb_search": True, "linearization_level": 0} if from_below else {}
    outcome = minimise(
        run, shop, [*caps, best - 1], lambda bound: run.prove_steps(min(bound, best)), settings
    )
    if outcome.status in ("optimal", "infeasible"):
        run.prove_steps(best if outcome.value is None else outcome.value)
    elif outcome.status == "failed":
        _note_failure(run)


def _whole_model(run: Run) -> ShopModel:
    from milp_sched.solvers.shop.cp_model import ShopModel

    allowed = run.instance.arrays.ticks.processing > 0
    return ShopModel(run.instance, releases_of(run), latest_ends_of(run), allowed, prices_setups(run))


def _note_failure(run: Run) -> None:
    run.count("solver_errors")
    run.note("CP-SAT failed on the model, so the bound may be weaker than it could be.")


def minimise(
    run: Run,
    shop: ShopModel,
    limits: list[int],
    on_bound: Callable[[int], object] | None = None,
    settings: Mapping[str, object] | None = None,
) -> Outcome:
    """Minimise the run's level over a model, and offer every solution to the run.

    Args:
        run: Gives the level, the time and the threads.
        shop: The model, which gets the objective here.
        limits: The most that each of the first levels may be, in its steps.
        on_bound: Is told each bound on the model's optimum.
        settings: Further parameters of CP-SAT, by name.
    """
    from ortools.sat.python import cp_model

    from milp_sched.solvers.backends.cpsat import run_cpsat
    from milp_sched.solvers.shop.cp_objective import level_value

    levels = range(len(run.ledger.caps) + 1)
    values = [level_value(shop, level_rates(run.instance, level)) for level in levels]
    for value, limit in zip(values, limits):
        shop.model.add(value <= limit)
    least = run.bound_steps()
    total = shop.model.new_int_var(
        least, max(least, int(largest_term(run)) * (len(run.instance.jobs) + 1)), ""
    )
    shop.model.add(total == values[-1])
    shop.model.minimize(total)
    solver = cp_model.CpSolver()
    solver.parameters.cp_model_presolve = largest_term(run) <= trust.CPSAT_PRESOLVE_TERM
    for name, value in (settings or {}).items():
        setattr(solver.parameters, name, value)
    if on_bound is not None:
        # The bound comes as a float, which may be rounded up in its last bits.
        solver.best_bound_callback = lambda bound: on_bound(int(bound * (1 - 2.0**-49) + 1e-6))
    run.count("cp_calls")
    status = run_cpsat(solver, shop.model, run, lambda solution: run.offer(shop.read(solution)))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome("optimal" if status == cp_model.OPTIMAL else "stopped", solver.value(total))
    if status == cp_model.INFEASIBLE:
        return Outcome("infeasible")
    return Outcome("failed" if status == cp_model.MODEL_INVALID else "stopped")
