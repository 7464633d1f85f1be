"""A proof for few jobs and any setups: branch and bound (Land and Doig, 1960) over sets of jobs.

    minimise the sum over days of alpha * peak[day, S] + beta * imbalance[S], plus the penalties

The days' sets S share out the jobs. `peak` is the least latest finish over the splits of S among the lines,
each in its best order by `orders`. A branch is cut off when weighted means of the work, plus the imbalance
of all the remaining jobs as one day, pass the incumbent: imbalances only grow when a set is split.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.burn_in.arrays import BurnInArrays, allowed_levels, term_matrix
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.burn_in import splits
from milp_sched.solvers.burn_in.lagrange import usable_times
from milp_sched.solvers.burn_in.orders import LaneTable, can_tabulate
from milp_sched.solvers.burn_in.quick import least_times
from milp_sched.solvers.burn_in.splits import TOO_LATE, Days, Lines

MOST_JOBS = 22
MOST_ENTRIES = 2**25
MOST_MIXES = 2**24
WEIGHTINGS = 24


def suits(instance: BurnInInstance) -> bool:
    data, jobs = instance.arrays, len(instance.jobs)
    return (
        jobs <= MOST_JOBS
        and can_tabulate(data, range(jobs))
        and len(data.line) << jobs <= MOST_ENTRIES
        and math.prod((data.level_count + 1).tolist())
        <= min(MOST_MIXES, 16 * MOST_MIXES // (len(instance.terms) + 1))
        and data.capacity.max() < TOO_LATE - 1
    )


def solve_by_subsets(run: Run) -> None:
    """Solve the instance, unless time runs out or a single day is too hard to split."""
    instance, data = run.instance, run.instance.arrays
    jobs = np.argsort(-least_times(data), kind="stable").tolist()
    lines = _lines(run, jobs)
    if lines is None:
        return
    days = _days(instance, jobs)
    noise = data.unit_cost * data.quantity.sum() * np.maximum(data.term_factor, 1).sum()
    while not run.done:
        best, cutoff = run.best, 1e300
        if best is not None:
            cutoff = float(best.objective - instance.step) + 1e-13 * (float(best.objective) + noise)
        outcome = splits.split_days(lines, days, cutoff)
        if outcome == splits.FOUND:
            plan = _plan(instance, jobs, lines, days)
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
    """For every set of jobs, its values combined."""
    table = np.zeros(1 << len(values))
    for job, value in enumerate(values):
        combine(table[: 1 << job], value, out=table[1 << job : 2 << job])
    return table


def _lines(run: Run, jobs: list[int]) -> Lines | None:
    data = run.instance.arrays
    finish = np.empty((len(data.line), 1 << len(jobs)), dtype=np.int32)
    least = np.empty_like(finish)
    for lane in range(len(finish)):
        if run.done:
            return None
        least[lane] = finish[lane] = np.minimum(LaneTable(data, lane, jobs).finish, TOO_LATE)
        splits.take_superset_minima(least[lane])
    return Lines(
        finish=finish,
        least=least,
        processing=np.ascontiguousarray(data.ticks.processing[:, jobs]),
        shortest=least_times(data)[jobs],
        total_capacity=data.total_capacity,
        stack=np.zeros((len(jobs) + 1, 4), dtype=np.int64),
        masks=np.zeros((2, data.lines), dtype=np.int64),
        nodes=np.zeros(1, dtype=np.int64),
    )


def _days(instance: BurnInInstance, jobs: list[int]) -> Days:
    data, count = instance.arrays, instance.days
    bits, peak, mix_cost = 1 << np.arange(len(jobs)), _least_peaks(data, jobs), _mix_costs(instance, jobs)
    bound = data.tick_cost * peak + mix_cost
    rest_bound = bound.copy()
    for bit, penalty in zip(bits, data.penalty[jobs]):
        if penalty < np.inf:
            halves = rest_bound.reshape(-1, 2, bit)
            np.minimum(halves[:, 1], halves[:, 0] + penalty, out=halves[:, 1])
    fits = data.fits[jobs].reshape(len(jobs), count, -1).max(axis=2)
    last_chance = fits & (fits[:, ::-1].cumsum(axis=1)[:, ::-1] == 1) & np.isinf(data.penalty[jobs])[:, None]
    return Days(
        bound=bound,
        rest_bound=rest_bound,
        mix_cost=mix_cost,
        penalty=_by_set(data.penalty[jobs]),
        peak=np.tile(np.minimum(peak, TOO_LATE).astype(np.int32), (count, 1)),
        allowed=bits @ fits,
        forced=bits @ last_chance,
        capacity=data.capacity.reshape(count, -1).max(axis=1),
        tick_cost=data.tick_cost,
        rest=np.full(count, len(bound) - 1),
        choice=np.full(count, len(bound)),
        spent=np.zeros(count),
        chosen=np.zeros(count, dtype=np.int64),
        depth=np.zeros(1, dtype=np.int64),
    )


def _least_peaks(data: BurnInArrays, jobs: list[int]) -> Floats:
    """By set, the ticks that its days' latest finishes add up to at least: weighted means of the work."""
    times = usable_times(data)[:, jobs]
    bound = _by_set(times.min(axis=0), np.maximum)
    rng = np.random.default_rng(0)
    for trial in range(WEIGHTINGS):
        weights = np.exp(rng.normal(0, 0.25 * bool(trial), data.lines))
        np.maximum(bound, _by_set((weights[:, None] / weights.sum() * times).min(axis=0)), out=bound)
    return np.ceil(np.minimum(bound, 2.0**52) * (1 - 1e-12))


def _mix_costs(instance: BurnInInstance, jobs: list[int]) -> Floats:
    """By set, the cost of its imbalance with the best choice of levels."""
    data = instance.arrays
    shape = (data.level_count[jobs] + 1).tolist()
    total = np.zeros(math.prod(shape))
    for term in term_matrix(data, len(instance.ratio)).T:
        values = np.zeros(1)
        for job in jobs:
            values = np.add.outer(
                np.append(0, data.quantity[job] * term[allowed_levels(data, job)]), values
            ).ravel()
        total += np.abs(values)
    for bit, size in enumerate(shape):
        if size > 2:
            choices = total.reshape(-1, size, 1 << bit)
            total = np.stack([choices[:, 0], choices[:, 1:].min(axis=1)], axis=1).ravel()
    return data.unit_cost * total


def _plan(instance: BurnInInstance, jobs: list[int], lines: Lines, days: Days) -> Plan | None:
    """The plan on the search path."""
    data = instance.arrays
    plan = Plan([], data.levels[:, 0].tolist())

    def members(mask: int) -> list[int]:
        return [job for bit, job in enumerate(jobs) if mask >> bit & 1]

    for day, chosen in enumerate(days.chosen.tolist()):
        if splits.split_day(lines, day, chosen, abs(int(days.peak[day, chosen]))) < 0:
            return None
        for mask in lines.masks[1].tolist():
            plan.lanes.append(LaneTable(data, len(plan.lanes), members(mask)).best_order() or [])
        for job, level in zip(members(chosen), _best_levels(instance, members(chosen))):
            plan.levels[job] = level
    return plan


def _best_levels(instance: BurnInInstance, jobs: Sequence[int]) -> list[int]:
    """Floats find the choices with about the least imbalance, and fractions decide among them."""
    data = instance.arrays
    choices = np.array(list(product(*(allowed_levels(data, job) for job in jobs))), dtype=np.int64)
    terms = term_matrix(data, len(instance.ratio))
    values = np.zeros((len(choices), terms.shape[1]))
    for job, levels in zip(jobs, choices.T):
        values += data.quantity[job] * terms[levels]
    imbalance = np.abs(values).sum(axis=1)
    noise = 1e-13 * float(data.quantity.sum()) * float(np.abs(terms).sum())

    near = choices[imbalance <= imbalance.min() + noise]
    made = np.stack([(near == level) @ data.quantity[list(jobs)] for level in range(len(terms))], axis=1)
    mixes, first = np.unique(made, axis=0, return_index=True)
    exactly = [
        sum(abs(mix[a] - factor * mix[b]) for a, b, factor in instance.terms) for mix in mixes.tolist()
    ]
    return near[min(zip(exactly, first))[1]].tolist()
