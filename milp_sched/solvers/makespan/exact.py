"""The makespan problem's `exact`: run the stages that `choice` lists, until the gap is closed.

Each stage raises the run's bound or improves its schedule, and some leave a price on each job from which the
next one starts. The modules of the stages load only when they are reached, since most need a solver.
"""

from __future__ import annotations

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.makespan import subsets
from milp_sched.solvers.makespan.choice import PARAMS, ProofChoice, choose_proof


def exact(run: Run) -> None:
    """Prove the optimum with the strongest method for the instance, or get as near as the time allows."""
    run.best_plan()
    prove(run, choose_proof(run.instance.ticks, run.best_steps()))


def prove(run: Run, choice: ProofChoice) -> None:
    """Run the stages of a proof in turn. It may end with a gap before the time is up.

    Args:
        run: The solve, which receives the bounds and schedules. Its `stats["proof"]` names the last stage.
        choice: What `choose_proof` returned for the run's instance.
    """
    stages = _Stages(by_runs=choice.name == "runs")
    for stage in choice.stages:
        if run.done:
            return
        run.stats["proof"] = stage.proof
        getattr(stages, stage.name)(run if stage.share == 1 else run.phase(stage.share * run.remaining))
    if choice.name == "assignment" and not run.done:
        run.note("The instance is too large for a proof; the bound is that of sharing out the work.")


class _Stages:
    """A method for each `StageName`, and what the stages hand on to each other."""

    def __init__(self, by_runs: bool) -> None:
        self.by_runs = by_runs
        self.prices: Floats | None = None
        """The best guess so far at the jobs' dual prices in the set-partitioning LP."""
        self.counts_bind = False
        """Whether the limits on the machines' numbers of jobs lift the LP of `sharing`."""

    def subsets(self, run: Run) -> None:
        """Solve by dynamic programming."""
        subsets.solve_by_subsets(run)

    def assignment(self, run: Run) -> None:
        """Bound by the LP that shares out the jobs. Pricing job by job has better first prices of its own."""
        from milp_sched.solvers.makespan.assignment import assignment_bound

        prices = assignment_bound(run)
        if self.by_runs:
            self.prices = prices

    def arc_prices(self, run: Run) -> None:
        """Estimate the duals of the arc model, which give a bound and prices."""
        from milp_sched.solvers.makespan.arc_lp import solve_arc_lp
        from milp_sched.solvers.makespan.arcs import ArcModel

        model = ArcModel(run.instance.ticks, run.best_steps())
        self.prices = solve_arc_lp(run, model, estimate_only=True).price

    def sharing_lp(self, run: Run) -> None:
        """Bound by the assignment LP with a limit on each machine's number of jobs."""
        from milp_sched.solvers.makespan.sharing import sharing_bound

        prices = sharing_bound(run)
        if prices is not None:
            self.prices = prices
            self.counts_bind = True

    def volume(self, run: Run) -> None:
        """Approach the bound of the set-partitioning LP by the volume algorithm."""
        from milp_sched.solvers.makespan.ascent import volume_bound

        assert self.prices is not None
        phase = run.phase(PARAMS.volume_share * run.remaining) if self.counts_bind else run
        self.prices = volume_bound(phase, self.prices)

    def partition_lp(self, run: Run) -> None:
        """Bound by the set-partitioning LP."""
        from milp_sched.solvers.makespan import paths

        paths.raise_bound(run, paths.PartitionLp(run.instance.ticks, run.best_steps(), self.prices))

    def partition(self, run: Run) -> None:
        """Bound by the set-partitioning LP, and then close its gap by cover searches and dives."""
        from milp_sched.solvers.makespan import paths, sharing

        lp = paths.PartitionLp(run.instance.ticks, run.best_steps(), self.prices)
        paths.raise_bound(run, lp)
        if self.counts_bind:
            sharing.prove_by_sharing(run.phase(PARAMS.sharing_share * run.remaining))
        paths.close_gap(run, lp)

    def sharing(self, run: Run) -> None:
        """Solve the assignment MILP, but only if the numbers of jobs bind. Otherwise its LP is too weak."""
        from milp_sched.solvers.makespan.sharing import prove_by_sharing

        if self.counts_bind:
            run.stats["proof"] = "sharing"
            prove_by_sharing(run)

    def families(self, run: Run) -> None:
        """Solve the MILP that counts the changes between families."""
        from milp_sched.solvers.makespan.families import prove_by_families

        prove_by_families(run)

    def arcs(self, run: Run) -> None:
        """Solve the arc model."""
        from milp_sched.solvers.makespan.arc_proof import arc_bound

        arc_bound(run)
