"""Close the gap with the arc model's MILP: fix arcs by reduced cost, solve, cut cycles off, repeat."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.makespan import arcs as arc_model
from milp_sched.solvers.makespan.arc_milp import arc_milp, patched
from milp_sched.solvers.makespan.arcs import Arcs, Network, Relaxation
from milp_sched.solvers.makespan.quick import best_ticks, bound_ticks, prove_ticks, quick_bound
from milp_sched.solvers.milp import solve_matrix

FIRST_ARCS, MOST_ARCS = 4_000, 60_000


def arc_bound(run: Run) -> None:
    quick_bound(run)
    if not arc_model.suits(run.instance.ticks):
        run.note("The instance is too large for the arc model, so this is the quick bound.")
        return
    network = Network(run.instance.ticks, best_ticks(run))
    if relaxation := arc_model.relax(run, network):
        prove_by_arcs(run, network, relaxation)


def prove_by_arcs(run: Run, network: Network, relaxation: Relaxation) -> None:
    """Decide ever larger makespans, each on just the arcs that a schedule within it can use."""
    needs = relaxation.bound + relaxation.penalty
    ranked = np.sort(needs[needs < best_ticks(run)])
    size = FIRST_ARCS
    while not run.done:
        affordable = math.floor(ranked[size]) if size < len(ranked) else math.inf
        limit = int(min(best_ticks(run) - 1, max(bound_ticks(run), affordable)))
        arcs = Arcs(*np.nonzero(needs <= limit))
        if len(arcs.job) > MOST_ARCS or not _decide(run, network, arcs, limit):
            return
        size = max(size, 2 * len(arcs.job)) if bound_ticks(run) > limit else size


def _decide(run: Run, network: Network, arcs: Arcs, limit: int) -> bool:
    """One solve for makespans up to `limit`. Returns whether it brought a bound, a schedule or a cut."""
    before = (run.bound, run.ledger.objective, len(network.cuts))
    matrix = arc_milp(network, arcs, bound_ticks(run), limit)

    def on_solution(x: Floats) -> None:
        flow = np.rint(x[1 : 1 + len(arcs.job)])
        run.count("cuts", len(network.cut_off(arcs, flow)))
        run.offer(patched(network, arcs.take(flow > 0)))

    def on_bound(bound: Fraction) -> None:
        prove_ticks(run, min(limit + 1, math.ceil(bound * network.scale)))

    run.count("milp_calls")
    if solve_matrix(matrix, run, on_solution=on_solution, on_bound=on_bound).status == "infeasible":
        prove_ticks(run, limit + 1)
    return before != (run.bound, run.ledger.objective, len(network.cuts))
