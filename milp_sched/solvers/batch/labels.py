"""A labelling algorithm for the longest paths of `paths.py`, with a limited number of labels at each node.

The network has a node for each period and each setup group of the last job. An arc runs a job from its start
to its stop, or waits for one period. A *label* stands for a path to a node. It has the path's length, and a
*memory*: a set of jobs that the path may not take again. A label dominates another if it is at least as long
and remembers only jobs that the other does too. Nodes are labelled in order of time.

There are two uses, which differ in what happens when a node has more labels than it can hold.

For a bound (`is_relaxed`)
    A label remembers only the jobs since the last change of group. The shortest two labels merge into one,
    which is as long as the longer and remembers what both do. That loses no path, so the longest label is at
    least as long as any schedule.
For a schedule
    A label remembers all its jobs, and the shortest is dropped. This is a beam search.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel

MEMORY_BITS = 63
"""A memory is a bit mask in one signed 64-bit number."""


class Arcs(NamedTuple):
    """The arcs that run a job, in order of start. The arcs that wait are not listed.

    Node `period * groups + group` waits into the node `groups` further on. The last group is that of no job,
    so every path begins at node `groups - 1`.
    """

    job: Ints
    tail: Ints
    head: Ints
    value: Ints
    """The job's profit, less the cost of its setup."""
    groups: int
    """The number of nodes in each period."""
    needs_first_period: bool
    """Whether a path must take a job before it may wait."""


class Labels(NamedTuple):
    """The labels of all nodes. The tables are by node and label, with the longest label first."""

    held: Ints
    """By node, how many labels it has."""
    length: Floats
    memory: Ints
    origin: Ints
    """The last arc and the label that it extended, as `(arc + 1) * width + label`. Waiting is the arc -1."""
    bit: Ints
    """By job, its bit in a memory, or 0 if it is never remembered."""
    is_relaxed: bool
    """Whether the labels are for a bound."""


def new_labels(nodes: int, width: int, group: Ints, is_relaxed: bool) -> Labels:
    """Make room for the labels.

    Args:
        nodes: The number of nodes.
        width: The most labels at a node.
        group: By job, its setup group.
        is_relaxed: Whether the labels are for a bound, and not for a schedule.

    Returns:
        Labels for `extend` to fill.
    """
    jobs = np.arange(len(group))
    if is_relaxed:
        # Two jobs of a group must not share a bit, as one would bar the other. So some may get none.
        place = np.array([np.count_nonzero(group[:job] == group[job]) for job in jobs])
    else:
        # Here a shared bit only loses some schedules, while a job without one could run twice.
        place = jobs % MEMORY_BITS
    return Labels(
        held=np.zeros(nodes, dtype=np.int64),
        length=np.zeros((nodes, width)),
        memory=np.zeros((nodes, width), dtype=np.int64),
        origin=np.zeros((nodes, width), dtype=np.int64),
        bit=np.where(place < MEMORY_BITS, 1 << np.minimum(place, MEMORY_BITS - 1), 0),
        is_relaxed=is_relaxed,
    )


@kernel
def extend(arcs: Arcs, labels: Labels, multipliers: Floats) -> None:
    """Label every node anew. An arc's length is its value less the multiplier of its job."""
    held = labels.held
    groups = arcs.groups
    width = labels.length.shape[1]
    for node in range(len(held)):
        held[node] = 0
    held[groups - 1] = 1
    waiting_groups = groups - 1 if arcs.needs_first_period else groups
    arc = 0
    for first_node in range(0, len(held) - groups, groups):  # This is the first node of each period.
        while arc < len(arcs.job) and arcs.tail[arc] < first_node + groups:
            tail = arcs.tail[arc]
            head = arcs.head[arc]
            bit = labels.bit[arcs.job[arc]]
            gain = arcs.value[arc] - multipliers[arcs.job[arc]]
            forgets = labels.is_relaxed and (head - tail) % groups != 0
            # Without their memories, the longest label dominates the others.
            for label in range(min(held[tail], 1) if forgets else held[tail]):
                memory = 0 if forgets else labels.memory[tail, label]
                if memory & bit == 0:
                    origin = (arc + 1) * width + label
                    _add(labels, head, labels.length[tail, label] + gain, memory | bit, origin)
            arc += 1
        for node in range(first_node, first_node + waiting_groups):
            for label in range(held[node]):
                _add(labels, node + groups, labels.length[node, label], labels.memory[node, label], label)


@inline
def _is_subset(one: int, other: int) -> bool:
    return one & ~other == 0


@inline
def _add(labels: Labels, node: int, length: float, memory: int, origin: int) -> None:
    """Insert a label in order of length, unless it is dominated."""
    lengths = labels.length[node]
    memories = labels.memory[node]
    origins = labels.origin[node]
    count = labels.held[node]
    is_full = count == len(lengths)
    if is_full and length <= lengths[-1] and (not labels.is_relaxed or _is_subset(memories[-1], memory)):
        return
    place = 0
    while place < count and lengths[place] >= length:
        if _is_subset(memories[place], memory):
            return
        place += 1
    # Each shorter label moves down a place, until one is dominated by the label that pushes it out.
    while place < count:
        lengths[place], length = length, lengths[place]
        memories[place], memory = memory, memories[place]
        origins[place], origin = origin, origins[place]
        if _is_subset(memories[place], memory):
            return
        place += 1
    if not is_full:
        lengths[count] = length
        memories[count] = memory
        origins[count] = origin
        labels.held[node] = count + 1
    elif labels.is_relaxed:
        memories[-1] &= memory


@kernel
def trace(arcs: Arcs, labels: Labels, node: int, label: int, path: Ints) -> int:
    """Write the arcs of a label's path into `path`, last first, and return their number."""
    width = labels.length.shape[1]
    count = 0
    while node >= arcs.groups:
        origin = labels.origin[node, label]
        arc = origin // width - 1
        label = origin % width
        if arc >= 0:
            path[count] = arc
            count += 1
            node = arcs.tail[arc]
        else:
            node -= arcs.groups
    return count


@kernel
def longest_onwards(arcs: Arcs, multipliers: Floats, onwards: Floats) -> None:
    """Fill `onwards`, which must be zero, with the longest path from each node on. Jobs may repeat in it."""
    groups = arcs.groups
    arc = len(arcs.job) - 1
    for first_node in range(len(onwards) - 2 * groups, -1, -groups):
        for node in range(first_node, first_node + groups):
            onwards[node] = onwards[node + groups]
        while arc >= 0 and arcs.tail[arc] >= first_node:
            length = onwards[arcs.head[arc]] + arcs.value[arc] - multipliers[arcs.job[arc]]
            onwards[arcs.tail[arc]] = max(onwards[arcs.tail[arc]], length)
            arc -= 1
