"""The kernels of the makespan search: ruin and recreate under simulated annealing.

A schedule costs each machine's work times a weight, plus a penalty times its excess over a target
just under the best makespan. Weights drift towards balance. A machine's penalty grows while it is
over and shrinks otherwise. The temperature follows the share of worse moves that are accepted, so
it needs no scale. The ruin is after the string removal of Christiaens and Vanden Berghe (2020).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.makespan.lines import (
    Indices,
    Lines,
    Times,
    between,
    copy_line,
    copy_lines,
    end_with,
    insert,
    makespan,
    position_of,
    rebuild,
    remove,
    setup_at,
    total_setup,
)
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

BEST, BEST_SETUP, TARGET, TOUCHED, REMOVED = 0, 1, 2, 3, 4
"""The counters of a `State`."""
BLINK = 0.02
"""The chance to pass over the best position so far."""
PENALTY_PERIOD = 64
PENALTY_RISE, PENALTY_FALL, WEIGHT_DRIFT = 1.015, 0.998, 5e-5
OVERLOADED_START = 0.5
"""The chance that a ruin begins on a machine that is over the target."""
TEMPERATURE_STEP = 0.01
LIGHT_WEIGHT = 0.75
"""Shortcuts assume that no machine weighs much less than this."""
PREFERRED = 4
"""A removed job makes room on one of this many of its fastest machines."""


class Affinity(NamedTuple):
    fastest: Indices
    """By job, the machines that may run it, fastest first."""
    choices: Ints
    suited: Indices
    """By machine, the jobs that lose least by running there."""


class Tuning(NamedTuple):
    first_acceptance: float
    last_acceptance: float
    first_cap: float
    last_cap: float
    """The most that a penalty may be. It rises late in the run."""
    floating_until: float
    """Up to this share of the run, the target is the mean end if that is lower."""
    most_removed: int
    longest_string: int
    swaps: int
    """Tries to swap two stretches of one machine, for each ruin."""
    least_penalty: float = 0.4
    processing_weight: float = 1.0


class State(NamedTuple):
    trial: Lines
    current: Lines
    best: Lines
    counters: Ints
    temperature: Floats
    weight: Floats
    penalty: Floats
    touched: Ints
    is_touched: Ints
    removed: Ints
    rng: Rng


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
        _ruin(times, affinity, tuning, state)
        allowance = allowed_rise(state.rng, state.temperature[0])
        rise = _recreate(times, affinity, tuning, state, allowance)
        if rise > 1e-9:
            wanted = cooled(tuning.first_acceptance, tuning.last_acceptance, origin + rate * iteration)
            factor = 1 + TEMPERATURE_STEP * (wanted - (rise < allowance))
            state.temperature[0] = min(1e18, max(1e-3, state.temperature[0] * factor))
        _accept_or_undo(times, state, rise, allowance)
        for _ in range(tuning.swaps):
            _swap_stretches(times, state)
        if iteration % PENALTY_PERIOD == 0:
            _adapt_penalties(tuning, state, origin + rate * iteration)


@inline
def _adapt_penalties(tuning: Tuning, state: State, progress: float) -> None:
    cap = cooled(tuning.first_cap, tuning.last_cap, progress * progress * progress)
    level = _balance(state)
    if tuning.floating_until:
        state.counters[TARGET] = target_below(state.counters[BEST])
        if progress < tuning.floating_until:
            state.counters[TARGET] = min(state.counters[TARGET], int(level) + 1)
    for machine in range(len(state.penalty)):
        over = state.current.end[machine] > state.counters[TARGET]
        penalty = state.penalty[machine] * (PENALTY_RISE if over else PENALTY_FALL)
        state.penalty[machine] = min(cap, max(tuning.least_penalty, penalty))


@inline
def _balance(state: State) -> float:
    """Make time dearer on the machines that end late, and return the weighted mean end."""
    weight, ends = state.weight, state.current.end
    level = total = 0.0
    for machine in range(len(weight)):
        level += weight[machine] * ends[machine]
        total += weight[machine]
    level /= total
    for machine in range(len(weight)):
        step = 1 + WEIGHT_DRIFT if ends[machine] > level else 1 - WEIGHT_DRIFT
        weight[machine] = min(4.0, max(0.2, weight[machine] * step * len(weight) / total))
    return level


@inline
def _touch(state: State, machine: int) -> None:
    if not state.is_touched[machine]:
        state.is_touched[machine], state.touched[state.counters[TOUCHED]] = 1, machine
        state.counters[TOUCHED] += 1


@inline
def _excess(state: State, end: int) -> int:
    return max(0, end - state.counters[TARGET])


@inner
def _ruin(times: Times, affinity: Affinity, tuning: Tuning, state: State) -> None:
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
            _touch(state, machine)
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
def _recreate(times: Times, affinity: Affinity, tuning: Tuning, state: State, allowance: float) -> float:
    """Put each removed job where it costs least, and return the rise in cost.

    It is infinite if the trial was given up midway because it looked set to pass `allowance`.
    """
    lines, count = state.trial, state.counters[REMOVED]
    shuffle(state.rng, state.removed, count)
    rise, to_come = _rise(state), 0.0
    for index in range(count):
        job = state.removed[index]
        rise += (1 - tuning.processing_weight) * times.processing[state.current.machine_of[job], job]
        to_come += tuning.processing_weight * times.processing[affinity.fastest[job, 0], job]
    for index in range(count):
        if rise + LIGHT_WEIGHT * to_come > allowance and index:
            return np.inf
        job = state.removed[index]
        to_come -= tuning.processing_weight * times.processing[affinity.fastest[job, 0], job]
        best, best_machine, best_position = np.inf, 0, 0
        for rank in range(affinity.choices[job]):
            machine = int(np.int64(affinity.fastest[job, rank]))
            processing = times.processing[machine, job]
            if LIGHT_WEIGHT * tuning.processing_weight * processing > best and rank >= PREFERRED:
                break
            weight, penalty, work = state.weight[machine], state.penalty[machine], lines.work[machine]
            cost = weight * tuning.processing_weight * processing
            if times.has_releases:
                rest, position = _best_timed_position(times, state, machine, job)
                cost += rest
            elif cost + penalty * (_excess(state, work + processing) - _excess(state, work)) > best:
                continue  # only a job that shortens a setup could still win here
            else:
                setup, position = _best_position(times, lines, state.rng, machine, job)
                cost += weight * setup + penalty * (
                    _excess(state, work + processing + setup) - _excess(state, work)
                )
            if cost < best:
                best, best_machine, best_position = cost, machine, position
        rise += best
        _touch(state, best_machine)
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
    best, chosen, before = np.inf, 0, _excess(state, lines.end[machine])
    for position in range(lines.size[machine], -1, -1):
        added = setup_at(times, lines, machine, position, job)
        if position < lines.size[machine]:
            added += (
                between(times, machine, job, lines.job[machine, position]) - lines.setup[machine, position]
            )
        excess = _excess(state, end_with(times, lines, machine, position, 0, job)) - before
        cost = state.weight[machine] * added + state.penalty[machine] * excess
        if cost < best and (best == np.inf or uniform(state.rng) > BLINK):
            best, chosen = cost, position
    return best, chosen


@inline
def _rise(state: State) -> float:
    rise = 0.0
    for index in range(state.counters[TOUCHED]):
        machine = state.touched[index]
        excess = _excess(state, state.trial.end[machine]) - _excess(state, state.current.end[machine])
        work = state.trial.work[machine] - state.current.work[machine]
        rise += state.weight[machine] * work + state.penalty[machine] * excess
    return rise


@inner
def _accept_or_undo(times: Times, state: State, rise: float, allowance: float) -> None:
    """Keep the trial or undo it. Either way it may be the best so far."""
    counters, changed, late = state.counters, False, rise == np.inf
    for index in range(counters[TOUCHED]):
        machine = state.touched[index]
        changed |= state.trial.work[machine] != state.current.work[machine]
        changed |= state.trial.end[machine] != state.current.end[machine]
        late |= state.trial.end[machine] > counters[BEST]
    latest = makespan(state.trial) if changed and not late else counters[BEST] + 1
    if latest <= counters[BEST]:
        setup = total_setup(state.trial)
        if latest < counters[BEST] or setup < counters[BEST_SETUP]:
            copy_lines(times, state.trial, state.best)
            counters[TARGET] = min(
                counters[TARGET], target_below(latest) if latest < counters[BEST] else latest
            )
            counters[BEST], counters[BEST_SETUP] = latest, setup
    for index in range(counters[TOUCHED]):
        if rise <= allowance:
            copy_line(times, state.trial, state.current, state.touched[index])
        else:
            copy_line(times, state.current, state.trial, state.touched[index])
        state.is_touched[state.touched[index]] = 0
    counters[TOUCHED] = 0


@kernel
def target_below(best: int) -> int:
    return best - 1 - best // 2000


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
            and _link(times, lines, machine, cut, position) < _held(lines, machine, cut) + slack / 3
        ):
            other = position
            break
    if other < 0:
        return
    opening = _link(times, lines, machine, cut, other) - _held(lines, machine, cut) - setups[other]
    best, third = slack, -1
    for step in range((cut - other - 1) % (count + 1)):  # round the tour, in which the end joins the start
        position = other + 1 + step - (count + 1) * (other + 1 + step > count)
        rise = (
            opening
            + _link(times, lines, machine, position, cut)
            + _link(times, lines, machine, other, position)
        )
        if rise - _held(lines, machine, position) < best:
            best, third = rise - _held(lines, machine, position), position
    if third < 0:
        return
    low, high = min(cut, other, third), max(cut, other, third)
    middle = cut + other + third - low - high
    for position in range(low, high):
        source = position + middle - low
        jobs[position] = state.current.job[machine, source if source < high else source - (high - low)]
    rebuild(times, lines, machine)
    _touch(state, machine)
    _accept_or_undo(times, state, _rise(state), allowance)


@inline
def _link(times: Times, lines: Lines, machine: int, cut: int, position: int) -> int:
    """The setup if the job at `position` came straight after the jobs before `cut`; the end needs none."""
    return (
        0
        if position == lines.size[machine]
        else setup_at(times, lines, machine, cut, lines.job[machine, position])
    )


@inline
def _held(lines: Lines, machine: int, position: int) -> int:
    return 0 if position == lines.size[machine] else lines.setup[machine, position]
