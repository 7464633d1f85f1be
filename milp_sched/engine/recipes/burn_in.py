"""`auto` and `exact` for the burn-in problem: which proof suits an instance, and how it shares the time.

`auto` opens with a short annealing. Half of the threads then prove, while the others go on annealing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.burn_in.search import anneal
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.run import Run
from milp_sched.run.strategy import Strategy
from milp_sched.solvers.burn_in import exact as proofs
from milp_sched.solvers.burn_in import subsets
from milp_sched.solvers.burn_in.quick import advise


@dataclass(frozen=True)
class AutoParams:
    """Shares the time of `auto` between search and proof."""

    opening_share: float = 0.1
    """The most of the time that the first annealing takes."""
    opening_effort: int = 1000
    """The most iterations that it makes, for each pair of jobs."""
    subsets_share: float = 0.9
    """On one thread, the proof's share of the time where it begins with `subsets`, which mostly succeeds."""
    proof_share: float = 0.4
    """Its share otherwise."""


PARAMS = AutoParams()


def choose_strategy(instance: BurnInInstance) -> Strategy:
    """Choose the strongest proof whose tables or model are small enough. The search is always annealing.

    Args:
        instance: The instance to solve.

    Returns:
        The strategy, whose proof is "subsets", "benders" or "lagrangian".
    """
    jobs = len(instance.jobs)
    if subsets.suits(instance):
        reason = (
            f"Every subset of the {jobs} jobs can be tabulated. The limit is {subsets.PARAMS.most_jobs} "
            "jobs, or fewer with many families, line-days or levels."
        )
        return Strategy(search="annealing", proof="subsets", reason=reason)
    size = proofs.master_size(instance.arrays)
    reason = (
        f"The tables for every subset of the {jobs:,} jobs would be too large. The Benders master has "
        f"{size:,} placements and imbalance terms, and is built with up to {proofs.PARAMS.largest_master:,}."
    )
    proof = "benders" if proofs.suits_benders(instance.arrays) else "lagrangian"
    return Strategy(search="annealing", proof=proof, reason=reason)


def auto(run: Run) -> None:
    """Search and prove together.

    Args:
        run: Gives the instance, the budget and the `SearchParams`, and takes schedules, bounds and the
            strategy.
    """
    strategy = choose_strategy(run.instance)
    run.record(strategy)
    anneal(opening(run, share=PARAMS.opening_share, longest=run.remaining, effort=PARAMS.opening_effort))
    prove_and_search(
        run,
        prove=partial(proofs.prove, proof=strategy.proof),
        search=lambda phase, turn: anneal(phase),
        provers=run.threads // 2,
        share_alone=PARAMS.subsets_share if strategy.proof == "subsets" else PARAMS.proof_share,
    )
    advise(run)


def exact(run: Run) -> None:
    """Run the proof of `choose_strategy` alone.

    Args:
        run: Gives the instance and the budget, and takes schedules and bounds.
    """
    proofs.prove(run, choose_strategy(run.instance).proof)
    advise(run)
