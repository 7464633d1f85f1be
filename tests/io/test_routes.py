"""Routes, what is left to make, calendars by date, and changeovers by several attributes."""

import pytest

import milp_sched as ms
from tests.io.sheets import START, book, csv, hours, refusal, times
from tests.io.trades import rows

WEEK = "Days,Start,End | Mon-Tue,06:00,14:00"
PLANT = {
    "Orders": "Order,Part,Qty,Due | A,Shaft,10,2027-01-05",
    "Routing": "Part,Op,Work centre,Setup (min),Run (min/pc) | Shaft,10,TURN,30,6 | Shaft,20,GRIND,0,3"
    " | Pin,10,TURN,15,1 | Pin,20,GRIND,5,2",
    "Machines": "Machine,Work centre | Lathe 1,TURN | Lathe 2,TURN | Grinder,GRIND",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(**sheets):
    return book(**{title: rows(text) for title, text in sheets.items()})


def read(options=None, **sheets):
    return ms.read(saved(**sheets), start=START, **options or {})


def waits(shop):
    return {job.name: [(lag.job, lag.min, lag.max) for lag in job.lags] for job in shop.jobs if job.after}


def work(shop):
    return {
        job.name: {name: time for name, time in zip(shop.machines, job.processing) if time}
        for job in shop.jobs
    }


@pytest.mark.parametrize(
    "sheets",
    [
        {"Ops": "Order,Op,Machine,Minutes | A,20,Mill,20 | A,10,Saw,10"},
        {"Ops": "Order,Op,Machine,Minutes | A,10,Saw,10 | ,20,Mill,20"},
        {"Ops": "Batch,Step,Saw (min),Mill (min) | A,10,10, | A,20,,20"},
        {"Ops": "Job,Op 10 machine,Op 10 time,Op 20 machine,Op 20 time | A,Saw,10,Mill,20"},
        {"Orders": "Order,Customer | A,N", "Ops": "Order,Seq,Machine,Minutes | A,10,Saw,10 | A,20,Mill,20"},
        {"Ops": "Order,Op,Machine,Minutes,Status | A,5,Saw,,Done | A,10,Saw,10,Open | A,20,Mill,20,Open"},
        {"Ops": "Order,Op,Machine,Minutes,% complete | A,10,Saw,40,75 | A,20,Mill,20,0"},
    ],
)
def test_one_route_in_many_layouts(sheets):
    shop = read(**sheets)
    assert work(shop) == {"A/10": {"Saw": 10}, "A/20": {"Mill": 20}}
    assert waits(shop) == {"A/20": [("A/10", 0, None)]} and {job.order for job in shop.jobs} == {"A"}


def test_equal_steps_are_parallel_or_asked_about():
    shop = read(Ops="Job,Op,Machine,Hours | A,1,Mill,2 | A,1,Drill,1 | A,2,Saw,1")
    assert waits(shop) == {"A/2": [("A/1 Mill", 0, None), ("A/1 Drill", 0, None)]}
    path = saved(Ops="Job,Op,Machine,Hours,Setup (h) | A,1,M1,2,1 | A,1,M2,1,3 | A,2,M2,1,0")
    assert "--table Ops=parallel" in refusal(path)
    shop = ms.read(path, tables={"Ops": "choices"})
    assert work(shop) == {"A/1": {"M1": 2, "M2": 1}, "A/2": {"M2": 1}}
    assert [shop.setup_time(machine, None, 0) for machine in (0, 1)] == [1, 3]


@pytest.mark.parametrize(
    ("heading", "cells", "lags"),
    [
        ("Wait after (h)", (1, 2, ""), [60, 120]),
        ("Queue time (h)", (9, 1, 2), [60, 120]),
        ("Wait (h)", (1, 2, 0), [60, 120]),
        ("Wait (h)", ("", 1, 2), [60, 120]),
    ],
)
def test_waits(heading, cells, lags):
    steps = " | ".join(f"A,{step},Saw,10,{cell}" for step, cell in enumerate(cells, 1))
    assert [
        own[0][1] for own in waits(read(Ops=f"Order,Op,Machine,Minutes,{heading} | {steps}")).values()
    ] == lags


def test_an_operation_without_work_passes_its_wait_on():
    shop = read(Ops="Order,Op,Machine,Minutes,Wait after (min) | A,1,Saw,5,1 | A,2,Outside,0,48 | A,3,Saw,5,")
    assert waits(shop) == {"A/3": [("A/1", 49, None)]}


def test_no_work_is_dropped_with_an_operation():
    shop = read(Ops="Order,Op,Machine,Setup (min),Minutes | A,1.0,Saw,0,5 | A,2.0,Gauge,30,0")
    assert work(shop) == {"A/1": {"Saw": 5}, "A/2": {"Gauge": 30}} and shop.setup is None
    path = saved(Orders="Order,Saw,Mill | A,5,7", Machines="Machine,Status | Saw,Down | Mill,OK")
    assert "no machine that is in use" in refusal(path, columns={"Saw": "stage", "Mill": "stage"})


def test_lots_keep_their_own_routes():
    shop = read(
        Orders="Order,Product,Qty,Max lot | A,P,150,100",
        Routing="Product,Op,Machine,Run (min/unit) | P,1,Mix,1 | P,2,Fill,2",
    )
    assert [sum(own.values()) for own in work(shop).values()] == [100, 200, 50, 100]
    assert waits(shop) == {f"A/lot {lot}/2": [(f"A/lot {lot}/1", 0, None)] for lot in (1, 2)}


def test_a_hold_stops_all_that_follows_and_is_named():
    text = "Order,Op,Machine,Hours,Status,After | A,1,Saw,1,Open, | A,2,Saw,1,On hold, | A,3,Saw,1,Open,"
    seen = ms.inspect(saved(Ops=f"{text} | B,1,Saw,1,Open,A | C,1,Saw,1,Done, | D,1,Saw,1,Open,C"))
    assert list(times(seen.instance)) == ["A/1", "D/1"] and not waits(seen.instance)
    assert sorted(seen.to_dict()["left_out"]) == ["A/2", "A/3", "B/1", "C/1"]


def test_the_time_of_a_partly_made_order_is_asked_about():
    path = csv("Order,Qty,Produced,Line 1 (h) | A,100,75,4 | B,10,10,3")
    (question,) = ms.inspect(path).questions
    assert [times(ms.read(path, **own.keywords)) for own in question.answers] == [{"A": [1]}, {"A": [4]}]


def test_priorities_weigh_lateness_visibly():
    seen = ms.inspect(csv("Order,Priority,Due,L1 | A,Urgent,1,2 | B,Normal,1,2 | C,Low,1,2"))
    assert [job.late_cost for job in seen.instance.jobs] == [10, 1, 0.5]
    assert "Urgent 10 times" in seen.notes[0]


def test_a_work_centre_is_counted_once_and_a_machine_may_be_out_of_use():
    shop = read(
        Ops="Order,Work centre,Hours | A,TURN,2",
        Centres="Work centre,Machines,Efficiency | TURN,3,80%",
        Machines="Machine,Work centre,Status | Haas,TURN,OK | Mazak,TURN,Down | Okuma,TURN,OK",
    )
    assert work(shop) == {"A": {"Haas": 2.5, "Okuma": 2.5}}


@pytest.mark.parametrize(("choice", "key"), [("uses", {"uses": {"M-1": 1}}), ("tool", {"tool": "M-1"})])
def test_a_mould_is_held(choice, key):
    data = read({"columns": {"Mould": choice}}, Orders="Order,Mould,P1,P2 | A,M-1,4,4").to_dict()
    assert data["jobs"][0].items() >= key.items() and data["resources"] == {"M-1": 1}


def test_changeovers_add_up_from_the_last_product():
    shop = read(
        Orders="Order,Product,L1 (min) | A,Pen,40 | B,Cup,30",
        Products="Product,Colour,Size | Pen,Red,S | Cup,Blue,L | Lid,Blue,S",
        Colours="From,To,Minutes | Red,Blue,10 | Blue,Red,20",
        Sizes="From,To,Minutes | S,L,5 | L,S,no",
        Lines="Line,Last product | L1,Lid",
    )
    pairs = [(None, 0), (None, 1), (0, 1), (1, 0)]
    assert [shop.setup_time(0, *pair) for pair in pairs] == [20, 5, 15, float("inf")]


@pytest.mark.parametrize(
    ("sheets", "choice", "spans"),
    [
        ({"Overtime": "Date,Start,End | 2027-01-05,14:00,16:00"}, None, [(30, 40)]),
        (
            {"Calendar": "Date,Type,Start,End | 2027-01-05,Holiday,, | 2027-01-06,Extra,6:00,8:00"},
            None,
            [(54, 56)],
        ),
        ({"Calendar": "Date,Start,End | 2027-01-05,12:00,16:00"}, "replace", [(36, 40)]),
        ({"Calendar": "Date,Start,End | 2027-01-05,12:00,16:00"}, "add", [(30, 40)]),
        ({"Calendar": "Date,Start,End,Working | 2027-01-05,,,no"}, None, []),
        ({"Calendar": "Days,Start,End,Area | Wed,6:00,7:00,x y | Thu,6:00,7:00,x y"}, "ignore", [(30, 38)]),
        ({"Calendar": "Date,Hours | 2027-01-05,4"}, "ignore", [(30, 38)]),
    ],
)
def test_hours_by_date(sheets, choice, spans):
    path = saved(Orders="Order,L1 (h) | A,4", Shifts=WEEK, **sheets)
    assert bool(ms.inspect(path, start=START).questions) == bool(choice)
    shop = ms.read(path, start=START, tables={"Calendar": choice} if choice else None)
    assert hours(shop, 0, 8) == [(6, 14), *spans, (174, 182), (198, 206)]


@pytest.mark.xdist_group("shop")
def test_new_orders_are_read_as_the_instances_own():
    path = saved(**PLANT)
    source = ms.api.inputs.Source(path, {"start": START})
    plan = ms.solve(source, threads=1)
    orders = csv("Works order,Item,Quantity,Ship by | B,Pin,20,2027-01-04", "new.csv")
    shop = ms.replan(source, plan, 10, add=orders, threads=1, time_limit=1).instance
    assert work(shop)["B/10"] == {"Lathe 1": 20, "Lathe 2": 20} and "B/20" in waits(shop)
    assert (shop.setup_time(0, 0, 2), shop.jobs[3].due) == (15, 1080)
    csv("Order,Part,Qty,Zone | B,Pin,20,4", "new.csv")
    with pytest.raises(ms.InputError) as caught:
        ms.replan(source, plan, 10, add=orders)
    (question,) = caught.value.questions
    source = ms.api.inputs.Source(path, question.answers[-1].added_to({"start": START}))
    assert ms.replan(source, plan, 10, add=orders, threads=1, time_limit=1).added == ["B/10", "B/20"]


def test_a_fresh_export_takes_what_the_old_plan_knows():
    path = saved(
        Orders="Order,Colour,After,Due,L1 (min) | B,red,A,2027-01-05,40",
        Changeovers="min,red,white,grey | red,0,10,10 | white,20,0,10 | grey,10,10,0",
    )
    facts = {"finished": frozenset(["A"]), "families": ("white", "North"), "default_start": START}
    shop = ms.inspect(path, **facts).instance
    assert (shop.families, shop.setup[1][0], shop.jobs[0].after) == (("red", "white"), 20, ())
    assert shop.origin == "2027-01-04T06:00"
