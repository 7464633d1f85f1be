"""A batch schedule in a moment at any size, with nothing to compile."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.plans import NONE, Plan
from milp_sched.problems.batch.tables import pick_of, to_tables

MOST_WAITS = 1_000


def construct(instance: BatchInstance) -> Plan | None:
    """Run one job at a time, and next always the one that earns the most for each period that it takes."""
    tables, now, after = to_tables(instance), 0, NONE
    plan: Plan = []
    job, is_free = tables.job_of, np.ones(len(tables.weight), dtype=bool)
    while now < tables.periods:
        pair = tables.group[after], tables.group[job]
        length = tables.duration[:, now] + tables.setup[pair]
        value = tables.value[:, now] - tables.weight[job] * tables.setup_cost[pair]
        barred = tables.bars[(tables.bars[:, 1] == after) & (tables.bars[:, 2] == now), 0]
        opening = tables.must_open and now == 0
        possible = (
            is_free[job] & (now + length <= tables.periods) & ~np.isin(job, barred) & ((value > 0) | opening)
        )
        if possible.any():
            mode = int(np.where(possible, value / length, -np.inf).argmax())
            plan.append(pick_of(tables, mode, now, after))
            is_free[job[mode]], after = False, int(job[mode]) if tables.linked else NONE
            now += int(length[mode])
        elif opening:
            return None
        else:
            now += 1 + tables.periods // MOST_WAITS
    return plan
