"""No burn-in bound or proof is false, and the heuristics reach tiny optima."""

from functools import cache

import pytest

import milp_sched as ms
from milp_sched.heuristics.burn_in.search import anneal_once
from milp_sched.heuristics.burn_in.solution import new_solution
from milp_sched.heuristics.rng import make_rng
from milp_sched.run import Ledger, Run
from milp_sched.solvers.burn_in import benders, exact, splits, subsets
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
    monkeypatch.setattr(subsets, "PARAMS", subsets.SubsetParams(most_jobs=0))
    instance, optimum = case(seed)
    start = "none" if seed % 3 else "search"
    assert_settled(
        ms.solve(instance, method, solver=solver, warm_start=start, iterations=5, threads=1), optimum
    )


@pytest.mark.parametrize("seed", range(6))
def test_proofs_that_give_up_hand_over(seed, monkeypatch):
    monkeypatch.setattr(splits, "split_days", lambda *arguments: splits.GAVE_UP)
    monkeypatch.setattr(benders, "PARAMS", benders.BendersParams(most_sequenced_jobs=0))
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


@pytest.mark.parametrize("proof", ["subsets", "benders", "lagrangian"])
def test_auto_runs_the_proof_that_it_names(proof, monkeypatch):
    if proof != "subsets":
        monkeypatch.setattr(subsets, "PARAMS", subsets.SubsetParams(most_jobs=0))
    if proof == "lagrangian":
        monkeypatch.setattr(exact, "PARAMS", exact.ProofParams(largest_master=0))
    result = ms.solve(ms.generate("burn-in", jobs=8, machines=2, penalty=9), iterations=100, threads=1)
    assert result.details["strategy"]["proof"] == proof
    assert ("compact_rounds" in result.stats) == (proof == "benders")
    assert result.status == ("feasible" if proof == "lagrangian" else "optimal")


@pytest.mark.parametrize(
    "params",
    [
        {"start_temperature": 5},
        {"end_temperature": 0.15},
        {"start_latest_weight": 1},
        {"end_latest_weight": 0},
        {"start_imbalance_weight": 1},
    ],
)
def test_a_parameter_changes_the_search(params):
    instance = ms.generate("burn-in")
    plain, changed = (
        ms.solve(instance, "search", iterations=20_000, threads=1, params=p) for p in ({}, params)
    )
    assert plain.schedule != changed.schedule


def test_round_effort_limits_a_round():
    instance = ms.generate("burn-in", jobs=20)
    run = Run(Ledger(instance), params={"round_effort": 3})
    anneal_once(run, new_solution(instance.arrays, 3), None, make_rng(0), 1.0, run.offer)
    assert run.stats["iterations"] == 3 * 20**2
