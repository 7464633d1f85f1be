"""The eight moves on a sequence of batches (sections 3.3.1 and 3.3.2)."""

from __future__ import annotations

from milp_sched.heuristics.batch.board import MODE, START, copy
from milp_sched.heuristics.papers.batch.batches import Kit, random_mode, renumber
from milp_sched.heuristics.rng import below
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner

SWAP_BATCHES, REPLACE_BATCH, SHIFT_BATCH, ADD_BATCH, SWAP_JOBS, REPLACE_JOB, SHIFT_JOB, ADD_JOB = range(8)


def move_count(tables: Tables) -> int:
    """The moves of single jobs come last, and need jobs that can run together."""
    return 4 if tables.serial else 8


@inner
def move(tables: Tables, kit: Kit, kind: int, source: Ints, target: Ints) -> bool:
    """Make `target` a random neighbour of `source`, not yet repaired. False if the move was cancelled."""
    copy(source, target)
    count = renumber(kit, target)
    if kind in (REPLACE_BATCH, ADD_BATCH):
        return _new_batch(tables, kit, target, count, kind == REPLACE_BATCH)
    if kind in (REPLACE_JOB, ADD_JOB):
        return count > 0 and _new_job(tables, kit, target, count, kind == REPLACE_JOB)
    if count < 2:
        return False
    one = below(kit.rng, count)
    ranks = 2 * one + 1, 2 * ((one + 1 + below(kit.rng, count - 1)) % count) + 1
    if kind in (SWAP_JOBS, SHIFT_JOB):
        return _move_jobs(tables, kit, target, ranks[0], ranks[1], kind == SWAP_JOBS)
    _move_batches(kit, target, ranks[0], ranks[1], kind == SWAP_BATCHES)
    return True


@inner
def _gather(kit: Kit, sequence: Ints, rank: int) -> int:
    """List in `kit.members` the jobs of a batch, or for the rank NONE those not chosen. Returns how many."""
    count = 0
    for job in range(len(kit.members)):
        if (NONE if sequence[MODE, job] == NONE else sequence[START, job]) == rank:
            kit.members[count] = job
            count += 1
    return count


@inner
def _signature(kit: Kit, sequence: Ints, rank: int) -> int:
    total = 0
    for job in kit.members[: _gather(kit, sequence, rank)]:
        total += _mixed(sequence[MODE, job])
    return total


@inline
def _mixed(mode: int) -> int:
    return ((mode + 1) * 48271 % 1000003) ** 3 % 2147483647


@inline
def _move_batches(kit: Kit, sequence: Ints, one: int, other: int, swap: bool) -> None:
    moved, met = _signature(kit, sequence, one), _signature(kit, sequence, other)
    kit.trace[0], kit.trace[1] = moved + (met if swap else other), moved + (met if swap else one)
    for job in range(len(kit.members)):
        if sequence[START, job] == one:
            sequence[START, job] = other if swap else other + (1 if other > one else -1)
        elif swap and sequence[START, job] == other:
            sequence[START, job] = one


@inline
def _new_batch(tables: Tables, kit: Kit, sequence: Ints, count: int, replace: bool) -> bool:
    waiting = _gather(kit, sequence, NONE)
    if waiting == 0 or (replace and count == 0):
        return False
    rank, first, room = 2 * below(kit.rng, count + 1), below(kit.rng, waiting), tables.capacity
    for index in range(waiting):
        job = kit.members[(first + index) % waiting]
        mode = random_mode(tables, kit.rng, job)
        if tables.share[mode] <= room:
            sequence[MODE, job], sequence[START, job] = mode, rank
            room -= tables.share[mode]
            if room == 0 or below(kit.rng, 4) == 0:
                break
    rank = 2 * below(kit.rng, count) + 1 if replace else rank
    kit.trace[0] = kit.trace[1] = _signature(kit, sequence, rank)
    if replace:
        for job in kit.members[: _gather(kit, sequence, rank)]:
            sequence[MODE, job] = NONE
    return True


@inline
def _new_job(tables: Tables, kit: Kit, sequence: Ints, count: int, replace: bool) -> bool:
    job, waiting = _draw(kit, sequence, NONE)
    if waiting == 0:
        return False
    if replace:
        old, size = _draw(kit, sequence, 2 * below(kit.rng, count) + 1)
        if size < 2:
            return False
        kit.trace[0] = kit.trace[1] = sequence[MODE, old]
        sequence[MODE, old] = NONE
    first = below(kit.rng, count)
    for attempt in range(2 * count):
        if _join(tables, kit, sequence, job, 2 * ((first + attempt) % count) + 1, attempt >= count):
            if not replace:
                kit.trace[0] = kit.trace[1] = sequence[MODE, job]
            return True
    return False


@inline
def _move_jobs(tables: Tables, kit: Kit, sequence: Ints, one: int, other: int, swap: bool) -> bool:
    job, size = _draw(kit, sequence, one)
    partner, partner_size = _draw(kit, sequence, other)
    kit.trace[0] = _mixed(sequence[MODE, job]) + swap * _mixed(sequence[MODE, partner])
    sequence[MODE, job] = NONE
    if swap:
        sequence[MODE, partner] = NONE
        if size + partner_size == 2 or not _join(tables, kit, sequence, partner, one, not swap):
            return False
    joined = _join(tables, kit, sequence, job, other, not swap)
    kit.trace[1] = _mixed(sequence[MODE, job]) + swap * _mixed(sequence[MODE, partner])
    return joined


@inner
def _draw(kit: Kit, sequence: Ints, rank: int) -> tuple[int, int]:
    """A random job of a batch, and the size of that batch."""
    size = _gather(kit, sequence, rank)
    return kit.members[below(kit.rng, size)], size


@inner
def _join(tables: Tables, kit: Kit, sequence: Ints, job: int, rank: int, alter: bool) -> bool:
    """Add a job to a batch in a random mode that fits. With `alter`, a job that is alone may make room."""
    size, room = _gather(kit, sequence, rank), tables.capacity
    for member in kit.members[:size]:
        room -= tables.share[sequence[MODE, member]]
    mode = _fitting_mode(tables, kit, job, room)
    if mode == NONE and alter and size == 1:
        smaller = _fitting_mode(tables, kit, kit.members[0], tables.capacity - room - 1)
        mode = (
            NONE
            if smaller == NONE
            else _fitting_mode(tables, kit, job, tables.capacity - tables.share[smaller])
        )
        if mode != NONE:
            sequence[MODE, kit.members[0]] = smaller
    sequence[MODE, job], sequence[START, job] = mode, rank
    return mode != NONE


@inline
def _fitting_mode(tables: Tables, kit: Kit, job: int, room: int) -> int:
    chosen, seen = NONE, 0
    for mode in range(tables.first_mode[job], tables.first_mode[job + 1]):
        if tables.share[mode] <= room:
            seen += 1
            chosen = mode if below(kit.rng, seen) == 0 else chosen
    return chosen
