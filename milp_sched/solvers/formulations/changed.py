"""Solve a model that a user has changed. Schedules and bounds then answer to the model as it stands.

The model's big-M values and bounds rest on a horizon, which the user's rules may have made too short.

- If the changes are understood (`lags.py`), a horizon that holds an optimum is known, and one solve does.
- If the user gave a horizon, that one is used, and a note says that the result holds only within it.
- Otherwise ever longer horizons are tried. A schedule either ends within the horizon H, where the solver's
  bound holds, or after it, where it costs at least some value B(H). So the lesser of the two is a true bound,
  and the search ends once the solver's bound is no more than B(H).

With lazy cuts, all this applies to the model with the cuts so far. That is a relaxation of the model with all
of them, so its bounds hold. A new cut with times in it may need another grid or horizon, and all begins anew.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from milp_sched.errors import ModelTooLargeError
from milp_sched.models.base import Timing
from milp_sched.problems.numbers import plain
from milp_sched.run import Run
from milp_sched.run.control import Control
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Floats, Matrix
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.backends.rounds import Relaxation, solve_in_rounds
from milp_sched.solvers.backends.trust import Outcome
from milp_sched.solvers.formulations.variant import Variant


@dataclass(frozen=True)
class HorizonParams:
    """Says which horizons are tried where none is known to suffice."""

    growth: int = 8
    """Each horizon is so many times as long as the one before."""
    most_growths: int = 3
    """How many horizons are tried after the first."""


HORIZONS = HorizonParams()


def solve_changed(run: Run, variant: Variant) -> Outcome:
    """Give the whole model to the run's solver, from the best solution so far. Return the last outcome."""
    timing = variant.formulation.timing
    while True:
        if variant.needs_refit:
            variant.refit()
        if timing and not variant.has_one_horizon:
            outcome = _solve_with_growing_horizon(run, variant, timing)
        else:
            outcome = _solve(run, variant, variant.first_horizon)
            trust.record(run, outcome)
        if run.done or not variant.needs_refit:
            return outcome


def least_beyond(variant: Variant, timing: Timing, horizon: Fraction) -> Fraction | float | None:
    """Return B(H). It is None if no schedule ends that late, and -inf if nothing is known of them."""
    beyond = timing.beyond(variant.instance, horizon)
    if variant.objective and beyond is not None:
        return variant.objective.least_beyond(variant.compile(horizon), timing, horizon)
    return beyond


def _solve_with_growing_horizon(run: Run, variant: Variant, timing: Timing) -> Outcome:
    """Solve at ever longer horizons, until no schedule beyond one can be better, or they run out."""
    horizon = variant.first_horizon
    for growth in range(HORIZONS.most_growths + 1):
        try:
            variant.compile(horizon * HORIZONS.growth**growth)
        except ModelTooLargeError:
            if not growth:
                raise
            break
        searched = horizon * HORIZONS.growth**growth
        beyond = least_beyond(variant, timing, searched)
        outcome = _solve(run, variant, searched, beyond)
        if beyond is None or (outcome.bound is not None and outcome.bound <= beyond):
            trust.record(run, outcome)
            return outcome
        if outcome.status == "infeasible":
            if growth == 0 and _is_infeasible_at_any_horizon(run, variant, horizon):
                run.prove_infeasible()
            elif beyond > -math.inf:
                run.prove(Fraction(beyond))
        if run.done or variant.needs_refit or outcome.status == "stopped":
            return outcome
        if beyond == -math.inf and run.best is not None:
            break
    run.note(
        f"Schedules that end after {plain(searched)} were not searched, and the "
        "changes to the model do not show that they can be left out. With a horizon in build_model, the "
        "status and the bound hold within that."
    )
    return outcome


def at_any_horizon(variant: Variant, horizon: Fraction) -> Matrix | None:
    """Return a relaxation of the model at every horizon, or None if none is found.

    It lacks the rows and bounds that depend on the horizon, which are found by compiling it at two.
    """
    try:
        long, short = (variant.compile(length).matrix for length in (10**9 * horizon, horizon))
    except ModelTooLargeError:
        return None
    if long is None or short is None or long.rows.shape != short.rows.shape:
        return None
    same = abs(long.rows - short.rows).sum(axis=1) == 0
    same &= (long.row_lower == short.row_lower) & (long.row_upper == short.row_upper)
    return replace(short.only_rows(same), upper=np.where(long.upper == short.upper, short.upper, np.inf))


def _is_infeasible_at_any_horizon(run: Run, variant: Variant, horizon: Fraction) -> bool:
    """Return whether the model is infeasible even without what depends on the horizon."""
    if variant.compile(horizon).matrix is None:  # a row with no free variable is false
        with suppress(ModelTooLargeError):
            return variant.compile(10**9 * horizon).matrix is None
    if (matrix := at_any_horizon(variant, horizon)) is None:
        return False
    relaxation = replace(matrix, cost=np.zeros_like(matrix.cost))
    return solve_matrix(relaxation, run.phase(solver="highs", control=Control())).status == "infeasible"


def _solve(run: Run, variant: Variant, horizon: Fraction, beyond: Fraction | float | None = None) -> Outcome:
    """Solve at one horizon. The run gets no bound above `beyond`, the least objective past the horizon."""
    bridge = variant.compile(horizon)
    if bridge.matrix is None:
        return Outcome("infeasible")
    rounding = variant.rounding(bridge.matrix)
    rows, columns = bridge.matrix.rows.shape
    run.stats.update(variables=columns, constraints=rows)

    def prove(bound: Fraction) -> None:
        if beyond != -math.inf:
            run.prove(bound - rounding if beyond is None else min(bound - rounding, Fraction(beyond)))

    rounds = _Rounds(variant, bridge)
    outcome = solve_in_rounds(rounds, run, on_bound=prove, is_whole_problem=beyond is None, news=rounds.news)
    if outcome.bound is None:
        return outcome
    bound = outcome.bound - rounding
    outcome = outcome._replace(bound=bound)
    if beyond is None or bound <= beyond:
        if variant.step is None:
            trust.accept_off_grid(run, outcome, 2 * rounding)
        if not variant.needs_refit:
            trust.explain_gap(run, outcome)
    return outcome


class _Rounds:
    """A changed model at one horizon, as a `LazyProblem`. Without lazy cuts it takes one round."""

    def __init__(self, variant: Variant, bridge: Bridge) -> None:
        self.variant = variant
        self.bridge = bridge
        self._cuts_before = 0
        self._seen = variant.best

    def relaxation(self) -> Relaxation | None:
        variant = self.variant
        with variant.lock:
            if variant.needs_refit or self.bridge.matrix is None:
                return None
            self._cuts_before = len(variant.cuts.added)
            start = variant.start(self.bridge)
            variant.run.count("rounds")
            variant.run.stats["warm_started"] = start is not None
            return Relaxation(
                self.bridge.matrix, start, variant.run.ledger.objective if variant.step else None
            )

    def examine(self, x: Floats, rough: bool) -> None:
        if (kept := self.variant.offer(self.bridge, x, rough)) is self.variant.best:
            self._seen = kept

    def news(self) -> Floats | None:
        """Return the best solution, if a heuristic beside the solver has found it since the last call."""
        best = self.variant.best
        if best is self._seen or best is None or best.bridge is not self.bridge:
            return None
        self._seen = best
        self.variant.run.stats["warm_started"] = True
        return best.x

    def is_outdated(self) -> bool:
        return len(self.variant.cuts.added) > self._cuts_before
