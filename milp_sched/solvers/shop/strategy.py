"""Chooses the search and the proof for one level of a shop. `auto`, `search` and `exact` all follow it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from milp_sched.problems.kinds import find_kinds
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.rates import Rates, is_additive, level_rates, may_skip
from milp_sched.problems.shop.windows import FOREVER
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
    cp_beside_search_operations: int = 200
    """The same on routes, where each machine has few of the jobs."""
    cp_beside_tabu_options: int = 1500
    """The same for the makespan on routes, in pairs of a job and a machine that may run it."""
    least_follower_share: float = 1 / 3
    """If at least this share of the jobs wait for others, the shop is one of routes."""


PARAMS = StrategyParams()


class Search(StrEnum):
    SEQUENCES = "annealing on each machine's sequence"
    TABU = "tabu search on the disjunctive graph"
    GRAPH = "annealing on the disjunctive graph"
    LIST = "annealing on one list of all jobs"


class Proof(StrEnum):
    LOADS = "loads"
    ROUTES = "routes"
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
    lifts_makespan: bool
    """Whether CP-SAT refutes one makespan after another from below."""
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
    data = shop.arrays
    jobs = len(shop.jobs)
    options = int(np.count_nonzero(data.ticks.processing))
    rates = level_rates(shop, len(run.ledger.caps))
    adds_up = bool(rates.prices_ends or rates.prices_work or rates.skip.any())
    has_routes = np.count_nonzero(np.diff(data.after.first)) >= PARAMS.least_follower_share * jobs
    lifts_makespan = bool(has_routes and rates.makespan and not adds_up)
    search, why = choose_search(run)
    reasons = [why]

    size, what = (options, "pairs of a job and a machine") if lifts_makespan else (jobs, "jobs")
    limit = PARAMS.cp_beside_search_jobs
    if has_routes:
        limit = PARAMS.cp_beside_tabu_options if lifts_makespan else PARAMS.cp_beside_search_operations
    can_use_cp = cp.suits(run)
    by_cp = can_use_cp and (patient or run.best is None or size <= limit)

    proofs = []
    paths_are_exact = not (
        shop.is_linked
        or _needs_a_list(run, [rates])
        or rates.makespan
        or rates.max_lateness
        or run.ledger.caps
    )
    if not (by_cp and jobs <= PARAMS.cp_alone_jobs):
        if has_routes and rates.makespan and options > jobs:
            proofs.append(Proof.LOADS)
            reasons.append(
                "Jobs on routes have a choice of machines, so the machines' loads bound the makespan."
            )
        if has_routes and (rates.prices_ends or rates.skip.any()):
            proofs.append(Proof.ROUTES)
            reasons.append("The costs add up over the routes, so prices on the machines' time bound them.")
        # The paths see only the jobs that pay for their own ends, which on a route is often just the last.
        most_jobs_pay = 2 * np.count_nonzero(sum(rates.by_order)) > jobs
        if adds_up and (not has_routes or rates.prices_work or most_jobs_pay):
            proofs.append(Proof.PATHS)
            verb = "prove" if paths_are_exact else "bound"
            reasons.append(f"The costs add up over the jobs, so priced paths {verb} them.")
    if by_cp:
        proofs.append(Proof.CP)
        reasons.append(f"CP-SAT can take {size} {what}.")
    elif can_use_cp:
        reasons.append(f"With {size} {what}, over {limit}, the search gains more from the time than CP-SAT.")
    else:
        reasons.append("The model for CP-SAT would be too large.")
    return ShopStrategy(search, tuple(proofs), paths_are_exact, lifts_makespan, " ".join(reasons))


def choose_search(run: Run) -> tuple[Search, str]:
    """Return the search for the run's level, and the reason."""
    shop: ShopInstance = run.instance
    levels = [level_rates(shop, level) for level in range(len(run.ledger.caps) + 1)]
    if cause := _needs_a_list(run, levels):
        return Search.LIST, f"The search takes all jobs in one list, since {cause}."
    if not shop.is_linked and not any(rates.max_lateness for rates in levels):
        return Search.SEQUENCES, "The shop is free, so each machine is timed by itself."
    if len(levels) == 1 and _is_plain_makespan(shop, levels[0]):
        return Search.TABU, "Only precedences link the machines, and the makespan is a longest path."
    return Search.GRAPH, "Each job's times follow from the jobs before it on its route and on its machine."


def _is_plain_makespan(shop: ShopInstance, rates: Rates) -> bool:
    """Return whether the level is the makespan alone, and the lengths on a path add up whenever it runs."""
    data = shop.arrays
    if not rates.makespan or rates.max_lateness or rates.prices_ends or rates.prices_work:
        return False
    if data.has_deadlines or (data.head >= 0).any():
        return False
    if not (data.windows.closes < FOREVER).any():
        return True
    shares_calendar = len(find_kinds(data.windows.opens, data.windows.closes).first) == 1
    return shares_calendar and shop.pause and not data.after.amount.any()


def _needs_a_list(run: Run, levels: list[Rates]) -> str:
    """Return the rule that only the annealing of a list knows; empty if there is none."""
    shop: ShopInstance = run.instance
    if shop.shares_resources:
        return "jobs share resources, tools or a setup crew"
    if shop.has_greatest_lags:
        return "there are greatest lags"
    if may_skip(shop, limits_of(run)).any():
        return "orders may be left out"
    if shop.has_setup_breaks:
        return "setups have breaks of their own"
    if any(not is_additive(shop.arrays, rates) for rates in levels):
        return "an order pays for the worst of several jobs"
    return ""
