"""The resources of a linked shop as machines of their own.

A job holds its resource from start to end, and meanwhile some machine works for at least the job's shortest
processing time. So keep one unit of one resource for each job, forget the machines, and count the time in
which any of them works: each unit then runs its jobs one after another, and none ends later than it did.
The other jobs, the setups and the makespan cost no less than in the quick bound.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import level_rates
from milp_sched.problems.shop.windows import any_working
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run import Run
from milp_sched.solvers.shop import quick
from milp_sched.solvers.shop.timetable import Paths, releases_of, timed_paths

MOST_GROUPS = 24
"""A path cannot repeat a job at once if it is alone in its group."""
MOST_UNITS = 200


def resource_paths(run: Run) -> Paths | None:
    """None if no jobs compete for a resource, or there is no table of a fair size."""
    data: ShopArrays = run.instance.arrays
    rates, ends = level_rates(run.instance, len(run.ledger.caps)), run.once(quick.earliest_ends).min(axis=0)
    shortest = np.where(data.ticks.processing > 0, data.ticks.processing, NEVER).min(axis=0)
    jobs, resource = _busiest_resources(data, shortest)
    used = np.unique(resource)
    if not len(jobs) or data.capacity[used].sum() > MOST_UNITS:
        return None
    holds = np.repeat(used, data.capacity[used])[:, None] == resource
    group, units = (np.cumsum(holds, axis=1) * holds).max(axis=0) % MOST_GROUPS, len(holds)
    none = np.zeros_like(holds, dtype=np.int64)
    setup = np.zeros((1, MOST_GROUPS, MOST_GROUPS), dtype=np.int64)
    relaxed = data._replace(
        ticks=Ticks(holds * shortest[jobs], setup, none[:, 0], group, none, releases_of(run)[jobs]),
        due=data.due[jobs],
        deadline=data.deadline[jobs],
        windows=any_working(data.windows, units),
        pause=True,
    )
    own_rates = rates._replace(
        late=rates.late[jobs], setup=np.zeros(units), running=np.zeros(holds.shape), offset=rates.offset[jobs]
    )
    rest = quick.least_value(data, rates, ends) - quick.costs_of_ends(data, rates, ends)[jobs].sum()
    return timed_paths(run, relaxed, own_rates, relaxed.ticks.release, quick.latest_ends_of(run)[jobs], rest)


def _busiest_resources(data: ShopArrays, shortest: Ints) -> tuple[Ints, Ints]:
    """The jobs that may have to wait for a resource, and for each the one with the most work for a unit."""
    job, resource = data.uses.job, data.uses.item
    is_scarce = (np.bincount(resource, minlength=len(data.capacity)) > data.capacity)[resource]
    job, resource = job[is_scarce], resource[is_scarce]
    load = np.bincount(resource, shortest[job], len(data.capacity))[resource] / data.capacity[resource]
    order = np.lexsort((-load, job))
    jobs, first = np.unique(job[order], return_index=True)
    return jobs, resource[order][first]
