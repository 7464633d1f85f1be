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
    shutil.copytree(ROOT / "examples" / "planner", "examples/planner")
    _, inspected, solved, checked, _, replanned, _ = follow("planner.md")
    assert "Nothing is left unused" in inspected and "proven optimal" in solved and "Valid" in checked
    assert (
        "New jobs: SO-4111" in replanned
        and "last waited for" in Path("new-plan.html").read_text("utf-8").lower()
    )


def test_the_researchers():
    *_, ran, compared, latex = follow("researcher.md")
    sys.modules.pop("study")
    assert ran.startswith("4 optimal, 4 feasible, 2 invalid") and "proven gap" in compared
    assert latex.startswith("\\begin{tabular}") and "study:greedy:noise=0.2" in latex
