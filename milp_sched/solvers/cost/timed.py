"""Writes a cost instance as a `Timetable`, so that branch and price can use the network of `solvers/timed`.

That network has a state for each kind of machine, last job and time at which that job ends. As it knows the
last job, it can forbid a job to follow itself, and two jobs to run in an order that is dearer than the
reverse (Pessoa, Uchoa, Poggi and Rodrigues, 2010). This lifts the bound most where machines have long
sequences.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import LARGEST_SUM
from milp_sched.solvers.cost.windows import latest_end, widest_windows
from milp_sched.solvers.timed.grid import Grid, grid_for
from milp_sched.solvers.timed.timetable import Timetable


@dataclass(frozen=True)
class NetworkParams:
    """Says where the network is worth its size."""

    least_jobs_per_machine: int = 8
    """From here on, relaxed paths repeat jobs so much that it pays to know the last one."""


PARAMS = NetworkParams()


def has_long_sequences(data: CostArrays) -> bool:
    """Return whether the machines have enough jobs each for the network to pay."""
    return bool(len(data.release) >= PARAMS.least_jobs_per_machine * data.machines.sum())


def timetable_of(data: CostArrays) -> Timetable:
    """Return the timetable of an instance, from its arrays by kind."""
    kinds, jobs = data.processing.shape
    windows = widest_windows(data)
    by_due_time = np.argsort(np.where(data.late > 0, data.due, latest_end(data) + 1), kind="stable")
    one_window = np.zeros((kinds, 1), dtype=np.int64)
    return Timetable(
        machines=data.machines,
        processing=data.processing,
        release=windows.earliest,
        latest_end=windows.latest + data.processing,
        group=np.zeros(jobs, dtype=np.int64),
        setup=np.zeros((kinds, 2, 1), dtype=np.int64),
        setup_rate=np.zeros(kinds),
        # A job waits for the time until its end, less its release and its own length.
        fixed_cost=data.handling * data.processing - data.waiting * (data.release + data.processing),
        flow_rate=data.waiting,
        due=data.due,
        late_rate=data.late,
        late_cost=np.zeros(jobs),
        opens=one_window,
        worked=one_window,
        may_pause=True,
        rank=np.argsort(by_due_time),
    )


def grid_of(data: CostArrays) -> Grid | None:
    """Return the timetable's grid. None if it would be too large, or the costs inexact in floats."""
    last_end = latest_end(data)
    dearest = float((data.handling + data.waiting + data.late).max()) * last_end
    # To compare the two orders of a pair of jobs, the network adds up four costs.
    return grid_for(timetable_of(data), best_end=last_end) if 4 * dearest < LARGEST_SUM else None
