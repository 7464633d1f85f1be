"""A first batch schedule by a greedy rule. It takes a moment at any size, and needs nothing compiled.

The jobs run one at a time. Whenever the facility is free, the job and mode start that earn the most for each
period that they take, counting the setup from the job before. If none earns anything, the facility waits.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.plans import NONE, Plan
from milp_sched.problems.batch.tables import pick_of, to_tables

MOST_WAITS = 1_000
"""On a long horizon the facility waits several periods at once, so that it waits no more often than this."""


def construct(instance: BatchInstance) -> Plan | None:
    """Build a valid plan.

    Args:
        instance: The instance to plan.

    Returns:
        The plan, or None if some job must start in the first period and none can.
    """
    tables = to_tables(instance)
    job = tables.job_of
    forbidden = tables.forbidden
    is_waiting = np.ones(len(tables.weight), dtype=bool)
    plan: Plan = []
    now = 0
    after = NONE
    while now < tables.periods:
        must_start = tables.needs_first_period and now == 0
        groups = tables.group[after], tables.group[job]
        barred_jobs = forbidden[(forbidden[:, 1] == after) & (forbidden[:, 2] == now), 0]
        # These three arrays are by mode.
        length = tables.duration[:, now] + tables.setup[groups]
        value = tables.value[:, now] - tables.weight[job] * tables.setup_cost[groups]
        possible = is_waiting[job] & (now + length <= tables.periods) & ~np.isin(job, barred_jobs)
        if not must_start:
            possible &= value > 0
        if possible.any():
            mode = int(np.where(possible, value / length, -np.inf).argmax())
            plan.append(pick_of(tables, mode, now, after))
            is_waiting[job[mode]] = False
            after = int(job[mode]) if tables.has_predecessors else NONE
            now += int(length[mode])
        elif must_start:
            return None
        else:
            now += 1 + tables.periods // MOST_WAITS
    return plan
