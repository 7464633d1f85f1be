"""The model of section 3.1.1 of the thesis: duration and profit depend on the start alone."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from milp_sched.errors import InputError
from milp_sched.models.base import Formulation, Model, is_set
from milp_sched.models.batch.facility import add_sharing, choices_of, grouped, new_model, pieces, write_starts
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.plans import Pick, Plan
from milp_sched.problems.batch.tables import options_of, to_tables


def build(instance: BatchInstance, known: Fraction | None = None) -> Model:
    """`x[job, mode, period]` stands directly in the rows of the periods that it covers."""
    _refuse_predecessors(instance)
    tables = to_tables(instance)
    model, x = new_model(instance, "milp-start", choices_of(instance, tables, options_of(tables, False)), 3)
    covering = grouped(
        ((choice.job, choice.mode, period), variable)
        for choice, variable in x.items()
        for period in range(choice.start, choice.end + 1)
    )
    add_sharing(model, instance, x, lambda *key: sum(covering[key]))
    return model


def write(model: Model, instance: BatchInstance, plan: Plan) -> None:
    write_starts(model, {(instance.jobs[pick.job].name, pick.mode + 1, pick.start + 1) for pick in plan})


def read(model: Model, instance: BatchInstance) -> Plan:
    chosen = [key for key, variable in model.x.items() if is_set(variable)]
    return [Pick(instance.job_index[job], mode - 1, start - 1) for job, mode, start in chosen]


def size(instance: BatchInstance) -> int:
    tables = to_tables(instance)
    options = options_of(tables, False)
    rows = 1 + instance.same_start + np.diff(tables.first_rival)[options.job]
    return int((2 + rows * (options.stop - options.start)).sum())


def _refuse_predecessors(instance: BatchInstance) -> None:
    if instance.has_predecessors:
        raise InputError(
            "milp-start knows no predecessors, but this instance has setups or forbidden sequences; use "
            "milp-sequence, or the relaxation that drops them: bound --method relaxed"
        )


def _size_if_fitting(instance: BatchInstance) -> int:
    """The size is asked for before any work, so a refusal here comes at once."""
    _refuse_predecessors(instance)
    return size(instance)


FORMULATION = Formulation("milp-start", build, write, read, _size_if_fitting, pieces)
