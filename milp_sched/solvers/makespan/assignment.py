"""The makespan bound for very large instances: the LP that shares out the jobs (Potts, 1985).

    minimise C  with  sum(x[:, j]) = 1  and  sum(work[i, j] * x[i, j]) - saving[i] <= C,  x >= 0

`work` has the job's shortest setup, and `saving` is the most that a first job can do better, so every
schedule is a solution. The bound is the Lagrangian dual's value, which holds for any machine weights.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.trust import succeeded
from milp_sched.solvers.makespan.quick import least_setups

MOST_ROUNDS = 2_000
LIGHTEST = 0.02


def assignment_bound(run: Run) -> Floats:
    """The best weights are found by cutting planes (Kelley, 1960). Returns the jobs' prices at those."""
    ticks = run.instance.ticks
    allowed, machines = ticks.processing > 0, len(ticks.processing)
    first = np.maximum(ticks.first_setup, ticks.release)
    setup = least_setups(ticks)
    setup = np.where(setup > run.instance.horizon, first, setup)
    work = np.where(allowed, ticks.processing + setup, np.inf)
    saving = np.where(allowed, np.maximum(0, setup - first), 0).max(axis=1)
    scale = work.min(axis=0).sum() / machines
    live = LiveHighs(_weights_lp(machines))
    weight = best_weight = np.full(machines, 1 / machines)
    best = -math.inf
    for _ in range(MOST_ROUNDS):
        chosen = ((weight + 1e-300)[:, None] * work).argmin(axis=0)
        load = np.bincount(chosen, work[chosen, np.arange(len(chosen))], machines) - saving
        if (value := float(weight @ load / weight.sum())) > best:
            best, best_weight = value, weight
            run.prove_steps(math.ceil(best - 1e-11 * (abs(best) + float(saving.max()))))
        live.add_rows(np.append(1, -load / scale)[None], -np.inf, 0)
        answer = live.solve(run.remaining, None)
        if (
            not succeeded(run, answer)
            or run.done
            or answer.x is None
            or answer.x[0] * scale <= best * (1 + 1e-5)
        ):
            break
        weight = 0.7 * best_weight + 0.3 * np.maximum(0, answer.x[1:])
    return (np.maximum(best_weight, LIGHTEST / machines)[:, None] * work).min(axis=0)


def _weights_lp(machines: int) -> Matrix:
    """Maximise the first variable; the others are weights that add up to 1."""
    return Matrix(
        cost=np.append(1.0, np.zeros(machines)),
        maximize=True,
        rows=sparse.csr_array(np.append(0.0, np.ones(machines))[None]),
        row_lower=np.ones(1),
        row_upper=np.ones(1),
        lower=np.append(-np.inf, np.zeros(machines)),
        upper=np.full(machines + 1, np.inf),
        integer=np.zeros(machines + 1, dtype=bool),
    )
