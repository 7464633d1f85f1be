"""Close the gap with the MILP of `arcs`, for one makespan limit after another.

An arc whose reduced cost lifts the LP's bound past the limit is in no schedule within it, and is left out.
If the model on the rest has no solution within the limit, with any of its cuts, neither has the problem.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.makespan import arcs as arc_model
from milp_sched.solvers.makespan.arc_milp import arc_milp, patched
from milp_sched.solvers.makespan.arcs import Arcs, Network
from milp_sched.solvers.makespan.decide import decide
from milp_sched.solvers.tree.branch_and_cut import BranchAndCut

FIRST_ARCS, MOST_ARCS = 4_000, 60_000
TREE_MACHINES = 8
"""With few machines the gap is small and cycles abound, so one tree with cuts inside it is best."""
STRIDE, SMALL_TREE = 1e-4, 12
NO_HEURISTICS = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}


def arc_bound(run: Run) -> None:
    if not arc_model.suits(run.instance.ticks):
        run.note("The instance is too large for the arc model, so this is the quick bound.")
        return
    network = Network(run.instance.ticks, run.best_steps())
    if (relaxation := arc_model.relax(run, network)) is None:
        return
    if run.solver == "highs" and not network.ticks.release.any() and network.machines <= TREE_MACHINES:
        _prove_by_trees(run, network, relaxation.needs)
    _prove_by_milps(run, network, relaxation.needs)


def _prove_by_milps(run: Run, network: Network, needs: Floats) -> None:
    """Decide ever larger makespans, each on just the arcs that a schedule within it can use."""
    ranked, size = needs[needs < run.best_steps()], FIRST_ARCS
    ranked.sort()
    while not run.done:
        affordable = math.floor(ranked[size]) if size < len(ranked) else math.inf
        limit = int(min(run.best_steps() - 1, max(run.bound_steps(), affordable)))
        arcs = Arcs(*np.nonzero(needs <= limit))
        if len(arcs.job) > MOST_ARCS or not _decide(run, network, arcs, limit):
            return
        size = max(size, 2 * len(arcs.job)) if run.bound_steps() > limit else size


def _prove_by_trees(run: Run, network: Network, needs: Floats) -> None:
    """The same with our own tree search, in strides that grow while the trees stay small."""
    stride = 1 + int(run.bound_steps() * STRIDE)
    while not run.done:
        low, nodes = run.bound_steps(), run.stats.get("nodes", 0)
        limit = min(low + stride - 1, (low + run.best_steps() - 1) // 2)
        while limit > low and np.count_nonzero(needs <= limit) > MOST_ARCS:
            limit = (low + limit) // 2
        arcs = Arcs(*np.nonzero(needs <= limit))
        if len(arcs.job) > MOST_ARCS or not _decide_in_one_tree(run, network, arcs, limit):
            return
        stride = 2 * stride if run.stats["nodes"] - nodes < SMALL_TREE else stride // 2 + 1


def _decide_in_one_tree(run: Run, network: Network, arcs: Arcs, limit: int) -> bool:
    """Find a schedule within `limit` or refute it, cutting cycles off inside the tree."""
    matrix, count = arc_milp(network, arcs, 0, 2 * limit), len(arcs.job)

    def separate(x: Floats) -> tuple[Any, Floats]:
        cuts = network.cut_off(arcs, x[1 : 1 + count])
        run.count("cuts", len(cuts))
        rows, upper = network.model_rows(cuts, arcs)
        rows.resize(len(cuts), len(x))
        return rows, upper

    priority = np.concatenate([[0], np.ones(count), 10 * matrix.upper[1 + count :]])
    search = BranchAndCut(run, matrix, limit / network.scale, separate, priority)
    if refuted := search.search():
        run.prove_steps(limit + 1)
    run.count("nodes", search.tree.nodes)
    x = search.solution
    return refuted or (x is not None and run.offer(patched(network, arcs.take(x[1 : 1 + count] > 0.5))))


def _decide(run: Run, network: Network, arcs: Arcs, limit: int) -> bool:
    def read(x: Floats) -> Sequences:
        flow = np.rint(x[1 : 1 + len(arcs.job)])
        run.count("cuts", len(network.cut_off(arcs, flow)))
        return patched(network, arcs.take(flow > 0))

    matrix = arc_milp(network, arcs, run.bound_steps(), limit)
    return decide(run, matrix, limit, read, network.cuts, NO_HEURISTICS)
