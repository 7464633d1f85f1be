"""A shop schedule in a moment at any size, with nothing to compile."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.checker import check
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.plans import Plan, to_plan

SETUP_WEIGHT = 2


def construct(instance: ShopInstance) -> Plan | None:
    """None if that order misses a deadline or a pin."""
    order, machine = dispatch(instance.arrays)
    return timed_order(instance, [(job, int(machine[job])) for job in order])


def timed_order(instance: ShopInstance, order: Sequence[tuple[int, int]]) -> Plan | None:
    """Jobs with their machines, as the checker times them; None if that breaks a rule."""
    rows = [{"job": instance.jobs[job].name, "machine": instance.machines[machine]} for job, machine in order]
    verdict = check(instance, rows)
    return None if verdict.violations else to_plan(instance, verdict.rows)


def in_its_order(instance: ShopInstance, plan: Plan) -> Plan | None:
    """The plan's machines and order, timed anew."""
    jobs = np.argsort(plan.start, kind="stable")
    return timed_order(instance, list(zip(jobs.tolist(), plan.machine[jobs].tolist())))


def without_waiting(instance: ShopInstance, plan: Plan) -> Plan:
    """In a free shop every job as early as its order allows. With links, that could delay another."""
    return plan if instance.is_linked else in_its_order(instance, plan) or plan


def dispatch(data: ShopArrays) -> tuple[list[int], Ints]:
    """The jobs by urgency, and for each the machine where it ends first, with a penalty on its setup.

    Breaks and resources play no part.
    """
    ticks, order = data.ticks, by_urgency(data)
    free, last = data.windows.opens[:, 0].copy(), np.full(len(ticks.processing), -1)
    machine = np.zeros(len(order), dtype=np.int64)
    for job in order:
        time = ticks.processing[:, job]
        setup = np.where(
            last < 0, ticks.first_setup[:, job], ticks.setup[ticks.table, last, ticks.group[job]]
        )
        end = np.maximum(free + setup, ticks.release[job]) + time
        machine[job] = chosen = np.where(time > 0, end + SETUP_WEIGHT * setup + time, np.inf).argmin()
        free[chosen], last[chosen] = end[chosen], ticks.group[job]
    return order, machine


def by_urgency(data: ShopArrays) -> list[int]:
    """By deadline, or due time, or release; a job that others wait for is as urgent as they are."""
    ticks, jobs = data.ticks, range(len(data.due))
    shortest = np.where(ticks.processing > 0, ticks.processing, data.horizon).min(axis=0)
    wanted = np.maximum(np.minimum(data.due, data.horizon), ticks.release + shortest)
    limited = data.deadline < data.horizon
    urgency = np.where(limited, np.minimum(wanted, (ticks.release + data.deadline) // 2), wanted).tolist()
    leaders = [[leader for leader, _ in data.after.of(job)] for job in jobs]
    waiting = np.bincount(data.after.item, minlength=len(jobs)).tolist()
    keys = list(zip((-ticks.release).tolist(), (-ticks.group).tolist()))
    free, order = [(-urgency[job], keys[job], -job) for job in jobs if not waiting[job]], []
    heapq.heapify(free)
    while free:
        order.append(job := -heapq.heappop(free)[2])
        for leader in leaders[job]:
            urgency[leader], waiting[leader] = (
                min(urgency[leader], urgency[job] - shortest[job]),
                waiting[leader] - 1,
            )
            if not waiting[leader]:
                heapq.heappush(free, (-urgency[leader], keys[leader], -leader))
    return order[::-1]
