"""Each kind of thing that planners' tables hold, in other words than the cases have."""

import datetime as dt
import json
import logging
import re

import openpyxl
import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from tests.io.sheets import (
    AMOUNTS,
    COLOURED,
    MATRIX,
    MINUTES,
    PLAIN,
    ROWS,
    START,
    book,
    csv,
    hours,
    refusal,
    times,
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*command):
    return CliRunner().invoke(cli, list(command), catch_exceptions=False)


def beside(left, right):
    blank = [None] * len(left[0])
    return [
        [*(left[at] if at < len(left) else blank), None, *(right[at] if at < len(right) else ())]
        for at in range(max(len(left), len(right)))
    ]


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Pallets", (6, 4, 4)),
        ("Cartons", (120, 80, 100)),
        ("Net kg", (100, 90, 150)),
        ("Unit price", (99.5, 120, 80)),
        ("Customer no", (1001, 1002, 1003)),
        ("Total", (210, 260, 220)),
        ("Average", (105, 130, 110)),
    ],
)
def test_numbers_that_are_no_machine(heading, values):
    instance = ms.read(
        book(Sheet=[["job", "Line 1", "Line 2", heading], *([*row, own] for row, own in zip(ROWS, values))])
    )
    assert (instance.machines, times(instance)) == (("Line 1", "Line 2"), PLAIN)


@pytest.mark.parametrize(
    ("heading", "values"),
    [("Reels", (70, 90, 80)), ("Paletten", (2, 3, 2)), ("Zorp", (9000, 8000, 7000)), ("Week", (2, 2, 3))],
)
def test_numbers_that_may_be_a_machine_are_refused_with_the_way_out(heading, values):
    path = book(
        Sheet=[["job", "Line 1", "Line 2", heading], *([*row, own] for row, own in zip(ROWS, values))]
    )
    assert re.search(f"(?s)column D.*--column {heading}=machine.*--column {heading}=info", refusal(path))
    assert len(ms.read(path, columns={heading: "machine"}).machines) == 3
    assert ms.read(path, columns={heading: "info"}).jobs[0].info == {heading: values[0]}


@pytest.mark.parametrize(
    "names",
    [
        "Crew 1,Crew 2",
        "1,2",
        "Press (S),Press (L)",
        "Oven H,Oven D",
        "Washer 1,Washer 2",
        "M,L",
        "Type A,Type B",
        "Unit 1,Unit 2",
    ],
)
def test_machines_keep_any_names(names):
    instance = ms.read(csv(f"job,{names} | A-1,60,150 | A-2,185,75 | A-3,85,135"))
    assert (",".join(instance.machines), times(instance), instance.unit) == (names, PLAIN, None)


@pytest.mark.parametrize(
    "names", ["Anna,Bert", "Line 1,Big Bertha", "Tom,Max", "Long bed,High speed", "Saw 1,Mill 1"]
)
def test_other_names_are_machines_once_that_is_said(names):
    path = csv(f"job,{names} | A-1,60,150 | A-2,185,75 | A-3,85,135")
    (question,) = ms.inspect(path).questions
    for instance in (ms.read(path, **question.answers[0].keywords), ms.read(path, machines=names)):
        assert (",".join(instance.machines), times(instance)) == (names, PLAIN)


@pytest.mark.parametrize(
    "extra",
    [
        [["Summe", 330, 360]],
        [[None, 330, 360]],
        [["All orders", 330, 360]],
        [["TOTAL HOURS", 400, 400]],
        [[], ["Total", 330, 360], ["Average", 110, 120]],
        [[], ["Checked by the planner on Monday"]],
        [["job", "Line 1", "Line 2"]],
        [["Total", "=SUM(B2:B4)", "=SUM(C2:C4)"]],
    ],
)
def test_rows_that_are_no_job_are_named(extra, caplog):
    with caplog.at_level(logging.WARNING):
        assert times(ms.read(book(Sheet=[["job", "Line 1", "Line 2"], *ROWS, *extra]))) == PLAIN
    assert f"row {4 + len(extra)}" in caplog.text


def test_subtotals_go_and_a_job_that_is_a_sum_by_chance_stays():
    rows = [
        ["job", "A", "B"],
        ["Urgent"],
        *ROWS[:2],
        ["Subtotal", 245, 225],
        ["Later"],
        ROWS[2],
        ["Subtotal", 85, 135],
    ]
    assert times(ms.read(book(Sheet=rows))) == PLAIN
    assert list(times(ms.read(csv("job,A,B | J1,1,2 | J2,2,3 | J3,3,5")))) == ["J1", "J2", "J3"]
    assert list(times(ms.read(csv("job,A | Total Oil,5 | Shell,7 | Esso,9")))) == [
        "Total Oil",
        "Shell",
        "Esso",
    ]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Orders": COLOURED, "Tabelle2": MATRIX},
        {"Sheet": beside(COLOURED, MATRIX)},
        {"Sheet": [*COLOURED, [], ["Between colours"], *MATRIX]},
        {"Orders": COLOURED, "X": [["To \\ From", "white", "red"], ["white", 0, 40], ["red", 10, 0]]},
        {"Orders": COLOURED, "X": [["Previous", "Next", "Wash"], ["white", "red", 10], ["red", "white", 40]]},
        {"Orders": COLOURED, "X": [["from", "to", "time"], ["any", "any", 40], ["white", "red", 10]]},
        {
            "Orders": COLOURED,
            "Changeover_cost": [["", "white", "red"], ["white", 0, 7], ["red", 7, 0]],
            "X": MATRIX,
        },
    ],
)
def test_changeovers_are_known_by_their_shape(sheets):
    instance = ms.read(book(**sheets))
    assert (instance.families, instance.setup.tolist(), times(instance)) == (
        ("white", "red"),
        [[0, 10], [40, 0]],
        PLAIN,
    )


def test_changeovers_of_each_machine_and_of_each_job():
    other = [["", "white", "red"], ["white", 0, 1], ["red", 2, 0]]
    instance = ms.read(book(Orders=COLOURED, L2_changes=other, L1_changes=MATRIX))
    assert instance.setup.tolist() == [[[0, 10], [40, 0]], [[0, 1], [2, 0]]]
    instance = ms.read(csv("job,Setup time,A | x,5,10 | y,7,10 | z,5,10"))
    assert ms.check(instance, {"A": ["x", "z", "y"]}).objective == 47


@pytest.mark.parametrize(
    "rates",
    [
        [["Item", "L1 [pcs/h]", "L2 [pcs/h]"], ["tin", 120, 60], ["jar", 0, 240]],
        [["Units per minute"], ["Item", "L1", "L2"], ["tin", 2, 1], ["jar", "-", 4]],
        [["Item", "Line", "Cycle time (s)"], ["tin", "L1", 30], ["tin", "L2", 60], ["jar", "L2", 15]],
        [["Output per hour"], ["Line", "tin", "jar"], ["L1", 120, None], ["L2", 60, 240]],
        [["Item", "L1 min/1000 pcs", "L2 min/1000 pcs"], ["tin", 500, 1000], ["jar", "n/a", 250]],
    ],
)
def test_quantity_over_rate(rates):
    instance = ms.read(book(Orders=AMOUNTS, Master=rates))
    assert (instance.machines, instance.unit) == (("L1", "L2"), "min")
    assert times(instance) == {"A-1": [150, 300], "A-2": [None, 30], "A-3": [30, 60]}


def test_amounts_are_converted_or_refused():
    rates = [["Item", "L1 (t/h)"], ["tin", 0.6], ["jar", 0.12]]
    kilos, pallets = ([["Order", "Item", heading], *AMOUNTS[1:]] for heading in ("Qty (kg)", "Pallets"))
    assert times(ms.read(book(Orders=kilos, Rates=rates))) == {"A-1": [30], "A-2": [60], "A-3": [6]}
    with pytest.raises(ms.InputError, match=r"counts pallet.*counts t"):
        ms.read(book(Orders=pallets, Rates=rates))


@pytest.mark.parametrize(
    ("sheets", "advice", "options"),
    [
        (
            {"Orders": AMOUNTS, "Rates": [["Item", "L1"], ["tin", 9], ["jar", 9]]},
            "--column L1=units/h",
            {"tables": {"Rates": "units/h"}},
        ),
        (
            {"Orders": AMOUNTS, "Data": [["Item", "L1 (min)"], ["tin", 9], ["jar", 9]]},
            "L1 (min)=min/unit",
            {"tables": {"Data": "min/unit"}},
        ),
        ({"Orders": [["job", "Hours"], ["x", 2]]}, "--machines", {"machines": 2}),
        (
            {"Orders": [["job", "Colour", "A (h)"], ["x", "white", 2], ["y", "red", 3]], "X": MATRIX},
            "--unit",
            {"unit": "min"},
        ),
        (
            {"Orders": [["job", "due", "A"], ["x", dt.date(2027, 1, 5), 2]]},
            "--start",
            {"start": START, "unit": "h"},
        ),
        (
            {"One": [["job", "A"], ["x", 2]], "Two": [["job", "A"], ["y", 2]]},
            "--table One=jobs",
            {"tables": {"One": "jobs"}},
        ),
        ({"Orders": COLOURED, "X": MATRIX, "Y": MATRIX}, "--table Y=ignore", {"tables": {"Y": "ignore"}}),
        (
            {"Orders": [["job", "Line", "A", "B"], ["x", "A", 2, 3]]},
            "--column Line=allowed",
            {"columns": {"Line": "allowed"}},
        ),
        (
            {"Orders": [["job", "Weight", "Due", "Line 1"], ["x", 2, 3, 4]]},
            "--column Weight=priority",
            {"columns": {"Weight": "late_cost"}},
        ),
        (
            {"Orders": MINUTES, "Shifts": [["Crew", "Heads"], ["day", 4]]},
            "--table Shifts=ignore",
            {"tables": {"Shifts": "ignore"}},
        ),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(sheets, advice, options):
    assert advice in refusal(book(**sheets))
    assert ms.read("plant.xlsx", **options).jobs


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("job,A (h),B [hours] | x,1.5,2", "h", [1.5, 2]),
        ("job,A (h),B in min | x,1.5,2", "min", [90, 2]),
        ("job,A,B | x,1h 30m,45 min", "min", [90, 45]),
        ("job,A,B | x,26:15,0:00:30", "min", [1575, 0.5]),
        ("job,A (s),B (d) | x,20,1", "min", [0.333333, 1440]),
        ("All times in hours |  | job,A,B | x,1,2", "h", [1, 2]),
        ("job,A,B | ,h,min | x,1,2 | y,1,2", "min", [60, 2]),
        ("job,Hours,L1,L2 | x,2,x, | y,3,x,x", "h", [2, None]),
    ],
)
def test_times_as_plants_hold_them(text, unit, expected):
    instance = ms.read(csv(text))
    assert (instance.unit, times(instance)["x"]) == (unit, expected)


@pytest.mark.parametrize(
    ("typed", "due", "release"),
    [
        ("2027-01-05", 2520, 1080),
        ("5.1.2027", 2520, 1080),
        ("5 Jan 2027", 2520, 1080),
        ("Jan 5th", 2520, 1080),
        ("05-Jan-27 2:30 pm", 1950, 1950),
        ("2027-01-05T00:00", 1080, 1080),
        ("Tue 05/01/2027", 2520, 1080),
        ("13/01/2027 06:00", 12960, 12960),
        ("1/13/27 6:00", 12960, 12960),
        ("Tuesday", 2520, 1080),
        ("20270105", 2520, 1080),
        ("46392.25", 1440, 1440),
        ("2027-01-01", -3240, 0),
    ],
)
def test_typed_dates(typed, due, release):
    job = ms.read(csv(f"Order;Earliest date;Delivery date;A (min) | x;{typed};{typed};5"), start=START).jobs[
        0
    ]
    assert (job.due, job.release) == (due, release)


def test_one_date_shows_the_order_of_all():
    instance = ms.read(csv("job,due,A (min) | x,02/01/2027,5 | y,01/13/2027,5"), start=START)
    assert instance.jobs[0].due == 28 * 1440 + 1080


@pytest.mark.parametrize(
    "shifts",
    [
        [["Days", "From", "To"], ["Mon-Tue", "06:00", "14:00"], ["Sunday", "22:00", "06:00"]],
        [["Tag", "Zeit"], ["Mo, Di", "6-14"], ["Sa", "closed"], ["So", "22.00-6.00"]],
        [
            ["", "Mon", "Tue", "Wed", "Sun"],
            ["Start", dt.time(6), dt.time(6), None, dt.time(22)],
            ["End", dt.time(14), dt.time(14), None, dt.time(6)],
        ],
        [
            ["Day", "L1", "L2"],
            ["Monday", "6am-2pm", "off"],
            ["Tuesday", "6am-2pm", "6am-7am"],
            ["Sunday", "10pm-6am", None],
        ],
        [["Day", "Start", "Hours"], ["Mon", 6, 8], ["Tue", 6, 8], ["Sun", 22, 8]],
    ],
)
def test_working_hours(shifts):
    instance = ms.read(book(Orders=MINUTES, Sheet2=shifts), start=START)
    assert (instance.problem, hours(instance, 0)) == ("shop", [(6, 14), (30, 38), (166, 182), (198, 206)])


def test_holidays_downtime_and_lunch():
    sheets = {
        "Hours": [["Days", "Start", "End"], ["Mon-Wed", "6:00", "14:00"]],
        "Breaks": [["Name", "From", "To"], ["Lunch", "10:00", "10:30"]],
        "Holidays": [["Date"], [dt.date(2027, 1, 5)]],
        "Sheet4": [
            ["Line", "Down from", "To"],
            ["L2", dt.datetime(2027, 1, 4, 7), dt.datetime(2027, 1, 6, 8)],
        ],
    }
    instance = ms.read(book(Orders=MINUTES, **sheets), start=START)
    assert hours(instance, 0, 6) == [(6, 10), (10.5, 14), (54, 58), (58.5, 62)]
    assert hours(instance, 1, 6) == [(6, 7), (56, 58), (58.5, 62)]


def test_names_are_as_shown_and_text_stays_text():
    made = openpyxl.load_workbook(
        book(Orders=[["job", "Customer", "A"], [7, "x", 1], [12345, "007", 2], [1.1, None, 3]])
    )
    for cell, picture in (("A2", '"SO-"000'), ("A3", "00-000"), ("A4", "0.00")):
        made.active[cell].number_format = picture
    made.active["B2"].value, made.active["B2"].data_type = "=1+1", "s"
    made.save("plant.xlsx")
    assert list(times(ms.read("plant.xlsx"))) == ["SO-007", "12-345", "1.10"]
    ms.write("plan.xlsx", "plant.xlsx", {"A": ["SO-007", "12-345", "1.10"]})
    *_, cells = openpyxl.load_workbook("plan.xlsx")["schedule"].columns
    assert [(cell.value, cell.data_type) for cell in cells[:3]] == [
        ("Customer", "s"),
        ("=1+1", "s"),
        ("007", "s"),
    ]


def test_inspect_names_every_part():
    orders = [
        ["Week 1"],
        [],
        [None, "Order", "Customer", "Colour", "L1", "L2"],
        *([at, row[0], "C", *row[1:]] for at, row in enumerate(COLOURED[1:])),
    ]
    path = book(Orders=orders, X=MATRIX, Phones=[["Who", "Number"], ["Gate", 12]])
    found = json.loads(run("inspect", path, "--json").stdout)
    assert [(table["name"], table["used_as"]) for table in found["tables"]] == [
        ("Orders", "jobs"),
        ("X", "changeovers"),
    ]
    assert [column["used_as"] for column in found["tables"][0]["columns"]] == [
        "not used",
        "job",
        "information",
        "family",
        "machine",
        "machine",
    ]
    assert [part.partition(" (")[0] for part in found["unused"]] == [
        "sheet Orders, row 1",
        "sheet Orders, row 3, column A",
        "sheet Phones",
    ]
    assert "sheet Phones" in run("inspect", path).stdout


def test_files_beside_a_csv_file_are_used_or_named():
    csv("from,to,time | white,red,10 | red,white,40", "plant.between colours.csv")
    csv("job,due,L1,L2 | A-1,5,1,1 | A-2,5,1,1 | A-3,5,1,1", "plant.old.csv")
    csv("Item,Rate", "plant - rates.csv")
    found = json.loads(
        run("inspect", csv(" | ".join(",".join(map(str, row)) for row in COLOURED)), "--json").stdout
    )
    assert (found["problem"], found["families"]) == ("makespan", ["white", "red"])
    assert [part.partition(" (")[0] for part in found["unused"]] == ["plant - rates.csv", "plant.old.csv"]


def test_a_generated_shop_is_a_template():
    assert run("generate", "shop", "--param", "linked=true", "-o", "plant.xlsx").exit_code == 0
    assert ms.read("plant.xlsx").to_dict() == ms.generate("shop", linked=True).to_dict()
    made = openpyxl.load_workbook("plant.xlsx")
    assert list(made["shifts"].values)[1] == ("Mon-Sun", dt.time(6), dt.time(22))
    columns = [cell.value for cell in made["jobs"][1]]
    made["jobs"].cell(2, columns.index("due") + 1, dt.date(2027, 1, 5)).number_format = "yyyy-mm-dd"
    made["jobs"].cell(1, len(columns) + 1, "Customer"), made["jobs"].cell(2, len(columns) + 1, "North")
    made["downtime"].append([None, dt.date(2027, 1, 6), dt.date(2027, 1, 6)])
    made.save("plant.xlsx")
    instance = ms.read("plant.xlsx")
    assert (instance.jobs[0].due, instance.jobs[0].info, instance.breaks[-1].to) == (
        2520,
        {"Customer": "North"},
        3960,
    )
