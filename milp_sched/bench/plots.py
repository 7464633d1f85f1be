"""Convergence, box and performance-profile plots, for each problem of a comparison."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from milp_sched.bench.scores import Score, grouped
from milp_sched.problems.numbers import Floats
from milp_sched.report import style

_SHORTEST = 0.001
"""Seconds; results do not tell shorter times apart."""
_LONGEST_LABEL = 60
_DASHES = ("-", "--", ":", "-.")


def save_plots(scores: Sequence[Score], folder: Path, kind: str) -> None:
    for problem, group in grouped(scores, lambda score: score.entry.problem).items():
        methods = grouped(group, lambda score: score.run.method)
        for name, draw in (("convergence", _convergence), ("box", _box), ("profile", _profile)):
            path = folder / f"{problem}-{name}.{kind}"
            style.save_figure(draw(methods), path)


def mean_progress(scores: Sequence[Score], times: Floats) -> Floats:
    """The mean RPD at each time, of the runs that end with one; NaN until all of them have a schedule."""
    curves = []
    for score in scores:
        if score.rpd is not None:
            moments = [step[0] for step in score.run.history]
            values = np.array([None, *(score.deviation(step[1]) for step in score.run.history)], dtype=float)
            curves.append(values[np.searchsorted(moments, times, side="right")])
    return np.mean(curves, axis=0) if curves else np.full(len(times), math.nan)


def time_ratios(methods: Mapping[str, Sequence[Score]]) -> dict[str, list[float]]:
    """For each run, its time to the reference over the least of any run on its instance; inf if never."""
    fastest: dict[str, float] = {}
    for score in (score for scores in methods.values() for score in scores):
        fastest[score.run.instance] = min(fastest.get(score.run.instance, math.inf), _time_to_reach(score))
    return {
        name: [_time_to_reach(s) / fastest[s.run.instance] if s.reached else math.inf for s in scores]
        for name, scores in methods.items()
    }


def _time_to_reach(score: Score) -> float:
    if not score.reached:
        return math.inf
    moments = (
        at for at, best, _ in score.run.history if best is not None and not score.beats(score.base, best)
    )
    return max(_SHORTEST, next(moments, score.run.seconds or 0))


def _convergence(methods: Mapping[str, Sequence[Score]]) -> Figure:
    longest = max(score.run.seconds or 0 for scores in methods.values() for score in scores)
    times = np.geomspace(_SHORTEST, max(longest, 10 * _SHORTEST), 300)
    figure, axes = style.new_figure(8, 4.5)
    _steps(figure, axes, {name: (times, mean_progress(scores, times)) for name, scores in methods.items()})
    axes.set(xlim=(times[0], times[-1]), xscale="log", xlabel="seconds", ylabel="mean RPD, %")
    return figure


def _box(methods: Mapping[str, Sequence[Score]]) -> Figure:
    figure, axes = style.new_figure(8, 1.2 + 0.4 * len(methods))
    values = [[score.rpd for score in scores if score.rpd is not None] for scores in methods.values()]
    parts = axes.boxplot(
        values, orientation="horizontal", patch_artist=True, medianprops={"color": style.INK}
    )
    for index, box in enumerate(parts["boxes"]):
        box.set_facecolor(style.colour(index))
    counts = [f"{len(known)} of {len(scores)} runs" for known, scores in zip(values, methods.values())]
    axes.set_yticklabels(
        [f"{style.plain_text(name, _LONGEST_LABEL)}\n{count}" for name, count in zip(methods, counts)]
    )
    axes.invert_yaxis()
    axes.set_xlabel("RPD, %")
    return figure


def _profile(methods: Mapping[str, Sequence[Score]]) -> Figure:
    ratios = time_ratios(methods)
    finite = [ratio for values in ratios.values() for ratio in values if ratio < math.inf]
    steps = np.unique([1, *finite, 2 * max(finite, default=1)])
    shares = {name: np.searchsorted(np.sort(r), steps, side="right") / len(r) for name, r in ratios.items()}
    figure, axes = style.new_figure(8, 4.5)
    _steps(figure, axes, {name: (steps, share) for name, share in shares.items()})
    axes.set(xscale="log", xlabel="time to the reference, as a multiple of the fastest run's")
    axes.set(ylim=(-0.02, 1.02), ylabel="share of runs")
    return figure


def _steps(figure: Figure, axes: Any, curves: Mapping[str, tuple[Floats, Floats]]) -> None:
    """The legend has whole labels, since those of a grid differ only at the end."""
    axes.tick_params(which="minor", labelbottom=False)
    lines = []
    for index, (x, y) in enumerate(curves.values()):
        dashes = _DASHES[index // len(style.PALETTE) % len(_DASHES)]
        lines += axes.step(x, y, where="post", color=style.colour(index), linestyle=dashes)
    labels = [style.plain_text(name, _LONGEST_LABEL) for name in curves]
    figure.legend(lines, labels, loc="outside right upper", frameon=False, fontsize=style.FONT_SIZE)
