"""The time-indexed batch model in which a job's duration and profit depend on its start alone.

`x[job, mode, period]` is 1 if the job starts then, in that mode. Its duration is known from that index, so
each variable stands directly in the capacity and conflict rows of all periods that it covers (`facility.py`).
The model knows no predecessors, so it refuses an instance with setups or forbidden sequences.

It is section 3.1.1 of the thesis "Metaheuristics for the selection and scheduling of jobs with time-dependent
durations" (Stellenbosch University, 2017).
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from milp_sched.errors import InputError
from milp_sched.models.base import Formulation, Model, is_set
from milp_sched.models.batch.facility import (
    add_common_expressions,
    add_sharing,
    choices_of,
    decisions,
    grouped,
    new_model,
    write_starts,
)
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.plans import Pick, Plan
from milp_sched.problems.batch.tables import options_of, to_tables


def build(instance: BatchInstance, known: Fraction | None = None) -> Model:
    """Build the model. It has no big-M values, so a `known` objective changes nothing."""
    _refuse_predecessors(instance)
    tables = to_tables(instance)
    choices = choices_of(instance, tables, options_of(tables, with_setups=False))
    model, x = new_model(instance, "milp-start", choices, index_fields=3)
    covering = grouped(
        ((choice.job, choice.mode, period), variable)
        for choice, variable in x.items()
        for period in range(choice.start, choice.end + 1)
    )
    add_sharing(model, instance, x, lambda *key: sum(covering[key]))
    return model


def write(model: Model, instance: BatchInstance, plan: Plan) -> None:
    """Set every variable from a plan."""
    write_starts(model, {(instance.jobs[pick.job].name, pick.mode + 1, pick.start + 1) for pick in plan})


def read(model: Model, instance: BatchInstance) -> Plan:
    """Return the chosen jobs, with their modes and starts."""
    chosen = [key for key, variable in model.x.items() if is_set(variable)]
    return [Pick(instance.job_index[job], mode - 1, start - 1) for job, mode, start in chosen]


def size(instance: BatchInstance) -> int:
    """Estimate the nonzeros. A variable has some in every period that it covers."""
    tables = to_tables(instance)
    options = options_of(tables, with_setups=False)
    rows = 1 + instance.same_start + np.diff(tables.first_conflict)[options.job]
    return int((2 + rows * (options.stop - options.start)).sum())


def _refuse_predecessors(instance: BatchInstance) -> None:
    if instance.has_predecessors:
        raise InputError(
            "milp-start knows no predecessors, but this instance has setups or forbidden sequences; use "
            "milp-sequence, or the relaxation that drops them: bound --method relaxed"
        )


def _size_if_fitting(instance: BatchInstance) -> int:
    """Refuse an instance with predecessors, or return `size`. This is asked before any work is done."""
    _refuse_predecessors(instance)
    return size(instance)


FORMULATION = Formulation(
    name="milp-start",
    build=build,
    write=write,
    read=read,
    size=_size_if_fitting,
    add_pieces=add_common_expressions,
    decisions=decisions,
    lp="strong",
)
