"""HiGHS in this process, kept alive between solves so that rows and columns can be added.

Cutting planes and column generation solve one LP many times with small changes. HiGHS then starts each solve
from the last basis. MILPs are solved through the same class, with callbacks that report each solution and
bound, and that stop the search on request. What it returns is only the solver's word; see `trust.py`.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix, Request, Work

_Status = highspy.HighsModelStatus
_STOPS = (
    _Status.kTimeLimit,
    _Status.kInterrupt,
    _Status.kObjectiveBound,
    _Status.kObjectiveTarget,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
)
_scheduler = threading.local()
"""How many workers HiGHS's task scheduler has. It keeps one scheduler for each calling thread."""


class LiveHighs:
    """A matrix loaded into HiGHS, which always minimises: a maximisation is negated on the way in.

    Presolve ignores interrupts, so give this only what solves in moments; `milp.solve_matrix`
    moves larger work to a process that can be killed.
    """

    def __init__(
        self, matrix: Matrix, seed: int = 0, threads: int = 1, options: Mapping[str, Any] | None = None
    ) -> None:
        self.matrix = matrix
        """The matrix as it was first given, without the rows and columns that were added since."""
        self.highs = highspy.Highs()
        self._threads = threads
        self._sign = -1 if matrix.maximize else 1
        self._is_mip = bool(matrix.integer.any())
        largest = float(np.abs(matrix.rows.data).max(initial=1))
        settings = {
            "output_flag": False,
            "threads": threads,
            "parallel": "on" if threads > 1 and self._is_mip else "off",
            "random_seed": seed % 2**31,
            "mip_rel_gap": 0.0,
            # Whole objectives differ by at least 1, so a gap of less than that is closed.
            "mip_abs_gap": 0.4 if matrix.on_grid else 1e-7,
            # In whole numbers, a binary that is off by the tolerance should move no row by a whole unit.
            "mip_feasibility_tolerance": 1e-6 if largest <= 1e5 else 1e-7,
        }
        for name, value in {**settings, **(options or {})}.items():
            _require(self.highs.setOptionValue(name, value), f"option {name}")
        rows = matrix.rows
        status = self.highs.passModel(
            rows.shape[1],
            rows.shape[0],
            rows.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            self._sign * matrix.offset,
            self._sign * matrix.cost,
            matrix.lower,
            matrix.upper,
            matrix.row_lower,
            matrix.row_upper,
            rows.indptr.astype(np.int32),
            rows.indices.astype(np.int32),
            rows.data.astype(float),
            matrix.integer.astype(np.int32),
        )
        _require(status, "the model")

    @classmethod
    def of(cls, request: Request, seed: int, threads: int) -> LiveHighs:
        """Load a request's matrix, with its options and its log."""
        logging = {"log_to_console": False, "output_flag": True, "log_file": request.log}
        return cls(request.matrix, seed, threads, {**(logging if request.log else {}), **request.options})

    def add_rows(self, rows: Any, lower: ArrayLike, upper: ArrayLike) -> None:
        """Add the constraints `lower <= rows @ x <= upper`."""
        rows = sparse.csr_array(rows, dtype=float)
        count = rows.shape[0]
        limits = (np.full(count, limit, dtype=float) for limit in (lower, upper))
        _require(self.highs.addRows(count, *limits, rows.nnz, rows.indptr, rows.indices, rows.data), "rows")

    def add_columns(self, cost: Floats, columns: Any, upper: ArrayLike = np.inf) -> None:
        """Add continuous variables from 0 to `upper`."""
        columns = sparse.csc_array(columns, dtype=float)
        count = columns.shape[1]
        bounds = np.zeros(count), np.full(count, upper, dtype=float)
        status = self.highs.addCols(
            count, self._sign * cost, *bounds, columns.nnz, columns.indptr, columns.indices, columns.data
        )
        _require(status, "columns")

    def solve(
        self,
        seconds: float,
        should_stop: Callable[[], bool] | None,
        start: Floats | None = None,
        on_solution: Callable[[Floats], object] | None = None,
        on_bound: Callable[[float], object] | None = None,
        news: Callable[[], Floats | None] | None = None,
        on_work: Callable[[Work], object] | None = None,
    ) -> Answer:
        """Solve the model as it stands.

        Args:
            seconds: The time limit of this solve.
            should_stop: Asked often whether to give up. An LP asks at every pivot, so pass None for an LP
                that takes only milliseconds.
            start: A warm start, which must be complete and feasible.
            on_solution: Gets each better solution of a MILP.
            on_bound: Gets each better dual bound of a MILP.
            news: Asked now and then for a solution of a MILP that was found elsewhere.
            on_work: Gets a MILP's nodes as they grow, for a caller that may not wait for the answer.
        """
        highs = self.highs
        if highs.getNumCol() == 0:
            return self._without_variables()
        self._claim_threads()
        # An LP counts its limit from the first solve, a MIP from this one.
        highs.setOptionValue("time_limit", seconds + (0 if self._is_mip else highs.getRunTime()))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        listener = _Listener(should_stop or (lambda: False), on_solution, on_bound, news, on_work)
        hooks = []
        if self._is_mip:
            hooks = [
                (highs.cbMipInterrupt, listener.poll_mip),
                (highs.cbMipImprovingSolution, listener.solution),
                *([(highs.cbMipUserSolution, listener.take_news)] if news else []),
            ]
        elif should_stop:
            hooks = [(highs.cbSimplexInterrupt, listener.poll), (highs.cbIpmInterrupt, listener.poll)]
        for hook, function in hooks:
            hook.subscribe(function)
        try:
            highs.run()
        finally:
            for hook, function in hooks:
                hook.unsubscribe(function)
        if listener.error is not None:
            raise listener.error
        answer = self._answer(listener.interrupted)
        info = highs.getInfo()
        nodes = max(0, info.mip_node_count) if self._is_mip else 0
        iterations = max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count)
        root_bound = answer.bound if nodes <= 1 else listener.work.root_bound
        return answer._replace(work=Work(nodes, iterations, root_bound))

    def _claim_threads(self) -> None:
        """Reset this thread's scheduler if it has another number of workers, which HiGHS would refuse."""
        if getattr(_scheduler, "threads", self._threads) != self._threads:
            highspy.Highs.resetGlobalScheduler(True)
        _scheduler.threads = self._threads

    def _answer(self, interrupted: bool) -> Answer:
        highs = self.highs
        status = highs.getModelStatus()
        info = highs.getInfo()
        solution = highs.getSolution()
        by_presolve = info.simplex_iteration_count <= 0 and info.ipm_iteration_count <= 0
        if status == _Status.kInfeasible:
            _, has_ray, ray = (None, False, None) if self._is_mip else highs.getDualRay()
            return Answer("infeasible", duals=np.array(ray) if has_ray else None, by_presolve=by_presolve)
        cut_short = interrupted or highs.getRunTime() >= highs.getOptionValue("time_limit")[1]
        if status == _Status.kNotset and cut_short:
            return Answer("stopped")  # the interior point method ends so if it is stopped late
        if status != _Status.kOptimal and status not in _STOPS:
            return Answer("failed", by_presolve=by_presolve, message=highs.modelStatusToString(status))
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return Answer(
            "optimal" if status == _Status.kOptimal else "stopped",
            x=np.array(solution.col_value) if found else None,
            bound=info.mip_dual_bound if self._is_mip else -math.inf,
            duals=None if self._is_mip else self._sign * np.array(solution.row_dual),
            by_presolve=by_presolve and self._is_mip,
        )

    def _without_variables(self) -> Answer:
        """Decide a model with no variables, which HiGHS does not. It is feasible if every row admits 0."""
        lp = self.highs.getLp()
        ray = np.where(np.array(lp.row_lower_) > 0, 1.0, 0.0) - np.where(
            np.array(lp.row_upper_) < 0, 1.0, 0.0
        )
        if ray.any():
            return Answer("infeasible", duals=ray)
        return Answer("optimal", x=np.zeros(0), bound=self.matrix.offset, duals=np.zeros(len(ray)))


@dataclass
class _Listener:
    """HiGHS's callbacks. An error in one is kept for later, since it must not cross the solver."""

    should_stop: Callable[[], bool]
    on_solution: Callable[[Floats], object] | None
    on_bound: Callable[[float], object] | None
    news: Callable[[], Floats | None] | None
    on_work: Callable[[Work], object] | None
    bound: float = -math.inf
    work: Work = Work()  # noqa: RUF009
    error: Exception | None = None
    interrupted: bool = False

    def poll(self, event: Any) -> None:
        self.interrupted = self.error is not None or self.should_stop()
        event.interrupt(self.interrupted)

    def poll_mip(self, event: Any) -> None:
        state = event.data_out
        bound = state.mip_dual_bound
        root_bound = bound if state.mip_node_count == 0 else self.work.root_bound
        work = Work(state.mip_node_count, root_bound=root_bound)
        if self.on_work and work != self.work:
            self._call(self.on_work, work)
        self.work = work
        if self.on_bound and self.bound < bound < math.inf:
            self.bound = bound
            self._call(self.on_bound, bound)
        self.poll(event)

    def solution(self, event: Any) -> None:
        if self.on_solution:
            self._call(self.on_solution, np.array(event.data_out.mip_solution))

    def take_news(self, event: Any) -> None:
        if self.news and (x := self.news()) is not None:
            event.data_in.setSolution(x)
            event.data_in.user_has_solution = True

    def _call(self, function: Callable[[Any], object], argument: object) -> None:
        try:
            function(argument)
        except Exception as error:
            self.error = error


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")
