"""The best schedule and the best bound of a solve.

All threads and phases of a solve meet here. They *offer* plans, which the independent checker must pass
before they count, and they *prove* bounds. The status follows from those two alone: it is "optimal" only
when the bound equals the checked objective. If a checked schedule ever beats a bound, some proof has a bug,
so all bounds are withdrawn and the result says so.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from milp_sched.problems import get_problem
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row
from milp_sched.result import Progress, Status, relative_gap
from milp_sched.run import clock
from milp_sched.run.strategy import Strategy

HISTORY_RESOLUTION = 0.01
"""Changes closer together than this share of the time passed are merged in the history."""
FINEST_GAP = 1e-9
"""Once a proof has reached the limit of floating point, a gap under this ends the run."""


class Incumbent(NamedTuple):
    """A valid schedule: the solvers' form of it, its exact objective, and all that the checker found."""

    plan: Any
    objective: Fraction
    verdict: Verdict


class Ledger:
    """State shared by all threads and phases of one solve."""

    def __init__(
        self,
        instance: Any,
        gap: float = 0.0,
        on_progress: Callable[[Progress], None] | None = None,
        started: float | None = None,
        minimise: bool = False,
    ) -> None:
        """Start with no schedule and no bound.

        Args:
            instance: The instance that is being solved.
            gap: The relative gap at which the solve may stop.
            on_progress: Called whenever the objective or the bound changes.
            started: The reading of `clock.now` from which times count; by default, now.
            minimise: Minimise even if the problem maximises, for an objective other than its own.
        """
        self.instance = instance
        self.problem = get_problem(instance.problem)
        self.step: Fraction = self.problem.objective_step(instance)
        """Every objective is a whole multiple of this."""
        self.target_gap = gap
        self.started = clock.now() if started is None else started
        self.best: Incumbent | None = None
        self.bound: Fraction | None = None
        self.caps: tuple[Fraction, ...] = ()
        """For a later level, the most that those before it may be."""
        self.later: list[Ledger] = []
        """The ledgers of the later levels, as far as they were reached."""
        self.infeasible = False
        self.suspects: list[int] = []
        """The jobs on which a proof of infeasibility rests, where it knows them."""
        self.conflict: list[str] | None = None
        """The names of jobs that have no schedule even by themselves."""
        self.closed = False
        """True once nothing is left to do: the gap is closed far enough, or no schedule exists."""
        self.strategy: Strategy | None = None
        self.stats: dict[str, Any] = {}
        self.notes: list[str] = []
        self.history: list[tuple[float, Fraction | None, Fraction | None]] = []
        self.prepared: dict[object, Any] = {}
        """What `Run.once` has worked out, by the function that did it."""
        self.lock = threading.RLock()
        self._sign = -1 if self.problem.maximize and not minimise else 1
        self._on_progress = on_progress
        self._proofs_trusted = True
        self._checked_ahead: tuple[Any, Verdict] | None = None

    def offer(
        self,
        plan: Any,
        rows: Sequence[Row] | None = None,
        ties: bool = False,
        rough: bool = False,
    ) -> bool:
        """Check `plan` and keep it if it is the best so far; with `ties`, also if it is as good.

        `rows` are the plan's rows, if the caller has them. A `rough` plan comes from rounded numbers, so
        it is no fault if the checker refuses it. Returns whether the plan was kept.
        """
        verdict = self.problem.check(self.instance, rows) if rows else self._verdict_on(plan)
        return self.consider(plan, verdict, ties, rough)

    def check_ahead(self, plan: Any) -> None:
        """Check `plan` without keeping it, so that to offer the same object later takes no time."""
        self._checked_ahead = plan, self._verdict_on(plan)

    def _verdict_on(self, plan: Any) -> Verdict:
        if self._checked_ahead is not None and self._checked_ahead[0] is plan:
            return self._checked_ahead[1]
        return self.problem.check(self.instance, self.problem.to_rows(self.instance, plan))

    def consider(self, plan: Any, verdict: Verdict, ties: bool, rough: bool) -> bool:
        """Do what `offer` does, for a plan on which the checker has given its `verdict`."""
        with self.lock:
            if verdict.violations or verdict.objective is None:
                if not rough:
                    self.stats.setdefault("rejected", verdict.violations[:3])
                return False
            objective = verdict.objective
            gain = 1 if self.best is None else self._sign * (self.best.objective - objective)
            if gain < 0:
                return False
            if gain == 0 and self.best is not None:  # the later levels break the tie
                standing = self.best.verdict.later_levels
                if verdict.later_levels > standing or (verdict.later_levels == standing and not ties):
                    return False
            self.best = Incumbent(plan, objective, verdict)
            if gain > 0:
                self._changed()
            return True

    def prove(self, bound: Fraction | int) -> None:
        """Record that no schedule is better than `bound`. It is rounded to a possible objective."""
        rounded = self._sign * math.ceil(self._sign * Fraction(bound) / self.step) * self.step
        with self.lock:
            if self._proofs_trusted and (self.bound is None or self._sign * (rounded - self.bound) > 0):
                self.bound = rounded
                self._changed()

    def prove_infeasible(self) -> None:
        """Record that no schedule exists."""
        with self.lock:
            self.infeasible = self._proofs_trusted
            self._changed()

    def end_at_resolution(self) -> None:
        """For a proof that has come to its end in floating point: give up a gap too fine for it."""
        with self.lock:
            gap = relative_gap(self.objective, self.bound)
            if gap is not None and self.target_gap < gap <= FINEST_GAP:
                self.note("The gap that is left is finer than floating point resolves, so it stays unproven.")
                self.target_gap, self.closed = gap, True

    def note(self, text: str) -> None:
        """Add a remark to the result, once."""
        with self.lock:
            if text not in self.notes:
                self.notes.append(text)

    def announce(self, note: str = "") -> None:
        """Tell the listener, if any, where the solve stands."""
        if self._on_progress is not None:
            objective, bound = self.objective, self.bound
            self._on_progress(
                Progress(
                    seconds=clock.now() - self.started,
                    objective=None if objective is None else float(objective),
                    bound=None if bound is None else float(bound),
                    gap=relative_gap(objective, bound),
                    note=note,
                )
            )

    @property
    def objective(self) -> Fraction | None:
        """The objective of the best schedule, if there is one."""
        best = self.best
        return None if best is None else best.objective

    def covers(self, verdict: Verdict) -> bool:
        """Whether a schedule is among those that this ledger is about."""
        return all(value <= cap for value, cap in zip(verdict.levels, self.caps))

    @property
    def later_bounds(self) -> list[Fraction | None]:
        """For each later level, on the schedules that are no worse than the best at the levels before."""
        return [own.bound if self.best and own.covers(self.best.verdict) else None for own in self.later]

    @property
    def is_closed_at_every_level(self) -> bool:
        """Whether nothing is left to do at the first level of the objective, nor at any later one."""
        later_levels = len(self.best.verdict.later_levels) if self.best else 0
        return self.closed and len(self.later) >= later_levels and all(own.closed for own in self.later)

    @property
    def status(self) -> Status:
        """What is known so far, in the words of a result."""
        if self.best is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self.best.objective == self.bound else "feasible"

    def _changed(self) -> None:
        """Follow up a new objective or bound: see whether the solve may stop, record it, announce it."""
        self._withdraw_false_proof()
        gap = relative_gap(self.objective, self.bound)
        self.closed = self.infeasible or (gap is not None and gap <= self.target_gap)
        seconds = clock.now() - self.started
        if len(self.history) > 1 and seconds - self.history[-2][0] < HISTORY_RESOLUTION * seconds:
            self.history.pop()
        self.history.append((seconds, self.objective, self.bound))
        self.announce()

    def _withdraw_false_proof(self) -> None:
        """A checked schedule outranks any proof. One that it contradicts discredits them all."""
        if self.best is None:
            return
        if self.infeasible or (
            self.bound is not None and self._sign * (self.bound - self.best.objective) > 0
        ):
            claim = "infeasibility" if self.infeasible else f"the bound {float(self.bound or 0)}"
            self.stats["contradiction"] = claim
            self.note(
                f"A checked schedule contradicts {claim}, so no bound is given. Please report this bug."
            )
            self.bound, self.infeasible, self._proofs_trusted = None, False, False
            self.history = [(seconds, objective, None) for seconds, objective, _ in self.history]
