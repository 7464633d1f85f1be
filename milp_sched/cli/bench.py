"""The command `bench`."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from milp_sched.cli import options
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT
from milp_sched.run.cores import available_threads

if TYPE_CHECKING:
    from milp_sched.bench.store import Record
    from milp_sched.bench.variants import Design

MOST_SEEDS = 100_000


def _parse_seeds(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[int]:
    seeds: list[int] = []
    for part in ",".join(texts).split(","):
        found = re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{1,18}))?", part.strip())
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= MOST_SEEDS:
            raise click.BadParameter(f"{part!r} is not a seed or a range such as 1-5")
        seeds += span
    return list(dict.fromkeys(seeds))


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("-o", "--out", required=True, metavar="DIR", type=Path, help="The campaign's folder.")
@click.option(
    "--method",
    "methods",
    multiple=True,
    default=["auto"],
    metavar="NAME[:KEY=VALUE,...]",
    help="A method, or your package.module:function, with any settings of its own; may be repeated.",
)
@click.option(
    "--rule",
    "rules",
    multiple=True,
    metavar="MODULE:FUNCTION",
    help="A rule of your own, by which every schedule is checked; may be repeated.",
)
@click.option(
    "--seeds", multiple=True, default=["0"], metavar="LIST", callback=_parse_seeds, help="As in 1,2,7 or 1-5."
)
@click.option(
    "--reference", "references", multiple=True, metavar="FILE", help="Best known values; may be repeated."
)
@click.option(
    "--grid",
    multiple=True,
    metavar="KEY=A,B,C",
    callback=options.parse_pairs,
    help="Try each value of a parameter, solver, warm-start, time-limit, iterations or gap; may be repeated.",
)
@click.option(
    "--time-limit",
    default=f"{DEFAULT_TIME_LIMIT:g}",
    metavar="LIMIT",
    help="Seconds for each run; or vallada:T, for jobs x machines / 2 x T ms; or per-job:F, for jobs x F s.",
)
@options.solver
@click.option("--warm-start", metavar="FILE|METHOD|none", help="As in `solve`.")
@options.iterations
@options.gap
@options.params
@click.option("--threads", default=1, type=click.IntRange(1), help="Threads for each run.")
@click.option("--workers", type=click.IntRange(1, 4096), help="Runs at once.  [default: cores // threads]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--grace",
    default=30.0,
    type=click.FloatRange(0),
    help="Seconds past its limit until a run counts as hung.",
)
@click.option("--retry-failed", is_flag=True, help="Repeat the runs that crashed, hung or were invalid.")
@options.reading_options
def bench(
    files: tuple[str, ...],
    out: Path,
    rules: tuple[str, ...],
    seeds: list[int],
    references: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    grace: float,
    retry_failed: bool,
    reading: dict[str, Any],
    **settings: Any,
) -> None:
    """Run methods on instance files or folders. The same command resumes; a wider one extends."""
    from milp_sched.bench import store
    from milp_sched.bench.campaign import extend, make_tasks, set_rules
    from milp_sched.bench.cluster import run_on_cluster
    from milp_sched.bench.instances import find_files
    from milp_sched.bench.local import run_locally
    from milp_sched.bench.references import read_references

    if scheduler and workers:
        raise click.UsageError("With --scheduler, the cluster's threads decide how many runs go at once.")
    design, paths, known = _design(**settings), find_files(files), read_references(references)
    workers = workers or max(1, available_threads() // design.threads)
    with store.locked(out) as campaign:
        set_rules(campaign, rules)
        plan = extend(campaign, paths, design, seeds, known, reading)
        store.save_manifest(out, campaign)
        records = campaign.records
        again = store.FAILURES if retry_failed else ()
        todo = [run for run in plan.runs if run not in records or records[run].status in again]
        click.echo(f"{len(plan.runs)} runs, {len(plan.runs) - len(todo)} of them done before.", err=True)
        tasks = make_tasks(campaign, todo, plan.paths, grace, reading)
        outcomes = run_on_cluster(tasks, scheduler) if scheduler and todo else run_locally(tasks, workers)
        with closing(outcomes), _progress(len(plan.runs) - len(todo), len(plan.runs)) as show:
            for task, outcome in outcomes:
                records[task.key] = store.save_run(out, task.key, outcome)
                show(records[task.key])
    if len({record.environment["source"] for record in records.values() if record.environment}) > 1:
        click.echo("Note: the campaign's runs were made by different states of milp-sched.", err=True)
    counts: Counter[str] = Counter(records[run].status for run in plan.runs)
    click.echo(
        f"{', '.join(f'{n} {status}' for status, n in counts.items())}. Next: milp-sched compare {out}"
    )
    raise SystemExit(1 if any(counts[status] for status in store.FAILURES) else 0)


def _design(
    methods: tuple[str, ...], grid: dict[str, str], params: dict[str, str], threads: int, **settings: Any
) -> Design:
    from milp_sched.bench.variants import Design, setting_name

    common = {setting_name(key): value for key, value in (settings | params).items() if value is not None}
    axes = {setting_name(key): [value.strip() for value in text.split(",")] for key, text in grid.items()}
    names = [name for text in methods for name in ([text] if ":" in text else text.split(","))]
    return Design(names, common, axes, threads)


@contextmanager
def _progress(done: int, total: int) -> Iterator[Callable[[Record], None]]:
    """A bar in a terminal, with a line for each run that went wrong; elsewhere a line for every run."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    live = sys.stderr.isatty()
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), disable=not live, transient=True, refresh_per_second=2
    ) as bar:
        line = bar.add_task("Runs", total=total, completed=done)

        def show(record: Record) -> None:
            bar.advance(line)
            if record.error or not live:
                print(f"[{bar.tasks[0].completed}/{total}] {_in_words(record)}", file=sys.stderr, flush=True)

        yield show


def _in_words(record: Record) -> str:
    start = f"{record.instance} {record.method} seed {record.seed}: {record.status}"
    if record.error:
        return f"{start}: {record.error.splitlines()[-1]}"
    return f"{start}, objective {record.objective}, bound {record.bound}, {record.seconds} s"
