"""Our own tables carry every key of orders, and the words for those keys keep their everyday meaning."""

import math

import pandas as pd
import pytest

import milp_sched as ms
from tests.io.sheets import PLAIN, START, book, csv, times
from tests.shop.order_truth import mixed

BANNED = {
    "problem": "shop",
    "name": "instance",
    "machines": ["A"],
    "families": ["nut", "free"],
    "setup": [[0, None], [5, 0]],
    "jobs": [
        {"name": "x", "family": "nut", "processing": [4], "order": "o"},
        {"name": "y", "family": "free", "processing": [3], "order": "o"},
        {"name": "z", "family": "nut", "processing": [2], "after": ["x", {"job": "y", "min": 1, "max": 9}]},
    ],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("clock", [{}, {"unit": "min", "origin": "2027-01-04T06:00"}])
def test_every_key_comes_back(extension, clock):
    for seed in range(27):
        shop = ms.read({**ms.read(mixed(seed)).to_dict(), "name": "shop", **clock})
        ms.write(path := f"{seed}.{extension}", shop)
        assert ms.read(path) == shop


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("family", ["machine-shop", "food-plant", "moulder"])
def test_plants_and_their_plans_come_back(family, extension):
    shop = ms.generate("shop", family, jobs=8, demand=2)
    ms.write(f"shop.{extension}", shop)
    assert ms.read(f"shop.{extension}").to_dict() == shop.to_dict()
    first = shop.jobs[0].order or shop.jobs[0].name
    order = {}
    for job in shop.jobs:
        if (job.order or job.name) == first:
            machine = next(name for name, time in zip(shop.machines, job.processing) if time)
            order.setdefault(machine, []).append(job.name)
    for plan in (ms.check(shop, order), ms.check(shop, [])):
        assert plan.valid and plan.details["skipped"] > 0
        ms.write(f"plan.{extension}", shop, plan)
        again = ms.check(f"shop.{extension}", f"plan.{extension}")
        assert (again.violations, again.schedule, again.objective) == ([], plan.schedule, plan.objective)


def test_a_planners_order_names_the_job():
    assert times(ms.read(csv("order,A,B | A-1,60,150 | A-2,185,75 | A-3,85,135"))) == PLAIN


@pytest.mark.parametrize("machine", ["order", "tool", "Skip cost", "min lag 1"])
def test_a_machine_may_have_the_name_of_a_key(machine):
    """The first layout is that of release 0.1.0, to which these names were no keys."""
    settings = [["key", "value"], ["format", "milp-sched/1"], ["problem", "shop"], ["machines", machine]]
    shop = ms.read(book(jobs=[["job", machine], ["x", 4], ["y", 4]], settings=settings))
    assert (shop.machines, times(shop)) == ((machine,), {"x": [4], "y": [4]})
    shop = ms.read({**BANNED, "machines": [machine]})
    ms.write("shop.csv", shop)
    assert ms.read("shop.csv") == shop


def test_an_overdue_job_is_late_from_its_date():
    shop = ms.read(csv("Order,Due,Line 1 (min) | A,2027-01-02,60"), start=START)
    assert shop.jobs[0].due == -30 * 60


def test_in_a_frame_only_infinity_forbids():
    def setup(banned):
        return pd.DataFrame([[0, banned], [5, 0]], BANNED["families"], BANNED["families"])

    jobs = pd.DataFrame(BANNED["jobs"]).rename(columns={"name": "job", "processing": "A"}).explode("A")
    for data in (BANNED, {"jobs": jobs}):
        assert ms.read(data | {"setup": setup(math.inf)}) == ms.read(BANNED)
        for missing in (None, math.nan):
            with pytest.raises(ms.InputError, match=r"missing value|no changeover from family 'nut'"):
                ms.read(data | {"setup": setup(missing)})
