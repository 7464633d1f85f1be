"""A model that a user has changed, while it is being solved: its matrix, its lazy cuts and its best solution.

The solver and the heuristics all hand their solutions to `Variant.offer`. Each is retimed so that jobs start
as early as the user's rules allow, shown to the user's function for cuts, and then goes to the problem's
checker. The run keeps it only if it passes both.

A proof needs a *grid* of times that holds an optimum, and a *horizon* by which one ends. A user's rule can
break those of the model as built: with "start >= 2.5" in a model of whole hours, the grid must be cut into
two *parts*. `origin.fitted` works both out from the rules, and says why they suffice.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import identify_variables

from milp_sched.models.base import Model
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import decimal_text
from milp_sched.problems.numbers import MICRO, plain
from milp_sched.run import Run
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Floats, Matrix
from milp_sched.solvers.backends.milp import with_best_continuous
from milp_sched.solvers.formulations.additions import only_adds_constraints, own_variables
from milp_sched.solvers.formulations.cuts import LazyCuts, Separator
from milp_sched.solvers.formulations.lags import changed_rows
from milp_sched.solvers.formulations.objectives import OwnObjective
from milp_sched.solvers.formulations.origin import Fit, fitted, origin_of

FINEST_STEP = Fraction(1, MICRO**2)
"""The step of an objective that has no known one: a rate times a time, each with six decimals."""


class Solution(NamedTuple):
    """Values for the columns of a bridge, and the valid schedule that they describe."""

    bridge: Bridge
    x: Floats
    plan: Any
    verdict: Verdict


@contextmanager
def opened(
    run: Run, model: Model, objective: OwnObjective | None, separate: Separator | None
) -> Iterator[Variant]:
    """Yield the model as a `Variant`. Afterwards it is as the user left it, and holds the best solution.

    With an `objective`, the run's ledger must minimise, and gets that objective's values times its sign.
    """
    with LazyCuts(model, separate) as cuts, ExitStack() as fitting:
        variant = Variant(run, model, objective, cuts, fitting)
        yield variant
        variant.finish()


class Variant:
    """A changed model under way. Any thread may offer solutions, since `lock` guards the model's variables.

    Attributes:
        fit: The grid and the horizon that the model needs with the cuts that `refit` last saw.
        step: A number of which the model's optimum is a multiple, if one is known.
        best: The best solution so far.
    """

    fit: Fit
    step: Fraction | None

    def __init__(
        self, run: Run, model: Model, objective: OwnObjective | None, cuts: LazyCuts, fitting: ExitStack
    ) -> None:
        self.run = run
        self.model = model
        self.objective = objective
        self.cuts = cuts
        """It is true if the user gave a function for cuts, whether or not that has found any."""
        self.instance = run.instance
        as_built, self.formulation, _, self.given_horizon = origin_of(model)
        self._depends_on_grid = getattr(as_built, "depends_on_grid", False)
        self._parts_in_plans = int(as_built.tick / self.instance.tick) if self._depends_on_grid else 1
        """Into how many ticks of the run's instance, and so of its plans, a step of the model is cut."""
        self.best: Solution | None = None
        self.lock = threading.RLock()
        self._fitting = fitting
        """Holds the changes that `fitted` makes to the model's bounds, and undoes them when it is closed."""
        self.own_variables = own_variables(model, self.formulation.timing)
        self._plain_step = run.ledger.problem.objective_step(as_built)
        self.refit()

    def refit(self) -> None:
        """Work out the grid and the horizon anew, as is needed once a cut has times in it.

        No other thread may be at work on the model.
        """
        self._fitting.close()
        self.fit = self._fitting.enter_context(fitted(self.model, self.objective, self._parts_in_plans))
        if self.objective is not None:
            self.step = self.objective.step(self.fit.parts)
        elif self.formulation.timing is not None:
            self.step = None if self.fit.parts is None else self._plain_step / self.fit.parts
        else:
            self.step = self._plain_step
        finest = Fraction(1, math.lcm(FINEST_STEP.denominator, self._plain_step.denominator))
        self.run.ledger.step = self.step or finest
        self.needs_refit = False
        self._compiled: tuple[Fraction, Bridge] | None = None
        self._compiled_cuts = 0

    def release_own_variables(self) -> None:
        """Give the user's own variables back their bounds, which `refit` may have cut at the horizon."""
        self._fitting.close()

    @property
    def first_horizon(self) -> Fraction:
        """The user's horizon, or else the one that fits the changes."""
        return self.fit.horizon if self.given_horizon is None else self.given_horizon

    @property
    def has_one_horizon(self) -> bool:
        """Whether no longer horizon than the first has to be tried."""
        return self.given_horizon is not None or self.fit.suffices

    def plain_bounds_hold(self) -> bool:
        """Return whether a bound on the instance, or its infeasibility, holds for this model too.

        `additions.py` has the reason. The bounds of a shop that `depends_on_grid` hold only on its own ticks,
        so there no rule may ask for finer times, nor may a cut that is still to come.
        """
        if self._depends_on_grid and (self.fit.parts != self._parts_in_plans or self.cuts):
            return False
        return self.objective is None and only_adds_constraints(self.model, self.formulation.timing)

    def compile(self, horizon: Fraction) -> Bridge:
        """Return the model at a horizon as a matrix. A user's own objective is minimised in it."""
        with self.lock, PauseGC():
            if self._compiled is None or self._compiled[0] != horizon:
                self._compiled = None
                timing = self.formulation.timing
                if timing:
                    timing.stretch(self.model, self.instance, horizon)
                bridge = Bridge(self.model, self.step, self.fit.parts, changed_rows(self.model, timing))
                if self.objective and bridge.matrix:
                    bridge.matrix = self.objective.minimised(bridge.matrix)
                self._compiled = horizon, bridge
                self._compiled_cuts = len(self.cuts.added)
            return self._compiled[1]

    def rounding(self, matrix: Matrix) -> Fraction:
        """Return what it may cost to round times, and an objective with no step, to six decimals."""
        if self.step:
            return Fraction(0)
        time_costs = np.abs(matrix.cost[~matrix.integer]).sum()
        return Fraction(time_costs + (1 if self.objective else 0)) / MICRO

    def written(self, bridge: Bridge, plan: Any) -> Floats:
        """Return a plan's values by column, whatever they break. The user's own variables are near 0."""
        assert bridge.matrix is not None
        with self.lock:
            bridge.load(np.clip(0, bridge.matrix.lower, bridge.matrix.upper))
            return bridge.values_after(partial(self._write, plan))

    def start(self, bridge: Bridge) -> Floats | None:
        """Return the best solution in a bridge's columns, or None if there is none or it does not fit."""
        with self.lock:
            best = self.best
            if best is None or best.bridge is bridge:
                return best and best.x
            bridge.load(np.zeros(len(bridge.columns)))
            best.bridge.load(best.x)
            x = bridge.values()
            return x if bridge.matrix and bridge.matrix.admits(x) else self._earliest(bridge, best.plan)

    def schedule_of(self, bridge: Bridge, x: Floats) -> Solution | None:
        """Return values that may break the user's rules as a `Solution`, or None if they are no schedule.

        The cuts that they break are added.
        """
        with self.lock:
            bridge.load(x)
            self.is_cut_off(bridge)
            with bridge.overriding(x):
                plan = self.formulation.read(self.model, self.instance)
            verdict = self._check(plan, None)
            return None if verdict.violations else Solution(bridge, x, plan, verdict)

    def offer(self, bridge: Bridge, x: Floats, rough: bool) -> Solution | None:
        """Offer a solution of the matrix to the run. Return it as it was timed, or None if it was refused.

        Its continuous variables are first solved for again. A `rough` solution may miss a row, and counts
        only if that succeeds. Then the same sequences are written into the model at their earliest times.
        Those times are kept if they obey the model and the cuts and cost no more, and otherwise the solver's.
        """
        matrix = bridge.matrix
        assert matrix is not None
        timed = with_best_continuous(matrix, x)
        if timed is None and rough:
            return None
        x = x if timed is None else timed
        with self.lock:
            bridge.load(x)
            # A cut that has joined the matrix since x was found may be why it could not be timed.
            if self.is_cut_off(bridge) or (self.cuts and timed is None):
                return None
            plan = self.formulation.read(self.model, self.instance)
            if (verdict := self._check(plan, None)).violations:
                self.run.ledger.consider(plan, verdict, ties=False, rough=False)  # it records the reason
                return None
            rows = (
                self.formulation.read_rows(self.model, self.instance) if self.formulation.read_rows else None
            )
            earliest = self._earliest(bridge, plan)
            is_no_worse = earliest is not None and (
                not self.objective or matrix.value(earliest) <= matrix.value(x) + 1e-9
            )
            if earliest is not None and is_no_worse and not self.is_cut_off(bridge):
                return self._keep(Solution(bridge, earliest, plan, verdict), counts_model_value=False)
            counts_model_value = timed is not None and self.formulation.timing is not None
            return self._keep(Solution(bridge, x, plan, self._check(plan, rows)), counts_model_value)

    def is_cut_off(self, bridge: Bridge) -> bool:
        """Return whether the values in the model break a lazy cut, and add the new cuts to the matrix.

        A cut on integer variables alone changes neither the grid nor the horizon. Any other needs `refit`.
        """
        is_cut_off = self.cuts.cut_off()
        if self.cuts:
            self.run.stats["cuts"] = len(self.cuts.added)
        new = self.cuts.added[self._compiled_cuts :]
        variables = [
            variable for cut in new for variable in identify_variables(cut.body, include_fixed=False)
        ]
        if any(variable.is_continuous() or id(variable) not in bridge.column_of for variable in variables):
            self.needs_refit = True
        elif new:
            bridge.append(new)
            self._compiled_cuts += len(new)
        return is_cut_off

    def finish(self) -> None:
        """Leave the best solution in the model's variables, and add the notes on what the changes did."""
        run = self.run
        given = self.given_horizon
        if given is not None and not (
            self.fit.suffices and given >= self.fit.horizon and not self.needs_refit
        ):
            run.note(f"The status and the bound hold only for schedules that end by {plain(given)}.")
        if self._depends_on_grid:
            run.note(
                f"Bounds hold where all times are multiples of {decimal_text(float(self.model._time_step))}. "
                "With finer times, a job could keep a greatest lag by ending just after a break."
            )
        if self.best is not None:
            self.best.bridge.load(self.best.x)
        if (faults := run.stats.get("rejected")) and not run.ledger.closed:
            run.note(f"The changed model has solutions that break the problem's rules: {faults[0]}.")
        if run.best is not None and (own := run.best.verdict.details.get("own_objective")) is not None:
            name = run.ledger.problem.objective_name
            run.note(f"The objective is the changed model's. The schedule's own {name} is {own}.")

    def _earliest(self, bridge: Bridge, plan: Any) -> Floats | None:
        """Write a plan's earliest times into the model. Return that solution, or None if it breaks a row."""
        return bridge.solution_after(partial(self._write, plan))

    def _write(self, plan: Any) -> None:
        """Write a plan into the model. The user's own variables keep their values."""
        values = [variable.value for variable in self.own_variables]
        self.formulation.write(self.model, self.instance, plan)
        for variable, value in zip(self.own_variables, values):
            variable.set_value(value, skip_validation=True)

    def _check(self, plan: Any, rows: Any) -> Verdict:
        """Run the problem's checker on the rows, or without any on the plan at its earliest times."""
        problem = self.run.ledger.problem
        return problem.check(self.instance, rows or problem.to_rows(self.instance, plan))

    def _keep(self, solution: Solution, counts_model_value: bool) -> Solution | None:
        """Hand a checked solution to the ledger, and remember it if it is the best. Return it if it is valid.

        Its objective is the checker's, unless the user has an own objective. With `counts_model_value` it is
        also the model's where that is higher, as under a rule that sets a least makespan.
        """
        matrix = solution.bridge.matrix
        verdict = solution.verdict
        checked = verdict.objective
        assert matrix is not None
        value = matrix.value(solution.x)
        step = self.step or Fraction(1, MICRO)
        noise = 1e-9 * (1 + abs(value)) + self.rounding(matrix)
        if checked is not None and (self.objective or (counts_model_value and value > checked + noise)):
            details = verdict.details | {"own_objective": plain(checked)}
            verdict = replace(
                verdict, objective=round(Fraction(value) / step) * step, details=details, later_levels=()
            )
        if self.run.ledger.consider(solution.plan, verdict, ties=False, rough=False):
            self.best = solution
        return None if verdict.violations else solution
