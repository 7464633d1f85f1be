"""Finds one machine's best sequences at given job prices, in exact time, by a labelling algorithm.

A sequence's *value* is its cost less the prices of its jobs. A *label* is a partial sequence, of which only
the end, the value and a set of remembered jobs matter. Labels are taken in order of their ends, and each is
extended by every job that it does not remember, started as early as its window allows.

To remember all of a label's jobs would be exact but slow. So a label forgets a job when it passes one that
`Memory` does not link to it, and may then repeat it. These are the ng-routes of Baldacci, Mingozzi and
Roberti (2011). They include every real sequence, so their least value is a lower bound on that of the real.

Three rules drop labels without raising that bound:

- A label is *dominated* by one that ends no later, has no higher value and remembers no other job.
- A job that costs at least its price is not added. The sequence without it is no worse.
- A label is hopeless if its value, with the bound of `grid.py` on what can follow, is over a given limit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner
from milp_sched.solvers.cost.grid import Grid, least_value_from
from milp_sched.solvers.cost.windows import Windows, start_cost

EMPTY_LABEL = 0
"""The label of the sequence with no job, from which all others descend."""


class LabelParams(NamedTuple):
    """Limits one search. A search that reaches a limit still gives sequences, but no bound."""

    most_labels: int = 200_000
    """How many labels there is room for."""
    most_comparisons: int = 30_000_000
    """The most tests of dominance."""
    hash_slots: int = 2**15
    """The size of the table `Labels.by_end`."""


PARAMS = LabelParams()


class Memory(NamedTuple):
    """Which jobs labels remember. Both arrays are by kind and job, and hold sets as bits."""

    bit: Ints
    """The job's own bit, or 0 if no label remembers it."""
    keeps: Ints
    """The bits that a label keeps as it passes the job."""


class Labels(NamedTuple):
    """The labels of one search. A label is an index into the first five arrays."""

    end: Ints
    value: Floats
    remembered: Ints
    """The bits of the jobs that it must not add."""
    job: Ints
    """Its last job."""
    parent: Ints
    """The label without that job."""
    heap: Ints
    """The labels that wait to be extended, as a binary heap with the earliest end at the top."""
    kept: Ints
    """The labels that were extended, as no other dominates them, from the highest value to the lowest."""
    front: Ints
    """Those of them that had the lowest value so far, in order of their ends."""
    by_end: Ints
    """A hash table of the best label made for each end. Entries from earlier searches do no harm."""
    kept_count: Ints
    """The length of `kept`. This and the next two are arrays of one number, so that kernels can set them."""
    front_count: Ints
    """The length of `front`."""
    made_count: Ints
    """How many labels all searches have made since the caller set it to 0."""


def make_labels(most: int = PARAMS.most_labels) -> Labels:
    """Return the arrays for searches of up to `most` labels."""

    def zeros(length: int) -> Ints:
        return np.zeros(length, dtype=np.int64)

    return Labels(
        end=zeros(most),
        value=np.zeros(most),
        remembered=zeros(most),
        job=zeros(most),
        parent=zeros(most),
        heap=zeros(most),
        kept=zeros(most),
        front=zeros(most),
        by_end=zeros(PARAMS.hash_slots),
        kept_count=zeros(1),
        front_count=zeros(1),
        made_count=zeros(1),
    )


class Pricing(NamedTuple):
    """All that one thread's search for sequences reads and writes."""

    data: CostArrays
    windows: Windows
    memory: Memory
    grid: Grid
    labels: Labels
    starts: Ints
    """By column of the master LP and position, the start of the job there."""


def best_jobs(labels: Labels) -> list[int]:
    """Return the jobs of the label with the lowest value, from its last job to its first."""
    jobs = []
    label = labels.kept[labels.kept_count[0] - 1]
    while label != EMPTY_LABEL:
        jobs.append(int(labels.job[label]))
        label = labels.parent[label]
    return jobs


@inline
def ranked_label(labels: Labels, rank: int) -> int:
    """Return a kept label by the rank of its value. Rank 0 has the lowest."""
    return labels.kept[labels.kept_count[0] - 1 - rank]


@inline
def remembered_after(memory: Memory, kind: int, remembered: int, job: int) -> int:
    """Return the bits of a label that had the bits `remembered` and then adds `job`."""
    return (remembered & memory.keeps[kind, job]) | memory.bit[kind, job]


@inner
def extend_labels(pricing: Pricing, prices: Floats, kind: int, limit: float) -> bool:
    """Make the labels that may lead to a value of at most `limit`, and return whether that is all of them.

    The grid must just have been swept for the same kind and prices. The result is in `pricing.labels`.
    """
    data, windows, memory, grid, labels, _ = pricing
    labels.end[EMPTY_LABEL] = grid.origin
    labels.value[EMPTY_LABEL] = 0.0
    labels.remembered[EMPTY_LABEL] = 0
    labels.heap[0] = EMPTY_LABEL
    labels.kept_count[0] = 0
    labels.front_count[0] = 0
    made = 1
    heap_size = 1
    comparisons = 0
    entries = grid.entry_count[0]
    while heap_size and made + entries <= len(labels.end) and comparisons < PARAMS.most_comparisons:
        label = _pop(labels, heap_size)
        heap_size -= 1
        rank, is_dominated = _compare_with_kept(labels, label)
        comparisons += rank
        if is_dominated:
            continue
        _keep(labels, label, rank)
        remembered = labels.remembered[label]
        for entry in range(entries):
            job = grid.job[entry]
            start = max(labels.end[label], windows.earliest[kind, job])
            if start > windows.latest[kind, job] or remembered & memory.bit[kind, job]:
                continue
            time = data.processing[kind, job]
            job_value = start_cost(data, job, time, start) - prices[job]
            value = labels.value[label] + job_value
            if job_value < 0 and value + least_value_from(grid, start + time) <= limit:
                labels.end[made] = start + time
                labels.value[made] = value
                labels.job[made] = job
                labels.parent[made] = label
                labels.remembered[made] = remembered_after(memory, kind, remembered, job)
                if not _is_dominated_at_same_end(labels, made):
                    _push(labels, heap_size, made)
                    heap_size += 1
                    made += 1
    labels.made_count[0] += made
    return heap_size == 0


@inline
def _remembers_no_more(labels: Labels, one: int, other: int) -> bool:
    """Return whether `other` remembers every job that `one` does."""
    return not labels.remembered[one] & ~labels.remembered[other]


@inline
def _is_dominated_at_same_end(labels: Labels, label: int) -> bool:
    """Test a new label against the best with the same end. This keeps most dominated ones off the heap."""
    slot = labels.end[label] % PARAMS.hash_slots
    twin = labels.by_end[slot]
    if twin < label and labels.end[twin] == labels.end[label] and labels.value[twin] <= labels.value[label]:
        return _remembers_no_more(labels, twin, label)
    labels.by_end[slot] = label
    return False


@inline
def _compare_with_kept(labels: Labels, label: int) -> tuple[int, bool]:
    """Compare `label` with the kept labels of no higher value, all of which end no later.

    Return how many were compared, and whether the last of them dominates it. If none does, that number is
    the label's rank among the kept.
    """
    for rank in range(labels.kept_count[0]):
        other = ranked_label(labels, rank)
        if labels.value[other] > labels.value[label]:
            return rank, False
        if _remembers_no_more(labels, other, label):
            return rank + 1, True
    return labels.kept_count[0], False


@inline
def _keep(labels: Labels, label: int, rank: int) -> None:
    """Insert `label` into `kept` at its rank, and add it to `front` if it is the best so far."""
    count = labels.kept_count[0]
    for index in range(count, count - rank, -1):
        labels.kept[index] = labels.kept[index - 1]
    labels.kept[count - rank] = label
    labels.kept_count[0] += 1
    if rank == 0:
        labels.front[labels.front_count[0]] = label
        labels.front_count[0] += 1


@inline
def _comes_first(labels: Labels, one: int, other: int) -> bool:
    """The order of the heap: by end, and then by value."""
    if labels.end[one] != labels.end[other]:
        return labels.end[one] < labels.end[other]
    return labels.value[one] < labels.value[other]


@inline
def _push(labels: Labels, size: int, label: int) -> None:
    """Add `label` to the heap, which holds `size` labels before."""
    heap = labels.heap
    index = size
    while index and _comes_first(labels, label, heap[(index - 1) // 2]):
        heap[index] = heap[(index - 1) // 2]
        index = (index - 1) // 2
    heap[index] = label


@inline
def _pop(labels: Labels, size: int) -> int:
    """Take the first label off the heap, which holds `size` labels before."""
    heap = labels.heap
    top = heap[0]
    last = heap[size - 1]
    index = 0
    while 2 * index + 2 < size:
        child = 2 * index + 1
        if child + 2 < size and _comes_first(labels, heap[child + 1], heap[child]):
            child += 1
        if not _comes_first(labels, heap[child], last):
            break
        heap[index] = heap[child]
        index = child
    heap[index] = last
    return top
