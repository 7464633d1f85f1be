"""The variable neighbourhood descent of SGVNS (Rego and Souza, 2019, Algorithm 3 and §4.2.2).

It tries three neighbourhoods in turn, and goes back to the first after each improvement:

    N1   the best insertion of one job, between a machine that ends last and another machine
    N2   the best swap of two jobs between such machines
    N3   the best order of one machine's jobs, from a MILP with subtour cuts; the latest machine comes first

A move of N1 or N2 improves if both its machines then end before the makespan. An order improves if its
machine ends sooner. The descent stops when N3 improves no machine.

The same set of jobs comes to a machine again and again, so its best order is remembered. A few jobs are
ordered by dynamic programming, which gives the MILP's optimum.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, end_with, makespan, position_of, rebuild
from milp_sched.heuristics.papers.makespan.neighbours import best_transfer, transfer
from milp_sched.heuristics.papers.makespan.params import SgvnsParams
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import end_of, part_of
from milp_sched.run import Run
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.makespan.sequencing import sequence
from milp_sched.solvers.makespan.subsets import best_order


class Descent:
    """The descent of one run, which remembers the best orders that it has found."""

    def __init__(self, run: Run, times: Times, params: SgvnsParams) -> None:
        self.run = run
        self.times = times
        self.params = params
        self.best_orders: dict[tuple[int, bytes], tuple[list[int], int]] = {}
        """By machine and set of jobs, their best order and its end."""

    def descend(self, lines: Lines) -> None:
        """Improve a schedule in place until it is a local optimum, or the run is done."""
        while not self.run.done:
            if not _transfer_jobs(self.times, lines, self.params.work_per_call):
                continue
            latest_first = np.argsort(-lines.end, kind="stable").tolist()
            if not any(self._resequence(lines, machine) for machine in latest_first):
                return

    def _resequence(self, lines: Lines, machine: int) -> bool:
        """Put a machine's jobs in their best order (N3). Return whether it then ends sooner."""
        jobs = lines.job[machine, : lines.size[machine]]
        if len(jobs) < 2:
            return False
        key = (machine, np.sort(jobs).tobytes())
        if key not in self.best_orders:
            if len(self.best_orders) >= self.params.most_remembered:
                self.best_orders.clear()
            self.best_orders[key] = self._solve(machine, jobs.astype(np.int64))
        order, end = self.best_orders[key]
        if end >= lines.end[machine]:
            return False
        jobs[:] = order
        rebuild(self.times, lines, machine)
        return True

    def _solve(self, machine: int, jobs: Ints) -> tuple[list[int], int]:
        """Return the best order of some jobs on a machine, and its end: the model (11)–(16) of the paper."""
        ticks = self.run.instance.ticks
        if len(jobs) <= self.params.most_jobs_by_recursion:
            order = jobs[best_order(part_of(ticks, np.array([machine]), jobs))].tolist()
            return order, end_of(ticks, machine, order)
        found = sequence(self.run.phase(threads=1), ticks, machine, jobs.tolist())
        self.run.count("milp_calls", found.milp_calls)
        self.run.count("cuts", found.cuts)
        return found.order, found.end


@kernel
def _transfer_jobs(times: Times, lines: Lines, most_work: int) -> bool:
    """Descend by N1 and N2, evaluating about `most_work` moves at most. Return whether neither helps now."""
    work = 0
    neighbourhood = 0
    while neighbourhood < 2 and work < most_work:
        latest = makespan(lines)
        machine = 0
        while lines.end[machine] < latest:
            machine += 1
        work += lines.size[machine] * len(lines.machine_of)
        improved = _take_best(times, lines, machine, int(np.int64(neighbourhood)))
        neighbourhood = 0 if improved else neighbourhood + 1
    return neighbourhood == 2


@inner
def _take_best(times: Times, lines: Lines, machine: int, swapping: int) -> bool:
    """Make the best move between `machine` and another, if both then end before `machine` does now.

    `swapping` is 0 for an insertion (N1) and 1 for a swap (N2). The best move is the one after which the
    later of its two machines ends soonest. Return whether a move was made.
    """
    end = lines.end[machine]
    best = 0
    chosen = (0, 0, 0, 0)  # the machine and position that the job leaves, and those that it goes to
    for position in range(lines.size[machine]):
        value, other, place = best_transfer(times, lines, machine, position, swapping, end, False)
        if value < best:
            best, chosen = value, (machine, position, other, place)
    # Setups need not obey the triangle inequality, so one more job can shorten a machine too.
    for place in range(0 if swapping else lines.size[machine]):
        for job in range(len(lines.machine_of)):
            other = int(np.int64(lines.machine_of[job]))
            if other != machine and 0 < times.processing[machine, job] < lines.setup[machine, place]:
                position = position_of(lines, job)
                other_end = end_with(times, lines, other, position, 1, -1)
                value = max(other_end, end_with(times, lines, machine, place, 0, job)) - end
                if value < best:
                    best, chosen = value, (other, position, machine, place)
    if best < 0:
        transfer(times, lines, chosen[0], chosen[1], swapping, chosen[2], chosen[3])
    return best < 0
