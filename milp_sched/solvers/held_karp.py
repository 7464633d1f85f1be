"""The earliest end of every set of jobs on one machine, by dynamic programming (Held and Karp, 1962).

A state is a set S of jobs, as a bit mask, and the setup group g of the job that runs last. A group is a
family, or a single job where setups are given job by job. With the jobs j of S that are in g,

    end[S, g] = min over j of max(ready[S - j, g], release[j]) + processing[j]
    ready[R, g] = min over groups h of end[R, h] + setup[h, g],  or j's first setup if R is empty

This is exact, because the jobs that come later depend only on the last group and on the end, and an earlier
end never harms them. All times are whole ticks. For n jobs the table has 2**n * groups entries, and takes
about n steps for each.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run.jit import kernel


class SubsetTable:
    """The earliest end, and a best order, of every set of jobs on one machine."""

    end: Ints
    """By set of jobs, its earliest end. It is 0 for the empty set, and `NEVER` for a set that does not
    fit."""

    def __init__(self, ticks: Ticks, machine: int, latest_end: int = NEVER - 1) -> None:
        """Fill the table.

        Args:
            ticks: The times. Bit j of a set stands for job j. A job with no processing time may not run.
            machine: The machine's number in `ticks`.
            latest_end: A set that cannot end by this time does not fit. A low value saves work.
        """
        groups, self._group = np.unique(ticks.group, return_inverse=True)
        setup = ticks.setup[ticks.table[machine]][np.ix_(groups, groups)]
        self._setup_into = np.ascontiguousarray(setup.T)
        self._processing = np.ascontiguousarray(ticks.processing[machine])
        self._first_setup = np.ascontiguousarray(ticks.first_setup[machine])
        self._release = np.ascontiguousarray(ticks.release)
        sets = 1 << len(ticks.group)
        self.end = np.full(sets, NEVER)
        self._end_by_group = np.empty((sets, len(groups)), dtype=np.int64)
        _fill(
            self._processing,
            self._first_setup,
            self._release,
            self._group,
            self._setup_into,
            latest_end,
            self.end,
            self._end_by_group,
        )

    def best_order(self, members: int | None = None) -> list[int] | None:
        """Return an order of the set `members`, by default all jobs, that ends soonest, or None if none
        fits.
        """
        members = len(self.end) - 1 if members is None else members
        if self.end[members] == NEVER:
            return None
        backwards = []
        setup_after = np.zeros(len(self._group), dtype=np.int64)
        while members:
            # Of the jobs that are left, the last is the one after which the machine is ready soonest for the
            # job that follows. The lowest number wins a tie.
            jobs = [job for job in range(len(self._group)) if members >> job & 1]
            _, last = min((self._end_with_last(members, job) + setup_after[job], job) for job in jobs)
            backwards.append(last)
            members ^= 1 << last
            setup_after = self._setup_into[self._group[last], self._group]
        return backwards[::-1]

    def _end_with_last(self, members: int, job: int) -> int:
        """Return the earliest end of the set `members` if `job`, which is one of them, runs last."""
        others = members ^ (1 << job)
        if self.end[others] == NEVER:
            return NEVER
        if others:
            ready = (self._end_by_group[others] + self._setup_into[self._group[job]]).min()
        else:
            ready = self._first_setup[job]
        return int(max(ready, self._release[job]) + self._processing[job])


@kernel
def _fill(
    processing: Ints,
    first_setup: Ints,
    release: Ints,
    group: Ints,
    setup_into: Ints,
    latest_end: int,
    end: Ints,
    end_by_group: Ints,
) -> None:
    """Extend each set that fits by each job. A set's mask is above its subsets', so its row is final by then.

    `setup_into` is indexed by the group after and then the group before. A row of `end_by_group` is first
    written when its set is reached, so the memory of sets that do not fit is never touched.
    """
    groups = len(setup_into)
    end[0] = 0
    for members in range(len(end)):
        if end[members] == NEVER:
            continue
        for job in range(len(processing)):
            if members >> job & 1 or not processing[job]:
                continue
            own = group[job]
            ready = NEVER if members else first_setup[job]
            for before in range(groups if members else 0):
                ready = min(ready, end_by_group[members, before] + setup_into[own, before])
            job_end = max(ready, release[job]) + processing[job]
            if job_end <= latest_end:
                grown = members | (1 << job)
                if end[grown] == NEVER:
                    for other in range(groups):
                        end_by_group[grown, other] = NEVER
                end[grown] = min(end[grown], job_end)
                end_by_group[grown, own] = min(end_by_group[grown, own], job_end)
