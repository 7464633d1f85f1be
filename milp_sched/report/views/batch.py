"""Batch: the shares of the facility over time, and the trade-off between profit and duration."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from milp_sched.errors import InputError
from milp_sched.problems.documents import parse_schedule
from milp_sched.problems.format import Row
from milp_sched.report import style
from milp_sched.report.findings import Findings, examine
from milp_sched.report.gantt import LABEL_POINTS, LETTER_INCHES, Bar, Timeline, group_colours
from milp_sched.report.view import Chart, Table, View, job_of, work_tables

THINNEST_NAMED_SHARE = 0.08


def _in_order(found: Findings) -> list[Row]:
    """Of jobs that start together, the longest comes first."""
    return sorted(found.rows, key=lambda row: (row["start"], -row["end"]))


def _mode(found: Findings, row: Row) -> Any:
    return job_of(found, row).modes[row["mode"] - 1]


def _setup(found: Findings, row: Row) -> int:
    return max(0, row["end"] - row["start"] + 1 - _mode(found, row).duration[row["start"] - 1])


def timeline(found: Findings) -> Timeline:
    """A lane for each chosen job. Each period is centred on its number."""
    rows = _in_order(found)
    bars = []
    for lane, row in enumerate(rows):
        setup, group = _setup(found, row), job_of(found, row).family or "Processing"
        when = f"periods {row['start']} to {row['end']} in mode {row['mode']}"
        bars.append(Bar(row["job"], lane, row["start"] + setup - 0.5, row["end"] + 0.5, setup, group, when))
    if not found.instance.families:  # so that this chart is the key to that of the shares
        bars = [bar._replace(colour=colour) for bar, colour in zip(bars, _colours_apart(rows))]
    colours = group_colours(found.instance.families or sorted({bar.group for bar in bars}))
    return Timeline([row["job"] for row in rows], bars, colours, axis="Period", origin=0.5)


def work_list(found: Findings) -> list[Table]:
    with_predecessors = any(row.get("after") for row in found.rows)

    def line(row: Row) -> Row:
        after = {"after": row.get("after"), "setup": _setup(found, row)} if with_predecessors else {}
        periods = {"first_period": row["start"], "last_period": row["end"]}
        return {
            "job": row["job"],
            "mode": row["mode"],
            "share": str(_mode(found, row).share),
            **after,
            **periods,
        }

    return work_tables(found.rows, lambda row: "Facility", line)


def _colours_apart(rows: list[Row]) -> list[str]:
    """Each job takes the colour that has been out of use longest, so that jobs that touch differ."""
    freed, colours = dict.fromkeys(style.MANY_COLOURS, -1), []
    for row in rows:
        colours.append(min(freed, key=freed.__getitem__))
        freed[colours[-1]] = max(freed[colours[-1]], row["end"])
    return colours


def draw_shares(found: Findings) -> Figure:
    """The jobs of each period, stacked by their shares."""
    periods = found.instance.periods
    figure, axes = style.new_figure()
    used = np.zeros(periods)
    shapes = []
    colours = _colours_apart(_in_order(found))
    for row, colour in zip(_in_order(found), colours):
        share = float(Fraction(_mode(found, row).share))
        floor = used[row["start"] - 1 : row["end"]]
        shapes.append(_outline(row["start"], floor, share))
        _name_longest_step(axes, row, floor, share, (style.WIDTH - 0.8) / periods, style.ink_on(colour))
        floor += share
    axes.add_collection(PolyCollection(shapes, facecolors=colours, edgecolors="white", linewidths=0.6))
    axes.axhline(1, color=style.INK, linewidth=1, linestyle="--")
    axes.set(xlim=(0.5, periods + 0.5), ylim=(0, 1.04 * max(1, used.max())))
    axes.set(xlabel="Period", ylabel="Share of the facility")
    axes.xaxis.set_major_locator(MaxNLocator(16, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _steps(floor: np.ndarray) -> np.ndarray:
    """The edges of the stretches in which `floor` is level."""
    return np.flatnonzero(np.diff(floor, prepend=-1, append=-1))


def _outline(start: int, floor: np.ndarray, share: float) -> list[tuple[float, float]]:
    edges = _steps(floor)
    lower = [(start - 0.5 + at, floor[left]) for left, right in pairwise(edges) for at in (left, right)]
    return lower + [(time, height + share) for time, height in reversed(lower)]


def _name_longest_step(
    axes: Any, row: Row, floor: np.ndarray, share: float, period_inches: float, ink: str
) -> None:
    edges = _steps(floor)
    left, right = max(pairwise(edges), key=lambda step: step[1] - step[0])
    letters = int((right - left) * period_inches / LETTER_INCHES)
    if share >= THINNEST_NAMED_SHARE and letters >= min(len(row["job"]), 7):
        middle = (row["start"] - 0.5 + (left + right) / 2, floor[left] + share / 2)
        name = style.plain_text(row["job"], letters)
        axes.text(*middle, name, ha="center", va="center", color=ink, fontsize=LABEL_POINTS, in_layout=False)


def draw_archive(found: Findings) -> Figure | None:
    stored = found.run.stats.get("archive") if found.run else None
    entries = stored if isinstance(stored, list) else []
    points = sorted(filter(None, (_checked_point(found, entry) for entry in entries)))
    if not points:
        return None
    figure, axes = style.new_figure(height=3)
    archive = axes.step(*zip(*points), "o-", where="post", color=style.colour(0), markersize=4, linewidth=1)
    chosen = axes.plot(*_point(found), "*", color=style.colour(1), markersize=14)
    axes.set(xlabel="Sum of job durations, in periods", ylabel="Profit")
    axes.xaxis.set_major_locator(MaxNLocator(16, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    style.add_legend(figure, archive + chosen, ["Archive", "This schedule"])
    return figure


def _checked_point(found: Findings, entry: object) -> tuple[int, float] | None:
    try:
        other = examine(found.instance, parse_schedule(found.instance, entry), None)
    except InputError:
        return None
    return None if other.objective is None else _point(other)


def _point(found: Findings) -> tuple[int, float]:
    return sum(row["end"] - row["start"] + 1 for row in found.rows), found.objective or 0


VIEW = View(
    timeline,
    work_list,
    {
        "shares": Chart("Shares over time", draw_shares),
        "archive": Chart("Trade-off between profit and duration", draw_archive),
    },
)
