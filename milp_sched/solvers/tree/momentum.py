"""Subgradient steps of a set length, with momentum: a fast way to the region of the best prices.

Far from there one path repeats a job many times, so that few steps raise the bound and `volume` crawls. These
steps do not ask whether it rose. Their length falls geometrically. They only propose prices.
"""

from __future__ import annotations

import math

import numpy as np

from milp_sched.problems.numbers import Floats

FIRST_LENGTH, LAST_LENGTH = 0.25, 0.005
"""What a step does to a typical price, as a share of the mean first price."""
INERTIA, MEMORY = 0.8, 0.98
"""How slowly the direction forgets a subgradient, and the scale its size."""


class Momentum:
    """Used as `Volume` is. The caller raises `progress` from 0 to 1."""

    def __init__(self, prices: Floats) -> None:
        self.trial, self.best, self.steps, self.progress = prices, -math.inf, 0, 0.0
        self._unit, self._direction, self._square = float(np.abs(prices).mean()), np.zeros_like(prices), 0.0

    def step(self, bound: float, slope: Floats, target: float) -> bool:
        self.best, self.steps = max(self.best, bound), self.steps + 1
        self._direction += (1 - INERTIA) * (slope - self._direction)
        self._square += (1 - MEMORY) * (float(slope @ slope) / len(slope) - self._square)
        size = math.sqrt(self._square / (1 - MEMORY**self.steps))
        length = self._unit * FIRST_LENGTH * (LAST_LENGTH / FIRST_LENGTH) ** self.progress
        self.trial = self.trial + length / max(size, 1e-9) * self._direction
        return bool(slope.any())
