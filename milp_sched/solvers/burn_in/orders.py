"""The best order of the jobs in a lane, which is one line on one day.

A lane is a single machine with a capacity, so the dynamic program of `solvers/held_karp` (Held and Karp,
1962) gives the earliest finish of every subset of its jobs.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from milp_sched.problems.burn_in.arrays import BurnInArrays, lane_ticks
from milp_sched.solvers.held_karp import SubsetTable

MOST_STATES = 2**23
"""The most entries of one lane's table. At eight bytes each, they take 64 MB."""


class LaneTable:
    """The earliest finish in one lane of each subset of `jobs`. Bit k of a subset stands for `jobs[k]`."""

    def __init__(self, data: BurnInArrays, lane: int, jobs: Sequence[int]) -> None:
        ticks = lane_ticks(data, lane, jobs)
        processing = np.where(data.fits[list(jobs), lane], ticks.processing, 0)
        self._jobs = jobs
        self._table = SubsetTable(
            ticks._replace(processing=processing), machine=0, latest_end=data.capacity[lane]
        )
        self.finish = self._table.end
        """By subset, its earliest finish, or `NEVER` if no order keeps within the lane's capacity."""

    def best_order(self) -> list[int] | None:
        """Return the order of all the jobs that finishes soonest, or None if none keeps the capacity."""
        order = self._table.best_order()
        return None if order is None else [self._jobs[place] for place in order]


def can_tabulate(data: BurnInArrays, jobs: Sequence[int]) -> bool:
    """Return whether the `LaneTable` of these jobs is small enough to build."""
    groups = len(set(data.ticks.group[list(jobs)].tolist()))
    return groups * 2 ** len(jobs) <= MOST_STATES
