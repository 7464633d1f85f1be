"""The charts that every problem has, and the choice of one by name."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from milp_sched.errors import InputError, suggest
from milp_sched.plans.figures import objective_unit
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import draw_gantt
from milp_sched.report.view import get_view
from milp_sched.report.words import heading, headline
from milp_sched.result import name_of_objective

OPENING_SHARE = 0.05
"""Values from this first part of a run may lie off the scale, lest they flatten the rest."""


def draw(found: Findings, kind: str) -> Figure:
    """One chart to stand by itself, with the verdict as its title."""
    view = get_view(found.problem.name)
    kinds = ["gantt", "progress", *view.charts]
    if kind not in kinds:
        raise InputError(f"there is no {found.problem.name} plot {kind!r}; {suggest(kind, kinds)}")
    if kind == "progress":
        figure = draw_progress(found)
    elif not found.rows:
        figure = _blank("No job is scheduled")
    elif kind == "gantt":
        figure = draw_gantt(view.timeline(found), found)
    else:
        figure = view.charts[kind].draw(found)
    figure = figure or _blank(f"This schedule comes with no {kind} to show")
    verdict = headline(found)
    figure.set_figheight(figure.get_figheight() + 0.3)
    colour = style.ALERT if verdict.tone == "bad" else style.INK
    figure.axes[0].set_title(verdict.text, loc="left", fontsize=11, fontweight="bold", color=colour)
    return figure


def draw_progress(found: Findings) -> Figure | None:
    """The best objective and the bound over the time of the run, if either changed."""
    if found.run is None or not found.run.history:
        return None
    history = np.array([*found.run.history, found.run.history[-1]], dtype=float)
    seconds, best, bound = history.T
    if all(len(np.unique(values[~np.isnan(values)])) < 2 for values in (best, bound)):
        return None
    seconds[-1] = max(seconds[-1], found.run.seconds, 0.001)
    figure, axes = style.new_figure(height=2.8)
    axes.fill_between(seconds, best, bound, step="post", color=style.colour(0), alpha=0.1, linewidth=0)
    lines = {
        name: axes.step(seconds, values, dash, where="post", color=colour, marker="o", markevery=[-1])[0]
        for name, values, dash, colour in [
            ("Best schedule", best, "-", style.colour(0)),
            ("Bound", bound, "--", style.colour(1)),
        ]
        if not np.isnan(values).all()
    }
    name = heading(name_of_objective(found.problem.name, found.details))
    unit = objective_unit(found.instance, found.details)
    axes.set(xlabel="Seconds", ylabel=f"{name} ({unit})" if unit else name, xlim=(0, 1.01 * seconds[-1]))
    settled = np.searchsorted(seconds, OPENING_SHARE * seconds[-1])
    shown = history[max(0, settled - 1) :, 1:]
    low, high = np.nanmin(shown), np.nanmax(shown)
    if low < high:
        axes.set_ylim(low - 0.15 * (high - low), high + 0.3 * (high - low))
    style.add_legend(figure, list(lines.values()), list(lines))
    return figure


def _blank(message: str) -> Figure:
    figure, axes = style.new_figure(height=1.5)
    axes.set_axis_off()
    axes.text(0.5, 0.5, message, ha="center", va="center", color=style.MUTED)
    return figure
