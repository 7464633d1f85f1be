"""The loop that runs a compiled heuristic within its budget, and the two rules of simulated annealing.

A kernel (a function that Numba compiles) cannot see the clock or a request to stop. So `drive` calls it for
a short slice of iterations at a time, and between slices has its best schedule checked and recorded.

Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) accepts a move that raises the cost by d with the
probability exp(-d / T), and lowers the temperature T as the budget is spent. `cooled` is the cooling
schedule and `allowed_increase` the acceptance rule. Each problem brings its own moves.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from milp_sched.heuristics.rng import Rng, uniform
from milp_sched.run import Run, clock, slices
from milp_sched.run.context import SLICE_SECONDS
from milp_sched.run.jit import inline


@dataclass(frozen=True)
class PublishingParams:
    """How often a search hands in its best schedule. Each time costs a run of the checker."""

    time_share: float = 0.04
    """About the most of a thread's time that goes into having its schedules checked."""
    longest_wait: float = 1.0
    """The most seconds between two chances to hand in a schedule, however slow the checker is."""


PUBLISHING = PublishingParams()


def drive(
    run: Run,
    advance: Callable[[int, int, float, float], object],
    publish: Callable[[], object],
    most: int | None = None,
    counter: str = "iterations",
) -> None:
    """Call a kernel slice by slice until the run's budget is spent or the run is done.

    Args:
        run: Gives the budget, which is its `iterations` if they are set, and otherwise its time.
        advance: The kernel, called as `advance(first, last, origin, rate)`. It makes the iterations from
            `first` to before `last`. At iteration i, the share `origin + rate * i` of the budget is spent.
        publish: Offers the kernel's best schedule to the run if it is new. It is called between slices,
            and once at the end.
        most: The most iterations to make, where the run sets no number of its own.
        counter: The key in the result's `stats` to which the iterations are added.
    """
    publish_at = -math.inf
    for piece in slices(run, most):
        advance(*piece)
        run.count(counter, piece.last - piece.first)
        began = clock.now()
        if began >= publish_at:
            publish()
            # The longer the check took, the longer the wait. The next slice counts as a part of the wait.
            wait = min((clock.now() - began) / PUBLISHING.time_share, PUBLISHING.longest_wait)
            publish_at = began + wait - SLICE_SECONDS
    publish()


@inline
def cooled(first: float, last: float, spent: float) -> float:
    """Return the temperature of geometric cooling from `first` to `last`, at the share `spent` of the way."""
    return first * (last / first) ** spent


@inline
def temperature_at(hot: float, cold: float, origin: float, rate: float, iteration: int, period: int) -> float:
    """Return the temperature of an iteration, where it is lowered only once in `period` iterations.

    `origin` and `rate` are those that `drive` gives. Kernels cool in steps because a power takes about as
    long as a move. The steps do not depend on where a slice begins, so neither does the result.
    """
    return cooled(hot, cold, origin + rate * (iteration - iteration % period))


@inline
def allowed_increase(rng: Rng, temperature: float) -> float:
    """Draw the largest increase in cost that the next move may cause and still be accepted.

    This is the Metropolis rule solved for the increase: -T ln(u), for a uniform u. As the threshold is known
    beforehand, the evaluation of a move can stop as soon as it is passed.
    """
    return -temperature * math.log(1 - uniform(rng))
