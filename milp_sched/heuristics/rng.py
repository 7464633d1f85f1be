"""Random numbers for kernels: xoshiro256+ (Blackman and Vigna, 2021), far faster there than NumPy's."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner

Rng = NDArray[np.uint64]


def make_rng(seed: int, stream: int = 0) -> Rng:
    """The state of a generator. Each stream of a seed is independent of the others."""
    return np.random.SeedSequence([seed, stream]).generate_state(4, np.uint64).astype(np.uint64)


@inline
def bits(rng: Rng) -> np.uint64:
    """64 random bits, of which the high ones are the best."""
    result = rng[0] + rng[3]
    shifted = rng[1] << np.uint64(17)
    rng[2] ^= rng[0]
    rng[3] ^= rng[1]
    rng[1] ^= rng[2]
    rng[0] ^= rng[3]
    rng[2] ^= shifted
    rng[3] = (rng[3] << np.uint64(45)) | (rng[3] >> np.uint64(19))
    return result


@inline
def uniform(rng: Rng) -> float:
    """A number from 0 up to, but not including, 1."""
    return float(np.int64(bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Rng, count: int) -> int:
    """A whole number from 0 to `count - 1`, for a count under 2**32."""
    return int(np.int64(((bits(rng) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@inner
def shuffle(rng: Rng, items: Ints, count: int) -> None:
    """Put the first `count` items in random order."""
    for last in range(count - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]
