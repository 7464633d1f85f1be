"""Choose the proof method for a makespan instance. Each loads only when it is chosen."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.makespan import subsets

SHORT_MACHINES, LONG_MACHINES = 11, 17
"""Set partitioning serves up to the first many jobs a machine, or the second if the jobs differ enough."""
FEW_JOBS, MANY_JOBS = 40, 120
"""Up to the first it serves runs on machines of any length. Above the second, the volume algorithm leads."""
FEW_MACHINES = 4
"""With so few, and long ones, the MILP of families is small and goes first."""
ARC_PRICES_MACHINES, PATH_LP_MACHINES = 7, 30
"""From the first many jobs a machine, up to the second, the arc model gives the LP of paths its prices."""
ALIKE = 0.7
"""Jobs are alike if the shortest takes this share of the mean. Then too many sequences are near the best."""


def exact(run: Run, patient: bool = True) -> None:
    """Unless `patient`, it ends with a gap where the search could use the time better."""
    run.best_plan()
    if run.done:
        return
    if subsets.suits(run.instance.ticks):
        run.stats["proof"] = "subsets"
        subsets.solve_by_subsets(run)
        return
    from milp_sched.solvers.makespan import assignment, run_pricing

    prices = assignment.assignment_bound(run)
    if run.done:
        return
    if run_pricing.suits(run.instance.ticks, run.best_steps()):
        _by_runs(run, prices, patient)
    else:
        _by_jobs(run)


def _by_runs(run: Run, prices: Floats, patient: bool) -> None:
    from milp_sched.solvers.makespan import arc_proof, arcs, ascent, cover, families, paths, sharing

    ticks = run.instance.ticks
    machines, jobs = ticks.processing.shape
    is_long = jobs > max(FEW_JOBS, SHORT_MACHINES * machines) and machines <= FEW_MACHINES
    if is_long and ticks.group.any() and not ticks.release.any() and families.suits(run.instance):
        run.stats["proof"] = "families"
        families.prove_by_families(run.phase(run.remaining / 4))
        if run.done:
            return
    run.stats["proof"] = "runs"
    shared = sharing.sharing_bound(run) if sharing.suits(ticks, run.best_steps()) else None
    by_sharing, prices = shared is not None, prices if shared is None else shared
    if jobs > MANY_JOBS:
        prices = ascent.ascend(run.phase(run.remaining / 8) if by_sharing else run, prices)
    if run.done:
        return
    longest = SHORT_MACHINES if ticks.group.any() else 2 * SHORT_MACHINES
    by_milp = (patient or (jobs <= FEW_JOBS and ticks.group.any())) and families.suits(run.instance)
    if jobs <= max(FEW_JOBS, longest * machines) and jobs + machines <= cover.MOST_ROWS:
        phase = run.phase(run.remaining / 2) if by_milp and not ticks.release.any() else run
        partition = paths.Partition(ticks, run.best_steps(), prices)
        paths.climb(phase, partition)
        if by_sharing:
            sharing.prove_by_sharing(phase.phase(phase.remaining / 3))
        paths.close_gap(phase, partition)
    elif jobs <= MANY_JOBS:
        paths.climb(run, paths.Partition(ticks, run.best_steps(), prices))
    if by_sharing and not run.done:
        run.stats["proof"] = "sharing"
        sharing.prove_by_sharing(run)
    if not run.done and by_milp and not ticks.release.any():
        run.stats["proof"] = "families"
        families.prove_by_families(run)
    if not run.done and patient and arcs.suits(ticks):
        run.stats["proof"] = "arcs"
        arc_proof.arc_bound(run)


def _by_jobs(run: Run) -> None:
    from milp_sched.solvers.makespan import arc_proof, arcs, families, paths

    ticks = run.instance.ticks
    machines, jobs = ticks.processing.shape
    fastest = np.where(ticks.processing > 0, ticks.processing, np.inf).min(axis=0)
    longest = SHORT_MACHINES if fastest.min() >= ALIKE * fastest.mean() else LONG_MACHINES
    prices = None
    if jobs >= ARC_PRICES_MACHINES * machines and paths.suits(ticks) and jobs <= PATH_LP_MACHINES * machines:
        relaxation = arcs.relax(run, arcs.Network(ticks, run.best_steps()), roughly=True)
        prices = relaxation and relaxation.price
    if run.done:
        return
    if paths.suits(ticks) and jobs <= longest * machines:
        run.stats["proof"] = "paths"
        paths.prove_by_paths(run, prices)
    elif families.suits(run.instance):
        run.stats["proof"] = "families"
        families.prove_by_families(run.phase(run.remaining / 3) if ticks.release.any() else run)
    if run.done:
        return
    if arcs.suits(ticks):
        run.stats["proof"] = "arcs"
        if prices is not None and longest == LONG_MACHINES:
            paths.climb(run.phase(run.remaining / 2), paths.Partition(ticks, run.best_steps(), prices))
        arc_proof.arc_bound(run)
    elif "proof" not in run.stats:
        run.stats["proof"] = "assignment"
        run.note("The instance is too large for a proof; the bound is that of sharing out the work.")
