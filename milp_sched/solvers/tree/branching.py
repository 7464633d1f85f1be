"""The one choice of a branch: reliability branching (Achterberg, Koch and Martin, 2005).

Candidates are ranked by pseudo-costs, the rise in the LP's objective that each has brought so far for a
unit of distance. The best few are tried out on both sides, and the largest product of rises wins.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from milp_sched.problems.numbers import Floats, Ints

PRIOR, LEAST_DISTANCE = 0.4, 0.05
"""The mean of all candidates counts as this many trials of each."""


class Brancher:
    """For candidates numbered below `size`. One with `reliable` trials on each side is not tried again."""

    def __init__(self, size: int, most_trials: int, reliable: float = math.inf) -> None:
        self.most_trials, self.reliable = most_trials, reliable
        self._gain, self._trials = np.zeros((2, 2, size + 1))
        """By side and candidate. The last is the sum over all."""

    def choose(
        self,
        candidates: Ints,
        distance: Floats,
        room: float,
        trial: Callable[[int, int], float],
        priority: Floats | float = 1.0,
    ) -> tuple[int, list[float]]:
        """The candidate to branch on, and the rise on each of its sides 0 and 1.

        `distance` is how far each side moves each candidate, and `room` the rise that closes a node.
        `trial(candidate, side)` gives a rise, or infinity if it refutes that side, which ends the choice.
        """
        mean = (self._gain[:, -1:] + 1e-6) / (self._trials[:, -1:] + 1)
        rate = (self._gain[:, candidates] + PRIOR * mean) / (self._trials[:, candidates] + PRIOR)
        rises = np.minimum(rate * distance, room)
        ranked = np.argsort(-rises.prod(axis=0) * priority, kind="stable")[: self.most_trials]
        for index in ranked[self._trials[:, candidates[ranked]].min(axis=0) < self.reliable].tolist():
            candidate = int(candidates[index])
            for side in (0, 1):
                rises[side, index] = rise = trial(candidate, side)
                self.learn(candidate, side, distance[side, index], min(rise, room))
                if rise == math.inf:
                    return candidate, rises[:, index].tolist()
        best = ranked[(rises.prod(axis=0) * priority)[ranked].argmax()]
        return int(candidates[best]), rises[:, best].tolist()

    def learn(self, candidate: int, side: int, distance: float, rise: float) -> None:
        for index in (candidate, -1):
            self._gain[side, index] += rise / max(distance, LEAST_DISTANCE)
            self._trials[side, index] += 1
