"""A result says so if loading used up the time limit before its method got to work."""

import subprocess
import sys
import threading
import time

import pytest

import milp_sched as ms
from milp_sched.engine.methods import Method, get_catalogue
from milp_sched.engine.solve import Options, run_method
from milp_sched.problems import PROBLEMS
from milp_sched.run import clock
from tests.test_promises import hard, large

PLANT = ms.generate("makespan", jobs=30, machines=4)
# A new process, in which the first kernel takes the whole limit to load.
SLOW_LOADING = """
import time, milp_sched as ms
import milp_sched.heuristics.papers.makespan.evns
from milp_sched.run.kernel_cache import KernelCache
load = KernelCache._load
def slowly(*arguments):
    KernelCache._load = load
    time.sleep(1)
    return load(*arguments)
KernelCache._load = slowly
result = ms.solve(ms.generate("makespan", jobs=30, machines=4), "evns", time_limit=1, threads=1)
print(result.stats["never_began"], result.notes[0])
"""


def says_so(result):
    return any("never began" in note for note in result.notes)


@pytest.mark.parametrize(
    "problem", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in PROBLEMS]
)
def test_with_no_time_no_method_passes_for_having_run(problem):
    for name in get_catalogue(problem).methods:
        result = ms.solve(hard(problem, name), name, time_limit=0, threads=1)
        assert result.stats["never_began"]
        assert f"{name} never began" in result.notes[0]


def test_a_bound_says_so_too():
    assert says_so(ms.bound(PLANT, "paths", time_limit=0))
    assert not says_so(ms.bound(PLANT, "quick", time_limit=0))


def test_slow_imports_are_noticed(monkeypatch):
    load = Method.load

    def slowly(method):
        time.sleep(0.2 if "evns" in method.target else 0)
        return load(method)

    monkeypatch.setattr(Method, "load", slowly)
    assert says_so(ms.solve(PLANT, "evns", time_limit=0.2, threads=1))


def test_slow_loading_of_kernels_is_noticed():
    done = subprocess.run([sys.executable, "-c", SLOW_LOADING], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("True The method evns never began")


@pytest.mark.parametrize("method", ["evns", "search"])
def test_a_method_that_got_to_work_has_no_such_note(method):
    ms.solve(PLANT, method, iterations=3, threads=1)  # loads it
    result = ms.solve(PLANT, method, time_limit=0.5, threads=1)
    assert result.stats["iterations"] > 0
    assert not says_so(result) and "never_began" not in result.stats


@pytest.mark.parametrize("problem", ["makespan", "cost", "shop"])
def test_an_instance_that_took_too_long_to_read_still_gets_a_schedule_and_a_bound(problem):
    options = Options(time_limit=5, threads=1, started=clock.now() - 12)
    result = run_method(large(problem), "auto", options, None)
    assert ms.check(large(problem), result).valid
    assert result.bound == ms.bound(large(problem), "quick").bound
    assert says_so(result)


def test_the_bound_does_not_wait_for_the_methods_imports(monkeypatch):
    release = threading.Event()
    load = Method.load

    def stalling(method):
        if method.kind == "auto":
            release.wait()
        return load(method)

    monkeypatch.setattr(Method, "load", stalling)
    try:
        result = ms.solve(PLANT, time_limit=0.1, threads=1)
    finally:
        release.set()
    assert result.bound == ms.bound(PLANT, "quick").bound
