"""A lower bound for the shop that takes a moment at any size, and the plain test of each deadline.

A level of the objective is a weighted sum of measures. Each measure is bounded by itself, and the bounds are
added with their weights. The sum holds because every schedule obeys each of these bounds at once.

Lateness, late jobs, flow and the largest lateness
    A job ends no sooner than it would alone on its best machine, after its shortest setup, and after the
    earliest ends and least lags of the jobs that it follows. None of these measures falls as a job ends
    later.
Running cost
    Each job is charged on the machine where it costs least.
Orders that may be left out
    Such an order is charged the less of its skip cost and its jobs' costs above. It adds to no other measure.
Setups
    Each job is charged its cheapest setup. Besides, each setup group is entered at least once, from another
    group or as a machine's first job, and no more groups can come first than there are machines.
Makespan
    For each release time r, the machines' working time from r to the makespan must hold all the work that is
    released from r on. The same is true of a resource's units, in the time in which any machine works. With
    precedences, and for the largest lateness, the bounds of `bottlenecks` count too.

If a job that must run has its earliest end after its deadline, the instance is infeasible, and the job is
named.

Times are in ticks, and values are in steps of the level's objective.
"""

from __future__ import annotations

from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from milp_sched.problems.format import decimal_text
from milp_sched.problems.numbers import LARGEST_SUM, ROUNDING_MARGIN, Bools, Floats, Ints, plain
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import (
    Rates,
    additive_rates,
    latest_ends,
    level_rates,
    level_step,
    may_skip,
)
from milp_sched.problems.shop.windows import Windows, any_working
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan.quick import least_setups
from milp_sched.solvers.shop.bottlenecks import bottleneck_bound


@dataclass(frozen=True)
class QuickBoundParams:
    """Limits the effort of the quick bound."""

    most_resources: int = 5
    """How many resources bound the makespan. Those with the most work for each unit are taken."""


PARAMS = QuickBoundParams()


class LevelBasis(NamedTuple):
    """What each bound on a level starts from. It holds for the schedules within the run's `limits_of`."""

    rates: Rates
    """The level's rates, with only one term for each order and measure."""
    ends: Ints
    """By job, its earliest end on any machine."""
    skippable: Bools
    """By job, whether it can be left out."""
    starts: Ints
    """By job, a time before which it cannot start."""


def basis_of(run: Run) -> LevelBasis:
    """Return the basis of the bounds on the run's level."""
    ends = run.once(earliest_ends).min(axis=0)
    rates = additive_rates(run.instance.arrays, level_rates(run.instance, len(run.ledger.caps)), ends)
    return LevelBasis(rates, ends, may_skip(run.instance, limits_of(run)), releases_of(run))


def quick_bound(run: Run) -> None:
    """Prove the quick bound for the run's level, or prove that some job cannot meet its deadline.

    Args:
        run: A run on a shop instance. Its ledger receives the bound, or the reason for infeasibility.
    """
    data: ShopArrays = run.instance.arrays
    if run.instance.depends_on_grid:
        run.note(
            f"Bounds hold where all times are multiples of {decimal_text(float(run.instance.tick))}. "
            "With finer times, a job could keep a greatest lag by ending just after a break."
        )
    basis = basis_of(run)
    too_late = np.flatnonzero((basis.ends > data.deadline) & ~data.optional).tolist()
    if too_late:
        _prove_deadline_missed(run, too_late[0], int(basis.ends[too_late[0]]))
        return
    run.prove_steps(max(0, least_value(data, basis)))


def _prove_deadline_missed(run: Run, job: int, earliest_end: int) -> None:
    """Report the instance as infeasible, with the job and its times as the reason."""
    instance = run.instance
    name = instance.jobs[job].name
    deadline = int(instance.arrays.deadline[job])
    run.ledger.suspects = [job]
    if deadline == instance.arrays.horizon:  # a job with no deadline of its own has the horizon as one
        run.prove_infeasible(f"The machines stop for good before job {name!r} can be done.")
    else:
        end = plain(earliest_end * instance.tick)
        limit = plain(deadline * instance.tick)
        run.prove_infeasible(f"Job {name!r} cannot end before {end}, but must by {limit}.")


def limits_of(run: Run) -> list[int]:
    """Return the highest value of interest at each level of the objective so far, in that level's steps.

    The levels before the run's own have their caps. The run's own level comes last, with the value of the
    best schedule, and is left out while there is none.
    """
    caps = [int(cap / level_step(run.instance, level)) for level, cap in enumerate(run.ledger.caps)]
    return caps if run.best is None else [*caps, run.best_steps()]


def latest_ends_of(run: Run) -> Ints:
    """Return, by job, the latest time at which it can end in a schedule that is within `limits_of(run)`."""
    return latest_ends(run.instance, limits_of(run))


def best_makespan(run: Run) -> int:
    """Return when the run's best schedule ends, in ticks of real time."""
    assert run.best is not None
    return round(run.best.verdict.details["makespan"] / run.instance.tick)


def releases_of(run: Run) -> Ints:
    """Return each job's release, raised to the earliest end and least lag of every job that it follows."""
    data: ShopArrays = run.instance.arrays
    ends = run.once(earliest_ends).min(axis=0)
    release = data.ticks.release.copy()
    np.maximum.at(
        release, data.after.job, np.minimum(ends[data.after.item] + data.after.amount, data.horizon)
    )
    return release


def earliest_ends(run: Run) -> Ints:
    """Return, by machine and job, a time before which the job cannot end there.

    The job has the machine to itself. It waits only for its release, its shortest setup, the breaks and the
    jobs that it follows. The entry is `NEVER` where the job may not run. The result depends on the instance
    alone, so callers share it through `run.once`.
    """
    data: ShopArrays = run.instance.arrays
    ticks = data.ticks
    windows = data.windows
    shortest_setup = np.minimum(ticks.first_setup, least_setups(ticks))

    def ends_from(release: Ints, jobs: Ints | slice) -> Ints:
        """The ends of some jobs on each machine, if they may start at the times `release`."""
        ends = np.full((len(shortest_setup), len(release)), NEVER)
        for machine, processing in enumerate(ticks.processing[:, jobs]):
            may_run = processing > 0
            start = np.maximum(windows.to_working(machine, release), shortest_setup[machine, jobs])
            ends[machine, may_run] = windows.to_real(machine, (start + processing)[may_run], ending=True)
        return ends

    ends = ends_from(ticks.release, slice(None))

    # Push the ends along the precedences, one layer of the graph at a time.
    waits = {job: data.after.of(job) for job in np.unique(data.after.job).tolist()}
    sorter = TopologicalSorter({job: [leader for leader, _ in own] for job, own in waits.items()})
    sorter.prepare()
    soonest = ends.min(axis=0)
    while layer := sorter.get_ready():
        sorter.done(*layer)
        jobs = np.array([job for job in layer if job in waits], dtype=np.int64)
        ready = np.array(
            [max(soonest[leader] + lag for leader, lag in waits[job]) for job in jobs], dtype=np.int64
        )
        ends[:, jobs] = ends_from(np.maximum(ticks.release[jobs], np.minimum(ready, data.horizon)), jobs)
        soonest[jobs] = ends[:, jobs].min(axis=0)
    return ends


def least_value(data: ShopArrays, basis: LevelBasis) -> int:
    """Return the quick bound, in steps."""
    rates = basis.rates
    running = np.where(data.ticks.processing > 0, rates.running, np.inf).min(axis=0)
    job_cost = np.where(basis.ends > data.deadline, np.inf, costs_of_ends(data, rates, basis.ends) + running)
    if_left_out = np.bincount(data.order, np.where(basis.skippable, rates.skip, np.inf))
    total = float(np.minimum(np.bincount(data.order, job_cost), if_left_out).sum())
    # The offsets are negative, so the terms that were added can be much larger than their total.
    magnitude = total - float(rates.offset.sum())
    margin = 0 if magnitude < LARGEST_SUM else int(magnitude * ROUNDING_MARGIN)
    return int(total) - margin + least_shared_cost(data, basis)


def least_shared_cost(data: ShopArrays, basis: LevelBasis) -> int:
    """Return a bound, in steps, on the costs that are no single job's: setups, and the largest values."""
    setups = _least_setup_cost(data.ticks, basis.rates.setup, ~basis.skippable)
    margin = 0 if setups < LARGEST_SUM else int(setups * ROUNDING_MARGIN)
    return int(setups) - margin + least_peak_cost(data, basis)


def least_peak_cost(data: ShopArrays, basis: LevelBasis) -> int:
    """Return a bound, in steps, on what the makespan and the largest lateness cost together."""
    rates = basis.rates
    must_run = ~basis.skippable
    makespan = least_makespan(data, basis) if rates.makespan else 0
    lateness = int((basis.ends - data.due)[must_run].max(initial=0))
    if rates.max_lateness:
        lateness = max(lateness, bottleneck_bound(data, basis.starts, must_run, data.due))
    return int(rates.makespan) * makespan + int(rates.max_lateness) * lateness


def costs_of_ends(data: ShopArrays, rates: Rates, ends: Ints) -> Floats:
    """Return what each job's lateness, its being late and its flow time cost if it ends at `ends`.

    The jobs lie along the last axis of `ends` and of the result.
    """
    lateness = np.maximum(0, ends - data.due)
    late_job_cost = np.where(lateness > 0, rates.late_job, 0.0)
    return rates.late * lateness + late_job_cost + rates.flow * ends + rates.offset


def _least_setup_cost(ticks: Ticks, rate: Floats, must_run: Bools) -> float:
    """Return a bound on the cost of all setups, where a tick of setup costs `rate[machine]`.

    Every job that must run pays at least its cheapest setup. In each group with such a job, some job does not
    follow one of the same group, so it pays a surcharge on that: for a change from another group, or for
    being a machine's first job.
    """
    if not rate.any():
        return 0
    may_run = ticks.processing > 0
    groups = np.unique(ticks.group)
    group_of = np.searchsorted(groups, ticks.group)
    between_groups = np.where(np.eye(len(groups), dtype=bool), NEVER, ticks.setup[:, groups][:, :, groups])

    def cheapest(setups: Ints) -> Floats:
        """By job, the least cost on any machine of these setups, which are by machine and job."""
        return np.where(may_run & (setups < NEVER), rate[:, None] * setups, np.inf).min(axis=0)

    as_first = cheapest(ticks.first_setup)
    after_other_group = cheapest(between_groups.min(axis=1)[ticks.table][:, group_of])
    base = np.minimum(as_first, cheapest(least_setups(ticks)))

    # By group, the least surcharge of any of its jobs.
    surcharge = np.full(len(groups), np.inf)
    np.minimum.at(surcharge, group_of, after_other_group - base)
    surcharge = np.maximum(0, surcharge)
    surcharge_as_first = np.full(len(groups), np.inf)
    np.minimum.at(surcharge_as_first, group_of, as_first - base)

    may_stay_empty = np.bincount(group_of, must_run) == 0
    surcharge[may_stay_empty] = 0
    surcharge_as_first[may_stay_empty] = 0

    # One group for each machine may come first. The groups that save most by it do.
    firsts = np.argsort(surcharge_as_first - surcharge)[: len(rate)]
    surcharge[firsts] = np.minimum(surcharge, surcharge_as_first)[firsts]
    return float(base[must_run].sum() + surcharge[np.isfinite(surcharge)].sum())


def least_makespan(data: ShopArrays, basis: LevelBasis) -> int:
    """Return a bound on the makespan, in ticks, from bottlenecks and the load of machines and resources."""
    must_run = ~basis.skippable
    low = int(basis.ends[must_run].max(initial=0))
    if len(data.after.item):
        low = max(low, bottleneck_bound(data, basis.starts, must_run))
    ticks = data.ticks
    shortest = np.where(must_run, data.shortest, 0)
    bound = _time_to_hold(
        data.windows,
        units=1,
        release=ticks.release,
        work=shortest,
        setup_work=int(_least_setup_cost(ticks, np.ones(len(ticks.processing)), must_run)),
        low=low,
        high=data.horizon,
    )
    if not len(data.uses.item):
        return bound

    # A job holds its units for at least its shortest processing time, counted while some machine works.
    calendar = any_working(data.windows, copies=1)
    job = data.uses.job
    work = shortest[job] * data.uses.amount.astype(float)
    load = np.bincount(data.uses.item, work, len(data.capacity))
    busiest = np.argsort(-load / np.maximum(1, data.capacity))[: PARAMS.most_resources]
    for resource in busiest.tolist():
        if 0 < load[resource] < LARGEST_SUM:
            is_use = data.uses.item == resource
            bound = _time_to_hold(
                calendar,
                units=float(data.capacity[resource]),
                release=ticks.release[job[is_use]],
                work=work[is_use],
                setup_work=0,
                low=bound,
                high=data.horizon,
            )
    return bound


def _time_to_hold(
    windows: Windows,
    *,
    units: float,
    release: Ints,
    work: Ints | Floats,
    setup_work: int,
    low: int,
    high: int,
) -> int:
    """Return the first time from `low` to `high` by which the work can be done, if it may be split freely.

    Each calendar of `windows` has `units` that work in parallel. Each piece of `work` has its `release`, and
    `setup_work` may be done from time 0. The time is found by bisection.
    """
    calendars = range(len(windows.opens))
    # There is a condition for each release: the work released from then on must fit between then and the end.
    # The last condition is for time 0, and includes the setups.
    latest_first = np.argsort(-release, kind="stable")
    since = np.append(release[latest_first], 0)
    needed = np.append(np.cumsum(work[latest_first]), work.sum() + setup_work)
    worked_before = [windows.to_working(calendar, since) for calendar in calendars]
    while low < high:
        middle = (low + high) // 2
        available = sum(
            np.maximum(0, windows.to_working(calendar, middle) - worked_before[calendar])
            for calendar in calendars
        )
        if np.all(units * available >= needed):
            high = middle
        else:
            low = middle + 1
    return low
