"""A burn-in schedule in a moment at any size, with nothing to compile."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER

THRIFTS = (3, 100, 0)
"""How much the time that a job takes up counts beside its end. Each is tried in turn."""
MOST_ATTEMPTS, MOST_PLACED = 12, 3_000


def construct(instance: BurnInInstance) -> Plan | None:
    """Append each job where it ends soonest. A required job that finds no room goes first the next time."""
    data = instance.arrays
    required = np.isinf(data.penalty)
    if not data.fits[required].any(axis=1).all():
        return None
    order = np.lexsort((data.ticks.release, data.ticks.group, -data.release_day, ~required))
    for attempt in range(max(2, min(MOST_ATTEMPTS, MOST_PLACED // len(order)))):
        lanes, left_out = _append_all(data, order, THRIFTS[attempt % len(THRIFTS)])
        missing = left_out & required
        if not missing.any():
            return Plan(lanes, data.levels[:, 0].tolist())
        order = order[np.argsort(~missing[order], kind="stable")]
    return None


def _append_all(data: BurnInArrays, order: Ints, thrift: int) -> tuple[list[list[int]], np.ndarray]:
    ticks, line = data.ticks, data.line
    lanes: list[list[int]] = [[] for _ in line]
    ends, last = np.zeros(len(line), dtype=np.int64), np.full(len(line), -1)
    hours_left, left_out = data.total_capacity.copy(), np.zeros(len(order), dtype=bool)
    for job in order.tolist():
        after_last = ticks.setup[ticks.table[line], last, ticks.group[job]]
        ready = ends + np.where(last < 0, ticks.first_setup[line, job], after_last)
        end = (
            np.maximum(ready, ticks.release[job] * (data.day == data.release_day[job]))
            + ticks.processing[line, job]
        )
        has_room = data.fits[job] & (end <= data.capacity) & (end - ends <= hours_left[data.day])
        lane = int(np.where(has_room, end + thrift * (end - ends), NEVER).argmin())
        left_out[job] = not has_room[lane]
        if has_room[lane]:
            lanes[lane].append(job)
            hours_left[data.day[lane]] -= end[lane] - ends[lane]
            ends[lane], last[lane] = end[lane], ticks.group[job]
    return lanes, left_out
