"""No burn-in bound or proof is false, and the heuristics reach tiny optima."""

from functools import cache

import pytest

import milp_sched as ms
from milp_sched.solvers.burn_in import cuts, splits, subsets
from tests.burn_in import truth


@cache
def case(seed):
    instance = truth.tiny(seed)
    return instance, truth.optimum(instance)


def assert_settled(result, optimum):
    assert "rejected" not in result.stats and "contradiction" not in result.stats
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == (optimum and pytest.approx(optimum, abs=1e-9))


@pytest.mark.parametrize("seed", range(120))
def test_subsets_find_the_optimum_unaided(seed):
    instance, optimum = case(seed)
    result = ms.solve(instance, "exact", warm_start="none", threads=1)
    assert_settled(result, optimum)
    assert "compact_rounds" not in result.stats


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize("seed", range(24))
def test_the_models_find_the_optimum(seed, method, solver, monkeypatch):
    monkeypatch.setattr(subsets, "MOST_JOBS", 0)
    instance, optimum = case(seed)
    start = "none" if seed % 3 else "search"
    assert_settled(
        ms.solve(instance, method, solver=solver, warm_start=start, iterations=5, threads=1), optimum
    )


@pytest.mark.parametrize("seed", range(6))
def test_proofs_that_give_up_hand_over(seed, monkeypatch):
    monkeypatch.setattr(splits, "split_days", lambda *arguments: splits.GAVE_UP)
    monkeypatch.setattr(cuts, "MOST_SEQUENCED", 0)
    instance, optimum = case(seed)
    assert_settled(ms.solve(instance, "exact", warm_start="none", threads=1), optimum)


@pytest.mark.parametrize("seed", range(3))
def test_subsets_and_the_compact_model_agree_beyond_enumeration(seed):
    instance = ms.generate(
        "burn-in", seed=seed, jobs=9, machines=2, days=2 + seed % 2, penalty=9 * (seed > 0)
    )
    proven = ms.solve(instance, "exact", warm_start="none", threads=1)
    assert proven.status == "optimal"
    assert ms.bound(instance, "compact", threads=1, time_limit=120).bound == proven.objective


@pytest.mark.parametrize("seed", range(40))
def test_search_reaches_the_optimum(seed):
    instance, optimum = case(seed)
    result = ms.solve(instance, "search", iterations=50_000, threads=1)
    assert "rejected" not in result.stats
    assert result.objective == (optimum and pytest.approx(optimum, abs=1e-9))
