"""The public functions for working with the Pyomo models directly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from milp_sched.api.inputs import FilePath, InstanceLike, ScheduleLike, load_schedule, read
from milp_sched.api.solving import check
from milp_sched.engine.methods import get_catalogue, pick
from milp_sched.engine.solve import (
    DEFAULT_TIME_LIMIT,
    Options,
    conclude,
    new_run,
    note_unknown_settings,
    warm_plan,
)
from milp_sched.errors import InputError
from milp_sched.params import Param, resolve_params
from milp_sched.result import CheckResult, Progress, Result
from milp_sched.run.supervisor import supervise


def build_model(instance: InstanceLike, method: str | None = None, *, horizon: float | None = None) -> Any:
    """The Pyomo `ConcreteModel` of an instance, by default in the problem's first formulation.

    No time passes `horizon`. Without one, `solve_model` makes it as long as the changes to the model need.
    """
    from milp_sched.solvers.formulations.origin import build_for_user

    instance = read(instance)
    models = get_catalogue(instance.problem).models
    chosen = pick(models, method or next(iter(models)), f"{instance.problem} model")
    if horizon is not None:
        horizon = resolve_params({"horizon": Param(0.0, "", high=4e9)}, {"horizon": horizon}, "")["horizon"]
    return build_for_user(chosen.load(), instance, horizon)


def solve_model(
    model: Any,
    *,
    solver: str = "highs",
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    warm_start: ScheduleLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a model from `build_model`, with whatever constraints, fixings and objective it has now.

    The objective, the bound and the status are the changed model's; where that objective is not the
    problem's, `details["own_objective"]` has the latter. The variables hold the solution afterwards.
    """
    from milp_sched.models.noise import round_fixed_integers
    from milp_sched.solvers.formulations.changed import solve_custom
    from milp_sched.solvers.formulations.origin import origin_of, own_objective

    instance, name = origin_of(model).instance, origin_of(model).formulation.name
    round_fixed_integers(model)
    objective = own_objective(model)
    sign = objective.sign if objective else 1
    listener = progress and (lambda state: progress(replace(state, **_signed(sign, state))))
    options = Options(
        solver=solver, time_limit=time_limit, gap=gap, seed=seed, threads=threads, progress=listener
    )
    run = new_run(
        instance, options, next(iter(get_catalogue(instance.problem).models.values())), objective is not None
    )
    plan = None if warm_start is None else warm_plan(run, load_schedule(instance, warm_start).rows)
    interrupted = supervise(run, lambda: solve_custom(run, model, objective, plan))
    note_unknown_settings(run)
    result = conclude(run, name, interrupted)
    history = [
        [seconds, *(value and sign * value for value in values)] for seconds, *values in result.history
    ]
    return replace(result, **_signed(sign, result), history=history)


def _signed(sign: int, state: Progress | Result) -> dict[str, Any]:
    return {key: (value := getattr(state, key)) and sign * value for key in ("objective", "bound")}


def read_solution(model: Any) -> CheckResult:
    """The checked schedule in a model from `build_model` that was solved through Pyomo.

    Its `objective` is the problem's own, whatever the model's is.
    """
    from milp_sched.solvers.formulations.origin import origin_of
    from milp_sched.solvers.formulations.solutions import rows_of_solution

    return check(origin_of(model).instance, rows_of_solution(model))


def export_model(instance: InstanceLike | Any, path: FilePath, method: str | None = None) -> None:
    """Write an instance's model, or a model from `build_model` as it now stands, to an .lp or .mps file."""
    from milp_sched.io.files import replacing
    from milp_sched.io.text import notice
    from milp_sched.models.export import write_model
    from milp_sched.solvers.formulations.origin import fit_horizon, origin_of

    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("lp", "mps"):
        raise InputError("a model file must end in .lp or .mps", str(path))
    if not hasattr(instance, "component_data_objects"):
        model = build_model(instance, method)
    elif method is not None:
        raise InputError(
            f"a model that is built takes no method; this is {origin_of(instance).formulation.name}"
        )
    elif not fit_horizon(model := instance):
        notice(f"{path}: no horizon is known to suffice for the changes; build_model takes one of your own.")
    with replacing(path) as draft:
        write_model(model, draft, kind)
