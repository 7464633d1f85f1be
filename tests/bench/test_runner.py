"""Runs that go wrong are recorded, and the rest go on."""

import os
import pickle
import subprocess
import sys
import time

import milp_sched as ms
from milp_sched.bench.local import run_locally
from milp_sched.bench.task import Task
from milp_sched.bench.variants import Variant

SEARCH = Variant("search", None, None, "60", 5, 0.0, 1, {})
LONG_COMPILATION = """
import time
from milp_sched.run.clock import COMPILATION
COMPILATION.begin(); time.sleep(3); COMPILATION.end()
"""
LOADS_KERNELS = """
from milp_sched.bench.warmup import _load_cached_kernels
from milp_sched.heuristics.makespan import annealing, search
_load_cached_kernels()
assert any(getattr(value, "signatures", None) for value in (vars(annealing) | vars(search)).values())
"""
REPORTS_INPUT = """
import os
os._exit(10 + os.path.samestat(os.fstat(0), os.stat(os.devnull)))
"""


class Calls:
    """Makes a call where it is unpickled, which is within the run."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


def task(instance, seconds=60, grace=60):
    return Task(("i", "search", 0), "makespan", pickle.dumps(instance, 5), SEARCH, None, seconds, grace)


def test_crashes_and_hangs_cost_one_run_each():
    good = task(ms.generate("makespan", jobs=12, machines=3))
    compiles_then_fails = task(Calls(exec, LONG_COMPILATION), 0, 2)
    tasks = [task(Calls(os._exit, 3)), task(Calls(time.sleep, 600), 0, 0.2), good, compiles_then_fails]
    died, hung, fine, raised = (outcome for _, outcome in run_locally(iter(tasks), 1))
    assert (died["status"], died["error"]) == ("crashed", "its process exited with status 3")
    assert hung["status"] == "hung"
    assert fine["status"] == "feasible"
    assert sys.platform != "linux" or fine["peak_mb"] > 10
    assert raised["status"] == "crashed" and "AttributeError" in raised["error"]


def test_libraries_do_not_find_the_pipe_of_tasks_on_standard_input():
    ((_, outcome),) = run_locally(iter([task(Calls(exec, REPORTS_INPUT))]), 1)
    assert outcome["error"] == "its process exited with status 11"


def test_a_busy_worker_ends_when_its_pipe_closes():
    """Outside Linux, that is its only sign that the parent is gone."""
    command = [sys.executable, "-c", "from milp_sched.bench.worker import serve; serve()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        try:
            pickle.dump(task(Calls(time.sleep, 600)), worker.stdin)
            worker.stdin.flush()
            while pickle.load(worker.stdout)[0] != "started":
                pass
            worker.stdin.close()
            assert worker.wait(300) == 0
        finally:
            worker.kill()


def test_cached_kernels_are_loaded_before_their_first_call():
    ms.solve(ms.generate("makespan", jobs=12, machines=3), "search", iterations=1, threads=1)
    assert subprocess.run([sys.executable, "-c", LOADS_KERNELS], check=False).returncode == 0
