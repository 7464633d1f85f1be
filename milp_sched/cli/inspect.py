"""The command `inspect`."""

from __future__ import annotations

import click

from milp_sched.api.inputs import Source
from milp_sched.cli import options, terminal
from milp_sched.problems.wall_clock import wall_clock

FIRST_JOBS = 5


@click.command()
@click.argument("file")
@options.as_json
@options.reading
def inspect(source: Source, as_json: bool) -> None:
    """Show how a file is understood, and what is left unused. Solves nothing."""
    instance, account = source.understood
    if as_json:
        options.echo_json(account.to_dict(instance))
        return
    click.secho(account.summary(instance)[0], bold=True)
    for table in account.tables:
        click.echo(f"\n{table.place}: {table.used_as}, {table.rows:,} row{'' if table.rows == 1 else 's'}")
        width = max((len(column["heading"]) for column in table.columns), default=0)
        for column in table.columns:
            click.echo(f"  {column['heading']:<{width}}  {column['used_as']}")
    click.echo()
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
    for title, lines in (("Notes", account.notes), ("Not used", account.unused)):
        if lines:
            click.echo("\n  ".join([f"{title}:", *lines]))
    if not account.unused:
        click.echo("Nothing is left unused.")
