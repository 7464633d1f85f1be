"""A shop's plan. It carries its times, since an order alone does not fix them once jobs are linked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, Ints, from_micro, micro
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.shop.data import ShopInstance


class Plan(NamedTuple):
    """By job, in ticks."""

    machine: Ints
    setup_start: Ints
    start: Ints

    def sequences(self, machines: int) -> Sequences:
        order = np.argsort(self.start, kind="stable")
        return [order[self.machine[order] == machine].tolist() for machine in range(machines)]


def to_rows(instance: ShopInstance, plan: Plan) -> list[Row]:
    size = int(instance.tick * MICRO)
    return [
        {
            "job": job.name,
            "machine": instance.machines[machine],
            "setup_start": from_micro(setup_start * size),
            "start": from_micro(start * size),
        }
        for job, machine, setup_start, start in zip(instance.jobs, *(array.tolist() for array in plan))
    ]


def to_plan(instance: ShopInstance, rows: Sequence[Row]) -> Plan:
    """Times are rounded down to ticks, which breaks no rule since all of the instance's are whole ticks."""
    size, ordered = int(instance.tick * MICRO), sorted(rows, key=lambda row: instance.job_index[row["job"]])
    machine = [instance.machine_index[row["machine"]] for row in ordered]
    times = ([micro(row[key]) // size for row in ordered] for key in ("setup_start", "start"))
    return Plan(*(np.array(values, dtype=np.int64) for values in (machine, *times)))


def from_working(instance: ShopInstance, machine: Ints, start: Ints, setup_start: Ints | None) -> Plan:
    """From a model's times on the working clocks. Without their own, setups follow the job before at once."""
    ticks, windows = instance.arrays.ticks, instance.arrays.windows
    plan = Plan(machine, start.copy(), start.copy())
    for own, order in enumerate(plan.sequences(len(instance.machines))):
        jobs = np.array(order, dtype=np.int64)
        between = ticks.setup[ticks.table[own], ticks.group[jobs[:-1]], ticks.group[jobs[1:]]]
        free = np.append(0, start[jobs] + ticks.processing[own, jobs])[:-1]
        begins = free if setup_start is None else setup_start[jobs]
        begins = np.where(np.append(ticks.first_setup[own, jobs[:1]], between) > 0, begins, start[jobs])
        plan.setup_start[jobs], plan.start[jobs] = (
            windows.to_real(own, at, ending=False) for at in (begins, start[jobs])
        )
    return plan
