"""Instances that draw a false claim from a floating-point solver, each with a schedule that refutes it."""

import json
from pathlib import Path

import pyomo.environ as pyo
import pytest

import milp_sched as ms
from tests.audit.drawn import document
from tests.audit.judge import Answer, Call, inspect, judge
from tests.truth import exact

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))


def grouped(case):
    problem = "burn-in" if case["file"].startswith("burn-in") else "makespan"
    return pytest.param(case, id=Path(case["file"]).stem, marks=pytest.mark.xdist_group(problem))


@pytest.mark.parametrize("case", [grouped(case) for case in CASES])
def test_no_claim_passes_the_known_schedule(case):
    path = FOLDER / case["file"]
    instance = ms.read(path)
    known = ms.check(instance, path.with_suffix(".better.json"))
    assert known.valid
    assert known.objective == pytest.approx(case["valid"], abs=1e-8)

    options = {
        flag.removeprefix("--").replace("-", "_"): int(value) if value.isdigit() else value
        for flag, value in zip(case["args"][::2], case["args"][1::2])
    }
    result = getattr(ms, case["command"])(instance, time_limit=5, **options)
    answer = Answer(Call(case["command"], options["method"]), instance.to_dict(), result=result)
    inspect(answer, instance)
    best = min(known.objective, answer.checked or known.objective)
    judge([answer], exact(best))
    assert not answer.failures
    assert result.bound is not None


@pytest.mark.xdist_group("makespan")
def test_an_edited_row_may_leave_the_grid_of_the_times():
    """B must end at 7.5 or later. A at 0-7 on M1 and B at 3.5-7.5 on M2 meets every rule."""
    jobs = [{"name": "A", "processing": [7, 6]}, {"name": "B", "processing": [7, 4], "release": 1}]
    model = ms.build_model(document("makespan", machines=["M1", "M2"], jobs=jobs), "tran")
    model.released["B"].set_value(model.end["B"] >= 7.5)
    result = ms.solve_model(model, threads=1)
    assert (result.status, result.objective, result.bound) == ("optimal", 7.5, 7.5)


@pytest.mark.xdist_group("makespan")
def test_an_added_lag_may_pass_the_built_horizon():
    """A ends at 1 or later, so B starts at 4 or later and ends at 6. The jobs alone take only 3."""
    jobs = [{"name": "A", "processing": [1]}, {"name": "B", "processing": [2]}]
    model = ms.build_model(document("makespan", machines=["M1"], jobs=jobs), "tran")
    model.lag = pyo.Constraint(expr=model.end["B"] - 2 >= model.end["A"] + 3)
    result = ms.solve_model(model, threads=1)
    assert (result.status, result.objective, result.bound) == ("optimal", 6, 6)
