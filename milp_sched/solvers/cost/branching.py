"""What a fractional solution suggests: a schedule, jobs to remember, and a way to split the problem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.kinds import Kinds
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import kernel
from milp_sched.solvers.cost.quick import deal_among
from milp_sched.solvers.cost.windows import CLOSED, Windows
from milp_sched.solvers.tree.branching import Brancher
from milp_sched.solvers.tree.master import Master, amounts, optimise, paths_in
from milp_sched.solvers.tree.simplex import copy_basis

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


def visits_of(master: Master, starts: Ints) -> Visits:
    amount = amounts(master)
    chosen = master.first_path + np.flatnonzero(amount[master.first_path :] > NOTICEABLE)
    machine, jobs = paths_in(master, chosen, master.length[chosen].max(initial=0))
    which, place = np.nonzero(jobs >= 0)
    column = chosen[which]
    return Visits(
        column, machine[which], jobs[which, place].astype(np.int64), starts[column, place], amount[column]
    )


def _by_machine(data: CostArrays, visits: Visits, weights: Floats) -> Floats:
    shape = data.processing.shape
    totals = np.bincount(visits.machine * shape[1] + visits.job, weights, shape[0] * shape[1])
    return totals.astype(float).reshape(shape)


def rounded_plan(data: CostArrays, kinds: Kinds, visits: Visits) -> Sequences:
    """Each job on the kind that has most of it, or else its fastest, in order of mean start."""
    share = _by_machine(data, visits, visits.amount)
    machine = np.lexsort((data.processing, -share, data.processing == 0), axis=0)[0]
    start = _by_machine(data, visits, visits.amount * visits.start) / np.maximum(share, NOTICEABLE)
    order = np.argsort(np.maximum(start[machine, np.arange(len(machine))], data.release), kind="stable")
    return deal_among(data, kinds, machine, order)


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
    master: Master, starts: Ints, pairs: list[tuple[Rule, Rule]], tolerance: float, penalty: float
) -> tuple[Rule, Rule]:
    """The pair that raises the LP most on both sides, judged by a few pivots and no new paths."""
    base, cost = optimise(master, tolerance, 0)[0], master.columns.cost.copy()

    def trial(pair: int, side: int) -> float:
        _begin_trial(master, starts, pairs[pair][side], penalty)
        rise = optimise(master, tolerance, TRIAL_PIVOTS, level=1)[0] - base
        master.columns.cost[:] = cost
        return max(rise, 1e-6 * penalty)

    count = len(pairs)
    return pairs[Brancher(count, count).choose(np.arange(count), np.ones((2, count)), np.inf, trial)[0]]


@kernel
def _begin_trial(master: Master, starts: Ints, rule: Rule, penalty: float) -> None:
    """Penalise the paths that break the rule, on a copy of the basis."""
    rows = master.columns.rows
    copy_basis(master.bases, 0, 1)
    for column in range(master.first_path, master.bases.alive[0]):
        misplaced = (rows[0, column] - master.jobs == rule.machine) != rule.on
        for place in range(master.length[column]):
            if rows[1 + place, column] == rule.job:
                timely = rule.earliest <= starts[column, place] <= rule.latest
                master.columns.cost[column] += penalty if misplaced or not timely else 0.0
