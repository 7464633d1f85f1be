"""Ruin and recreate with strings of jobs, under simulated annealing. It suits any makespan instance.

It adapts the string removal and the greedy insertion with blinks of Christiaens and Vanden Berghe (2020) from
vehicle routes to machines. A *string* is a few jobs that follow each other. One iteration does this:

1. Ruin: remove a few strings, from machines that could take each other's jobs.
2. Recreate: put the jobs back in random order, each where it adds least to the cost of `state`. Now and then
   a best position is passed over, which is a *blink*.
3. Keep the result or undo it, by the Metropolis rule. The rule's threshold is drawn first, so that step 2 can
   give up early.
4. Try a few swaps of two segments on one machine, and on alike machines the cross exchange of `crossing`.

There is no fixed cooling schedule. The temperature is steered so that the share of worse moves that are
accepted falls geometrically over the run, so it needs no knowledge of the instance's scale.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity
from milp_sched.heuristics.driver import allowed_increase, cooled
from milp_sched.heuristics.makespan.crossing import cross
from milp_sched.heuristics.makespan.lines import (
    Lines,
    Times,
    current_setup,
    end_with,
    insert,
    link_setup,
    position_of,
    rebuild,
    remove,
    setup_at,
    setup_onto,
)
from milp_sched.heuristics.makespan.params import AnnealingParams
from milp_sched.heuristics.makespan.state import (
    PENALTIES,
    REMOVED,
    TARGET,
    TOUCHED,
    State,
    accept_or_undo,
    adapt_penalties,
    cost_increase,
    excess_of,
    touch,
)
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.problems.ticks import NEVER
from milp_sched.run.jit import inline, inner, kernel


class StringParams(NamedTuple):
    """The fixed settings of the removal and insertion of strings."""

    blink: float = 0.02
    """The chance that an insertion passes over the best position so far, which varies its results."""
    overloaded_start: float = 0.5
    """The chance that a ruin looks for a machine past the target to begin on."""
    follow_removed_job: float = 0.5
    """The chance that the next string makes room for a removed job, and does not free one to fill a gap."""
    preferred_machines: int = 4
    """Room is made on one of this many of a job's fastest machines, and insertion always considers them."""
    least_weight_share: float = 0.75
    """The shortcuts assume that no machine's weight falls much below this share of its first value."""
    temperature_step: float = 0.01
    """The most that one worsening move changes the temperature, as a share of it."""
    least_temperature: float = 1e-3
    """The temperature stays above this, so that it can rise again."""
    most_temperature: float = 1e18
    """The temperature stays below this, so that it cannot overflow."""


STRINGS = StringParams()


@kernel
def anneal(
    times: Times,
    affinity: Affinity,
    params: AnnealingParams,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Make some iterations of the annealing.

    Args:
        times: The instance.
        affinity: Which jobs and machines suit each other.
        params: The acceptance rates, penalties and sizes of moves.
        state: The schedules, penalties and random numbers, which are changed in place.
        first: The first iteration to make.
        last: The iteration to stop before.
        origin: At iteration i, the share `origin + rate * i` of the budget is spent.
        rate: The share of the budget that one iteration takes.
    """
    for iteration in range(first, last):
        ruin_strings(times, affinity, params, state)
        threshold = allowed_increase(state.rng, state.temperature[0])
        increase = recreate_jobs(times, affinity, params, state, threshold)
        if increase > 1e-9:
            # Accepting a worse move cools and rejecting one warms. They balance at the wanted rate.
            wanted = cooled(params.first_acceptance, params.last_acceptance, origin + rate * iteration)
            accepted = 1.0 if increase < threshold else 0.0
            factor = 1 + STRINGS.temperature_step * (wanted - accepted)
            steered = max(STRINGS.least_temperature, state.temperature[0] * factor)
            state.temperature[0] = min(STRINGS.most_temperature, steered)
        accept_or_undo(times, state, increase, threshold)
        for _ in range(params.swaps):
            _swap_segments(times, state)
        cross(times, state, params.crossings, state.temperature[0])
        if iteration % PENALTIES.period == 0:
            adapt_penalties(params, state, origin + rate * iteration)


@inner
def ruin_strings(times: Times, affinity: Affinity, params: AnnealingParams, state: State) -> None:
    """Move short strings of jobs from the trial to `state.removed`, each related to those before it."""
    lines, rng, counters = state.trial, state.rng, state.counters
    wanted = 2 + below(rng, params.most_removed - 1)
    # Begin on the machine of a random job, or on one that ends past the target.
    machine = int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))
    if uniform(rng) < STRINGS.overloaded_start:
        for _ in range(len(lines.size)):
            other = below(rng, len(lines.size))
            if lines.end[other] > counters[TARGET]:
                machine = other
                break
    position = below(rng, lines.size[machine])
    counters[REMOVED] = 0
    for _ in range(2 * wanted):
        length = min(1 + below(rng, params.longest_string), lines.size[machine], wanted - counters[REMOVED])
        if length and position >= 0:
            # The string covers the position, and is moved back where it would pass the machine's end.
            position = max(0, min(position - below(rng, length), lines.size[machine] - length))
            for offset in range(length):
                state.removed[counters[REMOVED] + offset] = lines.job[machine, position + offset]
            counters[REMOVED] += length
            touch(state, machine)
            remove(times, lines, machine, position, length)
        if counters[REMOVED] == wanted:
            return
        machine, position = _related_place(affinity, state)


@inline
def _related_place(affinity: Affinity, state: State) -> tuple[int, int]:
    """Return the machine and position of the next string. The position is -1 if the draw found none.

    It is on a machine where a removed job is fast, or at a job that would suit a ruined machine.
    """
    lines, rng = state.trial, state.rng
    if uniform(rng) < STRINGS.follow_removed_job:
        job = state.removed[below(rng, state.counters[REMOVED])]
        machine = int(
            np.int64(
                affinity.fastest[job, below(rng, min(STRINGS.preferred_machines, affinity.choices[job]))]
            )
        )
        return machine, below(rng, lines.size[machine])
    ruined = state.touched[below(rng, state.counters[TOUCHED])]
    job = affinity.suited[ruined, below(rng, affinity.suited.shape[1])]
    for index in range(state.counters[REMOVED]):
        if state.removed[index] == job:
            return ruined, -1
    return int(np.int64(lines.machine_of[job])), position_of(lines, job)


@inner
def recreate_jobs(
    times: Times, affinity: Affinity, params: AnnealingParams, state: State, threshold: float
) -> float:
    """Put each removed job where it costs least, and return the trial's increase in cost.

    The result is infinite if the trial was given up midway, because it looked set to pass `threshold`.
    """
    lines, count = state.trial, state.counters[REMOVED]
    shuffle(state.rng, state.removed, count)
    # Start from what the ruin saved, less the part of the processing that does not count.
    increase = cost_increase(state)
    least_to_come = 0.0
    for index in range(count):
        job = state.removed[index]
        home = state.current.machine_of[job]
        increase += (1 - params.processing_weight) * state.weight[home] * times.processing[home, job]
        least_to_come += params.processing_weight * affinity.least[job]
    for index in range(count):
        if increase + STRINGS.least_weight_share * least_to_come > threshold and index:
            return np.inf
        job = state.removed[index]
        least_to_come -= params.processing_weight * affinity.least[job]
        # Try the machines from the fastest on, until processing alone costs more than the best place.
        best, best_machine, best_position = np.inf, 0, 0
        for rank in range(affinity.choices[job]):
            machine = int(np.int64(affinity.fastest[job, rank]))
            processing = times.processing[machine, job]
            least = (
                STRINGS.least_weight_share * affinity.weight[machine] * params.processing_weight * processing
            )
            if least > best and rank >= STRINGS.preferred_machines:
                break
            weight, penalty, work = state.weight[machine], state.penalty[machine], lines.work[machine]
            cost = weight * params.processing_weight * processing
            if times.has_releases:
                rest, position = _best_timed_position(times, state, machine, job)
                cost += rest
            elif cost + penalty * (excess_of(state, work + processing) - excess_of(state, work)) > best:
                continue  # only a job that shortens a setup could still win here
            else:
                setup, position = _best_position(times, lines, state.rng, machine, job)
                cost += weight * setup + penalty * (
                    excess_of(state, work + processing + setup) - excess_of(state, work)
                )
            if cost < best:
                best, best_machine, best_position = cost, machine, position
        increase += best
        touch(state, best_machine)
        insert(times, lines, best_machine, best_position, job)
    return increase


@inline
def _best_position(times: Times, lines: Lines, rng: Rng, machine: int, job: int) -> tuple[int, int]:
    """Return the least setup that `job` adds to a machine, and the position for it. Releases are ignored."""
    into = times.setup_into[times.table[machine], times.group[job]]
    out = times.setup[times.table[machine], times.group[job]]
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine]
    lead = times.first_setup[machine, job]  # the setup into the job at the position in hand
    best, chosen = NEVER, 0
    if len(into) == 1 and count and lead == setups[0]:  # with one family, every place is as good
        return int(np.int64(into[0])), count
    for position in range(np.uint64(count)):
        group = times.group[jobs[position]]
        added = lead + np.int64(out[group]) - setups[position]
        if added < best and uniform(rng) > STRINGS.blink:
            best, chosen = added, int(np.int64(position))
        lead = np.int64(into[group])
    return (lead, count) if lead < best else (best, chosen)


@inner
def _best_timed_position(times: Times, state: State, machine: int, job: int) -> tuple[float, int]:
    """Return the least cost in setups and penalty of `job` on a machine with releases, and the position."""
    lines = state.trial
    best, chosen, before = np.inf, 0, excess_of(state, lines.end[machine])
    for position in range(lines.size[machine], -1, -1):
        added = setup_at(times, lines, machine, position, job)
        added += setup_onto(times, lines, machine, job, position) - current_setup(lines, machine, position)
        cost = state.weight[machine] * added
        if cost >= best:
            continue
        excess = excess_of(state, end_with(times, lines, machine, position, 0, job)) - before
        cost += state.penalty[machine] * excess
        if cost < best and (best == np.inf or uniform(state.rng) > STRINGS.blink):
            best, chosen = cost, position
    return best, chosen


@inner
def _swap_segments(times: Times, state: State) -> None:
    """Try to swap two neighbouring segments of one machine, which is the 3-opt move that reverses nothing.

    The first cut is random, the second gives the first a short setup, and the third is the best there is.
    """
    lines, rng = state.trial, state.rng
    machine = int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine]
    if count < 4:
        return
    threshold = allowed_increase(rng, state.temperature[0])
    # `slack` is the threshold in ticks of setup on this machine.
    penalty = state.penalty[machine] if lines.end[machine] > state.counters[TARGET] else 0.0
    slack = threshold / (state.weight[machine] + penalty)
    # From a random offset, find a job that follows the first cut well. Each of the three new setups may use a
    # third of the slack.
    cut = below(rng, count + 1)
    offset = below(rng, count)
    other = -1
    for step in range(count):
        position = step + offset - (count if step + offset >= count else 0)
        if (
            not cut - 1 <= position <= cut
            and link_setup(times, lines, machine, cut, position)
            < current_setup(lines, machine, cut) + slack / 3
        ):
            other = position
            break
    if other < 0:
        return
    # Try every third cut that gives one sequence again.
    opening = (
        link_setup(times, lines, machine, cut, other) - current_setup(lines, machine, cut) - setups[other]
    )
    best, third = slack, -1
    for step in range((cut - other - 1) % (count + 1)):  # round the tour, in which the end joins the start
        position = other + 1 + step - (count + 1 if other + 1 + step > count else 0)
        increase = (
            opening
            + link_setup(times, lines, machine, position, cut)
            + link_setup(times, lines, machine, other, position)
        )
        if increase - current_setup(lines, machine, position) < best:
            best, third = increase - current_setup(lines, machine, position), position
    if third < 0:
        return
    # Rotate the jobs between the outer cuts, so that the segment after the middle cut comes first.
    low, high = min(cut, other, third), max(cut, other, third)
    middle = cut + other + third - low - high
    for position in range(low, high):
        source = position + middle - low
        jobs[position] = state.current.job[machine, source if source < high else source - (high - low)]
    rebuild(times, lines, machine)
    touch(state, machine)
    accept_or_undo(times, state, cost_increase(state), threshold)
