"""A makespan schedule in a moment at any size, with nothing to compile.

This is list scheduling (Graham, 1966). The jobs are taken in order of release and then of family, and each is
appended to the machine with the least

    the job's end there + WORK_WEIGHT * (its setup and processing there)

The end alone would put jobs on slow machines merely because those are free, and so waste capacity.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import NEVER

WORK_WEIGHT = 3
"""How much the time that a job takes up counts beside its end."""


def construct(instance: MakespanInstance) -> Sequences:
    """Return a valid schedule of `instance`, as a list of jobs for each machine."""
    ticks = instance.ticks
    machines = len(instance.machines)
    sequences: Sequences = [[] for _ in range(machines)]
    ends = np.zeros(machines, dtype=np.int64)
    last_group = np.full(machines, -1)
    for job in np.lexsort((ticks.group, ticks.release)).tolist():
        processing = ticks.processing[:, job]
        setup = np.where(
            last_group < 0, ticks.first_setup[:, job], ticks.setup[ticks.table, last_group, ticks.group[job]]
        )
        end = np.maximum(ends + setup, ticks.release[job]) + processing
        machine = int(np.where(processing > 0, end + WORK_WEIGHT * (setup + processing), NEVER).argmin())
        sequences[machine].append(job)
        ends[machine] = end[machine]
        last_group[machine] = ticks.group[job]
    return sequences
