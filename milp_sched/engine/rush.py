"""Plan again from an existing plan, where each job that leaves its line, day or level has a price."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import partial

from milp_sched.engine.recipes.burn_in import auto
from milp_sched.heuristics.burn_in.board import new_board
from milp_sched.heuristics.burn_in.search import HEATS, cool, fill, new_guide
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.burn_in.arrays import finish_of
from milp_sched.problems.burn_in.plans import Plan, to_rows
from milp_sched.run import Incumbent, Ledger, Run
from milp_sched.solvers.burn_in.quick import quick_bound

OPENING_SHARE, PROOF_SHARE = 0.25, 0.5


class Replanner:
    """`run` gathers the bound and the best objective; `chosen` is the best plan once moves are charged."""

    def __init__(self, run: Run, old: Plan, move_cost: Fraction) -> None:
        self.run, self.old = run, old
        self.move_cost = max(move_cost, run.ledger.step / (len(old.levels) + 1))
        """Never zero, so that of two equal plans the steadier wins."""
        self.chosen: Incumbent | None = None
        self._total: Fraction | None = None
        self._rounds = 0

    def work(self) -> None:
        run = self.run
        quick_bound(run)
        if run.ledger.infeasible:
            return
        self._anneal(self.old, OPENING_SHARE, HEATS[0])
        auto(run.phase(PROOF_SHARE * run.remaining))
        if run.best is None:
            return
        self.consider(run.best.plan)
        for turn, heat in enumerate(HEATS):
            if self.chosen is not None and self._total != run.bound:
                self._anneal(self.chosen.plan if turn else run.best.plan, 1 / (len(HEATS) - turn), heat)

    def _anneal(self, start: Plan, share: float, heat: float) -> None:
        """On a ledger of its own, since a proven optimum does not end the search for fewer moves."""
        run = replace(self.run, ledger=Ledger(self.run.instance)).phase(share * self.run.remaining)
        data, self._rounds = run.instance.arrays, self._rounds + 1

        def on_thread(stream: int) -> None:
            board = new_board(data, len(run.instance.ratio), self.old, float(self.move_cost))
            guide = new_guide(data, make_rng(run.seed, self._rounds * run.threads + stream), heat)
            fill(data, board, guide, start)
            cool(run, board, guide, self.consider)

        run.on_every_thread(on_thread)

    def consider(self, plan: Plan) -> None:
        ledger = self.run.ledger
        plan = plan._replace(lanes=[self._in_old_order(*lane) for lane in enumerate(plan.lanes)])
        verdict = ledger.problem.check(ledger.instance, to_rows(ledger.instance, plan))
        if verdict.violations or verdict.objective is None:
            return
        moves = sum(
            job not in now or plan.levels[job] != self.old.levels[job]
            for before, now in zip(self.old.lanes, map(set, plan.lanes))
            for job in before
        )
        total = verdict.objective + self.move_cost * moves
        with ledger.lock:
            if self._total is None or total < self._total:
                self.chosen, self._total = Incumbent(plan, verdict.objective, verdict), total
        if ledger.objective is None or verdict.objective < ledger.objective:
            ledger.offer(plan)

    def _in_old_order(self, lane: int, jobs: list[int]) -> list[int]:
        """The jobs that stayed in their former order with the others put in, unless that ends later."""
        finish = partial(finish_of, self.run.instance.arrays, lane)
        order = [job for job in self.old.lanes[lane] if job in jobs]
        if order == [job for job in jobs if job in order]:
            return jobs
        for job in [job for job in jobs if job not in order]:
            order = min(([*order[:at], job, *order[at:]] for at in range(len(order), -1, -1)), key=finish)
        return order if finish(order) <= finish(jobs) else jobs
