"""The pricing problem of `partition`, and the Lagrangian test of a makespan T.

    best[i] = the most that the dual prices of the jobs on one path of machine i add up to, within T

Every job runs once, so a schedule's paths add up to exactly the sum of the prices. If sum(best) is less, T is
impossible (Farkas's lemma). That holds for any prices, and is worked out in whole numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan import path_search
from milp_sched.solvers.makespan.graphs import machine_graph, restricted

CELLS_PER_JOB, MOST_CELLS = 150, 2500
"""The grid of time. A coarse one overrates every sequence, which the search then has to rule out."""
SHORTLIST = 4
"""How many times its share of the jobs a machine considers in a narrow pricing."""
FINDS_PER_CALL = 20_000
STEPS_PER_CALL = 100_000
PATHS_PER_CALL = 300
"""Listing is given up when calls yield fewer paths than this."""


class Paths(NamedTuple):
    """Sequences for machines: jobs in order, padded with -1."""

    machine: Ints
    path: path_search.Shorts
    end: Ints

    def take(self, rows: Any) -> Paths:
        return Paths(self.machine[rows], self.path[rows], self.end[rows])

    def profit(self, price: Floats | Ints) -> Any:
        return np.append(price, 0)[self.path].sum(axis=1)

    def without_repeats(self) -> Paths:
        ordered = np.sort(self.path, axis=1)
        return self.take(~((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any(axis=1))

    def best_profit(self, price: Floats | Ints, machines: int) -> Floats:
        """By machine, the profit of its best path, or 0."""
        best = np.zeros(machines)
        np.maximum.at(best, self.machine, self.profit(price))
        return best


def joined(parts: Sequence[Paths]) -> Paths:
    return Paths(*(np.concatenate(arrays) for arrays in zip(*parts)))


class Pricing(NamedTuple):
    """Each machine's best profit at whole-number dual prices: at most `upper`, and at least `reached`."""

    price: Ints
    upper: Ints
    reached: Ints
    paths: Paths
    narrow: bool
    """If true, each machine saw only its shortlist of jobs, and `upper` proves nothing."""

    @property
    def slack(self) -> int:
        """Negative if the best paths together fall short of the sum of the prices."""
        return int(self.upper.sum() - self.price.sum())


class Pricer:
    """Searches every machine's sequences, for makespans up to `longest`."""

    def __init__(self, ticks: Ticks, longest: int) -> None:
        self.machines, self.jobs = machines, jobs = ticks.processing.shape
        self.longest = longest
        self.cell = cell = longest // min(MOST_CELLS, CELLS_PER_JOB * (jobs // machines + 3)) + 1
        self.graphs = [machine_graph(ticks, machine, longest, cell) for machine in range(machines)]
        self._shortlists = self.graphs
        self._favoured = np.zeros((machines, jobs), dtype=bool)
        self._profits = np.ones(machines)
        rows, words = longest // cell + 1, jobs // 64 + 1
        self._most_price = 2**29 // (rows + jobs)
        self._table = path_search.Table(np.zeros((rows, jobs, 3), dtype=np.int32), _zeros(rows))
        depth = max(1, *(int((np.cumsum(np.sort(g.work[g.work > 0])) <= longest).sum()) for g in self.graphs))
        self._stack = path_search.Stack(
            counters=_zeros(4),
            path=_zeros(depth + 1),
            profit=_zeros(depth + 1),
            open=_zeros(depth + 1),
            job=_zeros(depth + 1, jobs),
            end=_zeros(depth + 1, jobs),
            promise=_zeros(depth + 1, jobs),
            members=_zeros(words),
            seen=_zeros(2**15, words + 2),
        )
        path = np.zeros((FINDS_PER_CALL, depth), dtype=np.int16)
        self._finds = path_search.Finds(path, _zeros(FINDS_PER_CALL), _zeros(FINDS_PER_CALL, words))

    def no_paths(self) -> Paths:
        return self._found(0).take(slice(0))

    def shortlist(self, price: Floats, limit: int) -> None:
        """For narrow pricing, keep for each machine the jobs that pay best there for their time."""
        length = SHORTLIST * self.jobs // self.machines + 10
        if length < 0.7 * self.jobs:
            rates = self._profits / self._profits.sum() * price.sum() / limit
            self._shortlists = []
            for graph, rate, favoured in zip(self.graphs, rates, self._favoured):
                kept = favoured.copy()
                kept[np.argsort(np.where(graph.work > 0, rate * graph.work - price, np.inf))[:length]] = True
                self._shortlists.append(restricted(graph, kept))

    def solve(self, price: Floats | Ints, limit: int, steps: int, narrow: bool = False) -> Pricing:
        """Look for each machine's best path for at most `steps`; `upper` holds regardless.

        Where the search is cut short, the paths include one that repeats a job.
        """
        whole = np.rint(price * (self._most_price / max(np.abs(price).max(), 1e-12))).astype(np.int64)
        upper, reached, parts = _zeros(self.machines), _zeros(self.machines), []
        narrow = narrow and self._shortlists is not self.graphs
        for machine, graph in enumerate(self._shortlists if narrow else self.graphs):
            bonus = self._begin(graph, whole, limit, 0)
            upper[machine] = path_search.explore(
                graph, whole, limit, self._table, bonus, self._stack, self._finds, True, steps
            )
            reached[machine] = self._stack.counters[path_search.THRESHOLD]
            if upper[machine] > reached[machine] and self._stack.counters[path_search.FOUND] < FINDS_PER_CALL:
                path_search.record_relaxed_path(
                    graph, limit, self._table, self._stack, self._finds, upper[machine]
                )
            parts.append(self._found(machine).take(slice(-3, None)))
        paths = joined(parts)
        self._profits = 0.7 * self._profits + 0.3 * (reached + 1) / (reached + 1).mean()
        if not narrow:
            row, position = np.nonzero(paths.path >= 0)
            self._favoured[paths.machine[row], paths.path[row, position]] = True
        return Pricing(whole, upper, reached, paths, narrow)

    def candidates(self, run: Run, priced: Pricing, limit: int, most: int) -> tuple[Paths, bool]:
        """Up to about `most` paths within `limit`, and whether no schedule can use any other job set.

        The machines' shortfalls from `upper` add up to the slack, so none falls short by more.
        Where that admits too many paths, those with the least shortfall are taken.
        """
        paths, shortfall = self.no_paths(), min(priced.slack, int(priced.upper.mean() / 200) + 1)
        while (wider := self._within(run, priced, limit, shortfall, 2 * most)) is not None:
            paths = wider
            if shortfall == priced.slack:
                return paths, not priced.narrow
            if len(paths.end) > 0.6 * most:
                break
            growth = min(3.0, max(1.15, (most / (len(paths.end) + 1)) ** 0.2))
            shortfall = min(priced.slack, int(shortfall * growth) + 1)
        shortfalls = priced.reached[paths.machine] - paths.profit(priced.price)
        return paths.take(np.argsort(shortfalls)[:most]), False

    def _within(self, run: Run, priced: Pricing, limit: int, shortfall: int, most: int) -> Paths | None:
        """One order of each job set that falls short by at most `shortfall`; None if it is too much work."""
        parts, calls, room = [], 0, most
        tops = priced.upper if shortfall == priced.slack else priced.reached
        for machine, graph in enumerate(self._shortlists if priced.narrow else self.graphs):
            bonus = self._begin(graph, priced.price, limit, int(tops[machine]) - shortfall - 1)
            found, members = self.no_paths(), self._finds.members[:0]
            while self._stack.counters[path_search.DEPTH] != -1:
                self._stack.counters[path_search.FOUND] = 0
                path_search.explore(
                    graph,
                    priced.price,
                    limit,
                    self._table,
                    bonus,
                    self._stack,
                    self._finds,
                    False,
                    STEPS_PER_CALL,
                )
                fresh = self._found(machine)
                members = np.concatenate([members, self._finds.members[: len(fresh.end)]])
                kept = _distinct(members)
                found, members, calls = joined([found, fresh]).take(kept), members[kept], calls + 1
                if run.done or len(kept) > room or calls > self.machines + most // PATHS_PER_CALL:
                    return None
            parts.append(found)
            room -= len(found.end)
        return joined(parts)

    def _begin(self, graph: path_search.Graph, price: Ints, limit: int, threshold: int) -> int:
        counters = self._stack.counters
        counters[:] = -2, threshold, 0, counters[path_search.EPOCH] + 1
        self._stack.members[:] = 0
        return path_search.fill_table(graph, price, limit, self._table)

    def _found(self, machine: int) -> Paths:
        count = self._stack.counters[path_search.FOUND]
        return Paths(np.full(count, machine), self._finds.path[:count].copy(), self._finds.end[:count].copy())


def _distinct(members: Ints) -> Ints:
    """The index of one row of each value."""
    order = np.lexsort(members.T)
    ordered = members[order]
    return order[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))[: len(order)]]


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)
