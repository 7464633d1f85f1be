"""Models that a user has changed. Schedules and bounds then answer to the model as it stands."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from milp_sched.errors import InputError
from milp_sched.models.base import Formulation, Model
from milp_sched.run import Run
from milp_sched.solvers.bridge import Bridge
from milp_sched.solvers.formulation import refuse_if_too_large
from milp_sched.solvers.matrix import Floats
from milp_sched.solvers.milp import settle, solve_matrix
from milp_sched.solvers.scaling import refusal

FINEST_STEP = Fraction(1, 10**12)


class Origin(NamedTuple):
    """What a model was built from, and what it held then."""

    instance: Any
    formulation: Formulation
    components: frozenset[str]
    objective: str

    def __deepcopy__(self, memo: object) -> Origin:
        return self


def build_for_user(formulation: Formulation, instance: Any) -> Model:
    refuse_if_too_large(formulation, instance)
    model = formulation.build(instance, None)
    model._origin = Origin(instance, formulation, frozenset(model.component_map()), _objective_text(model))
    return model


def origin_of(model: Model) -> Origin:
    origin = getattr(model, "_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("the model must come from build_model")
    if _objective_text(model) != origin.objective:
        raise InputError("the objective must stay as built, since results are checked against it")
    return origin


def solve_custom(run: Run, model: Model, origin: Origin, warm_plan: Any) -> None:
    """Solve the model. `warm_plan` counts only if it meets the user's constraints too."""
    instance, formulation = origin.instance, origin.formulation
    keeps_grid = _keeps_grid(model, origin)
    if not keeps_grid and run.solver == "cpsat":
        raise refusal("a change to it may put times between the steps of the instance's own times")
    if not keeps_grid:
        run.ledger.step = FINEST_STEP
    bridge = Bridge(model, run.ledger.step if keeps_grid else None)
    if bridge.matrix is None:
        run.prove_infeasible()
        return

    def as_solution(plan: Any) -> Floats | None:
        return bridge.solution_after(lambda: formulation.write(model, instance, plan))

    start = None if warm_plan is None else as_solution(warm_plan)
    if start is not None:
        run.offer(warm_plan)
    elif warm_plan is not None:
        run.note(
            "The warm start was not used: it does not meet the changed model, or leaves a variable unset."
        )
    best = start

    def on_solution(x: Floats) -> None:
        nonlocal best
        bridge.load(x)
        plan = formulation.read(model, instance)
        rows = formulation.read_rows(model, instance) if formulation.read_rows else None
        earliest = as_solution(plan)
        if run.ledger.offer(plan, rows if earliest is None else None):
            best = x if earliest is None else earliest

    outcome = solve_matrix(
        bridge.matrix,
        run,
        start=start,
        cutoff=run.ledger.objective,
        on_solution=on_solution,
        on_bound=run.prove,
    )
    settle(run, bridge.matrix, outcome)
    if best is not None:
        bridge.load(best)


def _objective_text(model: Model) -> str:
    return "".join(f"{o.sense} {o.expr}" for o in model.component_data_objects(pyo.Objective, active=True))


def _keeps_grid(model: Model, origin: Origin) -> bool:
    """Whether the continuous variables can still be kept on their grid without losing the optimum.

    They can if each change bounds one of them, or the difference of two, by a whole number of steps.
    """
    grid = getattr(model, "grid", {})
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_continuous():
            step = grid.get(variable.parent_component())
            limits = (*variable.bounds, variable.value if variable.fixed else None)
            if step is None or not _multiples(limits, step):
                return False
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if (
            constraint.parent_block() is model
            and constraint.parent_component().local_name in origin.components
        ):
            continue
        body = generate_standard_repn(constraint.body)
        terms = list(zip(body.linear_vars, body.linear_coefs))
        times = [(grid[v.parent_component()], factor) for v, factor in terms if v.is_continuous()]
        if not times:
            continue
        step, factor = times[0]
        others = [f for v, f in terms if not v.is_continuous()] + [
            body.constant,
            constraint.lb,
            constraint.ub,
        ]
        if times[1:] not in ([], [(step, -factor)]) or not _multiples(others, step * abs(factor)):
            return False
    return True


def _multiples(values: Any, step: float) -> bool:
    ratios = (float(value / step) for value in values if value is not None)
    return all(abs(ratio - round(ratio)) <= 1e-9 + 1e-15 * abs(ratio) for ratio in ratios)
