"""Kelley's cutting-plane method (1960), which maximises a Lagrangian bound that has few multipliers.

The bound f is a concave function of the multipliers y. So its value and a subgradient g at a point y_k give a
plane that lies nowhere below it, and the planes so far make an LP:

    maximise z  subject to  z <= f(y_k) + g_k (y - y_k)  for each point k,  y in its domain

The LP's optimum is at least the highest value of f, and the method ends when the best value found is that
close. Otherwise the LP's solution suggests the next point. Unlike in the paper, that point lies only part of
the way from the best point to the LP's solution, which damps the jumps of the plain method.

The method only proposes multipliers. The caller works out the bound at each, so nothing here can make a bound
false.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.trust import succeeded


@dataclass(frozen=True)
class KelleyParams:
    """Sets the steps of the cutting-plane method, and says when it ends."""

    most_rounds: int = 2_000
    """The most points that are evaluated."""
    precision: float = 1e-5
    """The method ends when the LP's optimum exceeds the best value by no more than this share of it."""
    smoothing: float = 0.7
    """The weight of the best point so far in the next point. The rest is the LP's solution."""


PARAMS = KelleyParams()


def maximise(
    run: Run, bound: Callable[[Floats], tuple[float, Floats]], weights: int, signs: int = 0
) -> Floats:
    """Look for the multipliers at which a concave function is highest.

    Args:
        run: The run, whose time the search keeps to. One point is evaluated even if there is no time.
        bound: Returns the function's value at given multipliers, and a subgradient there.
        weights: How many multipliers come first that are at least 0 and add up to 1.
        signs: How many multipliers follow that each lie from -1 to 1.

    Returns:
        The best multipliers that were evaluated.
    """
    is_weight = np.append(np.ones(weights), np.zeros(signs))
    lower = np.append(np.zeros(weights), -np.ones(signs))
    live = LiveHighs(_lp_without_planes(is_weight, lower))
    point = is_weight / weights
    best_point = point
    best = -np.inf
    # The LP counts z in units of the first mean slope, so that its coefficients are near 1.
    scale = 0.0
    for _ in range(PARAMS.most_rounds):
        value, slope = bound(point)
        if value > best:
            best = value
            best_point = point
            scale = scale or float(np.abs(slope).mean()) or 1.0
        plane = np.append(1, -slope / scale)
        live.add_rows(plane[None], -np.inf, (value - slope @ point) / scale)
        answer = live.solve(run.remaining, None)
        if not succeeded(run, answer) or run.done or answer.x is None:
            break
        if answer.x[0] * scale <= best + PARAMS.precision * abs(best):
            break
        # The LP keeps to the domain only within its tolerances, so the point is put back into it.
        suggested = np.clip(answer.x[1:], lower, 1)
        point = PARAMS.smoothing * best_point + (1 - PARAMS.smoothing) * suggested
        point[:weights] /= point[:weights].sum()
    return best_point


def _lp_without_planes(is_weight: Floats, lower: Floats) -> Matrix:
    """Return the LP over z and then the multipliers. Its one row makes the weights add up to 1."""
    count = len(is_weight)
    return Matrix(
        cost=np.append(1.0, np.zeros(count)),
        maximize=True,
        rows=sparse.csr_array(np.append(0.0, is_weight)[None]),
        row_lower=np.ones(1),
        row_upper=np.ones(1),
        lower=np.append(-np.inf, lower),
        upper=np.append(np.inf, np.ones(count)),
        integer=np.zeros(1 + count, dtype=bool),
    )
