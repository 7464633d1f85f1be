"""When each job may start on each kind of machine, and what it costs then.

The proofs of the cost problem look only at schedules whose starts lie in these time windows. They begin with
windows that hold some optimal schedule, and narrow them by branching and by reduced costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline
from milp_sched.solvers.tree.rules import NO_START


class Windows(NamedTuple):
    """The limits of the starts, by kind and job. A job may not run where its window is empty."""

    earliest: Ints
    latest: Ints


def widest_windows(data: CostArrays) -> Windows:
    """Return windows that hold some optimal schedule.

    No job gets dearer by starting sooner. So in some optimal schedule no job waits without need, and none
    starts after another machine of its kind has finished, since it could move there. From the last release
    to a job's start, all machines of its kind are then busy with other jobs, whose work limits that start.
    """
    processing = data.processing
    other_work = processing.sum(axis=1, keepdims=True) - processing
    latest = data.release.max() + other_work // data.machines[:, None]
    return Windows(
        earliest=np.tile(data.release, (len(processing), 1)),
        latest=np.where(processing > 0, latest, NO_START),
    )


def latest_end(data: CostArrays) -> int:
    """Return a time by which every job within `widest_windows` has ended."""
    return int((widest_windows(data).latest + data.processing).max())


@inline
def start_cost(data: CostArrays, job: int, time: int, start: int) -> float:
    """Return what `job` costs if it runs for `time` from `start`. It never falls as `start` grows."""
    return (
        data.handling[job] * time
        + data.waiting[job] * (start - data.release[job])
        + data.late[job] * max(0, start + time - data.due[job])
    )
