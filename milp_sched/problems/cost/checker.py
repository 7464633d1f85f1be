"""The independent checker of cost schedules.

It checks that each job runs once, on a machine that may run it, not before its release and not at the same
time as another. It adds up the costs in whole numbers, from the instance's own decimals.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from milp_sched.problems import lanes
from milp_sched.problems.base import Verdict
from milp_sched.problems.cost.data import CostInstance, CostJob
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, from_micro, micro

MONEY = MICRO * MICRO
"""A rate times a time, both in millionths, counts in this many parts of a unit of cost."""


class Charge(NamedTuple):
    """The times that one job pays for, in millionths, and its three costs, in parts of `MONEY`."""

    job: str
    waiting: int
    lateness: int
    handling_cost: int
    waiting_cost: int
    late_cost: int

    @property
    def cost(self) -> int:
        return self.handling_cost + self.waiting_cost + self.late_cost


def check(instance: CostInstance, rows: Sequence[Row]) -> Verdict:
    """Check a schedule against the rules, and work out its cost.

    Args:
        instance: The instance.
        rows: The schedule. A row without times starts as early as it can.

    Returns:
        The violations and the completed rows, with the costs by part, machine and job as details. The
        objective is None unless every job has just one valid place.
    """
    violations: list[str] = []
    missing = lanes.count_jobs(instance, rows, violations)
    violations.extend(f"job {name!r} is not scheduled" for name in missing)
    placed = lanes.place(instance, rows, violations)
    timed = [lanes.time_lane(instance, lane, violations) for lane in lanes.by_machine(instance, placed)]
    by_lane = [[_charge(instance.jobs[item.job], item) for item in lane] for lane in timed]
    charges = [charge for lane in by_lane for charge in lane]
    complete = not missing and len(placed) == len(rows)
    details = {
        "handling_cost": _money(sum(charge.handling_cost for charge in charges)),
        "waiting_cost": _money(sum(charge.waiting_cost for charge in charges)),
        "late_cost": _money(sum(charge.late_cost for charge in charges)),
        "late_jobs": sum(charge.lateness > 0 for charge in charges),
        "machines": list(map(_machine_line, instance.machines, timed, by_lane)),
        "jobs": list(map(_job_line, charges)),
    }
    return Verdict(
        objective=Fraction(sum(charge.cost for charge in charges), MONEY) if complete else None,
        violations=violations,
        rows=[lanes.timed_row(item) for lane in timed for item in lane],
        unscheduled=missing,
        details=details,
    )


def _charge(job: CostJob, timed: lanes.Timed) -> Charge:
    waiting = max(0, timed.start - micro(job.release))
    lateness = 0 if job.due is None else max(0, timed.end - micro(job.due))
    return Charge(
        job.name,
        waiting,
        lateness,
        micro(job.handling_cost) * (timed.end - timed.start),
        micro(job.waiting_cost) * waiting,
        micro(job.late_cost) * lateness,
    )


def _money(parts: int) -> int | float:
    return parts // MONEY if parts % MONEY == 0 else parts / MONEY


def _job_line(charge: Charge) -> Row:
    return {
        "job": charge.job,
        "waiting": from_micro(charge.waiting),
        "lateness": from_micro(charge.lateness),
        "handling_cost": _money(charge.handling_cost),
        "waiting_cost": _money(charge.waiting_cost),
        "late_cost": _money(charge.late_cost),
        "cost": _money(charge.cost),
    }


def _machine_line(machine: str, lane: Sequence[lanes.Timed], charges: Sequence[Charge]) -> Row:
    return {
        "machine": machine,
        "jobs": len(lane),
        "processing": from_micro(sum(item.end - item.start for item in lane)),
        "end": from_micro(max((item.end for item in lane), default=0)),
        "cost": _money(sum(charge.cost for charge in charges)),
    }
