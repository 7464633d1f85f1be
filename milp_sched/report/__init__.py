"""HTML reports and plots."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance
    from milp_sched.result import Result


def render_html(instance: Instance, result: Result) -> str:
    """The report of a result just solved from `instance`, as one page that works offline."""
    from milp_sched.problems.documents import parse_schedule
    from milp_sched.report.findings import examine
    from milp_sched.report.page import render_page

    return render_page(examine(instance, parse_schedule(instance, result.to_dict()), result))
