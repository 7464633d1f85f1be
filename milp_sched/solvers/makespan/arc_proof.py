"""Prove the optimum with the arc model (Fanjul-Peyro, Ruiz and Perea, 2019), one makespan limit at a time.

The model in `arcs` has a binary for each job that may follow another on a machine, and every schedule is one
of its solutions. Whole, it is too large to solve. But its LP (`arc_lp`) gives, for each arc, a least makespan
of the schedules that use it, and for a limit near the bound that rules out nearly all arcs. So:

1. Choose a limit a little above the bound, and keep the arcs that a schedule within it could use.
2. Solve the MILP on those. If it has no solution within the limit, with any of its subtour cuts, then neither
   has the problem, and the bound passes the limit. A solution gives a schedule, or cycles to cut off.
3. Repeat until the gap is closed, or until too many arcs are left.

With few machines and no releases, step 2 is our own branch and cut, since cycles abound there and HiGHS takes
no cuts inside its tree. Otherwise the solver starts again after each round of cuts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.makespan.arc_lp import solve_arc_lp
from milp_sched.solvers.makespan.arc_milp import arc_milp, to_sequences
from milp_sched.solvers.makespan.arcs import ArcModel, Arcs
from milp_sched.solvers.makespan.choice import fits_arc_model
from milp_sched.solvers.makespan.decide import decide
from milp_sched.solvers.tree.branch_and_cut import BranchAndCut


@dataclass(frozen=True)
class ArcProofParams:
    """How the limits are chosen, and who solves the MILP."""

    first_arcs: int = 4_000
    """The solver's first limit admits about so many arcs. After each refutation the number doubles."""
    most_arcs: int = 60_000
    """With more arcs left, the proof gives up."""
    branch_and_cut_machines: int = 8
    """The most machines for our own branch and cut."""
    first_stride: float = 1e-4
    """How far above the bound its first limit lies, as a share of the bound."""
    small_tree: int = 12
    """After a tree with fewer nodes the stride doubles, and after any other it halves."""
    sum_priority: int = 10
    """In branching, a sum of arcs counts this many times its greatest value, where one arc counts 1."""


PARAMS = ArcProofParams()
NO_HEURISTICS = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
"""Options for HiGHS. Most of these MILPs have no solution, so a search for one is wasted."""


def arc_bound(run: Run) -> None:
    """Raise the bound of `run` and improve its schedule, or note that the instance is too large."""
    ticks = run.instance.ticks
    if not fits_arc_model(ticks):
        run.note("The instance is too large for the arc model, so this is the quick bound.")
        return
    model = ArcModel(ticks, run.best_steps())
    bound_with_arc = solve_arc_lp(run, model).bound_with_arc
    if run.solver == "highs" and not ticks.release.any() and model.machines <= PARAMS.branch_and_cut_machines:
        _prove_by_branch_and_cut(run, model, bound_with_arc)
    _prove_by_solver(run, model, bound_with_arc)


def _prove_by_solver(run: Run, model: ArcModel, bound_with_arc: Floats) -> None:
    """Decide ever larger limits with the run's solver, each as high as the wanted number of arcs allows."""
    ranked = bound_with_arc[bound_with_arc < run.best_steps()]
    ranked.sort()
    wanted = PARAMS.first_arcs
    while not run.done:
        affordable = math.floor(ranked[wanted]) if wanted < len(ranked) else math.inf
        limit = int(min(run.best_steps() - 1, max(run.bound_steps(), affordable)))
        arcs = Arcs(*np.nonzero(bound_with_arc <= limit))
        if len(arcs.job) > PARAMS.most_arcs or not _decide_by_solver(run, model, arcs, limit):
            return
        if run.bound_steps() > limit:
            wanted = max(wanted, 2 * len(arcs.job))


def _decide_by_solver(run: Run, model: ArcModel, arcs: Arcs, limit: int) -> bool:
    """Solve the MILP on `arcs` once. Return whether that brought a bound, a schedule or a cut."""

    def read(x: Floats) -> Sequences:
        flow = np.rint(x[1 : 1 + len(arcs.job)])
        run.count("cuts", len(model.separate(arcs, flow)))
        return to_sequences(model, arcs.take(flow > 0))

    matrix = arc_milp(model, arcs, run.bound_steps(), limit)
    return decide(run, matrix, limit, read, model.cuts, NO_HEURISTICS)


def _prove_by_branch_and_cut(run: Run, model: ArcModel, bound_with_arc: Floats) -> None:
    """Decide ever larger limits with our own tree, in strides that grow while the trees stay small."""
    stride = 1 + int(run.bound_steps() * PARAMS.first_stride)
    while not run.done:
        low = run.bound_steps()
        limit = min(low + stride - 1, (low + run.best_steps() - 1) // 2)
        while limit > low and np.count_nonzero(bound_with_arc <= limit) > PARAMS.most_arcs:
            limit = (low + limit) // 2
        arcs = Arcs(*np.nonzero(bound_with_arc <= limit))
        nodes_before = run.stats.get("nodes", 0)
        if len(arcs.job) > PARAMS.most_arcs or not _decide_by_branch_and_cut(run, model, arcs, limit):
            return
        was_small = run.stats["nodes"] - nodes_before < PARAMS.small_tree
        stride = 2 * stride if was_small else stride // 2 + 1


def _decide_by_branch_and_cut(run: Run, model: ArcModel, arcs: Arcs, limit: int) -> bool:
    """Refute `limit` or find a better schedule within it, and return whether either was done."""
    # The makespan's range is wide, so that a node's LP has an objective to compare with the limit.
    matrix = arc_milp(model, arcs, lowest=0, highest=2 * limit)
    arc_columns = slice(1, 1 + len(arcs.job))

    def separate(x: Floats) -> tuple[Any, Floats]:
        cuts = model.separate(arcs, x[arc_columns])
        run.count("cuts", len(cuts))
        rows, upper = model.cut_rows(cuts, arcs)
        rows.resize(len(cuts), len(x))
        return rows, upper

    priority = PARAMS.sum_priority * matrix.upper
    priority[0] = 0
    priority[arc_columns] = 1
    search = BranchAndCut(run, matrix, limit / model.scale, separate, priority)
    is_refuted = search.search()
    run.count("nodes", search.tree.nodes)
    if is_refuted:
        run.prove_steps(limit + 1)
        return True
    x = search.solution
    return x is not None and run.offer(to_sequences(model, arcs.take(x[arc_columns] > 0.5)))
