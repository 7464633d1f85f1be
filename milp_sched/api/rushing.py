"""Rush orders: add urgent jobs to a burn-in plan, and price what they change."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from milp_sched.api.inputs import FilePath, InstanceLike, ScheduleLike, load_schedule, read
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options, conclude, new_run, supervise_with_fallback
from milp_sched.errors import Fault, InputError
from milp_sched.params import Param, resolve_params
from milp_sched.problems import get_problem
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row
from milp_sched.result import Progress, Result

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance

MOVE_SHARE = Fraction(1, 1000)
"""The default price of a move, as a share of the old plan's objective."""
_PLACE = ("machine", "day", "level")


@dataclass(frozen=True, kw_only=True)
class RushResult:
    """A new plan with the rush jobs in it, and how it differs from the old one."""

    instance: Instance = field(repr=False)
    """The old instance with the rush jobs, which are `required`."""
    result: Result
    """The new plan. Its bound holds for every plan of `instance`, however many jobs that moves."""
    objective_before: float
    change: float | None
    move_cost: float
    added: list[str]
    displaced: list[str]
    """Jobs that were in the old plan and are now left out."""
    moved: list[Row]
    """Jobs with another line, day or level: `job`, and `from_` and `to_` each of the three."""
    retimed: list[str]
    """Jobs that only start at another hour."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON form of the new plan, with the comparison under further keys."""
        own = {key.name: getattr(self, key.name) for key in fields(self)}
        del own["instance"], own["result"]
        return {**self.result.to_dict(), **own}


def rush(
    instance: InstanceLike,
    plan: ScheduleLike,
    orders: FilePath | Sequence[Mapping[str, Any]],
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
    from milp_sched.problems.fingerprint import fingerprint
    from milp_sched.problems.numbers import exact, plain

    instance = read(instance)
    if instance.problem != "burn-in":
        raise InputError(f"rush needs a burn-in instance, but this one is {instance.problem}")
    old, before = _valid_plan(instance, plan)
    price = before * MOVE_SHARE
    if move_cost is not None:
        price = exact(
            resolve_params({"move_cost": Param(0.0, "")}, {"move_cost": move_cost}, "rush")["move_cost"]
        )
    enlarged = _enlarged(instance, orders)
    from milp_sched.engine.replan import Replanner

    run = new_run(enlarged, options, get_catalogue("burn-in").methods["auto"])
    run.stats["fingerprint"] = fingerprint(enlarged)
    replanner = Replanner(run, run.ledger.problem.to_plan(enlarged, old.rows), price)
    interrupted = supervise_with_fallback(run, replanner.work)
    with run.ledger.lock:
        best = run.ledger.best
        chosen = run.ledger.best = replanner.chosen or best
        if best and chosen and best.objective < chosen.objective:
            run.note(
                f"An objective of {plain(best.objective)} is possible by moving more jobs; see the move cost."
            )
        run.ledger.history.clear()
        result = conclude(run, "rush", interrupted)
    return RushResult(
        instance=enlarged,
        result=result,
        objective_before=plain(before),
        change=None if chosen is None else plain(chosen.objective - before),
        move_cost=plain(price),
        added=[job.name for job in enlarged.jobs[len(instance.jobs) :]],
        **_differences(old.rows if chosen else [], result.schedule),
    )


def _source(given: object, otherwise: str) -> str:
    return str(given) if isinstance(given, str | os.PathLike) else otherwise


def _valid_plan(instance: Instance, plan: ScheduleLike) -> tuple[Verdict, Fraction]:
    verdict = get_problem(instance.problem).check(instance, load_schedule(instance, plan).rows)
    if verdict.violations or verdict.objective is None:
        raise InputError(map(Fault, verdict.violations), f"{_source(plan, 'the plan')} is not a valid plan")
    return verdict, verdict.objective


def _enlarged(instance: Any, orders: FilePath | Sequence[Mapping[str, Any]]) -> Instance:
    """The instance with the orders as required jobs. They may bring new families if no table lists them."""
    from milp_sched.io import read_jobs

    source = _source(orders, "the orders")
    jobs = read_jobs(instance, orders) if isinstance(orders, str | os.PathLike) else orders
    if not isinstance(jobs, Sequence) or not jobs or not all(isinstance(job, Mapping) for job in jobs):
        raise InputError("must be a list of one or more jobs", source)
    data = instance.to_dict()
    has_tables = any(table is not None and table.ndim for table in (instance.setup, instance.first_setup))
    if has_tables and instance.families is None:
        raise InputError(
            "the setup tables are by job, so they lack the rush jobs; give the instance families"
        )
    if not has_tables and instance.families is not None:
        named = [job["family"] for job in jobs if isinstance(job.get("family"), str)]
        data["families"] = list(dict.fromkeys([*instance.families, *named]))
    data["jobs"] += [{**job, "required": True} for job in jobs]
    try:
        return read(data)
    except InputError as error:
        raise InputError([_in_orders(fault, len(instance.jobs)) for fault in error.faults], source) from None


def _in_orders(fault: Fault, offset: int) -> Fault:
    """The fault with its job counted among the orders."""
    match fault.path:
        case ("jobs", int(index), *rest):
            return Fault(fault.message, ("jobs", index - offset, *rest))
    return fault


def _differences(old: list[Row], new: list[Row]) -> dict[str, Any]:
    now = {row["job"]: row for row in new}
    found: dict[str, Any] = {"displaced": [], "moved": [], "retimed": []}
    for row in old:
        after = now.get(row["job"])
        if after is None:
            found["displaced"].append(row["job"])
        elif any(row[key] != after[key] for key in _PLACE):
            sides = {
                f"{side}_{key}": at[key] for side, at in (("from", row), ("to", after)) for key in _PLACE
            }
            found["moved"].append({"job": row["job"], **sides})
        elif row["start"] != after["start"]:
            found["retimed"].append(row["job"])
    return found
