"""A shop's plan. It carries its times, since an order alone does not fix them once jobs are linked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, Ints, from_micro, micro
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.shop.data import ShopInstance

Shop = TypeVar("Shop", bound=ShopInstance)
LEFT_OUT = -1
"""The machine of a job that does not run."""


class Plan(NamedTuple):
    """By job, its machine and its times in ticks. The times of a job that is `LEFT_OUT` mean nothing."""

    machine: Ints
    setup_start: Ints
    start: Ints

    def sequences(self, machines: int) -> Sequences:
        """Return each machine's jobs in order."""
        order = np.argsort(self.start, kind="stable")
        return [order[self.machine[order] == machine].tolist() for machine in range(machines)]

    def in_order(self) -> list[tuple[int, int]]:
        """Return the jobs that run, each with its machine, in the order of their starts."""
        order = np.argsort(self.start, kind="stable")
        order = order[self.machine[order] != LEFT_OUT]
        return list(zip(order.tolist(), self.machine[order].tolist()))


def to_rows(instance: ShopInstance, plan: Plan) -> list[Row]:
    """Return the plan's rows, without the ends, which the checker fills in."""
    size = int(instance.tick * MICRO)
    return [
        {
            "job": job.name,
            "machine": instance.machines[machine],
            "setup_start": from_micro(setup_start * size),
            "start": from_micro(start * size),
        }
        for job, machine, setup_start, start in zip(instance.jobs, *(array.tolist() for array in plan))
        if machine != LEFT_OUT
    ]


def to_plan(instance: ShopInstance, rows: Sequence[Row]) -> Plan:
    """Return timed rows as a plan.

    Times are rounded down to ticks. That breaks no rule, since all of the instance's times are whole ticks,
    unless the instance `depends_on_grid`; `on_grid_of` gives such an instance a tick that suits the rows.
    """
    size = int(instance.tick * MICRO)
    jobs = [instance.job_index[row["job"]] for row in rows]
    plan = Plan(np.full(len(instance.jobs), LEFT_OUT), *np.zeros((2, len(instance.jobs)), dtype=np.int64))
    plan.machine[jobs] = [instance.machine_index[row["machine"]] for row in rows]
    plan.setup_start[jobs] = [micro(row["setup_start"]) // size for row in rows]
    plan.start[jobs] = [micro(row["start"]) // size for row in rows]
    return plan


def on_grid_of(instance: Shop, rows: Sequence[Row]) -> Shop:
    """Return the instance with a tick at which these rows, and so any bound on them, keep their meaning."""
    times = (row.get(key) or 0 for row in rows for key in ("setup_start", "start", "end"))
    return instance.with_times_on_grid(times)


def times_setups(instance: ShopInstance) -> bool:
    """Return whether a model must time the setups, since they cannot just follow the job before."""
    data = instance.arrays
    return bool(data.crew or not instance.pause or instance.has_setup_breaks or (data.tool >= 0).any())


def from_working(instance: ShopInstance, machine: Ints, start: Ints, setup_start: Ints | None) -> Plan:
    """Return the plan of a model's solution, whose times are on the working clocks of jobs and of setups.

    If `setup_start` is None, each setup follows the job before it at once.
    """
    data = instance.arrays
    ticks = data.ticks
    plan = Plan(machine, start.copy(), start.copy())
    for own, order in enumerate(plan.sequences(len(instance.machines))):
        jobs = np.array(order, dtype=np.int64)
        between = ticks.setup[ticks.table[own], ticks.group[jobs[:-1]], ticks.group[jobs[1:]]]
        has_setup = np.append(ticks.first_setup[own, jobs[:1]], between) > 0
        free = np.append(0, start[jobs] + ticks.processing[own, jobs])[:-1]
        begins = data.setup_windows.to_real(
            own, free if setup_start is None else setup_start[jobs], ending=False
        )
        plan.start[jobs] = data.windows.to_real(own, start[jobs], ending=False)
        plan.setup_start[jobs] = np.where(has_setup, begins, plan.start[jobs])
    return plan
