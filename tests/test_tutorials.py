"""The code of the README and the tutorials runs as it stands."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from milp_sched.cli import cli

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def output_of(command):
    outcome = CliRunner().invoke(cli, shlex.split(command)[1:], catch_exceptions=False)
    is_meant_to_fail = "--rule" in command and "invalid" in outcome.stdout
    assert outcome.exit_code == is_meant_to_fail, outcome.output
    return outcome.stdout


def follow(name):
    """What each command printed."""
    printed, names = [], {}
    for language, code in re.findall(
        r"(?s)```(\w+)\n(.*?)```", (ROOT / "docs" / "tutorials" / name).read_text("utf-8")
    ):
        if language == "python":
            exec(code, names)
            Path("study.py").write_text(code) if "def greedy" in code else None
        if language == "sh":
            printed += map(output_of, code.replace("\\\n", "").splitlines())
    return printed


@pytest.mark.xdist_group("shop")
def test_the_readme_needs_no_file_and_shows_the_true_result():
    readme = (ROOT / "README.md").read_text("utf-8")
    _, solved, checked = map(output_of, re.findall(r"(?m)^\$ (.*)", readme))
    assert solved.splitlines()[-1].partition(" (auto")[0] in readme
    assert checked.splitlines()[-1] in readme


@pytest.mark.xdist_group("shop")
def test_the_planners():
    shutil.copytree(ROOT / "examples" / "plants", "examples/plants")
    _, inspected, solved, checked, _, fresh, promised, broken, saturday, compared = follow("planner.md")
    tutorial = (ROOT / "docs" / "tutorials" / "planner.md").read_text("utf-8")
    assert 'After: --column "Wait (h)=wait"' in inspected and "Valid" in checked
    assert solved.splitlines()[-1].partition(" (auto")[0] in tutorial and "1 of 12 orders late" in solved
    assert "last waited for" in Path("monday-plan.html").read_text("utf-8").lower()
    assert "2 new" in fresh and "5 gone" in fresh and "5 gone" in compared
    assert re.search(r"WO-1015 +Boatyard +new", promised) and "No order late" in promised
    assert "newly late" in broken and "The objective changes by -" in saturday


def test_the_researchers():
    *_, ran, compared, latex = follow("researcher.md")
    sys.modules.pop("study")
    assert ran.startswith("4 optimal, 4 feasible, 2 invalid") and "proven gap" in compared
    assert latex.startswith("\\begin{tabular}") and "study:greedy:noise=0.2" in latex
