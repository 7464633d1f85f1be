"""Decide a makespan by set partitioning over a list of paths: one for each machine, and every job once.

    find whole x with  sum of x[p] over the paths with job j = 1,  and over those of kind i = its machines

If the list holds every job set that a schedule within the makespan can use, that schedule exists only if
x does. The LP uses as little of the machines as it can. A branch keeps two rows together or apart (Ryan
and Foster, 1981). Paths and nodes are dropped only by a Lagrangian test in whole numbers.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.solvers.makespan import cover_nodes
from milp_sched.solvers.makespan.cover_nodes import APART, CLOSED, TOGETHER, Lp
from milp_sched.solvers.makespan.pricing import Paths, Pricing, joined
from milp_sched.solvers.tree import basis, simplex
from milp_sched.solvers.tree.branching import Brancher
from milp_sched.solvers.tree.search import REFUTED, Tree

MOST_ROWS = 330
LEVELS = 250
TRIALS, TRIAL_PIVOTS, TRIAL_PATHS = 6, 12, 400
PIVOTS_PER_STEP, MOST_PIVOTS_PER_ROW = 50, 100
WORK_PER_CALL, WORK_PER_STEP = 25_000, 2_000
"""A step counts as its living paths, and this many more."""
LEAST_PATH_COST = 0.3
JITTER = 1e-5
"""Costs differ by up to this share, which keeps the simplex from stalling on ties."""


class _Node(NamedTuple):
    """The search is depth first, so the basis of a node's parent is still at the level above it."""

    level: int
    pair: int = 0
    side: int = APART
    detours: int = 0
    """How often the way here took the less promising side."""
    pivots: int = 0


class Cover:
    """A search that can be paused. With `most_detours` it is a heuristic (Harvey and Ginsberg, 1995)."""

    def __init__(self, paths: Paths, priced: Pricing, seed: int = 0, most_detours: int = LEVELS) -> None:
        jobs, kinds, self._kinds = len(priced.price), len(priced.upper), priced.kinds
        idle = np.full((kinds, paths.path.shape[1]), -1, dtype=np.int16)
        self.paths = joined([paths, Paths(np.arange(kinds), idle, np.zeros(kinds, dtype=np.int64))])
        unit, count = max(1.0, float(priced.upper.mean())), priced.kinds.size
        machine_cost = np.maximum(priced.upper / unit, LEAST_PATH_COST)
        jitter = 1 + JITTER * np.random.default_rng(seed).random(len(paths.end))
        self._lp = _lp(self.paths, jobs, count, float(machine_cost @ count) * (1 + 2 * JITTER))
        self._lp.columns.cost[: len(paths.end)] = machine_cost[paths.kind] * jitter
        self._lp.bases.dual[0, :jobs] = priced.price / unit
        self._brancher = Brancher((jobs + kinds) ** 2, TRIALS)
        self._most_detours, self._work_left = most_detours, 0
        self._found: Sequences | None = None
        self.tree = Tree(_Node(0))

    def advance(self) -> Sequences | None:
        """Search for a few hundredths of a second, and return a cover if one turns up."""
        self._found, self._work_left = None, WORK_PER_CALL
        self.tree.work(self._step, until=lambda: self._found or self._work_left <= 0)
        return self._found

    def _step(self, node: _Node) -> tuple[float, list[_Node]]:
        """A node whose LP needs more pivots is its own child, so that the search can pause there."""
        lp, level = self._lp, node.level
        if level + 2 >= LEVELS or node.detours > self._most_detours:
            return 0, []
        if level and not node.pivots:
            cover_nodes.descend(lp, level - 1, lp.bases.alive[level - 1], node.pair, node.side)
        self._work_left -= lp.bases.alive[level] + WORK_PER_STEP
        status = cover_nodes.advance(lp, level, PIVOTS_PER_STEP)
        if status == CLOSED:
            return REFUTED, []
        if status == simplex.OPTIMAL:
            return 0, self._children(node)
        goes_on = status == simplex.UNFINISHED and node.pivots < MOST_PIVOTS_PER_ROW * len(lp.together)
        return 0, [node._replace(pivots=node.pivots + PIVOTS_PER_STEP)] * goes_on

    def _children(self, node: _Node) -> list[_Node]:
        lp, level = self._lp, node.level
        pairs = lp.pair[: cover_nodes.fractional_pairs(lp, level)]
        if not len(pairs):
            self._found = self._solution(level)
            return []
        few, together = cover_nodes.cheapest_first(lp, level, TRIAL_PATHS), lp.together.flat[pairs]
        trial = partial(cover_nodes.try_side, lp, level, few, TRIAL_PIVOTS)
        room = lp.cutoff - float(lp.bases.dual[level, :-1] @ lp.bases.right_side)
        pair, rises = self._brancher.choose(pairs, np.array([together, 1 - together]), room, trial)
        sides = (TOGETHER, APART) if rises[TOGETHER] < 2 * rises[APART] else (APART, TOGETHER)
        open_sides = [side for side in sides if rises[side] < REFUTED]
        return [_Node(level + 1, pair, side, node.detours + turn) for turn, side in enumerate(open_sides)]

    def _solution(self, level: int) -> Sequences | None:
        bases, jobs = self._lp.bases, self._lp.jobs
        chosen = self.paths.take(bases.basic[level, bases.value[level] > 0.5])
        return chosen.dealt(self._kinds, jobs)


def _lp(paths: Paths, jobs: int, machines: Ints, cutoff: float) -> Lp:
    size, count, longest = jobs + len(machines), len(paths.end), int((paths.path >= 0).sum(axis=1).max())
    columns = basis.make_columns(count, size, 1 + longest, sign=np.zeros(0))
    columns.rows[0], columns.depth[:] = jobs + paths.kind, 1 + longest
    columns.rows[1 : 1 + longest] = np.where(paths.path >= 0, paths.path, size).T[:longest]
    bases = basis.make_bases(LEVELS, np.append(np.ones(jobs), machines), count)
    pair = np.zeros(size * size, dtype=np.int64)
    return Lp(columns, bases, jobs, cutoff, np.zeros((size, size)), pair, np.zeros(size + 1), np.zeros(size))
