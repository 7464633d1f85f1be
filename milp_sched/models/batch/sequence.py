"""The time-indexed batch model in which a job's duration and profit also depend on its predecessor.

It is section 3.1.2 of the thesis "Metaheuristics for the selection and scheduling of jobs with time-dependent
durations" (Stellenbosch University, 2017), with the corrections that docs/problems/batch.md lists.

`x[job, mode, period, source]` is 1 if the job starts then, in that mode, after a job of the setup group
`source`, or after none if that is 0. The group is all that the duration and the profit depend on.
`follows[job, after]` names the predecessor itself. `facility.py` has the objective and the capacity. Added
are:

1. A job's predecessor is a chosen job of its source group that started in an earlier period.
2. All jobs with the same predecessor run together in some period, that predecessor's `meeting`. So do all
   jobs with none.
3. A job does not start in a period for which its predecessor is forbidden.

Running totals keep the rows short, where sums over all earlier periods would not be:

    running[job, mode, t]    the job runs in period t, in that mode
    named[job, source, t]    it has started by period t, with that source
    started[job, t]          it has started by period t
    begun[source, t]         how many jobs of that group have started by period t
    ended_first[job, t]      it has no predecessor, and has ended by period t
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from itertools import product
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.base import Formulation, Model, is_set, on_grid
from milp_sched.models.batch.facility import (
    Choice,
    add_common_expressions,
    add_rows,
    add_sharing,
    choices_of,
    decisions,
    grouped,
    new_model,
    write_starts,
)
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.plans import NONE, Pick, Plan
from milp_sched.problems.batch.tables import Options, option_count, options_of, to_tables

Variables = Mapping[Choice, Any]


def build(instance: BatchInstance, known: Fraction | None = None, options: Options | None = None) -> Model:
    """Build the model, with only the given `options` if there are any. `known` changes nothing."""
    tables = to_tables(instance)
    choices = choices_of(instance, tables, options or options_of(tables, with_setups=True))
    model, x = new_model(instance, "milp-sequence", choices, index_fields=4)
    model._defined = []  # the variables that follow from others, in the order in which `write` sets them
    _add_running(model, instance, x)
    add_sharing(model, instance, x, lambda *key: model.running[key])
    if instance.has_predecessors:
        model.sources = pyo.RangeSet(0, len(tables.setup) - 1)
        source_of = _sources(instance)
        _add_earlier_group(model, source_of, x)
        _add_first_jobs(model, x)
        _add_predecessors(model, instance, source_of, x)
        _add_order(model, instance.periods, x)
    return model


def _sources(instance: BatchInstance) -> dict[str, int]:
    """Return each job's setup group, counted from 1."""
    return dict(zip(instance.job_index, (to_tables(instance).group + 1).tolist()))


def _declare(model: Model, name: str, keys: list[Any], most: int, domain: Any = pyo.Reals) -> Any:
    """Add and return a variable from 0 to `most`. A continuous one is declared to take whole values."""
    model.add_component(name, variable := pyo.Var(keys, domain=domain, bounds=(0, most)))
    if domain is pyo.Reals:
        on_grid(model, Fraction(1), variable)
    return variable


def _define(model: Model, name: str, values: Mapping[Any, Any], most: int) -> None:
    """Add variables that equal expressions in those that were added before."""
    variable = _declare(model, name, list(values), most)
    model._defined.append(name)
    add_rows(model, f"define_{name}", {key: variable[key] == value for key, value in values.items()})


def _accumulate(model: Model, name: str, keys: list[Any], changes: Any, domain: Any = pyo.Reals) -> None:
    """Add running totals of `changes`, which lie from 0 to 1. The last part of each key is the period."""
    total = _declare(model, name, keys, most=1, domain=domain)
    rows = {
        key: total[key] == sum(changes[key]) + (total[(*key[:-1], key[-1] - 1)] if key[-1] > 1 else 0)
        for key in keys
    }
    model._defined.append(name)
    add_rows(model, f"define_{name}", rows)


def _add_running(model: Model, instance: BatchInstance, x: Variables) -> None:
    """Add `running`, which goes up by 1 at a job's start and down again after its end."""
    keys = [
        (job.name, mode + 1, t)
        for job in instance.jobs
        for mode in range(len(job.modes))
        for t in model.periods
    ]
    changes = grouped(
        pair
        for choice, variable in x.items()
        for pair in ((choice[:3], variable), ((*choice[:2], choice.end + 1), -variable))
    )
    _accumulate(model, "running", keys, changes, pyo.Binary)


def _add_earlier_group(model: Model, source_of: Mapping[str, int], x: Variables) -> None:
    """Let a job name a source group only once another job of that group has started."""
    keys = list(product(model.jobs, model.sources, model.periods))
    _accumulate(model, "named", keys, grouped(((c.job, c.source, c.start), v) for c, v in x.items()))
    started = {
        (job, t): sum(model.named[job, s, t] for s in model.sources)
        for job in model.jobs
        for t in model.periods
    }
    _define(model, "started", started, most=1)
    members = grouped(((source_of[job], t), variable) for (job, t), variable in model.started.items())
    _define(model, "begun", {key: sum(terms) for key, terms in members.items()}, len(source_of))
    rows = {
        (job, source, t): model.named[job, source, t]
        + int(source == source_of[job]) * model.started[job, t - 1]
        <= model.begun[source, t - 1]
        for job, source, t in keys
        if (source, t - 1) in members
    }
    add_rows(model, "earlier_group", rows)


def _add_first_jobs(model: Model, x: Variables) -> None:
    """Make the jobs with no predecessor share a period. `met[t]` is 1 from that period on."""
    keys = list(product(model.jobs, model.periods))
    horizon = model.periods.last()
    _accumulate(
        model, "ended_first", keys, grouped(((c.job, c.end), v) for c, v in x.items() if not c.source)
    )
    met = model.met = pyo.Var(model.periods, domain=pyo.Binary)
    add_rows(model, "met_stays", {t: met[t - 1] <= met[t] for t in model.periods if t > 1})
    add_rows(model, "first_ends_late", {(job, t): model.ended_first[job, t] <= met[t] for job, t in keys})
    add_rows(
        model,
        "first_starts_early",
        {(job, t): model.named[job, 0, horizon] - model.named[job, 0, t] + met[t] <= 1 for job, t in keys},
    )


def _add_predecessors(
    model: Model, instance: BatchInstance, source_of: Mapping[str, int], x: Variables
) -> None:
    """Add `follows`: one chosen predecessor from the job's source group, unless that sequence is forbidden.

    The rows `followers_fit` only strengthen the LP. A job's followers share a period, so they fit together.
    """
    horizon = instance.periods
    pairs = [(job, after) for job in model.jobs for after in model.jobs if job != after]
    follows = model.follows = pyo.Var(pairs, domain=pyo.Binary)
    members = grouped(((job, source_of[after]), follows[job, after]) for job, after in pairs)
    add_rows(
        model,
        "one_predecessor",
        {key: sum(terms) == model.named[(*key, horizon)] for key, terms in members.items()},
    )
    add_rows(
        model,
        "predecessor_chosen",
        {pair: follows[pair] <= model.started[pair[1], horizon] for pair in pairs},
    )
    least = {
        job.name: int(min(mode.exact_share for mode in job.modes) * instance.share_parts)
        for job in instance.jobs
    }
    loads = grouped((after, least[job] * follows[job, after]) for job, after in pairs)
    add_rows(
        model,
        "followers_fit",
        {
            after: sum(terms) <= instance.share_parts * model.started[after, horizon]
            for after, terms in loads.items()
        },
    )
    starts = grouped(((choice.job, choice.start), variable) for choice, variable in x.items())
    barred = [
        (rule.job, rule.after, rule.period) for rule in instance.forbidden_sequences if rule.job != rule.after
    ]
    add_rows(
        model,
        "forbidden_sequence",
        {(job, after, t): follows[job, after] + sum(starts[job, t]) <= 1 for job, after, t in barred},
    )


def _add_order(model: Model, horizon: int, x: Variables) -> None:
    """Add the big-M rows by which a predecessor starts earlier, and its followers all run in one period."""
    for name, field in (("begins", "start"), ("ends", "end")):
        terms = grouped((choice.job, getattr(choice, field) * variable) for choice, variable in x.items())
        _define(model, name, {job: sum(terms[job]) for job in model.jobs}, horizon)
    meeting = _declare(model, "meeting", list(model.jobs), horizon)
    begins = model.begins
    ends = model.ends
    slack = {pair: (horizon + 1) * (1 - variable) for pair, variable in model.follows.items()}
    add_rows(model, "earlier", {(j, i): begins[i] + 1 <= begins[j] + m for (j, i), m in slack.items()})
    add_rows(model, "starts_by_meeting", {(j, i): begins[j] <= meeting[i] + m for (j, i), m in slack.items()})
    add_rows(model, "ends_from_meeting", {(j, i): meeting[i] <= ends[j] + m for (j, i), m in slack.items()})


def write(model: Model, instance: BatchInstance, plan: Plan) -> None:
    """Set every variable from a plan. A defined variable gets the value of the right side of its row."""
    names = list(instance.job_index)
    source_of = _sources(instance)
    picks = [
        (names[job], mode + 1, start + 1, None if after == NONE else names[after])
        for job, mode, start, after in plan
    ]
    write_starts(
        model, {(job, mode, start, source_of[after] if after else 0) for job, mode, start, after in picks}
    )
    for name in model._defined:
        for key, row in (model.component(f"define_{name}") or {}).items():
            model.component(name)[key].set_value(pyo.value(row.expr.args[1]), skip_validation=True)
    if instance.has_predecessors:
        starts = grouped((after, start) for _, _, start, after in picks)
        links = {(job, after) for job, _, _, after in picks}
        for pair, variable in model.follows.items():
            variable.set_value(int(pair in links))
        for job, variable in model.meeting.items():
            variable.set_value(max(starts[job], default=0))
        for period, variable in model.met.items():
            variable.set_value(int(period >= max(starts[None], default=0)))


def read(model: Model, instance: BatchInstance) -> Plan:
    """Return the chosen jobs, with their modes, starts and predecessors."""
    index = instance.job_index
    links = model.follows.items() if instance.has_predecessors else ()
    after = {job: index[before] for (job, before), variable in links if is_set(variable)}
    chosen = [key for key, variable in model.x.items() if is_set(variable)]
    return [Pick(index[job], mode - 1, start - 1, after.get(job, NONE)) for job, mode, start, _ in chosen]


def size(instance: BatchInstance) -> int:
    """Estimate the nonzeros: those of the choices, of sharing the facility, and of the predecessors."""
    tables = to_tables(instance)
    jobs = len(instance.jobs)
    rivals = int((tables.first_conflict[1:] - tables.first_conflict[:-1])[tables.job_of].sum())
    sharing = (7 if instance.same_start else 4) * tables.duration.size + rivals * instance.periods
    links = 6 * jobs * len(tables.setup) * instance.periods + 13 * jobs**2 if tables.has_predecessors else 0
    return (7 if tables.has_predecessors else 4) * option_count(tables) + sharing + links


FORMULATION = Formulation(
    name="milp-sequence",
    build=build,
    write=write,
    read=read,
    size=size,
    add_pieces=add_common_expressions,
    decisions=decisions,
    lp="strong",
)
