"""Builds the first `network`: the states (last job, its end) that a better schedule could pass through.

A state is a job and a *bucket* of ends, which is one cell of the grid (Sadykov, Uchoa and Pessoa, 2021). Past
the grid's cut, a bucket is as long as the shortest job. A state keeps the earliest and the latest true end of
the paths that reach it. Its cost and its arcs' buckets are those of the earliest, so each sequence of jobs
has one path, which costs no more than the sequence truly does. Where a bucket is a tick, it costs the same.

The network of all jobs at all times would mostly be too large. So it is built forward in time from each
machine's start, and an arc, which appends a job, is left out in these cases:

- The job may not run there, would end too late, or would follow itself.
- The job and the one before it would be better the other way round (`swaps`), at all of the state's ends.
- Every path through the arc has too high a *value*, its cost less the prices of its jobs. A path's value is
  at least the best value up to the arc, plus `sweep`'s bound on what can follow. By reduced-cost fixing
  (`lagrangian.reduced_cost_limit`), a path above a limit is in no schedule that beats the best.

Only the states that some arc reaches are made. If any schedule beats the best so far, an optimal one is left.
The better the prices and the best schedule are, the smaller the network is.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.timed.network import START_JOB, Network, as_int64, empty_network, trimmed
from milp_sched.solvers.timed.swaps import first_span_in_order
from milp_sched.solvers.timed.sweep import Completions, Sweep, completion
from milp_sched.solvers.timed.timetable import Timetable, cost_of, end_after, setup_after
from milp_sched.solvers.tree.lagrangian import reduced_cost_limit


@dataclass(frozen=True)
class NetworkSizeParams:
    """Limits the memory that a network takes, and the time of a pass over it."""

    most_arcs: int = 12_000_000
    """No network with more arcs is built."""
    most_buckets: int = 5_000_000
    """Nor one in which a kind of machine has more pairs of a job and a bucket."""


PARAMS = NetworkSizeParams()


class _Arrivals(NamedTuple):
    """By bucket and job, what is known of the paths that end so, for one kind of machine."""

    value: Floats
    """Their least value. It is infinite, and the other entries mean nothing, while there is no such path."""
    earliest_end: Ints
    latest_end: Ints
    state: NDArray[np.uint32]
    """The number of their state, once it is made."""
    cell: int
    """The length of a bucket up to the end `span`."""
    span: int
    long_bucket: int
    """The length of a bucket after that."""


class _Pruning(NamedTuple):
    """What says whether a path of one kind can be in a better schedule."""

    prices: Floats
    completions: Completions
    limit: float
    """The highest value that such a path can have."""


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
    kinds, jobs = table.processing.shape
    prices = np.minimum(prices, sweep.cost_beyond)
    values = np.zeros(kinds)
    sweep.relax(prices, values, uses=np.zeros(jobs))
    limits = values + reduced_cost_limit(table.machines, prices, values, cutoff)

    span = sweep.grid.span
    may_run = table.processing > 0
    shortest = table.processing.min(axis=1, where=may_run, initial=max(1, span))
    past_cut = table.latest_end.max(axis=1, where=may_run, initial=span) - span
    buckets = span // sweep.grid.cell + past_cut // shortest + 2
    if buckets.max() * jobs > PARAMS.most_buckets:
        return None

    most_states = min(PARAMS.most_arcs, int(buckets.sum()) * jobs) + kinds
    most_arcs = min(PARAMS.most_arcs, (most_states + 1) * jobs)
    network = empty_network(kinds, most_states, most_arcs, has_setup_costs=bool(table.setup_rate.any()))
    for kind in range(kinds):
        shape = (buckets[kind], jobs)
        arrivals = _Arrivals(
            value=np.full(shape, np.inf),
            earliest_end=np.empty(shape, dtype=np.int64),
            latest_end=np.empty(shape, dtype=np.int64),
            state=np.empty(shape, dtype=np.uint32),
            cell=int(sweep.grid.cell[kind]),
            span=span,
            long_bucket=int(shortest[kind]),
        )
        pruning = _Pruning(prices, sweep.completions(kind, prices), float(limits[kind]))
        if not _add_kind(table, kind, pruning, arrivals, network):
            return None
    return trimmed(network)


@kernel
def _add_kind(table: Timetable, kind: int, pruning: _Pruning, arrivals: _Arrivals, network: Network) -> bool:
    """Append a kind's states and arcs to the network, and return whether there was room for them."""
    jobs = len(table.group)
    state = network.first_state[kind]
    first_arc = network.first_arc[state]
    network.job[state] = START_JOB
    network.start[state] = 0
    network.latest_start[state] = 0
    network.cost[state] = 0.0
    _add_arcs(table, kind, pruning, arrivals, network, state, 0.0)
    for bucket in range(len(arrivals.value)):
        for job in range(jobs):
            value = arrivals.value[bucket, job]
            if value < np.inf:
                state += 1
                if network.first_arc[state] + jobs > len(network.head):
                    return False
                network.job[state] = job
                network.start[state] = arrivals.earliest_end[bucket, job] - table.processing[kind, job]
                network.latest_start[state] = arrivals.latest_end[bucket, job] - table.processing[kind, job]
                network.cost[state] = cost_of(table, kind, job, arrivals.earliest_end[bucket, job])
                arrivals.state[bucket, job] = state
                _add_arcs(table, kind, pruning, arrivals, network, state, value)
    network.first_state[kind + 1] = state + 1
    for arc in range(first_arc, network.first_arc[state + 1]):
        network.head[arc] = arrivals.state[network.head[arc] // jobs, network.head[arc] % jobs]
    # The next kind's start needs room for its arcs too.
    return network.first_arc[state + 1] + jobs <= len(network.head)


@inline
def _add_arcs(
    table: Timetable,
    kind: int,
    pruning: _Pruning,
    arrivals: _Arrivals,
    network: Network,
    state: int,
    value: float,
) -> None:
    """Add the arcs from a state that a path reaches at best with `value`.

    The states that they lead to have no numbers yet, so each head is written as `bucket * jobs + job`.
    """
    jobs = len(table.group)
    job_before = as_int64(network.job[state])
    is_start = job_before == START_JOB
    length = 0 if is_start else table.processing[kind, job_before]
    free_from = network.start[state] + length
    free_by = network.latest_start[state] + length
    arc = as_int64(network.first_arc[state])
    for job in range(jobs):
        if job == job_before or not table.processing[kind, job]:
            continue
        setup = setup_after(table, kind, job_before, job)
        end = end_after(table, kind, free_from, setup, job)
        if end > table.latest_end[kind, job]:
            continue
        setup_cost = table.setup_rate[kind] * setup
        new_value = value + setup_cost + cost_of(table, kind, job, end) - pruning.prices[job]
        if new_value + completion(pruning.completions, job, end) > pruning.limit:
            continue
        if not is_start and table.group[job] == table.group[job_before]:
            low, high = first_span_in_order(table, kind, job_before, job, free_from, free_by)
            if low > high:
                continue

        latest_end = min(end_after(table, kind, free_by, setup, job), table.latest_end[kind, job])
        bucket = _arrive(arrivals, job, new_value, end, latest_end)
        if len(network.setup_cost):
            network.setup_cost[arc] = setup_cost
        network.head[arc] = bucket * jobs + job
        arc += 1
    network.first_arc[state + 1] = arc


@inline
def _arrive(arrivals: _Arrivals, job: int, value: float, earliest_end: int, latest_end: int) -> int:
    """Record paths that end with `job` between these two times, and return their bucket."""
    if earliest_end <= arrivals.span:
        bucket = earliest_end // arrivals.cell
    else:
        bucket = arrivals.span // arrivals.cell + 1 + (earliest_end - arrivals.span) // arrivals.long_bucket
    if arrivals.value[bucket, job] < np.inf:
        value = min(value, arrivals.value[bucket, job])
        earliest_end = min(earliest_end, arrivals.earliest_end[bucket, job])
        latest_end = max(latest_end, arrivals.latest_end[bucket, job])
    arrivals.value[bucket, job] = value
    arrivals.earliest_end[bucket, job] = earliest_end
    arrivals.latest_end[bucket, job] = latest_end
    return bucket
