"""The eight moves on a sequence of batches, from sections 3.3.1 to 3.3.3 of the batch thesis (2017).

             swap two     replace one by one that is not chosen     shift one     add one
    batches     N1                        N2                           N3           N4
    jobs        N5                        N6                           N7           N8

A move keeps the shares of each batch within the facility, and leaves all other rules to `repair`. It is
*cancelled* if its choices lead nowhere. It makes those through `choices.py`, so the same code draws a random
neighbour or lists them all. It also gives its tabu *attribute* (section 3.7.1), and that of its reverse, each
as one number.

The moves work on a renumbered sequence, in which batch b has the rank 2 b + 1. An even rank then lies between
two batches. The sizes of neighbourhoods are for μ batches, ν jobs that are not chosen, and ξ ways to batch
two or more of those.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.batch.schedules import MODE, START, copy
from milp_sched.heuristics.papers.batch.batches import Workspace, renumber, widest_mode
from milp_sched.heuristics.papers.batch.choices import choose, is_listing
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel

# The kinds of move, N1 to N8.
SWAP_BATCHES = 0
REPLACE_BATCH = 1
SHIFT_BATCH = 2
ADD_BATCH = 3
SWAP_JOBS = 4
REPLACE_JOB = 5
SHIFT_JOB = 6
ADD_JOB = 7

EVERY_MOVE = tuple(range(ADD_JOB + 1))
CALIBRATED = (SWAP_BATCHES, REPLACE_BATCH, SHIFT_BATCH, ADD_BATCH, REPLACE_JOB)
"""The choice of section 4.2.1 for VNS, and of section 5.2 for tabu search too."""
REORDERING = (SWAP_BATCHES, SHIFT_BATCH, SWAP_JOBS, SHIFT_JOB)
"""The moves that keep every job, by which GA-II mutates."""
UNDONE_BY = (SWAP_BATCHES, ADD_BATCH, SHIFT_BATCH, REPLACE_BATCH, SWAP_JOBS, ADD_JOB, SHIFT_JOB, REPLACE_JOB)
"""For each kind of move, the kind whose tabu list gets its reverse (section 3.7.1)."""

# The entries of `Workspace.attributes`.
FORWARD = 0
"""The attribute by which the last move may be tabu."""
REVERSE = 1
"""The attribute of a move that would undo it."""


def usable_moves(tables: Tables, kinds: tuple[int, ...]) -> Ints:
    """Return the kinds as an array, without the moves of jobs if no two jobs can share a batch."""
    return np.array([kind for kind in kinds if kind < SWAP_JOBS or not tables.one_at_a_time], dtype=np.int64)


@kernel
def move(tables: Tables, work: Workspace, kind: int, source: Ints, target: Ints) -> bool:
    """Make a neighbour of a sequence.

    Args:
        tables: The instance.
        work: Makes the choices, and receives the move's `attributes`.
        kind: The kind of move.
        source: A sequence or a schedule, which is not changed.
        target: Receives the neighbour, as a sequence that is not yet repaired.

    Returns:
        False if the move was cancelled. `target` then has no meaning.
    """
    copy(source, target)
    count = renumber(work, target)
    if kind in (REPLACE_BATCH, ADD_BATCH):
        return _add_batch(tables, work, target, count, kind == REPLACE_BATCH)
    if kind in (REPLACE_JOB, ADD_JOB):
        return _add_job(tables, work, target, count, kind == REPLACE_JOB)
    if count < 2:
        return False
    if kind == SHIFT_JOB:
        return _shift_job(tables, work, target, count)
    one = _choose(work, count)
    other = (one + 1 + _choose(work, count - 1)) % count
    is_duplicate = other == one - 1 if kind == SHIFT_BATCH else other < one
    if is_duplicate and is_listing(work.choices):
        return False  # The listing has this neighbour with the two batches the other way round.
    if kind == SWAP_JOBS:
        return _swap_jobs(tables, work, target, _rank(one), _rank(other))
    if kind == SWAP_BATCHES:
        _swap_batches(work, target, _rank(one), _rank(other))
    else:
        _shift_batch(work, target, _rank(one), _rank(other))
    return True


@inline
def _swap_batches(work: Workspace, sequence: Ints, one: int, other: int) -> None:
    """N1: swap the batches of two ranks, in μ(μ − 1)/2 ways. The attribute is the pair of batches."""
    pair = _hash_batch(sequence, one) + _hash_batch(sequence, other)
    work.attributes[FORWARD] = pair
    work.attributes[REVERSE] = pair
    for job in range(sequence.shape[1]):
        if sequence[START, job] == one:
            sequence[START, job] = other
        elif sequence[START, job] == other:
            sequence[START, job] = one


@inline
def _shift_batch(work: Workspace, sequence: Ints, one: int, other: int) -> None:
    """N3: move a batch just past another, in (μ − 1)² ways. The attribute is the batch with its position."""
    batch = _hash_batch(sequence, one)
    work.attributes[FORWARD] = batch + other
    work.attributes[REVERSE] = batch + one
    for job in range(sequence.shape[1]):
        if sequence[START, job] == one:
            sequence[START, job] = other + 1 if other > one else other - 1


@inline
def _add_batch(tables: Tables, work: Workspace, sequence: Ints, count: int, replace: bool) -> bool:
    """N4: insert a new batch, in (μ + 1)(ν + ξ) ways. N2: also remove an old one, in μ²(ν + ξ) ways.

    The attribute is the batch that N4 inserts, or that N2 removes.
    """
    new = _rank(count)  # The new batch is formed after the last.
    if (replace and count == 0) or not _form_batch(tables, work, sequence, new):
        return False
    old = _rank(_choose(work, count)) if replace else new
    gap = 2 * _choose(work, count if replace else count + 1)
    if gap > old:
        gap += 2  # The gaps on both sides of the removed batch are now one.
    attribute = _hash_batch(sequence, old)
    work.attributes[FORWARD] = attribute
    work.attributes[REVERSE] = attribute
    for job in range(sequence.shape[1]):
        if sequence[START, job] == new:
            sequence[START, job] = gap
        elif sequence[START, job] == old:
            sequence[MODE, job] = NONE
    return True


@inline
def _form_batch(tables: Tables, work: Workspace, sequence: Ints, rank: int) -> bool:
    """Make a batch of jobs that are not chosen, one job after another. Return False if that is cancelled.

    After the first job, to stop is one more option beside the jobs that fit. A listing takes the jobs in
    order of index, and a lone job only in its widest mode, so that it meets each batch once.
    """
    listing = is_listing(work.choices)
    room = tables.capacity
    size = 0
    job = NONE
    while room > 0:
        waiting = _list_waiting(tables, work, sequence, room, job + 1 if listing else 0)
        pick = _choose(work, waiting + 1 if size > 0 else waiting)
        if pick >= waiting:
            break
        job = work.members[pick]
        size += 1
        sequence[MODE, job] = _choose_mode(tables, work, job, room)
        sequence[START, job] = rank
        room -= tables.share[sequence[MODE, job]]
    if size == 1:
        chosen_mode = sequence[MODE, job]
        sequence[MODE, job] = widest_mode(tables, chosen_mode)
        return not listing or chosen_mode == sequence[MODE, job]
    return size > 0


@inline
def _swap_jobs(tables: Tables, work: Workspace, sequence: Ints, one: int, other: int) -> bool:
    """N5: swap two jobs that are not both alone, each in a mode that fits. The attribute is both modes."""
    job, room = _choose_member(tables, work, sequence, one)
    partner, partner_room = _choose_member(tables, work, sequence, other)
    if min(room, partner_room) == tables.capacity:
        return False
    work.attributes[REVERSE] = _hash_mode(sequence[MODE, job]) + _hash_mode(sequence[MODE, partner])
    for mover, rank, free in ((job, other, partner_room), (partner, one, room)):
        mode = _choose_mode(tables, work, mover, free)
        if mode == NONE:
            return False
        sequence[MODE, mover] = widest_mode(tables, mode) if free == tables.capacity else mode
        sequence[START, mover] = rank
    work.attributes[FORWARD] = _hash_mode(sequence[MODE, job]) + _hash_mode(sequence[MODE, partner])
    return True


@inline
def _add_job(tables: Tables, work: Workspace, sequence: Ints, count: int, replace: bool) -> bool:
    """N8: insert a job that can share a batch. N6: first remove one that is not alone in its batch.

    The attribute is the mode that N8 inserts, or that N6 removes.
    """
    waiting = _list_waiting(tables, work, sequence, tables.capacity - 1, 0)
    if waiting == 0:
        return False
    job = work.members[_choose(work, waiting)]
    removed_mode = NONE
    if replace:
        _measure_batches(tables, work, sequence, count)
        sharing = 0
        for other in range(sequence.shape[1]):
            if sequence[MODE, other] != NONE and work.lone_job[sequence[START, other] // 2] == NONE:
                work.members[sharing] = other
                sharing += 1
        if sharing == 0:
            return False
        old = work.members[_choose(work, sharing)]
        removed_mode = sequence[MODE, old]
        sequence[MODE, old] = NONE
    is_inserted = _insert(tables, work, sequence, job, count, 2 * count)  # No batch has this rank.
    attribute = removed_mode if replace else sequence[MODE, job]
    work.attributes[FORWARD] = attribute
    work.attributes[REVERSE] = attribute
    return is_inserted


@inline
def _shift_job(tables: Tables, work: Workspace, sequence: Ints, count: int) -> bool:
    """N7: move a job to another batch. The attribute is its mode."""
    chosen = 0
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE:
            work.members[chosen] = job
            chosen += 1
    job = work.members[_choose(work, chosen)]
    work.attributes[REVERSE] = sequence[MODE, job]
    sequence[MODE, job] = NONE
    is_inserted = _insert(tables, work, sequence, job, count, sequence[START, job])
    work.attributes[FORWARD] = sequence[MODE, job]
    return is_inserted


@inner
def _insert(tables: Tables, work: Workspace, sequence: Ints, job: int, count: int, barred_rank: int) -> bool:
    """Add a job to a batch with room, but not to that of `barred_rank`. Return False if there is none.

    If no batch has room as it is, one with a lone job may make room, by giving that job a smaller share.
    """
    _measure_batches(tables, work, sequence, count)
    least = _least_share(tables, job)
    for may_shrink in (False, True):
        options = 0
        for batch in range(count):
            room = work.room[batch]
            if may_shrink and work.lone_job[batch] != NONE:
                room = tables.capacity - _least_share(tables, work.lone_job[batch])
            if room >= least and _rank(batch) != barred_rank:
                work.members[options] = batch
                options += 1
        if options > 0:
            batch = work.members[_choose(work, options)]
            room = work.room[batch]
            if may_shrink:
                lone_job = work.lone_job[batch]
                sequence[MODE, lone_job] = _choose_mode(tables, work, lone_job, tables.capacity - least)
                room = tables.capacity - tables.share[sequence[MODE, lone_job]]
            sequence[MODE, job] = _choose_mode(tables, work, job, room)
            sequence[START, job] = _rank(batch)
            return True
    return False


@inner
def _measure_batches(tables: Tables, work: Workspace, sequence: Ints, count: int) -> None:
    """Fill `work.room` and `work.lone_job` for the sequence's `count` batches."""
    for batch in range(count):
        work.room[batch] = tables.capacity
        work.lone_job[batch] = NONE
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE:
            batch = sequence[START, job] // 2
            work.lone_job[batch] = job if work.room[batch] == tables.capacity else NONE
            work.room[batch] -= tables.share[sequence[MODE, job]]


@inline
def _list_waiting(tables: Tables, work: Workspace, sequence: Ints, room: int, first: int) -> int:
    """List in `work.members` the jobs from `first` on that are not chosen and fit `room`. Return how many."""
    count = 0
    for job in range(first, sequence.shape[1]):
        if sequence[MODE, job] == NONE and _least_share(tables, job) <= room:
            work.members[count] = job
            count += 1
    return count


@inner
def _choose_member(tables: Tables, work: Workspace, sequence: Ints, rank: int) -> tuple[int, int]:
    """Choose a job of a batch. Return it, and the room that the others leave."""
    size = 0
    room = tables.capacity
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE and sequence[START, job] == rank:
            work.members[size] = job
            size += 1
            room -= tables.share[sequence[MODE, job]]
    job = work.members[_choose(work, size)]
    return job, room + tables.share[sequence[MODE, job]]


@inner
def _choose_mode(tables: Tables, work: Workspace, job: int, room: int) -> int:
    """Choose one of the job's modes that fit `room`, or return `NONE` if there is none."""
    options = 0
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        if tables.share[mode] <= room:
            options += 1
    to_skip = _choose(work, options)
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        if tables.share[mode] <= room:
            if to_skip == 0:
                return mode
            to_skip -= 1
    return NONE


@inline
def _least_share(tables: Tables, job: int) -> int:
    least = tables.capacity
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        least = min(least, tables.share[mode])
    return least


@inline
def _choose(work: Workspace, options: int) -> int:
    return choose(work.rng, work.choices, options)


@inline
def _rank(batch: int) -> int:
    return 2 * batch + 1


@inner
def _hash_batch(sequence: Ints, rank: int) -> int:
    """Return a number that stands for the modes of a batch, in any order."""
    total = 0
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE and sequence[START, job] == rank:
            total += _hash_mode(sequence[MODE, job])
    return total


@inline
def _hash_mode(mode: int) -> int:
    """Scatter the modes, so that different sets of them seldom have the same sum."""
    return ((mode + 1) * 48271 % 1000003) ** 3 % 2147483647
