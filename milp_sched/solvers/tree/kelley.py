"""Kelley's cutting planes (1960), for a Lagrangian bound with few multipliers. They only propose those."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.trust import succeeded

MOST_ROUNDS, PRECISION, SMOOTHING = 2_000, 1e-5, 0.7


def maximise(
    run: Run, bound: Callable[[Floats], tuple[float, Floats]], weights: int, signs: int = 0
) -> Floats:
    """The best point found: first `weights` that add up to 1, then `signs` from -1 to 1.

    `bound` gives a concave function's value and a supergradient.
    """
    is_weight = np.append(np.ones(weights), np.zeros(signs))
    live = LiveHighs(
        Matrix(
            cost=np.append(1.0, 0 * is_weight),
            maximize=True,
            rows=sparse.csr_array(np.append(0.0, is_weight)[None]),
            row_lower=np.ones(1),
            row_upper=np.ones(1),
            lower=np.append(-np.inf, is_weight - 1),
            upper=np.append(np.inf, np.ones_like(is_weight)),
            integer=np.zeros(1 + len(is_weight), dtype=bool),
        )
    )
    point = best_point = is_weight / weights
    best, scale = -np.inf, 0.0
    for _ in range(MOST_ROUNDS):
        value, slope = bound(point)
        if value > best:
            best, best_point, scale = value, point, scale or float(np.abs(slope).mean()) or 1.0
        live.add_rows(np.append(1, -slope / scale)[None], -np.inf, (value - slope @ point) / scale)
        answer = live.solve(run.remaining, None)
        if not succeeded(run, answer) or run.done or answer.x is None:
            break
        if answer.x[0] * scale <= best + PRECISION * abs(best):
            break
        point = SMOOTHING * best_point + (1 - SMOOTHING) * np.clip(answer.x[1:], is_weight - 1, 1)
        point[:weights] /= point[:weights].sum()
    return best_point
