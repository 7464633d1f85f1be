"""The independent checker of shop schedules: every rule that a schedule breaks, and all its measures.

It is plain Python in whole millionths, and shares no code with any model or kernel.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from milp_sched.problems import lanes
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row
from milp_sched.problems.lanes import at, lasting
from milp_sched.problems.numbers import exact, from_micro, micro, plain
from milp_sched.problems.schema import Number
from milp_sched.problems.shop.calendar import END_OF_TIME, Calendar
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.lanes import Timed, make_lanes
from milp_sched.problems.shop.measures import lateness_of, measure
from milp_sched.problems.shop.objective import spell_level
from milp_sched.problems.shop.timing import time_lanes
from milp_sched.problems.wall_clock import wall_clock

MOST_NAMED = 6
"""The most jobs that a message on an overloaded resource names."""


class ShopRow(lanes.MachineRow):
    setup_start: Number | None = None


def check(instance: ShopInstance, rows: Sequence[Row]) -> Verdict:
    """Check a schedule. Times that its rows omit are worked out from their order, as `timing` describes."""
    violations: list[str] = []
    missing = lanes.count_jobs(instance, rows, violations)
    wrongly_missing = list(_missing_faults(instance, missing))
    violations += wrongly_missing
    timed = make_lanes(instance, lanes.place(instance, rows, violations))
    time_lanes(instance, timed)
    jobs = [job for lane in timed for job in lane if max(job.end, job.setup_end) < END_OF_TIME]
    by_job = {job.job: job for job in jobs}
    for lane in timed:
        violations.extend(_lane_faults(instance, lane, by_job))
    violations.extend(_shortages(instance, jobs))
    for machine, head in instance.commitments.heads:
        if timed[machine] and timed[machine][0].job != head:
            violations.append(f"job {instance.jobs[head].name!r} is set up, so it must be the next")
    filled = [_row(instance, job) for job in jobs]
    if wrongly_missing or len(jobs) != len(rows):
        return Verdict(None, violations, filled, missing)
    measures = measure(instance, jobs, missing)
    values = [
        sum(exact(weight) * measures[name] for name, weight in level.items()) for level in instance.levels
    ]
    details: dict[str, Any] = {name: plain(value) for name, value in measures.items()}
    details["levels"] = [
        {"objective": spell_level(level), "value": plain(value), "bound": None}
        for level, value in zip(instance.levels, values)
    ]
    details["machines"] = [_load(name, lane) for name, lane in zip(instance.machines, timed)]
    if missing:
        details["left_out"] = instance.with_info([{"job": name} for name in missing])
    return Verdict(
        Fraction(values[0]), violations, filled, missing, details, tuple(map(Fraction, values[1:]))
    )


def _missing_faults(instance: ShopInstance, missing: Sequence[str]) -> Iterator[str]:
    """An order may be missing only whole, if it has a `skip_cost`, and if no job that runs follows it."""
    orders = instance.orders
    absent = {instance.job_index[name] for name in missing}
    is_whole = {
        order: absent.issuperset(orders.jobs[order]) for order in {orders.of_job[job] for job in absent}
    }
    for name in missing:
        order = orders.of_job[instance.job_index[name]]
        if not orders.may_be_left_out[order]:
            yield f"job {name!r} is not scheduled"
        elif not is_whole[order]:
            yield f"job {name!r} is not scheduled, but others of order {orders.names[order]!r} are"
    for job, waits in enumerate(instance.waits if absent else ()):
        for wait in waits if job not in absent else ():
            order = orders.of_job[wait.leader]
            if wait.leader in absent and orders.may_be_left_out[order] and is_whole[order]:
                leader = instance.jobs[wait.leader].name
                yield f"job {instance.jobs[job].name!r} runs, but follows {leader!r}, which is left out"


def _lane_faults(instance: ShopInstance, lane: list[Timed], by_job: dict[int, Timed]) -> Iterator[str]:
    latest: Timed | None = None
    for timed in lane:
        job = f"job {timed.row['job']!r} on machine {timed.row['machine']!r}"
        if max(timed.end, timed.setup_end) >= END_OF_TIME:
            yield f"{job} is never done: the machine's breaks leave no room for it or its setup"
            return
        faults = [
            *_machine_faults(instance, timed, latest),
            *_own_faults(instance, timed),
            *_lag_faults(instance, timed, by_job),
        ]
        yield from (f"{job} {fault}" for fault in faults)
        latest = timed if latest is None or timed.end > latest.end else latest


def _early(instance: ShopInstance, time: int, limit: int, what: str) -> str:
    return (
        f"at {at(instance, time)}, {lasting(instance, limit - time)} before {what} at {at(instance, limit)}"
    )


def _machine_faults(instance: ShopInstance, timed: Timed, latest: Timed | None) -> Iterator[str]:
    start, setup_start = timed.start or 0, timed.setup_start or 0
    if timed.is_forbidden and timed.before:
        yield f"directly follows job {timed.before.row['job']!r}, and that changeover is forbidden"
    elif timed.is_forbidden:
        yield "is the machine's first, and the changeover to it is forbidden"
    if latest and start < latest.end:
        yield "starts " + _early(instance, start, latest.end, f"job {latest.row['job']!r} ends")
    elif timed.setup and latest and setup_start < latest.end:
        ends = f"job {latest.row['job']!r} ends"
        yield "has its setup begin " + _early(instance, setup_start, latest.end, ends)
    elif timed.setup and start < timed.setup_end:
        ends = f"its setup of {lasting(instance, timed.setup)} ends"
        yield "starts " + _early(instance, start, timed.setup_end, ends)
    if not (timed.setup or timed.is_forbidden) and setup_start != start:
        stated = at(instance, setup_start)
        yield f"needs no setup, so its setup_start must be {at(instance, start)}, not {stated}"
    calendar = instance.calendars[timed.machine]
    yield from _break_faults(instance, timed, calendar, "starts", start, timed.length)
    if timed.setup:
        calendar = instance.setup_calendars[timed.machine]
        yield from _break_faults(instance, timed, calendar, "has its setup begin", setup_start, timed.setup)
    if (end := timed.row.get("end")) is not None and micro(end) != timed.end:
        takes = f"it takes {lasting(instance, timed.length)} of working time from {at(instance, start)}"
        yield f"ends at {at(instance, micro(end))}, but {takes}, and so ends at {at(instance, timed.end)}"


def _break_faults(
    instance: ShopInstance, timed: Timed, calendar: Calendar, verb: str, start: int, length: int
) -> Iterator[str]:
    if (resumes := calendar.resumes(start)) != start:
        is_first = start < micro(instance.ready[timed.machine] if instance.ready else 0)
        yield f"{verb} " + _early(
            instance, start, resumes, "the machine is ready" if is_first else "a break ends"
        )
    elif not instance.pause and (stop := calendar.stops(start)) < start + length:
        left = f"{lasting(instance, start + length - stop)} left to do at the break at {at(instance, stop)}"
        yield f"{verb} at {at(instance, start)} and has {left}, but may not pause"


def _own_faults(instance: ShopInstance, timed: Timed) -> Iterator[str]:
    job, start = instance.jobs[timed.job], timed.start or 0
    if start < micro(job.release):
        yield "starts " + _early(instance, start, micro(job.release), "its release")
    if job.deadline is not None and timed.end > micro(job.deadline):
        late = lasting(instance, timed.end - micro(job.deadline))
        clock = wall_clock(instance)
        if clock and clock.day_ending_at(job.deadline):
            deadline = f"the end of {clock.spell_limit(job.deadline)}"
        else:
            deadline = at(instance, micro(job.deadline))
        yield f"ends at {at(instance, timed.end)}, {late} after its deadline at {deadline}"
    if job.pin and job.pin.machine != timed.row["machine"]:
        yield f"is pinned to machine {job.pin.machine!r}"
    if job.pin and job.pin.start is not None and start != (pinned := micro(job.pin.start)):
        away = lasting(instance, abs(start - pinned))
        yield f"starts at {at(instance, start)}, {away} from its pinned start at {at(instance, pinned)}"


def _lag_faults(instance: ShopInstance, timed: Timed, by_job: dict[int, Timed]) -> Iterator[str]:
    start = timed.start or 0
    for wait in instance.waits[timed.job]:
        leader = by_job.get(wait.leader)
        if leader is None or wait.least <= start - leader.end <= wait.most:
            continue
        name = leader.row["job"]
        if start < leader.end:
            yield "starts " + _early(instance, start, leader.end, f"job {name!r}, which it must follow, ends")
            continue
        waited = lasting(instance, start - leader.end)
        lag = f"starts at {at(instance, start)}, {waited} after job {name!r} ends"
        if start - leader.end < wait.least:
            yield f"{lag}, but must wait at least {lasting(instance, wait.least)}"
        else:
            yield f"{lag}, but may wait at most {lasting(instance, wait.most)}"


def _shortages(instance: ShopInstance, jobs: Sequence[Timed]) -> Iterator[str]:
    holders: dict[str, list[tuple[int, int, int, str]]] = {name: [] for name in instance.resources}
    for timed in jobs if holders else ():
        job = instance.jobs[timed.job]
        for name, units in job.needs.items():
            holders[name].append((timed.start or 0, timed.end, units, job.name))
        if job.tool and timed.tool_from < (timed.start or 0):
            holders[job.tool].append((timed.tool_from, timed.start or 0, 1, job.name))
    for name, capacity in instance.resources.items():
        for time, held, names in _overloads(holders[name], capacity):
            too_many = f"{held} of resource {name!r}, {held - capacity} too many"
            yield f"at {at(instance, time)}, jobs {names} hold {too_many}"
    if (crew := instance.setup_crew) is not None:
        setups = [
            (timed.setup_start or 0, timed.setup_end, 1, timed.row["job"]) for timed in jobs if timed.setup
        ]
        busy = enumerate(instance.commitments.crew_busy)
        setups += [(0, micro(until), 1, f"under way {number}") for number, until in busy]
        for time, held, names in _overloads(setups, crew):
            too_many = f"{held - crew} more than the setup_crew of {crew}"
            yield f"at {at(instance, time)}, jobs {names} are in setup, {too_many}"


def _overloads(spans: list[tuple[int, int, int, str]], capacity: int) -> Iterator[tuple[int, int, str]]:
    """Each start at which too much is held: the time, the units and their holders."""
    events = [
        (time, change * units, name) for *span, units, name in spans for time, change in zip(span, (1, -1))
    ]
    held, holding = 0, dict[str, None]()
    for time, change, name in sorted(event for event in events if event[1]):
        held += change
        if change < 0:
            holding.pop(name, None)
            continue
        holding[name] = None
        if held > capacity:
            names = [repr(name) for name, _ in zip(reversed(holding), range(MOST_NAMED))][::-1]
            yield time, held, ", ".join(names) + " and more" * (len(holding) > MOST_NAMED)


def _row(instance: ShopInstance, timed: Timed) -> Row:
    times = timed.setup_start or 0, timed.start or 0, timed.end, timed.setup, lateness_of(instance, timed)
    named = zip(("setup_start", "start", "end", "setup", "late"), map(from_micro, times))
    return {"job": timed.row["job"], "machine": timed.row["machine"], **dict(named)}


def _load(machine: str, lane: Sequence[Timed]) -> Row:
    return {
        "machine": machine,
        "jobs": len(lane),
        "processing": from_micro(sum(timed.length for timed in lane)),
        "setup": from_micro(sum(timed.setup for timed in lane)),
        "end": from_micro(max((timed.end for timed in lane), default=0)),
    }
