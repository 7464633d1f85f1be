"""The command `convert`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from milp_sched import api
from milp_sched.cli import options
from milp_sched.errors import Fault, InputError
from milp_sched.result import Result

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance


@click.command()
@click.argument("file")
@click.argument("target", required=False)
@click.option("-o", "--output", metavar="FILE", help="The same as TARGET.")
@click.option("--schedule", metavar="FILE", help="Convert this schedule of the instance instead.")
@options.setups
def convert(
    file: str, target: str | None, output: str | None, schedule: str | None, setups: str | None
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
            target, RESULT_FORMATS if schedule else INSTANCE_FORMATS, inputs=(file, setups, schedule)
        )
    instance = api.read(file, setups=setups)
    result = _checked_result(instance, schedule) if schedule else None
    if target is None:
        options.echo_json((result or instance).to_dict())
    else:
        api.write(target, instance, result)


def _checked_result(instance: Instance, path: str) -> Result:
    """The schedule with its times filled in. A file's bound is not carried over, as it cannot be checked."""
    checked = api.check(instance, path)
    if not checked.valid:
        raise InputError(map(Fault, checked.violations), f"{path} is not a valid schedule")
    return Result(
        problem=instance.problem,
        instance=instance.name,
        status="feasible",
        objective=checked.objective,
        bound=None,
        gap=None,
        method="convert",
        seed=0,
        seconds=0,
        schedule=checked.schedule,
        unscheduled=checked.unscheduled,
        details=checked.details,
    )
