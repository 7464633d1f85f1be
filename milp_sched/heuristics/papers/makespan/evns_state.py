"""What the two stages of EVNS share: the settings, the solutions, and how two solutions compare."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.makespan.lines import Indices, Lines, Times, copy_lines, make_lines, makespan
from milp_sched.heuristics.rng import Rng, make_rng
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run.jit import inner

NEIGHBOURHOODS = 5
MOST_WORK = 20_000_000
"""About how many jobs one first stage or one local search may visit, so that each takes only moments."""


class Settings(NamedTuple):
    """The method's parameters. The defaults are for `vns`, which has no first stage."""

    temperature: float
    decay: float
    evolving: bool = False
    switching: bool = False
    offspring: int = 1
    crossover: float = 0.0
    mutation: float = 0.0
    max_diversity: float = 0.0
    min_diversity: float = 0.0
    patience: int = 1


class State(NamedTuple):
    best: Lines
    current: Lines
    chosen: Lines
    """The fittest offspring, or the shaken solution."""
    trial: Lines
    home: Indices
    """By job, its machine when the first stage began."""
    inherited: Ints
    """By job, whether a crossover takes it from the current solution."""
    order: Ints
    """The list of operators."""
    score: Floats
    """By neighbourhood, what its shake is ranked by."""
    replay: Rng
    """By neighbourhood, the state of `rng` from which its shake was made."""
    awake: Ints
    """By neighbourhood and machine, whether the local search has yet to look there."""
    failures: Ints
    """One number: the shakes in a row that brought nothing."""
    descended: Ints
    """One number: whether the current solution is the end of a local search."""
    temperature: Floats
    """One number: t in (8)."""
    rng: Rng


def make_state(times: Times, plan: Sequences, seed: int) -> State:
    machines, jobs = times.processing.shape
    rng = make_rng(seed)
    return State(
        best=make_lines(times, plan),
        current=make_lines(times, plan),
        chosen=make_lines(times, plan),
        trial=make_lines(times, plan),
        home=np.zeros(jobs, dtype=np.uint32),
        inherited=np.zeros(jobs, dtype=np.int64),
        order=np.zeros(NEIGHBOURHOODS, dtype=np.int64),
        score=np.zeros(NEIGHBOURHOODS),
        replay=np.zeros((NEIGHBOURHOODS, len(rng)), dtype=rng.dtype),
        awake=np.zeros((NEIGHBOURHOODS, machines), dtype=np.int64),
        failures=np.zeros(1, dtype=np.int64),
        descended=np.zeros(1, dtype=np.int64),
        temperature=np.zeros(1),
        rng=rng,
    )


@inner
def is_better(lines: Lines, than: Lines) -> bool:
    """By the makespan, then by how many machines end at it, then by the sum of the machines' ends."""
    span, other, surplus, added = makespan(lines), makespan(than), 0, 0
    if span != other:
        return span < other
    for machine in range(len(lines.end)):
        surplus += int(lines.end[machine] == span) - int(than.end[machine] == span)
        added += lines.end[machine] - than.end[machine]
    return surplus < 0 or (surplus == 0 and added < 0)


@inner
def accept(times: Times, state: State) -> None:
    """Make `chosen` the current solution, and the best if it is."""
    copy_lines(times, state.chosen, state.current)
    if is_better(state.current, state.best):
        copy_lines(times, state.current, state.best)
