"""What a report may say: the checker's answer, and those claims of a stored result that still hold."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from milp_sched.plans.diff import PlanDiff, stored_diff
from milp_sched.plans.orders import Order, orders_of
from milp_sched.plans.record import PlanRecord
from milp_sched.problems import get_problem
from milp_sched.problems.base import Problem
from milp_sched.problems.documents import Submission
from milp_sched.problems.fingerprint import fingerprint
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import plain
from milp_sched.problems.schema import Instance
from milp_sched.result import Result, differs


@dataclass(kw_only=True)
class Findings:
    """A freshly checked schedule. `objective` is None unless it is valid."""

    instance: Any
    problem: Problem
    objective: float | None = None
    violations: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    unscheduled: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    bound: float | None = None
    infeasible: bool = False
    run: Result | None = None
    """The stored result, only if it is this very schedule's on this very instance."""
    notes: list[str] = field(default_factory=list)

    @cached_property
    def plan(self) -> PlanRecord:
        """The rows with what they say of their jobs."""
        return PlanRecord.checked(self.instance, self)

    @cached_property
    def orders(self) -> list[Order]:
        """A shop's orders, the most pressing first. The other problems have none."""
        return orders_of(self.plan) if self.problem.name == "shop" else []

    @property
    def changes(self) -> PlanDiff | None:
        """What changed from the plan before, if this is the very plan that `replan` or `rush` made."""
        if self.run is None:
            return None
        places = [
            sorted((row["job"], row.get("machine"), row.get("start")) for row in rows)
            for rows in (self.rows, self.run.schedule)
        ]
        return stored_diff(self.run.details) if places[0] == places[1] else None


def examine(instance: Instance, schedule: Submission, result: Result | None) -> Findings:
    """Check `schedule`. `result` came with it, if any."""
    found = Findings(instance=instance, problem=get_problem(instance.problem))
    if schedule.rows or result is None or result.objective is not None:
        _check(found, schedule)
    if result is not None:
        _adopt_claims(found, result)
    return found


def _check(found: Findings, schedule: Submission) -> None:
    verdict = found.problem.check(found.instance, schedule.rows)
    found.violations, found.rows = verdict.violations, verdict.rows
    found.unscheduled, found.details = verdict.unscheduled, verdict.details
    if verdict.violations or verdict.objective is None:
        return
    found.objective = plain(verdict.objective)
    if schedule.claimed is not None and not _same(schedule.claimed, found.objective):
        found.notes.append(
            f"The stored {found.problem.objective_name} is {schedule.claimed}, but this schedule's is "
            f"{found.objective}. The schedule or the instance has changed since."
        )


def _adopt_claims(found: Findings, result: Result) -> None:
    """A proof is about the instance, so it outlives an edit of the schedule but none of the data."""
    if found.violations:
        return
    doubt = _doubt(found, result)
    if doubt:
        if result.bound is not None or result.status in ("optimal", "infeasible"):
            found.notes.append(f"The stored proof is left out: {doubt}.")
        return
    found.bound, found.infeasible = result.bound, result.status == "infeasible"
    if _same(result.objective, found.objective):
        found.run = result
        _adopt_level_bounds(found, result)
        found.notes.extend(result.notes)


def _adopt_level_bounds(found: Findings, result: Result) -> None:
    """A level's bound holds only while the levels before it keep their values."""
    stored = result.details.get("levels")
    for level, claim in zip(found.details.get("levels", ()), stored if isinstance(stored, list) else ()):
        if not isinstance(claim, dict) or claim.get("value") != level["value"]:
            return
        if isinstance(bound := claim.get("bound"), int | float) and bound <= level["value"]:
            level["bound"] = bound


def _doubt(found: Findings, result: Result) -> str:
    """Why the result's proof cannot be repeated; empty if it can."""
    stored = result.stats.get("fingerprint")
    if stored is None:
        return "the result does not show that it holds for this instance"
    if stored != fingerprint(found.instance):
        return "the instance has changed since it was solved"
    if found.objective is None:
        return ""
    if "now" in result.stats and not _same(result.objective, found.objective):
        return "it was made for a plan under way, and the schedule has changed since"
    sign = -1 if found.problem.maximize else 1
    beaten = result.bound is not None and sign * (result.bound - found.objective) > 0
    return "this valid schedule contradicts it" if beaten or result.status == "infeasible" else ""


def _same(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return not differs(first, second)
