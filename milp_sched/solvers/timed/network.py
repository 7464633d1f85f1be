"""An acyclic network of the states (last job, its end) of a machine, with shortest paths and reduction.

An arc leads from a state to the one that a further job reaches, if it runs as early as it can. A path from a
machine's start is thus a timed sequence of jobs, and may end anywhere. Each *kind* of identical machines has
its own part of the network. Where times are fine, a state stands for a bucket of nearly equal ends, and costs
what the earliest does (`building`). Given a price for each job, a path's *value* is its cost less its jobs'
prices. The least values make the Lagrangian bound of `tree/lagrangian`.

A state does not know which jobs came earlier, so a path may repeat jobs. That only lowers the least value,
and the bound holds. The shortest repeats, as in the sequence a, b, a, are ruled out (2-cycle elimination).
For that each state has two labels: the best value, and the best with a different neighbouring job. Whatever
job lies on the state's other side, one of the two avoids it.

- `label_backward` finds the least value from each state on, in one pass against the order of time.
- `reduce_network` finds the least value up to each state, in one pass forward. The two values and an arc's
  cost give the best path through that arc. If even that is too high for a schedule that beats the best, the
  arc is dropped, as in the successive sublimation of Tanaka and Araki (2013).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

START_JOB = -1
"""The job of the state in which a machine starts."""
NO_NEIGHBOUR = -2
"""The neighbouring job of a path that goes no further. It equals no state's job."""
NO_ARC = -1
"""Stands for the next arc where a path ends."""

# The columns of an array of labels, which has a row for each state.
BEST = 0
"""The least value of a path from the state, or to it."""
SECOND = 1
"""The least value of such a path whose neighbouring job is not `NEIGHBOUR`."""
NEIGHBOUR = 2
"""The job next to the state on the best path."""


class Network(NamedTuple):
    """The states and arcs. A kind's states lie together in order of time, and the first is its start."""

    first_state: Ints
    """By kind, its first state. The last entry is the number of states."""
    job: NDArray[np.int16]
    """By state, the job that has just ended."""
    start: Ints
    """By state, the earliest time at which that job started."""
    latest_start: Ints
    """By state, the latest such time."""
    cost: Floats
    """By state, what that job costs at its earliest."""
    first_arc: NDArray[np.uint32]
    """By state, its first arc. Its arcs end where the next state's begin, and each leads to another job."""
    head: NDArray[np.uint32]
    """By arc, the state that it leads to."""
    setup_cost: Floats
    """By arc, the cost of its setup. The array is empty if setups cost nothing."""

    @property
    def nbytes(self) -> int:
        """How much memory the network takes."""
        return sum(array.nbytes for array in self)


def empty_network(kinds: int, states: int, arcs: int, has_setup_costs: bool) -> Network:
    """Return a network with room for so many states and arcs."""
    return Network(
        first_state=np.zeros(kinds + 1, dtype=np.int64),
        job=np.empty(states, dtype=np.int16),
        start=np.empty(states, dtype=np.int64),
        latest_start=np.empty(states, dtype=np.int64),
        cost=np.empty(states),
        first_arc=np.zeros(states + 1, dtype=np.uint32),
        head=np.empty(arcs, dtype=np.uint32),
        setup_cost=np.empty(arcs if has_setup_costs else 0),
    )


def empty_labels(network: Network) -> Floats:
    """Return an array of labels for the network, or for any part of it."""
    return np.zeros((len(network.job), 3))


def trimmed(network: Network) -> Network:
    """Return a copy without the room that was not used."""
    states = network.first_state[-1]
    arcs = network.first_arc[states]
    return Network(
        first_state=network.first_state.copy(),
        job=network.job[:states].copy(),
        start=network.start[:states].copy(),
        latest_start=network.latest_start[:states].copy(),
        cost=network.cost[:states].copy(),
        first_arc=network.first_arc[: states + 1].copy(),
        head=network.head[:arcs].copy(),
        setup_cost=network.setup_cost[:arcs].copy(),
    )


@inline
def as_int64(number: int | np.integer) -> int:
    """Widen an entry of a narrow array, so that Numba compiles its users for one integer type only."""
    return int(np.int64(number))


@inline
def arc_cost(network: Network, arc: int | np.uint32) -> float:
    """Return the cost of an arc's setup."""
    return network.setup_cost[arc] if len(network.setup_cost) else 0.0


@inline
def best_avoiding(labels: Floats, state: int | np.uint32, job: int | np.int16) -> float:
    """Return the state's least value over the paths whose neighbouring job is not `job`."""
    return labels[state, SECOND] if labels[state, NEIGHBOUR] == job else labels[state, BEST]


@kernel
def label_backward(network: Network, prices: Floats, backward: Floats, values: Floats) -> None:
    """Find the best paths from every state.

    Args:
        network: The network.
        prices: By job, its price.
        backward: Is filled with each state's labels, whose values count its own job and those after it.
        values: Is filled with each kind's least value. That is at most 0, the value of an idle machine.
    """
    for state in range(network.first_state[-1] - 1, -1, -1):
        job = network.job[state]
        best = 0.0
        second = 0.0
        neighbour = NO_NEIGHBOUR
        for arc in range(network.first_arc[state], network.first_arc[state + 1]):
            head = network.head[arc]
            value = best_avoiding(backward, head, job) + arc_cost(network, arc)
            if value < second:
                second = max(value, best)
                if value < best:
                    best = value
                    neighbour = network.job[head]
        own_value = network.cost[state] - prices[job] if job >= 0 else 0.0
        backward[state, BEST] = best + own_value
        backward[state, SECOND] = second + own_value
        backward[state, NEIGHBOUR] = neighbour
    for kind in range(len(values)):
        values[kind] = backward[network.first_state[kind], BEST]


@inner
def best_arc(network: Network, backward: Floats, state: int, job_before: int) -> int:
    """Return the arc by which the best path goes on from a state without returning to `job_before`.

    The result is `NO_ARC` if the path had best end there.
    """
    best = 0.0
    chosen = NO_ARC
    for arc in range(network.first_arc[state], network.first_arc[state + 1]):
        head = network.head[arc]
        value = best_avoiding(backward, head, network.job[state]) + arc_cost(network, arc)
        if value < best and network.job[head] != job_before:
            best = value
            chosen = as_int64(arc)
    return chosen


@kernel
def count_uses(network: Network, machines: Ints, backward: Floats, uses: Floats, starts: Floats) -> None:
    """Follow each kind's best path, once for each of its `machines`.

    By kind and job, each visit adds 1 to `uses`, and its start to `starts`.
    """
    for kind in range(len(machines)):
        state = network.first_state[kind]
        arc = best_arc(network, backward, state, as_int64(network.job[state]))
        while arc != NO_ARC:
            job_before = as_int64(network.job[state])
            state = as_int64(network.head[arc])
            uses[kind, network.job[state]] += machines[kind]
            starts[kind, network.job[state]] += machines[kind] * network.start[state]
            arc = best_arc(network, backward, state, job_before)


@kernel
def reduce_network(
    network: Network,
    prices: Floats,
    backward: Floats,
    limits: Floats,
    earliest: Ints,
    latest: Ints,
    forward: Floats,
    new_number: NDArray[np.uint32],
    kept: Network,
) -> None:
    """Copy the arcs that lie on a path of a low enough value and keep to the windows, with their states.

    Args:
        network: The network.
        prices: By job, its price.
        backward: The labels of `label_backward` at these prices.
        limits: By kind, the highest value of a path that is kept.
        earliest: By kind and job, the earliest start that is kept.
        latest: By kind and job, the latest start that is kept.
        forward: Work space for each state's labels, whose values count the jobs before its own.
        new_number: Work space for each state's number in `kept`.
        kept: Receives the result. It must have room for all of `network`.
    """
    states = 0
    arcs = 0
    for state in range(network.first_state[-1]):
        forward[state, BEST] = np.inf
        forward[state, SECOND] = np.inf
        forward[state, NEIGHBOUR] = NO_NEIGHBOUR
    for kind in range(len(limits)):
        first = network.first_state[kind]
        kept.first_state[kind] = states
        forward[first, BEST] = 0.0
        forward[first, SECOND] = 0.0
        for state in range(first, network.first_state[kind + 1]):
            if forward[state, BEST] == np.inf:
                continue  # No arc to this state was kept.
            job = network.job[state]
            new_number[state] = states
            kept.job[states] = job
            kept.start[states] = network.start[state]
            kept.latest_start[states] = network.latest_start[state]
            kept.cost[states] = network.cost[state]
            kept.first_arc[states] = arcs
            states += 1

            own_value = network.cost[state] - prices[job] if job >= 0 else 0.0
            for arc in range(network.first_arc[state], network.first_arc[state + 1]):
                head = network.head[arc]
                next_job = network.job[head]
                value = best_avoiding(forward, state, next_job) + own_value + arc_cost(network, arc)
                if value == np.inf or value + best_avoiding(backward, head, job) > limits[kind]:
                    continue
                start = max(network.start[head], earliest[kind, next_job])
                if start <= min(network.latest_start[head], latest[kind, next_job]):
                    _update_labels(forward, head, value, job)
                    if len(kept.setup_cost):
                        kept.setup_cost[arcs] = network.setup_cost[arc]
                    kept.head[arcs] = head
                    arcs += 1
    kept.first_state[-1] = states
    kept.first_arc[states] = arcs
    for arc in range(arcs):
        kept.head[arc] = new_number[kept.head[arc]]


@inline
def _update_labels(forward: Floats, state: int | np.uint32, value: float, job: int | np.int16) -> None:
    """Record that a path of this value reaches the state straight after `job`."""
    if forward[state, NEIGHBOUR] == job:
        forward[state, BEST] = min(forward[state, BEST], value)
    elif value < forward[state, BEST]:
        forward[state, SECOND] = forward[state, BEST]
        forward[state, BEST] = value
        forward[state, NEIGHBOUR] = job
    else:
        forward[state, SECOND] = min(forward[state, SECOND], value)
