"""Kernels that find one machine's most profitable paths within a time limit, job by job.

Each job has a whole price. A *path* is a sequence of different jobs that the machine ends within the limit,
with setups and releases, and its *profit* is the sum of their prices. Finding the best is an elementary
shortest path problem with a resource, which is NP-hard. It is solved in two steps.

1. `fill_table` finds a *completion bound* by dynamic programming. For a job j with c cells of time left,

       bound[c, j] = price[j] + max(0, max over k of bound[c - work[j] - setup[j, k], k])

   This relaxes the rules: times are rounded down to a grid of cells, and a job may return, though not
   straight after the next one (Christofides, Mingozzi and Toth, 1981). So no true continuation has more.
2. `explore` is a depth-first branch and bound in true times. It takes the most promising job first, and drops
   a path whose profit and completion bound do not pass a threshold. It can be paused, and then still gives a
   profit that no path passes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Int16s, Int32s, Ints
from milp_sched.run.jit import inline, kernel

NO_PROFIT = -(2**30)
"""The profit of what does not fit. It stays negative, and within 32 bits, when a true profit is added."""

# The three numbers of an entry in `Table`.
BEST = 0
"""The completion bound."""
SECOND = 1
"""The bound if the next job may not be `NEXT`."""
NEXT = 2
"""The next job on the best relaxed path, or -1."""

# The places in `Stack.counters`.
DEPTH = 0
"""The position on the path for which a job is being chosen, or one of the two values below."""
THRESHOLD = 1
"""The profit that a path must pass to be recorded."""
FOUND = 2
"""How many rows of `FoundPaths` are in use."""
EPOCH = 3
"""The number of the search, which tells its entries in `Stack.seen` from those of earlier ones."""

NOT_STARTED = -2
FINISHED = -1

MOST_FOUND = 20_000
"""The room for paths in one call of `explore`."""
SEEN_STATES = 2**15
"""The size of `Stack.seen`, which must be a power of two."""
HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)
"""The multiplier of Fibonacci hashing, 2**64 over the golden ratio."""


class Graph(NamedTuple):
    """One machine's jobs and setups. Arrays that are by the job before have a last row for the start."""

    work: Ints
    """By job, its processing and its shortest setup, in ticks. It is 0 if the job may not run."""
    earliest_end: Ints
    """By job, the least end that its release allows."""
    successor: Int16s
    """By the job before and rank, the jobs that may follow, from the shortest `extra` on."""
    extra: Ints
    """By the job before and rank, the part of the setup that is not in the successor's `work`."""
    degree: Ints
    """By the job before, the number of its successors."""
    work_cells: Ints
    """`work` in cells, rounded down."""
    extra_cells: Int32s
    """`extra`, with what the rounding took off the work of the job before, in cells and rounded down."""
    cell: int
    """The ticks in one cell."""
    never_after: Ints
    """By job, as bits, the jobs that it never comes after. It has no columns if there are none."""


class Table(NamedTuple):
    """The completion bounds."""

    entry: Int32s
    """By the cells left when a job's work begins, and that job, the three numbers from `BEST` to `NEXT`."""
    peak: Ints
    """By the cells left, the greatest bound of any job."""


class Stack(NamedTuple):
    """The state of a search, so that it can be resumed."""

    counters: Ints
    path: Ints
    """By depth, the job of the path in hand."""
    profit: Ints
    """By depth, the profit of the jobs before it."""
    open: Ints
    """By depth, how many candidates are still to be tried there."""
    job: Ints
    """By depth and candidate, the job."""
    end: Ints
    """By depth and candidate, when it would end."""
    promise: Ints
    """By depth and candidate, a profit that no path through it passes."""
    members: Ints
    """The path's jobs, as bits in words of 64."""
    seen: Ints
    """A lossy hash table of states. A row has the members, the epoch and last job, and the end."""


class FoundPaths(NamedTuple):
    """The paths that a search has recorded."""

    path: Int16s
    """By path, its jobs in order, padded with -1."""
    end: Ints
    members: Ints
    """By path, its jobs as bits."""


def make_table(jobs: int, cells: int) -> Table:
    """Return an empty table for so many `jobs` and `cells`."""
    return Table(entry=np.zeros((cells, jobs, NEXT + 1), dtype=np.int32), peak=_zeros(cells))


def make_stack(jobs: int, width: int) -> Stack:
    """Return the state for searches among so many `jobs`, for paths of up to `width` of them."""
    depths = width + 1
    return Stack(
        counters=_zeros(EPOCH + 1),
        path=_zeros(depths),
        profit=_zeros(depths),
        open=_zeros(depths),
        job=_zeros(depths, jobs),
        end=_zeros(depths, jobs),
        promise=_zeros(depths, jobs),
        members=_zeros(words_for(jobs)),
        seen=_zeros(SEEN_STATES, words_for(jobs) + 2),
    )


def make_found_paths(jobs: int, width: int) -> FoundPaths:
    """Return the room for the paths of such searches."""
    path = np.zeros((MOST_FOUND, width), dtype=np.int16)
    return FoundPaths(path, end=_zeros(MOST_FOUND), members=_zeros(MOST_FOUND, words_for(jobs)))


def words_for(jobs: int) -> int:
    """Return how many words of 64 bits hold a set of so many `jobs`."""
    return jobs // 64 + 1


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)


@kernel
def fill_table(graph: Graph, price: Ints, limit: int, table: Table) -> int:
    """Fill the completion bounds for the jobs' `price` and a `limit` in ticks, and return a bonus.

    A job shorter than one cell could return for ever. So the table counts no price for it, and the bonus,
    which is the sum of all such positive prices, must be added to every entry.
    """
    jobs = len(price)
    entry, peak = table.entry, table.peak
    bonus = 0
    for cells in range(limit // graph.cell + 1):
        top = peak[cells - 1] if cells else 0
        for job in range(jobs):
            best, second, after = NO_PROFIT, NO_PROFIT, -1
            rest = cells - graph.work_cells[job]
            if graph.work_cells[job] > 0 and rest >= 0 and graph.earliest_end[job] <= limit:
                if rest * graph.cell > limit - graph.earliest_end[job] + graph.cell and cells:
                    # The job would wait for its release, so one more cell gains nothing.
                    earlier = entry[cells - 1, job]
                    best, second, after = earlier[BEST], earlier[SECOND], earlier[NEXT]
                else:
                    best, second, after = _continuations(graph, table, job, rest)
                    best, second = best + price[job], second + price[job]
            entry[cells, job, BEST] = best
            entry[cells, job, SECOND] = second
            entry[cells, job, NEXT] = after
            top = max(top, best)
        peak[cells] = top
        for job in range(jobs):
            if graph.work[job] and graph.work_cells[job] == 0:
                entry[cells, job, BEST], entry[cells, job, SECOND] = top, top
                bonus += max(0, price[job]) if cells == 0 else 0
    return bonus


@inline
def _continuations(graph: Graph, table: Table, job: int, rest: int) -> tuple[int, int, int]:
    """Return the two best profits after `job` with `rest` cells left, and the next job of the best."""
    best, second, after = 0, 0, -1
    for rank in range(graph.degree[job]):
        cells = rest - graph.extra_cells[job, rank]
        if cells < 0 or table.peak[cells] <= second:
            break
        other = np.int64(graph.successor[job, rank])
        value = _entry_after(table, cells, job, other)
        if value > best:
            best, second, after = value, best, int(other)
        elif value > second:
            second = value
    return best, second, after


@inline
def _entry_after(table: Table, cells: int, before: int, job: int | np.int64) -> int:
    """Return the completion bound of `job` if it may not go straight back to the job `before`."""
    kind = SECOND if table.entry[cells, job, NEXT] == before else BEST
    return int(np.int64(table.entry[cells, job, kind]))


@kernel
def explore(
    graph: Graph,
    price: Ints,
    limit: int,
    table: Table,
    bonus: int,
    stack: Stack,
    found: FoundPaths,
    best_only: bool,
    steps: int,
) -> int:
    """Search on, and record the paths whose profit is above the threshold.

    Args:
        graph: The machine.
        price: By job.
        limit: The time, in ticks, by which a path must end.
        table: The completion bounds for these prices and this limit.
        bonus: What `fill_table` returned.
        stack: The search's state. Its depth is `NOT_STARTED` to begin, and `FINISHED` at the end.
        found: Receives the paths. The search pauses when it is full.
        best_only: Whether each path that is recorded raises the threshold to its own profit.
        steps: The search pauses after it has tried so many jobs.

    Returns:
        A profit that no path passes, of those that are not yet recorded.
    """
    counters = stack.counters
    depth = counters[DEPTH]
    starting = depth == NOT_STARTED
    while starting or (depth >= 0 and steps > 0 and counters[FOUND] < len(found.end)):
        # Extend the path by its most promising candidate, or go back. The machine's start counts as a job.
        job = len(price)
        end = profit = 0
        if starting:
            starting, depth = False, -1
        else:
            slot = _most_promising(stack, depth)
            if slot < 0:
                depth -= 1
                if depth >= 0:
                    _toggle_member(stack, stack.path[depth])
                continue
            steps -= 1
            job, end = stack.job[depth, slot], stack.end[depth, slot]
            _toggle_member(stack, job)
            if _seen_sooner(stack, job, end):
                _toggle_member(stack, job)
                continue
            stack.path[depth] = job
            profit = stack.profit[depth] + price[job]
            if profit > counters[THRESHOLD]:
                _record(stack, found, depth, end)
                if best_only:
                    counters[THRESHOLD] = profit
        depth += 1
        stack.profit[depth] = profit
        _branch(graph, limit, table, stack, depth, job, end, profit + bonus)
    counters[DEPTH] = depth
    upper = counters[THRESHOLD]
    for level in range(depth + 1):
        for slot in range(stack.open[level]):
            upper = max(upper, stack.promise[level, slot])
    return upper


@kernel
def record_relaxed_path(
    graph: Graph, limit: int, table: Table, stack: Stack, found: FoundPaths, upper: int
) -> None:
    """Record the relaxed path, in which jobs may return, that sets an unfinished search's upper bound.

    It is no sequence, but as a column it leads to prices at which such paths do not pay. This ends
    the search.
    """
    # Find the candidate that promises `upper`, and follow the table from there.
    depth = -1
    job = end = 0
    for level in range(stack.counters[DEPTH] + 1):
        for slot in range(stack.open[level]):
            if stack.promise[level, slot] == upper:
                depth, job, end = level, stack.job[level, slot], stack.end[level, slot]
    while depth >= 0:
        stack.path[depth] = job
        best = 0
        last, ready = job, end
        for rank in range(graph.degree[last]):
            other = np.int64(graph.successor[last, rank])
            begin = ready + graph.extra[last, rank]
            done = max(begin + graph.work[other], graph.earliest_end[other])
            if done <= limit and (depth == 0 or other != stack.path[depth - 1]):
                value = _entry_after(table, (limit - begin) // graph.cell, last, other)
                if value > best:
                    best, job, end = value, int(other), done
        if best == 0 or depth + 1 == found.path.shape[1]:
            _record(stack, found, depth, ready)
            return
        depth += 1


@inline
def _branch(
    graph: Graph, limit: int, table: Table, stack: Stack, depth: int, last: int, end: int, profit: int
) -> None:
    """List the jobs that can follow `last` and may still lead past the threshold."""
    needed = stack.counters[THRESHOLD] - profit
    count = 0
    for rank in range(graph.degree[last]):
        begin = end + graph.extra[last, rank]
        if begin > limit:
            break
        cells = (limit - begin) // graph.cell if graph.cell > 1 else limit - begin
        if table.peak[cells] <= needed:
            break
        job = np.int64(graph.successor[last, rank])
        value = _entry_after(table, cells, last, job)
        if value > needed and not stack.members[job >> 6] >> (job & 63) & 1:
            done = max(begin + graph.work[job], graph.earliest_end[job])
            if done <= limit and not _is_barred(graph, stack, job):
                stack.job[depth, count], stack.end[depth, count] = job, done
                stack.promise[depth, count] = profit + value
                count += 1
    stack.open[depth] = count


@inline
def _is_barred(graph: Graph, stack: Stack, job: np.int64) -> bool:
    """Return whether the path holds a job that `job` never comes after."""
    barred = False
    for word in range(graph.never_after.shape[1]):
        barred |= graph.never_after[job, word] & stack.members[word] != 0
    return barred


@inline
def _most_promising(stack: Stack, depth: int) -> int:
    """Take the best open job off the list, and return the slot that it is left in, or -1."""
    best, chosen = stack.counters[THRESHOLD], -1
    last = stack.open[depth] - 1
    for slot in range(last + 1):
        if stack.promise[depth, slot] > best:
            best, chosen = stack.promise[depth, slot], slot
    if chosen < 0:
        return -1
    stack.job[depth, chosen], stack.job[depth, last] = stack.job[depth, last], stack.job[depth, chosen]
    stack.end[depth, chosen], stack.end[depth, last] = stack.end[depth, last], stack.end[depth, chosen]
    stack.promise[depth, chosen] = stack.promise[depth, last]
    stack.open[depth] = last
    return last


@inline
def _toggle_member(stack: Stack, job: int) -> None:
    """Add `job` to the path's members, or take it out if it is one."""
    stack.members[job >> 6] ^= 1 << (job & 63)


@inline
def _seen_sooner(stack: Stack, job: int, end: int) -> bool:
    """Return whether this search already had the same jobs, with the same last one, ending no later.

    If not, it notes this state. The hash only picks the row, and the state is compared in full.
    """
    words = len(stack.members)
    mixed = np.uint64(job)
    for word in range(words):
        mixed = (mixed ^ np.uint64(stack.members[word])) * HASH_FACTOR
        mixed ^= mixed >> np.uint64(29)
    slot = np.int64((mixed * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(40)) & (len(stack.seen) - 1)
    tag = stack.counters[EPOCH] << 16 | job
    same = stack.seen[slot, words] == tag and stack.seen[slot, words + 1] <= end
    for word in range(words):
        same &= stack.seen[slot, word] == stack.members[word]
        stack.seen[slot, word] = stack.members[word]
    if not same:
        stack.seen[slot, words], stack.seen[slot, words + 1] = tag, end
    return same


@inline
def _record(stack: Stack, found: FoundPaths, depth: int, end: int) -> None:
    """Add the path in hand, up to the position `depth`, to `found`."""
    row = stack.counters[FOUND]
    for position in range(found.path.shape[1]):
        found.path[row, position] = stack.path[position] if position <= depth else -1
    for word in range(len(stack.members)):
        found.members[row, word] = stack.members[word]
    found.end[row] = end
    stack.counters[FOUND] += 1
