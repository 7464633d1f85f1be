"""Rush orders: add urgent jobs to a burn-in plan, and price what they change."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from milp_sched.api.changes import Orders, RushResult, parse_move_cost, plan_again, valid_plan, with_orders
from milp_sched.api.inputs import InstanceLike, ScheduleLike, Source
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options, new_run
from milp_sched.errors import InputError
from milp_sched.plans.record import PlanRecord
from milp_sched.result import Progress

MOVE_SHARE = Fraction(1, 1000)
"""The default price of a move, as a share of the old plan's objective."""


def rush(
    instance: InstanceLike,
    plan: ScheduleLike,
    orders: Orders,
    *,
    move_cost: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> RushResult:
    """Add urgent jobs to a burn-in plan, and plan again with as few changes as pay.

    The new plan minimises the objective plus `move_cost` for each job of the old plan that gets another
    line, day or level, or is left out. The new jobs must all be placed.

    Args:
        instance: The burn-in instance without the new jobs, in any form that `solve` takes.
        plan: A valid schedule for it, in any form that `check` takes.
        orders: The new jobs, as a list of dicts with an instance's job keys, a file or a data frame.
        move_cost: The price of a moved job, in units of the objective. By default it is a thousandth of the
            old plan's objective. With 0, moves only break ties.
        time_limit: The most seconds of wall time.
        seed: The seed of the random numbers.
        threads: How many threads to use. By default, all that are available.
        iterations: If given, each round of annealing makes so many iterations on each thread.
        progress: Is called with a `Progress` when the best objective or the bound improves.

    Returns:
        The enlarged instance, the new plan as a `Result`, and the jobs that were added, moved, retimed or
        displaced. If the new jobs cannot be placed, that result has no schedule.

    Raises:
        InputError: If the instance is not a burn-in one, the plan is not valid, or an order or a setting
            is wrong.
    """
    options = Options(
        time_limit=time_limit, seed=seed, threads=threads, iterations=iterations, progress=progress
    )
    source = Source.of(instance)
    if (problem := source.instance.problem) != "burn-in":
        hint = "; for that, use replan" if problem in ("shop", "makespan") else ""
        raise InputError(f"rush needs a burn-in instance, but this one is {problem}{hint}")
    old = valid_plan(source, source.instance, plan)
    price = (old.objective or 0) * MOVE_SHARE if move_cost is None else parse_move_cost(move_cost, "rush")
    enlarged = with_orders(source, source.instance, orders, required=True)
    from milp_sched.engine.rush import Replanner

    run = new_run(enlarged, options, get_catalogue("burn-in").methods["auto"])
    replanner = Replanner(run, run.ledger.problem.to_plan(enlarged, old.rows), price)
    return plan_again(run, replanner, "rush", PlanRecord.checked(source.instance, old), lambda: price)
