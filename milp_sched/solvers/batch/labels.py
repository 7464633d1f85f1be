"""Paths that remember their jobs, with a limited number of labels at each node.

For a bound, a label remembers the jobs since the last change of group, and labels beyond the limit merge
into one that is as long as the best and remembers only what they share. For a schedule, a label remembers
every job, and labels beyond the limit are dropped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel

BITS = 63


class Arcs(NamedTuple):
    """In order of start. Node `period * groups + group` waits into the node `groups` further on."""

    job: Ints
    tail: Ints
    head: Ints
    value: Ints
    groups: int
    must_open: bool


class Labels(NamedTuple):
    """By node, from the longest path down."""

    held: Ints
    length: Floats
    memory: Ints
    origin: Ints
    """`(arc + 1) * width + label` of the step before, where the arc -1 is waiting."""
    bit: Ints
    """By job. For a bound no two jobs of a group may share one, so some may have none."""
    relaxed: bool


def new_labels(nodes: int, width: int, group: Ints, relaxed: bool) -> Labels:
    jobs = np.arange(len(group))
    place = (
        np.array([np.count_nonzero(group[:job] == group[job]) for job in jobs]) if relaxed else jobs % BITS
    )
    bit = np.where(place < BITS, 1 << np.minimum(place, BITS - 1), 0)
    memory, origin = np.zeros((2, nodes, width), dtype=np.int64)
    return Labels(np.zeros(nodes, dtype=np.int64), np.zeros((nodes, width)), memory, origin, bit, relaxed)


@kernel
def extend(arcs: Arcs, labels: Labels, multipliers: Floats) -> None:
    """Label every node, where each arc pays the multiplier of its job."""
    count, groups, width = labels.held, arcs.groups, labels.length.shape[1]
    for node in range(len(count)):
        count[node] = 0
    count[groups - 1], arc = 1, 0
    for first in range(0, len(count) - groups, groups):
        while arc < len(arcs.job) and arcs.tail[arc] < first + groups:
            tail, head, bit = arcs.tail[arc], arcs.head[arc], labels.bit[arcs.job[arc]]
            gain, forget = (
                arcs.value[arc] - multipliers[arcs.job[arc]],
                labels.relaxed and (head - tail) % groups != 0,
            )
            for label in range(min(count[tail], 1) if forget else count[tail]):
                memory = 0 if forget else labels.memory[tail, label]
                if memory & bit == 0:
                    _add(
                        labels,
                        head,
                        labels.length[tail, label] + gain,
                        memory | bit,
                        (arc + 1) * width + label,
                    )
            arc += 1
        for node in range(first, first + groups - arcs.must_open):
            for label in range(count[node]):
                _add(labels, node + groups, labels.length[node, label], labels.memory[node, label], label)


@inline
def _add(labels: Labels, node: int, length: float, memory: int, origin: int) -> None:
    lengths, memories, origins = labels.length[node], labels.memory[node], labels.origin[node]
    count, width, place = labels.held[node], len(lengths), 0
    if count == width and length <= lengths[-1] and (not labels.relaxed or memories[-1] & ~memory == 0):
        return
    while place < count and lengths[place] >= length:
        if memories[place] & ~memory == 0:
            return
        place += 1
    while place < count:
        longer, remembered, source = lengths[place], memories[place], origins[place]
        lengths[place], memories[place], origins[place] = length, memory, origin
        if memory & ~remembered == 0:
            return
        length, memory, origin, place = longer, remembered, source, place + 1
    if count < width:
        lengths[count], memories[count], origins[count], labels.held[node] = (
            length,
            memory,
            origin,
            count + 1,
        )
    elif labels.relaxed:
        memories[-1] &= memory


@kernel
def trace(arcs: Arcs, labels: Labels, node: int, label: int, path: Ints) -> int:
    """Put the arcs of a label's path into `path`, last first. Returns their number."""
    count, width = 0, labels.length.shape[1]
    while node >= arcs.groups:
        arc, label = labels.origin[node, label] // width - 1, labels.origin[node, label] % width
        if arc >= 0:
            path[count], count = arc, count + 1
        node = arcs.tail[arc] if arc >= 0 else node - arcs.groups
    return count


@kernel
def longest_onwards(arcs: Arcs, multipliers: Floats, behind: Floats) -> None:
    """Fill `behind`, which must be zero, with the longest path from each node, with no memory."""
    groups, arc = arcs.groups, len(arcs.job) - 1
    for first in range(len(behind) - 2 * groups, -1, -groups):
        for node in range(first, first + groups):
            behind[node] = behind[node + groups]
        while arc >= 0 and arcs.tail[arc] >= first:
            length = behind[arcs.head[arc]] + arcs.value[arc] - multipliers[arcs.job[arc]]
            behind[arcs.tail[arc]] = max(behind[arcs.tail[arc]], length)
            arc -= 1
