"""A shop's workbook as a planner would fill it in: real dates, shifts by weekday, and a page of help."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from itertools import groupby, takewhile
from typing import Any, cast

from milp_sched.io.moments import DAY, FAR_BACK
from milp_sched.io.tables.cells.sheet import Grid
from milp_sched.io.tables.weeks import WEEK, idle_rules, working_hours
from milp_sched.io.tables.write.grids import instance_grids
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import WallClock, moment_text, wall_clock

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
HELP: Grid = [
    ["sheet", "how to fill it in"],
    ["jobs", "A row for each order, with its time on each machine; blank where it cannot run there."],
    [
        "jobs",
        "release is its earliest start and due when it is promised. A date alone is due at the day's end.",
    ],
    [
        "jobs",
        "late_cost weighs its lateness. Columns of your own, such as Customer, are carried to the plan.",
    ],
    ["jobs", "Jobs with the same order are its operations. after 1 names a job that must end first."],
    ["jobs", "min lag 1 and max lag 1 are the least and the greatest wait after that job."],
    [
        "jobs",
        "tool is one of the resources, fitted to the machine. With a skip_cost an order may be left out.",
    ],
    ["settings", "origin is when the plan starts, and unit that of all plain times. Lists run to the right."],
    ["settings", "If you rename machines or families, do so here too; or delete those two rows."],
    ["settings", "ready is when each machine is first free, and initial_family what it is set up for."],
    ["setup", "The changeover from the family in the row to the family in the column, or: forbidden."],
    ["shifts", "Working hours. A shift may pass midnight. Add a column 'machine' for hours of its own."],
    ["downtime", "Times without work. Leave the machine blank for a holiday."],
    ["breaks", "Times without work, as numbers. With setups under only, jobs go on and no setup does."],
    ["", "See how the workbook is understood with: milp-sched inspect FILE"],
]


def workbook_grids(instance: Instance) -> dict[str, Grid]:
    """Whatever would not be read back just as it is stays a number."""
    data, clock = instance.to_dict(), wall_clock(instance)
    if instance.problem != "shop" or clock is None or instance.unit != "min":
        return instance_grids(type(instance), data)

    def dated(time: float) -> Any:
        return (clock.exact_moment(time) if time > -FAR_BACK / dt.timedelta(minutes=1) else None) or time

    for job in data["jobs"]:
        job |= {key: dated(job[key]) for key in ("release", "due", "deadline") if key in job}
        if "start" in job.get("pin", ()):
            job["pin"]["start"] = dated(job["pin"]["start"])
    data |= {"ready": list(map(dated, data["ready"]))} if "ready" in data else {}
    data |= {"origin": clock.origin} if moment_text(clock.origin) == instance.origin else {}
    calendar = _calendar(data.get("breaks", ()), clock)
    if calendar:
        del data["breaks"]
    return instance_grids(type(instance), data) | calendar | {"# help": HELP}


def _calendar(breaks: Sequence[dict[str, Any]], clock: WallClock) -> dict[str, Grid]:
    if any("only" in rule for rule in breaks):
        return {}
    repeating = list(takewhile(lambda rule: "every" in rule, breaks))
    stops = [
        [rule.get("machine"), *map(clock.exact_moment, (rule["from"], rule["to"]))]
        for rule in breaks[len(repeating) :]
    ]
    shifts = _shifts(repeating, clock) if repeating else []
    if (
        any("every" in rule for rule in breaks[len(repeating) :])
        or any(None in stop[1:] for stop in stops)
        or shifts is None
    ):
        return {}
    grids: dict[str, Grid] = {
        "shifts": [["days", "start", "end"], *shifts],
        "downtime": [["machine", "from", "to"], *stops],
    }
    return {title: grid for title, grid in grids.items() if len(grid) > 1}


def _shifts(rules: Sequence[dict[str, Any]], clock: WallClock) -> Grid | None:
    if any(
        "machine" in rule or rule["every"] not in (1440, 10080) or (rule["from"] + rule["to"]) % 1
        for rule in rules
    ):
        return None
    spans = [{key: dt.timedelta(minutes=value) for key, value in rule.items()} for rule in rules]
    gaps = [
        (rule["from"] + day * DAY, rule["to"] + day * DAY)
        for rule in spans
        for day in range(WEEK // rule["every"])
    ]
    periods = working_hours(gaps, clock.origin)
    if not periods or idle_rules(periods, [], clock.origin) != spans:
        return None
    rows = []
    for (start, end), own in groupby(
        sorted(periods, key=lambda period: (period.start, period.end)),
        lambda period: (period.start, period.end),
    ):
        times = [(dt.datetime.min + time % DAY).time() for time in (start, end)]
        for _, run in groupby(
            enumerate(cast(int, period.day) for period in own), lambda pair: pair[1] - pair[0]
        ):
            days = [WEEKDAYS[day] for _, day in run]
            rows.append(["-".join(dict.fromkeys([days[0], days[-1]])), *times])
    return rows
