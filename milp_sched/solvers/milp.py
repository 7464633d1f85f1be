"""Solve a `Matrix` on either back end, with a warm start and an objective cutoff."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from milp_sched.run import Run
from milp_sched.solvers.matrix import Floats, Matrix, Outcome

MOST_NONZEROS_IN_PROCESS = 40_000
"""Above this HiGHS can ignore the clock for seconds, so it gets a process of its own."""


def solve_matrix(
    matrix: Matrix,
    run: Run,
    *,
    start: Floats | None = None,
    cutoff: Fraction | None = None,
    on_solution: Callable[[Floats], object] = lambda x: None,
    on_bound: Callable[[Fraction], object] = lambda bound: None,
    options: Mapping[str, Any] | None = None,
) -> Outcome:
    """Solve on `run.solver`, within the run's time and threads. `options` are that solver's own.

    `cutoff` is the objective of a known schedule. Worse solutions are cut off, and without a usable
    `start` equal ones too; if nothing is left, the outcome is optimal at the cutoff with no `x`.
    No bound passes the cutoff. The callbacks also get the final solution and bound.
    """
    if run.done:
        return Outcome("stopped", None, None)
    start = start if start is not None and matrix.admits(start) else None
    weaker = max if matrix.maximize else min
    if cutoff is not None:
        matrix = _with_cutoff(matrix, cutoff, strict=start is None)
        start = start if start is not None and matrix.admits(start) else None

    def clipped(bound: Fraction) -> Fraction:
        return bound if cutoff is None else weaker(bound, cutoff)

    outcome = _backend(matrix, run)(matrix, run, start, on_solution, lambda b: on_bound(clipped(b)), options)
    if outcome.status == "infeasible" and start is not None:
        run.note(f"{run.solver} called a model infeasible that has a known solution; its answer was dropped.")
        return Outcome("stopped", start, None)
    if outcome.status == "infeasible" and cutoff is not None:
        outcome = Outcome("optimal", None, cutoff)
    if outcome.x is not None:
        on_solution(outcome.x)
    if outcome.bound is None:
        return outcome
    on_bound(clipped(outcome.bound))
    return outcome._replace(bound=clipped(outcome.bound))


def settle(run: Run, matrix: Matrix, outcome: Outcome) -> None:
    """Record what an outcome proves, for a matrix that covers the whole problem.

    Where objectives lie closer together than floating point can tell apart, a solver's proof of
    optimality is taken at its tolerance, and the result says so.
    """
    if outcome.status == "infeasible":
        run.prove_infeasible()
    if outcome.bound is None:
        return
    run.prove(outcome.bound)
    best = run.best
    if outcome.status == "optimal" and best is not None and best.objective != run.bound:
        slack = 2 * matrix.tolerance(float(best.objective))
        if (matrix.step or 0) < 2 * slack and abs(best.objective - outcome.bound) <= slack:
            run.note(f"Optimal to within the solver's tolerance of {slack:.1g}.")
            run.prove(best.objective)


def _with_cutoff(matrix: Matrix, cutoff: Fraction, strict: bool) -> Matrix:
    sign = -1 if matrix.maximize else 1
    step = matrix.step or Fraction(0)
    tolerance = matrix.tolerance(float(cutoff))
    limit = sign * cutoff - (step if strict and step > 4 * tolerance else 0)
    # Rounded outwards to a short decimal: safe for HiGHS, and exact for CP-SAT.
    slack = min(tolerance, float(step) / 4) if step > 4 * tolerance else tolerance
    upper = math.ceil((float(limit) - sign * matrix.offset + slack) * 1e6) / 1e6
    return matrix.with_rows(sign * matrix.cost[None], -math.inf, upper)


def _backend(matrix: Matrix, run: Run) -> Callable[..., Outcome]:
    if run.solver == "cpsat":
        from milp_sched.solvers.cpsat import solve_with_cpsat

        return solve_with_cpsat
    if matrix.rows.nnz > MOST_NONZEROS_IN_PROCESS:
        from milp_sched.solvers.highs_process import solve_in_child

        return solve_in_child
    return _solve_here


def _solve_here(
    matrix: Matrix,
    run: Run,
    start: Floats | None,
    on_solution: Callable[[Floats], object],
    on_bound: Callable[[Fraction], object],
    options: Mapping[str, Any] | None,
) -> Outcome:
    from milp_sched.solvers.highs import LiveHighs

    live = LiveHighs(matrix, run.seed, run.threads, options)
    return live.solve(run.remaining, lambda: run.done, start, on_solution, on_bound)
