"""Plan the rest of a shop again: `auto` on what has not begun, with each schedule joined to the past."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from milp_sched.engine.conflict import find_conflict
from milp_sched.engine.recipes.shop import auto, first_level
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, from_micro, micro, plain
from milp_sched.problems.shop.calendar import NEVER
from milp_sched.problems.shop.checker import check
from milp_sched.problems.shop.construction import dispatch, timed_order
from milp_sched.problems.shop.objective import Level
from milp_sched.problems.shop.past import Past, Work
from milp_sched.problems.shop.plans import Plan, to_plan
from milp_sched.problems.shop.remainder import Remainder, remainder_of
from milp_sched.run import Incumbent, Ledger, Run
from milp_sched.solvers.shop.quick import quick_bound

BOUND_SHARE, PLAN_SHARE = 0.35, 0.92
"""Of the time that is left: for the bound where moves have a price, and for the plan before it is tidied."""


class Replanner:
    """`run` gathers the bound and the best objective; `chosen` is the best plan once moves are counted."""

    def __init__(self, run: Run, old: Sequence[Row], past: Past, move_cost: Fraction) -> None:
        self.run, self.shop, self.past, self.move_cost = run, run.instance, past, move_cost
        self.old = {row["job"]: row for row in sorted(old, key=lambda row: row["start"])}
        self.homes = {name: self.shop.machine_index[row["machine"]] for name, row in self.old.items()}
        self.chosen: Incumbent | None = None
        self._rank: tuple[Fraction, ...] = ()
        run.ledger.step = Fraction(1, MICRO**3)  # the past need not lie on the instance's ticks
        self._keep([{key: row[key] for key in row if key != "end"} for row in old if not past.undone])
        self.rest: Remainder | None = None
        if len(past.jobs) == len(self.shop.jobs):
            self._keep(self._joined([]))
        elif not self._misses_a_deadline():
            self.rest = self._remainder([*self.shop.levels, {"moves": 1}])
            for plan in self._starts(self.rest):
                self._keep(self._joined(check(self.rest, run.ledger.problem.to_rows(self.rest, plan)).rows))

    def work(self) -> None:
        run, rest = self.run, self.rest
        if rest is None:
            if run.best is not None:
                run.prove(run.best.objective)
            self._misses_a_deadline()
            return
        if self.move_cost:
            self._solve(rest, first_level, BOUND_SHARE, bounds=True)
            first, *later = self.shop.levels
            rest = self._remainder([first | {"moves": plain(self.move_cost)}, *later, {"moves": 1}])
        if not run.ledger.infeasible:
            self._solve(rest, auto, PLAN_SHARE, bounds=not self.move_cost)
            self._restore_order(rest)

    def _remainder(self, levels: list[Level]) -> Remainder:
        return remainder_of(self.shop, self.past, self.homes, levels)

    def _misses_a_deadline(self) -> bool:
        for index, work in self.past.jobs.items():
            job = self.shop.jobs[index]
            if work.end > (NEVER - 1 if job.deadline is None else micro(job.deadline)):
                when = f"ends at {from_micro(work.end)}, after its deadline at {job.deadline}"
                self.run.ledger.conflict = [job.name]
                self.run.prove_infeasible(
                    f"Job {job.name!r} has begun, and {when if work.end < NEVER else 'is never done'}."
                )
                return True
        return False

    def _starts(self, rest: Remainder) -> Iterator[Plan]:
        """The old order with the new jobs behind it, and the plain construction."""
        order, machine = dispatch(rest.arrays)
        old = [(rest.job_index[name], home) for name, home in self.homes.items() if name in rest.job_index]
        new = [(job, int(machine[job])) for job in order if rest.jobs[job].name not in self.homes]
        plan = timed_order(rest, old + new) or self.run.ledger.problem.construct(rest)
        yield from [plan] * (plan is not None)

    def _solve(self, rest: Remainder, method: Callable[[Run], None], share: float, bounds: bool) -> None:
        """With `bounds`, the remainder's levels are the shop's, but for a constant each."""
        run, shifts = self.run, list[Fraction]()
        seen: list[object] = [None]

        def forward(_: object) -> None:
            if (best := ledger.best) is not None and best is not seen[0]:
                seen[0] = best
                if whole := self._keep(self._joined(best.verdict.rows)):
                    shifts[:] = [mine - theirs for mine, theirs in zip(whole.levels, best.verdict.levels)]
            if bounds and shifts and ledger.bound is not None:
                run.prove(ledger.bound + shifts[0])

        ledger = Ledger(rest, on_progress=forward)
        ledger.stats, ledger.notes = run.stats, run.ledger.notes
        if self.chosen is not None:
            ledger.offer(to_plan(rest, self._rows_of(rest)), rough=True)
        own = replace(run, ledger=ledger).phase(share * run.remaining)
        quick_bound(own)
        if not ledger.infeasible:
            method(own)
        forward(None)
        if ledger.infeasible:
            find_conflict(own)
            run.ledger.conflict = ledger.conflict
            run.prove_infeasible()
        for level, later in zip(range(1, len(shifts)) if bounds else (), ledger.later):
            run.ledger.later.append(shifted := Ledger(self.shop))
            shifted.caps = tuple(cap + shift for cap, shift in zip(later.caps, shifts))
            shifted.bound = None if later.bound is None else later.bound + shifts[level]

    def _rows_of(self, rest: Remainder) -> list[Row]:
        assert self.chosen is not None
        heads = {rest.jobs[job].name for _, job in rest.commitments.heads}
        rows = [row for row in self.chosen.verdict.rows if row["job"] in rest.job_index]
        return [row | {"setup_start": row["start"]} if row["job"] in heads else row for row in rows]

    def _joined(self, rows: Sequence[Row]) -> list[Row]:
        shop, past = self.shop, self.past
        joined = [past.row(shop, job, work) for job, work in past.jobs.items()]
        for row in rows:
            if (job := shop.job_index[row["job"]]) in past.setups and job not in past.jobs:
                joined.append(past.row(shop, job, Work(past.setups[job].machine, micro(row["start"]), 0)))
            elif job not in past.jobs:
                joined.append(row)
        return joined

    def _keep(self, rows: list[Row], ties: bool = False) -> Verdict | None:
        """Of equal plans the first stays, so the old plan changes only for a gain."""
        verdict, ledger = check(self.shop, rows), self.run.ledger
        if verdict.violations or verdict.objective is None:
            return None
        homes = (self.old.get(row["job"], row)["machine"] != row["machine"] for row in rows)
        moves = Fraction(sum(homes))
        rank = (verdict.objective + self.move_cost * moves, *verdict.later_levels, moves)
        with ledger.lock:
            if self.chosen is None or rank < self._rank or (ties and rank == self._rank):
                self.chosen, self._rank = Incumbent(None, verdict.objective, verdict), rank
            ledger.consider(None, verdict, ties=False, rough=False)
        return verdict

    def _restore_order(self, rest: Remainder) -> None:
        """Where it costs nothing, put a machine's jobs, or else two neighbours, back in their old order."""
        ranks = {rest.job_index[name]: at for at, name in enumerate(self.old) if name in rest.job_index}
        for machine in range(len(rest.machines) if self.chosen else 0):
            lane = self._lane(rest, machine)
            stayed = [job for job in lane if rest.commitments.homes[job] == machine]
            if self._reordered(rest, stayed, sorted(stayed, key=ranks.__getitem__)):
                continue
            at = 0
            while at + 1 < len(stayed):
                pair = stayed[at : at + 2]
                if ranks[pair[0]] > ranks[pair[1]] and self._reordered(rest, pair, pair[::-1]):
                    stayed[at : at + 2], at = pair[::-1], max(at - 2, -1)
                at += 1

    def _lane(self, rest: Remainder, machine: int) -> list[int]:
        return to_plan(rest, self._rows_of(rest)).sequences(len(rest.machines))[machine]

    def _reordered(self, rest: Remainder, jobs: list[int], others: list[int]) -> bool:
        """Whether the chosen plan now has `others` in the places of `jobs`."""
        if jobs == others or not self.run.remaining or self.run.stops[0].is_set():
            return jobs == others
        plan, standing, swap = to_plan(rest, self._rows_of(rest)), self.chosen, dict(zip(jobs, others))
        order = [(swap.get(job, job), plan.machine[job]) for job in np.argsort(plan.start).tolist()]
        rows = [{"job": rest.jobs[job].name, "machine": rest.machines[at]} for job, at in order]
        self._keep(self._joined(check(rest, rows).rows), ties=True)
        return self.chosen is not standing
