"""What a fractional solution suggests: each job's place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.solvers.tree.master import Master, amounts, paths_in

NOTICEABLE = 1e-4


class Visits(NamedTuple):
    """Each place of a job in a sequence that the LP uses, sequence by sequence."""

    column: Ints
    kind: Ints
    job: Ints
    start: Ints
    amount: Floats


def visits_of(master: Master, starts: Ints) -> Visits:
    amount = amounts(master)
    chosen = master.first_path + np.flatnonzero(amount[master.first_path :] > NOTICEABLE)
    machine, jobs = paths_in(master, chosen, master.length[chosen].max(initial=0))
    which, place = np.nonzero(jobs >= 0)
    column = chosen[which]
    return Visits(
        column, machine[which], jobs[which, place].astype(np.int64), starts[column, place], amount[column]
    )


def by_kind(shape: tuple[int, ...], visits: Visits, weights: Floats) -> Floats:
    """The sum of `weights` for each kind and job."""
    totals = np.bincount(visits.kind * shape[1] + visits.job, weights, shape[0] * shape[1])
    return totals.astype(float).reshape(shape)


def kinds_and_mean_starts(processing: Ints, visits: Visits) -> tuple[Ints, Floats]:
    """By job, the kind that has most of it, or else its fastest, and its mean start there."""
    share = by_kind(processing.shape, visits, visits.amount)
    kind = np.lexsort((processing, -share, processing == 0), axis=0)[0]
    start = by_kind(processing.shape, visits, visits.amount * visits.start) / np.maximum(share, NOTICEABLE)
    return kind, start[kind, np.arange(len(kind))]
