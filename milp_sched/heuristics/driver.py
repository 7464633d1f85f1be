"""The one driver of annealing, and of every other heuristic that iterates in a kernel.

Annealing (Kirkpatrick, Gelatt and Vecchi, 1983) accepts a move that is worse by d with the chance
exp(-d / T), and lowers the temperature T as its budget is spent. A problem brings the moves.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from milp_sched.heuristics.rng import Rng, uniform
from milp_sched.run import Run, clock, slices
from milp_sched.run.context import SLICE_SECONDS
from milp_sched.run.jit import inline

CHECKING_SHARE = 0.04
"""About the most of a thread's time that goes into having its schedules checked."""
LONGEST_SILENCE = 1.0


def drive(
    run: Run,
    advance: Callable[[int, int, float, float], object],
    publish: Callable[[], object],
    most: int | None = None,
    counter: str = "iterations",
) -> None:
    """Spend the run's budget, or `most` iterations. `advance` takes the fields of a `Slice`.

    `publish` offers the best schedule so far if it is new. It is called at the end, and on the way.
    """
    next_at = -math.inf
    for piece in slices(run, most):
        advance(*piece)
        run.count(counter, piece.last - piece.first)
        if (began := clock.now()) >= next_at:
            publish()
            next_at = began + min((clock.now() - began) / CHECKING_SHARE, LONGEST_SILENCE) - SLICE_SECONDS
    publish()


@inline
def cooled(first: float, last: float, spent: float) -> float:
    """Geometric cooling from `first` to `last`, when the share `spent` of the budget is gone."""
    return first * (last / first) ** spent


@inline
def allowed_rise(rng: Rng, temperature: float) -> float:
    """The Metropolis rule as a threshold, so that a move can be given up as soon as it passes that."""
    return -temperature * math.log(1 - uniform(rng))
