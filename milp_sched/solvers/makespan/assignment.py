"""The makespan bound for very large instances: the LP that shares out the jobs (Potts, 1985).

    minimise C  with  sum(x[:, j]) = 1  and  sum(work[i, j] * x[i, j]) - saving[i] <= C,  x >= 0

`work` has the job's shortest setup, and `saving` is the most that a first job can do better, so every
schedule is a solution. The bound is the Lagrangian dual's value, which holds for any machine weights.
"""

from __future__ import annotations

import math

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.makespan.quick import least_setups
from milp_sched.solvers.tree.kelley import maximise

LIGHTEST = 0.02


def assignment_bound(run: Run) -> Floats:
    """Returns the jobs' prices at the best weights."""
    ticks = run.instance.ticks
    allowed, machines = ticks.processing > 0, len(ticks.processing)
    first = np.maximum(ticks.first_setup, ticks.release)
    setup = least_setups(ticks)
    setup = np.where(setup > run.instance.horizon, first, setup)
    work = np.where(allowed, ticks.processing + setup, np.inf)
    saving = np.where(allowed, np.maximum(0, setup - first), 0).max(axis=1)

    def bound(weight: Floats) -> tuple[float, Floats]:
        chosen = ((weight + 1e-300)[:, None] * work).argmin(axis=0)
        load = np.bincount(chosen, work[chosen, np.arange(len(chosen))], machines) - saving
        value = float(weight @ load / weight.sum())
        run.prove_steps(math.ceil(value - 1e-11 * (abs(value) + float(saving.max()))))
        return value, load

    weight = np.maximum(maximise(run, bound, machines), LIGHTEST / machines)
    return (weight[:, None] * work).min(axis=0)
