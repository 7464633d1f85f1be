"""A schedule from a fractional solution."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.quick import deal_among
from milp_sched.solvers.tree.visits import Visits, kinds_and_mean_starts


def rounded_plan(run: Run, visits: Visits) -> Sequences:
    """Each job on the kind that has most of it in an LP solution, in order of mean start."""
    data = run.instance.by_kind
    kind, start = kinds_and_mean_starts(data.processing, visits)
    return deal_among(
        data, run.instance.kinds, kind, np.argsort(np.maximum(start, data.release), kind="stable")
    )
