"""CP-SAT on a `Matrix`."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.run import Run
from milp_sched.solvers.matrix import Floats, Matrix, Outcome
from milp_sched.solvers.scaling import WholeMatrix, refusal, to_whole


def solve_with_cpsat(
    matrix: Matrix,
    run: Run,
    start: Floats | None,
    on_solution: Callable[[Floats], object],
    on_bound: Callable[[Fraction], object],
    options: Mapping[str, Any] | None,
) -> Outcome:
    whole = to_whole(matrix)
    if any(low > high for low, high in whole.domains) or any(row.lower > row.upper for row in whole.rows):
        return Outcome("infeasible", None, None)
    bounds: list[Fraction] = []

    def report(inner: float) -> None:
        # The float is exact up to 2**53; beyond that, step back by more than its error.
        bounds.append(whole.offset + whole.unit * (math.ceil(inner - 1e-6) - int(abs(inner) / 2**52)))
        on_bound(bounds[-1])

    solver, status = run_cpsat(
        _model(whole, start),
        run,
        lambda values: on_solution(np.array(values) * whole.grid),
        report if whole.objective.columns else None,
        options,
    )
    if status == cp_model.MODEL_INVALID:
        raise refusal(solver.solution_info())
    if status == cp_model.INFEASIBLE:
        return Outcome("infeasible", None, None)
    values = list(solver.response_proto.solution)
    x = np.array(values) * whole.grid if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    if status != cp_model.OPTIMAL:
        return Outcome("stopped", x, bounds[-1] if bounds else None)
    inner = sum(cost * values[column] for column, cost in zip(*whole.objective[:2]))
    return Outcome("optimal", x, whole.offset + whole.unit * inner)


def run_cpsat(
    model: Any,
    run: Run,
    on_solution: Callable[[list[int]], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
    options: Mapping[str, Any] | None = None,
) -> tuple[Any, Any]:
    """Solve a `CpModel` within the run's time and threads, stopping when the run is done.

    Take bounds from `on_bound` only: after an early stop the solver's own figure can be a false 0.
    """
    solver = cp_model.CpSolver()
    settings = {
        "max_time_in_seconds": min(run.remaining, 1e9),
        "num_workers": run.threads,
        "random_seed": run.seed % 2**31,
        "catch_sigint_signal": False,
        "absolute_gap_limit": 0.0,
    }
    for name, value in {**settings, **(options or {})}.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    solver.best_bound_callback = on_bound
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.02):
            if run.done:
                solver.stop_search()

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            if on_solution is not None:
                on_solution(list(self.response_proto.solution))

    threading.Thread(target=watch, daemon=True).start()
    try:
        return solver, solver.solve(model, Listener())
    finally:
        finished.set()


def _model(whole: WholeMatrix, start: Floats | None) -> Any:
    model = cp_model.CpModel()
    proto = model.proto
    for domain in whole.domains:
        proto.variables.add().domain.extend(domain)
    for row in whole.rows:
        linear = proto.constraints.add().linear
        linear.vars.extend(row.columns)
        linear.coeffs.extend(row.coefficients)
        linear.domain.extend((row.lower, row.upper))
    if whole.objective.columns:
        proto.objective.vars.extend(whole.objective.columns)
        proto.objective.coeffs.extend(whole.objective.coefficients)
    if start is not None:
        proto.solution_hint.vars.extend(range(len(start)))
        proto.solution_hint.values.extend(np.rint(start / whole.grid).astype(np.int64).tolist())
    return model
