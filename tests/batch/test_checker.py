"""Each rule of the batch problem, the measures, and bad data."""

import pytest

import milp_sched as ms


def plant(share="1/3", **keys):
    mode = {"share": share, "duration": [2] * 6, "profit": [10, 20, 30, 40, 50, 60]}
    jobs = [{"name": name, "weight": 1.5, "modes": [mode]} for name in "ABCD"]
    return ms.read({"problem": "batch", "periods": 6, "jobs": jobs, **keys})


def rows(*picks):
    return [dict(zip(("job", "start", "after"), pick)) for pick in picks]


def test_the_seven_measures():
    checked = ms.check(plant(), rows(("A", 1), ("B", 1), ("C", 1), ("D", 4)))
    assert checked.valid
    assert checked.details == {
        "profit": 105,
        "total_duration": 8,
        "makespan": 5,
        "idle_time": 1,
        "scheduled_jobs": 4,
        "parallel_percent": 75,
        "available_space": 7 / 3,
    }


def test_idle_time_and_space_end_with_the_schedule():
    """As in test case 11 of the thesis's Table C.1: 13 busy periods of the first 14, in a horizon of 15."""
    mode = {"duration": [13] * 15, "profit": [1] * 15}
    instance = ms.read({"problem": "batch", "periods": 15, "jobs": [{"name": "A", "modes": [mode]}]})
    for schedule, expected in ((rows(("A", 2)), [14, 1, 1]), ([], [0, 0, 0])):
        details = ms.check(instance, schedule).details
        assert [details[key] for key in ("makespan", "idle_time", "available_space")] == expected


def test_the_chained_family_has_setups_only_from_each_family_to_the_next():
    data = ms.generate("batch", "thesis-chain", difficulty="challenging").to_dict()
    for key in ("setup", "setup_cost"):
        steps = {b - a for a, row in enumerate(data[key]) for b, value in enumerate(row) if value}
        assert steps == {1}
    assert data["start_in_first_period"] and not data.get("forbidden_starts")


def test_a_bare_order_gets_starts_and_predecessors():
    checked = ms.check(plant(setup=1, setup_cost=4), [{"job": "B"}, {"job": "A"}])
    assert checked.valid and checked.objective == 1.5 * (10 + 30 - 4) and checked.details["makespan"] == 5


@pytest.mark.parametrize(
    ("keys", "picks", "violation"),
    [
        ({}, [("A", 1), ("B", 1), ("C", 2), ("D", 2)], "add up to 4/3"),
        ({}, [("A", 6)], "ends in period 7"),
        ({}, [("A", 0)], "outside periods"),
        ({}, [("A", 1), ("A", 3)], "twice"),
        ({}, [("E", 1)], "unknown job"),
        ({"same_start": True}, [("A", 1), ("B", 2)], "do not start together"),
        ({"start_in_first_period": True}, [("A", 2)], "no job starts in period 1"),
        ({"conflicts": [["B", "A"]]}, [("A", 1), ("B", 2)], "share period 2"),
        ({"forbidden_starts": [{"job": "A", "period": 2}]}, [("A", 2)], "may not start"),
        ({"setup": 0}, [("A", 1, None), ("B", 1, "A")], "does not start before"),
        ({"setup": 0}, [("A", 1, None), ("B", 3, None)], "no period in common"),
        ({"setup": 0}, [("A", 1, None), ("B", 2, "A"), ("C", 4, "A")], "no period in common"),
        (
            {"forbidden_sequences": [{"job": "B", "after": "A", "period": 3}]},
            [("A", 1, None), ("B", 3, "A")],
            "after A",
        ),
    ],
)
def test_each_rule(keys, picks, violation):
    (found,) = ms.check(plant(**keys), rows(*picks)).violations
    assert violation in found


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"share": "1/0"}, "fraction"),
        ({"share": "4/3"}, "at most 1"),
        ({"periods": 5}, "each of the 5 periods"),
        ({"setup": 0.5}, "whole periods"),
        ({"setup_cost": [[1]]}, "4 x 4"),
        ({"conflicts": [["A", "A"]]}, "two different jobs"),
        ({"forbidden_starts": [{"job": "Z", "period": 1}]}, "unknown job"),
    ],
)
def test_bad_data(keys, message):
    with pytest.raises(ms.InputError, match=message):
        plant(**keys)
