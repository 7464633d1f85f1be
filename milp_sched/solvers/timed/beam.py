"""A beam search for one machine, which finds a sequence and also proves a lower bound.

It is the dynamic program of Held and Karp (1962) over (jobs done, last setup group), of which only the most
promising labels go on. A *label* is a sequence of some jobs, with its end and its *value*: its cost less the
Lagrangian prices of its jobs. Each stage appends one job to every label in every way.

A schedule holds each job once, so its cost is its value plus the sum of all prices. `sweep` gives a lower
bound on the value of what can follow a label. So no schedule that begins with the label costs less than

    label's bound = sum of the prices + label's value + completion of its last job at its end

A label is dropped, with no loss, if that bound leaves no room under the cutoff, or if another label with the
same jobs and last group ends no later and has no higher value. If more labels are left than the beam is wide,
those with the highest bounds are *cut*. To spare a sort, the bounds are counted into buckets first.

Every schedule under the cutoff thus costs at least as much as the best sequence found, or as the least bound
that was cut. If none was cut, the search is a proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.timed.jobsets import (
    EMPTY_SLOT,
    JobSets,
    empty_sets,
    hash_of,
    high_bit,
    holds,
    low_bit,
)
from milp_sched.solvers.timed.network import START_JOB, as_int64
from milp_sched.solvers.timed.sweep import Completions, Sweep, completion
from milp_sched.solvers.timed.timetable import Timetable, cost_of, end_after, setup_after
from milp_sched.solvers.tree.lagrangian import rounding_error

BUCKETS = 8192
"""Into how many equal parts the range from the root's bound to the cutoff is divided."""
DROPPED = BUCKETS + 1
"""The bucket of a label that ends too late, or whose bound is too high."""


class _Labels(NamedTuple):
    """The labels of one stage."""

    done: JobSets
    job: NDArray[np.int8]
    """The label's last job."""
    parent: NDArray[np.int32]
    """The label of the stage before that it extends."""
    end: Ints
    value: Floats


class _Bounding(NamedTuple):
    """What gives a label its *excess*: how far its bound is above that of the root, the empty sequence."""

    prices: Floats
    completions: Completions
    most_excess: float
    """The highest excess that a schedule under the cutoff can have."""


class BeamResult(NamedTuple):
    """What a beam search found and proved."""

    order: list[int] | None
    """The best sequence of all jobs that was found under the cutoff, or None."""
    bound: float
    """A lower bound on the schedules under the cutoff. It may be infinite."""


def beam_search(
    sweep: Sweep, prices: Floats, cutoff: float, width: int, is_over: Callable[[], bool]
) -> BeamResult:
    """Search for a sequence that costs less than `cutoff`.

    Args:
        sweep: The recursion, with no ordered groups, on one machine with at most `jobsets.MOST_JOBS` jobs.
        prices: By job, any price. Better prices give a better search.
        cutoff: The cost of the best schedule.
        width: The most labels in a stage.
        is_over: Is asked before each stage whether to give up. The result then has the root's bound.
    """
    table = sweep.table
    prices = np.minimum(prices, sweep.cost_beyond)
    completions = sweep.completions(kind=0, prices=prices)
    price_sum = float(prices.sum()) - rounding_error(table.machines, prices, cutoff)
    root_value = completions.root
    most_excess = cutoff - 1 - price_sum - root_value
    bounding = _Bounding(prices, completions, most_excess)
    labels = _empty_labels(1)
    labels.job[0] = START_JOB
    count = 1
    least_cut_excess = math.inf
    history = []
    slots = np.empty(1 << (2 * width).bit_length(), dtype=np.int32)
    for _ in range(len(prices)):
        if is_over() or most_excess < 0:
            return BeamResult(None, price_sum + root_value)
        bucket_sizes = np.zeros(BUCKETS + 1, dtype=np.int64)
        _count_children(table, bounding, labels, count, bucket_sizes)
        first_cut = int(np.searchsorted(np.cumsum(bucket_sizes), width, "right"))
        if first_cut <= BUCKETS:
            # The lower edge of the bucket before is safe against rounding in the choice of a bucket.
            least_cut_excess = min(least_cut_excess, most_excess * max(0, first_cut - 1) / BUCKETS)

        # If even the best bucket is too large for the beam, as much of it is kept as fits.
        first_used = int(np.argmax(bucket_sizes > 0))
        kept_buckets = max(first_cut, first_used + 1)
        children = _empty_labels(min(width, int(bucket_sizes.sum())))
        slots[:] = EMPTY_SLOT
        count = _add_children(table, bounding, labels, count, kept_buckets, slots, children)
        if not count:
            return BeamResult(None, price_sum + root_value + least_cut_excess)
        labels = children
        history.append((labels.job, labels.parent))

    label = int(labels.value[:count].argmin())
    bound = price_sum + min(root_value + least_cut_excess, float(labels.value[label]))
    order = []
    for jobs, parents in reversed(history):
        order.append(int(jobs[label]))
        label = parents[label]
    return BeamResult(order[::-1], bound)


def _empty_labels(size: int) -> _Labels:
    return _Labels(
        done=empty_sets(size),
        job=np.zeros(size, dtype=np.int8),
        parent=np.zeros(size, dtype=np.int32),
        end=np.zeros(size, dtype=np.int64),
        value=np.zeros(size),
    )


@inline
def _child(
    table: Timetable, bounding: _Bounding, labels: _Labels, label: int, job: int
) -> tuple[int, float, int]:
    """Return the end, the value and the bucket of a label with `job` appended."""
    setup = setup_after(table, 0, as_int64(labels.job[label]), job)
    end = end_after(table, 0, labels.end[label], setup, job)
    if end > table.latest_end[0, job]:
        return end, 0.0, DROPPED
    cost = table.setup_rate[0] * setup + cost_of(table, 0, job, end)
    value = labels.value[label] + cost - bounding.prices[job]
    excess = value + completion(bounding.completions, job, end) - bounding.completions.root
    if excess > bounding.most_excess:
        return end, value, DROPPED
    # The small term keeps the divisor above 0.
    return end, value, int(max(0.0, excess) * BUCKETS / (bounding.most_excess + 1e-9))


@kernel
def _count_children(
    table: Timetable, bounding: _Bounding, labels: _Labels, count: int, bucket_sizes: Ints
) -> None:
    """Count the children of the first `count` labels into their buckets, dominated ones included."""
    for label in range(count):
        for job in range(len(bounding.prices)):
            if not holds(labels.done, label, job):
                _, _, bucket = _child(table, bounding, labels, label, job)
                if bucket < DROPPED:
                    bucket_sizes[bucket] += 1


@kernel
def _add_children(
    table: Timetable,
    bounding: _Bounding,
    labels: _Labels,
    count: int,
    kept_buckets: int,
    slots: NDArray[np.int32],
    children: _Labels,
) -> int:
    """Fill `children` from the first `kept_buckets` buckets, as far as there is room, and return how many.

    `slots` is an empty hash table with linear probing, whose length is a power of two. It finds the children
    with the same jobs and last group. A new child is dropped if one of those dominates it, and takes the
    place of one that it dominates.
    """
    added = 0
    mask = np.uint64(len(slots) - 1)
    for label in range(count):
        for job in range(len(bounding.prices)):
            if holds(labels.done, label, job):
                continue
            end, value, bucket = _child(table, bounding, labels, label, job)
            if bucket >= kept_buckets:
                continue
            low = labels.done[label, 0] | low_bit(job)
            high = labels.done[label, 1] | high_bit(job)

            slot = hash_of(low, high, table.group[job]) & mask
            place = added
            is_dominated = False
            while slots[slot] != EMPTY_SLOT:
                other = as_int64(slots[slot])
                has_same_jobs = children.done[other, 0] == low and children.done[other, 1] == high
                if has_same_jobs and table.group[children.job[other]] == table.group[job]:
                    if children.end[other] <= end and children.value[other] <= value:
                        is_dominated = True
                        break
                    if children.end[other] >= end and children.value[other] >= value:
                        place = other
                        break
                slot = (slot + np.uint64(1)) & mask
            if is_dominated or place == len(children.job):
                continue

            if place == added:
                added += 1
            slots[slot] = place
            children.done[place, 0] = low
            children.done[place, 1] = high
            children.job[place] = job
            children.parent[place] = label
            children.end[place] = end
            children.value[place] = value
    return added
