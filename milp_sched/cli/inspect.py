"""The command `inspect`."""

from __future__ import annotations

from typing import Any

import click

from milp_sched.api.inputs import Source
from milp_sched.api.inspecting import inspect_source
from milp_sched.cli import options, terminal
from milp_sched.errors import Fault, InputError
from milp_sched.problems.wall_clock import wall_clock

FIRST_JOBS = 5


@click.command()
@click.argument("file")
@options.as_json
@options.save_mapping
@options.reading_options
def inspect(file: str, reading: dict[str, Any], save_mapping: str | None, as_json: bool) -> None:
    """Show how a file is understood, what is left unused, and what is in doubt. Solves nothing."""
    seen = inspect_source(Source(file, reading))
    if save_mapping:
        seen.save_mapping(save_mapping)
    if seen.errors:
        raise InputError(map(Fault, seen.errors), file)
    if as_json:
        options.echo_json(seen.to_dict())
        return
    if seen.instance is not None:
        click.secho(seen.account.summary(seen.instance)[0], bold=True)
    for table in seen.tables:
        click.echo(f"\n{table.place}: {table.used_as}, {table.rows:,} row{'' if table.rows == 1 else 's'}")
        width = max((len(column["heading"]) for column in table.columns), default=0)
        for column in table.columns:
            click.echo(f"  {column['heading']:<{width}}  {column['used_as']}")
    click.echo()
    if seen.instance is not None:
        _show_first_jobs(seen.instance)
    questions = [question.spell(as_options=True) for question in seen.questions]
    for title, lines in (("Notes", seen.notes), ("Not used", seen.unused), ("Questions", questions)):
        if lines:
            click.echo("\n  ".join([f"{title}:", *lines]))
    if not seen.unused and not questions:
        click.echo("Nothing is left unused.")


def _show_first_jobs(instance: Any) -> None:
    clock, machines, rows = wall_clock(instance), getattr(instance, "machines", ()), []
    for job in instance.jobs[:FIRST_JOBS]:
        row = {
            key: value
            for key, value in job
            if isinstance(value, str | int | float) and key in job.model_fields_set
        }
        times = {f"on {machine}": time for machine, time in zip(machines[:6], getattr(job, "processing", ()))}
        rows.append((clock.spell_row(row) if clock else row) | times)
    terminal.show_table("The first jobs", rows)
