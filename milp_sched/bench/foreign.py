"""A user's own heuristic in a campaign: a function of an instance, a time limit and a seed."""

from __future__ import annotations

import os
import pkgutil
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from milp_sched.api.writing import checked_result
from milp_sched.errors import InputError
from milp_sched.problems.fingerprint import fingerprint
from milp_sched.problems.schema import Instance
from milp_sched.result import Result


def is_foreign(method: str) -> bool:
    """Whether it is `package.module:function`."""
    return ":" in method


def load_function(method: str) -> Callable[..., Any]:
    """The current folder is searched too, as `python -m` would."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        function = pkgutil.resolve_name(method)
    except Exception as error:  # importing runs the user's code
        raise InputError(f"the method {method!r} cannot be loaded: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"the method {method!r} is no function")
    return function


class InvalidSchedule(Exception):
    """A user's function returned a schedule that breaks a rule. The message has the first violations."""

    pass


def run_function(method: str, instance: Instance, seconds: float, seed: int) -> Result:
    """It may return a schedule in any form that `check` takes, or None. None of its claims is believed."""
    function, began = load_function(method), time.monotonic()
    schedule = function(instance, seconds, seed)
    spent = round(time.monotonic() - began, 3)
    if schedule is None:
        nothing: dict[str, Any] = dict.fromkeys(("objective", "bound", "gap"))
        return Result(
            problem=instance.problem, status="unknown", method=method, seed=seed, seconds=spent, **nothing
        )
    try:
        result = checked_result(instance, schedule, method)
    except InputError as error:
        raise InvalidSchedule("; ".join(map(str, error.faults[:3]))) from None
    own: dict[str, Any] = {
        "stats": {"fingerprint": fingerprint(instance)},
        "history": [[spent, result.objective, None]],
    }
    return replace(result, status="feasible", bound=None, gap=None, seed=seed, seconds=spent, **own)
