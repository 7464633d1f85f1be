"""The commands `methods`, `generate` and `export`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import click

from milp_sched import api
from milp_sched.api import modelling
from milp_sched.api.inputs import Source
from milp_sched.cli import options
from milp_sched.engine.methods import get_catalogue
from milp_sched.problems import PROBLEMS, get_problem


@click.command()
@click.argument("problem", type=click.Choice(PROBLEMS), required=False)
@options.as_json
def methods(problem: str | None, as_json: bool) -> None:
    """List the methods of `solve` and `bound`, with their parameters."""
    listing = {
        name: {
            "solve": _describe(get_catalogue(name).methods),
            "bound": _describe(get_catalogue(name).bounds),
        }
        for name in ([problem] if problem else PROBLEMS)
    }
    if as_json:
        options.echo_json(listing)
        return
    for name, commands in listing.items():
        for command, entries in commands.items():
            _show(f"{name}: {command} --method", entries)


@click.command()
@click.argument("problem", type=click.Choice(PROBLEMS), required=False)
@click.option("--family", help="The kind of instance.  [default: the problem's first]")
@click.option("--jobs", type=int, help="Short for --param jobs=N.")
@click.option("--machines", type=int, help="Short for --param machines=N.")
@options.seed
@options.params
@click.option("--list", "listing", is_flag=True, help="List the families and their parameters.")
@click.option("-o", "--output", metavar="FILE", help="Save as .json, .xlsx, .csv, .txt or .dat.")
@options.force
def generate(
    problem: str | None,
    family: str | None,
    seed: int,
    params: dict[str, Any],
    listing: bool,
    output: str | None,
    force: bool,
    **sizes: int | None,
) -> None:
    """Make a random instance."""
    if listing:
        for name in [problem] if problem else PROBLEMS:
            _show(f"{name}: generate --family", _describe(get_problem(name).generators))
        return
    if problem is None:
        raise click.UsageError(f"Name a problem: {', '.join(PROBLEMS)}.")
    given = {"seed": seed, **{key: size for key, size in sizes.items() if size is not None}, **params}
    instance = api.generate(problem, family, **given)
    if output is None:
        options.echo_json(instance.to_dict())
    else:
        api.write(output, instance, force=force)


@click.command()
@click.argument("file")
@click.option("--method", help="The model.  [default: the problem's first]")
@click.option("-o", "--output", required=True, metavar="FILE", help="An .lp or .mps file.")
@options.reading
def export(source: Source, method: str | None, output: str) -> None:
    """Write a model for another solver."""
    from milp_sched.io import check_output

    check_output(output, (".lp", ".mps"), inputs=source.files)
    modelling.export_model(source, output, method)


def _describe(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: {
            "help": entry.help,
            "params": {
                key: {"default": param.default, "help": param.help, "choices": list(param.choices)}
                for key, param in entry.params.items()
            },
        }
        for name, entry in table.items()
    }


def _show(title: str, entries: Mapping[str, Any]) -> None:
    click.secho(title, bold=True)
    for name, entry in entries.items():
        click.echo(f"  {name:<14} {entry['help']}")
        for key, param in entry["params"].items():
            choices = f" ({', '.join(map(str, param['choices']))})" if param["choices"] else ""
            click.echo(f"  {'':<16} {key}={str(param['default']).lower()}: {param['help']}{choices}")
    click.echo()
