"""Tables that are easily misread. Each is read rightly or refused."""

import datetime as dt

import pandas as pd
import pytest

import milp_sched as ms
from tests.io.sheets import COLOURED, MINUTES, PLAIN, START, book, csv, hours, refusal, times

TRANSPOSED = [["white", 0, 40], ["red", 10, 0]]
WEEK = [["Days", "Start", "End"], ["Mon-Tue", "06:00", "14:00"]]
LINES = ["Line 1", "Line 2"]
TUESDAY = dt.datetime(2027, 1, 5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def white_to_red(instance):
    return instance.setup[instance.families.index("white")][instance.families.index("red")]


@pytest.mark.parametrize(
    ("remark", "corner"),
    [
        (None, "From → / To ↓"),
        (None, "Vers \\ De"),
        (None, "Na \\ Z"),
        ("Columns = previous product, rows = next product", None),
        ("Changeover from column to row", None),
    ],
)
def test_a_matrix_whose_columns_run_first(remark, corner):
    assert (
        white_to_red(ms.read(book(Orders=COLOURED, X=[[remark], [corner, "white", "red"], *TRANSPOSED])))
        == 10
    )


@pytest.mark.parametrize("corner", ["To →", "From ↓ To →", "Before \\ After", "From", "Time to change"])
def test_a_matrix_whose_rows_run_first(corner):
    assert white_to_red(ms.read(book(Orders=COLOURED, X=[[corner, "white", "red"], *TRANSPOSED]))) == 40


@pytest.mark.parametrize("corner", ["to", "After \\ Before"])
def test_a_matrix_that_may_run_either_way(corner):
    path = book(Orders=COLOURED, X=[[corner, "white", "red"], *TRANSPOSED])
    (question,) = ms.inspect(path).questions
    assert [white_to_red(ms.read(path, **answer.keywords)) for answer in question.answers] == [40, 10]


def test_the_names_of_a_frame_s_axes_are_honoured():
    pairs = pd.DataFrame({"from": ["white", "red"], "to": ["red", "white"], "time": [10, 40]})
    setup = pairs.pivot(index="to", columns="from", values="time").fillna(0)
    jobs = pd.DataFrame(COLOURED[1:], columns=COLOURED[0])
    assert white_to_red(ms.read({"jobs": jobs, "setup": setup})) == 10


@pytest.mark.parametrize("heading", ["Stückzeit (min)", "Piece time (min)", "Czas jednostkowy (min)"])
def test_a_time_for_each_piece(heading):
    assert times(ms.read(csv(f"job,Qty,{heading} | A,120,0.5 | B,10,3"), machines=1)) == {
        "A": [60],
        "B": [30],
    }


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("job,Duration,Not on | A,60, | B,70,Line 2", [70, None]),
        ("job,Duration,Line 1,Line 2 | A,60,✓,✓ | B,70,x,✓", [None, 70]),
        ("job,Duration,Line 1,Line 2 | A,60,oui,oui | B,70,oui,non", [70, None]),
    ],
)
def test_where_a_job_may_run(text, allowed):
    assert times(ms.read(csv(text), machines=LINES)) == {"A": [60, 60], "B": allowed}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("job,Qty,Norm (min) | A,120,0.5 | B,10,1", "min/unit"),
        ("job,Qty,Time (min) | A,120,0.5 | B,10,1", "min/unit"),
        ("job,Duration,Assigned to | A,60,Line 1 | B,70,Line 2", "Assigned to=allowed"),
        ("job,Due week,Duration (min) | A,1,60 | B,2,70", "Due week=info"),
        ("job,Due,Duration (min) | A,05.01,60 | B,14.01,70", "may be dates or numbers"),
        ("job,Wysyłka,Duration (min) | A,5 sty 2027,60 | B,14 sty 2027,70", "Wysyłka=info"),
        ("job,Customer date,Duration | A,100,60 | B,130,70", "Customer date=due"),
        (
            "job,Soak (min),Line 1 (min),Line 2 (min) | A,30,60,150 | B,45,185,75",
            "Soak (min)=machine",
        ),
        ("job,L1,L2,Gap | A-1,60,150,90 | A-2,185,75,110 | A-3,85,135,50", "Gap=info"),
        ("A1,60,150 | B2,185,75 | C3,85,135", "add a row of headings"),
    ],
)
def test_a_doubt_about_the_jobs_is_refused(text, advice):
    machines = LINES if "Duration" in text or "Qty" in text else None
    assert advice in refusal(csv(text), start=START, machines=machines)


def test_a_setup_on_one_machine():
    instance = ms.read(csv("job,Line 1 setup,Line 1,Line 2 | A,30,60,150 | B,20,185,75"))
    assert [ms.check(instance, {line: ["A", "B"]}).objective for line in LINES] == [295, 225]


@pytest.mark.parametrize(
    "text",
    [
        "job,Ilość,L1,L2 | A-1,100,60,150 | A-2,120,185,75 | A-3,80,85,135",
        "job,80 t,120 t | A-1,60,150 | A-2,185,75 | A-3,85,135",
        "job,L1,L2 | A-1,60,150 | A-2,185,75 | A-3,85,135 | Sum,330,360 | Moyenne,110,120 | Capacity,48,48",
        "job,L1,L2 | Week 1,, | A-1,60,150 | A-2,185,75 | Week 2,, | A-3,85,135",
        "job,L1,L2,Unit | A-1,1,2.5,h | A-2,185,75,min | A-3,85,135,min",
        "job,L1,L2 | A-1,0 days 01:00:00,0 days 02:30:00 | A-2,3:05,1:15 | A-3,1:25,2:15",
    ],
)
def test_only_jobs_and_machines_are_taken(text):
    assert times(ms.read(csv(text))) == PLAIN


@pytest.mark.parametrize(
    ("headings", "cells", "due"),
    [
        ("Due", "2027-01-05T00:00:00.000", 2520),
        ("Due", "1/5/2027 12:00:00 AM", 2520),
        ("Termin,Uhrzeit", "2027-01-05,10:00", 1680),
    ],
)
def test_a_due_date_s_time_of_day(headings, cells, due):
    assert (
        ms.read(csv(f"job,{headings},L1 (min) | A,{cells},60"), start=START, date_order="month").jobs[0].due
        == due
    )


@pytest.mark.parametrize(
    ("sheets", "tuesday"),
    [
        ({"Cleaning": [WEEK[0], ["Tue", "08:00", "14:00"]]}, [(30, 32)] * 2),
        ({"Downtime": [["Date", "From", "To"], [TUESDAY, dt.time(8), dt.time(14)]]}, [(30, 32)] * 2),
        (
            {"Downtime": [["What", "Date", "Hours"], ["Overhaul of L2", TUESDAY, "8-14"]]},
            [(30, 38), (30, 32)],
        ),
        (
            {"Holidays": [["Date", "Closed"], [TUESDAY, "no"], [dt.datetime(2027, 1, 7), "yes"]]},
            [(30, 38)] * 2,
        ),
        ({"Downtime": [["Date", "Status"], [TUESDAY, "Cancelled"]]}, [(30, 38)] * 2),
        ({"Shifts_L2": [WEEK[0], ["Tue", "10:00", "11:00"]]}, [(30, 38), (34, 35)]),
    ],
)
def test_what_is_said_beside_the_shifts(sheets, tuesday):
    instance = ms.read(book(Orders=MINUTES, Shifts=WEEK, **sheets), start=START)
    assert [hours(instance, machine, 3) for machine in (0, 1)] == [[(6, 14), own] for own in tuesday]


@pytest.mark.parametrize(
    "shifts",
    [
        [[*WEEK[0], "Working"], [*WEEK[1], "yes"], ["Wed", "06:00", "14:00", "no"]],
        [[*WEEK[0], "Hours"], [*WEEK[1], 8], ["Wed", "00:00", "00:00", 0]],
        [["Días", "Start", "End"], ["Lunes a martes", "06.00 Uhr", "14.00 Uhr"]],
        [["Tag", "Beginn", "Ende"], ["Mo-Di", "06:00", "14:00"], ["Sa", "frei"]],
        [["From", "To"], ["Mon 06:00", "Mon 14:00"], ["Tue 06:00", "Tue 14:00"]],
    ],
)
def test_days_without_work(shifts):
    assert hours(ms.read(book(Orders=MINUTES, Shifts=shifts), start=START), 0, 6) == [(6, 14), (30, 38)]


@pytest.mark.parametrize(
    ("sheets", "advice"),
    [
        ({"Shifts": WEEK, "Briefing": [WEEK[0], ["Tue", "08:00", "09:00"]]}, "Briefing=downtime"),
        ({"Shifts": [*WEEK, ["Wed", "00:00", "00:00"]]}, "may be all day or no time"),
        ({"Shifts": [["Dni", "Start", "End"], ["pon-pt", "06:00", "14:00"]]}, "needs weekdays"),
        ({"Shifts": [["Machine", *WEEK[0]], ["L1", *WEEK[1]], [None, "Sat", "6:00", "9:00"]]}, "write 'all'"),
        ({"Machines": [["Machine", "Status"], ["L1", "OK"], ["L2", "Trial"]]}, "Status:Trial=skip"),
        ({"Shifts": [["Start", "End"], ["06:00", "14:00"]]}, "Shifts=Mon-Fri"),
        ({"Sheet4": [["Line", "From", "To"], ["L2", TUESDAY, TUESDAY]]}, "Sheet4=overtime"),
    ],
)
def test_a_doubt_about_the_calendar_is_refused(sheets, advice):
    assert advice in refusal(book(Orders=MINUTES, **sheets), start=START)


def test_an_empty_row_does_not_end_a_table_of_words():
    orders = [["Order", "Item"], ["Pine studs", "tin"], [], ["Oak", "jar"]]
    rates = [["Item", "L1 (min)"], ["tin", 30], ["jar", 45]]
    assert times(ms.read(book(Orders=orders, Times=rates))) == {"Pine studs": [30], "Oak": [45]}
