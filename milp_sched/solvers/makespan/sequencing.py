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
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from milp_sched.problems.numbers import Floats
from milp_sched.problems.ticks import Ticks, end_of, part_of, setups_among
from milp_sched.run import Run
from milp_sched.solvers.backends.rounds import Relaxation, solve_in_rounds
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
    tour = _LazyTour(own, lowest, end)
    outcome = solve_in_rounds(tour, run, on_bound=tour.raise_bound, highs_options=_SMALL_MILP)
    proven = outcome.status == "infeasible" or tour.lowest >= tour.end
    return Sequenced(tour.order, tour.end, proven, cuts=len(tour.model.cuts), milp_calls=tour.rounds)


class _LazyTour:
    """The `LazyProblem` of an order that ends sooner than the best so far, which ends at `end`."""

    def __init__(self, own: Ticks, lowest: int, end: int) -> None:
        self.own = own
        self.lowest = lowest
        self.end = end
        self.model = ArcModel(own, end)
        self.arcs = Arcs(*np.nonzero(np.isfinite(self.model.length)))
        self.order = list(range(self.model.jobs))
        self.rounds = 0
        self._before_round = end, 0

    def relaxation(self) -> Relaxation | None:
        if self.lowest >= self.end:
            return None
        self.rounds += 1
        self._before_round = self.end, len(self.model.cuts)
        return Relaxation(arc_milp(self.model, self.arcs, self.lowest, self.end - 1))

    def examine(self, x: Floats, rough: bool) -> None:
        flow = np.rint(x[1 : 1 + len(self.arcs.job)])
        self.model.separate(self.arcs, flow)
        (joined,) = to_sequences(self.model, self.arcs.take(flow > 0))
        if (end := end_of(self.own, 0, joined)) < self.end:
            self.end = end
            self.order = joined

    def is_outdated(self) -> bool:
        return (self.end, len(self.model.cuts)) != self._before_round

    def raise_bound(self, bound: Fraction) -> None:
        """Take in a bound on the orders that beat the round's best. For all orders it holds up to that."""
        self.lowest = max(self.lowest, min(self._before_round[0], math.ceil(bound * self.model.scale)))
