"""Runs the proof methods of the burn-in problem in turn.

1. `subsets`: branch and bound over sets of jobs, for few jobs.
2. `lagrange`: a Lagrangian bound at any size. It takes seconds, so it comes before the next.
3. `benders`: logic-based Benders decomposition, for all but the largest instances.

Each runs only if those before it leave a gap. `choose_strategy` in `engine/recipes/burn_in.py` names the
strongest that suits the instance.
"""

from __future__ import annotations

from dataclasses import dataclass

from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.run import Run
from milp_sched.solvers.burn_in.lagrange import best_bound
from milp_sched.solvers.burn_in.subsets import solve_by_subsets


@dataclass(frozen=True)
class ProofParams:
    """Shares the time among the proof methods, and limits the size of the last."""

    subset_share: float = 0.6
    """The most of the remaining time that `subsets` gets."""
    most_subset_seconds: float = 600
    """The most seconds that it gets, however long the run is."""
    lagrangian_share: float = 1 / 3
    """The most of the time then left that the Lagrangian bound gets."""
    largest_master: int = 60_000
    """The greatest `master_size` for which the Benders master is built."""


PARAMS = ProofParams()


def prove(run: Run, proof: str) -> None:
    """Close the gap, or raise the bound as far as the time allows.

    Args:
        run: A run on a burn-in instance. Its ledger receives bounds and schedules.
        proof: The name from `choose_strategy`. The first method is tried only if it is "subsets".
    """
    if proof == "subsets" and not run.done:
        solve_by_subsets(run.phase(min(PARAMS.subset_share * run.remaining, PARAMS.most_subset_seconds)))
    if not run.done:
        best_bound(run.phase(PARAMS.lagrangian_share * run.remaining))
    if not run.done:
        solve_compact(run)


def master_size(data: BurnInArrays) -> int:
    """Return the number of pairs of a job and a lane that it fits, plus all days' terms of the imbalance."""
    return int(data.fits.sum()) + len(data.total_capacity) * len(data.term_factor)


def suits_benders(data: BurnInArrays) -> bool:
    """Return whether the Benders master is small enough to build."""
    return master_size(data) <= PARAMS.largest_master


def solve_compact(run: Run) -> None:
    """Run the Benders decomposition, or note that the instance is too large for it.

    Args:
        run: A run on a burn-in instance. Its ledger receives bounds and schedules.
    """
    if not suits_benders(run.instance.arrays):
        run.note("The instance is too large for a proof; the bound counts work, imbalance and families.")
        return
    from milp_sched.solvers.burn_in.benders import solve_by_benders

    solve_by_benders(run)
