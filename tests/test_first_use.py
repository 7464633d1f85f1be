"""With no kernel on the disk, a tiny instance is proven without compiling, and no process is left behind."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import milp_sched as ms
from milp_sched.engine import first_use
from milp_sched.engine.methods import Method
from milp_sched.run import clock
from milp_sched.run.startup import BEFORE_COMPILING
from tests.test_promises import SEEDS, case

# Solves each file in a process of which any compilation is an error.
WITHOUT_COMPILING = """
import json, sys, milp_sched as ms
from milp_sched.engine import first_use
from milp_sched.run import clock
first_use.PARAMS = first_use.FirstUseParams(stand_in_seconds=100, stand_in_budget=1000)  # for loaded machines
clock.COMPILATION.listeners.append(lambda: 1 / 0)
print(json.dumps([ms.solve(path, time_limit=400).to_dict() for path in sys.argv[1:]]))
"""
PLANT = ms.generate("makespan", jobs=5, machines=2)


def test_tiny_instances_are_proven_with_an_empty_cache(tmp_path):
    cases = [case(problem, seed) for problem in ("makespan", "shop", "cost", "burn-in") for seed in SEEDS]
    paths = [tmp_path / f"{number}.json" for number in range(len(cases))]
    for path, (instance, _) in zip(paths, cases):
        ms.write(path, instance)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), first_use.SWITCH: ""}
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_COMPILING, *paths], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for (instance, optimum), result in zip(cases, json.loads(done.stdout), strict=True):
        if optimum is None:
            assert result["status"] == "infeasible"
            continue
        assert (result["status"], result["objective"]) == ("optimal", pytest.approx(optimum, abs=1e-9))
        assert ms.check(instance, result).valid
        assert all(level["bound"] == level["value"] for level in result["details"].get("levels", ()))


@pytest.fixture
def missing_kernel(monkeypatch):
    """Makes `auto` a method that misses a kernel and then closes the gap. Returns what it saw."""
    seen = SimpleNamespace(compiled=0, children=[])
    task, child = Method.task, first_use.Child
    optimum = ms.solve(PLANT, "tran", warm_start="none")

    def auto(run):
        BEFORE_COMPILING.get()()
        seen.compiled += 1
        run.offer(run.ledger.problem.to_plan(PLANT, optimum.schedule))
        run.prove(optimum.objective)

    def watched_child(*arguments, **settings):
        seen.children.append(child(*arguments, **settings))
        return seen.children[-1]

    monkeypatch.delenv(first_use.SWITCH)
    monkeypatch.setattr(
        Method, "task", lambda method, data: auto if method.kind == "auto" else task(method, data)
    )
    monkeypatch.setattr(first_use, "Child", watched_child)
    monkeypatch.setattr(first_use, "STANDING_IN", clock.Stopwatch())
    return seen


def test_the_result_names_the_stand_in(missing_kernel):
    result = ms.solve(PLANT, threads=2)
    assert (result.status, result.details["strategy"]["proof"]) == ("optimal", "cp")
    assert (missing_kernel.compiled, missing_kernel.children) == (0, [])


@pytest.mark.parametrize("settings", [{"iterations": 5}, {"solver": "cpsat"}, {"time_limit": 2}])
def test_no_stand_in_where_the_user_asks_for_more_or_time_is_short(missing_kernel, settings):
    assert ms.solve(PLANT, threads=1, **settings).status == "optimal"
    assert (missing_kernel.compiled, missing_kernel.children) == (1, [])


def test_a_program_that_solves_many_tiny_instances_compiles_in_the_end(missing_kernel, monkeypatch):
    monkeypatch.setattr(first_use, "PARAMS", first_use.FirstUseParams(stand_in_budget=1e-9))
    ms.solve(PLANT, threads=1)
    assert missing_kernel.compiled == 0
    ms.solve(PLANT, threads=1)
    assert missing_kernel.compiled == 1


def test_the_child_that_compiles_the_proof_is_gone_when_the_solve_returns(missing_kernel):
    ms.solve(PLANT, threads=2, iterations=5)
    (child,) = missing_kernel.children
    assert child.process.returncode is not None
