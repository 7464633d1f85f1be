"""A dispatching rule for the shop: take the jobs by urgency, and put each on the machine where it ends first.

The result is only an order and a machine for each job. The times behind the choices are estimates on the
machines' working clocks, which ignore resources; the checker works out the true ones.

Jobs are placed in *blocks*. A block is mostly a single job. But jobs that a greatest lag ties together form
one, so that no other job comes between them, and so do the jobs of an order that may be left out. A block
that would miss a deadline is left out if it may be. One that needs a forbidden changeover waits for a later
turn.
"""

from __future__ import annotations

import heapq
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from milp_sched.problems.numbers import Bools, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.plans import LEFT_OUT
from milp_sched.problems.shop.windows import FOREVER


@dataclass(frozen=True)
class DispatchParams:
    """Steers the choice of machines, and limits the effort on blocks that have to wait."""

    setup_weight: int = 2
    """Beyond delaying the job, a tick of setup counts as so many ticks of its end."""
    waiting_blocks_tried: int = 20
    """After each placement, so many of the blocks that wait are tried again."""


PARAMS = DispatchParams()


class Outcome(Enum):
    PLACED = auto()
    BARRED = auto()
    """Each machine would need a forbidden changeover, or keep a tool that has since gone elsewhere."""
    UNFIT = auto()
    """The block may be left out, and it misses a deadline or follows a job that is left out."""


def dispatch(
    data: ShopArrays, hardest_first: bool = False, leave_out: bool = False
) -> tuple[list[int], Ints]:
    """Return all jobs in an order with leaders first, and each job's machine or `LEFT_OUT`.

    Args:
        data: The shop.
        hardest_first: Whether the families that the fewest others may precede go before the more urgent jobs.
        leave_out: Whether to leave out every order that may be.
    """
    urgent_first = by_urgency(data)
    block_of = _blocks(data)
    blocks: dict[int, list[int]] = {}
    for job in urgent_first:
        blocks.setdefault(block_of[job], []).append(job)
    ways_in = (
        (~data.forbidden).sum(axis=(0, 1))[data.ticks.group] if hardest_first else np.zeros_like(data.due)
    )
    priority = {block: (int(ways_in[jobs].min()), rank) for rank, (block, jobs) in enumerate(blocks.items())}

    followers: dict[int, list[int]] = {}
    waits = dict.fromkeys(blocks, 0)
    for leader, job in zip(data.after.item.tolist(), data.after.job.tolist()):
        if block_of[leader] != block_of[job]:
            followers.setdefault(block_of[leader], []).append(block_of[job])
            waits[block_of[job]] += 1

    floor = _Floor(data)
    order: list[int] = []
    ready = sorted((priority[block], block) for block in blocks if not waits[block])
    barred: deque[int] = deque()
    while ready or barred:
        is_last_chance = not ready
        block = barred.popleft() if is_last_chance else heapq.heappop(ready)[1]
        jobs = blocks[block]
        is_optional = bool(data.optional[jobs[0]])
        if not (is_optional and leave_out):
            outcome = floor.place(jobs, is_optional, is_forced=is_last_chance and not is_optional)
            if outcome is Outcome.BARRED and not is_last_chance:
                barred.append(block)
                continue
        order += jobs
        again = [barred.popleft() for _ in range(min(len(barred), PARAMS.waiting_blocks_tried))]
        for follower in followers.get(block, ()):
            waits[follower] -= 1
            if not waits[follower]:
                again.append(follower)
        for other in again:
            heapq.heappush(ready, (priority[other], other))
    return order, floor.machine


class _Floor:
    """The machines as the blocks are placed. A time is a working clock plus when that clock starts."""

    def __init__(self, data: ShopArrays) -> None:
        machines, jobs = data.ticks.processing.shape
        self.data = data
        self.has_bars = data.has_forbidden or bool((data.tool >= 0).any())
        self.release = self._on_clocks(data.ticks.release)
        self.deadline = self._on_clocks(data.deadline) if data.optional.any() else None
        self.machine = np.full(jobs, LEFT_OUT)
        self.end = np.zeros(jobs, dtype=np.int64)
        self.free = data.windows.opens[:, 0].copy()
        self.last = np.full(machines, -1)
        self.latest_holders: dict[int, list[int]] = {}
        """By tool, the machines that had it last, as many as it has units."""

    def _on_clocks(self, times: Ints) -> Ints:
        """Return real times by job as times by job and machine."""
        windows = self.data.windows
        clocks = [
            windows.to_working(machine, times) + opens for machine, opens in enumerate(windows.opens[:, 0])
        ]
        return np.ascontiguousarray(np.transpose(clocks))

    def place(self, jobs: list[int], is_optional: bool, is_forced: bool) -> Outcome:
        """Place all of a block's jobs, or none. One that `is_forced` is placed even where it is barred."""
        saved = (self.free.copy(), self.last.copy(), dict(self.latest_holders)) if len(jobs) > 1 else None
        for job in jobs:
            outcome = self._place_job(job, is_optional, is_forced)
            if outcome is not Outcome.PLACED:
                if saved is not None:
                    self.free, self.last, self.latest_holders = saved
                self.machine[jobs] = LEFT_OUT
                return outcome
        return Outcome.PLACED

    def _place_job(self, job: int, is_optional: bool, is_forced: bool) -> Outcome:
        data = self.data
        ticks = data.ticks
        ready = self.release[job]
        for leader, lag in data.after.of(job) if len(data.after.item) else ():
            if self.machine[leader] == LEFT_OUT:
                return Outcome.UNFIT
            ready = np.maximum(ready, self.end[leader] + lag)
        time = ticks.processing[:, job]
        between = ticks.setup[ticks.table, ticks.group[self.last], ticks.group[job]]
        setup = np.where(self.last < 0, ticks.first_setup[:, job], between)
        end = np.maximum(self.free + setup, ready) + time

        may_run = time > 0
        if is_optional and self.deadline is not None:
            may_run &= end <= self.deadline[job]
            if not may_run.any():
                return Outcome.UNFIT
        if self.has_bars:
            is_open = may_run & ~self._barred(job)
            if is_open.any():
                may_run = is_open
            elif not is_forced:
                return Outcome.BARRED

        machine = int(np.where(may_run, end + PARAMS.setup_weight * setup + time, np.inf).argmin())
        self.machine[job] = machine
        self.free[machine] = self.end[job] = end[machine]
        self.last[machine] = job
        if (tool := int(data.tool[job])) >= 0:
            others = [other for other in self.latest_holders.get(tool, ()) if other != machine]
            self.latest_holders[tool] = [machine, *others][: data.capacity[tool]]
        return Outcome.PLACED

    def _barred(self, job: int) -> Bools:
        """Return, by machine, whether the job may not come next there."""
        data = self.data
        ticks = data.ticks
        is_first = self.last < 0
        between = data.forbidden[ticks.table, ticks.group[self.last], ticks.group[job]]
        barred = np.where(is_first, data.forbidden_first[:, job], between)
        tool = int(data.tool[job])
        holders = self.latest_holders.get(tool, [])
        if holders and len(holders) == data.capacity[tool]:
            would_keep_tool = np.where(is_first, data.fitted[:, job], data.tool[self.last] == tool)
            would_keep_tool[holders] = False
            barred |= would_keep_tool
        return barred


def _blocks(data: ShopArrays) -> list[int]:
    """Return each job's block. Blocks that would wait for each other in a circle are merged."""
    leader = data.after.item
    follower = data.after.job
    is_tied = (data.greatest_lag < FOREVER) & (data.optional[leader] == data.optional[follower])
    members = np.flatnonzero(data.optional)
    first_of_order = np.unique(data.order, return_index=True)[1][data.order[members]]
    if not is_tied.any() and (members == first_of_order).all():
        return list(range(len(data.order)))
    tails = np.concatenate([leader, follower[is_tied], members, first_of_order])
    heads = np.concatenate([follower, leader[is_tied], first_of_order, members])
    return strong_components(len(data.order), tails, heads).tolist()


def strong_components(nodes: int, tails: Ints, heads: Ints) -> Ints:
    """Return, by node, the number of its strongly connected component in the graph with these arcs."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(tails)), (tails.astype(np.int32), heads.astype(np.int32))), (nodes, nodes))
    return connected_components(graph, connection="strong")[1].astype(np.int64)


def by_urgency(data: ShopArrays) -> list[int]:
    """Return the jobs by deadline, due time or release. A job is as urgent as those that wait for it need."""
    ticks = data.ticks
    jobs = range(len(data.due))
    shortest = np.minimum(data.shortest, data.horizon)
    wanted = np.maximum(np.minimum(data.due, data.horizon), ticks.release + shortest)
    has_deadline = data.deadline < data.horizon
    urgency = np.where(
        has_deadline, np.minimum(wanted, (ticks.release + data.deadline) // 2), wanted
    ).tolist()
    followers_left = np.bincount(data.after.item, minlength=len(jobs)).tolist()
    ties = list(zip((-ticks.release).tolist(), (-ticks.group).tolist()))

    # The list is built from its end, so that a job's urgency is final once all its followers are listed.
    free = [(-urgency[job], ties[job], -job) for job in jobs if not followers_left[job]]
    heapq.heapify(free)
    order = []
    while free:
        job = -heapq.heappop(free)[2]
        order.append(job)
        for leader, lag in data.after.of(job) if len(data.after.item) else ():
            urgency[leader] = min(urgency[leader], urgency[job] - shortest[job] - lag)
            followers_left[leader] -= 1
            if not followers_left[leader]:
                heapq.heappush(free, (-urgency[leader], ties[leader], -leader))
    return order[::-1]
