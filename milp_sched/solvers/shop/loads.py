"""A bound on the makespan of a flexible job shop, from sharing the jobs out among the machines.

It keeps the choice of machines and forgets the order on them, except for which job is first and which last.
With the heads and tails of `bottlenecks`, each machine needs its first job's head, its load and its last
job's tail:

    minimise C, where
    sum over i of runs[i, j] = 1                                                        for each job j
    sum over j of (head[j] first[i, j] + p[i, j] runs[i, j] + tail[j] last[i, j]) <= C   for each machine i
    sum over j of first[i, j] = 1,  sum over j of last[i, j] = 1                        for each machine i
    first[i, j] <= runs[i, j],  last[i, j] <= runs[i, j]

Only the few jobs with the least heads get a variable `first` on a machine. One more variable stands for any
other job or none, at the next head; the same goes for the tails. Those two values are capped so that they add
up to no more than a known bound, which makes the row true for an idle machine too. So every schedule is a
solution, and the LP's bound and the MILP's both hold.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import level_rates
from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.milp import bound_by_lp, solve_matrix
from milp_sched.solvers.shop.bottlenecks import OnOneClock, on_one_clock
from milp_sched.solvers.shop.quick import basis_of, least_makespan


@dataclass(frozen=True)
class LoadParams:
    """Limits the program's size and time."""

    end_jobs: int = 25
    """On each machine, so many jobs have a variable for being first, and as many for being last."""
    most_options: int = 30_000
    """With more pairs of a job and a machine, the LP takes too long."""
    most_integer_options: int = 1_500
    """With more, the MILP hardly ever lifts the LP's bound."""
    integer_seconds: float = 0.5
    """The time for the MILP."""


PARAMS = LoadParams()


def load_bound(run: Run) -> None:
    """Prove the bound for the run's level, as far as that prices the makespan."""
    data: ShopArrays = run.instance.arrays
    basis = basis_of(run)
    must_run = ~basis.skippable
    options = np.count_nonzero(data.ticks.processing[:, must_run])
    if not must_run.sum() < options <= PARAMS.most_options:
        return
    times = on_one_clock(data, basis.starts, must_run)
    known = int(times.clock.to_working(0, least_makespan(data, basis)))
    matrix = _program(data, times, np.flatnonzero(must_run), known)
    rate = int(level_rates(run.instance, len(run.ledger.caps)).makespan)

    def prove(bound: Fraction | None) -> None:
        if bound is not None:
            run.prove_steps(rate * times.real_makespan(-(-bound // 1)))

    on_highs = run.phase(solver="highs", threads=1)
    prove(bound_by_lp(matrix, on_highs).bound)
    if options <= PARAMS.most_integer_options and run.iterations is None:
        prove(solve_matrix(matrix, on_highs.phase(PARAMS.integer_seconds), on_bound=prove).bound)


def _program(data: ShopArrays, times: OnOneClock, jobs: Ints, known: int) -> Matrix:
    """Return the MILP for these jobs. Its first column is C, and `known` is a bound on that."""
    machine, place = np.nonzero(data.ticks.processing[:, jobs])
    job = jobs[place]
    machines = len(data.ticks.processing)
    runs = 1 + np.arange(len(job))
    # Each entry is a row, a column and a coefficient. The first rows are the machines', and then come the
    # jobs'.
    entries = [(own, 0, -1) for own in range(machines)]
    entries += zip(machine, runs, data.ticks.processing[machine, job])
    entries += zip(machines + place, runs, np.ones(len(job), dtype=np.int64))
    limits = [(-np.inf, 0.0)] * machines + [(1.0, 1.0)] * len(jobs)
    columns = 1 + len(job)
    for own in range(machines):
        options = np.flatnonzero(machine == own)
        room = known
        for time in (times.head, times.tail):
            ranked = options[np.argsort(time[job[options]], kind="stable")]
            chosen = ranked[: PARAMS.end_jobs]
            others = min(
                room, int(time[job[ranked[len(chosen) :]]].min(initial=time[job[chosen]].max(initial=0)))
            )
            room -= others
            choice_row = len(limits)
            limits.append((1.0, 1.0))
            entries += [(own, columns, others), (choice_row, columns, 1)]
            columns += 1
            for option in chosen[time[job[chosen]] < others]:
                entries += [(own, columns, time[job[option]]), (choice_row, columns, 1)]
                entries += [(len(limits), columns, 1), (len(limits), runs[option], -1)]
                limits.append((-np.inf, 0.0))
                columns += 1
    row, column, coefficient = np.array(entries, dtype=np.int64).T
    lower, upper = np.array(limits).T
    is_makespan = np.arange(columns) == 0
    return Matrix(
        cost=is_makespan.astype(float),
        rows=sparse.csr_array((coefficient.astype(float), (row, column)), shape=(len(limits), columns)),
        row_lower=lower,
        row_upper=upper,
        lower=np.where(is_makespan, float(known), 0.0),
        upper=np.where(is_makespan, float(max(known, data.horizon)), 1.0),
        integer=np.ones(columns, dtype=bool),
        step=Fraction(1),
    )
