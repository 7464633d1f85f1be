"""Output in a code page that lacks some letters of a name, as in a pipe on Windows."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli

MACHINE, ESCAPED = "Łódź 1", r"\u0141ód\u017a 1"
QUICKLY = ["--time-limit", "0", "--threads", "1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shop = {"format": "milp-sched/1", "problem": "shop", "machines": [MACHINE]}
    ms.write("shop.json", {**shop, "jobs": [{"name": "Żur", "processing": 5}]})
    ms.write("plan.json", "shop.json", {MACHINE: ["Żur"]})
    Path("empty.json").write_text("[]")


def run(*arguments):
    return CliRunner(charset="cp1252").invoke(cli, arguments, catch_exceptions=False)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["inspect", "shop.json"], 0, ESCAPED),
        (["check", "shop.json", "empty.json"], 1, r"\u017bur"),
        (["report", "shop.json", "plan.json", "-o", f"{MACHINE}.svg"], 0, ESCAPED),
        (["replan", "shop.json", "plan.json", "--now", "1", *QUICKLY], 0, ESCAPED),
    ],
)
def test_letters_that_the_code_page_lacks_are_escaped(arguments, status, words):
    ended = run(*arguments)
    assert ended.exit_code == status and words in ended.stdout


def test_a_campaign_is_compared():
    frozen = Path(__file__).parent / "bench" / "format1"
    Path("known.csv").write_text(f"instance,best_known,{MACHINE}\na,100,110\n", encoding="utf-8")
    ended = run("compare", str(frozen), "--reference", "known.csv", "--column", "all")
    assert ended.exit_code == 0 and ESCAPED in ended.stdout


def test_solve_saves_its_files_with_every_letter():
    command = [sys.executable, "-m", "milp_sched", "solve", "shop.json", "-o", "new.json", "-o", "new.csv"]
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    assert ESCAPED in subprocess.check_output([*command, *QUICKLY], env=environment, encoding="cp1252")
    assert json.loads(Path("new.json").read_bytes())["schedule"][0]["machine"] == MACHINE
    assert MACHINE in Path("new.csv").read_text(encoding="utf-8")
