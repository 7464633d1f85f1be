"""A bound that takes a moment at any size, and the plain reason why a deadline cannot be met.

Each measure is bounded by itself, and the bounds are added with their weights:

    lateness, late jobs, flow   no job ends sooner than alone on its best machine, after those it follows
    setups                      each family is entered once, from another or as one of the machines' first
    makespan                    the machines' working time from a release on must hold all work released
                                since; so must a resource's units, in the time in which any machine works
"""

from __future__ import annotations

from graphlib import TopologicalSorter

import numpy as np

from milp_sched.problems.numbers import Floats, Ints, plain
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import Rates, latest_ends, level_rates, level_step
from milp_sched.problems.shop.windows import Windows, any_working
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan.quick import least_setups

BUSIEST = 5
"""How many of the resources bound the makespan."""


def quick_bound(run: Run) -> None:
    instance, data = run.instance, run.instance.arrays
    ends = run.once(earliest_ends).min(axis=0)
    for job in np.flatnonzero(ends > data.deadline)[:1].tolist():
        run.ledger.suspects = [job]
        if data.deadline[job] == data.horizon:
            run.prove_infeasible(
                f"The machines stop for good before job {instance.jobs[job].name!r} can be done."
            )
        else:
            end, limit = (plain(int(time) * instance.tick) for time in (ends[job], data.deadline[job]))
            run.prove_infeasible(
                f"Job {instance.jobs[job].name!r} cannot end before {end}, but must by {limit}."
            )
        return
    run.prove_steps(max(0, least_value(data, level_rates(instance, len(run.ledger.caps)), ends)))


def limits_of(run: Run) -> list[int]:
    """In steps: the cap of each level before the run's, and then the best schedule's value, if any."""
    caps = [int(cap / level_step(run.instance, level)) for level, cap in enumerate(run.ledger.caps)]
    return caps if run.best is None else [*caps, run.best_steps()]


def latest_ends_of(run: Run) -> Ints:
    return latest_ends(run.instance, limits_of(run))


def earliest_ends(run: Run) -> Ints:
    """By machine and job; `NEVER` where it may not run."""
    data: ShopArrays = run.instance.arrays
    ticks, windows = data.ticks, data.windows
    setup = np.minimum(ticks.first_setup, least_setups(ticks))

    def ends_from(release: Ints, jobs: Ints | slice) -> Ints:
        ends = np.full((len(setup), len(release)), NEVER)
        for machine, time in enumerate(ticks.processing[:, jobs]):
            working = np.maximum(windows.to_working(machine, release), setup[machine, jobs]) + time
            ends[machine, time > 0] = windows.to_real(machine, working[time > 0], ending=True)
        return ends

    ends = ends_from(ticks.release, slice(None))
    leaders = {
        job: [item for item, _ in data.after.of(job)]
        for job in np.flatnonzero(np.diff(data.after.first)).tolist()
    }
    sorter = TopologicalSorter(leaders)
    sorter.prepare()
    while batch := sorter.get_ready():
        sorter.done(*batch)
        jobs = np.array([job for job in batch if job in leaders], dtype=np.int64)
        after = np.array([ends[:, leaders[job]].min(axis=0).max() for job in jobs], dtype=np.int64)
        ends[:, jobs] = ends_from(np.maximum(ticks.release[jobs], after), jobs)
    return ends


def least_value(data: ShopArrays, rates: Rates, ends: Ints) -> int:
    running = np.where(data.ticks.processing > 0, rates.running, np.inf).min(axis=0)
    total = float(np.sum(costs_of_ends(data, rates, ends) + running)) + _least_setups(data.ticks, rates.setup)
    size, span = total - float(rates.offset.sum()), least_makespan(data, ends) if rates.makespan else 0
    return int(total) - (0 if size < 2**52 else int(size * 1e-12)) + int(rates.makespan) * span


def costs_of_ends(data: ShopArrays, rates: Rates, ends: Ints) -> Floats:
    """By job, along the last axis: its lateness, being late and its flow."""
    late = np.maximum(0, ends - data.due)
    return rates.late * late + rates.late_job * (late > 0) + rates.flow * ends + rates.offset


def _least_setups(ticks: Ticks, rate: Floats) -> float:
    """A job follows one of its own group, or enters it. A machine's first job saves what it can."""
    if not rate.any():
        return 0
    allowed, groups = ticks.processing > 0, np.unique(ticks.group)
    among = np.where(np.eye(len(groups), dtype=bool), NEVER, ticks.setup[:, groups][:, :, groups])
    index = np.searchsorted(groups, ticks.group)

    def cheapest(setups: Ints) -> Floats:
        return np.where(allowed & (setups < NEVER), rate[:, None] * setups, np.inf).min(axis=0)

    first, any_setup = cheapest(ticks.first_setup), cheapest(least_setups(ticks))
    base = np.minimum(first, any_setup)
    entering, opening = np.full((2, len(groups)), np.inf)
    np.minimum.at(entering, index, cheapest(among.min(axis=1)[ticks.table][:, index]) - base)
    np.minimum.at(opening, index, first - base)
    entering = np.maximum(0, entering)
    firsts = np.argsort(opening - entering)[: len(rate)]
    entering[firsts] = np.minimum(entering, opening)[firsts]
    return float(base.sum() + entering[np.isfinite(entering)].sum())


def least_makespan(data: ShopArrays, ends: Ints) -> int:
    ticks = data.ticks
    shortest = np.where(ticks.processing > 0, ticks.processing, NEVER).min(axis=0)
    setups = int(_least_setups(ticks, np.ones(len(ticks.processing))))
    least = _time_to_hold(data.windows, 1, ticks.release, shortest, setups, int(ends.max()), data.horizon)
    if not len(data.uses.item):
        return least
    job, clock = data.uses.job, any_working(data.windows, 1)
    work = shortest[job] * data.uses.amount.astype(float)
    load = np.bincount(data.uses.item, work, len(data.capacity))
    for resource in np.argsort(-load / np.maximum(1, data.capacity))[:BUSIEST].tolist():
        if 0 < load[resource] < 2**52:
            own, units = data.uses.item == resource, float(data.capacity[resource])
            least = _time_to_hold(clock, units, ticks.release[job[own]], work[own], 0, least, data.horizon)
    return least


def _time_to_hold(
    windows: Windows, units: float, release: Ints, work: Ints | Floats, setups: int, low: int, high: int
) -> int:
    """The first time from `low` on by which so many units on each calendar can have done the work."""
    order, machines = np.argsort(-release, kind="stable"), range(len(windows.opens))
    since, work = np.append(release[order], 0), np.append(np.cumsum(work[order]), work.sum() + setups)
    worked = [windows.to_working(machine, since) for machine in machines]
    while low < high:
        middle = (low + high) // 2
        room = sum(
            np.maximum(0, windows.to_working(machine, middle) - worked[machine]) for machine in machines
        )
        low, high = (low, middle) if np.all(units * room >= work) else (middle + 1, high)
    return low
