"""The command `convert`."""

from __future__ import annotations

import click

from milp_sched import api
from milp_sched.api.inputs import Source
from milp_sched.api.writing import checked_result
from milp_sched.cli import options


@click.command()
@click.argument("file")
@click.argument("target", required=False)
@click.option("-o", "--output", metavar="FILE", help="The same as TARGET.")
@click.option("--schedule", metavar="FILE", help="Convert this schedule of the instance instead.")
@options.force
@options.reading
def convert(
    source: Source, target: str | None, output: str | None, schedule: str | None, force: bool
) -> None:
    """Write an instance or a schedule in another format.

    TARGET's extension names the format: .json, .xlsx or .csv; for an instance also .txt (Vallada) or
    .dat (Rabadi); for a schedule also .sol or .html. Without TARGET, JSON is printed.
    """
    from milp_sched.io import INSTANCE_FORMATS, RESULT_FORMATS, check_output

    if target is not None and output is not None:
        raise click.UsageError("Give TARGET or -o, not both.")
    target = output if target is None else target
    if target is not None:
        check_output(
            target, RESULT_FORMATS if schedule else INSTANCE_FORMATS, inputs=(*source.files, schedule)
        )
    instance = source.instance
    result = checked_result(source, schedule, "convert") if schedule else None
    if target is None:
        options.echo_json((result or instance).to_dict())
    else:
        api.write(target, instance, result, force=force)
