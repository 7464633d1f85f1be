"""What each job of a shop last waited for: of all that it needs, what came last before its start."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import micro
from milp_sched.problems.shop.data import ShopInstance


class Hold(NamedTuple):
    """A job's hold on a resource, in the user's units."""

    resource: str
    start: float
    end: float
    units: int
    job: str


def holds_of(shop: ShopInstance, rows: Sequence[Row]) -> list[Hold]:
    """Return what the jobs of a schedule hold. A tool is held from its setup, or from the job before."""
    holds = []
    last: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: row["start"]) if shop.resources else ():
        index = shop.job_index[row["job"]]
        job = shop.jobs[index]
        holds += [
            Hold(name, row["start"], row["end"], units, job.name) for name, units in job.uses.items() if units
        ]
        if job.tool is not None:
            before = last.get(row["machine"])
            since = row["setup_start"]
            if shop.keeps_tool(
                shop.machine_index[row["machine"]], shop.job_index[before["job"]] if before else None, index
            ):
                since = before["end"] if before else 0
            holds.append(Hold(job.tool, since, row["end"], 1, job.name))
        last[row["machine"]] = row
    return holds


def last_waits(shop: ShopInstance, rows: Sequence[Row]) -> dict[str, str]:
    """Return, by job, what it last waited for, in words."""
    waiting = _Waiting(shop, rows)
    waits = {}
    last: dict[str, str] = {}
    for row in sorted(rows, key=lambda row: row["start"]):
        waits[row["job"]] = waiting.last_wait(row, last.get(row["machine"]))
        last[row["machine"]] = row["job"]
    return waits


class _Waiting:
    """Looks up, for each job, the events that it could have waited for. An event is a time and its cause."""

    def __init__(self, shop: ShopInstance, rows: Sequence[Row]) -> None:
        self.shop = shop
        self.ends = {row["job"]: micro(row["end"]) for row in rows}
        self.freed: dict[str, list[tuple[int, str]]] = {name: [] for name in shop.resources}
        for hold in sorted(holds_of(shop, rows), key=lambda hold: hold.end):
            self.freed[hold.resource].append((micro(hold.end), hold.job))
        self.held_for = {}
        """By leader, a follower that starts as long after its end as the greatest lag allows."""
        for row in rows:
            for wait in shop.waits[shop.job_index[row["job"]]]:
                leader = shop.jobs[wait.leader].name
                if self.ends.get(leader) == micro(row["start"]) - wait.most:
                    self.held_for[leader] = row["job"]

    def last_wait(self, row: Row, before: str | None) -> str:
        """Return what the job of `row` last waited for. `before` is the job before it on its machine."""
        shop = self.shop
        index = shop.job_index[row["job"]]
        job = shop.jobs[index]
        if job.pin and job.pin.start is not None:
            return "its pinned start"
        machine = shop.machine_index[row["machine"]]
        start = micro(row["start"])

        def soonest(time: int) -> int:
            return shop.calendars[machine].first_span(time, micro(job.processing[machine] or 0), shop.pause)[
                0
            ]

        events = [
            self._machine_is_ready(row, before),
            (micro(job.release), "its release" if job.release else ""),
        ]
        for wait in shop.waits[index]:
            if (name := shop.jobs[wait.leader].name) in self.ends:
                cause = f"the least lag after {name}" if wait.least else f"{name}, which it must follow"
                events.append((self.ends[name] + wait.least, cause))
        if soonest(max(events)[0]) < start:
            events += self._resources_freed(job.needs, start)
        time, cause = max(events, key=lambda event: event[0])
        if time >= start:
            return cause or "nothing"
        if soonest(time) >= start:
            return f"{cause}, then the end of a break" if cause else "the machine to begin work"
        if job.name in self.held_for:
            return f"{self.held_for[job.name]}, which must follow within its greatest lag"
        return "nothing: it could start sooner"

    def _machine_is_ready(self, row: Row, before: str | None) -> tuple[int, str]:
        """Return when the machine is free and set up for the job, and what that took."""
        shop = self.shop
        free = self.ends[before] if before else 0
        if not (setup := micro(row["setup"])):
            return free, f"{before}, on the same machine" if before else ""
        machine = shop.machine_index[row["machine"]]
        setup_start = micro(row["setup_start"])
        calendar = shop.setup_calendars[machine]
        end = calendar.end_of(setup_start, setup)
        tool = shop.jobs[shop.job_index[row["job"]]].tool
        if setup_start > calendar.first_span(free, setup, shop.pause)[0]:
            for time, cause in self._resources_freed([tool] if tool else [], setup_start):
                if time > free and calendar.first_span(time, setup, shop.pause)[0] == setup_start:
                    return end, f"{cause}, then its setup"
            if shop.setup_crew:
                return end, "the setup crew"
        elif end > shop.calendars[machine].first_span(free, setup, shop.pause)[1]:
            return end, "a setter, then its setup"
        return end, f"its setup after {before}" if before else "its setup"

    def _resources_freed(self, names: Iterable[str], by: int) -> list[tuple[int, str]]:
        """Return, for each of these resources, when it was last given back by a time, and by whom."""
        events = []
        for name in names:
            if at := bisect_right(self.freed[name], by, key=lambda pair: pair[0]):
                time, holder = self.freed[name][at - 1]
                events.append((time, f"{name}, held by {holder}"))
        return events
