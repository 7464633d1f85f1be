"""Finds the position in a machine's sequence that belongs to a time, for kernels."""

from __future__ import annotations

from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline


@inline
def position_at(free: Ints, size: int, time: int) -> int:
    """Return the position of the job that runs at `time` or is the next to, or `size` after the last job.

    `free[p]` is when the machine is free for position p, for p from 0 to `size`. The binary search always
    makes the same number of steps, so that it compiles without a branch that the processor must guess.
    """
    low = 0
    count = size + 1
    while count > 1:
        half = count >> 1
        low += half if free[low + half] <= time else 0
        count -= half
    return low
