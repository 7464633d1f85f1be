"""Scaling loses no solution, and a solver's false word proves nothing."""

from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import milp_sched as ms
from milp_sched.solvers.backends import highs, trust
from milp_sched.solvers.backends.matrix import Answer, Matrix
from milp_sched.solvers.backends.scaling import Resolution, coarsened, to_whole
from tests.batch import truth as batch_truth
from tests.burn_in import truth as burn_in_truth
from tests.makespan.truth import optimum, tiny

STEP = Fraction(1, 10**6)


def program(seed):
    """Four small integers and numbers of every size; the matrix, and each solution with its objective."""
    rng = np.random.default_rng(seed)
    rows = np.rint(rng.normal(size=(4, 4)) * 10.0 ** rng.integers(0, 4 + seed % 12, (4, 4))).astype(np.int64)
    points = np.array(list(product(range(-1, 3), repeat=4)))
    limits = rows[1:] @ points[rng.integers(len(points))]
    matrix = Matrix(
        cost=rows[0] / 1e6,
        offset=0.3,
        maximize=bool(seed % 2),
        step=STEP,
        rows=sparse.csr_array(rows[1:] / (1e6, 3, 1)[seed % 3]),
        row_lower=np.where([seed % 4 == 0, True, False], limits, -np.inf) / (1e6, 3, 1)[seed % 3],
        row_upper=np.where([True, False, True], limits, np.inf) / (1e6, 3, 1)[seed % 3],
        lower=np.full(4, -1.0),
        upper=np.full(4, 2.0),
        integer=np.ones(4, dtype=bool),
    )
    first, second, third = (points @ rows[1:].T - limits).T
    feasible = points[((first == 0) if seed % 4 == 0 else (first <= 0)) & (second >= 0) & (third <= 0)]
    return matrix, {tuple(x): int(rows[0] @ x) * STEP + Fraction(3, 10) for x in feasible}


@pytest.mark.parametrize("resolution", [*trust.RESOLUTION.values(), Resolution(8, 8, True)])
@pytest.mark.parametrize("seed", range(48))
def test_scaling_relaxes_or_is_exact(seed, resolution):
    matrix, solutions = program(seed)
    scaled = coarsened(to_whole(matrix), resolution)
    for x in product(range(-1, 3), repeat=4):
        z = np.array(x) / scaled.column
        activity = scaled.matrix.rows @ z
        admitted = ((scaled.matrix.row_lower <= activity) & (activity <= scaled.matrix.row_upper)).all()
        assert admitted if x in solutions else not (admitted and scaled.exact)
        if x in solutions:
            spare = scaled.scaled(solutions[x]) - Fraction(scaled.matrix.value(z))
            assert spare == 0 if scaled.exact else spare >= 0


@pytest.mark.parametrize("seed", range(48))
def test_any_duals_give_a_true_bound_and_no_ray_refutes_a_feasible_lp(seed):
    matrix, solutions = program(seed)
    answer = highs.LiveHighs(matrix.relaxed()).solve(10, None)
    noise = np.random.default_rng(seed).normal(size=3)
    for duals in (noise, np.zeros(3) if answer.duals is None else answer.duals):
        bound = Fraction(trust.dual_bound(matrix, duals)[0])
        assert bound >= max(solutions.values()) if matrix.maximize else bound <= min(solutions.values())
        assert not trust.ray_proves_infeasible(matrix, duals)


def answering(monkeypatch, answer):
    """HiGHS gives `answer(live)` where that is not None."""
    honest = highs.LiveHighs.solve
    monkeypatch.setattr(highs.LiveHighs, "solve", lambda live, *given: answer(live) or honest(live, *given))


@pytest.mark.parametrize(
    "lie", [Answer("infeasible"), Answer("optimal", bound=1e5), Answer("failed", message="Solve error")]
)
def test_an_error_or_a_refuted_answer_is_reported_and_cpsat_takes_over(lie, monkeypatch):
    answering(monkeypatch, lambda live: lie)
    result = ms.solve(tiny(0), "tran", iterations=0, threads=1)
    assert (result.status, result.objective) == ("optimal", optimum(tiny(0)))
    assert result.notes[0].startswith("HiGHS failed") and result.stats["solver_errors"] == 1


def test_presolve_alone_proves_nothing(monkeypatch):
    lie = Answer("infeasible", by_presolve=True)
    answering(monkeypatch, lambda live: None if live.highs.getOptionValue("presolve")[1] == "off" else lie)
    assert ms.solve(tiny(0), "tran", warm_start="none", threads=1).bound == optimum(tiny(0))


def test_an_lp_is_not_infeasible_without_a_certificate(monkeypatch):
    answering(monkeypatch, lambda live: Answer("infeasible"))
    result = ms.bound(tiny(0), "lp")
    assert not result.infeasible and "no valid certificate" in result.notes[0]


@pytest.mark.parametrize(
    ("name", "method", "truth"),
    [("large-costs", "milp-sequence", batch_truth), ("large-ranges", "milp", burn_in_truth)],
)
@pytest.mark.parametrize("start", [{"iterations": 0}, {"warm_start": "none"}])
def test_cpsat_is_not_trusted_blindly_with_large_numbers(name, method, truth, start):
    """With the first, its presolve loses the optimum. With the second, a bound on the way is one too high."""
    instance = ms.read(Path(__file__).parent / "cases" / f"{name}.json")
    result = ms.solve(instance, method, solver="cpsat", threads=1, **start)
    assert result.objective == truth.optimum(instance) and result.gap < 1e-7
