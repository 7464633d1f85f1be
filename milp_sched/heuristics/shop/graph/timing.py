"""The times and costs of a selection on the machines' calendars, and what a change to it would cost.

A change marks the jobs whose machine or predecessor it alters. Their times are worked out again in
topological order, and so are those of the jobs behind any whose end changes. Most changes are bad, and can be
given up early:

Each job's start has one *cause*, the leader or the job before it that ends last. The causes form the critical
trees of the jobs that have a cost (Mati, Dauzère-Pérès and Lahlou, 2011). A job's *weight* is the sum of the
rates of delay in the tree that hangs from it. If a job ends d ticks later, all that hangs from it does at
least, and if d ticks sooner, at most. So the cost of the jobs timed so far, plus d times the weight of each
tree that is still to come, is a lower bound on the change's cost. With breaks, d is in working time and the
bound only an estimate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.shop.energy import Energy, guided_cost, peak_costs, rate_of_delay, true_cost
from milp_sched.heuristics.shop.graph.selection import Graph, Selection, job_in, longest_over
from milp_sched.heuristics.shop.plant import Plant, work_from
from milp_sched.problems.numbers import Bools, Floats, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.run.jit import inline

# The entries of `Timing.counts`.
CRITICAL = 0
CHANGED = 1


class Times(NamedTuple):
    """By job, with one more entry for the index -1."""

    start: Ints
    end: Ints
    clock_end: Ints
    """The end on its machine's working clock."""
    window: Ints
    """The window of its machine in which it ends."""
    setup_end: Ints
    """When its machine is set up for it."""
    cost: Floats
    """Its guided cost."""


class Timing(NamedTuple):
    """The times of a selection, its critical trees, and the state of a trial."""

    now: Times
    saved: Times
    """What a trial has overwritten, for the jobs in `visited`."""
    cause: Ints
    """By job with a weight, its cause, or -1 if that is its release or its machine's start."""
    weight: Floats
    """By job, the rates of delay of its tree, with its own."""
    weight_behind: Floats
    """The same without its own rate."""
    critical: Ints
    """The jobs that have a weight."""
    changed: Ints
    """The jobs whose machine or predecessor the change has altered."""
    counts: Ints
    """The lengths of `critical` and `changed`."""
    is_changed: Bools
    is_due: Bools
    """By place in the topological order, whether the job there must be timed again."""
    visited: Ints
    shift: Ints
    """By job, how many ticks of working time later it ends in the trial."""
    machine_end: Ints
    peak_cost: Floats
    """The guided cost of the makespan and the largest lateness, as an array of one number."""
    lost: Ints
    """By machine and window, the time lost to breaks before it."""
    head: Ints
    """By machine, the job that must be its first, or -1."""


def make_timing(data: ShopArrays) -> Timing:
    """Make room for the times of a shop."""
    size = len(data.due) + 1

    def whole_numbers() -> Ints:
        return np.zeros(size, dtype=np.int64)

    def times() -> Times:
        return Times(
            whole_numbers(),
            whole_numbers(),
            whole_numbers(),
            whole_numbers(),
            whole_numbers(),
            np.zeros(size),
        )

    return Timing(
        now=times(),
        saved=times(),
        cause=np.full(size, -1),
        weight=np.zeros(size),
        weight_behind=np.zeros(size),
        critical=whole_numbers(),
        changed=whole_numbers(),
        counts=np.zeros(2, dtype=np.int64),
        is_changed=np.zeros(size, dtype=bool),
        is_due=np.zeros(size, dtype=bool),
        visited=whole_numbers(),
        shift=whole_numbers(),
        machine_end=np.zeros(len(data.head), dtype=np.int64),
        peak_cost=np.zeros(1),
        lost=data.windows.opens - data.windows.worked,
        head=data.head,
    )


@inline
def mark_changed(timing: Timing, job: int) -> None:
    """Note that a change has altered the job's machine or predecessor. The job may be -1."""
    if job >= 0 and not timing.is_changed[job]:
        timing.is_changed[job] = True
        timing.changed[timing.counts[CHANGED]] = job
        timing.counts[CHANGED] += 1


@inline
def try_change(
    plant: Plant, graph: Graph, energy: Energy, selection: Selection, timing: Timing, allowed: float
) -> bool:
    """Time a changed selection. Keep the new times if they cost at most `allowed` more, and say so."""
    now = timing.now
    saved = timing.saved
    changed = timing.changed[: timing.counts[CHANGED]]
    at = len(selection.order)
    last_changed = 0
    for job in changed:
        at = min(at, selection.position[job])
        last_changed = max(last_changed, selection.position[job])
        timing.is_due[selection.position[job]] = True
        timing.weight_behind[timing.cause[job]] -= timing.weight[job]  # its tree may hang elsewhere now

    last_due = last_changed
    increase = 0.0
    still_to_come = 0.0
    visits = 0
    is_refused = False
    while at <= last_due and not is_refused:
        if timing.is_due[at]:
            timing.is_due[at] = False
            job = selection.order[at]
            timing.visited[visits] = job
            visits += 1
            _copy(now, saved, job)
            _time_job(plant, graph, energy, selection, timing, job)
            increase += now.cost[job] - saved.cost[job]
            if not timing.is_changed[job]:
                still_to_come -= timing.weight[job] * timing.shift[timing.cause[job]]
            if now.end[job] != saved.end[job]:
                shift = now.clock_end[job] - saved.clock_end[job]
                if timing.is_changed[job]:  # its old clock may be another machine's
                    shift = _working_time_between(
                        timing,
                        selection.machine[job],
                        plant,
                        saved.end[job],
                        now.clock_end[job],
                        now.window[job],
                    )
                timing.shift[job] = shift
                still_to_come += timing.weight_behind[job] * shift
                last_due = max(last_due, _make_successors_due(graph, selection, timing, job))
            is_refused = at >= last_changed and increase + still_to_come > allowed
        at += 1
    for later in range(at, last_due + 1):
        timing.is_due[later] = False

    if not is_refused:
        is_refused = (
            increase + _peak_costs(plant, graph, energy, selection, timing)[0] - timing.peak_cost[0] > allowed
        )
    for job in timing.visited[:visits]:
        timing.shift[job] = 0
        if is_refused:
            _copy(saved, now, job)
    for job in changed:
        timing.weight_behind[timing.cause[job]] += timing.weight[job]
        timing.is_changed[job] = False
    timing.counts[CHANGED] = 0
    return not is_refused


@inline
def _working_time_between(
    timing: Timing, machine: int, plant: Plant, time: int, clock: int, window: int
) -> int:
    """Return how far a reading of the machine's clock, in `window`, lies after a real time."""
    while window and plant.opens[machine, window] >= time:
        window -= 1
    while plant.closes[machine, window] < time:
        window += 1
    return clock - (max(time, plant.opens[machine, window]) - timing.lost[machine, window])


@inline
def _make_successors_due(graph: Graph, selection: Selection, timing: Timing, job: int) -> int:
    """Mark the job's followers and the next on its machine to be timed again, and return their last place."""
    last = 0
    if selection.after[job] >= 0:
        last = selection.position[selection.after[job]]
        timing.is_due[last] = True
    for entry in range(graph.followers.first[job], graph.followers.first[job + 1]):
        at = selection.position[graph.followers.other_end[entry]]
        timing.is_due[at] = True
        last = max(last, at)
    return last


@inline
def _copy(source: Times, target: Times, job: int) -> None:
    target.start[job] = source.start[job]
    target.end[job] = source.end[job]
    target.clock_end[job] = source.clock_end[job]
    target.window[job] = source.window[job]
    target.setup_end[job] = source.setup_end[job]
    target.cost[job] = source.cost[job]


@inline
def _time_job(
    plant: Plant, graph: Graph, energy: Energy, selection: Selection, timing: Timing, job: int
) -> None:
    """Give a job its earliest times, from those of its leaders and of the job before it."""
    now = timing.now
    machine = selection.machine[job]
    before = selection.before[job]
    setup = selection.setup[job]
    free = now.end[before]
    window = now.window[before]
    if before < 0:
        free = plant.opens[machine, 0]
        if timing.head[machine] >= 0 and timing.head[machine] != job:
            free = max(free, plant.deadline[job])  # to take the head's place counts as a missed deadline
    ready = max(plant.release[job], longest_over(graph.leaders, now.end, job))
    setup_end = free + setup
    start = max(setup_end, ready)
    end = start + selection.length[job]
    if end > plant.closes[machine, window]:
        opens = plant.opens[machine]
        closes = plant.closes[machine]
        if setup:
            _, setup_end, window = work_from(opens, closes, plant.pause, window, free, setup)
        start, end, window = work_from(
            opens, closes, plant.pause, window, max(setup_end, ready), selection.length[job]
        )
    now.start[job] = start
    now.end[job] = end
    now.clock_end[job] = end - timing.lost[machine, window]
    now.window[job] = window
    now.setup_end[job] = setup_end
    now.cost[job] = guided_cost(plant, energy, machine, setup, job, end) + energy.any_late_rate * max(
        0, end - plant.due[job]
    )


@inline
def _peak_costs(
    plant: Plant, graph: Graph, energy: Energy, selection: Selection, timing: Timing
) -> tuple[float, float]:
    """Return the guided and the true cost of the makespan and the largest lateness."""
    for machine in range(len(timing.machine_end) if energy.rates.makespan else 0):
        timing.machine_end[machine] = timing.now.end[
            job_in(graph, selection, machine, selection.stop_slot[machine] - 1)
        ]
    lateness = 0
    for job in range(len(plant.due) if energy.rates.max_lateness else 0):
        lateness = max(lateness, timing.now.end[job] - plant.due[job])
    return peak_costs(energy, timing.machine_end, lateness)


@inline
def find_critical_trees(
    plant: Plant, graph: Graph, energy: Energy, selection: Selection, timing: Timing
) -> float:
    """Work out the causes and weights. Return the true cost, which is infinite if a deadline is missed."""
    now = timing.now
    timing.peak_cost[0], value = _peak_costs(plant, graph, energy, selection, timing)
    last_job = latest_job = 0
    for job in range(len(selection.order)):
        timing.weight_behind[job] = 0
    if energy.rates.makespan or energy.rates.max_lateness:
        for job in range(len(selection.order)):
            last_job = job if now.end[job] > now.end[last_job] else last_job
            latest_job = (
                job
                if now.end[job] - plant.due[job] > now.end[latest_job] - plant.due[latest_job]
                else latest_job
            )
        timing.weight_behind[last_job] += energy.rates.makespan
        timing.weight_behind[latest_job] += (
            energy.rates.max_lateness if now.end[latest_job] > plant.due[latest_job] else 0.0
        )

    critical = 0
    for at in range(len(selection.order) - 1, -1, -1):
        job = selection.order[at]
        end = now.end[job]
        value += true_cost(plant, energy.rates, selection.machine[job], selection.setup[job], job, end)
        value = np.inf if end > plant.deadline[job] else value
        weight = timing.weight_behind[job] + rate_of_delay(plant, energy, job, end)
        timing.weight[job] = weight
        if not weight:
            continue
        cause = selection.before[job] if now.setup_end[job] >= plant.release[job] else -1
        ready = max(now.setup_end[job], plant.release[job])
        for entry in range(graph.leaders.first[job], graph.leaders.first[job + 1]):
            leader = graph.leaders.other_end[entry]
            if now.end[leader] + graph.leaders.lag[entry] > ready:
                cause = leader
                ready = now.end[leader] + graph.leaders.lag[entry]
        timing.cause[job] = cause
        timing.weight_behind[cause] += weight
        timing.critical[critical] = job
        critical += 1
    timing.counts[CRITICAL] = critical
    return value
