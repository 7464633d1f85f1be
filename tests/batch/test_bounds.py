"""No bound or proof is false, on either solver."""

from functools import cache

import pytest

import milp_sched as ms
from milp_sched.solvers.batch import exact, paths, pruning
from tests.batch.truth import optimum, tiny


@cache
def case(seed):
    return tiny(seed), optimum(tiny(seed))


def assert_proven(result, best):
    assert "rejected" not in result.stats and "contradiction" not in result.stats
    assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_proofs_match_brute_force(seed, solver):
    instance, best = case(seed)
    for method in ["exact", "milp-sequence", *([] if instance.has_predecessors else ["milp-start"])]:
        assert_proven(ms.solve(instance, method, solver=solver, warm_start="none", threads=1), best)


@pytest.mark.parametrize("seed", range(40))
def test_pruning_by_a_poor_schedule_keeps_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(pruning, "CORE", pruning.CoreParams(options=3))
    monkeypatch.setattr(exact, "PARAMS", exact.ProofParams(most_tree_jobs=0))
    monkeypatch.setattr(paths, "PARAMS", paths.PathParams(stages=(paths.Stage(2, 3, 0.05),)))
    instance, best = case(seed)
    assert_proven(ms.solve(instance, "exact", iterations=1, threads=1), best)


@pytest.mark.parametrize("seed", range(40))
def test_bounds_hold(seed, monkeypatch):
    monkeypatch.setattr(exact, "PARAMS", exact.ProofParams(most_sequence_options=0))
    instance, best = case(seed)
    for method in ("quick", "lp", "relaxed", "auto"):
        result = ms.bound(instance, method, threads=1, time_limit=0.3 if method == "auto" else 30)
        assert result.infeasible if best is None else result.bound >= best


@pytest.mark.parametrize("seed", [0, 1, 5, 6, 13])
def test_the_model_takes_a_warm_start(seed):
    from milp_sched.models.batch.sequence import FORMULATION
    from milp_sched.problems.batch.plans import to_plan
    from milp_sched.solvers.backends.bridge import Bridge

    instance = tiny(seed)
    result = ms.solve(instance, "search", iterations=200, threads=1)
    bridge = Bridge(model := FORMULATION.build(instance, None), instance.step)
    x = bridge.solution_after(lambda: FORMULATION.write(model, instance, to_plan(instance, result.schedule)))
    assert bridge.matrix.value(x) == pytest.approx(result.objective)


def test_milp_start_refuses_predecessors():
    with pytest.raises(ms.InputError, match=r"predecessors.*relaxed"):
        ms.solve(tiny(1), "milp-start")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("category", [3, 4])
def test_the_tree_and_the_paths_agree_with_the_model(category, seed):
    instance = ms.generate("batch", seed=seed, jobs=6, periods=9, category=category)
    model = ms.solve(instance, "milp-sequence", solver="cpsat", threads=1, iterations=300, time_limit=300)
    assert_proven(ms.solve(instance, "exact", warm_start="none", threads=1, time_limit=300), model.objective)


@pytest.mark.parametrize(
    ("category", "limits", "proof", "note"),
    [
        (1, {}, "packing", None),
        (2, {}, "packing", None),
        (3, {}, "paths", None),
        (3, {"most_path_options": 0}, "tree", None),
        (4, {}, "tree", None),
        (4, {"most_tree_jobs": 5}, "sequence", None),
        (4, {"most_sequence_options": 0}, "relaxation", "leaves setups out"),
        (4, {"most_lp_nonzeros": 0}, "quick", "too large for an LP"),
    ],
)
def test_auto_runs_the_proof_that_it_names(category, limits, proof, note, monkeypatch):
    monkeypatch.setattr(exact, "PARAMS", exact.ProofParams(**limits))
    instance = ms.generate("batch", jobs=6, periods=9, category=category)
    result = ms.solve(instance, iterations=0, threads=1, time_limit=300)
    assert result.details["strategy"]["proof"] == proof
    assert note in " ".join(result.notes) if note else result.status == "optimal"
