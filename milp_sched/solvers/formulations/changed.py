"""Models that a user has changed. Schedules and bounds then answer to the model as it stands."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from milp_sched.errors import InputError, ModelTooLargeError
from milp_sched.models.base import Formulation, Model, Timing
from milp_sched.problems.numbers import MICRO, exact, plain
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Floats, Matrix
from milp_sched.solvers.backends.milp import solve_matrix, with_best_continuous
from milp_sched.solvers.backends.trust import Outcome
from milp_sched.solvers.formulations.as_built import refuse_if_too_large
from milp_sched.solvers.formulations.lags import find_changes, remember_rows

FINEST_STEP = Fraction(1, MICRO**2)
GROWTH, MOST_GROWTHS = 8, 3
"""Where no horizon is known to suffice, ever longer ones are tried."""


class Origin(NamedTuple):
    """What a model was built from, and what it held then."""

    instance: Any
    formulation: Formulation
    objective: str
    horizon: Fraction | None
    """The user's own."""

    def __deepcopy__(self, memo: object) -> Origin:
        return self


def build_for_user(formulation: Formulation, instance: Any, horizon: float | None = None) -> Model:
    refuse_if_too_large(formulation, instance)
    if horizon is not None and formulation.timing is None:
        raise InputError(f"a {instance.problem} model takes no horizon, as its instance has one")
    model, given = formulation.build(instance, None), None if horizon is None else exact(horizon)
    if formulation.timing:
        formulation.timing.stretch(
            model, instance, instance.horizon * instance.tick if given is None else given
        )
    model._origin = Origin(instance, formulation, _objective_text(model), given)
    remember_rows(model)
    return model


def origin_of(model: Model) -> Origin:
    origin = getattr(model, "_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("the model must come from build_model")
    if _objective_text(model) != origin.objective:
        raise InputError("the objective must stay as built, since results are checked against it")
    return origin


def _objective_text(model: Model) -> str:
    return "".join(f"{o.sense} {o.expr}" for o in model.component_data_objects(pyo.Objective, active=True))


def solve_custom(run: Run, model: Model, origin: Origin, warm_plan: Any) -> None:
    """Solve the model. `warm_plan` counts only if it meets the user's constraints too."""
    instance, timing = origin.instance, origin.formulation.timing
    tick = instance.tick if timing else Fraction(1)
    changes = find_changes(model, timing, tick)
    solver = _Solver(run, model, origin, changes.parts, warm_plan)
    if timing is None:
        trust.record(run, solver.solve())
    else:
        model._time_step = tick / changes.parts if changes.parts else Fraction(1, MICRO)
        horizon = timing.delayed(instance, math.ceil(changes.delay / tick)) * tick
        suffices = changes.understood and (origin.horizon is None or origin.horizon >= horizon)
        if origin.horizon is not None and not suffices:
            run.note(f"The status and the bound hold only for schedules that end by {plain(origin.horizon)}.")
        if origin.horizon is None and not suffices:
            _solve_with_growing_horizon(solver, timing, horizon)
        else:
            timing.stretch(model, instance, horizon if origin.horizon is None else origin.horizon)
            trust.record(run, solver.solve())
    solver.finish()


def _solve_with_growing_horizon(solver: _Solver, timing: Timing, horizon: Fraction) -> None:
    """A bound within a horizon holds beyond it only up to the least objective of a schedule that late."""
    run = solver.run
    for growth in range(MOST_GROWTHS + 1):
        try:
            timing.stretch(solver.model, run.instance, horizon * GROWTH**growth)
        except ModelTooLargeError:
            if not growth:
                raise
            break
        searched = horizon * GROWTH**growth
        beyond = timing.beyond(run.instance, searched)
        outcome = solver.solve(beyond)
        if beyond is None or (outcome.bound is not None and outcome.bound <= beyond):
            trust.record(run, outcome)
            return
        if outcome.status == "infeasible":
            if growth == 0 and _is_infeasible_at_any_horizon(solver, timing, horizon):
                run.prove_infeasible()
            else:
                run.prove(beyond)
        if run.done:
            return
    run.note(
        f"Schedules that end after {plain(searched)} were not searched, and the "
        "changes to the model do not show that they can be left out. With a horizon in build_model, the "
        "status and the bound hold within that."
    )


def _is_infeasible_at_any_horizon(solver: _Solver, timing: Timing, horizon: Fraction) -> bool:
    """Whether it is so even without the rows and bounds that depend on the horizon."""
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

    def __init__(self, run: Run, model: Model, origin: Origin, parts: int | None, warm_plan: Any) -> None:
        self.run, self.model, self.formulation = run, model, origin.formulation
        self.parts, self.warm_plan = parts, warm_plan
        self.best: tuple[Bridge, Floats] | None = None
        self.step: Fraction | None = run.ledger.step
        if self.formulation.timing is not None:
            self.step = None if parts is None else run.ledger.step / parts
            run.ledger.step = self.step or FINEST_STEP

    def compile(self) -> Bridge:
        return Bridge(self.model, self.step, self.parts)

    def solve(self, beyond: Fraction | None = None) -> Outcome:
        """No bound above `beyond` is handed in."""
        run, bridge = self.run, self.compile()
        if (matrix := bridge.matrix) is None:
            return Outcome("infeasible")
        start = self._warm_start(bridge)
        rounding = Fraction(0 if self.step else np.abs(matrix.cost[~matrix.integer]).sum()) / MICRO

        def prove(bound: Fraction) -> None:
            run.prove(bound - rounding if beyond is None else min(bound - rounding, beyond))

        outcome = solve_matrix(
            matrix,
            run,
            start=start,
            cutoff=run.ledger.objective if self.step else None,
            on_solution=lambda x, rough: self._offer(bridge, matrix, x, rough),
            on_bound=prove,
        )
        if outcome.bound is None:
            return outcome
        outcome = outcome._replace(bound=outcome.bound - rounding)
        if self.step is None and (beyond is None or outcome.bound is None or outcome.bound <= beyond):
            trust.accept_off_grid(run, outcome, 2 * rounding)
        if beyond is None or outcome.bound is None or outcome.bound <= beyond:
            trust.explain_gap(run, outcome)
        return outcome

    def finish(self) -> None:
        """Leave the best solution in the model's variables."""
        if self.best is not None:
            self.best[0].load(self.best[1])
        if (faults := self.run.stats.get("rejected")) and not self.run.ledger.closed:
            self.run.note(f"The changed model has solutions that break the problem's rules: {faults[0]}.")
        best, name = self.run.best, self.run.ledger.problem.objective_name
        if best is not None and best.verdict.objective not in (None, best.objective):
            own = plain(best.verdict.objective or 0)
            self.run.note(f"The objective is the changed model's. The schedule's own {name} is {own}.")

    def _as_solution(self, bridge: Bridge, plan: Any) -> Floats | None:
        return bridge.solution_after(lambda: self.formulation.write(self.model, self.run.instance, plan))

    def _warm_start(self, bridge: Bridge) -> Floats | None:
        plan, self.warm_plan = self.warm_plan, None
        start = None if plan is None else self._as_solution(bridge, plan)
        if start is not None:
            self.run.offer(plan)
            self.best = bridge, start
        elif plan is not None:
            self.run.note(
                "The warm start was not used: it does not meet the changed model, or leaves a variable unset."
            )
        return start

    def _offer(self, bridge: Bridge, matrix: Matrix, x: Floats, rough: bool) -> None:
        """Offer the solution with every job as early as the user's rules let it be."""
        run, formulation = self.run, self.formulation
        timed = with_best_continuous(matrix, x)
        if timed is None and rough:
            return
        bridge.load(x := x if timed is None else timed)
        plan = formulation.read(self.model, run.instance)
        rules = run.ledger.problem
        if rules.check(run.instance, rules.to_rows(run.instance, plan)).violations:
            run.offer(plan)  # so that the ledger records why it is refused
            return
        rows = formulation.read_rows(self.model, run.instance) if formulation.read_rows else None
        earliest, charged = self._as_solution(bridge, plan), None
        if earliest is not None:
            x, rows = earliest, None
        elif timed is not None and formulation.timing is not None:
            charged = self._charged(matrix, x, rows)
        if run.ledger.offer(plan, rows, at_least=charged):
            self.best = bridge, x

    def _charged(self, matrix: Matrix, x: Floats, rows: Any) -> Fraction | None:
        """The model's objective, where a rule such as a least makespan lifts it above the schedule's."""
        own, value = self.run.ledger.problem.check(self.run.instance, rows).objective, matrix.value(x)
        noise = 1e-9 * abs(value) + (
            0 if self.step else float(np.abs(matrix.cost[~matrix.integer]).sum()) / MICRO
        )
        if own is None or value <= own + noise + 1e-9:
            return None
        step = self.step or Fraction(1, MICRO)
        return round(Fraction(value) / step) * step
