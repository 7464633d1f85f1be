"""A user's own heuristic in a campaign."""

import json
import sys

from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli

CODE = """
def first(instance, time_limit, seed):
    assert (time_limit, seed) == (2, 7)
    rows = [{"job": job.name, "machine": "M1"} for job in instance.jobs]
    return {"schedule": rows, "bound": 10**6, "status": "optimal"}

def short(instance, time_limit, seed):
    return {"M1": ["J1"]}

def nothing(instance, time_limit, seed):
    return None

def broken(instance, time_limit, seed):
    return 1 / 0
"""


def test_each_schedule_is_checked_and_held_to_the_proven_bound(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / "rules.py").write_text(CODE)
    ms.write("a.json", instance := ms.generate("makespan", jobs=4))
    methods = [f"--method=theirs.rules:{name}" for name in ("first", "short", "nothing", "broken")]

    def run(*command):
        return CliRunner().invoke(cli, command, catch_exceptions=False)

    assert (
        "no attribute 'frist'" in run("bench", "a.json", "--method", "theirs.rules:frist", "-o", "out").output
    )
    ran = run(
        "bench",
        "a.json",
        *methods,
        "--method=auto",
        "--seeds=7",
        "--time-limit=2",
        "--workers=1",
        "-o",
        "out",
    )
    assert ran.exit_code == 1 and "'J2' is not scheduled" in ran.output and "ZeroDivisionError" in ran.output
    runs = json.loads(run("compare", "out", "--table", "runs", "--json").stdout)["runs"]
    assert [own["status"] for own in runs] == ["feasible", "invalid", "unknown", "crashed", "optimal"]
    value = ms.check(instance, {"M1": list(instance.job_index)}).objective
    assert (runs[0]["objective"], runs[0]["bound"]) == (value, None)
    assert round(runs[0]["proven_gap"], 6) == round(100 * (1 - runs[-1]["bound"] / value), 6)
