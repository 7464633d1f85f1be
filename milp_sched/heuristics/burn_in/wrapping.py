"""A start for many jobs: each family on a line that suits it, wrapped from day to day.

That is McNaughton's rule. Lines fill from the last day back, and families with late releases go first.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.affinity import balancing_weights
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.plans import Plan

CROWDING = 0.3
"""How much dearer a line is when it is ahead of the others by all of its share."""


def wrapped(data: BurnInArrays) -> Plan:
    """Jobs that find no room are left out, and release hours may push a lane past its capacity."""
    ticks, lines, days = data.ticks, data.lines, len(data.total_capacity)
    weight = balancing_weights(ticks.processing)
    cost = np.where(ticks.processing > 0, weight[:, None] * ticks.processing, np.inf)
    setup = float(ticks.setup.mean())
    share = 1.01 * (cost.min(axis=0).sum() + setup * len(np.unique(ticks.group))) / lines
    capacity = data.capacity.reshape(days, lines)
    room = capacity * np.minimum(1, data.total_capacity / np.maximum(1, capacity.sum(axis=1)))[:, None]
    day, load, last = np.full(lines, days - 1), np.zeros(lines), np.full(lines, -1)
    lanes: list[list[int]] = [[] for _ in data.line]
    latest, every = np.zeros(ticks.setup.shape[1], dtype=np.int64), np.arange(lines)
    np.maximum.at(latest, ticks.group, data.release_day)
    left = np.bincount(ticks.group).astype(float)
    for job in np.lexsort((-ticks.release, -data.release_day, ticks.group, -latest[ticks.group])).tolist():
        group, time = ticks.group[job], ticks.processing[:, job]
        change = np.where((last < 0) | (last == group), 0, setup)
        wraps = time + change > room[day, every]
        usable = (day >= wraps) & data.fits[job, (day - wraps) * lines + every]
        price = (cost[:, job] + change / left[group]) * (1 + CROWDING * (last != group) * load / share)
        price = np.where(usable, price * np.where(load + time > share, 2, 1), np.inf)
        left[group] -= 1
        if np.isfinite(price[line := int(price.argmin())]):
            day[line] -= wraps[line]
            taken = time[line] + change[line] * (not wraps[line])
            room[day[line], line] -= taken
            load[line], last[line] = load[line] + taken, group
            lanes[day[line] * lines + line].insert(0, job)
    return Plan(lanes, data.levels[:, 0].tolist())
