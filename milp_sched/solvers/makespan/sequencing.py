"""The best order of the jobs on one machine: the model of `arcs`, as a travelling-salesman MILP.

Subtour cuts (Dantzig, Fulkerson and Johnson, 1954) are added as solutions break them. Without any it is
an assignment problem, which gives the first bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from milp_sched.problems.numbers import Floats
from milp_sched.problems.ticks import Ticks, end_of, part_of, setups_among
from milp_sched.run import Run
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.makespan.arc_milp import arc_milp, patched
from milp_sched.solvers.makespan.arcs import Arcs, Network

MOST_JOBS = 800
_SMALL_MILP = {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False, "presolve": "off"}


class Sequenced(NamedTuple):
    order: list[int]
    end: int
    proven: bool
    cuts: int = 0
    milp_calls: int = 0


def resequence(run: Run) -> None:
    """Put each machine's jobs in their best order, the machine that ends last first."""
    assert run.best is not None
    ticks, plan = run.instance.ticks, list(run.best.plan)
    waiting = sorted(range(len(plan)), key=lambda machine: end_of(ticks, machine, plan[machine]))
    while waiting:
        share = run.phase(run.remaining / min(len(waiting), 2))
        machine = waiting.pop()
        plan[machine], _, proven, cuts, calls = sequence(share, ticks, machine, plan[machine])
        run.count("milp_calls", calls)
        run.count("cuts", cuts)
        run.offer(list(plan), ties=True)
        if not proven and not run.ledger.closed:
            run.note(f"The order on machine {run.instance.machines[machine]!r} is not proven the best.")


def sequence(run: Run, ticks: Ticks, machine: int, order: Sequence[int]) -> Sequenced:
    """An order of the same jobs that ends no later. The MILP is skipped if a bound shows it cannot help."""
    jobs, end = np.array(order, dtype=np.int64), end_of(ticks, machine, order)
    if len(jobs) > MOST_JOBS or run.done:
        return Sequenced(list(order), end, len(jobs) < 2)
    own = part_of(ticks, np.array([machine]), jobs)
    lowest = _assignment(own) if len(jobs) > 1 else end
    if lowest >= end:
        return Sequenced(list(order), end, True)
    found = _solve(run, own, lowest, end)
    return found._replace(order=jobs[found.order].tolist())


def _assignment(own: Ticks) -> int:
    """The assignment bound of one machine, in which cycles are allowed."""
    jobs = len(own.release)
    cost = np.zeros((jobs + 1, jobs + 1))
    cost[:jobs, :jobs] = setups_among(own, 0, np.arange(jobs))
    cost[jobs, :jobs] = np.maximum(own.first_setup[0], own.release)
    np.fill_diagonal(cost, np.inf)
    before, job = linear_sum_assignment(cost)
    return int(cost[before, job].sum()) + int(own.processing.sum())


def _solve(run: Run, own: Ticks, lowest: int, end: int) -> Sequenced:
    """Solve, find the cycles, cut them off, and repeat."""
    network = Network(own, end)
    arcs = Arcs(*np.nonzero(np.isfinite(network.length)))
    order, calls = list(range(network.jobs)), 0

    def take(x: Floats, rough: bool) -> None:
        nonlocal end, order
        flow = np.rint(x[1 : 1 + len(arcs.job)])
        network.cut_off(arcs, flow)
        (joined,) = patched(network, arcs.take(flow > 0))
        end, order = min((end, order), (end_of(own, 0, joined), joined), key=lambda pair: pair[0])

    def outdated() -> bool:
        return before != (end, len(network.cuts))

    while lowest < end and not run.done:
        calls, before = calls + 1, (end, len(network.cuts))
        matrix = arc_milp(network, arcs, lowest, end - 1)
        outcome = solve_matrix(matrix, run, on_solution=take, outdated=outdated, highs_options=_SMALL_MILP)
        if outcome.status == "infeasible":
            lowest = before[0]
        elif outcome.bound is not None:
            lowest = max(lowest, min(before[0], math.ceil(outcome.bound * network.scale)))
        if not outdated():
            break
    return Sequenced(order, end, lowest >= end, len(network.cuts), calls)
