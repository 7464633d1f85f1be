"""The best order of a lane, by dynamic programming over subsets of its jobs (Held and Karp, 1962)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.burn_in.arrays import BurnInArrays, lane_ticks
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import kernel

NEVER = 2**62
MOST_STATES = 2**23


class LaneTable:
    """For each subset of `jobs`, as a bit mask, its earliest finish in a lane; `NEVER` if past capacity."""

    def __init__(self, data: BurnInArrays, lane: int, jobs: Sequence[int]) -> None:
        ticks = lane_ticks(data, lane, jobs)
        groups, self.group = np.unique(ticks.group, return_inverse=True)
        self.jobs, self.ticks = jobs, ticks
        self.setup = np.ascontiguousarray(ticks.setup[ticks.table[0]][np.ix_(groups, groups)])
        self.finish = np.full(1 << len(jobs), NEVER)
        self.ends = np.empty((1 << len(jobs), len(groups)), dtype=np.int64)
        times = np.stack([ticks.processing[0], ticks.first_setup[0], ticks.release, self.group])
        fits = np.ascontiguousarray(data.fits[list(jobs), lane])
        _extend(np.ascontiguousarray(times), self.setup, fits, data.capacity[lane], self.finish, self.ends)

    def best_order(self) -> list[int] | None:
        """Of all the jobs; None if no order keeps within the lane's capacity."""
        mask, order = len(self.finish) - 1, []
        if self.finish[mask] == NEVER:
            return None
        group = int(self.ends[mask].argmin()) if mask else 0
        while mask:
            _, last, group = min(
                self._ending_with(mask, int(job))
                for job in np.flatnonzero(self.group == group)
                if mask >> job & 1
            )
            order.append(self.jobs[last])
            mask ^= 1 << last
        return order[::-1]

    def _ending_with(self, mask: int, job: int) -> tuple[int, int, int]:
        """The earliest end of the subset with `job` last, that job, and the group before it."""
        rest, ticks = mask ^ 1 << job, self.ticks
        if self.finish[rest] == NEVER:
            return NEVER, job, 0
        ready = self.ends[rest] + self.setup[:, self.group[job]] if rest else ticks.first_setup[:, job]
        return max(ready.min(), ticks.release[job]) + ticks.processing[0, job], job, int(ready.argmin())


def can_tabulate(data: BurnInArrays, jobs: Sequence[int]) -> bool:
    return len(set(data.ticks.group[list(jobs)].tolist())) << len(jobs) <= MOST_STATES


@kernel
def _extend(
    times: Ints, setup: Ints, fits: NDArray[np.bool_], capacity: int, finish: Ints, ends: Ints
) -> None:
    """`ends` is by subset and last group. A subset's row is set only once the subset is reached."""
    finish[0] = 0
    for mask in range(len(finish)):
        if finish[mask] == NEVER:
            continue
        for job in range(len(fits)):
            if mask >> job & 1 or not fits[job]:
                continue
            group, grown = times[3, job], mask | 1 << job
            ready = NEVER if mask else times[1, job]
            for before in range(len(setup) if mask else 0):
                ready = min(ready, ends[mask, before] + setup[before, group])
            end = max(ready, times[2, job]) + times[0, job]
            if end <= capacity:
                if finish[grown] == NEVER:
                    for other in range(len(setup)):
                        ends[grown, other] = NEVER
                finish[grown], ends[grown, group] = min(finish[grown], end), min(ends[grown, group], end)
