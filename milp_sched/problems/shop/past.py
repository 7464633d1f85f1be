"""The part of a plan that has begun by a given time. Times are whole millionths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.shop.calendar import END_OF_TIME
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.profile import Profile


class Work(NamedTuple):
    """A setup or a job."""

    machine: int
    start: int
    end: int


@dataclass
class Past:
    """The setups and jobs that have begun by `now`."""

    now: int
    held: dict[str, Profile]
    """By resource, what that work holds of it."""
    setups: dict[int, Work] = field(default_factory=dict)
    """By job, as is `jobs`. Both are in order of time on each machine."""
    jobs: dict[int, Work] = field(default_factory=dict)
    last: dict[int, int] = field(default_factory=dict)
    """By machine, the last of `jobs` on it."""
    undone: list[int] = field(default_factory=list)
    """The jobs that were to begin before now, and that a new break has stopped or held up."""

    def row(self, shop: ShopInstance, job: int, work: Work) -> Row:
        """Return the row of a job that runs as `work` says, after its setup if that has begun."""
        return {
            "job": shop.jobs[job].name,
            "machine": shop.machines[work.machine],
            "setup_start": from_micro(self.setups.get(job, work).start),
            "start": from_micro(work.start),
        }

    def free_from(self, machine: int) -> int:
        """Return when the machine's last job ends, or 0 if it has had none."""
        return self.jobs[self.last[machine]].end if machine in self.last else 0


def past_of(shop: ShopInstance, rows: Sequence[Row], now: int) -> Past:
    """Replay a plan up to `now`.

    The `rows` were valid before the latest breaks were added to `shop`. Work that those breaks rule out has
    not begun, and neither has what was to follow it on its machine.
    """
    past = Past(now, {name: Profile(units) for name, units in shop.resources.items()})
    crew = Profile(shop.setup_crew or len(shop.machines))
    stopped: set[int] = set()
    free = [0] * len(shop.machines)
    events = [(row["start"], False, row) for row in rows]
    events += [(row["setup_start"], True, row) for row in rows if row["setup"]]
    for time, is_setup, row in sorted(events, key=lambda event: event[0]):
        start = micro(time)
        if start >= now:
            break
        job = shop.job_index[row["job"]]
        machine = shop.machine_index[row["machine"]]
        calendar = (shop.setup_calendars if is_setup else shop.calendars)[machine]
        length = micro(row["setup"] if is_setup else shop.jobs[job].processing[machine] or 0)
        work = Work(machine, start, calendar.end_of(start, length))
        holds = _holds(shop, past, job, work, is_setup)
        if is_setup:
            holds.append((crew, start, work.end, 1))
        began = (
            machine not in stopped
            and free[machine] <= start == calendar.resumes(start)
            and (is_setup or _leaders_allow(shop, past, job) <= start)
            and all(profile.clash_ends(*hold) is None for profile, *hold in holds)
        )
        if began and work.end < END_OF_TIME and (shop.pause or work.end == start + length):
            for profile, *hold in holds:
                profile.book(*hold)
            free[machine] = work.end
            if is_setup:
                past.setups[job] = work
            else:
                past.jobs[job] = work
                past.last[machine] = job
            continue
        if began:  # it may not pause, so it is done again, from its setup on and on any machine
            past.setups.pop(job, None)
        stopped.add(machine)
        if job not in past.undone:
            past.undone.append(job)
    _start_what_need_not_wait(shop, past)
    return past


def _holds(
    shop: ShopInstance, past: Past, job: int, work: Work, is_setup: bool
) -> list[tuple[Profile, int, int, int]]:
    """Return the new holds of a job or its setup, each as a resource, a start, an end and units."""
    own = shop.jobs[job]
    holds = (
        []
        if is_setup
        else [(past.held[name], work.start, work.end, units) for name, units in own.needs.items()]
    )
    if own.tool is not None:
        if job in past.setups:
            since = past.setups[job].end
        elif shop.keeps_tool(work.machine, past.last.get(work.machine), job):
            since = past.free_from(work.machine)
        else:
            since = work.start
        holds.append((past.held[own.tool], since, work.end if is_setup else work.start, 1))
    return holds


def _leaders_allow(shop: ShopInstance, past: Past, job: int) -> int:
    """Return the first start that the job's leaders allow; `END_OF_TIME` if one has not begun."""
    ends = (
        past.jobs[wait.leader].end + wait.least if wait.leader in past.jobs else END_OF_TIME
        for wait in shop.waits[job]
    )
    return max(ends, default=0)


def _start_what_need_not_wait(shop: ShopInstance, past: Past) -> None:
    """A job that is set up, shares nothing and has no greatest lag is best started as soon as it can be."""
    tied = {
        end
        for job, waits in enumerate(shop.waits)
        for wait in waits
        if wait.most < END_OF_TIME
        for end in (job, wait.leader)
    }
    for job, setup in past.setups.items():
        own = shop.jobs[job]
        ready = _leaders_allow(shop, past, job)
        if job in past.jobs or job in tied or own.needs or ready == END_OF_TIME:
            continue
        pin = own.pin and own.pin.start
        time = max(past.now, setup.end, ready, micro(own.release), micro(pin or 0))
        length = micro(own.processing[setup.machine] or 0)
        past.jobs[job] = Work(
            setup.machine, *shop.calendars[setup.machine].first_span(time, length, shop.pause)
        )
        past.last[setup.machine] = job
