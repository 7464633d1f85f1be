"""An event that another thread sets ends a solve as Ctrl-C does, with the best schedule so far."""

import threading

import pytest

import milp_sched as ms
from milp_sched.engine.methods import Method


@pytest.fixture
def stop():
    return threading.Event()


def test_a_solve_returns_its_best(stop, monkeypatch):
    def search(run):
        run.best_plan()
        stop.set()
        run.stops[0].wait()

    monkeypatch.setattr(Method, "task", lambda method, instance: search)
    instance = ms.generate("makespan", jobs=30, machines=4)
    result = ms.solve(instance, "search", time_limit=600, stop=stop)
    assert result.interrupted and ms.check(instance, result).objective == result.objective


def test_a_replan_returns_its_best(stop, monkeypatch):
    def auto(run):
        stop.set()
        run.stops[0].wait()

    monkeypatch.setattr("milp_sched.engine.replan.auto", auto)
    jobs = [{"name": name, "processing": time} for name, time in zip("abc", (5, 7, 9))]
    shop = {"problem": "shop", "machines": ["A", "B"], "jobs": jobs}
    changed = ms.replan(shop, {"A": ["a", "b", "c"]}, 1, time_limit=600, stop=stop)
    assert changed.result.interrupted and ms.check(changed.instance, changed).valid
