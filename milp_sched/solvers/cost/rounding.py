"""Rounds a fractional solution of the master LP to a schedule of the cost problem.

Each job goes to the kind of machine that has most of it. The jobs are then taken in order of their mean
starts there, and each gets the machine of its kind that is free first. If the LP's solution is whole, no job
starts later than it does there, so the schedule costs no more.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.cost.plans import list_schedule
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.tree.visits import Visits, kinds_and_mean_starts


def rounded_plan(run: Run, visits: Visits) -> Sequences:
    """Return a plan for the run's instance that is near the LP solution `visits`."""
    data = run.instance.by_kind
    kind_of, mean_start = kinds_and_mean_starts(data.processing, visits)
    order = np.argsort(np.maximum(mean_start, data.release), kind="stable")
    return list_schedule(run.instance, order, kind_of)
