"""The best order of the jobs on one machine, as an asymmetric travelling salesman problem.

1. The assignment relaxation gives each job a predecessor at the least total setup, and allows cycles. Every
   order is such an assignment, so this bounds the end. If the given order reaches it, that order is the best.
2. Otherwise the MILP of `arc_milp`, on this one machine, looks for an order that ends sooner. Each solution's
   cycles get subtour cuts (Dantzig, Fulkerson and Johnson, 1954), and are patched into an order.
3. The MILP is solved again after each new cut or better order. Once it has no solution, the order is proven.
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
from milp_sched.solvers.makespan.arc_milp import arc_milp, to_sequences
from milp_sched.solvers.makespan.arcs import ArcModel, Arcs

MOST_SEQUENCED_JOBS = 800
"""A machine with more jobs keeps its order, since the MILP would be too large."""
_SMALL_MILP = {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False, "presolve": "off"}
"""Options for HiGHS that leave out steps which take longer than these MILPs themselves."""


class Sequenced(NamedTuple):
    """An order of one machine's jobs, and the work that it took to find."""

    order: list[int]
    end: int
    """When the machine ends that order, in ticks."""
    proven: bool
    """Whether no order ends sooner."""
    cuts: int = 0
    milp_calls: int = 0


def resequence(run: Run) -> None:
    """Put each machine's jobs in the run's best schedule in their best order, from the latest machine on."""
    assert run.best is not None
    ticks = run.instance.ticks
    plan = list(run.best.plan)
    waiting = sorted(range(len(plan)), key=lambda machine: end_of(ticks, machine, plan[machine]))
    while waiting:
        # Each machine but the last may take half of the time that is left.
        share = run.phase(run.remaining / min(len(waiting), 2))
        machine = waiting.pop()
        found = sequence(share, ticks, machine, plan[machine])
        plan[machine] = found.order
        run.count("milp_calls", found.milp_calls)
        run.count("cuts", found.cuts)
        run.offer(list(plan), ties=True)
        if not found.proven and not run.ledger.closed:
            run.note(f"The order on machine {run.instance.machines[machine]!r} is not proven the best.")


def sequence(run: Run, ticks: Ticks, machine: int, order: Sequence[int]) -> Sequenced:
    """Find the best order of some jobs on one machine.

    Args:
        run: Gives the time and the solver. It receives no schedule or bound.
        ticks: The instance's times.
        machine: The machine's number.
        order: The jobs, in the order to beat. The machine must be able to run them all.

    Returns:
        An order of the same jobs that ends no later, and whether it is proven the best.
    """
    jobs = np.array(order, dtype=np.int64)
    end = end_of(ticks, machine, order)
    if len(jobs) > MOST_SEQUENCED_JOBS or run.done:
        return Sequenced(list(order), end, proven=len(jobs) < 2)
    own = part_of(ticks, np.array([machine]), jobs)
    lowest = _assignment_bound(own) if len(jobs) > 1 else end
    if lowest >= end:
        return Sequenced(list(order), end, proven=True)
    found = _solve(run, own, lowest, end)
    return found._replace(order=jobs[found.order].tolist())


def _assignment_bound(own: Ticks) -> int:
    """Return the bound of step 1 for the only machine of `own`. The last row and column are its start."""
    jobs = len(own.release)
    cost = np.zeros((jobs + 1, jobs + 1))
    cost[:jobs, :jobs] = setups_among(own, 0, np.arange(jobs))
    cost[jobs, :jobs] = np.maximum(own.first_setup[0], own.release)
    np.fill_diagonal(cost, np.inf)
    before, job = linear_sum_assignment(cost)
    return int(cost[before, job].sum()) + int(own.processing.sum())


def _solve(run: Run, own: Ticks, lowest: int, end: int) -> Sequenced:
    """Make steps 2 and 3, given the bound `lowest` and the `end` of the jobs in their own order."""
    model = ArcModel(own, end)
    arcs = Arcs(*np.nonzero(np.isfinite(model.length)))
    order = list(range(model.jobs))
    calls = 0

    def take(x: Floats, rough: bool) -> None:
        nonlocal end, order
        flow = np.rint(x[1 : 1 + len(arcs.job)])
        model.separate(arcs, flow)
        (joined,) = to_sequences(model, arcs.take(flow > 0))
        if (joined_end := end_of(own, 0, joined)) < end:
            end, order = joined_end, joined

    def outdated() -> bool:
        return (end, len(model.cuts)) != (end_before, cuts_before)

    while lowest < end and not run.done:
        calls += 1
        end_before, cuts_before = end, len(model.cuts)
        matrix = arc_milp(model, arcs, lowest, end - 1)
        outcome = solve_matrix(matrix, run, on_solution=take, outdated=outdated, highs_options=_SMALL_MILP)
        if outcome.status == "infeasible":
            lowest = end_before
        elif outcome.bound is not None:
            lowest = max(lowest, min(end_before, math.ceil(outcome.bound * model.scale)))
        if not outdated():
            break
    return Sequenced(order, end, proven=lowest >= end, cuts=len(model.cuts), milp_calls=calls)
