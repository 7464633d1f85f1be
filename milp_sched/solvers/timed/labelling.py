"""Finds the path of least true value in a `network` whose states each stand for several ends.

This is the labelling algorithm for shortest paths with a time resource, on a bucket graph (Sadykov, Uchoa and
Pessoa, 2021). A *label* is a path from the machine's start, with its state, its true end and its true value.
The states are taken in order of time, and each of their labels is extended by every arc. A label is dropped
if

- its value, plus the network's bound on what can follow, is no lower than the best path's so far; or
- other labels of its state *dominate* it: they end no later and have no higher value. A path may not go back
  to the job before its last. So that takes one label with the same job there, or two with different ones.

The network's bounds are only a rounding away from the truth, so few labels are made. No dropped label leads
to a better path than one that is kept, so the result is the least true value of the network's paths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Int16s, Int32s, Ints
from milp_sched.run.jit import inline, inner
from milp_sched.solvers.timed.network import START_JOB, Network, arc_cost, as_int64, best_avoiding
from milp_sched.solvers.timed.timetable import Timetable, cost_of, end_after, setup_after

NO_LABEL = -1
"""Ends a list of labels."""


class Labels(NamedTuple):
    """The work space. The labels of a state form a list, from the newest back."""

    newest: Int32s
    """By state, its newest label."""
    older: Int32s
    """By label, the next in its state's list."""
    parent: Int32s
    """By label, the one that it extends."""
    job: Int16s
    """By label, its last job."""
    job_before: Int16s
    end: Ints
    value: Floats


def empty_pool(states: int, labels: int) -> Labels:
    """Return work space for so many states and labels."""
    return Labels(
        newest=np.empty(states, dtype=np.int32),
        older=np.empty(labels, dtype=np.int32),
        parent=np.empty(labels, dtype=np.int32),
        job=np.empty(labels, dtype=np.int16),
        job_before=np.empty(labels, dtype=np.int16),
        end=np.empty(labels, dtype=np.int64),
        value=np.empty(labels),
    )


@inner
def best_true_path(
    table: Timetable,
    network: Network,
    kind: int,
    prices: Floats,
    backward: Floats,
    value_to_beat: float,
    labels: Labels,
) -> tuple[int, bool]:
    """Look for a kind's best path, if it has a true value below `value_to_beat`.

    Args:
        table: The timetable. Its releases and latest ends may be tighter than the network's.
        network: The network.
        kind: The kind of machine.
        prices: By job, its price.
        backward: The labels of `network.label_backward` at these prices.
        value_to_beat: Only paths of a lower value are sought. It is at most 0, that of an idle machine.
        labels: The work space.

    Returns:
        The last label of the best path that was found, or `NO_LABEL`. Also whether the search was complete,
        which it is not if the work space ran out.
    """
    source = network.first_state[kind]
    for state in range(source, network.first_state[kind + 1]):
        labels.newest[state] = NO_LABEL
    _write(labels, 0, source, NO_LABEL, START_JOB, 0, 0.0)
    count = 1
    best = NO_LABEL
    for state in range(source, network.first_state[kind + 1]):
        label = as_int64(labels.newest[state])
        while label != NO_LABEL:
            job = as_int64(labels.job[label])
            value = labels.value[label]
            is_live = not _is_dominated(labels, state, label)
            for arc in range(network.first_arc[state], network.first_arc[state + (1 if is_live else 0)]):
                head = as_int64(network.head[arc])
                next_job = as_int64(network.job[head])
                bound = value + arc_cost(network, arc) + best_avoiding(backward, head, job)
                if bound >= value_to_beat or next_job == labels.job_before[label]:
                    continue
                setup = setup_after(table, kind, job, next_job)
                end = end_after(table, kind, labels.end[label], setup, next_job)
                cost = cost_of(table, kind, next_job, end)
                if (
                    end > table.latest_end[kind, next_job]
                    or bound + (cost - network.cost[head]) >= value_to_beat
                ):
                    continue
                if count == len(labels.value):
                    return best, False

                new_value = value + arc_cost(network, arc) + cost - prices[next_job]
                _write(labels, count, head, label, next_job, end, new_value)
                if _is_dominated(labels, head, count):
                    labels.newest[head] = labels.older[count]
                    continue
                if new_value < value_to_beat:
                    value_to_beat = new_value
                    best = count
                count += 1
            label = as_int64(labels.older[label])
    return best, True


@inline
def _write(labels: Labels, label: int, state: int, parent: int, job: int, end: int, value: float) -> None:
    """Make `label` the newest of its state."""
    labels.older[label] = labels.newest[state]
    labels.newest[state] = label
    labels.parent[label] = parent
    labels.job[label] = job
    labels.job_before[label] = START_JOB if parent == NO_LABEL else labels.job[parent]
    labels.end[label] = end
    labels.value[label] = value


@inline
def _is_dominated(labels: Labels, state: int, label: int) -> bool:
    """Return whether other labels of the state dominate this one. Of two equal labels, only the older can."""
    end = labels.end[label]
    value = labels.value[label]
    own_job_before = labels.job_before[label]
    seen_job_before = own_job_before
    other = as_int64(labels.newest[state])
    while other != NO_LABEL:
        is_no_worse = labels.end[other] <= end and labels.value[other] <= value
        if is_no_worse and (other < label or labels.end[other] < end or labels.value[other] < value):
            job_before = labels.job_before[other]
            if job_before == own_job_before or seen_job_before not in (own_job_before, job_before):
                return True
            seen_job_before = job_before
        other = as_int64(labels.older[other])
    return False
