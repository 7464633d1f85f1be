"""The kernels of the makespan search: ruin and recreate under simulated annealing.

A schedule costs each machine's work times a weight, plus a penalty times its excess over a target
just under the best makespan. Weights drift towards balance. A machine's penalty grows while it is
over and shrinks otherwise. The temperature follows the share of worse moves that are accepted, so
it needs no scale. The ruin is after the string removal of Christiaens and Vanden Berghe (2020).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.makespan.lines import (
    Indices,
    Lines,
    Shop,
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
from milp_sched.jit import inline, inner, kernel
from milp_sched.problems.numbers import Floats, Ints

BEST, BEST_SETUP, TARGET, TOUCHED, REMOVED = 0, 1, 2, 3, 4
"""The counters of a walk."""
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


class Walk(NamedTuple):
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
    shop: Shop,
    affinity: Affinity,
    tuning: Tuning,
    walk: Walk,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    cooling = tuning.last_acceptance / tuning.first_acceptance
    for iteration in range(first, last):
        _ruin(shop, affinity, tuning, walk)
        allowance = -walk.temperature[0] * math.log(1 - uniform(walk.rng))
        rise = _recreate(shop, affinity, tuning, walk, allowance)
        if rise > 1e-9:
            wanted = tuning.first_acceptance * cooling ** (origin + rate * iteration)
            factor = 1 + TEMPERATURE_STEP * (wanted - (rise < allowance))
            walk.temperature[0] = min(1e18, max(1e-3, walk.temperature[0] * factor))
        _settle(shop, walk, rise, allowance)
        for _ in range(tuning.swaps):
            _swap_stretches(shop, walk)
        if iteration % PENALTY_PERIOD == 0:
            _adapt_penalties(tuning, walk, origin + rate * iteration)


@inline
def _adapt_penalties(tuning: Tuning, walk: Walk, progress: float) -> None:
    cap = tuning.first_cap * (tuning.last_cap / tuning.first_cap) ** (progress * progress * progress)
    level = _balance(walk)
    if tuning.floating_until:
        walk.counters[TARGET] = target_below(walk.counters[BEST])
        if progress < tuning.floating_until:
            walk.counters[TARGET] = min(walk.counters[TARGET], int(level) + 1)
    for machine in range(len(walk.penalty)):
        over = walk.current.end[machine] > walk.counters[TARGET]
        penalty = walk.penalty[machine] * (PENALTY_RISE if over else PENALTY_FALL)
        walk.penalty[machine] = min(cap, max(tuning.least_penalty, penalty))


@inline
def _balance(walk: Walk) -> float:
    """Make time dearer on the machines that end late, and return the weighted mean end."""
    weight, ends = walk.weight, walk.current.end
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
def _touch(walk: Walk, machine: int) -> None:
    if not walk.is_touched[machine]:
        walk.is_touched[machine], walk.touched[walk.counters[TOUCHED]] = 1, machine
        walk.counters[TOUCHED] += 1


@inline
def _excess(walk: Walk, end: int) -> int:
    return max(0, end - walk.counters[TARGET])


@inner
def _ruin(shop: Shop, affinity: Affinity, tuning: Tuning, walk: Walk) -> None:
    """Take out short strings of jobs, each on a machine that can trade with one ruined before."""
    lines, rng, counters = walk.trial, walk.rng, walk.counters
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
                walk.removed[counters[REMOVED] + offset] = lines.job[machine, position + offset]
            counters[REMOVED] += length
            _touch(walk, machine)
            remove(shop, lines, machine, position, length)
        if counters[REMOVED] == wanted:
            return
        machine, position = _related_place(affinity, walk)


@inline
def _related_place(affinity: Affinity, walk: Walk) -> tuple[int, int]:
    """A place on a machine that a removed job is fast on, or that of a job which suits a ruined machine."""
    lines, rng = walk.trial, walk.rng
    if uniform(rng) < 0.5:
        job = walk.removed[below(rng, walk.counters[REMOVED])]
        machine = int(np.int64(affinity.fastest[job, below(rng, min(PREFERRED, affinity.choices[job]))]))
        return machine, below(rng, lines.size[machine])
    ruined = walk.touched[below(rng, walk.counters[TOUCHED])]
    job = affinity.suited[ruined, below(rng, affinity.suited.shape[1])]
    for index in range(walk.counters[REMOVED]):
        if walk.removed[index] == job:
            return ruined, -1
    return int(np.int64(lines.machine_of[job])), position_of(lines, job)


@inner
def _recreate(shop: Shop, affinity: Affinity, tuning: Tuning, walk: Walk, allowance: float) -> float:
    """Put each removed job where it costs least, and return the rise in cost.

    It is infinite if the trial was given up midway because it looked set to pass `allowance`.
    """
    lines, count = walk.trial, walk.counters[REMOVED]
    shuffle(walk.rng, walk.removed, count)
    rise, to_come = _rise(walk), 0.0
    for index in range(count):
        job = walk.removed[index]
        rise += (1 - tuning.processing_weight) * shop.processing[walk.current.machine_of[job], job]
        to_come += tuning.processing_weight * shop.processing[affinity.fastest[job, 0], job]
    for index in range(count):
        if rise + LIGHT_WEIGHT * to_come > allowance and index:
            return np.inf
        job = walk.removed[index]
        to_come -= tuning.processing_weight * shop.processing[affinity.fastest[job, 0], job]
        best, best_machine, best_position = np.inf, 0, 0
        for rank in range(affinity.choices[job]):
            machine = int(np.int64(affinity.fastest[job, rank]))
            processing = shop.processing[machine, job]
            if LIGHT_WEIGHT * tuning.processing_weight * processing > best and rank >= PREFERRED:
                break
            weight, penalty, work = walk.weight[machine], walk.penalty[machine], lines.work[machine]
            cost = weight * tuning.processing_weight * processing
            if shop.has_releases:
                rest, position = _best_timed_position(shop, walk, machine, job)
                cost += rest
            elif cost + penalty * (_excess(walk, work + processing) - _excess(walk, work)) > best:
                continue  # only a job that shortens a setup could still win here
            else:
                setup, position = _best_position(shop, lines, walk.rng, machine, job)
                cost += weight * setup + penalty * (
                    _excess(walk, work + processing + setup) - _excess(walk, work)
                )
            if cost < best:
                best, best_machine, best_position = cost, machine, position
        rise += best
        _touch(walk, best_machine)
        insert(shop, lines, best_machine, best_position, job)
    return rise


@inline
def _best_position(shop: Shop, lines: Lines, rng: Rng, machine: int, job: int) -> tuple[int, int]:
    """The least setup that `job` adds to a machine, and where."""
    into, out = (
        shop.setup_into[shop.table[machine], shop.group[job]],
        shop.setup[shop.table[machine], shop.group[job]],
    )
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine]
    lead, best, chosen = shop.first_setup[machine, job], 2**60, 0
    for position in range(np.uint64(count)):
        group = shop.group[jobs[position]]
        added = lead + np.int64(out[group]) - setups[position]
        if added < best and uniform(rng) > BLINK:
            best, chosen = added, int(np.int64(position))
        lead = np.int64(into[group])
    return (lead, count) if lead < best else (best, chosen)


@inner
def _best_timed_position(shop: Shop, walk: Walk, machine: int, job: int) -> tuple[float, int]:
    lines = walk.trial
    best, chosen, before = np.inf, 0, _excess(walk, lines.end[machine])
    for position in range(lines.size[machine], -1, -1):
        added = setup_at(shop, lines, machine, position, job)
        if position < lines.size[machine]:
            added += (
                between(shop, machine, job, lines.job[machine, position]) - lines.setup[machine, position]
            )
        excess = _excess(walk, end_with(shop, lines, machine, position, 0, job)) - before
        cost = walk.weight[machine] * added + walk.penalty[machine] * excess
        if cost < best and (best == np.inf or uniform(walk.rng) > BLINK):
            best, chosen = cost, position
    return best, chosen


@inline
def _rise(walk: Walk) -> float:
    rise = 0.0
    for index in range(walk.counters[TOUCHED]):
        machine = walk.touched[index]
        excess = _excess(walk, walk.trial.end[machine]) - _excess(walk, walk.current.end[machine])
        work = walk.trial.work[machine] - walk.current.work[machine]
        rise += walk.weight[machine] * work + walk.penalty[machine] * excess
    return rise


@inner
def _settle(shop: Shop, walk: Walk, rise: float, allowance: float) -> None:
    """Keep the trial or undo it. Either way it may be the best so far."""
    counters, changed, late = walk.counters, False, rise == np.inf
    for index in range(counters[TOUCHED]):
        machine = walk.touched[index]
        changed |= walk.trial.work[machine] != walk.current.work[machine]
        changed |= walk.trial.end[machine] != walk.current.end[machine]
        late |= walk.trial.end[machine] > counters[BEST]
    latest = makespan(walk.trial) if changed and not late else counters[BEST] + 1
    if latest <= counters[BEST]:
        setup = total_setup(walk.trial)
        if latest < counters[BEST] or setup < counters[BEST_SETUP]:
            copy_lines(shop, walk.trial, walk.best)
            counters[TARGET] = min(
                counters[TARGET], target_below(latest) if latest < counters[BEST] else latest
            )
            counters[BEST], counters[BEST_SETUP] = latest, setup
    for index in range(counters[TOUCHED]):
        if rise <= allowance:
            copy_line(shop, walk.trial, walk.current, walk.touched[index])
        else:
            copy_line(shop, walk.current, walk.trial, walk.touched[index])
        walk.is_touched[walk.touched[index]] = 0
    counters[TOUCHED] = 0


@kernel
def target_below(best: int) -> int:
    return best - 1 - best // 2000


@inner
def _swap_stretches(shop: Shop, walk: Walk) -> None:
    """Swap two neighbouring stretches of one machine: the 3-opt move that reverses nothing.

    The first cut is random, the second gives it a shorter setup, and the third is the best there is.
    """
    lines, rng = walk.trial, walk.rng
    machine = int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine]
    if count < 4:
        return
    allowance = -walk.temperature[0] * math.log(1 - uniform(rng))
    slack = allowance / (
        walk.weight[machine] + walk.penalty[machine] * (lines.end[machine] > walk.counters[TARGET])
    )
    cut = below(rng, count + 1)
    other, offset = -1, below(rng, count)
    for step in range(count):
        position = step + offset - count * (step + offset >= count)
        if (
            not cut - 1 <= position <= cut
            and _link(shop, lines, machine, cut, position) < _held(lines, machine, cut) + slack / 3
        ):
            other = position
            break
    if other < 0:
        return
    opening = _link(shop, lines, machine, cut, other) - _held(lines, machine, cut) - setups[other]
    best, third = slack, -1
    for step in range((cut - other - 1) % (count + 1)):  # round the tour, in which the end joins the start
        position = other + 1 + step - (count + 1) * (other + 1 + step > count)
        rise = (
            opening
            + _link(shop, lines, machine, position, cut)
            + _link(shop, lines, machine, other, position)
        )
        if rise - _held(lines, machine, position) < best:
            best, third = rise - _held(lines, machine, position), position
    if third < 0:
        return
    low, high = min(cut, other, third), max(cut, other, third)
    middle = cut + other + third - low - high
    for position in range(low, high):
        source = position + middle - low
        jobs[position] = walk.current.job[machine, source if source < high else source - (high - low)]
    rebuild(shop, lines, machine)
    _touch(walk, machine)
    _settle(shop, walk, _rise(walk), allowance)


@inline
def _link(shop: Shop, lines: Lines, machine: int, cut: int, position: int) -> int:
    """The setup if the job at `position` came straight after the jobs before `cut`; the end needs none."""
    return (
        0
        if position == lines.size[machine]
        else setup_at(shop, lines, machine, cut, lines.job[machine, position])
    )


@inline
def _held(lines: Lines, machine: int, position: int) -> int:
    return 0 if position == lines.size[machine] else lines.setup[machine, position]
