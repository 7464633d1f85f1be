"""The plan that a planner gets, and what comes back after they have edited it."""

import datetime as dt

import openpyxl
import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from tests.io.sheets import START, book, csv


@pytest.fixture
def plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [
        ["Order", "Customer", "Due", "L1 (min)", "L2 (min)"],
        ["x", "North", "2027-01-04 06:10", 20 / 3, None],
    ]
    rows += [["y", "South", "2027-01-04 06:10", 30, 30], ["z", "South", None, None, 5]]
    plant = ms.read(book(Orders=rows), start=START)
    ms.write("plan.xlsx", plant, {"L1": ["x", "y"], "L2": ["z"]})
    return plant


def test_it_has_dates_own_columns_marks_and_machines(plant):
    made = openpyxl.load_workbook("plan.xlsx")
    header, _, late = made["L1"].values
    assert (
        dict(zip(header, late)).items()
        >= {"job": "y", "Customer": "South", "start": dt.datetime(2027, 1, 4, 6, 6, 40)}.items()
    )
    assert [row[0].fill.fgColor.rgb != "00000000" for row in made["schedule"]] == [
        False,
        False,
        True,
        False,
    ]
    checked = ms.check(plant, "plan.xlsx")
    assert (checked.valid, checked.objective, checked.notes) == (True, 26.666667, [])


def test_reordered_rows_disagree_with_their_times(plant):
    made = openpyxl.load_workbook("plan.xlsx")
    for first, second in zip(made["schedule"][2], made["schedule"][3]):
        first.value, second.value = second.value, first.value
    made.save("plan.xlsx")
    output = CliRunner().invoke(cli, ["check", "plant.xlsx", "plan.xlsx", "--start", START]).output
    assert (
        "disagree on L1" in output and "with a lateness of 46.666667" in output and "sheet L1 has" in output
    )


def test_an_edited_time_is_read(plant):
    ms.write("plan.csv", plant, "plan.xlsx")
    made = openpyxl.load_workbook("plan.xlsx")
    for cell, minute in zip(made["schedule"][4][2:5], (10, 10, 15)):
        cell.value = dt.datetime(2027, 1, 4, 6, minute)
    made.save("plan.xlsx")
    assert ms.check(plant, "plan.xlsx").schedule[2]["start"] == 10
    with open("plan.csv") as file:
        text = file.read()
    with pytest.raises(ms.InputError, match=r"row 4.*clear one of the two"):
        ms.check(plant, csv(text.replace("06:05:00", "07:05:00"), "plan.csv"))
