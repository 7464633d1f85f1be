"""A list beyond its limit is refused in our own words, and before its entries are looked at."""

import pytest

import milp_sched as ms
from milp_sched.problems import PROBLEMS
from milp_sched.problems.documents import parse_result


@pytest.mark.parametrize(
    ("problem", "key", "limit"),
    [
        *((problem, "jobs", 100_000) for problem in PROBLEMS),
        ("makespan", "machines", 1_000),
        ("makespan", "families", 10_000),
        ("shop", "breaks", 20_000),
        ("burn-in", "ratio", 100),
    ],
)
def test_the_length_is_the_only_fault_named(problem, key, limit):
    """Each entry is wrong too, and would be named if it were read."""
    data = ms.generate(problem, jobs=4).to_dict() | {key: [None] * (limit + 1)}
    with pytest.raises(ms.InputError) as caught:
        ms.read(data)
    assert str(caught.value) == f"{key}: has {limit + 1:,} entries, and the limit is {limit:,}"


def test_a_list_at_the_limit_is_read():
    machines = [f"M{number}" for number in range(1_000)]
    data = {"problem": "makespan", "machines": machines, "jobs": [{"name": "a", "processing": [1] * 1_000}]}
    assert len(ms.read(data).machines) == 1_000


def test_an_inner_list_is_refused_in_the_same_words():
    with pytest.raises(ms.InputError, match=r"history\[0\]: has 4 entries, and the limit is 3"):
        parse_result({"problem": "cost", "status": "unknown", "schedule": [], "history": [[1, 2, 3, 4]]})
