"""A level of a shop's objective as a linear expression over the CP-SAT model of `cp_model`.

Each measure that is a largest value gets a variable that is at least each of its terms. So no solution is
cheaper in the model than its schedule is, and each schedule has a solution with its true value.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.problems.shop.rates import Rates
from milp_sched.solvers.shop.cp_clocks import Time
from milp_sched.solvers.shop.cp_model import ShopModel, Sum


def level_value(shop: ShopModel, rates: Rates) -> Any:
    """Return the level with these rates, in its steps."""
    terms = [*_lateness(shop, rates), *_late_orders(shop, rates), *_flow(shop, rates), *_work(shop, rates)]
    skip_cost = np.bincount(shop.data.order, rates.skip)
    terms += [int(skip_cost[order]) * (1 - runs) for order, runs in shop.order_runs.items()]
    if rates.makespan:
        terms.append(int(rates.makespan) * _makespan(shop))
    if rates.max_lateness:
        jobs = np.flatnonzero(shop.data.due < shop.latest).tolist()
        late = [(job, 1, int(shop.data.due[job])) for job in jobs]
        terms.append(int(rates.max_lateness) * _largest(shop, late))
    return Sum(terms)


def _priced_jobs(shop: ShopModel, rate: Floats) -> list[list[int]]:
    """Return the jobs that have a rate, order by order."""
    by_order: dict[int, list[int]] = {}
    for job in np.flatnonzero(rate).tolist():
        by_order.setdefault(int(shop.data.order[job]), []).append(job)
    return list(by_order.values())


def _largest(shop: ShopModel, terms: list[tuple[int, int, int]]) -> Time:
    """Return a variable that is at least 0, and at least `rate * (end - since)` of each job that runs."""
    most = max((rate * (int(shop.latest[job]) - since) for job, rate, since in terms), default=0)
    largest = shop.new_time(0, most)
    for job, rate, since in terms:
        shop.model.add(largest >= rate * (shop.end(job) - since)).only_enforce_if(shop.if_it_runs(job))
    return largest


def _order_cost(shop: ShopModel, terms: list[tuple[int, int, int]]) -> Any:
    """Return `_largest`, with the common factor of the rates outside the variable to keep its range small."""
    factor = int(np.gcd.reduce([rate for _, rate, _ in terms]))
    return factor * _largest(shop, [(job, rate // factor, since) for job, rate, since in terms])


def _lateness(shop: ShopModel, rates: Rates) -> Iterator[Any]:
    due = shop.data.due
    for jobs in _priced_jobs(shop, np.where(due < shop.latest, rates.late, 0)):
        yield _order_cost(shop, [(job, int(rates.late[job]), int(due[job])) for job in jobs])


def _late_orders(shop: ShopModel, rates: Rates) -> Iterator[Any]:
    due = shop.data.due
    for jobs in _priced_jobs(shop, np.where(due < shop.latest, rates.late_job, 0)):
        is_late = shop.model.new_bool_var("")
        for job in jobs:
            shop.model.add(shop.end(job) <= int(due[job])).only_enforce_if([~is_late, *shop.if_it_runs(job)])
        yield int(rates.late_job[jobs[0]]) * is_late


def _flow(shop: ShopModel, rates: Rates) -> Iterator[Any]:
    for jobs in _priced_jobs(shop, rates.flow):
        terms = [(job, int(rates.flow[job]), round(-rates.offset[job] / rates.flow[job])) for job in jobs]
        job, rate, origin = terms[0]
        is_plain = len(jobs) == 1 and not shop.data.optional[job]
        yield rate * (shop.end(job) - origin) if is_plain else _order_cost(shop, terms)


def _work(shop: ShopModel, rates: Rates) -> Iterator[Any]:
    """Yield what the setups and the choices of machines cost."""
    for job, runs_on in enumerate(shop.runs_on if rates.prices_work else ()):
        for machine, on in runs_on.items():
            yield int(rates.running[machine, job]) * on
        for arc in shop.arcs_into[job]:
            if arc.setup and rates.setup[arc.machine]:
                yield int(rates.setup[arc.machine]) * arc.setup * arc.is_taken


def _makespan(shop: ShopModel) -> Time:
    """Return the makespan. Each machine's load is a floor on it, which the LP would not see by itself."""
    model = shop.model
    data = shop.data
    # With one calendar the last end is also the last on the working clock, and only it needs a real time.
    on_clock = len(set(shop.clocks.calendar_of)) == 1 and not data.optional.all()
    high = int(data.windows.to_working(0, shop.latest.max()) if on_clock else shop.latest.max())
    makespan = shop.new_time(0, high)
    is_followed = np.zeros(len(shop.latest), dtype=bool)
    is_followed[data.after.item[~data.optional[data.after.job]]] = True
    for job in np.flatnonzero(~is_followed).tolist():
        end = shop.clock_end[job] if on_clock else shop.end(job)
        model.add(makespan >= end).only_enforce_if(shop.if_it_runs(job))

    loads: list[list[Any]] = [[] for _ in data.ticks.processing]
    for job, runs_on in enumerate(shop.runs_on):
        for machine, on in runs_on.items():
            loads[machine].append(int(data.ticks.processing[machine, job]) * on)
        for arc in shop.arcs_into[job]:
            if arc.setup:
                loads[arc.machine].append(arc.setup * arc.is_taken)
    for load in loads:
        model.add(Sum(load) <= makespan)
    return shop.clocks.real_time(makespan, 0, high, {0: True}, ending=True) if on_clock else makespan
