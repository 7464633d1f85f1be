"""Rounds a fractional mix of paths to an order of the jobs on each of the shop's machines.

Each job goes to the kind of machine that has most of it in the mix, and the jobs of a kind are sorted by
their mean starts. Where a kind has several machines, an assignment problem then gives each job its
predecessor: a job that starts earlier, or the start of a machine. It first avoids delaying any job past its
mean start, and then saves setup time. So a mix that is already a schedule gives one that starts no job later.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.plans import Plan
from milp_sched.solvers.shop.timetable import ShopTimetable
from milp_sched.solvers.tree.visits import Visits, kinds_and_mean_starts

DELAY_WEIGHT = 1e3
"""In the assignment, a tick of delay counts as this many ticks of setup."""
START_TOLERANCE = 1e-3
"""A delay of up to this many ticks is rounding noise in a mean start."""


def rounded_order(timetable: ShopTimetable, visits: Visits) -> Plan:
    """Return a plan near the mix `visits`. Its times are only ranks, which give the order of the jobs."""
    table = timetable.table
    kind_of, start = kinds_and_mean_starts(table.processing, visits)
    start = np.maximum(start, table.release[kind_of, np.arange(len(start))])
    order = np.argsort(start, kind="stable")
    machine_of = np.zeros_like(kind_of)
    for kind in range(len(timetable.kinds.first)):
        jobs = order[kind_of[order] == kind]
        machines = np.array(timetable.kinds.machines(kind))
        machine_of[jobs] = machines[_share_out(timetable, kind, jobs, start[jobs])]
    return plan_in_order(machine_of, order)


def plan_in_order(machine_of: Ints, order: Ints) -> Plan:
    """Return a plan that puts each job on its machine, and whose times are the jobs' places in `order`."""
    return Plan(machine=machine_of, setup_start=np.argsort(order), start=np.argsort(order))


def _share_out(timetable: ShopTimetable, kind: int, jobs: Ints, start: Floats) -> Ints:
    """Return which of the kind's machines, counted from 0, each job takes. `jobs` is sorted by `start`."""
    from scipy.optimize import linear_sum_assignment

    table = timetable.table
    machines = timetable.kinds.size[kind]
    machine_of = np.zeros(len(jobs), dtype=np.int64)
    if machines == 1 or not len(jobs):
        return machine_of

    # The rows are the predecessors: first the machines' starts, and then the jobs. The columns are jobs.
    group_before = np.append(np.full(machines, -1), table.group[jobs])
    free_from = np.append(np.zeros(machines), start + table.processing[kind, jobs])
    setup = table.setup[kind][group_before][:, table.group[jobs]]
    delay = np.maximum(0, free_from[:, None] + setup - start - START_TOLERANCE)
    is_not_earlier = np.arange(len(free_from))[:, None] - machines >= np.arange(len(jobs))
    rows, columns = linear_sum_assignment(np.where(is_not_earlier, np.inf, DELAY_WEIGHT * delay + setup))

    # In order of start, each job takes the machine of its predecessor.
    for job, before in sorted(zip(columns.tolist(), rows.tolist())):
        machine_of[job] = before if before < machines else machine_of[before - machines]
    return machine_of
