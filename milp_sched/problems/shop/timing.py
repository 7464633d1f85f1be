"""Gives times to the rows of a schedule that state none: as early as their order and the rules allow.

Stated times and pins are booked first. The other rows are then timed one by one, each after the row before it
on its machine and after the jobs that it follows, and each in the first gap of what it needs. Two rules can
undo that simple course:

- A tool stays on its machine between two jobs that share it. So it is reserved for good when the first is
  timed, and given back when the second is. Meanwhile a row that lacks it is set aside.
- A job may have to start later than it could, to keep a greatest lag. When a follower starts too late, its
  leader is held back, and the rows from the leader on are timed again.

Where the rules cannot be kept, the rows get times all the same, and the checker names what they break.
This is plain Python in whole millionths. It shares no code with any model or kernel.
"""

from __future__ import annotations

import heapq
from collections import Counter

from milp_sched.problems.numbers import MICRO, micro
from milp_sched.problems.shop.calendar import END_OF_TIME, Calendar
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.lanes import Timed, latest_start, set_ends
from milp_sched.problems.shop.profile import Profile

MOST_DELAYS = 100
"""A leader that has been held back so often is taken to chase its follower for ever."""

Needs = list[tuple[Profile, int]]
"""Resources, each with the units that an activity takes."""
Booking = tuple[Profile, int, int, int]
"""A resource, and the start, end and units of a hold on it."""


def time_lanes(instance: ShopInstance, lanes: list[list[Timed]]) -> None:
    """Fill in every time that the rows lack."""
    rows = [timed for lane in lanes for timed in lane]
    if not all(timed.is_timed for timed in rows):
        _Dispatcher(instance, rows).time_all()


class _Timer:
    """Times one row at a time, keeps the books of the resources, and can take a row back."""

    def __init__(self, instance: ShopInstance, rows: list[Timed]) -> None:
        self.instance = instance
        self.by_job = {timed.job: timed for timed in rows}
        self.resources = {name: Profile(units) for name, units in instance.resources.items()}
        self.crew: Needs = [(Profile(instance.setup_crew), 1)] if instance.setup_crew else []
        self.hands_tool_on = {timed.before for timed in rows if timed.keeps_tool}
        self.held_until: dict[Timed, int] = {}
        self.bookings: dict[Timed, list[Booking]] = {}
        for until in instance.commitments.crew_busy:
            for profile, units in self.crew:
                profile.book(0, micro(until), units)
        for timed in rows:
            self._book_stated(timed)
        self.stated = {timed: (timed.setup_start, timed.start) for timed in rows}

    def _book_stated(self, timed: Timed) -> None:
        job = self.instance.jobs[timed.job]
        if timed.start is None and job.pin and job.pin.start is not None:
            timed.start = micro(job.pin.start)
        if timed.start is not None:
            end = self.instance.calendars[timed.machine].end_of(timed.start, timed.length)
            for profile, units in self.needs(timed):
                profile.book(timed.start, end, units)
        if timed.setup_start is not None and timed.setup:
            end = self.instance.setup_calendars[timed.machine].end_of(timed.setup_start, timed.setup)
            for profile, units in self.crew:
                profile.book(timed.setup_start, end, units)
        if job.tool and timed.keeps_tool and timed.before is None:
            self.resources[job.tool].book(0, END_OF_TIME, 1)

    def needs(self, timed: Timed) -> Needs:
        """Return what the row holds from its start to its end."""
        if not self.resources:
            return []
        return [(self.resources[name], units) for name, units in self.instance.jobs[timed.job].needs.items()]

    def earliest(self, timed: Timed, time: int) -> int:
        """Return the first start from `time` on that the row's release, leaders and followers allow."""
        time = max(time, micro(self.instance.jobs[timed.job].release), self.held_until.get(timed, 0))
        for wait in self.instance.waits[timed.job]:
            if leader := self.by_job.get(wait.leader):
                time = max(time, leader.end + wait.least)
        return time

    def time(self, timed: Timed) -> None:
        """Give the row its times, and book what it holds beyond what was stated."""
        tool = self.resources.get(self.instance.jobs[timed.job].tool or "")
        if tool and timed.keeps_tool:
            self._book(timed, tool, timed.free, END_OF_TIME, -1)
        self._find_times(timed, tool)
        setup_start, start = self.stated[timed]
        for profile, units in self.crew if timed.setup and setup_start is None else ():
            self._book(timed, profile, timed.setup_start or 0, timed.setup_end, units)
        for profile, units in self.needs(timed) if start is None else ():
            self._book(timed, profile, timed.start or 0, timed.end, units)
        if tool:
            self._book(timed, tool, timed.tool_from, timed.start or 0, 1)
        if tool and timed in self.hands_tool_on:
            self._book(timed, tool, timed.end, END_OF_TIME, 1)

    def take_back(self, timed: Timed) -> None:
        """Undo the bookings that `time` made for the row."""
        for profile, start, end, units in self.bookings.pop(timed, ()):
            profile.book(start, end, -units)

    def _book(self, timed: Timed, profile: Profile, start: int, end: int, units: int) -> None:
        if start < end:
            profile.book(start, end, units)
            self.bookings.setdefault(timed, []).append((profile, start, end, units))

    def _find_times(self, timed: Timed, tool: Profile | None) -> None:
        """Find the first times at which the setup has the crew, and a tool that it fits stays free."""
        instance = self.instance
        setup_calendar = instance.setup_calendars[timed.machine]
        stated_setup_start, stated_start = self.stated[timed]
        fits_tool = timed.setup and stated_setup_start is None and not timed.keeps_tool
        free = timed.free
        if tool and fits_tool and stated_start is not None and not self.crew:
            # The start is fixed, so the latest setup holds the tool for the least time.
            free = max(free, latest_start(setup_calendar, timed.setup, stated_start, instance.pause))
        while True:
            timed.setup_start = stated_setup_start
            ready = free
            if timed.setup:
                if timed.setup_start is None:
                    timed.setup_start = self._first_gap(setup_calendar, self.crew, free, timed.setup)
                ready = setup_calendar.end_of(timed.setup_start, timed.setup)
            if stated_start is None:
                calendar = instance.calendars[timed.machine]
                timed.start = self._first_gap(
                    calendar, self.needs(timed), self.earliest(timed, ready), timed.length
                )
            set_ends(instance, timed)
            clash = tool.clash_ends(timed.tool_from, timed.start or 0, 1) if tool and fits_tool else None
            if clash is None or clash >= END_OF_TIME:
                return
            free = clash

    def _first_gap(self, calendar: Calendar, needs: Needs, time: int, length: int) -> int:
        """Return the first start from `time` on at which work of this length has all that it needs."""
        if not needs:
            return calendar.resumes(time) if self.instance.pause else calendar.fits_from(time, length)
        while True:
            start, end = calendar.first_span(time, length, self.instance.pause)
            clashes = (profile.clash_ends(start, end, units) for profile, units in needs)
            time = max(
                (clash for clash in clashes if clash is not None and clash < END_OF_TIME), default=start
            )
            if time == start:
                return start


class _Dispatcher:
    """Chooses the sequence in which the rows are timed, and goes back in it to keep greatest lags."""

    def __init__(self, instance: ShopInstance, rows: list[Timed]) -> None:
        self.instance = instance
        self.rows = rows
        self.timer = _Timer(instance, rows)
        self.sequence: list[Timed] = []
        self.place: dict[Timed, int] = {}
        self.delays: Counter[Timed] = Counter()
        self.keeps_lags = instance.has_greatest_lags

    def time_all(self) -> None:
        """Time every row. Those that wait for each other in a circle come last, in their given order."""
        followers: dict[Timed, list[Timed]] = {timed: [] for timed in self.rows}
        waits = dict.fromkeys(self.rows, 0)
        for timed in self.rows:
            leaders = (self.timer.by_job.get(wait.leader) for wait in self.instance.waits[timed.job])
            for leader in filter(None, (timed.before, *leaders)):
                followers[leader].append(timed)
                waits[timed] += 1

        ready = [(self._priority(timed), timed) for timed in self.rows if not waits[timed]]
        heapq.heapify(ready)
        set_aside: list[Timed] = []
        while ready or set_aside:
            if not ready:  # all rows that are left lack a tool, so one must take it anyway
                timed = set_aside.pop(0)
            elif self._lacks_reserved_tool(timed := heapq.heappop(ready)[1]):
                set_aside.append(timed)
                continue
            self._append(timed)
            freed = [follower for follower in followers[timed] if self._count_down(waits, follower)]
            if timed.keeps_tool and timed not in self.timer.hands_tool_on:
                freed += set_aside
                set_aside.clear()
            for follower in freed:
                heapq.heappush(ready, (self._priority(follower), follower))
        for timed in self.rows:
            if timed not in self.place:
                self.keeps_lags = False
                self._append(timed)

    @staticmethod
    def _count_down(waits: dict[Timed, int], follower: Timed) -> bool:
        waits[follower] -= 1
        return not waits[follower]

    def _priority(self, timed: Timed) -> tuple[int, int, int]:
        """Stated starts come first, then jobs within a greatest lag, and then whatever can begin soonest."""
        if not self.instance.is_linked:
            return 0, 0, timed.rank
        if timed.start is not None:
            return 0, timed.start, timed.rank
        is_pressing = self.keeps_lags and any(
            wait.most < END_OF_TIME for wait in self.instance.waits[timed.job]
        )
        return 1 if is_pressing else 2, self.timer.earliest(timed, timed.free), timed.rank

    def _lacks_reserved_tool(self, timed: Timed) -> bool:
        if timed.keeps_tool or timed.start is not None:
            return False
        return any(profile.lacks_for_good(units) for profile, units in self.timer.needs(timed))

    def _append(self, timed: Timed) -> None:
        """Time one more row, and then again all those that it makes a leader delay."""
        at = self.place[timed] = len(self.sequence)
        self.sequence.append(timed)
        while at < len(self.sequence):
            self.timer.time(self.sequence[at])
            first = self._hold_leaders_back(self.sequence[at]) if self.keeps_lags else None
            if first is None:
                at += 1
                continue
            for undone in self.sequence[first : at + 1]:
                self.timer.take_back(undone)
                if not self.keeps_lags:
                    self.timer.held_until.pop(undone, None)
            at = first

    def _hold_leaders_back(self, timed: Timed) -> int | None:
        """Delay the leaders that end too long before the row starts, and return the first one's place."""
        start = timed.start or 0
        places = []
        for wait in self.instance.waits[timed.job]:
            leader = self.timer.by_job.get(wait.leader)
            if leader is None or self.timer.stated[leader][1] is not None:
                continue
            if leader.end + wait.most < start < END_OF_TIME:
                # The leader must start one tick after the last start from which it would end too soon.
                tick = int(self.instance.tick * MICRO)
                calendar = self.instance.calendars[leader.machine]
                too_soon = latest_start(
                    calendar, leader.length, start - wait.most - 1, self.instance.pause, tick
                )
                self.timer.held_until[leader] = too_soon + tick
                self.delays[leader] += 1
                self.keeps_lags = self.keeps_lags and self.delays[leader] <= MOST_DELAYS
                places.append(self.place[leader])
        return min(places, default=None)
