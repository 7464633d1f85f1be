"""`auto` and `exact` for the batch problem: which proof suits an instance, and how it shares the time.

`auto` opens with a short annealing. Half of the threads then prove, while the others go on annealing. The
archives of all the annealing go into the result.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.batch.archive import publish
from milp_sched.heuristics.batch.search import anneal
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.tables import option_count, to_tables
from milp_sched.run import Run
from milp_sched.run.strategy import Strategy
from milp_sched.solvers.batch import exact as proofs
from milp_sched.solvers.batch.programs import packing_size


@dataclass(frozen=True)
class AutoParams:
    """Shares the time of `auto` between search and proof."""

    opening_share: float = 0.12
    """The most of the time that the first annealing takes."""
    longest_opening: float = 30
    """The most seconds that it takes."""
    opening_effort: int = 300
    """The most iterations that it makes, for each pair of jobs."""
    longest_round: float = 120
    """The most seconds of a later annealing. A longer run anneals several times."""
    proof_share: float = 0.6
    """On one thread, the proof's share of the time."""


PARAMS = AutoParams()


def choose_strategy(instance: BatchInstance) -> Strategy:
    """Choose the proof by the instance's rules and size. The search is always ruin and recreate.

    Args:
        instance: The instance to solve.

    Returns:
        The strategy, with one of the proofs that `solvers/batch/exact.py` describes.
    """
    tables = to_tables(instance)
    limits = proofs.PARAMS
    jobs = len(instance.jobs)
    options = f"{option_count(tables):,} combinations of mode, start and predecessor's family"
    if proofs.suits_paths(tables):
        proof = "paths"
        reason = (
            "The jobs have predecessors and run one at a time, so a schedule is a path. "
            f"There are {options}, and the limit is {limits.most_path_options:,}."
        )
    elif not proofs.suits_lp(tables):
        proof = "quick"
        reason = (
            f"The LP would have {packing_size(tables):,} nonzeros, "
            f"and the limit is {limits.most_lp_nonzeros:,}."
        )
    elif not tables.has_predecessors:
        proof = "packing"
        reason = "The jobs have no predecessors, so the time-indexed packing program is exact."
    elif option_count(tables) > limits.most_sequence_options:
        proof = "relaxation"
        reason = (
            f"The jobs have predecessors, with {options}. "
            f"Above {limits.most_sequence_options:,} the bound leaves setups out."
        )
    else:
        proof = "tree" if jobs <= limits.most_tree_jobs else "sequence"
        reason = (
            f"The {jobs} jobs have predecessors and can share the facility. Branch and bound takes up to "
            f"{limits.most_tree_jobs} jobs, and the model with predecessors takes more."
        )
    return Strategy(search="ruin and recreate", proof=proof, reason=reason)


def auto(run: Run) -> None:
    """Search and prove together.

    Args:
        run: Gives the instance, the budget and the `SearchParams`. It takes the schedules, the bounds, the
            strategy and `stats["archive"]`.
    """
    strategy = choose_strategy(run.instance)
    run.record(strategy)
    archives = anneal(
        opening(run, share=PARAMS.opening_share, longest=PARAMS.longest_opening, effort=PARAMS.opening_effort)
    )
    publish(run, *archives)  # The result then has an archive even if the proof overstays the time limit.
    if run.done:
        return
    prove_and_search(
        run,
        prove=partial(proofs.prove, proof=strategy.proof),
        search=lambda phase, turn: archives.extend(anneal(phase.phase(PARAMS.longest_round))),
        provers=run.threads // 2,
        share_alone=PARAMS.proof_share,
    )
    publish(run, *archives)


def exact(run: Run) -> None:
    """Run the proof of `choose_strategy` alone.

    Args:
        run: Gives the instance and the budget, and takes schedules and bounds.
    """
    proofs.prove(run, choose_strategy(run.instance).proof)
