"""Smart general variable neighbourhood search (Rego and Souza, 2019)."""

from __future__ import annotations

from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.makespan.lines import (
    Lines,
    Times,
    copy_lines,
    end_with,
    insert,
    make_lines,
    make_times,
    makespan,
    to_sequences,
)
from milp_sched.heuristics.papers.makespan.moves import random_move
from milp_sched.heuristics.papers.makespan.sgvns_descent import Descent
from milp_sched.heuristics.rng import Rng, below, make_rng
from milp_sched.run import Run
from milp_sched.run.jit import kernel

FIRST_LEVEL = 2


def sgvns(run: Run) -> None:
    """Algorithm 2."""
    times, rng = make_times(run.instance.ticks), make_rng(run.seed)
    run.stats.update(milp_calls=0, cuts=0, iterations=0)
    current, descent = _start(run, times), Descent(run, times)
    descent.descend(current)
    trial, failures = make_lines(times, to_sequences(current)), 0

    def advance(first: int, last: int, origin: float, rate: float) -> None:
        nonlocal failures
        for _ in range(first, last):
            if run.done:
                return
            _shake(times, trial, rng, shake_level(failures, **run.params))
            descent.descend(trial)
            failures = 0 if _keep_if_better(times, trial, current) else failures + 1

    def publish() -> None:
        if current.end.max() < run.best_steps():
            run.offer(to_sequences(current))

    publish()
    drive(run, advance, publish)


def shake_level(failures: int, max_failures: int, max_level: int) -> int:
    """p = 2 + ⌊failures in a row / Max⌋, which is lines 10 to 17 of Algorithm 2, up to a cap."""
    return min(FIRST_LEVEL + failures // max_failures, max_level)


def _start(run: Run, times: Times) -> Lines:
    if run.best is None:
        lines, jobs = make_lines(times, []), len(times.release)
        for first in range(0, jobs, 500):
            _place_greedily(times, lines, first, min(first + 500, jobs))
            if run.done:
                break
        if lines.size.sum() == jobs:
            run.offer(to_sequences(lines))
    return make_lines(times, run.best_plan())


@kernel
def _place_greedily(times: Times, lines: Lines, first: int, last: int) -> None:
    """Algorithm 1: each job goes where its machine then ends soonest, which adds least to the makespan."""
    for job in range(first, last):
        best, best_machine, best_position = 2**62, 0, 0
        for machine in range(len(lines.size)):
            for position in range(lines.size[machine] + 1 if times.processing[machine, job] else 0):
                end = end_with(times, lines, machine, position, 0, job)
                if end < best:
                    best, best_machine, best_position = end, machine, position
        insert(times, lines, best_machine, best_position, job)


@kernel
def _shake(times: Times, lines: Lines, rng: Rng, level: int) -> None:
    """§4.2.1: p moves, each an insertion or a swap, within a machine or between two."""
    for _ in range(level):
        random_move(times, lines, rng, below(rng, 4))


@kernel
def _keep_if_better(times: Times, trial: Lines, current: Lines) -> bool:
    """Line 8 of Algorithm 2: f(s'') < f(s). Afterwards both hold the solution that is kept."""
    if makespan(trial) < makespan(current):
        copy_lines(times, trial, current)
        return True
    copy_lines(times, current, trial)
    return False
