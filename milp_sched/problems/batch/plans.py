"""The plan of the batch problem: a list of the chosen jobs. Jobs, modes and periods count from 0 here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.format import Row

NONE = -1
"""Stands for no job, no mode or no index. As a predecessor, it is the facility's initial state."""


class Pick(NamedTuple):
    """One chosen job, with its mode and start."""

    job: int
    mode: int
    """The mode's index among the job's own."""
    start: int
    after: int = NONE
    """The job that it names as its predecessor."""


Plan = list[Pick]


def to_rows(instance: BatchInstance, plan: Plan) -> list[Row]:
    """Return a plan's rows. The checker works out their ends."""
    jobs = instance.jobs
    return [
        {
            "job": jobs[job].name,
            "mode": mode + 1,
            "start": start + 1,
            "after": None if after == NONE else jobs[after].name,
        }
        for job, mode, start, after in plan
    ]


def to_plan(instance: BatchInstance, rows: Sequence[Row]) -> Plan:
    """Return the plan of valid rows that have all their values."""
    index = instance.job_index if instance.has_predecessors else {}
    return [
        Pick(instance.job_index[row["job"]], row["mode"] - 1, row["start"] - 1, index.get(row["after"], NONE))
        for row in rows
    ]
