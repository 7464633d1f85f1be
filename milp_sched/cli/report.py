"""The command `report`."""

from __future__ import annotations

import click

from milp_sched.api import reporting
from milp_sched.api.inputs import Source
from milp_sched.cli import options


@click.command()
@click.argument("file")
@click.argument("schedule")
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="An .html page, or a .png or .svg Gantt chart."
)
@options.reading
def report(source: Source, schedule: str, output: str) -> None:
    """Check a result or any schedule, and write a page to read, print and hand on."""
    from milp_sched.io import check_output
    from milp_sched.report.words import headline

    check_output(output, (".html", ".png", ".svg"), inputs=(*source.files, schedule))
    found = reporting.load_findings(source, schedule)
    reporting.save_findings(found, output)
    verdict = headline(found)
    for line in [
        *(f"{text}." for text in (verdict.lead, verdict.text) if text),
        *found.notes,
        f"Wrote {output}.",
    ]:
        click.echo(line)
    raise SystemExit(0 if found.objective is not None else 1)
