"""Chooses what to branch on, by reliability branching (Achterberg, Koch and Martin, 2005).

A *candidate* is a way to split a node in two, such as a fractional variable. Its sides are numbered 0 and 1.
A side's *gain* is how much it raises the LP's objective, and its *distance* is how far it moves the
fractional value. Its *pseudo-cost* is the mean gain for a unit of distance that it has brought so far.

1. Estimate each side's gain as its pseudo-cost times its distance.
2. Rank the candidates by the product of their two gains, and keep the best few.
3. Try both sides of each of those on the LP (strong branching), unless it has been tried often enough for its
   pseudo-costs to be reliable. Each trial also updates the pseudo-cost.
4. Choose the kept candidate with the largest product.

Unlike the paper's, the score is the product of the gains, the number of trials is fixed, and a pseudo-cost
leans towards the mean of all candidates while it rests on few observations.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from milp_sched.problems.numbers import Floats, Ints


@dataclass(frozen=True)
class PseudoCostParams:
    """Steadies the pseudo-costs against few or extreme observations."""

    prior_weight: float = 0.4
    """The mean over all candidates counts as this many observations of each."""
    first_gain: float = 1e-6
    """That mean starts from one observation of this gain, so that the distances decide the first ranking."""
    least_distance: float = 0.05
    """A gain is divided by at least this distance."""


PARAMS = PseudoCostParams()


class Brancher:
    """The pseudo-costs of one search, and the choice that rests on them.

    Args:
        size: The candidates are numbered from 0 to below this.
        most_trials: How many candidates are kept, and so at most tried, at a node.
        reliable: A candidate with this many observations on each side is not tried again.
    """

    def __init__(self, size: int, most_trials: int, reliable: float = math.inf) -> None:
        self.most_trials = most_trials
        self.reliable = reliable
        self._unit_gains = np.zeros((2, size + 1))
        """By side and candidate, the sum of the observed gains for a unit of distance. The last sums all."""
        self._observations = np.zeros((2, size + 1))
        """How many terms each of those sums has."""

    def choose(
        self,
        candidates: Ints,
        distance: Floats,
        most_gain: float,
        trial: Callable[[int, int], float],
        priority: Floats | float = 1.0,
    ) -> tuple[int, list[float]]:
        """Choose a candidate to branch on.

        Args:
            candidates: The numbers of the node's candidates. There must be at least one.
            distance: By side and place in `candidates`, how far that side moves the fractional value.
            most_gain: The gain that would close the node. Estimates and observations are cut to it.
            trial: Given a candidate and a side, returns the gain, or infinity if that side is proven empty.
                A candidate with an empty side is chosen at once.
            priority: By place in `candidates`, a factor on the score.

        Returns:
            The candidate, and the gains of its sides 0 and 1. A gain is infinite only if a trial said so.
        """
        gains = np.minimum(self._pseudo_costs(candidates) * distance, most_gain)
        kept = np.argsort(-gains.prod(axis=0) * priority, kind="stable")[: self.most_trials]
        is_unreliable = self._observations[:, candidates[kept]].min(axis=0) < self.reliable
        for place in kept[is_unreliable].tolist():
            candidate = int(candidates[place])
            for side in (0, 1):
                gain = trial(candidate, side)
                gains[side, place] = gain
                self.learn(candidate, side, distance[side, place], min(gain, most_gain))
                if gain == math.inf:
                    return candidate, gains[:, place].tolist()
        scores = gains.prod(axis=0) * priority
        best = kept[scores[kept].argmax()]
        return int(candidates[best]), gains[:, best].tolist()

    def learn(self, candidate: int, side: int, distance: float, gain: float) -> None:
        """Record that a side of a candidate, which moved its value by `distance`, brought `gain`."""
        for index in (candidate, -1):
            self._unit_gains[side, index] += gain / max(distance, PARAMS.least_distance)
            self._observations[side, index] += 1

    def _pseudo_costs(self, candidates: Ints) -> Floats:
        """Return, by side and place in `candidates`, the gain to expect for a unit of distance."""
        overall = (self._unit_gains[:, -1:] + PARAMS.first_gain) / (self._observations[:, -1:] + 1)
        total = self._unit_gains[:, candidates] + PARAMS.prior_weight * overall
        return total / (self._observations[:, candidates] + PARAMS.prior_weight)
