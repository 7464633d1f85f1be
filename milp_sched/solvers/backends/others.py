"""Any other solver that Pyomo has. It gets the same whole numbers as HiGHS."""

from __future__ import annotations

import logging
import math
import time
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.expr import LinearExpression

from milp_sched.errors import InputError, suggest
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix, Request

USUAL_GAP = 1e-4
"""At which a solver is taken to stop whose settings are not known."""


class Dialect(NamedTuple):
    """A solver's names for its settings; empty where it has none."""

    seconds: str
    gap: str
    threads: str = ""
    seed: str = ""
    always: tuple[tuple[str, object], ...] = ()


DIALECTS = {
    "gurobi": Dialect("TimeLimit", "MIPGap", "Threads", "Seed"),
    "cplex": Dialect("timelimit", "mip_tolerances_mipgap", "threads", "randomseed"),
    "xpress": Dialect("maxtime", "miprelstop", "threads", "randomseed"),
    "mosek": Dialect(
        "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.num_threads", "iparam.mio_seed"
    ),
    "scip": Dialect("limits/time", "limits/gap", "lp/threads", "randomization/randomseedshift"),
    "cbc": Dialect("sec", "ratio", "threads", "randomCbcSeed", (("timeMode", "elapsed"),)),
    "glpk": Dialect("tmlim", "mipgap", seed="seed"),
    "highs": Dialect("time_limit", "mip_rel_gap", "threads", "random_seed"),
}


class Settings(NamedTuple):
    interface: str
    module: str
    """That registers the interface with Pyomo."""
    until: float
    """On `time.time()`."""
    threads: int
    seed: int
    gap: float
    folder: str


def dialect_of(name: str) -> Dialect | None:
    return next((DIALECTS[part] for part in name.split("_") if part in DIALECTS), None)


@cache
def interface_of(name: str) -> tuple[str, str]:
    """Pyomo's name for an installed solver, and its module.

    A solver's Python package does for its program.
    """
    known = [own for own in pyo.SolverFactory if not own.startswith("_")]
    if name not in known:
        raise InputError(
            f"there is no solver {name!r}; {suggest(name, ['highs', 'cpsat', *DIALECTS, *known])}"
        )
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        for interface in filter(known.__contains__, (name, f"{name}_direct")):
            try:
                if pyo.SolverFactory(interface).available(exception_flag=False):
                    return interface, pyo.SolverFactory.get_class(interface).__module__
            except Exception:  # each interface fails in its own way
                continue
    raise InputError(
        f"the solver {name!r} is not installed, or Pyomo cannot find it or its licence; highs "
        "and cpsat are built in"
    )


def solve_through_pyomo(request: Request, settings: Settings) -> Answer:
    import_module(settings.module)
    TempfileManager.tempdir = settings.folder
    if (model := _model(request.matrix, request.start)) is None:
        return Answer("infeasible")
    solver, dialect = pyo.SolverFactory(settings.interface), dialect_of(settings.interface)
    seconds, keywords = max(0.05, settings.until - time.time()), dict[str, Any](load_solutions=False)
    if dialect is None:
        keywords["timelimit"] = math.ceil(seconds)
    else:
        whole = max(1, int(seconds)) if dialect.seconds in ("tmlim", "maxtime") else round(seconds, 2)
        values = whole, settings.gap, settings.threads, 1 + settings.seed % 10**9
        for name, value in (*zip(dialect[:4], values), *dialect.always):
            if name:
                solver.options[name] = value
    if request.start is not None and _takes_start(solver):
        keywords["warmstart"] = True
    if hasattr(solver, "set_instance") and not hasattr(solver, "config"):
        solver.set_instance(model)
    return _answer(solver.solve(model, **keywords), model, request.matrix, settings.gap if dialect else None)


def _takes_start(solver: Any) -> bool:
    return bool(getattr(solver, "warm_start_capable", lambda: False)())


def _model(matrix: Matrix, start: Floats | None) -> Any:
    """None if a variable or a row has an empty range."""

    def limits(lower: Floats, upper: Floats) -> list[tuple[float | None, ...]]:
        return [
            tuple(end if math.isfinite(end) else None for end in pair)
            for pair in zip(lower.tolist(), upper.tolist())
        ]

    if (matrix.lower > matrix.upper).any() or (matrix.row_lower > matrix.row_upper).any():
        return None
    model, bounds, rows = pyo.ConcreteModel(), limits(matrix.lower, matrix.upper), matrix.rows
    model.x = pyo.Var(
        range(len(bounds)),
        bounds=lambda _, at: bounds[at],
        domain=lambda _, at: pyo.Integers if matrix.integer[at] else pyo.Reals,
    )
    x, model.rows = list(model.x.values()), pyo.ConstraintList()
    for variable, value in zip(x, () if start is None else start.tolist()):
        variable.set_value(value, skip_validation=True)
    for row, (lower, upper) in enumerate(limits(matrix.row_lower, matrix.row_upper)):
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        body = LinearExpression(
            linear_coefs=rows.data[span].tolist(), linear_vars=[x[at] for at in rows.indices[span]]
        )
        if span.start == span.stop and not matrix.row_lower[row] <= 0 <= matrix.row_upper[row]:
            return None
        if span.start < span.stop and (lower, upper) != (None, None):
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    model.objective = pyo.Objective(
        expr=sum(cost * x[at] for at, cost in enumerate(matrix.cost.tolist()) if cost)
        if matrix.cost.any()
        else 0 * x[0]
    )
    return model


def _answer(results: Any, model: Any, matrix: Matrix, gap: float | None) -> Answer:
    """`gap` is the one that the solver was given, if it was.

    Some interfaces report the best solution's value as the bound, whatever ended the search.
    """
    ending = str(results.solver.termination_condition)
    is_bounded = np.isfinite([matrix.lower, matrix.upper]).all()
    if ending == "infeasible" or (ending == "infeasibleOrUnbounded" and is_bounded):
        return Answer("infeasible")
    if ending in (
        "error",
        "unbounded",
        "infeasibleOrUnbounded",
        "solverFailure",
        "licensingProblems",
        "internalSolverError",
    ):
        return Answer("failed", message=f"{ending}: {results.solver.message}")
    x = _solution(results, model, matrix)
    if x is None:
        return (
            Answer("failed", message="it gave no whole solution")
            if ending == "optimal"
            else Answer("stopped")
        )
    value, reported = float(matrix.cost @ x), results.problem.lower_bound
    reported = float(reported) if isinstance(reported, int | float) else -math.inf
    if ending == "optimal" and gap == 0:
        return Answer("optimal", x, value)
    bound = reported if reported < value - 0.5 else -math.inf
    if ending == "optimal" and bound == -math.inf and (share := USUAL_GAP if gap is None else gap) < 0.5:
        bound = value - abs(value) * share / (1 - share) - 1e-6
    return Answer("stopped", x, bound)


def _solution(results: Any, model: Any, matrix: Matrix) -> Floats | None:
    """None unless it is whole and meets the rows: at a time limit, some hand in an LP's solution."""
    if not len(results.solution):
        return None
    for variable in model.x.values():
        variable.set_value(None)
    results.solver.status = "ok"
    model.solutions.load_from(results)
    x = np.array([variable.value or 0.0 for variable in model.x.values()]).clip(matrix.lower, matrix.upper)
    activity, slack = matrix.rows @ x, 1e-4 * (1 + abs(matrix.rows) @ np.abs(x))
    meets = np.all((activity >= matrix.row_lower - slack) & (activity <= matrix.row_upper + slack))
    is_whole = np.abs(x - np.rint(x))[matrix.integer].max(initial=0) < 1e-4
    return np.where(matrix.integer, np.rint(x), x) if meets and is_whole else None
