"""The burn-in rules, on a schedule small enough to work out by hand."""

from copy import deepcopy

import pytest

import milp_sched as ms

DATA = {
    "problem": "burn-in", "machines": ["L", "M"], "days": 2, "capacity": 8, "total_capacity": 12,
    "ratio": [3, 2, 0], "setup": 0.5, "beta": 0.1,
    "jobs": [
        {"name": "A", "processing": [2, None], "quantity": 10, "levels": [1], "release": 1},
        {"name": "B", "processing": [3, 7], "quantity": 30, "levels": [2, 3]},
        {"name": "C", "processing": [4, 4], "quantity": 7, "levels": [3], "release_day": 2, "release": 2},
    ],
}  # fmt: skip
ROWS = [
    {"job": "A", "machine": "L", "day": 1},
    {"job": "B", "machine": "L", "day": 1, "level": 2},
    {"job": "C", "machine": "M", "day": 2},
]


def changed(items, index, **changes):
    items = deepcopy(items)
    items[index].update(changes)
    return items


def test_the_objective_and_each_day():
    checked = ms.check(DATA, ROWS)
    assert checked.valid and checked.objective == 6.5 + 6 + 4.2
    days = [(day["latest_finish"], day["level_2"], day["imbalance"]) for day in checked.details["days"]]
    assert days == [(6.5, 30, 35), (6, 0, 7)]


def test_a_release_hour_holds_on_its_day_only():
    assert ms.check(DATA, changed(ROWS, 0, day=2, start=0)).valid


@pytest.mark.parametrize(
    ("settings", "rows", "message"),
    [
        ({}, changed(ROWS, 2, day=1), "before its release day 2"),
        ({}, changed(ROWS, 2, day=3), "the days are 1 to 2"),
        ({}, changed(ROWS, 2, day=None), "has no day"),
        ({}, changed(ROWS, 2, start=1), "before its release at 2"),
        ({}, changed(ROWS, 1, level=1), "needs level 2 or 3"),
        ({}, changed(ROWS, 1, level=None), "has no level"),
        ({}, changed(ROWS, 2, start=4.5), "past its capacity of 8"),
        ({"total_capacity": [9, 12]}, changed(ROWS, 1, machine="M"), "add up to 10"),
        ({}, ROWS[:2], "'C' is not scheduled"),
        (
            {"unscheduled_penalty": 1, "jobs": changed(DATA["jobs"], 2, required=True)},
            ROWS[:2],
            "not scheduled",
        ),
    ],
)
def test_violations(settings, rows, message):
    (violation,) = ms.check({**DATA, **settings}, rows).violations
    assert message in violation


def test_a_job_left_out_costs_the_penalty():
    checked = ms.check({**DATA, "unscheduled_penalty": 2}, ROWS[:2])
    assert checked.valid and checked.objective == 12 and checked.unscheduled == ["C"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"capacity": [8, 8]}, "capacity: is a list of 2"),
        ({"total_capacity": [1, 2, 3]}, "total_capacity: is a list of 3"),
        ({"ratio": [1, 1]}, "has level 3"),
        ({"days": 10**6}, "line-days"),
    ],
)
def test_bad_data(settings, message):
    with pytest.raises(ms.InputError, match=message):
        ms.read({**DATA, **settings})


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"capacity": 5}, "Job 'C' fits no line-day"),
        ({"days": 1}, "released on day 2, after the last day"),
        ({"total_capacity": [2, 6]}, "need at least 9 hours, which exceeds the capacity of 8"),
    ],
)
def test_why_the_jobs_cannot_fit(settings, reason):
    result = ms.solve({**DATA, **settings})
    assert result.status == "infeasible"
    assert reason in " ".join(result.notes) and "unscheduled_penalty" in result.notes[-1]


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_files_keep_every_key(extension, tmp_path):
    jobs = changed(DATA["jobs"], 2, required=True)
    instance = ms.read(
        {**DATA, "name": "x", "capacity": [[8, 7], [6, 8]], "total_capacity": [9, 12], "jobs": jobs}
    )
    ms.write(tmp_path / f"x.{extension}", instance)
    assert ms.read(tmp_path / f"x.{extension}") == instance
