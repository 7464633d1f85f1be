"""The LP relaxation of a changed model: its value as a safe bound, its solution and its duals.

The LP is the model as it would be exported, with each integer variable made continuous. Nothing is scaled or
strengthened, and the value is not rounded to a possible objective, so it is the figure that a paper reports.
With lazy cuts, the user's function sees each fractional solution, until it has no new cut.

The bound is worked out from the duals, which makes it true whatever HiGHS did (`trust.dual_bound`). It holds
for the schedules within the model's horizon. Unless that is known to suffice, it is therefore lowered to
what a later schedule is known to cost: the greater of B(H) (`changed.py`) and the value of the LP without
the rows that depend on the horizon. Those are big-M rows, which seldom bind, so mostly nothing is lost.
"""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from milp_sched.problems.numbers import plain
from milp_sched.run import Run
from milp_sched.run.control import Control
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix
from milp_sched.solvers.backends.milp import solve_lp
from milp_sched.solvers.formulations.changed import at_any_horizon, least_beyond
from milp_sched.solvers.formulations.variant import Variant

DIGITS = 10
"""The bound is rounded outwards to so many significant digits."""
PROPAGATION_PASSES = 5
"""Through how many rows in turn a bound may reach a variable that has none of its own."""


class Relaxed(NamedTuple):
    """What is known of the LP, in the sense of the variant's matrix."""

    bound: float | None
    """What it proves of the model."""
    value: float | None
    """The solver's optimum."""
    duals: dict[str, float]
    """By the name of each row, its dual in the sense of the user's objective, unless that is 0."""


def solve_relaxation(run: Run, variant: Variant) -> Relaxed:
    """Solve the LP. If it has an optimum, the model gets that, with the suffixes `dual` and `rc`."""
    duals: dict[str, float] = {}
    while True:
        if variant.needs_refit:
            variant.refit()
        variant.release_own_variables()
        bridge = variant.compile(variant.first_horizon)
        answer = Answer("infeasible") if bridge.matrix is None else _solve(run, bridge.matrix.relaxed())
        matrix = bridge.matrix
        if matrix is None or answer.status != "optimal" or answer.x is None or answer.duals is None:
            break
        cuts_before = len(variant.cuts.added)
        bridge.load(answer.x, fractional=True)
        duals = _store_duals(variant, bridge, matrix, answer.duals)
        variant.is_cut_off(bridge)
        if len(variant.cuts.added) == cuts_before:
            break
        if run.done:
            answer = answer._replace(status="stopped")
            break

    sign = -1 if matrix is not None and matrix.maximize else 1
    least = math.inf if answer.status == "infeasible" else sign * answer.bound
    timing = variant.formulation.timing
    if timing and not variant.has_one_horizon:
        beyond = least_beyond(variant, timing, variant.first_horizon)
        later = math.inf if beyond is None else math.nextafter(float(beyond), -math.inf)
        if later < least and (loose := at_any_horizon(variant, variant.first_horizon)) is not None:
            unlimited = _solve(run.phase(control=Control()), loose.relaxed())
            later = max(later, math.inf if unlimited.status == "infeasible" else unlimited.bound)
        is_lowered = not math.isclose(min(least, later), least, rel_tol=1e-8)
        least = min(least, later)
        if is_lowered:
            run.note(
                f"The LP holds only the schedules that end by {plain(variant.first_horizon)}, and later ones "
                "may be better, so the bound is not its value. Give build_model a horizon to change that."
            )
    if least == math.inf:
        run.prove_infeasible()
    elif answer.status == "stopped":
        run.note("The LP was stopped before its end, so the bound may be short of its value.")
    elif answer.status == "failed":
        trust.succeeded(run, answer)
    elif answer.bound == -sign * math.inf:
        run.note(
            "The duals prove no bound, as a variable has no bounds. Give each of your own variables some."
        )
    is_solved = matrix is not None and answer.status == "optimal" and answer.x is not None
    return Relaxed(
        bound=sign * _rounded_down(least) if math.isfinite(least) else None,
        value=matrix.value(answer.x) if is_solved and matrix and answer.x is not None else None,
        duals=duals,
    )


def _solve(run: Run, lp: Matrix) -> Answer:
    """Solve the LP, and return an answer whose bound is safe, and is infinitely weak if there is none."""
    sign = -1 if lp.maximize else 1
    answer = solve_lp(lp, run)
    if answer.duals is None or answer.status in ("infeasible", "failed"):
        return answer._replace(bound=-sign * math.inf)
    if math.isfinite(answer.bound) or answer.x is None:
        return answer
    # An unbounded variable spoils the bound, by the rounding error of its reduced cost. A solution either
    # passes `limit`, or lies within the bounds that this limit implies. So the weaker of the two holds.
    limit = sign * lp.value(answer.x) + 1
    boxed = _with_implied_bounds(lp.with_rows(sign * lp.cost[None], -np.inf, limit - sign * lp.offset))
    within = trust.dual_bound(replace(lp, lower=boxed.lower, upper=boxed.upper), answer.duals)[0]
    return answer._replace(bound=sign * min(limit - 0.5, sign * within))


def _with_implied_bounds(lp: Matrix) -> Matrix:
    """Replace infinite bounds by those that a row implies, given the bounds of its other variables.

    Each is then widened by far more than any rounding error, since only its being finite matters.
    """
    entries = lp.rows.tocoo()
    entries.eliminate_zeros()
    row, column = entries.coords
    lower = lp.lower.copy()
    upper = lp.upper.copy()
    for _ in range(PROPAGATION_PASSES):
        # Each side of a row is read as `factors @ x <= limit`.
        for factors, limit in ((entries.data, lp.row_upper), (-entries.data, -lp.row_lower)):
            least = factors * np.where(factors > 0, lower[column], upper[column])
            is_infinite = np.isinf(least)
            least[is_infinite] = 0
            others = np.bincount(row, least)[row] - least
            are_others_finite = np.bincount(row, is_infinite)[row] == is_infinite
            room = limit[row] - others
            margin = 1 + 1e-6 * (np.abs(limit[row]) + np.bincount(row, np.abs(least))[row])
            with np.errstate(invalid="ignore"):
                end = (room + margin) / factors
            usable = are_others_finite & np.isfinite(end)
            above = usable & (factors > 0) & np.isinf(upper[column])
            below = usable & (factors < 0) & np.isinf(lower[column])
            np.minimum.at(upper, column[above], end[above])
            np.maximum.at(lower, column[below], end[below])
    return replace(lp, lower=lower, upper=upper)


def _store_duals(variant: Variant, bridge: Bridge, matrix: Matrix, duals: Floats) -> dict[str, float]:
    """Fill the model's suffixes `dual` and `rc` as Pyomo's solvers do, and return the duals by name."""
    model = variant.model
    sign = variant.objective.sign if variant.objective else 1
    by_row = pyo.ComponentMap((row, 0.0) for row in model.component_data_objects(pyo.Constraint, active=True))
    for row, value in zip(bridge.constraints, duals.tolist()):
        by_row[row] += sign * value  # a range has two rows
    for cut in variant.cuts.added:
        del by_row[cut]
    reduced = sign * (matrix.cost - matrix.rows.T @ duals)
    for name, values in (("dual", by_row.items()), ("rc", zip(bridge.columns, reduced.tolist()))):
        if model.component(name) is None:
            # A local suffix does not make Pyomo ask a later MILP solve for duals.
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.LOCAL))
        if isinstance(suffix := model.component(name), pyo.Suffix):
            suffix.clear()
            suffix.update(values)
    return {row.name: value for row, value in by_row.items() if value}


def _rounded_down(value: float) -> float:
    """Return a float that is no greater, and that is short when printed."""
    short = Context(prec=DIGITS, rounding=ROUND_FLOOR).create_decimal_from_float(value)
    return float(short) if Fraction(float(short)) <= Fraction(value) else value
