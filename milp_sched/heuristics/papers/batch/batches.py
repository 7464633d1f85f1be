"""Sequences of batches, with the repair and the key decoder that the thesis's heuristics share.

A *batch* is a set of jobs that start together, and whose shares fit the facility. The next batch starts when
the last of them has ended. The six heuristics all search for a good *sequence* of batches. Here a sequence is
a schedule whose `START` row only ranks the jobs: those with equal ranks form a batch.

`repair` turns a sequence into a valid schedule (section 3.3.4). `decode` makes a schedule from *random keys*
(Bean, 1994), one number for each job (section 3.4.2): it sorts the jobs by key, draws their modes, packs them
into batches by first fit, and repairs the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive, record
from milp_sched.heuristics.batch.schedules import (
    AFTER,
    INVALID,
    MODE,
    START,
    STOP,
    copy,
    empty_schedules,
    is_forbidden,
    measure,
    setup_cost,
    setup_time,
    sort_by,
)
from milp_sched.heuristics.papers.batch.choices import Choices, new_choices
from milp_sched.heuristics.rng import Rng, below, shuffle
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

MOST_FIRST_DRAWS = 20
"""`first_schedule` gives up after so many draws, since an instance may have no admissible schedule."""


class Workspace(NamedTuple):
    """One thread's archive and random numbers, and the arrays that its kernels work in."""

    archive: Archive
    rng: Rng
    choices: Choices
    """Makes the choices of the moves."""
    samples: int
    """How many times `decode` draws the modes; the thesis's s."""
    least_makespan: int
    """The thesis's p_min, in periods."""
    order: Ints
    """The jobs, sorted by their rank in a sequence."""
    ranking: Ints
    """The jobs, in the order in which `pack` takes them."""
    ranks: Ints
    """A copy of a sequence's ranks, or new ranks by batch."""
    members: Ints
    """The jobs of one batch, or another short list."""
    previous: Ints
    """The jobs of the batch before."""
    copies: Ints
    """By job, how often a crossover has given it to the child."""
    room: Ints
    """By batch, the parts of the facility that are free."""
    lone_job: Ints
    """By batch, its only job, or `NONE` if it has several."""
    keys: Floats
    """By job, the key by which it is sorted."""
    draft: Ints
    """A sequence or a schedule."""
    trial: Ints
    """Another one, in which `decode` leaves its result."""
    attributes: Ints
    """The tabu attributes of the last move and of its reverse."""


def new_workspace(
    tables: Tables, archive: Archive, rng: Rng, samples: int, least_makespan: int = 0
) -> Workspace:
    """Make a thread's workspace. The arguments after `tables` are its fields of those names."""
    jobs = len(tables.weight)
    return Workspace(
        archive=archive,
        rng=rng,
        choices=new_choices(2 * jobs + 6),  # A new batch takes two choices for each job, and its place a few.
        samples=samples,
        least_makespan=least_makespan,
        order=np.arange(jobs),
        ranking=np.arange(jobs),
        ranks=np.arange(jobs),
        members=np.arange(jobs),
        previous=np.arange(jobs),
        copies=np.arange(jobs),
        room=np.arange(jobs),
        lone_job=np.arange(jobs),
        keys=np.zeros(jobs),
        draft=empty_schedules(tables),
        trial=empty_schedules(tables),
        attributes=np.arange(2),
    )


@inner
def renumber(work: Workspace, sequence: Ints) -> int:
    """Give batch b the rank 2 b + 1, which leaves the even ranks for new batches. Return their number."""
    sort_by(work.order, sequence[START])
    count = 0
    last_rank = 0
    for job in work.order:
        if sequence[MODE, job] != NONE:
            if count == 0 or sequence[START, job] != last_rank:
                count += 1
                last_rank = sequence[START, job]
            sequence[START, job] = 2 * count - 1
    return count


@kernel
def repair(tables: Tables, work: Workspace, sequence: Ints) -> int:
    """Turn a sequence into a schedule, in place (section 3.3.4). Return its profit, which may be `INVALID`.

    A random one of two jobs in conflict is dropped, a random one of the two in a forbidden sequence, and then
    the batches that overrun the horizon. A job that is alone in its batch takes its largest share.
    """
    sort_by(work.order, sequence[START])
    for job in work.order:
        work.ranks[job] = sequence[START, job]
    while not _time_batches(tables, work, sequence):
        pass
    return measure(tables, sequence)[0]


@inline
def _time_batches(tables: Tables, work: Workspace, sequence: Ints) -> bool:
    """Time the batches in order. Return False if a job was dropped so that they must be timed again."""
    jobs = len(work.order)
    index = 0
    now = 0
    previous_count = 0
    while index < jobs and now < tables.periods:
        first = index
        count = 0
        while index < jobs and work.ranks[work.order[index]] == work.ranks[work.order[first]]:
            if sequence[MODE, work.order[index]] != NONE:
                work.members[count] = work.order[index]
                count += 1
            index += 1
        if count > 1:
            count = _drop_conflicts(tables, work, sequence, count)
        if count == 1:
            sequence[MODE, work.members[0]] = widest_mode(tables, sequence[MODE, work.members[0]])
        now = _time_batch(tables, work, sequence, count, previous_count, now)
        if now == NONE:
            return False
        if now > tables.periods:
            index = first  # This batch overruns the horizon, and is dropped with those after it.
        elif count > 0 and tables.has_predecessors:
            previous_count = count
            for place in range(count):
                work.previous[place] = work.members[place]
    for job in work.order[index:]:
        sequence[MODE, job] = NONE
    return True


@inline
def _drop_conflicts(tables: Tables, work: Workspace, sequence: Ints, count: int) -> int:
    """Drop one of each pair in conflict among the first `count` members. Return how many are left."""
    for job in work.members[:count]:
        for row in range(tables.first_conflict[job], tables.first_conflict[job + 1]):
            other = tables.conflicts[row, 1]
            both_chosen = sequence[MODE, job] != NONE and sequence[MODE, other] != NONE
            if both_chosen and work.ranks[other] == work.ranks[job]:
                sequence[MODE, job if below(work.rng, 2) else other] = NONE
    kept = 0
    for job in work.members[:count]:
        if sequence[MODE, job] != NONE:
            work.members[kept] = job
            kept += 1
    return kept


@inline
def _time_batch(
    tables: Tables, work: Workspace, sequence: Ints, count: int, previous_count: int, now: int
) -> int:
    """Start the jobs of `work.members` now, each after its cheapest predecessor in `work.previous`.

    Return the batch's stop, or `NONE` if a job was dropped for a forbidden start or sequence.
    """
    stop = now
    for job in work.members[:count]:
        duration = tables.duration[sequence[MODE, job], now]
        after = NONE
        for other in work.previous[:previous_count]:
            if after == NONE or is_cheaper(tables, job, other, after):
                after = other
        if duration > tables.periods + 1:  # This marks a forbidden start.
            sequence[MODE, job] = NONE
            return NONE
        if is_forbidden(tables, job, after, now):
            sequence[MODE, job if below(work.rng, 2) else after] = NONE
            return NONE
        sequence[START, job] = now
        sequence[STOP, job] = now + duration + setup_time(tables, after, job)
        sequence[AFTER, job] = after
        stop = max(stop, sequence[STOP, job])
    return stop


@inline
def is_cheaper(tables: Tables, job: int, one: int, other: int) -> bool:
    """Return whether `one` is the job's better predecessor: less setup time, then less cost (3.8.1)."""
    longer = setup_time(tables, one, job) - setup_time(tables, other, job)
    return longer < 0 or (longer == 0 and setup_cost(tables, one, job) < setup_cost(tables, other, job))


@inline
def widest_mode(tables: Tables, mode: int) -> int:
    """Return the mode of the same job with the largest share, or `mode` itself if none is larger."""
    job = tables.job_of[mode]
    for other in range(tables.first_mode[job], tables.first_mode[job + 1]):
        if tables.share[other] > tables.share[mode]:
            mode = other
    return mode


@inner
def is_admissible(work: Workspace, schedule: Ints, profit: int) -> bool:
    """Return whether a schedule is valid, lasts p_min and has two batches (Algorithm 1, line 37).

    Unlike in the thesis, one batch will do if it earns more than every member of the archive.
    """
    last_start = NONE
    has_two_batches = False
    makespan = 0
    for job in range(schedule.shape[1]):
        if schedule[MODE, job] != NONE:
            has_two_batches = has_two_batches or (last_start != NONE and last_start != schedule[START, job])
            last_start = schedule[START, job]
            makespan = max(makespan, schedule[STOP, job])
    profit_to_beat = INVALID
    if not has_two_batches:
        for other in work.archive.profit:
            profit_to_beat = max(profit_to_beat, other)
    return makespan >= work.least_makespan and profit > profit_to_beat


@kernel
def rank_keys(work: Workspace, keys: Floats) -> None:
    """Sort `work.ranking` by falling key."""
    for job in range(len(keys)):
        work.keys[job] = -keys[job]
    sort_by(work.ranking, work.keys)


@kernel
def pack(tables: Tables, work: Workspace, sequence: Ints) -> int:
    """Put each job of `work.ranking`, in its mode, into the first batch with room. Return their number."""
    first_open = 0
    count = 0
    for job in work.ranking:
        share = tables.share[sequence[MODE, job]]
        batch = first_open
        while batch < count and work.room[batch] < share:
            batch += 1
        if batch == count:
            work.room[batch] = tables.capacity
            count += 1
        work.room[batch] -= share
        sequence[START, job] = batch
        while first_open < count and work.room[first_open] == 0:
            first_open += 1
    return count


@inner
def _pack_random_modes(tables: Tables, work: Workspace, sequence: Ints) -> int:
    """Draw a mode for every job, and then `pack`."""
    for job in work.ranking:
        modes = tables.first_mode[job + 1] - tables.first_mode[job]
        sequence[MODE, job] = tables.first_mode[job] + below(work.rng, modes)
    return pack(tables, work, sequence)


@inner
def decode(tables: Tables, work: Workspace, keys: Floats) -> int:
    """Leave in `work.trial` the best of several schedules for the keys (section 3.4.2). Return its profit."""
    rank_keys(work, keys)
    has_choice_of_modes = len(tables.share) > len(keys)
    best = INVALID
    for _ in range(work.samples if has_choice_of_modes else 1):
        _pack_random_modes(tables, work, work.draft)
        profit = repair(tables, work, work.draft)
        if profit >= best:
            best = profit
            copy(work.draft, work.trial)
    return best


@inner
def random_sequence(tables: Tables, work: Workspace, sequence: Ints) -> None:
    """Fill `sequence` with random batches of all jobs, in a random order (section 3.6.3)."""
    shuffle(work.rng, work.ranking, len(work.ranking))
    count = _pack_random_modes(tables, work, sequence)
    for batch in range(count):
        work.ranks[batch] = batch
    shuffle(work.rng, work.ranks, count)
    for job in work.ranking:
        sequence[START, job] = work.ranks[sequence[START, job]]


@inner
def first_schedule(tables: Tables, work: Workspace, schedule: Ints) -> int:
    """Draw random schedules into `schedule` until one is admissible, and archive it. Return its profit."""
    profit = INVALID
    for _ in range(MOST_FIRST_DRAWS):
        random_sequence(tables, work, schedule)
        profit = repair(tables, work, schedule)
        if is_admissible(work, schedule, profit):
            record(tables, work.archive, schedule)
            break
    return profit
