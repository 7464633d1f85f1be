"""A campaign on a user's variant: rules, parameters, results and changed models."""

import json
import sys

import pytest

import milp_sched as ms
from milp_sched.bench.foreign import params_of
from milp_sched.bench.store import load
from tests.bench.helpers import invoke
from tests.solvers.variants import parted, small

CODE = """
import pyomo.environ as pyo
import milp_sched as ms

A, B = PAIR

def apart(instance, rows):
    machine = {row["job"]: row["machine"] for row in rows}
    if machine[A] == machine[B]:
        yield f"{A} and {B} share {machine[A]}"

def model(instance, time_limit, seed, name="tran"):
    own = ms.build_model(instance, name)
    own.apart = pyo.Constraint(instance.machines, rule=lambda m, i: m.runs_on[A, i] + m.runs_on[B, i] <= 1)
    return own

def solved(instance, time_limit, seed, *, threads):
    return ms.solve_model(model(instance, 0, 0), threads=threads, warm_start="none")

def slower(instance, time_limit, seed):
    data = instance.to_dict()
    data["jobs"][0]["release"] = 1000
    return ms.solve_model(model(ms.read(data), 0, 0), threads=1)

def flow(instance, time_limit, seed, sense=1):
    own = model(instance, 0, 0)
    own.objective.deactivate()
    own.flow = pyo.Objective(expr=sum(own.job_end.values()), sense=sense)
    return own

def typed(instance, time_limit, seed, needed, rate=0.5, count=1, fast=False, tag="", **others):
    pass
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    pair, best = parted("makespan", 1)
    (tmp_path / "study.py").write_text(CODE.replace("PAIR", repr(pair)))
    ms.write("a.json", small("makespan", 1))
    yield best
    sys.modules.pop("study", None)


def bench(*words, out="out"):
    return invoke("bench", "a.json", "--workers=1", "-o", out, *words)


def compared(*words):
    answer = json.loads(invoke("compare", "out", "--table=runs", "--json", *words).stdout)
    assert answer["contradictions"] == []
    return {run["method"]: run for run in answer["runs"]}, " ".join(answer["notes"])


def test_every_run_is_held_to_the_rules_and_a_models_proof_is_kept(study, tmp_path):
    methods = [f"--method={name}" for name in ("auto", "study:model", "study:solved", "study:slower")]
    ran = bench("--rule=study:apart", *methods, "--grid=name=tran,vallada")
    assert ran.exit_code == 1 and " share M" in ran.output
    runs, notes = compared()
    assert (runs["auto"]["status"], runs["auto"]["objective"]) == ("invalid", None) and "study:apart" in notes
    assert runs["auto"]["bound"] < study
    for name in ("study:model:name=tran", "study:model:name=vallada", "study:solved"):
        assert [runs[name][key] for key in ("status", "objective", "bound")] == ["optimal", study, study]
    assert (runs["study:slower"]["status"], runs["study:slower"]["bound"]) == ("feasible", None)
    record = load(tmp_path / "out").records["a", "study:solved", 0]
    assert len(record.history) > 1 and record.history[-1][1:] == [study, study]
    assert ms.check("a.json", tmp_path / "out" / record.result).objective == study

    assert "ran with --rule study:apart" in bench("--method=search").output
    assert "rule 'study:appart' cannot be loaded" in bench("--rule=study:appart").output
    (other := tmp_path / "other").mkdir()
    manifest = json.loads((tmp_path / "out" / "campaign.json").read_text())
    (other / "campaign.json").write_text(json.dumps(manifest | {"rules": []}))
    assert "other rules" in invoke("compare", "out", "other").output


def test_a_changed_objective_is_compared_only_with_its_like(study):
    ran = bench("--method=study:flow", "--method=study:flow:sense=-1")
    assert "must be minimised" in ran.output
    flow = compared()[0]["study:flow"]
    assert flow["status"] == "optimal" and flow["objective"] > study
    bench("--method=study:model")
    runs, notes = compared()
    assert study <= runs["study:flow"]["objective"] < flow["objective"] and "only some runs" in notes
    assert (runs["study:flow"]["status"], runs["study:flow"]["bound"]) == ("feasible", None)


def test_parameters_are_read_as_their_defaults_suggest(study):
    given = {"needed": "3", "rate": "2", "count": "1.5", "fast": "yes", "tag": "007", "more": "Text"}
    read = {"needed": 3, "rate": 2.0, "count": 1.5, "fast": True, "tag": "007", "more": "Text"}
    assert repr(params_of("study:typed", given, [])) == repr(read)
    for words, message in (
        (["--method=study:typed"], "needs a value for 'needed'"),
        (["--method=study:typed:needed=1,rate=high"], "must be a number"),
        (["--method=study:model:nane=tran"], "did you mean 'name'"),
        (["--method=study:model", "--grid=alpha=1,2"], "no chosen method has a parameter 'alpha'"),
    ):
        refused = bench(*words)
        assert refused.exit_code == 2 and message in refused.output
