"""Cost: what handling, waiting and lateness each add."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from milp_sched.problems.format import Row
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Bar, Timeline, draw_stacks
from milp_sched.report.view import Chart, Table, View, job_of, work_tables

PARTS = {"Handling": style.colour(0), "Waiting": style.SETUP, "Lateness": style.colour(1)}
COSTLIEST_JOBS = 12


def _charged(found: Findings) -> list[Row]:
    """The rows, each with the checker's account of its job."""
    return [{**row, **charge} for row, charge in zip(found.rows, found.details["jobs"], strict=True)]


def _parts(row: Row) -> list[float]:
    return [row["handling_cost"], row["waiting_cost"], row["late_cost"]]


def timeline(found: Findings) -> Timeline:
    lanes = found.instance.machine_index
    bars = [
        Bar(
            row["job"],
            lanes[row["machine"]],
            row["start"],
            row["end"],
            0,
            "Late" if row["lateness"] else "On time",
        )
        for row in _charged(found)
    ]
    return Timeline(found.instance.machines, bars, {"On time": PARTS["Handling"], "Late": PARTS["Lateness"]})


def work_list(found: Findings) -> list[Table]:
    def line(row: Row) -> Row:
        job = job_of(found, row)
        times = {"release": job.release, "start": row["start"], "end": row["end"], "due": job.due}
        return {"job": row["job"], **times, "late_by": row["lateness"]}

    return work_tables(_charged(found), lambda row: row["machine"], line)


def draw_costs(found: Findings) -> Figure:
    lanes = found.instance.machine_index
    totals = np.zeros((len(lanes), len(PARTS)))
    for row in _charged(found):
        totals[lanes[row["machine"]]] += _parts(row)
    return draw_stacks(found.instance.machines, totals, PARTS, "Cost")


def draw_costliest(found: Findings) -> Figure:
    rows = sorted(_charged(found), key=lambda row: -row["cost"])[:COSTLIEST_JOBS]
    return draw_stacks([row["job"] for row in rows], [_parts(row) for row in rows], PARTS, "Cost")


VIEW = View(
    timeline,
    work_list,
    {
        "costs": Chart("Cost parts by machine", draw_costs),
        "jobs": Chart("The costliest jobs", draw_costliest),
    },
)
