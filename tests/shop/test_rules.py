"""The checker, bad input and files, on cases that were worked out from the rules."""

import random

import pytest

import milp_sched as ms
from tests.io.test_properties import renamed
from tests.shop import truth
from tests.test_cli import run

NIGHTS = [{"from": 8, "to": 24, "every": 24}]


def shop(*jobs, **keys):
    made = [{"name": name, "processing": 4, **job} for name, job in zip("ABC", jobs)]
    return {"format": "milp-sched/1", "problem": "shop", "machines": ["M1", "M2"], "jobs": made, **keys}


def rows(*places):
    return [
        dict(zip(("job", "machine", "start", "setup_start"), (name, *at))) for name, at in zip("ABC", places)
    ]


@pytest.mark.parametrize(("length", "end"), [(10, 26), (8, 8), (17, 49)])
def test_work_pauses_for_a_break_and_ends_with_its_last_work(length, end):
    assert ms.check(shop({"processing": length}, breaks=NIGHTS), rows(["M1"])).schedule[0]["end"] == end


def test_a_bare_order_is_timed_and_measured():
    data = shop({"due": 3, "late_cost": 2}, {"release": 5, "due": 30}, setup=2, breaks=NIGHTS, pause=False)
    checked = ms.check(data | {"machine_cost": [3, 0]}, rows(["M1"], ["M1"]))
    assert [(row["setup_start"], row["start"], row["end"]) for row in checked.schedule] == [
        (0, 0, 4),
        (4, 24, 28),
    ]
    assert [checked.details[name] for name in truth.MEASURES] == [28, 2, 1, 27, 2, 30]
    assert [level["value"] for level in checked.details["levels"]] == [2, 28, 2]


@pytest.mark.parametrize(
    ("data", "places", "words"),
    [
        (shop({"release": 3}), [("M1", 1)], "2 before its release at 3"),
        (shop({"deadline": 5}), [("M1", 4)], "3 after its deadline at 5"),
        (shop({"pin": {"machine": "M2"}}), [("M1", 0)], "is pinned to machine 'M2'"),
        (shop({"pin": {"machine": "M1", "start": 7}}), [("M1", 2)], "5 from its pinned start at 7"),
        (shop({}, ready=[6, 0]), [("M1", 1)], "5 before the machine is ready at 6"),
        (shop({}, breaks=NIGHTS), [("M1", 8)], "16 before a break ends at 24"),
        (shop({}, breaks=NIGHTS, pause=False), [("M1", 5)], "1 left to do at the break at 8"),
        (shop({}, {}), [("M1", 0), ("M1", 3)], "1 before job 'A' ends at 4"),
        (shop({}, {}, setup=3), [("M1", 0), ("M1", 5, 4)], "2 before its setup of 3 ends at 7"),
        (shop({}, {"after": ["A"]}), [("M1", 0), ("M2", 1)], "3 before job 'A', which it must follow, ends"),
        (shop(*[{"uses": {"T": 2}}] * 2, resources={"T": 3}), [("M1", 0), ("M2", 3)], "'T', 1 too many"),
        (
            shop({}, {}, first_setup=2, setup_crew=1),
            [("M1", 2, 0), ("M2", 3, 1)],
            "1 more than the setup_crew",
        ),
    ],
)
def test_a_violation_names_the_rule_and_the_amount(data, places, words):
    (violation,) = ms.check(data, rows(*places)).violations
    assert words in violation and repr("ABC"[len(places) - 1]) in violation


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (shop({}, breaks=[{"from": 5, "to": 3}]), "before it begins"),
        (shop({}, breaks=[{"machine": "M2", "from": 0, "to": 9, "every": 9}]), "'M2' never works"),
        (shop(*({"pin": {"machine": "M1", "start": at}} for at in (0, 3))), "overlap"),
        (shop({"processing": 9}, breaks=NIGHTS, pause=False), "between no two breaks"),
        (shop({"after": ["B"]}, {"after": ["A"]}), "circle"),
        (shop({"uses": {"T": 2}}, resources={"T": 1}), "'T'"),
        (shop({}, objective="latness"), "did you mean 'lateness'"),
    ],
)
def test_bad_input_names_its_cause(data, words):
    with pytest.raises(ms.InputError, match=words):
        ms.read(data)


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("seed", range(8))
def test_every_key_survives_tables(tmp_path, seed, extension):
    instance = ms.read(
        renamed(truth.instance_with(seed, truth.RULES, name="week").to_dict(), random.Random(seed))
    )
    ms.write(path := tmp_path / f"week.{extension}", instance)
    assert ms.read(path).to_dict() == instance.to_dict()


def test_the_objective_option_overrides_the_files(tmp_path):
    ms.write(path := tmp_path / "week.json", shop({"due": 4}, {"due": 4}, first_setup=1))
    status, out, _ = run("solve", path, "--objective", "2*setup+late_jobs,makespan")
    assert status == 0 and "Level 1, 2 × setup + late_jobs: 4, proven optimal" in out
    assert "Level 2, makespan: 9, proven optimal" in out
    assert run("solve", path, "--objective", "2*")[0] == 2


def test_clock_times_show_in_the_terminal_the_tables_and_the_report(tmp_path):
    data = shop({"processing": 10, "due": 9}, breaks=NIGHTS, unit="h", origin="2027-01-04T06:00")
    ms.write(path := tmp_path / "week.json", data)
    out = run("solve", path, "-o", tmp_path / "plan.csv", "-o", tmp_path / "plan.html")[1]
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "Tue 08:00" in out and "Tue 05 Jan 08:00" in page
    assert "Late jobs" in page and "Break" in page and "Use of each machine" in page
    assert "2027-01-05 08:00" in (tmp_path / "plan.csv").read_text("utf-8")
    assert ms.check(path, tmp_path / "plan.csv").objective == 17


def test_the_terminal_names_the_objective_in_words(tmp_path):
    ms.write(path := tmp_path / "week.json", shop({"due": 3}, objective="late_jobs"))
    assert "Late jobs 1, bound 1" in run("solve", path)[1]
    assert "No schedule has an objective below 1." in run("bound", path)[1]


def test_what_each_job_last_waited_for():
    from milp_sched.report.views.waits import last_waits

    own = {
        "b": {"release": 4},
        "c": {"after": ["b"]},
        "d": {"uses": {"Mould": 1}},
        "e": {"uses": {"Mould": 1}},
    }
    jobs = [
        {"name": name, "processing": 5, "family": "F" if name < "g" else "G", **own.get(name, {})}
        for name in "abcdefgh"
    ]
    data = {"problem": "shop", "machines": list("ABCDE"), "jobs": jobs, "families": ["F", "G"], "setup": 3}
    data |= {"resources": {"Mould": 1}, "setup_crew": 1, "breaks": [{"machine": "E", "from": 10, "to": 12}]}
    order = {"A": ["a", "g"], "B": ["b"], "C": ["c"], "D": ["d", "h"], "E": ["e", "f"]}
    assert last_waits(ms.read(data), ms.check(data, order).schedule) == {
        "a": "nothing",
        "b": "its release",
        "c": "b, which it must follow",
        "d": "nothing",
        "e": "Mould, held by d",
        "f": "e, on the same machine, then the end of a break",
        "g": "its setup after a",
        "h": "the setup crew",
    }
