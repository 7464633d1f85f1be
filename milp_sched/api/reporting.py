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
    """Check a schedule, and write a page about it or its Gantt chart.

    A schedule that is not valid is reported too, with its violations. A stored bound is repeated only if it
    was proven for this instance.

    Args:
        instance: An instance, or anything that `read` takes.
        schedule: A `Result`, or a schedule in any form that `check` takes.
        path: An .html file for the whole report, which needs no other file; or a .png or .svg file for the
            Gantt chart alone. It is written whole or not at all.

    Raises:
        InputError: The instance or the schedule cannot be read, the path has another extension, or the file
            cannot be written.
    """
    save_findings(load_findings(instance, schedule), path)


def plot(instance: InstanceLike, schedule: ScheduleLike, kind: str = "gantt") -> Figure:
    """Check a schedule and draw it.

    Args:
        instance: An instance, or anything that `read` takes.
        schedule: A `Result`, or a schedule in any form that `check` takes.
        kind: "gantt"; "progress", for the best objective and the bound over time; or one of the problem's
            own: "loads" (makespan), "costs", "jobs" and "population" (cost), "mix" (burn-in), "shares" and
            "archive" (batch), "use" and "resources" (shop).

    Returns:
        A Matplotlib figure with the verdict as its title. It needs no screen, and `savefig` saves it. Where
        there is nothing to draw, the figure says so.

    Raises:
        InputError: The instance or the schedule cannot be read, or the problem has no plot of that kind.
    """
    from milp_sched.report.charts import draw

    return draw(load_findings(instance, schedule), kind)


def load_findings(instance: InstanceLike, schedule: ScheduleLike) -> Findings:
    """Check a schedule, and gather all that a report may say of it.

    Args:
        instance: An instance, or anything that `read` takes.
        schedule: A `Result`, or a schedule in any form that `check` takes.

    Returns:
        The checker's answer, with those claims of a stored result that still hold.

    Raises:
        InputError: The instance or the schedule cannot be read.
    """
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
    """Write the report or the Gantt chart of a checked schedule.

    Args:
        found: What `load_findings` returned.
        path: An .html file for the report, or a .png or .svg file for the chart.

    Raises:
        InputError: The path has another extension, or the file cannot be written.
    """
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
