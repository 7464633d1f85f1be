"""One level of the objective as whole numbers of its step, for models, solvers and kernels.

An order pays, for each of lateness, being late and flow, only the largest of its jobs' terms. Most of those
can never be the largest: an operation ends before the one that follows it, which mostly has the same due time
and rates. Such a term gets the rate 0 here. Where that leaves one term for each order and measure, the level
is a plain sum over the jobs, and is called *additive*.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Bools, Floats, Ints, common_unit, exact, in_units
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.windows import FOREVER


class Rates(NamedTuple):
    """What things cost at one level, in its steps. The numbers are whole, and exact below 2**53."""

    makespan: float
    """For a tick of the makespan."""
    max_lateness: float
    """For a tick by which the latest job is late."""
    late: Floats
    """By job, for a tick of its lateness."""
    late_job: Floats
    """By job, for being late at all."""
    flow: Floats
    """By job, for a tick from time 0 to its end."""
    offset: Floats
    """By job. It takes the time before the release off its flow, so it is never positive."""
    skip: Floats
    """By job, for being left out."""
    setup: Floats
    """By machine, for a tick of setup."""
    running: Floats
    """By machine and job, for running the whole job there."""

    @property
    def by_order(self) -> tuple[Floats, Floats, Floats]:
        """The rates of the three measures for which an order pays only its largest term."""
        return self.late, self.late_job, self.flow

    @property
    def prices_ends(self) -> bool:
        """Whether some job pays for when it ends, apart from the makespan and the largest lateness."""
        return any(rate.any() for rate in self.by_order)

    @property
    def prices_work(self) -> bool:
        """Whether setups or the choice of machines cost anything by themselves."""
        return bool(self.setup.any() or self.running.any())


def _parts(instance: ShopInstance, level: int) -> tuple[dict[str, Fraction], Fraction]:
    """Return what one unit of each measure's whole numbers adds to the level, and the level's step."""
    tick = instance.tick
    jobs = instance.jobs

    def unit_of(measure: str) -> Fraction:
        match measure:
            case "lateness":
                return tick * common_unit([job.late_cost for job in jobs if job.due is not None] or 0)
            case "flow":
                return tick * common_unit([job.flow_cost for job in jobs])
            case "machine_cost":
                return tick * common_unit(instance.machine_cost or 0)
            case "skipped":
                return common_unit([job.skip_cost or 0 for job in jobs])
            case "late_jobs" | "moves":
                return Fraction(1)
        return tick

    parts = {name: exact(weight) * unit_of(name) for name, weight in instance.levels[level].items() if weight}
    denominator = math.lcm(*(part.denominator for part in parts.values()))
    step = Fraction(math.gcd(*(int(part * denominator) for part in parts.values())), denominator)
    return parts, step or Fraction(1)


def level_step(instance: ShopInstance, level: int = 0) -> Fraction:
    """Return a number of which every schedule's value at this level is a whole multiple."""
    return _parts(instance, level)[1]


def level_rates(instance: ShopInstance, level: int = 0) -> Rates:
    """Return the rates of a level of the instance's objective."""
    parts, step = _parts(instance, level)
    data = instance.arrays
    jobs = instance.jobs

    def rate(measure: str) -> float:
        return float(parts.get(measure, 0) / step)

    def weighted(measure: str, key: str, counts: Bools | bool = True) -> Floats:
        """By job, the measure's rate times the job's own weight `key`, in whole numbers."""
        if not rate(measure):
            return np.zeros(len(jobs))
        weights = np.where(counts, [getattr(job, key) or 0 for job in jobs], 0)
        return in_units(weights, common_unit(weights)).astype(np.float64) * rate(measure)

    has_due = data.due < FOREVER
    origin = np.zeros(len(jobs), dtype=np.int64)
    if rate("flow"):
        origin = in_units([instance.flow_origin(job) for job in range(len(jobs))], instance.tick)
    flow = _without_dominated(data, weighted("flow", "flow_cost"), since=origin)
    machine_cost = instance.machine_cost or [0] * len(instance.machines)
    per_tick = rate("machine_cost") * in_units(machine_cost, common_unit(machine_cost))
    running = per_tick[:, None] * data.ticks.processing
    if rate("moves"):
        homes = np.array(instance.commitments.homes)
        running += np.where((homes >= 0) & (homes != np.arange(len(per_tick))[:, None]), rate("moves"), 0)
    return Rates(
        makespan=rate("makespan"),
        max_lateness=rate("max_lateness") if has_due.any() else 0.0,
        late=_without_dominated(data, weighted("lateness", "late_cost", has_due), since=data.due),
        late_job=_without_dominated(data, np.where(has_due, rate("late_jobs"), 0.0), since=data.due),
        flow=flow,
        offset=-flow * origin,
        skip=weighted("skipped", "skip_cost"),
        setup=rate("setup") + per_tick,
        running=running,
    )


def _without_dominated(data: ShopArrays, rate: Floats, since: Ints) -> Floats:
    """Return the rates of terms `rate * (end - since)`, with 0 where a follower's term is always as large."""
    leader = data.after.item
    follower = data.after.job
    is_dominated = (
        (data.order[leader] == data.order[follower])
        & (rate[follower] >= rate[leader])
        & (since[follower] <= since[leader])
    )
    kept = rate.copy()
    kept[leader[is_dominated]] = 0
    return kept


def is_additive(data: ShopArrays, rates: Rates) -> bool:
    """Return whether no order has two terms for one measure, so that the jobs' costs simply add up."""
    return all(np.bincount(data.order[rate > 0]).max(initial=0) <= 1 for rate in rates.by_order)


def additive_rates(data: ShopArrays, rates: Rates, ends: Ints) -> Rates:
    """Return rates that keep one term for each order and measure: the largest if the jobs end at `ends`.

    No schedule costs more at these rates than it truly does, so a bound that adds up the jobs' costs may use
    them.
    """
    if is_additive(data, rates):
        return rates

    def largest(rate: Floats, term: Floats) -> Floats:
        ranked = np.lexsort((-np.where(rate > 0, term, -np.inf), data.order))
        chosen = ranked[np.unique(data.order[ranked], return_index=True)[1]]
        kept = np.zeros_like(rate)
        kept[chosen] = rate[chosen]
        return kept

    past_due = (ends - data.due).astype(float)
    flow = largest(rates.flow, rates.flow * ends + rates.offset)
    return rates._replace(
        late=largest(rates.late, np.where(past_due > 0, rates.late * past_due, past_due)),
        late_job=largest(rates.late_job, past_due),
        flow=flow,
        offset=np.where(flow > 0, rates.offset, 0.0),
    )


def may_skip(instance: ShopInstance, limits: Sequence[int]) -> Bools:
    """Return, by job, whether a schedule within these limits on the first levels can leave it out."""
    data = instance.arrays
    skippable = data.optional.copy()
    for level, limit in enumerate(limits if skippable.any() else ()):
        order_cost = np.bincount(data.order, level_rates(instance, level).skip)
        skippable &= order_cost[data.order] <= _loosened(limit)
    return skippable


def latest_ends(instance: ShopInstance, limits: Sequence[int]) -> Ints:
    """Return, by job, its latest end in a schedule within these limits, in steps, on the first levels.

    No term of a level is negative, so none alone may pass the limit. A job also ends in time for each
    follower that must run with it.
    """
    data = instance.arrays
    latest = data.deadline.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        for level, limit in enumerate(limits):
            rates = level_rates(instance, level)
            most = np.float64(_loosened(limit))
            for end in (
                most / rates.makespan,
                data.due + most / rates.max_lateness,
                data.due + most / rates.late,
                np.where(rates.late_job > most, data.due, np.inf),
                (most - rates.offset) / rates.flow,
            ):
                latest = np.minimum(latest, end)
    ends = np.floor(latest).astype(np.int64).tolist()

    follower = data.after.job
    binds = (data.order[data.after.item] == data.order[follower]) | ~data.optional[follower]
    from_the_end = np.argsort(-np.argsort(data.leaders_first)[follower], kind="stable")
    entries = from_the_end[binds[from_the_end]]
    distance = data.after.amount + data.shortest[follower]
    for leader, job, time in zip(
        *(column[entries].tolist() for column in (data.after.item, follower, distance))
    ):
        ends[leader] = max(-1, min(ends[leader], ends[job] - time))
    return np.array(ends, dtype=np.int64)


def _loosened(limit: int) -> float:
    """Return a little more than `limit`, to cover the rounding of floats."""
    return limit * (1 + 1e-12) + 0.5
