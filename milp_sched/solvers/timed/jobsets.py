"""Sets of jobs as rows of two 64-bit words."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from milp_sched.run.jit import inline

MOST_JOBS = 128
JobSets = NDArray[np.uint64]


@inline
def bit(job: int) -> np.uint64:
    """In the word `job >> 6`."""
    return np.uint64(1) << np.uint64(job & 63)


@inline
def holds(sets: JobSets, row: int, job: int) -> bool:
    return sets[row, job >> 6] & bit(job) != 0


@inline
def digest(low: np.uint64, high: np.uint64, extra: int) -> np.uint64:
    """32 well-mixed bits of a set and a number."""
    key = (low * np.uint64(0x9E3779B97F4A7C15)) ^ ((high + np.uint64(extra)) * np.uint64(0xC2B2AE3D27D4EB4F))
    return (key ^ (key >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(32)
