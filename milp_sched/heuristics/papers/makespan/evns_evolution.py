"""The first stage of EVNS (Abdullah et al., 2021, §III-C): an evolutionary descent that explores.

There is no population, only the current schedule and the best one. The operators are a one-point and a
two-point crossover of those two, and two mutations: a swap and a move of a job between machines. Each
operator joins a list by chance. In a generation, one operator makes several offspring, and the fittest
replaces the current schedule if its makespan is less. The descent then returns to the first operator, and
otherwise goes on to the next (Algorithm 1).

The *distance* of two schedules is the number of jobs that they have on different machines. Of two offspring
with one makespan, the one farther from its parent is the fitter. With switching, the stage ends just when the
distance from its start reaches a target, which falls over the run. If the descent halts short of that, each
further generation takes its fittest offspring that is farther from the start, even a worse one.
"""

from __future__ import annotations

from milp_sched.heuristics.makespan.lines import Indices, Lines, Times, copy_lines, makespan, rebuild
from milp_sched.heuristics.papers.makespan.evns_state import State, accept
from milp_sched.heuristics.papers.makespan.moves import SWAP, TASK_MOVE, random_move
from milp_sched.heuristics.papers.makespan.params import EvnsParams
from milp_sched.heuristics.rng import below, shuffle, uniform
from milp_sched.run.jit import inline, inner

OPERATORS = 4
ONE_POINT, TWO_POINT, SWAP_MUTATION, SHIFT_MUTATION = range(OPERATORS)


@inner
def explore(times: Times, params: EvnsParams, state: State, spent: float) -> None:
    """Run one first stage on the current schedule, when the share `spent` of the run's budget is gone."""
    current = state.current
    jobs = len(state.start_machine)
    for job in range(jobs):
        state.start_machine[job] = current.machine_of[job]
    # This is Ind of the paper's (7), as a share of the jobs.
    target = (params.max_diversity - params.min_diversity) * (1 - spent) + params.min_diversity
    listed = _list_operators(params, state)
    index = 0
    barren_generations = 0
    is_descending = True
    for _ in range(1 + params.most_work // (jobs * params.offspring)):
        distance = _distance(state.start_machine, current)
        is_stuck = barren_generations == params.most_barren_generations
        if params.switching and (distance >= target * jobs or is_stuck):
            return
        if index == listed:
            if not params.switching:
                return
            listed = _list_operators(params, state)
            index = 0
            is_descending = False
        least_distance = 0 if is_descending else distance + 1
        has_offspring = _breed(times, params, state, state.order[index], least_distance)
        index += 1
        barren_generations = 0 if has_offspring else barren_generations + 1
        if has_offspring and not is_descending:
            accept(times, state)
        elif has_offspring and makespan(state.candidate) < makespan(current):
            accept(times, state)
            index = 0


@inline
def _distance(machine_of: Indices, lines: Lines) -> int:
    """Count the jobs that are not on the machine that `machine_of` gives. This is Dis of §III-C3."""
    distance = 0
    for job in range(len(machine_of)):
        distance += machine_of[job] != lines.machine_of[job]
    return distance


@inner
def _list_operators(params: EvnsParams, state: State) -> int:
    """List each operator by its chance, in random order (§III-C1), and return how many are listed."""
    count = 0
    for operator in range(OPERATORS):
        if uniform(state.rng) < (params.crossover if operator <= TWO_POINT else params.mutation):
            state.order[count] = operator
            count += 1
    if count == 0:
        state.order[0] = SWAP_MUTATION + below(state.rng, 2)
        count = 1
    shuffle(state.rng, state.order, count)
    return count


@inner
def _breed(times: Times, params: EvnsParams, state: State, operator: int, least_distance: int) -> bool:
    """Make one generation, and put its fittest offspring in `state.candidate`. Return whether there was one.

    The fitness (6) is F = makespan + 1 / Dis(parent, offspring), and less is better. Only an offspring counts
    that has Dis > 0, and that is at least `least_distance` from the stage's start.
    """
    trial = state.trial
    rng = state.rng
    jobs = len(state.start_machine)
    fittest = (0, 0)
    for _ in range(params.offspring):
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
        if fitter and _distance(state.start_machine, trial) >= least_distance:
            fittest = fitness
            copy_lines(times, trial, state.candidate)
    return fittest[1] < 0


@inner
def cross(times: Times, state: State, low: int, high: int) -> None:
    """Cross the current schedule with the best, into `trial` (§III-C2). The genes are the jobs by machine.

    The child keeps the current solution's genes before `low` and from `high` on. Between those, each
    machine gets the missing jobs that it has in the best solution, in their order there.
    """
    child = state.trial
    parent = state.current
    mate = state.best
    first = 0  # the number of the first gene of `machine`
    for machine in range(len(child.size)):
        for position in range(parent.size[machine]):
            state.inherited[parent.job[machine, position]] = not low <= first + position < high
        first += parent.size[machine]
    first = 0
    for machine in range(len(child.size)):
        count = parent.size[machine]
        size = 0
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
        child.size[machine] = size
        first += count
        rebuild(times, child, machine)
