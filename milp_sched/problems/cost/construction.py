"""A cost schedule in a moment at any size, with nothing to compile."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.cost.data import CostInstance
from milp_sched.problems.sequences import Sequences

QUEUE = 3
"""How many later jobs the rule expects a job to delay."""


def construct(instance: CostInstance) -> Sequences:
    """In order of arrival, each job goes where it costs least, counting the delay to the queue behind it."""
    data = instance.arrays
    plan: Sequences = [[] for _ in data.processing]
    free = np.zeros(len(plan))
    times = data.processing.T
    barred = np.where(data.processing > 0, 0.0, np.inf).T
    rate = data.handling + QUEUE * np.mean(data.waiting + data.late)
    for job in np.argsort(data.release, kind="stable").tolist():
        time, start = times[job], np.maximum(free, data.release[job])
        cost = data.waiting[job] * start + data.late[job] * np.maximum(start + time - data.due[job], 0)
        machine = int((cost + rate[job] * time + barred[job]).argmin())
        plan[machine].append(job)
        free[machine] = start[machine] + time[machine]
    return plan
