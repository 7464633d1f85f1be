"""Calls the public API, and holds each claim against the truth."""

import math
import time
import traceback
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import milp_sched as ms

SOLVERS = ("highs", "cpsat")
MODELS = {
    "makespan": ("tran", "vallada"),
    "cost": ("milp",),
    "burn-in": ("milp",),
    "batch": ("milp-sequence", "milp-start"),
    "shop": ("milp",),
}
BOUNDS = {
    "makespan": ("auto", "quick", "exact", "paths", "arcs", "lp"),
    "cost": ("auto", "quick", "exact", "lagrangian", "lp"),
    "burn-in": ("auto", "quick", "exact", "compact", "lp"),
    "batch": ("auto", "quick", "lp", "relaxed"),
    "shop": ("auto", "quick", "exact", "lagrangian", "lp"),
}
STARTS = {
    "search": {},
    "none": {"warm_start": "none"},
    "greedy": {"iterations": 0},
    "brief": {"iterations": 5000},
}
REFUSALS = ("milp-start knows no predecessors", "CP-SAT cannot take this model")
UNKNOWN = "unknown"
"""In place of an optimum: the best checked schedule of all the answers stands in for it."""


class Call(NamedTuple):
    command: str
    method: str
    solver: str | None = None
    start: str = "search"
    seconds: float = 30

    def options(self):
        chosen = {"solver": self.solver} if self.solver else {}
        return {
            "method": self.method,
            **chosen,
            **STARTS[self.start],
            "time_limit": self.seconds,
            "threads": 1,
        }

    def command_line(self, path):
        options = (f"--{key.replace('_', '-')} {value}" for key, value in self.options().items())
        return f"milp-sched {self.command} {path} {' '.join(options)}"


def solve_calls(*methods):
    starts = ("search", "none", "greedy")
    return [
        Call("solve", method, solver, start) for method in methods for solver in SOLVERS for start in starts
    ]


def bound_calls(problem):
    return [Call("bound", method) for method in BOUNDS[problem]]


@dataclass
class Answer:
    """What one call said about `data`, whose objective is `factor` times that of the original."""

    call: Call
    data: dict = field(repr=False)
    factor: Fraction | int = 1
    result: ms.Result | ms.BoundResult | None = None
    checked: float | None = None
    """The objective of the schedule, if `check` accepts it."""
    refused: bool = False
    proven: bool = False
    seconds: float = 0
    failures: dict[str, str] = field(default_factory=dict)
    """The evidence for each kind of failure."""

    @property
    def solver_failed(self):
        return self.result is not None and any("failed" in note for note in self.result.notes)


def ask(call, data, factor=1):
    """Make the call, and record the failures that need no truth."""
    answer, instance, started = Answer(call, data, factor), ms.read(data), time.perf_counter()
    try:
        answer.result = getattr(ms, call.command)(instance, **call.options())
    except Exception as error:
        answer.refused = isinstance(error, ms.ModelTooLargeError) or (
            isinstance(error, ms.InputError) and any(words in str(error) for words in REFUSALS)
        )
        if not answer.refused:
            answer.failures["exception"] = traceback.format_exc()
    else:
        if getattr(answer.result, "interrupted", False):
            raise KeyboardInterrupt
        inspect(answer, instance)
    answer.seconds = time.perf_counter() - started
    return answer


def inspect(answer, instance):
    result = answer.result
    if "contradiction" in getattr(result, "stats", {}) or any("contradicts" in note for note in result.notes):
        answer.failures["withdrawn bound"] = " ".join(result.notes)
    if isinstance(result, ms.Result) and (
        result.objective is not None or result.status in ("optimal", "feasible")
    ):
        try:
            # The rows alone, since `check` reads no claimed objective above 10**15.
            verdict = ms.check(instance, result.schedule)
        except ms.InputError as error:
            answer.failures["invalid schedule"] = str(error)
            return
        if verdict.valid and verdict.objective == result.objective:
            answer.checked = verdict.objective
        else:
            answer.failures["invalid schedule"] = f"{verdict.violations[:3]}, worth {verdict.objective}"


def best_answer(answers):
    """The one with the best checked schedule, if any."""
    sign = _sign(answers[0])
    checked = [answer for answer in answers if answer.checked is not None]
    return min(checked, key=lambda answer: sign * Fraction(answer.checked) / answer.factor, default=None)


def judge(answers, optimum):
    """Record the false claims among answers about one instance. `optimum` is None if it is infeasible.

    Rounding to the nearest float keeps order, so an exact truth needs no tolerance. A schedule's
    objective is already rounded, so it gets two units in the last place when it is carried to another scale.
    """
    best = best_answer(answers) if optimum is UNKNOWN else None
    for answer in answers:
        if answer.result is None:
            continue
        if best is not None:
            truth = float(Fraction(best.checked) / best.factor * answer.factor)
            _hold(answer, truth, 0 if best.factor == answer.factor else 2 * math.ulp(truth))
        elif optimum is None or optimum is UNKNOWN:
            answer.proven = _says_infeasible(answer.result)
            if answer.checked is not None:
                answer.failures["beats the truth"] = f"{answer.checked}, where no schedule should exist"
        else:
            _hold(answer, float(optimum * answer.factor), 0)
    return answers


def _sign(answer):
    return -1 if answer.data["problem"] == "batch" else 1


def _says_infeasible(result):
    return result.status == "infeasible" if isinstance(result, ms.Result) else result.infeasible


def _hold(answer, truth, slack):
    result, failures = answer.result, answer.failures

    def excess(value):
        return _sign(answer) * (float(value) - truth)

    optimal = isinstance(result, ms.Result) and result.status == "optimal"
    if _says_infeasible(result):
        failures["false infeasibility"] = f"infeasible, where {truth!r} is reached"
    elif optimal and result.objective is not None and excess(result.objective) > slack:
        failures["false optimum"] = f"optimal at {result.objective!r}, where {truth!r} is reached"
    elif result.bound is not None and excess(result.bound) > slack:
        failures["false bound"] = f"the bound {result.bound!r}, where {truth!r} is reached"
    if answer.checked is not None and excess(answer.checked) < -slack:
        failures["beats the truth"] = f"{answer.checked!r}, where the optimum should be {truth!r}"
    tight = isinstance(result, ms.BoundResult) and result.bound is not None and excess(result.bound) >= -slack
    answer.proven = (optimal or tight) and not failures


def complaints(answers):
    """Each failure in words."""
    return [
        f"{kind}: {answer.call.command_line('FILE')}: {evidence}"
        for answer in answers
        for kind, evidence in answer.failures.items()
    ]
