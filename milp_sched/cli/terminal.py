"""What a person sees in the terminal. Names are printed as plain text, never as markup."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any

import click

from milp_sched.plans.diff import PlanDiff, change_table, summary_of
from milp_sched.plans.figures import (
    bound_in_words,
    cell_text,
    lead_of,
    measures_that_apply,
    objective_unit,
    unit_of,
    with_unit,
    with_units_in_headings,
)
from milp_sched.plans.orders import Order, order_table, orders_of
from milp_sched.plans.record import PlanRecord
from milp_sched.problems import get_problem
from milp_sched.problems.format import ABOUT_THE_JOB
from milp_sched.problems.wall_clock import SECONDS, wall_clock
from milp_sched.result import (
    BoundResult,
    CheckResult,
    Progress,
    Result,
    figure,
    name_of_objective,
    percent,
    verdict_in_words,
)
from milp_sched.run import clock

MOST_ROWS_SHOWN = 300
MOST_ORDERS_SHOWN = 50
"""Of a table that is too long to show whole."""
PIPE_COLUMNS = 200
"""The width of a table in a file or a pipe, where folded cells would only be in the way."""
SIX_DAYS = 6 * SECONDS["d"]
"""In seconds. Within that, the weekday tells the date."""


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None]]:
    """A listener that keeps one line up to date on standard error, if that is a terminal."""
    latest = Progress(seconds=0, objective=None, bound=None, gap=None)
    started = clock.now()

    def listen(progress: Progress) -> None:
        nonlocal latest
        latest = progress
        if progress.note:
            print(progress.note, file=sys.stderr)

    def line() -> str:
        gap = "-" if latest.gap is None else percent(latest.gap)
        standing = f"best {figure(latest.objective)}   bound {figure(latest.bound)}   gap {gap}"
        return f"{clock.now() - started:6.1f} s   {standing}"

    if not sys.stderr.isatty():
        yield listen
        return
    from rich.console import Console
    from rich.live import Live

    with Live(get_renderable=line, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield listen


def show_result(result: Result, instance: Any = None) -> None:
    """Print the plan by machine and by order, and then its figures. The instance gives them their units."""
    plan = PlanRecord.of(result)
    orders = orders_of(plan) if result.problem == "shop" else []
    if len(result.schedule) > MOST_ROWS_SHOWN:
        click.echo(
            f"The schedule has {len(result.schedule)} rows; save it with -o FILE or print it with --json.\n"
        )
    else:
        _show_machines(result)
    if any(order.due is not None or len(order.rows) != 1 for order in orders):
        shown = orders if len(orders) <= MOST_ROWS_SHOWN else orders[:MOST_ORDERS_SHOWN]
        title = "Orders" if shown is orders else f"The {len(shown)} most pressing of {len(orders):,} orders"
        show_table(title, order_table(plan, shown))
    if instance is not None and result.schedule:
        _show_measures(instance, orders, result.details)
    if left_out := [order.name for order in orders if order.end is None] or result.unscheduled:
        click.echo(f"Left out: {', '.join(left_out)}")
    for note in result.notes:
        click.echo(note)
    if result.objective is not None:
        _explain_bound(result.problem, result, instance)
        headline = _standing(result.problem, result, instance)
    else:
        headline = (
            "No schedule exists." if result.status == "infeasible" else "No schedule was found in the time."
        )
    ending = ", interrupted" if result.interrupted else ""
    click.secho(f"{headline} ({result.method}, {result.seconds:.1f} s{ending})", bold=True)


def _show_machines(result: Result) -> None:
    """Print each machine's jobs, without the columns that say nothing."""
    rows = result.schedule
    hidden = {"machine", "info", *ABOUT_THE_JOB}
    if result.problem == "shop" and not any(row["setup"] for row in rows):
        hidden |= {"setup_start", "setup"}
    if result.problem == "shop" and not any(row["late"] for row in rows):
        hidden.add("late")
    clock = wall_clock(result)
    if clock and max((row["end"] for row in rows), default=0) * clock.seconds < SIX_DAYS:
        clock = replace(clock, day_form="%a")
    for machine, own in groupby(
        map(clock.spell_row, rows) if clock else rows, lambda row: row.get("machine")
    ):
        lines = [{key: row[key] for key in row if key not in hidden} for row in own]
        show_table(machine, with_units_in_headings(lines, result))


def show_diff(diff: PlanDiff) -> None:
    """Print what changed by order. The orders that are gone get only their names."""
    lines = change_table(diff, with_gone=False)
    if lines:
        show_table("What changed", lines[:MOST_ORDERS_SHOWN])
    if len(lines) > MOST_ORDERS_SHOWN:
        click.echo(f"... and {len(lines) - MOST_ORDERS_SHOWN:,} more (--json lists all)")
    if gone := diff.named("gone"):
        more = ", ..." if len(gone) > MOST_ORDERS_SHOWN else ""
        click.echo(f"Gone: {', '.join(gone[:MOST_ORDERS_SHOWN])}{more}")
    for sentence in summary_of(diff):
        click.secho(sentence, bold=True)


def show_bound(result: BoundResult) -> None:
    problem = get_problem(result.problem)
    for note in result.notes:
        click.echo(note)
    if result.bound is not None:
        side = "above" if problem.maximize else "below"
        article = "an" if problem.objective_name[0] in "aeiou" else "a"
        headline = f"No schedule has {article} {problem.objective_name} {side} {figure(result.bound)}."
    else:
        headline = "No schedule exists." if result.infeasible else "No bound was found in the time."
    click.echo(f"{headline} ({result.method}, {result.seconds:.1f} s)")


def show_check(instance: Any, result: CheckResult) -> None:
    for violation in result.violations:
        click.echo(f"- {violation}")
    if result.valid:
        left_out = instance.with_info([{"job": name} for name in result.unscheduled])
        orders = orders_of(PlanRecord(rows=result.schedule, left_out=left_out))
        _show_measures(instance, orders, result.details)
        _explain_bound(instance.problem, result, instance)
        click.secho(f"Valid. {_standing(instance.problem, result, instance)}", bold=True)
    else:
        count = len(result.violations)
        click.secho(f"Not valid: {count} violation{'' if count == 1 else 's'}.", bold=True)
    for note in result.notes:
        click.echo(note)


def in_objective_unit(value: float | None, details: dict[str, Any], instance: Any) -> str:
    """Spell a value of the objective, with its unit if the instance is at hand."""
    return with_unit(figure(value), objective_unit(instance, details) if instance is not None else None)


def _standing(problem: str, result: Result | CheckResult, instance: Any) -> str:
    name = name_of_objective(problem, result.details).capitalize()
    text = f"{name} {in_objective_unit(result.objective, result.details, instance)}"
    if result.bound is None:
        return f"{text}."
    bound = in_objective_unit(result.bound, result.details, instance)
    return f"{text}, bound {bound}: {verdict_in_words(result.objective, result.bound)}."


def _explain_bound(problem: str, result: Result | CheckResult, instance: Any) -> None:
    if result.bound not in (None, result.objective):
        bound = in_objective_unit(result.bound, result.details, instance)
        name = name_of_objective(problem, result.details)
        click.echo(bound_in_words(name, bound, get_problem(problem).maximize, is_reached=False))


def _show_measures(instance: Any, orders: list[Order], details: dict[str, Any]) -> None:
    """Print the checker's single figures. Its tables are left to the report and the JSON."""
    if lead := lead_of(instance, orders, details):
        click.secho(f"{lead}.", bold=True)
    said = {"late_jobs", "setup"} if lead else set()
    said |= {level["objective"] for level in details.get("levels", ())}
    figures = [
        f"{key.replace('_', ' ')} {with_unit(figure(value), unit_of(instance, key))}"
        for key, value in measures_that_apply(instance, details).items()
        if key not in said
    ]
    if figures:
        click.echo(", ".join(figures).capitalize())
    for number, level in enumerate(details.get("levels", ()), 1):
        value = with_unit(figure(level["value"]), unit_of(instance, level["objective"]))
        verdict = "" if level["bound"] is None else f", {verdict_in_words(level['value'], level['bound'])}"
        click.echo(f"Level {number}, {level['objective']}: {value}{verdict}")


def show_table(title: str | None, rows: Sequence[dict[str, Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    first = {key: value for row in reversed(rows) for key, value in row.items() if value is not None}
    keys = list(dict.fromkeys(key for row in rows for key in row))
    for key, value in zip(keys, map(first.get, keys)):
        table.add_column(
            Text(key), justify="right" if isinstance(value, int | float) else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(cell_text(row.get(key))) for key in keys))
    if title:
        click.secho(title, bold=True)
    Console(width=None if sys.stdout.isatty() else PIPE_COLUMNS).print(table, "")
