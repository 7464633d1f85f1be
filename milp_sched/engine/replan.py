"""Plans the rest of a shop again: `auto` solves what has not begun, and each schedule is joined to the past.

The remainder (`problems/shop/remainder.py`) is a shop of its own, whose measures differ from the whole shop's
by constants. So its bounds carry over. Its objective has one more level, the number of jobs that change their
machine.

Unless moves are free, there are two stages. The first plans freely, which gives the bounds and shows what
each level can reach. The second adds a price for each move to one level: the user's to the first level, or
else a small share of what that level reached. Where that share loses nothing at its level, the price passes
on to the next, so that a job may still move for a real gain there.

In a linked shop that the first stage does not prove, a proof is out of reach in the second too, and the
search has all its threads. That annealing hardly feels a price that is small beside its temperature, so it
would keep most of the free plan's moves. It therefore first starts from the old plan, with most jobs held on
their machines.

At the end, jobs are put back into their old order wherever that costs nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from milp_sched.engine.conflict import find_conflict
from milp_sched.engine.recipes.shop import auto
from milp_sched.heuristics.shop.search import search
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, exact, from_micro, micro, plain
from milp_sched.problems.schema import validate
from milp_sched.problems.shop.calendar import END_OF_TIME
from milp_sched.problems.shop.checker import check
from milp_sched.problems.shop.construction import construct, timed_order
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.dispatching import dispatch
from milp_sched.problems.shop.objective import Level
from milp_sched.problems.shop.past import Past, Work
from milp_sched.problems.shop.plans import LEFT_OUT, Plan, on_grid_of, to_plan, to_rows
from milp_sched.problems.shop.remainder import Remainder, remainder_of
from milp_sched.problems.wall_clock import spell_time
from milp_sched.run import Incumbent, Ledger, Run
from milp_sched.solvers.shop.quick import quick_bound


@dataclass(frozen=True)
class ReplanParams:
    """Shares the time that is left, and sets the default price of a move."""

    bound_share: float = 0.35
    """For planning freely, where moves have a cost."""
    staying_share: float = 0.45
    """For the search in which few jobs may move."""
    movable_share: float = 0.2
    """How many those are, as a share of the old jobs that have not begun."""
    least_movable: int = 10
    """The least number of them."""
    plan_share: float = 0.92
    """For the plan. The rest is for putting jobs back into their old order."""
    move_share: float = 0.003
    """The default price of a move, as a share of the best value of the level that it is added to."""


PARAMS = ReplanParams()
WHOLE_ORDERS = {"skipped", "late_jobs"}
"""The measures that count whole orders. Any gain in them is worth a move."""


class Replanner:
    """Plans one shop again. `chosen` is the best plan so far, with the cost of its moves counted.

    Args:
        run: A run on the whole shop, with its new jobs and breaks. It gathers the bound and the best
            objective.
        old: The rows of the plan that is under way, as far as the shop still has their jobs.
        past: What has begun of it.
        move_cost: What it adds to the first level if a job changes its machine. None asks for the default.
    """

    def __init__(self, run: Run, old: Sequence[Row], past: Past, move_cost: Fraction | None) -> None:
        self.run = run
        self.shop = run.instance
        self.past = past
        self.is_priced_by_user = move_cost is not None
        self.move_cost = move_cost or Fraction(0)
        self.priced_level = 0
        self.old = {row["job"]: row for row in sorted(old, key=lambda row: row["start"])}
        self.homes = {name: self.shop.machine_index[row["machine"]] for name, row in self.old.items()}
        self.chosen: Incumbent | None = None
        self.rest: Remainder | None = None
        self._best_by_moves: dict[int, Verdict] = {}
        self._only_searches = False
        """Whether the shop is linked, and planning freely did not prove every level."""
        run.ledger.step = Fraction(1, MICRO**3)  # the past need not lie on the instance's ticks
        if not past.undone:
            self._keep([{key: row[key] for key in row if key != "end"} for row in old])
        if len(past.jobs) == len(self.shop.jobs):
            self._keep(self._joined([]))
        elif not self._misses_a_deadline():
            self.rest = self._remainder([*self.shop.levels, {"moves": 1}])
            if (plan := self._first_plan(self.rest)) is not None:
                self._keep(self._joined(check(self.rest, to_rows(self.rest, plan)).rows))
        self._as_first_retimed = self._best_by_moves[min(self._best_by_moves)] if self.chosen else None
        """The old plan with the news and no search, which shows whom they delay."""
        if move_cost is None:
            self._price_from(level=0)  # for a run that is stopped in its first stage

    def work(self) -> None:
        """Solve the remainder within the run's time."""
        run = self.run
        rest = self.rest
        if rest is None:
            if run.best is not None:
                run.prove(run.best.objective)
            self._misses_a_deadline()
            return
        are_moves_free = self.is_priced_by_user and not self.move_cost
        self._solve(rest, PARAMS.plan_share if are_moves_free else PARAMS.bound_share, bounds=True)
        if run.ledger.infeasible:
            return
        if run.best is None:  # the search for any plan at all gets the time
            self._solve(rest, PARAMS.plan_share, bounds=True)
        elif not are_moves_free:
            if not self.is_priced_by_user:
                self._price_from(level=0)
            if self._only_searches and run.remaining and not run.stops[0].is_set():
                self._search_with_few_moves()
            if self.is_priced_by_user:
                self._solve_at_price()
            else:
                self._solve_at_default_prices()
        self._restore_order(rest)

    def _solve_at_default_prices(self) -> None:
        """Price the moves at one level after the other, for as long as the price loses nothing."""
        while True:
            seconds = self.run.remaining
            settled = self.priced_level + 1
            self._solve_at_price()
            assert self.chosen is not None and self.run.best is not None
            has_lost = self.chosen.verdict.levels[:settled] > self.run.best.verdict.levels[:settled]
            is_short_of_time = self.run.remaining < PARAMS.bound_share * seconds
            if has_lost or is_short_of_time or settled == len(self.shop.levels) or self.run.stops[0].is_set():
                return
            self._price_from(level=settled)

    def _search_with_few_moves(self) -> None:
        """Improve the plan that has the fewest moves. Only the jobs that the news hit hardest may move."""
        start = self._best_by_moves[min(self._best_by_moves)]

        def harm(row: Row) -> tuple[float, float]:
            """The cost of the lateness that the news add, and then the delay."""
            delay = row["start"] - self.old[row["job"]]["start"]
            weight = self.shop.jobs[self.shop.job_index[row["job"]]].late_cost
            return weight * max(0, min(delay, row["late"])), delay

        begun = {self.shop.jobs[job].name for job in self.past.jobs}
        rows = (self._as_first_retimed or start).rows
        waiting = [row for row in rows if row["job"] in self.old and row["job"] not in begun]
        count = max(PARAMS.least_movable, int(PARAMS.movable_share * len(waiting)))
        held = {row["job"] for row in sorted(waiting, key=harm, reverse=True)[count:]}
        data = self.shop.to_dict()
        for row in start.rows:
            if row["job"] in held:
                job = self.shop.job_index[row["job"]]
                times = zip(self.shop.machines, self.shop.jobs[job].processing)
                data["jobs"][job]["processing"] = [
                    time if name == row["machine"] else None for name, time in times
                ]
        rest = self._remainder(self._priced_levels(), validate(ShopInstance, data))
        self._solve(rest, PARAMS.staying_share, bounds=False, start=start)

    def _price_from(self, level: int) -> None:
        """Set the default price, on the first level from this one on at which a gain can be too small."""
        if self.run.best is None:
            return
        values = self.run.best.verdict.levels
        while level + 1 < len(values) and (
            not values[level] or self.shop.levels[level].keys() <= WHOLE_ORDERS
        ):
            level += 1
        with self.run.ledger.lock:
            self.priced_level = level
            # Two figures keep the objective's step coarse, which the proofs need.
            self.move_cost = exact(round(float(f"{PARAMS.move_share * values[level]:.2g}"), 6))
            self._choose()

    def _priced_levels(self) -> list[Level]:
        levels: list[Level] = [*self.shop.levels, {"moves": 1}]
        levels[self.priced_level] = levels[self.priced_level] | {"moves": plain(self.move_cost)}
        return levels

    def _solve_at_price(self) -> None:
        self._solve(self._remainder(self._priced_levels()), PARAMS.plan_share, bounds=False)

    def _remainder(self, levels: list[Level], shop: ShopInstance | None = None) -> Remainder:
        rest = remainder_of(shop or self.shop, self.past, self.homes, levels)
        return on_grid_of(rest, list(self.old.values()))

    def _misses_a_deadline(self) -> bool:
        """Return whether a job that has begun ends too late, and if so report that there is no plan."""
        for index, work in self.past.jobs.items():
            job = self.shop.jobs[index]
            if work.end >= END_OF_TIME:
                fate = "is never done"
            elif job.deadline is not None and work.end > micro(job.deadline):
                end = spell_time(self.shop, from_micro(work.end))
                fate = f"ends at {end}, after its deadline at {spell_time(self.shop, job.deadline)}"
            else:
                continue
            self.run.ledger.conflict = [job.name]
            self.run.prove_infeasible(f"Job {job.name!r} has begun, and {fate}.")
            return True
        return False

    def _first_plan(self, rest: Remainder) -> Plan | None:
        """Return the old order with the new jobs behind it, or without them, or else the construction."""
        order, machine = dispatch(rest.arrays)
        old = [
            (job, self.homes[name] if rest.commitments.homes[job] >= 0 else int(machine[job]))
            for name in self.homes
            if (job := rest.job_index.get(name)) is not None
        ]
        new = [(job, int(machine[job])) for job in order if rest.jobs[job].name not in self.homes]
        running = [(job, own) for job, own in new if own != LEFT_OUT]
        required = [(job, own) for job, own in new if not rest.arrays.optional[job]]
        return timed_order(rest, old + running) or timed_order(rest, old + required) or construct(rest)

    def _solve(self, rest: Remainder, share: float, bounds: bool, start: Verdict | None = None) -> None:
        """Solve a remainder, from `start` or the chosen plan.

        With `bounds`, its levels are the shop's but for a constant each. Only then do its proofs count.
        """
        run = self.run
        shifts: list[Fraction] = []
        forwarded: Incumbent | None = None

        def forward(_: object) -> None:
            nonlocal forwarded
            if (best := ledger.best) is not None and best is not forwarded:
                forwarded = best
                if whole := self._keep(self._joined(best.verdict.rows)):
                    shifts[:] = [mine - theirs for mine, theirs in zip(whole.levels, best.verdict.levels)]
            if bounds and shifts and ledger.bound is not None:
                run.prove(ledger.bound + shifts[0])

        ledger = Ledger(rest, on_progress=forward)
        ledger.stats = run.stats
        ledger.notes = run.ledger.notes
        if self.chosen is not None:
            ledger.offer(self._chosen_plan(rest, start), rough=True)
        own = replace(run, ledger=ledger).phase(share * run.remaining)
        quick_bound(own)
        if not ledger.infeasible:
            (search if self._only_searches and not bounds else auto)(own)
        forward(None)
        if not bounds:
            return
        self._only_searches = self.shop.is_linked and not ledger.is_closed_at_every_level
        if ledger.infeasible:
            find_conflict(own)
            run.ledger.conflict = ledger.conflict
            run.prove_infeasible()
        run.ledger.later.clear()
        for level, later in zip(range(1, len(shifts)), ledger.later):
            shifted = Ledger(self.shop)
            shifted.caps = tuple(cap + shift for cap, shift in zip(later.caps, shifts))
            shifted.bound = None if later.bound is None else later.bound + shifts[level]
            run.ledger.later.append(shifted)

    def _chosen_plan(self, rest: Remainder, other: Verdict | None = None) -> Plan:
        """Return the chosen plan, or another, as one of the remainder, where a begun setup is no setup."""
        assert self.chosen is not None
        rows = []
        for row in (other or self.chosen.verdict).rows:
            if (index := rest.job_index.get(row["job"])) is None:
                continue
            job = self.shop.job_index[row["job"]]
            if (job in self.past.jobs or job in self.past.setups) and (pin := rest.jobs[index].pin):
                row = row | {"machine": pin.machine, "setup_start": row["start"]}
            rows.append(row)
        return to_plan(rest, rows)

    def _joined(self, rows: Sequence[Row]) -> list[Row]:
        """Return the rows of the past, and those of a schedule of the remainder."""
        shop = self.shop
        past = self.past
        joined = [past.row(shop, job, work) for job, work in past.jobs.items()]
        for row in rows:
            job = shop.job_index[row["job"]]
            if job in past.jobs:
                continue
            if job in past.setups:
                row = past.row(shop, job, Work(past.setups[job].machine, micro(row["start"]), 0))
            joined.append(row)
        return joined

    def _keep(self, rows: list[Row], ties: bool = False) -> Verdict | None:
        """Check a plan of the whole shop, and choose it if it is the best. Return its verdict if it is valid.

        Of equal plans the first stays, unless `ties` is set, so the old plan changes only for a gain.
        """
        verdict = check(self.shop, rows)
        if verdict.violations or verdict.objective is None:
            return None
        moves = sum(self.old.get(row["job"], row)["machine"] != row["machine"] for row in rows)
        with self.run.ledger.lock:
            rival = self._best_by_moves.get(moves)
            if rival is None or verdict.levels < rival.levels or (ties and verdict.levels == rival.levels):
                self._best_by_moves[moves] = verdict
                self._choose()
            self.run.ledger.consider(None, verdict, ties=False, rough=False)
        return verdict

    def _choose(self) -> None:
        """Choose among the best plans for each number of moves, at the present price."""

        def rank(moves: int) -> list[Fraction]:
            levels = list(self._best_by_moves[moves].levels)
            levels[self.priced_level] += self.move_cost * moves
            return [*levels, Fraction(moves)]

        verdict = self._best_by_moves[min(self._best_by_moves, key=rank)]
        if self.chosen is None or self.chosen.verdict is not verdict:
            self.chosen = Incumbent(None, verdict.levels[0], verdict)

    def _restore_order(self, rest: Remainder) -> None:
        """Where it costs nothing, put a machine's jobs, or else two neighbours, back in their old order."""
        ranks = {rest.job_index[name]: at for at, name in enumerate(self.old) if name in rest.job_index}
        for machine in range(len(self.shop.machines) if self.chosen else 0):
            lane = self._chosen_plan(rest).sequences(len(rest.machines))[machine]
            stayed = [job for job in lane if rest.commitments.homes[job] == machine]
            if self._reordered(rest, stayed, sorted(stayed, key=ranks.__getitem__)):
                continue
            at = 0
            while at + 1 < len(stayed):
                pair = stayed[at : at + 2]
                if ranks[pair[0]] > ranks[pair[1]] and self._reordered(rest, pair, pair[::-1]):
                    stayed[at : at + 2] = pair[::-1]
                    at = max(at - 1, 0)
                else:
                    at += 1

    def _reordered(self, rest: Remainder, jobs: list[int], others: list[int]) -> bool:
        """Try `others` in the places of `jobs`, and return whether the chosen plan now has them there."""
        if jobs == others or not self.run.remaining or self.run.stops[0].is_set():
            return jobs == others
        standing = self.chosen
        swap = dict(zip(jobs, others))
        order = [(swap.get(job, job), machine) for job, machine in self._chosen_plan(rest).in_order()]
        rows = [{"job": rest.jobs[job].name, "machine": rest.machines[machine]} for job, machine in order]
        self._keep(self._joined(check(rest, rows).rows), ties=True)
        return self.chosen is not standing
