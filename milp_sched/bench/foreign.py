"""A user's own code in a campaign: methods, and rules that every schedule must keep.

A method is called as `function(instance, time_limit, seed, **params)`. It returns a schedule, a `Result`, or
a changed model, which is then solved in the time that is left. Its schedule is always checked. The bound, the
status and the history are kept only from a `Result`, and only if that is not for another instance.
"""

from __future__ import annotations

import inspect
import math
import os
import pkgutil
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from milp_sched.api.inputs import as_result
from milp_sched.api.modelling import solve_model
from milp_sched.api.solving import broken_rules
from milp_sched.api.writing import checked_result
from milp_sched.engine.solve import Options
from milp_sched.errors import InputError, suggest
from milp_sched.params import Param
from milp_sched.problems import get_problem
from milp_sched.problems.fingerprint import fingerprint
from milp_sched.result import Result, relative_gap
from milp_sched.run import clock

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance

RUN_SETTINGS = ("threads", "solver", "gap", "iterations", "warm_start")
"""A method that has a parameter of such a name gets the run's setting for it."""
MOST_VIOLATIONS = 3
"""How many violations a run's record names."""


def is_foreign(method: str) -> bool:
    """Whether it is `package.module:function`."""
    return ":" in method


def load_function(name: str, what: str = "method") -> Callable[..., Any]:
    """Import `package.module:function`. The current folder is searched too, as `python -m` would."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        function = pkgutil.resolve_name(name)
    except Exception as error:  # importing runs the user's code
        raise InputError(f"the {what} {name!r} cannot be loaded: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"the {what} {name!r} is no function; write it as package.module:function")
    return function


def _keywords(method: str) -> tuple[dict[str, Any], bool]:
    """Return the defaults of a method's parameters after the third, and whether it takes any name."""
    parameters = inspect.signature(load_function(method)).parameters.values()
    positional = [own for own in parameters if own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD)]
    named = [*positional[3:], *(own for own in parameters if own.kind is own.KEYWORD_ONLY)]
    return {own.name: own.default for own in named}, any(own.kind is own.VAR_KEYWORD for own in parameters)


def params_of(method: str, given: Mapping[str, Any], required: Iterable[str]) -> dict[str, Any]:
    """Return those of the `given` values that a method takes, each read as its default suggests.

    Raises:
        InputError: It lacks one of the `required` names, a value does not suit the default, or a parameter
            without a default has no value.
    """
    defaults, takes_any = _keywords(method)
    known = [name for name in defaults if name not in RUN_SETTINGS]
    for name in required:
        if name not in known and not takes_any:
            raise InputError(f"{method} has no parameter {name!r}; {suggest(name, known)}")
    for name in known:
        if name not in given and defaults[name] is inspect.Parameter.empty:
            raise InputError(f"{method} needs a value for {name!r}, as in {method}:{name}=VALUE")
    params = {}
    for name in (name for name in given if name in known or takes_any):
        try:
            params[name] = _value(str(given[name]), defaults.get(name))
        except ValueError as error:
            raise InputError(f"parameter {name} of {method}: {error}") from None
    return params


def _value(text: str, default: object) -> Any:
    """Read text as the kind of value that `default` is. For other kinds, a number stays a number."""
    if isinstance(default, bool):
        return Param(default, "").parse(text)
    for kind in () if isinstance(default, str) else (float,) if isinstance(default, float) else (int, float):
        try:
            value = kind(text)
        except ValueError:
            continue
        if not math.isnan(value):
            return value
    if isinstance(default, int | float):
        raise ValueError(f"must be a number, not {text!r}")
    return text


class InvalidSchedule(Exception):
    """A run's schedule breaks a rule. The message has the first violations."""


def hold_to_rules(rules: Iterable[str], instance: Instance, result: Result) -> None:
    """Raise `InvalidSchedule` if the result has a schedule that breaks one of the user's rules."""
    if result.objective is not None:
        broken = broken_rules([load_function(name, "rule") for name in rules], instance, result.schedule)
        if broken:
            raise InvalidSchedule("; ".join(broken[:MOST_VIOLATIONS]))


def run_function(method: str, instance: Instance, options: Options, warm_start: Any) -> Result:
    """Call a user's method with the run's settings, and return what holds of its answer."""
    settings = {name: getattr(options, name, warm_start) for name in RUN_SETTINGS}
    settings = {name: value for name, value in settings.items() if value is not None}
    wanted = {name: settings[name] for name in _keywords(method)[0] if name in settings}
    answer = load_function(method)(instance, options.time_limit, options.seed, **{**options.params, **wanted})
    if hasattr(answer, "component_data_objects"):
        _refuse_other_sense(instance, answer)
        settings.pop("iterations", None)
        left = max(0.0, options.started + options.time_limit - clock.now())
        answer = solve_model(answer, time_limit=left, seed=options.seed, **settings)
    spent = round(clock.now() - options.started, 3)
    return replace(_as_it_holds(instance, answer, spent), method=method, seed=options.seed, seconds=spent)


def _refuse_other_sense(instance: Instance, model: Any) -> None:
    """Runs are ranked in the problem's direction, so a model's objective must have that too."""
    from milp_sched.solvers.formulations.objectives import the_objective

    is_maximised = get_problem(instance.problem).maximize
    if the_objective(model).is_minimizing() == is_maximised:
        direction = "maximised" if is_maximised else "minimised"
        raise InputError(f"in a {instance.problem} campaign the objective must be {direction}; negate it")


def _as_it_holds(instance: Instance, answer: Any, spent: float) -> Result:
    """Check an answer's schedule, and return it with the claims that are about this instance."""
    digest = fingerprint(instance)
    claims = as_result(answer)
    if (
        claims is not None
        and claims.stats.get("fingerprint", claims.stats.get("built_from", digest)) != digest
    ):
        answer = None if claims.objective is None else claims.schedule
        claims = None
    if answer is None or (claims is not None and claims.objective is None):
        nothing: dict[str, Any] = dict.fromkeys(("objective", "bound", "gap"))
        checked = Result(problem=instance.problem, status="unknown", method="", seed=0, seconds=0, **nothing)
    else:
        try:
            checked = checked_result(instance, answer, "")
        except InputError as error:
            raise InvalidSchedule("; ".join(map(str, error.faults[:MOST_VIOLATIONS]))) from None
    history = [] if checked.objective is None else [[spent, checked.objective, None]]
    if claims is None:
        status = "unknown" if checked.objective is None else "feasible"
        own: dict[str, Any] = {"status": status, "history": history, "stats": {"fingerprint": digest}}
        return replace(checked, bound=None, gap=None, **own)

    objective = claims.objective if "own_objective" in claims.details else checked.objective
    if objective is None:
        status = "infeasible" if claims.status == "infeasible" else "unknown"
    else:
        status = "optimal" if claims.bound == objective else "feasible"
    # The result's own clock began with its solve, which is taken to be the last thing that the method did.
    earlier = max(0.0, spent - claims.seconds)
    history = [[round((at or 0) + earlier, 3), *rest] for at, *rest in claims.history] or history
    own = {"status": status, "objective": objective, "gap": relative_gap(objective, claims.bound)}
    rows: dict[str, Any] = {"schedule": checked.schedule, "unscheduled": checked.unscheduled}
    return replace(claims, history=history, details=checked.details | claims.details, **own, **rows)
