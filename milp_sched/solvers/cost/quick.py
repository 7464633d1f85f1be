"""A first bound, in a moment at any size: the problem without the rule that jobs may not overlap.

Then each job runs on its fastest machine as it arrives, since its cost grows with its start and its length.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.kinds import Kinds
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run


def quick_bound(run: Run) -> None:
    run.prove_steps(run.once(least_steps))


def least_steps(run: Run) -> int:
    """The cost if every job ran on its fastest machine as soon as it arrived."""
    data = run.instance.arrays
    times = shortest_times(data).tolist()
    return sum(exact_cost(data, job, time, int(data.release[job])) for job, time in enumerate(times))


def shortest_times(data: CostArrays) -> Ints:
    return np.where(data.processing > 0, data.processing, data.processing.max()).min(axis=0)


def exact_cost(data: CostArrays, job: int, time: int, start: int) -> int:
    """What `job` costs if it runs for `time` from `start`."""
    return (
        int(data.handling[job]) * time
        + int(data.waiting[job]) * (start - int(data.release[job]))
        + int(data.late[job]) * max(0, start + time - int(data.due[job]))
    )


def deal(machine_of: Ints, order: Ints, machines: int) -> Sequences:
    """Deal the jobs in `order` to their machines."""
    plan: Sequences = [[] for _ in range(machines)]
    for job, machine in zip(order.tolist(), machine_of[order].tolist()):
        plan[machine].append(job)
    return plan


def deal_among(by_kind: CostArrays, kinds: Kinds, kind_of: Ints, order: Ints) -> Sequences:
    """Deal the jobs in `order`, each to the machine of its kind that is free first."""
    plan: Sequences = [[] for _ in kinds.of_machine]
    queues = [[(0, machine) for machine in kinds.machines(kind)] for kind in range(len(kinds.first))]
    times, releases = by_kind.processing[kind_of[order], order].tolist(), by_kind.release[order].tolist()
    for job, kind, time, release in zip(order.tolist(), kind_of[order].tolist(), times, releases):
        free, machine = queues[kind][0]
        heapq.heapreplace(queues[kind], (max(free, release) + time, machine))
        plan[machine].append(job)
    return plan


def delay_cost(data: CostArrays) -> float:
    """About what it costs to hold up one job by another: the scale of a small change to a schedule."""
    return float(np.mean(data.waiting + data.late + data.handling / 4) * shortest_times(data).mean())


class Timetable(NamedTuple):
    """By place on a machine."""

    end: Ints
    cost: Floats
    delay_rate: Floats
    """What each tick by which the job ends later costs those that follow it."""


def timetable(data: CostArrays, machine: int, jobs: list[int]) -> Timetable:
    time, release = data.processing[machine, jobs], data.release[jobs]
    work = np.cumsum(time)
    end = work + np.maximum.accumulate(release - work + time)
    waiting, lateness = end - time - release, np.maximum(end - data.due[jobs], 0)
    cost = data.handling[jobs] * time + data.waiting[jobs] * waiting + data.late[jobs] * lateness
    rate, delay_rate = data.waiting[jobs] + data.late[jobs] * (lateness > 0), np.zeros(len(jobs))
    for place in range(len(jobs) - 1, 0, -1):
        delay_rate[place - 1] = (rate[place] + delay_rate[place]) * (waiting[place] > 0)
    return Timetable(end, cost, delay_rate)
