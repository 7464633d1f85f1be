"""The spread of the parents' costs after selection, as in Figures 5 and 6 of Dulebenets (2018)."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import Floats

MOST_RECORDS = 60
FIRST_INTERVAL = 25
WHISKER = 1.5
"""In interquartile ranges. Such whiskers cover the paper's 99.3% of a normal sample (§5.3.2)."""


def box(costs: Floats) -> Row:
    """The levels of a box plot. A whisker ends at the furthest cost within its reach."""
    lower, median, upper = np.quantile(costs, (0.25, 0.5, 0.75))
    reach = WHISKER * (upper - lower)
    levels = {
        "best": costs.min(),
        "lower_whisker": costs[costs >= lower - reach].min(initial=lower),
        "lower_quartile": lower,
        "median": median,
        "upper_quartile": upper,
        "upper_whisker": costs[costs <= upper + reach].max(initial=upper),
        "worst": costs.max(),
    }
    return {name: round(float(level), 6) for name, level in levels.items()}


class Spread:
    """Boxes of `costs`, which a kernel changes in place, at generations that thin out as they grow."""

    def __init__(self, costs: Floats, step: float) -> None:
        self._costs, self._step, self._interval = costs, step, FIRST_INTERVAL
        self.generation = 0
        self._records = [self._record()]

    @property
    def until_due(self) -> int:
        """Generations until the next record."""
        return self._interval - self.generation % self._interval

    def advance(self, generations: int) -> None:
        """Count at most `until_due` generations."""
        self.generation += generations
        if self.generation % self._interval == 0:
            self._records.append(self._record())
        if len(self._records) > MOST_RECORDS + 1:
            self._records, self._interval = self._records[::2], 2 * self._interval

    def finish(self) -> list[Row]:
        """The records, with one of the last generation."""
        recorded = self._records[-1]["generation"] == self.generation
        return self._records if recorded else [*self._records, self._record()]

    def _record(self) -> Row:
        return {"generation": self.generation, **box(self._costs * self._step)}
