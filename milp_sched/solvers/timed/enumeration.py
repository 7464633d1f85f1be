"""A few machines: dynamic programming over (jobs done, each machine's state in a `network`).

It tries every schedule of the network, one job at a time, and so decides what the LP cannot: whether the jobs
split between the machines as evenly as its paths pretend. A label is dropped if

- its floor, `sum(price)` and its value and the best that can follow each state, reaches the cutoff;
- some job is neither done nor within reach of any of its states; or
- another with the same jobs and states is no dearer.

The machine with the most jobs in reach moves next, or else stops for good. Any such rule meets every
schedule; this one keeps the machines abreast, so that few sets of jobs occur.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.timed.jobsets import MOST_JOBS, JobSets, bit, digest, holds
from milp_sched.solvers.timed.network import BEST, Network, arc_cost
from milp_sched.solvers.tree.visits import Visits

MOST_MACHINES = 4


class _Guide(NamedTuple):
    """By state, and last for a machine that has stopped."""

    reach: JobSets
    """The jobs that can still follow. The row after that of stopped machines has all jobs."""
    breadth: Ints
    """How many those are."""
    onward: Floats
    prices: Floats
    limit: float
    """The highest value, with what follows, that a schedule under the cutoff can have."""


class _Labels(NamedTuple):
    done: JobSets
    states: NDArray[np.int32]
    """In ascending order, so that alike machines are not told apart."""
    value: Floats
    parent: NDArray[np.int32]
    arc: NDArray[np.uint32]


class Outcome(NamedTuple):
    value: float
    """The least of any schedule; infinite if none is within the limit, and minus that if it gave up."""
    best: Visits | None = None


def suits(machines: Ints, jobs: int) -> bool:
    return machines.sum() <= MOST_MACHINES and jobs <= MOST_JOBS


def enumerate_schedules(
    network: Network,
    machines: Ints,
    prices: Floats,
    ahead: Floats,
    limit: float,
    most_labels: int,
    is_over: Callable[[], bool],
) -> Outcome:
    """`ahead` is the network's for these prices. It gives up once it has made `most_labels`."""
    states, starts = len(network.job), np.repeat(network.first_state[:-1], machines)
    guide = _Guide(
        np.zeros((states + 2, 2), np.uint64),
        np.zeros(states + 1, np.int64),
        np.zeros(states + 1),
        prices,
        limit,
    )
    _fill_guide(network, ahead, guide)
    labels, count = _labels(1, len(starts)), 1
    trail: list[tuple[NDArray[np.int32], NDArray[np.uint32]]] = []
    labels.states[0] = starts
    for _ in prices:
        room = min(most_labels, len(starts) * len(prices) * count + 1)
        children = _labels(room, len(starts))
        count = _extend(
            network, guide, labels, count, np.full(2 << room.bit_length(), -1, np.int32), children
        )
        if count == room or is_over():
            return Outcome(-np.inf)
        if not count:
            return Outcome(np.inf)
        labels, most_labels = children, most_labels - count
        trail.append((labels.parent[:count].copy(), labels.arc[:count].copy()))
    at, arcs = int(labels.value[:count].argmin()), []
    if (value := float(labels.value[at])) > limit:
        return Outcome(np.inf)
    for parent, arc in reversed(trail):
        arcs.append(int(arc[at]))
        at = parent[at]
    return Outcome(value, _visits(network, starts.tolist(), arcs[::-1]))


def _labels(size: int, machines: int) -> _Labels:
    done, states = np.zeros((size, 2), np.uint64), np.empty((size, machines), np.int32)
    return _Labels(done, states, np.zeros(size), np.empty(size, np.int32), np.empty(size, np.uint32))


def _visits(network: Network, states: list[int], arcs: list[int]) -> Visits:
    heads, column = network.head[arcs].astype(np.int64), np.zeros(len(arcs), dtype=np.int64)
    for place, tail in enumerate(np.searchsorted(network.first_arc, arcs, "right") - 1):
        column[place] = states.index(tail)
        states[column[place]] = heads[place]
    order = np.argsort(column, kind="stable")
    heads, kind = heads[order], np.searchsorted(network.first_state, heads[order], "right") - 1
    job, start = network.job[heads].astype(np.int64), network.start[heads].astype(np.int64)
    return Visits(column[order], kind, job, start, np.ones(len(job)))


@kernel
def _fill_guide(network: Network, ahead: Floats, guide: _Guide) -> None:
    reach = guide.reach
    for job in range(len(guide.prices)):
        reach[-1, job >> 6] |= bit(job)
    for state in range(len(network.job) - 1, -1, -1):
        for arc in range(network.first_arc[state], network.first_arc[state + 1]):
            head = network.head[arc]
            job = int(np.int64(network.job[head]))
            reach[state, 0], reach[state, 1] = (
                reach[state, 0] | reach[head, 0],
                reach[state, 1] | reach[head, 1],
            )
            reach[state, job >> 6] |= bit(job)
            guide.onward[state] = min(guide.onward[state], ahead[head, BEST] + arc_cost(network, arc))
        for job in range(len(guide.prices)):
            guide.breadth[state] += holds(reach, state, job)


@kernel
def _extend(
    network: Network, guide: _Guide, labels: _Labels, count: int, slots: NDArray[np.int32], children: _Labels
) -> int:
    """Give each label one more job, until `children` is full. `slots` is their hash table."""
    added, stopped, machines = 0, len(network.job), labels.states.shape[1]
    for at in range(count):
        states = labels.states[at]
        for _ in range(machines):
            mover, floor = 0, labels.value[at]
            for machine in range(1, machines):
                mover = machine if guide.breadth[states[machine]] > guide.breadth[states[mover]] else mover
            state, states[mover] = states[mover], stopped
            if not guide.breadth[state]:
                break
            low, high = labels.done[at, 0], labels.done[at, 1]
            for other in range(machines):
                floor += guide.onward[states[other]]
                low, high = low | guide.reach[states[other], 0], high | guide.reach[states[other], 1]
            low, high = guide.reach[-1, 0] & ~low, guide.reach[-1, 1] & ~high
            for arc in range(network.first_arc[state], network.first_arc[state + 1]):
                head = network.head[arc]
                job = int(np.int64(network.job[head]))
                step = arc_cost(network, arc) + network.cost[head] - guide.prices[job]
                if holds(labels.done, at, job) or floor + step + guide.onward[head] > guide.limit:
                    continue
                missed_low = low & ~guide.reach[head, 0] & ~(bit(job) if job < 64 else np.uint64(0))
                missed_high = high & ~guide.reach[head, 1] & ~(bit(job) if job >= 64 else np.uint64(0))
                if missed_low or missed_high:
                    continue
                children.done[added, 0], children.done[added, 1] = labels.done[at, 0], labels.done[at, 1]
                children.done[added, job >> 6] |= bit(job)
                for other in range(machines):
                    _insert(
                        children.states,
                        added,
                        other,
                        int(np.int64(head)) if other == mover else states[other],
                    )
                children.value[added], children.parent[added], children.arc[added] = (
                    labels.value[at] + step,
                    at,
                    arc,
                )
                added += _is_new(children, added, slots)
                if added == len(children.value):
                    return added
    return added


@inline
def _insert(states: NDArray[np.int32], row: int, size: int, state: int) -> None:
    while size and states[row, size - 1] > state:
        states[row, size], size = states[row, size - 1], size - 1
    states[row, size] = state


@inline
def _is_new(labels: _Labels, last: int, slots: NDArray[np.int32]) -> bool:
    """Enter the last label in the hash table; or, if its like is there, keep the cheaper in that place."""
    key, mask = 0, np.uint64(len(slots) - 1)
    for machine in range(labels.states.shape[1]):
        key = key * 1_000_003 + labels.states[last, machine]
    slot = digest(labels.done[last, 0], labels.done[last, 1], key) & mask
    while slots[slot] >= 0:
        other = slots[slot]
        is_same = (
            labels.done[other, 0] == labels.done[last, 0] and labels.done[other, 1] == labels.done[last, 1]
        )
        for machine in range(labels.states.shape[1]):
            is_same &= labels.states[other, machine] == labels.states[last, machine]
        if is_same:
            if labels.value[last] < labels.value[other]:
                labels.value[other], labels.parent[other] = labels.value[last], labels.parent[last]
                labels.arc[other] = labels.arc[last]
            return False
        slot = (slot + np.uint64(1)) & mask
    slots[slot] = last
    return True
