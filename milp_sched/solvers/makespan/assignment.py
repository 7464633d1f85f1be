"""The makespan bound for very large instances: the LP that shares out the jobs (Potts, 1985).

    minimise C  with  sum(x[:, j]) = 1  and  sum(work[i, j] * x[i, j]) - saving[i] <= C,  x >= 0

x[i, j] is the share of job j on machine i. `work` is the job's processing and its shortest setup there, and
`saving` is the most that a job can do better by coming first. So every schedule is a solution.

The LP is solved through its Lagrangian dual. For any weights w >= 0 on the machines that add up to 1,

    C >= sum over jobs j of min over i of w[i] * work[i, j]  -  w @ saving

Kelley's cutting planes (`tree/kelley`) propose the weights, and the bound is worked out here at each.
"""

from __future__ import annotations

import math

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.makespan.margins import LAGRANGIAN_MARGIN, TINY
from milp_sched.solvers.makespan.quick import least_setups
from milp_sched.solvers.tree.kelley import maximise

LEAST_WEIGHT = 0.02
"""In the prices, a machine has at least this share of the mean weight, so that no job is free."""


def assignment_bound(run: Run) -> Floats:
    """Hand the bound to `run`, and return each job's least weighted work as its price."""
    ticks = run.instance.ticks
    machines, jobs = ticks.processing.shape
    allowed = ticks.processing > 0
    first = np.maximum(ticks.first_setup, ticks.release)
    setup = least_setups(ticks)
    # A job that can follow no other on a machine must come first there.
    setup = np.where(setup > run.instance.horizon, first, setup)
    work = np.where(allowed, ticks.processing + setup, np.inf)
    saving = np.where(allowed, np.maximum(0, setup - first), 0).max(axis=1)

    def bound_and_slope(weight: Floats) -> tuple[float, Floats]:
        chosen = ((weight + TINY)[:, None] * work).argmin(axis=0)
        load = np.bincount(chosen, work[chosen, np.arange(jobs)], machines) - saving
        value = float(weight @ load / weight.sum())
        run.prove_steps(math.ceil(value - LAGRANGIAN_MARGIN * (abs(value) + float(saving.max()))))
        return value, load

    weight = np.maximum(maximise(run, bound_and_slope, machines), LEAST_WEIGHT / machines)
    return (weight[:, None] * work).min(axis=0)
