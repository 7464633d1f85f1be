"""Every method of every problem keeps the promises in docs/architecture.md."""

import json
import signal
import subprocess
import sys
import time
from functools import cache
from importlib import import_module

import pytest

import milp_sched as ms
from milp_sched.engine.methods import get_catalogue
from milp_sched.problems import PROBLEMS, get_problem, problem_module
from milp_sched.solvers.formulations import as_built

SEEDS = range(4)
HEURISTIC_ITERATIONS = 30


def truth(problem):
    return import_module(f"{problem_module('tests', problem).__name__}.truth")


@cache
def case(problem, seed):
    instance = truth(problem).tiny(seed)
    return instance, truth(problem).optimum(instance)


@cache
def large(problem):
    return truth(problem).large()


@cache
def hard(problem, method):
    """An instance that the method takes, and cannot close in a second. Two models refuse the large one."""
    if (problem, method) in (("makespan", "vallada"), ("cost", "milp")):
        return ms.generate(problem, jobs=40, machines=4)
    return large(problem)


def each(table, kinds=None):
    """Grouped by problem, so that parallel test runs do not compile the same kernels twice."""
    return pytest.mark.parametrize(
        ("problem", "method"),
        [
            pytest.param(problem, name, marks=pytest.mark.xdist_group(problem))
            for problem in PROBLEMS
            for name, method in getattr(get_catalogue(problem), table).items()
            if kinds is None or method.kind in kinds
        ],
    )


def solve(instance, method, **settings):
    result = ms.solve(instance, method, **{"threads": 1, **settings})
    assert "rejected" not in result.stats and "contradiction" not in result.stats
    return result


def no_worse(problem, value, than):
    return value >= than - 1e-9 if get_problem(problem).maximize else value <= than + 1e-9


@each("methods")
@pytest.mark.parametrize("seed", SEEDS)
def test_schedules_are_checked_and_claims_are_true(problem, method, seed):
    instance, optimum = case(problem, seed)
    if method == "milp-start" and instance.has_predecessors:
        with pytest.raises(ms.InputError, match="knows no predecessors"):
            solve(instance, method)
        return
    result = solve(instance, method, iterations=HEURISTIC_ITERATIONS)
    json.dumps(result.to_dict(), allow_nan=False)
    if get_catalogue(problem).methods[method].kind in ("auto", "exact", "model"):
        assert result.status == ("infeasible" if optimum is None else "optimal")
    if optimum is None:
        assert result.objective is None
        return
    assert result.status != "infeasible" and no_worse(problem, result.bound, optimum)
    if result.objective is not None:
        checked = ms.check(instance, result)
        assert checked.valid and checked.objective == result.objective
        assert no_worse(problem, optimum, result.objective)
    if result.status == "optimal":
        assert result.objective == pytest.approx(optimum, abs=1e-9) and result.gap == 0


@each("bounds")
@pytest.mark.parametrize("seed", SEEDS)
def test_bounds_hold(problem, method, seed):
    instance, optimum = case(problem, seed)
    result = ms.bound(instance, method, threads=1)
    assert result.infeasible or result.bound is not None
    assert optimum is None or (not result.infeasible and no_worse(problem, result.bound, optimum))


_good_starts = {}


def good_start(instance):
    if id(instance) not in _good_starts:  # the instances are cached, so none is ever freed
        _good_starts[id(instance)] = ms.solve(instance, "search", iterations=20_000, threads=1)
    return _good_starts[id(instance)]


@each("methods")
@pytest.mark.parametrize(("size", "limit"), [("tiny", 0), ("tiny", 30), ("large", 0.2)])
def test_a_warm_start_is_never_lost(problem, method, size, limit):
    instance = hard(problem, method) if size == "large" else case(problem, 0)[0]
    start = good_start(instance)
    result = solve(instance, method, warm_start=start, time_limit=limit, iterations=2)
    assert no_worse(problem, result.objective, start.objective)


@each("methods")
def test_the_time_limit_holds(problem, method):
    """The promise is 1 s + 5%. The wider margin here is for loaded machines; benchmarks hold the rest."""
    result = solve(hard(problem, method), method, time_limit=0.5, threads=2)
    assert result.status == "feasible"
    assert result.seconds < 4


@each("methods", ("auto", "heuristic", "polish"))
def test_a_seed_and_iterations_fix_the_schedule(problem, method):
    exact = get_catalogue(problem).methods[method].kind == "auto"
    instance = case(problem, 0)[0] if exact else large(problem)
    first, second = (solve(instance, method, seed=7, iterations=3) for _ in range(2))
    assert first.schedule == second.schedule and first.objective == second.objective


@each("methods", ("heuristic",))
def test_any_heuristic_can_start_an_exact_run(problem, method):
    instance, optimum = case(problem, 0)
    result = solve(instance, "exact", warm_start=method, iterations=3)
    assert result.objective == (optimum and pytest.approx(optimum, abs=1e-9))


@each("methods", ("model",))
def test_a_model_too_large_is_refused_with_its_size_and_a_way_out(problem, method, monkeypatch):
    monkeypatch.setattr(as_built, "MOST_NONZEROS", 1)
    with pytest.raises(ms.ModelTooLargeError, match=r"about [\d,]+ nonzeros.*auto"):
        ms.solve(case(problem, 0)[0], method)


INTERRUPT = """
import signal, sys, milp_sched as ms
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with it ignored
def announce(progress):
    if progress.objective is not None:
        print("found", flush=True)
result = ms.solve(sys.argv[1], sys.argv[2], solver=sys.argv[3], time_limit=600, progress=announce,
                  warm_start=sys.argv[4])
ms.write(sys.argv[5], ms.read(sys.argv[1]), result)
"""


@pytest.mark.parametrize(
    ("problem", "method", "solver"),
    [
        *(pytest.param(name, "auto", "highs", marks=pytest.mark.xdist_group(name)) for name in PROBLEMS),
        ("makespan", "tran", "highs"),
        ("makespan", "tran", "cpsat"),
    ],
)
def test_ctrl_c_returns_the_best_so_far(problem, method, solver, tmp_path):
    instance = large(problem) if method == "auto" else ms.generate("makespan", jobs=30, machines=4)
    start = ms.solve(instance, "search", iterations=2_000, threads=1)
    paths = [tmp_path / name for name in ("instance.json", "start.json", "result.json")]
    ms.write(paths[0], instance)
    ms.write(paths[1], instance, start)
    command = [sys.executable, "-c", INTERRUPT, paths[0], method, solver, *paths[1:]]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(2.5)
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=20)
        finally:
            process.kill()
    result = json.loads(paths[2].read_text())
    assert process.returncode == 0 and result["interrupted"]
    assert no_worse(problem, result["objective"], start.objective) and ms.check(instance, result).valid
