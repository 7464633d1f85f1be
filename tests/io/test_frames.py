"""pandas objects, and the other forms in which an instance or a schedule may come."""

import sys
import types

import pandas as pd
import pytest

import milp_sched as ms

JOBS = pd.DataFrame({"job": ["x", "y", "z"], "family": ["W", "R", "W"], "A": [4, None, 2.5], "B": [3, 5, 6]})
SETUP = pd.DataFrame([[0, 7], [1, 0]], index=["R", "W"], columns=["R", "W"])
DATA = {
    "problem": "makespan",
    "name": "instance",
    "machines": ["A", "B"],
    "families": ["W", "R"],
    "setup": [[0, 1], [7, 0]],
    "jobs": [
        {"name": n, "family": f, "processing": p}
        for n, f, p in (("x", "W", [4, 3]), ("y", "R", [None, 5]), ("z", "W", [2.5, 6]))
    ],
}
ORDER = {"A": ["z"], "B": ["x", "y"]}


@pytest.mark.parametrize(
    "frames",
    [
        {"jobs": JOBS, "setup": SETUP},
        {"Orders": JOBS.set_index("job"), "Anything": SETUP.loc[["W", "R"], ["R", "W"]]},
        {"jobs": JOBS.set_index("job").rename_axis(None), "setup": SETUP.stack().rename_axis(["from", "to"])},
        {
            "jobs": JOBS.convert_dtypes().set_axis([7, 3, 5]),
            "setup": SETUP,
            "problem": "makespan",
            "machines": ["A", "B"],
        },
    ],
)
def test_frames_are_read_as_tables(frames):
    assert ms.read(frames) == ms.read(DATA)


def test_dates_durations_and_own_columns_come_through():
    frame = pd.DataFrame(
        {
            "Order": [101, 102],
            "Customer": ["N", None],
            "Due": pd.to_datetime(["2027-01-05", None]),
            "Line 1": pd.to_timedelta(["90min", "1h"]),
        }
    )
    instance = ms.read(frame, start=pd.Timestamp("2027-01-04 06:00"))
    assert [(job.name, job.due, job.processing) for job in instance.jobs] == [
        ("101", 2520, (90,)),
        ("102", None, (60,)),
    ]
    plan = ms.check(instance, {"Line 1": ["101", "102"]}).to_frame()
    assert plan["Customer"][0] == "N" and ms.check(instance, plan).details["makespan"] == 150


def test_a_fault_names_the_frames_own_labels():
    with pytest.raises(
        ms.InputError, match=r"frame jobs, row 'y', column 'B' \(processing\): must be positive"
    ):
        ms.read(JOBS.set_index("job").assign(B=[3, -5, 6]))


def test_labels_in_the_json_form_are_aligned():
    jobs = [job | {"processing": pd.Series(job["processing"], ["A", "B"])[::-1]} for job in DATA["jobs"]]
    assert ms.read(DATA | {"jobs": jobs, "setup": SETUP}) == ms.read(DATA)
    first = pd.DataFrame([[1, 2], [3, 4]], index=["B", "A"], columns=["R", "W"])
    shop = ms.read(
        DATA
        | {
            "problem": "shop",
            "setup": {"B": SETUP, "A": 2 * SETUP},
            "first_setup": first,
            "ready": pd.Series({"B": 1, "A": 2}),
        }
    )
    assert (shop.setup[:, 1, 0].tolist(), shop.first_setup.tolist(), shop.ready) == (
        [14, 7],
        [[4, 3], [2, 1]],
        (2, 1),
    )
    assert ms.read(DATA | {"setup": pd.DataFrame(DATA["setup"])}) == ms.read(DATA)
    with pytest.raises(ms.InputError, match="setup: has no label 'W'"):
        ms.read(DATA | {"setup": SETUP.rename({"W": "White"})})


def test_a_summary_gives_every_digit():
    data = {"problem": "makespan", "machines": ["A"], "jobs": [{"name": "x", "processing": [123456.654321]}]}
    assert "123456.654321" in ms.check(data, {"A": ["x"]})._repr_html_()


def test_a_check_is_true_only_if_it_is_valid():
    assert ms.check(DATA, ORDER) and not ms.check(DATA, {"A": ["z"]})
    assert "Not valid: 2 violations" in ms.check(DATA, {"A": ["z"]})._repr_html_()


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "sol", "html"])
def test_whatever_check_takes_is_written(tmp_path, extension):
    checked, path = ms.check(DATA, ORDER), tmp_path / f"plan.{extension}"
    for schedule in (ORDER, checked, checked.schedule, checked.to_frame())[: 1 if extension == "html" else 4]:
        ms.write(path, DATA, schedule)
        assert (
            "Makespan 9" in path.read_text() if extension == "html" else ms.check(DATA, path).objective == 9
        )
    with pytest.raises(ms.InputError, match="'x' is not scheduled"):
        ms.write(tmp_path / "bad.csv", DATA, {"A": ["z"]})


@pytest.mark.xdist_group("makespan")
def test_a_result_is_a_frame_a_summary_and_a_warm_start():
    result = ms.solve({"jobs": JOBS.assign(job=["<x>", "y", "z"]), "setup": SETUP}, threads=1)
    assert list(result.to_frame().columns[:4]) == ["job", "machine", "start", "end"]
    assert "Makespan 6.5: proven optimal" in result._repr_html_() and "<x>" not in result._repr_html_()
    for start in (ms.check(DATA, ORDER), ms.check(DATA, ORDER).to_frame()):
        assert ms.solve(DATA, "search", iterations=0, warm_start=start).objective <= 9


@pytest.mark.xdist_group("makespan")
def test_a_heuristic_alone_says_that_its_bound_is_the_quick_one():
    result = ms.solve(ms.generate("makespan", jobs=20), "search", iterations=100, threads=1)
    assert "only the quick one" in result.notes[0] and "check --bound" in result.notes[0]


def test_an_instance_is_read_while_another_thread_imports_pandas(monkeypatch):
    data = {"problem": "makespan", "machines": ["M"], "jobs": [{"name": "A", "processing": [3]}]}
    monkeypatch.setitem(sys.modules, "pandas", types.ModuleType("pandas"))
    assert ms.check(data, {"M": ["A"]}).objective == 3
