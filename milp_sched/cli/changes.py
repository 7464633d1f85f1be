"""The commands `rush`, `replan` and `diff`."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

from milp_sched import api
from milp_sched.api import replanning, rushing
from milp_sched.api.changes import PLACE, RushResult
from milp_sched.api.inputs import Source
from milp_sched.cli import options, solving, terminal
from milp_sched.errors import InputError

MOST_MOVES_SHOWN = 50
MAY_BE_ADDED = ("downtime", "breaks", "machines", "first_setup")
"""The sheets that the news may add to an instance's workbook."""


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        options.as_json,
        options.force,
        click.option("--save-instance", metavar="FILE", help="Save the instance with the news, for `check`."),
        click.option(
            "-o",
            "--output",
            "outputs",
            multiple=True,
            metavar="FILE",
            help="Save the new plan as .json, .csv, .xlsx or .html; may be repeated.",
        ),
        options.iterations,
        options.threads,
        options.seed,
    ):
        command = option(command)
    return command


@click.command()
@click.argument("file", metavar="INSTANCE")
@click.argument("plan")
@click.argument("orders")
@click.option(
    "--move-cost",
    type=float,
    help="What moving a job must save to be worth it.  [default: 0.1% of the plan's objective]",
)
@options.time_limit
@_shared_options
@options.reading
def rush(source: Source, plan: str, orders: str, **settings: Any) -> None:
    """Add urgent jobs to a burn-in plan, and price the change."""
    _change(source, partial(rushing.rush, source, plan, orders), (plan, orders), _show_rush, **settings)


@click.command()
@click.argument("file")
@click.argument("plan")
@click.option("--now", required=True, metavar="TIME", help='A number, or a clock time: "2027-01-05 10:00".')
@click.option("--fresh", is_flag=True, help="FILE is a new export, with only the work that remains.")
@click.option("--add", metavar="ORDERS", help="A file of new jobs.")
@click.option("--down", multiple=True, metavar="[MACHINE=]FROM..TO", help="A new break; may be repeated.")
@click.option("--extra", multiple=True, metavar="[MACHINE=]FROM..TO", help="An extra shift; may be repeated.")
@click.option(
    "--move-cost",
    type=float,
    help="What moving a job to another machine must save; 0 plans freely.  [default: 0.3% of the objective]",
)
@click.option("--time-limit", default=replanning.TIME_LIMIT, metavar="SECONDS", help="Wall-clock limit.")
@_shared_options
@options.reading
def replan(
    source: Source,
    plan: str,
    now: str,
    fresh: bool,
    add: str | None,
    down: tuple[str, ...],
    extra: tuple[str, ...],
    **settings: Any,
) -> None:
    """Plan a shop again from now on: with a fresh export, new orders, a breakdown or an extra shift."""
    source = replanning.source_for(source, plan, fresh)
    _change(
        source,
        partial(replanning.replan, source, plan, now, fresh=fresh, add=add, down=down, extra=extra),
        (plan, add),
        partial(_show_replan, is_fresh=fresh),
        **settings,
    )


@click.command()
@click.argument("old", metavar="PLAN")
@click.argument("new", metavar="PLAN")
@options.as_json
def diff(old: str, new: str, as_json: bool) -> None:
    """Say what changed from the first plan to the second, order by order."""
    changes = replanning.diff(old, new)
    if as_json:
        options.echo_json(changes.to_dict())
    else:
        terminal.show_diff(changes)


def _change(
    source: Source,
    plan_again: Callable[..., RushResult],
    files: Sequence[str | None],
    show_change: Callable[[RushResult], None],
    outputs: tuple[str, ...],
    save_instance: str | None,
    force: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    from milp_sched.io import check_instance_may_replace, check_output

    inputs = (*source.files, *files)
    solving.check_outputs(outputs, source.instance, inputs, force)
    if save_instance:
        check_output(save_instance, (".json", ".csv", ".xlsx"), inputs=inputs)
        if os.path.realpath(save_instance) in map(os.path.realpath, outputs):
            raise InputError("is named for both the plan and the instance", save_instance)
        if not force:
            check_instance_may_replace(save_instance, source.instance, also=MAY_BE_ADDED)
    with terminal.live_progress() as progress:
        changed = plan_again(progress=progress, **settings)
    failures = solving.save_result(outputs, changed.instance, changed.result, force)
    if save_instance:
        try:
            api.write(save_instance, changed.instance, force=True)  # checked before solving
        except InputError as error:
            failures += error.faults
    if as_json:
        options.echo_json(changed.to_dict())
    else:
        terminal.show_result(changed.result, changed.instance)
        if changed.diff is not None:
            click.echo()
            show_change(changed)
    if failures:
        raise InputError(failures)
    raise SystemExit(0 if changed.result.objective is not None else 1)


def _show_replan(changed: RushResult, is_fresh: bool) -> None:
    assert changed.diff is not None
    terminal.show_diff(changed.diff)
    if not is_fresh:  # an objective over other work is no comparison
        if changed.added:
            click.echo(f"New jobs: {', '.join(changed.added)}")
        _show_objective(changed)


def _show_rush(changed: RushResult) -> None:
    click.echo(f"Rush jobs: {', '.join(changed.added) or 'none'}")
    click.echo(f"Displaced: {', '.join(changed.displaced) or 'none'}")
    click.echo(f"Moved: {len(changed.moved) or 'none'}")
    for move in changed.moved[:MOST_MOVES_SHOWN]:
        click.echo(f"  {move['job']}: {_place(move, 'from')} -> {_place(move, 'to')}")
    if len(changed.moved) > MOST_MOVES_SHOWN:
        click.echo("  ... (--json lists all)")
    click.echo(f"Only at another hour: {len(changed.retimed) or 'none'}")
    _show_objective(changed)


def _show_objective(changed: RushResult) -> None:
    change, old, new = (
        terminal.in_objective_unit(value, changed.result.details, changed.instance)
        for value in (changed.change, changed.objective_before, changed.result.objective)
    )
    sign = "" if change.startswith("-") else "+"
    click.secho(f"The objective changes by {sign}{change}, from {old} to {new}.", bold=True)


def _place(move: dict[str, Any], side: str) -> str:
    """Where a job was ("from") or is now ("to"), as in "L1, day 2, level 1"."""
    known = {key: move[f"{side}_{key}"] for key in PLACE if f"{side}_{key}" in move}
    return ", ".join(str(value) if key == "machine" else f"{key} {value}" for key, value in known.items())
