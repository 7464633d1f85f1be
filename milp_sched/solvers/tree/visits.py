"""A fractional solution of the master LP, read job by job, for rounding and for branching.

The LP's solution is a mix of paths, each a timed sequence of jobs on a kind of identical machines. A *visit*
is one job in one of those paths. The amounts of a job's visits add up to 1, and in a schedule it has just
one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.solvers.tree.master import Master, amounts, paths_in

LEAST_AMOUNT = 1e-4
"""An amount up to this is noise, such as comes from the perturbation of the LP's right side."""


class Visits(NamedTuple):
    """Arrays with an entry for each visit. The visits of a path lie together, in their order."""

    column: Ints
    """A number that tells the visit's path from the others, such as its column in the LP."""
    kind: Ints
    job: Ints
    start: Ints
    amount: Floats
    """How much of the path the solution uses."""


def visits_of(master: Master, starts: Ints) -> Visits:
    """Return the visits of the LP's solution. `starts` has, by column and place, the start of that job."""
    amount = amounts(master)
    used = master.first_path + np.flatnonzero(amount[master.first_path :] > LEAST_AMOUNT)
    kinds, jobs = paths_in(master, used, width=master.length[used].max(initial=0))
    path, place = np.nonzero(jobs >= 0)
    column = used[path]
    return Visits(
        column=column,
        kind=kinds[path],
        job=jobs[path, place].astype(np.int64),
        start=starts[column, place],
        amount=amount[column],
    )


def sum_by_kind(shape: tuple[int, ...], visits: Visits, weights: Floats) -> Floats:
    """Return the sums of the visits' `weights`, in an array whose `shape` is kinds by jobs."""
    kinds, jobs = shape
    totals = np.bincount(visits.kind * jobs + visits.job, weights, minlength=kinds * jobs)
    return totals.astype(float).reshape(shape)


def kinds_and_mean_starts(processing: Ints, visits: Visits) -> tuple[Ints, Floats]:
    """Round a fractional solution to one kind and one start for each job.

    Args:
        processing: By kind and job, the processing time, or 0 where the job may not run.
        visits: The solution.

    Returns:
        By job, the kind that has most of it, and its mean start there. Ties go to the faster kind, so a job
        without visits gets its fastest kind, and the start 0.
    """
    share = sum_by_kind(processing.shape, visits, visits.amount)
    # The last key of a `lexsort` counts most.
    kind = np.lexsort((processing, -share, processing == 0), axis=0)[0]
    weighted_starts = sum_by_kind(processing.shape, visits, visits.amount * visits.start)
    mean_start = weighted_starts / np.maximum(share, LEAST_AMOUNT)
    return kind, mean_start[kind, np.arange(len(kind))]
