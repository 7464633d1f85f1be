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
    """Build the Pyomo model of an instance, to be changed and then solved or exported.

    Args:
        instance: An instance, a dict in its JSON form, or a file with one.
        method: The name of the formulation, such as "tran". By default it is the problem's first.
        horizon: A time that no job may end after, in the instance's unit. The status and the bound then hold
            only within it. Without one, `solve_model` makes it as long as the changes to the model need.

    Returns:
        A Pyomo `ConcreteModel`. Besides the formulation's own variables it has the expressions
        `job_start[job]`, `job_end[job]` and, where there are machines, `runs_on[job, machine]`.

    Raises:
        InputError: If the instance is invalid, the formulation is unknown or does not suit it, or the horizon
            is out of range or is given for a batch instance.
        ModelTooLargeError: If the model would have more than 3 million nonzeros.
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

    Afterwards the model's variables hold the best solution. Ctrl-C returns the best so far.

    Args:
        model: A linear model from `build_model`, with one active objective.
        solver: "highs", "cpsat", or the name of any solver that Pyomo finds, such as "gurobi" or "cbc".
        time_limit: The most seconds of wall-clock time.
        gap: Stop once the objective is within this share of the bound. 0 asks for a proof.
        seed: The solver's random seed.
        threads: How many threads the solver may use. By default it gets all cores.
        warm_start: A schedule or result to start from, or a file with one. If it breaks the changed model,
            it is not used, and a note says so.
        progress: Called, from any thread, whenever the objective or the bound changes.

    Returns:
        A result whose schedule has passed the problem's checker. Its objective, bound and status are the
        changed model's. Where that objective is not the problem's, `details["own_objective"]` has the latter.

    Raises:
        InputError: If the model is not from `build_model`, is not linear or has no single objective; if an
            option or the warm start is invalid; or if the solver is missing or cannot take the model.
    """
    from milp_sched.models.noise import round_fixed_integers
    from milp_sched.solvers.formulations.changed import solve_changed
    from milp_sched.solvers.formulations.origin import origin_of, own_objective

    origin = origin_of(model)
    instance = origin.instance
    round_fixed_integers(model)
    objective = own_objective(model)
    sign = objective.sign if objective else 1
    listener = progress and (lambda state: progress(replace(state, **_signed(sign, state))))
    options = Options(
        solver=solver, time_limit=time_limit, gap=gap, seed=seed, threads=threads, progress=listener
    )
    method = next(iter(get_catalogue(instance.problem).models.values()))
    run = new_run(instance, options, method, objective is not None)
    plan = None if warm_start is None else warm_plan(run, load_schedule(instance, warm_start).rows)
    interrupted = supervise(run, lambda: solve_changed(run, model, objective, plan))
    note_unknown_settings(run)
    result = conclude(run, origin.formulation.name, interrupted)
    history = [
        [seconds, *(value and sign * value for value in values)] for seconds, *values in result.history
    ]
    return replace(result, **_signed(sign, result), history=history)


def _signed(sign: int, state: Progress | Result) -> dict[str, Any]:
    """Return the objective and the bound with the user's sign. The run minimises every own objective."""
    return {key: (value := getattr(state, key)) and sign * value for key in ("objective", "bound")}


def read_solution(model: Any) -> CheckResult:
    """Read and check the schedule in a model that was solved through Pyomo.

    Args:
        model: A model from `build_model`, whose variables hold a solution. They keep their values.

    Returns:
        The checker's result, with the schedule and any violations. Its `objective` is the problem's own,
        whatever the model's is.

    Raises:
        InputError: If the model is not from `build_model`, or holds no solution.
    """
    from milp_sched.solvers.formulations.origin import origin_of
    from milp_sched.solvers.formulations.solutions import rows_of_solution

    return check(origin_of(model).instance, rows_of_solution(model))


def export_model(instance: InstanceLike | Any, path: FilePath, method: str | None = None) -> None:
    """Write a model to a file that other solvers read. The file is written whole or not at all.

    An MPS file always minimises, so a maximised objective is negated in it. An LP file keeps the sense.

    Args:
        instance: An instance in any form that `build_model` takes, or a model from `build_model`, which is
            written as it now stands.
        path: The file to write. It must end in .lp (CPLEX's LP format) or .mps (free MPS).
        method: For an instance, the name of the formulation. By default it is the problem's first.

    Raises:
        InputError: If the path has another ending or cannot be written, if a model is not linear or comes
            with a method, or for any reason for which `build_model` refuses an instance.
    """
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
