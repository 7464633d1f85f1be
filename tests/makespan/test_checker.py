"""The checker names every violation, and its arithmetic is exact."""

import pytest

import milp_sched as ms

SHOP = {
    "problem": "makespan",
    "machines": ["Lathe", "Mill"],
    "families": ["steel", "brass"],
    "setup": [[0, 0.25], [2, 0]],
    "first_setup": [[0, 1], [3, 0]],
    "jobs": [
        {"name": "axle", "family": "steel", "processing": [0.1, 4]},
        {"name": "bush", "family": "brass", "processing": [0.2, None]},
        {"name": "cog", "family": "steel", "processing": [5, 1], "release": 4},
    ],
}


def rows(**changes):
    valid = {"axle": ("Lathe", 0, 0.1), "bush": ("Lathe", 0.35, 0.55), "cog": ("Mill", 4, 5)}
    merged = {**valid, **changes}
    return [dict(zip(("job", "machine", "start", "end"), (job, *row))) for job, row in merged.items() if row]


def test_decimals_are_exact_and_a_setup_may_precede_the_release():
    result = ms.check(SHOP, rows())
    assert (result.valid, result.objective, result.details["total_setup"]) == (True, 5, 3.25)


def test_a_bare_order_gets_the_earliest_times():
    result = ms.check(SHOP, {"Lathe": ["axle", "bush"], "Mill": ["cog"]})
    assert result.schedule == ms.check(SHOP, rows()[::-1]).schedule


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cog": None}, "job 'cog' is not scheduled"),
        ({"cogs": ("Mill", 6, 7)}, "unknown job 'cogs'; did you mean 'cog'?"),
        ({"cog": ("Mil", 4, 5)}, "unknown machine 'Mil'; did you mean 'Mill'?"),
        ({"bush": ("Mill", 9, 10)}, "job 'bush' may not run on machine 'Mill'"),
        ({"cog": ("Mill", 3.5, 4.5)}, "before its release at 4"),
        ({"cog": ("Mill", 4, 4.999999)}, "but takes 1"),
        ({"bush": ("Lathe", 0.05, 0.25)}, "while job 'axle' runs until 0.1"),
        ({"bush": ("Lathe", 0.349999, 0.549999)}, "the setup after job 'axle' lasts until 0.35"),
        ({"axle": ("Lathe", 9, 9.1)}, "first setup lasts until 1"),
        ({"axle": ("Lathe", -1, -0.9)}, "before its release at 0"),
    ],
)
def test_each_violation_is_named(changes, words):
    (violation,) = ms.check(SHOP, rows(**changes)).violations
    assert words in violation


def test_all_violations_are_listed_together():
    result = ms.check(SHOP, [*rows(cog=("Mill", 3, 5), axle=None), rows()[1]])
    assert not result.valid and len(result.violations) == 6


def test_a_wrong_claim_is_a_violation():
    result = ms.check(SHOP, {"schedule": rows(), "objective": 4.9})
    assert result.violations == ["the claimed makespan is 4.9, but the schedule's is 5"]


def test_check_with_bound_measures_the_given_schedule():
    result = ms.check(SHOP, rows(cog=("Mill", 9, 10)), bound=True)
    assert (result.objective, result.bound, result.gap) == (10, 5, 0.5)
