"""Options that several commands share."""

from __future__ import annotations

import json

import click

from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, SOLVERS


def parse_pairs(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    """Repeated KEY=VALUE options as a dict."""
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE")
    return {key.strip(): value for key, value in (pair.split("=", 1) for pair in pairs)}


def echo_json(data: object) -> None:
    click.echo(json.dumps(data, allow_nan=False))


time_limit = click.option(
    "--time-limit", default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="Wall-clock limit."
)
solver = click.option(
    "--solver", type=click.Choice(SOLVERS), help="The back end of exact runs.  [default: highs]"
)
seed = click.option("--seed", default=0, help="Seed of the random numbers.")
threads = click.option("--threads", type=int, help="Threads to use.  [default: all cores]")
iterations = click.option("--iterations", type=int, help="Stop the heuristic after this many iterations.")
params = click.option(
    "--param",
    "params",
    multiple=True,
    metavar="KEY=VALUE",
    callback=parse_pairs,
    help="A setting; may be repeated.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
objective = click.option(
    "--objective", metavar="LEVELS", help="For a shop, in place of the file's: 2*lateness+setup,makespan."
)
setups = click.option(
    "--setups", metavar="FILE", help="Changeovers: a from/to matrix, or rows of from, to, time and machine."
)
