"""Sets of jobs as bit masks, for the dynamic programs of `beam` and `enumeration`.

A set is a row of two 64-bit words: the *low* word for jobs 0 to 63, and the *high* word for the rest.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from milp_sched.run.jit import inline

MOST_JOBS = 128
"""How many jobs fit in a set."""
EMPTY_SLOT = -1
"""Marks an unused slot in a hash table of labels."""
JobSets = NDArray[np.uint64]


def empty_sets(count: int) -> JobSets:
    """Return so many empty sets."""
    return np.zeros((count, 2), dtype=np.uint64)


@inline
def _bit(job: int) -> np.uint64:
    return np.uint64(1) << np.uint64(job & 63)


@inline
def low_bit(job: int) -> np.uint64:
    """Return the low word of the set that holds only this job."""
    return _bit(job) if job < 64 else np.uint64(0)


@inline
def high_bit(job: int) -> np.uint64:
    """Return the high word of the set that holds only this job."""
    return _bit(job) if job >= 64 else np.uint64(0)


@inline
def holds(sets: JobSets, row: int, job: int) -> bool:
    """Return whether the set in a row holds the job."""
    return sets[row, job >> 6] & _bit(job) != 0


@inline
def include(sets: JobSets, row: int, job: int) -> None:
    """Add the job to the set in a row."""
    sets[row, job >> 6] |= _bit(job)


@inline
def hash_of(low: np.uint64, high: np.uint64, extra: int) -> np.uint64:
    """Return a 32-bit hash of a set and a number. The large odd factors only mix the bits."""
    key = (low * np.uint64(0x9E3779B97F4A7C15)) ^ ((high + np.uint64(extra)) * np.uint64(0xC2B2AE3D27D4EB4F))
    return (key ^ (key >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(32)
