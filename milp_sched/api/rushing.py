"""Rush orders: add urgent jobs to a burn-in plan, and price what they change."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from milp_sched.api.changes import Orders, RushResult, parse_move_cost, plan_again, valid_plan, with_orders
from milp_sched.api.inputs import InstanceLike, ScheduleLike, Source
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options, new_run
from milp_sched.errors import InputError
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
    """Place `orders`, a list of jobs or a file of them, and plan a burn-in instance again from `plan`.

    The new plan minimises the objective plus `move_cost` for each job that is moved or displaced. By
    default that is a thousandth of the old objective; with 0, moves only break ties.
    """
    options = Options(
        time_limit=time_limit, seed=seed, threads=threads, iterations=iterations, progress=progress
    )
    source = Source.of(instance)
    if (problem := source.instance.problem) != "burn-in":
        hint = "; for that, use replan" * (problem in ("shop", "makespan"))
        raise InputError(f"rush needs a burn-in instance, but this one is {problem}{hint}")
    old = valid_plan(source, source.instance, plan)
    price = (old.objective or 0) * MOVE_SHARE if move_cost is None else parse_move_cost(move_cost, "rush")
    enlarged = with_orders(source, source.instance, orders, required=True)
    from milp_sched.engine.rush import Replanner

    run = new_run(enlarged, options, get_catalogue("burn-in").methods["auto"])
    replanner = Replanner(run, run.ledger.problem.to_plan(enlarged, old.rows), price)
    return plan_again(run, replanner, "rush", old, price)
