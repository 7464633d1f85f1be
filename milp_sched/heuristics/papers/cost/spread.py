"""The spread of the parents' costs after selection, as in Figures 5 and 6 of Dulebenets (2018).

The paper compares its selection schemes by box plots of those costs over the generations. A box is recorded
at a fixed interval of generations. Whenever there are too many, every second one is dropped and the interval
is doubled, so that a run of any length ends with a few dozen evenly spaced boxes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import Floats

WHISKER = 1.5
"""A whisker's reach in interquartile ranges, which covers the paper's 99.3% of a normal sample (§5.3.2)."""


@dataclass(frozen=True)
class SpreadParams:
    """Says how many boxes are recorded."""

    most_records: int = 60
    """The most boxes that are kept, besides that of the first population."""
    first_interval: int = 25
    """The generations between two boxes, until there are too many."""


SPREAD = SpreadParams()


def box(costs: Floats) -> Row:
    """Return the levels of a box plot. A whisker ends at the furthest cost within its reach."""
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
    """Records boxes of `costs`, an array that the kernel changes in place and that counts in `step`."""

    def __init__(self, costs: Floats, step: float) -> None:
        self._costs = costs
        self._step = step
        self._interval = SPREAD.first_interval
        self.generation = 0
        self._records = [self._record()]

    @property
    def until_due(self) -> int:
        """The number of generations until the next record."""
        return self._interval - self.generation % self._interval

    def advance(self, generations: int) -> None:
        """Count at most `until_due` more generations, and record a box if one is due."""
        self.generation += generations
        if self.generation % self._interval == 0:
            self._records.append(self._record())
        if len(self._records) > SPREAD.most_records + 1:
            self._records = self._records[::2]
            self._interval *= 2

    def finish(self) -> list[Row]:
        """Return the records, with one of the last generation."""
        recorded = self._records[-1]["generation"] == self.generation
        return self._records if recorded else [*self._records, self._record()]

    def _record(self) -> Row:
        return {"generation": self.generation, **box(self._costs * self._step)}
