"""Planning again while a plan is under way."""

import json
import random
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from tests.shop import order_truth, truth
from tests.shop.truth import ONE, RULES, Enumeration, whole

WEEK = Path(__file__).parents[1] / "io" / "planners" / "week.xlsx"
LOOSE = [rule for rule in RULES if rule not in ("deadline", "pin")]


def planned(seed, jobs=4):
    """An instance, an optimal plan, and a moment within it that need not be a whole number."""
    rng = random.Random(seed)
    instance = truth.instance_with(seed, {LOOSE[seed % len(LOOSE)], *rng.sample(LOOSE, 3)}, jobs)
    plan = ms.solve(instance, threads=1)
    assert plan.status == "optimal"
    return instance, plan, rng.randint(0, int(1.6 * plan.details["makespan"])) / 2, rng


def rows_of(result):
    return {row["job"]: row for row in result.schedule}


def best_after(instance, old, now, move_cost):
    """By brute force, the least levels and moves among the plans that keep these rows' past."""
    data, now = instance.to_dict(), whole(now)
    shop, done, held = Enumeration(data), {}, ()
    lanes = [(None, now, None)] * len(instance.machines)
    for row in sorted(old.values(), key=lambda row: row["start"]):
        job, machine, setup = (
            instance.job_index[row["job"]],
            instance.machine_index[row["machine"]],
            whole(row["setup"]),
        )
        if setup and whole(row["setup_start"]) < now:
            span = shop.finish(machine, whole(row["setup_start"]), setup)
            held += ((None, 1, *span),)
            lanes[machine] = (lanes[machine][0], max(now, span[1]), (job, setup))
        if whole(row["start"]) < now:
            span = shop.finish(machine, whole(row["start"]), whole(instance.jobs[job].processing[machine]))
            held += tuple((name, units, *span) for name, units in instance.jobs[job].uses.items())
            done[job], lanes[machine] = (machine, setup, span[1]), (job, max(now, span[1]), None)
    homes = {instance.job_index[name]: instance.machine_index[row["machine"]] for name, row in old.items()}
    ranks = []
    for ends in shop.schedules(tuple(lanes), done, held):
        measures = shop.measures(ends)
        levels = [
            Fraction(sum(measures[name] * whole(weight) for name, weight in level.items()), ONE**3)
            for level in instance.levels
        ]
        moves = sum(ends[job][0] != home for job, home in homes.items())
        ranks.append((levels[0] + move_cost * moves, *levels[1:], moves, levels[0]))
    return min(ranks)[:-1], min(rank[-1] for rank in ranks)


@pytest.mark.parametrize("seed", range(24))
def test_an_optimal_plan_with_no_news_stays(seed):
    instance, plan, now, _ = planned(seed)
    again = ms.replan(instance, plan, now, threads=1)
    assert (again.result.schedule, again.result.status) == (plan.schedule, "optimal")
    assert (again.change, again.moved, again.retimed) == (0, [], [])


@pytest.mark.parametrize("seed", range(64))
def test_the_past_never_changes_and_the_rest_is_best(seed):
    instance, plan, now, rng = planned(seed, 4)
    begins, move_cost = now + rng.choice((0, 0, 1.5)), rng.choice((0, 0, 3))
    down = [(rng.choice(instance.machines), begins, begins + rng.randint(1, 12))] * instance.pause
    order = {**instance.to_dict()["jobs"][0], "name": "Rush", "due": now, "late_cost": 2}
    again = ms.replan(
        instance,
        plan,
        now,
        add=[order] if instance.families else None,
        down=down,
        move_cost=move_cost,
        threads=1,
    )
    result, old = again.result, rows_of(plan)
    assert ms.check(again.instance, result).violations == [] and "rejected" not in result.stats
    for name, row in rows_of(result).items():
        for key in ("setup_start", "start"):
            if name in old and old[name][key] < now:
                assert (row[key], row["machine"]) == (old[name][key], old[name]["machine"])
            else:
                assert row[key] >= now
    (first, *later, moves), least = best_after(again.instance, old, now, move_cost)
    levels = [level["value"] for level in result.details["levels"]]
    assert (levels[0] + move_cost * len(again.moved), *levels[1:], len(again.moved)) == (first, *later, moves)
    assert (result.bound, again.change) == (least, result.objective - plan.objective)


LINE = {
    "problem": "shop",
    "machines": ["A", "B"],
    "jobs": [{"name": name, "processing": 10, "due": 30} for name in "wxyz"],
}
ORDER = {"A": ["w", "x"], "B": ["y", "z"]}


def test_work_that_may_not_pause_is_done_again():
    again = ms.replan(LINE | {"pause": False}, ORDER, 4, down=["A=6..100"], threads=1)
    assert {row["job"]: row["start"] for row in again.result.schedule}["y"] == 0
    assert {move["job"] for move in again.moved} == {"w", "x"} and again.result.objective == 10


def test_a_break_that_began_in_the_past_has_held_up_what_was_to_follow():
    again = ms.replan(LINE, ORDER, 15, down=[("A", 5, 18)], threads=1)
    rows = rows_of(again.result)
    assert (rows["w"]["end"], rows["x"]["machine"], rows["x"]["start"]) == (23, "B", 20)
    assert "planned anew: x." in again.result.notes[1]


def test_a_deadline_that_is_lost_is_named():
    for job, name in ((0, "w"), (1, "x")):
        data = json.loads(json.dumps(LINE))
        data["jobs"][job] |= {"deadline": 20, "processing": [10, None]}
        result = ms.replan(data, ORDER, 5, down=[("A", 5, 50)], threads=1).result
        assert (result.status, result.conflict) == ("infeasible", [name])


@pytest.mark.parametrize(
    ("now", "down", "message"),
    [
        (-1, [], "--now: must not be negative"),
        ("Tue 10:00", [], "--now.*has no clock"),
        (1, ["C=1..2"], "unknown machine 'C'"),
        (1, ["A=5..2"], "ends at 2"),
        (1, ["A"], "MACHINE=FROM..TO"),
    ],
)
def test_bad_news(now, down, message):
    with pytest.raises(ms.InputError, match=message):
        ms.replan(LINE, ORDER, now, down=down)


def test_from_a_planners_workbook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("orders.csv").write_text(
        "Order No,Customer,Product,Qty,Due Date\nSO-9,South,Red,240,2027-01-05 09:00\n"
    )

    def run(*command):
        outcome = CliRunner().invoke(cli, [*command, "--threads", "1"], catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return outcome.stdout

    start = ("--start", "2027-01-04 06:00")
    assert run("solve", str(WEEK), *start, "-o", "plan.xlsx").startswith("Read as a shop problem: 5 jobs")
    news = ("--now", "Mon 08:00", "--down", "Line 2=09:00..11:00", "--add", "orders.csv")
    outputs = ("-o", "new.xlsx", "-o", "new.html", "--save-instance", "now.xlsx", "--json")
    result = json.loads(run("replan", str(WEEK), "plan.xlsx", *start, *news, *outputs))
    now = ms.read("now.xlsx")
    assert (result["added"], result["status"], now.jobs[-1].processing) == (["SO-9"], "optimal", (240, 120))
    assert now.to_dict()["breaks"][-1] == {"machine": "Line 2", "from": 180, "to": 300}
    assert ms.check(now, "new.xlsx").objective == result["objective"]
    assert "keep what began before Mon 04 Jan 08:00" in Path("new.html").read_text()


def test_a_new_order_is_released_no_sooner_than_now():
    again = ms.replan(LINE, ORDER, 15, add=[{"name": "new", "processing": 5, "due": 5}], threads=1)
    verdict = ms.check(again.instance, {"A": ["new", "w", "x"], "B": ["y", "z"]})
    assert verdict.schedule[0]["start"] == 15


def keeping_the_past(instance, old, now):
    """By brute force, the least levels among the plans in which just the old plan's past lies before now."""
    data = instance.to_dict()
    shop, levels, now = order_truth.OrderEnumeration(data, ONE // 2), order_truth.levels_of(data), whole(now)
    shop.now, shop.begun = now, {}
    for name, row in old.items():
        for kind, key in (("job", "start"), ("setup", "setup_start")):
            if whole(row[key]) < now and (kind == "job" or row["setup"]):
                shop.begun[instance.job_index[name], kind] = (
                    instance.machine_index[row["machine"]],
                    whole(row[key]),
                    whole(row["setup"]),
                )
    return shop.best(levels)


@pytest.mark.parametrize("seed", range(45))
def test_the_past_keeps_the_rules_of_orders_and_the_rest_is_best(seed):
    rng = random.Random(seed)
    tries = (order_truth.mixed(seed + 45 * turn, without=("deadline", "pin")) for turn in range(20))
    instance, plan = next(
        (own, found) for own in tries if (found := ms.solve(own, "search", iterations=1, threads=1)).schedule
    )
    now = rng.randint(0, 2 * int(plan.details["makespan"])) / 2
    begins = now + rng.choice((0, 1.5))
    down = [(rng.choice(instance.machines), begins, begins + rng.randint(1, 8))] if instance.pause else []
    again = ms.replan(instance, plan, now, down=down, move_cost=0, threads=1)
    levels = keeping_the_past(again.instance, rows_of(plan), now)
    assert again.result.status == ("optimal" if levels else "infeasible")
    assert [level["value"] for level in again.result.details.get("levels", ())] == list(
        map(float, levels or ())
    )
