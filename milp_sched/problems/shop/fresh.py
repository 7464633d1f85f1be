"""Joins a fresh export, which lists only the work that remains, to where an old plan left the machines.

The outcome is an ordinary shop, so it can be saved, and the checker needs no further rule:

- No machine is ready before now.
- A job that was running is pinned to its machine, at the first instant that the machine works, with no setup.
- Any other machine is set up for what it last ran, unless the export gives its `initial_family`.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from milp_sched.problems import setups
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import Floats, from_micro, micro
from milp_sched.problems.parts import listed
from milp_sched.problems.schema import validate
from milp_sched.problems.shop.calendar import END_OF_TIME
from milp_sched.problems.shop.data import Pin, ShopInstance


@dataclass
class Resumption:
    """A fresh export as it stands at `now`."""

    shop: ShopInstance
    opening: list[Row] = field(default_factory=list)
    """For each `machine`, the `family` that it is set up for and the job that is `running`, where known."""
    notes: list[str] = field(default_factory=list)


def without_finished(data: Any, finished: Collection[str]) -> Any:
    """Return an instance's JSON form in which no job waits for one that is `finished` and not listed."""
    jobs = data.get("jobs") if finished and isinstance(data, Mapping) else None
    if not isinstance(jobs, list | tuple) or not all(isinstance(job, Mapping) for job in jobs):
        return data
    gone = set(finished) - {str(job.get("name")) for job in jobs}

    def freed(job: Mapping[str, Any]) -> Mapping[str, Any]:
        if not isinstance(job.get("after"), list | tuple):
            return job
        leaders = [str(entry.get("job") if isinstance(entry, Mapping) else entry) for entry in job["after"]]
        return {**job, "after": [entry for entry, name in zip(job["after"], leaders) if name not in gone]}

    return {**data, "jobs": list(map(freed, jobs))}


def resume(
    shop: ShopInstance, rows: Sequence[Row], opening: Sequence[Row], now: float, down: Sequence[Row] = ()
) -> Resumption:
    """Return the shop of a fresh export with the state of its machines at `now`.

    Args:
        shop: The work that remains, with any new breaks.
        rows: The old plan, on the shop's clock.
        opening: How the machines stood when the old plan began, if that came from a fresh export too.
        now: The present time.
        down: The new breaks, in their JSON form. Work that may not pause does not go on through one.
    """
    resumed = Resumption(shop)
    last = _last_begun(rows, opening, now)
    data = shop.to_dict()
    data["ready"] = [max(now, ready) for ready in shop.ready or [0] * len(shop.machines)]
    initial = list(shop.initial_family or [None] * len(shop.machines))
    first_setups: dict[int, Floats] = {}
    has_setups = shop.setup is not None or shop.first_setup is not None
    running = set()
    for machine, name in enumerate(shop.machines):
        row = last.get(name)
        family = initial[machine]
        job = None
        if row and (start := _goes_on_at(shop, machine, row, now, down)) is not None:
            job = shop.job_index[row["job"]]
            running.add(job)
            data["jobs"][job]["pin"] = {"machine": name, "start": start}
            data["ready"][machine] = max(data["ready"][machine], now if shop.pause else start)
            family = initial[machine] = shop.jobs[job].family
            own = shop.setup_index[job]
            if has_setups and (family is None or setups.lookup(shop.setup, machine, own, own)):
                first_setups[machine] = setups_after(shop, machine, own)
                first_setups[machine][own] = 0
        elif row and family is None:
            family = _family_of(shop, row)
            initial[machine] = family if family in (shop.families or ()) else None
            if has_setups and (table := _first_setups(resumed, machine, row, family, rows, now)) is not None:
                first_setups[machine] = table
        if family is not None or job is not None:
            runs = None if job is None else shop.jobs[job].name
            resumed.opening.append({"machine": name, "family": family, "running": runs})

    if first_setups:
        data["first_setup"] = np.zeros((len(shop.machines), len(shop.families or shop.jobs)))
        data["first_setup"] += 0 if shop.first_setup is None else shop.first_setup
        for machine, table in first_setups.items():
            data["first_setup"][machine] = table
            initial[machine] = None
    data["initial_family"] = initial if any(initial) else None
    _release_past_pins(resumed, data["jobs"], running, now)
    _note_what_the_plan_got_wrong(resumed, rows, running, now)
    resumed.shop = validate(ShopInstance, data)
    return resumed


def without_running_pins(shop: ShopInstance, opening: Sequence[Row]) -> tuple[ShopInstance, dict[int, Pin]]:
    """Return a shop that `resume` made without the pins of its running jobs, and those pins by job.

    They are not the planner's, so they must not stand in the way of a later change to the calendar.
    """
    running = [
        shop.job_index[state["running"]] for state in opening if state.get("running") in shop.job_index
    ]
    pins = {job: pin for job in running if (pin := shop.jobs[job].pin) and pin.start is not None}
    return _with_pins(shop, dict.fromkeys(pins)), pins


def with_running_pins(shop: ShopInstance, pins: Mapping[int, Pin], now: float) -> ShopInstance:
    """Put those pins back. One that no longer fits moves to when its machine next works.

    A job that may not pause loses its pin instead, since it must begin anew.
    """
    fitted: dict[int, Row | None] = {}
    for job, pin in pins.items():
        machine = shop.machine_index[pin.machine]
        calendar = shop.calendars[machine]
        length = micro(shop.jobs[job].processing[machine] or 0)
        pinned = micro(pin.start or 0)
        earliest = micro(max(now, shop.ready[machine] if shop.ready else 0))
        start, end = calendar.first_span(min(pinned, earliest), length, shop.pause)
        if start != pinned:
            start, end = calendar.first_span(earliest, length, shop.pause)
        if end < END_OF_TIME and (shop.pause or start == pinned):
            fitted[job] = {"machine": pin.machine, "start": from_micro(start)}
    return _with_pins(shop, fitted)


def _with_pins(shop: ShopInstance, pins: Mapping[int, Row | None]) -> ShopInstance:
    if not pins:
        return shop
    data = shop.to_dict()
    for job, pin in pins.items():
        data["jobs"][job]["pin"] = pin
    return validate(ShopInstance, data)


def _last_begun(rows: Sequence[Row], opening: Sequence[Row], now: float) -> dict[str, Row]:
    """Return, by machine, the row of the last job that began before now, or else what its opening says."""
    by_job = {row["job"]: row for row in rows}
    last = {
        state["machine"]: by_job.get(state.get("running"), {"job": None, "end": 0, **state})
        for state in opening
    }
    for row in sorted(rows, key=lambda row: row["start"]):
        if row["start"] < now:
            last[row["machine"]] = row
    return last


def _goes_on_at(shop: ShopInstance, machine: int, row: Row, now: float, down: Sequence[Row]) -> float | None:
    """Return when the job of `row` goes on, or None if it is not running.

    It is not if the plan had it finished, or the export rules it out: it is gone, not yet released, still
    waits for another, or may not run on this machine.
    """
    if row["end"] <= now or row["job"] not in shop.job_index:
        return None
    job = shop.jobs[shop.job_index[row["job"]]]
    name = shop.machines[machine]
    length = job.processing[machine]
    if not length or job.after or job.release > now:
        return None
    if job.pin and (job.pin.machine != name or (job.pin.start or 0) > now):
        return None
    start, end = shop.calendars[machine].first_span(micro(now), micro(length), shop.pause)
    is_interrupted = any(
        rule.get("machine", name) == name and rule["from"] < now + length and now < rule["to"]
        for rule in down
    )
    return None if end >= END_OF_TIME or (is_interrupted and not shop.pause) else from_micro(start)


def _family_of(shop: ShopInstance, row: Row) -> str | None:
    """Return the family of an old row. The first release has it at most in the planner's columns."""
    if row.get("family") is not None:
        return row["family"]
    if row["job"] in shop.job_index:
        return shop.jobs[shop.job_index[row["job"]]].family
    named = set(map(str, row.get("info", {}).values())).intersection(shop.families or ())
    return named.pop() if len(named) == 1 else None


def _first_setups(
    resumed: Resumption, machine: int, row: Row, family: str | None, rows: Sequence[Row], now: float
) -> Floats | None:
    """Return the setups after the job of `row`, or None if the machine's `initial_family` can say it."""
    shop = resumed.shop
    if shop.families is None and row["job"] in shop.job_index:
        return setups_after(shop, machine, shop.job_index[row["job"]])
    if family is None or family not in (shop.families or ()):
        if shop.setup is not None and shop.setup.ndim:
            resumed.notes.append(
                f"The changeovers after {family or row['job']}, which {shop.machines[machine]} ran last, are "
                "not in the file, so the longest to each job is taken."
            )
        return setups_after(shop, machine, None)
    if not _has_lost_its_tool(shop, row, family, rows, now):
        return None
    own = (shop.families or ()).index(family)
    table = setups_after(shop, machine, own)
    table[own] = setups_after(shop, machine, None)[own]
    return table


def setups_after(shop: ShopInstance, machine: int, before: int | None) -> Floats:
    """Return the setup to each family or job after one of them. After None, it is the longest allowed."""
    size = len(shop.families or shop.jobs)
    if before is not None:
        return np.array([setups.lookup(shop.setup, machine, before, to) for to in range(size)], dtype=float)
    if shop.setup is None or shop.setup.ndim == 0:
        return np.full(size, 0.0 if shop.setup is None else float(shop.setup))
    table = shop.setup if shop.setup.ndim == 2 else shop.setup[machine]
    return np.where(np.isinf(table), 0.0, table).max(axis=0)


def _has_lost_its_tool(shop: ShopInstance, last: Row, family: str, rows: Sequence[Row], now: float) -> bool:
    """Return whether every unit of the family's tool has been on another machine since the `last` job."""
    tools = {job.family: job.tool for job in shop.jobs if job.tool}
    if family not in tools:
        return False
    takers = {
        row["machine"]
        for row in rows
        if row["start"] < now
        and row["end"] > last["end"]
        and tools.get(_family_of(shop, row)) == tools[family]
    }
    return len(takers) >= shop.resources[tools[family]]


def _release_past_pins(resumed: Resumption, jobs: list[Row], running: set[int], now: float) -> None:
    """Keep only the machine of each pin whose start has passed."""
    passed = [
        index
        for index, job in enumerate(resumed.shop.jobs)
        if index not in running and job.pin and job.pin.start is not None and job.pin.start < now
    ]
    for index in passed:
        del jobs[index]["pin"]["start"]
    if passed:
        names = listed([jobs[index]["name"] for index in passed])
        resumed.notes.append(f"Pinned to a start that has passed, and so only to their machine: {names}.")


def _note_what_the_plan_got_wrong(
    resumed: Resumption, rows: Sequence[Row], running: set[int], now: float
) -> None:
    """Name the jobs that go on, those that the floor is behind with, and the changeovers that had begun."""
    shop = resumed.shop
    remaining = [row for row in rows if row["job"] in shop.job_index]
    going_on = [
        f"{row['job']} on {row['machine']}" for row in remaining if shop.job_index[row["job"]] in running
    ]
    behind = [
        row["job"] for row in remaining if row["start"] < now and shop.job_index[row["job"]] not in running
    ]
    changing = [row["machine"] for row in remaining if row.get("setup_start", now) < now <= row["start"]]
    if going_on:
        resumed.notes.append(f"Running, and so first on their machines: {listed(going_on)}.")
    if behind:
        resumed.notes.append(f"Were to have begun or ended by now, and are planned anew: {listed(behind)}.")
    if changing:
        resumed.notes.append(
            f"A changeover was to have begun, and counts as not begun, on {listed(changing)}."
        )
