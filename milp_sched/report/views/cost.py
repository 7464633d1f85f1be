"""Cost: what handling, waiting and lateness each add, and how the population of `ea` is spread."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from milp_sched.problems.format import Row
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Bar, Timeline, draw_stacks
from milp_sched.report.view import Chart, Table, View, job_of, work_tables

PARTS = {"Handling": style.colour(0), "Waiting": style.SETUP, "Lateness": style.colour(1)}
COSTLIEST_JOBS = 12
BOX_PARTS = {
    "whislo": "lower_whisker",
    "q1": "lower_quartile",
    "med": "median",
    "q3": "upper_quartile",
    "whishi": "upper_whisker",
}
"""Matplotlib's names for the parts of a record of the population."""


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


def draw_population(found: Findings) -> Figure | None:
    stored = found.run.stats.get("population") if found.run else None
    records = list(filter(_is_spread, stored)) if isinstance(stored, list) else []
    if not records:
        return None
    figure, axes = style.new_figure(height=3.4)
    parts = draw_spread(axes, records, style.colour(0))
    axes.set_ylabel("Cost of the parents")
    names = {"boxes": "Middle half", "medians": "Median", "whiskers": "Whiskers", "fliers": "Best or worst"}
    style.add_legend(figure, [parts[part][0] for part in names], list(names.values()))
    return figure


def draw_spread(axes: Any, records: Sequence[Row], colour: str) -> dict[str, Any]:
    """A box for each record, at its generation. A best or worst cost beyond the whiskers is a ring."""
    generations, boxes = [record["generation"] for record in records], []
    for record in records:
        box = {part: record[key] for part, key in BOX_PARTS.items()}
        rings = {record["best"], record["worst"]} - {box["whislo"], box["whishi"]}
        boxes.append({**box, "fliers": sorted(rings)})
    gap = max(1, np.ptp(generations) / max(1, len(records) - 1))
    axes.set(xlabel="Generation", xlim=(min(generations) - gap, max(generations) + gap))
    axes.locator_params(axis="x", integer=True)
    return axes.bxp(
        boxes,
        generations,
        widths=0.6 * gap,
        manage_ticks=False,
        patch_artist=True,
        boxprops={"facecolor": colour, "edgecolor": colour},
        medianprops={"color": style.INK},
        whiskerprops={"color": colour},
        capprops={"color": colour},
        flierprops={"markeredgecolor": style.MUTED, "markersize": 3},
    )


def _is_spread(record: object) -> bool:
    """A stored result may have been edited."""
    keys = ("generation", "best", "worst", *BOX_PARTS.values())
    values = [record.get(key) for key in keys] if isinstance(record, dict) else [None]
    return all(isinstance(value, int | float) and abs(value) < 1e100 for value in values)


VIEW = View(
    timeline,
    work_list,
    {
        "costs": Chart("Cost parts by machine", draw_costs),
        "jobs": Chart("The costliest jobs", draw_costliest),
        "population": Chart("Spread of the population", draw_population),
    },
)
