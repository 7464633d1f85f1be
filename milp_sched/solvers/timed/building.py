"""The first network: every state that a machine can reach on a path of a low enough value.

What can still follow a state is bounded by `sweep`.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.timed.network import Indices, Network, empty_network, trimmed
from milp_sched.solvers.timed.sweep import Sweep
from milp_sched.solvers.timed.timetable import Timetable, end_after, is_better_swapped
from milp_sched.solvers.tree.lagrangian import reduced_cost_limit

MOST_ARCS = 12_000_000


def build_network(sweep: Sweep, prices: Floats, cutoff: float) -> Network | None:
    """It holds some best schedule, if any costs less than `cutoff`. None if it would be too large."""
    table, values = sweep.table, np.zeros(len(sweep.table.machines))
    kinds, ticks, jobs = table.cost.shape
    sweep.relax(prices, values, np.zeros(jobs))
    limits = values + reduced_cost_limit(table.machines, prices, values, cutoff)
    states = table.cost.size + kinds
    network = empty_network(kinds, states, min(MOST_ARCS, (states + 1) * jobs), bool(table.setup_rate.any()))
    behind, number = np.empty((ticks, jobs)), np.empty((ticks, jobs), dtype=np.uint32)
    for kind in range(kinds):
        behind[:] = np.inf
        if not _add_kind(
            table, prices, kind, limits[kind], sweep.completions(kind, prices), behind, number, network
        ):
            return None
    return trimmed(network)


@kernel
def _add_kind(
    table: Timetable,
    prices: Floats,
    kind: int,
    limit: float,
    onward: Floats,
    behind: Floats,
    number: Indices,
    network: Network,
) -> bool:
    """Returns whether there was room. Until the end, a head is a place in the table of times and jobs."""
    jobs, state = len(prices), network.first_state[kind]
    first_arc = network.first_arc[state]
    network.job[state], network.start[state], network.cost[state] = -1, 0, 0.0
    _add_arcs(table, prices, kind, limit, onward, behind, network, state, 0, 0.0)
    for time in range(len(behind)):
        for job in range(jobs):
            if behind[time, job] < np.inf:
                state += 1
                if network.first_arc[state] + jobs > len(network.head):
                    return False
                network.job[state], network.cost[state] = job, table.cost[kind, time, job]
                network.start[state], number[time, job] = time - table.processing[kind, job], state
                _add_arcs(table, prices, kind, limit, onward, behind, network, state, time, behind[time, job])
    network.first_state[kind + 1] = state + 1
    for arc in range(first_arc, network.first_arc[state + 1]):
        network.head[arc] = number[network.head[arc] // jobs, network.head[arc] % jobs]
    return network.first_arc[state + 1] + jobs <= len(network.head)


@inline
def _add_arcs(
    table: Timetable,
    prices: Floats,
    kind: int,
    limit: float,
    onward: Floats,
    behind: Floats,
    network: Network,
    state: int,
    time: int,
    value: float,
) -> None:
    before, arc = int(np.int64(network.job[state])), np.int64(network.first_arc[state])
    setups: Ints = table.setup[kind, table.group[before] if before >= 0 else -1]
    for job in range(len(prices)):
        setup = setups[table.group[job]]
        end = end_after(table, kind, time, setup, job)
        if job == before or not table.processing[kind, job] or end > table.latest_end[kind, job]:
            continue
        reached = value + table.setup_rate[kind] * setup + table.cost[kind, end, job] - prices[job]
        if reached + onward[end, table.group[job]] > limit:
            continue
        if before < 0 or not is_better_swapped(table, kind, before, time, job, end):
            behind[end, job] = min(behind[end, job], reached)
            if len(network.setup_cost):
                network.setup_cost[arc] = table.setup_rate[kind] * setup
            network.head[arc], arc = end * len(prices) + job, arc + 1
    network.first_arc[state + 1] = arc
