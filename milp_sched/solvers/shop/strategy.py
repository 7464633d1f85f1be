"""Chooses the search and the proof for one level of a shop. `auto`, `search` and `exact` all follow it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.rates import Rates, is_additive, level_rates, may_skip
from milp_sched.run import Run
from milp_sched.run.strategy import Strategy
from milp_sched.solvers.shop import cp
from milp_sched.solvers.shop.quick import limits_of


@dataclass(frozen=True)
class StrategyParams:
    """The sizes at which one proof gives way to another."""

    cp_alone_jobs: int = 8
    """Up to so many jobs, CP-SAT is quicker than any other proof."""
    cp_beside_search_jobs: int = 40
    """With more jobs, `auto` gives the time of CP-SAT to the search."""


PARAMS = StrategyParams()


class Search(StrEnum):
    SEQUENCES = "annealing on each machine's sequence"
    LIST = "annealing on one list of all jobs"


class Proof(StrEnum):
    PATHS = "paths"
    CP = "cp"


@dataclass(frozen=True)
class ShopStrategy:
    """What runs on one level."""

    search: Search
    proofs: tuple[Proof, ...]
    """In the order in which they run."""
    paths_are_exact: bool
    """Whether the paths obey every rule and measure, so that they alone can close the gap."""
    reason: str

    def for_result(self) -> Strategy:
        """Return the record that a result's `details` show."""
        return Strategy(
            search=str(self.search), proof=", then ".join(self.proofs) or "quick", reason=self.reason
        )


def choose_strategy(run: Run, patient: bool = True) -> ShopStrategy:
    """Say which search and which proofs suit the run's level, and why.

    Args:
        run: The run of one level. A level that is in truth another problem never comes here; see
            `reductions`.
        patient: Whether CP-SAT may take the time that the search could use better.
    """
    shop: ShopInstance = run.instance
    jobs = len(shop.jobs)
    rates = level_rates(shop, len(run.ledger.caps))
    search, obstacle = choose_search(run)
    reasons = [
        f"The search takes all jobs in one list, since {obstacle}." if obstacle else "The shop is free."
    ]

    can_use_cp = cp.suits(run)
    by_cp = can_use_cp and (patient or run.best is None or jobs <= PARAMS.cp_beside_search_jobs)
    adds_up = rates.prices_ends or rates.prices_work or rates.skip.any()
    by_paths = adds_up and not (by_cp and jobs <= PARAMS.cp_alone_jobs)
    paths_are_exact = not (_ties_machines(run, [rates]) or rates.makespan or run.ledger.caps)
    if by_paths:
        reasons.append(
            f"Its costs add up over the jobs, so priced paths {'prove' if paths_are_exact else 'bound'} it."
        )
    if by_cp:
        reasons.append(f"CP-SAT can take its {jobs} jobs.")
    elif can_use_cp:
        reasons.append(
            f"With {jobs} jobs, over {PARAMS.cp_beside_search_jobs}, the search gains more than CP-SAT."
        )
    else:
        reasons.append("The model for CP-SAT would be too large.")
    proofs = tuple(proof for proof, runs in ((Proof.PATHS, by_paths), (Proof.CP, by_cp)) if runs)
    return ShopStrategy(search, proofs, paths_are_exact, " ".join(reasons))


def choose_search(run: Run) -> tuple[Search, str]:
    """Return the search for the run's level, and what rules out the quicker one, if anything."""
    levels = [level_rates(run.instance, level) for level in range(len(run.ledger.caps) + 1)]
    obstacle = _ties_machines(run, levels)
    return Search.LIST if obstacle else Search.SEQUENCES, obstacle


def _ties_machines(run: Run, levels: list[Rates]) -> str:
    """Return why each machine cannot be timed and costed by itself, on one calendar; empty if it can."""
    shop: ShopInstance = run.instance
    if shop.shares_resources:
        return "jobs share resources, tools or a setup crew"
    if shop.is_linked:
        return "jobs wait for one another"
    if may_skip(shop, limits_of(run)).any():
        return "orders may be left out"
    if shop.has_setup_breaks:
        return "setups have breaks of their own"
    if any(rates.max_lateness or not is_additive(shop.arrays, rates) for rates in levels):
        return "a measure takes the largest value of several jobs"
    return ""
