"""Lazy cuts on solvers that have none: solve a relaxation, add the cuts that its solutions break, repeat.

Neither HiGHS nor CP-SAT lets a callback add a row. So each round is a whole solve. Every solution that the
solver finds on the way is examined, which gives several cuts in a round, and often a true solution.

Cuts remove no true solution, so each round's matrix is a relaxation, and the best bound of any round holds.
The best true solution is the next round's start and cutoff. So a round that adds no cut has either found an
optimum, or been stopped.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Floats, Matrix
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.backends.trust import Outcome


class Relaxation(NamedTuple):
    """What one round solves, as `solve_matrix` takes it."""

    matrix: Matrix
    start: Floats | None = None
    cutoff: Fraction | None = None


class LazyProblem(Protocol):
    """A MILP some of whose rows are found only when a solution breaks them."""

    def relaxation(self) -> Relaxation | None:
        """Return the next round, with all cuts so far, or None if there is to be none."""

    def examine(self, x: Floats, rough: bool) -> None:
        """Take a solution of that round: add the cuts that it breaks, or keep it if it is a true one."""

    def is_outdated(self) -> bool:
        """Return whether `examine` has learnt something that calls for another round."""


def solve_in_rounds(
    problem: LazyProblem,
    run: Run,
    *,
    on_bound: Callable[[Fraction], object],
    highs_options: Mapping[str, Any] | None = None,
    is_whole_problem: bool = False,
    news: Callable[[], Floats | None] = lambda: None,
) -> Outcome:
    """Solve round after round, and return the outcome of the last. The keywords are `solve_matrix`'s."""
    outcome = Outcome("stopped")
    while not run.done and (relaxation := problem.relaxation()) is not None:
        outcome = solve_matrix(
            relaxation.matrix,
            run,
            start=relaxation.start,
            cutoff=relaxation.cutoff,
            on_solution=problem.examine,
            on_bound=on_bound,
            outdated=problem.is_outdated,
            highs_options=highs_options,
            is_whole_problem=is_whole_problem,
            news=news,
        )
        if outcome.status == "infeasible" or not problem.is_outdated():
            break
    return outcome
