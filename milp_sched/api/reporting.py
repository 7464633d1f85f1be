"""The public functions for reports and plots."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from milp_sched.api.inputs import FilePath, InstanceLike, ScheduleLike, Source, as_result, load_schedule
from milp_sched.api.solving import checked_bound, stale_times
from milp_sched.errors import InputError
from milp_sched.result import CheckResult, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from milp_sched.report.findings import Findings


def write_report(instance: InstanceLike, schedule: ScheduleLike, path: FilePath) -> None:
    """Check a schedule and write its report to an .html file, or its Gantt chart to a .png or .svg file."""
    save_findings(load_findings(instance, schedule), path)


def plot(instance: InstanceLike, schedule: ScheduleLike, kind: str = "gantt") -> Figure:
    """Check a schedule and draw it as a Matplotlib figure.

    `kind` is "gantt", "progress", or one of the problem's own: "loads" (makespan), "costs", "jobs" and
    "population" (cost), "mix" (burn-in), "shares" and "archive" (batch).
    """
    from milp_sched.report.charts import draw

    return draw(load_findings(instance, schedule), kind)


def load_findings(instance: InstanceLike, schedule: ScheduleLike) -> Findings:
    from milp_sched.report.findings import examine

    source = Source.of(instance)
    given = load_schedule(source, schedule)
    found = examine(source.instance, given, _stored_result(schedule))
    if isinstance(schedule, CheckResult):
        found.bound = checked_bound(source.instance, schedule, found.objective)
    if given.is_table:
        found.notes += [
            *given.notes,
            *stale_times(found.instance, given, found.problem.check(found.instance, given.rows)),
        ]
    return found


def save_findings(found: Findings, path: FilePath) -> None:
    from milp_sched.io.files import replacing
    from milp_sched.report.charts import draw
    from milp_sched.report.page import render_page
    from milp_sched.report.style import IMAGE_KINDS, save_figure

    kind = Path(path).suffix.lower().lstrip(".")
    if kind in IMAGE_KINDS:
        save_figure(draw(found, "gantt"), path)
    elif kind == "html":
        with replacing(path) as draft:
            draft.write_text(render_page(found), encoding="utf-8", errors="replace")
    else:
        raise InputError("a report must end in .html, .png or .svg", str(path))


def _stored_result(schedule: ScheduleLike) -> Result | None:
    """The result that a schedule came in. Other schedules carry no claims worth repeating."""
    from milp_sched.io import read_result
    from milp_sched.problems.documents import parse_result

    with suppress(InputError):
        if isinstance(schedule, str | os.PathLike):
            return read_result(schedule)
        if isinstance(schedule, Mapping):
            return Result(**parse_result(schedule))
    return as_result(schedule)
