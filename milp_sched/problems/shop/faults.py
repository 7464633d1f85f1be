"""What can be wrong between the keys of a shop instance. Each function takes the instance."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

from milp_sched.errors import Fault, KeyPath, suggest
from milp_sched.problems.format import LISTS_BY_MACHINE
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.shop.calendar import END_OF_TIME

MOST_BREAKS_IN_CYCLE = 50_000


def naming_faults(shop: Any) -> Iterator[Fault]:
    """Wrong lengths, unknown names, and jobs that need more of a resource than there is."""
    for key in LISTS_BY_MACHINE:
        if (values := getattr(shop, key)) is not None and len(values) != len(shop.machines):
            yield Fault(f"has {len(values)} entries for {len(shop.machines)} machines", (key,))
    for index, family in enumerate(shop.initial_family or ()):
        if family is not None and shop.families is None:
            yield Fault(
                "names a family, but the instance has no list of 'families'", ("initial_family", index)
            )
        else:
            yield from _unknown("family", family, shop.families, ("initial_family", index))
    for index, rule in enumerate(shop.breaks):
        yield from _unknown("machine", rule.machine, shop.machine_index, ("breaks", index, "machine"))
        if rule.to <= rule.start:
            when = "before it begins at" if rule.to < rule.start else "as it begins, at"
            yield Fault(f"the break ends at {rule.to}, {when} {rule.start}", ("breaks", index))
    for name, units in shop.resources.items():
        if units < 0:
            yield Fault(f"must not be negative, but is {units}", ("resources", name))
    for index, job in enumerate(shop.jobs):
        yield from _job_faults(shop, job, ("jobs", index))


def link_faults(shop: Any) -> Iterator[Fault]:
    """Entries of `after` that no schedule can keep: a least lag above the greatest, and a circle."""
    leaders = {}
    for index, waits in enumerate(shop.waits):
        if waits:
            leaders[index] = [wait.leader for wait in waits]
        for wait in waits:
            if wait.least > wait.most:
                names = f"from {shop.jobs[wait.leader].name!r} to {shop.jobs[index].name!r}"
                lags = (
                    f"'min' is {from_micro(wait.least)}, which is above its 'max' of {from_micro(wait.most)}"
                )
                yield Fault(f"for the lag {names}, {lags}", ("jobs", index, "after"))
    try:
        TopologicalSorter(leaders).prepare()
    except CycleError as error:
        circle = error.args[1]
        names = " after ".join(repr(shop.jobs[index].name) for index in reversed(circle))
        yield Fault(f"the jobs wait in a circle: {names}", ("jobs", circle[0], "after"))


def _unknown(kind: str, name: str | None, known: Any, path: KeyPath) -> Iterator[Fault]:
    if name is not None and name not in known:
        hint = suggest(name, known) if known else f"the instance has no {kind}s"
        yield Fault(f"unknown {kind} {name!r}; {hint}", path)


def _job_faults(shop: Any, job: Any, path: KeyPath) -> Iterator[Fault]:
    if job.pin is not None:
        yield from _unknown("machine", job.pin.machine, shop.machine_index, (*path, "pin", "machine"))
        if (machine := shop.machine_index.get(job.pin.machine)) is not None and not job.processing[machine]:
            yield Fault(f"the job is pinned to {job.pin.machine!r}, where it may not run", (*path, "pin"))
    for entry in job.after:
        name = entry if isinstance(entry, str) else entry.job
        yield from _unknown("job", name, shop.job_index, (*path, "after"))
    if job.tool is not None and job.tool not in shop.resources:
        hint = suggest(job.tool, shop.resources) if shop.resources else "the instance has none"
        yield Fault(
            f"unknown tool {job.tool!r}, which must be one of the 'resources'; {hint}", (*path, "tool")
        )
    elif job.tool is not None and 0 <= (units := shop.resources[job.tool]) < job.needs[job.tool]:
        yield Fault(f"needs {job.needs[job.tool]} of {job.tool!r}, but there are {units}", (*path, "tool"))
    for name, units in job.uses.items():
        yield from _unknown("resource", name, shop.resources, (*path, "uses"))
        if units < 0:
            yield Fault(f"must not be negative, but is {units}", (*path, "uses", name))
        elif 0 <= shop.resources.get(name, units) < units:
            yield Fault(f"needs {units} of {name!r}, but there are {shop.resources[name]}", (*path, "uses"))


def calendar_faults(shop: Any) -> Iterator[Fault]:
    """Machines that never work, and jobs or pins that their breaks leave no room for."""
    faults = []
    for index, (name, calendar) in enumerate(zip(shop.machines, shop.setup_calendars)):
        if calendar.breaks_until(calendar.steady_from + 2 * calendar.cycle) > MOST_BREAKS_IN_CYCLE:
            message = f"the breaks of machine {name!r} repeat too often, or at too many different intervals"
            faults.append(
                Fault(f"{message}; the limit is {MOST_BREAKS_IN_CYCLE:,} in two cycles", ("breaks",))
            )
        elif shop.calendars[index].resumes(0) == END_OF_TIME:
            faults.append(
                Fault(f"machine {name!r} never works: its breaks cover all time", ("machines", index))
            )
    yield from faults
    if faults:
        return
    for index, job in enumerate(() if shop.pause else shop.jobs):
        machines = [shop.machine_index[job.pin.machine]] if job.pin else range(len(shop.machines))
        options = [
            (micro(job.processing[i]), shop.calendars[i].longest_window)
            for i in machines
            if job.processing[i]
        ]
        length, window = min(options, key=lambda pair: pair[0] - pair[1])
        if length > window:
            sizes = f"it takes {from_micro(length)}, and the longest stretch of work is {from_micro(window)}"
            yield Fault(f"the job fits between no two breaks, and 'pause' is false: {sizes}", ("jobs", index))
    yield from _pin_faults(shop)


def _pin_faults(shop: Any) -> Iterator[Fault]:
    timed = [
        (job.pin.start, index) for index, job in enumerate(shop.jobs) if job.pin and job.pin.start is not None
    ]
    busy: dict[int, tuple[int, str]] = {}
    for start, index in sorted(timed):
        job, path = shop.jobs[index], ("jobs", index, "pin")
        machine = shop.machine_index[job.pin.machine]
        calendar, length = shop.calendars[machine], micro(job.processing[machine])
        subject, (until, other) = (
            f"the job is pinned to {start} on {job.pin.machine!r}",
            busy.get(machine, (0, "")),
        )
        if calendar.resumes(micro(start)) != micro(start):
            yield Fault(f"{subject}, which does not work then", path)
        elif not shop.pause and (stop := calendar.stops(micro(start))) < micro(start) + length:
            yield Fault(f"{subject}, but cannot end before the break at {from_micro(stop)}", path)
        elif (end := calendar.end_of(micro(start), length)) == END_OF_TIME:
            yield Fault(f"{subject}, which stops for good before the job is done", path)
        elif micro(start) < until:
            yield Fault(
                f"{subject}, and overlaps the pinned job {other!r}, which ends at {from_micro(until)}", path
            )
        else:
            busy[machine] = end, job.name
