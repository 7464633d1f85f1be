"""Tables as planners keep them, each with its right answer."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from milp_sched.cli import cli

FOLDER = Path(__file__).parent / "planners"
REFUSED = ("unsaved-formulas.xlsx", "doubtful-dates.csv")


@pytest.mark.xdist_group("shop")
@pytest.mark.parametrize(
    "case", json.loads((FOLDER / "cases.json").read_text("utf-8")), ids=lambda case: case["file"]
)
def test_the_right_answer(case):
    command = ["solve", str(FOLDER / case["file"]), *case.get("args", ()), "--json", "--threads", "1"]
    outcome = CliRunner().invoke(cli, command, catch_exceptions=False)
    if case["file"] in REFUSED:
        assert outcome.exit_code == 2 and case["or_refusal_naming"] in outcome.output
        return
    result = json.loads(outcome.stdout)
    assert (result["status"], result["objective"]) == ("optimal", case["objective"])
    assert result["unit"] == case.get("unit", result["unit"])
    for key in ("job", "machine"):
        if f"{key}s" in case:
            assert {row[key] for row in result["schedule"]} == set(case[f"{key}s"])
