"""Which jobs the labels must not repeat. The more they remember, the better the bound and the slower."""

from __future__ import annotations

import threading

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Ints
from milp_sched.solvers.cost.labels import Memory
from milp_sched.solvers.cost.quick import shortest_times
from milp_sched.solvers.tree.visits import Visits

BITS = 63
LONGEST_CYCLE = 6


class Repeats:
    """The memory that all threads share. A bit never changes its job, so it may change as they read it."""

    def __init__(self, data: CostArrays) -> None:
        self.memory = Memory(np.zeros_like(data.processing), np.zeros_like(data.processing))
        self.growing = True
        self._lock = threading.RLock()
        self._bits_used = [0] * len(data.processing)
        self._essential = np.zeros((len(data.processing), 1), dtype=np.int64)
        short = (data.processing > 0) & (data.processing < shortest_times(data).mean() / 8)
        for machine, job in np.argwhere(short).tolist():
            self.never_forget(machine, job)

    def never_forget(self, machine: int, job: int) -> bool:
        """For a job that a sequence would repeat almost without end. False if no bit is left."""
        with self._lock:
            done = self._remember(machine, job, slice(None))
            self._essential[machine] |= self.memory.bit[machine, job]
            return done

    def forbid(self, visits: Visits) -> bool:
        """Remember each job that soon comes back until it does. False if there is none."""
        order = np.lexsort((visits.job, visits.column))
        one, other = order[:-1], order[1:]
        again = (visits.column[one] == visits.column[other]) & (visits.job[one] == visits.job[other])
        again &= other - one <= LONGEST_CYCLE
        changed = False
        with self._lock:
            for first, second in zip(one[again].tolist(), other[again].tolist()) if self.growing else ():
                changed |= self._remember(visits.kind[first], visits.job[first], visits.job[first:second])
        return changed

    def give_up(self) -> None:
        """Forget all that `forbid` added, and add no more."""
        with self._lock:
            self.growing = False
            for table in self.memory:
                table &= self._essential

    def _remember(self, machine: int, job: int, passing: Ints | slice) -> bool:
        if not self.memory.bit[machine, job]:
            if self._bits_used[machine] == BITS:
                return False
            self.memory.bit[machine, job] = 1 << self._bits_used[machine]
            self._bits_used[machine] += 1
        self.memory.keeps[machine, passing] |= self.memory.bit[machine, job]
        return True
