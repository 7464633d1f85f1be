"""Solve a model that a user has changed. Schedules and bounds then answer to the model as it stands.

The model's big-M values and bounds rest on a horizon, which the user's rules may have made too short.

- If the changes are understood (`lags.py`), a horizon that holds an optimum is known, and one solve does.
- If the user gave a horizon, that one is used, and a note says that the result holds only within it.
- Otherwise ever longer horizons are tried. A schedule either ends within the horizon H, where the solver's
  bound holds, or after it, where it costs at least some value B(H). So the lesser of the two is a true bound,
  and the search ends once the solver's bound is no more than B(H).

Each solution is retimed so that jobs start as early as the user's rules allow, and then goes to the problem's
checker. The run keeps it only if it passes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from milp_sched.errors import ModelTooLargeError
from milp_sched.models.base import Model, Timing
from milp_sched.problems.base import Verdict
from milp_sched.problems.numbers import MICRO, plain
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Floats, Matrix
from milp_sched.solvers.backends.milp import solve_matrix, with_best_continuous
from milp_sched.solvers.backends.trust import Outcome
from milp_sched.solvers.formulations.lags import changed_rows
from milp_sched.solvers.formulations.objectives import OwnObjective
from milp_sched.solvers.formulations.origin import fitted, origin_of

FINEST_STEP = Fraction(1, MICRO**2)
"""The step of an objective that has no known one: a rate times a time, each with six decimals."""


@dataclass(frozen=True)
class HorizonParams:
    """Says which horizons are tried where none is known to suffice."""

    growth: int = 8
    """Each horizon is so many times as long as the one before."""
    most_growths: int = 3
    """How many horizons are tried after the first."""


HORIZONS = HorizonParams()


def solve_changed(run: Run, model: Model, objective: OwnObjective | None, warm_plan: Any) -> None:
    """Solve the model. `warm_plan` counts only if it meets the user's constraints too.

    With an `objective`, the run's ledger must minimise, and gets that objective's values times its sign.
    """
    instance, formulation, _, given = origin_of(model)
    with fitted(model, objective) as fit:
        solver = _Solver(run, model, objective, fit.parts, warm_plan)
        timing = formulation.timing
        if given is not None and not (fit.suffices and given >= fit.horizon):
            run.note(f"The status and the bound hold only for schedules that end by {plain(given)}.")
        if timing and given is None and not fit.suffices:
            _solve_with_growing_horizon(solver, timing, fit.horizon)
        else:
            if timing:
                timing.stretch(model, instance, fit.horizon if given is None else given)
            trust.record(run, solver.solve())
        solver.finish()


def _solve_with_growing_horizon(solver: _Solver, timing: Timing, horizon: Fraction) -> None:
    """Solve at ever longer horizons, until no schedule beyond one can be better, or they run out."""
    run = solver.run
    for growth in range(HORIZONS.most_growths + 1):
        length = horizon * HORIZONS.growth**growth
        try:
            timing.stretch(solver.model, run.instance, length)
        except ModelTooLargeError:
            if not growth:
                raise
            break
        searched = length
        # This is B(H). It is None if no schedule ends that late, and -inf if nothing is known of them.
        beyond: Fraction | float | None = timing.beyond(run.instance, searched)
        if solver.objective and beyond is not None:
            beyond = solver.objective.least_beyond(solver.compile(), timing, searched)
        outcome = solver.solve(beyond)
        if beyond is None or (outcome.bound is not None and outcome.bound <= beyond):
            trust.record(run, outcome)
            return
        if outcome.status == "infeasible":
            if growth == 0 and _is_infeasible_at_any_horizon(solver, timing, horizon):
                run.prove_infeasible()
            elif beyond > -math.inf:
                run.prove(Fraction(beyond))
        if run.done:
            return
        if beyond == -math.inf and run.best is not None:
            break
    run.note(
        f"Schedules that end after {plain(searched)} were not searched, and the "
        "changes to the model do not show that they can be left out. With a horizon in build_model, the "
        "status and the bound hold within that."
    )


def _is_infeasible_at_any_horizon(solver: _Solver, timing: Timing, horizon: Fraction) -> bool:
    """Return whether the model is infeasible even without the rows and bounds that depend on the horizon.

    Those are found by compiling it at two horizons. What is left is a relaxation of the model at any horizon.
    """
    matrices = []
    for length in (10**9 * horizon, horizon):
        try:
            timing.stretch(solver.model, solver.run.instance, length)
        except ModelTooLargeError:
            return False
        matrices.append(solver.compile().matrix)
    long, short = matrices
    if long is None or short is None or long.rows.shape != short.rows.shape:
        return long is None and short is None
    same = abs(long.rows - short.rows).sum(axis=1) == 0
    same &= (long.row_lower == short.row_lower) & (long.row_upper == short.row_upper)
    relaxation = replace(
        short,
        cost=np.zeros_like(short.cost),
        rows=short.rows[same],
        row_lower=short.row_lower[same],
        row_upper=short.row_upper[same],
        upper=np.where(long.upper == short.upper, short.upper, np.inf),
    )
    return solve_matrix(relaxation, solver.run.phase(solver="highs")).status == "infeasible"


class _Solver:
    """Solves a changed model at its present horizon, and keeps the best solution."""

    def __init__(
        self, run: Run, model: Model, objective: OwnObjective | None, parts: int | None, warm_plan: Any
    ) -> None:
        self.run = run
        self.model = model
        self.formulation = origin_of(model).formulation
        self.objective = objective
        self.parts = parts
        self.warm_plan = warm_plan
        self.best: tuple[Bridge, Floats] | None = None
        """The best solution, with the bridge whose columns it is in."""
        self.step: Fraction | None = run.ledger.step
        """A number of which the changed model's optimum is a multiple, if one is known."""
        if objective is not None:
            self.step = objective.step(parts)
        elif self.formulation.timing is not None:
            self.step = None if parts is None else run.ledger.step / parts
        run.ledger.step = self.step or FINEST_STEP

    def compile(self) -> Bridge:
        """Compile the model at its present horizon."""
        user_rows = changed_rows(self.model, self.formulation.timing)
        bridge = Bridge(self.model, self.step, self.parts, user_rows)
        if self.objective and bridge.matrix:
            bridge.matrix = self.objective.minimised(bridge.matrix)
        return bridge

    def solve(self, beyond: Fraction | float | None = None) -> Outcome:
        """Solve once. The run gets no bound above `beyond`, the least objective past the horizon."""
        run = self.run
        bridge = self.compile()
        if (matrix := bridge.matrix) is None:
            return Outcome("infeasible")
        start = self._warm_start(bridge)
        rounding = self._rounding(matrix)

        def prove(bound: Fraction) -> None:
            if beyond != -math.inf:
                run.prove(bound - rounding if beyond is None else min(bound - rounding, Fraction(beyond)))

        outcome = solve_matrix(
            matrix,
            run,
            start=start,
            cutoff=run.ledger.objective if self.step else None,
            on_solution=lambda x, rough: self._offer(bridge, matrix, x, rough),
            on_bound=prove,
            is_whole_problem=beyond is None,
        )
        if outcome.bound is None:
            return outcome
        bound = outcome.bound - rounding
        outcome = outcome._replace(bound=bound)
        if beyond is None or bound <= beyond:
            if self.step is None:
                trust.accept_off_grid(run, outcome, 2 * rounding)
            trust.explain_gap(run, outcome)
        return outcome

    def finish(self) -> None:
        """Leave the best solution in the model's variables, and add the notes on what the changes did."""
        if self.best is not None:
            self.best[0].load(self.best[1])
        if (faults := self.run.stats.get("rejected")) and not self.run.ledger.closed:
            self.run.note(f"The changed model has solutions that break the problem's rules: {faults[0]}.")
        best = self.run.best
        name = self.run.ledger.problem.objective_name
        if best is not None and (own := best.verdict.details.get("own_objective")) is not None:
            self.run.note(f"The objective is the changed model's. The schedule's own {name} is {own}.")

    def _rounding(self, matrix: Matrix) -> Fraction:
        """Return what it may cost to round times, and an objective with no step, to six decimals."""
        if self.step:
            return Fraction(0)
        time_costs = np.abs(matrix.cost[~matrix.integer]).sum()
        return Fraction(time_costs + (1 if self.objective else 0)) / MICRO

    def _as_solution(self, bridge: Bridge, plan: Any) -> Floats | None:
        """Return a plan with its earliest times as a solution, or None if that breaks the changed model."""
        return bridge.solution_after(lambda: self.formulation.write(self.model, self.run.instance, plan))

    def _warm_start(self, bridge: Bridge) -> Floats | None:
        """Return the warm start as a solution, and keep it. It is tried only at the first horizon."""
        plan, self.warm_plan = self.warm_plan, None
        start = None if plan is None else self._as_solution(bridge, plan)
        if start is not None:
            self._keep(bridge, start, plan, self._check(plan, None), counts_model_value=False)
        elif plan is not None:
            self.run.note(
                "The warm start was not used: it does not meet the changed model, or leaves a variable unset."
            )
        return start

    def _offer(self, bridge: Bridge, matrix: Matrix, x: Floats, rough: bool) -> None:
        """Offer the solution with every job as early as the user's rules let it be."""
        run = self.run
        formulation = self.formulation
        timed = with_best_continuous(matrix, x)
        if timed is None and rough:
            return
        if timed is not None:
            x = timed
        bridge.load(x)
        plan = formulation.read(self.model, run.instance)
        if (verdict := self._check(plan, None)).violations:
            run.ledger.consider(plan, verdict, ties=False, rough=False)  # it records why that is refused
            return
        rows = formulation.read_rows(self.model, run.instance) if formulation.read_rows else None
        earliest = self._as_solution(bridge, plan)
        if earliest is not None and (not self.objective or matrix.value(earliest) <= matrix.value(x) + 1e-9):
            self._keep(bridge, earliest, plan, verdict, counts_model_value=False)
        else:
            counts_model_value = timed is not None and formulation.timing is not None
            self._keep(bridge, x, plan, self._check(plan, rows), counts_model_value)

    def _check(self, plan: Any, rows: Any) -> Verdict:
        """Run the problem's checker on the rows, or without any on the plan at its earliest times."""
        problem = self.run.ledger.problem
        return problem.check(self.run.instance, rows or problem.to_rows(self.run.instance, plan))

    def _keep(self, bridge: Bridge, x: Floats, plan: Any, verdict: Verdict, counts_model_value: bool) -> None:
        """Hand a checked solution to the ledger, and remember it if it is the best.

        Its objective is the checker's, unless the user has an own objective. With `counts_model_value` it is
        also the model's where that is higher, as under a rule that sets a least makespan.
        """
        matrix = bridge.matrix
        own = verdict.objective
        assert matrix is not None
        value = matrix.value(x)
        step = self.step or Fraction(1, MICRO)
        noise = 1e-9 * (1 + abs(value)) + self._rounding(matrix)
        if own is not None and (self.objective or (counts_model_value and value > own + noise)):
            details = verdict.details | {"own_objective": plain(own)}
            verdict = replace(
                verdict, objective=round(Fraction(value) / step) * step, details=details, later_levels=()
            )
        if self.run.ledger.consider(plan, verdict, ties=False, rough=False):
            self.best = bridge, x
