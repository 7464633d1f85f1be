"""Any other solver that Pyomo has, such as Gurobi, CPLEX, SCIP, CBC or GLPK.

The solver gets the same matrix in whole numbers as HiGHS would, rebuilt as a plain Pyomo model, with the time
limit, gap, threads and seed under its own names. This runs in a child process (`processes.py`).

Pyomo's interfaces differ in what they report, so an answer is read with care. A solution counts only if it
is whole and meets the rows. A reported bound counts only if it lies below that solution. "Optimal" and
"infeasible" count only if the solver ended well before its time limit.
"""

from __future__ import annotations

import io
import logging
import math
import re
import time
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.expr import LinearExpression

from milp_sched.errors import InputError, suggest
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix, Request, Work
from milp_sched.solvers.backends.params import BACKENDS

USUAL_GAP = 1e-4
"""The relative gap at which a solver is taken to stop if its settings are not known."""
SAFE_SHARE = 0.9
"""A solver that ends within this share of its time limit was not stopped by it. Some stop a little early."""
PRINTED_PRECISION = 1e-5
"""The relative error of a bound that Pyomo reads from a solver's log, which may have only six digits."""
SOLUTION_TOLERANCE = 1e-4
"""How far a solution may miss a whole value, or a row as a share of its terms. Some print few digits."""
FAILURES = (
    "error",
    "unbounded",
    "infeasibleOrUnbounded",
    "solverFailure",
    "licensingProblems",
    "internalSolverError",
)
"""Pyomo's termination conditions from which nothing is taken."""
UNKNOWN_OPTION = r"(?im)^.*(no match for|unknown parameter|invalid option).*$"
"""How the solvers that go on after an unknown option mention it in their logs."""


class Dialect(NamedTuple):
    """A solver's own names for its settings. A name is empty where the solver has no such setting."""

    seconds: str
    gap: str
    threads: str = ""
    seed: str = ""
    always: tuple[tuple[str, object], ...] = ()
    """Further settings, with the values that they always get."""
    whole_seconds: bool = False
    """Whether the time limit must be a whole number."""


DIALECTS = {
    "gurobi": Dialect("TimeLimit", "MIPGap", "Threads", "Seed"),
    "cplex": Dialect("timelimit", "mip_tolerances_mipgap", "threads", "randomseed"),
    "xpress": Dialect("maxtime", "miprelstop", "threads", "randomseed", whole_seconds=True),
    "mosek": Dialect(
        "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.num_threads", "iparam.mio_seed"
    ),
    "scip": Dialect("limits/time", "limits/gap", "lp/threads", "randomization/randomseedshift"),
    "cbc": Dialect("sec", "ratio", "threads", "randomCbcSeed", always=(("timeMode", "elapsed"),)),
    "glpk": Dialect("tmlim", "mipgap", seed="seed", whole_seconds=True),
    "highs": Dialect("time_limit", "mip_rel_gap", "threads", "random_seed"),
}


class Settings(NamedTuple):
    """What the child process needs to run a solver."""

    interface: str
    """The solver's name in Pyomo's `SolverFactory`."""
    module: str
    """The module whose import registers that name."""
    until: float
    """When the solver must stop, as a value of `time.time()`."""
    threads: int
    seed: int
    gap: float
    """The relative gap at which the solver may stop."""
    folder: str
    """Where Pyomo writes its temporary files. The parent removes it, even if the child is killed."""


def dialect_of(name: str) -> Dialect | None:
    """Return the names of a solver's settings, if they are known. `gurobi_direct` has those of `gurobi`."""
    return next((DIALECTS[part] for part in name.split("_") if part in DIALECTS), None)


@cache
def interface_of(name: str) -> tuple[str, str]:
    """Return Pyomo's name for an installed solver, and the module that registers it.

    Where the solver's program is missing, the `_direct` interface to its Python package is used.

    Raises:
        InputError: If Pyomo knows no such solver, or cannot find it or its licence.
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
    """Solve a request on the solver that `settings` names, and return what it says."""
    import_module(settings.module)
    TempfileManager.tempdir = settings.folder
    model = _model(request.matrix, request.start)
    if model is None:
        return Answer("infeasible")
    solver = pyo.SolverFactory(settings.interface)
    dialect = dialect_of(settings.interface)
    keywords: dict[str, Any] = {"load_solutions": False}
    seconds = max(BACKENDS.shortest_limit, settings.until - time.time())
    if dialect is None:
        limit: float = math.ceil(seconds)
        keywords["timelimit"] = limit
    else:
        limit = max(1, int(seconds)) if dialect.whole_seconds else round(seconds, 2)
        for name, value in _options(dialect, settings, limit).items():
            solver.options[name] = value
    for name, value in request.options.items():
        solver.options[name] = value
    if request.start is not None and _takes_start(solver):
        keywords["warmstart"] = True
    if hasattr(solver, "set_instance") and not hasattr(solver, "config"):  # a persistent interface
        solver.set_instance(model)

    began = time.monotonic()
    results, log = _solve_with_log(solver, model, keywords, request)
    reached_limit = time.monotonic() - began >= SAFE_SHARE * limit
    if request.options and (complaint := re.search(UNKNOWN_OPTION, log)):
        return Answer("failed", message=complaint[0].strip())

    answer = _answer(results, model, request.matrix, settings.gap if dialect else None)
    answer = answer._replace(work=Work(nodes=_nodes(results, solver)))
    says_optimal = str(results.solver.termination_condition) == "optimal"
    if reached_limit and (says_optimal or answer.status == "infeasible"):
        return trust.cut_short(answer)
    return answer


def _solve_with_log(solver: Any, model: Any, keywords: dict[str, Any], request: Request) -> tuple[Any, str]:
    """Solve, and return Pyomo's results with the log. That is kept only if it or an option was asked for."""
    if not (request.log or request.options):
        return solver.solve(model, **keywords), ""
    log = io.StringIO()
    try:
        with capture_output(log, capture_fd=True):
            results = solver.solve(model, tee=True, **keywords)
    finally:
        if request.log:
            with open(request.log, "a", encoding="utf-8") as file:
                file.write(log.getvalue())
    return results, log.getvalue()


def _nodes(results: Any, solver: Any) -> int:
    """Return the nodes of the search, from Pyomo's results or the solver's own model, or else 0."""
    own: Any = getattr(solver, "_solver_model", None)
    counts = (
        results.solver.statistics.branch_and_bound.number_of_created_subproblems,
        own.getNTotalNodes() if hasattr(own, "getNTotalNodes") else getattr(own, "NodeCount", None),
    )
    return next((int(count) for count in counts if isinstance(count, int | float)), 0)


def _options(dialect: Dialect, settings: Settings, limit: float) -> dict[str, object]:
    """Return the settings under the solver's own names."""
    options = {
        dialect.seconds: limit,
        dialect.gap: settings.gap,
        dialect.threads: settings.threads,
        dialect.seed: 1 + settings.seed % 10**9,  # CBC takes the seed 0 to mean the time of day
        **dict(dialect.always),
    }
    return {name: value for name, value in options.items() if name}


def _takes_start(solver: Any) -> bool:
    return bool(getattr(solver, "warm_start_capable", lambda: False)())


def _model(matrix: Matrix, start: Floats | None) -> Any:
    """Return the matrix as a Pyomo model set to `start`, or None if a variable or row has an empty range."""

    def limits(lower: Floats, upper: Floats) -> list[tuple[float | None, ...]]:
        return [
            tuple(end if math.isfinite(end) else None for end in pair)
            for pair in zip(lower.tolist(), upper.tolist())
        ]

    if (matrix.lower > matrix.upper).any() or (matrix.row_lower > matrix.row_upper).any():
        return None
    model = pyo.ConcreteModel()
    bounds = limits(matrix.lower, matrix.upper)
    rows = matrix.rows
    model.x = pyo.Var(
        range(len(bounds)),
        bounds=lambda _, at: bounds[at],
        domain=lambda _, at: pyo.Integers if matrix.integer[at] else pyo.Reals,
    )
    x = list(model.x.values())
    model.rows = pyo.ConstraintList()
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
    """Read Pyomo's results. `gap` is the gap that the solver was given, or None if it could not be told."""
    ending = str(results.solver.termination_condition)
    is_bounded = np.isfinite([matrix.lower, matrix.upper]).all()
    if ending == "infeasible" or (ending == "infeasibleOrUnbounded" and is_bounded):
        return Answer("infeasible")
    if ending in FAILURES:
        return Answer("failed", message=f"{ending}: {results.solver.message}")
    x = _solution(results, model, matrix)
    if x is None:
        if ending == "optimal":
            return Answer("failed", message="it gave no whole solution")
        return Answer("stopped")
    value = float(matrix.cost @ x)
    if ending == "optimal" and gap == 0:
        return Answer("optimal", x, value)

    # Some interfaces report the best solution's value as the bound, whatever ended the search.
    reported = results.problem.lower_bound
    if isinstance(reported, int | float):
        error = PRINTED_PRECISION * abs(reported)
        if math.isfinite(reported) and reported + error < value - 0.5:
            return Answer("stopped", x, reported - error)
    share = USUAL_GAP if gap is None else gap
    if ending == "optimal" and share < 0.5:
        # It reached the gap. This holds whether it measures that against the solution or the bound.
        return Answer("stopped", x, value - abs(value) * share / (1 - share) - 1e-6)
    return Answer("stopped", x)


def _solution(results: Any, model: Any, matrix: Matrix) -> Floats | None:
    """Return the solution if it is whole and meets the rows. At a time limit some solvers give an LP's."""
    if not len(results.solution):
        return None
    for variable in model.x.values():
        variable.set_value(None)
    results.solver.status = "ok"
    model.solutions.load_from(results)
    x = np.array([variable.value or 0.0 for variable in model.x.values()]).clip(matrix.lower, matrix.upper)
    activity = matrix.rows @ x
    slack = SOLUTION_TOLERANCE * (1 + abs(matrix.rows) @ np.abs(x))
    meets = np.all((activity >= matrix.row_lower - slack) & (activity <= matrix.row_upper + slack))
    is_whole = np.abs(x - np.rint(x))[matrix.integer].max(initial=0) < SOLUTION_TOLERANCE
    return np.where(matrix.integer, np.rint(x), x) if meets and is_whole else None
