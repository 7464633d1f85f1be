"""pandas objects, and the other forms in which an instance or a schedule may come."""

import sys
import types
from decimal import Decimal

import numpy as np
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


def test_days_levels_and_periods_are_aligned_by_their_numbers():
    data = ms.generate("burn-in", jobs=4, machines=2, days=2).to_dict()
    lines = data["machines"]
    lists = {"capacity": [[20, 21], [22, 23]], "total_capacity": [30, 40], "ratio": [5, 4, 1]}
    labelled = {
        "capacity": pd.DataFrame([[23, 22], [21, 20]], lines[::-1], [2, 1]),
        "total_capacity": pd.Series({"day 2": 40, "day 1": 30}),
        "ratio": pd.Series({3: 1, 1: 5, 2: 4}),
    }
    assert ms.read(data | labelled) == ms.read(data | lists)
    assert ms.read(data | {"ratio": pd.Series([5, 4, 1])}).ratio == (5, 4, 1)
    with pytest.raises(ms.InputError, match="total_capacity: has the unknown label 'Tue'"):
        ms.read(data | {"total_capacity": pd.Series({"Tue": 40, "Mon": 30})})
    with pytest.raises(ms.InputError, match="capacity: must be a frame, not a Series"):
        ms.read(data | {"capacity": pd.Series(20, lines)})

    mode = {"duration": pd.Series({2: 1, 1: 2}), "profit": pd.Series({2: 7, 1: 9})}
    batch = ms.read({"problem": "batch", "periods": 2, "jobs": [{"name": "x", "modes": [mode]}]})
    assert (batch.jobs[0].modes[0].duration, batch.jobs[0].modes[0].profit) == ((2, 1), (9, 7))


def test_rows_that_are_named_for_machines_are_aligned():
    rows = {"B": pd.Series({"R": 1, "W": 2}, name="B"), "A": pd.Series({"R": 3, "W": 4}, name="A")}
    for first in (rows, list(rows.values())):
        assert ms.read(DATA | {"first_setup": first}).first_setup.tolist() == [[4, 3], [2, 1]]


def test_a_shops_rules_may_be_pandas_objects():
    def shop(breaks, units, after):
        jobs = [*DATA["jobs"][:2], DATA["jobs"][2] | {"uses": units, "after": after}]
        return ms.read(DATA | {"problem": "shop", "jobs": jobs, "breaks": breaks, "resources": units})

    breaks = [{"from": 1, "to": 2}, {"from": 5, "to": 6, "machine": "B"}]
    framed = shop(pd.DataFrame(breaks), pd.Series({"crane": 1}), pd.Series(["x"], [9]))
    assert framed == shop(breaks, {"crane": 1}, ["x"])


def test_a_series_by_machine_may_stand_beside_a_frame_of_jobs():
    by_machine = {
        "ready": pd.Series({"B": 1, "A": 2}),
        "machine_cost": pd.Series({"B": 3, "A": 4}, name="EUR"),
    }
    shop = ms.read(
        {"jobs": JOBS, "setup": SETUP, "initial_family": pd.Series({"B": "W", "A": "R"}), **by_machine}
    )
    assert (shop.ready, shop.machine_cost, shop.initial_family) == ((2, 1), (4, 3), ("R", "W"))


@pytest.mark.parametrize("kind", ["float32", "Float32", Decimal])
def test_a_number_is_the_decimal_that_was_meant(kind):
    times = pd.Series(["123.3", "1.125"], ["A", "B"])
    times = times.map(Decimal) if kind is Decimal else times.astype(float).astype(kind)
    assert [job.processing for job in ms.read(times.to_frame("M1")).jobs] == [(123.3,), (1.125,)]
    data = {"problem": "makespan", "machines": ["A", "B"], "jobs": [{"name": "x", "processing": times}]}
    assert ms.read(data).jobs[0].processing == (123.3, 1.125)
    assert ms.read({"jobs": JOBS, "ready": times}).ready == (123.3, 1.125)


@pytest.mark.parametrize("several", [list, set, np.array])
def test_a_cell_may_hold_several_names(several):
    jobs = JOBS.drop(columns="family").assign(after=[None, None, several(["x", "y"])])
    assert ms.read(jobs).jobs[2].after == ("x", "y")


def test_a_column_of_dicts_is_a_column_for_each_key():
    more = {"uses": [{"crane": 2}, {}, None], "pin": [None, {"machine": "B", "start": 4}, {"machine": "A"}]}
    shop = ms.read({"jobs": JOBS.assign(**more), "resources": {"crane": 2}})
    assert [job.uses for job in shop.jobs] == [{"crane": 2}, {}, {}]
    assert [job.pin and (job.pin.machine, job.pin.start) for job in shop.jobs] == [
        None,
        ("B", 4),
        ("A", None),
    ]
    with pytest.raises(ms.InputError, match="column 'pin': holds both dicts and other values"):
        ms.read(JOBS.assign(pin=["A", {"machine": "B"}, None]))


def test_no_level_of_the_column_labels_is_dropped():
    columns = pd.MultiIndex.from_tuples([("Run time", "h", "A"), ("Run time", "min", "B")])
    with pytest.raises(ms.InputError, match="frame jobs: its columns have 3 levels"):
        ms.read(pd.DataFrame([[1, 60]], ["x"], columns))


def test_times_with_a_zone_must_share_one_clock(caplog):
    def read(release_zone, due_zone):
        release, due = pd.Timestamp("2027-01-04 08:00", tz="UTC"), pd.Timestamp("2027-01-04 10:00", tz="UTC")
        times = {"release": [release.tz_convert(release_zone)], "due": [due.tz_convert(due_zone)]}
        return ms.read(pd.DataFrame({"job": ["x"], "M1": [5], **times}), start="2027-01-04 06:00", unit="min")

    job = read("Europe/Berlin", "Europe/Paris").jobs[0]
    assert (job.release, job.due) == (180, 300) and "zone Europe/Berlin" in caplog.text
    with pytest.raises(ms.InputError, match=r"column 'due'.* Asia/Tokyo, but .*column 'release' is in UTC"):
        read("UTC", "Asia/Tokyo")


def test_an_order_may_come_from_groupby():
    jobs = ms.check(DATA, ORDER).to_frame().groupby("machine")["job"]
    for order in (jobs.agg(list), jobs.unique(), dict(list(jobs))):
        assert ms.check(DATA, order).objective == 9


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
