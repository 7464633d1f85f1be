"""A first plan for a large burn-in instance, by McNaughton's (1959) wrap-around rule.

The jobs are taken family by family. Each line fills its last day first, and when a job no longer fits it
wraps around to the day before. Families with late release days go first, so that they get the late days.

Each job takes the line where it is cheapest. Its cost there is its processing time, weighted so that the
lines get equal work (`balancing_weights`), plus its share of a setup if the line last ran another family.
A surcharge steers new families to the lines with the least work. So each family stays mostly on one line.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.heuristics.affinity import balancing_weights
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.plans import Plan


@dataclass(frozen=True)
class WrapParams:
    """Keeps the lines' work even. A line's *fair load* is its part of all weighted work and setups."""

    slack: float = 1.01
    """A factor on the fair load."""
    new_family_surcharge: float = 0.3
    """The share by which a change of family is dearer on a line with its fair load than on an empty one."""
    overload_factor: float = 2
    """The factor on a job's cost where it would take the line past its fair load."""


PARAMS = WrapParams()


def wrap_around(data: BurnInArrays) -> Plan:
    """Build the plan, with every setup taken as the mean one and each job at its first level.

    Args:
        data: The instance.

    Returns:
        A plan that need not be valid. Jobs that find no room are left out, and release hours or long setups
        may push a lane past its capacity.
    """
    ticks = data.ticks
    lines = data.lines
    days = len(data.total_capacity)
    every_line = np.arange(lines)
    weight = balancing_weights(ticks.processing)
    weighted_time = np.where(ticks.processing > 0, weight[:, None] * ticks.processing, np.inf)
    mean_setup = float(ticks.setup.mean())
    all_work = weighted_time.min(axis=0).sum() + mean_setup * len(np.unique(ticks.group))
    fair_load = PARAMS.slack * all_work / lines
    # By day and line, the hours that are free. The lines share the day's total capacity in proportion.
    capacity = data.capacity.reshape(days, lines)
    room = capacity * np.minimum(1, data.total_capacity / np.maximum(1, capacity.sum(axis=1)))[:, None]

    last_release_day = np.zeros(ticks.setup.shape[1], dtype=np.int64)
    np.maximum.at(last_release_day, ticks.group, data.release_day)
    order = np.lexsort((-ticks.release, -data.release_day, ticks.group, -last_release_day[ticks.group]))
    jobs_left = np.bincount(ticks.group).astype(float)

    # These three, and the arrays in the loop, are by line.
    day = np.full(lines, days - 1)
    load = np.zeros(lines)
    last_group = np.full(lines, -1)
    lanes: list[list[int]] = [[] for _ in data.line]
    for job in order.tolist():
        group = ticks.group[job]
        time = ticks.processing[:, job]
        setup = np.where((last_group < 0) | (last_group == group), 0, mean_setup)
        wraps = time + setup > room[day, every_line]
        job_day = np.where(wraps, day - 1, day)
        is_usable = (job_day >= 0) & data.fits[job, job_day * lines + every_line]
        cost = weighted_time[:, job] + setup / jobs_left[group]
        cost *= 1 + np.where(last_group != group, PARAMS.new_family_surcharge * load / fair_load, 0)
        cost *= np.where(load + time > fair_load, PARAMS.overload_factor, 1)
        cost = np.where(is_usable, cost, np.inf)
        jobs_left[group] -= 1

        line = int(cost.argmin())
        if np.isfinite(cost[line]):
            usage = time[line] if wraps[line] else time[line] + setup[line]
            day[line] = job_day[line]
            room[day[line], line] -= usage
            load[line] += usage
            last_group[line] = group
            lanes[day[line] * lines + line].insert(0, job)
    return Plan(lanes, data.levels[:, 0].tolist())
