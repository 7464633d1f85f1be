"""A bound at any size: the Lagrangian relaxation of the machines' capacity (Luh and Hoitomt, 1993).

    L = sum over jobs of min over machines and starts of (cost + price of the time used) - price of all time

A schedule uses each moment at most once, so L is a bound for any prices that are not negative. They are
constant within a period, and L-BFGS-B finds them on a smoothed form of L.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.quick import (
    deal_among,
    delay_cost,
    shortest_times,
    timetable,
)
from milp_sched.solvers.cost.windows import start_cost
from milp_sched.solvers.tree.lagrangian import prove_below_best

MOST_WORK = 3_000_000
SOFTNESS, STEPS = (1.0, 0.3, 0.1), 30
PERIODS_PER_JOB = 0.6
NEGLIGIBLE = 12
"""A start that is dearer than the best by this many times the softness has no weight."""


class Subproblem(NamedTuple):
    """By machine and period boundary, the price of all time up to there and its gradient; then by job."""

    origin: int
    period: int
    elapsed: Floats
    demand: Floats
    price: Floats
    machine: Ints
    start: Ints
    candidates: Floats
    candidate_machine: Ints
    candidate_start: Ints


class DualSolution(NamedTuple):
    """Each job's least cost at some time prices, and the schedule that their choices suggest."""

    bound: float
    prices: Floats
    plan: Sequences


class _TimeIsUpError(Exception):
    pass


def find_time_prices(run: Run) -> DualSolution:
    """The dual solution with the best bound, which is handed in."""
    from scipy.optimize import Bounds, minimize

    data, kinds, scale = run.instance.by_kind, run.instance.kinds, max(delay_cost(run.instance.arrays), 1.0)
    subproblem, rates = _first_subproblem(run.instance.arrays, run.best_plan(), len(kinds.first))
    best = DualSolution(-math.inf, subproblem.price.copy(), run.best_plan())

    def loss(scaled: Floats, softness: float) -> tuple[float, Floats]:
        nonlocal best
        np.cumsum(np.maximum(scaled, 0).reshape(rates.shape) * scale, axis=1, out=subproblem.elapsed[:, 1:])
        subproblem.demand[:] = 0
        paid, total = (
            _choose_starts(data, subproblem, softness * scale),
            float(subproblem.elapsed[:, -1] @ data.machines),
        )
        prices = float(subproblem.price.sum())
        bound = prices - total - 1e-12 * (len(subproblem.price) * total + prices)
        if bound > best.bound:
            plan = deal_among(data, kinds, subproblem.machine, np.argsort(subproblem.start, kind="stable"))
            best = DualSolution(bound, subproblem.price.copy(), plan)
            prove_below_best(run, bound)
        if run.done:
            raise _TimeIsUpError
        use = np.cumsum(subproblem.demand[:, :0:-1], axis=1)[:, ::-1]
        return (total - paid) / scale, (data.machines[:, None] - use).ravel()

    scaled, options = rates.ravel() / scale, {"maxiter": STEPS, "ftol": 1e-9}
    with suppress(_TimeIsUpError):
        for softness in SOFTNESS:
            scaled = minimize(
                loss, scaled, (softness,), "L-BFGS-B", True, bounds=Bounds(0), options=options
            ).x
    return best


def _first_subproblem(data: CostArrays, plan: Sequences, machines: int) -> tuple[Subproblem, Floats]:
    """Periods that cover `plan`, and by kind and period what a delay would cost there."""
    jobs, origin = len(data.release), int(data.release.min())
    lines = [timetable(data, machine, order) for machine, order in enumerate(plan)]
    span = 1.1 * (max(int(line.end[-1]) for line in lines if len(line.end)) - origin)
    wanted = PERIODS_PER_JOB * span / shortest_times(data).mean()
    periods = int(max(8, min(wanted, 500, MOST_WORK / (machines * jobs))))
    period = int(span / periods) + 1
    middles = origin + period * (np.arange(periods) + 0.5)
    rates = [np.append(line.delay_rate, 0)[np.searchsorted(line.end, middles)] for line in lines]
    elapsed, demand = np.zeros((2, machines, periods + 1))
    machine, start = np.zeros((2, jobs), dtype=np.int64)
    candidate_machine, candidate_start = np.zeros((2, machines * (2 * periods + 4)), dtype=np.int64)
    candidates = (np.zeros(len(candidate_start)), candidate_machine, candidate_start)
    subproblem = Subproblem(origin, period, elapsed, demand, np.zeros(jobs), machine, start, *candidates)
    return subproblem, np.tile(period * np.mean(rates, axis=0), (machines, 1))


@kernel
def _choose_starts(data: CostArrays, subproblem: Subproblem, softness: float) -> float:
    """Let each job choose. Returns the sum of their soft minima, whose gradient is `subproblem.demand`."""
    paid = 0.0
    for job in range(len(subproblem.price)):
        count = _list_starts(data, subproblem, job, NEGLIGIBLE * softness)
        least, total = subproblem.price[job], 0.0
        for index in range(count):
            excess = (subproblem.candidates[index] - least) / softness
            subproblem.candidates[index] = math.exp(-excess) if excess < NEGLIGIBLE else 0.0
            total += subproblem.candidates[index]
        for index in range(count):
            if subproblem.candidates[index]:
                machine, start = subproblem.candidate_machine[index], subproblem.candidate_start[index]
                _book(subproblem, machine, start, -subproblem.candidates[index] / total)
                _book(
                    subproblem,
                    machine,
                    start + data.processing[machine, job],
                    subproblem.candidates[index] / total,
                )
        paid += least - softness * math.log(total)
    return paid


@inner
def _list_starts(data: CostArrays, subproblem: Subproblem, job: int, margin: float) -> int:
    """List the starts within `margin` of the cheapest so far.

    Cost and price are piecewise linear in the start, so the cheapest is at the release, or ends at the due
    time, or starts or ends with a period.
    """
    release, count, least = data.release[job], 0, np.inf
    first = (release - subproblem.origin) // subproblem.period + 1
    for machine in range(len(subproblem.elapsed)):
        time = data.processing[machine, job]
        for index in range(2 * first - 2, max(2 * subproblem.elapsed.shape[1], 2 * first) if time else 0):
            boundary = subproblem.origin + (index >> 1) * subproblem.period
            start = boundary - time * (index & 1)
            if index < 2 * first:
                start = data.due[job] - time if index & 1 else release
            if start < release:
                continue
            cost = start_cost(data, job, time, start)
            if cost > least + margin and index >= 2 * first and index & 1:
                break
            cost += _price_until(subproblem, machine, start + time) - _price_until(subproblem, machine, start)
            if cost < least + margin:
                (
                    subproblem.candidates[count],
                    subproblem.candidate_machine[count],
                    subproblem.candidate_start[count],
                ) = (
                    cost,
                    machine,
                    start,
                )
                count += 1
                if cost < least:
                    least, subproblem.machine[job], subproblem.start[job] = cost, machine, start
    subproblem.price[job] = least
    return count


@inline
def _locate(subproblem: Subproblem, time: int) -> tuple[int, float]:
    """The period that holds `time`, and the share of it that has passed."""
    periods = subproblem.elapsed.shape[1] - 1
    position = min((time - subproblem.origin) * (1 / subproblem.period), periods)
    period = min(int(position), periods - 1)
    return period, position - period


@inline
def _price_until(subproblem: Subproblem, machine: int, time: int) -> float:
    period, share = _locate(subproblem, time)
    return (1 - share) * subproblem.elapsed[machine, period] + share * subproblem.elapsed[machine, period + 1]


@inline
def _book(subproblem: Subproblem, machine: int, time: int, weight: float) -> None:
    period, share = _locate(subproblem, time)
    subproblem.demand[machine, period] += (1 - share) * weight
    subproblem.demand[machine, period + 1] += share * weight
