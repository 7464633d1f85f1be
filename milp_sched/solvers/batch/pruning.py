"""Reduced-cost fixing (Crowder, Johnson and Padberg, 1983) on the LP of a program.

profit <= the dual bound + the reduced cost of any option that the schedule uses, where that is negative
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.trust import dual_bound, succeeded
from milp_sched.solvers.batch.programs import Program

LARGEST_COST = 1e6


def solve_lp(run: Run, program: Program) -> Floats | None:
    """Prove the LP bound and return the duals, or None if the run ends first."""
    matrix = program.matrix.relaxed()
    upper = matrix.upper.copy()
    upper[: len(program.options.job)] = np.inf  # implied by the jobs' rows, which then carry the duals
    scale = max(1.0, float(np.abs(matrix.cost).max(initial=0)) / LARGEST_COST)
    lp = replace(matrix, cost=matrix.cost / scale, upper=upper)
    answer = LiveHighs(lp, options={"presolve": "off", "solver": "ipm"}).solve(
        run.remaining, lambda: run.done
    )
    if not succeeded(run, answer) or answer.duals is None:
        return None
    duals = answer.duals * scale
    run.prove_steps(option_bounds(program, duals)[0])
    return duals


def option_bounds(program: Program, duals: Floats) -> tuple[float, Floats]:
    """The most profit of any solution, and of one that uses each option.

    Both hold for any duals, so they do not rest on the solver's tolerances.
    """
    total, reduced = dual_bound(program.matrix, duals)
    return total, total + np.minimum(reduced[: len(program.options.job)], 0)
