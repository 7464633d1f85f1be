"""The problems: validated data, schedules, checkers and generators.

`PROBLEMS` is the one table of them. Every other layer finds its part of a problem by module name.
"""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from milp_sched.errors import Fault, InputError, suggest
from milp_sched.problems.base import Problem

PROBLEMS = ("makespan", "cost", "burn-in", "batch", "shop")


def problem_module(package: str, name: object) -> ModuleType:
    """Return the module in `package` that serves the problem called `name`."""
    if name not in PROBLEMS:
        raise InputError(Fault(f"unknown problem {name!r}; {suggest(name, PROBLEMS)}", ("problem",)))
    return import_module(f"{package}.{str(name).replace('-', '_')}")


def get_problem(name: object) -> Problem:
    """Return the rules of the problem called `name`, or raise an `InputError` if there is none."""
    return problem_module(__name__, name).PROBLEM
