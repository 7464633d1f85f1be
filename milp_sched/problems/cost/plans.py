"""Builds plans of the cost problem from lists of jobs, and works out their times and costs.

A plan is a sequence of jobs for each machine. Every job starts as early as it can, since no job gets cheaper
by starting later. Times are in ticks and costs in steps. Searches and proofs both use these functions.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays, CostInstance
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences

TYPICAL_SLOWDOWN = 0.25
"""By what share of its time a job is taken to get longer when a small change puts it on another machine."""


def shortest_times(data: CostArrays) -> Ints:
    """Return, by job, its processing time on the fastest machine that may run it."""
    return np.where(data.processing > 0, data.processing, data.processing.max()).min(axis=0)


def exact_cost(data: CostArrays, job: int, time: int, start: int) -> int:
    """Return what `job` costs if it runs for `time` from `start`, as a whole number of any size."""
    return (
        int(data.handling[job]) * time
        + int(data.waiting[job]) * (start - int(data.release[job]))
        + int(data.late[job]) * max(0, start + time - int(data.due[job]))
    )


def job_costs(data: CostArrays, jobs: Ints | list[int], time: Ints, start: Ints) -> Floats:
    """Return what each of `jobs` costs if it runs for its entry of `time` from its entry of `start`."""
    waiting = start - data.release[jobs]
    lateness = np.maximum(0, start + time - data.due[jobs])
    return data.handling[jobs] * time + data.waiting[jobs] * waiting + data.late[jobs] * lateness


def typical_delay_cost(data: CostArrays) -> float:
    """Estimate what it costs to hold up one job by another. It is the scale of a small change to a plan."""
    rate = data.waiting + data.late + TYPICAL_SLOWDOWN * data.handling
    return float(np.mean(rate) * shortest_times(data).mean())


def split_by_machine(order: Ints, machine_of: Ints, machines: int) -> Sequences:
    """Return the plan in which each job is on its machine, and each machine keeps to `order`.

    Args:
        order: All the jobs.
        machine_of: By job, its machine.
        machines: How many machines there are.
    """
    plan: Sequences = [[] for _ in range(machines)]
    for job, machine in zip(order.tolist(), machine_of[order].tolist()):
        plan[machine].append(job)
    return plan


def list_schedule(instance: CostInstance, order: Ints, kind_of: Ints) -> Sequences:
    """Return the plan in which each job in turn goes to the machine of its kind that is free first.

    Args:
        instance: The instance. Its identical machines are one kind.
        order: All the jobs, in the order in which they choose.
        kind_of: By job, the kind of machine that it runs on.
    """
    data = instance.by_kind
    kinds = instance.kinds
    plan: Sequences = [[] for _ in instance.machines]
    # For each kind, a heap of its machines with the times at which they are free.
    heaps = [[(0, machine) for machine in kinds.machines(kind)] for kind in range(len(kinds.first))]
    times = data.processing[kind_of[order], order].tolist()
    releases = data.release[order].tolist()
    for job, kind, time, release in zip(order.tolist(), kind_of[order].tolist(), times, releases):
        free, machine = heaps[kind][0]
        heapq.heapreplace(heaps[kind], (max(free, release) + time, machine))
        plan[machine].append(job)
    return plan


class TimedSequence(NamedTuple):
    """The times and costs of one machine's jobs. Each array is by position."""

    start: Ints
    end: Ints
    cost: Floats
    delay_rate: Floats
    """What the jobs behind this one would pay for each tick by which it ended later."""


def time_sequence(data: CostArrays, machine: int, jobs: list[int]) -> TimedSequence:
    """Return the times and costs of `jobs` if `machine` runs them in this order, each as early as it can."""
    time = data.processing[machine, jobs]
    release = data.release[jobs]
    work_before = np.cumsum(time) - time
    idle_before = np.maximum.accumulate(release - work_before)
    start = work_before + idle_before
    end = start + time

    # A delay passes from job to job, until it meets one that starts at its release.
    own_rate = data.waiting[jobs] + np.where(end > data.due[jobs], data.late[jobs], 0.0)
    delay_rate = np.zeros(len(jobs))
    for position in range(len(jobs) - 1, 0, -1):
        if start[position] > release[position]:
            delay_rate[position - 1] = own_rate[position] + delay_rate[position]
    return TimedSequence(start, end, job_costs(data, jobs, time, start), delay_rate)
