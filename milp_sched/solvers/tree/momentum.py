"""Subgradient steps of a set length, with momentum: a fast way to the region of the best Lagrangian prices.

Far from that region, the best path repeats one job many times. Few steps then raise the bound, and the volume
algorithm, which waits for one that does, crawls. These steps do not ask whether the bound rose:

    direction = inertia * direction + (1 - inertia) * subgradient
    prices    = prices + length * direction / size

`size` is a running root mean square of the subgradients' entries, and `length` falls geometrically as the
caller reports progress. This resembles Adam (Kingma and Ba, 2015), but has one size for all prices.

The steps only propose prices. The caller works out the bound at each, so nothing here can make a bound false.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from milp_sched.problems.numbers import Floats


@dataclass(frozen=True)
class MomentumParams:
    """Sets the direction and the length of the steps."""

    first_length: float = 0.25
    """How far the first step moves a typical price, as a share of the mean first price."""
    last_length: float = 0.005
    """The same for the last step."""
    inertia: float = 0.8
    """The weight of the old direction against a new subgradient."""
    size_inertia: float = 0.98
    """The weight of the old mean square against that of a new subgradient."""
    least_size: float = 1e-9
    """The direction is divided by at least this."""


PARAMS = MomentumParams()


class Momentum:
    """The state of the method. Evaluate the bound at `trial`, report it with `step`, and repeat.

    Args:
        prices: The prices to start from.

    Attributes:
        trial: The prices to evaluate next. They are also the result, since no best prices are kept.
        best: The highest bound so far.
        steps: How many steps have been made.
        progress: The share of the work that is done. The caller raises it from 0 to 1.
    """

    def __init__(self, prices: Floats) -> None:
        self.trial = prices
        self.best = -math.inf
        self.steps = 0
        self.progress = 0.0
        self._mean_price = float(np.abs(prices).mean())
        self._direction = np.zeros_like(prices)
        self._mean_square = 0.0

    def step(self, bound: float, slope: Floats, target: float) -> bool:
        """Take in the outcome at `trial`, and move `trial` on.

        Args:
            bound: The bound at `trial`.
            slope: A subgradient there.
            target: Is not used. It lets `lagrangian.ascend` call this method as it calls `Volume.step`.

        Returns:
            Whether there is a direction to go on in.
        """
        self.best = max(self.best, bound)
        self.steps += 1
        self._direction += (1 - PARAMS.inertia) * (slope - self._direction)
        square = float(slope @ slope) / len(slope)
        self._mean_square += (1 - PARAMS.size_inertia) * (square - self._mean_square)
        # The running mean starts from 0, so it is divided by the weight that its terms have so far.
        size = math.sqrt(self._mean_square / (1 - PARAMS.size_inertia**self.steps))
        decay = (PARAMS.last_length / PARAMS.first_length) ** self.progress
        length = self._mean_price * PARAMS.first_length * decay
        self.trial = self.trial + length / max(size, PARAMS.least_size) * self._direction
        return bool(slope.any())
