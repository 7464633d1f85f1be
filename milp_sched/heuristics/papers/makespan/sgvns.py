"""`sgvns`: the smart general variable neighbourhood search of Rego and Souza (2019), for the makespan.

The jobs are first inserted one by one, each where its machine then ends soonest (Algorithm 1). After a
descent from that schedule, each iteration of Algorithm 2

1. shakes the current schedule by p random insertions and swaps (`moves.py`);
2. descends to a local optimum by insertions, swaps and a MILP that orders one machine (`sgvns_descent.py`);
3. keeps the result if its makespan is less, and otherwise returns to the current schedule.

The level p starts at 2, and is 2 again after each success. What the paper calls smart is that p rises only
after several failures in a row, and not after each. docs/papers/sgvns.md lists where this departs from it.
"""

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
from milp_sched.heuristics.papers.makespan.params import SgvnsParams
from milp_sched.heuristics.papers.makespan.sgvns_descent import Descent
from milp_sched.heuristics.rng import Rng, below, make_rng
from milp_sched.run import Run
from milp_sched.run.jit import kernel

FIRST_LEVEL = 2
"""The moves in the weakest shake."""
SHAKE_KINDS = 4
"""The shake uses the first four kinds in `moves.py`."""


def sgvns(run: Run) -> None:
    """Run Algorithm 2 until the run is done, and offer each new best schedule."""
    params = SgvnsParams(**run.params)
    times = make_times(run.instance.ticks)
    rng = make_rng(run.seed)
    run.stats.update(milp_calls=0, cuts=0, iterations=0)
    current = _start(run, times, params)
    descent = Descent(run, times, params)
    descent.descend(current)
    trial = make_lines(times, to_sequences(current))
    failures = 0

    def advance(first: int, last: int, origin: float, rate: float) -> None:
        nonlocal failures
        for _ in range(first, last):
            if run.done:
                return
            _shake(times, trial, rng, shake_level(failures, params.max_failures, params.max_level))
            descent.descend(trial)
            failures = 0 if _keep_if_better(times, trial, current) else failures + 1

    def publish() -> None:
        if current.end.max() < run.best_steps():
            run.offer(to_sequences(current))

    publish()
    drive(run, advance, publish)


def shake_level(failures: int, max_failures: int, max_level: int) -> int:
    """Return p = 2 + ⌊failures in a row / Max⌋, up to a cap. This is lines 10 to 17 of Algorithm 2."""
    return min(FIRST_LEVEL + failures // max_failures, max_level)


def _start(run: Run, times: Times, params: SgvnsParams) -> Lines:
    """Return the warm start if there is one, and otherwise the greedy schedule of Algorithm 1."""
    if run.best is None:
        lines = make_lines(times, [])
        jobs = len(times.release)
        for first in range(0, jobs, params.jobs_per_call):
            _place_greedily(times, lines, first, min(first + params.jobs_per_call, jobs))
            if run.done:
                break
        if lines.size.sum() == jobs:
            run.offer(to_sequences(lines))
    return make_lines(times, run.best_plan())


@kernel
def _place_greedily(times: Times, lines: Lines, first: int, last: int) -> None:
    """Insert the jobs from `first` to before `last`, each where its machine then ends soonest."""
    for job in range(first, last):
        best = 2**62
        best_machine = 0
        best_position = 0
        for machine in range(len(lines.size)):
            if not times.processing[machine, job]:
                continue
            for position in range(lines.size[machine] + 1):
                end = end_with(times, lines, machine, position, 0, job)
                if end < best:
                    best, best_machine, best_position = end, machine, position
        insert(times, lines, best_machine, best_position, job)


@kernel
def _shake(times: Times, lines: Lines, rng: Rng, level: int) -> None:
    """Make `level` random moves, each an insertion or a swap, within a machine or between two (§4.2.1)."""
    for _ in range(level):
        random_move(times, lines, rng, below(rng, SHAKE_KINDS))


@kernel
def _keep_if_better(times: Times, trial: Lines, current: Lines) -> bool:
    """Return whether the trial has the lesser makespan. Afterwards both hold the schedule that is kept."""
    if makespan(trial) < makespan(current):
        copy_lines(times, trial, current)
        return True
    copy_lines(times, current, trial)
    return False
