"""The state of the makespan annealing, its cost function, and the step that keeps or undoes a move.

Most moves leave the makespan as it is, so it would guide a search poorly. The annealing instead minimises

    sum over machines i of  weight[i] * work[i] + penalty[i] * max(0, end[i] - target)

where work is processing plus setups, and the target lies just under the best makespan so far. The first term
makes room, and the second spends it on the machines that end late. A machine's penalty grows while it is past
the target and shrinks otherwise. Its weight starts at the dual price from `heuristics/affinity`, and drifts
up while it ends after the mean.

Every move follows one protocol. It edits `State.trial`, calls `touch` for each machine that it changes, and
ends with `accept_or_undo`. Only touched machines are costed and copied.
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
from milp_sched.heuristics.makespan.params import AnnealingParams
from milp_sched.heuristics.rng import Rng
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

# The places in `State.counters`. Times are in ticks.
BEST = 0
"""The makespan of `State.best`."""
BEST_SETUP = 1
"""The total setup of `State.best`."""
TARGET = 2
"""The end past which a machine pays its penalty."""
BOUND = 3
"""The best lower bound, below which the target never falls."""
TOUCHED = 4
"""How many entries of `State.touched` are in use."""
REMOVED = 5
"""How many entries of `State.removed` are in use."""
COUNTERS = 6
"""The number of counters."""


class PenaltyParams(NamedTuple):
    """How the target, the penalties and the weights adapt."""

    period: int = 64
    """The iterations between two updates."""
    growth: float = 1.015
    """The factor on the penalty of a machine that ends past the target."""
    decay: float = 0.998
    """The factor on the penalty of any other machine."""
    least_weight: float = 0.05
    """The least weight of a machine, where the mean is 1."""
    most_weight: float = 8.0
    """The greatest weight of a machine."""
    target_divisor: int = 2000
    """The target lies a tick, and the best makespan over this, below the best makespan."""


PENALTIES = PenaltyParams()


class State(NamedTuple):
    """All that one thread's annealing keeps between calls of its kernel."""

    trial: Lines
    """The schedule that a move edits. Between moves it equals `current`."""
    current: Lines
    """The schedule that was last accepted."""
    best: Lines
    """The schedule with the least makespan so far, and among those the least total setup."""
    counters: Ints
    """Indexed by `BEST`, `TARGET` and the other constants above."""
    temperature: Floats
    """One number, which only the annealing of strings uses."""
    weight: Floats
    """By machine, the cost of a tick of work."""
    penalty: Floats
    """By machine, the cost of a tick past the target."""
    touched: Ints
    """The machines on which `trial` may differ from `current`."""
    is_touched: Ints
    """By machine, 1 if it is in `touched`."""
    removed: Ints
    """The jobs that a ruin has taken out of `trial`."""
    rng: Rng


@inline
def adapt_penalties(params: AnnealingParams, state: State, progress: float) -> None:
    """Update the weights, the target and the penalties, when the share `progress` of the budget is spent."""
    cap = cooled(params.first_penalty_cap, params.last_penalty_cap, progress * progress * progress)
    mean_end = _drift_weights(state, params.drift)
    if params.mean_target_until:
        state.counters[TARGET] = target_below(state.counters[BEST])
        if progress < params.mean_target_until:
            state.counters[TARGET] = min(state.counters[TARGET], math.ceil(mean_end - 1e-6))
    state.counters[TARGET] = max(state.counters[TARGET], state.counters[BOUND])
    for machine in range(len(state.penalty)):
        over = state.current.end[machine] > state.counters[TARGET]
        penalty = state.penalty[machine] * (PENALTIES.growth if over else PENALTIES.decay)
        state.penalty[machine] = min(cap, max(params.least_penalty, penalty))


@inline
def _drift_weights(state: State, drift: float) -> float:
    """Raise the weights of the machines that end late and lower the others. Return the weighted mean end."""
    weight, ends = state.weight, state.current.end
    mean_end = total = 0.0
    for machine in range(len(weight)):
        mean_end += weight[machine] * ends[machine]
        total += weight[machine]
    mean_end /= total
    for machine in range(len(weight)):
        step = 1 + drift if ends[machine] > mean_end else 1 - drift
        moved = weight[machine] * step * len(weight) / total
        weight[machine] = min(PENALTIES.most_weight, max(PENALTIES.least_weight, moved))
    return mean_end


@inline
def touch(state: State, machine: int) -> None:
    """Note that the trial has changed on `machine`."""
    if not state.is_touched[machine]:
        state.is_touched[machine] = 1
        state.touched[state.counters[TOUCHED]] = machine
        state.counters[TOUCHED] += 1


@inline
def excess_of(state: State, end: int) -> int:
    """Return by how many ticks `end` passes the target, or 0."""
    return max(0, end - state.counters[TARGET])


@inline
def cost_increase(state: State) -> float:
    """Return how much more the trial costs than the current schedule."""
    increase = 0.0
    for index in range(state.counters[TOUCHED]):
        machine = state.touched[index]
        excess = excess_of(state, state.trial.end[machine]) - excess_of(state, state.current.end[machine])
        work = state.trial.work[machine] - state.current.work[machine]
        increase += state.weight[machine] * work + state.penalty[machine] * excess
    return increase


@inner
def accept_or_undo(times: Times, state: State, increase: float, threshold: float) -> None:
    """Accept the trial if its `increase` in cost is at most `threshold`, and otherwise undo it.

    Either way it is kept as the best schedule if it is that. An infinite `increase` marks a trial that was
    given up midway, and may lack jobs.
    """
    counters = state.counters
    # Look at the whole trial only if it is complete, differs, and has no touched machine past the best.
    changed = False
    is_worse = increase == np.inf
    for index in range(counters[TOUCHED]):
        machine = state.touched[index]
        changed |= state.trial.work[machine] != state.current.work[machine]
        changed |= state.trial.end[machine] != state.current.end[machine]
        is_worse |= state.trial.end[machine] > counters[BEST]
    latest = makespan(state.trial) if changed and not is_worse else counters[BEST] + 1
    if latest <= counters[BEST]:
        setup = total_setup(state.trial)
        if latest < counters[BEST] or setup < counters[BEST_SETUP]:
            copy_lines(times, state.trial, state.best)
            lower = target_below(latest) if latest < counters[BEST] else latest
            counters[TARGET] = min(counters[TARGET], max(lower, counters[BOUND]))
            counters[BEST], counters[BEST_SETUP] = latest, setup
    # Make the two schedules equal again, in one direction or the other.
    for index in range(counters[TOUCHED]):
        if increase <= threshold:
            copy_line(times, state.trial, state.current, state.touched[index])
        else:
            copy_line(times, state.current, state.trial, state.touched[index])
        state.is_touched[state.touched[index]] = 0
    counters[TOUCHED] = 0


@kernel
def target_below(best: int) -> int:
    """Return the makespan to aim for when the best so far is `best`."""
    return best - 1 - best // PENALTIES.target_divisor
