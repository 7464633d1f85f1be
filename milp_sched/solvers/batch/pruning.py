"""Bounds from LP duals: on all schedules, and on those that use a given option."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.batch.programs import Program
from milp_sched.solvers.highs import LiveHighs


def solve_lp(run: Run, program: Program) -> Floats | None:
    """Prove the LP bound and return the duals, or None if the run ends first."""
    matrix = program.matrix.relaxed()
    upper = matrix.upper.copy()
    upper[: len(program.options.job)] = np.inf  # implied by the jobs' rows, which then carry the duals
    live = LiveHighs(replace(matrix, upper=upper), options={"presolve": "off", "solver": "ipm"})
    if live.solve(run.remaining, lambda: run.done).status != "optimal":
        return None
    duals = np.maximum(live.duals(), 0)
    run.prove(Fraction(ceilings(program, duals)[0]) * run.ledger.step)
    return duals


def ceilings(program: Program, duals: Floats) -> tuple[float, Floats]:
    """The most that any solution is worth, and the most for one that uses each option.

    Both hold for any duals that are not negative, so they do not rest on the solver's tolerances.
    """
    matrix = program.matrix
    reduced = matrix.cost - matrix.rows.T @ duals
    rounding = 1e-9 * (duals @ np.abs(matrix.row_upper) + np.abs(matrix.cost).max(initial=1))
    total = float(duals @ matrix.row_upper + np.maximum(reduced, 0).sum() + rounding)
    return total, total + np.minimum(reduced[: len(program.options.job)], 0)
