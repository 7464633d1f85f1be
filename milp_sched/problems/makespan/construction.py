"""A makespan schedule in a moment at any size, with nothing to compile."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import NEVER


def construct(instance: MakespanInstance) -> Sequences:
    """Append each job, in order of release, where it ends first, with a penalty on the time it takes up."""
    ticks, machines = instance.ticks, len(instance.machines)
    sequences: Sequences = [[] for _ in range(machines)]
    ends, last = np.zeros(machines, dtype=np.int64), np.full(machines, -1)
    for job in np.lexsort((ticks.group, ticks.release)).tolist():
        processing = ticks.processing[:, job]
        setup = np.where(
            last < 0, ticks.first_setup[:, job], ticks.setup[ticks.table, last, ticks.group[job]]
        )
        end = np.maximum(ends + setup, ticks.release[job]) + processing
        machine = int(np.where(processing > 0, end + 3 * (setup + processing), NEVER).argmin())
        sequences[machine].append(job)
        ends[machine], last[machine] = end[machine], ticks.group[job]
    return sequences
