"""Kernels that find a machine's most profitable paths within a time limit, at given dual prices.

A completion bound on a coarse grid of time limits the profit of any continuation. It relaxes the rules:
times are rounded down and a job may return, though not straight after the next one (Christofides, Mingozzi
and Toth, 1981). A depth-first search in true times visits only what that leaves. All values are whole.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, kernel

Shorts = NDArray[np.int16]
Mediums = NDArray[np.int32]

NOTHING = -(2**30)
BEST, SECOND, NEXT = 0, 1, 2
"""A table entry: the best value, the best that does not go on to the job NEXT, and that job."""
DEPTH, THRESHOLD, FOUND, EPOCH = 0, 1, 2, 3
"""The counters of a search."""


class Graph(NamedTuple):
    """One machine. A job's shortest setup counts as part of its work; `extra` is the rest of a setup.

    Row j of `successor` lists the jobs that may follow j by rising `extra`; the last row is for a
    first job. Names that end in `cells` are rounded down to the grid; what that takes off a job's work
    is added to the setups after it.
    """

    work: Ints
    earliest_end: Ints
    successor: Shorts
    extra: Ints
    degree: Ints
    work_cells: Ints
    extra_cells: Mediums
    cell: int
    barring: Ints
    """By job, as bits, the jobs that it never comes after. It has no columns if there are none."""


class Table(NamedTuple):
    entry: Mediums
    """By cells left when a job's work begins, and job: the most profit of it and those after it."""
    peak: Ints
    """By cells left: the most over all jobs."""


class Stack(NamedTuple):
    """A search that can be resumed. At each depth it holds the jobs still to try there."""

    counters: Ints
    path: Ints
    profit: Ints
    open: Ints
    job: Ints
    end: Ints
    promise: Ints
    members: Ints
    """The path's jobs as bits."""
    seen: Ints
    """A lossy cache of states: members, then last job and epoch, then end."""


class Finds(NamedTuple):
    """Sequences found, padded with -1, and the end and the members of each."""

    path: Shorts
    end: Ints
    members: Ints


@kernel
def fill_table(graph: Graph, price: Ints, limit: int, table: Table) -> int:
    """Returns a bonus to add to every entry, for the jobs that are shorter than one cell."""
    jobs, entry, peak = len(price), table.entry, table.peak
    bonus = 0
    for cells in range(limit // graph.cell + 1):
        top = peak[cells - 1] if cells else 0
        for job in range(jobs):
            best, second, after = NOTHING, NOTHING, -1
            rest = cells - graph.work_cells[job]
            if graph.work_cells[job] > 0 and rest >= 0 and graph.earliest_end[job] <= limit:
                if rest * graph.cell > limit - graph.earliest_end[job] + graph.cell and cells:
                    earlier = entry[cells - 1, job]  # it waits for its release
                    best, second, after = earlier[BEST], earlier[SECOND], earlier[NEXT]
                else:
                    best, second, after = _continuations(graph, table, job, rest)
                    best, second = best + price[job], second + price[job]
            entry[cells, job, BEST], entry[cells, job, SECOND], entry[cells, job, NEXT] = best, second, after
            top = max(top, best)
        peak[cells] = top
        for job in range(jobs):
            if graph.work[job] and graph.work_cells[job] == 0:
                entry[cells, job, BEST], entry[cells, job, SECOND] = top, top
                bonus += max(0, price[job]) if cells == 0 else 0
    return bonus


@inline
def _continuations(graph: Graph, table: Table, job: int, rest: int) -> tuple[int, int, int]:
    """The two best ways on from `job` with `rest` cells left, and the job that the best one takes."""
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
    finds: Finds,
    rising: bool,
    steps: int,
) -> int:
    """Record paths with a profit above the threshold, which with `rising` follows the best.

    A depth of -2 starts a search and -1 marks its end. It pauses after `steps` or when `finds` is
    full. Returns the most profit of a path not yet recorded.
    """
    counters = stack.counters
    depth = counters[DEPTH]
    starting = depth == -2
    while starting or (depth >= 0 and steps > 0 and counters[FOUND] < len(finds.end)):
        job, end, profit = len(price), 0, 0
        if starting:
            starting, depth = False, -1
        else:
            slot = _most_promising(stack, depth)
            if slot < 0:
                depth -= 1
                if depth >= 0:
                    _flip(stack, stack.path[depth])
                continue
            steps -= 1
            job, end = stack.job[depth, slot], stack.end[depth, slot]
            _flip(stack, job)
            if _seen_sooner(stack, job, end):
                _flip(stack, job)
                continue
            stack.path[depth], profit = job, stack.profit[depth] + price[job]
            if profit > counters[THRESHOLD]:
                _record(stack, finds, depth, end)
                counters[THRESHOLD] = profit if rising else counters[THRESHOLD]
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
    graph: Graph, limit: int, table: Table, stack: Stack, finds: Finds, upper: int
) -> None:
    """Record the relaxed path, in which jobs may return, that sets an unfinished search's upper bound.

    It is no sequence, but as a column it leads to prices at which such paths do not pay. This ends
    the search.
    """
    depth, job, end = -1, 0, 0
    for level in range(stack.counters[DEPTH] + 1):
        for slot in range(stack.open[level]):
            if stack.promise[level, slot] == upper:
                depth, job, end = level, stack.job[level, slot], stack.end[level, slot]
    while depth >= 0:
        stack.path[depth] = job
        best, last, ready = 0, job, end
        for rank in range(graph.degree[last]):
            other, begin = np.int64(graph.successor[last, rank]), ready + graph.extra[last, rank]
            done = max(begin + graph.work[other], graph.earliest_end[other])
            if done <= limit and (depth == 0 or other != stack.path[depth - 1]):
                value = _entry_after(table, (limit - begin) // graph.cell, last, other)
                if value > best:
                    best, job, end = value, int(other), done
        if best == 0 or depth + 1 == finds.path.shape[1]:
            _record(stack, finds, depth, ready)
            return
        depth += 1


@inline
def _branch(
    graph: Graph, limit: int, table: Table, stack: Stack, depth: int, last: int, end: int, profit: int
) -> None:
    """List the jobs that can follow `last` and may still lead past the threshold."""
    need, count = stack.counters[THRESHOLD] - profit, 0
    for rank in range(graph.degree[last]):
        begin = end + graph.extra[last, rank]
        if begin > limit:
            break
        cells = (limit - begin) // graph.cell if graph.cell > 1 else limit - begin
        if table.peak[cells] <= need:
            break
        job = np.int64(graph.successor[last, rank])
        value = _entry_after(table, cells, last, job)
        if value > need and not stack.members[job >> 6] >> (job & 63) & 1:
            done = max(begin + graph.work[job], graph.earliest_end[job])
            if done <= limit and not _is_barred(graph, stack, job):
                stack.job[depth, count], stack.end[depth, count] = job, done
                stack.promise[depth, count] = profit + value
                count += 1
    stack.open[depth] = count


@inline
def _is_barred(graph: Graph, stack: Stack, job: np.int64) -> bool:
    barred = False
    for word in range(graph.barring.shape[1]):
        barred |= graph.barring[job, word] & stack.members[word] != 0
    return barred


@inline
def _most_promising(stack: Stack, depth: int) -> int:
    """Take the best open job off the list, and return the slot that it is left in, or -1."""
    best, chosen, last = stack.counters[THRESHOLD], -1, stack.open[depth] - 1
    for slot in range(last + 1):
        if stack.promise[depth, slot] > best:
            best, chosen = stack.promise[depth, slot], slot
    if chosen < 0:
        return -1
    stack.job[depth, chosen], stack.job[depth, last] = stack.job[depth, last], stack.job[depth, chosen]
    stack.end[depth, chosen], stack.end[depth, last] = stack.end[depth, last], stack.end[depth, chosen]
    stack.promise[depth, chosen], stack.open[depth] = stack.promise[depth, last], last
    return last


@inline
def _flip(stack: Stack, job: int) -> None:
    stack.members[job >> 6] ^= 1 << (job & 63)


@inline
def _seen_sooner(stack: Stack, job: int, end: int) -> bool:
    """Whether this search already had the same jobs, with the same last one, ending no later."""
    words, mixed = len(stack.members), np.uint64(job)
    for word in range(words):
        mixed = (mixed ^ np.uint64(stack.members[word])) * np.uint64(0x9E3779B97F4A7C15)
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
def _record(stack: Stack, finds: Finds, depth: int, end: int) -> None:
    row = stack.counters[FOUND]
    for position in range(finds.path.shape[1]):
        finds.path[row, position] = stack.path[position] if position <= depth else -1
    for word in range(len(stack.members)):
        finds.members[row, word] = stack.members[word]
    finds.end[row] = end
    stack.counters[FOUND] += 1
