"""The look of every plot. Figures are made without pyplot, so they need no screen and leave no state."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from milp_sched.errors import InputError
from milp_sched.io.files import replacing

PALETTE = (
    "#3b75af",
    "#e08a2e",
    "#3d9970",
    "#c8553d",
    "#8668b3",
    "#2aa1b3",
    "#c9669d",
    "#8f9a2c",
    "#96705b",
    "#5f6b7a",
)
MANY_COLOURS = (
    *PALETTE,
    *(
        "#a9c9ea",
        "#f6cf9a",
        "#a6dcc0",
        "#1b2f5b",
        "#d5c5ee",
        "#6b1f1a",
        "#f2b8d8",
        "#e3e36a",
        "#14523b",
        "#7ee3ee",
    ),
)
COLOUR_WORDS = {
    "white": "#efeadc", "black": "#2b2f36", "red": "#c8453d", "yellow": "#f0c93d", "blue": "#3b75af",
    "green": "#3d9970", "orange": "#e08a2e", "purple": "#8668b3", "brown": "#96705b", "pink": "#e8a0c0",
    "grey": "#6f7884", "gray": "#6f7884",
}  # fmt: skip
INK = "#1f2933"
MUTED = "#616e7c"
GRID = "#e4e7eb"
SETUP = "#b8c0c9"
IDLE = "#f3ead7"
BREAK = "#dfe3e8"
ALERT = "#b3261e"
WIDTH = 11.0
"""Of a figure, in inches."""
FONT_SIZE = 9
IMAGE_KINDS = ("png", "svg")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def colour(index: int) -> str:
    """The palette's colours in turn."""
    return MANY_COLOURS[index % len(MANY_COLOURS)]


def ink_on(background: str) -> str:
    """The colour of text that can be read on `background`."""
    red, green, blue = to_rgb(background)
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 0.58 else "white"


def plain_text(name: object, longest: int = 40) -> str:
    """A name on one line, cut to `longest` characters, that Matplotlib will not take for a formula."""
    text = _UNPRINTABLE.sub(" ", str(name))
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def new_figure(width: float = WIDTH, height: float = 3.2) -> tuple[Figure, Any]:
    """A figure and its one pair of axes. Sizes are in inches."""
    figure = Figure(figsize=(width, height), layout="constrained", facecolor="white")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(SETUP)
    axes.tick_params(color=SETUP, labelcolor=INK, labelsize=FONT_SIZE)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 10))
    axes.grid(color=GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(color=MUTED, fontsize=FONT_SIZE)
    return figure, axes


def add_legend(figure: Figure, handles: Sequence[Any], names: Sequence[object]) -> None:
    """A legend above the plot."""
    labels = [f" {plain_text(name, 24)}" for name in names]  # a leading underscore would hide the entry
    room = int(figure.get_figwidth() / (0.55 + 0.07 * max(map(len, labels))))
    figure.legend(
        handles,
        labels,
        loc="outside upper right",
        ncols=max(1, min(len(labels), room)),
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=INK,
        handlelength=1.4,
        handletextpad=0.3,
        columnspacing=1.4,
    )


@contextmanager
def text_as_text() -> Iterator[None]:
    """While saving SVG: leave the drawing of letters to the viewer, which has more fonts."""
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "milp-sched"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: int = 120) -> None:
    """Write a .png or .svg file, whole or not at all."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in IMAGE_KINDS:
        raise InputError("a chart must end in .png or .svg", str(path))
    with replacing(path) as draft:
        if kind == "png":
            figure.savefig(draft, format=kind, dpi=dpi)
        else:
            with text_as_text():
                figure.savefig(draft, format=kind, metadata={"Date": None})
