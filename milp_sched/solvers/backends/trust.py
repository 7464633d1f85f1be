"""How far a solver's word is trusted. Every bound that rests on a solver is made here.

An LP is never trusted: its bound, or its infeasibility, is worked out afresh from its duals.

A MILP is trusted only on whole numbers within the solver's resolution, which `scaling` provides, and
HiGHS's bound is lowered by a margin even then. No answer stands that a known solution refutes, that
HiGHS's presolve reached alone, or that came when the time was up. Any other solver gets the numbers and
the margin of HiGHS. docs/internals/trust.md lists the solvers' faults that these rules answer.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from milp_sched.models.tolerances import RELATIVE_NOISE
from milp_sched.run import Run
from milp_sched.run.control import Control
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix, Request, Work
from milp_sched.solvers.backends.scaling import Resolution, Scaled

RESOLUTION = {
    "highs": Resolution(row_term=2.0**20, objective_term=2.0**30, continuous=True),
    "cpsat": Resolution(row_term=2.0**52, objective_term=2.0**58, continuous=False),
}
"""HiGHS meets rows and integrality to 1e-7 at best. CP-SAT is exact while its sums fit in 64 bits."""
CPSAT_PRESOLVE_TERM = 2.0**26
"""CP-SAT's presolve has cut off the optimum of a tiny model with costs near 2**31."""
MARGIN_IN_WHOLE_NUMBERS = 0.05
"""How far a dual bound of HiGHS is lowered, in scaled units, if every variable has a step."""
MARGIN_OFF_GRID = 1e-5
"""The same if some variable has none. No rounding to a step wins this margin back, so it is smaller."""
RELATIVE_MARGIN = 1e-8
"""The share of itself by which the bound is lowered besides."""
SOLUTION_TOLERANCE = 1e-5
"""By how much a solution may miss a scaled row or a whole value, where the solver's tolerance is not ours."""
NAMES = {"highs": "HiGHS", "cpsat": "CP-SAT"}
"""The built-in solvers, with the names that notes give them."""


class Outcome(NamedTuple):
    """What is proven of a matrix. `bound` may go to `Run.prove` if the matrix covers the whole problem.

    `approximate` is a search that came to its end on rounded numbers, so that a small gap may be left.
    """

    status: Literal["optimal", "infeasible", "approximate", "stopped", "failed"]
    x: Floats | None = None
    bound: Fraction | None = None
    tolerance: Fraction | None = None
    """For an `approximate` one whose numbers were not rounded: the optimum is this near to `bound`."""


def succeeded(run: Run, answer: Answer, solver: str = "highs") -> bool:
    """Return whether a solve ended at an optimum. A solver's error goes into the result's notes."""
    if answer.status == "failed":
        run.count("solver_errors")
        run.note(
            f"{NAMES.get(solver, solver)} failed ({answer.message}), so the bound may be weaker "
            "than it could be."
        )
    return answer.status == "optimal"


def needs_second_opinion(answer: Answer) -> bool:
    """Return whether HiGHS's presolve decided a model alone, so that a solve without presolve must agree.

    That presolve has called feasible models infeasible, and then a warm start passes for optimal.
    """
    return answer.by_presolve and answer.status != "stopped"


def cut_short(answer: Answer) -> Answer:
    """Return what is left of an "infeasible" or "optimal" on a MILP that came when the time was up.

    A solver that is stopped in the middle of a step may report that step's failure as a proof. CBC 2.10 says
    "Integer infeasible" if its limit falls in preprocessing, and with a warm start that passes for optimal.
    So the claim and its bound are dropped. The solution is kept, since that is checked anyway.
    """
    return Answer("stopped", answer.x, work=answer.work._replace(root_bound=-math.inf))


def under_options(answer: Answer, request: Request, control: Control) -> Answer:
    """Return what is left of an answer on a MILP that was solved with a user's options (`options.py`).

    Under a doubtful option only a solution is kept, and only if it is one. Under any other, an "optimal"
    whose bound falls short of its solution is a search that stopped at a gap.
    """
    if not control.options or answer.status == "failed":
        return answer
    if control.doubtful:
        x = answer.x if answer.x is not None and request.matrix.admits(answer.x, SOLUTION_TOLERANCE) else None
        return Answer("stopped", x, work=answer.work._replace(root_bound=-math.inf))
    if answer.status == "optimal" and answer.x is not None:
        allowed = 0.5 if request.matrix.on_grid else MARGIN_OFF_GRID
        if request.matrix.value(answer.x) - answer.bound > allowed:
            return answer._replace(status="stopped")
    return answer


def cpsat_may_presolve(whole: Matrix) -> bool:
    """Return whether all terms of a scaled matrix are small enough for CP-SAT's presolve to be safe."""
    reach = np.abs([whole.lower, whole.upper]).max(axis=0, initial=1)
    terms = np.append(whole.rows.data * reach[whole.rows.indices], whole.cost * reach)
    return bool(np.abs(terms).max(initial=0) <= CPSAT_PRESOLVE_TERM)


def cpsat_bound(whole: Matrix, reported: float) -> int:
    """Return a safe value for a bound that CP-SAT reports during its search.

    CP-SAT adds that bound up in floating point. So it is lowered by the rounding error of the largest
    objective that the variables' ranges allow.
    """
    size = float(np.abs(whole.cost) @ np.abs([whole.lower, whole.upper]).max(axis=0, initial=0))
    return math.floor(reported) - int(size / 2**49)


def milp_bound(matrix: Matrix, scaled: Scaled, solver: str, claimed: float) -> Fraction | None:
    """Return the bound on `matrix` that follows from a solver's dual bound on its scaled form."""
    if not math.isfinite(claimed):
        return None
    return matrix.rounded(scaled.objective(Fraction(claimed) - _margin(scaled, solver, claimed)))


def judge(
    run: Run, matrix: Matrix, scaled: Scaled, solver: str, answer: Answer, witness: Floats | None
) -> Outcome:
    """Return what a solver's answer proves.

    Args:
        run: Gets a note if the solver failed.
        matrix: The MILP in its own units.
        scaled: The form of it that the solver got.
        solver: The solver's name.
        answer: What the solver said of `scaled`.
        witness: A solution of `matrix`, if one is known. An answer that contradicts it is a failure.
    """
    bound = milp_bound(matrix, scaled, solver, answer.bound)
    if witness is not None and (answer.status == "infeasible" or _beats(matrix, witness, bound)):
        answer = Answer("failed", message="its answer contradicts a known solution")
    x = None if answer.x is None else answer.x * scaled.column
    if answer.status == "infeasible":
        return Outcome("infeasible")
    if not succeeded(run, answer, solver):
        return Outcome("failed") if answer.status == "failed" else Outcome("stopped", x, bound)
    margin = _margin(scaled, solver, answer.bound)
    if scaled.exact and matrix.step is not None and margin < 0.5:
        return Outcome("optimal", x, bound)
    return Outcome("approximate", x, bound, 2 * margin * abs(scaled.unit) if scaled.exact else None)


def count(run: Run, work: Work) -> None:
    """Add a solver's counts to the result's `stats`."""
    run.count("nodes", work.nodes)
    run.count("lp_iterations", work.lp_iterations)


def record(run: Run, outcome: Outcome) -> None:
    """Hand in what an outcome proves, for a matrix that covers the whole problem."""
    if outcome.status == "infeasible":
        run.prove_infeasible()
    if outcome.bound is not None:
        run.prove(outcome.bound)
    if outcome.status == "approximate":
        run.ledger.end_at_resolution()


def explain_gap(run: Run, outcome: Outcome) -> None:
    """Add a note if a search came to its end, and only the size of the numbers kept the gap open."""
    if outcome.status == "approximate" and not run.done:
        run.note("The numbers are finer than the solver resolves, so the gap that is left stays unproven.")


def accept_off_grid(run: Run, outcome: Outcome, rounding: Fraction) -> None:
    """Call the best schedule optimal if it is within the tolerances of the bound, and say so in a note.

    This is the one claim that is made to a tolerance. It is for a changed model whose optimum may be any
    fraction, such as 22/3, while a schedule's times have six decimals. `rounding` is what those decimals may
    cost. The data itself must be within the solver's resolution.
    """
    best = run.ledger.objective
    if outcome.tolerance is None or outcome.bound is None or best is None:
        return
    if best - outcome.bound <= outcome.tolerance + rounding:
        slack = float(outcome.tolerance + rounding)
        run.note(f"The changes put times on no common step, so the proof holds to within {slack:.1g}.")
        run.prove(best)


def _margin(scaled: Scaled, solver: str, claimed: float) -> Fraction:
    """Return by how much a dual bound may be too high, in scaled units."""
    if solver == "cpsat":
        return Fraction(0)
    absolute = MARGIN_IN_WHOLE_NUMBERS if scaled.matrix.on_grid else MARGIN_OFF_GRID
    return Fraction(absolute + RELATIVE_MARGIN * abs(claimed))


def _beats(matrix: Matrix, x: Floats, bound: Fraction | None) -> bool:
    """Return whether a solution is better than a bound allows, by more than rounding noise."""
    noise = 1e-12 * (float(np.abs(matrix.cost) @ np.abs(x)) + abs(matrix.offset))
    return bound is not None and (bound - Fraction(matrix.value(x))) * (-1 if matrix.maximize else 1) > noise


def dual_bound(matrix: Matrix, duals: Floats) -> tuple[float, Floats]:
    """Return a safe bound on an LP from any duals, and the reduced costs (Neumaier and Shcherbina, 2004).

    With the duals y and the reduced costs r = c - y A, every solution has c x = y (A x) + r x. Each term of
    that is taken at its best over the range of its row or variable, so the sum is a bound whatever y is. It
    is then weakened by more than the rounding errors of the data and of the sum.
    """
    sign = -1 if matrix.maximize else 1

    # A row's term is best at one of its limits. Where that limit is infinite, the dual is taken as 0.
    limit = np.where(sign * duals > 0, matrix.row_lower, matrix.row_upper)
    usable = np.isfinite(limit) & np.isfinite(duals)
    duals = np.where(usable, duals, 0)
    limit = np.where(usable, limit, 0)

    # A reduced cost is known only up to `error`, so a variable's term is best at one of four corners.
    reduced = matrix.cost - matrix.rows.T @ duals
    size = np.abs(matrix.cost) + abs(matrix.rows).T @ np.abs(duals)
    entries = np.bincount(matrix.rows.indices, minlength=len(size))
    error = size * (RELATIVE_NOISE + np.finfo(float).eps * entries)
    slopes = sign * reduced - error, sign * reduced + error
    with np.errstate(invalid="ignore"):
        corners = np.array([slope * end for slope in slopes for end in (matrix.lower, matrix.upper)])
    least = np.where(np.isnan(corners), 0, corners).min(axis=0)  # NaN is 0 times an infinite bound

    terms = np.concatenate([sign * duals * limit, least, [sign * matrix.offset]])
    # NumPy adds pairwise, so the error of a sum grows only with the logarithm of its length.
    return sign * float(terms.sum() - 1e-13 * np.abs(terms).sum()), reduced


def ray_proves_infeasible(matrix: Matrix, ray: Floats | None) -> bool:
    """Return whether a dual ray shows that an LP has no solution, by Farkas's lemma.

    With no costs every solution has the objective 0, so a positive bound leaves none. Both signs are tried.
    """
    if ray is None:
        return False
    rows = replace(matrix, cost=np.zeros_like(matrix.cost), offset=0.0, maximize=False)
    return any(dual_bound(rows, side * ray)[0] > 0 for side in (1, -1))


def verified(lp: Matrix, answer: Answer) -> Answer:
    """Return HiGHS's answer on an LP, with nothing left in it that its duals do not prove."""
    if answer.status == "infeasible" and not ray_proves_infeasible(lp, answer.duals):
        return Answer("failed", message="it called an LP infeasible with no valid certificate")
    if answer.status == "infeasible" or answer.duals is None:
        return answer
    return answer._replace(bound=dual_bound(lp, answer.duals)[0])
