"""Short annealing runs inside branch and price, as its primal heuristic.

The tree (`solvers/tree/branch_and_price.py`) rounds its fractional LP solutions to schedules. These are
seldom good as they stand, but they lie in regions that annealing does not find alone. So each thread of the
tree has a `Polisher`, which anneals briefly in three cases:

- from a rounded LP solution: each of the first few, and after that only some, to leave time for the proof;
- from a late step of a dive, in which most jobs are fixed and a high temperature would undo that work;
- from the best schedule, when the thread has no node to work on.

The cost and shop problems both use it, each with its own `Annealer` and temperatures.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from milp_sched.run import Run


class Annealer(Protocol):
    """One thread's annealing of a problem. It keeps its random numbers from one run to the next."""

    def anneal(self, run: Run, start: Any, temperature: float, /) -> None:
        """Anneal over the run's budget from the plan `start`, or from the best schedule if that is None.

        The starting `temperature` is a multiple of the cost of a typical small worsening move.
        """


@dataclass(frozen=True, kw_only=True)
class PolishParams:
    """How long, how often and from what temperature a `Polisher` anneals."""

    effort: int
    """The iterations of one run, as a multiple of the squared number of jobs."""
    rounded_temperature: float
    """The starting temperature for a rounded LP solution."""
    dive_temperature: float
    """The starting temperature for a late step of a dive."""
    idle_temperature: float
    """The starting temperature for the best schedule."""
    interval: int = 8
    """The first so many rounded solutions are all annealed, and after them one in so many."""


class Polisher:
    """The `Improver` of one thread of branch and price.

    Args:
        run: The run to which schedules are offered.
        annealer: The problem's annealing, for this thread alone.
        params: The length, frequency and temperatures of the runs.
    """

    def __init__(self, run: Run, annealer: Annealer, params: PolishParams) -> None:
        self.run = run.phase(iterations=params.effort * len(run.instance.jobs) ** 2)
        self.annealer = annealer
        self.params = params
        self.rounded_seen = 0

    def __call__(self, plan: Any, gently: bool = False) -> None:
        """Anneal from `plan`, or from the best schedule if it is None. `gently` marks a step of a dive."""
        params = self.params
        if gently:
            self.annealer.anneal(self.run, plan, params.dive_temperature)
        elif plan is None:
            self.annealer.anneal(self.run, None, params.idle_temperature)
        else:
            if self.rounded_seen < params.interval or self.rounded_seen % params.interval == 0:
                self.annealer.anneal(self.run, plan, params.rounded_temperature)
            self.rounded_seen += 1
