"""What a fractional solution suggests: a schedule, jobs to remember, and a way to split the problem."""

from __future__ import annotations

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import kernel
from milp_sched.solvers.cost.windows import CLOSED, Windows
from milp_sched.solvers.tree.master import Master, optimise

NOTICEABLE = 1e-4
FOREVER = 2**62
CANDIDATES, TRIAL_PIVOTS = 6, 40


class Visits(NamedTuple):
    """Each place of a job in a sequence that the LP uses, sequence by sequence."""

    column: Ints
    machine: Ints
    job: Ints
    start: Ints
    amount: Floats


class Rule(NamedTuple):
    """`job` starts from `earliest` to `latest`, on `machine` if `on` and else on any other."""

    job: int
    machine: int = -1
    on: bool = False
    earliest: int = 0
    latest: int = FOREVER

    def impose(self, windows: Windows) -> None:
        earliest, latest = windows.earliest[:, self.job], windows.latest[:, self.job]
        np.maximum(earliest, self.earliest, out=earliest)
        np.minimum(latest, self.latest, out=latest)
        latest[(np.arange(len(latest)) == self.machine) != self.on] = CLOSED


def visits_of(master: Master) -> Visits:
    columns, basis = master.columns, master.basis
    used = (basis.basic >= len(basis.basic) + master.jobs) & (basis.amount > NOTICEABLE)
    chosen = basis.basic[used]
    lengths = columns.size[chosen] - 1
    which, place = np.nonzero(np.arange(lengths.max(initial=0)) < lengths[:, None])
    column, machine = chosen[which], columns.rows[chosen, lengths].astype(np.int64) - master.jobs
    job = columns.rows[column, place].astype(np.int64)
    return Visits(column, machine[which], job, columns.starts[column, place], basis.amount[used][which])


def _by_machine(data: CostArrays, visits: Visits, weights: Floats) -> Floats:
    shape = data.processing.shape
    totals = np.bincount(visits.machine * shape[1] + visits.job, weights, shape[0] * shape[1])
    return totals.astype(float).reshape(shape)


def rounded_plan(data: CostArrays, visits: Visits) -> Sequences:
    """Each job on the machine that has most of it, or else its fastest, in order of mean start."""
    share = _by_machine(data, visits, visits.amount)
    machine = np.lexsort((data.processing, -share, data.processing == 0), axis=0)[0]
    start = _by_machine(data, visits, visits.amount * visits.start) / np.maximum(share, NOTICEABLE)
    order = np.argsort(np.maximum(start[machine, np.arange(len(machine))], data.release), kind="stable")
    return [order[machine[order] == index].tolist() for index in range(len(share))]


def candidates(data: CostArrays, visits: Visits) -> list[tuple[Rule, Rule]]:
    """Pairs of rules of which every schedule obeys one, and the solution neither. Empty if it is whole."""
    share = _by_machine(data, visits, visits.amount)
    doubt = np.where(np.count_nonzero(share, axis=0) > 1, share * np.abs(1 - share), 0)
    pairs = []
    for job in _largest(doubt.max(axis=0), CANDIDATES):
        machine = int(doubt[:, job].argmax())
        pairs.append((Rule(job, machine, True), Rule(job, machine, False)))
    jobs = share.shape[1]
    first = np.full(jobs, FOREVER)
    np.minimum.at(first, visits.job, visits.start)
    delay = visits.start - first[visits.job]
    mean = np.bincount(visits.job, visits.amount * delay, jobs) / np.maximum(share.sum(axis=0), NOTICEABLE)
    spread = np.bincount(visits.job, visits.amount * np.abs(delay - mean[visits.job]), jobs)
    for job in _largest(spread.astype(float), CANDIDATES):
        split = int(first[job]) + int(mean[job])
        pairs.append((Rule(job, latest=split), Rule(job, earliest=split + 1)))
    return pairs


def _largest(scores: Floats, count: int) -> list[int]:
    return [index for index in np.argsort(-scores, kind="stable")[:count].tolist() if scores[index] > 0]


def strongest(
    master: Master, pairs: list[tuple[Rule, Rule]], tolerance: float, penalty: float
) -> tuple[Rule, Rule]:
    """The pair that raises the LP most on both sides, judged by a few pivots and no new sequences."""
    base = optimise(master.columns, master.basis, tolerance, 0)
    trial = master._replace(basis=deepcopy(master.basis))

    def rise(rule: Rule) -> float:
        for target, source in zip(trial.basis, master.basis):
            target[:] = source
        _penalise(trial, rule, penalty)
        return max(optimise(trial.columns, trial.basis, tolerance, TRIAL_PIVOTS) - base, 1e-6 * penalty)

    return max(pairs, key=lambda pair: rise(pair[0]) * rise(pair[1]))


@kernel
def _penalise(master: Master, rule: Rule, penalty: float) -> None:
    columns = master.columns
    for column in range(len(master.basis.basic) + master.jobs, columns.used[0]):
        length = columns.size[column] - 1
        misplaced = (columns.rows[column, length] - master.jobs == rule.machine) != rule.on
        for place in range(length):
            if columns.rows[column, place] == rule.job:
                timely = rule.earliest <= columns.starts[column, place] <= rule.latest
                master.basis.cost[column] += penalty if misplaced or not timely else 0.0
