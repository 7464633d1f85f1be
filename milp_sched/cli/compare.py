"""The command `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from milp_sched.cli import options
from milp_sched.errors import InputError, suggest

if TYPE_CHECKING:
    from milp_sched.bench.scores import Score
    from milp_sched.bench.tables import Table

TITLES = {
    "methods": "By method",
    "sizes": "By size",
    "instances": "By instance",
    "runs": "Every run",
    "columns": "The reference's other columns",
    "tests": "Tests of all methods together",
    "pairs": "Tests of each pair",
}


@click.command()
@click.argument("folders", nargs=-1, required=True, metavar="DIR...", type=Path)
@click.option(
    "--table",
    "chosen",
    multiple=True,
    type=click.Choice(list(TITLES)),
    help="What to print; may be repeated.  [default: methods, sizes]",
)
@click.option("--tests", is_flag=True, help="Also print the statistical tests.")
@click.option(
    "--column", "columns", multiple=True, metavar="NAME|all", help="Show this column of the reference too."
)
@click.option(
    "--reference", "references", multiple=True, metavar="FILE", help="Use these values over the stored ones."
)
@click.option("--common", is_flag=True, help="Only the instances that every method has run.")
@click.option("--format", "style", default="text", type=click.Choice(["text", "csv", "markdown", "latex"]))
@click.option("-o", "--out", metavar="DIR", type=Path, help="Save all tables, tests and plots here.")
@click.option("--plots", default="png", type=click.Choice(["png", "svg", "none"]), help="For --out.")
@options.as_json
def compare(
    folders: tuple[Path, ...],
    chosen: tuple[str, ...],
    tests: bool,
    columns: tuple[str, ...],
    references: tuple[str, ...],
    common: bool,
    style: str,
    out: Path | None,
    plots: str,
    as_json: bool,
) -> None:
    """Compare the methods of campaigns. Exits with 1 if a bound contradicts a schedule or a reference."""
    from milp_sched.bench.pooling import partly_run, pool
    from milp_sched.bench.references import read_references
    from milp_sched.bench.scores import contradictions, has_two_objectives, score_runs

    campaign = pool(folders)
    campaign.references.update(read_references(references))
    every, partial = score_runs(campaign), partly_run(campaign)
    scores = [score for score in every if not (common and score.run.instance in partial)]
    if not scores:
        raise InputError("no instance was run by every method" if every else "no run has finished yet")
    shown = list(chosen or (["methods"] if style == "csv" else ["methods", "sizes"]))
    if columns and not chosen:
        shown += ["instances", "columns"]
    if tests:
        shown += ["tests", "pairs"]
    tables = _tables(scores, _columns(scores, columns), bool(out or {"tests", "pairs"} & set(shown)))
    notes, faults = list(_notes(scores, partial)), list(contradictions(every))
    if mixed := len(has_two_objectives(campaign)):
        notes.append(
            f"on {mixed} instances only some runs changed the objective, so all count by the problem's."
        )
    if campaign.rules:
        notes.append(f"every schedule was also checked by {', '.join(campaign.rules)}.")
    if out:
        _save(out, tables, scores, plots)
    if as_json:
        options.echo_json(
            {**{name: tables[name] for name in shown}, "notes": notes, "contradictions": faults}
        )
    else:
        _print({name: tables[name] for name in shown}, style)
        for note in notes:
            click.echo(f"Note: {note}", err=True)
    for fault in faults:
        click.secho(f"CONTRADICTION: {fault}", err=True, fg="red", bold=True)
    raise SystemExit(1 if faults else 0)


def _columns(scores: Sequence[Score], asked: Sequence[str]) -> list[str]:
    known = list(dict.fromkeys(name for score in scores for name in score.reference.columns))
    for name in asked:
        if name not in (*known, "all"):
            raise InputError(f"the reference has no numbers in a column {name!r}; {suggest(name, known)}")
    return known if "all" in asked else list(asked)


def _tables(scores: Sequence[Score], columns: Sequence[str], with_tests: bool) -> dict[str, Table]:
    from milp_sched.bench import tables

    made = {
        "methods": tables.by_method(scores),
        "sizes": tables.by_size(scores),
        "instances": tables.by_instance(scores, columns),
        "runs": tables.by_run(scores),
        "columns": tables.by_column(scores, columns),
    }
    if with_tests:
        from milp_sched.bench.significance import significance

        made["tests"], made["pairs"] = significance(scores)
    return made


def _notes(scores: Sequence[Score], partial: set[str]) -> Iterator[str]:
    instances = {score.run.instance: score for score in scores}
    if own := sum(s.reference.best_known is None and s.base is not None for s in instances.values()):
        yield f"for {own} of {len(instances)} instances, RPD is against the best run, not a reference."
    if uneven := len(partial & instances.keys()):
        yield f"not every method has run on {uneven} of the instances; --common leaves those out."
    if failed := sum(score.failed for score in scores):
        yield f"runs with no schedule, which are in no mean of RPD or gap: {failed}."
    solved = [score for score in scores if score.run.objective is not None]
    if invalid := sum(score.run.status == "invalid" for score in scores):
        yield f"of those, runs whose schedule was not valid: {invalid}."
    if any(score.proven is None for score in solved):
        yield "some instances have no proven bound; add the method auto to the campaign for one."
    if undefined := sum(score.rpd is None for score in solved):
        yield f"runs with no RPD, as their reference is 0: {undefined}."
    if unbounded := sum(score.run.gap is None for score in solved):
        yield f"runs with a schedule but no finite gap, which are in no mean of gaps: {unbounded}."
    for key, what in (
        ("source", "states of milp-sched"),
        ("versions", "library versions"),
        ("cpu", "processors"),
    ):
        if len({str(score.run.environment.get(key)) for score in scores if score.run.environment}) > 1:
            yield f"the runs were made with different {what}."


def _print(tables: dict[str, Table], style: str) -> None:
    from milp_sched.bench.render import render

    for index, (name, table) in enumerate(tables.items()):
        if index:
            click.echo()
        if style == "text":
            click.secho(TITLES[name] + ("" if table else ": nothing to show"), bold=True)
        click.echo(render(table, style), nl=False)


def _save(folder: Path, tables: dict[str, Table], scores: Sequence[Score], plots: str) -> None:
    from milp_sched.bench.render import EXTENSIONS, render
    from milp_sched.io.files import replacing

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", str(folder)) from None
    for name, table in tables.items():
        for style, extension in EXTENSIONS.items() if table else ():
            with replacing(folder / f"{name}.{extension}") as draft:
                draft.write_text(render(table, style), encoding="utf-8")
    if plots != "none":
        from milp_sched.bench.plots import save_plots

        save_plots(scores, folder, plots)
    click.echo(f"Saved in {folder}.", err=True)
