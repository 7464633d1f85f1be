"""The best exchange of a few jobs between two machines, found by trying every subset.

Moves of one or two jobs seldom even out alike machines to the last tick, which is a subset-sum problem. This
move solves a small one:

1. Draw two machines.
2. List candidates on both: jobs whose family the other machine already has, so that they need no new
   changeover there. If there are too many, prefer those that lose little time by moving.
3. For every subset of the candidates, work out both machines' ends if its jobs changed sides, and from those
   the cost of `state`.
4. Move the jobs of the best subset that is not empty.

Step 3 ignores releases, and changeovers that vanish. The true cost is worked out after step 4.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity
from milp_sched.heuristics.makespan.lines import Times, between, insert, position_of, remove
from milp_sched.heuristics.makespan.state import TARGET, State, cost_increase, touch
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, vectorised

MOST_CANDIDATES = 12
"""The most jobs in one exchange. All their subsets are evaluated."""


class ExchangeParams(NamedTuple):
    """How the candidates for an exchange are drawn, and how ties are broken."""

    least_loss: float = 0.02
    """Each loss is raised by this share of a job's mean work, so that losses of 0 are drawn at random."""
    least_noise: float = 0.2
    """Each loss is then multiplied by a random number from this to this plus 1."""
    evenness: float = 1e-3
    """The cost of a tick of the later machine's end, which decides among exchanges that cost the same."""


EXCHANGE = ExchangeParams()


class Exchange(NamedTuple):
    """The working arrays of an exchange."""

    job: Ints
    """The candidates."""
    loss: Floats
    """By candidate, about how much more it costs on the other machine."""
    by_subset: Floats
    """By subset of the candidates, in three rows: each machine's end less the target, and the cost."""


def make_exchange() -> Exchange:
    """Return the working arrays for one thread."""
    return Exchange(
        job=np.zeros(MOST_CANDIDATES, dtype=np.int64),
        loss=np.zeros(MOST_CANDIDATES),
        by_subset=np.zeros((3, 2**MOST_CANDIDATES)),
    )


@inner
def exchange(times: Times, affinity: Affinity, scratch: Exchange, state: State) -> float:
    """Make an exchange in the trial, and return its increase in cost, which is infinite if there is none."""
    lines, rng = state.trial, state.rng
    # Half of the time, draw again until the first machine is one that ends past the target.
    one = below(rng, len(lines.size))
    for _ in range(below(rng, 2) * len(lines.size)):
        one = one if lines.end[one] > state.counters[TARGET] else below(rng, len(lines.size))
    if lines.size[one] == 0:
        return np.inf
    # The other machine suits a job of the first. The cube favours that job's fastest machines.
    job = lines.job[one, below(rng, lines.size[one])]
    other = int(np.int64(affinity.fastest[job, int(affinity.choices[job] * uniform(rng) ** 3)]))
    count = 0
    for source, target in ((one, other), (other, one)):
        count = _list_candidates(times, scratch, state, source, target, count) if one != other else 0
    if count == 0:
        return np.inf
    subset = _best_subset(times, scratch, state, one, other, count)
    touch(state, one)
    touch(state, other)
    for index in range(count):
        if subset >> index & 1:
            _move(times, state, scratch.job[index], one + other - lines.machine_of[scratch.job[index]])
    return cost_increase(state)


@inline
def _list_candidates(
    times: Times, scratch: Exchange, state: State, source: int, target: int, count: int
) -> int:
    """Add to the `count` candidates the jobs that could go from `source` to `target`. Return the count."""
    lines = state.trial
    family, present = -1, False
    least_loss = EXCHANGE.least_loss * lines.work.sum() / len(lines.machine_of)
    for job in lines.job[source, : lines.size[source]]:
        if times.group[job] != family:
            family, present = int(np.int64(times.group[job])), lines.size[target] == 0
            for other in lines.job[target, : lines.size[target]]:
                present |= times.group[other] == family
        if present and times.processing[target, job]:
            here = state.weight[source] * times.processing[source, job]
            loss = max(0.0, state.weight[target] * times.processing[target, job] - here) + least_loss
            loss *= EXCHANGE.least_noise + uniform(state.rng)
            # Take the next free place, or in a full list that of the greatest loss.
            place = min(count, MOST_CANDIDATES - 1)
            for index in range(MOST_CANDIDATES if count == MOST_CANDIDATES else 0):
                place = index if scratch.loss[index] > scratch.loss[place] else place
            if count < MOST_CANDIDATES or loss < scratch.loss[place]:
                scratch.job[place] = job
                scratch.loss[place] = loss
                count = min(count + 1, MOST_CANDIDATES)
    return count


@vectorised
def _best_subset(times: Times, scratch: Exchange, state: State, one: int, other: int, count: int) -> int:
    """Return, as a bit mask, the subset of the `count` candidates that is best to move. It is not empty."""
    first, second, cost = scratch.by_subset[0], scratch.by_subset[1], scratch.by_subset[2]
    lines = state.trial
    first[0], second[0] = lines.end[one] - state.counters[TARGET], lines.end[other] - state.counters[TARGET]
    # Each candidate doubles the table: the subsets with it are those without it, shifted by its time.
    for index in range(count):
        job, size = scratch.job[index], 1 << index
        sign = -1.0 if lines.machine_of[job] == one else 1.0
        for ends, machine, factor in ((first, one, sign), (second, other, -sign)):
            change = factor * (times.processing[machine, job] + between(times, machine, job, job))
            grown = ends[size:]
            for subset in range(size):
                grown[subset] = ends[subset] + change
    weights, penalties = (state.weight[one], state.weight[other]), (state.penalty[one], state.penalty[other])
    for subset in range(1 << count):
        over = penalties[0] * max(0.0, first[subset]) + penalties[1] * max(0.0, second[subset])
        work = weights[0] * first[subset] + weights[1] * second[subset]
        cost[subset] = work + over + EXCHANGE.evenness * max(first[subset], second[subset])
    best, least = 1, cost[1]
    for subset in range(2, 1 << count):
        if cost[subset] < least:
            best, least = subset, cost[subset]
    return best


@inline
def _move(times: Times, state: State, job: int, target: int) -> None:
    """Move `job` to the machine `target`, among the jobs of its family there and in order of release."""
    lines = state.trial
    remove(times, lines, int(np.int64(lines.machine_of[job])), position_of(lines, job), int(np.int64(1)))
    place = -1
    for position in range(lines.size[target]):
        other = lines.job[target, position]
        if times.group[other] == times.group[job]:
            is_earlier = times.release[other] <= times.release[job]
            if is_earlier:
                place = position + 1
            elif place < 0:
                place = position
    insert(times, lines, target, place if place >= 0 else lines.size[target], job)
