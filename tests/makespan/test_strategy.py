"""The strategy that `auto` records is the one that runs, and every stage of a proof is sound."""

from typing import get_args

import pytest

import milp_sched as ms
from milp_sched.engine.recipes.makespan import choose_strategy
from milp_sched.solvers.makespan import choice, exact
from milp_sched.solvers.makespan.choice import ProofChoice, Stage, StageName
from tests.makespan.test_bounds import run_alone
from tests.makespan.test_structure import by_subsets, without_setups


@pytest.mark.parametrize(
    ("family", "sizes", "search", "proof"),
    [
        ("vallada", {"jobs": 8, "machines": 2}, "none", "subsets"),
        ("vallada", {"jobs": 24, "machines": 6}, "strings", "paths"),
        ("rabadi", {"jobs": 24, "machines": 2}, "transfers", "arcs"),
        ("alike", {"jobs": 24, "machines": 5}, "runs", "runs"),
    ],
)
def test_auto_runs_what_it_records(family, sizes, search, proof):
    result = ms.solve(ms.generate("makespan", family, seed=3, **sizes), iterations=30, threads=1)
    strategy = result.details["strategy"]
    assert result.status == "optimal"
    assert (strategy["search"], strategy["proof"]) == (search, proof)
    assert (result.stats.get("moves", "none"), result.stats["proof"]) == (search, proof)


@pytest.mark.parametrize(
    ("family", "sizes", "stages"),
    [
        ("vallada", {"jobs": 51, "machines": 3}, "assignment arc_prices partition"),
        ("vallada", {"jobs": 52, "machines": 3}, "assignment arc_prices partition_lp arcs"),
        ("vallada", {"jobs": 91, "machines": 3}, "assignment arcs"),
        ("alike", {"jobs": 40, "machines": 3}, "assignment partition families"),
        ("alike", {"jobs": 41, "machines": 3}, "assignment families partition_lp"),
        ("alike", {"jobs": 121, "machines": 5}, "assignment volume"),
        ("alike", {"jobs": 400, "machines": 80, "families": 0}, "assignment"),
        ("plain", {"jobs": 60, "machines": 5, "identical": False}, "assignment sharing_lp partition sharing"),
    ],
)
def test_the_stages_on_either_side_of_the_thresholds(family, sizes, stages):
    chosen = choose_strategy(ms.generate("makespan", family, **sizes), known_makespan=5_000)
    assert " ".join(stage.name for stage in chosen.proof.stages) == stages


def test_the_reason_gives_the_figures_and_the_thresholds():
    chosen = choose_strategy(ms.generate("makespan", jobs=130, machines=20), known_makespan=500)
    assert chosen.dives
    for words in ("6.5 jobs a machine, fewer than 7", "at most 17", "above 120 jobs"):
        assert words in chosen.strategy.reason


def test_an_instance_too_large_for_any_proof_gets_a_bound_and_a_note(monkeypatch):
    monkeypatch.setattr(choice, "LIMITS", choice.SizeLimitParams(arc_model_arcs=0, path_arcs=0))
    run = run_alone(exact.exact, ms.generate("makespan", jobs=30, machines=3))
    assert run.stats["proof"] == "assignment" and "too large for a proof" in run.ledger.notes[0]


@pytest.mark.parametrize("name", get_args(StageName))
@pytest.mark.parametrize("seed", [1, 7])
def test_no_stage_passes_the_optimum(name, seed):
    is_plain = name.startswith("sharing")
    if is_plain:
        instance = without_setups(seed, 13)
    else:
        instance = ms.generate("makespan", "alike", seed=seed, jobs=7, machines=2, families=2, speeds=True)
    names = ["assignment", "sharing_lp", name] if is_plain else ["assignment", name]
    chosen = ProofChoice("runs", "", [Stage(each, proof=each) for each in names])
    run = run_alone(lambda run: exact.prove(run, chosen), instance)
    assert 0.8 * by_subsets(instance) <= run.bound <= by_subsets(instance)
