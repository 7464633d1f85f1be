"""The three plants go from Monday's export to Wednesday's, and take new orders after that."""

from pathlib import Path

import pandas
import pytest

import milp_sched as ms
from milp_sched.api.inputs import Source
from milp_sched.api.replanning import orders_after_news, source_for

PLANTS = Path(__file__).parents[2] / "examples" / "plants"
QUICKLY = {"time_limit": 1, "threads": 1}


def week(plant):
    """Wednesday's export as it is read, and the plan that is made of it."""
    answers = {"columns": {"Wait (h)": "wait"}} if plant == "machine-shop" else {}
    seen = ms.inspect(PLANTS / plant / "monday.xlsx", start="2027-01-04 06:00", **answers)
    monday = ms.solve(seen.instance, "search", iterations=2000, threads=1)
    export = source_for(Source(PLANTS / plant / "wednesday.xlsx", {"mapping": seen.mapping}), monday, True)
    return export, ms.replan(export, monday, "2027-01-06 10:00", fresh=True, **QUICKLY)


@pytest.mark.parametrize(
    ("plant", "new", "cancelled"),
    [
        ("machine-shop", ["WO-1013", "WO-1014"], "WO-1012"),
        ("food-plant", ["B-215", "B-216", "B-217"], "B-214"),
        ("moulder", ["SO-515", "SO-516"], "SO-514"),
    ],
)
def test_wednesday_follows_monday(plant, new, cancelled):
    _, wednesday = week(plant)
    assert ms.check(wednesday.instance, wednesday).valid
    assert min(row["setup_start"] for row in wednesday.result.schedule) >= 2 * 1440 + 240
    assert sorted(wednesday.diff.named("new")) == new and cancelled in wednesday.diff.named("gone")


def order(name, setup):
    own = {"Works order": name, "Op": 10, "Work centre": "Saw", "Qty": 5}
    return pandas.DataFrame([own | {"Setup (min)": setup, "Run (min/pc)": 2}])


def test_an_order_with_a_setup_time_of_its_own_joins_a_plan_that_was_made_again():
    export, wednesday = week("machine-shop")
    shop, jobs = orders_after_news(export, wednesday.instance, order("X", setup=77))
    changed = ms.replan(shop, wednesday, "2027-01-06 10:00", add=jobs, **QUICKLY)
    setups = {row["job"]: row["setup"] for row in changed.result.schedule}
    assert setups == {row["job"]: row["setup"] for row in wednesday.result.schedule} | {"X/10": 77}
    assert orders_after_news(export, changed.instance, order("Y", setup=15))[0] == changed.instance
    with pytest.raises(ms.InputError, match="add all new orders at once"):
        orders_after_news(export, changed.instance, order("Y", setup=78))
