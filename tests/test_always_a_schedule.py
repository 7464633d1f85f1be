"""A plain schedule is in hand before any heavy import, so no time limit is too short for one."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import milp_sched as ms
from milp_sched.engine.methods import get_catalogue
from milp_sched.problems import PROBLEMS, get_problem
from tests.test_promises import case, large

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*/*.json"))
WITHOUT_HEAVY_IMPORTS = """
import sys, threading, milp_sched as ms
class Stall:
    def find_spec(self, name, *rest):
        if name in ("numba", "pyomo", "scipy", "highspy", "ortools"):
            threading.Event().wait()
sys.meta_path.insert(0, Stall())
result = ms.solve(sys.argv[1], time_limit=0.5)
print(ms.check(sys.argv[1], result).valid, flush=True)
import os; os._exit(0)
"""


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_gets_a_schedule_while_imports_hang(path):
    command = [sys.executable, "-c", WITHOUT_HEAVY_IMPORTS, path]
    assert subprocess.run(command, capture_output=True, text=True, timeout=60).stdout == "True\n"


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_construction_is_valid_wherever_a_schedule_exists(problem):
    rules = get_problem(problem)
    for instance, best in [(large(problem), "some"), *(case(problem, seed) for seed in range(24))]:
        plan = rules.construct(instance)
        assert (plan is None) == (best is None)
        assert plan is None or not rules.check(instance, rules.to_rows(instance, plan)).violations


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_method_with_no_schedule_of_its_own_says_so(problem):
    model = next(iter(get_catalogue(problem).models))
    result = ms.solve(case(problem, 0)[0], model, warm_start="none", time_limit=0)
    assert result.objective is not None and "plain construction" in result.notes[-1]


def test_a_campaign_counts_only_a_methods_own_schedules(tmp_path):
    ms.write(tmp_path / "plant.json", case("makespan", 0)[0])
    arguments = [tmp_path / "plant.json", "--method", "tran:warm-start=none", "--time-limit", "0"]
    subprocess.run(
        [sys.executable, "-m", "milp_sched", "bench", *arguments, "--out", tmp_path / "out"], check=True
    )
    assert json.loads((tmp_path / "out" / "runs.jsonl").read_text())["status"] == "unknown"
