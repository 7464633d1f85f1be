"""The pricing problem of `partition`, and the Lagrangian test of a makespan T.

    best[i] = the most that the dual prices of the jobs on one path of machine i add up to, within T

Machines of one kind are priced once. Every job runs once, so a schedule's paths add up to exactly the sum of
the prices. If sum(best) is less, T is impossible (Farkas's lemma). That holds for any prices, and is worked
out in whole numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.kinds import Kinds
from milp_sched.problems.makespan.structure import machine_kinds
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan import path_search
from milp_sched.solvers.makespan.graphs import machine_graph, restricted
from milp_sched.solvers.makespan.quick import least_setups

CELLS_PER_JOB, MOST_CELLS = 150, 2500
"""The grid of time. A coarse one overrates every sequence, which the search then has to rule out."""
SHORTLIST = 4
"""How many times its share of the jobs a machine considers in a narrow pricing."""
FINDS_PER_CALL = 20_000
STEPS_PER_CALL = 100_000
MOST_NARROWINGS = 2
PATHS_PER_CALL = 300
"""Listing is given up when calls yield fewer paths than this."""


class Paths(NamedTuple):
    """Sequences for kinds of machines: jobs in order, padded with -1."""

    kind: Ints
    path: path_search.Shorts
    end: Ints

    def take(self, rows: Any) -> Paths:
        return Paths(self.kind[rows], self.path[rows], self.end[rows])

    def profit(self, price: Floats | Ints) -> Any:
        return np.append(price, 0)[self.path].sum(axis=1)

    def without_repeats(self) -> Paths:
        ordered = np.sort(self.path, axis=1)
        return self.take(~((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any(axis=1))

    def dealt(self, kinds: Kinds, jobs: int) -> Sequences | None:
        """Each path on a machine of its kind. None unless that makes a schedule of all the jobs."""
        sequences: Sequences = [[] for _ in kinds.of_machine]
        for kind in range(len(kinds.first)):
            own = self.path[(self.kind == kind) & (self.path[:, 0] >= 0)]
            for machine, path in zip(kinds.machines(kind), own):
                sequences[machine] = path[path >= 0].tolist()
        return sequences if sorted(job for order in sequences for job in order) == list(range(jobs)) else None

    def best_profit(self, price: Floats | Ints, kinds: int) -> Floats:
        """By kind, the profit of its best path, or 0."""
        best = np.zeros(kinds)
        np.maximum.at(best, self.kind, self.profit(price))
        return best


def joined(parts: Sequence[Paths]) -> Paths:
    return Paths(*(np.concatenate(arrays) for arrays in zip(*parts)))


class Pricing(NamedTuple):
    """Each kind's best profit at whole-number dual prices: at most `upper`, and at least `reached`."""

    price: Ints
    upper: Ints
    reached: Ints
    paths: Paths
    narrow: bool
    """If true, each machine saw only its shortlist of jobs, and `upper` proves nothing."""
    kinds: Kinds

    @property
    def slack(self) -> int:
        """Negative if the best paths together fall short of the sum of the prices."""
        return int(self.upper @ self.kinds.size - self.price.sum())


class Pricer:
    """Searches the sequences of every kind of machine, for makespans up to `longest`."""

    first_steps = 2_000
    elasticity = 0.8
    """About how the makespan changes with the machines. With more time, each finds shorter setups too."""

    def __init__(self, ticks: Ticks, longest: int) -> None:
        self.ticks, self.longest, self.kinds = ticks, longest, machine_kinds(ticks)
        self.machines, self.jobs = ticks.processing.shape
        self.cell = self._choose_cell()
        work = ticks.processing + np.minimum(least_setups(ticks), ticks.first_setup)
        shortest_first = np.sort(np.where(ticks.processing > 0, work, longest + 1), axis=1)
        self.width = max(
            1, int((np.cumsum(shortest_first, axis=1, dtype=float) <= longest).sum(axis=1).max())
        )
        """The most jobs on a path."""
        self._shortlists: list[path_search.Graph] | None = None
        self._favoured = np.zeros((len(self.kinds.first), self.jobs), dtype=bool)
        self._profits = np.ones(len(self.kinds.first))
        self._most_price = 2**29 // (longest // self.cell + 1 + self.jobs)

    @cached_property
    def graphs(self) -> list[path_search.Graph]:
        return [self._graph(machine) for machine in self.kinds.first]

    @cached_property
    def _table(self) -> path_search.Table:
        rows = self.longest // self.cell + 1
        return path_search.Table(np.zeros((rows, self.jobs, 3), dtype=np.int32), _zeros(rows))

    @cached_property
    def _stack(self) -> path_search.Stack:
        depth, jobs, words = self.width + 1, self.jobs, self.jobs // 64 + 1
        return path_search.Stack(
            counters=_zeros(4),
            path=_zeros(depth),
            profit=_zeros(depth),
            open=_zeros(depth),
            job=_zeros(depth, jobs),
            end=_zeros(depth, jobs),
            promise=_zeros(depth, jobs),
            members=_zeros(words),
            seen=_zeros(2**15, words + 2),
        )

    @cached_property
    def _finds(self) -> path_search.Finds:
        path = np.zeros((FINDS_PER_CALL, self.width), dtype=np.int16)
        return path_search.Finds(path, _zeros(FINDS_PER_CALL), _zeros(FINDS_PER_CALL, self.jobs // 64 + 1))

    def no_paths(self) -> Paths:
        return Paths(_zeros(0), np.zeros((0, self.width), dtype=np.int16), _zeros(0))

    def first_prices(self) -> Floats:
        """Each job's least work, with about the setup that a machine's share of the jobs can offer."""
        rank = min(self.machines * 2 // 3, self.jobs - 1)
        work = []
        for graph in self.graphs:
            usual = graph.extra[:-1, rank][graph.degree[:-1] > rank]
            work.append(
                np.where(graph.work > 0, graph.work + (np.median(usual) if len(usual) else 0), np.inf)
            )
        least = np.min(work, axis=0)
        return np.where(np.isfinite(least), least, 1.0)

    def shortlist(self, price: Floats, limit: int) -> None:
        """For narrow pricing, keep for each kind the jobs that pay best there for their time."""
        lengths = SHORTLIST * self.jobs * self.kinds.size // self.machines + 10
        if lengths.min() < 0.7 * self.jobs:
            rates = self._profits / (self._profits @ self.kinds.size) * price.sum() / limit
            self._shortlists = []
            for graph, rate, favoured, length in zip(self.graphs, rates, self._favoured, lengths):
                kept = favoured.copy()
                kept[np.argsort(np.where(graph.work > 0, rate * graph.work - price, np.inf))[:length]] = True
                self._shortlists.append(restricted(graph, kept))

    def solve(self, price: Floats | Ints, limit: int, steps: int, narrow: bool = False) -> Pricing:
        """Look for each kind's best path for at most `steps`; `upper` holds regardless.

        Where the search is cut short, the paths include one that repeats a job.
        """
        whole, narrow = self._whole(price), narrow and self._shortlists is not None
        searches = [self._search(*own, whole, limit, steps) for own in enumerate(self._graphs_for(narrow))]
        upper, reached = np.array([search[:2] for search in searches], dtype=np.int64).T
        paths = joined([search[2] for search in searches])
        self._profits = 0.7 * self._profits + 0.3 * (reached + 1) / (reached + 1).mean()
        if not narrow:
            row, position = np.nonzero(paths.path >= 0)
            self._favoured[paths.kind[row], paths.path[row, position]] = True
        return Pricing(whole, upper, reached, paths, narrow, self.kinds)

    def candidates(self, run: Run, priced: Pricing, limit: int, most: int) -> tuple[Paths, bool]:
        """Up to about `most` paths within `limit`, and whether no schedule can use any other job set.

        The machines' shortfalls from `upper` add up to the slack, so none falls short by more.
        Where that admits too many paths, those with the least shortfall are taken.
        """
        paths, shortfall = self.no_paths(), min(priced.slack, int(priced.upper.mean() / 200) + 1)
        wider = self._within(run, priced, limit, shortfall, 2 * most)
        for _ in range(MOST_NARROWINGS if wider is None else 0):
            shortfall //= 6
            if (narrower := self._within(run, priced, limit, shortfall, 2 * most)) is not None:
                paths = narrower
                break
        while wider is not None:
            paths = wider
            if shortfall == priced.slack:
                return paths, not priced.narrow
            if len(paths.end) > 0.6 * most:
                break
            growth = min(3.0, max(1.15, (most / (len(paths.end) + 1)) ** 0.2))
            shortfall = min(priced.slack, int(shortfall * growth) + 1)
            wider = self._within(run, priced, limit, shortfall, 2 * most)
        shortfalls = priced.reached[paths.kind] - paths.profit(priced.price)
        return paths.take(np.argsort(shortfalls)[:most]), False

    def _within(self, run: Run, priced: Pricing, limit: int, shortfall: int, most: int) -> Paths | None:
        """One order of each job set that falls short by at most `shortfall`; None if it is too much work."""
        parts, calls, room = [], 0, most
        tops = priced.upper if shortfall == priced.slack else priced.reached
        for kind, graph in enumerate(self._graphs_for(priced.narrow)):
            bonus = self._begin(kind, graph, priced.price, limit, int(tops[kind]) - shortfall - 1)
            found, members, raw = [self.no_paths()], [self._finds.members[:0]], 0
            while (counters := self._stack.counters)[path_search.DEPTH] != -1:
                counters[path_search.FOUND], calls = 0, calls + 1
                arrays = self._table, bonus, self._stack, self._finds
                path_search.explore(graph, priced.price, limit, *arrays, False, STEPS_PER_CALL)
                found.append(self._found(kind))
                members.append(self._finds.members[: len(found[-1].end)].copy())
                raw += len(found[-1].end)
                if raw > 1.25 * room or counters[path_search.DEPTH] == -1:
                    kept = _distinct(every := np.concatenate(members))
                    found, members, raw = [joined(found).take(kept)], [every[kept]], len(kept)
                    if raw > room:
                        return None
                if run.done or calls > self.machines + most // PATHS_PER_CALL:
                    return None
            parts.append(found[0])
            room -= raw
        return joined(parts)

    def _choose_cell(self) -> int:
        return self.longest // min(MOST_CELLS, CELLS_PER_JOB * (self.jobs // self.machines + 3)) + 1

    def _graph(self, machine: int) -> path_search.Graph:
        return machine_graph(self.ticks, machine, self.longest, self.cell)

    def _graphs_for(self, narrow: bool) -> list[path_search.Graph]:
        return self._shortlists if narrow and self._shortlists else self.graphs

    def _whole(self, price: Floats | Ints) -> Ints:
        return np.rint(price * (self._most_price / max(np.abs(price).max(), 1e-12))).astype(np.int64)

    def _search(
        self, kind: int, graph: path_search.Graph, price: Ints, limit: int, steps: int
    ) -> tuple[int, int, Paths]:
        """A profit that no path passes, one that a true path reaches, and the best few paths."""
        bonus, stack, finds = self._begin(kind, graph, price, limit, 0), self._stack, self._finds
        upper = path_search.explore(graph, price, limit, self._table, bonus, stack, finds, True, steps)
        reached = stack.counters[path_search.THRESHOLD]
        if upper > reached and stack.counters[path_search.FOUND] < FINDS_PER_CALL:
            path_search.record_relaxed_path(graph, limit, self._table, stack, finds, upper)
        return upper, reached, self._found(kind).take(slice(-3, None))

    def _begin(self, kind: int, graph: path_search.Graph, price: Ints, limit: int, threshold: int) -> int:
        counters = self._stack.counters
        counters[:] = -2, threshold, 0, counters[path_search.EPOCH] + 1
        self._stack.members[:] = 0
        return self._fill_table(kind, graph, price, limit)

    def _fill_table(self, kind: int, graph: path_search.Graph, price: Ints, limit: int) -> int:
        return path_search.fill_table(graph, price, limit, self._table)

    def _found(self, kind: int) -> Paths:
        count = self._stack.counters[path_search.FOUND]
        return Paths(np.full(count, kind), self._finds.path[:count].copy(), self._finds.end[:count].copy())


def _distinct(members: Ints) -> Ints:
    """The index of one row of each value, or seldom of more: equal rows are brought together by a hash."""
    words = members.view(np.uint64)
    mixed = (words ^ words >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort(
        (mixed ^ mixed >> np.uint64(29)) @ np.arange(1, 2 * words.shape[1], 2, dtype=np.uint64)
    )
    ordered = members[order]
    return order[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))[: len(order)]]


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)
