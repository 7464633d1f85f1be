"""The second stage of EVNS (Abdullah et al., 2021, §III-D): a variable neighbourhood search that exploits.

It has five kinds of move (`moves.py`). An iteration of the paper's Algorithm 2

1. makes one random neighbour with each kind, ranks them by how many jobs they displace, and draws one by the
   Boltzmann rule. As the temperature falls, the draw favours the neighbour that displaces most;
2. searches locally from there. It tries the five kinds in a random order, and returns to the first after each
   improvement;
3. keeps the result if it is better than the current schedule.

The local search has don't-look bits. A kind of move that has failed on a machine passes that machine over
until it changes, or comes to end last.
"""

from __future__ import annotations

import math

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, copy_line, copy_lines, makespan
from milp_sched.heuristics.papers.makespan.evns_state import (
    NEIGHBOURHOODS,
    State,
    accept,
    is_better,
)
from milp_sched.heuristics.papers.makespan.moves import SHIFT, SWAP, SWITCH, TASK_MOVE, move_job, random_move
from milp_sched.heuristics.papers.makespan.neighbours import best_transfer, shift_best, switch_best, transfer
from milp_sched.heuristics.papers.makespan.params import EvnsParams
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner


@inner
def exploit(times: Times, params: EvnsParams, state: State) -> None:
    """Make one iteration: shake, search locally, and keep the result if it is better."""
    current = state.current
    candidate = state.candidate
    _shake(times, state)
    state.temperature[0] *= 1 - params.decay

    # Near a local optimum, the search need only look where the shake changed something.
    latest = makespan(candidate)
    latest_before = makespan(current)
    for machine in range(len(current.size)):
        has_changed = (
            candidate.size[machine] != current.size[machine] or _displaced(current, candidate, machine) > 0
        )
        now_ends_last = candidate.end[machine] == latest < latest_before
        _mark_unexamined(
            state.unexamined, machine, has_changed or now_ends_last or not state.is_local_optimum[0]
        )
    finished = _local_search(times, state, params.most_work)

    state.failures[0] += 1
    if is_better(candidate, current):
        accept(times, state)
        state.failures[0] = 0
        state.is_local_optimum[0] = finished


@inner
def _shake(times: Times, state: State) -> None:
    """Make a neighbour with each kind of move a, and put one in `candidate`, with P(a) ∝ exp(Q(a) / t) (8).

    Q(a) is the neighbour's rank, by the number of jobs that it displaces and then by its makespan.
    """
    current = state.current
    candidate = state.candidate
    score = state.score
    rng = state.rng
    # A neighbour is made again from the generator's state, which is cheaper than keeping all five.
    for kind in range(NEIGHBOURHOODS):
        for word in range(len(rng)):
            state.rng_before_shake[kind, word] = rng[word]
        copy_lines(times, current, candidate)
        random_move(times, candidate, rng, kind)
        # This lies between 0 and 1, so the makespan only breaks ties.
        score[kind] = 1 / (1 + makespan(candidate) / makespan(current))
        for machine in range(len(current.size)):
            score[kind] += _displaced(current, candidate, machine)
    drawn = 0
    highest = -np.inf
    for kind in range(NEIGHBOURHOODS):
        rank = 0
        for other in range(NEIGHBOURHOODS):
            rank += score[other] < score[kind]
        # The largest value plus Gumbel noise is a draw from the Boltzmann distribution.
        value = rank - state.temperature[0] * math.log(1e-300 - math.log(1 - uniform(rng)))
        if value > highest:
            drawn, highest = kind, value
    copy_lines(times, current, candidate)
    random_move(times, candidate, state.rng_before_shake[drawn], drawn)


@inline
def _displaced(current: Lines, candidate: Lines, machine: int) -> int:
    """Count the jobs of a machine in `current` that are not at the same position in `candidate`."""
    shared = min(current.size[machine], candidate.size[machine])
    count = current.size[machine] - shared
    for position in range(shared):
        count += current.job[machine, position] != candidate.job[machine, position]
    return count


@inline
def _mark_unexamined(unexamined: Ints, machine: int, value: bool) -> None:
    """Set or clear a machine's bit for every kind of move."""
    for kind in range(NEIGHBOURHOODS):
        unexamined[kind, machine] = value


@inner
def _local_search(times: Times, state: State, most_work: int) -> bool:
    """Improve the candidate until no move helps. Return whether that took no more than `most_work`."""
    lines = state.candidate
    machines = len(lines.size)
    for kind in range(NEIGHBOURHOODS):
        state.order[kind] = kind
    shuffle(state.rng, state.order, int(np.int64(NEIGHBOURHOODS)))
    index = 0
    work = 0
    latest = makespan(lines)
    while index < NEIGHBOURHOODS:
        # Take the latest machine that this kind of move has not examined, or go on to the next kind.
        kind = state.order[index]
        machine = -1
        for other in range(machines):
            if state.unexamined[kind, other] and (machine < 0 or lines.end[other] > lines.end[machine]):
                machine = other
        if machine < 0:
            index += 1
            continue
        state.unexamined[kind, machine] = False

        # Try its jobs from a random one on, until one has an improving move.
        count = lines.size[machine]
        first = below(state.rng, count)
        for step in range(count):
            work += 4 * (count * count if kind == SWITCH and times.has_releases else len(lines.machine_of))
            position = (first + step) % count
            other = _improve(times, lines, state.trial, state.rng, kind, machine, position, latest)
            if other >= 0:
                latest_before = latest
                latest = makespan(lines)
                index = 0
                for each in range(machines):
                    if each in (machine, other) or lines.end[each] == latest < latest_before:
                        _mark_unexamined(state.unexamined, each, True)
            if work > most_work:
                return False
            if other >= 0:
                break
    return True


@inner
def _improve(
    times: Times, lines: Lines, spare: Lines, rng: Rng, kind: int, machine: int, position: int, latest: int
) -> int:
    """Make one job's best move of a kind, if that helps. Return the job's machine then, or else -1.

    `latest` is the makespan. A two-shift has too many moves to try all, so one is drawn, and undone from
    `spare` if it does not help.
    """
    end = lines.end[machine]
    if kind in (TASK_MOVE, SWAP):
        swapping = int(kind == SWAP)
        _, other, place = best_transfer(times, lines, machine, position, swapping, latest, True)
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
