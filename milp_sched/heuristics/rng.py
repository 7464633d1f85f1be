"""Random numbers for kernels, from the generator xoshiro256+ (Blackman and Vigna, 2021).

The state is an array of four 64-bit words, which each draw mixes by shifts, a rotation and exclusive ors.
Inside a kernel this is far faster than NumPy's generators. Each thread has a state of its own, so a seed
gives the same draws whatever the other threads do.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner

Rng = NDArray[np.uint64]
"""The state of a generator. Every draw changes it in place."""


def make_rng(seed: int, stream: int = 0) -> Rng:
    """Make the state of a generator.

    Args:
        seed: The run's seed.
        stream: Tells apart the generators of one seed, such as those of its threads. They are independent.

    Returns:
        The state, to be passed to the other functions here from within a kernel.
    """
    return np.random.SeedSequence([seed, stream]).generate_state(4, np.uint64).astype(np.uint64)


@inline
def bits(rng: Rng) -> np.uint64:
    """Draw 64 random bits. The lowest few are the least random, so callers use the high ones."""
    result = rng[0] + rng[3]
    shifted = rng[1] << np.uint64(17)
    rng[2] ^= rng[0]
    rng[3] ^= rng[1]
    rng[1] ^= rng[2]
    rng[0] ^= rng[3]
    rng[2] ^= shifted
    rng[3] = (rng[3] << np.uint64(45)) | (rng[3] >> np.uint64(19))  # a rotation to the left by 45 bits
    return result


@inline
def uniform(rng: Rng) -> float:
    """Draw a number from 0 up to, but not including, 1. It is made of the 53 bits that a float holds."""
    return float(np.int64(bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Rng, count: int) -> int:
    """Draw a whole number from 0 to `count - 1`, or 0 if `count` is 0. The count must be under 2**32.

    It scales 32 random bits by `count / 2**32`, which avoids the division that a remainder would need.
    """
    return int(np.int64(((bits(rng) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@inline
def heavy_tailed(rng: Rng, scale: float, offset: float) -> int:
    """Draw a distance that is mostly small and now and then large: `scale / (u + offset)`, rounded down.

    Here u is uniform, so the distance is at least d with a probability of about `scale / d`, and is never
    more than `scale / offset`.
    """
    return int(scale / (uniform(rng) + offset))


@inner
def shuffle(rng: Rng, items: Ints, count: int) -> None:
    """Put the first `count` items in random order, by the Fisher-Yates shuffle."""
    for last in range(count - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]
