"""The part of a plan that has begun, in whole millionths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.shop.calendar import NEVER
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.timing import Profile


class Work(NamedTuple):
    """A setup or a job."""

    machine: int
    start: int
    end: int


@dataclass
class Past:
    now: int
    setups: dict[int, Work] = field(default_factory=dict)
    """By job, as is `jobs`. Both are in order of time on each machine."""
    jobs: dict[int, Work] = field(default_factory=dict)
    undone: list[int] = field(default_factory=list)
    """The jobs that were to begin before now, and that a new break has stopped or held up."""

    def row(self, shop: ShopInstance, job: int, work: Work) -> Row:
        return {
            "job": shop.jobs[job].name,
            "machine": shop.machines[work.machine],
            "setup_start": from_micro(self.setups.get(job, work).start),
            "start": from_micro(work.start),
        }


def past_of(shop: ShopInstance, rows: Sequence[Row], now: int) -> Past:
    """`rows` were valid before the latest breaks were added to `shop`. What those rule out has not begun."""
    past, stopped = Past(now), set[int]()
    free = [0] * len(shop.machines)
    resources = {name: Profile(units) for name, units in shop.resources.items()}
    crew = [(Profile(shop.setup_crew), 1)] if shop.setup_crew else []
    events = [(row["start"], False, row) for row in rows]
    events += [(row["setup_start"], True, row) for row in rows if row["setup"]]
    for time, is_setup, row in sorted(events, key=lambda event: event[0]):
        if (start := micro(time)) >= now:
            break
        job, machine = shop.job_index[row["job"]], shop.machine_index[row["machine"]]
        own, calendar = shop.jobs[job], shop.calendars[machine]
        length = micro(row["setup"] if is_setup else own.processing[machine] or 0)
        end = calendar.end_of(start, length)
        needs = crew if is_setup else [(resources[name], units) for name, units in own.uses.items()]
        leaders = [past.jobs.get(shop.job_index[name]) for name in (() if is_setup else own.after)]
        began = (
            machine not in stopped
            and free[machine] <= start == calendar.resumes(start)
            and all(leader and leader.end <= start for leader in leaders)
            and all(profile.clash_ends(start, end, units) is None for profile, units in needs)
        )
        if began and end < NEVER and (shop.pause or end == start + length):
            (past.setups if is_setup else past.jobs)[job], free[machine] = Work(machine, start, end), end
            for profile, units in needs:
                profile.book(start, end, units)
            continue
        if began:  # it may not pause, so it is done again, from its setup on and on any machine
            past.setups.pop(job, None)
        stopped.add(machine)
        past.undone += [job] * (job not in past.undone)
    _start_what_need_not_wait(shop, past)
    return past


def _start_what_need_not_wait(shop: ShopInstance, past: Past) -> None:
    """A job that is next on its machine, and shares nothing, is best started as soon as it can be."""
    for job, setup in past.setups.items():
        own, calendar = shop.jobs[job], shop.calendars[setup.machine]
        leaders = [past.jobs.get(shop.job_index[name]) for name in own.after]
        if job in past.jobs or any(own.uses.values()) or None in leaders:
            continue
        length, pin = micro(own.processing[setup.machine] or 0), own.pin and own.pin.start
        ends = [leader.end for leader in leaders if leader]
        time = max([past.now, setup.end, micro(own.release), micro(pin or 0), *ends])
        start = calendar.resumes(time) if shop.pause else calendar.fits_from(time, length)
        past.jobs[job] = Work(setup.machine, start, calendar.end_of(start, length))
