"""Solve a `Matrix` on any back end, with a warm start and an objective cutoff.

1. The matrix is scaled to whole numbers. If those are larger than the solver resolves, it is replaced by a
   rounded relaxation (`scaling.py`). A solution of that may miss a true row by a little, and is *rough*.
2. The solver runs. The cutoff becomes a row, so that "infeasible" then means that the cutoff is optimal.
3. `trust.py` turns the solver's answer into an `Outcome`, which holds only what is proven.
4. If the rounding left a gap, or HiGHS failed, CP-SAT takes over and finishes the proof in whole numbers.

Where HiGHS's presolve decides a model alone, the model is solved again without presolve, as a check.
"""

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
from milp_sched.problems.numbers import plain
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix, Request
from milp_sched.solvers.backends.params import BACKENDS
from milp_sched.solvers.backends.processes import highs_in_child, other_in_child
from milp_sched.solvers.backends.scaling import (
    LARGEST_ACTIVITY,
    Scaled,
    coarsened,
    to_whole,
    with_objective_limit,
)
from milp_sched.solvers.backends.trust import Outcome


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
    news: Callable[[], Floats | None] = lambda: None,
) -> Outcome:
    """Solve a matrix on `run.solver`, within the run's time and threads.

    Args:
        matrix: The MILP.
        run: Gives the solver, the time, the threads and the seed. Nothing is offered to it or proven to it.
        start: A warm start. It is ignored if it is infeasible, or worse than the cutoff.
        cutoff: The objective of a known schedule. Worse solutions are cut off, and without a usable start
            so are equal ones. No bound passes the cutoff.
        on_solution: Gets each better solution, the final one too, and whether it is rough.
        on_bound: Gets each proven bound, the final one too.
        outdated: Says whether the caller is about to solve another matrix, so that CP-SAT need not take over.
        highs_options: Options for HiGHS, under its own names. The user's own take precedence.
        is_whole_problem: Whether the matrix's objective is the run's. A solver behind Pyomo is then told the
            run's target gap, since it cannot be stopped from outside without losing its solution.
            The solver's root bound goes into the run's `stats`.
        news: Returns a better solution that another thread has found since it was last asked, or None.
            HiGHS takes those in as it runs.

    Returns:
        What is proven. If the cutoff leaves no solution, that is "optimal" at the cutoff, with no `x`.

    Raises:
        InputError: If the solver is CP-SAT, and the matrix has no exact form in whole numbers; or if a solver
            refuses the user's options.
    """
    if run.done:
        return Outcome("stopped")
    whole = to_whole(matrix)
    obstacle = obstacle_to_cpsat(whole.matrix)
    if run.solver == "cpsat" and obstacle:
        raise InputError(f"CP-SAT cannot take this model exactly: {obstacle}. Use the solver highs")
    solve = _Solve(matrix, whole, run, cutoff, on_solution, on_bound, highs_options or {}, news)
    # The solver does not see the objective's constant. A negative one would make its gap look too small.
    if is_whole_problem and whole.offset / whole.unit >= 0:
        solve.gap = run.ledger.target_gap
    run.stats["solver"] = run.solver
    outcome = solve.on(run.solver, start)
    if is_whole_problem and solve.root_bound is not None:
        run.stats["root_bound"] = plain(solve.root_bound)

    highs_failed = run.solver == "highs" and outcome.status == "failed"
    is_unfinished = run.solver != "cpsat" and (outcome.status == "approximate" or highs_failed)
    suits_cpsat = not obstacle and matrix.rows.nnz <= BACKENDS.most_nonzeros_for_cpsat_to_finish
    if not (is_unfinished and suits_cpsat) or run.done or outdated():
        return outcome
    if outcome.status == "approximate":
        name = trust.NAMES.get(run.solver, run.solver)
        run.note(
            f"The numbers are finer than {name} resolves, so CP-SAT took over the proof in whole numbers."
        )
    hint = outcome.x if outcome.x is not None and matrix.admits(outcome.x) else start
    finished = solve.on("cpsat", hint)
    return finished if finished.status == "infeasible" else finished._replace(bound=solve.bound)


def bound_by_lp(matrix: Matrix, run: Run) -> Outcome:
    """Solve the LP relaxation on HiGHS, and return the bound that its duals prove."""
    scaled = coarsened(to_whole(matrix), trust.RESOLUTION["highs"])
    return trust.judge(run, matrix, scaled, "highs", solve_lp(scaled.matrix.relaxed(), run), None)


def solve_lp(lp: Matrix, run: Run) -> Answer:
    """Solve an LP on HiGHS. The bound is worked out from its duals, so it holds under any options."""
    control = run.control.of("highs")
    return _on_highs(Request(lp, options=control.options, log=control.log), run.phase(**control.settings))


def with_best_continuous(matrix: Matrix, x: Floats) -> Floats | None:
    """Fix the integer variables as in `x`, and return the best solution of the LP that is left, or None.

    It may be called from within a solver's callback.
    """
    from milp_sched.solvers.backends.highs import LiveHighs

    fixed = np.rint(x)
    lp = replace(
        matrix.relaxed(),
        # Tiny costs are scaled up, or HiGHS would take them for zero.
        cost=matrix.cost / np.abs(matrix.cost[matrix.cost != 0]).min(initial=1).clip(1e-6),
        lower=np.where(matrix.integer, fixed, matrix.lower),
        upper=np.where(matrix.integer, fixed, matrix.upper),
    )
    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps one scheduler for each thread
        answer = pool.submit(lambda: LiveHighs(lp).solve(math.inf, None)).result()
    return answer.x if answer.status == "optimal" else None


@dataclass
class _Solve:
    """The solve of one matrix, which may pass from one solver to another."""

    matrix: Matrix
    whole: Scaled
    """The matrix in whole numbers, before it is coarsened for a solver."""
    run: Run
    cutoff: Fraction | None
    on_solution: Callable[[Floats, bool], object]
    on_bound: Callable[[Fraction], object]
    highs_options: Mapping[str, Any]
    news: Callable[[], Floats | None]
    bound: Fraction | None = None
    """The best bound that any solver has proven so far."""
    gap: float = 0.0
    """The relative gap at which a solver behind Pyomo may stop."""
    root_bound: Fraction | None = None
    """The bound that the last solver had before it began to branch."""

    def on(self, solver: str, start: Floats | None) -> Outcome:
        """Scale the matrix for a solver, run that, and judge its answer."""
        matrix = self.matrix
        scaled = coarsened(self.whole, trust.RESOLUTION.get(solver, trust.RESOLUTION["highs"]))
        if start is not None and not (matrix.admits(start) and self._within_cutoff(start)):
            start = None
        control = self.run.control.of(solver)
        run = self.run.phase(**control.settings) if control.settings else self.run
        request = Request(
            scaled.matrix,
            start=None if start is None else _snapped(start / scaled.column),
            cutoff=self._scaled_cutoff(scaled, strict=start is None),
            options={**(self.highs_options if solver == "highs" else {}), **control.options},
            log=control.log,
        )
        is_rough = not scaled.exact or bool(control.doubtful)

        def on_solution(z: Floats) -> None:
            if not control.doubtful or scaled.matrix.admits(z, trust.SOLUTION_TOLERANCE):
                self.on_solution(z * scaled.column, is_rough)

        def on_bound(claimed: float) -> None:
            if not control.doubtful:
                self._tighten_bound(trust.milp_bound(matrix, scaled, solver, claimed))

        def news() -> Floats | None:
            x = self.news()
            return _snapped(x / scaled.column) if x is not None and matrix.admits(x) else None

        control.write(
            f"milp-sched: the objective is {float(scaled.offset):.12g} + {float(scaled.unit):.12g} x the one "
            f"that {trust.NAMES.get(solver, solver)} minimises below."
        )
        if solver in trust.NAMES:
            answer = _on_built_in(solver, request, run, on_solution, on_bound, news)
        else:
            answer = other_in_child(_with_cutoff_row(request), run, self.gap)
            trust.count(run, answer.work)
            if answer.status == "failed" and control.options:
                raise InputError(
                    f"{solver} failed with the options {dict(control.options)}: {answer.message}"
                )
        answer = trust.under_options(answer, request, control)
        outcome = trust.judge(self.run, matrix, scaled, solver, answer, start)
        if outcome.status == "infeasible" and self.cutoff is not None:
            outcome = Outcome("optimal", None, self.cutoff)
        if outcome.x is not None:
            self.on_solution(outcome.x, is_rough)
        self._tighten_bound(outcome.bound)
        if self.bound is not None and outcome.status != "failed":
            root = trust.milp_bound(matrix, scaled, solver, answer.work.root_bound)
            root = self.bound if root is None and answer.status == "infeasible" else root
            self.root_bound = None if root is None else (max if matrix.maximize else min)(root, self.bound)
        if outcome.status == "approximate" and self.cutoff is not None and self.bound == self.cutoff:
            outcome = outcome._replace(status="optimal")
        return outcome._replace(bound=None if outcome.status == "infeasible" else self.bound)

    def _tighten_bound(self, bound: Fraction | None) -> None:
        """Take in a bound on the solutions within the cutoff. For all solutions it holds up to the cutoff."""
        if bound is None:
            return
        weaker, stronger = (max, min) if self.matrix.maximize else (min, max)
        if self.cutoff is not None:
            bound = weaker(bound, self.cutoff)
        self.bound = bound if self.bound is None else stronger(bound, self.bound)
        self.on_bound(self.bound)

    def _within_cutoff(self, x: Floats) -> bool:
        if self.cutoff is None:
            return True
        excess = (self.matrix.value(x) - self.cutoff) * (-1 if self.matrix.maximize else 1)
        return excess <= 1e-14 * abs(self.cutoff)

    def _scaled_cutoff(self, scaled: Scaled, strict: bool) -> int | None:
        """Return the cutoff in scaled units. If `strict`, a solution must beat it by a whole step."""
        if self.cutoff is None:
            return None
        limit = scaled.scaled(self.cutoff)
        if strict and self.matrix.step:
            limit -= self.matrix.step / abs(scaled.unit)
        return math.floor(limit) if scaled.exact and scaled.matrix.on_grid else math.ceil(limit)


def _snapped(z: Floats) -> Floats:
    """Round the values that miss a whole number only by the noise of scaling."""
    nearest = np.rint(z)
    return np.where(np.abs(z - nearest) <= 1e-14 * np.abs(z), nearest, z)


def obstacle_to_cpsat(whole: Matrix) -> str:
    """Return why CP-SAT cannot take a scaled matrix exactly, or "" if it can."""
    reach = np.abs([whole.lower, whole.upper]).max(axis=0, initial=0)
    if not whole.on_grid:
        return "it has a continuous variable with no known step"
    if np.isinf(reach).any():
        return "it has a variable without bounds"
    if reach.max(initial=0) > trust.RESOLUTION["cpsat"].row_term or reach.sum() > LARGEST_ACTIVITY:
        return "in whole numbers it would overflow"
    return ""


def _on_built_in(solver: str, request: Request, run: Run, *callbacks: Callable[..., Any]) -> Answer:
    """Solve on HiGHS or CP-SAT. An LP's answer is verified, so it counts however late it comes."""
    time_up = time.monotonic() + run.remaining
    answer = (_on_highs if solver == "highs" else _on_cpsat)(request, run, *callbacks)
    claims_proof = answer.status in ("infeasible", "optimal") and request.matrix.integer.any()
    return trust.cut_short(answer) if claims_proof and time.monotonic() >= time_up else answer


def _on_cpsat(request: Request, run: Run, *callbacks: Callable[..., Any]) -> Answer:
    from milp_sched.solvers.backends.cpsat import solve_with_cpsat

    return solve_with_cpsat(request, run, *callbacks[:2])


def _with_cutoff_row(request: Request) -> Request:
    """State the cutoff as a row of the matrix, for a solver that is not given it in another way."""
    if request.cutoff is None:
        return request
    return request._replace(
        matrix=with_objective_limit(request.matrix, request.cutoff, trust.RESOLUTION["highs"])
    )


def _on_highs(request: Request, run: Run, *callbacks: Callable[..., Any]) -> Answer:
    """Solve on HiGHS, and again without presolve if that decided alone. An LP's answer is verified."""
    request = _with_cutoff_row(request)
    answer = highs_once(request, run, *callbacks)
    if trust.needs_second_opinion(answer) and request.options.get("presolve") != "off":
        answer = highs_once(request._replace(options={**request.options, "presolve": "off"}), run, *callbacks)
    return answer if request.matrix.integer.any() else trust.verified(request.matrix, answer)


def highs_once(request: Request, run: Run, *callbacks: Callable[..., Any]) -> Answer:
    """Run HiGHS, here or in a child. The callbacks are those of `LiveHighs.solve`, from `on_solution` on."""
    if request.matrix.rows.nnz > BACKENDS.most_nonzeros_in_process:
        answer = highs_in_child(request, run, *callbacks)
    else:
        from milp_sched.solvers.backends.highs import LiveHighs

        live = LiveHighs.of(request, run.seed, run.threads)
        answer = live.solve(run.remaining, lambda: run.done, request.start, *callbacks)
    trust.count(run, answer.work)
    return answer
