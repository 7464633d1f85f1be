"""A first schedule for the cost problem, by a greedy rule that takes a moment at any size.

The jobs are taken in order of arrival, and each goes to the end of the machine where it costs least. By its
own cost alone, a job would too often take a slow machine that happens to be free. So each tick of its
processing is also charged with what it would cost a few average jobs to wait behind it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.problems.cost.data import CostInstance
from milp_sched.problems.sequences import Sequences


@dataclass(frozen=True)
class ConstructionParams:
    """Sets how strongly the greedy rule prefers fast machines."""

    jobs_behind: int = 3
    """How many later jobs the rule expects a job to delay."""


PARAMS = ConstructionParams()


def construct(instance: CostInstance) -> Sequences:
    """Return the greedy rule's plan for `instance`. It cannot fail, and needs nothing to be compiled."""
    data = instance.arrays
    plan: Sequences = [[] for _ in data.processing]
    free = np.zeros(len(plan))
    times = data.processing.T
    barred = np.where(times > 0, 0.0, np.inf)
    time_rate = data.handling + PARAMS.jobs_behind * np.mean(data.waiting + data.late)
    for job in np.argsort(data.release, kind="stable").tolist():
        # These arrays are by machine.
        time = times[job]
        start = np.maximum(free, data.release[job])
        cost = data.waiting[job] * start + data.late[job] * np.maximum(start + time - data.due[job], 0)
        machine = int((cost + time_rate[job] * time + barred[job]).argmin())
        plan[machine].append(job)
        free[machine] = start[machine] + time[machine]
    return plan
