"""The command `front`."""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from milp_sched.api.fronts import FRONT_FORMATS, Front, run_front
from milp_sched.api.inputs import Source
from milp_sched.cli import options, terminal
from milp_sched.engine.solve import Options
from milp_sched.errors import Fault, InputError

MOST_POINTS_SHOWN = 40


@click.command()
@click.argument("file")
@options.time_limit
@options.seed
@options.threads
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="Save as .json, .csv or .xlsx, or the plot as .png or .svg; may be repeated.",
)
@options.force
@options.as_json
@partial(options.reading, own=("objective",))
def front(
    source: Source, objective: str, outputs: tuple[str, ...], force: bool, as_json: bool, **settings: Any
) -> None:
    """Find the trade-off between two measures."""
    from milp_sched.io.fronts import check_front_output

    with terminal.live_progress() as progress:
        chosen = Options(progress=progress, **settings)
        instance = source.instance
        for output in outputs:
            check_front_output(output, FRONT_FORMATS, force, source.files)
        found = run_front(instance, objective, chosen)
    failures = []
    for output in outputs:  # first, as printing fails on a closed pipe
        try:
            found.write(output, force=force)
        except InputError as error:
            failures.append(Fault(str(error)))
    if as_json:
        options.echo_json(found.to_dict())
    else:
        _show(found)
    if failures:
        raise InputError(failures)
    raise SystemExit(0 if found.points else 1)


# The option for reading that sets a shop's levels names the two measures here.
_objective: Any = next(option for option in front.params if option.name == "objective")
_objective.required = True
_objective.metavar = "A,B"
_objective.help = "The two measures, such as makespan,setup. Either may be a sum, such as 2*lateness+setup."


def _show(found: Front) -> None:
    """Print the points, or of a long front some that are evenly spread, and then what is proven."""
    last = len(found.points) - 1
    count = min(len(found.points), MOST_POINTS_SHOWN)
    rows = [
        {
            "point": index + 1,
            **dict(zip(found.headings, found.points[index].values)),
            "proven": "yes" if found.points[index].proven else "no",
        }
        for index in (round(place * last / max(1, count - 1)) for place in range(count))
    ]
    if rows:
        terminal.show_table(None if count > last else f"{count} of the points (-o FILE saves all)", rows)
    for note in found.notes:
        click.echo(note)
    ending = ", interrupted" if found.interrupted else ""
    click.secho(f"{found.verdict} ({found.seconds:.1f} s{ending})", bold=True)
