"""The eight moves on a sequence of batches (sections 3.3.1 to 3.3.3), and their tabu attributes (3.7.1).

Neighbourhood sizes are for μ batches, ν jobs not chosen, and ξ ways to batch two or more of those.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.batch.board import MODE, START, copy
from milp_sched.heuristics.papers.batch.batches import Kit, renumber, widest_mode
from milp_sched.heuristics.papers.batch.choices import choose, is_listing
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel

SWAP_BATCHES, REPLACE_BATCH, SHIFT_BATCH, ADD_BATCH, SWAP_JOBS, REPLACE_JOB, SHIFT_JOB, ADD_JOB = range(8)
"""N1 to N8."""
EVERY_MOVE = tuple(range(8))
CALIBRATED = (SWAP_BATCHES, REPLACE_BATCH, SHIFT_BATCH, ADD_BATCH, REPLACE_JOB)
"""The choice of section 4.2.1 for VNS, and of section 5.2 for tabu search too."""
REORDERING = (SWAP_BATCHES, SHIFT_BATCH, SWAP_JOBS, SHIFT_JOB)
"""The moves that keep every job."""
DONE, REVERSE = range(2)
"""The places in `kit.trace`."""


def usable(tables: Tables, kinds: tuple[int, ...]) -> Ints:
    """The moves of single jobs need jobs that can run together."""
    return np.array([kind for kind in kinds if kind < SWAP_JOBS or not tables.serial], dtype=np.int64)


@kernel
def move(tables: Tables, kit: Kit, kind: int, source: Ints, target: Ints) -> bool:
    """Make `target` a neighbour of `source`, not yet repaired. False if the move was cancelled."""
    copy(source, target)
    count = renumber(kit, target)
    if kind in (REPLACE_BATCH, ADD_BATCH):
        return _new_batch(tables, kit, target, count, kind == REPLACE_BATCH)
    if kind in (REPLACE_JOB, ADD_JOB):
        return _new_job(tables, kit, target, count, kind == REPLACE_JOB)
    if count < 2:
        return False
    if kind == SHIFT_JOB:
        return _shift_job(tables, kit, target, count)
    one = _choose(kit, count)
    other = (one + 1 + _choose(kit, count - 1)) % count
    if is_listing(kit.choices) and (other == one - 1 if kind == SHIFT_BATCH else other < one):
        return False  # the listing has this neighbour with the two batches the other way round
    if kind == SWAP_JOBS:
        return _swap_jobs(tables, kit, target, 2 * one + 1, 2 * other + 1)
    _move_batches(kit, target, 2 * one + 1, 2 * other + 1, kind == SWAP_BATCHES)
    return True


@inline
def _move_batches(kit: Kit, sequence: Ints, one: int, other: int, swap: bool) -> None:
    """N1 swaps two batches, in μ(μ − 1)/2 ways. N3 gives one another position, in (μ − 1)² ways.

    The attribute is the pair of batches, or the batch with a position.
    """
    moved, met = _signature(sequence, one), _signature(sequence, other)
    kit.trace[DONE], kit.trace[REVERSE] = moved + (met if swap else other), moved + (met if swap else one)
    for job in range(sequence.shape[1]):
        if sequence[START, job] == one:
            sequence[START, job] = other if swap else other + (1 if other > one else -1)
        elif swap and sequence[START, job] == other:
            sequence[START, job] = one


@inline
def _new_batch(tables: Tables, kit: Kit, sequence: Ints, count: int, replace: bool) -> bool:
    """N4 inserts a new batch, in (μ + 1)(ν + ξ) ways. N2 also removes one, in μ²(ν + ξ) ways.

    The attribute is the batch inserted by N4, or removed by N2.
    """
    formed = 2 * count + 1
    if (replace and count == 0) or not _form_batch(tables, kit, sequence, formed):
        return False
    old = 2 * _choose(kit, count) + 1 if replace else formed
    rank = 2 * _choose(kit, count if replace else count + 1)
    kit.trace[DONE] = kit.trace[REVERSE] = _signature(sequence, old)
    for job in range(sequence.shape[1]):
        if sequence[START, job] == formed:
            sequence[START, job] = rank if rank < old else rank + 2
        elif sequence[START, job] == old:
            sequence[MODE, job] = NONE
    return True


@inline
def _form_batch(tables: Tables, kit: Kit, sequence: Ints, rank: int) -> bool:
    """Batch jobs that are not chosen. After the first, to stop is one more option beside those that fit."""
    room, size, job, listing = tables.capacity, 0, NONE, is_listing(kit.choices)
    while room > 0:
        waiting = _list_waiting(tables, kit, sequence, room, job + 1 if listing else 0)
        pick = _choose(kit, waiting + min(size, 1))
        if pick >= waiting:
            break
        job, size = kit.members[pick], size + 1
        sequence[MODE, job], sequence[START, job] = _fitting_mode(tables, kit, job, room), rank
        room -= tables.share[sequence[MODE, job]]
    if size == 1:
        mode, sequence[MODE, job] = sequence[MODE, job], widest_mode(tables, sequence[MODE, job])
        return not listing or mode == sequence[MODE, job]
    return size > 0


@inline
def _swap_jobs(tables: Tables, kit: Kit, sequence: Ints, one: int, other: int) -> bool:
    """N5 swaps two jobs that are not both alone, each in a mode that fits. The attribute is both modes."""
    job, room = _draw_member(tables, kit, sequence, one)
    partner, partner_room = _draw_member(tables, kit, sequence, other)
    if min(room, partner_room) == tables.capacity:
        return False
    kit.trace[REVERSE] = _mixed(sequence[MODE, job]) + _mixed(sequence[MODE, partner])
    for mover, rank, free in ((job, other, partner_room), (partner, one, room)):
        mode = _fitting_mode(tables, kit, mover, free)
        if mode == NONE:
            return False
        sequence[MODE, mover] = widest_mode(tables, mode) if free == tables.capacity else mode
        sequence[START, mover] = rank
    kit.trace[DONE] = _mixed(sequence[MODE, job]) + _mixed(sequence[MODE, partner])
    return True


@inline
def _new_job(tables: Tables, kit: Kit, sequence: Ints, count: int, replace: bool) -> bool:
    """N8 inserts a job that can run in parallel. N6 first removes one that is not alone in its batch.

    The attribute is the mode inserted by N8, or removed by N6.
    """
    waiting = _list_waiting(tables, kit, sequence, tables.capacity - 1, 0)
    if waiting == 0:
        return False
    job, removed = kit.members[_choose(kit, waiting)], NONE
    if replace:
        _survey(tables, kit, sequence, count)
        sharing = 0
        for other in range(sequence.shape[1]):
            if sequence[MODE, other] != NONE and kit.alone[sequence[START, other] // 2] == NONE:
                kit.members[sharing], sharing = other, sharing + 1
        if sharing == 0:
            return False
        old = kit.members[_choose(kit, sharing)]
        removed, sequence[MODE, old] = sequence[MODE, old], NONE
    inserted = _insert(tables, kit, sequence, job, count, 2 * count)
    kit.trace[DONE] = kit.trace[REVERSE] = removed if replace else sequence[MODE, job]
    return inserted


@inline
def _shift_job(tables: Tables, kit: Kit, sequence: Ints, count: int) -> bool:
    """N7 moves a job to another batch. The attribute is its mode."""
    chosen = 0
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE:
            kit.members[chosen], chosen = job, chosen + 1
    job = kit.members[_choose(kit, chosen)]
    kit.trace[REVERSE], sequence[MODE, job] = sequence[MODE, job], NONE
    inserted = _insert(tables, kit, sequence, job, count, sequence[START, job])
    kit.trace[DONE] = sequence[MODE, job]
    return inserted


@inner
def _insert(tables: Tables, kit: Kit, sequence: Ints, job: int, count: int, barred: int) -> bool:
    """Add a job to a batch other than that of rank `barred`. If none has room, a lone job may make some."""
    _survey(tables, kit, sequence, count)
    least = _least_share(tables, job)
    for altering in range(2):
        options = 0
        for batch in range(count):
            room, lone = kit.room[batch], kit.alone[batch]
            if altering and lone != NONE:
                room = tables.capacity - _least_share(tables, lone)
            if room >= least and 2 * batch + 1 != barred:
                kit.members[options], options = batch, options + 1
        if options > 0:
            batch = kit.members[_choose(kit, options)]
            room, lone = kit.room[batch], kit.alone[batch]
            if altering:
                sequence[MODE, lone] = _fitting_mode(tables, kit, lone, tables.capacity - least)
                room = tables.capacity - tables.share[sequence[MODE, lone]]
            sequence[MODE, job], sequence[START, job] = _fitting_mode(tables, kit, job, room), 2 * batch + 1
            return True
    return False


@inner
def _survey(tables: Tables, kit: Kit, sequence: Ints, count: int) -> None:
    """Fill `kit.room` and `kit.alone`."""
    for batch in range(count):
        kit.room[batch], kit.alone[batch] = tables.capacity, NONE
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE:
            batch = sequence[START, job] // 2
            kit.alone[batch] = job if kit.room[batch] == tables.capacity else NONE
            kit.room[batch] -= tables.share[sequence[MODE, job]]


@inline
def _list_waiting(tables: Tables, kit: Kit, sequence: Ints, room: int, first: int) -> int:
    """List in `kit.members` the jobs from `first` on that are not chosen and fit. Returns how many."""
    count = 0
    for job in range(first, sequence.shape[1]):
        if sequence[MODE, job] == NONE and _least_share(tables, job) <= room:
            kit.members[count], count = job, count + 1
    return count


@inner
def _draw_member(tables: Tables, kit: Kit, sequence: Ints, rank: int) -> tuple[int, int]:
    """A job of a batch, and the room that the others leave."""
    size, room = 0, tables.capacity
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE and sequence[START, job] == rank:
            kit.members[size], size = job, size + 1
            room -= tables.share[sequence[MODE, job]]
    job = kit.members[_choose(kit, size)]
    return job, room + tables.share[sequence[MODE, job]]


@inner
def _fitting_mode(tables: Tables, kit: Kit, job: int, room: int) -> int:
    """One of the job's modes that fit, or NONE."""
    options = 0
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        options += tables.share[mode] <= room
    pick = _choose(kit, options)
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        pick -= tables.share[mode] <= room
        if pick < 0:
            return mode
    return NONE


@inline
def _least_share(tables: Tables, job: int) -> int:
    least = tables.capacity
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        least = min(least, tables.share[mode])
    return least


@inline
def _choose(kit: Kit, options: int) -> int:
    return choose(kit.rng, kit.choices, options)


@inner
def _signature(sequence: Ints, rank: int) -> int:
    """A hash of a batch's modes."""
    total = 0
    for job in range(sequence.shape[1]):
        if sequence[MODE, job] != NONE and sequence[START, job] == rank:
            total += _mixed(sequence[MODE, job])
    return total


@inline
def _mixed(mode: int) -> int:
    return ((mode + 1) * 48271 % 1000003) ** 3 % 2147483647
