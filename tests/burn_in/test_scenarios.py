"""The generator's scenarios change one thing, and leave the jobs as they are."""

import pytest

import milp_sched as ms


def generated(**params):
    return ms.generate("burn-in", jobs=80, machines=4, **params).to_dict()


def test_a_job_that_a_long_line_can_run_may_use_no_other():
    expected, confined = generated(), 0
    for job in expected["jobs"]:
        if job["processing"][0]:
            job["processing"][1:] = [None] * 3
            confined += 1
    assert 0 < confined < 80
    assert generated(long_lines=1) == expected


def test_another_ratio():
    assert generated(ratio="5:5:0") == {**generated(), "ratio": [5, 5, 0]}


@pytest.mark.parametrize(("key", "value"), [("ratio", "5:5"), ("ratio", "a:b:c"), ("long_lines", 5)])
def test_a_bad_scenario_is_refused(key, value):
    with pytest.raises(ms.InputError, match=key):
        generated(**{key: value})
