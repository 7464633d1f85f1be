"""A bound at any size: each machine charges a rent for its time, and each job picks its cheapest start.

A schedule uses each moment at most once, so it costs at least what the jobs would pay, less all the rent.
The rent is constant within a period, and L-BFGS-B finds it on a smoothed form of that bound.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from milp_sched.jit import inline, inner, kernel
from milp_sched.problems.cost.data import Tariff
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.quick import best_plan, deal, delay_cost, prove_steps, shortest_times, timetable
from milp_sched.solvers.cost.windows import start_cost

MOST_WORK = 3_000_000
SOFTNESS, STEPS = (1.0, 0.3, 0.1), 30
PERIODS_PER_JOB = 0.6
NEGLIGIBLE = 12
"""A start that is dearer than the best by this many times the softness has no weight."""


class Market(NamedTuple):
    """By machine and period boundary, the rent up to there and the demand for it; then the jobs' answers."""

    origin: int
    period: int
    rent: Floats
    demand: Floats
    price: Floats
    machine: Ints
    start: Ints
    offers: Floats
    offer_machine: Ints
    offer_start: Ints


class Quote(NamedTuple):
    """What each job pays at some rents, and the schedule that their choices suggest."""

    bound: float
    prices: Floats
    plan: Sequences


class _TimeIsUpError(Exception):
    pass


def find_rents(run: Run) -> Quote:
    """The quote with the best bound, which is handed in."""
    from scipy.optimize import Bounds, minimize

    tariff, scale = run.instance.tariff, max(delay_cost(run.instance.tariff), 1.0)
    market, rents = _first_market(tariff, best_plan(run))
    best = Quote(-math.inf, market.price.copy(), best_plan(run))

    def loss(scaled: Floats, softness: float) -> tuple[float, Floats]:
        nonlocal best
        np.cumsum(np.maximum(scaled, 0).reshape(rents.shape) * scale, axis=1, out=market.rent[:, 1:])
        market.demand[:] = 0
        paid, total = _answer(tariff, market, softness * scale), float(market.rent[:, -1].sum())
        prices = float(market.price.sum())
        bound = prices - total - 1e-12 * (len(market.price) * total + prices)
        if bound > best.bound:
            plan = deal(market.machine, np.argsort(market.start, kind="stable"), len(rents))
            best = Quote(bound, market.price.copy(), plan)
            prove_steps(run, bound)
        if run.done:
            raise _TimeIsUpError
        use = np.cumsum(market.demand[:, :0:-1], axis=1)[:, ::-1]
        return (total - paid) / scale, (1 - use).ravel()

    scaled, options = rents.ravel() / scale, {"maxiter": STEPS, "ftol": 1e-9}
    with suppress(_TimeIsUpError):
        for softness in SOFTNESS:
            scaled = minimize(
                loss, scaled, (softness,), "L-BFGS-B", True, bounds=Bounds(0), options=options
            ).x
    return best


def _first_market(tariff: Tariff, plan: Sequences) -> tuple[Market, Floats]:
    """Periods that cover `plan`, and by machine and period what a delay would cost there."""
    (machines, jobs), origin = tariff.processing.shape, int(tariff.release.min())
    lines = [timetable(tariff, machine, order) for machine, order in enumerate(plan)]
    span = 1.1 * (max(int(line.end[-1]) for line in lines if len(line.end)) - origin)
    wanted = PERIODS_PER_JOB * span / shortest_times(tariff).mean()
    periods = int(max(8, min(wanted, 500, MOST_WORK / (machines * jobs))))
    period = int(span / periods) + 1
    middles = origin + period * (np.arange(periods) + 0.5)
    rates = [np.append(line.delay_rate, 0)[np.searchsorted(line.end, middles)] for line in lines]
    rent, demand = np.zeros((2, machines, periods + 1))
    machine, start = np.zeros((2, jobs), dtype=np.int64)
    offer_machine, offer_start = np.zeros((2, machines * (2 * periods + 4)), dtype=np.int64)
    offers = (np.zeros(len(offer_start)), offer_machine, offer_start)
    market = Market(origin, period, rent, demand, np.zeros(jobs), machine, start, *offers)
    return market, np.tile(period * np.mean(rates, axis=0), (machines, 1))


@kernel
def _answer(tariff: Tariff, market: Market, softness: float) -> float:
    """Let each job choose. Returns the sum of their soft minima, whose gradient is `market.demand`."""
    paid = 0.0
    for job in range(len(market.price)):
        count = _collect_offers(tariff, market, job, NEGLIGIBLE * softness)
        least, total = market.price[job], 0.0
        for index in range(count):
            excess = (market.offers[index] - least) / softness
            market.offers[index] = math.exp(-excess) if excess < NEGLIGIBLE else 0.0
            total += market.offers[index]
        for index in range(count):
            if market.offers[index]:
                machine, start = market.offer_machine[index], market.offer_start[index]
                _book(market, machine, start, -market.offers[index] / total)
                _book(market, machine, start + tariff.processing[machine, job], market.offers[index] / total)
        paid += least - softness * math.log(total)
    return paid


@inner
def _collect_offers(tariff: Tariff, market: Market, job: int, margin: float) -> int:
    """List the starts within `margin` of the cheapest so far.

    Cost and rent are piecewise linear in the start, so the cheapest is at the release, or ends at the due
    time, or starts or ends with a period.
    """
    release, count, least = tariff.release[job], 0, np.inf
    first = (release - market.origin) // market.period + 1
    for machine in range(len(market.rent)):
        time = tariff.processing[machine, job]
        for index in range(2 * first - 2, max(2 * market.rent.shape[1], 2 * first) if time else 0):
            boundary = market.origin + (index >> 1) * market.period
            start = boundary - time * (index & 1)
            if index < 2 * first:
                start = tariff.due[job] - time if index & 1 else release
            if start < release:
                continue
            cost = start_cost(tariff, job, time, start)
            if cost > least + margin and index >= 2 * first and index & 1:
                break
            cost += _rent_until(market, machine, start + time) - _rent_until(market, machine, start)
            if cost < least + margin:
                market.offers[count], market.offer_machine[count], market.offer_start[count] = (
                    cost,
                    machine,
                    start,
                )
                count += 1
                if cost < least:
                    least, market.machine[job], market.start[job] = cost, machine, start
    market.price[job] = least
    return count


@inline
def _locate(market: Market, time: int) -> tuple[int, float]:
    """The period that holds `time`, and the share of it that has passed."""
    periods = market.rent.shape[1] - 1
    position = min((time - market.origin) * (1 / market.period), periods)
    period = min(int(position), periods - 1)
    return period, position - period


@inline
def _rent_until(market: Market, machine: int, time: int) -> float:
    period, share = _locate(market, time)
    return (1 - share) * market.rent[machine, period] + share * market.rent[machine, period + 1]


@inline
def _book(market: Market, machine: int, time: int, weight: float) -> None:
    period, share = _locate(market, time)
    market.demand[machine, period] += (1 - share) * weight
    market.demand[machine, period + 1] += share * weight
