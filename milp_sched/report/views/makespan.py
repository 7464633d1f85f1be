"""Makespan: the load of each machine."""

from __future__ import annotations

from matplotlib.figure import Figure

from milp_sched.problems.format import Row
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Bar, Timeline, draw_stacks, group_colours
from milp_sched.report.view import Chart, Table, View, job_of, work_tables


def timeline(found: Findings) -> Timeline:
    instance = found.instance
    bars = [
        Bar(
            row["job"],
            instance.machine_index[row["machine"]],
            row["start"],
            row["end"],
            row["setup"],
            job_of(found, row).family or "Processing",
        )
        for row in found.rows
    ]
    marks = [] if found.bound is None else [(lane, found.bound) for lane in range(len(instance.machines))]
    return Timeline(instance.machines, bars, group_colours(instance.families), marks=marks, mark_name="Bound")


def work_list(found: Findings) -> list[Table]:
    def line(row: Row) -> Row:
        family = {"family": job_of(found, row).family} if found.instance.families else {}
        return {"job": row["job"], **family, "setup": row["setup"], "start": row["start"], "end": row["end"]}

    return work_tables(found.rows, lambda row: row["machine"], line)


def draw_loads(found: Findings) -> Figure:
    """How each machine spends the time up to the last end."""
    busy = [(load["processing"], load["setup"]) for load in found.details["machines"]]
    last = max(row["end"] for row in found.rows)
    parts = [(processing, setup, max(0, last - processing - setup)) for processing, setup in busy]
    colours = {"Processing": style.colour(0), "Setup": style.SETUP, "Idle": style.IDLE}
    unit = found.instance.unit
    return draw_stacks(found.instance.machines, parts, colours, f"Time ({unit})" if unit else "Time")


VIEW = View(timeline, work_list, {"loads": Chart("Machine loads", draw_loads)})
