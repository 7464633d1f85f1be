"""The public functions for working with the Pyomo models directly."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from milp_sched.api.inputs import FilePath, InstanceLike, ScheduleLike, read, resolve_warm_start
from milp_sched.api.solving import check, refuse_as_log
from milp_sched.engine.conclusion import conclude
from milp_sched.engine.methods import get_catalogue, pick
from milp_sched.engine.solve import (
    DEFAULT_TIME_LIMIT,
    Options,
    new_run,
    note_on_solver,
    warm_plan,
)
from milp_sched.errors import InputError
from milp_sched.params import Param, resolve_params
from milp_sched.result import CheckResult, Progress, Result
from milp_sched.run.supervisor import supervise

if TYPE_CHECKING:
    from milp_sched.run import Run
    from milp_sched.solvers.formulations.variant import Variant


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
    options: Mapping[str, object] | None = None,
    log: FilePath | None = None,
    cuts: Callable[[Any], Any] | None = None,
    relax: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a model from `build_model`, with whatever constraints, fixings and objective it has now.

    By default our own search solves the instance without your changes. Its schedule is repaired and improved
    within the changed model, and the solver starts from that. Where the changes only add constraints, our
    bound on the instance counts too. Afterwards the model's variables hold the best solution. Ctrl-C returns
    the best so far.

    Args:
        model: A linear model from `build_model`, with one active objective.
        solver: "highs", "cpsat", or the name of any solver that Pyomo finds, such as "gurobi" or "cbc".
        time_limit: The most seconds of wall-clock time.
        gap: Stop once the objective is within this share of the bound. 0 asks for a proof.
        seed: The seed of all random choices.
        threads: How many threads to use. By default, all cores that the process may use.
        warm_start: "none", for the solver alone with no search or bound of ours; the name of a heuristic to
            take the place of our search; or a schedule, a result or a file with one. Your own variables are
            filled in for it. If it breaks a row, a note says which, and it is repaired.
        options: The solver's own options, such as `{"mip_max_nodes": 100}`. Under one that could make its
            proofs false, such as a tolerance, they are not used, and a note says so.
        log: A file for the solver's log.
        cuts: A function `separate(model)` for lazy constraints. It is called, from any thread, with each
            candidate in the model's variables, and returns or yields the Pyomo inequalities that the
            candidate violates. They count as part of the model, and are removed when the solve ends.
        relax: Solve only the LP relaxation, on HiGHS. Its value is the result's `bound`, and there is no
            schedule. The variables then hold the fractional solution, and the suffixes `model.dual` and
            `model.rc` the duals and the reduced costs.
        progress: Called, from any thread, whenever the objective or the bound changes.

    Returns:
        A result whose schedule has passed the problem's checker. Its objective, bound and status are the
        changed model's. Where that objective is not the problem's, `details["own_objective"]` has the latter.
        `stats` has the solver's "nodes", "lp_iterations" and "root_bound".

    Raises:
        InputError: If the model is not from `build_model`, is not linear or has no single objective; if an
            option, a cut or the warm start is invalid; or if the solver is missing or cannot take the model.
    """
    from milp_sched.engine.changed import solve_variant
    from milp_sched.models.noise import round_fixed_integers
    from milp_sched.problems.fingerprint import fingerprint
    from milp_sched.solvers.formulations.origin import instance_to_solve, origin_of, own_objective
    from milp_sched.solvers.formulations.variant import opened

    origin = origin_of(model)
    round_fixed_integers(model)
    objective = own_objective(model)
    sign = objective.sign if objective else 1
    listener = progress and (lambda state: progress(replace(state, **_signed(sign, state))))
    if not (cuts is None or callable(cuts)):
        raise InputError(
            "cuts must be a function of the model, which gives the inequalities that it violates"
        )
    if relax and options and solver != "highs":
        raise InputError(f"the LP relaxation is solved by highs, so it takes no options for {solver}")
    refuse_as_log(log, [warm_start])
    settings = Options(
        solver=solver,
        solver_options=options or {},
        log=log,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        progress=listener,
    )
    start: Any = resolve_warm_start(origin.instance, warm_start)
    instance = instance_to_solve(model, start if isinstance(start, list) else None)
    catalogue = get_catalogue(instance.problem)
    run = new_run(instance, settings, next(iter(catalogue.models.values())), objective is not None)
    run.stats["built_from"] = fingerprint(instance)
    if isinstance(start, list):
        start = warm_plan(run, start)
    elif start not in (None, "none"):
        start = pick(catalogue.heuristics, start, "warm-start file or heuristic")
    relaxed: dict[str, Any] = {}

    def work() -> None:
        with opened(run, model, objective, cuts) as variant:
            if relax:
                relaxed.update(_relax(run, variant))
            else:
                solve_variant(run, variant, start)

    interrupted = supervise(run, work)
    if not relax:
        note_on_solver(run)
    result = replace(conclude(run, origin.formulation.name, interrupted), **relaxed)
    history = [
        [seconds, *(value and sign * value for value in values)] for seconds, *values in result.history
    ]
    stats = {
        key: value and sign * value for key in ("root_bound", "lp_value") if (value := result.stats.get(key))
    }
    return replace(result, **_signed(sign, result), history=history, stats=result.stats | stats)


def _relax(run: Run, variant: Variant) -> dict[str, Any]:
    """Solve the LP relaxation, and return the fields that it gives the result."""
    from milp_sched.solvers.formulations.relaxation import solve_relaxation

    if run.solver != "highs":
        run.note(f"The LP relaxation is solved by highs, not by {run.solver}.")
    run.stats.update(solver="highs", nodes=0)
    relaxed = solve_relaxation(run, variant)
    run.stats["lp_value"] = relaxed.value
    return {"bound": relaxed.bound, "details": {"duals": relaxed.duals}}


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
