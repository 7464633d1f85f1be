"""The report as one HTML file, with no script and no link to anything outside it.

An order is picked by a link to its anchor. The style sheet then shows its route and fades the other bars.
"""

from __future__ import annotations

import io
import re
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from milp_sched.plans.diff import change_table, summary_of
from milp_sched.plans.figures import (
    count,
    hours,
    measures_that_apply,
    objective_unit,
    unit_of,
    with_unit,
    with_units_in_headings,
)
from milp_sched.plans.orders import order_table
from milp_sched.problems.format import Row
from milp_sched.problems.wall_clock import POINTS_IN_TIME, spell_length, wall_clock
from milp_sched.report import style, words
from milp_sched.report.charts import draw_progress
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Timeline, describe, draw_gantt
from milp_sched.report.view import Table, get_view
from milp_sched.result import flat, name_of_objective

LEAST_PROGRESS_SECONDS = 0.05
"""A run that had a schedule with a gap for less has no progress to show."""
_BAR_LINK = re.compile(r'<a xlink:href="#bar-(\d+)"[^>]*>')


class Parts(NamedTuple):
    """A report in pieces of HTML, for a page that puts something of its own between them."""

    title: str
    verdict: Markup
    """The headline, the notes and the key figures."""
    plan: Markup
    """All the rest."""


def render_page(found: Findings) -> str:
    """Return the whole report."""
    return _templates().get_template("page.html").render(parts=render_parts(found), found=found)


def render_parts(found: Findings) -> Parts:
    """Return the report's contents. They need the style sheet `report.css`."""
    view = get_view(found.problem.name)
    timeline = view.timeline(found) if found.rows else None
    charts = [(chart.title, _svg(chart.draw(found))) for chart in view.charts.values() if found.rows]
    if _seconds_with_a_gap(found) >= LEAST_PROGRESS_SECONDS:
        charts.append(("Best and bound over time", _svg(draw_progress(found))))
    headline = words.headline(found)
    changes = found.changes
    can_pick = timeline is not None and not timeline.is_crowded
    verdict = (
        _templates()
        .get_template("verdict.html")
        .render(
            found=found,
            headline=headline,
            figures=_key_figures(found),
            changes=summary_of(changes) if changes else [],
        )
    )
    plan = (
        _templates()
        .get_template("plan.html")
        .render(
            found=found,
            changes=change_table(changes, with_gone=False) if changes else [],
            gone=changes.named("gone") if changes else [],
            gantt=_gantt_svg(timeline, found) if timeline else "",
            orders=with_units_in_headings(order_table(found.plan, found.orders), found.instance),
            routes=_readable(found, _routes(found)) if can_pick else [],
            charts=[(title, svg) for title, svg in charts if svg],
            tables=_readable(found, [*view.tables(found), *_detail_tables(found)] if found.rows else []),
            work_list=_readable(found, _with_info(found, view.work_list(found)) if found.rows else []),
        )
    )
    return Parts(headline.text, Markup(verdict), Markup(plan))


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("milp_sched.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(spell=words.spell, heading=words.heading, counted=count)
    return environment


def style_sheet() -> Markup:
    """Return the CSS of a report."""
    return Markup(_templates().get_template("report.css").render())


def _routes(found: Findings) -> list[Table]:
    """Return a table for each order, with its jobs in turn."""
    keys = ("job", "machine", "start", "end")
    clock = wall_clock(found.instance)
    tables = []
    for order in found.orders:
        facts = [f"{order.name} for {order.customer}" if order.customer else order.name]
        if order.due is not None:
            facts.append(
                f"due {clock.spell_limit(order.due) if clock else spell_length(found.instance, order.due)}"
            )
            facts.append(f"late by {hours(order.late, found.instance.unit)}" if order.late else "on time")
        tables.append(Table(", ".join(facts), [{key: row[key] for key in keys} for row in order.rows]))
    return tables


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


def _readable(found: Findings, tables: list[Table]) -> list[Table]:
    """Return the tables with their times on the clock, and with units in their headings."""
    clock = wall_clock(found.instance)

    def spelt(row: Row) -> Row:
        if clock is None:
            return row
        return {
            key: "–" if key in POINTS_IN_TIME and value is None else value
            for key, value in clock.spell_row(row).items()
        }

    return [
        Table(title, with_units_in_headings(list(map(spelt, rows)), found.instance)) for title, rows in tables
    ]


def _key_figures(found: Findings) -> dict[str, str]:
    """Return the figures at the top, each with its unit. A shop's begin with its orders and changeovers."""
    instance = found.instance
    measures = measures_that_apply(instance, found.details) if found.rows else {}
    measures.pop("scheduled_jobs", None)
    figures = _shop_figures(found, measures) if found.orders and found.rows else {}
    name = name_of_objective(found.problem.name, found.details)
    unit = objective_unit(instance, found.details)
    for key, value in ((name, found.objective), ("bound", found.bound)):
        if value is not None:
            figures[key] = with_unit(words.spell(value), unit)
    if found.rows and not found.orders:
        figures["jobs scheduled"] = f"{len({row['job'] for row in found.rows}):,} of {len(instance.jobs):,}"
    for key, value in measures.items():
        figures.setdefault(key.replace("_", " "), with_unit(words.spell(value), unit_of(instance, key)))
    return figures


def _shop_figures(found: Findings, measures: dict[str, float]) -> dict[str, str]:
    """Return a shop's figures in a planner's terms, and take those that they stand for out of `measures`."""
    unit = found.instance.unit
    figures = {}
    if "late_jobs" in measures:
        figures["late orders"] = f"{measures.pop('late_jobs'):,} of {len(found.orders):,}"
    if left_out := sum(order.end is None for order in found.orders):
        figures["orders left out"] = f"{left_out:,} of {len(found.orders):,}"
    if "setup" in measures:
        figures["changeovers"] = hours(measures.pop("setup"), unit)
    if "max_lateness" in measures:
        figures["longest delay"] = hours(measures.pop("max_lateness"), unit)
    if "makespan" in measures and (clock := wall_clock(found.instance)):
        figures["last job ends"] = clock.spell(measures.pop("makespan"))
    return figures


def _detail_tables(found: Findings) -> list[Table]:
    """Return the checker's tables, but for those by job, which the work list stands for."""

    def with_level_units(level: Row) -> Row:
        unit = unit_of(found.instance, level["objective"])
        values = {key: level[key] for key in ("value", "bound") if level[key] is not None}
        return level | {"bound": "–"} | {key: with_unit(words.spell(values[key]), unit) for key in values}

    return [
        Table(words.heading(name), list(map(with_level_units, rows)) if name == "levels" else rows)
        for name, rows in found.details.items()
        if isinstance(rows, list) and rows and isinstance(rows[0], dict) and "job" not in rows[0]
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
    """Matplotlib writes no tooltips, so each bar is given a link, which then gets one and picks its order."""
    svg = str(_svg(draw_gantt(timeline, found, links=True)))
    clock = wall_clock(found.instance)
    unit = unit_of(found.instance, "setup")

    def tooltip(link: re.Match[str]) -> str:
        bar = timeline.bars[int(link[1])]
        pick = "" if bar.order is None else f' href="#order-{bar.order}"'
        return f"<a{pick}><title>{escape(describe(bar, clock, unit))}</title>"

    return Markup(_BAR_LINK.sub(tooltip, svg))
