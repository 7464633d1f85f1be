"""The command line as a script or a person meets it."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from milp_sched.problems import PROBLEMS


def run(*arguments):
    result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
    return result.exit_code, result.stdout, result.stderr


@pytest.fixture
def shop(tmp_path):
    ms.write(tmp_path / "shop.json", ms.generate("makespan", jobs=6, machines=2))
    return tmp_path / "shop.json"


def test_help_loads_no_heavy_library():
    heavy = {"numpy", "pydantic", "numba", "pyomo", "rich"}
    script = f"import sys, milp_sched.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_json_is_all_of_standard_output(shop):
    status, out, _ = run("solve", shop, "--method", "tran", "--json")
    result = json.loads(out)
    assert (status, result["status"], result["format"], result["gap"]) == (0, "optimal", "milp-sched/1", 0)
    assert json.loads(run("bound", shop, "--json")[1])["bound"] == result["objective"]


def test_a_person_gets_a_table_for_each_machine_and_a_verdict(shop):
    out = run("solve", shop)[1]
    assert "M1\n" in out and "M2\n" in out and "proven optimal" in out


def test_check_exits_1_on_a_violation(shop, tmp_path):
    plan = tmp_path / "plan.json"
    run("solve", shop, "-o", plan)
    assert run("check", shop, plan)[0] == 0
    data = json.loads(plan.read_text())
    missing = data["schedule"].pop()["job"]
    plan.write_text(json.dumps(data))
    status, out, _ = run("check", shop, plan, "--json")
    assert status == 1 and f"job {missing!r} is not scheduled" in json.loads(out)["violations"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--method", "trans"], "did you mean 'tran'"),
        (["--time-limit", "-1"], "time limit"),
        (["--time-limit", "nan"], "time limit"),
        (["--threads", "0"], "threads"),
        (["--param", "colour=red"], "no parameter 'colour'"),
        (["--method", "evns", "--param", "switching=perhaps"], "true or false"),
        (["--warm-start", "nowhere.json"], "nowhere.json"),
        (["--warm-start", "serch"], "did you mean 'search'"),
        (["--method", "resequence", "--warm-start", "none"], "needs a warm start"),
    ],
)
def test_bad_options_exit_2_with_the_cause(shop, arguments, words):
    status, out, err = run("solve", shop, *arguments)
    assert status == 2 and words in err and len(out.strip().splitlines()) <= 2  # how the file was read


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_problem_lists_generates_and_exports(problem, tmp_path):
    listing = json.loads(run("methods", problem, "--json")[1])[problem]
    assert {"auto", "search", "exact"} <= set(listing["solve"]) and {"auto", "lp"} <= set(listing["bound"])
    assert run("generate", problem, "--jobs", 4, "-o", tmp_path / "made.json")[0] == 0
    assert run("export", tmp_path / "made.json", "-o", tmp_path / "made.lp")[0] == 0
    assert "s.t." in (tmp_path / "made.lp").read_text()
