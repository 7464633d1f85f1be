"""The audit can fail: the judge sees each kind of false claim, however small."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

import milp_sched as ms
from tests.audit.drawn import document
from tests.audit.judge import UNKNOWN, Answer, Call, ask, inspect, judge

pytestmark = pytest.mark.xdist_group("makespan")

DATA = document(
    "makespan", machines=["M1", "M2"], jobs=[{"name": name, "processing": [0.1, 0.1]} for name in "AB"]
)
OPTIMUM = Fraction(1, 10)
ABOVE = math.nextafter(0.1, 1)
RIGHT = {"objective": 0.1, "schedule": [{"job": "A", "machine": "M1"}, {"job": "B", "machine": "M2"}]}
WORSE = {"objective": 0.2, "schedule": [{"job": name, "machine": "M1"} for name in "AB"]}
SILENT = ms.Result(
    problem="makespan", status="unknown", objective=None, bound=None, gap=None, method="", seed=0, seconds=0
)
NO_BOUND = ms.BoundResult(problem="makespan", bound=None, infeasible=False, method="", seconds=0)
CLAIMS = [
    (replace(SILENT, status="optimal", bound=0.1, **RIGHT), []),
    (replace(SILENT, status="feasible", bound=0.05, **WORSE), []),
    (replace(SILENT, status="feasible", bound=ABOVE, **WORSE), ["false bound"]),
    (replace(SILENT, status="optimal", bound=0.2, **WORSE), ["false optimum"]),
    (replace(SILENT, status="infeasible"), ["false infeasibility"]),
    (replace(SILENT, stats={"contradiction": "infeasibility"}), ["withdrawn bound"]),
    (replace(SILENT, status="feasible", **(WORSE | {"objective": 0.1})), ["invalid schedule"]),
    (replace(NO_BOUND, bound=ABOVE), ["false bound"]),
    (replace(NO_BOUND, infeasible=True), ["false infeasibility"]),
    (replace(NO_BOUND, notes=["A checked schedule contradicts infeasibility."]), ["withdrawn bound"]),
]


def answer_with(result):
    inspect(answer := Answer(Call("solve", "exact"), DATA, result=result), ms.read(DATA))
    return answer


@pytest.mark.parametrize("optimum", [OPTIMUM, UNKNOWN], ids=["known", "found"])
@pytest.mark.parametrize(("result", "kinds"), CLAIMS)
def test_each_false_claim_is_seen(result, kinds, optimum):
    answers = [answer_with(result), answer_with(replace(SILENT, status="feasible", **RIGHT))]
    assert list(judge(answers, optimum)[0].failures) == kinds


@pytest.mark.parametrize("optimum", [None, 2 * OPTIMUM], ids=["infeasible", "too high"])
def test_a_wrong_truth_is_seen(optimum):
    answers = [answer_with(replace(SILENT, status="feasible", **RIGHT))]
    assert list(judge(answers, optimum)[0].failures) == ["beats the truth"]


def test_only_documented_refusals_are_excused():
    assert list(ask(Call("solve", "no such method"), DATA).failures) == ["exception"]
    answer = ask(Call("solve", "milp-start", start="none"), ms.generate("batch", category=3).to_dict())
    assert answer.refused
    assert not answer.failures
