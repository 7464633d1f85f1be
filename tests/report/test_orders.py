"""A plan as a planner reads it: by order, on the clock and with units, and against the plan before."""

import datetime as dt
import json
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from tests.report.test_pages import Page

DAY = 1440
END_OF_MONDAY = 18 * 60
RELEASED = Path(__file__).parents[1] / "io" / "format-1"


def order(name, due, *times, **keys):
    steps = [ms.operation(f"{at}0", dict.fromkeys("AB", time)) for at, time in enumerate(times, 1)]
    return ms.order(name, *steps, due=due, family=name, info={"Customer": f"{name} Ltd"}, **keys)


def plant(*orders, origin="2027-01-04T06:00"):
    return ms.make_shop(orders, unit="min", origin=origin, setup=30)


SHOP = plant(
    order("North", END_OF_MONDAY, 600, 600),
    order("South", END_OF_MONDAY, 60),
    order("East", 3 * DAY, 60, skip_cost=5),
)
PLAN = {"A": ["North/10", "South/10"], "B": ["North/20"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ms.write("shop.json", SHOP)


def run(*arguments):
    ended = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    return ended.output


def test_the_workbook_has_a_line_for_each_order_with_its_due_date():
    ms.write("plan.xlsx", SHOP, PLAN)
    book = openpyxl.load_workbook("plan.xlsx")
    monday = dt.datetime(2027, 1, 4)
    assert list(book["by order"].values) == [
        ("order", "customer", "due", "end", "days late"),
        ("North", "North Ltd", monday, dt.datetime(2027, 1, 5, 2), 1),
        ("South", "South Ltd", monday, dt.datetime(2027, 1, 4, 17, 30), 0),
        ("East", "East Ltd", dt.datetime(2027, 1, 7, 6), "left out", None),
    ]
    assert "h" not in book["by order"]["C2"].number_format
    summary = {key.value: value for key, value in book["summary"]}
    assert summary["plan"].value == "1 of 3 orders late, 1 order left out, 30 min of changeovers"
    assert (summary["lateness"].value, summary["lateness"].number_format) == (120, 'General" min"')
    assert not {"machine_cost", "flow"} & set(summary)
    assert ms.check(SHOP, "plan.xlsx").valid
    ms.write("plan.xlsx", SHOP, PLAN)  # its new sheets do not make it someone else's workbook


def test_the_report_leads_with_late_orders_and_links_bars_to_routes():
    ms.write("plan.html", SHOP, PLAN)
    page = Page(Path("plan.html").read_text("utf-8"))
    assert "1 of 3 orders late, 1 order left out, 30 min of changeovers" in page.texts
    assert {"North Ltd", "Mon 04 Jan", "Days late", "Setup (min)", "120 min"} <= set(page.texts)
    assert "Tue 05 Jan 00:00" not in page.texts and "Machine cost" not in page.texts
    assert page.links.count("#order-0") == 3 and "script" not in page.tags


def test_each_order_has_one_colour():
    bars = ms.plot(SHOP, PLAN).axes[0].collections[1]
    north, south, north_again = map(tuple, bars.get_facecolors())
    assert north == north_again != south


def test_violations_are_on_the_clock():
    rows = [
        {"job": "North/10", "machine": "A", "start": 0},
        {"job": "North/20", "machine": "B", "start": 540},
    ]
    assert ms.check(SHOP, [*rows, {"job": "South/10", "machine": "A"}]).violations == [
        "job 'North/20' on machine 'B' starts at Mon 04 Jan 15:00, 60 min before job 'North/10', "
        "which it must follow, ends at Mon 04 Jan 16:00"
    ]


@pytest.mark.parametrize("old", ["old.json", "old.xlsx", "old.csv"])
@pytest.mark.parametrize("new", ["new.json", "new.xlsx"])
def test_diff_names_each_kind_of_change_across_two_clocks(old, new):
    due = END_OF_MONDAY + DAY
    names = ("Slips", "Saved", "Shifts", "Moves", "Stays", "Leaves")
    before = plant(*(order(name, 9 * DAY if name == "Shifts" else due, 60) for name in names))
    after = plant(
        *(order(name, (9 * DAY if name == "Shifts" else due) - DAY, 60) for name in (*names[:-1], "Comes")),
        origin="2027-01-05T06:00",
    )

    def rows(starts):
        return [
            {"job": f"{name}/10", "machine": machine, "start": start}
            for name, (machine, start) in starts.items()
        ]

    starts = {"Leaves": 0, "Stays": DAY, "Moves": DAY + 100, "Slips": DAY + 200, "Shifts": DAY + 300}
    ms.write(old, before, rows({name: ("A", at) for name, at in (starts | {"Saved": 2 * DAY}).items()}))
    starts = {"Stays": 30, "Saved": 200, "Comes": 300, "Slips": DAY, "Shifts": 2 * DAY}
    ms.write(new, after, rows({name: ("A", at) for name, at in starts.items()} | {"Moves": ("B", 0)}))
    changes = json.loads(run("diff", old, new, "--json"))
    assert {kind: sorted(changes[kind]) for kind in ("newly_late", "on_time_again", "another_day")} == {
        "newly_late": ["Slips"],
        "on_time_again": ["Saved"],
        "another_day": ["Saved", "Shifts", "Slips"],
    }
    assert (changes["moved"], changes["gone"], changes["new"]) == (["Moves"], ["Leaves"], ["Comes"])
    slips = changes["orders"][0]
    assert (slips["customer"], slips["end_before"], slips["end"]) == ("Slips Ltd", 260, DAY + 60)
    assert "6 orders changed: 1 newly late" in run("diff", old, new)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*-result.json")), ids=lambda path: path.stem)
def test_a_plan_of_the_first_release_does_not_differ_from_itself(path):
    instance = path.with_name(path.name.replace("-result", ""))
    for copy in ("copy.xlsx", "copy.csv"):
        ms.write(copy, instance, path)
        assert ms.diff(path, path).orders == []
        assert not ms.diff(copy, copy).orders


def test_replan_shows_the_changes_in_the_terminal_the_workbook_and_the_report():
    shop = plant(order("North", END_OF_MONDAY, 600))
    ms.write("shop.json", shop)
    ms.write("plan.json", shop, {"A": ["North/10"]})
    news = ("--now", "60", "--down", "now..Tue 06:00", "--threads", "1")
    printed = run("replan", "shop.json", "plan.json", *news, "-o", "new.xlsx", "-o", "new.html")
    change = "newly late, promised for another day"
    assert change in printed and "Lateness 900 min" in printed
    assert change in Page(Path("new.html").read_text("utf-8")).texts
    assert list(openpyxl.load_workbook("new.xlsx")["what changed"].values)[1][:3] == (
        "North",
        "North Ltd",
        change,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,machine\nx,A\n", "needs job, start and end"),
        ("job,machine,start,end\nx,A,,\n", "row 2: has no start or no end"),
        ("job,machine,start,end\nx,A,soon,5\n", "row 2"),
        ('{"A": ["x"]}', "is not a plan with times"),
        ('[{"job": "x", "start": 1}]', "is missing"),
        ('{"problem": "shop", "jobs": []}', "is not a plan with times"),
    ],
)
def test_diff_refuses_what_is_no_timed_plan(text, message):
    Path("bad.csv").write_text(text)
    with pytest.raises(ms.InputError, match=f"(?s)bad.csv.*{message}"):
        ms.diff("bad.csv", "bad.csv")
