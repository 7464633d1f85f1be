"""What `rush` and `replan` share: the old plan, the new orders, and how the new plan differs."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from milp_sched.api.inputs import FilePath, Frame, ScheduleLike, Source, load_schedule, read
from milp_sched.engine.conclusion import conclude
from milp_sched.engine.solve import supervise_with_fallback
from milp_sched.errors import Fault, InputError
from milp_sched.params import Param, resolve_params
from milp_sched.plans.diff import PlanDiff, compare
from milp_sched.plans.figures import objective_unit, with_unit
from milp_sched.plans.record import PlanRecord
from milp_sched.problems import get_problem
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row
from milp_sched.result import Result
from milp_sched.run import Incumbent, Run
from milp_sched.run.supervisor import supervise

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance

Orders: TypeAlias = FilePath | Sequence[Mapping[str, Any]] | Frame
PLACE = ("machine", "day", "level")
"""The row keys that a move changes, as far as a problem has them."""


@dataclass(frozen=True, kw_only=True)
class RushResult:
    """A new plan, and how it differs from the old one."""

    instance: Instance = field(repr=False)
    """The old instance with the new jobs and breaks."""
    result: Result
    """The new plan. Its bound holds however many jobs a plan moves."""
    objective_before: float | None
    """The old plan's objective. After a fresh export it is the one that the old plan states, if any."""
    change: float | None
    """The new objective less the old one, or None if either is not known."""
    move_cost: float
    """The price that was charged for each moved job."""
    diff: PlanDiff | None = field(repr=False)
    """What changed, order by order, or None if no new plan was found. In JSON it is `details.changes`."""
    added: list[str]
    """The names of the new jobs."""
    displaced: list[str]
    """Jobs that were in the old plan and are now left out."""
    moved: list[Row]
    """Jobs with another machine, day or level: `job`, and `from_` and `to_` each of those."""
    retimed: list[str]
    """Jobs that only start at another time."""

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form of the new plan, with the comparison under further keys."""
        own = {key.name: getattr(self, key.name) for key in fields(self)}
        del own["instance"], own["result"], own["diff"]
        return {**self.result.to_dict(), **own}


class Planner(Protocol):
    """Plans again, and weighs the objective against the number of jobs that move."""

    chosen: Incumbent | None
    """The best plan so far by that measure. It need not have the best objective."""

    @property
    def work(self) -> Callable[[], None]:
        """The function that does the planning, for the supervisor to run."""


def parse_move_cost(move_cost: float, command: str) -> Fraction:
    """Return the price of a move exactly, or raise an `InputError` if it is not a number in range."""
    from milp_sched.problems.numbers import exact

    values = resolve_params({"move_cost": Param(0.0, "")}, {"move_cost": move_cost}, command)
    return exact(values["move_cost"])


def valid_plan(source: Source, instance: Instance, plan: ScheduleLike, advice: str = "") -> Verdict:
    """Return the checker's verdict on the old plan, or raise an `InputError` with its violations.

    `instance` is the source's, perhaps as another problem: `replan` takes a makespan instance as a shop.
    `advice` is for a plan that is not valid.
    """
    verdict = get_problem(instance.problem).check(instance, _rows(source, instance, plan))
    if verdict.violations or verdict.objective is None:
        raise InputError(
            map(Fault, verdict.violations), f"{_name(plan, 'the plan')} is not a valid plan{advice}"
        )
    return verdict


def _rows(source: Source, instance: Instance, plan: ScheduleLike) -> list[Row]:
    """Read the plan as one of the source's own problem, or else as one of `instance`'s."""
    try:
        return load_schedule(source, plan).rows
    except InputError:
        if instance is source.instance:
            raise
        return load_schedule(instance, plan).rows


def _name(given: object, otherwise: str) -> str:
    """Return what to call an input in an error: its path, if it is a file."""
    return str(given) if isinstance(given, str | os.PathLike) else otherwise


def with_orders(
    source: Source, instance: Any, orders: Orders, not_before: float = 0, **keys: Any
) -> Instance:
    """Return the instance with the orders as further jobs, each with `keys` and released from `not_before`.

    They may bring a new family if no table lists the families, or the source's table has it.
    """
    from milp_sched.io.reading import read_jobs, read_with_orders, tables_of

    data, count = instance.to_dict(), len(instance.jobs)
    wider = read_with_orders(source.given, instance, orders, source.options)
    jobs = wider.to_dict()["jobs"][count:] if wider else read_jobs(instance, orders, source.options)
    named = [job["family"] for job in jobs if job.get("family")]
    has_tables = any(table is not None and table.ndim for table in (instance.setup, instance.first_setup))
    is_new = not (instance.families and set(named) <= set(instance.families))
    if not wider and has_tables and is_new and tables_of(source.given, source.options):
        wider = source.understand(jobs)[0]
    if wider:
        own = wider.to_dict()
        data |= {
            key: own[key]
            for key in ("families", "setup", "first_setup", "initial_family", "resources")
            if key in own
        }
        data["jobs"] = own["jobs"][:count]
    elif has_tables and instance.families is None:
        raise InputError("the setup tables are by job, so they lack the new jobs; give the instance families")
    elif not has_tables and instance.families is not None:
        data["families"] = list(dict.fromkeys([*instance.families, *named]))
    for job in jobs:
        job |= keys | ({"release": max(job.get("release") or 0, not_before)} if not_before else {})
    data["jobs"] += jobs
    try:
        return read(data)
    except InputError as error:
        faults = [_in_orders(fault, len(instance.jobs)) for fault in error.faults]
        raise InputError(faults, _name(orders, "the orders")) from None


def _in_orders(fault: Fault, offset: int) -> Fault:
    """Return the fault with its job counted from the first order, and not from the first old job."""
    match fault.path:
        case ("jobs", int(index), *rest):
            return Fault(fault.message, ("jobs", index - offset, *rest))
    return fault


def plan_again(
    run: Run, planner: Planner, method: str, old: PlanRecord, move_cost: Callable[[], Fraction]
) -> RushResult:
    """Run a planner under the time limit, and compare the plan that it chose with the old one.

    Args:
        run: A run on the changed instance. Its ledger gathers the bound and the best objective.
        planner: Works on that run, and chooses the plan.
        method: "rush" or "replan". Only the first may fall back on a plain construction, which would not
            keep the past.
        old: The old plan, on the run's clock.
        move_cost: Returns the price of a move once the planner is done, for the result.
    """
    from milp_sched.problems.fingerprint import fingerprint
    from milp_sched.problems.numbers import plain

    run.stats["fingerprint"] = fingerprint(run.instance)
    interrupted = (supervise_with_fallback if method == "rush" else supervise)(run, planner.work)
    with run.ledger.lock:
        best = run.ledger.best
        chosen = run.ledger.best = planner.chosen or best
        if best and chosen and best.objective < chosen.objective:
            value = with_unit(str(plain(best.objective)), objective_unit(run.instance, best.verdict.details))
            run.note(f"An objective of {value} is possible by moving more jobs; see the move cost.")
        run.ledger.history.clear()
        result = conclude(run, method, interrupted)
    diff = compare(old, PlanRecord.of(result)) if chosen else None
    if diff is not None:
        result = replace(result, details=result.details | {"changes": diff.to_dict()})
    known = {row["job"] for row in [*old.rows, *old.left_out]}
    remaining = [row for row in old.rows if row["job"] in run.instance.job_index]
    change = None
    if chosen is not None and old.objective is not None:
        change = plain(Fraction(str(result.objective)) - Fraction(str(old.objective)))
    return RushResult(
        instance=run.instance,
        result=result,
        objective_before=None if old.objective is None else plain(old.objective),
        change=change,
        move_cost=plain(move_cost()),
        diff=diff,
        added=[job.name for job in run.instance.jobs if job.name not in known],
        **_differences(remaining if chosen else [], result.schedule),
    )


def _differences(old: list[Row], new: list[Row]) -> dict[str, Any]:
    """Return the fields `displaced`, `moved` and `retimed` of a `RushResult`."""
    now = {row["job"]: row for row in new}
    found: dict[str, Any] = {"displaced": [], "moved": [], "retimed": []}
    for row in old:
        after = now.get(row["job"])
        place = [key for key in PLACE if key in row]
        if after is None:
            found["displaced"].append(row["job"])
        elif any(row[key] != after[key] for key in place):
            sides = {f"{side}_{key}": at[key] for side, at in (("from", row), ("to", after)) for key in place}
            found["moved"].append({"job": row["job"], **sides})
        elif row["start"] != after["start"]:
            found["retimed"].append(row["job"])
    return found
