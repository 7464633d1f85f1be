"""One round of a MILP with lazy cuts, which finds a schedule within a makespan or refutes it.

Not every solver takes cuts inside its tree. So the solve is stopped as soon as a solution has brought a new
cut or a better schedule, and the caller builds the model again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sized
from fractions import Fraction
from typing import Any

from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.milp import solve_matrix


def decide(
    run: Run,
    matrix: Matrix,
    limit: int,
    read: Callable[[Floats], Sequences],
    cuts: Sized,
    highs_options: Mapping[str, Any] | None = None,
) -> bool:
    """Solve a MILP until it is decided or outdated.

    Args:
        run: The solve, which receives the bounds and schedules.
        matrix: A model that minimises the makespan, and whose `step` is one tick.
        limit: Every schedule of up to so many ticks is a solution. So no bound above `limit + 1` follows.
        read: Makes a schedule of a solution, and adds to `cuts` those that the solution breaks.
        cuts: The model's cuts. Only their number is looked at.
        highs_options: Options for the case that the solver is HiGHS.

    Returns:
        Whether the round brought a bound, a schedule or a cut, so that another is worth making.
    """
    bound = run.bound
    before = (run.ledger.objective, len(cuts))

    def on_bound(proven: Fraction) -> None:
        run.prove_steps(min(limit + 1, math.ceil(proven / (matrix.step or 1))))

    def outdated() -> bool:
        return before != (run.ledger.objective, len(cuts))

    run.count("milp_calls")
    outcome = solve_matrix(
        matrix,
        run,
        on_solution=lambda x, rough: run.offer(read(x)),
        on_bound=on_bound,
        outdated=outdated,
        highs_options=highs_options,
    )
    if outcome.status == "infeasible":
        run.prove_steps(limit + 1)
    return outdated() or bound != run.bound
