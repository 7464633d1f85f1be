"""The plan of the batch problem: what is chosen, with indices from 0."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.format import Row

NONE = -1


class Pick(NamedTuple):
    job: int
    mode: int
    start: int
    after: int = NONE


Plan = list[Pick]


def to_rows(instance: BatchInstance, plan: Plan) -> list[Row]:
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
    index = instance.job_index if instance.has_predecessors else {}
    return [
        Pick(instance.job_index[row["job"]], row["mode"] - 1, row["start"] - 1, index.get(row["after"], NONE))
        for row in rows
    ]
