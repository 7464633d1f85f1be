"""A proof for burn-in with few jobs and any setups: branch and bound (Land and Doig, 1960) over sets of jobs.

Once it is known which set S of jobs each day runs, the days are independent. So the problem is to

    minimise the sum over days of alpha * latest_finish[day, S] + beta * imbalance[S], plus the penalties

over all ways to give the days disjoint sets. This module fills tables with an entry for every set:

- each line's finish on each day, with the set in its best order, by dynamic programming (`orders`);
- `imbalance[S]`, with the best choice of levels, by enumeration;
- a lower bound on the cost of S, however it is spread over the days.

`splits.py` then searches the days' sets depth first, and finds `latest_finish[day, S]` on demand, by a
second search over the splits of S among the lines. Each plan that it finds lowers the cutoff, and when it is
exhausted the best schedule is optimal.

The lower bound has two parts. The latest finishes of the days add up to at least the longest job, and at
least any weighted mean of the lines' work, in which each job counts on the line where it weighs least. And
by the triangle inequality, the imbalances of the days add up to at least that of S as one day.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.burn_in.arrays import (
    BurnInArrays,
    allowed_levels,
    least_times,
    term_matrix,
    usable_times,
)
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.problems.numbers import LARGEST_SUM, Floats
from milp_sched.run import Run
from milp_sched.solvers.burn_in import splits
from milp_sched.solvers.burn_in.orders import LaneTable, can_tabulate
from milp_sched.solvers.burn_in.splits import TOO_HARD, TOO_LATE, DaySearch, LineSearch

COST_TOLERANCE = 1e-13
"""Costs that differ by less than this share of the size of their terms may differ only by rounding."""
NO_CUTOFF = 1e300
"""The cutoff while there is no schedule. It is finite, so that an infinite penalty still passes it."""


@dataclass(frozen=True)
class SubsetParams:
    """Limits the size of the tables, and sets the effort of the lower bound."""

    most_jobs: int = 22
    """The most jobs for which the tables are built."""
    most_finishes: int = 2**25
    """The limit on the number of lanes times the number of sets."""
    most_level_choices: int = 2**24
    """The limit on the ways to leave each job out or give it a level."""
    most_imbalance_work: int = 2**28
    """The limit on those ways times the terms of the imbalance."""
    weightings: int = 24
    """How many weighted means the bound tries. The first has equal weights, and the others random ones."""
    weight_spread: float = 0.25
    """The standard deviation of the logarithm of a random weight."""


PARAMS = SubsetParams()


def suits(instance: BurnInInstance) -> bool:
    """Return whether the instance's tables are small enough to build, and can hold its times."""
    data = instance.arrays
    jobs = len(instance.jobs)
    if jobs > PARAMS.most_jobs:
        return False
    level_choices = math.prod((data.level_count + 1).tolist())
    return (
        can_tabulate(data, range(jobs))
        and len(data.line) * 2**jobs <= PARAMS.most_finishes
        and level_choices <= PARAMS.most_level_choices
        and level_choices * (len(instance.terms) + 1) <= PARAMS.most_imbalance_work
        and data.capacity.max() < TOO_LATE - 1
    )


def solve_by_subsets(run: Run) -> None:
    """Solve the instance, unless time runs out or a single day is too hard to split.

    Args:
        run: A run on an instance that `suits`. Its ledger receives the schedules and the proof.
    """
    instance = run.instance
    data = instance.arrays
    jobs = np.argsort(-least_times(data), kind="stable").tolist()  # Bit k of a set stands for jobs[k].
    lines = _new_line_search(run, jobs)
    if lines is None:
        return
    days = _new_day_search(instance, jobs)
    imbalance_size = data.unit_cost * data.quantity.sum() * np.maximum(data.term_factor, 1).sum()
    while not run.done:
        best = run.best
        cutoff = NO_CUTOFF
        if best is not None:
            # A better plan is better by a whole step of the objective.
            tolerance = COST_TOLERANCE * (float(best.objective) + imbalance_size)
            cutoff = float(best.objective - instance.step) + tolerance
        outcome = splits.split_days(lines, days, cutoff)
        if outcome == splits.FOUND:
            plan = _plan_on_path(instance, jobs, lines, days)
            if plan is None:
                return
            run.offer(plan)
        elif outcome == splits.GAVE_UP:
            return
        elif outcome == splits.EXHAUSTED:
            if best is not None:
                run.prove(best.objective)
            elif run.best is None:
                run.prove_infeasible()
            return


def _by_set(values: NDArray[np.generic], combine: np.ufunc = np.add) -> Floats:
    """Return for every set of jobs the sum of its `values`, or what else `combine` makes of them."""
    table = np.zeros(1 << len(values))
    for job, value in enumerate(values):
        combine(table[: 1 << job], value, out=table[1 << job : 2 << job])
    return table


def _new_line_search(run: Run, jobs: list[int]) -> LineSearch | None:
    """Tabulate the finish of every set in every lane. Return None if the run ends first."""
    data = run.instance.arrays
    finish = np.empty((len(data.line), 1 << len(jobs)), dtype=np.int32)
    superset_finish = np.empty_like(finish)
    for lane in range(len(finish)):
        if run.done:
            return None
        finish[lane] = np.minimum(LaneTable(data, lane, jobs).finish, TOO_LATE)
        superset_finish[lane] = finish[lane]
        splits.take_superset_minima(superset_finish[lane])
    depths = len(jobs) + 1
    return LineSearch(
        finish=finish,
        superset_finish=superset_finish,
        processing=np.ascontiguousarray(data.ticks.processing[:, jobs]),
        shortest=least_times(data)[jobs],
        total_capacity=data.total_capacity,
        job=np.zeros(depths, dtype=np.int64),
        line=np.zeros(depths, dtype=np.int64),
        work_before=np.zeros(depths, dtype=np.int64),
        work_from=np.zeros(depths, dtype=np.int64),
        line_sets=np.zeros(data.lines, dtype=np.int64),
        best_line_sets=np.zeros(data.lines, dtype=np.int64),
        nodes=np.zeros(1, dtype=np.int64),
    )


def _new_day_search(instance: BurnInInstance, jobs: list[int]) -> DaySearch:
    """Tabulate the bounds of every set, and put the search at its root."""
    data = instance.arrays
    days = instance.days
    bits = 1 << np.arange(len(jobs))
    latest_finish = _latest_finish_bounds(data, jobs)
    imbalance_cost = _imbalance_costs(instance, jobs)
    bound = data.tick_cost * latest_finish + imbalance_cost
    rest_bound = bound.copy()
    for bit, penalty in zip(bits, data.penalty[jobs]):
        if penalty < np.inf:
            # The middle axis tells the sets without this job from the same sets with it.
            pairs = rest_bound.reshape(-1, 2, bit)
            np.minimum(pairs[:, 1], pairs[:, 0] + penalty, out=pairs[:, 1])
    fits_day = data.fits[jobs].reshape(len(jobs), days, -1).max(axis=2)
    days_left = fits_day[:, ::-1].cumsum(axis=1)[:, ::-1]
    is_forced = fits_day & (days_left == 1) & np.isinf(data.penalty[jobs])[:, None]
    return DaySearch(
        bound=bound,
        rest_bound=rest_bound,
        imbalance_cost=imbalance_cost,
        penalty=_by_set(data.penalty[jobs]),
        latest_finish=np.tile(np.minimum(latest_finish, TOO_LATE).astype(np.int32), (days, 1)),
        allowed=bits @ fits_day,
        forced=bits @ is_forced,
        capacity=data.capacity.reshape(days, -1).max(axis=1),
        tick_cost=data.tick_cost,
        rest=np.full(days, len(bound) - 1),
        choice=np.full(days, len(bound)),
        spent=np.zeros(days),
        chosen=np.zeros(days, dtype=np.int64),
        depth=np.zeros(1, dtype=np.int64),
    )


def _latest_finish_bounds(data: BurnInArrays, jobs: list[int]) -> Floats:
    """Return by set a lower bound, in ticks, on the sum of the latest finishes of the days that run it."""
    times = usable_times(data)[:, jobs]
    bound = _by_set(times.min(axis=0), np.maximum)
    rng = np.random.default_rng(0)
    for trial in range(PARAMS.weightings):
        weights = np.exp(rng.normal(0, PARAMS.weight_spread if trial else 0, data.lines))
        weighted_times = weights[:, None] / weights.sum() * times
        np.maximum(bound, _by_set(weighted_times.min(axis=0)), out=bound)
    # Finishes are whole ticks. The factor keeps a rounding error from lifting a bound to the next one.
    return np.ceil(np.minimum(bound, float(LARGEST_SUM)) * (1 - 1e-12))


def _imbalance_costs(instance: BurnInInstance, jobs: list[int]) -> Floats:
    """Return by set the cost of its imbalance as one day, with the best choice of levels."""
    data = instance.arrays
    # First tabulate every way to leave each job out (its option 0) or give it one of its levels.
    options_by_job = (data.level_count[jobs] + 1).tolist()
    imbalance = np.zeros(math.prod(options_by_job))
    for term in term_matrix(data, len(instance.ratio)).T:
        values = np.zeros(1)
        for job in jobs:
            contributions = np.append(0, data.quantity[job] * term[allowed_levels(data, job)])
            values = np.add.outer(contributions, values).ravel()
        imbalance += np.abs(values)
    # Then keep only the best level of each job in turn, which leaves two options for it: one bit.
    for bit, options in enumerate(options_by_job):
        if options > 2:
            by_option = imbalance.reshape(-1, options, 1 << bit)
            imbalance = np.stack([by_option[:, 0], by_option[:, 1:].min(axis=1)], axis=1).ravel()
    return data.unit_cost * imbalance


def _plan_on_path(
    instance: BurnInInstance, jobs: list[int], lines: LineSearch, days: DaySearch
) -> Plan | None:
    """Work out the lines, orders and levels of the days' sets. Return None if a day is too hard to split."""
    data = instance.arrays
    plan = Plan([], data.levels[:, 0].tolist())

    def members(mask: int) -> list[int]:
        return [job for bit, job in enumerate(jobs) if mask >> bit & 1]

    for day, chosen in enumerate(days.chosen.tolist()):
        if splits.split_day(lines, day, chosen, abs(int(days.latest_finish[day, chosen]))) == TOO_HARD:
            return None
        for mask in lines.best_line_sets.tolist():
            plan.lanes.append(LaneTable(data, len(plan.lanes), members(mask)).best_order() or [])
        for job, level in zip(members(chosen), _best_levels(instance, members(chosen))):
            plan.levels[job] = level
    return plan


def _best_levels(instance: BurnInInstance, jobs: Sequence[int]) -> list[int]:
    """Return the levels that give one day's jobs the least imbalance.

    Floats find the choices with about the least imbalance, and exact fractions decide among those.
    """
    data = instance.arrays
    choices = np.array(list(product(*(allowed_levels(data, job) for job in jobs))), dtype=np.int64)
    terms = term_matrix(data, len(instance.ratio))
    values = np.zeros((len(choices), terms.shape[1]))
    for job, levels in zip(jobs, choices.T):
        values += data.quantity[job] * terms[levels]
    imbalance = np.abs(values).sum(axis=1)
    tolerance = COST_TOLERANCE * float(data.quantity.sum()) * float(np.abs(terms).sum())

    near = choices[imbalance <= imbalance.min() + tolerance]
    made = np.stack([(near == level) @ data.quantity[list(jobs)] for level in range(len(terms))], axis=1)
    mixes, first = np.unique(made, axis=0, return_index=True)
    exactly = [
        sum(abs(mix[a] - factor * mix[b]) for a, b, factor in instance.terms) for mix in mixes.tolist()
    ]
    return near[min(zip(exactly, first))[1]].tolist()
