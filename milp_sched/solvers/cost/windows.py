"""When each job may start on each machine, and what it costs then."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.jit import inline
from milp_sched.problems.cost.data import Tariff
from milp_sched.problems.numbers import Ints

CLOSED = -1


class Windows(NamedTuple):
    """The earliest and latest start, by machine and job. The job may not run there if they are reversed."""

    earliest: Ints
    latest: Ints


def widest_windows(tariff: Tariff) -> Windows:
    """Windows that hold every schedule without needless waiting."""
    processing = tariff.processing
    latest = tariff.release.max() + processing.sum(axis=1, keepdims=True) - processing
    return Windows(np.tile(tariff.release, (len(processing), 1)), np.where(processing > 0, latest, CLOSED))


@inline
def start_cost(tariff: Tariff, job: int, time: int, start: int) -> float:
    """What `job` costs if it runs for `time` from `start`. It never falls as `start` grows."""
    return (
        tariff.handling[job] * time
        + tariff.waiting[job] * (start - tariff.release[job])
        + tariff.late[job] * max(0, start + time - tariff.due[job])
    )
