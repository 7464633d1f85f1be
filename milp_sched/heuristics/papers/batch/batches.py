"""Sequences of batches, with the repair and the key decoder that the thesis's heuristics share.

A sequence is a schedule whose START row only ranks the jobs: those with equal values form a batch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive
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
from milp_sched.heuristics.rng import Rng, below, shuffle
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel


class Kit(NamedTuple):
    """One thread's archive, random numbers and scratch arrays."""

    archive: Archive
    rng: Rng
    samples: int
    order: Ints
    ranking: Ints
    members: Ints
    previous: Ints
    room: Ints
    keys: Floats
    draft: Ints
    trial: Ints
    trace: Ints
    """What the last move did, and what would undo it, as numbers for the tabu lists."""


def new_kit(tables: Tables, archive: Archive, rng: Rng, samples: int) -> Kit:
    jobs = len(tables.weight)
    order, ranking, members, previous, room = (np.arange(jobs) for _ in range(5))
    draft, trial = schedules(tables, 2)
    return Kit(
        archive,
        rng,
        samples,
        order,
        ranking,
        members,
        previous,
        room,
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


@inner
def repair(tables: Tables, kit: Kit, sequence: Ints) -> int:
    """Turn a sequence into a schedule by dropping what breaks a rule (section 3.3.4). Returns its profit."""
    sort_by(kit.order, sequence[START])
    jobs, index, now, before = len(kit.order), 0, 0, 0
    while index < jobs:
        count, rank = 0, sequence[START, kit.order[index]]
        while index < jobs and sequence[START, kit.order[index]] == rank:
            kit.members[count] = kit.order[index]
            count += sequence[MODE, kit.order[index]] != NONE
            index += 1
        if now < tables.periods:
            _drop_conflicts(tables, kit, sequence, count)
            now = _time_batch(tables, kit, sequence, count, before, now)
        else:
            now = tables.periods + 1
        kept = 0
        for job in kit.members[:count]:
            if now > tables.periods:
                sequence[MODE, job] = NONE
            elif sequence[MODE, job] != NONE:
                kit.previous[kept] = job
                kept += 1
        before = kept if kept > 0 and tables.linked else before
    return measure(tables, sequence)[0]


@inline
def _drop_conflicts(tables: Tables, kit: Kit, sequence: Ints, count: int) -> None:
    for job in kit.members[:count]:
        for row in range(tables.first_rival[job], tables.first_rival[job + 1]):
            for other in kit.members[:count]:
                if other == tables.rivals[row, 1] and min(sequence[MODE, job], sequence[MODE, other]) != NONE:
                    sequence[MODE, job if below(kit.rng, 2) else other] = NONE


@inline
def _time_batch(tables: Tables, kit: Kit, sequence: Ints, count: int, before: int, now: int) -> int:
    """Each job follows the one of the batch before with the least setup time, then cost. Returns the stop."""
    stop = now
    for job in kit.members[:count]:
        mode, after = sequence[MODE, job], NONE
        for other in kit.previous[:before]:
            longer = setup_time(tables, other, job) - setup_time(tables, after, job)
            cheaper = setup_charge(tables, other, job) < setup_charge(tables, after, job)
            after = other if after == NONE or longer < 0 or (longer == 0 and cheaper) else after
        if (
            mode == NONE
            or tables.duration[mode, now] > tables.periods + 1
            or is_barred(tables, job, after, now)
        ):
            sequence[MODE, job] = NONE
            continue
        sequence[START, job], sequence[AFTER, job] = now, after
        sequence[STOP, job] = now + tables.duration[mode, now] + setup_time(tables, after, job)
        stop = max(stop, sequence[STOP, job])
    return stop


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
def pack(tables: Tables, kit: Kit, sequence: Ints) -> None:
    """Put each job of `kit.ranking`, in its mode, into the first batch with room for it."""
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


@inner
def _pack_random_modes(tables: Tables, kit: Kit, sequence: Ints) -> None:
    for job in kit.ranking:
        sequence[MODE, job] = random_mode(tables, kit.rng, job)
    pack(tables, kit, sequence)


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
    """A sequence of all jobs, not yet repaired."""
    shuffle(kit.rng, kit.ranking, len(kit.ranking))
    _pack_random_modes(tables, kit, sequence)
