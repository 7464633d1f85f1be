"""The list that the annealing of a linked shop works on: what a change to it would cost, and its upkeep.

A change gives a stretch of the list another order and other machines, and may leave orders out or take them
in. The serial scheme (`serial.py`) then times the list again from that stretch on. It goes back in two cases:

- A job starts too long after a leader with a greatest lag. The leader is held back, and timed again.
- A job misses its deadline, and its order may be left out. The order is, and the rest is timed without it.

A job that is left out keeps its place in the list, but takes no time. The timing is given up as soon as the
cost has risen by more than is allowed, and the jobs still to come are unlikely to repay that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.shop.energy import Energy, guided_cost, peak_costs, rate_of_delay, true_cost
from milp_sched.heuristics.shop.groupings import Groupings, group_of, may_switch
from milp_sched.heuristics.shop.plant import Plant
from milp_sched.heuristics.shop.serial import (
    END,
    HELD_UNTIL,
    SETUP,
    START,
    VIOLATION,
    WINDOW,
    Links,
    Times,
    before_all,
    copy_job,
    make_times,
    place,
    start_to_end_at,
    step_back,
    step_forward,
)
from milp_sched.problems.numbers import Bools, Floats, Ints
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.run.jit import inline, inner

REFUSED = -1
"""What `try_change` returns for a change that it has undone."""
GO_ON = -1
"""Stands for a place to go back to, where there is no need to."""


class TrialParams(NamedTuple):
    """Limits the effort of timing a changed list."""

    snapshot_period: int = 8
    """The scheme's state is kept at every so many places, so that a trial can begin near the change."""
    optimism: float = 1.5
    """The jobs to come are taken to gain at most so many times the ticks that their machine has."""
    most_delays: int = 6
    """A leader that has been held back so often in one trial is taken to chase its follower for ever."""


TRIALS = TrialParams()


class Arrangement(NamedTuple):
    """One list, with its times."""

    order: Ints
    """The jobs, each after its leaders."""
    position: Ints
    """By job, its place in `order`."""
    machine: Ints
    """By job."""
    left_out: Bools
    """By bundle."""
    times: Times


class Listing(NamedTuple):
    """The arrangement that stands, and a copy on which changes are tried."""

    old: Arrangement
    new: Arrangement
    cost: Floats
    """By job, its guided cost in the old arrangement."""
    slope: Floats
    """By job, how much the cost grows for each tick by which the later jobs on its machine are delayed."""
    successor: Ints
    """By job, the next in the list with the same machine, or the job itself if there is none."""
    reach: Ints
    """By place, the first place of a leader that a job from there on may hold back."""
    snapshots: Ints
    value: Floats
    """The old arrangement's true cost, as an array of one number; infinite if it breaks a rule."""
    peak_cost: Floats
    """The part of its guided cost that comes from the makespan and the largest lateness, likewise."""
    last: Ints
    """The state of the serial scheme. This and the rest are scratch space."""
    by_machine: Floats
    machine_end: Ints
    increase_before: Floats
    delays: Ints


def make_listing(plant: Plant, links: Links, order: Ints, machine: Ints, left_out: Bools) -> Listing:
    """Make a listing of an arrangement that has no times yet."""
    machines, jobs = plant.processing.shape
    old, new = (
        Arrangement(order.copy(), np.argsort(order), machine.copy(), left_out.copy(), make_times(links))
        for _ in range(2)
    )
    snapshots = np.zeros((jobs // TRIALS.snapshot_period + 2, len(links.capacity)), dtype=np.int64)
    snapshots[0] = before_all(links)
    return Listing(
        old=old,
        new=new,
        cost=np.zeros(jobs),
        slope=np.zeros(jobs),
        successor=np.arange(jobs),
        reach=np.arange(jobs),
        snapshots=snapshots,
        value=np.array([np.inf]),
        peak_cost=np.zeros(1),
        last=snapshots[0].copy(),
        by_machine=np.zeros(machines),
        machine_end=np.zeros(machines, dtype=np.int64),
        increase_before=np.zeros(jobs),
        delays=np.zeros(jobs, dtype=np.int64),
    )


@inline
def is_left_out(groupings: Groupings, arrangement: Arrangement, job: int) -> bool:
    """Return whether the job does not run."""
    return groupings.has_skips and arrangement.left_out[groupings.bundles.of_job[job]]


@inline
def try_change(
    plant: Plant,
    links: Links,
    groupings: Groupings,
    energy: Energy,
    listing: Listing,
    first: int,
    stop: int,
    allowed: float,
) -> int:
    """Time the new arrangement, which differs from the old one at the places from `first` to before `stop`.

    If it costs at most `allowed` more, return the first place whose times may have changed, for `adopt`.
    Otherwise undo the change and return `REFUSED`.
    """
    new = listing.new
    lowest = listing.reach[first]
    _load_state(links, groupings, listing, lowest)
    gain_to_come = listing.by_machine
    for machine in range(len(gain_to_come)):
        gain_to_come[machine] = 0
    increase = 0.0
    hope = 0.0
    settled_from = stop
    is_refused = False
    at = reached = lowest
    while at < len(new.order) and not is_refused:
        job = new.order[at]
        machine = new.machine[job]
        if at == reached:
            reached += 1
            new.times.job[job, HELD_UNTIL] = 0
            listing.delays[job] = 0
        listing.increase_before[at] = increase
        if is_left_out(groupings, new, job):
            _pass_over(links, new, at)
        else:
            place(plant, links, new.times, listing.last, machine, job)
            if groupings.has_skips or groupings.has_greatest_lags:
                back = _mend(plant, links, groupings, listing, at)
                if back != GO_ON:
                    increase = listing.increase_before[back] if back >= lowest else 0.0
                    for earlier in range(back, lowest):
                        listing.delays[new.order[earlier]] = 0
                    lowest = min(lowest, back)
                    at = back
                    continue
                is_refused = new.times.job[job, VIOLATION] > 0 and listing.value[0] < np.inf
            if not is_left_out(groupings, listing.old, job):
                ticks_gained = max(0, listing.old.times.job[job, END] - new.times.job[job, END])
                gain = TRIALS.optimism * ticks_gained * listing.slope[job]
                hope += gain - gain_to_come[machine]
                gain_to_come[machine] = gain
        increase += _costs(plant, groupings, energy, new, job)[0] - listing.cost[job]

        # A machine's gain is known only once the job after the changed stretch has been timed on it.
        if at < stop:
            settled_from = max(settled_from, listing.old.position[listing.successor[job]])
        elif at >= settled_from and increase - hope > allowed:
            is_refused = True
        at += 1

    if (
        not is_refused
        and increase + _peak_costs(plant, groupings, energy, listing)[0] - listing.peak_cost[0] <= allowed
    ):
        return lowest
    for at in range(lowest, reached):
        copy_job(links, listing.old.times, new.times, new.order[at])
    undo(groupings, listing, first, stop)
    return REFUSED


@inline
def _load_state(links: Links, groupings: Groupings, listing: Listing, at: int) -> None:
    """Set `listing.last` to the scheme's state before a place up to which the arrangements agree."""
    old = listing.old
    for index in range(len(listing.last)):
        listing.last[index] = listing.snapshots[at // TRIALS.snapshot_period, index]
    for earlier in range(at - at % TRIALS.snapshot_period, at):
        job = old.order[earlier]
        if not is_left_out(groupings, old, job):
            step_forward(links, old.times, listing.last, old.machine[job], job)


@inline
def _pass_over(links: Links, new: Arrangement, at: int) -> None:
    """Give a job that is left out a start that keeps its place when the list is sorted."""
    job = new.order[at]
    start = new.times.job[new.order[at - 1], START] if at else 0
    for entry in range(links.first_leader[job], links.first_leader[job + 1]):
        start = max(start, new.times.job[links.leader[entry], START])
    new.times.job[job, START] = start


@inner
def _mend(plant: Plant, links: Links, groupings: Groupings, listing: Listing, at: int) -> int:
    """Leave out the order of the job just placed, or hold its leaders back, if its times call for that.

    Return the place from which the list must then be timed again, with the scheme's state taken back to it.
    If there is nothing to do, return `GO_ON`.
    """
    new = listing.new
    job = new.order[at]
    own = new.times.job[job]
    bundle = groupings.bundles.of_job[job]
    leaves_out = own[END] > plant.deadline[job] and may_switch(groupings, new.left_out, bundle)
    back = at
    if leaves_out:
        for member in groupings.bundles.member[group_of(groupings.bundles, job)]:
            back = min(back, new.position[member])
    for entry in range(links.first_leader[job], links.first_leader[job + 1]):
        leader = links.leader[entry]
        theirs = new.times.job[leader]
        needed_end = own[START] - links.greatest_lag[entry]
        if leaves_out or theirs[END] >= needed_end:
            continue
        listing.delays[leader] += 1
        if listing.delays[leader] > TRIALS.most_delays:
            own[VIOLATION] += needed_end - theirs[END]
        else:
            theirs[HELD_UNTIL] = start_to_end_at(
                plant, new.machine[leader], leader, theirs[WINDOW], needed_end
            )
            back = min(back, new.position[leader])
    if back == at and not leaves_out:
        return GO_ON
    for undone in range(at, back - 1, -1):
        other = new.order[undone]
        if not is_left_out(groupings, new, other):
            step_back(links, new.times, listing.last, new.machine[other], other)
    new.left_out[bundle] = leaves_out
    return back


@inline
def undo(groupings: Groupings, listing: Listing, first: int, stop: int) -> None:
    """Give the new arrangement the old one's order and machines again, and leave out the same orders."""
    old = listing.old
    new = listing.new
    for at in range(first, stop):
        job = old.order[at]
        new.order[at] = job
        new.position[job] = at
        new.machine[job] = old.machine[job]
    for bundle in range(len(old.left_out) if groupings.has_skips else 0):
        new.left_out[bundle] = old.left_out[bundle]


@inner
def adopt(
    plant: Plant, links: Links, groupings: Groupings, energy: Energy, listing: Listing, first: int
) -> None:
    """Let the new arrangement stand. It is timed, and agrees with the old one before `first`."""
    old = listing.old
    new = listing.new
    listing.peak_cost[0], value = _peak_costs(plant, groupings, energy, listing)
    _load_state(links, groupings, listing, first)
    for bundle in range(len(old.left_out) if groupings.has_skips else 0):
        old.left_out[bundle] = new.left_out[bundle]
    for at in range(first, len(new.order)):
        if at % TRIALS.snapshot_period == 0:
            for index in range(len(listing.last)):
                listing.snapshots[at // TRIALS.snapshot_period, index] = listing.last[index]
        job = new.order[at]
        old.order[at] = job
        old.position[job] = at
        old.machine[job] = new.machine[job]
        copy_job(links, new.times, old.times, job)
        if not is_left_out(groupings, new, job):
            step_forward(links, new.times, listing.last, new.machine[job], job)

    # From the end of the list back, gather what each job's successors on its machine pay for a tick.
    slope = listing.by_machine
    next_job = listing.last
    for machine in range(len(slope)):
        slope[machine] = energy.rates.makespan + energy.late_machine_rate
        next_job[machine] = -1
    reach = len(old.order)
    for at in range(len(old.order) - 1, -1, -1):
        job = old.order[at]
        machine = old.machine[job]
        listing.successor[job] = job if next_job[machine] < 0 else next_job[machine]
        next_job[machine] = job
        listing.cost[job], own_value = _costs(plant, groupings, energy, old, job)
        value += own_value
        listing.slope[job] = slope[machine]
        if not is_left_out(groupings, old, job):
            slope[machine] += rate_of_delay(plant, energy, job, old.times.job[job, END])
        reach = min(reach, at)
        for entry in range(links.first_leader[job], links.first_leader[job + 1]):
            if links.greatest_lag[entry] < FOREVER:
                reach = min(reach, old.position[links.leader[entry]])
        listing.reach[at] = reach
    listing.value[0] = value


@inline
def _costs(
    plant: Plant, groupings: Groupings, energy: Energy, arrangement: Arrangement, job: int
) -> tuple[float, float]:
    """Return what a job adds to the guided cost, and to the true one: infinity if it breaks a rule."""
    rates = energy.rates
    machine = arrangement.machine[job]
    if is_left_out(groupings, arrangement, job):
        return rates.skip[job] + energy.left_out_work_rate * plant.shortest[job], rates.skip[job]
    own = arrangement.times.job[job]
    end = own[END]
    shared = rates.offset[job]
    if groupings.has_rivals:
        shared -= _paid_by_rivals(plant, groupings, energy, arrangement, job)
    guided = guided_cost(plant, energy, machine, own[SETUP], job, end) + shared
    guided += energy.deadline_penalty[0] * own[VIOLATION] + energy.any_late_rate * max(
        0, end - plant.due[job]
    )
    if own[VIOLATION] or end > plant.deadline[job]:
        return guided, np.inf
    return guided, true_cost(plant, rates, machine, own[SETUP], job, end) + shared


@inner
def _paid_by_rivals(
    plant: Plant, groupings: Groupings, energy: Energy, arrangement: Arrangement, job: int
) -> float:
    """Return the part of the job's cost that earlier jobs of its order have paid already."""
    rates = energy.rates
    lateness = late_job = flow = 0.0
    for rival in groupings.rivals.member[group_of(groupings.rivals, job)]:
        if arrangement.position[rival] < arrangement.position[job]:
            end = arrangement.times.job[rival, END]
            lateness = max(lateness, rates.late[rival] * (end - plant.due[rival]))
            late_job = max(late_job, rates.late_job[rival] if end > plant.due[rival] else 0.0)
            flow = max(flow, rates.flow[rival] * end + rates.offset[rival])
    end = arrangement.times.job[job, END]
    paid = min(flow, rates.flow[job] * end + rates.offset[job])
    if end > plant.due[job]:
        paid += min(lateness, rates.late[job] * (end - plant.due[job])) + min(late_job, rates.late_job[job])
    return paid


@inline
def _peak_costs(plant: Plant, groupings: Groupings, energy: Energy, listing: Listing) -> tuple[float, float]:
    """Return the `peak_costs` of the new arrangement. `listing.last` must be the state at its end."""
    times = listing.new.times.job
    for machine in range(len(listing.machine_end) if energy.rates.makespan else 0):
        listing.machine_end[machine] = times[listing.last[machine], END] if listing.last[machine] >= 0 else 0
    lateness = 0
    for job in range(len(times) if energy.rates.max_lateness else 0):
        if not is_left_out(groupings, listing.new, job):
            lateness = max(lateness, times[job, END] - plant.due[job])
    return peak_costs(energy, listing.machine_end, lateness)
