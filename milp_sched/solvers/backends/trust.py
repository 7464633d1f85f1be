"""How far a solver's word is trusted. Every bound that rests on a solver is made here.

An LP is never trusted: its bound, or its infeasibility, is worked out afresh from its duals.

A MILP is trusted only on whole numbers within the solver's resolution, which `scaling` provides, and
HiGHS's bound is lowered by a margin even then. No answer stands that a known solution refutes, or
that HiGHS's presolve reached alone. Any other solver gets the numbers and the margin of HiGHS.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from milp_sched.models.tolerances import RELATIVE_NOISE
from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix
from milp_sched.solvers.backends.scaling import Resolution, Scaled

RESOLUTION = {
    "highs": Resolution(row_term=2.0**20, objective_term=2.0**30, continuous=True),
    "cpsat": Resolution(row_term=2.0**52, objective_term=2.0**58, continuous=False),
}
"""HiGHS meets rows and integrality to 1e-7 at best. CP-SAT is exact while its sums fit in 64 bits."""
CPSAT_PRESOLVE_TERM = 2.0**26
"""CP-SAT's presolve has cut off the optimum of a tiny model with costs near 2**31."""
NAMES = {"highs": "HiGHS", "cpsat": "CP-SAT"}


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
    """Whether a solve ended at an optimum. A solver's error goes into the result's notes."""
    if answer.status == "failed":
        run.count("solver_errors")
        run.note(
            f"{NAMES.get(solver, solver)} failed ({answer.message}), so the bound may be weaker "
            "than it could be."
        )
    return answer.status == "optimal"


def needs_second_opinion(answer: Answer) -> bool:
    """HiGHS's presolve has called feasible models infeasible, and then a start passes for optimal."""
    return answer.by_presolve and answer.status != "stopped"


def cut_short(answer: Answer) -> Answer:
    """Return what is left of an "infeasible" or "optimal" on a MILP that came when the time was up.

    A solver that is stopped in the middle of a step may report that step's failure as a proof. CBC 2.10 says
    "Integer infeasible" if its limit falls in preprocessing, and with a warm start that passes for optimal.
    So the claim and its bound are dropped. The solution is kept, since that is checked anyway.
    """
    return Answer("stopped", answer.x)


def cpsat_may_presolve(whole: Matrix) -> bool:
    reach = np.abs([whole.lower, whole.upper]).max(axis=0, initial=1)
    terms = np.append(whole.rows.data * reach[whole.rows.indices], whole.cost * reach)
    return bool(np.abs(terms).max(initial=0) <= CPSAT_PRESOLVE_TERM)


def cpsat_bound(whole: Matrix, reported: float) -> int:
    """A bound on the way, which CP-SAT reports as a float that it adds up from terms of any size."""
    size = float(np.abs(whole.cost) @ np.abs([whole.lower, whole.upper]).max(axis=0, initial=0))
    return math.floor(reported) - int(size / 2**49)


def milp_bound(matrix: Matrix, scaled: Scaled, solver: str, claimed: float) -> Fraction | None:
    """The bound on `matrix` that follows from a solver's dual bound on its scaled form."""
    if not math.isfinite(claimed):
        return None
    return matrix.rounded(scaled.objective(Fraction(claimed) - _margin(scaled, solver, claimed)))


def judge(
    run: Run, matrix: Matrix, scaled: Scaled, solver: str, answer: Answer, witness: Floats | None
) -> Outcome:
    """What a solver's answer on `scaled` proves of `matrix`, of which `witness` is a solution."""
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


def record(run: Run, outcome: Outcome) -> None:
    """Hand in what an outcome proves, for a matrix that covers the whole problem."""
    if outcome.status == "infeasible":
        run.prove_infeasible()
    if outcome.bound is not None:
        run.prove(outcome.bound)
    if outcome.status == "approximate":
        run.ledger.end_at_resolution()


def explain_gap(run: Run, outcome: Outcome) -> None:
    """For a model that is exact, and so would have closed the gap but for its numbers."""
    if outcome.status == "approximate" and not run.done:
        run.note("The numbers are finer than the solver resolves, so the gap that is left stays unproven.")


def accept_off_grid(run: Run, outcome: Outcome, rounding: Fraction) -> None:
    """The one claim made to a tolerance: for a changed model whose optimum may be any fraction, such as 22/3.

    No schedule has such times, so `rounding` is what six decimals may cost. The data itself must be
    within the solver's resolution.
    """
    best = run.ledger.objective
    if outcome.tolerance is None or outcome.bound is None or best is None:
        return
    if best - outcome.bound <= outcome.tolerance + rounding:
        slack = float(outcome.tolerance + rounding)
        run.note(f"The changes put times on no common step, so the proof holds to within {slack:.1g}.")
        run.prove(best)


def _margin(scaled: Scaled, solver: str, claimed: float) -> Fraction:
    """In scaled units, by how much a dual bound may be too high."""
    if solver == "cpsat":
        return Fraction(0)
    return Fraction((0.05 if scaled.matrix.on_grid else 1e-5) + 1e-8 * abs(claimed))


def _beats(matrix: Matrix, x: Floats, bound: Fraction | None) -> bool:
    noise = 1e-12 * (float(np.abs(matrix.cost) @ np.abs(x)) + abs(matrix.offset))
    return bound is not None and (bound - Fraction(matrix.value(x))) * (-1 if matrix.maximize else 1) > noise


def dual_bound(matrix: Matrix, duals: Floats) -> tuple[float, Floats]:
    """A bound on the LP from any duals y, and the reduced costs r = c - y A (Neumaier and Shcherbina, 2004).

    Every solution has c x = y (A x) + r x. Each term of that is taken at its best over the row's or the
    variable's range, and the sum is weakened by more than the rounding of the data and of this sum.
    """
    sign = -1 if matrix.maximize else 1
    limit = np.where(sign * duals > 0, matrix.row_lower, matrix.row_upper)
    usable = np.isfinite(limit) & np.isfinite(duals)
    duals, limit = np.where(usable, duals, 0), np.where(usable, limit, 0)
    reduced = matrix.cost - matrix.rows.T @ duals
    size = np.abs(matrix.cost) + abs(matrix.rows).T @ np.abs(duals)
    doubt = size * (RELATIVE_NOISE + 2.0**-52 * np.bincount(matrix.rows.indices, minlength=len(size)))
    low, high = sign * reduced - doubt, sign * reduced + doubt
    with np.errstate(invalid="ignore"):
        corners = np.array([slope * end for slope in (low, high) for end in (matrix.lower, matrix.upper)])
    least = np.where(np.isnan(corners), 0, corners).min(axis=0)
    terms = np.concatenate([sign * duals * limit, least, [sign * matrix.offset]])
    # NumPy adds pairwise, so the error of a sum grows only with the logarithm of its length.
    return sign * float(terms.sum() - 1e-13 * np.abs(terms).sum()), reduced


def ray_proves_infeasible(matrix: Matrix, ray: Floats | None) -> bool:
    """Farkas's lemma: with no costs, a positive bound from `ray` shows that the LP has no solution."""
    if ray is None:
        return False
    rows = replace(matrix, cost=np.zeros_like(matrix.cost), offset=0.0, maximize=False)
    return any(dual_bound(rows, side * ray)[0] > 0 for side in (1, -1))


def verified(lp: Matrix, answer: Answer) -> Answer:
    """HiGHS's answer on an LP, with nothing left in it that its duals do not prove."""
    if answer.status == "infeasible" and not ray_proves_infeasible(lp, answer.duals):
        return Answer("failed", message="it called an LP infeasible with no valid certificate")
    if answer.status == "infeasible" or answer.duals is None:
        return answer
    return answer._replace(bound=dual_bound(lp, answer.duals)[0])
