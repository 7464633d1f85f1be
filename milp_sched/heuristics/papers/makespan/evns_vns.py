"""The second stage of EVNS (§III-D): a variable neighbourhood search that exploits."""

from __future__ import annotations

import math

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, copy_line, copy_lines, makespan
from milp_sched.heuristics.papers.makespan.evns_state import (
    MOST_WORK,
    NEIGHBOURHOODS,
    Settings,
    State,
    accept,
    is_better,
)
from milp_sched.heuristics.papers.makespan.moves import SHIFT, SWAP, SWITCH, TASK_MOVE, move_job, random_move
from milp_sched.heuristics.papers.makespan.neighbours import best_transfer, shift_best, switch_best, transfer
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner


@inner
def exploit(times: Times, settings: Settings, state: State) -> None:
    """One iteration of Algorithm 2: shake, search locally, and keep the result if it is better."""
    current, chosen = state.current, state.chosen
    _shake(times, state)
    state.temperature[0] *= 1 - settings.decay
    span, before = makespan(chosen), makespan(current)
    for machine in range(len(current.size)):
        changed = chosen.size[machine] != current.size[machine] or _displaced(current, chosen, machine) > 0
        _wake(state.awake, machine, changed or chosen.end[machine] == span < before or not state.descended[0])
    finished = _local_search(times, state)
    state.failures[0] += 1
    if is_better(chosen, current):
        accept(times, state)
        state.failures[0], state.descended[0] = 0, finished


@inner
def _shake(times: Times, state: State) -> None:
    """Make a neighbour with each operator a. Put one in `chosen`, with P(a) ∝ exp(Q(a) / t) as in (8).

    Q(a) is the neighbour's rank: by D, the share of jobs that it displaces, and then by its makespan.
    """
    current, chosen, score, rng = state.current, state.chosen, state.score, state.rng
    # A neighbour is made again from the generator's state, which is cheaper than keeping all five.
    for kind in range(NEIGHBOURHOODS):
        for word in range(len(rng)):
            state.replay[kind, word] = rng[word]
        copy_lines(times, current, chosen)
        random_move(times, chosen, rng, kind)
        score[kind] = 1 / (1 + makespan(chosen) / makespan(current))
        for machine in range(len(current.size)):
            score[kind] += _displaced(current, chosen, machine)
    drawn, highest = 0, -np.inf
    for kind in range(NEIGHBOURHOODS):
        rank = 0
        for other in range(NEIGHBOURHOODS):
            rank += score[other] < score[kind]
        # The largest value plus Gumbel noise is a draw from the Boltzmann distribution.
        value = rank - state.temperature[0] * math.log(1e-300 - math.log(1 - uniform(rng)))
        if value > highest:
            drawn, highest = kind, value
    copy_lines(times, current, chosen)
    random_move(times, chosen, state.replay[drawn], drawn)


@inline
def _displaced(current: Lines, chosen: Lines, machine: int) -> int:
    """How many of a machine's jobs in `current` are not at the same position in `chosen`."""
    shared = min(current.size[machine], chosen.size[machine])
    count = current.size[machine] - shared
    for position in range(shared):
        count += current.job[machine, position] != chosen.job[machine, position]
    return count


@inline
def _wake(awake: Ints, machine: int, value: bool) -> None:
    for kind in range(NEIGHBOURHOODS):
        awake[kind, machine] = value


@inner
def _local_search(times: Times, state: State) -> bool:
    """Improve `chosen` by the five operators in random order, going back to the first after each success.

    An operator leaves a machine alone from when it fails there until the machine changes or becomes one
    that ends last (don't-look bits). Returns whether all failed before the cap on work was reached.
    """
    lines, machines = state.chosen, len(state.chosen.size)
    for kind in range(NEIGHBOURHOODS):
        state.order[kind] = kind
    shuffle(state.rng, state.order, int(np.int64(NEIGHBOURHOODS)))
    index, work, span = 0, 0, makespan(lines)
    while index < NEIGHBOURHOODS:
        kind, machine = state.order[index], -1
        for other in range(machines):
            if state.awake[kind, other] and (machine < 0 or lines.end[other] > lines.end[machine]):
                machine = other
        if machine < 0:
            index += 1
            continue
        state.awake[kind, machine], count = 0, lines.size[machine]
        first = below(state.rng, count)
        for step in range(count):
            work += 4 * (count * count if kind == SWITCH and times.has_releases else len(state.home))
            other = _improve(
                times, lines, state.trial, state.rng, kind, machine, (first + step) % count, span
            )
            if other >= 0:
                before, span, index = span, makespan(lines), 0
                for each in range(machines):
                    if each in (machine, other) or lines.end[each] == span < before:
                        _wake(state.awake, each, True)
            if work > MOST_WORK:
                return False
            if other >= 0:
                break
    return True


@inner
def _improve(
    times: Times, lines: Lines, spare: Lines, rng: Rng, kind: int, machine: int, position: int, span: int
) -> int:
    """Apply an operator to one job if that helps. Returns the job's machine then, or else -1."""
    end = lines.end[machine]
    if kind in (TASK_MOVE, SWAP):
        swapping = int(kind == SWAP)
        _, other, place = best_transfer(times, lines, machine, position, swapping, span, True)
        if other >= 0:
            transfer(times, lines, machine, position, swapping, other, place)
        return other
    if kind == SHIFT:
        shift_best(times, lines, machine, position)
    elif kind == SWITCH:
        switch_best(times, lines, machine, position)
    else:
        copy_line(times, lines, spare, machine)
        move_job(times, lines, rng, kind, int(np.int64(lines.job[machine, position])))
        if lines.end[machine] >= end:
            copy_line(times, spare, lines, machine)
    return machine if lines.end[machine] < end else -1
