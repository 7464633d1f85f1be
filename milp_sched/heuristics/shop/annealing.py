"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) for a free shop, whose machines are not linked.

The schedule is a sequence of jobs on each machine (`queues.py`). Most moves swap two segments of consecutive
jobs, on one machine or on two. One segment may be empty, and the move is then an insertion. An iteration

1. draws a job, and a segment around it: the job, its run of one family, or a short string (`moves.py`);
2. draws the largest increase in cost that it will accept, by the Metropolis rule;
3. draws a place for the segment, and perhaps a second segment there to swap it with. Where costs are convex,
   it may instead scan all places on the segment's machine for one that is cheap enough (`convex.py`);
4. evaluates the move by the guided cost (`energy.py`), and makes it if the increase is allowed;
5. records the schedule if its true cost is the lowest so far and it meets every deadline.

Where jobs come in families, some iterations make a larger move in place of steps 1 and 3. Two machines
exchange a stretch of time (`moves.draw_crossing`), or several segments are taken out and their jobs put back
one by one (`rebuilding.py`). These lead from one assignment of families to machines to another.

The temperature falls geometrically over the budget. A schedule may miss deadlines on the way, at a penalty
that grows until they are met.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.best import Best, keep_if_better
from milp_sched.heuristics.driver import allowed_increase, temperature_at
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.heuristics.shop.convex import least_swap_delta, scan
from milp_sched.heuristics.shop.energy import COOLING_PERIOD, PENALTY, Energy
from milp_sched.heuristics.shop.moves import draw_crossing, draw_place, draw_segment, refit_segment
from milp_sched.heuristics.shop.plant import Plant, signed
from milp_sched.heuristics.shop.queues import Queues, Segment, end_of, replace, replacement_delta, retime
from milp_sched.heuristics.shop.rebuilding import Rebuilding, try_rebuild
from milp_sched.problems.numbers import Floats
from milp_sched.run.jit import inline, inner, kernel


class AnnealingParams(NamedTuple):
    """The temperatures and the mix of moves for one run."""

    hot: float
    """The first temperature, in steps of cost."""
    cold: float
    """The last temperature."""
    string_share: float
    """The share of segments that are random strings. The others follow the runs of a family."""
    longest_string: int
    """The most jobs in such a string."""
    is_convex: bool
    """Whether the estimates of `convex.py` hold."""
    scan_share: float
    """The share of iterations that scan a machine. It must be 0 unless `is_convex`."""
    crossing_share: float
    """The share of iterations in which two machines exchange a stretch of time. It needs several machines."""
    rebuild_share: float
    """The share of iterations that ruin and recreate. It must be 0 if the makespan counts."""
    swap_share: float = 0.6
    """Of the other iterations, the share that swap two segments. The rest are insertions."""
    refit_share: float = 0.5
    """The share of insertions that choose the segment's end to suit its new successor."""


@kernel
def anneal(
    plant: Plant,
    energy: Energy,
    params: AnnealingParams,
    queues: Queues,
    space: Rebuilding,
    best: Best,
    mean_end: Floats,
    rng: Rng,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Try one move on `queues` in each iteration of a slice, and keep `best` up to date.

    `mean_end[0]` carries the machines' mean end, as last measured, from slice to slice. The last four
    arguments are the slice, as `drive` gives it.
    """
    temperature = temperature_at(params.hot, params.cold, origin, rate, first, COOLING_PERIOD)
    _keep_if_best(energy, queues, best)
    for iteration in range(first, last):
        if iteration % COOLING_PERIOD == 0:
            temperature = temperature_at(params.hot, params.cold, origin, rate, iteration, COOLING_PERIOD)
            if iteration % PENALTY.period == 0:
                _update_guides(plant, energy, queues, mean_end)

        # Choose the two segments.
        job = below(rng, len(plant.release))
        one = _segment_at(plant, params, queues, rng, queues.machine_of[job], queues.position_of[job])
        draw = uniform(rng)
        is_scan = draw < params.scan_share
        allowed = allowed_increase(rng, temperature)
        if draw >= 1 - params.rebuild_share:
            if try_rebuild(plant, energy, queues, space, rng, job, allowed):
                _keep_if_best(energy, queues, best)
            continue
        if is_scan:
            other = scan(plant, energy, queues, rng, one, allowed)
        elif draw >= 1 - params.rebuild_share - params.crossing_share:
            one, other = draw_crossing(plant, queues, rng, job)
        else:
            machine, position = draw_place(plant, queues, rng, signed(queues.job[one.machine, one.first]))
            other = Segment(machine, position, position)
            if position < queues.size[machine] and uniform(rng) < params.swap_share:
                other = _segment_at(plant, params, queues, rng, machine, position)
            elif position < queues.size[machine] and uniform(rng) < params.refit_share:
                one = refit_segment(plant, queues, rng, one, machine, position, 2 * params.longest_string)

        # Swap them if that is allowed.
        if other.machine != one.machine:
            moved = _try_between_machines(plant, energy, queues, one, other, mean_end[0], allowed)
        else:
            early, late = (one, other) if one.stop <= other.first else (other, one)
            has_empty = early.first == early.stop or late.first == late.stop
            if early.stop > late.first or (early.stop == late.first and has_empty):
                continue  # the segments overlap, or the swap would change nothing
            has_bound = params.is_convex and not is_scan
            if has_bound and least_swap_delta(plant, energy, queues, early, late) > allowed:
                continue
            moved = _try_on_one_machine(plant, energy, queues, early, late, mean_end[0], allowed)
        if moved:
            _keep_if_best(energy, queues, best)


@inline
def _segment_at(
    plant: Plant, params: AnnealingParams, queues: Queues, rng: Rng, machine: int, position: int
) -> Segment:
    return draw_segment(plant, queues, rng, machine, position, params.string_share, params.longest_string)


@inline
def _try_on_one_machine(
    plant: Plant,
    energy: Energy,
    queues: Queues,
    early: Segment,
    late: Segment,
    mean_end: float,
    allowed: float,
) -> bool:
    """Swap two segments of a machine if that adds at most `allowed`, and return whether it did."""
    machine = early.machine
    reordered = queues.scratch[0]
    count = 0
    for first, stop in ((late.first, late.stop), (early.stop, late.first), (early.first, early.stop)):
        for position in range(first, stop):
            reordered[count] = queues.job[machine, position]
            count += 1
    old = Segment(machine, early.first, late.stop)
    delta, end = replacement_delta(plant, energy, queues, old, reordered[:count], allowed)
    if delta + _makespan_delta(energy, queues, machine, end, machine, end, mean_end) > allowed:
        return False
    replace(plant, energy, queues, old, reordered[:count])
    return True


@inline
def _try_between_machines(
    plant: Plant,
    energy: Energy,
    queues: Queues,
    one: Segment,
    other: Segment,
    mean_end: float,
    allowed: float,
) -> bool:
    """Swap segments of two machines if that adds at most `allowed`, and return whether it did."""
    # Copy out both segments. Each must fit in the other's queue, and its jobs must be allowed there.
    for side, (source, target) in enumerate(((other, one), (one, other))):
        count = source.stop - source.first
        if queues.size[target.machine] + count - (target.stop - target.first) >= queues.job.shape[1]:
            return False
        for index in range(count):
            job = queues.job[source.machine, source.first + index]
            queues.scratch[side, index] = job
            if not plant.processing[target.machine, job]:
                return False
    coming = queues.scratch[0, : other.stop - other.first]
    going = queues.scratch[1, : one.stop - one.first]

    # The second machine may use up what the first leaves of `allowed`, and what that could save in makespan.
    delta, end = replacement_delta(plant, energy, queues, one, coming, np.inf)
    saving = (energy.rates.makespan + energy.late_machine_rate) * max(0, end_of(queues, one.machine) - end)
    other_delta, other_end = replacement_delta(plant, energy, queues, other, going, allowed - delta + saving)
    makespan_delta = _makespan_delta(energy, queues, one.machine, end, other.machine, other_end, mean_end)
    if delta + other_delta + makespan_delta > allowed:
        return False
    replace(plant, energy, queues, one, coming)
    replace(plant, energy, queues, other, going)
    return True


@inline
def _makespan_delta(
    energy: Energy, queues: Queues, one: int, end: int, other: int, other_end: int, mean_end: float
) -> float:
    """Return the change in guided cost if the machines `one` and `other` had these new ends.

    It comes from the makespan, and from the charge on each tick by which a machine ends after `mean_end`.
    """
    old_makespan = 0
    new_makespan = 0
    excess = 0.0
    for machine in range(len(queues.size) if energy.rates.makespan else 0):
        old = end_of(queues, machine)
        new = end if machine == one else other_end if machine == other else old
        old_makespan = max(old_makespan, old)
        new_makespan = max(new_makespan, new)
        excess = excess + max(new, mean_end) - max(old, mean_end)
    return energy.rates.makespan * (new_makespan - old_makespan) + energy.late_machine_rate * excess


@inner
def _update_guides(plant: Plant, energy: Energy, queues: Queues, mean_end: Floats) -> None:
    """Measure the machines' mean end again, and raise the deadline penalty if a deadline is missed."""
    total = 0.0
    misses_deadline = False
    for machine in range(len(queues.size)):
        total += end_of(queues, machine)
        misses_deadline = misses_deadline or queues.value[machine] == np.inf
    mean_end[0] = total / len(queues.size)
    if misses_deadline and energy.deadline_penalty[0] < PENALTY.highest:
        energy.deadline_penalty[0] *= PENALTY.growth
        for machine in range(len(queues.size)):
            retime(plant, energy, queues, machine)


@inner
def _keep_if_best(energy: Energy, queues: Queues, best: Best) -> None:
    """Copy the schedule into `best` if its true cost is lower."""
    value = 0.0
    makespan = 0
    for machine in range(len(queues.size)):
        value += queues.value[machine]
        makespan = max(makespan, end_of(queues, machine))
    value += energy.rates.makespan * makespan
    keep_if_better(best, value, queues.machine_of, queues.position_of)
