"""The best exchange among a few jobs of two machines that needs no new setup: a small subset-sum problem.

It evens out alike machines to the last tick, which moves of one or two jobs seldom do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity
from milp_sched.heuristics.makespan.lines import Times, between, insert, position_of, remove
from milp_sched.heuristics.makespan.state import TARGET, State, rise_of, touch
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, vectorised

MOST_JOBS = 12
EVENNESS = 1e-3
"""Among exchanges that cost the same, this prefers the one whose later machine ends sooner."""


class Exchange(NamedTuple):
    job: Ints
    loss: Floats
    ends: Floats
    """By subset of `job`, how far each of the two machines would end after the target."""


def make_exchange() -> Exchange:
    return Exchange(np.zeros(MOST_JOBS, dtype=np.int64), np.zeros(MOST_JOBS), np.zeros((3, 2**MOST_JOBS)))


@inner
def exchange(times: Times, affinity: Affinity, scratch: Exchange, state: State) -> float:
    """Make the exchange in the trial, and return the rise in cost; infinite if there is none."""
    lines, rng = state.trial, state.rng
    one = below(rng, len(lines.size))
    for _ in range(below(rng, 2) * len(lines.size)):
        one = one if lines.end[one] > state.counters[TARGET] else below(rng, len(lines.size))
    if lines.size[one] == 0:
        return np.inf
    job = lines.job[one, below(rng, lines.size[one])]
    other = int(np.int64(affinity.fastest[job, int(affinity.choices[job] * uniform(rng) ** 3)]))
    count = 0
    for source, target in ((one, other), (other, one)):
        count = _list_jobs(times, scratch, state, source, target, count) if one != other else 0
    if count == 0:
        return np.inf
    subset = _best_subset(times, scratch, state, one, other, count)
    touch(state, one)
    touch(state, other)
    for index in range(count):
        if subset >> index & 1:
            _move(times, state, scratch.job[index], one + other - lines.machine_of[scratch.job[index]])
    return rise_of(state)


@inline
def _list_jobs(times: Times, scratch: Exchange, state: State, source: int, target: int, count: int) -> int:
    """Add the jobs whose family the target has. If there are too many, those that lose least stay listed."""
    lines, family, present = state.trial, -1, False
    least_loss = 0.02 * lines.work.sum() / len(lines.machine_of)
    for job in lines.job[source, : lines.size[source]]:
        if times.group[job] != family:
            family, present = int(np.int64(times.group[job])), lines.size[target] == 0
            for other in lines.job[target, : lines.size[target]]:
                present |= times.group[other] == family
        if present and times.processing[target, job]:
            here = state.weight[source] * times.processing[source, job]
            loss = max(0.0, state.weight[target] * times.processing[target, job] - here) + least_loss
            loss, place = loss * (0.2 + uniform(state.rng)), min(count, MOST_JOBS - 1)
            for index in range(MOST_JOBS if count == MOST_JOBS else 0):
                place = index if scratch.loss[index] > scratch.loss[place] else place
            if count < MOST_JOBS or loss < scratch.loss[place]:
                scratch.job[place], scratch.loss[place], count = job, loss, min(count + 1, MOST_JOBS)
    return count


@vectorised
def _best_subset(times: Times, scratch: Exchange, state: State, one: int, other: int, count: int) -> int:
    first, second, cost = scratch.ends[0], scratch.ends[1], scratch.ends[2]
    lines = state.trial
    first[0], second[0] = lines.end[one] - state.counters[TARGET], lines.end[other] - state.counters[TARGET]
    for index in range(count):
        job, size = scratch.job[index], 1 << index
        sign = -1.0 if lines.machine_of[job] == one else 1.0
        for ends, machine, factor in ((first, one, sign), (second, other, -sign)):
            change, grown = (
                factor * (times.processing[machine, job] + between(times, machine, job, job)),
                ends[size:],
            )
            for subset in range(size):
                grown[subset] = ends[subset] + change
    weights, penalties = (state.weight[one], state.weight[other]), (state.penalty[one], state.penalty[other])
    for subset in range(1 << count):
        over = penalties[0] * max(0.0, first[subset]) + penalties[1] * max(0.0, second[subset])
        work = weights[0] * first[subset] + weights[1] * second[subset]
        cost[subset] = work + over + EVENNESS * max(first[subset], second[subset])
    best, least = 1, cost[1]
    for subset in range(2, 1 << count):
        if cost[subset] < least:
            best, least = subset, cost[subset]
    return best


@inline
def _move(times: Times, state: State, job: int, target: int) -> None:
    """Into a run of the job's family, in order of release."""
    lines = state.trial
    remove(times, lines, int(np.int64(lines.machine_of[job])), position_of(lines, job), int(np.int64(1)))
    place = -1
    for position in range(lines.size[target]):
        other = lines.job[target, position]
        if times.group[other] == times.group[job]:
            is_earlier = times.release[other] <= times.release[job]
            place = position + is_earlier if is_earlier or place < 0 else place
    insert(times, lines, target, place if place >= 0 else lines.size[target], job)
