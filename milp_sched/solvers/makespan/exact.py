"""Choose the proof method for a makespan instance. Each loads only when it is chosen."""

from __future__ import annotations

import numpy as np

from milp_sched.run import Run
from milp_sched.solvers.makespan import subsets

SHORT_MACHINES, LONG_MACHINES = 11, 17
"""Set partitioning serves up to the first many jobs a machine, or the second if the jobs differ enough."""
FAMILY_MACHINES = 6
"""Above this many jobs a machine, the family model comes first where there are few families."""
ARC_LP_MACHINES, ARC_LP_ARCS, SHORT_SETUPS = 9, 700_000, 0.92
"""On machines this long, if sharing out the work bounds this closely, the arc LP is tighter at first."""
ALIKE = 0.7
"""Jobs are alike if the shortest takes this share of the mean. Then too many sequences are near the best."""


def exact(run: Run) -> None:
    run.best_plan()
    if run.done:
        return
    if subsets.suits(run.instance.ticks):
        run.stats["proof"] = "subsets"
        subsets.solve_by_subsets(run)
    else:
        _decompose(run)


def _decompose(run: Run) -> None:
    from milp_sched.solvers.makespan import arc_proof, arcs, assignment, families, paths

    ticks = run.instance.ticks
    machines, jobs = ticks.processing.shape
    assignment.assignment_bound(run)
    fastest = np.where(ticks.processing > 0, ticks.processing, np.inf).min(axis=0)
    longest = SHORT_MACHINES if fastest.min() >= ALIKE * fastest.mean() else LONG_MACHINES
    by_families = families.suits(run.instance) and jobs > FAMILY_MACHINES * machines
    if by_families:
        run.stats["proof"] = "families"
        families.prove_by_families(run.phase(run.remaining / 3) if ticks.release.any() else run)
    if run.done:
        return
    if paths.suits(ticks) and jobs <= longest * machines:
        run.stats["proof"] = "paths"
        affordable = jobs >= ARC_LP_MACHINES * machines and machines * jobs**2 <= ARC_LP_ARCS
        if affordable and run.bound_steps() >= SHORT_SETUPS * run.best_steps():
            arcs.relax(run.phase(run.remaining / 3), arcs.Network(ticks, run.best_steps()))
        paths.prove_by_paths(run)
    elif arcs.suits(ticks):
        run.stats["proof"] = "arcs"
        arc_proof.arc_bound(run)
    elif not by_families:
        run.stats["proof"] = "assignment"
        run.note("The instance is too large for a proof; the bound is that of sharing out the work.")
