"""A first burn-in schedule by list scheduling. It takes a moment at any size, and needs nothing compiled.

The jobs are listed with the required ones first, then by falling release day, by family and by release hour.
Each is appended to the lane with room for which

    the job's end + weight * the time that it takes up there, with its setup and any waiting

is least. If a required job finds no room, it moves to the front of the list, and the next weight is tried.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER


@dataclass(frozen=True)
class ConstructionParams:
    """Sets the attempts of the list scheduling."""

    usage_weights: tuple[int, ...] = (3, 100, 0)
    """The weights that the attempts take in turn. A high one saves capacity, and 0 balances the lanes."""
    least_attempts: int = 2
    """So many attempts are allowed at any size."""
    most_attempts: int = 12
    """No more are made at any size."""
    most_placements: int = 3_000
    """Between those two, the limit on the attempts times the number of jobs."""


PARAMS = ConstructionParams()


def construct(instance: BurnInInstance) -> Plan | None:
    """Build a valid plan, with each job at its first level.

    Args:
        instance: The instance to plan.

    Returns:
        The plan, or None if no attempt placed all required jobs. That does not prove that none exists.
    """
    data = instance.arrays
    required = np.isinf(data.penalty)
    if not data.fits[required].any(axis=1).all():
        return None
    order = np.lexsort((data.ticks.release, data.ticks.group, -data.release_day, ~required))
    attempts = max(PARAMS.least_attempts, min(PARAMS.most_attempts, PARAMS.most_placements // len(order)))
    for attempt in range(attempts):
        usage_weight = PARAMS.usage_weights[attempt % len(PARAMS.usage_weights)]
        lanes, left_out = _append_all(data, order, usage_weight)
        missing = left_out & required
        if not missing.any():
            return Plan(lanes, data.levels[:, 0].tolist())
        order = order[np.argsort(~missing[order], kind="stable")]
    return None


def _append_all(
    data: BurnInArrays, order: Ints, usage_weight: int
) -> tuple[list[list[int]], NDArray[np.bool_]]:
    """Make one attempt. Return the jobs of each lane, and by job whether it found no room."""
    ticks = data.ticks
    line = data.line
    lanes: list[list[int]] = [[] for _ in line]
    finish = np.zeros(len(line), dtype=np.int64)
    last_group = np.full(len(line), -1)
    hours_left = data.total_capacity.copy()
    left_out = np.zeros(len(order), dtype=bool)
    for job in order.tolist():
        # These arrays have an entry for each lane.
        later_setup = ticks.setup[ticks.table[line], last_group, ticks.group[job]]
        ready = finish + np.where(last_group < 0, ticks.first_setup[line, job], later_setup)
        release = np.where(data.day == data.release_day[job], ticks.release[job], 0)
        end = np.maximum(ready, release) + ticks.processing[line, job]
        usage = end - finish
        has_room = data.fits[job] & (end <= data.capacity) & (usage <= hours_left[data.day])

        lane = int(np.where(has_room, end + usage_weight * usage, NEVER).argmin())
        left_out[job] = not has_room[lane]
        if has_room[lane]:
            lanes[lane].append(job)
            hours_left[data.day[lane]] -= usage[lane]
            finish[lane] = end[lane]
            last_group[lane] = ticks.group[job]
    return lanes, left_out
