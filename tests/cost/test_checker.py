"""The data, checker and generator of the cost problem."""

from fractions import Fraction

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.errors import InputError
from milp_sched.problems.cost.checker import check

RATES = {"handling_cost": 10, "waiting_cost": 2.5, "late_cost": 100}
DATA = {
    "problem": "cost",
    "machines": ["A", "B"],
    "jobs": [
        {"name": "x", "processing": [0.1, None], "release": 0.25, "due": 1, **RATES},
        {"name": "y", "processing": [0.5, 2], "release": 0.3, "due": 0.8, **RATES},
        {"name": "z", "processing": [1, 3], "late_cost": 7},
    ],
}


def rows(*lines):
    return [dict(zip(("job", "machine", "start"), line)) for line in lines]


def test_the_three_parts_are_exact_for_each_job_and_in_total():
    verdict = check(ms.read(DATA), rows(("x", "A"), ("y", "A"), ("z", "B")))
    assert (verdict.violations, verdict.objective) == ([], Fraction("11.125"))
    assert [verdict.details[key] for key in RATES] == [6, 0.125, 5]
    assert [[line[key] for key in RATES] for line in verdict.details["jobs"]] == [
        [1, 0, 0],
        [5, 0.125, 5],
        [0, 0, 0],
    ]


def test_a_stated_later_start_is_paid_for():
    verdict = check(ms.read(DATA), rows(("x", "A", 0.25), ("y", "A", 1), ("z", "B", 0)))
    assert verdict.objective == Fraction("77.75")


def test_every_violation_is_listed():
    verdict = check(ms.read(DATA), rows(("x", "A", 0.2), ("y", "A", 0.25)))
    text = "\n".join(verdict.violations)
    assert verdict.objective is None
    assert all(part in text for part in ("'z' is not scheduled", "release at 0.25", "while job 'x' runs"))


def test_a_negative_rate_is_refused():
    with pytest.raises(InputError, match="late_cost"):
        ms.read({**DATA, "jobs": [{**DATA["jobs"][0], "late_cost": -1}]})


def test_the_generator_follows_table_1():
    jobs = ms.generate("cost", jobs=2000, machines=3).jobs
    times = np.array([job.processing for job in jobs])
    allowance = np.array([job.due - job.release for job in jobs]) / times.min(axis=1)
    assert (times.min(), times.max()) == pytest.approx((1 / 3, 4 / 3), abs=0.003)
    assert (allowance.min(), allowance.max()) == pytest.approx((1.2, 1.5), abs=0.003)
    assert jobs[-1].release * 60 / len(jobs) == pytest.approx(2, rel=0.1)
    assert {job.waiting_cost for job in jobs} == set(range(50, 101))
