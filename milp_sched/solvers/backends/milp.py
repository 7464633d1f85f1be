"""Solve a `Matrix` on any back end, with a warm start and an objective cutoff."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix, Request
from milp_sched.solvers.backends.processes import highs_in_child, other_in_child
from milp_sched.solvers.backends.scaling import LARGEST_SUM, Scaled, coarsened, to_whole, with_objective_limit
from milp_sched.solvers.backends.trust import Outcome

MOST_NONZEROS_IN_PROCESS = 40_000
"""Above this HiGHS can ignore the clock for seconds, so it gets a process of its own."""
MOST_NONZEROS_TO_FINISH = 1_000_000


def solve_matrix(
    matrix: Matrix,
    run: Run,
    *,
    start: Floats | None = None,
    cutoff: Fraction | None = None,
    on_solution: Callable[[Floats, bool], object] = lambda x, rough: None,
    on_bound: Callable[[Fraction], object] = lambda bound: None,
    outdated: Callable[[], bool] = lambda: False,
    highs_options: Mapping[str, Any] | None = None,
    is_whole_problem: bool = False,
) -> Outcome:
    """Solve on `run.solver`, within the run's time and threads.

    `cutoff` is the objective of a known schedule. Worse solutions are cut off, and without a usable
    `start` equal ones too; if nothing is left, the outcome is optimal at the cutoff with no `x`.
    No bound passes the cutoff. The callbacks also get the final solution and bound.

    Where the numbers are finer than HiGHS resolves, it solves a rounded relaxation, whose solutions are
    *rough*: they may miss a row by a little. CP-SAT then finishes the proof, unless the matrix is
    `outdated` by then and the caller is about to solve another. Any other solver is treated as HiGHS is, and
    learns the run's target gap if the matrix `is_whole_problem`.
    """
    if run.done:
        return Outcome("stopped")
    whole = to_whole(matrix)
    obstacle = _obstacle_to_cpsat(whole.matrix)
    if run.solver == "cpsat" and obstacle:
        raise InputError(f"CP-SAT cannot take this model exactly: {obstacle}. Use the solver highs")
    job = _Job(matrix, whole, run, cutoff, on_solution, on_bound, highs_options or {})
    job.gap = run.ledger.target_gap * (is_whole_problem and whole.offset / whole.unit >= 0)
    run.stats["solver"] = run.solver
    outcome = job.solve(run.solver, start)
    unfinished = outcome.status == "approximate" or (run.solver == "highs" and outcome.status == "failed")
    unfinished &= run.solver != "cpsat"
    if not unfinished or obstacle or matrix.rows.nnz > MOST_NONZEROS_TO_FINISH or run.done or outdated():
        return outcome
    if outcome.status == "approximate":
        name = trust.NAMES.get(run.solver, run.solver)
        run.note(
            f"The numbers are finer than {name} resolves, so CP-SAT took over the proof in whole numbers."
        )
    hint = outcome.x if outcome.x is not None and matrix.admits(outcome.x) else start
    finished = job.solve("cpsat", hint)
    return finished if finished.status == "infeasible" else finished._replace(bound=job.bound)


def bound_by_lp(matrix: Matrix, run: Run) -> Outcome:
    """What the LP relaxation proves."""
    scaled = coarsened(to_whole(matrix), trust.RESOLUTION["highs"])
    return trust.judge(run, matrix, scaled, "highs", _on_highs(Request(scaled.matrix.relaxed()), run), None)


def with_best_continuous(matrix: Matrix, x: Floats) -> Floats | None:
    """The best solution with the integer values of `x`, if there is one. A solver's callback may ask."""
    from milp_sched.solvers.backends.highs import LiveHighs

    fixed = np.rint(x)
    lp = replace(
        matrix.relaxed(),
        cost=matrix.cost / np.abs(matrix.cost[matrix.cost != 0]).min(initial=1).clip(1e-6),
        lower=np.where(matrix.integer, fixed, matrix.lower),
        upper=np.where(matrix.integer, fixed, matrix.upper),
    )
    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps one scheduler for each thread
        answer = pool.submit(lambda: LiveHighs(lp).solve(math.inf, None)).result()
    return answer.x if answer.status == "optimal" else None


@dataclass
class _Job:
    """One matrix on its way through the solvers. `bound` is the best so far."""

    matrix: Matrix
    whole: Scaled
    run: Run
    cutoff: Fraction | None
    on_solution: Callable[[Floats, bool], object]
    on_bound: Callable[[Fraction], object]
    highs_options: Mapping[str, Any]
    bound: Fraction | None = None
    gap: float = 0.0

    def solve(self, solver: str, start: Floats | None) -> Outcome:
        matrix, scaled = (
            self.matrix,
            coarsened(self.whole, trust.RESOLUTION.get(solver, trust.RESOLUTION["highs"])),
        )
        start = start if start is not None and matrix.admits(start) and self._within_cutoff(start) else None
        request = Request(
            scaled.matrix,
            start=None if start is None else _snapped(start / scaled.column),
            cutoff=self._scaled_cutoff(scaled, strict=start is None),
            options=self.highs_options,
        )

        def on_solution(z: Floats) -> None:
            self.on_solution(z * scaled.column, not scaled.exact)

        def on_bound(claimed: float) -> None:
            self._raise(trust.milp_bound(matrix, scaled, solver, claimed))

        if solver in trust.NAMES:
            answer = _on_built_in(solver, request, self.run, on_solution, on_bound)
        else:
            answer = other_in_child(_with_cutoff_row(request), self.run, self.gap)
        outcome = trust.judge(self.run, matrix, scaled, solver, answer, start)
        if outcome.status == "infeasible" and self.cutoff is not None:
            outcome = Outcome("optimal", None, self.cutoff)
        if outcome.x is not None:
            self.on_solution(outcome.x, not scaled.exact)
        self._raise(outcome.bound)
        if outcome.status == "approximate" and self.cutoff is not None and self.bound == self.cutoff:
            outcome = outcome._replace(status="optimal")
        return outcome._replace(bound=None if outcome.status == "infeasible" else self.bound)

    def _raise(self, bound: Fraction | None) -> None:
        if bound is not None:
            weaker, stronger = (max, min) if self.matrix.maximize else (min, max)
            bound = bound if self.cutoff is None else weaker(bound, self.cutoff)
            self.bound = bound if self.bound is None else stronger(bound, self.bound)
            self.on_bound(self.bound)

    def _within_cutoff(self, x: Floats) -> bool:
        if self.cutoff is None:
            return True
        excess = (self.matrix.value(x) - self.cutoff) * (-1 if self.matrix.maximize else 1)
        return excess <= 1e-14 * abs(self.cutoff)

    def _scaled_cutoff(self, scaled: Scaled, strict: bool) -> int | None:
        if self.cutoff is None:
            return None
        limit = scaled.scaled(self.cutoff) - (strict * (self.matrix.step or 0)) / abs(scaled.unit)
        return math.floor(limit) if scaled.exact and scaled.matrix.on_grid else math.ceil(limit)


def _snapped(z: Floats) -> Floats:
    nearest = np.rint(z)
    return np.where(np.abs(z - nearest) <= 1e-14 * np.abs(z), nearest, z)


def _obstacle_to_cpsat(whole: Matrix) -> str:
    reach = np.abs([whole.lower, whole.upper]).max(axis=0, initial=0)
    if not whole.on_grid:
        return "it has a continuous variable with no known step"
    if np.isinf(reach).any():
        return "it has a variable without bounds"
    return (
        "in whole numbers it would overflow"
        if reach.max(initial=0) > 2**52 or reach.sum() > LARGEST_SUM
        else ""
    )


def _on_built_in(solver: str, request: Request, run: Run, *callbacks: Callable[[Any], object]) -> Answer:
    """Solve on HiGHS or CP-SAT. An LP's answer is verified, so it counts however late it comes."""
    time_up = time.monotonic() + run.remaining
    answer = (_on_highs if solver == "highs" else _on_cpsat)(request, run, *callbacks)
    claims_proof = answer.status in ("infeasible", "optimal") and request.matrix.integer.any()
    return trust.cut_short(answer) if claims_proof and time.monotonic() >= time_up else answer


def _on_cpsat(request: Request, run: Run, *callbacks: Callable[[Any], object]) -> Answer:
    from milp_sched.solvers.backends.cpsat import solve_with_cpsat

    return solve_with_cpsat(request, run, *callbacks)


def _with_cutoff_row(request: Request) -> Request:
    """For a solver that has no cutoff for a MILP."""
    if request.cutoff is None:
        return request
    return request._replace(
        matrix=with_objective_limit(request.matrix, request.cutoff, trust.RESOLUTION["highs"])
    )


def _on_highs(request: Request, run: Run, *callbacks: Callable[[Any], object]) -> Answer:
    request = _with_cutoff_row(request)
    answer = _highs_once(request, run, *callbacks)
    if trust.needs_second_opinion(answer) and request.options.get("presolve") != "off":
        answer = _highs_once(
            request._replace(options={**request.options, "presolve": "off"}), run, *callbacks
        )
    return answer if request.matrix.integer.any() else trust.verified(request.matrix, answer)


def _highs_once(request: Request, run: Run, *callbacks: Callable[[Any], object]) -> Answer:
    if request.matrix.rows.nnz > MOST_NONZEROS_IN_PROCESS:
        return highs_in_child(request, run, *callbacks)
    from milp_sched.solvers.backends.highs import LiveHighs

    live = LiveHighs(request.matrix, run.seed, run.threads, request.options)
    return live.solve(run.remaining, lambda: run.done, request.start, *callbacks)
