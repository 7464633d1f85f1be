"""Solves a small `network` outright, by dynamic programming over (jobs done, each machine's state).

With few machines, the LP of branch and price can mix paths as if the jobs split evenly between the machines,
and branching is slow to show that they do not. This tries every schedule of the network instead. It extends
the recursion of Held and Karp (1962) over sets of jobs to several machines, and prunes it by a Lagrangian
bound.

A *label* is a partial schedule: its set of jobs, each machine's state and true end, and its
*value*, which is its cost less the prices of its jobs. Each stage gives every label one more job. In a whole
schedule the prices add up to a constant, so the least value at the last stage is the optimum. A label is
dropped if

- its value, plus the least value that can follow each machine's state, is above the limit that a schedule
  under the cutoff must keep to;
- some job is not done, and no path from any of its states leads to it; or
- another label has the same jobs and states, no later end and no higher value.

A schedule could be put together in many orders, and only one is tried: the machine that can still reach the
most jobs takes its next job, or else stops for good. Any such rule arrives at every schedule. This one keeps
the machines abreast in time, so that few different sets of jobs occur.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.timed.jobsets import (
    EMPTY_SLOT,
    JobSets,
    empty_sets,
    hash_of,
    high_bit,
    holds,
    include,
    low_bit,
)
from milp_sched.solvers.timed.network import BEST, Network, arc_cost, as_int64
from milp_sched.solvers.timed.timetable import Timetable, cost_of, end_after, setup_after
from milp_sched.solvers.tree.visits import Visits


class _Bounding(NamedTuple):
    """What can follow each state. One more state than the network has stands for a stopped machine."""

    reachable: JobSets
    """By state, the jobs that some path from it holds."""
    reachable_count: Ints
    """By state, how many those are."""
    completion: Floats
    """By state, a lower bound on the value of what follows it."""
    all_jobs: JobSets
    """One set, of all jobs."""
    prices: Floats
    limit: float
    """The highest value that a schedule under the cutoff can have."""


class _Labels(NamedTuple):
    """The labels of one stage."""

    done: JobSets
    states: NDArray[np.int32]
    """By label, its machines' states in ascending order, so that identical machines are not told apart."""
    ends: Ints
    """By label, when each of those machines is free."""
    value: Floats
    parent: NDArray[np.int32]
    """The label of the stage before that it extends."""
    head: NDArray[np.uint32]
    """The state to which the machine that took a job has come."""
    head_end: Ints
    """When that job ends."""


class EnumerationResult(NamedTuple):
    """What an enumeration found and proved."""

    value: float
    """The least value of a schedule: infinity if none is within the limit, minus infinity if it gave up."""
    best: Visits | None = None
    """A schedule of that value, if there is one."""


def enumerate_schedules(
    table: Timetable,
    network: Network,
    prices: Floats,
    backward: Floats,
    limit: float,
    most_labels: int,
    is_over: Callable[[], bool],
) -> EnumerationResult:
    """Find the network's best schedule, among those whose value is at most `limit`.

    Args:
        table: The timetable, of at most `jobsets.MOST_JOBS` jobs.
        network: Its network.
        prices: By job, any price. Better prices drop more labels.
        backward: The labels of `network.label_backward` at these prices.
        limit: The highest value of interest.
        most_labels: It gives up once it has made this many labels in all.
        is_over: Is asked after each stage whether to give up.
    """
    jobs = len(prices)
    states = len(network.job)
    bounding = _Bounding(
        reachable=empty_sets(states + 1),
        reachable_count=np.zeros(states + 1, dtype=np.int64),
        completion=np.zeros(states + 1),
        all_jobs=empty_sets(1),
        prices=prices,
        limit=limit,
    )
    _fill_bounding(network, backward, bounding)

    first_states = np.repeat(network.first_state[:-1], table.machines)
    all_machines = len(first_states)
    labels = _empty_labels(1, all_machines)
    labels.states[0] = first_states
    labels.ends[0] = 0
    count = 1
    labels_left = most_labels
    history = []
    for _ in range(jobs):
        # With room for one more than all possible children, a full stage means that the labels are used up.
        capacity = min(labels_left, all_machines * jobs * count + 1)
        children = _empty_labels(capacity, all_machines)
        slots = np.full(2 << capacity.bit_length(), EMPTY_SLOT, dtype=np.int32)
        count = _add_children(table, network, bounding, labels, count, slots, children)
        if count == capacity or is_over():
            return EnumerationResult(-np.inf)
        if not count:
            return EnumerationResult(np.inf)
        labels = children
        labels_left -= count
        history.append([each[:count].copy() for each in (labels.parent, labels.head, labels.head_end)])

    label = int(labels.value[:count].argmin())
    value = float(labels.value[label])
    if value > limit:
        return EnumerationResult(np.inf)
    steps = []
    for parent, head, head_end in reversed(history):
        steps.append((head[label], head_end[label]))
        label = parent[label]
    return EnumerationResult(value, _visits_at(table, network, *np.array(steps, dtype=np.int64).T))


def _empty_labels(size: int, machines: int) -> _Labels:
    return _Labels(
        done=empty_sets(size),
        states=np.empty((size, machines), dtype=np.int32),
        ends=np.empty((size, machines), dtype=np.int64),
        value=np.zeros(size),
        parent=np.empty(size, dtype=np.int32),
        head=np.empty(size, dtype=np.uint32),
        head_end=np.empty(size, dtype=np.int64),
    )


def _visits_at(table: Timetable, network: Network, states: Ints, ends: Ints) -> Visits:
    """Return the schedule with the jobs of `states` and these ends. Each job counts as a path by itself."""
    kind = np.searchsorted(network.first_state, states, "right") - 1
    job = network.job[states].astype(np.int64)
    start = ends - table.processing[kind, job]
    return Visits(column=np.arange(len(job)), kind=kind, job=job, start=start, amount=np.ones(len(job)))


@kernel
def _fill_bounding(network: Network, backward: Floats, bounding: _Bounding) -> None:
    """Work out what can follow each state, from the last state back."""
    jobs = len(bounding.prices)
    reachable = bounding.reachable
    for job in range(jobs):
        include(bounding.all_jobs, 0, job)
    for state in range(len(network.job) - 1, -1, -1):
        for arc in range(network.first_arc[state], network.first_arc[state + 1]):
            head = network.head[arc]
            reachable[state, 0] |= reachable[head, 0]
            reachable[state, 1] |= reachable[head, 1]
            include(reachable, state, as_int64(network.job[head]))
            value = backward[head, BEST] + arc_cost(network, arc)
            bounding.completion[state] = min(bounding.completion[state], value)
        for job in range(jobs):
            bounding.reachable_count[state] += holds(reachable, state, job)


@kernel
def _add_children(
    table: Timetable,
    network: Network,
    bounding: _Bounding,
    labels: _Labels,
    count: int,
    slots: NDArray[np.int32],
    children: _Labels,
) -> int:
    """Give the first `count` labels one more job, until `children` is full. Return how many were made.

    This overwrites the states and ends of `labels`. `slots` is an empty hash table for the children.
    """
    added = 0
    stopped = len(network.job)
    machines = labels.states.shape[1]
    reachable = bounding.reachable
    for label in range(count):
        states = labels.states[label]
        # Each pass lets one machine take a job. In the later passes, that machine has stopped for good.
        for _ in range(machines):
            mover = 0
            for machine in range(1, machines):
                if bounding.reachable_count[states[machine]] > bounding.reachable_count[states[mover]]:
                    mover = machine
            state = states[mover]
            states[mover] = stopped
            if not bounding.reachable_count[state]:
                break
            free = labels.ends[label, mover]
            labels.ends[label, mover] = 0
            job_before = as_int64(network.job[state])
            kind = 0
            while network.first_state[kind + 1] <= state:
                kind += 1

            # Find the best that the other machines can add, and the jobs that only the mover can still do.
            value_with_others = labels.value[label]
            needed_low = bounding.all_jobs[0, 0] & ~labels.done[label, 0]
            needed_high = bounding.all_jobs[0, 1] & ~labels.done[label, 1]
            for other in range(machines):
                value_with_others += bounding.completion[states[other]]
                needed_low &= ~reachable[states[other], 0]
                needed_high &= ~reachable[states[other], 1]

            for arc in range(network.first_arc[state], network.first_arc[state + 1]):
                head = network.head[arc]
                job = as_int64(network.job[head])
                job_value = arc_cost(network, arc) + network.cost[head] - bounding.prices[job]
                if holds(labels.done, label, job):
                    continue
                if value_with_others + job_value + bounding.completion[head] > bounding.limit:
                    continue
                missed_low = needed_low & ~reachable[head, 0] & ~low_bit(job)
                missed_high = needed_high & ~reachable[head, 1] & ~high_bit(job)
                if missed_low or missed_high:
                    continue
                end = end_after(table, kind, free, setup_after(table, kind, job_before, job), job)
                job_value += cost_of(table, kind, job, end) - network.cost[head]
                is_too_dear = value_with_others + job_value + bounding.completion[head] > bounding.limit
                if is_too_dear or end > table.latest_end[kind, job]:
                    continue

                children.done[added, 0] = labels.done[label, 0]
                children.done[added, 1] = labels.done[label, 1]
                include(children.done, added, job)
                for other in range(machines):
                    if other == mover:
                        _insert_sorted(children, added, other, as_int64(head), end)
                    else:
                        _insert_sorted(
                            children, added, other, as_int64(states[other]), labels.ends[label, other]
                        )
                children.value[added] = labels.value[label] + job_value
                children.parent[added] = label
                children.head[added] = head
                children.head_end[added] = end
                if _enter_or_merge(children, added, slots):
                    added += 1
                if added == len(children.value):
                    return added
    return added


@inline
def _insert_sorted(labels: _Labels, label: int, size: int, state: int, end: int) -> None:
    """Insert a machine's state and end among the first `size` of a label, which are in ascending order."""
    place = size
    while place and labels.states[label, place - 1] > state:
        labels.states[label, place] = labels.states[label, place - 1]
        labels.ends[label, place] = labels.ends[label, place - 1]
        place -= 1
    labels.states[label, place] = state
    labels.ends[label, place] = end


@inline
def _dominates(labels: _Labels, one: int, other: int) -> bool:
    """Return whether one label has no higher value than another, and no machine that is free later."""
    is_no_worse = labels.value[one] <= labels.value[other]
    for machine in range(labels.ends.shape[1]):
        is_no_worse &= labels.ends[one, machine] <= labels.ends[other, machine]
    return is_no_worse


@inline
def _enter_or_merge(labels: _Labels, last: int, slots: NDArray[np.int32]) -> bool:
    """Enter the last label in the hash table, and return whether it needs a place of its own.

    It does not if a label with the same jobs and states dominates it, or if it can take the place of one that
    it dominates. The table uses linear probing, and its length is a power of two.
    """
    mask = np.uint64(len(slots) - 1)
    states_hash = 0
    for machine in range(labels.states.shape[1]):
        states_hash = states_hash * 1_000_003 + labels.states[last, machine]
    low = labels.done[last, 0]
    high = labels.done[last, 1]
    slot = hash_of(low, high, states_hash) & mask
    while slots[slot] != EMPTY_SLOT:
        other = slots[slot]
        is_same = labels.done[other, 0] == low and labels.done[other, 1] == high
        for machine in range(labels.states.shape[1]):
            is_same &= labels.states[other, machine] == labels.states[last, machine]
        if is_same and _dominates(labels, other, last):
            return False
        if is_same and _dominates(labels, last, other):
            for machine in range(labels.ends.shape[1]):
                labels.ends[other, machine] = labels.ends[last, machine]
            labels.value[other] = labels.value[last]
            labels.parent[other] = labels.parent[last]
            labels.head[other] = labels.head[last]
            labels.head_end[other] = labels.head_end[last]
            return False
        slot = (slot + np.uint64(1)) & mask
    slots[slot] = last
    return True
