"""Branch and cut on HiGHS's LP solver (Padberg and Rinaldi, 1991), for models that need many lazy cuts.

HiGHS takes no cuts during its own tree search, so every round of cuts would cost a whole tree.
A node is closed only by a bound or a ray that `trust` has verified.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix
from milp_sched.solvers.tree.branching import Brancher
from milp_sched.solvers.tree.search import REFUTED, Tree

WHOLE = 1e-6
MOST_TRIALS, RELIABLE = 6, 2
CUT_DEPTH = 6


class _Node(NamedTuple):
    """The bounds that differ from the root's, and the branch that led here from an LP worth `before`."""

    bounds: dict[int, tuple[float, float]]
    branch: tuple[int, int, float] | None = None
    before: float = 0.0


class _GiveUpError(Exception):
    """The time is up, or an LP could not be solved."""


class BranchAndCut:
    """Looks for a solution whose objective, to be minimised, is at most `limit`.

    `separate(x)` returns cuts that `x` breaks, as rows and their upper limits. `priority`
    multiplies each variable's score for branching.
    """

    def __init__(
        self,
        run: Run,
        matrix: Matrix,
        limit: float,
        separate: Callable[[Floats], tuple[Any, Floats]],
        priority: Floats,
    ) -> None:
        self.run, self.separate, self.priority = run, separate, priority * matrix.integer
        self.limit, self.early_stop = limit, limit + 1e-4 + 1e-9 * abs(limit)
        self.live = LiveHighs(matrix.relaxed(), options={"presolve": "off"})
        self.matrix = replace(matrix, lower=matrix.lower.copy(), upper=matrix.upper.copy())
        self.node, self.brancher = _Node({}), Brancher(len(matrix.cost), MOST_TRIALS, RELIABLE)
        self.tree = Tree(self.node)
        self.solution: Floats | None = None

    def search(self) -> bool:
        """Whether it is proven that there is no solution. If one turns up, it is in `solution`."""
        with suppress(_GiveUpError):
            self.tree.work(self._solve_node, until=lambda: self.solution is not None)
        return self.tree.bound == REFUTED

    def _solve_node(self, node: _Node) -> tuple[float, list[_Node]]:
        value, x = self._solve_lp(node)
        if node.branch:
            self.brancher.learn(*node.branch, max(0, min(value, self.early_stop) - node.before))
        while value <= self.limit:
            fractional = np.flatnonzero((np.abs(x - np.rint(x)) > WHOLE) & (self.priority > 0))
            is_deep = len(node.bounds) >= CUT_DEPTH and self.priority[fractional].max(initial=0) > 1
            if is_deep or not self._cut_off(x):
                return 0, self._children(node, value, x, fractional)
            value, x = self._solve_lp(node)
        return REFUTED, []

    def _children(self, node: _Node, value: float, x: Floats, fractional: np.ndarray) -> list[_Node]:
        if not len(fractional):
            self.solution = x
            return []

        def child(column: int, side: int) -> _Node:
            lower, upper = node.bounds.get(column) or self._root_bounds(column)
            bounds = (math.ceil(x[column]), upper) if side else (lower, math.floor(x[column]))
            return _Node({**node.bounds, column: bounds}, (column, side, abs(side - x[column] % 1)), value)

        def trial(column: int, side: int) -> float:
            return max(self._solve_lp(child(column, side))[0] - value, 1e-7)

        distance, room = np.array([x[fractional] % 1, -x[fractional] % 1]), self.early_stop - value
        column, rises = self.brancher.choose(fractional, distance, room, trial, self.priority[fractional])
        return [child(column, side) for side in np.argsort(rises).tolist() if rises[side] < REFUTED]

    def _solve_lp(self, node: _Node) -> tuple[float, Floats]:
        """The LP's value, at most `limit`, and its solution; or `REFUTED` if it holds nothing within that."""
        for column in self.node.bounds.keys() | node.bounds.keys():
            if self.node.bounds.get(column) != node.bounds.get(column):
                bounds = node.bounds.get(column) or self._root_bounds(column)
                self.matrix.lower[column], self.matrix.upper[column] = bounds
                self.live.highs.changeColBounds(column, *bounds)
        self.node = node
        for objective_bound in () if self.run.done else (self.early_stop, math.inf):
            self.live.highs.setOptionValue("objective_bound", objective_bound)
            answer = self.live.solve(self.run.remaining, None)
            if self._refutes(answer):
                return REFUTED, np.zeros(0)
            if trust.succeeded(self.run, answer) and answer.x is not None:
                return min(self.matrix.value(answer.x), self.limit), answer.x
        raise _GiveUpError

    def _root_bounds(self, column: int) -> tuple[float, float]:
        return self.live.matrix.lower[column], self.live.matrix.upper[column]

    def _refutes(self, answer: Answer) -> bool:
        if answer.status == "infeasible":
            return trust.ray_proves_infeasible(self.matrix, answer.duals)
        if answer.status == "optimal" and answer.x is not None and self.matrix.value(answer.x) <= self.limit:
            return False
        return answer.duals is not None and trust.dual_bound(self.matrix, answer.duals)[0] > self.limit

    def _cut_off(self, x: Floats) -> bool:
        rows, upper = self.separate(x)
        if len(upper):
            self.live.add_rows(rows, -np.inf, upper)
            self.matrix = self.matrix.with_rows(rows, -np.inf, upper)
        return len(upper) > 0
