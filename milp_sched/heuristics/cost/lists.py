"""Simulated annealing of the cost problem on identical machines, with the schedule held as one list of jobs.

The list is decoded by list scheduling: each job in turn goes to the machine that is free first. The jobs of
any schedule, listed by their starts, decode to one in which no job starts later, so some list is optimal.
Every move evens out the machines behind it, which would take many moves on separate sequences. The
representation is that of Rodrigues, Pessoa, Uchoa and Poggi (2008).

A move swaps two jobs of the list, or moves one to the other's position. They are mostly near each other. The
move is accepted by the Metropolis rule, at a temperature that falls geometrically over the budget.

For each position, the machines' free times and the cost before it are kept. So a move is decoded only from
its first position on, until the free times are the old ones again or the move looks hopeless. The last test
is a guess, which may refuse a good move but never accepts a bad one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.driver import allowed_increase, temperature_at
from milp_sched.heuristics.operators import insert, swap
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.cost.windows import start_cost


class ListParams(NamedTuple):
    """The settings of the list's annealing, other than its temperatures."""

    cooling_period: int = 64
    """The iterations between two steps of the temperature."""
    gaining_jobs: float = 2.0
    """How many average jobs are taken to gain, at most, when a machine is free sooner."""


LISTS = ListParams()


class JobList(NamedTuple):
    """One thread's list, with what it takes to evaluate a move, and the best list so far."""

    order: Ints
    """By position, the job."""
    free: Ints
    """By position, up to one past the last: the times at which the machines are free, in rising order."""
    cost: Floats
    """By position, up to one past the last: the cost of the jobs before it."""
    trial_free: Ints
    """Working space for the free times while a move is decoded."""
    best_order: Ints
    best_cost: Floats
    """The cost of `best_order`, as an array of one number."""
    gain_rate: float
    """About the most that later jobs gain for each tick by which a machine is free sooner."""
    rng: Rng


def make_job_list(data: CostArrays, order: Ints, rng: Rng) -> JobList:
    """Return the decoded list of the jobs in `order`. The annealing changes that array in place."""
    machines, jobs = data.processing.shape
    job_list = JobList(
        order=order,
        free=np.zeros((jobs + 1, machines), dtype=np.int64),
        cost=np.zeros(jobs + 1),
        trial_free=np.zeros(machines, dtype=np.int64),
        best_order=order.copy(),
        best_cost=np.array([np.inf]),
        gain_rate=LISTS.gaining_jobs * float(np.mean(data.waiting + data.late)),
        rng=rng,
    )
    decode_from(data, job_list, 0)
    return job_list


@kernel
def anneal_list(
    data: CostArrays,
    hot: float,
    cold: float,
    job_list: JobList,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Try one move in each iteration of a slice, while the temperature falls from `hot` to `cold`.

    The last four arguments are the slice, as `drive` gives it.
    """
    order = job_list.order
    rng = job_list.rng
    temperature = temperature_at(hot, cold, origin, rate, first, LISTS.cooling_period)
    for iteration in range(first, last):
        if iteration % LISTS.cooling_period == 0:
            temperature = temperature_at(hot, cold, origin, rate, iteration, LISTS.cooling_period)
        one = below(rng, len(order))
        distance = 1 + int(len(order) * uniform(rng) ** 3)  # half are within an eighth of the list
        other = one + (distance if below(rng, 2) else -distance)
        is_swap = below(rng, 2) == 1
        if not 0 <= other < len(order):
            continue
        _move(order, one, other, is_swap)
        if _adds_at_most(
            data, job_list, min(one, other), max(one, other), allowed_increase(rng, temperature)
        ):
            decode_from(data, job_list, min(one, other))
        else:
            _move(order, other, one, is_swap)


@inline
def _move(order: Ints, source: int, target: int, is_swap: bool) -> None:
    """Make a move. The same call with `source` and `target` exchanged undoes it."""
    if is_swap:
        swap(order, source, target)
    else:
        insert(order, source, target)


@inline
def _dispatch(data: CostArrays, free: Ints, job: int) -> float:
    """Start `job` on the machine that is free first, keep `free` sorted, and return the job's cost."""
    start = max(free[0], data.release[job])
    time = data.processing[0, job]
    end = start + time
    # Drop the first time and sort the new end in. With min and max, the loop needs no branch.
    for machine in range(len(free) - 1):
        free[machine] = min(max(end, free[machine]), free[machine + 1])
    free[len(free) - 1] = max(free[len(free) - 1], end)
    return start_cost(data, job, time, start)


@inline
def _adds_at_most(data: CostArrays, job_list: JobList, low: int, high: int, allowed: float) -> bool:
    """Return whether the list, just changed from position `low` to `high`, costs at most `allowed` more."""
    free = job_list.trial_free
    for machine in range(len(free)):
        free[machine] = job_list.free[low, machine]
    cost = job_list.cost[low]
    for position in range(low, len(job_list.order)):
        cost += _dispatch(data, free, job_list.order[position])
        if position < high:
            continue
        # From here on the old list has placed the same jobs, so the two can be compared.
        ticks_sooner = 0
        is_same = True
        for machine in range(len(free)):
            ticks_sooner += max(0, job_list.free[position + 1, machine] - free[machine])
            is_same &= job_list.free[position + 1, machine] == free[machine]
        delta = cost - job_list.cost[position + 1]
        if is_same or delta > allowed + job_list.gain_rate * ticks_sooner:
            return delta <= allowed
    return cost - job_list.cost[-1] <= allowed


@kernel
def decode_from(data: CostArrays, job_list: JobList, low: int) -> None:
    """Work out `free` and `cost` behind the position `low`, and save the list if it is the best so far."""
    for position in range(low, len(job_list.order)):
        free = job_list.free[position + 1]
        for machine in range(len(free)):
            free[machine] = job_list.free[position, machine]
        job_list.cost[position + 1] = job_list.cost[position] + _dispatch(
            data, free, job_list.order[position]
        )
    if job_list.cost[-1] < job_list.best_cost[0]:
        job_list.best_cost[0] = job_list.cost[-1]
        for position in range(len(job_list.order)):
            job_list.best_order[position] = job_list.order[position]
