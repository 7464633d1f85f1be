"""Shop: breaks, due times and late jobs, and how the machines and resources are used."""

from __future__ import annotations

from itertools import islice, takewhile

import numpy as np
from matplotlib.figure import Figure

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.wall_clock import wall_clock
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Bar, Timeline, draw_profiles, draw_stacks, group_colours
from milp_sched.report.view import Chart, Table, View, job_of, work_tables
from milp_sched.report.views.waits import holds_of, last_waits

USES = {"Processing": style.colour(0), "Setup": style.SETUP, "Idle": style.IDLE, "Break": style.BREAK}
MOST_BREAKS = 2_000
"""Of a machine. More could not be told apart."""


def timeline(found: Findings) -> Timeline:
    shop, last, bars, dues = found.instance, _last_end(found), [], []
    for row in found.rows:
        job, lane = job_of(found, row), shop.machine_index[row["machine"]]
        setup_end = from_micro(
            shop.setup_calendars[lane].end_of(micro(row["setup_start"]), micro(row["setup"]))
        )
        times = row["start"], row["end"], row["setup"], job.family or "Processing"
        setup_span = row["setup_start"], setup_end
        bars.append(Bar(row["job"], lane, *times, setup_span=setup_span, late=row["late"]))
        dues += [(lane, job.due)] * (job.due is not None and job.due <= last)
    return Timeline(
        shop.machines,
        bars,
        group_colours(shop.families),
        marks=dues,
        mark_name="Due",
        breaks=[(lane, *span) for lane in range(len(shop.machines)) for span in _breaks(found, lane)],
    )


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
    return work_tables(found.rows, lambda row: row["machine"], lambda row: _line(found, row, is_in_info))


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
    shop, last = found.instance, _last_end(found)
    parts = np.zeros((len(shop.machines), len(USES)))
    for row in found.rows:
        machine = shop.machine_index[row["machine"]]
        parts[machine, :2] += job_of(found, row).processing[machine], row["setup"]
    working = np.array([from_micro(calendar.work_between(0, micro(last))) for calendar in shop.calendars])
    parts[:, 2], parts[:, 3] = np.maximum(0, working - parts[:, :2].sum(axis=1)), last - working
    return draw_stacks(
        shop.machines, parts, USES, f"Time up to the last end{f' ({shop.unit})' * bool(shop.unit)}"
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
    return draw_profiles(lanes, _last_end(found), wall_clock(shop))


VIEW = View(
    timeline,
    work_list,
    {
        "use": Chart("Use of each machine", draw_use),
        "resources": Chart("Use of each resource", draw_resources),
    },
    late_jobs,
)
