"""The schedules that no other beats in both profit and total duration (sections 3.3.5 and 3.3.6)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.board import INVALID, as_plan, copy, from_plan, is_same, measure, schedules
from milp_sched.heuristics.rng import Rng, below
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables, pick_of
from milp_sched.problems.numbers import Ints, plain
from milp_sched.run import Run
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.batch.quick import tables_of

SIZE = 20


class Archive(NamedTuple):
    """A member keeps its slot. A free slot has the profit INVALID, and one is always free."""

    members: Ints
    profit: Ints
    duration: Ints
    ties: bool = False
    """Whether different schedules with the same profit and duration are all kept."""


def new_archive(run: Run, ties: bool = False) -> Archive:
    """An archive with the run's best schedule. If there is none, a single job is offered first."""
    tables, slots = run.once(tables_of), run.params.get("archive", SIZE) + 1
    if run.best is None:
        possible = np.flatnonzero(tables.duration[:, 0] <= tables.periods)
        modes = possible[np.argsort(-tables.value[possible, 0])[:1]]
        if len(modes) or not tables.must_open:
            run.offer([pick_of(tables, mode, 0, NONE) for mode in modes])
    archive = Archive(
        schedules(tables, slots), np.full(slots, INVALID), np.zeros(slots, dtype=np.int64), ties
    )
    if best := run.best:
        record(tables, archive, from_plan(tables, best.plan))
    return archive


def offer_best(run: Run, archive: Archive) -> None:
    slot, best = int(archive.profit.argmax()), run.best
    if best is not None and int(archive.profit[slot]) * run.ledger.step > best.objective:
        run.offer(as_plan(run.once(tables_of), archive.members[slot]))


def publish(run: Run, *archives: Archive) -> None:
    """Put the members of the archives and the run's best schedule, all checked, into the result."""
    tables, problem, merged = run.once(tables_of), run.ledger.problem, new_archive(run)
    for archive in archives:
        for member in archive.members[archive.profit != INVALID]:
            record(tables, merged, member)
    members = merged.members[np.argsort(-merged.profit)[: np.count_nonzero(merged.profit != INVALID)]]
    rows = [problem.to_rows(run.instance, as_plan(tables, member)) for member in members]
    verdicts = [problem.check(run.instance, schedule) for schedule in rows]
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
    """Add a schedule unless a member dominates it, or ties with it and may not. Returns its slot, or NONE."""
    profit, duration = measure(tables, schedule)
    if profit == INVALID:
        return NONE
    for slot in range(len(archive.profit)):
        if archive.profit[slot] >= profit and archive.duration[slot] <= duration:
            tied = archive.profit[slot] == profit and archive.duration[slot] == duration
            if not (archive.ties and tied) or is_same(archive.members[slot], schedule):
                return NONE
    free, vacancies = 0, 0
    for slot in range(len(archive.profit)):
        tied = archive.profit[slot] == profit and archive.duration[slot] == duration
        if archive.profit[slot] <= profit and archive.duration[slot] >= duration and not tied:
            archive.profit[slot] = INVALID
        if archive.profit[slot] == INVALID:
            free, vacancies = slot, vacancies + 1
    copy(schedule, archive.members[free])
    archive.profit[free], archive.duration[free] = profit, duration
    if vacancies == 1:
        archive.profit[_most_crowded(archive)] = INVALID
    return free if archive.profit[free] != INVALID else NONE


@inner
def _most_crowded(archive: Archive) -> int:
    """The member closest to its two nearest neighbours, by (3.49) and (3.50); never the most profitable."""
    profit, duration = archive.profit, archive.duration
    top, bottom = 0, 0
    for slot in range(len(profit)):
        top = slot if profit[slot] > profit[top] else top
        bottom = slot if profit[slot] < profit[bottom] else bottom
    height, width = max(1, profit[top] - profit[bottom]), max(1, duration[top] - duration[bottom])
    crowded, least = bottom, np.inf
    for slot in range(len(profit)):
        nearest, second = 2.0, 2.0
        for other in range(len(profit)):
            if other != slot:
                squared = ((profit[slot] - profit[other]) / height) ** 2 + (
                    (duration[slot] - duration[other]) / width
                ) ** 2
                nearest, second = min(nearest, squared), min(second, max(nearest, squared))
        distance = math.sqrt(nearest) + math.sqrt(second)
        if slot != top and distance < least:
            crowded, least = slot, distance
    return crowded


@inner
def member_count(archive: Archive) -> int:
    count = 0
    for profit in archive.profit:
        count += profit != INVALID
    return count


@inner
def random_slot(rng: Rng, archive: Archive) -> int:
    """The slot of a random member. The archive must have one."""
    while True:
        slot = below(rng, len(archive.profit))
        if archive.profit[slot] != INVALID:
            return slot
