"""The burn-in and batch views, on schedules small enough to work out by hand."""

import pytest

import milp_sched
from milp_sched.api.reporting import plot
from milp_sched.problems.fingerprint import fingerprint

BURN_IN = {
    "problem": "burn-in", "machines": ["L"], "days": 2, "capacity": 8, "ratio": [3, 1], "setup": 1,
    "jobs": [
        {"name": "A", "processing": [2], "quantity": 10, "levels": [1]},
        {"name": "B", "processing": [3], "quantity": 30, "levels": [2]},
    ],
}  # fmt: skip
BURN_IN_ROWS = [{"job": job, "machine": "L", "day": 1, "level": level} for job, level in [("A", 1), ("B", 2)]]
MODE = {"share": "1/2", "duration": [2, 2, 2, 2], "profit": [5, 5, 5, 5]}
BATCH = {"problem": "batch", "periods": 4, "jobs": [{"name": name, "modes": [MODE]} for name in "AB"]}
BATCH_ROWS = [{"job": "A", "mode": 1, "start": 1}, {"job": "B", "mode": 1, "start": 2}]


def test_mix_against_the_ratio():
    axes = plot(BURN_IN, BURN_IN_ROWS, "mix").axes[0]
    assert [bar.get_height() for bar in axes.patches] == [10, 30]
    assert [line[0, 1] for line in axes.collections[0].get_segments()] == [30, 10]


def test_shares_are_stacked():
    shapes = plot(BATCH, BATCH_ROWS, "shares").axes[0].collections[0].get_paths()
    assert [shape.vertices.max(axis=0).tolist() for shape in shapes] == [[2.5, 0.5], [3.5, 1]]


def test_archive_is_checked_again():
    archive = [{"profit": 99, "duration": 1, "schedule": rows} for rows in (BATCH_ROWS[:1], BATCH_ROWS * 2)]
    stats = {"archive": archive, "fingerprint": fingerprint(milp_sched.read(BATCH))}
    result = milp_sched.Result(
        problem="batch", status="feasible", objective=10, bound=None, gap=None, method="search", seed=0,
        seconds=1, schedule=BATCH_ROWS, stats=stats,
    )  # fmt: skip
    lines = plot(BATCH, result, "archive").axes[0].lines
    assert [line.get_xydata().tolist() for line in lines] == [[[2, 5]], [[4, 10]]]


@pytest.mark.parametrize(
    ("instance", "rows"),
    [
        (BURN_IN, BURN_IN_ROWS),
        (BATCH, BATCH_ROWS),
    ],
)
def test_rows_out_of_range_still_give_a_page(tmp_path, instance, rows):
    odd = [{"job": "nobody"}, {"start": 99}, {"day": 9}, {"level": 9}, {"mode": 9}]
    milp_sched.write_report(
        instance, [*rows, *({**rows[0], **change} for change in odd)], tmp_path / "a.html"
    )
    assert "Not a valid schedule" in (tmp_path / "a.html").read_text(encoding="utf-8")
