"""A verdict or a proof does not grow stronger, or pass to another instance, by being handed on."""

import openpyxl
import pytest

import milp_sched as ms

pytestmark = pytest.mark.xdist_group("makespan")


def plant(time_of_y_on_b=9):
    times = {"x": [4, 9], "y": [2, time_of_y_on_b]}
    jobs = [{"name": name, "processing": row} for name, row in times.items()]
    return {"problem": "makespan", "machines": ["A", "B"], "jobs": jobs}


ORDER = {"A": ["x", "y"]}
"""Optimal until y is quick on B. It stays valid then, with the same makespan."""


def summary(path):
    return dict(openpyxl.load_workbook(path)["summary"].values)


@pytest.mark.parametrize(
    "schedule",
    [
        {"A": ["x", "y", "stranger"]},
        {"A": ["x", "y"], "B": ["x"]},
        [{"job": "x", "machine": "A", "start": 0, "end": 1}, {"job": "y", "machine": "B", "start": 0}],
        {"objective": 1, "schedule": ORDER},
    ],
)
def test_an_invalid_check_stays_invalid(tmp_path, schedule):
    checked = ms.check(plant(), schedule)
    assert not checked and ms.check(plant(), checked).violations == checked.violations
    with pytest.raises(ms.InputError, match="not a valid schedule"):
        ms.write(tmp_path / "plan.csv", plant(), checked)


def test_a_check_has_the_same_keys_with_a_bound_or_a_violation():
    keys = ["valid", "objective", "violations", "bound", "gap", "schedule", "unscheduled", "details", "notes"]
    assert list(ms.check(plant(), {"A": ["x"]}).to_dict()) == keys
    assert list(ms.check(plant(), ORDER, bound=True, threads=1).to_dict()) == keys


@pytest.mark.parametrize("prove", ["solve", "check"])
def test_a_proof_is_written_for_its_own_instance_alone(tmp_path, prove):
    proof = (
        ms.solve(plant(), threads=1) if prove == "solve" else ms.check(plant(), ORDER, bound=True, threads=1)
    )
    for instance, status, bound in ((plant(), "optimal", 6), (plant(1), "feasible", None)):
        ms.write(tmp_path / "plan.xlsx", instance, proof)
        written = summary(tmp_path / "plan.xlsx")
        assert (written["status"], written["objective"], written["bound"]) == (status, 6, bound)
    ms.write(tmp_path / "plan.html", plant(1), proof)
    assert "proven optimal" not in (tmp_path / "plan.html").read_text().lower()


def test_a_result_is_no_plan_for_an_instance_that_it_does_not_fit(tmp_path):
    with pytest.raises(ms.InputError, match=r"(?s)for another instance.*'y'"):
        ms.write(tmp_path / "plan.csv", plant(3), ms.solve(plant(1), threads=1))
    assert not list(tmp_path.iterdir())
