"""The kernels of the makespan search: ruin and recreate under simulated annealing.

The ruin is after the string removal of Christiaens and Vanden Berghe (2020). The temperature follows the
share of worse moves that are accepted, so it needs no scale.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.affinity import Affinity
from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.makespan.crossing import cross
from milp_sched.heuristics.makespan.lines import (
    Lines,
    Times,
    end_with,
    held_setup,
    insert,
    link_setup,
    position_of,
    rebuild,
    remove,
    setup_at,
    setup_onto,
)
from milp_sched.heuristics.makespan.state import (
    PENALTY_PERIOD,
    REMOVED,
    TARGET,
    TOUCHED,
    State,
    Tuning,
    accept_or_undo,
    adapt_penalties,
    excess_of,
    rise_of,
    touch,
)
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.run.jit import inline, inner, kernel

BLINK = 0.02
"""The chance to pass over the best position so far."""
OVERLOADED_START = 0.5
"""The chance that a ruin begins on a machine that is over the target."""
TEMPERATURE_STEP = 0.01
LIGHT_WEIGHT = 0.75
"""Shortcuts assume that no machine's weight falls to much less than this share of its first."""
PREFERRED = 4
"""A removed job makes room on one of this many of its fastest machines."""


@kernel
def anneal(
    times: Times,
    affinity: Affinity,
    tuning: Tuning,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    for iteration in range(first, last):
        ruin_strings(times, affinity, tuning, state)
        allowance = allowed_rise(state.rng, state.temperature[0])
        rise = recreate_jobs(times, affinity, tuning, state, allowance)
        if rise > 1e-9:
            wanted = cooled(tuning.first_acceptance, tuning.last_acceptance, origin + rate * iteration)
            factor = 1 + TEMPERATURE_STEP * (wanted - (rise < allowance))
            state.temperature[0] = min(1e18, max(1e-3, state.temperature[0] * factor))
        accept_or_undo(times, state, rise, allowance)
        for _ in range(tuning.swaps):
            _swap_stretches(times, state)
        cross(times, state, tuning.crossings, state.temperature[0])
        if iteration % PENALTY_PERIOD == 0:
            adapt_penalties(tuning, state, origin + rate * iteration)


@inner
def ruin_strings(times: Times, affinity: Affinity, tuning: Tuning, state: State) -> None:
    """Take out short strings of jobs, each on a machine that can trade with one ruined before."""
    lines, rng, counters = state.trial, state.rng, state.counters
    wanted = 2 + below(rng, tuning.most_removed - 1)
    machine = int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))
    if uniform(rng) < OVERLOADED_START:
        for _ in range(len(lines.size)):
            other = below(rng, len(lines.size))
            if lines.end[other] > counters[TARGET]:
                machine = other
                break
    position = below(rng, lines.size[machine])
    counters[REMOVED] = 0
    for _ in range(2 * wanted):
        length = min(1 + below(rng, tuning.longest_string), lines.size[machine], wanted - counters[REMOVED])
        if length and position >= 0:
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
    """A place on a machine that a removed job is fast on, or that of a job which suits a ruined machine."""
    lines, rng = state.trial, state.rng
    if uniform(rng) < 0.5:
        job = state.removed[below(rng, state.counters[REMOVED])]
        machine = int(np.int64(affinity.fastest[job, below(rng, min(PREFERRED, affinity.choices[job]))]))
        return machine, below(rng, lines.size[machine])
    ruined = state.touched[below(rng, state.counters[TOUCHED])]
    job = affinity.suited[ruined, below(rng, affinity.suited.shape[1])]
    for index in range(state.counters[REMOVED]):
        if state.removed[index] == job:
            return ruined, -1
    return int(np.int64(lines.machine_of[job])), position_of(lines, job)


@inner
def recreate_jobs(times: Times, affinity: Affinity, tuning: Tuning, state: State, allowance: float) -> float:
    """Put each removed job where it costs least, and return the rise in cost.

    It is infinite if the trial was given up midway because it looked set to pass `allowance`.
    """
    lines, count = state.trial, state.counters[REMOVED]
    shuffle(state.rng, state.removed, count)
    rise, to_come = rise_of(state), 0.0
    for index in range(count):
        job = state.removed[index]
        home = state.current.machine_of[job]
        rise += (1 - tuning.processing_weight) * state.weight[home] * times.processing[home, job]
        to_come += tuning.processing_weight * affinity.least[job]
    for index in range(count):
        if rise + LIGHT_WEIGHT * to_come > allowance and index:
            return np.inf
        job = state.removed[index]
        to_come -= tuning.processing_weight * affinity.least[job]
        best, best_machine, best_position = np.inf, 0, 0
        for rank in range(affinity.choices[job]):
            machine = int(np.int64(affinity.fastest[job, rank]))
            processing = times.processing[machine, job]
            least = LIGHT_WEIGHT * affinity.weight[machine] * tuning.processing_weight * processing
            if least > best and rank >= PREFERRED:
                break
            weight, penalty, work = state.weight[machine], state.penalty[machine], lines.work[machine]
            cost = weight * tuning.processing_weight * processing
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
        rise += best
        touch(state, best_machine)
        insert(times, lines, best_machine, best_position, job)
    return rise


@inline
def _best_position(times: Times, lines: Lines, rng: Rng, machine: int, job: int) -> tuple[int, int]:
    """The least setup that `job` adds to a machine, and where."""
    into, out = (
        times.setup_into[times.table[machine], times.group[job]],
        times.setup[times.table[machine], times.group[job]],
    )
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine]
    lead, best, chosen = times.first_setup[machine, job], 2**60, 0
    if len(into) == 1 and count and lead == setups[0]:  # with one family, every place is as good
        return int(np.int64(into[0])), count
    for position in range(np.uint64(count)):
        group = times.group[jobs[position]]
        added = lead + np.int64(out[group]) - setups[position]
        if added < best and uniform(rng) > BLINK:
            best, chosen = added, int(np.int64(position))
        lead = np.int64(into[group])
    return (lead, count) if lead < best else (best, chosen)


@inner
def _best_timed_position(times: Times, state: State, machine: int, job: int) -> tuple[float, int]:
    lines = state.trial
    best, chosen, before = np.inf, 0, excess_of(state, lines.end[machine])
    for position in range(lines.size[machine], -1, -1):
        added = setup_at(times, lines, machine, position, job)
        added += setup_onto(times, lines, machine, job, position) - held_setup(lines, machine, position)
        cost = state.weight[machine] * added
        if cost >= best:
            continue
        excess = excess_of(state, end_with(times, lines, machine, position, 0, job)) - before
        cost += state.penalty[machine] * excess
        if cost < best and (best == np.inf or uniform(state.rng) > BLINK):
            best, chosen = cost, position
    return best, chosen


@inner
def _swap_stretches(times: Times, state: State) -> None:
    """Swap two neighbouring stretches of one machine: the 3-opt move that reverses nothing.

    The first cut is random, the second gives it a shorter setup, and the third is the best there is.
    """
    lines, rng = state.trial, state.rng
    machine = int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine]
    if count < 4:
        return
    allowance = allowed_rise(rng, state.temperature[0])
    slack = allowance / (
        state.weight[machine] + state.penalty[machine] * (lines.end[machine] > state.counters[TARGET])
    )
    cut = below(rng, count + 1)
    other, offset = -1, below(rng, count)
    for step in range(count):
        position = step + offset - count * (step + offset >= count)
        if (
            not cut - 1 <= position <= cut
            and link_setup(times, lines, machine, cut, position) < held_setup(lines, machine, cut) + slack / 3
        ):
            other = position
            break
    if other < 0:
        return
    opening = link_setup(times, lines, machine, cut, other) - held_setup(lines, machine, cut) - setups[other]
    best, third = slack, -1
    for step in range((cut - other - 1) % (count + 1)):  # round the tour, in which the end joins the start
        position = other + 1 + step - (count + 1) * (other + 1 + step > count)
        rise = (
            opening
            + link_setup(times, lines, machine, position, cut)
            + link_setup(times, lines, machine, other, position)
        )
        if rise - held_setup(lines, machine, position) < best:
            best, third = rise - held_setup(lines, machine, position), position
    if third < 0:
        return
    low, high = min(cut, other, third), max(cut, other, third)
    middle = cut + other + third - low - high
    for position in range(low, high):
        source = position + middle - low
        jobs[position] = state.current.job[machine, source if source < high else source - (high - low)]
    rebuild(times, lines, machine)
    touch(state, machine)
    accept_or_undo(times, state, rise_of(state), allowance)
