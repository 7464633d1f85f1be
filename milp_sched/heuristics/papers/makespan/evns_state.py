"""What the two stages of EVNS share: their schedules and working arrays, and how two schedules compare.

Kernels allocate nothing and cannot assign to a tuple's field, so a number that changes is an array of one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.makespan.lines import Indices, Lines, Times, copy_lines, make_lines, makespan
from milp_sched.heuristics.rng import Rng, make_rng
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import inner

NEIGHBOURHOODS = 5
"""The kinds of move in `moves.py`, all of which the second stage uses."""


class State(NamedTuple):
    """All that a run of EVNS changes."""

    best: Lines
    """The best schedule of the run, by `is_better`."""
    record: Lines
    """The first schedule that reached the best makespan, which is the one that the run is offered.

    The clock decides when that happens. `best` goes on changing at one makespan, so it would not repeat.
    """
    current: Lines
    """The schedule from which the search goes on."""
    candidate: Lines
    """The schedule that may replace the current one: the fittest offspring, or the shaken schedule."""
    trial: Lines
    """The offspring that is being made, or room to undo a move."""
    start_machine: Indices
    """By job, its machine when the first stage began."""
    inherited: Ints
    """By job, whether a crossover takes it from the current solution."""
    order: Ints
    """The operators of the present descent, in the order in which they are tried."""
    score: Floats
    """By neighbourhood, what its shake is ranked by."""
    rng_before_shake: Rng
    """By neighbourhood, the state of `rng` from which its shake was made."""
    unexamined: Ints
    """By neighbourhood and machine, whether the local search has yet to look there (don't-look bits)."""
    failures: Ints
    """One number: the shakes in a row that brought nothing."""
    is_local_optimum: Ints
    """One number: whether the current solution is the end of a local search."""
    temperature: Floats
    """One number: the temperature of the choice among shakes, t in the paper's (8)."""
    rng: Rng


def make_state(times: Times, plan: Sequences, seed: int) -> State:
    """Allocate the state, with all its schedules set to `plan`."""
    machines, jobs = times.processing.shape
    rng = make_rng(seed)
    return State(
        best=make_lines(times, plan),
        record=make_lines(times, plan),
        current=make_lines(times, plan),
        candidate=make_lines(times, plan),
        trial=make_lines(times, plan),
        start_machine=np.zeros(jobs, dtype=np.uint32),
        inherited=np.zeros(jobs, dtype=np.int64),
        order=np.zeros(NEIGHBOURHOODS, dtype=np.int64),
        score=np.zeros(NEIGHBOURHOODS),
        rng_before_shake=np.zeros((NEIGHBOURHOODS, len(rng)), dtype=rng.dtype),
        unexamined=np.zeros((NEIGHBOURHOODS, machines), dtype=np.int64),
        failures=np.zeros(1, dtype=np.int64),
        is_local_optimum=np.zeros(1, dtype=np.int64),
        temperature=np.zeros(1),
        rng=rng,
    )


@inner
def is_better(lines: Lines, than: Lines) -> bool:
    """Compare by the makespan, then by how many machines end at it, then by the sum of the machines' ends.

    Most moves leave the makespan as it is, so by that alone a search could not tell which of them help.
    """
    latest = makespan(lines)
    if latest != makespan(than):
        return latest < makespan(than)
    more_at_latest = 0
    more_time = 0
    for machine in range(len(lines.end)):
        more_at_latest += int(lines.end[machine] == latest) - int(than.end[machine] == latest)
        more_time += lines.end[machine] - than.end[machine]
    return more_at_latest < 0 or (more_at_latest == 0 and more_time < 0)


@inner
def accept(times: Times, state: State) -> None:
    """Make the candidate the current schedule, and also the best if it beats that."""
    copy_lines(times, state.candidate, state.current)
    if is_better(state.current, state.best):
        copy_lines(times, state.current, state.best)
        if makespan(state.best) < makespan(state.record):
            copy_lines(times, state.best, state.record)
