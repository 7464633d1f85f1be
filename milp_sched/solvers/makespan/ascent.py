"""The bound of `partition` with no master LP, for many jobs in families or without setups.

The prices move by the volume algorithm, and each makespan is refuted by the test of `pricing`.
"""

from __future__ import annotations

import math

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.makespan.pricing import Pricing
from milp_sched.solvers.makespan.run_pricing import RunPricer
from milp_sched.solvers.tree.volume import Volume

AMBITION, PRECISION = 4e-3, 5e-5
"""As shares of the makespan: the gain that a step aims at, and the least that a hundred must bring."""


def ascend(run: Run, price: Floats) -> Floats:
    """Raise the bound, and return the best prices. The makespan on trial follows what they promise."""
    pricer, limit = RunPricer(run.instance.ticks, run.best_steps()), run.bound_steps()
    volume, stalls = Volume(price / price.sum()), 0
    while not run.done and stalls < 2 and limit < run.best_steps():
        priced = pricer.solve(volume.trial, limit, 0)
        if priced.slack < 0:
            run.prove_steps(limit + 1)
        slope, shortage = _slope(priced), -priced.slack / max(1, int(priced.price.sum()))
        moves = volume.step(shortage, slope - slope.mean(), max(volume.best, shortage) + AMBITION)
        stalled = not moves or volume.has_stalled(PRECISION)
        if priced.slack < 0 or stalled:
            promised = min(math.floor(limit * (1 + volume.best)), run.best_steps() - 1)
            last, limit = limit, max(run.bound_steps(), promised)
            stalls += stalled * (2 if limit == last else 1)
            volume.start_over()
    return volume.prices


def _slope(priced: Pricing) -> Floats:
    """By job, 1 less how often the machines' best paths hold it."""
    best = priced.paths.take(np.diff(priced.paths.kind, prepend=-1) > 0)
    row, position = np.nonzero(best.path >= 0)
    uses = np.bincount(best.path[row, position], priced.kinds.size[best.kind[row]], len(priced.price))
    return 1 - uses.astype(float)
