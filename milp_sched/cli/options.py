"""Options that several commands share."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from milp_sched.api.inputs import Source
from milp_sched.cli.asking import run_with_answers
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT


def parse_pairs(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    """Repeated KEY=VALUE options as a dict."""
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE")
    return {key.strip(): value for key, value in (pair.split("=", 1) for pair in pairs)}


def _parse_choices(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    """A heading may hold an equals sign itself. What is said of it in several options is joined."""
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not {option.metavar}")
    choices: dict[str, str] = {}
    for name, _, value in (pair.rpartition("=") for pair in pairs):
        choices[name.strip()] = ",".join(filter(None, [choices.get(name.strip()), value]))
    return choices


def echo_json(data: object) -> None:
    click.echo(json.dumps(data, allow_nan=False))


time_limit = click.option(
    "--time-limit", default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="Wall-clock limit."
)
solver = click.option(
    "--solver",
    metavar="NAME",
    help="For MILPs: highs, cpsat, or any that Pyomo has, such as gurobi.  [default: highs]",
)
gap = click.option("--gap", default=0.0, help="Stop at this proven gap; 0.01 is 1%.")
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
save_mapping = click.option(
    "--save-mapping", metavar="MAP", help="Keep the answers in a .json file, for --mapping."
)
force = click.option("--force", is_flag=True, help="Replace a workbook even if sheets of it are lost.")

_READING = {
    "objective": click.option(
        "--objective", metavar="LEVELS", help="For a shop, in place of the file's: 2*lateness+setup,makespan."
    ),
    "setups": click.option(
        "--setups",
        metavar="FILE",
        help="Changeovers: a from/to matrix, or rows of from, to, time and machine.",
    ),
    "machines": click.option(
        "--machines", metavar="N|NAMES", help="For jobs with one time: how many machines, or A,B,C."
    ),
    "start": click.option("--start", metavar="TIME", help='When the plan starts: "2027-01-04 06:00".'),
    "unit": click.option("--unit", metavar="s|min|h|d", help="The unit of the times that name none."),
    "columns": click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="HEADING=KEY",
        callback=_parse_choices,
        help="What a column is: job, due, family, machine, info, a unit, ...; may be repeated.",
    ),
    "tables": click.option(
        "--table",
        "tables",
        multiple=True,
        metavar="NAME=KIND",
        callback=_parse_choices,
        help="What a sheet is: jobs, products, setup, shifts, ignore, a unit, ...; may be repeated.",
    ),
    "values": click.option(
        "--value",
        "values",
        multiple=True,
        metavar="HEADING:CODE=MEANING",
        callback=_parse_choices,
        help="What a code means: plan, skip or hold for a status, or a number; may be repeated.",
    ),
    "mapping": click.option(
        "--mapping", metavar="MAP", help="Read with the answers that --save-mapping kept."
    ),
    "date_order": click.option(
        "--date-order", type=click.Choice(["day", "month"]), help="Which comes first in 02/04/2027."
    ),
    "encoding": click.option(
        "--encoding", metavar="NAME", help="Of a text file, such as cp1250.  [default: detected]"
    ),
}


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options for reading an instance, which the command gets together as `reading`."""

    @wraps(command)
    def packed(**given: Any) -> None:
        command(reading={key: given.pop(key) or None for key in _READING}, **given)

    for option in reversed(_READING.values()):
        packed = option(packed)
    return packed


def reading(command: Callable[..., None], own: tuple[str, ...] = ()) -> Callable[..., None]:
    """For a command with one `file`, which it gets with those options as `source`, but for its `own`."""

    @wraps(command)
    def with_source(file: str, reading: dict[str, Any], save_mapping: str | None, **given: Any) -> None:
        given |= {key: reading.pop(key) for key in own}
        may_ask = not given.get("as_json")
        run_with_answers(
            lambda source: command(source=source, **given), Source(file, reading), may_ask, save_mapping
        )

    return reading_options(save_mapping(with_source))
