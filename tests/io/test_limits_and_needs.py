"""What a machine can take, what a job needs of shared resources, and headings that explain themselves."""

import pytest

import milp_sched as ms
from tests.io.sheets import answered, book, refusal, times

WIDTHS = [["Order", "Width (cm)", "Time (min)"], ["A", 150, 60], ["B", 220, 90], ["C", 180, 70]]
VOLUMES = [["Order", "Volume (L)", "Time (h)"], ["A", 800, 4], ["B", 2500, 6]]
TANKS = [["Tank", "Capacity (L)"], ["Small", 1000], ["Large", 3000]]
STAFFED = [["Order", "Machine", "Time (min)", "Fitters"], ["A", "L1", 60, 2], ["B", "L2", 90, 2]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def looms(heading, *limits):
    return [["Loom", heading], *([f"Loom {number}", limit] for number, limit in enumerate(limits, 1))]


def test_a_job_runs_only_where_it_fits():
    widest = ms.read(book(Orders=WIDTHS, Looms=looms("Max width (cm)", 180, None)))
    assert times(widest) == {"A": [60, 60], "B": [None, 90], "C": [70, 70]}
    narrowest = ms.read(book(Orders=WIDTHS, Looms=looms("Min width (cm)", 180, 100)))
    assert times(narrowest) == {"A": [None, 60], "B": [90, 90], "C": [70, 70]}


def test_a_size_that_is_missing_or_fits_nowhere_is_refused():
    assert "fits no machine's" in refusal(book(Orders=WIDTHS, Looms=looms("Max width (cm)", 180, 200)))
    assert "leave it blank" in refusal(book(Orders=WIDTHS, Looms=looms("Max width (cm)", 0, 300)))
    blank = [*WIDTHS, ["D", None, 50]]
    assert "needs a number" in refusal(book(Orders=blank, Looms=looms("Max width (cm)", 180, 300)))


def test_limits_in_another_unit_are_never_compared():
    file = book(Orders=WIDTHS, Looms=looms("Max width (mm)", 1800, 2400))
    labels = [answer.label for question in ms.inspect(file).questions for answer in question.answers]
    assert labels and not any("can take" in label for label in labels)
    assert "another unit" in refusal(file, columns={"Max width (mm)": "at_most:Width (cm)"})
    assert "needs a column of the jobs" in refusal(file, columns={"Max width (mm)": "at_most"})


def test_a_capacity_is_offered_as_a_limit_and_kept_in_the_mapping():
    file = book(Orders=VOLUMES, Tanks=TANKS)
    expected = {"A": [4, 4], "B": [None, 6]}
    assert times(answered(file, ["The greatest 'Volume (L)'"])) == expected
    mapping = ms.inspect(file, columns={"Capacity (L)": "at_most:Volume (L)"}).mapping
    assert times(ms.read(file, mapping=mapping)) == expected


def test_a_limit_on_the_quantity_holds_for_each_lot():
    orders = [["Order", "Volume (L)", "Max lot (L)", "Time (h/lot)"], ["A", 3500, 3000, 4]]
    instance = answered(book(Orders=orders, Tanks=TANKS), ["The greatest 'Volume (L)'"])
    assert times(instance) == {"A/lot 1": [None, 240], "A/lot 2": [240, 240]}


@pytest.mark.parametrize("header", [["Resource", "Available"], ["Trade", "Count"], ["resource", "units"]])
def test_a_table_counts_what_the_jobs_need(header):
    instance = ms.read(book(Orders=STAFFED, Resources=[header, ["fitters", 3]]))
    assert list(instance.machines) == ["L1", "L2"]
    assert instance.resources == {"fitters": 3}
    assert [job.uses for job in instance.jobs] == [{"fitters": 2}] * 2


def test_without_other_machines_a_resource_is_asked_about():
    orders = [[name, *rest] for name, _, *rest in STAFFED]
    file = book(Orders=orders, Staff=[["Resource", "Available"], ["Fitters", 3]])
    question = next(question for question in ms.inspect(file).questions if question.table == "Staff")
    answer = next(answer for answer in question.answers if "shared resource" in answer.label)
    instance = answered(file, ["How many it needs", "2 alike"], **answer.keywords)
    assert instance.resources == {"Fitters": 3}
    assert instance.jobs[0].uses == {"Fitters": 2}


def test_resources_with_times_under_their_names_stay_machines():
    orders = [["Order", "Anna", "Berta"], ["A", 60, 70], ["B", 90, 50]]
    instance = ms.read(book(Orders=orders, Staff=[["Resource", "Count"], ["Anna", 1], ["Berta", 1]]))
    assert times(instance) == {"A": [60, 70], "B": [90, 50]}


@pytest.mark.parametrize(("heading", "costs"), [("Priority (1=highest)", [3, 1]), ("Prio, 1 = low", [1, 3])])
def test_a_heading_says_which_way_priorities_run(heading, costs):
    orders = [["Order", "L1", "L2", "Due", heading], ["A", 6, 7, 9, 1], ["B", 9, 5, 9, 3]]
    assert [job.late_cost for job in ms.read(book(Orders=orders)).jobs] == costs
    assert ms.inspect(book(Orders=[[*row[:3], row[4]] for row in orders])).questions


def test_the_quantity_is_what_the_rate_counts():
    orders = [["Order", "Machine", "Panels", "Sec/panel"], ["A", "L1", 200, 30]]
    assert times(ms.read(book(Orders=orders))) == {"A": [100]}
    orders[0][2] = "Faulty panels"
    assert ms.inspect(book(Orders=orders)).questions


def test_a_german_export_is_asked_only_for_its_unknown_status():
    operations = [
        [
            "Auftrag",
            "Vorgang",
            "Arbeitsplatz",
            "Kurztext",
            "Rüstzeit tr (min)",
            "Dauer (min)",
            "Systemstatus",
        ],
        ["F1", 10, "DREH", "Drehen", 30, 200, "RÜCK"],
        ["F1", 20, "SCHLEIF", "Schleifen", 15, 50, "FREI"],
        ["F2", 10, "DREH", "Drehen", 20, 150, "FREI"],
    ]
    (question,) = ms.inspect(book(Vorgänge=operations)).questions
    assert "'RÜCK' for 'F1/10'." in question.text


def test_tables_that_do_not_fit_together_are_refused():
    own_setups = [["Order", "L1", "L2", "Setup"], ["A", 6, 7, 1], ["B", 9, 5, 2]]
    first_setups = [["machine", "A", "B"], ["L1", 1, 1], ["L2", 1, 1]]
    assert "keep one of the two" in refusal(book(Orders=own_setups, first_setup=first_setups))
    halves = [["Machine", "Count"], ["L1", 1], ["Oven", 0.5]]
    file = book(Orders=[row[:3] for row in own_setups], Machines=halves)
    assert "whole number of machines" in refusal(file, columns={"Count": "count"})
