"""A linked shop's schedule as one list of jobs, which the serial scheme turns into times (Kolisch, 1996).

Each job goes behind the last on its machine, and it and its setup take the first gap in what they need. The
setup crew is one more resource. A *booking* is one job's hold on one resource, and points to the one before.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.shop.plant import Plant, setup_of, work_from
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.run.jit import inline, inner

START, END, LATEST, BEFORE = range(4)
"""Of a booking. `LATEST` is the last end of it and all before it."""
SETUP_START, JOB_START, JOB_END, WINDOW, SETUP = range(5)


class Links(NamedTuple):
    first_leader: Ints
    leader: Ints
    first_booking: Ints
    """Those of job j are from `first_booking[j]` to before the next job's. The last is its setup's."""
    resource: Ints
    """By booking, as is `units`. It counts on from the machines."""
    units: Ints
    capacity: Ints
    """By resource, on the same count. The last is the crew's, or 0 if there is no limit."""
    head: Ints
    crew_busy: Ints
    """The ends of the setups under way, in order. Their bookings follow the last job's."""


class Times(NamedTuple):
    job: Ints
    booking: Ints


def make_links(data: ShopArrays) -> Links:
    machines, jobs = data.ticks.processing.shape
    resource = np.insert(data.uses.item, data.uses.first[1:], len(data.capacity)) + machines
    units = np.insert(data.uses.amount, data.uses.first[1:], 1)
    capacity = np.concatenate([np.ones(machines, dtype=np.int64), data.capacity, [data.crew]])
    first = data.uses.first + np.arange(jobs + 1)
    units, busy = np.append(units, np.ones_like(data.crew_busy)), np.sort(data.crew_busy)
    return Links(data.after.first, data.after.item, first, resource, units, capacity, data.head, busy)


def make_times(links: Links) -> Times:
    sizes = (len(links.first_booking) - 1, SETUP + 1), (len(links.units), BEFORE + 1)
    times, first = Times(*(np.zeros(size, dtype=np.int64) for size in sizes)), links.first_booking[-1]
    for booking, end in enumerate(links.crew_busy, first):
        times.booking[booking] = 0, end, end, booking - 1 if booking > first else -1
    return times


def before_all(links: Links) -> Ints:
    """`last`, as `place` takes it, before any job is placed."""
    last = np.full(len(links.capacity), -1)
    last[-1] = len(links.units) - 1 if len(links.crew_busy) else -1
    return last


@inline
def place(plant: Plant, links: Links, times: Times, last: Ints, machine: int, job: int) -> None:
    """`last` has each machine's last job and each resource's last booking, or -1."""
    before, free, window = last[machine], 0, 0
    if before >= 0:
        free, window = times.job[before, JOB_END], times.job[before, WINDOW]
    elif links.head[machine] >= 0 and links.head[machine] != job:
        free = plant.deadline[job]  # to take the head's place counts as a missed deadline
    setup, crew = setup_of(plant, machine, before, job), links.first_booking[job + 1] - 1
    begins = free
    if setup:
        stop = crew + (links.capacity[-1] > 0)
        begins, free, window = _book(plant, links, times, last, machine, window, free, setup, crew, stop)
    free = max(free, plant.release[job])
    for index in range(links.first_leader[job], links.first_leader[job + 1]):
        free = max(free, times.job[links.leader[index], JOB_END])
    length, first = plant.processing[machine, job], links.first_booking[job]
    start, end, window = _book(plant, links, times, last, machine, window, free, length, first, crew)
    own, last[machine] = times.job[job], job
    own[SETUP_START], own[JOB_START], own[JOB_END] = begins if setup else start, start, end
    own[WINDOW], own[SETUP] = window, setup


@inline
def replay(links: Links, times: Times, last: Ints, machine: int, job: int) -> None:
    """Bring `last` past a job that is placed."""
    last[machine] = job
    is_crewless = not (times.job[job, SETUP] and links.capacity[-1])
    for booking in range(links.first_booking[job], links.first_booking[job + 1] - is_crewless):
        last[links.resource[booking]] = booking


@inline
def copy_job(links: Links, source: Times, target: Times, job: int) -> None:
    for field in range(SETUP + 1):
        target.job[job, field] = source.job[job, field]
    for booking in range(links.first_booking[job], links.first_booking[job + 1]):
        for field in range(BEFORE + 1):
            target.booking[booking, field] = source.booking[booking, field]


@inline
def _book(
    plant: Plant,
    links: Links,
    times: Times,
    last: Ints,
    machine: int,
    window: int,
    time: int,
    length: int,
    first: int,
    stop: int,
) -> tuple[int, int, int]:
    """The start, end and last window of work from `time` on that makes these bookings."""
    while True:
        start, end, reached = time, time + length, window
        if end > plant.closes[machine, window] or time < plant.opens[machine, window]:
            start, end, reached = work_from(
                plant.opens[machine], plant.closes[machine], plant.pause, window, time, length
            )
        time = start
        for booking in range(first, stop):
            resource = links.resource[booking]
            if last[resource] >= 0 and times.booking[last[resource], LATEST] > start:
                room = links.capacity[resource] - links.units[booking]
                time = max(time, _clash_ends(times.booking, links.units, last[resource], room, start, end))
        if time == start:
            break
    for booking in range(first, stop):
        own, before = times.booking[booking], last[links.resource[booking]]
        own[START], own[END], own[BEFORE], last[links.resource[booking]] = start, end, before, booking
        own[LATEST] = max(end, times.booking[before, LATEST]) if before >= 0 else end
    return start, end, reached


@inner
def _clash_ends(bookings: Ints, units: Ints, last: int, room: int, start: int, end: int) -> int:
    """If others hold more than `room` at some time from `start` to `end`, when that eases; else `start`."""
    one = last
    while one >= 0 and bookings[one, LATEST] > start:
        if bookings[one, START] < end and bookings[one, END] > start:
            time, held, eases, other = max(start, bookings[one, START]), 0, bookings[one, END], last
            while room and other >= 0 and bookings[other, LATEST] > time:
                if bookings[other, START] <= time < bookings[other, END]:
                    held, eases = held + units[other], min(eases, bookings[other, END])
                other = bookings[other, BEFORE]
            if not room or held > room:
                return eases
        one = bookings[one, BEFORE]
    return start
