"""CP-SAT, the constraint solver of OR-Tools, as a MILP solver.

CP-SAT has only integer variables and computes in 64-bit integers, so its proofs need no tolerance. The matrix
must already be in whole numbers with finite bounds (`scaling.py`). Each row becomes a linear constraint, the
cutoff one more, and the warm start a hint. `run_cpsat` also serves models that are built for CP-SAT directly.
"""

from __future__ import annotations

import math
import operator
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.errors import InputError
from milp_sched.run import Run
from milp_sched.run.control import Control
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.matrix import Answer, Floats, Request, Work
from milp_sched.solvers.backends.params import BACKENDS

INFINITY = 2**61
"""No sum of a coarsened matrix reaches this, so it stands for infinity."""


def solve_with_cpsat(
    request: Request, run: Run, on_solution: Callable[[Floats], object], on_bound: Callable[[float], object]
) -> Answer:
    """Solve a request, and pass each better solution and each better bound on as it is found."""
    model = _model(request)
    if model is None:
        return Answer("infeasible")
    cost = _whole(request.matrix.cost)
    bounds = [-math.inf]

    def report(bound: float) -> None:
        bounds.append(trust.cpsat_bound(request.matrix, bound))
        on_bound(bounds[-1])

    solver = cp_model.CpSolver()
    solver.parameters.cp_model_presolve = trust.cpsat_may_presolve(request.matrix)
    solver.parameters.linearization_level = 2  # a MILP's strength is its LP, so that gets every row
    solver.best_bound_callback = report if any(cost) else None
    status = run_cpsat(solver, model, run, lambda values: on_solution(np.array(values, dtype=float)))
    if status == cp_model.MODEL_INVALID:
        return Answer("failed", message=solver.solution_info().splitlines()[0])
    if status == cp_model.INFEASIBLE:
        return Answer("infeasible")
    values = list(solver.response_proto.solution)
    x = np.array(values, dtype=float) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    # CP-SAT has no root node. Its first bound is that of the variables' ranges after presolve and probing.
    work = Work(root_bound=bounds[min(1, len(bounds) - 1)])
    if status != cp_model.OPTIMAL:
        return Answer("stopped", x, bounds[-1], work=work)
    return Answer("optimal", x, sum(map(operator.mul, cost, values)), work=work)


def run_cpsat(solver: Any, model: Any, run: Run, on_solution: Callable[[list[int]], object]) -> Any:
    """Solve a `CpModel` within the run's time and threads, stopping when the run is done.

    Take bounds from `best_bound_callback` only: after an early stop the solver's own figure can be a false 0.
    The user's options are applied here, and the status and those bounds are only what survives them.
    """
    control = run.control.of("cpsat")
    run = run.phase(**control.settings)
    settings = solver.parameters
    settings.max_time_in_seconds = min(run.remaining, 1e9)
    settings.num_workers = run.threads
    settings.random_seed = run.seed % 2**31
    settings.absolute_gap_limit = 0.0
    _apply(control, solver)
    settings.catch_sigint_signal = False  # its own handler of Ctrl-C can abort the process
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(BACKENDS.poll_seconds):
            if run.done:
                solver.stop_search()

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            on_solution(list(self.response_proto.solution))

    threading.Thread(target=watch, daemon=True).start()
    try:
        status = solver.solve(model, Listener())
    finally:
        finished.set()
    response = solver.response_proto
    trust.count(run, Work(nodes=response.num_branches, lp_iterations=response.num_lp_iterations))
    if control.options and status == cp_model.MODEL_INVALID and not model.validate():
        raise InputError(f"CP-SAT refuses the options: {solver.solution_info()}")
    stops_at_gap = settings.relative_gap_limit or settings.absolute_gap_limit
    is_gap_open = stops_at_gap and response.objective_value != response.best_objective_bound
    if status == cp_model.OPTIMAL and (control.doubtful or is_gap_open):
        return cp_model.FEASIBLE
    return cp_model.UNKNOWN if status == cp_model.INFEASIBLE and control.doubtful else status


def _apply(control: Control, solver: Any) -> None:
    """Give CP-SAT the user's log and options. No option turns on a presolve that we found unsafe."""
    settings = solver.parameters
    may_presolve = settings.cp_model_presolve
    if control.log:
        settings.log_search_progress = True
        settings.log_to_stdout = False
        solver.log_callback = control.write
    for name, value in control.options.items():
        setattr(settings, name, value)
    settings.cp_model_presolve = settings.cp_model_presolve and may_presolve
    if control.doubtful:
        solver.best_bound_callback = None


def _model(request: Request) -> Any:
    """Return the request as a `CpModel`, or None if a variable or a row has an empty range."""
    matrix = request.matrix
    model = cp_model.CpModel()
    proto = model.proto  # filling this directly is much faster than building expressions
    lower = _whole(matrix.row_lower)
    upper = _whole(matrix.row_upper)
    if (matrix.lower > matrix.upper).any() or any(map(operator.gt, lower, upper)):
        return None
    for bounds in zip(_whole(matrix.lower), _whole(matrix.upper)):
        proto.variables.add().domain.extend(bounds)
    starts = matrix.rows.indptr.tolist()
    columns = matrix.rows.indices.tolist()
    values = _whole(matrix.rows.data)
    for first, last, *domain in zip(starts, starts[1:], lower, upper):
        _add_row(proto, columns[first:last], values[first:last], domain)
    used = np.flatnonzero(matrix.cost)
    if len(used):
        proto.objective.vars.extend(used.tolist())
        proto.objective.coeffs.extend(_whole(matrix.cost[used]))
    if request.cutoff is not None:
        most = max(-INFINITY, min(request.cutoff, INFINITY))
        _add_row(proto, used.tolist(), _whole(matrix.cost[used]), [-INFINITY, most])
    if request.start is not None:
        proto.solution_hint.vars.extend(range(len(request.start)))
        proto.solution_hint.values.extend(_whole(request.start))
    return model


def _add_row(proto: Any, columns: list[int], values: list[int], domain: list[int]) -> None:
    linear = proto.constraints.add().linear
    linear.vars.extend(columns)
    linear.coeffs.extend(values)
    linear.domain.extend(domain)


def _whole(values: Floats) -> list[int]:
    return np.rint(np.clip(values, -INFINITY, INFINITY)).astype(np.int64).tolist()
