"""Two moves that alike machines need: swap two jobs of one machine, and swap the ends of two queues."""

from __future__ import annotations

from milp_sched.heuristics.cost.queues import Queues, position_at, retime
from milp_sched.heuristics.cost.state import CURRENT, Choices, State, near_or_far, save_if_best, total_cost
from milp_sched.heuristics.rng import below
from milp_sched.problems.cost.data import CostArrays
from milp_sched.run.jit import inline, inner
from milp_sched.solvers.cost.windows import start_cost


@inner
def swap_jobs(data: CostArrays, state: State, job: int, allowed: float) -> None:
    """With another job of its machine, if that adds no more than `allowed`."""
    queues = state.queues
    machine, position = queues.machine_of[job], queues.position_of[job]
    jobs, last = queues.jobs[machine], queues.size[machine] - 1
    other = near_or_far(state.rng, min(position + 2 + below(state.rng, 4), last), last)
    low, high = min(position, other), max(position, other)
    free, cost = queues.free[machine, low], -queues.tail[machine, low]
    for place in range(low, high + 1 if low < high else 0):
        own = jobs[high if place == low else low if place == high else place]
        start, time = max(free, data.release[own]), data.processing[machine, own]
        free, cost = start + time, cost + start_cost(data, own, time, start)
    if low < high and cost + _tail_from(data, queues, machine, high + 1, free, allowed - cost) <= allowed:
        save_if_best(state)
        jobs[low], jobs[high] = jobs[high], jobs[low]
        retime(data, queues, machine)
        state.costs[CURRENT] = total_cost(queues)


@inner
def swap_tails(data: CostArrays, choices: Choices, state: State, job: int, allowed: float) -> None:
    """From `job` on, with another machine of its kind from about the same time."""
    queues = state.queues
    one, first = queues.machine_of[job], queues.position_of[job]
    other = one
    for _ in range(1 + below(state.rng, len(queues.size))):
        other = choices.next_alike[other]
    if other == one:
        return
    second = position_at(queues, other, queues.free[one, first]) + below(state.rng, 2)
    second = min(second, queues.size[other])
    cost = -queues.tail[one, first] - queues.tail[other, second]
    least = _least_tail(queues, other, second, queues.free[one, first])
    cost += _tail_from(data, queues, one, first, queues.free[other, second], allowed - cost - least)
    if cost + _tail_from(data, queues, other, second, queues.free[one, first], allowed - cost) <= allowed:
        save_if_best(state)
        lengths = queues.size[one] - first, queues.size[other] - second
        for offset in range(max(lengths)):
            mine, theirs = min(first + offset, len(data.release)), min(second + offset, len(data.release))
            queues.jobs[one, mine], queues.jobs[other, theirs] = queues.jobs[other, theirs], queues.jobs[one, mine]
        queues.size[one], queues.size[other] = first + lengths[1], second + lengths[0]
        retime(data, queues, one)
        retime(data, queues, other)
        state.costs[CURRENT] = total_cost(queues)


@inline
def _least_tail(queues: Queues, machine: int, position: int, free: int) -> float:
    return queues.tail[machine, position] + queues.slope[machine, position] * (free - queues.free[machine, position])


@inline
def _tail_from(data: CostArrays, queues: Queues, machine: int, position: int, free: int, most: float) -> float:
    """What the jobs from `position` on cost if they may start at `free`; or any value above `most`."""
    cost = 0.0
    while position < queues.size[machine] and free != queues.free[machine, position]:
        if cost + _least_tail(queues, machine, position, free) > most:
            break
        job = queues.jobs[machine, position]
        start, time = max(free, data.release[job]), data.processing[machine, job]
        free, cost, position = start + time, cost + start_cost(data, job, time, start), position + 1
    return cost + _least_tail(queues, machine, position, free)
