"""The independent checker of makespan schedules."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from milp_sched.problems import lanes
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.numbers import MICRO, from_micro


def check(instance: MakespanInstance, rows: Sequence[Row]) -> Verdict:
    """Check a schedule against the rules, in exact arithmetic.

    Args:
        instance: The instance.
        rows: A row for each job, with its machine. Where times are missing, the rows' order counts, and each
            job starts as early as it can.

    Returns:
        The violations, the rows with their times and setups, the machines' loads, and the makespan. That is
        None unless every job is placed.
    """
    violations: list[str] = []
    missing = lanes.count_jobs(instance, rows, violations)
    violations.extend(f"job {name!r} is not scheduled" for name in missing)
    placed = lanes.place(instance, rows, violations)
    timed = [
        lanes.time_lane(instance, lane, violations, instance.setup_time)
        for lane in lanes.by_machine(instance, placed)
    ]
    jobs = [job for lane in timed for job in lane]
    complete = not missing and len(placed) == len(rows)
    details = {
        "total_setup": from_micro(sum(job.setup for job in jobs)),
        "machines": [_load(name, lane) for name, lane in zip(instance.machines, timed)],
    }
    return Verdict(
        objective=Fraction(max(job.end for job in jobs), MICRO) if complete else None,
        violations=violations,
        rows=[{**lanes.timed_row(job), "setup": from_micro(job.setup)} for job in jobs],
        unscheduled=missing,
        details=details,
    )


def _load(machine: str, lane: Sequence[lanes.Timed]) -> Row:
    """Return one machine's totals, for the result's `details`."""
    return {
        "machine": machine,
        "jobs": len(lane),
        "processing": from_micro(sum(job.end - job.start for job in lane)),
        "setup": from_micro(sum(job.setup for job in lane)),
        "end": from_micro(max((job.end for job in lane), default=0)),
    }
