"""No sheet of a user's workbook is lost to an output file, and last week's plan is replaced freely."""

import shlex
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from milp_sched.problems import PROBLEMS

COMMANDS = [
    "solve shop.json -o mine.xlsx",
    "generate shop -o mine.xlsx",
    "convert shop.json mine.xlsx",
    "convert shop.json --schedule plan.json mine.xlsx",
    "replan shop.json plan.json --now 1 -o mine.xlsx",
    "replan shop.json plan.json --now 1 --save-instance mine.xlsx",
    "rush shop.json plan.json orders.json -o mine.xlsx",
    "rush shop.json plan.json orders.json --save-instance mine.xlsx",
]


def shop(*machines):
    jobs = [{"name": f"job {at}", "processing": [5] * len(machines)} for at in range(len(machines))]
    return ms.read({"problem": "shop", "machines": list(machines), "jobs": jobs})


def write_plan(path, *machines, **settings):
    ms.write(path, shop(*machines), {name: [f"job {at}"] for at, name in enumerate(machines)}, **settings)


def write_own(*titles):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title in titles:
        book.create_sheet(title).append(["my", "figures"])
    book.save("mine.xlsx")


def add_sheet(title):
    book = openpyxl.load_workbook("mine.xlsx")
    book.copy_worksheet(book.worksheets[-1]).title = title
    book.save("mine.xlsx")


def titles():
    return openpyxl.load_workbook("mine.xlsx").sheetnames


def run(command):
    return CliRunner().invoke(cli, shlex.split(command), catch_exceptions=False)


@pytest.fixture(autouse=True)
def solves(tmp_path, monkeypatch):
    """A folder with a shop and its plan. Each solve returns that plan, and is counted."""
    monkeypatch.chdir(tmp_path)
    ms.write("shop.json", shop("A", "B"))
    write_plan("plan.json", "A", "B")
    calls = []

    def solve(*_, **__):
        calls.append(ms.io.read_result("plan.json"))
        return calls[-1]

    def plan_again(*_, **__):
        return SimpleNamespace(instance=shop("A", "B"), result=solve(), diff=None)

    monkeypatch.setattr("milp_sched.cli.solving.run_method", solve)
    monkeypatch.setattr("milp_sched.api.replanning.replan", plan_again)
    monkeypatch.setattr("milp_sched.api.rushing.rush", plan_again)
    return calls


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_refuses_before_solving_unless_forced(command, solves):
    write_own("Budget", "Staff")
    before = Path("mine.xlsx").read_bytes()
    refused = run(command)
    assert refused.exit_code == 2 and "'Budget' and 'Staff', which would be lost" in refused.stderr
    assert not solves and Path("mine.xlsx").read_bytes() == before
    assert "Error" not in run(f"{command} --force").stderr
    assert "Budget" not in titles()
    assert "Error" not in run(command).stderr, "its own file is replaced freely"


@pytest.mark.parametrize("own", [["jobs"], ["schedule"], ["A", "B"], ["schedule", "summary"]])
def test_a_title_like_ours_does_not_make_a_sheet_ours(own):
    write_own(*own)
    with pytest.raises(ms.InputError, match="would be lost"):
        write_plan("mine.xlsx", "A", "B")
    with pytest.raises(ms.InputError, match="would be lost"):
        ms.write("mine.xlsx", shop("A", "B"))
    assert titles() == own


def test_last_weeks_plan_may_have_had_other_machines():
    write_plan("mine.xlsx", "Oven 1/2", "Oven 1:2", "Summary", "7", "A line with a name too long for a sheet")
    write_plan("mine.xlsx", "A", "B")
    assert titles() == ["schedule", "summary", "by order", "A", "B", "levels", "machines"]


def test_a_sheet_added_to_a_plan_or_an_instance_is_kept():
    write_plan("mine.xlsx", "C")
    add_sheet("Notes")
    with pytest.raises(ms.InputError, match="the sheet 'Notes', which"):
        write_plan("mine.xlsx", "A", "B")
    ms.write("mine.xlsx", shop("A"), force=True)
    add_sheet("Prices")
    with pytest.raises(ms.InputError, match="the sheet 'Prices', which"):
        ms.write("mine.xlsx", shop("A"))


def test_a_plan_does_not_replace_an_instance_nor_the_reverse():
    ms.write("mine.xlsx", shop("A"))
    with pytest.raises(ms.InputError, match="'jobs' and 'settings'"):
        write_plan("mine.xlsx", "A")
    write_plan("mine.xlsx", "A", force=True)
    with pytest.raises(ms.InputError, match="'schedule'"):
        ms.write("mine.xlsx", shop("A"))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_plan_of_every_problem_is_known_as_one(problem):
    saved = Path(__file__).parent / "format-1"
    instance = saved / f"{problem}.json"
    ms.write("mine.xlsx", instance, ms.check(instance, saved / f"{problem}-result.json"))
    write_plan("mine.xlsx", "A", "B")
    assert titles() == ["schedule", "summary", "by order", "A", "B", "levels", "machines"]


def test_a_file_that_cannot_be_read_is_kept_but_an_empty_one_is_not():
    Path("mine.xlsx").write_bytes(b"\xd0\xcf\x11\xe0 with a password")
    with pytest.raises(ms.InputError, match=r"would be lost.*--force"):
        write_plan("mine.xlsx", "A")
    Path("mine.xlsx").write_bytes(b"")
    write_plan("mine.xlsx", "A")
    assert "schedule" in titles()


def test_force_does_not_replace_an_input():
    ms.write("mine.xlsx", shop("A", "B"))
    assert "is an input of this command" in run("solve mine.xlsx -o mine.xlsx --force").stderr
