"""The variable neighbourhood descent of SGVNS (Algorithm 3 and §4.2.2)."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, end_with, makespan, position_of, rebuild
from milp_sched.heuristics.papers.makespan.neighbours import best_transfer, transfer
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import end_of, part_of
from milp_sched.run import Run
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.makespan.sequencing import sequence
from milp_sched.solvers.makespan.subsets import best_order

RECURSION_JOBS = 8
"""Up to this many jobs, dynamic programming gives the MILP's answer a hundred times sooner."""
MOST_REMEMBERED = 200_000
WORK_PER_CALL = 5_000_000


class Descent:
    """Insertion, swap and the sequencing MILP, whose answers are remembered by machine and set of jobs."""

    def __init__(self, run: Run, times: Times) -> None:
        self.run, self.times = run, times
        self.known: dict[tuple[int, bytes], tuple[list[int], int]] = {}

    def descend(self, lines: Lines) -> None:
        """Algorithm 3: go back to N1 after each improvement, until N3 brings none on any machine."""
        while not self.run.done:
            if not _transfer_jobs(self.times, lines):
                continue
            latest_first = np.argsort(-lines.end, kind="stable").tolist()
            if not any(self._resequence(lines, machine) for machine in latest_first):
                return

    def _resequence(self, lines: Lines, machine: int) -> bool:
        """N3, the model (11)–(16): a machine's jobs in their best order. Returns whether it ends sooner."""
        jobs = lines.job[machine, : lines.size[machine]]
        if len(jobs) < 2:
            return False
        key = (machine, np.sort(jobs).tobytes())
        if key not in self.known:
            if len(self.known) >= MOST_REMEMBERED:
                self.known.clear()
            self.known[key] = self._solve(machine, jobs.astype(np.int64))
        order, end = self.known[key]
        if end >= lines.end[machine]:
            return False
        jobs[:] = order
        rebuild(self.times, lines, machine)
        return True

    def _solve(self, machine: int, jobs: Ints) -> tuple[list[int], int]:
        ticks = self.run.instance.ticks
        if len(jobs) <= RECURSION_JOBS:
            order = jobs[best_order(part_of(ticks, np.array([machine]), jobs))].tolist()
            return order, end_of(ticks, machine, order)
        found = sequence(self.run.phase(threads=1), ticks, machine, jobs.tolist())
        self.run.count("milp_calls", found.milp_calls)
        self.run.count("cuts", found.cuts)
        return found.order, found.end


@kernel
def _transfer_jobs(times: Times, lines: Lines) -> bool:
    """Take the best of N1, else the best of N2, for a while. Returns whether neither helps any more."""
    work = swapping = 0
    while swapping < 2 and work < WORK_PER_CALL:
        span, machine = makespan(lines), 0
        while lines.end[machine] < span:
            machine += 1
        work += lines.size[machine] * len(lines.machine_of)
        swapping = 0 if _take_best(times, lines, machine, int(np.int64(swapping))) else swapping + 1
    return swapping == 2


@inner
def _take_best(times: Times, lines: Lines, machine: int, swapping: int) -> bool:
    """Make the insertion (N1) or swap (N2) with the least max(C'_a, C'_b) < C_a, where a is `machine`."""
    span = lines.end[machine]
    best, chosen = 0, (0, 0, 0, 0)
    for position in range(lines.size[machine]):
        value, other, place = best_transfer(times, lines, machine, position, swapping, span, False)
        if value < best:
            best, chosen = value, (machine, position, other, place)
    # Setups need not obey the triangle inequality, so one more job can shorten a machine too.
    for place in range(0 if swapping else lines.size[machine]):
        for job in range(len(lines.machine_of)):
            other = int(np.int64(lines.machine_of[job]))
            if other != machine and 0 < times.processing[machine, job] < lines.setup[machine, place]:
                position = position_of(lines, job)
                theirs = end_with(times, lines, other, position, 1, -1)
                value = max(theirs, end_with(times, lines, machine, place, 0, job)) - span
                if value < best:
                    best, chosen = value, (other, position, machine, place)
    if best < 0:
        transfer(times, lines, chosen[0], chosen[1], swapping, chosen[2], chosen[3])
    return best < 0
