"""A schedule's rows as the checker holds them: machine by machine, in order, with their setups and times.

This is plain Python in whole millionths. It shares no code with any model or kernel.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from milp_sched.problems.format import Row
from milp_sched.problems.lanes import Placed, by_machine
from milp_sched.problems.numbers import micro
from milp_sched.problems.shop.calendar import Calendar
from milp_sched.problems.shop.data import ShopInstance


@dataclass(eq=False, slots=True)
class Timed:
    """A row with its times. A time that is not stated is None until it is worked out, and may be `NEVER`."""

    job: int
    machine: int
    row: Row
    rank: int
    """The row's place in the schedule as given."""
    before: Timed | None
    """The row before it on its machine."""
    length: int
    setup: int
    is_forbidden: bool
    """Whether the changeover from the row before is forbidden. Its setup then counts as 0."""
    keeps_tool: bool
    """Whether its tool stays on the machine from the row before, or is there from time 0."""
    setup_start: int | None
    start: int | None
    setup_end: int = 0
    end: int = 0
    is_timed: bool = False

    @property
    def free(self) -> int:
        """When the row before it ends."""
        return self.before.end if self.before else 0

    @property
    def tool_from(self) -> int:
        """From when it holds its tool, if it has one."""
        if self.keeps_tool:
            return self.free
        return (self.setup_start if self.setup else self.start) or 0


def make_lanes(instance: ShopInstance, placed: Sequence[Placed]) -> list[list[Timed]]:
    """Return each machine's rows, in the order of their times if all have one, and else as given.

    A row whose start and setup are both stated comes back timed.
    """
    ranks = {id(item.row): rank for rank, item in enumerate(placed)}
    return [_lane(instance, lane, ranks) for lane in by_machine(instance, placed)]


def _lane(instance: ShopInstance, lane: Sequence[Placed], ranks: dict[int, int]) -> list[Timed]:
    starts = [_stated_start(instance, placed) for placed in lane]
    order = list(zip(lane, starts))
    if None not in starts:
        order.sort(key=lambda pair: pair[1] or 0)
    rows: list[Timed] = []
    for (job, machine, row), start in order:
        before = rows[-1] if rows else None
        job_before = before.job if before else None
        setup = instance.setup_time(machine, job_before, job)
        setup_start = row.get("setup_start")
        timed = Timed(
            job=job,
            machine=machine,
            row=row,
            rank=ranks[id(row)],
            before=before,
            length=micro(instance.jobs[job].processing[machine] or 0),
            setup=0 if setup == math.inf else micro(setup),
            is_forbidden=setup == math.inf,
            keeps_tool=instance.keeps_tool(machine, job_before, job),
            setup_start=None if setup_start is None else micro(setup_start),
            start=start,
        )
        if start is not None and (setup_start is not None or not timed.setup):
            set_ends(instance, timed)
        rows.append(timed)
    return rows


def _stated_start(instance: ShopInstance, placed: Placed) -> int | None:
    """Return the row's start. An end alone stands for the latest start that reaches it."""
    start = placed.row.get("start")
    end = placed.row.get("end")
    if start is not None:
        return micro(start)
    if end is None:
        return None
    length = micro(instance.jobs[placed.job].processing[placed.machine] or 0)
    return latest_start(instance.calendars[placed.machine], length, micro(end), pause=True)


def latest_start(calendar: Calendar, length: int, end: int, pause: bool, step: int = 1) -> int:
    """Return the last multiple of `step` from which `length` of work is done by `end`; 0 if none is."""

    def end_from(count: int) -> int:
        return calendar.first_span(count * step, length, pause)[1]

    low = 0
    high = max(0, end - length) // step
    if end_from(high) <= end:
        return high * step
    while high - low > 1:
        middle = (low + high) // 2
        if end_from(middle) <= end:
            low = middle
        else:
            high = middle
    return low * step


def set_ends(instance: ShopInstance, timed: Timed) -> None:
    """Work out when the row's setup and job end, from their starts."""
    start = timed.start or 0
    if timed.setup_start is None:
        timed.setup_start = start
    timed.setup_end = timed.setup_start
    if timed.setup:
        timed.setup_end = instance.setup_calendars[timed.machine].end_of(timed.setup_start, timed.setup)
    timed.end = instance.calendars[timed.machine].end_of(start, timed.length)
    timed.is_timed = True
