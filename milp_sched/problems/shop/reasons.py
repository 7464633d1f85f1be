"""Why some jobs of a shop cannot all be scheduled: the rules that bear on them, in a sentence."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from milp_sched.problems.format import decimal_text
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.parts import listed, work_in_words
from milp_sched.problems.shop.calendar import END_OF_TIME, Calendar
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.wall_clock import wall_clock

MOST_JOBS_PAIRED = 20
"""Changeovers are looked up between at most so many jobs of each machine."""


def with_any_sequence(shop: ShopInstance) -> ShopInstance:
    """Return the shop in which forbidden changeovers are allowed and take no time."""
    if not shop.arrays.has_forbidden:
        return shop
    tables = {"setup": shop.setup, "first_setup": shop.first_setup}
    allowed = {key: np.where(np.isinf(table), 0, table) for key, table in tables.items() if table is not None}
    return ShopInstance.model_validate(shop.to_dict() | allowed)


def explain(shop: ShopInstance) -> str:
    """Return the sentence for a shop with no schedule that is cut down to the jobs of its conflict."""
    data = shop.arrays
    tick = float(shop.tick)
    clock = wall_clock(shop)
    pinned = [job.name for job in shop.jobs if job.pin and job.pin.start is not None]
    deadlines = data.deadline[[job.deadline is not None or job.name in pinned for job in shop.jobs]]
    first = data.ticks.release.min() * tick
    last = deadlines.max(initial=0) * tick
    begins, ends = (clock.spell(time) if clock else decimal_text(time) for time in (first, last))
    when = f"between {begins} and {ends}" if last else f"from {begins} on"

    rules = [f"the pinned start of {listed(pinned)}"] if pinned else []
    rules += _waits(shop)
    for name, units in shop.resources.items():
        if sum(name in job.needs for job in shop.jobs) > 1:
            rules.append(f"only {units} of {name}")
    rules += _changeovers(shop)
    rules += _breaks(shop, micro(first), micro(last or data.horizon * tick))
    with_rules = f", with {listed(rules)}" if rules else ""
    return f"{work_in_words(shop, data.ticks.processing > 0)} {when}{with_rules}."


def _waits(shop: ShopInstance) -> Iterator[str]:
    unit = f" {shop.unit}" if shop.unit else ""
    for job, waits in zip(shop.jobs, shop.waits):
        plain = [shop.jobs[wait.leader].name for wait in waits if not wait.least and wait.most == END_OF_TIME]
        if plain:
            yield f"{job.name} coming after {listed(plain)}"
        for wait in waits:
            limits = [f"at least {from_micro(wait.least)}{unit}"] if wait.least else []
            if wait.most < END_OF_TIME:
                limits.append(f"at most {from_micro(wait.most)}{unit}")
            if limits:
                yield f"{job.name} starting {' and '.join(limits)} after {shop.jobs[wait.leader].name} ends"


def _changeovers(shop: ShopInstance) -> Iterator[str]:
    takes_time = False
    forbidden: dict[str, None] = {}
    for machine, processing in enumerate(shop.arrays.ticks.processing):
        jobs = np.flatnonzero(processing)[:MOST_JOBS_PAIRED].tolist()
        for before in [None, *jobs]:
            for job in jobs:
                setup = 0 if before == job else shop.setup_time(machine, before, job)
                name = shop.jobs[job].name
                if setup < np.inf:
                    takes_time = takes_time or setup > 0
                elif before is None:
                    forbidden[f"{name} never first on {shop.machines[machine]}"] = None
                else:
                    forbidden[f"{name} never directly after {shop.jobs[before].name}"] = None
    yield from forbidden
    if takes_time:
        yield f"their setups by a crew of {shop.arrays.crew}" if shop.arrays.crew else "their setups"


def _breaks(shop: ShopInstance, start: int, end: int) -> Iterator[str]:
    machines = np.flatnonzero(shop.arrays.ticks.processing.any(axis=1)).tolist()

    def working_time(calendars: list[Calendar]) -> int:
        return sum(calendars[machine].work_between(start, end) for machine in machines)

    if working_time(shop.calendars) < len(machines) * (end - start):
        yield "the times when no work is done" + ("" if shop.pause else ", for which none may pause")
    if shop.has_setup_breaks and working_time(shop.setup_calendars) < working_time(shop.calendars):
        yield "the times without a setter"
