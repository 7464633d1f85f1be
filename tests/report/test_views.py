"""Each problem's own charts show the schedule's figures."""

import pytest

import milp_sched
from milp_sched.api.reporting import plot, write_report

COST = {
    "problem": "cost",
    "machines": ["Quay"],
    "jobs": [
        {"name": "A", "processing": [2], "handling_cost": 5},
        {"name": "B", "processing": [3], "release": 1, "due": 4, "waiting_cost": 7, "late_cost": 20},
    ],
}
COST_ROWS = [{"job": "A", "machine": "Quay"}, {"job": "B", "machine": "Quay"}]
CASES = [(COST, COST_ROWS, "Cost parts by machine")]


def spans(collection):
    return [(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in collection.get_paths()]


def test_setups_lie_before_their_jobs():
    jobs = [{"name": "A", "processing": [2]}, {"name": "B", "processing": [3], "release": 10}]
    instance = {"problem": "makespan", "machines": ["M"], "jobs": jobs, "setup": 4}
    setups, bars = plot(instance, {"M": ["A", "B"]}).axes[0].collections
    assert (spans(setups), spans(bars)) == ([(6, 10)], [(0, 2), (10, 13)])
    loads = plot(instance, {"M": ["A", "B"]}, "loads").axes[0].collections
    assert list(map(spans, loads)) == [[(0, 5)], [(5, 9)], [(9, 13)]]


def test_cost_parts():
    parts = plot(COST, COST_ROWS, "costs").axes[0].collections
    assert list(map(spans, parts)) == [[(0, 10)], [(10, 17)], [(17, 37)]]


@pytest.mark.parametrize(("instance", "rows", "title"), CASES)
def test_page_of_a_valid_and_of_a_broken_schedule(tmp_path, instance, rows, title):
    path = tmp_path / "page.html"
    write_report(instance, rows, path)
    page = path.read_text(encoding="utf-8")
    assert title in page and "keeps every rule" in page
    odd = [{"job": "nobody"}, {"start": -3}, {"start": 99}, {"day": 9}, {"level": 9}, {"mode": 9}]
    broken = [*rows, *({**rows[0], **change} for change in odd)]
    write_report(instance, broken, path)
    assert f"{len(milp_sched.check(instance, broken).violations)} violations" in path.read_text(
        encoding="utf-8"
    )
