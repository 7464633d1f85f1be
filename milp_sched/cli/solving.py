"""The commands `solve`, `bound` and `check`."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from milp_sched import api
from milp_sched.cli import options, terminal
from milp_sched.engine.solve import Options, run_bound, run_method
from milp_sched.errors import Fault, InputError
from milp_sched.problems import get_problem
from milp_sched.result import CheckResult, Result

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance


@click.command()
@click.argument("file")
@click.option("--method", default="auto", help="See `milp-sched methods`.")
@options.solver
@options.time_limit
@click.option("--gap", default=0.0, help="Stop at this proven gap; 0.01 is 1%.")
@options.seed
@options.threads
@options.iterations
@click.option(
    "--warm-start", metavar="FILE|METHOD|none", help="Where to start.  [default: search, for exact runs]"
)
@options.params
@options.setups
@options.objective
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="Save as .json, .csv, .xlsx, .sol or .html; may be repeated.",
)
@options.as_json
def solve(
    file: str,
    method: str,
    warm_start: str | None,
    setups: str | None,
    objective: str | None,
    outputs: tuple[str, ...],
    as_json: bool,
    **settings: Any,
) -> None:
    """Find a schedule and prove how good it is."""
    with terminal.live_progress() as progress:
        chosen = Options(progress=progress, **settings)
        from milp_sched.io import check_output

        instance = api.read(file, setups=setups, objective=objective)
        for output in outputs:
            check_output(output, instance=instance, inputs=(file, setups))
        result = run_method(instance, method, chosen, api.resolve_warm_start(instance, warm_start))
    failures = save_result(outputs, instance, result)  # first, as printing fails on a closed pipe
    if as_json:
        options.echo_json(result.to_dict())
    else:
        terminal.show_result(result)
    if failures:
        raise InputError(failures)
    raise SystemExit(0 if result.objective is not None else 1)


def save_result(outputs: Sequence[str], instance: Instance, result: Result) -> list[Fault]:
    """Write each file, and say which failed. If one did, the result is kept in a temporary file."""
    failures = []
    for output in outputs:
        if result.objective is None and not output.lower().endswith((".json", ".json.gz", ".html")):
            click.echo(f"{output} is not written, as there is no schedule.", err=True)
            continue
        try:
            api.write(output, instance, result)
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
@options.setups
@options.objective
@options.as_json
def bound(
    file: str, method: str, setups: str | None, objective: str | None, as_json: bool, **settings: Any
) -> None:
    """Give a value that no schedule can beat."""
    with terminal.live_progress() as progress:
        chosen = Options(progress=progress, **settings)
        result = run_bound(api.read(file, setups=setups, objective=objective), method, chosen)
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
@options.setups
@options.objective
@options.as_json
def check(
    file: str, schedule: str, setups: str | None, objective: str | None, as_json: bool, **settings: Any
) -> None:
    """List every violation in a schedule, ours or another program's."""
    with terminal.live_progress() as progress:
        instance = api.read(file, setups=setups, objective=objective)
        result = api.check(instance, schedule, progress=progress, **settings)
    if as_json:
        options.echo_json(result.to_dict())
    else:
        terminal.show_check(instance.problem, result)
        _hint_at_stale_times(instance, result)
    raise SystemExit(0 if result.valid else 1)


def _hint_at_stale_times(instance: Instance, result: CheckResult) -> None:
    """A planner who moves a job seldom works out the new times."""
    problem = get_problem(instance.problem)
    if result.valid or result.objective is None or not problem.check(instance, result.schedule).violations:
        return
    bare = [{key: row[key] for key in row if key not in problem.derived_keys} for row in result.schedule]
    retimed = api.check(instance, bare)
    if retimed.valid:
        click.echo(
            f"The order itself works, with a {problem.objective_name} of {retimed.objective}. "
            f"Clear {' and '.join(problem.derived_keys)} to have them worked out from the order of the rows."
        )
