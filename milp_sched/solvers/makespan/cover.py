"""Decide a makespan by choosing one path for each machine so that every job is run once."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.solvers.makespan import branching
from milp_sched.solvers.makespan.pricing import Paths, Pricing, joined
from milp_sched.solvers.tree import simplex

MOST_ROWS = 330
LEVELS = 250
TRIALS, TRIAL_PIVOTS, TRIAL_ROUTES = 6, 12, 400
WORK_PER_CALL = 5_000_000
LEAST_ROUTE_COST = 0.3
JITTER = 1e-5
"""Costs differ by up to this share, which keeps the simplex from stalling on ties."""


class Cover:
    """A search over `paths` that can be paused. The priced's prices are its first duals."""

    def __init__(self, paths: Paths, priced: Pricing, seed: int = 0, most_detours: int = LEVELS) -> None:
        jobs, machines = len(priced.price), len(priced.upper)
        idle = np.full((machines, paths.path.shape[1]), -1, dtype=np.int16)
        self.paths = joined([paths, Paths(np.arange(machines), idle, np.zeros(machines, dtype=np.int64))])
        unit = max(1.0, float(priced.upper.mean()))
        machine_cost = np.maximum(priced.upper / unit, LEAST_ROUTE_COST)
        jitter = 1 + JITTER * np.random.default_rng(seed).random(len(paths.end))
        self._columns = _columns(self.paths, jobs, machines)
        self._columns.cost[: len(paths.end)] = machine_cost[paths.machine] * jitter
        self._bases = _first_basis(len(self.paths.end), jobs + machines)
        self._bases.dual[0, :jobs] = priced.price / unit
        self._tree = _tree(jobs, machines, float(machine_cost.sum()) * (1 + 2 * JITTER), most_detours)
        self.machines = machines
        self.exhausted = False

    @property
    def refuted(self) -> bool:
        """Whether it is proven that the paths hold no cover."""
        return self.exhausted and self._tree.counters[branching.GAPS] == 0

    @property
    def nodes(self) -> int:
        return int(self._tree.counters[branching.NODES])

    def advance(self) -> Sequences | None:
        """Search for a few hundredths of a second, and return a cover if one turns up."""
        status = branching.search(self._columns, self._bases, self._tree, WORK_PER_CALL)
        self.exhausted = status == branching.EXHAUSTED
        if status != branching.COVERED:
            return None
        level = self._tree.counters[branching.LEVEL]
        chosen = self.paths.take(self._bases.basic[level, self._bases.value[level] > 0.5])
        sequences: Sequences = [[] for _ in range(self.machines)]
        for machine, path in zip(chosen.machine, chosen.path):
            sequences[machine] += path[path >= 0].tolist()
        placed = sorted(job for jobs in sequences for job in jobs)
        return sequences if placed == list(range(self._tree.jobs)) else None


def _columns(paths: Paths, jobs: int, machines: int) -> simplex.Columns:
    count, longest = len(paths.end), int((paths.path >= 0).sum(axis=1).max())
    rows = np.full((1 + 3 * -(-longest // 3), count), jobs + machines, dtype=np.uint16)
    rows[0] = jobs + paths.machine
    rows[1 : 1 + longest] = np.where(paths.path >= 0, paths.path, jobs + machines).T[:longest]
    return simplex.Columns(
        rows, np.zeros(count), _range(count), _range(count), np.zeros(count), np.zeros(count)
    )


def _range(count: int) -> Ints:
    return np.arange(count, dtype=np.int64)


def _first_basis(alive: int, size: int) -> simplex.Bases:
    inverse = np.zeros((LEVELS, size, size))
    inverse[0] = np.eye(size)
    return simplex.Bases(
        alive=np.full(LEVELS, alive, dtype=np.int64),
        basic=np.full((LEVELS, size), -1, dtype=np.int64),
        inverse=inverse,
        weight=np.ones((LEVELS, size)),
        value=np.ones((LEVELS, size)),
        dual=np.zeros((LEVELS, size + 1)),
        ray=np.zeros(size + 1),
        entering=np.zeros(size),
    )


def _tree(jobs: int, machines: int, cutoff: float, most_detours: int) -> branching.Tree:
    size = jobs + machines
    record = np.zeros((LEVELS, 6), dtype=np.int64)
    record[0, branching.TRIED] = -1
    return branching.Tree(
        counters=np.zeros(3, dtype=np.int64),
        record=record,
        jobs=jobs,
        cutoff=cutoff,
        most_detours=most_detours,
        most_trials=TRIALS,
        trial_pivots=TRIAL_PIVOTS,
        trial_routes=TRIAL_ROUTES,
        together=np.zeros((size, size)),
        gain=np.zeros((size, size, 2)),
        trials=np.zeros((size, size, 2)),
        pair=np.zeros(size * size, dtype=np.int64),
        score=np.zeros(size * size),
        price=np.zeros(size + 1),
        upper=np.zeros(size),
    )
