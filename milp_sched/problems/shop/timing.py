"""The checker's first half: each row's times, as stated or else as early as the rules allow.

This is plain Python in whole millionths. It shares no code with any model or kernel.
"""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from milp_sched.problems.format import Row
from milp_sched.problems.lanes import Placed, by_machine
from milp_sched.problems.numbers import micro
from milp_sched.problems.shop.calendar import NEVER, Calendar
from milp_sched.problems.shop.data import ShopInstance


@dataclass
class Timed:
    """A row with its times. One that cannot be had is `NEVER`."""

    job: int
    machine: int
    row: Row
    length: int
    before: Timed | None
    setup: int
    rank: int
    setup_start: int | None = None
    start: int | None = None
    setup_end: int = 0
    end: int = 0
    is_timed: bool = False


class Profile:
    """How many units of something are held over time."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.times, self.held = capacity, [-NEVER], [0]

    def book(self, start: int, end: int, units: int) -> None:
        for time in (start, end):
            index = bisect_right(self.times, time)
            if self.times[index - 1] != time:
                self.times.insert(index, time)
                self.held.insert(index, self.held[index - 1])
        for index in range(bisect_left(self.times, start), bisect_left(self.times, end)):
            self.held[index] += units

    def clash_ends(self, start: int, end: int, units: int) -> int | None:
        """The end of the last stretch from `start` to `end` that lacks so many units, if any does."""
        for index in range(bisect_left(self.times, end) - 1, bisect_right(self.times, start) - 2, -1):
            if self.held[index] + units > self.capacity:
                return self.times[index + 1]
        return None


def time_rows(instance: ShopInstance, placed: Sequence[Placed]) -> list[list[Timed]]:
    """By machine. If all of its rows have a time, the times give the order; otherwise the rows do."""
    ranks = {id(item.row): rank for rank, item in enumerate(placed)}
    lanes = [_lane(instance, lane, ranks) for lane in by_machine(instance, placed)]
    every = [timed for lane in lanes for timed in lane]
    for timed in every:
        if timed.start is not None and (timed.setup_start is not None or not timed.setup):
            _finish(instance, timed)
    if not all(timed.is_timed for timed in every):
        _Timer(instance, every).time_all(lanes)
    return lanes


def _lane(instance: ShopInstance, lane: Sequence[Placed], ranks: dict[int, int]) -> list[Timed]:
    starts = [_stated_start(instance, placed) for placed in lane]
    order = list(zip(lane, starts))
    if None not in starts:
        order.sort(key=lambda pair: pair[1] or 0)
    timed: list[Timed] = []
    for (job, machine, row), start in order:
        before = timed[-1] if timed else None
        setup = micro(instance.setup_time(machine, before.job if before else None, job))
        length, given = micro(instance.jobs[job].processing[machine] or 0), row.get("setup_start")
        setup_start = None if given is None else micro(given)
        timed.append(Timed(job, machine, row, length, before, setup, ranks[id(row)], setup_start, start))
    return timed


def _stated_start(instance: ShopInstance, placed: Placed) -> int | None:
    """An end alone stands for the latest start that reaches it."""
    start, end = placed.row.get("start"), placed.row.get("end")
    if start is not None or end is None:
        return None if start is None else micro(start)
    calendar, length = (
        instance.calendars[placed.machine],
        micro(instance.jobs[placed.job].processing[placed.machine] or 0),
    )
    low, high = 0, max(0, micro(end) - length)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if calendar.end_of(middle, length) <= micro(end) else (low, middle - 1)
    return low


def _finish(instance: ShopInstance, timed: Timed) -> None:
    calendar, start = instance.calendars[timed.machine], timed.start or 0
    timed.setup_start = start if timed.setup_start is None else timed.setup_start
    timed.setup_end = calendar.end_of(timed.setup_start, timed.setup) if timed.setup else timed.setup_start
    timed.end, timed.is_timed = calendar.end_of(start, timed.length), True


class _Timer:
    """Times the rows in their order, but none before a job that it must follow. Pins are booked first."""

    def __init__(self, instance: ShopInstance, every: list[Timed]) -> None:
        self.instance, self.by_job = instance, {timed.job: timed for timed in every}
        self.resources = {name: Profile(units) for name, units in instance.resources.items()}
        self.crew = Profile(instance.setup_crew) if instance.setup_crew else None
        for until in instance.commitments.crew_busy:
            if self.crew:
                self.crew.book(0, micro(until), 1)
        for timed in every:
            pin = instance.jobs[timed.job].pin
            if timed.start is None and pin and pin.start is not None:
                timed.start = micro(pin.start)
            if timed.start is not None:
                self._book(self._needs(timed), timed, timed.start, timed.length)
            if timed.setup_start is not None and timed.setup and self.crew:
                self._book([(self.crew, 1)], timed, timed.setup_start, timed.setup)

    def time_all(self, lanes: list[list[Timed]]) -> None:
        """Rows that wait for each other in a circle are timed all the same, and the checker names them."""
        every = [timed for lane in lanes for timed in lane]
        followers: dict[int, list[Timed]] = {timed.rank: [] for timed in every}
        waits = {}
        for timed in every:
            leaders = [*self._leaders(timed), *filter(None, [timed.before])]
            waits[timed.rank] = len(leaders)
            for leader in leaders:
                followers[leader.rank].append(timed)
        ready = [(self._priority(timed), timed) for timed in every if not waits[timed.rank]]
        heapq.heapify(ready)
        while ready:
            _, timed = heapq.heappop(ready)
            self._time(timed)
            for follower in followers[timed.rank]:
                waits[follower.rank] -= 1
                if not waits[follower.rank]:
                    heapq.heappush(ready, (self._priority(follower), follower))
        for timed in every:
            self._time(timed)

    def _priority(self, timed: Timed) -> tuple[int, int]:
        """Setups for stated starts come first, the most urgent first; then whatever can begin soonest."""
        if not self.instance.is_linked:
            return 0, timed.rank
        if timed.start is not None:
            return timed.start - NEVER, timed.rank
        return self._earliest(timed, timed.before.end if timed.before else 0), timed.rank

    def _leaders(self, timed: Timed) -> list[Timed]:
        jobs = (self.instance.job_index[name] for name in self.instance.jobs[timed.job].after)
        return [self.by_job[job] for job in jobs if job in self.by_job]

    def _earliest(self, timed: Timed, time: int) -> int:
        release = micro(self.instance.jobs[timed.job].release)
        return max([time, release, *(leader.end for leader in self._leaders(timed))])

    def _needs(self, timed: Timed) -> list[tuple[Profile, int]]:
        uses = self.instance.jobs[timed.job].uses
        return [(self.resources[name], units) for name, units in uses.items() if units]

    def _time(self, timed: Timed) -> None:
        if timed.is_timed:
            return
        calendar, free = self.instance.calendars[timed.machine], timed.before.end if timed.before else 0
        if timed.setup:
            if timed.setup_start is None:
                timed.setup_start = self._place(
                    [(self.crew, 1)] if self.crew else [], timed, free, timed.setup
                )
            free = calendar.end_of(timed.setup_start, timed.setup)
        if timed.start is None:
            timed.start = self._place(self._needs(timed), timed, self._earliest(timed, free), timed.length)
        _finish(self.instance, timed)

    def _place(self, needs: list[tuple[Profile, int]], timed: Timed, time: int, length: int) -> int:
        calendar: Calendar = self.instance.calendars[timed.machine]
        while True:
            time = calendar.resumes(time) if self.instance.pause else calendar.fits_from(time, length)
            end = calendar.end_of(time, length)
            clashes = [profile.clash_ends(time, end, units) for profile, units in needs if time < NEVER]
            if not any(clash is not None for clash in clashes):
                self._book(needs, timed, time, length)
                return time
            time = max(clash for clash in clashes if clash is not None)

    def _book(self, needs: list[tuple[Profile, int]], timed: Timed, start: int, length: int) -> None:
        for profile, units in needs:
            profile.book(start, self.instance.calendars[timed.machine].end_of(start, length), units)
