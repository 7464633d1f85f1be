"""Shop: breaks, due times and late jobs, and how the machines and resources are used."""

from __future__ import annotations

from itertools import islice, takewhile

import numpy as np
from matplotlib.figure import Figure

from milp_sched.plans.orders import lateness_of
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.wall_clock import SECONDS, wall_clock
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Bar, Timeline, draw_profiles, draw_stacks, group_colours
from milp_sched.report.view import Chart, Table, View, job_of, work_tables
from milp_sched.report.views.waits import holds_of, last_waits

USES = {"Processing": style.colour(0), "Setup": style.SETUP, "Idle": style.IDLE, "Break": style.BREAK}
MOST_BREAKS = 2_000
"""Of a machine. More could not be told apart."""


def timeline(found: Findings) -> Timeline:
    """Colour is the order. Where each order is one job, it is the family, which shows the changeovers.

    Of a late order, only the job that is latest is marked so.
    """
    shop = found.instance
    last = _last_end(found)
    has_routes = len(shop.orders.jobs) < len(shop.jobs)
    numbers = {order.name: number for number, order in enumerate(found.orders)}
    latest = {max(reversed(order.rows), key=lateness_of)["job"] for order in found.orders if order.rows}
    bars = []
    for row in found.rows:
        job = job_of(found, row)
        lane = shop.machine_index[row["machine"]]
        order = job.order or job.name
        setup_end = shop.setup_calendars[lane].end_of(micro(row["setup_start"]), micro(row["setup"]))
        bars.append(
            Bar(
                job=job.name,
                lane=lane,
                start=row["start"],
                end=row["end"],
                setup=row["setup"],
                group=order if has_routes else job.family or "Processing",
                setup_span=(row["setup_start"], from_micro(setup_end)),
                late=row["late"] if job.name in latest else 0,
                order=numbers[order],
                label=order,
            )
        )
    first = _first_ready(found)
    dues = [
        (shop.machine_index[order.rows[-1]["machine"]], order.due)
        for order in found.orders
        if order.rows and order.due is not None and first <= order.due <= last
    ]
    # The instance's own sequence of orders keeps each one's colour from plan to plan.
    orders = list(dict.fromkeys(job.order or job.name for job in shop.jobs))
    now = found.run.stats.get("now") if found.run else None
    return Timeline(
        shop.machines,
        bars,
        group_colours(orders if has_routes else shop.families),
        marks=dues,
        mark_name="Due",
        origin=first,
        breaks=[(lane, *span) for lane in range(len(shop.machines)) for span in _breaks(found, lane)],
        groups_name="Orders" if has_routes else "Jobs",
        now=now if isinstance(now, int | float) else None,
    )


def _first_ready(found: Findings) -> float:
    """Return when the first machine is ready. After a fresh export, the time before that is past."""
    return min(min(found.instance.ready or [0]), _last_end(found))


def _last_end(found: Findings) -> float:
    return found.details.get("makespan") or max((row["end"] for row in found.rows), default=0)


def _breaks(found: Findings, machine: int) -> list[tuple[float, float]]:
    last = micro(_last_end(found))
    windows = takewhile(lambda window: window[0] < last, found.instance.calendars[machine].windows(0))
    edges = [0, *(min(edge, last) for window in islice(windows, MOST_BREAKS) for edge in window), last]
    spans = list(zip(edges[::2], edges[1::2]))[:MOST_BREAKS]
    return [(from_micro(start), from_micro(end)) for start, end in spans if start < end]


def _line(found: Findings, row: Row, is_in_info: bool) -> Row:
    job = job_of(found, row)
    family = {"family": job.family} if job.family and not is_in_info else {}
    times = {"setup_start": row["setup_start"] if row["setup"] else None, "setup": row["setup"]}
    times |= {"start": row["start"], "end": row["end"], "due": job.due, "late_by": row["late"]}
    return {"job": row["job"], **family, **times}


def work_list(found: Findings) -> list[Table]:
    is_in_info = all(job.family in job.info.values() for job in found.instance.jobs)
    hidden = set()
    if not any(row["setup"] for row in found.rows):
        hidden |= {"setup_start", "setup"}
    if all(job.due is None for job in found.instance.jobs):
        hidden |= {"due", "late_by"}

    def line(row: Row) -> Row:
        return {key: value for key, value in _line(found, row, is_in_info).items() if key not in hidden}

    return work_tables(found.rows, lambda row: row["machine"], line)


def late_jobs(found: Findings) -> list[Table]:
    """Return the table of late jobs. An order is there once, with the job that gives it its cost."""
    shop = found.instance
    waits = last_waits(shop, found.rows)
    lines: dict[int, Row] = {}
    for row in filter(lambda row: row["late"], found.rows):
        job = job_of(found, row)
        order = shop.orders.of_job[shop.job_index[job.name]]
        cost = row["late"] * job.late_cost
        if order not in lines or (cost, row["late"]) > (lines[order]["cost"], lines[order]["late_by"]):
            times = {"due": job.due, "end": row["end"], "late_by": row["late"], "cost": cost}
            lines[order] = {
                "job": job.name,
                "machine": row["machine"],
                **times,
                "last_waited_for": waits[job.name],
            }
    return [Table("Late jobs", sorted(lines.values(), key=lambda line: -line["cost"]))] if lines else []


def draw_use(found: Findings) -> Figure:
    shop = found.instance
    first = _first_ready(found)
    last = _last_end(found)
    parts = np.zeros((len(shop.machines), len(USES)))
    for row in found.rows:
        machine = shop.machine_index[row["machine"]]
        parts[machine, :2] += job_of(found, row).processing[machine], row["setup"]
    working = np.array([from_micro(calendar.work_between(0, micro(last))) for calendar in shop.calendars])
    parts[:, 2], parts[:, 3] = np.maximum(0, working - parts[:, :2].sum(axis=1)), last - first - working
    if shop.unit is None:
        return draw_stacks(shop.machines, parts, USES, "Time up to the last end")
    return draw_stacks(
        shop.machines, parts * SECONDS[shop.unit] / SECONDS["h"], USES, "Hours up to the last end"
    )


def draw_resources(found: Findings) -> Figure | None:
    shop = found.instance
    held: dict[str, list[tuple[float, float, int]]] = {name: [] for name in shop.resources}
    for name, start, end, units, _ in holds_of(shop, found.rows):
        held[name].append((start, end, units))
    lanes = [(name, shop.resources[name], spans) for name, spans in held.items()]
    if shop.setup_crew:
        setups = [(*bar.setup_span, 1) for bar in timeline(found).bars if bar.setup and bar.setup_span]
        lanes.append(("Setup crew", shop.setup_crew, setups))
    if not lanes:
        return None
    return draw_profiles(lanes, _first_ready(found), _last_end(found), wall_clock(shop))


VIEW = View(
    timeline,
    work_list,
    {
        "use": Chart("Use of each machine", draw_use),
        "resources": Chart("Use of each resource", draw_resources),
    },
    late_jobs,
)
