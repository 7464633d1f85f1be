"""A relaxation of a linked shop in which the units of the resources are the machines.

The paths of `paths` ignore resources, so their bound is weak where jobs queue for a mould or a tool. This
relaxation keeps the resources and forgets the machines:

1. Each job that must run and uses a scarce resource keeps one unit of one of them, the one with the most work
   for a unit.
2. Each unit becomes a machine with no setups, which works whenever any real machine does.
3. A job takes its shortest processing time there, and may pause.

It is a relaxation because a job holds its resource from start to end, and meanwhile some real machine works
for at least the job's shortest processing time. So any schedule gives each unit a sequence of jobs, in which
none ends later than it did. The other jobs, the setups, the running costs and the makespan cost no less than
in the quick bound, and are added as a constant.

The result is a timetable like the shop's own, and `paths.resource_bound` finds its Lagrangian bound.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.problems.numbers import Bools, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.windows import any_working
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.shop import quick
from milp_sched.solvers.shop.timetable import ShopTimetable, make_timetable


@dataclass(frozen=True)
class ResourceParams:
    """Limits the size of the relaxation."""

    most_units: int = 200
    """With more units of scarce resources than this, the relaxation is not made."""
    groups: int = 24
    """Among how many setup groups a resource's jobs are dealt, although there are no setups.

    A relaxed path cannot run a job twice in a row if the job is alone in its group. So more groups give a
    stronger bound, but the time of the recursion grows with their square.
    """


PARAMS = ResourceParams()


def resource_timetable(run: Run) -> ShopTimetable | None:
    """Return the relaxation's timetable, for the schedules that are no worse than the run's best.

    Its jobs are only those that compete for a resource. The result is None if there are none, or if the table
    would be too large.
    """
    data: ShopArrays = run.instance.arrays
    basis = quick.basis_of(run)
    shortest = data.shortest
    jobs, resource_of_job = _busiest_resources(data, shortest, ~basis.skippable)
    used = np.unique(resource_of_job)
    if not len(jobs) or data.capacity[used].sum() > PARAMS.most_units:
        return None

    resource_of_unit = np.repeat(used, data.capacity[used])
    units = len(resource_of_unit)
    may_run = resource_of_unit[:, None] == resource_of_job
    number_on_resource = np.where(may_run, np.cumsum(may_run, axis=1), 0).max(axis=0)
    ticks = Ticks(
        processing=np.where(may_run, shortest[jobs], 0),
        setup=np.zeros((1, PARAMS.groups, PARAMS.groups), dtype=np.int64),
        table=np.zeros(units, dtype=np.int64),
        group=number_on_resource % PARAMS.groups,
        first_setup=np.zeros(may_run.shape, dtype=np.int64),
        release=quick.releases_of(run)[jobs],
    )
    relaxed = data._replace(
        ticks=ticks,
        forbidden=np.zeros(ticks.setup.shape, dtype=bool),
        forbidden_first=np.zeros(may_run.shape, dtype=bool),
        due=data.due[jobs],
        deadline=data.deadline[jobs],
        windows=any_working(data.windows, copies=units),
        pause=True,
    )

    # The table holds what the ends of these jobs cost. All else is taken from the quick bound.
    rates = basis.rates
    relaxed_rates = rates._replace(
        late=rates.late[jobs],
        late_job=rates.late_job[jobs],
        flow=rates.flow[jobs],
        setup=np.zeros(units),
        running=np.zeros(may_run.shape),
        offset=rates.offset[jobs],
    )
    other_costs = quick.least_value(data, basis) - quick.costs_of_ends(data, rates, basis.ends)[jobs].sum()
    return make_timetable(
        run,
        relaxed,
        relaxed_rates,
        release=ticks.release,
        latest_end=quick.latest_ends_of(run)[jobs],
        constant=other_costs,
    )


def _busiest_resources(data: ShopArrays, shortest: Ints, must_run: Bools) -> tuple[Ints, Ints]:
    """Return the jobs that must run and use a scarce resource, and for each its busiest resource.

    A resource is scarce if more jobs use it than it has units. `shortest` is each job's least time.
    """
    users = np.bincount(data.uses.item, minlength=len(data.capacity))
    is_scarce = (users > data.capacity)[data.uses.item] & must_run[data.uses.job]
    job = data.uses.job[is_scarce]
    resource = data.uses.item[is_scarce]
    load = np.bincount(resource, shortest[job], len(data.capacity))[resource] / data.capacity[resource]
    busiest_first = np.lexsort((-load, job))
    jobs, first_use = np.unique(job[busiest_first], return_index=True)
    return jobs, resource[busiest_first][first_use]
