"""The volume algorithm (Barahona and Anbil, 2000), which maximises a Lagrangian bound with no LP.

It is a subgradient method with two changes that stop the prices from zigzagging. Every step starts from the
best prices so far, and it follows a running mean of the subgradients instead of the last one:

    direction = (1 - weight) * direction + weight * subgradient
    trial     = best prices + step_factor * (target - best bound) / |direction|^2 * direction

The weight is the one that makes the new direction shortest, within limits. The step factor grows after a
trial that raises the bound and whose subgradient agrees with the direction, and shrinks after a series of
trials that do not raise it. The same mean, taken over the relaxation's solutions, approaches a solution of
the LP.

Unlike the paper's, the limits of the weight are fixed, and the caller chooses the target. The algorithm only
proposes prices. The caller works out the bound at each, so nothing here can make a bound false.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from milp_sched.problems.numbers import Floats

ZERO_LENGTH = 1e-12
"""A vector whose squared length is less than this counts as zero."""


@dataclass(frozen=True)
class VolumeParams:
    """Sets the direction and the length of the volume algorithm's steps."""

    least_weight: float = 0.01
    """The least weight of a new subgradient in the direction."""
    most_weight: float = 0.1
    """The greatest weight of a new subgradient in the direction."""
    first_step_factor: float = 0.1
    """The step factor at the start. A factor of 1 would reach the target if the bound were linear."""
    most_step_factor: float = 2.0
    """The step factor never grows beyond this."""
    growth: float = 1.2
    """Multiplies the step factor after a good trial."""
    shrinkage: float = 0.7
    """Multiplies the step factor after each series of failed trials."""
    failures_to_shrink: int = 10
    """How many failed trials in a row make such a series."""
    stall_period: int = 100
    """Over how many steps `has_stalled` measures the gain."""


PARAMS = VolumeParams()


class Volume:
    """The state of the algorithm. Evaluate the bound at `trial`, report it with `step`, and repeat.

    Args:
        prices: The prices to start from.
        is_nonnegative: Whether the prices are those of inequalities, and so must not fall below 0.

    Attributes:
        trial: The prices to evaluate next.
        prices: The best prices so far.
        best: The bound at `prices`.
        steps: How many steps have been made.
        step_factor: The factor on the length of the next step.
        last_weight: The weight that the last subgradient got in the direction.
    """

    def __init__(self, prices: Floats, is_nonnegative: bool = False) -> None:
        self._is_nonnegative = is_nonnegative
        self.trial = prices
        self.prices = prices
        self.best = -math.inf
        self.steps = 0
        self.step_factor = PARAMS.first_step_factor
        self.last_weight = 1.0
        self._direction: Floats | None = None
        self._failures = 0
        self._best_at_last_period = -math.inf

    def step(self, bound: float, slope: Floats, target: float) -> bool:
        """Take in the outcome at `trial`, and move `trial` on.

        Args:
            bound: The bound at `trial`.
            slope: A subgradient there.
            target: A value that the bound might reach, such as the cost of the best schedule.

        Returns:
            Whether there is a direction to go on in.
        """
        direction = slope
        if self._direction is not None:
            change = slope - self._direction
            shortest_at = -float(self._direction @ change) / max(float(change @ change), ZERO_LENGTH)
            self.last_weight = min(max(shortest_at, PARAMS.least_weight), PARAMS.most_weight)
            direction = self._direction + self.last_weight * change
        self._direction = direction

        if bound > self.best:
            self.best = bound
            self.prices = self.trial
            self._failures = 0
            if direction @ slope >= 0:
                self.step_factor = min(PARAMS.most_step_factor, self.step_factor * PARAMS.growth)
        else:
            self._failures += 1
            if self._failures % PARAMS.failures_to_shrink == 0:
                self.step_factor *= PARAMS.shrinkage

        if self._is_nonnegative:
            direction = np.where(self.prices > 0, direction, np.maximum(direction, 0))
        squared_length = float(direction @ direction)
        step = self.step_factor * (target - self.best) / max(squared_length, ZERO_LENGTH)
        self.trial = self.prices + step * direction
        if self._is_nonnegative:
            self.trial = np.maximum(self.trial, 0)
        self.steps += 1
        return squared_length >= ZERO_LENGTH

    def start_over(self) -> None:
        """Go on from the best prices but forget their bound, after the function has changed a little."""
        self.trial = self.prices
        self.best = -math.inf
        self._best_at_last_period = -math.inf

    def has_stalled(self, least_gain: float) -> bool:
        """Return whether a period of steps has just ended, and raised the bound by less than `least_gain`.

        Call it once after each step.
        """
        if self.steps % PARAMS.stall_period:
            return False
        gain = self.best - self._best_at_last_period
        self._best_at_last_period = self.best
        return gain < least_gain
