"""The branching rules of branch and price: how a fractional mix of paths is split, or fixed in a dive.

Forbidding a single path would spoil the pricing problem. So a rule limits one job, and the pricing obeys it
by narrowing that job's window of starts on each kind of identical machines. There are two ways to split a
node:

- The job runs on a certain kind, or on another.
- The job starts by a certain time, or after it.

Every schedule obeys one rule of such a pair, and the pair is chosen so that the LP's solution obeys neither.
If there is no such pair, each job has one kind and one start, and the solution can be read as a schedule.

`candidate_splits` proposes pairs for the jobs that the solution divides most, and `strongest_split` chooses
among them by strong branching. `dive_rules` fixes whole paths instead, which is only a heuristic.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import NEVER
from milp_sched.run.jit import kernel
from milp_sched.solvers.tree.basis import copy_basis
from milp_sched.solvers.tree.branching import Brancher
from milp_sched.solvers.tree.master import TRIAL_LEVEL, Master, optimise
from milp_sched.solvers.tree.visits import LEAST_AMOUNT, Visits, sum_by_kind

NO_START = -1
"""The latest start of a job on a kind where it may not run. It lies before any earliest start."""


@dataclass(frozen=True)
class SplitParams:
    """Sets how many splits strong branching tries, and how hard."""

    kind_candidates: int = 6
    """How many jobs are tried for a split between kinds."""
    time_candidates: int = 6
    """How many are tried for a split in time: those whose costs vary most, or failing those, their starts."""
    extra_time_candidates: int = 2
    """Where the costs gave candidates, so many more come from the starts."""
    trial_pivots: int = 40
    """The most pivots in the trial of one rule."""
    least_gain: float = 1e-6
    """A trial gains at least this share of the penalty, so that the other rule still ranks a pair."""


PARAMS = SplitParams()


class Rule(NamedTuple):
    """A limit on where and when one job runs. The defaults allow everything."""

    job: int
    kind: int = -1
    is_on_kind: bool = False
    """If true the job must run on `kind`, and otherwise it must not."""
    earliest: int = 0
    """The job's earliest start."""
    latest: int = NEVER
    """The job's latest start."""

    def impose(self, earliest: Ints, latest: Ints) -> None:
        """Narrow, in place, the arrays of the earliest and latest starts by kind and job."""
        job = self.job
        earliest[:, job] = np.maximum(earliest[:, job], self.earliest)
        latest[:, job] = np.minimum(latest[:, job], self.latest)
        is_named = np.arange(len(latest)) == self.kind
        is_barred = ~is_named if self.is_on_kind else is_named
        latest[is_barred, job] = NO_START


Split = tuple[Rule, Rule]
"""Two rules of which every schedule obeys one."""


def candidate_splits(shape: tuple[int, ...], visits: Visits, cost: Floats) -> list[Split]:
    """Return splits that cut off an LP solution, or none if it gives each job one kind and one start.

    Args:
        shape: The numbers of kinds and of jobs.
        visits: The solution.
        cost: By visit, what its job costs there.
    """
    share = sum_by_kind(shape, visits, visits.amount)
    is_divided = np.count_nonzero(share, axis=0) > 1
    fractionality = np.where(is_divided, share * np.abs(1 - share), 0)
    splits = []
    for job in _highest(fractionality.max(axis=0), PARAMS.kind_candidates):
        kind = int(fractionality[:, job].argmax())
        splits.append((Rule(job, kind, is_on_kind=True), Rule(job, kind, is_on_kind=False)))

    coverage = np.maximum(share.sum(axis=0), LEAST_AMOUNT)
    by_cost = _time_splits(visits, cost, coverage, PARAMS.time_candidates)
    count = PARAMS.extra_time_candidates if by_cost else PARAMS.time_candidates
    by_start = _time_splits(visits, visits.start, coverage, count)
    return splits + by_cost + [split for split in by_start if split not in by_cost]


def _time_splits(visits: Visits, measure: Floats | Ints, coverage: Floats, count: int) -> list[Split]:
    """Return splits in time for up to `count` jobs, whose visits deviate most from their mean `measure`.

    A split lies halfway between the last start whose measure is at most the mean, and the next start.
    `coverage` has, by job, the total amount of its visits.
    """
    jobs = len(coverage)
    # Counting from each job's least makes the deviation exactly 0 where all its visits agree.
    least = np.full(jobs, measure.max(initial=0))
    np.minimum.at(least, visits.job, measure)
    above = measure - least[visits.job]
    mean = np.bincount(visits.job, visits.amount * above, minlength=jobs) / coverage
    deviation = np.bincount(visits.job, visits.amount * np.abs(above - mean[visits.job]), minlength=jobs)
    splits = []
    for job in _highest(deviation.astype(float), count):
        is_own = visits.job == job
        starts = visits.start[is_own]
        before = visits.start[is_own & (above <= mean[job])].max()
        if before < starts.max():
            after = starts[starts > before].min()
            time = int(before + after - 1) // 2
            splits.append((Rule(job, latest=time), Rule(job, earliest=time + 1)))
    return splits


def _highest(scores: Floats, count: int) -> list[int]:
    """Return the indices of up to `count` positive scores, the highest first."""
    return [index for index in np.argsort(-scores, kind="stable")[:count].tolist() if scores[index] > 0]


def strongest_split(
    master: Master, starts: Ints, splits: list[Split], tolerance: float, penalty: float
) -> Split:
    """Return the split whose two rules raise the LP's objective most, by the product of their gains.

    A trial makes a few pivots and prices no new paths, so its gain is only an estimate and proves nothing.

    Args:
        master: The solved LP, whose solution stays as it is.
        starts: By column and place, the start of that job.
        splits: The candidates.
        tolerance: The simplex's tolerance on reduced costs.
        penalty: What a trial adds to a path's cost for each visit that breaks the rule.
    """
    objective, _ = optimise(master, tolerance, pivots=0)
    true_costs = master.columns.cost.copy()

    def trial(split: int, side: int) -> float:
        _begin_trial(master, starts, splits[split][side], penalty)
        trial_objective, _ = optimise(master, tolerance, PARAMS.trial_pivots, level=TRIAL_LEVEL)
        master.columns.cost[:] = true_costs
        return max(trial_objective - objective, PARAMS.least_gain * penalty)

    # A new brancher has no pseudo-costs, so it tries every split.
    count = len(splits)
    brancher = Brancher(size=count, most_trials=count)
    chosen, _ = brancher.choose(np.arange(count), distance=np.ones((2, count)), most_gain=np.inf, trial=trial)
    return splits[chosen]


@kernel
def _begin_trial(master: Master, starts: Ints, rule: Rule, penalty: float) -> None:
    """Copy the basis to the trial level, and add the penalty to the paths that break the rule."""
    rows = master.columns.rows
    copy_basis(master.bases, 0, TRIAL_LEVEL)
    for column in range(master.first_path, master.bases.alive[0]):
        is_on_kind = rows[0, column] - master.jobs == rule.kind
        for place in range(master.length[column]):
            if rows[1 + place, column] == rule.job:
                is_timely = rule.earliest <= starts[column, place] <= rule.latest
                if is_on_kind != rule.is_on_kind or not is_timely:
                    master.columns.cost[column] += penalty


def dive_rules(visits: Visits, is_fixed: NDArray[np.bool_], sure_amount: float) -> list[Rule]:
    """Return rules that fix the kind and start of each job on the LP's most used paths.

    Only paths that repeat no job and hold no fixed one can be fixed. Without any, the result is empty.

    Args:
        visits: The LP's solution.
        is_fixed: By job, whether the dive has fixed it. The jobs of the new rules are marked here.
        sure_amount: After the most used path, others are fixed only if their amount is at least this.
    """
    rules: list[Rule] = []
    columns, first_visit = np.unique(visits.column, return_index=True)
    amounts = visits.amount[first_visit]
    for index in np.argsort(-amounts, kind="stable"):
        if rules and amounts[index] < sure_amount:
            break
        on_path = visits.column == columns[index]
        jobs = visits.job[on_path].tolist()
        if len(set(jobs)) == len(jobs) and not is_fixed[jobs].any():
            is_fixed[jobs] = True
            kind = int(visits.kind[first_visit[index]])
            for job, start in zip(jobs, visits.start[on_path].tolist()):
                rules.append(Rule(job, kind, is_on_kind=True, earliest=start, latest=start))
    return rules
