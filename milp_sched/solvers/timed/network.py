"""The states (last job, its end) that a better schedule may pass through, and the best paths among them.

A path's *value* is its cost less the prices of its jobs. It may end anywhere and repeat a job, though not
straight after the next one. States and arcs on no path of a low enough value are dropped, as in the
successive sublimation of Tanaka and Araki (2013).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

Indices = NDArray[np.uint32]
BEST, SECOND, VIA = range(3)
"""A state's labels: the best value, the best that does not pass the job VIA next to it, and that job."""


class Network(NamedTuple):
    """The states of a kind lie together in order of time. Its first is the start, whose job is -1."""

    first_state: Ints
    job: NDArray[np.int16]
    start: NDArray[np.int32]
    cost: Floats
    first_arc: Indices
    head: Indices
    setup_cost: Floats
    """By arc; empty if setups cost nothing."""

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


def empty_network(kinds: int, states: int, arcs: int, setups_cost: bool) -> Network:
    return Network(
        np.zeros(kinds + 1, dtype=np.int64),
        np.empty(states, dtype=np.int16),
        np.empty(states, dtype=np.int32),
        np.empty(states),
        np.zeros(states + 1, dtype=np.uint32),
        np.empty(arcs, dtype=np.uint32),
        np.empty(arcs * setups_cost),
    )


def trimmed(network: Network) -> Network:
    """A copy without the room that was not used."""
    states = network.first_state[-1]
    arcs = network.first_arc[states]
    sizes = (len(network.first_state), states, states, states, states + 1, arcs, arcs)
    return Network(*(np.array(np.asarray(array)[:size]) for array, size in zip(network, sizes)))


@inline
def arc_cost(network: Network, arc: int | np.uint32) -> float:
    return network.setup_cost[arc] if len(network.setup_cost) else 0.0


@inline
def _without(labels: Floats, state: int | np.uint32, job: int | np.int16) -> float:
    return labels[state, SECOND] if labels[state, VIA] == job else labels[state, BEST]


@kernel
def look_ahead(network: Network, prices: Floats, ahead: Floats, values: Floats) -> None:
    """Label each state with the value of its own job and those after it. `values` gets each kind's least."""
    for state in range(network.first_state[-1] - 1, -1, -1):
        job, best, second, via = network.job[state], 0.0, 0.0, -2
        for arc in range(network.first_arc[state], network.first_arc[state + 1]):
            head = network.head[arc]
            value = _without(ahead, head, job) + arc_cost(network, arc)
            if value < second:
                second = max(value, best)
                if value < best:
                    best, via = value, network.job[head]
        own = network.cost[state] - prices[job] if job >= 0 else 0.0
        ahead[state, BEST], ahead[state, SECOND], ahead[state, VIA] = best + own, second + own, via
    for kind in range(len(values)):
        values[kind] = ahead[network.first_state[kind], BEST]


@inner
def best_arc(network: Network, ahead: Floats, state: int, before: int) -> int:
    """The arc by which the best path goes on, if not to the job `before`; -1 if it ends."""
    best, chosen = 0.0, -1
    for arc in range(network.first_arc[state], network.first_arc[state + 1]):
        value = _without(ahead, network.head[arc], network.job[state]) + arc_cost(network, arc)
        if value < best and network.job[network.head[arc]] != before:
            best, chosen = value, int(np.int64(arc))
    return chosen


@kernel
def count_uses(network: Network, machines: Ints, ahead: Floats, uses: Floats, starts: Floats) -> None:
    """Add up, by kind and job, how often the machines' best paths hold it, and its starts."""
    for kind in range(len(machines)):
        state = network.first_state[kind]
        arc = best_arc(network, ahead, state, int(np.int64(network.job[state])))
        while arc >= 0:
            before, state = int(np.int64(network.job[state])), int(np.int64(network.head[arc]))
            uses[kind, network.job[state]] += machines[kind]
            starts[kind, network.job[state]] += machines[kind] * network.start[state]
            arc = best_arc(network, ahead, state, before)


@kernel
def reduce(
    network: Network,
    prices: Floats,
    ahead: Floats,
    limits: Floats,
    earliest: Ints,
    latest: Ints,
    behind: Floats,
    number: Indices,
    kept: Network,
) -> None:
    """Copy to `kept` what lies on a path whose value is within its kind's limit, and starts are in windows.

    `ahead` must be for these prices. `behind` gets the value of the jobs before each state.
    """
    states = arcs = 0
    for state in range(network.first_state[-1]):
        behind[state, BEST] = behind[state, SECOND] = np.inf
        behind[state, VIA] = -2
    for kind in range(len(limits)):
        first = network.first_state[kind]
        kept.first_state[kind], behind[first, BEST], behind[first, SECOND] = states, 0.0, 0.0
        for state in range(first, network.first_state[kind + 1]):
            if behind[state, BEST] == np.inf:
                continue
            job, number[state] = network.job[state], states
            kept.job[states], kept.start[states], kept.cost[states] = (
                job,
                network.start[state],
                network.cost[state],
            )
            kept.first_arc[states], states = arcs, states + 1
            own = network.cost[state] - prices[job] if job >= 0 else 0.0
            for arc in range(network.first_arc[state], network.first_arc[state + 1]):
                head = network.head[arc]
                after = network.job[head]
                value = _without(behind, state, after) + own + arc_cost(network, arc)
                timely = earliest[kind, after] <= network.start[head] <= latest[kind, after]
                if timely and value < np.inf and value + _without(ahead, head, job) <= limits[kind]:
                    _reach(behind, head, value, job)
                    if len(kept.setup_cost):
                        kept.setup_cost[arcs] = network.setup_cost[arc]
                    kept.head[arcs], arcs = head, arcs + 1
    kept.first_state[-1], kept.first_arc[states] = states, arcs
    for arc in range(arcs):
        kept.head[arc] = number[kept.head[arc]]


@inline
def _reach(behind: Floats, state: int | np.uint32, value: float, job: int | np.int16) -> None:
    if behind[state, VIA] == job:
        behind[state, BEST] = min(behind[state, BEST], value)
    elif value < behind[state, BEST]:
        behind[state, SECOND], behind[state, BEST], behind[state, VIA] = behind[state, BEST], value, job
    else:
        behind[state, SECOND] = min(behind[state, SECOND], value)
