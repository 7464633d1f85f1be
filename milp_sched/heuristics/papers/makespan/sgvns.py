"""Smart general variable neighbourhood search (Rego and Souza, 2019)."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan import lines as line_edits
from milp_sched.heuristics.makespan.lines import (
    Lines,
    Times,
    copy_lines,
    end_with,
    insert,
    make_lines,
    make_times,
)
from milp_sched.heuristics.papers.makespan.moves import (
    busy_machine,
    exchange,
    is_better,
    last_machine,
    random_move,
    relocate,
)
from milp_sched.heuristics.rng import Rng, below, make_rng
from milp_sched.problems.ticks import end_of, part_of
from milp_sched.run import Run
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.makespan.sequencing import sequence
from milp_sched.solvers.makespan.subsets import best_order

FIRST_LEVEL, MOST_LEVEL = 2, 12
RECURSION_JOBS = 8
"""Up to this many jobs, dynamic programming gives the MILP's answer a hundred times sooner."""
MOST_REMEMBERED = 200_000
WORK_PER_CALL = 5_000_000


def sgvns(run: Run) -> None:
    times, rng = make_times(run.instance.ticks), make_rng(run.seed)
    run.stats.update(milp_calls=0, cuts=0, iterations=0)
    trial = _start(run, times)
    current = make_lines(times, line_edits.to_sequences(trial))
    orders = _Orders(run, times)
    level, failures, iteration = FIRST_LEVEL, 0, 0
    while True:
        while not run.done and (not _descend(times, trial) or orders.improve(trial)):
            pass
        if _keep_if_better(times, trial, current):
            level, failures = FIRST_LEVEL, 0
            if current.end.max() < run.best_steps():
                run.offer(line_edits.to_sequences(current))
        elif (failures := failures + 1) >= run.params["max_failures"]:
            level, failures = min(level + 1, MOST_LEVEL), 0
        if run.done or iteration == run.iterations:
            return
        run.stats["iterations"] = iteration = iteration + 1
        _shake(times, trial, rng, level)


def _start(run: Run, times: Times) -> Lines:
    if run.best is None:
        lines, jobs = make_lines(times, []), len(times.release)
        for first in range(0, jobs, 500):
            _place_greedily(times, lines, first, min(first + 500, jobs))
            if run.done:
                break
        if lines.size.sum() == jobs:
            run.offer(line_edits.to_sequences(lines))
    run.best_plan()
    assert run.best is not None
    return make_lines(times, run.best.plan)


class _Orders:
    """The third neighbourhood: the best order on the machine that ends last, remembered by job set."""

    def __init__(self, run: Run, times: Times) -> None:
        self.run, self.times = run, times
        self.known: dict[tuple[int, bytes], tuple[list[int], int]] = {}

    def improve(self, lines: Lines) -> bool:
        machine = int(lines.end.argmax())
        jobs = lines.job[machine, : lines.size[machine]]
        key = (machine, np.sort(jobs).tobytes())
        if key not in self.known:
            if len(self.known) >= MOST_REMEMBERED:
                self.known.clear()
            self.known[key] = self._solve(machine, jobs.astype(np.int64))
        order, end = self.known[key]
        if end >= lines.end[machine]:
            return False
        jobs[:] = order
        line_edits.rebuild(self.times, lines, machine)
        return True

    def _solve(self, machine: int, jobs: np.ndarray) -> tuple[list[int], int]:
        ticks = self.run.instance.ticks
        if len(jobs) <= RECURSION_JOBS:
            order = jobs[best_order(part_of(ticks, np.array([machine]), jobs))].tolist()
            return order, end_of(ticks, machine, order)
        found = sequence(self.run.phase(threads=1), ticks, machine, jobs.tolist())
        self.run.count("milp_calls", found.milp_calls)
        self.run.count("cuts", found.cuts)
        return found.order, found.end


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
    for _ in range(level):
        random_move(times, lines, rng, below(rng, 4), busy_machine(lines, rng))


@kernel
def _keep_if_better(times: Times, trial: Lines, current: Lines) -> bool:
    if is_better(trial, current):
        copy_lines(times, trial, current)
        return True
    copy_lines(times, current, trial)
    return False


@kernel
def _descend(times: Times, lines: Lines) -> bool:
    """Take the best insertion, else the best swap, for a while. Returns whether neither helps any more."""
    work = 0
    while work < WORK_PER_CALL:
        machine = last_machine(lines)
        work += lines.size[machine] * len(lines.machine_of)
        if not _best_move(times, lines, machine, np.int64(0)) and not _best_move(
            times, lines, machine, np.int64(1)
        ):
            return True
    return False


@inner
def _best_move(times: Times, lines: Lines, machine: int, swapping: np.int64) -> bool:
    """Make the move between `machine` and another after which the later of the two ends soonest."""
    best, chosen = lines.end[machine], (-1, 0, 0)
    for position in range(lines.size[machine]):
        job = int(np.int64(lines.job[machine, position]))
        own = end_with(times, lines, machine, position, 1, -1)
        for other in range(len(lines.size)):
            if other == machine or not times.processing[other, job]:
                continue
            for place in range(lines.size[other] + 1 - swapping):
                if swapping:
                    partner = int(np.int64(lines.job[other, place]))
                    if not times.processing[machine, partner]:
                        continue
                    own = end_with(times, lines, machine, position, 1, partner)
                later = max(own, end_with(times, lines, other, place, int(swapping), job))
                if later < best:
                    best, chosen = later, (position, other, place)
    if chosen[0] >= 0 and swapping:
        exchange(times, lines, machine, chosen[0], chosen[1], chosen[2])
    elif chosen[0] >= 0:
        relocate(times, lines, machine, chosen[0], chosen[1], chosen[2])
    return chosen[0] >= 0
