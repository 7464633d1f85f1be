"""The archive of batch schedules that trade profit against the total duration of their jobs.

It follows sections 3.3.5 and 3.3.6 of the batch thesis (Stellenbosch University, 2017). A schedule
*dominates* another if it is no worse in both measures and better in one. The archive holds only schedules
that no member dominates. When it is full, the member goes that is nearest to its two nearest neighbours, with
both measures scaled to their ranges. The most profitable member never goes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.params import ArchiveParams
from milp_sched.heuristics.batch.schedules import (
    INVALID,
    as_plan,
    copy,
    empty_schedules,
    from_plan,
    is_same,
    measure,
)
from milp_sched.heuristics.rng import Rng, below
from milp_sched.params import read_params
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables, pick_of, to_tables
from milp_sched.problems.numbers import Ints, plain
from milp_sched.run import Run
from milp_sched.run.jit import inner, kernel


class Archive(NamedTuple):
    """The members, by slot. A member keeps its slot, and one slot is always free for a newcomer."""

    members: Ints
    """The schedules."""
    profit: Ints
    """Their profits. A free slot has `INVALID`."""
    duration: Ints
    """Their total durations."""
    first_best: Ints
    """The first schedule that reached the greatest profit so far. A shorter one may have taken its slot."""
    best_profit: Ints
    """That profit, as an array of one number."""
    keeps_ties: bool
    """Whether different schedules with the same profit and duration are all kept."""


def slot_count(run: Run) -> int:
    """Return the number of slots in the run's archives."""
    return read_params(ArchiveParams, run.params).archive + 1


def offer_single_job(run: Run) -> None:
    """If the run has no schedule, offer the one with only the best job for the first period."""
    if run.best is not None:
        return
    tables = to_tables(run.instance)
    possible = np.flatnonzero(tables.duration[:, 0] <= tables.periods)
    modes = possible[np.argsort(-tables.value[possible, 0])[:1]]
    if len(modes) or not tables.needs_first_period:
        run.offer([pick_of(tables, mode, 0, NONE) for mode in modes])


def empty_archive(tables: Tables, slots: int, keeps_ties: bool) -> Archive:
    """Return an archive with no member, and room for one fewer than `slots`."""
    return Archive(
        members=empty_schedules(tables, slots),
        profit=np.full(slots, INVALID),
        duration=np.zeros(slots, dtype=np.int64),
        first_best=empty_schedules(tables),
        best_profit=np.full(1, INVALID),
        keeps_ties=keeps_ties,
    )


def new_archive(run: Run, keeps_ties: bool = False) -> Archive:
    """Return an archive that holds the run's best schedule, after `offer_single_job`."""
    tables = to_tables(run.instance)
    archive = empty_archive(tables, slot_count(run), keeps_ties)
    offer_single_job(run)
    if best := run.best:
        record(tables, archive, from_plan(tables, best.plan))
    return archive


def offer_best(run: Run, archive: Archive) -> None:
    """Offer the run the first schedule that reached the archive's best profit, if that beats the run's.

    The clock decides when this is called. So a later schedule with the same profit is left to `publish`,
    since the same seed and iterations must give the same result.
    """
    best = run.best
    if best is not None and int(archive.best_profit[0]) * run.ledger.step > best.objective:
        run.offer(as_plan(to_tables(run.instance), archive.first_best))


def publish(run: Run, *archives: Archive) -> None:
    """Merge some archives and the run's best schedule, and put the members into `stats["archive"]`.

    While the gap is open, a member that earns as much as the best schedule in less time takes its place.

    Args:
        run: The run. A member that fails the checker is left out, and reported in its `stats["rejected"]`.
        archives: The archives to merge.
    """
    tables = to_tables(run.instance)
    problem = run.ledger.problem
    merged = new_archive(run)
    for archive in archives:
        for member in archive.members[archive.profit != INVALID]:
            record(tables, merged, member)
    members = merged.members[np.argsort(-merged.profit)[: np.count_nonzero(merged.profit != INVALID)]]
    rows = [problem.to_rows(run.instance, as_plan(tables, member)) for member in members]
    verdicts = [problem.check(run.instance, schedule) for schedule in rows]
    # A search that closes the gap stops at a moment that the clock decides, so its later ties must not count.
    if verdicts and (best := run.best) and not run.ledger.closed:
        is_shorter = verdicts[0].details["total_duration"] < best.verdict.details["total_duration"]
        if is_shorter:
            run.offer(as_plan(tables, members[0]), ties=True)
    with run.ledger.lock:
        run.stats["archive"] = [
            {
                "profit": plain(verdict.objective),
                "duration": verdict.details["total_duration"],
                "schedule": verdict.rows,
            }
            for verdict in verdicts
            if verdict.objective is not None and not verdict.violations
        ]
        if faults := [fault for verdict in verdicts for fault in verdict.violations]:
            run.stats.setdefault("rejected", faults[:3])


@kernel
def record(tables: Tables, archive: Archive, schedule: Ints) -> int:
    """Offer the archive a schedule. Return the slot that it gets, or `NONE` if it is not kept."""
    profit, duration = measure(tables, schedule)
    if profit == INVALID:
        return NONE
    if profit > archive.best_profit[0]:
        archive.best_profit[0] = profit
        copy(schedule, archive.first_best)
    for slot in range(len(archive.profit)):
        if archive.profit[slot] >= profit and archive.duration[slot] <= duration:
            is_tie = archive.profit[slot] == profit and archive.duration[slot] == duration
            if not (archive.keeps_ties and is_tie) or is_same(archive.members[slot], schedule):
                return NONE
    free_slot = 0
    free_slots = 0
    for slot in range(len(archive.profit)):
        is_tie = archive.profit[slot] == profit and archive.duration[slot] == duration
        if archive.profit[slot] <= profit and archive.duration[slot] >= duration and not is_tie:
            archive.profit[slot] = INVALID
        if archive.profit[slot] == INVALID:
            free_slot = slot
            free_slots += 1
    copy(schedule, archive.members[free_slot])
    archive.profit[free_slot] = profit
    archive.duration[free_slot] = duration
    if free_slots == 1:
        archive.profit[_most_crowded(archive)] = INVALID
    return free_slot if archive.profit[free_slot] != INVALID else NONE


@inner
def _most_crowded(archive: Archive) -> int:
    """Return the slot of the member that a full archive drops, by the thesis's (3.49) and (3.50)."""
    profit = archive.profit
    duration = archive.duration
    top = 0
    bottom = 0
    for slot in range(len(profit)):
        top = slot if profit[slot] > profit[top] else top
        bottom = slot if profit[slot] < profit[bottom] else bottom
    profit_range = max(1, profit[top] - profit[bottom])
    duration_range = max(1, duration[top] - duration[bottom])
    most_crowded = bottom
    least_distance = np.inf
    for slot in range(len(profit)):
        # These are squared distances, of which none is above 2.
        nearest = 2.0
        second = 2.0
        for other in range(len(profit)):
            if other != slot:
                squared = ((profit[slot] - profit[other]) / profit_range) ** 2
                squared += ((duration[slot] - duration[other]) / duration_range) ** 2
                second = min(second, max(nearest, squared))
                nearest = min(nearest, squared)
        distance = math.sqrt(nearest) + math.sqrt(second)
        if slot != top and distance < least_distance:
            most_crowded = slot
            least_distance = distance
    return most_crowded


@inner
def member_count(archive: Archive) -> int:
    """Return the number of members."""
    count = 0
    for profit in archive.profit:
        if profit != INVALID:
            count += 1
    return count


@inner
def random_slot(rng: Rng, archive: Archive) -> int:
    """Return the slot of a random member. The archive must have one."""
    while True:
        slot = below(rng, len(archive.profit))
        if archive.profit[slot] != INVALID:
            return slot
