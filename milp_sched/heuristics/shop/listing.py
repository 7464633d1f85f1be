"""The list of a linked shop's annealing: what a changed part of it would cost, and its upkeep."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.shop.energy import Energy, guided_cost, true_cost
from milp_sched.heuristics.shop.plant import Plant
from milp_sched.heuristics.shop.serial import (
    JOB_END,
    JOB_START,
    SETUP,
    Links,
    Times,
    before_all,
    copy_job,
    make_times,
    place,
    replay,
)
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.plans import Plan
from milp_sched.run.jit import inline, inner

SNAPSHOT = 8
"""The scheme's state is kept at every so many places."""
HOPE = 1.5
"""A trial is given up unless the jobs still to come could repay it, if they gained so much more than seen."""


class Listing(NamedTuple):
    """`order`, `machine` and `times` stand; those with `new_` are the same outside a trial."""

    order: Ints
    machine: Ints
    times: Times
    new_order: Ints
    new_machine: Ints
    new_times: Times
    position: Ints
    cost: Floats
    """By job, as are `slope` and `successor`."""
    slope: Floats
    """How fast the cost grows if the jobs after it on its machine end later."""
    successor: Ints
    snapshots: Ints
    last: Ints
    hope: Floats
    """By machine."""
    ends: Ints
    totals: Floats
    """The true value, infinite if a deadline is missed; and the part of the guided cost from the makespan."""


def make_listing(plant: Plant, links: Links, start: Plan, order: Ints) -> Listing:
    machines, jobs = plant.processing.shape
    standing, new = ((order.copy(), start.machine.copy(), make_times(links)) for _ in range(2))
    position, successor = np.zeros((2, jobs), dtype=np.int64)
    cost, slope = np.zeros((2, jobs))
    snapshots = np.zeros((jobs // SNAPSHOT + 2, len(links.capacity)), dtype=np.int64)
    snapshots[0] = before_all(links)
    spare = snapshots[0].copy(), np.zeros(machines), np.zeros(machines, dtype=np.int64)
    return Listing(*standing, *new, position, cost, slope, successor, snapshots, *spare, np.zeros(2))


@inline
def try_change(
    plant: Plant, links: Links, energy: Energy, listing: Listing, first: int, stop: int, allowed: float
) -> bool:
    """Keep the new order and machines from `first` to before `stop` if they cost at most `allowed` more."""
    last, new, machines = listing.last, listing.new_times, len(listing.ends)
    for index in range(len(last)):
        last[index] = listing.snapshots[first // SNAPSHOT, index]
    for at in range(first - first % SNAPSHOT, first):
        replay(links, new, last, listing.machine[listing.order[at]], listing.order[at])
    rise, hope, unknown, reached = 0.0, 0.0, 0, first
    for machine in range(machines):
        listing.hope[machine] = 0
    for at in range(first, len(listing.order)):
        job = listing.new_order[at]
        machine, reached = listing.new_machine[job], at + 1
        place(plant, links, new, last, machine, job)
        end = new.job[job, JOB_END]
        rise += guided_cost(plant, energy, machine, new.job[job, SETUP], job, end) - listing.cost[job]
        gain = HOPE * max(0, listing.times.job[job, JOB_END] - end) * listing.slope[job]
        hope, listing.hope[machine] = hope + gain - listing.hope[machine], gain
        if at < stop:
            unknown = max(unknown, listing.position[listing.successor[job]])
        elif at >= unknown and rise - hope > allowed:
            rise = np.inf
            break
    if rise < np.inf and energy.rates.makespan:
        for machine in range(machines):
            listing.ends[machine] = new.job[last[machine], JOB_END] if last[machine] >= 0 else 0
        rise += _span_cost(energy, listing.ends) - listing.totals[1]
    if rise <= allowed:
        return True
    for at in range(first, reached):
        copy_job(links, listing.times, new, listing.new_order[at])
    undo(listing, first, stop)
    return False


@inline
def undo(listing: Listing, first: int, stop: int) -> None:
    for at in range(first, stop):
        listing.new_order[at] = job = listing.order[at]
        listing.new_machine[job] = listing.machine[job]


@inner
def adopt(plant: Plant, links: Links, energy: Energy, listing: Listing, first: int, is_timed: bool) -> None:
    """Make the new list stand, from `first` on."""
    last, new, value = listing.last, listing.new_times, 0.0
    for index in range(len(last)):
        last[index] = listing.snapshots[first // SNAPSHOT, index]
    for at in range(first - first % SNAPSHOT, len(listing.order)):
        for index in range(0 if at % SNAPSHOT else len(last)):
            listing.snapshots[at // SNAPSHOT, index] = last[index]
        listing.order[at] = job = listing.new_order[at]
        listing.machine[job], listing.position[job] = listing.new_machine[job], at
        if is_timed:
            replay(links, new, last, listing.machine[job], job)
        else:
            place(plant, links, new, last, listing.machine[job], job)
        copy_job(links, new, listing.times, job)
    for machine in range(len(listing.ends)):
        listing.ends[machine] = new.job[last[machine], JOB_END] if last[machine] >= 0 else 0
        listing.hope[machine], last[machine] = energy.rates.makespan + energy.late_machine_rate, -1
    for at in range(len(listing.order) - 1, -1, -1):
        job = listing.order[at]
        machine, setup, end = listing.machine[job], new.job[job, SETUP], new.job[job, JOB_END]
        listing.successor[job], last[machine] = job if last[machine] < 0 else last[machine], job
        listing.cost[job], listing.slope[job] = (
            guided_cost(plant, energy, machine, setup, job, end),
            listing.hope[machine],
        )
        late, missed = end > plant.due[job], end > plant.deadline[job]
        rate = energy.rates.late[job] + energy.rates.late_job / energy.mean_processing
        listing.hope[machine] += energy.rates.flow + rate * late + energy.deadline_penalty[0] * missed
        value += np.inf if missed else true_cost(plant, energy.rates, machine, setup, job, end)
    listing.totals[0] = value + energy.rates.makespan * _latest(listing.ends)
    listing.totals[1] = _span_cost(energy, listing.ends)


@inline
def sort_by_start(listing: Listing) -> None:
    """So that places near each other in the list are near in time. It must then be timed anew."""
    order, starts = listing.new_order, listing.times.job[:, JOB_START]
    for index in range(1, len(order)):
        job, at = order[index], index
        while at and starts[order[at - 1]] > starts[job]:
            order[at], at = order[at - 1], at - 1
        order[at] = job


@inline
def _latest(ends: Ints) -> int:
    latest = 0
    for end in ends:
        latest = max(latest, end)
    return latest


@inline
def _span_cost(energy: Energy, ends: Ints) -> float:
    """The makespan, and a guide that counts each machine that ends near it."""
    latest, guide = _latest(ends), 0.0
    for end in ends:
        guide += max(0.0, end - latest + energy.mean_processing)
    return (
        energy.rates.makespan + energy.late_machine_rate
    ) * latest + energy.late_machine_rate * guide / len(ends)
