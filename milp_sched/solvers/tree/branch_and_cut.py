"""Depth-first branch and cut on HiGHS's LP solver, for models that need many lazy cuts.

HiGHS takes no cuts during its own tree search, so every round of cuts would cost a whole tree.
A node is closed only by a bound or a ray that `trust` has verified.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Answer, Floats, Matrix

WHOLE = 1e-6
MOST_TRIALS = 6
RELIABLE = 2
"""A variable is tried out on both sides until this many of its gains are known."""
CUT_DEPTH = 6
MOST_DEPTH = 300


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
        self.lower, self.upper = matrix.lower.copy(), matrix.upper.copy()
        self.matrix = replace(matrix, lower=self.lower, upper=self.upper)
        self.x = np.zeros(0)
        """The last LP's solution."""
        self.gain, self.known = np.zeros((2, len(matrix.cost))), np.zeros((2, len(matrix.cost)))
        self.nodes = 0

    def search(self) -> tuple[bool, Floats | None]:
        """Whether the search came to its end, and the solution if there is one."""
        try:
            return True, self._node(self._solve(), 0)
        except _GiveUpError:
            return False, None

    def _solve(self) -> float:
        """The node's LP value, at most `limit`; infinite if the node is proven to hold nothing within it."""
        for objective_bound in (self.early_stop, math.inf):
            if self.run.done:
                break
            self.live.highs.setOptionValue("objective_bound", objective_bound)
            answer = self.live.solve(self.run.remaining, None)
            if self._refutes(answer):
                return math.inf
            if trust.succeeded(self.run, answer) and answer.x is not None:
                self.x = answer.x
                return min(self.matrix.value(answer.x), self.limit)
        raise _GiveUpError

    def _refutes(self, answer: Answer) -> bool:
        if answer.status == "infeasible":
            return trust.ray_proves_infeasible(self.matrix, answer.duals)
        within = (
            answer.status == "optimal" and answer.x is not None and self.matrix.value(answer.x) <= self.limit
        )
        return (
            not within
            and answer.duals is not None
            and trust.dual_bound(self.matrix, answer.duals)[0] > self.limit
        )

    def _cut_off(self, x: Floats) -> bool:
        rows, upper = self.separate(x)
        if len(upper):
            self.live.add_rows(rows, -np.inf, upper)
            self.matrix = self.matrix.with_rows(rows, -np.inf, upper)
        return len(upper) > 0

    def _node(self, value: float, depth: int) -> Floats | None:
        self.nodes += 1
        while True:
            if value > self.limit:
                return None
            x = self.x
            fractional = np.flatnonzero((np.abs(x - np.rint(x)) > WHOLE) & (self.priority > 0))
            worth_cutting = depth < CUT_DEPTH or not len(fractional) or self.priority[fractional].max() <= 1
            if not (worth_cutting and self._cut_off(x)):
                break
            value = self._solve()
        if not len(fractional):
            return x
        if depth >= MOST_DEPTH:
            raise _GiveUpError
        column, sides = self._choose(x, fractional, value)
        for side in sides:
            saved = self._restrict(column, side, x[column])
            found = self._node(self._observe(column, side, x[column], value), depth + 1)
            self._set(column, *saved)
            if found is not None:
                return found
        return None

    def _choose(self, x: Floats, fractional: np.ndarray, value: float) -> tuple[int, list[int]]:
        """The variable to branch on and its sides (0 down, 1 up) that are left, the better first."""
        scores = self._expected(x, fractional, value).prod(axis=0) * self.priority[fractional]
        ranked = fractional[np.argsort(-scores)[:MOST_TRIALS]]
        for column in ranked[self.known[:, ranked].min(axis=0) < RELIABLE].tolist():
            for side in (0, 1):
                saved = self._restrict(column, side, x[column])
                closed = self._observe(column, side, x[column], value) > self.limit
                self._set(column, *saved)
                if closed:
                    return column, [1 - side]
        rises = self._expected(x, ranked, value)
        best = (rises.prod(axis=0) * self.priority[ranked]).argmax()
        return int(ranked[best]), np.argsort(rises[:, best]).tolist()

    def _expected(self, x: Floats, columns: np.ndarray, value: float) -> Floats:
        """By side and column, the rise in the objective that branching has brought so far."""
        mean = (self.gain.sum() + 1e-9) / (self.known.sum() + 1)
        rate = (self.gain[:, columns] + 0.2 * mean) / (self.known[:, columns] + 0.2)
        return np.minimum(
            rate * np.array([x[columns] % 1, -x[columns] % 1]), self.early_stop - value + 0.2 * mean
        )

    def _observe(self, column: int, side: int, old: float, before: float) -> float:
        after = self._solve()
        self.gain[side, column] += max(0, min(after, self.limit) - before) / max(0.1, abs(side - old % 1))
        self.known[side, column] += 1
        return after

    def _restrict(self, column: int, side: int, old: float) -> tuple[float, float]:
        lower, upper = self.lower[column], self.upper[column]
        self._set(column, *((math.ceil(old), upper) if side else (lower, math.floor(old))))
        return lower, upper

    def _set(self, column: int, lower: float, upper: float) -> None:
        self.lower[column], self.upper[column] = lower, upper
        self.live.highs.changeColBounds(column, lower, upper)
