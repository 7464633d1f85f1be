"""Burn-in: each day's mix of levels against the ratio."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from milp_sched.problems.format import Row
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Bar, Timeline, group_colours
from milp_sched.report.view import Chart, Table, View, job_of, work_tables


def _lane_name(day: int, machine: str) -> str:
    return f"Day {day} · {machine}"


def _levels(found: Findings) -> dict[str, str]:
    return group_colours([f"Level {level + 1}" for level in range(len(found.instance.ratio))])


def timeline(found: Findings) -> Timeline:
    """A lane for each line on each day that has work."""
    instance = found.instance
    days = sorted({row["day"] for row in found.rows})
    places = [(day, machine) for day in days for machine in instance.machines]
    lanes = {place: lane for lane, place in enumerate(places)}
    bars = [
        Bar(
            row["job"],
            lanes[row["day"], row["machine"]],
            row["start"],
            row["end"],
            row["setup"],
            f"Level {row['level']}",
        )
        for row in found.rows
    ]
    latest = max(bar.end for bar in bars)
    hours = np.broadcast_to(instance.capacity, (len(instance.machines), instance.days))
    capacities = [hours[instance.machine_index[machine], day - 1] for day, machine in places]
    return Timeline(
        [_lane_name(*place) for place in places],
        bars,
        _levels(found),
        axis="Hour of the day",
        marks=[(lane, capacity) for lane, capacity in enumerate(capacities) if capacity <= 1.5 * latest],
        mark_name="Capacity",
        block=len(instance.machines),
    )


def work_list(found: Findings) -> list[Table]:
    def line(row: Row) -> Row:
        times = {key: row[key] for key in ("setup", "start", "end")}
        return {"job": row["job"], "level": row["level"], "quantity": job_of(found, row).quantity, **times}

    return work_tables(found.rows, lambda row: _lane_name(row["day"], row["machine"]), line)


def draw_mix(found: Findings) -> Figure:
    """A bar for each day and level, and a line where the ratio would have it for that day's total."""
    ratio = np.array(found.instance.ratio, dtype=float)
    made = np.zeros((max(row["day"] for row in found.rows), len(ratio)))
    for row in found.rows:
        made[row["day"] - 1, row["level"] - 1] += job_of(found, row).quantity
    wanted = np.outer(made.sum(axis=1), ratio / (ratio.sum() or 1))
    width = 0.8 / len(ratio)
    left = np.add.outer(np.arange(len(made)) + 0.6, width * np.arange(len(ratio)))
    levels = _levels(found)
    figure, axes = style.new_figure()
    for level, colour in enumerate(levels.values()):
        axes.bar(left[:, level], made[:, level], width, align="edge", color=colour, edgecolor="white")
    targets = axes.hlines(wanted.ravel(), left.ravel(), left.ravel() + width, color=style.INK, linewidth=2)
    axes.set(xlabel="Day", ylabel="Quantity", xlim=(0.5, len(made) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    axes.grid(False, axis="x")
    patches = [Patch(color=colour) for colour in levels.values()]
    style.add_legend(figure, [*patches, targets], [*levels, "By the ratio"])
    return figure


VIEW = View(timeline, work_list, {"mix": Chart("Level mix against the ratio", draw_mix)})
