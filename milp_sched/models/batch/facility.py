"""What both batch models share: the choice of jobs, and the rules for sharing the facility.

A binary `x` stands for each way to run a job (a `Choice`), and `opens[t]` for a period in which jobs start.
Both models maximise the profit of the chosen ways, subject to

    each job is chosen at most once
    in each period, the shares of the jobs that run add up to at most 1
    of two jobs in conflict, at most one runs in a period
    with `start_in_first_period`, some job starts in period 1
    with `same_start`, no job runs on into a period in which another starts

Shares are multiplied by their common denominator, so that the rows are whole. Periods and modes count from 1,
and jobs go by name.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.models.base import Decision, Model
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.tables import Options, Tables

Terms = Mapping[Any, list[Any]]


class Choice(NamedTuple):
    """One way to run a job. Its first fields are the index of its variable."""

    job: str
    mode: int
    start: int
    source: int
    """The predecessor's setup group from 1, or 0 for no predecessor."""
    end: int
    """The last period in which the job runs."""
    profit: float


def choices_of(instance: BatchInstance, tables: Tables, options: Options) -> list[Choice]:
    """Convert options, which count from 0 and have profits in steps, to the names and units of the model."""
    first_mode = tables.first_mode.tolist()
    numerator, denominator = instance.step.as_integer_ratio()
    return [
        Choice(
            job=instance.jobs[job].name,
            mode=mode - first_mode[job] + 1,
            start=start + 1,
            source=(source + 1) % len(tables.setup),  # the tables have "no predecessor" as their last row
            end=stop,
            profit=value * numerator / denominator,
        )
        for job, mode, start, stop, source, value in zip(*(column.tolist() for column in options))
    ]


def grouped(pairs: Iterable[tuple[Any, Any]]) -> Terms:
    """Collect pairs of a key and a term into lists by key. A missing key has the empty list."""
    groups = defaultdict(list)
    for key, term in pairs:
        groups[key].append(term)
    return groups


def add_rows(model: Model, name: str, rows: Mapping[Any, Any]) -> None:
    """Add a constraint with a row for each key. Rows with no variable must hold, and are left out."""
    kept = {key: row for key, row in rows.items() if row is not True}
    model.add_component(name, pyo.Constraint(list(kept), rule=kept))


def new_model(
    instance: BatchInstance, name: str, choices: list[Choice], index_fields: int
) -> tuple[Model, dict[Choice, Any]]:
    """Return a model with its variables and its objective, and each choice's variable.

    `x` is indexed by the first `index_fields` fields of a choice.
    """
    model = pyo.ConcreteModel(name)
    model.jobs = pyo.Set(initialize=list(instance.job_index))
    model.periods = pyo.RangeSet(instance.periods)
    model.x = pyo.Var([choice[:index_fields] for choice in choices], domain=pyo.Binary)
    model.opens = pyo.Var(model.periods, domain=pyo.Binary)
    x = {choice: model.x[choice[:index_fields]] for choice in choices}
    profit = sum(choice.profit * variable for choice, variable in x.items())
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    model._choices = x
    by_job = grouped((choice.job, variable) for choice, variable in x.items())
    add_rows(model, "once", {job: sum(terms) <= 1 for job, terms in by_job.items()})
    starting = sum(variable for choice, variable in x.items() if choice.start == 1)
    model.first_period_opens = pyo.Constraint(expr=model.opens[1] <= starting)
    if instance.start_in_first_period:
        model.start_in_first_period = pyo.Constraint(expr=model.opens[1] >= 1)
    return model, x


def add_sharing(
    model: Model, instance: BatchInstance, x: Mapping[Choice, Any], running: Callable[[str, int, int], Any]
) -> None:
    """Add capacity, conflicts and common starts. `running(job, mode, period)` is 1 while that mode runs."""
    parts = {
        job.name: [int(mode.exact_share * instance.share_parts) for mode in job.modes]
        for job in instance.jobs
    }

    def busy(job: str, period: int) -> Any:
        return sum(running(job, mode + 1, period) for mode in range(len(parts[job])))

    def load(period: int) -> Any:
        return sum(
            part * running(job, mode + 1, period) for job in parts for mode, part in enumerate(parts[job])
        )

    add_rows(model, "capacity", {t: load(t) <= instance.share_parts for t in model.periods})
    add_rows(
        model,
        "conflict",
        {(a, b, t): busy(a, t) + busy(b, t) <= 1 for a, b in instance.conflicts for t in model.periods},
    )
    if instance.same_start:
        starts = grouped(((choice.job, choice.start), variable) for choice, variable in x.items())
        add_rows(
            model, "start_opens", {key: sum(terms) <= model.opens[key[1]] for key, terms in starts.items()}
        )
        add_rows(
            model,
            "same_start",
            {
                (job, t): busy(job, t) - sum(starts[job, t]) + model.opens[t] <= 1
                for job in parts
                for t in model.periods
            },
        )


def write_starts(model: Model, keys: set[tuple[Any, ...]]) -> None:
    """Set `x` to 1 at the given indices and 0 elsewhere, and `opens` to match."""
    for key, variable in model.x.items():
        variable.set_value(int(key in keys))
    opened = {key[2] for key in keys}
    for period, variable in model.opens.items():
        variable.set_value(int(period in opened))


def decisions(model: Model, instance: BatchInstance) -> Iterator[Decision]:
    """Yield the ways to run each job."""
    for choice, variable in model._choices.items():
        yield Decision(variable, instance.job_index[choice.job])


def add_common_expressions(model: Model, instance: BatchInstance) -> None:
    """Add `job_start` and `job_end`: a job's first and last period, or 0 if it is not chosen."""
    by_job = grouped((choice.job, (choice, variable)) for choice, variable in model._choices.items())
    model.job_start = pyo.Expression(
        model.jobs, rule=lambda _, job: sum(choice.start * x for choice, x in by_job[job])
    )
    model.job_end = pyo.Expression(
        model.jobs, rule=lambda _, job: sum(choice.end * x for choice, x in by_job[job])
    )
