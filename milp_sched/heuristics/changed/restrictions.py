"""Restrict an instance, so that our own searches keep those of a user's rules that concern machines.

Many rules say only which jobs may be on which machines: two jobs apart or together, so many families to a
machine. In the matrix they are rows in `runs_on` and in the user's own variables, and are found as such.

1. A small MILP of just those rows gives each job a machine. It prefers short processing times, balanced
   loads and the present machines, with noise, so that it makes another choice each time.
2. More machines are then allowed to each job, the quickest first, for as long as those rows hold in the worst
   case, whichever of its allowed machines each job takes. The user's variables keep their values.

The instance in which each job is barred from its other machines is a plain one, which a compiled search
solves thousands of times faster than a MILP. Its schedules are only proposals, to be tested in the model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import identify_variables
from scipy import sparse

from milp_sched.errors import InputError
from milp_sched.problems.documents import parse_instance
from milp_sched.problems.numbers import Bools, Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.unproven import search_matrix
from milp_sched.solvers.formulations.lags import changed_rows
from milp_sched.solvers.formulations.variant import Variant


@dataclass(frozen=True)
class RestrictionParams:
    """Steers the choice of machines. Sizes are shares of the mean of the jobs' shortest times."""

    noise: float = 0.6
    """The most that is added at random to each processing time."""
    pulls: tuple[float, ...] = (0.0, 0.5, 1.5, 1000.0)
    """What is taken off a job's time on its present machine. Each restriction takes one of these."""
    gap: float = 0.03
    """The relative gap at which the MILP stops."""


PARAMS = RestrictionParams()


class MachineRules(NamedTuple):
    """The user's rows that concern only machines."""

    matrix: Matrix
    """It has a binary for each place, which is a job on a machine, and then the user's own variables."""
    job: Ints
    machine: Ints
    time: Floats
    """By place, the job's processing time there."""


def machine_rules(variant: Variant, bridge: Bridge) -> MachineRules | None:
    """Find those rows, or return None if there is none."""
    matrix = bridge.matrix
    instance = variant.instance
    assert matrix is not None
    if not hasattr(instance, "machines"):
        return None
    times = instance.processing_times().T
    job, machine = np.nonzero(times)
    place_of = np.full(len(bridge.columns), -1)
    for place, (own, there) in enumerate(zip(job.tolist(), machine.tolist())):
        runs = variant.model.runs_on[instance.jobs[own].name, instance.machines[there]].expr
        place_of[[bridge.column_of[id(v)] for v in identify_variables(runs) if id(v) in bridge.column_of]] = (
            place
        )
    placing = np.flatnonzero(place_of >= 0)
    members = sparse.csr_array(
        (np.ones(len(placing)), (placing, place_of[placing])), shape=(len(place_of), len(job))
    )
    own_columns = [bridge.column_of[id(v)] for v in variant.own_variables if id(v) in bridge.column_of]

    # A row is in `runs_on` if it has one coefficient for all columns of each place, and is otherwise 0.
    changed = set(map(id, changed_rows(variant.model, variant.formulation.timing)))
    user = matrix.only_rows(np.array([id(row) in changed for row in bridge.constraints], dtype=bool))
    by_place = user.rows @ members @ sparse.diags_array(1 / np.maximum(1, members.sum(axis=0)))
    others = np.setdiff1d(np.arange(len(place_of)), own_columns)
    is_rule = abs(user.rows - by_place @ members.T)[:, others].sum(axis=1) < 1e-9
    upper = np.minimum(1, members.T @ matrix.upper)
    if not by_place[is_rule].nnz and upper.all():
        return None
    rules = Matrix(
        cost=np.zeros(len(job) + len(own_columns)),
        rows=sparse.hstack([by_place, user.rows[:, own_columns]], format="csr"),
        row_lower=user.row_lower,
        row_upper=user.row_upper,
        lower=np.append(np.minimum(1, members.T @ matrix.lower), matrix.lower[own_columns]),
        upper=np.append(upper, matrix.upper[own_columns]),
        integer=np.append(np.ones(len(job), dtype=bool), matrix.integer[own_columns]),
    )
    return MachineRules(rules.only_rows(is_rule), job, machine, times[job, machine])


def restricted(run: Run, rules: MachineRules, present: Ints, rng: np.random.Generator) -> Any:
    """Return a restriction of the run's instance, if one is found. `present` is each job's machine."""
    jobs = len(present)
    shortest = np.full(jobs, np.inf)
    np.minimum.at(shortest, rules.job, rules.time)
    regret = (rules.time - shortest[rules.job]) / shortest.mean() + PARAMS.noise * rng.random(len(rules.job))
    stays = rules.machine == present[rules.job]
    x = _choose_machines(run, rules, regret - rng.choice(PARAMS.pulls) * stays, rules.time / shortest.mean())
    if x is None:
        return None
    allowed = _widened(rules, x, np.argsort(regret))
    data = run.instance.to_dict()
    for job, machine in zip(rules.job[~allowed].tolist(), rules.machine[~allowed].tolist()):
        data["jobs"][job]["processing"][machine] = None
    try:
        return parse_instance(data)
    except InputError:  # such as a pin on a machine that is now barred
        return None


def _choose_machines(run: Run, rules: MachineRules, cost: Floats, load: Floats) -> Floats | None:
    """Solve the MILP of step 1. A last column is the highest load of a machine, which has a cost too."""
    matrix = rules.matrix
    places = np.arange(len(cost))
    width = len(matrix.cost) + 1
    machines = rules.machine.max() + 1
    program = replace(
        matrix,
        cost=np.concatenate([cost - cost.min(), np.zeros(width - len(cost) - 1), [machines / 2]]),
        rows=sparse.hstack([matrix.rows, sparse.csr_array((matrix.rows.shape[0], 1))], format="csr"),
        lower=np.append(matrix.lower, 0),
        upper=np.append(matrix.upper, np.inf),
        integer=np.append(matrix.integer, False),
    )
    once = sparse.csr_array((np.ones(len(cost)), (rules.job, places)), shape=(rules.job.max() + 1, width))
    loads = sparse.lil_array(sparse.csr_array((load, (rules.machine, places)), shape=(machines, width)))
    loads[:, -1] = -1
    program = program.with_rows(once, 1, 1).with_rows(loads, -np.inf, 0)
    x, _ = search_matrix(program, run, start=None, gap=PARAMS.gap)
    return None if x is None else np.where(program.integer, np.rint(x), x)[:-1]


def _widened(rules: MachineRules, x: Floats, order: Ints) -> Bools:
    """Return by place whether it is allowed: those chosen in `x`, and then those in `order` that fit.

    Each side of a row is read as an upper limit, in which a job counts with its largest allowed coefficient.
    """
    matrix = rules.matrix
    count = len(rules.job)
    sides = sparse.vstack([matrix.rows, -matrix.rows], format="csc")
    room = np.append(matrix.row_upper, -matrix.row_lower) - sides @ x + 1e-6
    allowed = x[:count] > 0.5
    involved = np.unique(rules.job[np.diff(sides.indptr)[:count] > 0])
    worst = {job: sides[:, np.flatnonzero(allowed & (rules.job == job))].toarray()[:, 0] for job in involved}
    is_pinned = np.bincount(rules.job, matrix.lower[:count]) > 0
    for place in order[(matrix.upper[order] > 0) & ~is_pinned[rules.job[order]]]:
        job = rules.job[place]
        if job in worst:
            growth = np.maximum(0, sides[:, [place]].toarray()[:, 0] - worst[job])
            if (growth > room).any():
                continue
            room -= growth
            worst[job] += growth
        allowed[place] = True
    return allowed
