"""The report as one HTML file, with no script and no link to anything outside it."""

from __future__ import annotations

import io
import re
from itertools import pairwise

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from milp_sched.problems.format import Row
from milp_sched.problems.wall_clock import POINTS_IN_TIME, wall_clock
from milp_sched.report import style, words
from milp_sched.report.charts import draw_progress
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Timeline, describe, draw_gantt
from milp_sched.report.view import Table, get_view
from milp_sched.result import flat

LEAST_PROGRESS_SECONDS = 0.05
"""A run that had a schedule with a gap for less has no progress to show."""
_BAR_LINK = re.compile(r'<a xlink:href="#bar-(\d+)"[^>]*>')


def render_page(found: Findings) -> str:
    view = get_view(found.problem.name)
    charts = []
    if found.rows:
        charts.append(("Gantt chart", _gantt_svg(view.timeline(found), found)))
        charts.extend((chart.title, _svg(chart.draw(found))) for chart in view.charts.values())
    if _seconds_with_a_gap(found) >= LEAST_PROGRESS_SECONDS:
        charts.append(("Best and bound over time", _svg(draw_progress(found))))
    environment = Environment(
        loader=PackageLoader("milp_sched.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(spell=words.spell, heading=words.heading, counted=words.count)
    return environment.get_template("page.html").render(
        found=found,
        headline=words.headline(found),
        figures=_key_figures(found),
        charts=[(title, svg) for title, svg in charts if svg],
        tables=_on_the_clock(found, [*view.tables(found), *_detail_tables(found)] if found.rows else []),
        work_list=_on_the_clock(found, _with_info(found, view.work_list(found)) if found.rows else []),
    )


def _seconds_with_a_gap(found: Findings) -> float:
    """Up to the last change."""
    steps = pairwise(found.run.history if found.run else ())
    return sum((then[0] or 0) - (at or 0) for (at, best, bound), then in steps if best not in (None, bound))


def _with_info(found: Findings, tables: list[Table]) -> list[Table]:
    """The planner's own columns, as text so that a number such as a year stays as it is."""
    infos = {job.name: job.info for job in found.instance.jobs}
    headings = dict.fromkeys(heading for info in infos.values() for heading in info)

    def own(row: Row) -> Row:
        return flat(row | {"info": {key: str(infos[row["job"]].get(key, "")) for key in headings}})

    return [Table(title, list(map(own, rows))) for title, rows in tables] if headings else tables


def _on_the_clock(found: Findings, tables: list[Table]) -> list[Table]:
    if (clock := wall_clock(found.instance)) is None:
        return tables

    def spelt(row: Row) -> Row:
        return {
            key: "–" if key in POINTS_IN_TIME and value is None else value
            for key, value in clock.spell_row(row).items()
        }

    return [Table(title, list(map(spelt, rows))) for title, rows in tables]


def _key_figures(found: Findings) -> dict[str, object]:
    figures: dict[str, object] = {found.problem.objective_name: found.objective, "bound": found.bound}
    if found.rows:
        placed = len({row["job"] for row in found.rows})
        figures["jobs scheduled"] = f"{placed:,} of {len(found.instance.jobs):,}"
        figures.update({key: value for key, value in found.details.items() if key != "scheduled_jobs"})
    return {name: value for name, value in figures.items() if isinstance(value, int | float | str)}


def _detail_tables(found: Findings) -> list[Table]:
    """The checker's tables, but for those by job, which the work list stands for."""
    return [
        Table(words.heading(name), rows)
        for name, rows in found.details.items()
        if found.rows
        and isinstance(rows, list)
        and rows
        and isinstance(rows[0], dict)
        and "job" not in rows[0]
    ]


def _svg(figure: Figure | None) -> Markup:
    if figure is None:
        return Markup()
    text = io.StringIO()
    with style.text_as_text():
        figure.savefig(
            text, format="svg", dpi=200, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    svg = text.getvalue()
    body = svg[svg.index(">", svg.index("<svg")) :]
    width, height = 72 * figure.get_size_inches()
    return Markup(f'<svg role="img" viewBox="0 0 {width:g} {height:g}"{body}')


def _gantt_svg(timeline: Timeline, found: Findings) -> Markup:
    """Matplotlib writes no tooltips, so each bar is given a link, which is then turned into one."""
    svg = str(_svg(draw_gantt(timeline, found, links=True)))
    clock = wall_clock(found.instance)

    def tooltip(link: re.Match[str]) -> str:
        return f"<a><title>{escape(describe(timeline.bars[int(link[1])], clock))}</title>"

    return Markup(_BAR_LINK.sub(tooltip, svg))
