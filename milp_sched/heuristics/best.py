"""The best schedule that a kernel has seen, for searches that keep a sequence of jobs on each machine.

A kernel cannot hand in a schedule, so it copies each job's machine and position here. Between two of its
slices, the search builds a plan from them and offers that to the run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline


class Best(NamedTuple):
    """A schedule and its cost."""

    value: Floats
    """The cost, as an array of one number so that a kernel can change it. Infinite until there is one."""
    machine: Ints
    """By job, its machine."""
    position: Ints
    """By job, its position on that machine."""


def make_best(jobs: int) -> Best:
    """Return a `Best` with room for so many jobs, which any schedule of a finite cost will replace."""
    return Best(
        value=np.array([np.inf]),
        machine=np.zeros(jobs, dtype=np.int64),
        position=np.zeros(jobs, dtype=np.int64),
    )


@inline
def keep_if_better(best: Best, value: float, machine_of: Ints, position_of: Ints) -> None:
    """Copy a schedule into `best` if its `value` is lower."""
    if value < best.value[0]:
        best.value[0] = value
        for job in range(len(best.machine)):
            best.machine[job] = machine_of[job]
            best.position[job] = position_of[job]
