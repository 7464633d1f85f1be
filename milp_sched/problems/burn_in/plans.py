"""The plan of the burn-in problem. A *lane* is one line on one day, numbered `day * lines + line`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.format import Row


class Plan(NamedTuple):
    """The jobs of each lane in order, each started as early as it can be, and a level for every job."""

    lanes: list[list[int]]
    levels: list[int]


def to_rows(instance: BurnInInstance, plan: Plan) -> list[Row]:
    """Return a row without times for each placed job, in the order in which each lane runs them."""
    lines = len(instance.machines)
    return [
        {
            "job": instance.jobs[job].name,
            "machine": instance.machines[lane % lines],
            "day": lane // lines + 1,
            "level": plan.levels[job] + 1,
        }
        for lane, jobs in enumerate(plan.lanes)
        for job in jobs
    ]


def to_plan(instance: BurnInInstance, rows: Sequence[Row]) -> Plan:
    """Return the plan of valid rows that have their times. A job that is left out gets its first level."""
    lines = len(instance.machines)
    plan = Plan([[] for _ in range(lines * instance.days)], [job.levels[0] - 1 for job in instance.jobs])
    for row in sorted(rows, key=lambda row: row["start"]):
        job = instance.job_index[row["job"]]
        plan.lanes[(row["day"] - 1) * lines + instance.machine_index[row["machine"]]].append(job)
        plan.levels[job] = row["level"] - 1
    return plan
