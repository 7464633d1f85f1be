"""The commands `solve`, `bound` and `check`."""

from __future__ import annotations

from typing import Any

import click

from milp_sched import api
from milp_sched.cli import options, terminal
from milp_sched.solve import Options, run_bound, run_method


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
@options.as_json
def solve(file: str, method: str, warm_start: str | None, as_json: bool, **settings: Any) -> None:
    """Find a schedule and prove how good it is."""
    with terminal.live_progress() as progress:
        chosen = Options(progress=progress, **settings)
        instance = api.read(file)
        result = run_method(instance, method, chosen, api.resolve_warm_start(instance, warm_start))
    if as_json:
        options.echo_json(result.to_dict())
    else:
        terminal.show_result(result)
    raise SystemExit(0 if result.objective is not None else 1)


@click.command()
@click.argument("file")
@click.option("--method", default="auto", help="See `milp-sched methods`.")
@options.time_limit
@options.seed
@options.threads
@options.as_json
def bound(file: str, method: str, as_json: bool, **settings: Any) -> None:
    """Give a value that no schedule can beat."""
    with terminal.live_progress() as progress:
        chosen = Options(progress=progress, **settings)
        result = run_bound(api.read(file), method, chosen)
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
def check(file: str, schedule: str, as_json: bool, **settings: Any) -> None:
    """List every violation in a schedule, ours or another program's."""
    with terminal.live_progress() as progress:
        instance = api.read(file)
        result = api.check(instance, schedule, progress=progress, **settings)
    if as_json:
        options.echo_json(result.to_dict())
    else:
        terminal.show_check(instance.problem, result)
    raise SystemExit(0 if result.valid else 1)
