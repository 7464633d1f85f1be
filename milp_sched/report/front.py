"""The plot of a front."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from milp_sched.report import style

MOST_NUMBERED = 30
"""Beyond so many points, their numbers would overlap."""


def draw_front(headings: Sequence[str], points: Sequence[Sequence[Any]], verdict: str) -> Figure:
    """Draw the points, each given as its two values and whether it is proven, with the stairs between."""
    figure, axes = style.new_figure(width=7.0, height=4.6)
    first, second, proven = np.array(points, dtype=float).reshape(-1, 3).T
    colour = style.colour(0)
    size = 6 if len(points) <= MOST_NUMBERED else 3
    axes.step(first, second, where="post", color=colour, linewidth=1, alpha=0.4)
    marks = {
        name: axes.plot(first[own], second[own], "o", color=colour, markerfacecolor=face, markersize=size)[0]
        for name, own, face in (("Proven", proven > 0, colour), ("Best found", proven == 0, "white"))
        if own.any()
    }
    for number, place in enumerate(zip(first, second) if len(points) <= MOST_NUMBERED else (), 1):
        offset = {"xytext": (4, 4), "textcoords": "offset points"}
        axes.annotate(str(number), place, color=style.MUTED, fontsize=style.FONT_SIZE - 1, **offset)
    names = [heading.replace("_", " ") for heading in headings]
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.set_title(verdict, loc="left", fontsize=11, fontweight="bold", color=style.INK)
    if marks:
        style.add_legend(figure, list(marks.values()), list(marks))
    return figure
