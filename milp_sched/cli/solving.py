"""The commands `solve`, `bound` and `check`."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from milp_sched import api
from milp_sched.api.inputs import Source
from milp_sched.api.solving import refuse_as_log
from milp_sched.cli import options, terminal
from milp_sched.engine.solve import Options, run_bound, run_method
from milp_sched.errors import Fault, InputError
from milp_sched.result import Result

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance


@click.command()
@click.argument("file")
@click.option("--method", default="auto", help="See `milp-sched methods`.")
@options.solver
@click.option(
    "--solver-option",
    "solver_options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=options.parse_pairs,
    help="One of the solver's own options; may be repeated.",
)
@click.option("--log", metavar="FILE", help="Save the solver's log.")
@options.time_limit
@options.gap
@options.seed
@options.threads
@options.iterations
@click.option(
    "--warm-start", metavar="FILE|METHOD|none", help="Where to start.  [default: search, for exact runs]"
)
@options.params
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="Save as .json, .csv, .xlsx, .sol or .html; may be repeated.",
)
@options.force
@options.as_json
@options.reading
def solve(
    source: Source,
    method: str,
    warm_start: str | None,
    outputs: tuple[str, ...],
    force: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Find a schedule and prove how good it is."""
    with terminal.live_progress() as progress:
        chosen = Options(progress=progress, **settings)
        instance, account = source.understood
        check_outputs(outputs, instance, source.files, force)
        refuse_as_log(chosen.log, [*source.files, warm_start, *outputs])
        if not as_json:
            click.echo("\n".join(account.summary(instance)) + "\n")
            account.is_unused_told = True
        result = run_method(source.instance, method, chosen, api.resolve_warm_start(source, warm_start))
    failures = save_result(outputs, instance, result, force)  # first, as printing fails on a closed pipe
    if as_json:
        options.echo_json(result.to_dict())
    else:
        terminal.show_result(result, instance)
    if failures:
        raise InputError(failures)
    raise SystemExit(0 if result.objective is not None else 1)


def check_outputs(outputs: Sequence[str], instance: Instance, inputs: Sequence[Any], force: bool) -> None:
    """Before any solving, refuse a file for the result that cannot be written or must not be replaced."""
    from milp_sched.io import check_output, check_plan_may_replace

    for output in outputs:
        check_output(output, instance=instance, inputs=inputs)
        if not force:
            check_plan_may_replace(output, instance)


def save_result(outputs: Sequence[str], instance: Instance, result: Result, force: bool) -> list[Fault]:
    """Write each file, and say which failed. If one did, the result is kept in a temporary file."""
    failures = []
    for output in outputs:
        if result.objective is None and not output.lower().endswith((".json", ".json.gz", ".html")):
            click.echo(f"{output} is not written, as there is no schedule.", err=True)
            continue
        try:
            api.write(output, instance, result, force=force)
        except Exception as error:  # whatever went wrong, the solve must not be lost
            failures.append(Fault(str(error) if isinstance(error, InputError) else f"{output}: {error!r}"))
    if failures:
        try:
            with tempfile.NamedTemporaryFile("w", prefix="milp-sched-", suffix=".json", delete=False) as file:
                json.dump(result.to_dict(), file)
            click.echo(f"The result is kept in {file.name}", err=True)
        except OSError:
            click.echo(json.dumps(result.to_dict()), err=True)
    return failures


@click.command()
@click.argument("file")
@click.option("--method", default="auto", help="See `milp-sched methods`.")
@options.time_limit
@options.seed
@options.threads
@options.as_json
@options.reading
def bound(source: Source, method: str, as_json: bool, **settings: Any) -> None:
    """Give a value that no schedule can beat."""
    with terminal.live_progress() as progress:
        chosen = Options(progress=progress, **settings)
        result = run_bound(source.instance, method, chosen)
    if as_json:
        options.echo_json(result.to_dict())
    else:
        terminal.show_bound(result)
    raise SystemExit(0 if result.bound is not None else 1)


@click.command()
@click.argument("file")
@click.argument("schedule")
@click.option("--bound", is_flag=True, help="Also say how far from optimal the schedule can be.")
@options.time_limit
@options.threads
@options.as_json
@options.reading
def check(source: Source, schedule: str, as_json: bool, **settings: Any) -> None:
    """List every violation in a schedule, ours or another program's."""
    with terminal.live_progress() as progress:
        result = api.check(source, schedule, progress=progress, **settings)
    if as_json:
        options.echo_json(result.to_dict())
    else:
        terminal.show_check(source.instance, result)
    raise SystemExit(0 if result.valid else 1)
