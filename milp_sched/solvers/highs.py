"""HiGHS in this process, kept alive between solves so that rows and columns can be added."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from milp_sched.solvers.matrix import Floats, Matrix, Outcome

_Status = highspy.HighsModelStatus
_scheduler = threading.local()


class LiveHighs:
    """A matrix loaded into HiGHS, which always minimises: a maximisation is negated on the way in.

    Presolve ignores interrupts, so give this only what solves in moments; `milp.solve_matrix`
    moves larger work to a process that can be killed.
    """

    def __init__(
        self, matrix: Matrix, seed: int = 0, threads: int = 1, options: Mapping[str, Any] | None = None
    ) -> None:
        self.matrix = matrix
        """As it was first given."""
        self.highs = highspy.Highs()
        self._threads = threads
        self._sign = -1 if matrix.maximize else 1
        self._is_mip = bool(matrix.integer.any())
        step = float(matrix.step or 0)
        largest = float(np.abs(matrix.rows.data).max(initial=1))
        settings = {
            "output_flag": False,
            "threads": threads,
            "parallel": "on" if threads > 1 and self._is_mip else "off",
            "random_seed": seed % 2**31,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": max(step / 2, 1e-9),
            # A binary that is off by the tolerance, times a big-M, should stay under one step.
            "mip_feasibility_tolerance": min(1e-6, max(1e-8, step / largest / 10)) if step else 1e-6,
        }
        for name, value in {**settings, **(options or {})}.items():
            _require(self.highs.setOptionValue(name, value), f"option {name}")
        rows = matrix.rows
        status = self.highs.passModel(
            *(rows.shape[1], rows.shape[0], rows.nnz),
            *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)),
            *(self._sign * matrix.offset, self._sign * matrix.cost, matrix.lower, matrix.upper),
            *(matrix.row_lower, matrix.row_upper),
            *(rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data.astype(float)),
            matrix.integer.astype(np.int32),
        )
        _require(status, "the model")

    def add_rows(self, rows: Any, lower: ArrayLike, upper: ArrayLike) -> None:
        rows = sparse.csr_array(rows, dtype=float)
        count = rows.shape[0]
        limits = (np.full(count, limit, dtype=float) for limit in (lower, upper))
        _require(self.highs.addRows(count, *limits, rows.nnz, rows.indptr, rows.indices, rows.data), "rows")

    def add_columns(self, cost: Floats, columns: Any, upper: ArrayLike = np.inf) -> None:
        """Add continuous variables from 0 to `upper`."""
        columns = sparse.csc_array(columns, dtype=float)
        count = columns.shape[1]
        status = self.highs.addCols(
            *(count, self._sign * cost, np.zeros(count), np.full(count, upper, dtype=float)),
            *(columns.nnz, columns.indptr, columns.indices, columns.data),
        )
        _require(status, "columns")

    def duals(self) -> Floats:
        """After an LP: by row, how the objective changes with the row's limit."""
        return self._sign * np.array(self.highs.getSolution().row_dual)

    def solve(
        self,
        seconds: float,
        should_stop: Callable[[], bool] | None,
        start: Floats | None = None,
        on_solution: Callable[[Floats], object] | None = None,
        on_bound: Callable[[Fraction], object] | None = None,
    ) -> Outcome:
        """Solve as the model stands. `start` must be complete and feasible.

        An LP asks `should_stop` at every pivot, so leave it out where that LP takes milliseconds.
        """
        highs = self.highs
        if highs.getNumCol() == 0:
            return self._without_variables()
        self._claim_threads()
        # An LP counts its limit from the first solve, a MIP from this one.
        highs.setOptionValue("time_limit", seconds + (0 if self._is_mip else highs.getRunTime()))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        listener = _Listener(self, should_stop or (lambda: False), on_solution, on_bound)
        hooks = [(highs.cbSimplexInterrupt, listener.poll), (highs.cbIpmInterrupt, listener.poll)]
        hooks = hooks if should_stop else []
        if self._is_mip:
            hooks = [
                (highs.cbMipInterrupt, listener.poll_mip),
                (highs.cbMipImprovingSolution, listener.solution),
            ]
        for hook, function in hooks:
            hook.subscribe(function)
        try:
            highs.run()
        finally:
            for hook, function in hooks:
                hook.unsubscribe(function)
        if listener.error is not None:
            raise listener.error
        return self._outcome()

    def minimum(self) -> float | None:
        """Solve a small LP with little overhead; infinite if infeasible or past `objective_bound`."""
        self._claim_threads()
        self.highs.run()
        status = self.highs.getModelStatus()
        if status in (_Status.kInfeasible, _Status.kObjectiveBound):
            return math.inf
        return self.highs.getObjectiveValue() if status == _Status.kOptimal else None

    def _claim_threads(self) -> None:
        if getattr(_scheduler, "threads", self._threads) != self._threads:
            highspy.Highs.resetGlobalScheduler(True)
        _scheduler.threads = self._threads

    def safe_bound(self, minimised: float) -> Fraction | None:
        return self.matrix.safe_bound(self._sign * minimised)

    def _outcome(self) -> Outcome:
        status, info = self.highs.getModelStatus(), self.highs.getInfo()
        if status == _Status.kInfeasible:
            return Outcome("infeasible", None, None)
        solved = status == _Status.kOptimal
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        x = np.array(self.highs.getSolution().col_value) if found else None
        bound = info.objective_function_value if solved else -math.inf
        if self._is_mip and (
            solved or status in (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
        ):
            bound = info.mip_dual_bound
        return Outcome("optimal" if solved else "stopped", x, self.safe_bound(bound))

    def _without_variables(self) -> Outcome:
        lp = self.highs.getLp()
        if max(lp.row_lower_, default=0) > 0 or min(lp.row_upper_, default=0) < 0:
            return Outcome("infeasible", None, None)
        return Outcome("optimal", np.zeros(0), self.matrix.safe_bound(self.matrix.offset))


class _Listener:
    """HiGHS's callbacks. An error in one is kept for later, since it must not cross the solver."""

    def __init__(
        self,
        live: LiveHighs,
        should_stop: Callable[[], bool],
        on_solution: Callable[[Floats], object] | None,
        on_bound: Callable[[Fraction], object] | None,
    ) -> None:
        self.live, self.should_stop, self.on_solution, self.on_bound = (
            live,
            should_stop,
            on_solution,
            on_bound,
        )
        self.bound = -math.inf
        self.error: Exception | None = None

    def poll(self, event: Any) -> None:
        event.interrupt(self.error is not None or self.should_stop())

    def poll_mip(self, event: Any) -> None:
        bound = event.data_out.mip_dual_bound
        if self.on_bound and self.bound < bound < math.inf:
            self.bound = bound
            self._call(self.on_bound, self.live.safe_bound(bound))
        self.poll(event)

    def solution(self, event: Any) -> None:
        if self.on_solution:
            self._call(self.on_solution, np.array(event.data_out.mip_solution))

    def _call(self, function: Callable[[Any], object], argument: object) -> None:
        try:
            function(argument)
        except Exception as error:
            self.error = error


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")
