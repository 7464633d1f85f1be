"""The plan of problems where an order of jobs for each machine says it all."""

from __future__ import annotations

from collections.abc import Sequence

from milp_sched.problems.format import Row
from milp_sched.problems.machines import MachineInstance

Sequences = list[list[int]]
"""For each machine, the indices of its jobs in order. Each job starts as early as it can."""


def to_rows(instance: MachineInstance, sequences: Sequences) -> list[Row]:
    """Return the plan as rows without times, which the checker fills in."""
    return [
        {"job": instance.jobs[job].name, "machine": machine}
        for machine, jobs in zip(instance.machines, sequences, strict=True)
        for job in jobs
    ]


def to_plan(instance: MachineInstance, rows: Sequence[Row]) -> Sequences:
    """Return the order of the jobs on each machine, from valid rows with their times."""
    sequences: Sequences = [[] for _ in instance.machines]
    for row in sorted(rows, key=lambda row: row["start"]):
        sequences[instance.machine_index[row["machine"]]].append(instance.job_index[row["job"]])
    return sequences
