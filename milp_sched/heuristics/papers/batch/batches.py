"""Sequences of batches, with the repair and the key decoder that the thesis's heuristics share.

A sequence is a schedule whose START row only ranks the jobs: those with equal values form a batch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive, record
from milp_sched.heuristics.batch.board import (
    AFTER,
    INVALID,
    MODE,
    START,
    STOP,
    copy,
    is_barred,
    measure,
    schedules,
    setup_charge,
    setup_time,
    sort_by,
)
from milp_sched.heuristics.papers.batch.choices import Choices, new_choices
from milp_sched.heuristics.rng import Rng, below, shuffle
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

FIRST_DRAWS = 20


class Kit(NamedTuple):
    """One thread's archive, random numbers and scratch arrays."""

    archive: Archive
    rng: Rng
    choices: Choices
    samples: int
    shortest: int
    """p_min, in periods."""
    order: Ints
    ranking: Ints
    ranks: Ints
    members: Ints
    previous: Ints
    copies: Ints
    room: Ints
    """By batch, the share that is free."""
    alone: Ints
    """By batch, its only job, or NONE."""
    keys: Floats
    draft: Ints
    trial: Ints
    trace: Ints
    """What the last move did, and what would undo it, as numbers for the tabu lists."""


def new_kit(tables: Tables, archive: Archive, rng: Rng, samples: int, shortest: int = 0) -> Kit:
    jobs = len(tables.weight)
    order, ranking, ranks, members, previous, copies, room, alone = (np.arange(jobs) for _ in range(8))
    draft, trial = schedules(tables, 2)
    return Kit(
        archive,
        rng,
        new_choices(2 * jobs + 6),
        samples,
        shortest,
        order,
        ranking,
        ranks,
        members,
        previous,
        copies,
        room,
        alone,
        np.zeros(jobs),
        draft,
        trial,
        np.arange(2),
    )


@inner
def renumber(kit: Kit, sequence: Ints) -> int:
    """Rank the batches 1, 3, 5 and so on, which leaves the even ranks for new ones. Returns their number."""
    sort_by(kit.order, sequence[START])
    count, last = 0, 0
    for job in kit.order:
        if sequence[MODE, job] != NONE:
            if count == 0 or sequence[START, job] != last:
                count, last = count + 1, sequence[START, job]
            sequence[START, job] = 2 * count - 1
    return count


@kernel
def repair(tables: Tables, kit: Kit, sequence: Ints) -> int:
    """Turn a sequence into a schedule (section 3.3.4). Returns its profit.

    One of two jobs in conflict goes, one of the two in a forbidden sequence, and then the batches that
    overrun the horizon. A job that is alone in its batch takes the whole facility (section 3.4.2).
    """
    sort_by(kit.order, sequence[START])
    for job in kit.order:
        kit.ranks[job] = sequence[START, job]
    while not _time_batches(tables, kit, sequence):
        pass
    return measure(tables, sequence)[0]


@inline
def _time_batches(tables: Tables, kit: Kit, sequence: Ints) -> bool:
    """False if a job had to go for its start or its predecessor, which changes the times."""
    jobs, index, now, before = len(kit.order), 0, 0, 0
    while index < jobs and now < tables.periods:
        count, first = 0, index
        while index < jobs and kit.ranks[kit.order[index]] == kit.ranks[kit.order[first]]:
            kit.members[count] = kit.order[index]
            count += sequence[MODE, kit.order[index]] != NONE
            index += 1
        count = _drop_conflicts(tables, kit, sequence, count) if count > 1 else count
        if count == 1:
            sequence[MODE, kit.members[0]] = widest_mode(tables, sequence[MODE, kit.members[0]])
        now = _time_batch(tables, kit, sequence, count, before, now)
        if now == NONE:
            return False
        if now > tables.periods:
            index = first
        elif count > 0 and tables.linked:
            before = count
            for place in range(count):
                kit.previous[place] = kit.members[place]
    for job in kit.order[index:]:
        sequence[MODE, job] = NONE
    return True


@inline
def _drop_conflicts(tables: Tables, kit: Kit, sequence: Ints, count: int) -> int:
    """Returns how many of `kit.members` are left."""
    for job in kit.members[:count]:
        for row in range(tables.first_rival[job], tables.first_rival[job + 1]):
            other = tables.rivals[row, 1]
            if kit.ranks[other] == kit.ranks[job] and min(sequence[MODE, job], sequence[MODE, other]) != NONE:
                sequence[MODE, job if below(kit.rng, 2) else other] = NONE
    kept = 0
    for job in kit.members[:count]:
        kit.members[kept] = job
        kept += sequence[MODE, job] != NONE
    return kept


@inline
def _time_batch(tables: Tables, kit: Kit, sequence: Ints, count: int, before: int, now: int) -> int:
    """Each job follows the cheapest of the batch before. Returns the stop, or NONE if a job had to go."""
    stop = now
    for job in kit.members[:count]:
        duration, after = tables.duration[sequence[MODE, job], now], NONE
        for other in kit.previous[:before]:
            after = other if after == NONE or is_cheaper(tables, job, other, after) else after
        if duration > tables.periods + 1:
            sequence[MODE, job] = NONE
            return NONE
        if is_barred(tables, job, after, now):
            sequence[MODE, job if below(kit.rng, 2) else after] = NONE
            return NONE
        sequence[START, job], sequence[AFTER, job] = now, after
        sequence[STOP, job] = now + duration + setup_time(tables, after, job)
        stop = max(stop, sequence[STOP, job])
    return stop


@inline
def is_cheaper(tables: Tables, job: int, one: int, other: int) -> bool:
    """Whether `one` is the better predecessor: less setup time, then less cost (section 3.8.1)."""
    longer = setup_time(tables, one, job) - setup_time(tables, other, job)
    return longer < 0 or (longer == 0 and setup_charge(tables, one, job) < setup_charge(tables, other, job))


@inline
def widest_mode(tables: Tables, mode: int) -> int:
    """The mode of the same job with the largest share; `mode` itself if none is larger."""
    job = tables.job_of[mode]
    for other in range(tables.first_mode[job], tables.first_mode[job + 1]):
        mode = other if tables.share[other] > tables.share[mode] else mode
    return mode


@inner
def is_admissible(kit: Kit, schedule: Ints, profit: int) -> bool:
    """d ≥ p_min and μ ≥ 2 (Algorithm 1, line 37). One batch will do if it beats the whole archive."""
    start, several, length = NONE, False, 0
    for job in range(schedule.shape[1]):
        if schedule[MODE, job] != NONE:
            several = several or (start != NONE and start != schedule[START, job])
            start, length = schedule[START, job], max(length, schedule[STOP, job])
    least = INVALID
    if not several:
        for other in kit.archive.profit:
            least = max(least, other)
    return length >= kit.shortest and profit > least


@inline
def random_mode(tables: Tables, rng: Rng, job: int) -> int:
    return tables.first_mode[job] + below(rng, tables.first_mode[job + 1] - tables.first_mode[job])


@kernel
def rank_keys(kit: Kit, keys: Floats) -> None:
    """Put the jobs into `kit.ranking` by falling key."""
    for job in range(len(keys)):
        kit.keys[job] = -keys[job]
    sort_by(kit.ranking, kit.keys)


@kernel
def pack(tables: Tables, kit: Kit, sequence: Ints) -> int:
    """Put each job of `kit.ranking`, in its mode, into the first batch with room. Returns their number."""
    full, count = 0, 0
    for job in kit.ranking:
        share, batch = tables.share[sequence[MODE, job]], full
        while batch < count and kit.room[batch] < share:
            batch += 1
        if batch == count:
            kit.room[batch], count = tables.capacity, count + 1
        kit.room[batch] -= share
        sequence[START, job] = batch
        while full < count and kit.room[full] == 0:
            full += 1
    return count


@inner
def _pack_random_modes(tables: Tables, kit: Kit, sequence: Ints) -> int:
    for job in kit.ranking:
        sequence[MODE, job] = random_mode(tables, kit.rng, job)
    return pack(tables, kit, sequence)


@inner
def decode(tables: Tables, kit: Kit, keys: Floats) -> int:
    """Put into `kit.trial` the best of several schedules for the keys (section 3.4.2). Returns its profit."""
    rank_keys(kit, keys)
    best = INVALID
    for _ in range(kit.samples if len(tables.share) > len(keys) else 1):
        _pack_random_modes(tables, kit, kit.draft)
        profit = repair(tables, kit, kit.draft)
        if profit >= best:
            best = profit
            copy(kit.draft, kit.trial)
    return best


@inner
def random_sequence(tables: Tables, kit: Kit, sequence: Ints) -> None:
    """Random batches of all jobs in a random order (section 3.6.3), not yet repaired."""
    shuffle(kit.rng, kit.ranking, len(kit.ranking))
    count = _pack_random_modes(tables, kit, sequence)
    for batch in range(count):
        kit.ranks[batch] = batch
    shuffle(kit.rng, kit.ranks, count)
    for job in kit.ranking:
        sequence[START, job] = kit.ranks[sequence[START, job]]


@inner
def first_schedule(tables: Tables, kit: Kit, schedule: Ints) -> int:
    """A random schedule, drawn again a few times until the archive may have it. Returns its profit."""
    profit = INVALID
    for _ in range(FIRST_DRAWS):
        random_sequence(tables, kit, schedule)
        profit = repair(tables, kit, schedule)
        if is_admissible(kit, schedule, profit):
            record(tables, kit.archive, schedule)
            break
    return profit
