"""What a person sees in the terminal. Names are printed as plain text, never as markup."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any

import click

from milp_sched.problems import get_problem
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


def show_result(result: Result) -> None:
    if len(result.schedule) > MOST_ROWS_SHOWN:
        click.echo(
            f"The schedule has {len(result.schedule)} rows; save it with -o FILE or print it with --json.\n"
        )
    else:
        clock = wall_clock(result)
        if clock and max((row["end"] for row in result.schedule), default=0) * clock.seconds < SIX_DAYS:
            clock = replace(clock, day_form="%a")
        shown = map(clock.spell_row, result.schedule) if clock else result.schedule
        for machine, rows in groupby(shown, key=lambda row: row.get("machine")):
            show_table(
                machine, [{key: row[key] for key in row if key not in ("machine", "info")} for row in rows]
            )
    _measures(result.details)
    if result.unscheduled:
        click.echo(f"Left out: {', '.join(result.unscheduled)}")
    for note in result.notes:
        click.echo(note)
    if result.objective is not None:
        headline = _standing(result.problem, result)
    else:
        headline = (
            "No schedule exists." if result.status == "infeasible" else "No schedule was found in the time."
        )
    ending = ", interrupted" if result.interrupted else ""
    click.secho(f"{headline} ({result.method}, {result.seconds:.1f} s{ending})", bold=True)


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


def show_check(problem: str, result: CheckResult) -> None:
    for violation in result.violations:
        click.echo(f"- {violation}")
    if result.valid:
        _measures(result.details)
        click.secho(f"Valid. {_standing(problem, result)}", bold=True)
    else:
        count = len(result.violations)
        click.secho(f"Not valid: {count} violation{'' if count == 1 else 's'}.", bold=True)
    for note in result.notes:
        click.echo(note)


def _standing(problem: str, result: Result | CheckResult) -> str:
    text = f"{name_of_objective(problem, result.details).capitalize()} {figure(result.objective)}"
    if result.bound is None:
        return f"{text}."
    return f"{text}, bound {figure(result.bound)}: {verdict_in_words(result.objective, result.bound)}."


def _measures(details: dict[str, Any]) -> None:
    """The checker's single figures; its tables are left to the report and the JSON."""
    figures = [
        f"{key.replace('_', ' ')} {figure(value)}"
        for key, value in details.items()
        if isinstance(value, int | float)
    ]
    if figures:
        click.echo(", ".join(figures).capitalize())
    for number, level in enumerate(details.get("levels", ()), 1):
        verdict = "" if level["bound"] is None else f", {verdict_in_words(level['value'], level['bound'])}"
        click.echo(f"Level {number}, {level['objective']}: {figure(level['value'])}{verdict}")


def show_table(title: str | None, rows: Sequence[dict[str, Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    first = {key: value for row in reversed(rows) for key, value in row.items()}
    keys = list(dict.fromkeys(key for row in rows for key in row))
    for key, value in zip(keys, map(first.get, keys)):
        table.add_column(
            Text(key), justify="right" if isinstance(value, int | float) else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(figure(row.get(key))) for key in keys))
    if title:
        click.secho(title, bold=True)
    Console().print(table, "")
