"""The first stage of EVNS (§III-C): an evolutionary descent that explores."""

from __future__ import annotations

from milp_sched.heuristics.makespan.lines import Indices, Lines, Times, copy_lines, makespan, rebuild
from milp_sched.heuristics.papers.makespan.evns_state import MOST_WORK, Settings, State, accept
from milp_sched.heuristics.papers.makespan.moves import SWAP, TASK_MOVE, random_move
from milp_sched.heuristics.rng import below, shuffle, uniform
from milp_sched.run.jit import inline, inner

ONE_POINT, TWO_POINT, SWAP_MUTATION, SHIFT_MUTATION = range(4)
MOST_BARREN = 40
"""Generations in a row without an offspring farther from the start, after which none is taken to exist."""


@inner
def explore(times: Times, settings: Settings, state: State, spent: float) -> None:
    """Algorithm 1. With switching the stage ends just when Dis(start, current) ≥ Ind (§III-C4).

    Ind = (Max − Min) (1 − `spent`) + Min is (7), as a share of the jobs. If the descent halts short of it,
    each further generation takes its fittest offspring that is farther from the start, even a worse one.
    """
    current, jobs = state.current, len(state.home)
    for job in range(jobs):
        state.home[job] = current.machine_of[job]
    share = (settings.max_diversity - settings.min_diversity) * (1 - spent) + settings.min_diversity
    count, index, barren, descending = _list_operators(settings, state), 0, 0, True
    for _ in range(1 + MOST_WORK // (jobs * settings.offspring)):
        distance = _distance(state.home, current)
        if settings.switching and (distance >= share * jobs or barren == MOST_BARREN):
            return
        if index == count:
            if not settings.switching:
                return
            count, index, descending = _list_operators(settings, state), 0, False
        born = _breed(times, settings, state, state.order[index], 0 if descending else distance + 1)
        index, barren = index + 1, 0 if born else barren + 1
        if born and not descending:
            accept(times, state)
        elif born and makespan(state.chosen) < makespan(current):
            accept(times, state)
            index = 0


@inline
def _distance(home: Indices, lines: Lines) -> int:
    """Dis of §III-C3: how many jobs are not on the machine that `home` gives."""
    distance = 0
    for job in range(len(home)):
        distance += home[job] != lines.machine_of[job]
    return distance


@inner
def _list_operators(settings: Settings, state: State) -> int:
    """List each crossover with the chance Pc and each mutation with Pm, in random order (§III-C1)."""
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
def _breed(times: Times, settings: Settings, state: State, operator: int, least_distance: int) -> bool:
    """Put in `chosen` the offspring with the least F = makespan + 1 / Dis(parent, offspring), which is (6).

    Only those with Dis > 0 count, and at `least_distance` from the start. Returns whether there was one.
    """
    trial, rng, jobs = state.trial, state.rng, len(state.home)
    fittest = (0, 0)
    for _ in range(settings.offspring):
        if operator <= TWO_POINT:
            one = 1 + below(rng, jobs - 1)
            other = jobs if operator == ONE_POINT else 1 + below(rng, jobs - 1)
            cross(times, state, min(one, other), max(one, other))
        else:
            copy_lines(times, state.current, trial)
            random_move(times, trial, rng, SWAP if operator == SWAP_MUTATION else TASK_MOVE)
        distance = _distance(state.current.machine_of, trial)
        # Makespans are whole and 0 < 1 / Dis ≤ 1, so this pair orders as F does, with no rounding.
        fitness = (makespan(trial), -distance)
        fitter = distance > 0 and (fittest[1] == 0 or fitness < fittest)
        if fitter and _distance(state.home, trial) >= least_distance:
            fittest = fitness
            copy_lines(times, trial, state.chosen)
    return fittest[1] < 0


@inner
def cross(times: Times, state: State, low: int, high: int) -> None:
    """The crossovers of §III-C2, into `trial`. The genes are the jobs, read machine by machine.

    The child keeps the current solution's genes before `low` and from `high` on. Between those, each
    machine gets the missing jobs that it has in the best solution, in their order there.
    """
    child, parent, mate, first = state.trial, state.current, state.best, 0
    for machine in range(len(child.size)):
        for position in range(parent.size[machine]):
            state.inherited[parent.job[machine, position]] = not low <= first + position < high
        first += parent.size[machine]
    first = 0
    for machine in range(len(child.size)):
        count, size = parent.size[machine], 0
        for position in range(min(count, low - first)):
            child.job[machine, size] = parent.job[machine, position]
            size += 1
        for position in range(mate.size[machine]):
            if not state.inherited[mate.job[machine, position]]:
                child.job[machine, size] = mate.job[machine, position]
                size += 1
        for position in range(max(0, high - first), count):
            child.job[machine, size] = parent.job[machine, position]
            size += 1
        child.size[machine], first = size, first + count
        rebuild(times, child, machine)
