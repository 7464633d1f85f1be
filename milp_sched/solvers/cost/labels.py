"""One machine's most profitable sequences in exact time, by extending labels in order of their ends.

A label remembers some of its jobs and does not repeat those: the ng-routes of Baldacci, Mingozzi and
Roberti (2011). The grid, swept for the same machine and prices, tells which labels are hopeless.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.grid import Grid, least_from, sweep
from milp_sched.solvers.cost.windows import Windows, start_cost
from milp_sched.solvers.tree.rules import NO_START

MOST_LABELS = 200_000
MOST_COMPARISONS = 30_000_000
SLOTS = 1 << 15
KEPT, FRONT, WORK = range(3)


class Memory(NamedTuple):
    """By machine and job: the job's own bit, or 0, and the bits that a label keeps as it passes the job."""

    bit: Ints
    keeps: Ints


class Labels(NamedTuple):
    end: Ints
    value: Floats
    remembered: Ints
    job: Ints
    parent: Ints
    heap: Ints
    kept: Ints
    """The labels that no other dominates, from the highest value to the lowest."""
    front: Ints
    """The labels that were the best when they ended, in order of time."""
    by_end: Ints
    """A hash table of the best label made for each end. Stale entries do no harm."""
    counts: Ints


def make_labels(most: int = MOST_LABELS) -> Labels:
    end, remembered, job, parent, heap, kept, front = np.zeros((7, most), dtype=np.int64)
    by_end, counts = np.zeros(SLOTS, dtype=np.int64), np.zeros(3, dtype=np.int64)
    return Labels(end, np.zeros(most), remembered, job, parent, heap, kept, front, by_end, counts)


class Pricing(NamedTuple):
    """All that the search for a machine's sequences reads and writes."""

    data: CostArrays
    windows: Windows
    memory: Memory
    grid: Grid
    labels: Labels
    starts: Ints
    """By column of the master LP, the start of each of its jobs."""


def best_jobs(labels: Labels) -> list[int]:
    """The jobs of the best label, from the last to the first."""
    jobs, label = [], labels.kept[labels.counts[KEPT] - 1]
    while label:
        jobs.append(int(labels.job[label]))
        label = labels.parent[label]
    return jobs


@inner
def explore(pricing: Pricing, prices: Floats, machine: int, limit: float) -> bool:
    """Keep the labels that may lead to a value up to `limit`. False if there are too many."""
    data, windows, memory, grid, labels, _ = pricing
    labels.end[0], labels.value[0], labels.remembered[0], labels.heap[0] = grid.origin, 0.0, 0, 0
    labels.counts[KEPT] = labels.counts[FRONT] = 0
    made, waiting, comparisons = 1, 1, 0
    while waiting and made + grid.sizes[0] <= len(labels.end) and comparisons < MOST_COMPARISONS:
        label = _pop(labels, waiting)
        waiting -= 1
        rank = _rank(labels, label)
        comparisons += abs(rank)
        if rank < 0:
            continue
        _keep(labels, label, rank)
        remembered = labels.remembered[label]
        for place in range(grid.sizes[0]):
            job = grid.jobs[place]
            start = max(labels.end[label], windows.earliest[machine, job])
            if start > windows.latest[machine, job] or remembered & memory.bit[machine, job]:
                continue
            time = data.processing[machine, job]
            change = start_cost(data, job, time, start) - prices[job]
            value = labels.value[label] + change
            if change < 0 and value + least_from(grid, start + time) <= limit:
                labels.end[made], labels.value[made] = start + time, value
                labels.job[made], labels.parent[made] = job, label
                labels.remembered[made] = remembered & memory.keeps[machine, job] | memory.bit[machine, job]
                if not _has_better_twin(labels, made):
                    _push(labels, waiting, made)
                    made, waiting = made + 1, waiting + 1
    labels.counts[WORK] += made
    return waiting == 0


@inline
def _has_better_twin(labels: Labels, label: int) -> bool:
    """Whether an older label with the same end dominates this new one."""
    slot = labels.end[label] & (SLOTS - 1)
    twin = labels.by_end[slot]
    if twin < label and labels.end[twin] == labels.end[label] and labels.value[twin] <= labels.value[label]:
        return not labels.remembered[twin] & ~labels.remembered[label]
    labels.by_end[slot] = label
    return False


@inline
def _rank(labels: Labels, label: int) -> int:
    """How many kept labels are as good as `label`; negative if one of them dominates it."""
    count, value, forgotten = labels.counts[KEPT], labels.value[label], ~labels.remembered[label]
    for rank in range(count):
        other = labels.kept[count - 1 - rank]
        if labels.value[other] > value:
            return rank
        if not labels.remembered[other] & forgotten:
            return -1 - rank
    return count


@inline
def _keep(labels: Labels, label: int, rank: int) -> None:
    count = labels.counts[KEPT]
    for place in range(count, count - rank, -1):
        labels.kept[place] = labels.kept[place - 1]
    labels.kept[count - rank] = label
    labels.counts[KEPT] += 1
    if rank == 0:
        labels.front[labels.counts[FRONT]] = label
        labels.counts[FRONT] += 1


@inline
def _before(labels: Labels, one: int, other: int) -> bool:
    if labels.end[one] != labels.end[other]:
        return labels.end[one] < labels.end[other]
    return labels.value[one] < labels.value[other]


@inline
def _push(labels: Labels, place: int, label: int) -> None:
    heap = labels.heap
    while place and _before(labels, label, heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = label


@inline
def _pop(labels: Labels, size: int) -> int:
    heap = labels.heap
    top, last, place = heap[0], heap[size - 1], 0
    while 2 * place + 2 < size:
        child = 2 * place + 1
        if child + 2 < size and _before(labels, heap[child + 1], heap[child]):
            child += 1
        if not _before(labels, heap[child], last):
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return top


@kernel
def narrow(pricing: Pricing, prices: Floats, machine: int, limit: float) -> None:
    """Cut from the machine's windows the starts that no sequence with a value up to `limit` uses."""
    sweep(pricing.data, pricing.windows, pricing.grid, prices, machine)
    if explore(pricing, prices, machine, limit):
        for job in range(len(prices)):
            if pricing.windows.earliest[machine, job] <= pricing.windows.latest[machine, job]:
                _narrow_job(pricing, machine, job, limit + prices[job])


@inner
def _narrow_job(pricing: Pricing, machine: int, job: int, limit: float) -> None:
    data, windows, _, grid, labels, _ = pricing
    time, latest = data.processing[machine, job], windows.latest[machine, job]
    first, last, room = latest + 1, NO_START, 0.0
    for place in range(labels.counts[FRONT]):
        label = labels.front[place]
        start = max(labels.end[label], windows.earliest[machine, job])
        if start > latest:
            break
        if start_cost(data, job, time, start) + least_from(grid, start + time) <= limit - labels.value[label]:
            first, last, room = min(first, start), start, limit - labels.value[label]
    while NO_START < last < latest:
        start = (last + latest + 1) // 2
        if start_cost(data, job, time, start) + least_from(grid, start + time) <= room:
            last = start
        else:
            latest = start - 1
    windows.earliest[machine, job], windows.latest[machine, job] = first, last
