"""Planning again from a fresh export, with an extra shift, and without needless moves."""

import json
import random
from pathlib import Path

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from milp_sched.heuristics.shop.search import search
from milp_sched.problems.numbers import micro
from milp_sched.problems.shop.overtime import with_extra_shift
from tests.shop import truth

PLANT = {
    "problem": "shop",
    "unit": "min",
    "origin": "2027-01-04T06:00",
    "machines": ["A", "B"],
    "families": ["red", "blue", "green"],
    "setup": [[0, 30, 40], [50, 0, 60], [70, 80, 0]],
}


def job(name, family, time, **keys):
    return {"name": name, "family": family, "processing": time, **keys}


MONDAY = PLANT | {
    "jobs": [
        job("a1", "red", 100),
        job("a2", "blue", 100),
        job("b1", "green", 120),
        job("b2", "red", [None, 50], after=["b1"], release=300),
    ]
}
ORDER = {"A": ["a1", "a2"], "B": ["b1", "b2"]}
WEDNESDAY = PLANT | {"jobs": [job("a2", "blue", 80), job("b2", "red", [None, 50], after=["b1"])]}
"""At 150, a2 has run for 20 minutes on A, and B has been idle since its green job."""


def again(export, plan, now=150, **news):
    return ms.replan(export, plan, now, fresh=True, threads=1, **news)


def places(changed):
    return {row["job"]: (row["machine"], row["setup"], row["start"]) for row in changed.result.schedule}


@pytest.fixture
def monday(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ms.write("plan.json", MONDAY, ORDER)
    return "plan.json"


@pytest.mark.parametrize("saved", ["plan.json", "plan.xlsx", "plan.csv"])
def test_running_work_goes_on_and_machines_keep_their_setup(monday, saved):
    ms.write(saved, MONDAY, ORDER)
    changed = again(WEDNESDAY, saved)
    assert places(changed) == {"a2": ("A", 0, 150), "b2": ("B", 70, 220)}
    assert changed.result.status == "optimal" and ms.check(changed.instance, changed).valid
    assert sorted(changed.diff.named("gone")) == ["a1", "b1"] and changed.displaced == []


def test_the_export_may_have_its_own_clock(monday):
    hours = {"unit": "h", "origin": "2027-01-04T08:00", "setup": [[0, 1, 1], [1, 0, 1], [2, 1, 0]]}
    export = PLANT | hours | {"jobs": [job("a2", "blue", 1), job("b2", "red", [None, 1])]}
    assert places(again(export, monday, "Mon 08:30")) == {"a2": ("A", 0, 0.5), "b2": ("B", 2, 2.5)}


def test_an_export_without_a_clock_gets_the_plans(monday):
    export = {key: value for key, value in WEDNESDAY.items() if key not in ("unit", "origin")}
    assert places(again(export, monday, "Mon 08:30")) == places(again(WEDNESDAY, monday))


def test_the_export_may_say_what_a_machine_is_set_up_for(monday):
    export = WEDNESDAY | {"initial_family": ["red", "blue"]}
    assert places(again(export, monday)) == {"a2": ("A", 0, 150), "b2": ("B", 50, 200)}


def test_a_family_that_the_export_lacks_gets_the_longest_changeover(monday):
    export = WEDNESDAY | {"families": ["red", "blue"], "setup": [[0, 30], [50, 0]]}
    changed = again(export, monday)
    assert places(changed)["b2"] == ("B", 50, 200)
    assert any("after green, which B ran last" in note for note in changed.result.notes)


@pytest.mark.parametrize("setups", [{"setup": 9}, {"setup": [[5, 9], [9, 5]]}])
def test_without_families_only_the_running_job_needs_no_setup(monday, setups):
    jobs = [{"name": "a2", "processing": 80}, {"name": "b2", "processing": [None, 50]}]
    export = {"problem": "shop", "machines": ["A", "B"], "jobs": jobs, **setups}
    assert places(again(export, monday)) == {"a2": ("A", 0, 150), "b2": ("B", 9, 159)}


def test_a_running_job_waits_out_a_breakdown_unless_it_may_not_pause(monday):
    assert places(again(WEDNESDAY, monday, down=["A=now..900"]))["a2"] == ("A", 0, 900)
    assert places(again(WEDNESDAY | {"pause": False}, monday, down=["A=now..900"]))["a2"][0] == "B"


@pytest.mark.parametrize(
    ("now", "since", "pause", "place"),
    [
        (150, 150, True, ("A", 0, 900)),
        (160, 150, True, ("A", 0, 900)),
        (160, 160, True, ("A", 0, 150)),
        (150, 150, False, ("B", 30, 300)),
        (160, 160, False, ("B", 30, 300)),
    ],
)
def test_a_breakdown_may_follow_the_fresh_export(monday, now, since, pause, place):
    second = again(WEDNESDAY | {"pause": pause}, monday)
    third = ms.replan(second.instance, second, now, down=[("A", since, 900)], threads=1)
    assert places(third)["a2"] == place and ms.check(third.instance, third).valid


def test_a_running_job_goes_on_in_an_extra_shift(monday):
    second = again(WEDNESDAY | {"breaks": [{"from": 140, "to": 900}]}, monday)
    third = ms.replan(second.instance, second, 150, extra=[("A", 200, 400)], threads=1)
    assert (places(second)["a2"], places(third)["a2"]) == (("A", 0, 900), ("A", 0, 200))


def test_a_job_whose_leader_is_still_open_was_not_running(monday):
    export = PLANT | {"jobs": [job("a1", "red", 10), job("a2", "blue", 80, after=["a1"])]}
    changed = again(export, monday)
    assert changed.instance.jobs[1].pin is None and changed.result.status == "optimal"
    assert any("planned anew: a1 and a2" in note for note in changed.result.notes)


def test_a_mould_that_has_left_its_press_is_fitted_again():
    plant = PLANT | {"resources": {"mould": 1}, "setup": 25}
    red = [job(name, "red", 10, tool="mould") for name in ("r1", "r2", "r3")]
    rows = [{"job": "r1", "machine": "A", "start": 0}, {"job": "r2", "machine": "B", "start": 10}]
    plan = ms.check(plant | {"jobs": red[:2]}, rows)
    export = plant | {"jobs": [red[2] | {"processing": [10, None]}]}
    assert places(again(export, plan, now=30)) == {"r3": ("A", 25, 55)}


@pytest.mark.parametrize("saved", ["second.json", "second.xlsx"])
def test_the_state_of_the_machines_passes_from_plan_to_plan(monday, saved):
    second = again(WEDNESDAY, monday)
    ms.write(saved, second.instance, second)
    export = PLANT | {"jobs": [job("a2", "blue", 80), job("b2", "red", [None, 50])]}
    assert places(again(export, saved)) == places(second)


def test_a_misspelt_leader_is_still_an_error(monday):
    with pytest.raises(ms.InputError, match="unknown job 'b9'"):
        again(PLANT | {"jobs": [job("b2", "red", 50, after=["b9"])]}, monday)


@pytest.mark.parametrize("jobs", [WEDNESDAY["jobs"], WEDNESDAY["jobs"][:1]])
def test_a_file_that_does_not_match_its_plan_suggests_fresh(monday, jobs):
    Path("export.json").write_text(json.dumps(PLANT | {"jobs": jobs}))
    ended = CliRunner().invoke(cli, ["replan", "export.json", monday, "--now", "150"])
    assert ended.exit_code == 2 and "--fresh" in ended.stderr.splitlines()[0]


def test_the_saved_instance_holds_the_state(monday):
    Path("export.json").write_text(json.dumps(WEDNESDAY))
    outputs = ["-o", "new.xlsx", "--save-instance", "now.xlsx", "--threads", "1"]
    ended = CliRunner().invoke(cli, ["replan", "export.json", monday, "--now", "150", "--fresh", *outputs])
    assert ended.exit_code == 0 and "Gone: " in ended.stdout, ended.output
    assert ms.check("now.xlsx", "new.xlsx").objective == 270


@pytest.mark.parametrize("seed", range(12))
def test_an_export_of_what_is_left_gives_the_same_optimum_as_the_whole(seed):
    """`replan` on the whole shop, which brute force confirms elsewhere, is the truth for the export."""
    rng = random.Random(seed)
    plant = PLANT | {"objective": "makespan", "breaks": [{"from": 90, "to": 120, "every": 120}]}
    jobs = [job(f"j{at}", rng.choice(PLANT["families"]), rng.randint(20, 90)) for at in range(6)]
    jobs[5]["after"] = ["j0"]
    whole = ms.read(plant | {"jobs": jobs})
    plan = ms.check(whole, {"A": ["j0", "j1", "j2"], "B": ["j3", "j4", "j5"]})
    now = rng.choice(
        [
            now
            for now in range(1, max(row["setup_start"] for row in plan.schedule))
            if not any(row["setup_start"] < now <= row["start"] for row in plan.schedule)
        ]
    )
    left = []
    for row, keys in zip(plan.schedule, jobs):
        calendar = whole.calendars[whole.machine_index[row["machine"]]]
        if row["end"] > now:
            work = calendar.work_between(micro(max(now, row["start"])), micro(row["end"]))
            left.append(keys | {"processing": work / truth.ONE})
    expected = ms.replan(whole, plan, now, move_cost=0, threads=1).result
    found = again(plant | {"jobs": left}, plan, now, move_cost=0).result
    assert (found.status, found.objective) == ("optimal", expected.objective)


@pytest.mark.parametrize("seed", range(40))
def test_an_extra_shift_opens_just_its_own_time(seed):
    rng = random.Random(seed)

    def some_break():
        start = rng.randint(0, 20)
        rule = {"from": start, "to": start + rng.randint(1, 6)}
        return rule | rng.choice([{}, {"every": rng.randint(4, 12)}]) | rng.choice([{}, {"machine": "A"}])

    def rests(rules, machine, time):
        return any(
            rule.get("machine", machine) == machine
            and time >= rule["from"]
            and (time - rule["from"]) % rule.get("every", 10**9) < rule["to"] - rule["from"]
            for rule in rules
        )

    before = [some_break() for _ in range(3)]
    opens = rng.randint(0, 30)
    shift = {"from": opens, "to": opens + rng.randint(1, 15)} | rng.choice([{}, {"machine": "B"}])
    after = with_extra_shift(before, shift, ["A", "B"])
    for machine in "AB":
        for time in range(100):
            is_extra = rests([shift], machine, time)
            assert rests(after, machine, time) == (rests(before, machine, time) and not is_extra)


def test_what_a_saturday_shift_would_buy():
    weekend = [{"from": 4 * 1440 + 960, "to": 7 * 1440, "every": 7 * 1440}]
    order = job("x", "red", [120, None], release=4 * 1440 + 900, due=6 * 1440)
    changed = ms.replan(
        PLANT | {"jobs": [order], "breaks": weekend}, {"A": ["x"]}, 0, extra=["Sat 06:00..14:00"], threads=1
    )
    assert changed.result.schedule[0]["end"] == 5 * 1440 + 60
    assert changed.diff.orders[0].changes == ["on_time_again", "another_day"]


@pytest.mark.parametrize(("faster", "moves"), [(1, 0), (100, 1)])
@pytest.mark.parametrize("objective", ["makespan", ["lateness", "makespan"], ["late_jobs", "makespan"]])
def test_a_job_moves_only_for_a_gain_worth_having(objective, faster, moves):
    """With `lateness` first it is 0 or cannot be helped, and the gain is at the second level."""
    for due in (5, 5000):
        jobs = [
            {"name": "first", "processing": [10, None], "due": due},
            {"name": "long", "processing": [1000, 1010 - faster]},
        ]
        shop = {"problem": "shop", "machines": ["A", "B"], "jobs": jobs, "objective": objective}
        assert len(ms.replan(shop, {"A": ["first", "long"]}, 0, threads=1).moved) == moves
        assert len(ms.replan(shop, {"A": ["first", "long"]}, 0, move_cost=0, threads=1).moved) == 1


def test_a_large_linked_shop_is_first_searched_with_few_jobs_free_to_move(monkeypatch):
    searched = []

    def watched(run):
        searched.append(run.instance)
        search(run)

    monkeypatch.setattr("milp_sched.engine.replan.auto", search)  # which proves nothing, as at a large size
    monkeypatch.setattr("milp_sched.engine.replan.search", watched)
    week = ms.generate("shop", jobs=60, machines=4, linked=True)
    plan = ms.solve(week, "search", iterations=5000, threads=1)
    changed = ms.replan(week, plan, 100, down=[("M2", 100, 500)], iterations=5000, threads=1, time_limit=600)
    first, second, *_ = (sum(sum(map(bool, job.processing)) > 1 for job in rest.jobs) for rest in searched)
    assert 0 < first <= 12 < second and ms.check(changed.instance, changed).valid
