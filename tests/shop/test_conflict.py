"""Why there is no schedule."""

import pytest

import milp_sched as ms
from milp_sched.problems.parts import part_of
from tests.burn_in import truth as burn_in_truth
from tests.shop import truth
from tests.shop.test_rules import shop


def assert_least(instance, conflict, optimum):
    jobs = [instance.job_index[name] for name in conflict]
    assert optimum(part_of(instance, jobs)) is None
    for job in jobs if len(jobs) > 1 else ():
        assert optimum(part_of(instance, [other for other in jobs if other != job])) is not None


@pytest.mark.parametrize("seed", range(12))
def test_no_job_of_a_conflict_can_be_dropped(seed):
    data = truth.instance_with(seed, truth.RULES[seed % 10 :][:3]).to_dict()
    for job in data["jobs"]:
        job["deadline"] = 11
    instance = ms.read(data)
    result = ms.solve(instance, threads=1)
    assert (result.conflict is None) == (truth.optimum(instance) is not None)
    if result.conflict:
        assert_least(instance, result.conflict, truth.optimum)


@pytest.mark.parametrize("linked", [False, True])
def test_two_jobs_are_found_among_two_hundred(linked):
    data = ms.generate("shop", jobs=200, machines=8, linked=linked).to_dict()
    del data["origin"]
    for job in data["jobs"]:
        job["deadline"] = job["due"] + 20_000
    for job in data["jobs"][70], data["jobs"][140]:
        job.update(processing=[None, None, 100, *[None] * 5], release=500, deadline=680, after=[])
    result = ms.solve(data, time_limit=60)
    assert (result.status, result.conflict) == ("infeasible", ["J71", "J141"])
    assert "J71 and J141 can only run on M3 and need 200 min between 500 and 680" in result.notes[0]


def test_a_detour_that_shortens_a_setup_is_not_lost_in_a_part():
    jobs = [{"processing": 1, "deadline": 3}, {"processing": 1}, {"processing": 1, "deadline": 3}]
    instance = ms.read(shop(*jobs, machines=["M1"], setup=[[0, 0, 9], [9, 0, 0], [9, 9, 0]]))
    from milp_sched.run import Ledger, Run
    from milp_sched.solvers.shop.parts import refute_by_parts

    refute_by_parts(run := Run(Ledger(instance)))
    assert not run.ledger.infeasible and truth.optimum(instance) == 3


def test_burn_in_names_its_conflict():
    jobs = [
        {"name": name, "processing": times, "quantity": 1, "levels": [1]}
        for name, times in zip("ABCD", ([5, None], [1, 1], [6, None], [None, 2]))
    ]
    keys = {"machines": ["L1", "L2"], "days": 1, "capacity": 10, "ratio": [1]}
    instance = ms.read({"format": "milp-sched/1", "problem": "burn-in", "jobs": jobs, **keys})
    result = ms.solve(instance, threads=1)
    assert result.conflict == ["A", "C"] and "A and C can only run on L1 and need 11" in result.notes[0]
    assert_least(instance, result.conflict, burn_in_truth.optimum)
