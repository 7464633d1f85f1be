"""Plans a burn-in instance again from an old plan, where each job that leaves its line, day or level costs.

The aim is the least *total*: the objective plus the move cost for each such job. The steps are these.

1. Anneal from the old plan, with the new jobs inserted greedily and the moves charged.
2. Run `auto`, which ignores the moves. Its bound holds for the total too, and its plan may be a better start.
3. Anneal with the moves charged, first from `auto`'s plan and then from the best so far, at several
   temperatures. This ends early if the total meets the bound.

The jobs that stay in a lane (one line on one day) keep their old order wherever that ends no later.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from milp_sched.engine.recipes.burn_in import auto
from milp_sched.heuristics.burn_in.params import SearchParams
from milp_sched.heuristics.burn_in.search import anneal_once
from milp_sched.heuristics.burn_in.solution import new_solution
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.burn_in.arrays import finish_of
from milp_sched.problems.burn_in.plans import Plan, to_rows
from milp_sched.run import Incumbent, Ledger, Run
from milp_sched.solvers.burn_in.quick import quick_bound


@dataclass(frozen=True)
class RushParams:
    """Shares the time among the steps. The rounds of the last step share the rest equally."""

    opening_share: float = 0.25
    """The share of the time for the first annealing."""
    auto_share: float = 0.5
    """The share of the time then left for `auto`."""


PARAMS = RushParams()


class Replanner:
    """The work of one `rush`. After `work`, `chosen` is the plan with the least total, or None.

    Args:
        run: A run on the instance with the new jobs. It gathers the bound and the best objective.
        old: The old plan, for that instance.
        move_cost: The cost of a move. It is raised to a tiny one if it is less, so that moves break ties.
    """

    def __init__(self, run: Run, old: Plan, move_cost: Fraction) -> None:
        self.run = run
        self.old = old
        # At the least cost, moving every job costs less than one step of the objective.
        self.move_cost = max(move_cost, run.ledger.step / (len(old.levels) + 1))
        self.chosen: Incumbent | None = None
        self._total: Fraction | None = None
        self._rounds = 0

    def work(self) -> None:
        """Take the three steps within the run's time."""
        run = self.run
        factors = SearchParams().temperature_factors
        quick_bound(run)
        if run.ledger.infeasible:
            return
        self._anneal(self.old, PARAMS.opening_share, factors[0])
        auto(run.phase(PARAMS.auto_share * run.remaining))
        if run.best is None:
            return
        self._consider(run.best.plan)
        for turn, factor in enumerate(factors):
            if self.chosen is not None and self._total != run.bound:
                start = run.best.plan if turn == 0 else self.chosen.plan
                self._anneal(start, 1 / (len(factors) - turn), factor)

    def _anneal(self, start: Plan, time_share: float, temperature_factor: float) -> None:
        """Make one round on every thread, with the moves charged."""
        # The round has a ledger of its own, since a proven objective must not end the search for fewer moves.
        run = replace(self.run, ledger=Ledger(self.run.instance)).phase(time_share * self.run.remaining)
        instance = run.instance
        self._rounds += 1

        def on_thread(thread: int) -> None:
            solution = new_solution(instance.arrays, len(instance.ratio), self.old, float(self.move_cost))
            rng = make_rng(run.seed, self._rounds * run.threads + thread)
            anneal_once(run, solution, start, rng, temperature_factor, self._consider)

        run.on_every_thread(on_thread)

    def _consider(self, plan: Plan) -> None:
        """Check a plan. Choose it if its total is the least, and offer it to the run if its objective is."""
        ledger = self.run.ledger
        plan = plan._replace(lanes=[self._in_old_order(lane, jobs) for lane, jobs in enumerate(plan.lanes)])
        verdict = ledger.problem.check(ledger.instance, to_rows(ledger.instance, plan))
        if verdict.violations or verdict.objective is None:
            return
        moves = sum(
            job not in new_jobs or plan.levels[job] != self.old.levels[job]
            for old_jobs, new_jobs in zip(self.old.lanes, map(set, plan.lanes))
            for job in old_jobs
        )
        total = verdict.objective + self.move_cost * moves
        with ledger.lock:
            if self._total is None or total < self._total:
                self.chosen = Incumbent(plan, verdict.objective, verdict)
                self._total = total
        if ledger.objective is None or verdict.objective < ledger.objective:
            ledger.offer(plan)

    def _in_old_order(self, lane: int, jobs: list[int]) -> list[int]:
        """Return a lane's jobs with those that stayed in their old order, unless the lane then ends later.

        Each of the other jobs goes to the last of the positions at which the lane ends soonest.
        """
        finish = partial(finish_of, self.run.instance.arrays, lane)
        order = [job for job in self.old.lanes[lane] if job in jobs]
        if order == [job for job in jobs if job in order]:
            return jobs
        for job in [job for job in jobs if job not in order]:
            order = min(([*order[:at], job, *order[at:]] for at in range(len(order), -1, -1)), key=finish)
        return order if finish(order) <= finish(jobs) else jobs
