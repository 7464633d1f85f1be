"""When each job may start on each machine, and what it costs then."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline
from milp_sched.solvers.tree.rules import NO_START


class Windows(NamedTuple):
    """The earliest and latest start, by machine and job. The job may not run there if they are reversed."""

    earliest: Ints
    latest: Ints


def widest_windows(data: CostArrays) -> Windows:
    """Windows that hold some best schedule.

    No job waits without need, and none starts after another machine of its kind has ended.
    """
    processing = data.processing
    latest = (
        data.release.max() + (processing.sum(axis=1, keepdims=True) - processing) // data.machines[:, None]
    )
    return Windows(np.tile(data.release, (len(processing), 1)), np.where(processing > 0, latest, NO_START))


@inline
def start_cost(data: CostArrays, job: int, time: int, start: int) -> float:
    """What `job` costs if it runs for `time` from `start`. It never falls as `start` grows."""
    return (
        data.handling[job] * time
        + data.waiting[job] * (start - data.release[job])
        + data.late[job] * max(0, start + time - data.due[job])
    )
