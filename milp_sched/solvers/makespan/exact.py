"""Choose the proof method for a makespan instance. Each loads only when it is chosen."""

from __future__ import annotations

from milp_sched.run import Run
from milp_sched.solvers.makespan import subsets
from milp_sched.solvers.makespan.quick import best_ticks, quick_bound

LONG_MACHINES = 17
"""Up to this many jobs for each machine set partitioning is used, and above it the arc model."""
FEW_JOBS = 45
"""So few jobs can be partitioned even on long machines, which helps where releases weaken the arc model."""


def exact(run: Run) -> None:
    quick_bound(run)
    best_ticks(run)
    if run.done:
        return
    if subsets.suits(run.instance.ticks):
        run.stats["proof"] = "subsets"
        subsets.solve_by_subsets(run)
    else:
        _decompose(run)


def _decompose(run: Run) -> None:
    from milp_sched.solvers.makespan import arc_proof, arcs, assignment, paths

    ticks = run.instance.ticks
    machines, jobs = ticks.processing.shape
    assignment.assignment_bound(run)
    if run.done:
        return
    if paths.suits(ticks) and (
        jobs <= LONG_MACHINES * machines or (jobs <= FEW_JOBS and ticks.release.any())
    ):
        run.stats["proof"] = "paths"
        paths.prove_by_paths(run)
    elif arcs.suits(ticks):
        run.stats["proof"] = "arcs"
        arc_proof.arc_bound(run)
    else:
        run.stats["proof"] = "assignment"
        run.note("The instance is too large for a proof; the bound is that of sharing out the work.")
