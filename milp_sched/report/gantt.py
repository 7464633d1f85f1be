"""Charts with a row for each lane, above all the Gantt chart of any problem."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from milp_sched.plans.figures import unit_of, with_unit
from milp_sched.problems.wall_clock import WallClock, wall_clock
from milp_sched.report import style
from milp_sched.report.findings import Findings
from milp_sched.report.words import spell

MOST_SHAPES = 5_000
"""Beyond this many bars a chart is crowded: it is drawn plainly, and an SVG holds its bars as a picture."""
MOST_TRACKS = 8
MOST_NAMED_BARS = 800
MOST_VIOLATIONS_MARKED = 200
LABEL_POINTS = 7.5
LETTER_INCHES = 0.62 * LABEL_POINTS / 72
LINE_INCHES = 1.1 * LABEL_POINTS / 72
THICKNESS = 0.74
"""A bar's share of its lane."""


class Bar(NamedTuple):
    """A job on a lane. Its setup ends at `start`, and its `group` gives the colour."""

    job: str
    lane: int
    start: float
    end: float
    setup: float = 0
    group: str = "Processing"
    when: str = ""
    """The times in words, where "from start to end" would not do."""
    setup_span: tuple[float, float] | None = None
    """Where the setup is not just before `start`."""
    late: float = 0
    colour: str = ""
    """If not its group's."""
    track: int = 0
    tracks: int = 1
    """Bars that overlap share their lane's height."""
    order: int | None = None
    """The number of its order, by which a page picks it."""
    label: str = ""
    """If not the job's name."""

    @property
    def middle(self) -> float:
        return self.lane + THICKNESS * ((self.track + 0.5) / self.tracks - 0.5)


class Timeline(NamedTuple):
    lanes: Sequence[str]
    bars: Sequence[Bar]
    colours: Mapping[str, str]
    """By group."""
    axis: str = "Time"
    marks: Sequence[tuple[int, float]] = ()
    """A lane and a time each; `mark_name` says what they are."""
    mark_name: str = ""
    block: int = 0
    """If set, a line is drawn after each so many lanes."""
    origin: float = 0
    breaks: Sequence[tuple[int, float, float]] = ()
    groups_name: str = "Jobs"
    """What the legend calls the groups if they are too many to list."""
    now: float | None = None
    """For a plan that was made again, from when on it is new."""

    @property
    def is_crowded(self) -> bool:
        """Whether the bars are too many for outlines and marks of their own, which would hide them."""
        return len(self.bars) > MOST_SHAPES


def group_colours(groups: Sequence[str] | None) -> dict[str, str]:
    """A colour for each group, or one for all jobs if there are no groups."""
    if groups and all(group.casefold() in style.COLOUR_WORDS for group in groups):
        return {group: style.COLOUR_WORDS[group.casefold()] for group in groups}
    return {group: style.colour(index) for index, group in enumerate(groups or ["Processing"])}


def draw_gantt(timeline: Timeline, found: Findings, links: bool = False) -> Figure:
    """With `links`, each bar in an SVG links to `#bar-INDEX`, and each route is a group `way-ORDER`.

    What fades when an order is picked is in groups `mark-...`. An order's labels are `mark-of-ORDER-...`.
    """
    timeline = timeline._replace(bars=_on_tracks(timeline.bars)) if found.violations else timeline
    bars = timeline.bars
    figure, axes, lane_inches = lane_figure(timeline.lanes, max(0.5, 0.3 * max(bar.tracks for bar in bars)))
    first = min([timeline.origin, *((bar.setup_span or (bar.start - bar.setup,))[0] for bar in bars)])
    last = max([*(bar.end for bar in bars), *(time for _, time in timeline.marks)])
    unit = unit_of(found.instance, "makespan")
    _time_axis(
        axes, first, last, f"{timeline.axis} ({unit})" if unit else timeline.axis, wall_clock(found.instance)
    )
    names_inches = 0.075 * min(max(map(len, timeline.lanes)), 28)
    inches_per_time = (style.WIDTH - 0.4 - names_inches) / (last - first)

    legend = _draw_bars(axes, timeline, inches_per_time, links)
    legend += _draw_breaks(axes, timeline) + _draw_lateness(axes, timeline)
    legend += _draw_marks(axes, timeline) + _outline_violations(axes, bars, found.violations)
    if timeline.now is not None and first < timeline.now < last:
        legend.append((axes.axvline(timeline.now, color=style.INK, linewidth=1.4), "Now"))
    if links and not timeline.is_crowded:
        _draw_routes(axes, bars)
    if timeline.is_crowded:
        for shapes in axes.collections:
            shapes.set_rasterized(True)
    _label_bars(axes, timeline, inches_per_time, lane_inches * THICKNESS)
    if legend:
        style.add_legend(figure, *zip(*legend))
    return figure


def _on_tracks(bars: Sequence[Bar]) -> list[Bar]:
    """So that no bar, and no setup, hides another."""
    placed, clusters = list(bars), list[tuple[list[int], list[float]]]()
    begins = [min(bar.start, (bar.setup_span or (bar.start - bar.setup,))[0]) for bar in bars]
    for index in sorted(range(len(bars)), key=lambda index: (bars[index].lane, begins[index])):
        bar, begin = bars[index], begins[index] + 1e-7
        if not clusters or bars[clusters[-1][0][0]].lane != bar.lane or max(clusters[-1][1]) <= begin:
            clusters.append(([], []))
        members, ends = clusters[-1]
        track = next(
            (track for track, end in enumerate(ends[:MOST_TRACKS]) if end <= begin),
            len(members) % MOST_TRACKS if len(ends) == MOST_TRACKS else len(ends),
        )
        ends[track : track + 1] = [max([bar.end, *ends[track : track + 1]])]
        members.append(index)
        placed[index] = bar._replace(track=track)
    for members, ends in clusters:
        for index in members:
            placed[index] = placed[index]._replace(tracks=len(ends))
    return placed


def _add_bars(axes: Any, bars: Sequence[Bar], **look: Any) -> PolyCollection:
    heights = [THICKNESS / bar.tracks for bar in bars]
    return add_boxes(axes, [(bar.middle, bar.start, bar.end) for bar in bars], thickness=heights, **look)


def _time_axis(axes: Any, first: float, last: float, name: str, clock: WallClock | None) -> None:
    axes.set_xlim(first, last + 0.01 * (last - first))
    begins, ends = (clock and clock.moment(time) for time in (first, last))
    if not (clock and begins and ends and (ends - begins).total_seconds() >= 10 and ends.year < 9000):
        axes.set_xlabel(name)
        axes.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10], integer=last - first > 3))
        return
    dates = AutoDateLocator(minticks=4, maxticks=13).tick_values(begins, ends)
    times = [clock.time(date.replace(tzinfo=None)) for date in num2date(dates)]
    ticks = [time for time in times if first <= time <= last]
    axes.set_xticks(ticks, ["\n".join(clock.spell(time).rsplit(" ", 1)[::-1]) for time in ticks])


def draw_profiles(
    lanes: Sequence[tuple[str, int, Sequence[tuple[float, float, int]]]],
    first: float,
    last: float,
    clock: WallClock | None,
) -> Figure:
    """For each name, capacity and spans with their units, the share that is held over time."""
    figure, axes, _ = lane_figure([f"{name} ({capacity})" for name, capacity, _ in lanes], roomiest=0.35)
    _time_axis(axes, first, last, "Time", clock)
    add_boxes(axes, [(lane, 0, last) for lane in range(len(lanes))], facecolors=style.IDLE, linewidths=0)
    for lane, (_, capacity, spans) in enumerate(lanes):
        events = [(0.0, 0), *((start, units) for start, _, units in spans)]
        times, changes = np.array(sorted(events + [(end, -units) for _, end, units in spans])).T
        top = lane + THICKNESS * (0.5 - np.cumsum(changes) / max(capacity, 1))
        axes.fill_between(times, lane + THICKNESS / 2, top, step="post", color=style.colour(0), linewidth=0)
    style.add_legend(figure, [Patch(color=style.colour(0)), Patch(color=style.IDLE)], ["Held", "Free"])
    return figure


def draw_stacks(lanes: Sequence[str], parts: ArrayLike, colours: Mapping[str, str], axis: str) -> Figure:
    """For each lane, its parts laid end to end. `colours` names them."""
    figure, axes, _ = lane_figure(lanes, roomiest=0.24)
    edges = np.cumsum(np.pad(np.asarray(parts, dtype=float), [(0, 0), (1, 0)]), axis=1)
    for part, colour in enumerate(colours.values()):
        spans = [(lane, edge[part], edge[part + 1]) for lane, edge in enumerate(edges)]
        add_boxes(axes, spans, facecolors=colour, linewidths=0)
    axes.set(xlim=(0, 1.01 * edges.max() or 1), xlabel=axis)
    style.add_legend(figure, [Patch(color=colour) for colour in colours.values()], list(colours))
    return figure


def lane_figure(lanes: Sequence[str], roomiest: float = 0.5) -> tuple[Figure, Any, float]:
    """A figure with a named row for each lane, and the height of a row in inches."""
    lane_inches = min(roomiest, max(7.5 / len(lanes), 0.17), 24 / len(lanes))
    figure, axes = style.new_figure(height=0.95 + lane_inches * len(lanes))
    named = range(0, len(lanes), math.ceil(0.16 / lane_inches))
    axes.set_yticks(named, [style.plain_text(lanes[lane], 28) for lane in named])
    axes.set_ylim(len(lanes) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    return figure, axes, lane_inches


def add_boxes(axes: Any, spans: Sequence[tuple[float, float, float]], **look: Any) -> PolyCollection:
    """A box for each lane, start and end. `look` may give their `thickness`."""
    halves = np.broadcast_to(look.pop("thickness", THICKNESS), len(spans)) / 2
    lanes, starts, ends = np.array(spans, dtype=float).reshape(-1, 3).T
    times = np.column_stack([starts, ends, ends, starts])
    heights = np.column_stack([lanes - halves, lanes - halves, lanes + halves, lanes + halves])
    corners = np.stack([times, heights], axis=-1)
    boxes = PolyCollection(corners, rasterized=len(spans) > MOST_SHAPES, **look)
    axes.add_collection(boxes, autolim=False)
    return boxes


def _add_strokes(axes: Any, strokes: Sequence[tuple[float, float, float, float]], **look: Any) -> None:
    """A straight line for each x, y, x and y. All are one path with gaps, which is drawn in one go."""
    points = np.full((len(strokes), 3, 2), np.nan)
    points[:, :2] = np.reshape(strokes, (-1, 2, 2))
    times, heights = points.reshape(-1, 2).T
    axes.add_line(Line2D(times, heights, solid_capstyle="butt", **look))


def _draw_bars(axes: Any, timeline: Timeline, inches_per_time: float, links: bool) -> list[tuple[Any, str]]:
    bars = timeline.bars
    spans = [(bar, bar.setup_span or (bar.start - bar.setup, bar.start)) for bar in bars if bar.setup]
    setups = [bar._replace(start=start, end=end) for bar, (start, end) in spans]
    _add_bars(axes, setups, facecolors=style.SETUP, linewidths=0, gid="mark-setups")
    edges = [min(0.7, 10 * inches_per_time * (bar.end - bar.start)) for bar in bars]
    boxes = _add_bars(
        axes,
        bars,
        facecolors=[bar.colour or timeline.colours[bar.group] for bar in bars],
        edgecolors="white",
        linewidths=0 if timeline.is_crowded else edges,
    )
    if links and not timeline.is_crowded:
        boxes.set_urls([f"#bar-{index}" for index in range(len(bars))])
    used = {bar.group for bar in bars if not bar.colour}
    legend = [(Patch(color=colour), group) for group, colour in timeline.colours.items() if group in used]
    if len(timeline.colours) > len(style.MANY_COLOURS):
        legend = [(Patch(color=style.colour(0)), f"{timeline.groups_name} (colours repeat)")]
    return legend + ([(Patch(color=style.SETUP), "Setup")] if setups else [])


def _draw_routes(axes: Any, bars: Sequence[Bar]) -> None:
    """Draw a line through each order's jobs. A page hides it until the order is picked."""
    routes: dict[int, list[Bar]] = {}
    for bar in sorted(bars, key=lambda bar: bar.start):
        if bar.order is not None:
            routes.setdefault(bar.order, []).append(bar)
    for order, route in routes.items():
        if len(route) > 1:
            steps = [(one.end, one.middle, then.start, then.middle) for one, then in pairwise(route)]
            _add_strokes(axes, steps, color=style.INK, linewidth=1.4, gid=f"way-{order}", in_layout=False)


def _draw_breaks(axes: Any, timeline: Timeline) -> list[tuple[Any, str]]:
    """Over the bars, so that work that pauses shows through."""
    if not timeline.breaks:
        return []
    look = {"facecolor": style.BREAK, "edgecolor": style.SETUP, "linewidth": 0, "alpha": 0.6}
    if not timeline.is_crowded and len(timeline.breaks) <= MOST_SHAPES:
        look["hatch"] = "////"  # in a picture, Matplotlib takes milliseconds to hatch each box
    add_boxes(axes, timeline.breaks, thickness=1, **look)
    return [(Patch(**look), "Break")]


def _draw_lateness(axes: Any, timeline: Timeline) -> list[tuple[Any, str]]:
    """A frame round each late job and a line back to its due time, or in a crowded chart a strip under it."""
    late = [bar for bar in timeline.bars if bar.late]
    if not late:
        return []
    if timeline.is_crowded:
        height = (1 - THICKNESS) / 2
        strips = [(bar.lane + (THICKNESS + height) / 2, bar.start, bar.end) for bar in late]
        # The edge keeps a strip in sight that is thinner than a pixel.
        add_boxes(axes, strips, thickness=height, color=style.ALERT, linewidth=0.6)
        return [(Line2D([], [], color=style.ALERT, linewidth=3), "Late")]
    look = {"facecolor": "none", "edgecolor": style.ALERT, "linewidth": 1.5}
    # A white rim sets the outline off any fill.
    _add_bars(axes, late, facecolor="none", edgecolor="white", linewidth=3.5, gid="mark-rims")
    _add_bars(axes, late, gid="mark-late", **look)
    below = [bar.lane + THICKNESS / 2 + 0.03 * (1 + index % 3) for index, bar in enumerate(late)]
    since_due = [(bar.end - bar.late, height, bar.end, height) for bar, height in zip(late, below)]
    _add_strokes(axes, since_due, color=style.ALERT, linewidth=0.8, gid="mark-delays")
    return [(Patch(**look), "Late")]


def _draw_marks(axes: Any, timeline: Timeline) -> list[tuple[Any, str]]:
    if timeline.block:
        between = [lane - 0.5 for lane in range(timeline.block, len(timeline.lanes), timeline.block)]
        axes.hlines(between, *axes.get_xlim(), color=style.MUTED, linewidth=0.6)
    has_marks_of_jobs = len(timeline.marks) > len(timeline.lanes)
    if not timeline.marks or (timeline.is_crowded and has_marks_of_jobs):
        return []
    look = {"color": style.INK, "linewidth": 1.1, "linestyle": (0, (2, 1.5))}
    _add_strokes(
        axes,
        [(time, lane - 0.5, time, lane + 0.5) for lane, time in timeline.marks],
        gid="mark-times",
        **look,
    )
    return [(Line2D([], [], **look), timeline.mark_name)]


def _outline_violations(axes: Any, bars: Sequence[Bar], violations: Sequence[str]) -> list[tuple[Any, str]]:
    text = "\n".join(violations[:MOST_VIOLATIONS_MARKED])
    named = [
        bar
        for bar in bars
        if f"job {bar.job!r}" in text or f"{bar.job!r}, " in text or f", {bar.job!r}" in text
    ]
    if not named:
        return []
    look = {"facecolor": "none", "edgecolor": style.ALERT, "linewidth": 1.6, "linestyle": (0, (2, 1))}
    _add_bars(axes, named, **look)
    return [(Patch(**look), "In a violation")]


def _label_bars(axes: Any, timeline: Timeline, inches_per_time: float, bar_inches: float) -> None:
    if bar_inches < LINE_INCHES:
        return
    breaks = sorted(timeline.breaks)

    def label_of(bar: Bar) -> dict[str, Any] | None:
        """A name over a break is hard to read, so it goes there only if it fits nowhere else."""
        fill = bar.colour or timeline.colours[bar.group]
        clear = _longest_stretch(bar, breaks)
        label = _label(clear, fill, inches_per_time, bar_inches / bar.tracks)
        if label or clear is bar:
            return label
        return _label(bar, style.BREAK, inches_per_time, bar_inches / bar.tracks)

    named = ((bar, label) for bar in timeline.bars if (label := label_of(bar)))
    for number, (bar, label) in enumerate(islice(named, MOST_NAMED_BARS)):
        name = None if bar.order is None else f"mark-of-{bar.order}-{number}"
        axes.text(**label, va="center", fontsize=LABEL_POINTS, in_layout=False, gid=name)


def _longest_stretch(bar: Bar, breaks: Sequence[tuple[int, float, float]]) -> Bar:
    """Return the longest part of a bar that lies between breaks, which are sorted."""
    within = breaks[bisect(breaks, (bar.lane, bar.start)) : bisect(breaks, (bar.lane, bar.end))]
    if not within:
        return bar
    edges = [bar.start, *(min(edge, bar.end) for _, *span in within for edge in span), bar.end]
    start, end = max(zip(edges[::2], edges[1::2]), key=lambda span: span[1] - span[0])
    return bar._replace(start=start, end=end, setup=0)


def _label(bar: Bar, fill: str, inches_per_time: float, bar_inches: float) -> dict[str, Any] | None:
    """The job's name where most of it fits: along its bar, across it, or on the setup before it."""
    name = bar.label or bar.job
    width = (bar.end - bar.start) * inches_per_time
    inside = {"x": (bar.start + bar.end) / 2, "ha": "center", "color": style.ink_on(fill)}
    before = {"x": bar.start - 0.02 / inches_per_time, "ha": "right", "color": style.INK}
    rooms = [
        (width, inside),
        (bar_inches if width >= LINE_INCHES else 0, {**inside, "rotation": 90}),
        (0 if bar.setup_span else bar.setup * inches_per_time, before),
    ]
    fits = [(min(len(name), int((room - 0.02) / LETTER_INCHES)), place) for room, place in rooms]
    letters, place = max(fits, key=lambda fit: fit[0])
    if letters < min(len(name), 7) or bar_inches < 0.8 * LINE_INCHES:
        return None
    return {**place, "y": bar.middle, "s": style.plain_text(name, letters)}


def describe(bar: Bar, clock: WallClock | None, unit: str | None) -> str:
    """Return what a page shows when the pointer rests on a bar."""
    setup = f", with a setup of {with_unit(spell(bar.setup), unit)}" if bar.setup else ""
    late = f", late by {with_unit(spell(bar.late), unit)}" if bar.late else ""
    when = " to ".join(clock.spell(time) if clock else spell(time) for time in (bar.start, bar.end))
    return f"{bar.job}: {bar.when or when}{setup}{late} ({bar.group})"
