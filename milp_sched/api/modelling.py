"""The public functions for working with the Pyomo models directly."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from milp_sched.api.inputs import FilePath, InstanceLike, ScheduleLike, load_schedule, read
from milp_sched.engine.methods import get_catalogue, pick
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options, conclude, new_run, warm_plan
from milp_sched.errors import InputError
from milp_sched.params import Param, resolve_params
from milp_sched.result import Progress, Result
from milp_sched.run.supervisor import supervise


def build_model(instance: InstanceLike, method: str | None = None, *, horizon: float | None = None) -> Any:
    """The Pyomo `ConcreteModel` of an instance, by default in the problem's first formulation.

    No time passes `horizon`. Without one, `solve_model` makes it as long as the changes to the model need.
    """
    from milp_sched.solvers.formulations.changed import build_for_user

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
    """Solve a model from `build_model`, with whatever constraints and fixings were added to it.

    The status and the bound refer to the changed model. Its variables hold the solution afterwards.
    """
    options = Options(
        solver=solver, time_limit=time_limit, gap=gap, seed=seed, threads=threads, progress=progress
    )
    from milp_sched.solvers.formulations.changed import origin_of, solve_custom

    origin = origin_of(model)
    instance, name = origin.instance, origin.formulation.name
    run = new_run(instance, options, next(iter(get_catalogue(instance.problem).models.values())))
    plan = None if warm_start is None else warm_plan(run, load_schedule(instance, warm_start).rows)
    return conclude(run, name, supervise(run, lambda: solve_custom(run, model, origin, plan)))


def export_model(instance: InstanceLike, path: FilePath, method: str | None = None) -> None:
    """Write a model to an .lp or .mps file."""
    from milp_sched.io.files import replacing
    from milp_sched.models.export import write_model

    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("lp", "mps"):
        raise InputError("a model file must end in .lp or .mps", str(path))
    with replacing(path) as draft:
        write_model(build_model(instance, method), draft, kind)
