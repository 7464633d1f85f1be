"""One machine: dynamic programming over (jobs done, last group), of which only the best labels go on.

A label is an order of some jobs, with its end and its cost less their prices. By `lagrangian`, no schedule
that begins so costs less than

    floor = sum(price) + that value + onward[end, last group].

A label is dropped if its floor reaches the cutoff, or if another of the same jobs and last group is no later
and no dearer. Where too many are left, those with the highest floors are cut. So every schedule under the
cutoff costs at least the best order found or the least floor that was cut; with none cut, that is a proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.timed.jobsets import JobSets, bit, digest, holds
from milp_sched.solvers.timed.timetable import Timetable, end_after
from milp_sched.solvers.tree.lagrangian import rounding_error

BUCKETS = 8192


class Labels(NamedTuple):
    done: JobSets
    job: NDArray[np.int8]
    parent: NDArray[np.int32]
    end: Ints
    value: Floats


class Guide(NamedTuple):
    prices: Floats
    onward: Floats
    least: float
    """The root's value and what can follow it. Floors are counted from here."""
    room: float


class Outcome(NamedTuple):
    order: list[int] | None
    bound: float
    """For the schedules under the cutoff."""


def beam_search(
    table: Timetable, prices: Floats, onward: Floats, cutoff: float, width: int, is_over: Callable[[], bool]
) -> Outcome:
    base = float(prices.sum()) - rounding_error(table.machines, prices, cutoff)
    least = float(onward[0, -1])
    guide = Guide(prices, onward, least, cutoff - 1 - base - least)
    labels, count, cut, trail = _labels(1), 1, math.inf, []
    labels.job[0] = -1
    slots = np.empty(1 << (2 * width).bit_length(), dtype=np.int32)
    for _ in prices:
        if is_over() or guide.room < 0:
            return Outcome(None, base + least)
        counts = np.zeros(BUCKETS + 1, dtype=np.int64)
        _count_children(table, guide, labels, count, counts)
        last = int(np.searchsorted(np.cumsum(counts), width, "right"))
        cut = min(cut, guide.room * max(0, last - 1) / BUCKETS) if last <= BUCKETS else cut
        children, slots[:] = _labels(min(width, int(counts.sum()))), -1
        first = int(np.argmax(counts > 0))
        count = _add_children(table, guide, labels, count, max(last, first + 1), slots, children)
        labels = children
        trail.append((labels.job, labels.parent))
        if not count:
            return Outcome(None, base + least + cut)
    at = int(labels.value[:count].argmin())
    bound, order = base + min(least + cut, float(labels.value[at])), []
    for jobs, parents in reversed(trail):
        order.append(int(jobs[at]))
        at = parents[at]
    return Outcome(order[::-1], bound)


def _labels(size: int) -> Labels:
    done, job, parent = np.zeros((size, 2), np.uint64), np.zeros(size, np.int8), np.zeros(size, np.int32)
    return Labels(done, job, parent, np.zeros(size, np.int64), np.zeros(size))


@inline
def _child(table: Timetable, guide: Guide, labels: Labels, at: int, job: int) -> tuple[int, float, int]:
    """Its end, its value and the bucket of its floor; past the last bucket if it is dropped."""
    before = int(np.int64(labels.job[at]))
    setup = table.setup[0, table.group[before] if before >= 0 else table.setup.shape[2], table.group[job]]
    end = end_after(table, 0, labels.end[at], setup, job)
    if end > table.latest_end[0, job]:
        return end, 0.0, BUCKETS + 1
    value = labels.value[at] + table.setup_rate[0] * setup + table.cost[0, end, job] - guide.prices[job]
    excess = value + guide.onward[end, table.group[job]] - guide.least
    return (
        end,
        value,
        int(max(0.0, excess) * BUCKETS / (guide.room + 1e-9)) if excess <= guide.room else BUCKETS + 1,
    )


@kernel
def _count_children(table: Timetable, guide: Guide, labels: Labels, count: int, counts: Ints) -> None:
    for at in range(count):
        for job in range(len(guide.prices)):
            if not holds(labels.done, at, job):
                bucket = _child(table, guide, labels, at, job)[2]
                if bucket <= BUCKETS:
                    counts[bucket] += 1


@kernel
def _add_children(
    table: Timetable,
    guide: Guide,
    labels: Labels,
    count: int,
    stop: int,
    slots: NDArray[np.int32],
    children: Labels,
) -> int:
    """Those in the buckets before `stop`, as far as there is room. `slots` is a hash table of them."""
    added, mask = 0, np.uint64(len(slots) - 1)
    for at in range(count):
        for job in range(len(guide.prices)):
            if holds(labels.done, at, job):
                continue
            end, value, bucket = _child(table, guide, labels, at, job)
            if bucket >= stop:
                continue
            low = labels.done[at, 0] | (bit(job) if job < 64 else np.uint64(0))
            high = labels.done[at, 1] | (bit(job) if job >= 64 else np.uint64(0))
            slot, place = digest(low, high, table.group[job]) & mask, added
            while slots[slot] >= 0:
                other = int(np.int64(slots[slot]))
                is_same = children.done[other, 0] == low and children.done[other, 1] == high
                if is_same and table.group[children.job[other]] == table.group[job]:
                    if children.end[other] <= end and children.value[other] <= value:
                        place = -1
                        break
                    if children.end[other] >= end and children.value[other] >= value:
                        place = other
                        break
                slot = (slot + np.uint64(1)) & mask
            if 0 <= place < len(children.job):
                slots[slot], added = place, added + (place == added)
                children.done[place, 0], children.done[place, 1] = low, high
                children.job[place], children.parent[place] = job, at
                children.end[place], children.value[place] = end, value
    return added
