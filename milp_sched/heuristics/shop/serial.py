"""The serial schedule generation scheme (Kolisch, 1996), which turns one list of all jobs into times.

The jobs are placed in the order of the list. Each goes behind the last job on its machine. Its setup takes
the first gap in which the crew is free, and the job itself the first gap after that in which its leaders have
ended and its resources are free. A tool must also be free in between, from the setup on.

A *booking* is one hold on one resource. The setup crew counts as one more resource. Each booking points to
the one made before it on the same resource, so the array `last`, with each machine's last job and each
resource's last booking, is the scheme's whole state. It can be moved forward or back over jobs that are
already placed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.positions import position_at
from milp_sched.heuristics.shop.plant import Plant, setup_of, work_from
from milp_sched.problems.numbers import Bools, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.run.jit import inline, inner

# The columns of `Times.job`.
SETUP_START = 0
START = 1
END = 2
WINDOW = 3
"""The window of the machine's calendar in which the job ends."""
SETUP = 4
JOB_BEFORE = 5
VIOLATION = 6
"""By how many ticks the job breaks a greatest lag, or holds a tool that is not free."""
HELD_UNTIL = 7
"""The job may not start sooner, since a follower must start within a greatest lag of its end."""
JOB_COLUMNS = 8

# The columns of `Times.booking`.
FROM = 0
UNTIL = 1
LATEST = 2
"""The latest end of this booking and of all that were made before it on its resource."""
BOOKING_BEFORE = 3
BOOKING_COLUMNS = 4


class Links(NamedTuple):
    """What ties a shop's machines together. Resources are numbered on from the machines; the crew is last."""

    first_leader: Ints
    """The leaders of job j are the entries from `first_leader[j]` to before the next job's."""
    leader: Ints
    """By entry, as are the two lags."""
    least_lag: Ints
    greatest_lag: Ints
    first_booking: Ints
    """A job's bookings are those while it runs, then its tool's before that, and last its crew's."""
    resource: Ints
    """By booking, as is `units`."""
    units: Ints
    capacity: Ints
    """By resource. The crew's is 0 if there is no limit."""
    tool: Ints
    """By job, the resource that is its tool, or -1."""
    fitted: Bools
    """By machine and job, whether the job as the machine's first holds its tool from time 0."""
    setup_opens: Ints
    """By machine and window, when setups can be done, as is `setup_closes`."""
    setup_closes: Ints
    has_setup_breaks: bool
    head: Ints
    """By machine, the job that must be its first, or -1."""
    crew_busy: Ints
    """The ends of the setups under way, in order. Their bookings follow the last job's."""


class Times(NamedTuple):
    """The result of the scheme. Each array has the columns that are named above."""

    job: Ints
    booking: Ints


def make_links(data: ShopArrays) -> Links:
    """Lay out a shop's links for the kernels."""
    machines, jobs = data.ticks.processing.shape
    with_tool = np.flatnonzero(data.tool >= 0)
    owner = np.concatenate([data.uses.job, with_tool, np.arange(jobs)])
    resource = np.concatenate([data.uses.item, data.tool[with_tool], np.full(jobs, len(data.capacity))])
    units = np.append(data.uses.amount, np.ones(len(with_tool) + jobs, dtype=np.int64))
    by_owner = np.argsort(owner, kind="stable")
    return Links(
        first_leader=data.after.first,
        leader=data.after.item,
        least_lag=data.after.amount,
        greatest_lag=data.greatest_lag,
        first_booking=np.searchsorted(owner[by_owner], np.arange(jobs + 1)),
        resource=machines + resource[by_owner],
        units=np.append(units[by_owner], np.ones_like(data.crew_busy)),
        capacity=np.concatenate([np.ones(machines, dtype=np.int64), data.capacity, [data.crew]]),
        tool=np.where(data.tool >= 0, machines + data.tool, -1),
        fitted=data.fitted,
        setup_opens=data.setup_windows.opens,
        setup_closes=data.setup_windows.closes,
        has_setup_breaks=data.setup_windows is not data.windows,
        head=data.head,
        crew_busy=np.sort(data.crew_busy),
    )


def make_times(links: Links) -> Times:
    """Make the times of an empty schedule, in which only the setups under way are booked."""
    times = Times(
        job=np.zeros((len(links.tool), JOB_COLUMNS), dtype=np.int64),
        booking=np.zeros((len(links.units), BOOKING_COLUMNS), dtype=np.int64),
    )
    first = links.first_booking[-1]
    for booking, end in enumerate(links.crew_busy, first):
        times.booking[booking] = 0, end, end, booking - 1 if booking > first else -1
    return times


def before_all(links: Links) -> Ints:
    """Return the state `last` before any job is placed."""
    last = np.full(len(links.capacity), -1)
    if len(links.crew_busy):
        last[-1] = len(links.units) - 1
    return last


@inline
def place(plant: Plant, links: Links, times: Times, last: Ints, machine: int, job: int) -> None:
    """Give the job and its setup their earliest times behind the placed jobs, and update `last`."""
    own = times.job[job]
    before = last[machine]
    free = 0
    window = 0
    if before >= 0:
        free = times.job[before, END]
        window = times.job[before, WINDOW]
    elif links.head[machine] >= 0 and links.head[machine] != job:
        free = plant.deadline[job]  # to take the head's place counts as a missed deadline
    ready = max(plant.release[job], own[HELD_UNTIL])
    for entry in range(links.first_leader[job], links.first_leader[job + 1]):
        ready = max(ready, times.job[links.leader[entry], END] + links.least_lag[entry])

    setup = setup_of(plant, machine, before, job)
    tool = links.tool[job]
    keeps_tool = tool >= 0 and (links.tool[before] == tool if before >= 0 else links.fitted[machine, job])
    crew = links.first_booking[job + 1] - 1
    crew_stop = crew + (1 if setup and links.capacity[-1] else 0)
    uses = links.first_booking[job]
    uses_stop = crew - (1 if tool >= 0 else 0)
    own[VIOLATION] = 0

    # A tool that the setup fits must stay free until the job starts. If it does not, both try again later.
    while True:
        setup_start = setup_end = free
        if setup:
            setup_window = window
            if links.has_setup_breaks:
                setup_window = position_at(links.setup_opens[machine], links.setup_opens.shape[1] - 1, free)
            calendar = links.setup_opens[machine], links.setup_closes[machine], plant.pause, setup_window
            setup_start, setup_end, _ = _first_gap(links, times, last, calendar, free, setup, crew, crew_stop)
        calendar = plant.opens[machine], plant.closes[machine], plant.pause, window
        length = plant.processing[machine, job]
        start, end, end_window = _first_gap(
            links, times, last, calendar, max(setup_end, ready), length, uses, uses_stop
        )
        tool_from = free if keeps_tool else setup_start if setup else start
        if tool < 0 or tool_from == start:
            break
        eases = _clash_ends(
            times.booking, links.units, last[tool], links.capacity[tool] - 1, tool_from, start
        )
        if eases == tool_from:
            break
        if keeps_tool:  # the tool stays on the machine however long the job waits, so waiting mends nothing
            own[VIOLATION] = length
            break
        free = eases

    _book(links, times, last, uses, uses_stop, start, end)
    _book(links, times, last, uses_stop, crew, tool_from, start)
    _book(links, times, last, crew, crew_stop, setup_start, setup_end)
    last[machine] = job
    own[SETUP_START] = setup_start if setup else start
    own[START] = start
    own[END] = end
    own[WINDOW] = end_window
    own[SETUP] = setup
    own[JOB_BEFORE] = before


@inline
def _bookings_stop(links: Links, times: Times, job: int) -> int:
    """Return the end of the bookings that a placed job has made. The crew's is made only for a setup."""
    return links.first_booking[job + 1] - (0 if times.job[job, SETUP] and links.capacity[-1] else 1)


@inline
def step_forward(links: Links, times: Times, last: Ints, machine: int, job: int) -> None:
    """Bring `last` past a job that is placed."""
    last[machine] = job
    for booking in range(links.first_booking[job], _bookings_stop(links, times, job)):
        last[links.resource[booking]] = booking


@inline
def step_back(links: Links, times: Times, last: Ints, machine: int, job: int) -> None:
    """Bring `last` back to before the job that was placed last."""
    last[machine] = times.job[job, JOB_BEFORE]
    for booking in range(_bookings_stop(links, times, job) - 1, links.first_booking[job] - 1, -1):
        last[links.resource[booking]] = times.booking[booking, BOOKING_BEFORE]


@inline
def copy_job(links: Links, source: Times, target: Times, job: int) -> None:
    """Copy a job's times and bookings."""
    for column in range(JOB_COLUMNS):
        target.job[job, column] = source.job[job, column]
    for booking in range(links.first_booking[job], links.first_booking[job + 1]):
        for column in range(BOOKING_COLUMNS):
            target.booking[booking, column] = source.booking[booking, column]


@inner
def start_to_end_at(plant: Plant, machine: int, job: int, window: int, end: int) -> int:
    """Return the first start from which the job ends at `end` or later, which is not before `window`."""
    length = plant.processing[machine, job]
    if not plant.pause:
        return end - length
    while plant.closes[machine, window] < end:
        window += 1
    end = max(end, plant.opens[machine, window] + 1)
    while window and end - plant.opens[machine, window] < length:
        length -= end - plant.opens[machine, window]
        window -= 1
        end = plant.closes[machine, window]
    return end - length


@inline
def _first_gap(
    links: Links,
    times: Times,
    last: Ints,
    calendar: tuple[Ints, Ints, bool, int],
    time: int,
    length: int,
    first: int,
    stop: int,
) -> tuple[int, int, int]:
    """Return the start, end and last window of the first work from `time` on that has room for some bookings.

    `calendar` has the first four arguments of `work_from`. The bookings are those from `first` to before
    `stop`.
    """
    opens, closes, pause, window = calendar
    while True:
        start = time
        end = time + length
        end_window = window
        if end > closes[window] or time < opens[window]:
            start, end, end_window = work_from(opens, closes, pause, window, time, length)
        time = start
        for booking in range(first, stop):
            resource = links.resource[booking]
            if last[resource] >= 0 and times.booking[last[resource], LATEST] > start:
                room = links.capacity[resource] - links.units[booking]
                time = max(time, _clash_ends(times.booking, links.units, last[resource], room, start, end))
        if time == start:
            return start, end, end_window


@inline
def _book(links: Links, times: Times, last: Ints, first: int, stop: int, start: int, end: int) -> None:
    for booking in range(first, stop):
        own = times.booking[booking]
        before = last[links.resource[booking]]
        own[FROM] = start
        own[UNTIL] = end
        own[LATEST] = max(end, times.booking[before, LATEST]) if before >= 0 else end
        own[BOOKING_BEFORE] = before
        last[links.resource[booking]] = booking


@inner
def _clash_ends(bookings: Ints, units: Ints, last: int, room: int, start: int, end: int) -> int:
    """If others hold more than `room` between `start` and `end`, return when that eases; else `start`.

    The most is held at `start` or where some booking begins, so only those times are looked at.
    """
    one = last
    while one >= 0 and bookings[one, LATEST] > start:
        if bookings[one, FROM] < end and bookings[one, UNTIL] > start:
            eases = bookings[one, UNTIL]
            if not room:
                return eases
            time = max(start, bookings[one, FROM])
            held = 0
            other = last
            while other >= 0 and bookings[other, LATEST] > time:
                if bookings[other, FROM] <= time < bookings[other, UNTIL]:
                    held += units[other]
                    eases = min(eases, bookings[other, UNTIL])
                other = bookings[other, BOOKING_BEFORE]
            if held > room:
                return eases
        one = bookings[one, BOOKING_BEFORE]
    return start
