"""Decides which jobs the labels of `labels.py` remember, and so cannot repeat.

A sequence that runs a job twice is in no schedule, but it lowers the LP's bound. The more the labels
remember, the higher the bound is and the slower they are. So they begin by remembering almost nothing. When
the LP uses a sequence in which a job soon comes back, that job is from then on remembered while a label
passes the jobs of that cycle. This is the dynamic ng-route relaxation of Roberti and Mingozzi (2014).

A real sequence repeats no job, so no memory rules one out, and the bound holds whatever is remembered.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.cost.plans import shortest_times
from milp_sched.problems.numbers import Ints
from milp_sched.solvers.cost.labels import Memory
from milp_sched.solvers.tree.visits import Visits

MEMORY_BITS = 63
"""How many jobs of one kind can be remembered: the bits of a signed 64-bit integer."""


@dataclass(frozen=True)
class RepeatParams:
    """Says which repeats are forbidden."""

    longest_cycle: int = 6
    """A repeat is forbidden only if the job comes back within so many positions."""
    short_job_share: float = 1 / 8
    """A job shorter than this share of the mean would repeat very often, so it is always remembered."""


PARAMS = RepeatParams()


class Repeats:
    """The memory that all threads share. A bit never changes its job, so it may change as they read it.

    Attributes:
        memory: What the labels read.
        is_growing: Whether `forbid_cycles` still adds to it.
    """

    def __init__(self, data: CostArrays) -> None:
        kinds = len(data.processing)
        self.memory = Memory(bit=np.zeros_like(data.processing), keeps=np.zeros_like(data.processing))
        self.is_growing = True
        self._lock = threading.RLock()
        self._bits_used = [0] * kinds
        self._permanent_bits = np.zeros((kinds, 1), dtype=np.int64)
        is_short = data.processing < PARAMS.short_job_share * shortest_times(data).mean()
        for kind, job in np.argwhere(is_short & (data.processing > 0)).tolist():
            self.never_forget(kind, job)

    def never_forget(self, kind: int, job: int) -> bool:
        """Make the labels of a kind remember `job` past all others. Return False if no bit is left for it."""
        with self._lock:
            has_bit = self._remember(kind, job, passing=slice(None))
            self._permanent_bits[kind] |= self.memory.bit[kind, job]
            return has_bit

    def forbid_cycles(self, visits: Visits) -> bool:
        """Forbid the short cycles in the LP solution `visits`, and return whether any was forbidden."""
        # Sorted by column and job, two visits of a job in one sequence are neighbours.
        order = np.lexsort((visits.job, visits.column))
        one = order[:-1]
        other = order[1:]
        is_cycle = (visits.column[one] == visits.column[other]) & (visits.job[one] == visits.job[other])
        is_cycle &= other - one <= PARAMS.longest_cycle
        with self._lock:
            if not self.is_growing:
                return False
            has_changed = False
            for first, second in zip(one[is_cycle].tolist(), other[is_cycle].tolist()):
                cycle = visits.job[first:second]
                has_changed |= self._remember(visits.kind[first], visits.job[first], passing=cycle)
            return has_changed

    def give_up(self) -> None:
        """Forget the jobs that only `forbid_cycles` asked for, and add no more. It is for slow labels."""
        with self._lock:
            self.is_growing = False
            for table in self.memory:
                table &= self._permanent_bits

    def _remember(self, kind: int, job: int, passing: Ints | slice) -> bool:
        """Have `job` remembered past the jobs `passing`. Return False if it has no bit and none is left."""
        if not self.memory.bit[kind, job]:
            if self._bits_used[kind] == MEMORY_BITS:
                return False
            self.memory.bit[kind, job] = 1 << self._bits_used[kind]
            self._bits_used[kind] += 1
        self.memory.keeps[kind, passing] |= self.memory.bit[kind, job]
        return True
