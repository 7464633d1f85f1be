"""Makespan: the load of each machine."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from milp_sched.problems.base import Row
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Bar, Timeline, add_boxes, group_colours, lane_figure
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

    return work_tables(found, lambda row: row["machine"], line)


def draw_loads(found: Findings) -> Figure:
    """How each machine spends the time up to the last end."""
    loads = found.details["machines"]
    figure, axes, _ = lane_figure(found.instance.machines, roomiest=0.22)
    last = max(max(load["end"], load["processing"] + load["setup"]) for load in loads)
    edges = [(0, load["processing"], load["processing"] + load["setup"], last) for load in loads]
    colours = {"Processing": style.colour(0), "Setup": style.SETUP, "Idle": "#f3ead7"}
    for part, colour in enumerate(colours.values()):
        spans = [(lane, edge[part], edge[part + 1]) for lane, edge in enumerate(edges)]
        add_boxes(axes, spans, facecolors=colour, linewidths=0)
    axes.set(xlim=(0, 1.01 * last), xlabel="Time")
    style.add_legend(figure, [Patch(color=colour) for colour in colours.values()], list(colours))
    return figure


VIEW = View(timeline, work_list, {"loads": Chart("Machine loads", draw_loads)})
