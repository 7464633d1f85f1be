"""Tables as planners keep them, as plants export them and as spreadsheets store them, with their optima."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from tests.io.sheets import START, answered, book
from tests.io.trades import ANSWERS, TRADES

CASES = [
    case | {"path": str(folder / case["file"])}
    for folder in (Path(__file__).parent / name for name in ("planners", "exports", "workbooks"))
    for case in json.loads((folder / "cases.json").read_text("utf-8"))
]
REFUSED = ("unsaved-formulas.xlsx", "uncalculated.xlsx", "uncalculated-due.xlsx")
ASKED = {
    "doubtful-dates.csv": ["2 April"],
    "route-unnumbered.xlsx": ["Its operations"],
    "route-bare.csv": ["Its operations"],
    "route-wide.xlsx": ["Operations"],
    "mix-then-fill.xlsx": ["Operations"],
    "prep-cook.csv": ["Operations"],
    "route-sheets.xlsx": ["'Machine order'", "The machine of each operation", "Operations"],
    "status-codes.xlsx": ["Leave them out: finished", "Plan them", "Leave them out: finished"],
    "run-time-each.xlsx": ["Minutes for each piece"],
    "score.xlsx": ["Machines, but 'Score'", "It changes nothing"],
    "area-speed.xlsx": ["Pieces in one of the file's own", "It may be missed", "The quantity to make"],
    "earliness.csv": ["Ignore it; such a rule is not supported"],
    "id-tables.xlsx": ["Machines to choose from"],
    "optional.csv": ["What is lost"],
    "priority.csv": ["A priority: a higher number"],
    "shift-rate.xlsx": ["Pieces in a shift of 8"],
}
"""How the label of the right answer begins, for each question in turn. The other files get none."""
ONCE_ANSWERED = {"doubtful-dates.csv": 0, "run-time-each.xlsx": 1000, "score.xlsx": 11, "earliness.csv": 0}


def run(*command):
    return CliRunner().invoke(cli, command, catch_exceptions=False)


@pytest.mark.xdist_group("shop")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_right_answer(case):
    name, words = case["file"], [case["path"], *case.get("args", ()), "--json"]
    if name in REFUSED or name in ASKED:
        outcome = run("solve", *words)
        assert outcome.exit_code == 2 and case["or_refusal_naming"] in outcome.output
    if name in REFUSED:
        return
    for label in ASKED.get(name, ()):
        answers = json.loads(run("inspect", *words).stdout)["questions"][0]["answers"]
        words += next(answer["options"] for answer in answers if answer["label"].startswith(label))
    result = json.loads(run("solve", *words, "--threads", "1").stdout)
    factor = 60 if (result["unit"], case.get("unit")) == ("h", "min") else 1
    assert result["status"] == "optimal"
    assert ONCE_ANSWERED.get(name, case["objective"]) in ("any", factor * result["objective"])
    if "first" in case:
        assert min(result["schedule"], key=lambda row: row["start"])["job"] == case["first"]
    for key in ("job", "machine"):
        if f"{key}s" in case:
            assert {row[key] for row in result["schedule"]} == set(case[f"{key}s"])


@pytest.mark.xdist_group("shop")
@pytest.mark.parametrize("trade", TRADES)
def test_other_trades_in_other_words(trade, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sheets, optimum = TRADES[trade]
    result = ms.solve(answered(book(**sheets), ANSWERS[trade], start=START), threads=1)
    without_scrap = 120
    assert result.objective * (60 if result.unit == "h" else 1) == (optimum or without_scrap)
