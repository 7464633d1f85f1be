"""The command `rush`."""

from __future__ import annotations

import os
from typing import Any

import click

from milp_sched import api
from milp_sched.api import rushing
from milp_sched.cli import options, solving, terminal
from milp_sched.errors import InputError


@click.command()
@click.argument("instance")
@click.argument("plan")
@click.argument("orders")
@click.option(
    "--move-cost",
    type=float,
    help="What moving a job must save to be worth it.  [default: 0.1% of the plan's objective]",
)
@options.time_limit
@options.seed
@options.threads
@options.iterations
@options.setups
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="Save the new plan as .json, .csv, .xlsx or .html; may be repeated.",
)
@click.option("--save-instance", metavar="FILE", help="Save the instance with the rush jobs, for `check`.")
@options.as_json
def rush(
    instance: str,
    plan: str,
    orders: str,
    setups: str | None,
    outputs: tuple[str, ...],
    save_instance: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Add urgent jobs to a burn-in plan, and price the change."""
    from milp_sched.io import check_output

    loaded, inputs = api.read(instance, setups=setups), (instance, plan, orders, setups)
    for output in outputs:
        check_output(output, instance=loaded, inputs=inputs)
    if save_instance:
        check_output(save_instance, (".json", ".csv", ".xlsx"), inputs=inputs)
        if os.path.realpath(save_instance) in map(os.path.realpath, outputs):
            raise InputError("is named for both the plan and the instance", save_instance)
    with terminal.live_progress() as progress:
        rushed = rushing.rush(loaded, plan, orders, progress=progress, **settings)
    failures = solving.save_result(outputs, rushed.instance, rushed.result)
    if save_instance:
        try:
            api.write(save_instance, rushed.instance)
        except InputError as error:
            failures += error.faults
    if as_json:
        options.echo_json(rushed.to_dict())
    else:
        terminal.show_result(rushed.result)
        _show_change(rushed)
    if failures:
        raise InputError(failures)
    raise SystemExit(0 if rushed.change is not None else 1)


def _show_change(rushed: rushing.RushResult) -> None:
    if rushed.change is None:
        return
    click.echo(f"\nRush jobs: {', '.join(rushed.added)}")
    click.echo(f"Displaced: {', '.join(rushed.displaced) or 'none'}")
    click.echo(f"Moved: {len(rushed.moved) or 'none'}")
    for move in rushed.moved:
        old, new = (
            f"{move[f'{side}_machine']}, day {move[f'{side}_day']}, level {move[f'{side}_level']}"
            for side in ("from", "to")
        )
        click.echo(f"  {move['job']}: {old} -> {new}")
    click.echo(f"Only at another hour: {len(rushed.retimed) or 'none'}")
    figures = f"from {rushed.objective_before:.10g} to {rushed.result.objective:.10g}"
    click.secho(f"The objective changes by {rushed.change:+.10g}, {figures}.", bold=True)
