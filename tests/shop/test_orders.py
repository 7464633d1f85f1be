"""The rules of orders, one by one: what the checker accepts and measures, and what is bad input."""

import json

import pytest

import milp_sched as ms
from milp_sched.problems.fingerprint import fingerprint


def shop(*jobs, machines=("M1", "M2"), **keys):
    named = [{"name": name, **job} for name, job in zip("ABCDEFGH", jobs)]
    return {"problem": "shop", "machines": list(machines), "jobs": named, **keys}


def rows(**starts):
    """Each keyword is a job, with its machine and start, and perhaps the start of its setup."""
    keys = ("machine", "start", "setup_start")
    return [{"job": job, **dict(zip(keys, values))} for job, values in starts.items()]


def starts_of(verdict):
    return {row["job"]: row["start"] for row in verdict.schedule}


def test_an_order_counts_once_by_its_worst_job():
    lots = [
        {"order": "O", "processing": time, "due": 1, "late_cost": cost} for time, cost in ((4, 3), (6, 1))
    ]
    data = shop(*lots, {"processing": 2, "due": -5, "flow_cost": 0.5})
    details = ms.check(data, {"M1": ["A", "C"], "M2": ["B"]}).details
    assert (details["lateness"], details["late_jobs"], details["max_lateness"]) == (9 + 11, 2, 11)
    assert details["flow"] == 6 + 3


def test_a_job_without_an_order_is_not_in_the_order_of_its_name():
    data = shop({"processing": 2, "due": 0}, {"processing": 3, "due": 0, "order": "A"})
    assert ms.check(data, {"M1": ["A"], "M2": ["B"]}).details["lateness"] == 5


@pytest.mark.parametrize(
    ("start", "message"), [(4, "must wait at least 3"), (5, None), (7, None), (8, "may wait at most 5")]
)
def test_a_lag_has_two_ends(start, message):
    data = shop({"processing": 2}, {"processing": 1, "after": [{"job": "A", "min": 3, "max": 5}]})
    violations = ms.check(data, rows(A=("M1", 0), B=("M2", start))).violations
    assert [message in text for text in violations] == ([True] if message else [])


def test_a_bare_order_holds_a_leader_back_over_a_break():
    jobs = {"processing": 3}, {"processing": 2, "release": 21, "after": [{"job": "A", "max": 4}]}
    verdict = ms.check(shop(*jobs, breaks=[{"from": 10, "to": 20}]), {"M1": ["A"], "M2": ["B"]})
    assert verdict.valid and starts_of(verdict) == {"A": 8, "B": 21}


def test_a_tool_stays_on_its_machine_between_two_jobs():
    jobs = [{"processing": 2, "tool": "T", "release": release} for release in (0, 6, 0)]
    data = shop(*jobs, resources={"T": 1})
    borrowed = ms.check(data, rows(A=("M1", 0), B=("M1", 6), C=("M2", 3)))
    assert borrowed.violations == ["at 3, jobs 'B', 'C' hold 2 of resource 'T', 1 too many"]
    bare = ms.check(data, {"M1": ["A", "B"], "M2": ["C"]})
    assert bare.valid and starts_of(bare) == {"A": 0, "B": 6, "C": 8}


def test_a_tool_is_held_during_its_setup_and_from_time_0_if_it_is_fitted():
    jobs = [{"processing": 2, "tool": "T", "family": "F", "release": release} for release in (5, 0)]
    data = shop(*jobs, resources={"T": 1}, families=["F", "G"], setup=3, initial_family=["F", "G"])
    assert not ms.check(data, rows(A=("M1", 5), B=("M2", 3, 0))).valid
    assert not ms.check(data, rows(A=("M1", 5), B=("M2", 9, 6))).valid
    assert ms.check(data, rows(A=("M1", 5), B=("M2", 10, 7))).valid


def test_a_forbidden_changeover_stays_forbidden_after_a_wait():
    data = shop(
        {"processing": 1}, {"processing": 1}, setup=[[0, None], [2, 0]], first_setup=[[0, 0], [0, None]]
    )
    assert "changeover is forbidden" in ms.check(data, rows(A=("M1", 0), B=("M1", 99))).violations[0]
    assert "machine's first" in ms.check(data, {"M1": ["A"], "M2": ["B"]}).violations[0]
    assert ms.check(data, {"M1": ["B", "A"]}).objective == 4
    assert json.loads(json.dumps(ms.read(data).to_dict()))["setup"] == [[0, None], [2, 0]]


def test_jobs_go_on_while_no_setter_is_there():
    data = shop(
        {"processing": 6}, {"processing": 1}, setup=2, breaks=[{"from": 3, "to": 10, "only": "setups"}]
    )
    verdict = ms.check(data, {"M1": ["A", "B"]})
    assert [(row["setup_start"], row["end"]) for row in verdict.schedule] == [(0, 6), (10, 13)]


def test_an_order_is_left_out_whole_and_with_all_that_waits_for_it():
    jobs = [{"order": "O", "skip_cost": 4}, {"order": "O"}, {"after": ["B"], "skip_cost": 0.5}]
    data = shop(*({"processing": 1, **job} for job in jobs))
    nothing = ms.check(data, [])
    assert (nothing.valid, nothing.objective, nothing.unscheduled) == (True, 4.5, ["A", "B", "C"])
    assert ms.check(data, {"M1": ["A"]}).violations == [
        "job 'B' is not scheduled, but others of order 'O' are"
    ]
    assert ms.check(data, {"M1": ["C"]}).violations == ["job 'C' runs, but follows 'B', which is left out"]
    assert [level["objective"] for level in nothing.details["levels"]] == ["skipped", "makespan", "setup"]


def test_a_pin_keeps_an_order_in():
    data = shop(
        {"processing": 1, "order": "O", "skip_cost": 4},
        {"processing": 1, "order": "O", "pin": {"machine": "M1"}},
    )
    assert ms.check(data, []).violations == ["job 'A' is not scheduled", "job 'B' is not scheduled"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"after": [{"job": "A", "min": 5, "max": 4}]},
            "from 'A' to 'B', 'min' is 5, which is above its 'max' of 4",
        ),
        ({"after": [{"job": "A", "min": 5}, {"job": "A", "max": 4}]}, "from 'A' to 'B'"),
        ({"after": [{"job": "B", "min": 1}]}, "wait in a circle: 'B' after 'B'"),
        ({"after": [{"job": "A", "min": -1}]}, r"after\[0\].min \(job 'B'\): must not be negative"),
        ({"after": [{"job": "A", "most": 1}]}, "job 'B'.*unknown key"),
        ({"after": [{"job": "Z"}]}, "job 'B'.*unknown job 'Z'"),
        ({"after": [None]}, "job 'B'.*must be a name"),
        ({"tool": "Muold"}, "job 'B'.*unknown tool 'Muold'.*did you mean 'Mould'"),
        ({"tool": "Mould", "uses": {"Mould": 1}}, "job 'B'.*needs 2 of 'Mould', but there are 1"),
        ({"skip_cost": 0}, "job 'B'.*must be positive"),
    ],
)
def test_bad_input_names_the_jobs(keys, message):
    with pytest.raises(ms.InputError, match=message):
        ms.read(shop({"processing": 1}, {"processing": 1, **keys}, resources={"Mould": 1}))


def test_only_a_shop_can_forbid_a_changeover():
    jobs = [{"name": name, "processing": [1]} for name in "AB"]
    with pytest.raises(ms.InputError, match=r"setup\[0\]\[1\]: must be a number, not null"):
        ms.read({"problem": "makespan", "machines": ["M"], "jobs": jobs, "setup": [[0, None], [1, 0]]})


def test_a_lag_of_nothing_is_the_plain_name():
    plain, spelt = (
        ms.read(shop({"processing": 1}, {"processing": 1, "after": [entry]}))
        for entry in ("A", {"job": "A", "min": 0})
    )
    assert fingerprint(plain) == fingerprint(spelt)


def test_a_schedule_on_finer_times_is_bounded_on_those():
    jobs = [
        {"processing": [3, None]},
        {"processing": [2, None], "after": [{"job": "A", "max": 4}], "release": 20},
    ]
    data = shop(*jobs, breaks=[{"from": 10, "to": 20}], objective="makespan")
    result = ms.solve(data, threads=1)
    assert (result.objective, result.bound) == (23, 23) and "multiples of 1." in result.notes[0]
    finer = rows(A=("M1", 7.25), B=("M1", 20.25))
    verdict = ms.check(data, finer, bound=True, threads=1)
    assert (verdict.objective, verdict.bound) == (22.25, 22.25)
    assert ms.solve(data, warm_start=finer, threads=1).objective == 22.25


def test_the_short_way_gives_the_same_shop():
    mix, fill = (
        ms.operation("Mix", {"Mixer": 3}),
        ms.operation("Fill", {"Jars": 4, "Tubs": 5}, min_lag=1, max_lag=6),
    )
    short = ms.make_shop([ms.order("O", mix, fill, due=9, family="F", skip_cost=7)], setup=2)
    common = {"order": "O", "due": 9, "family": "F"}
    jobs = [
        {"name": "O/Mix", "processing": [3, None, None], **common},
        {
            "name": "O/Fill",
            "processing": [None, 4, 5],
            "after": [{"job": "O/Mix", "min": 1, "max": 6}],
            "skip_cost": 7,
            **common,
        },
    ]
    assert short == ms.read(
        {
            "problem": "shop",
            "machines": ["Mixer", "Jars", "Tubs"],
            "families": ["F"],
            "setup": 2,
            "jobs": jobs,
        }
    )
    with pytest.raises(ms.InputError, match="'O/Fill': unknown machine 'Tubs'"):
        ms.make_shop([ms.order("O", mix, fill)], machines=["Mixer", "Jars"])
    with pytest.raises(ms.InputError, match="first operation"):
        ms.order("O", fill)


@pytest.mark.parametrize("demand", [0, 2])
@pytest.mark.parametrize("family", ["machine-shop", "food-plant", "moulder"])
def test_each_plant_gets_a_schedule_from_the_construction_and_a_report(family, demand, tmp_path):
    from milp_sched.problems.shop.construction import construct
    from milp_sched.problems.shop.plans import to_rows

    instance = ms.generate("shop", family, jobs=60, demand=demand, seed=demand)
    verdict = ms.check(instance, to_rows(instance, construct(instance)))
    assert verdict.valid and verdict.schedule and bool(verdict.unscheduled) == bool(demand)
    ms.write_report(instance, verdict, tmp_path / "plan.html")
    assert all(
        name in (tmp_path / "plan.html").read_text(encoding="utf-8") for name in verdict.unscheduled[:3]
    )


@pytest.mark.parametrize("name", ["plan.html", "plan.xlsx", "plan.csv", "plan.json"])
def test_a_plan_that_leaves_everything_out_can_be_saved(name, tmp_path):
    instance = ms.read(shop({"processing": 5, "deadline": 4, "skip_cost": 3}))
    result = ms.solve(instance, threads=1)
    assert (result.status, result.objective, result.schedule, result.unscheduled) == ("optimal", 3, [], ["A"])
    ms.write(tmp_path / name, instance, result)
    if name == "plan.html":
        assert "Not scheduled: 1 job" in (tmp_path / name).read_text(encoding="utf-8")
    else:
        assert ms.check(instance, tmp_path / name).objective == 3
