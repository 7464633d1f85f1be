"""What `solve_model` runs on a changed model, and for how long.

The *heuristics* are these steps, in turn:

1. Our search solves the plain instance, without the user's changes. Its schedule is a start.
2. Fix and optimise repairs each start within the changed model.
3. If the changes provably only add constraints (`solvers/formulations/additions.py`), our proof bounds the
   plain instance, since that bound holds for the changed model too. A short proof takes the place of step 1.
4. Fix and optimise improves the best solution.

HiGHS gains little from a second thread. So where there is one, HiGHS has the whole model from first to last,
while the heuristics run beside it and hand it their solutions. Otherwise the heuristics come first,
until they stall or have had their share, and the solver starts from their best solution.

A user's schedule is completed before all that, and if it breaks a rule, a note names the row. A small model
is left to the solver for a moment, which often proves it before anything has to be compiled. With the warm
start "none" there are no heuristics.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import partial
from typing import Any

from milp_sched.engine.methods import Method, get_catalogue, search_plain
from milp_sched.engine.solve import SOLVERS
from milp_sched.heuristics.changed.blame import broken_by
from milp_sched.heuristics.changed.fix_and_optimise import Search, Structure, structure_of
from milp_sched.run import Ledger, Run, constructed
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.formulations.changed import solve_changed
from milp_sched.solvers.formulations.variant import Solution, Variant


@dataclass(frozen=True)
class Share:
    """The most time that a step takes."""

    of_rest: float
    """As a share of the time that is left."""
    seconds: float
    """In seconds."""

    def of(self, run: Run, **settings: Any) -> Run:
        """Return the step's phase of a run."""
        return run.phase(min(self.of_rest * run.remaining, self.seconds), **settings)


@dataclass(frozen=True)
class ChangedParams:
    """Shares the time among the steps."""

    most_small_nonzeros: int = 15_000
    """Up to this size a model is small."""
    first_try: Share = Share(of_rest=0.15, seconds=2.0)
    plain_search: Share = Share(of_rest=0.1, seconds=60.0)
    first_repair: Share = Share(of_rest=0.25, seconds=600.0)
    """For a repair that comes before the plain proof. It goes on afterwards."""
    plain_proof: Share = Share(of_rest=0.3, seconds=600.0)
    longest_wait: float = 10.0
    """A plain proof of up to so many seconds comes first, as its own search gives a better start."""
    completion: Share = Share(of_rest=0.3, seconds=60.0)
    before_solver: Share = Share(of_rest=0.8, seconds=3600.0)
    """For all heuristics, where the solver has to wait for them."""
    before_strong_solver: Share = Share(of_rest=0.15, seconds=600.0)
    """The same for a model with a strong LP, or a solver that the user has brought."""
    patience: int = 40
    """Fix and optimise has stalled after so many steps in a row without a gain."""
    poll_seconds: float = 0.05
    """How often heuristics that found nothing look whether the solver has a solution to improve."""
    most_rows_named: int = 5
    """How many broken rows a note names."""


PARAMS = ChangedParams()


def solve_variant(run: Run, variant: Variant, warm_start: Any) -> None:
    """Take the steps.

    Args:
        run: The run of the changed model.
        variant: The model.
        warm_start: A plan, a heuristic's `Method`, "none", or None for our own search.
    """
    run.stats.update(nodes=0, lp_iterations=0)
    if isinstance(warm_start, str):
        solve_changed(run, variant)
        return
    steps = Steps(run, variant)
    matrix = steps.bridge.matrix
    if matrix is None:
        solve_changed(run, variant)
        return
    heuristic = warm_start if isinstance(warm_start, Method) else None
    if warm_start is not None and heuristic is None:
        steps.add_start(run, warm_start, is_users=True)

    is_small = heuristic is None and matrix.rows.nnz <= PARAMS.most_small_nonzeros
    # A longer horizon or a new cut has the model compiled anew, which must not happen under another thread.
    is_stable = variant.has_one_horizon and not variant.cuts
    if run.solver == "highs" and run.threads > 1 and is_stable:
        _side_by_side(run, steps, heuristic, is_small)
    else:
        _in_turn(run, steps, heuristic, is_small)


def _side_by_side(run: Run, steps: Steps, heuristic: Method | None, is_small: bool) -> None:
    """Give the solver one thread, and the heuristics the others."""
    beside = run.phase(threads=run.threads - 1)
    has_ended = threading.Event()

    def solve() -> None:
        try:
            # If the user's options stop the solver early, the heuristics go on until they stall.
            if solve_changed(run.phase(threads=1), steps.variant).status != "stopped" or run.done:
                beside.stop()
        finally:
            has_ended.set()

    def search() -> None:
        has_ended.wait(PARAMS.first_try.of(run).remaining if is_small else 0)
        steps.search(beside, heuristic)
        while steps.variant.best is None and not beside.done and not has_ended.wait(PARAMS.poll_seconds):
            pass
        while not beside.done and not has_ended.is_set() and steps.improve(beside):
            pass

    run.parallel(solve, search)


def _in_turn(run: Run, steps: Steps, heuristic: Method | None, is_small: bool) -> None:
    """Run the heuristics, and then the solver."""
    variant = steps.variant
    is_built_in = run.solver in SOLVERS
    is_solver_spent = False
    if is_small:
        trial = PARAMS.first_try.of(run)
        outcome = solve_changed(trial, variant)
        if not trial.done and outcome.status != "stopped":
            return
        # A solver that the user's options have stopped would only do the same again.
        is_solver_spent = is_built_in and not trial.done
    is_strong = variant.formulation.lp == "strong" or not is_built_in
    share = PARAMS.before_strong_solver if is_strong and not is_solver_spent else PARAMS.before_solver
    steps.search(share.of(run), heuristic)
    if not (run.done or is_solver_spent):
        solve_changed(run, variant)


class Steps:
    """The steps that use the heuristics, with the walks that have not reached a solution yet."""

    def __init__(self, run: Run, variant: Variant) -> None:
        self.run = run
        self.variant = variant
        self.starts: list[Any] = []
        """The plans from which a repair may begin, the most promising first."""
        self._plain = Ledger(run.instance)
        """The schedules and bounds of the instance without the changes."""
        self._structure: Structure | None = None
        self._walks = 0

    @property
    def bridge(self) -> Bridge:
        """The model as it is now, at its first horizon."""
        if self.variant.needs_refit:
            self.variant.refit()
        return self.variant.compile(self.variant.first_horizon)

    def search(self, run: Run, heuristic: Method | None) -> None:
        """Take the steps of the heuristics."""
        if run.done:
            return
        with self.variant.lock:
            do_plain_bounds_hold = self.variant.plain_bounds_hold()
        is_proof_long = PARAMS.plain_proof.of(run).remaining > PARAMS.longest_wait
        if heuristic is not None or is_proof_long or not do_plain_bounds_hold:
            self._search_plain(run, heuristic)
        if do_plain_bounds_hold:
            if is_proof_long:
                self._repair(PARAMS.first_repair.of(run))
            self._bound_plain(run, takes_schedule=heuristic is None)
        self._repair(run)
        self.improve(run)

    def add_start(self, run: Run, plan: Any, is_users: bool = False) -> None:
        """Complete a plan within the model, or else keep it for the repair."""
        phase = PARAMS.completion.of(run)
        search = self._completed(phase, plan)
        if search is None or search.is_feasible:
            return
        self.starts.append(plan)
        if is_users:
            start = self._as_solution(plan)
            names = broken_by(phase, self.variant, search.columns, start) if start else []
            shown = ", ".join(names[: PARAMS.most_rows_named]) or "the changed model"
            more = (
                f" and {len(names) - PARAMS.most_rows_named} more" if names[PARAMS.most_rows_named :] else ""
            )
            self.run.note(f"The warm start breaks {shown}{more}, so it is only a start for repair.")

    def _search_plain(self, run: Run, heuristic: Method | None) -> None:
        """Make step 1."""
        searching = PARAMS.plain_search.of(run, ledger=self._plain)
        if heuristic is None:
            search_plain(searching, effort=1)
        else:
            get_catalogue(run.instance.problem).bounds["quick"].perform(searching)
            heuristic.perform(searching)
        plan = self._plain.best.plan if self._plain.best else run.once(constructed)
        if plan is not None and not run.done:
            self.add_start(run, plan)

    def _bound_plain(self, run: Run, takes_schedule: bool) -> None:
        """Make step 3. With `takes_schedule`, a better schedule that the proof finds is a further start."""
        ledger = self._plain
        before = ledger.objective
        proving = PARAMS.plain_proof.of(run, ledger=ledger)
        for name in ("quick", "auto"):
            get_catalogue(run.instance.problem).bounds[name].perform(proving)
        if ledger.infeasible:
            run.prove_infeasible("The instance has no schedule, even without the changes.")
        elif ledger.bound is not None:
            run.stats["plain_bound"] = float(ledger.bound)
            run.prove(ledger.bound)
        if takes_schedule and ledger.best and ledger.objective != before and not run.done:
            self.add_start(run, ledger.best.plan)

    def _repair(self, run: Run) -> None:
        """Walk from each start that breaks rules, until it breaks none. One that time cuts short stays."""
        while self.starts and not run.done:
            search = self._completed(run, self.starts[0])
            if search is not None:
                search.repair(run, PARAMS.patience)
                self.starts[0] = search.current.plan
            if search is None or search.is_feasible or not (self.variant.needs_refit or run.done):
                del self.starts[0]

    def improve(self, run: Run) -> bool:
        """Walk from the best solution on every thread until they stall. Return whether more may gain."""
        variant = self.variant
        while not run.done and variant.best is not None:
            bridge = self.bridge
            with variant.lock:
                x = variant.start(bridge)
                if x is None:
                    break
                start = variant.best._replace(bridge=bridge, x=x)
            walks = [self._search(start, is_feasible=True) for _ in range(run.threads)]
            run.parallel(*(partial(walk.improve, run, PARAMS.patience) for walk in walks))
            if not variant.needs_refit:
                return not any(walk.has_solved_all for walk in walks)
        return False

    def _as_solution(self, plan: Any) -> Solution | None:
        bridge = self.bridge
        if bridge.matrix is None:
            return None
        return self.variant.schedule_of(bridge, self.variant.written(bridge, plan))

    def _completed(self, run: Run, plan: Any) -> Search | None:
        """Return a walk that has made its first step from a plan, with all cuts that this brought."""
        while (start := self._as_solution(plan)) is not None:
            search = self._search(start, is_feasible=False)
            search.complete(run)
            if search.is_feasible or not self.variant.needs_refit or run.done:
                return search
        return None

    def _search(self, start: Solution, is_feasible: bool) -> Search:
        if self._structure is None or self._structure.bridge is not start.bridge:
            with self.variant.lock:
                self._structure = structure_of(self.variant, start.bridge, search_plain)
        self._walks += 1
        return Search(self.variant, self._structure, start, is_feasible, (self.run.seed, self._walks))
