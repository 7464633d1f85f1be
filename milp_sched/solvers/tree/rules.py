"""The rules on which branch and price splits a node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import kernel
from milp_sched.solvers.tree.basis import copy_basis
from milp_sched.solvers.tree.branching import Brancher
from milp_sched.solvers.tree.master import Master, optimise
from milp_sched.solvers.tree.visits import NOTICEABLE, Visits, by_kind

SURE = 0.7
NO_START, FOREVER = -1, 2**62
"""As the latest start."""
CANDIDATES, TRIAL_PIVOTS = 6, 40


class Rule(NamedTuple):
    """`job` starts from `earliest` to `latest`, on the kind `machine` if `on` and else on any other."""

    job: int
    machine: int = -1
    on: bool = False
    earliest: int = 0
    latest: int = FOREVER

    def impose(self, earliest: Ints, latest: Ints) -> None:
        """On the limits of the starts, by kind and job."""
        earliest, latest = earliest[:, self.job], latest[:, self.job]
        np.maximum(earliest, self.earliest, out=earliest)
        np.minimum(latest, self.latest, out=latest)
        latest[(np.arange(len(latest)) == self.machine) != self.on] = NO_START


def candidates(shape: tuple[int, ...], visits: Visits, cost: Floats) -> list[tuple[Rule, Rule]]:
    """Pairs of rules of which every schedule obeys one, and the solution neither. Empty if it is whole.

    They are for the jobs that are most divided between kinds, between costs and between starts.
    """
    share = by_kind(shape, visits, visits.amount)
    doubt = np.where(np.count_nonzero(share, axis=0) > 1, share * np.abs(1 - share), 0)
    pairs = []
    for job in _largest(doubt.max(axis=0), CANDIDATES):
        machine = int(doubt[:, job].argmax())
        pairs.append((Rule(job, machine, True), Rule(job, machine, False)))
    splits: dict[tuple[int, int], None] = {}
    for measure in (cost, visits.start):
        least = np.full(shape[1], measure.max(initial=0))
        np.minimum.at(least, visits.job, measure)
        above = measure - least[visits.job]
        mean = np.bincount(visits.job, visits.amount * above, shape[1]) / np.maximum(
            share.sum(axis=0), NOTICEABLE
        )
        spread = np.bincount(visits.job, visits.amount * np.abs(above - mean[visits.job]), shape[1])
        for job in _largest(spread.astype(float), CANDIDATES if not splits else 2):
            own = visits.job == job
            starts, low = visits.start[own], visits.start[own & (above <= mean[job])].max()
            if low < starts.max():
                splits[job, int(low + starts[starts > low].min() - 1) // 2] = None
    return pairs + [(Rule(job, latest=split), Rule(job, earliest=split + 1)) for job, split in splits]


def most_used(visits: Visits, fixed: NDArray[np.bool_]) -> list[Rule]:
    """Rules that fix the paths of most weight that repeat no job and bring new ones. It updates `fixed`."""
    rules: list[Rule] = []
    columns, first = np.unique(visits.column, return_index=True)
    for index in np.argsort(-visits.amount[first], kind="stable"):
        if rules and visits.amount[first[index]] < SURE:
            break
        path = Visits(*(array[visits.column == columns[index]] for array in visits))
        if len(set(path.job.tolist())) == len(path.job) and not fixed[path.job].any():
            fixed[path.job] = True
            for kind, job, start in zip(path.kind.tolist(), path.job.tolist(), path.start.tolist()):
                rules.append(Rule(job, kind, True, start, start))
    return rules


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
