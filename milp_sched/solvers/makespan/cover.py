"""Decide a makespan by branch and bound over a list of paths: one for each machine, and every job once.

A *path* is a sequence of jobs that one kind of machine ends within the makespan. A *cover* is a whole x with

    sum of x[p] over the paths with job j = 1,   sum of x[p] over the paths of kind i = its machines

Each kind also has an empty path. If the list holds every set of jobs that a schedule within the makespan can
use, such a schedule exists exactly if a cover does.

The search is depth first. Each node solves the LP relaxation by the dual simplex, with an objective that uses
as little of the machines as it can. It then takes two rows that the LP has partly on the same paths, and
keeps them together in one child and apart in the other (Ryan and Foster, 1981). Strong branching picks the
pair. The simplex is not trusted: nodes and paths are dropped only by the test in whole numbers of
`cover_nodes`. A node that is given up for another reason leaves the tree's bound short of `REFUTED`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.solvers.makespan import cover_nodes
from milp_sched.solvers.makespan.cover_nodes import APART, CLOSED, TOGETHER, CoverLp
from milp_sched.solvers.makespan.path_list import PathList, joined
from milp_sched.solvers.makespan.pricing import PricingResult
from milp_sched.solvers.tree import basis, simplex
from milp_sched.solvers.tree.branching import Brancher
from milp_sched.solvers.tree.search import REFUTED, Tree


@dataclass(frozen=True)
class CoverParams:
    """The objective, the branching and the pace of the cover search."""

    least_path_cost: float = 0.3
    """A path costs its machine's best profit over the mean of those, but at least this."""
    perturbation: float = 1e-5
    """Costs differ at random by up to this share, which keeps the simplex from stalling on ties."""
    trial_pairs: int = 6
    """Strong branching tries at most so many pairs of rows at a node."""
    trial_pivots: int = 12
    """It makes so many pivots on each side."""
    trial_paths: int = 400
    """It uses about so many paths, those with the least reduced cost."""
    together_preference: float = 2.0
    """The side "together" goes first, unless it raises the objective this many times as much as "apart"."""
    pivots_per_step: int = 50
    """The pivots after which a node pauses."""
    most_pivots_per_row: int = 100
    """A node is given up after so many pivots for each row."""
    work_per_call: int = 25_000
    """The work of one call of `CoverSearch.advance`. A step counts as the number of its node's paths."""
    work_per_step: int = 2_000
    """A step counts as this much besides."""


PARAMS = CoverParams()
MOST_LEVELS = 250
"""The depth of the tree for which there is room. Each level holds the inverse of a basis."""


class _Node(NamedTuple):
    """The search is depth first, so the basis of a node's parent is still at the level above it."""

    level: int
    pair: int = 0
    """The two rows of the branch that led here, as first * rows + second."""
    side: int = APART
    discrepancies: int = 0
    """How often the way here took the less promising side."""
    pivots: int = 0
    """The pivots that its LP has had so far."""


class CoverSearch:
    """A search for a cover, which can be paused.

    Args:
        paths: The paths to choose from.
        priced: The pricing from which they were listed. Its prices start the dual simplex.
        seed: For the perturbation of the costs.
        most_discrepancies: With a low value, this is a limited discrepancy search (Harvey and Ginsberg,
            1995), which is a heuristic.

    Attributes:
        tree: The open nodes. If it is exhausted and its bound is `REFUTED`, there is no cover.
    """

    def __init__(
        self, paths: PathList, priced: PricingResult, seed: int = 0, most_discrepancies: int = MOST_LEVELS
    ) -> None:
        jobs = len(priced.price)
        kinds = len(priced.upper)
        no_jobs = np.full((kinds, paths.path.shape[1]), -1, dtype=np.int16)
        self._paths = joined([paths, PathList(np.arange(kinds), no_jobs, np.zeros(kinds, dtype=np.int64))])
        self._kinds = priced.kinds

        unit = max(1.0, float(priced.upper.mean()))
        kind_cost = np.maximum(priced.upper / unit, PARAMS.least_path_cost)
        noise = 1 + PARAMS.perturbation * np.random.default_rng(seed).random(paths.size)
        cost_of_all_machines = float(kind_cost @ priced.kinds.size) * (1 + 2 * PARAMS.perturbation)
        self._lp = _make_lp(self._paths, jobs, priced.kinds.size, cutoff=cost_of_all_machines)
        self._lp.columns.cost[: paths.size] = kind_cost[paths.kind] * noise
        self._lp.bases.dual[0, :jobs] = priced.price / unit

        self._brancher = Brancher((jobs + kinds) ** 2, PARAMS.trial_pairs)
        self._most_discrepancies = most_discrepancies
        self._work_left = 0
        self._found: Sequences | None = None
        self.tree = Tree(_Node(level=0))

    def advance(self) -> Sequences | None:
        """Search for a few hundredths of a second, and return a cover as a schedule if one turns up."""
        self._found = None
        self._work_left = PARAMS.work_per_call
        self.tree.work(self._step, until=lambda: self._found or self._work_left <= 0)
        return self._found

    def _step(self, node: _Node) -> tuple[float, list[_Node]]:
        """Work on a node. Return its bound, which is `REFUTED` or else 0, and its children.

        A node whose LP needs more pivots is its own child, so that the search can pause there.
        """
        lp, level = self._lp, node.level
        if level + 2 >= MOST_LEVELS or node.discrepancies > self._most_discrepancies:
            return 0, []
        if level and not node.pivots:
            cover_nodes.descend(lp, level - 1, lp.bases.alive[level - 1], node.pair, node.side)
        self._work_left -= lp.bases.alive[level] + PARAMS.work_per_step
        status = cover_nodes.advance(lp, level, PARAMS.pivots_per_step)
        if status == CLOSED:
            return REFUTED, []
        if status == simplex.OPTIMAL:
            return 0, self._children(node)
        if status == simplex.UNFINISHED and node.pivots < PARAMS.most_pivots_per_row * len(lp.together):
            return 0, [node._replace(pivots=node.pivots + PARAMS.pivots_per_step)]
        return 0, []

    def _children(self, node: _Node) -> list[_Node]:
        """Branch on a node whose LP is solved. If its solution is whole, note that cover instead."""
        lp, level = self._lp, node.level
        pairs = lp.pair[: cover_nodes.fractional_pairs(lp, level)]
        if not len(pairs):
            chosen = self._paths.take(lp.bases.basic[level, lp.bases.value[level] > 0.5])
            self._found = chosen.to_schedule(self._kinds, lp.jobs)
            return []
        trial_paths = cover_nodes.cheapest_first(lp, level, PARAMS.trial_paths)
        trial = partial(cover_nodes.try_side, lp, level, trial_paths, PARAMS.trial_pivots)
        together = lp.together.flat[pairs]
        to_cutoff = lp.cutoff - float(lp.bases.dual[level, :-1] @ lp.bases.right_side)
        pair, gains = self._brancher.choose(pairs, np.array([together, 1 - together]), to_cutoff, trial)
        together_first = gains[TOGETHER] < PARAMS.together_preference * gains[APART]
        sides = (TOGETHER, APART) if together_first else (APART, TOGETHER)
        open_sides = [side for side in sides if gains[side] < REFUTED]
        return [
            _Node(level + 1, pair, side, node.discrepancies + rank) for rank, side in enumerate(open_sides)
        ]


def _make_lp(paths: PathList, jobs: int, machines_by_kind: Ints, cutoff: float) -> CoverLp:
    """Return the LP with no costs yet. Its rows are the jobs and then the kinds."""
    rows = jobs + len(machines_by_kind)
    longest = int((paths.path >= 0).sum(axis=1).max())
    columns = basis.make_columns(paths.size, rows, 1 + longest, sign=np.zeros(0))
    # A column's first entry is its kind's row, and its jobs follow.
    columns.rows[0] = jobs + paths.kind
    columns.rows[1 : 1 + longest] = np.where(paths.path >= 0, paths.path, rows).T[:longest]
    columns.depth[:] = 1 + longest
    return CoverLp(
        columns=columns,
        bases=basis.make_bases(MOST_LEVELS, np.append(np.ones(jobs), machines_by_kind), paths.size),
        jobs=jobs,
        cutoff=cutoff,
        together=np.zeros((rows, rows)),
        pair=np.zeros(rows * rows, dtype=np.int64),
        price=np.zeros(rows + 1),
        best=np.zeros(rows),
    )
