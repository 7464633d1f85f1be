"""The state of the makespan annealing, its cost, and the step that keeps or undoes a trial.

A schedule costs each machine's work times a weight, plus a penalty times its excess over a target
just under the best makespan. Weights drift towards balance. A machine's penalty grows while it is
over and shrinks otherwise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.driver import cooled
from milp_sched.heuristics.makespan.lines import (
    Lines,
    Times,
    copy_line,
    copy_lines,
    makespan,
    total_setup,
)
from milp_sched.heuristics.rng import Rng
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

BEST, BEST_SETUP, TARGET, BOUND, TOUCHED, REMOVED = range(6)
"""The counters of a `State`."""
PENALTY_PERIOD = 64
PENALTY_RISE, PENALTY_FALL = 1.015, 0.998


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
    drift: float = 0.0
    """How fast the weights move. Identical machines need none."""
    crossings: float = 0.0
    """The mean number of cross exchanges for each ruin."""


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


@inline
def adapt_penalties(tuning: Tuning, state: State, progress: float) -> None:
    cap = cooled(tuning.first_cap, tuning.last_cap, progress * progress * progress)
    level = _balance(state, tuning.drift)
    if tuning.floating_until:
        state.counters[TARGET] = target_below(state.counters[BEST])
        if progress < tuning.floating_until:
            state.counters[TARGET] = min(state.counters[TARGET], math.ceil(level - 1e-6))
    state.counters[TARGET] = max(state.counters[TARGET], state.counters[BOUND])
    for machine in range(len(state.penalty)):
        over = state.current.end[machine] > state.counters[TARGET]
        penalty = state.penalty[machine] * (PENALTY_RISE if over else PENALTY_FALL)
        state.penalty[machine] = min(cap, max(tuning.least_penalty, penalty))


@inline
def _balance(state: State, drift: float) -> float:
    """Make time dearer on the machines that end late, and return the weighted mean end."""
    weight, ends = state.weight, state.current.end
    level = total = 0.0
    for machine in range(len(weight)):
        level += weight[machine] * ends[machine]
        total += weight[machine]
    level /= total
    for machine in range(len(weight)):
        step = 1 + drift if ends[machine] > level else 1 - drift
        weight[machine] = min(8.0, max(0.05, weight[machine] * step * len(weight) / total))
    return level


@inline
def touch(state: State, machine: int) -> None:
    if not state.is_touched[machine]:
        state.is_touched[machine], state.touched[state.counters[TOUCHED]] = 1, machine
        state.counters[TOUCHED] += 1


@inline
def excess_of(state: State, end: int) -> int:
    return max(0, end - state.counters[TARGET])


@inline
def rise_of(state: State) -> float:
    rise = 0.0
    for index in range(state.counters[TOUCHED]):
        machine = state.touched[index]
        excess = excess_of(state, state.trial.end[machine]) - excess_of(state, state.current.end[machine])
        work = state.trial.work[machine] - state.current.work[machine]
        rise += state.weight[machine] * work + state.penalty[machine] * excess
    return rise


@inner
def accept_or_undo(times: Times, state: State, rise: float, allowance: float) -> None:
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
            lower = target_below(latest) if latest < counters[BEST] else latest
            counters[TARGET] = min(counters[TARGET], max(lower, counters[BOUND]))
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
