"""A shop schedule at once, with nothing to compile: a dispatching rule, timed by the checker."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from milp_sched.problems.base import Verdict
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.checker import check
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.dispatching import dispatch
from milp_sched.problems.shop.plans import LEFT_OUT, Plan, to_plan

MOST_TRIMS = 3
"""How often the orders that miss their deadlines are left out, and the rest timed again."""


def construct(instance: ShopInstance) -> Plan | None:
    """Return a valid plan, or None if these plain tries find none.

    The first try is by urgency. With forbidden changeovers, the second begins with the families that are
    hardest to change to. The last leaves out every order that may be left out.
    """
    data = instance.arrays
    for leave_out in (False, True) if data.optional.any() else (False,):
        for hardest_first in (False, True) if data.has_forbidden else (False,):
            order, machine = dispatch(data, hardest_first=hardest_first, leave_out=leave_out)
            if (plan := _trimmed(instance, order, machine)) is not None:
                return plan
    return None


def _trimmed(instance: ShopInstance, order: list[int], machine: Ints) -> Plan | None:
    """Time the jobs in this order, without the optional orders that turn out to miss a deadline."""
    data = instance.arrays
    for _ in range(1 + MOST_TRIMS):
        verdict = _checked(instance, [(job, int(machine[job])) for job in order if machine[job] != LEFT_OUT])
        if not verdict.violations:
            return to_plan(instance, verdict.rows)
        ends = {instance.job_index[row["job"]]: row["end"] for row in verdict.rows}
        missed = [job for job, end in ends.items() if data.optional[job] and _misses(instance, job, end)]
        if not missed:
            break
        machine = _without(data, machine, missed)
    return None


def _misses(instance: ShopInstance, job: int, end: float) -> bool:
    deadline = instance.jobs[job].deadline
    return deadline is not None and end > deadline


def _without(data: ShopArrays, machine: Ints, jobs: Sequence[int] | Ints) -> Ints:
    """Return the machines with these jobs' orders left out, and every order that waits for one of them."""
    while len(jobs):
        machine = np.where(np.isin(data.order, data.order[jobs]), LEFT_OUT, machine)
        follower = data.after.job
        jobs = follower[(machine[data.after.item] == LEFT_OUT) & (machine[follower] != LEFT_OUT)]
    return machine


def _checked(instance: ShopInstance, order: Sequence[tuple[int, int]]) -> Verdict:
    rows = [{"job": instance.jobs[job].name, "machine": instance.machines[machine]} for job, machine in order]
    return check(instance, rows)


def timed_order(instance: ShopInstance, order: Sequence[tuple[int, int]]) -> Plan | None:
    """Return the plan of these jobs and machines as the checker times them; None if it breaks a rule."""
    verdict = _checked(instance, order)
    return None if verdict.violations else to_plan(instance, verdict.rows)


def in_its_order(instance: ShopInstance, plan: Plan) -> Plan | None:
    """Return the plan's machines and order, timed anew; None if that breaks a rule."""
    return timed_order(instance, plan.in_order())


def without_waiting(instance: ShopInstance, plan: Plan) -> Plan:
    """Return the plan with every job as early as its order allows.

    Where resources are shared, an earlier start could delay another job, so the plan stays as it is.
    """
    return plan if instance.shares_resources else in_its_order(instance, plan) or plan
