"""Choose the proof method for a makespan instance. Each loads only when it is chosen."""

from __future__ import annotations

from milp_sched.run import Run
from milp_sched.solvers.makespan import subsets
from milp_sched.solvers.makespan.quick import best_ticks, quick_bound

SHORT_MACHINES = 11
"""Up to this many jobs for each machine, set partitioning alone is used."""
LONG_MACHINES = 17
"""Above this many, the arc model alone. Between the two, its LP gives set partitioning its first prices."""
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
    from milp_sched.solvers.makespan.partition import Partition

    ticks = run.instance.ticks
    machines, jobs = ticks.processing.shape
    by_paths = paths.suits(ticks) and (
        jobs <= LONG_MACHINES * machines or (jobs <= FEW_JOBS and ticks.release.any())
    )
    run.stats["proof"] = "paths" if by_paths else "arcs" if arcs.suits(ticks) else "assignment"
    assignment.assignment_bound(run)
    if run.stats["proof"] == "assignment":
        run.note("The instance is too large for a proof; the bound is that of sharing out the work.")
        return
    price = None
    if not by_paths or jobs > SHORT_MACHINES * machines:
        network = arcs.Network(ticks, best_ticks(run))
        relaxation = arcs.relax(run, network)
        if relaxation is not None and not by_paths:
            arc_proof.prove_by_arcs(run, network, relaxation)
        price = relaxation.price if relaxation else None
    if by_paths and not run.done:
        partition = Partition(ticks, best_ticks(run), price)
        paths.climb(run, partition)
        paths.close_gap(run, partition)
