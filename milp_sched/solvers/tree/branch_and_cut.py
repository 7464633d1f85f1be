"""Branch and cut on HiGHS's LP solver (Padberg and Rinaldi, 1991), for models that need many lazy cuts.

It decides whether a MILP has a solution whose objective is at most a limit. Some of the MILP's constraints,
such as those against subtours, are too many to list, and a separation function gives them when they are
violated. HiGHS takes no cuts during its own tree search, so there every round of cuts would cost a whole
tree.

The search is depth first. At each node it

1. solves the LP, from the basis of the node before;
2. adds the cuts that the solution violates, which then stay for all nodes, and solves again;
3. when there are none, ends the search if the solution is integral, and otherwise branches on a fractional
   variable that `branching` chooses.

HiGHS's word closes no node. A node is refuted only by dual values that bound it above the limit, or by a ray
that shows it infeasible, and `backends/trust` verifies both.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Answer, Matrix
from milp_sched.solvers.tree.branching import Brancher
from milp_sched.solvers.tree.search import REFUTED, Tree

DOWN = 0
"""The side of a branch that rounds its variable down. The other side, 1, rounds it up."""


@dataclass(frozen=True)
class BranchAndCutParams:
    """Sets the effort of branching and of separation, and the tolerances. None of them can forge a proof."""

    most_trials: int = 6
    """How many variables strong branching tries at a node."""
    reliable_after: int = 2
    """A variable is not tried again once each of its sides has been observed this often."""
    least_gain: float = 1e-7
    """A trial counts as at least this gain, so that the other side still ranks a variable."""
    cut_depth: int = 6
    """Once this many variables are branched on, cuts wait until those of high priority are integral."""
    integrality_tolerance: float = 1e-6
    """A value this near to a whole number is not branched on."""
    absolute_margin: float = 1e-4
    """HiGHS may stop once its objective is this far past the limit, which leaves room to verify its duals."""
    relative_margin: float = 1e-9
    """This share of the limit is added to that margin."""


PARAMS = BranchAndCutParams()


class _Branch(NamedTuple):
    """The step from a parent to its child, from which the pseudo-costs learn."""

    column: int
    side: int
    distance: float
    parent_objective: float


class _Node(NamedTuple):
    bounds: dict[int, tuple[float, float]]
    """By column, the lower and upper bounds that differ from the root's."""
    branch: _Branch | None = None


class _GiveUpError(Exception):
    """The time is up, or an LP could not be solved."""


class BranchAndCut:
    """One search for a solution of a MILP whose objective is at most a limit.

    Args:
        run: The run, whose time the search keeps to.
        matrix: The MILP, which minimises, without its lazy constraints.
        limit: The highest objective of interest.
        separate: Returns cuts `rows @ x <= upper` that a given `x` violates, as `(rows, upper)`. They must
            hold for every solution, and an integral `x` for which there are none must be a solution.
        priority: By variable, a factor on its score for branching. One with 0 is never branched on, and
            one with more than 1 has high priority.

    Attributes:
        solution: The solution that the search found, or None.
        tree: The tree, which counts the nodes.
    """

    def __init__(
        self,
        run: Run,
        matrix: Matrix,
        limit: float,
        separate: Callable[[Floats], tuple[Any, Floats]],
        priority: Floats,
    ) -> None:
        self.solution: Floats | None = None
        self.tree = Tree(_Node(bounds={}))
        self._run = run
        self._separate = separate
        self._priority = priority * matrix.integer
        self._limit = limit
        self._early_stop = limit + PARAMS.absolute_margin + PARAMS.relative_margin * abs(limit)
        self._brancher = Brancher(len(matrix.cost), PARAMS.most_trials, PARAMS.reliable_after)
        self._live = LiveHighs(matrix.relaxed(), options={"presolve": "off"})
        self._matrix = replace(matrix, lower=matrix.lower.copy(), upper=matrix.upper.copy())
        """Our copy of the LP that HiGHS holds, against which its answers are verified."""
        self._loaded = _Node(bounds={})
        """The node whose bounds that LP has."""

    def search(self) -> bool:
        """Return whether it is proven that there is no solution within the limit.

        Otherwise one was found and is in `solution`, or the time ran out, or an LP could not be solved.
        """
        with suppress(_GiveUpError):
            self.tree.work(self._solve_node, until=lambda: self.solution is not None)
        return self.tree.bound == REFUTED

    def _solve_node(self, node: _Node) -> tuple[float, list[_Node]]:
        """Solve and cut. Return `REFUTED`, or else the bound 0 and the children."""
        objective, x = self._solve_lp(node)
        if branch := node.branch:
            gain = max(0, min(objective, self._early_stop) - branch.parent_objective)
            self._brancher.learn(branch.column, branch.side, branch.distance, gain)
        while objective <= self._limit:
            is_fractional = np.abs(x - np.rint(x)) > PARAMS.integrality_tolerance
            fractional = np.flatnonzero(is_fractional & (self._priority > 0))
            is_deep = len(node.bounds) >= PARAMS.cut_depth
            cuts_wait = is_deep and self._priority[fractional].max(initial=0) > 1
            if not cuts_wait and self._add_cuts(x):
                objective, x = self._solve_lp(node)
            elif len(fractional):
                return 0, self._children(node, objective, x, fractional)
            else:
                self.solution = x
                return 0, []
        return REFUTED, []

    def _children(self, node: _Node, objective: float, x: Floats, fractional: Ints) -> list[_Node]:
        """Branch on a `fractional` column. The lower gain comes first, and a refuted side is dropped."""

        def child(column: int, side: int) -> _Node:
            lower, upper = self._bounds(node, column)
            bounds = (lower, math.floor(x[column])) if side == DOWN else (math.ceil(x[column]), upper)
            distance = abs(side - x[column] % 1)
            return _Node({**node.bounds, column: bounds}, _Branch(column, side, distance, objective))

        def trial(column: int, side: int) -> float:
            child_objective, _ = self._solve_lp(child(column, side))
            return max(child_objective - objective, PARAMS.least_gain)

        distances = np.array([x[fractional] % 1, -x[fractional] % 1])
        most_gain = self._early_stop - objective
        priority = self._priority[fractional]
        column, gains = self._brancher.choose(fractional, distances, most_gain, trial, priority)
        return [child(column, side) for side in np.argsort(gains).tolist() if gains[side] < REFUTED]

    def _solve_lp(self, node: _Node) -> tuple[float, Floats]:
        """Return the LP's objective and solution, or `REFUTED` and an empty array.

        An objective above the limit that the duals do not prove is returned as the limit.
        """
        self._load(node)
        if self._run.done:
            raise _GiveUpError
        # If HiGHS stops early with duals that do not refute the node, it goes on to the optimum.
        for objective_bound in (self._early_stop, math.inf):
            self._live.highs.setOptionValue("objective_bound", objective_bound)
            answer = self._live.solve(self._run.remaining, None)
            if self._refutes(answer):
                return REFUTED, np.zeros(0)
            if trust.succeeded(self._run, answer) and answer.x is not None:
                return min(self._matrix.value(answer.x), self._limit), answer.x
        raise _GiveUpError

    def _load(self, node: _Node) -> None:
        """Give the node's bounds to HiGHS and to our copy of the LP."""
        for column in self._loaded.bounds.keys() | node.bounds.keys():
            if self._loaded.bounds.get(column) != node.bounds.get(column):
                lower, upper = self._bounds(node, column)
                self._matrix.lower[column] = lower
                self._matrix.upper[column] = upper
                self._live.highs.changeColBounds(column, lower, upper)
        self._loaded = node

    def _bounds(self, node: _Node, column: int) -> tuple[float, float]:
        root = self._live.matrix
        return node.bounds.get(column, (root.lower[column], root.upper[column]))

    def _refutes(self, answer: Answer) -> bool:
        """Return whether the answer's duals prove that the LP has no solution within the limit."""
        matrix = self._matrix
        if answer.status == "infeasible":
            return trust.ray_proves_infeasible(matrix, answer.duals)
        if answer.status == "optimal" and answer.x is not None and matrix.value(answer.x) <= self._limit:
            return False
        return answer.duals is not None and trust.dual_bound(matrix, answer.duals)[0] > self._limit

    def _add_cuts(self, x: Floats) -> bool:
        """Add the cuts that `x` violates, and return whether there were any."""
        rows, upper = self._separate(x)
        if len(upper):
            self._live.add_rows(rows, -np.inf, upper)
            self._matrix = self._matrix.with_rows(rows, -np.inf, upper)
        return len(upper) > 0
