"""Writes a cost instance as a `Timetable`, so that branch and price can use the network of `solvers/timed`.

That network has a state for each kind of machine, last job and time at which that job ends. As it knows the
last job, it can forbid a job to follow itself, and two jobs to run in an order that is dearer than the
reverse (Pessoa, Uchoa, Poggi and Rodrigues, 2010). This lifts the bound most where machines have long
sequences. The price is a table with an entry for every tick, so it needs coarse times.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import LARGEST_SUM
from milp_sched.solvers.cost.windows import latest_end, widest_windows
from milp_sched.solvers.timed.timetable import MOST_STATES, Timetable


@dataclass(frozen=True)
class NetworkParams:
    """Says where the network is worth its size."""

    least_jobs_per_machine: int = 8
    """From here on, relaxed paths repeat jobs so much that it pays to know the last one."""


PARAMS = NetworkParams()


def has_long_sequences(data: CostArrays) -> bool:
    """Return whether the machines have enough jobs each for the network to pay."""
    return bool(len(data.release) >= PARAMS.least_jobs_per_machine * data.machines.sum())


def fits(data: CostArrays) -> bool:
    """Return whether the table is small enough, and its costs exact in floats."""
    ticks = latest_end(data) + 1
    dearest = float((data.handling + data.waiting + data.late).max()) * ticks
    # To compare the two orders of a pair of jobs, the network adds up four costs.
    return data.processing.size * ticks <= MOST_STATES and 4 * dearest < LARGEST_SUM


def timetable_of(data: CostArrays) -> Timetable:
    """Return the timetable of an instance that `fits`, from its arrays by kind."""
    kinds, jobs = data.processing.shape
    windows = widest_windows(data)
    ticks = latest_end(data) + 1
    # These broadcast to kind, end and job.
    end = np.arange(ticks)[:, None]
    time = data.processing[:, None, :]
    waiting = np.maximum(0, end - time - data.release)
    lateness = np.maximum(0, end - data.due)
    by_due_time = np.argsort(np.where(data.late > 0, data.due, ticks), kind="stable")
    return Timetable(
        machines=data.machines,
        processing=data.processing,
        release=windows.earliest,
        latest_end=windows.latest + data.processing,
        group=np.zeros(jobs, dtype=np.int64),
        setup=np.zeros((kinds, 2, 1), dtype=np.int64),
        setup_rate=np.zeros(kinds),
        cost=data.handling * time + data.waiting * waiting + data.late * lateness,
        next_stop=np.zeros((kinds, 0), dtype=np.int64),
        rank=np.argsort(by_due_time),
    )
