"""Builds the first `network`: the states (last job, its end) that a better schedule could pass through.

The network of all jobs at all times would mostly be too large. So it is built forward in time from each
machine's start, and an arc, which appends a job, is left out in these cases:

- The job may not run there, would end too late, or would follow itself.
- The job and the one before it would be better the other way round (`timetable.is_better_swapped`).
- Every path through the arc has too high a *value*, its cost less the prices of its jobs. A path's value is
  at least the best value up to the arc, plus `sweep`'s bound on what can follow. By reduced-cost fixing
  (`lagrangian.reduced_cost_limit`), a path above a limit is in no schedule that beats the best.

Only the states that some arc reaches are made. If any schedule beats the best so far, an optimal one is left.
The better the prices and the best schedule are, the smaller the network is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.timed.network import START_JOB, Network, as_int64, empty_network, trimmed
from milp_sched.solvers.timed.sweep import Sweep
from milp_sched.solvers.timed.timetable import Timetable, end_after, is_better_swapped
from milp_sched.solvers.tree.lagrangian import reduced_cost_limit


@dataclass(frozen=True)
class NetworkSizeParams:
    """Limits the memory that a network takes, and the time of a pass over it."""

    most_arcs: int = 12_000_000
    """No network with more arcs is built."""


PARAMS = NetworkSizeParams()


def build_network(sweep: Sweep, prices: Floats, cutoff: float) -> Network | None:
    """Build a network that holds an optimal schedule, if any schedule costs less than `cutoff`.

    Args:
        sweep: The recursion on the problem's timetable, in which every job must run.
        prices: By job, any price.
        cutoff: The cost of the best schedule.

    Returns:
        The network, or None if it would be too large.
    """
    table = sweep.table
    kinds, ticks, jobs = table.cost.shape
    values = np.zeros(kinds)
    sweep.relax(prices, values, uses=np.zeros(jobs))
    limits = values + reduced_cost_limit(table.machines, prices, values, cutoff)

    most_states = table.cost.size + kinds
    most_arcs = min(PARAMS.most_arcs, (most_states + 1) * jobs)
    network = empty_network(kinds, most_states, most_arcs, has_setup_costs=bool(table.setup_rate.any()))
    forward = np.empty((ticks, jobs))
    state_at = np.empty((ticks, jobs), dtype=np.uint32)
    for kind in range(kinds):
        forward[:] = np.inf
        completions = sweep.completions(kind, prices)
        if not _add_kind(table, prices, kind, limits[kind], completions, forward, state_at, network):
            return None
    return trimmed(network)


@kernel
def _add_kind(
    table: Timetable,
    prices: Floats,
    kind: int,
    limit: float,
    completions: Floats,
    forward: Floats,
    state_at: NDArray[np.uint32],
    network: Network,
) -> bool:
    """Append a kind's states and arcs to the network, and return whether there was room for them.

    `forward` and `state_at` are by end and job. They get the least value of a path that ends so, which must
    be infinite at first, and the number of that state.
    """
    jobs = len(prices)
    state = network.first_state[kind]
    first_arc = network.first_arc[state]
    network.job[state] = START_JOB
    network.start[state] = 0
    network.cost[state] = 0.0
    _add_arcs(table, prices, kind, limit, completions, forward, network, state, 0, 0.0)
    for end in range(len(forward)):
        for job in range(jobs):
            value = forward[end, job]
            if value < np.inf:
                state += 1
                if network.first_arc[state] + jobs > len(network.head):
                    return False
                network.job[state] = job
                network.start[state] = end - table.processing[kind, job]
                network.cost[state] = table.cost[kind, end, job]
                state_at[end, job] = state
                _add_arcs(table, prices, kind, limit, completions, forward, network, state, end, value)
    network.first_state[kind + 1] = state + 1
    for arc in range(first_arc, network.first_arc[state + 1]):
        network.head[arc] = state_at[network.head[arc] // jobs, network.head[arc] % jobs]
    # The next kind's start needs room for its arcs too.
    return network.first_arc[state + 1] + jobs <= len(network.head)


@inline
def _add_arcs(
    table: Timetable,
    prices: Floats,
    kind: int,
    limit: float,
    completions: Floats,
    forward: Floats,
    network: Network,
    state: int,
    time: int,
    value: float,
) -> None:
    """Add the arcs from a state whose job ends at `time`, and which a path reaches at best with `value`.

    The states that they lead to have no numbers yet, so each head is written as `end * jobs + job`.
    """
    job_before = as_int64(network.job[state])
    arc = as_int64(network.first_arc[state])
    is_start = job_before == START_JOB
    setups: Ints = table.setup[kind, -1 if is_start else table.group[job_before]]
    for job in range(len(prices)):
        setup = setups[table.group[job]]
        end = end_after(table, kind, time, setup, job)
        if job == job_before or not table.processing[kind, job] or end > table.latest_end[kind, job]:
            continue
        setup_cost = table.setup_rate[kind] * setup
        new_value = value + setup_cost + table.cost[kind, end, job] - prices[job]
        if new_value + completions[end, table.group[job]] > limit:
            continue
        if is_start or not is_better_swapped(table, kind, job_before, time, job, end):
            forward[end, job] = min(forward[end, job], new_value)
            if len(network.setup_cost):
                network.setup_cost[arc] = setup_cost
            network.head[arc] = end * len(prices) + job
            arc += 1
    network.first_arc[state + 1] = arc
