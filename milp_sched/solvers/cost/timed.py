"""A cost instance as a `Timetable`, where its ticks are few enough."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.solvers.cost.windows import widest_windows
from milp_sched.solvers.timed.timetable import MOST_STATES, Timetable

LONG_QUEUES = 8
"""From this many jobs a machine, relaxed paths repeat jobs so much that it pays to know the last one."""


def suits(data: CostArrays) -> bool:
    jobs, ticks = len(data.release), int((widest_windows(data).latest + data.processing).max()) + 1
    dearest = float((data.handling + data.waiting + data.late).max()) * ticks
    long = jobs >= LONG_QUEUES * data.machines.sum()
    return bool(long and data.processing.size * ticks <= MOST_STATES and dearest < 2.0**50)


def timetable_of(data: CostArrays) -> Timetable:
    (kinds, jobs), (release, latest) = data.processing.shape, widest_windows(data)
    end, time = np.arange((latest + data.processing).max() + 1)[:, None], data.processing[:, None, :]
    waiting, lateness = np.maximum(0, end - time - data.release), np.maximum(0, end - data.due)
    return Timetable(
        machines=data.machines,
        processing=data.processing,
        release=release,
        latest_end=latest + data.processing,
        group=np.zeros(jobs, dtype=np.int64),
        setup=np.zeros((kinds, 2, 1), dtype=np.int64),
        setup_rate=np.zeros(kinds),
        cost=data.handling * time + data.waiting * waiting + data.late * lateness,
        next_stop=np.zeros((kinds, 0), dtype=np.int64),
        rank=np.argsort(np.argsort(np.where(data.late > 0, data.due, len(end)), kind="stable")),
    )
