"""The volume algorithm (Barahona and Anbil, 2000), which maximises a Lagrangian bound with no LP.

It steps from the best prices so far along a running mean of subgradients. It only proposes prices.
"""

from __future__ import annotations

import math

from milp_sched.problems.numbers import Floats

LARGEST_SHARE, FIRST_PACE, FASTER, SLOWER, PATIENCE = 0.1, 0.1, 1.2, 0.7, 10


class Volume:
    """Evaluate the bound at `trial`, report it with `step`, and repeat."""

    def __init__(self, prices: Floats) -> None:
        self.trial = self.prices = prices
        self.best, self.pace, self.steps = -math.inf, FIRST_PACE, 0
        self.share = 1.0
        """The weight of the last subgradient in the mean."""
        self._direction: Floats | None = None
        self._failures, self._mark = 0, -math.inf

    def step(self, bound: float, slope: Floats, target: float) -> bool:
        """`target` is a value that the bound may reach. Returns whether there is a way to go on."""
        direction = slope
        if self._direction is not None:
            change = slope - self._direction
            shortest = -float(self._direction @ change) / max(float(change @ change), 1e-12)
            self.share = min(max(shortest, LARGEST_SHARE / 10), LARGEST_SHARE)
            direction = self._direction + self.share * change
        if bound > self.best:
            self.best, self.prices, self._failures = bound, self.trial, 0
            self.pace = min(2.0, self.pace * FASTER) if direction @ slope >= 0 else self.pace
        else:
            self._failures += 1
            self.pace *= 1 if self._failures % PATIENCE else SLOWER
        self._direction, self.steps, length = direction, self.steps + 1, float(direction @ direction)
        self.trial = self.prices + self.pace * (target - self.best) / max(length, 1e-12) * direction
        return length >= 1e-12

    def start_over(self) -> None:
        """For a bound whose definition has changed a little: go on from the best prices, valued anew."""
        self.trial, self.best, self._mark = self.prices, -math.inf, -math.inf

    def has_stalled(self, least_gain: float, period: int = 100) -> bool:
        """Whether a whole `period` of steps has just ended with less than `least_gain`."""
        if self.steps % period:
            return False
        gain, self._mark = self.best - self._mark, self.best
        return gain < least_gain
