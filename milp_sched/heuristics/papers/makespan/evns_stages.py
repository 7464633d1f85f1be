"""The kernels of EVNS: an evolutionary descent that explores, and a VNS that exploits."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, copy_line, copy_lines, makespan, rebuild
from milp_sched.heuristics.papers.makespan.moves import (
    SWAP,
    TASK_MOVE,
    busy_machine,
    is_better,
    last_machine,
    random_move,
)
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

ONE_POINT, TWO_POINT, SWAP_MUTATION, SHIFT_MUTATION = range(4)
NEIGHBOURHOODS = 5
MOST_DIVERSITY, LEAST_DIVERSITY = 0.7, 0.05
PATIENCE = 10
COOLING = 0.92
MOST_WORK = 2_000_000
"""About how many jobs one stage or one local search may visit, so that each takes only moments."""


class Settings(NamedTuple):
    evolving: bool
    switching: bool
    offspring: int
    crossover: float
    mutation: float


class State(NamedTuple):
    best: Lines
    current: Lines
    trial: Lines
    chosen: Lines
    spare: Lines
    marks: Ints
    """By job: whether a crossover has placed it, and its machine when the first stage began."""
    order: Ints
    score: Floats
    rng: Rng


@kernel
def iterate(
    times: Times, settings: Settings, state: State, first: int, last: int, origin: float, rate: float
) -> None:
    for iteration in range(first, last):
        if settings.evolving:
            left = max(0.0, 1 - origin - rate * iteration)
            _explore(
                times, settings, state, (MOST_DIVERSITY - LEAST_DIVERSITY) * left + LEAST_DIVERSITY
            )  # (7)
        _exploit(times, state, PATIENCE if settings.switching else NEIGHBOURHOODS)


@inner
def _explore(times: Times, settings: Settings, state: State, diversity: float) -> None:
    """Algorithm 1. With switching it goes on, past local optima, until enough jobs have changed machine."""
    current, jobs = state.current, len(times.release)
    for job in range(jobs):
        state.marks[1, job] = current.machine_of[job]
    count = index = 0
    for _ in range(1 + min(20 * jobs, MOST_WORK // (jobs * settings.offspring))):
        if index == count:
            count, index = _list_operators(settings, state), 0
        fitness = _breed(times, settings, state, state.order[index])
        improved = fitness < makespan(current) + 1
        index = 0 if improved else index + 1
        if improved or (index == count and settings.switching and fitness < np.inf):
            copy_lines(times, state.chosen, current)
            _remember(times, state)
        moved = 0
        for job in range(jobs):
            moved += state.marks[1, job] != current.machine_of[job]
        if moved >= diversity * jobs if settings.switching else index == count:
            return


@inline
def _list_operators(settings: Settings, state: State) -> int:
    count = 0
    for operator in range(4):
        if uniform(state.rng) < (settings.crossover if operator <= TWO_POINT else settings.mutation):
            state.order[count] = operator
            count += 1
    if count == 0:
        state.order[0], count = SWAP_MUTATION + below(state.rng, 2), 1
    shuffle(state.rng, state.order, count)
    return count


@inner
def _breed(times: Times, settings: Settings, state: State, operator: int) -> float:
    """Put the fittest offspring in `chosen`, and return its fitness (6). Twins of the parent do not count."""
    best, trial, rng = np.inf, state.trial, state.rng
    for _ in range(settings.offspring):
        if operator <= TWO_POINT:
            one, other = below(rng, len(times.release) + 1), below(rng, len(times.release) + 1) * operator
            _cross(times, state, min(one, other), max(one, other))
        else:
            copy_lines(times, state.current, trial)
            random_move(
                times, trial, rng, SWAP if operator == SWAP_MUTATION else TASK_MOVE, busy_machine(trial, rng)
            )
        distance = 0
        for job in range(len(times.release)):
            distance += trial.machine_of[job] != state.current.machine_of[job]
        if distance and makespan(trial) + 1 / distance < best:
            best = makespan(trial) + 1 / distance
            copy_lines(times, trial, state.chosen)
    return best


@inner
def _cross(times: Times, state: State, low: int, high: int) -> None:
    """Take the genes from `low` to `high` from the current solution, and the rest from the best."""
    child, taken, gene = state.trial, state.marks[0], 0
    for machine in range(len(child.size)):
        child.size[machine] = 0
        for position in range(state.current.size[machine]):
            job = state.current.job[machine, position]
            taken[job] = low <= gene < high
            gene += 1
            if taken[job]:
                child.job[machine, child.size[machine]] = job
                child.size[machine] += 1
    for machine in range(len(child.size)):
        for position in range(state.best.size[machine]):
            job = state.best.job[machine, position]
            if not taken[job]:
                child.job[machine, child.size[machine]] = job
                child.size[machine] += 1
        rebuild(times, child, machine)


@inner
def _exploit(times: Times, state: State, patience: int) -> None:
    """Algorithm 2, until `patience` shakes in a row bring nothing."""
    scale = float(makespan(state.current))
    temperature, failures, work = scale / 2, 0, 0
    while failures < patience and work < MOST_WORK:
        _shake(times, state, temperature / scale)
        work += _local_search(times, state)
        temperature *= COOLING
        failures += 1
        if is_better(state.chosen, state.current):
            copy_lines(times, state.chosen, state.current)
            _remember(times, state)
            failures = 0


@inner
def _shake(times: Times, state: State, temperature: float) -> None:
    """Rank the five moves by how much they change and then by quality, and draw one by (8) into `chosen`."""
    current, trial, score = state.current, state.trial, state.score
    for kind in range(NEIGHBOURHOODS):
        copy_lines(times, current, trial)
        random_move(times, trial, state.rng, kind, busy_machine(trial, state.rng))
        changed = 0
        for machine in range(len(trial.size)):
            for position in range(trial.size[machine]):
                changed += (
                    position >= current.size[machine]
                    or trial.job[machine, position] != current.job[machine, position]
                )
        score[kind] = changed + 1 / (1 + makespan(trial) / makespan(current))
    chosen, highest = 0, -np.inf
    for kind in range(NEIGHBOURHOODS):
        rank = 0
        for other in range(NEIGHBOURHOODS):
            rank += score[other] < score[kind]
        # The largest value plus Gumbel noise is a draw from the Boltzmann distribution.
        value = rank / NEIGHBOURHOODS - temperature * math.log(1e-300 - math.log(1 - uniform(state.rng)))
        if value > highest:
            chosen, highest = kind, value
    copy_lines(times, current, state.chosen)
    random_move(times, state.chosen, state.rng, chosen, busy_machine(current, state.rng))


@inner
def _local_search(times: Times, state: State) -> int:
    """Improve `chosen` by the five moves in random order, restarting on success. Returns its work."""
    kept, trial, rng, jobs = state.chosen, state.spare, state.rng, len(times.release)
    copy_lines(times, kept, trial)
    for kind in range(NEIGHBOURHOODS):
        state.order[kind] = kind
    shuffle(rng, state.order, int(np.int64(NEIGHBOURHOODS)))
    failures = work = 0
    while failures < NEIGHBOURHOODS * jobs and work < MOST_WORK:
        machine = last_machine(kept) if uniform(rng) < 0.5 else busy_machine(kept, rng)
        other = random_move(times, trial, rng, state.order[failures // jobs], machine)
        work += kept.size[machine] + kept.size[other]
        failures += 1
        if max(trial.end[machine], trial.end[other]) < max(kept.end[machine], kept.end[other]):
            failures = 0
            copy_line(times, trial, kept, machine)
            copy_line(times, trial, kept, other)
        else:
            copy_line(times, kept, trial, machine)
            copy_line(times, kept, trial, other)
    return work


@inline
def _remember(times: Times, state: State) -> None:
    if is_better(state.current, state.best):
        copy_lines(times, state.current, state.best)
