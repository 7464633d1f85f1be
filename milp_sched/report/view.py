"""What each module in `views` provides, as `VIEW`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from milp_sched.problems import problem_module
from milp_sched.problems.format import Row
from milp_sched.report.findings import Findings
from milp_sched.report.gantt import Timeline


class Table(NamedTuple):
    """Rows that all have the same keys, which are the headings."""

    title: str
    rows: Sequence[Row]


class Chart(NamedTuple):
    """`draw` returns None where there is nothing to show."""

    title: str
    draw: Callable[[Findings], Figure | None]


@dataclass(frozen=True)
class View:
    """A problem's part of a report. The functions are called only if the schedule has rows."""

    timeline: Callable[[Findings], Timeline]
    work_list: Callable[[Findings], list[Table]]
    charts: Mapping[str, Chart]
    """By the `kind` that `plot` takes."""
    tables: Callable[[Findings], list[Table]] = lambda found: []


def get_view(problem: str) -> View:
    return problem_module("milp_sched.report.views", problem).VIEW


def job_of(found: Findings, row: Row) -> Any:
    return found.instance.jobs[found.instance.job_index[row["job"]]]


def work_tables(rows: Sequence[Row], lane: Callable[[Row], str], line: Callable[[Row], Row]) -> list[Table]:
    """A table for each lane, with its jobs in order of time."""
    lanes: dict[str, list[Row]] = {lane(row): [] for row in rows}
    for row in sorted(rows, key=lambda row: row["start"]):
        lanes[lane(row)].append(line(row))
    return [Table(title, lines) for title, lines in lanes.items()]
