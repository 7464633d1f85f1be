"""Checking rules that hold wherever jobs run one after another on a machine.

A *lane* is the rows of one machine, or in the burn-in problem of one machine on one day. A checker calls
`count_jobs` and `place` on all rows, and then `time_lane` on each lane. Each adds to a list of violations.

This is plain Python in whole millionths. It shares no code with any model or kernel.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from milp_sched.errors import suggest
from milp_sched.problems.format import Row
from milp_sched.problems.machines import MachineInstance
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.schema import Instance, Name, Number, ScheduleRow
from milp_sched.problems.wall_clock import spell_length, spell_time

MOST_SUGGESTIONS = 20
"""After so many violations, unknown names get no likely spelling, which is slow to find."""


class MachineRow(ScheduleRow):
    """A row of a schedule that puts a job on a machine. Its times may be left to the checker."""

    machine: Name
    start: Number | None = None
    end: Number | None = None


class Placed(NamedTuple):
    """A row whose names are known, and whose job may run on its machine."""

    job: int
    machine: int
    row: Row


class Timed(NamedTuple):
    """A placed row with its times in millionths."""

    job: int
    machine: int
    row: Row
    setup: int
    start: int
    end: int


def unknown(kind: str, name: str, known: Sequence[str] | dict[str, int], violations: list[str]) -> None:
    """Report a name that the instance does not have."""
    hint = f"; {suggest(name, known)}" if len(violations) < MOST_SUGGESTIONS else ""
    violations.append(f"unknown {kind} {name!r}{hint}")


def count_jobs(instance: Instance, rows: Sequence[Row], violations: list[str]) -> list[str]:
    """Report unknown and repeated jobs, and return the names of those with no row."""
    counts = Counter(row["job"] for row in rows)
    for name, count in counts.items():
        if name not in instance.job_index:
            unknown("job", name, instance.job_index, violations)
        elif count > 1:
            violations.append(f"job {name!r} is scheduled {count} times")
    return [job.name for job in instance.jobs if job.name not in counts]


def place(instance: MachineInstance, rows: Sequence[Row], violations: list[str]) -> list[Placed]:
    """Report unknown and barred machines, and return the rows that can be timed."""
    for name in dict.fromkeys(row["machine"] for row in rows):
        if name not in instance.machine_index:
            unknown("machine", name, instance.machines, violations)
    placed = []
    for row in rows:
        job, machine = instance.job_index.get(row["job"]), instance.machine_index.get(row["machine"])
        if job is None or machine is None:
            continue
        if instance.jobs[job].processing[machine] is None:
            violations.append(f"job {row['job']!r} may not run on machine {row['machine']!r}")
        else:
            placed.append(Placed(job, machine, row))
    return placed


def time_lane(
    instance: MachineInstance,
    lane: Sequence[Placed],
    violations: list[str],
    setup_time: Callable[[int, int | None, int], float] = lambda machine, before, job: 0,
    release_of: Callable[[int], float] | None = None,
    where: str = "",
) -> list[Timed]:
    """Check the rows of one machine, and give each without times its earliest start.

    If every row has a time, the times give the order; otherwise the rows do. `where` ends the
    machine's name in messages, as in " on day 2".
    """
    starts = [_stated_start(instance, placed) for placed in lane]
    order = list(zip(lane, starts))
    if None not in starts:
        order.sort(key=lambda pair: pair[1] or 0)
    timed: list[Timed] = []
    latest: Timed | None = None
    for (job, machine, row), stated in order:
        before = timed[-1] if timed else None
        setup = micro(setup_time(machine, before.job if before else None, job))
        ready = (before.end if before else 0) + setup
        release = micro(release_of(job) if release_of else instance.jobs[job].release)
        start = max(ready, release) if stated is None else stated
        this = Timed(job, machine, row, setup, start, start + _length(instance, job, machine))
        violations.extend(_timing_faults(instance, this, before, latest, release, where))
        timed.append(this)
        latest = this if latest is None or this.end > latest.end else latest
    return timed


def _length(instance: MachineInstance, job: int, machine: int) -> int:
    return micro(instance.jobs[job].processing[machine] or 0)


def _stated_start(instance: MachineInstance, placed: Placed) -> int | None:
    """Return the start that the row gives, or that follows from its end, or None if it has neither."""
    start, end = placed.row.get("start"), placed.row.get("end")
    if start is not None:
        return micro(start)
    return None if end is None else micro(end) - _length(instance, placed.job, placed.machine)


def _timing_faults(
    instance: MachineInstance,
    this: Timed,
    before: Timed | None,
    latest: Timed | None,
    release: int,
    where: str,
) -> list[str]:
    """Return the violations of one row's times.

    `before` is the row before it in the lane, and `latest` is the earlier row that ends last.
    """
    faults = []
    end = this.row.get("end")
    if end is not None and micro(end) != this.end:
        takes = lasting(instance, this.end - this.start)
        faults.append(f"and ends at {at(instance, micro(end))}, but takes {takes}")
    if this.start < release:
        faults.append(f"before its release at {at(instance, release)}")
    if latest and this.start < latest.end:
        faults.append(f"while job {latest.row['job']!r} runs until {at(instance, latest.end)}")
    elif before and this.start < before.end + this.setup:
        ready = at(instance, before.end + this.setup)
        faults.append(f"but the setup after job {before.row['job']!r} lasts until {ready}")
    elif not before and this.setup and this.start < this.setup:
        faults.append(f"but the machine's first setup lasts until {at(instance, this.setup)}")
    if not faults:
        return faults
    start = at(instance, this.start)
    subject = f"job {this.row['job']!r} starts at {start} on machine {this.row['machine']!r}"
    return [f"{subject}{where} {fault}" for fault in faults]


def at(instance: Instance, time: int) -> str:
    """Spell a time in millionths for a violation: on the instance's clock, if it has one."""
    return spell_time(instance, from_micro(time))


def lasting(instance: Instance, length: int) -> str:
    """Spell a length of time in millionths for a violation, with the instance's unit."""
    return spell_length(instance, from_micro(length))


def by_machine(instance: MachineInstance, placed: Sequence[Placed]) -> list[list[Placed]]:
    """Return the rows of each machine, in their given order."""
    lanes: list[list[Placed]] = [[] for _ in instance.machines]
    for item in placed:
        lanes[item.machine].append(item)
    return lanes


def timed_row(timed: Timed) -> Row:
    """Return the row with its times filled in."""
    row = timed.row
    return {
        "job": row["job"],
        "machine": row["machine"],
        "start": from_micro(timed.start),
        "end": from_micro(timed.end),
    }
