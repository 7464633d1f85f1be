"""The pricing problem of set partitioning (`partition`), and the Lagrangian test of a makespan T.

Each job has a price. A *path* is a sequence of jobs that one machine ends by T, and its *profit* is the sum
of their prices. Pricing finds, for each kind of machine, a value that no path's profit passes:

    upper[i] >= the most profit of a path of machine i,      slack = sum(upper) - sum of all prices

A schedule runs every job once, so its paths' profits add up to exactly the sum of the prices. Two things
follow, for any prices. Both are worked out in whole numbers, so no rounding error can make them false.

1. If the slack is negative, no schedule ends by T (Farkas's lemma).
2. Otherwise, no path of such a schedule falls short of its machine's `upper` by more than the slack. So
   `Pricer.list_paths` can list all that it could use, as in Baldacci, Christofides and Mingozzi (2008).

The search itself is in `path_search`. While good prices are still sought, it may be confined to a shortlist
of jobs for each machine, which is much quicker and proves nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from milp_sched.problems.kinds import Kinds
from milp_sched.problems.makespan.structure import machine_kinds
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan import path_search
from milp_sched.solvers.makespan.graphs import machine_graph, restricted
from milp_sched.solvers.makespan.path_list import PathList, joined
from milp_sched.solvers.makespan.path_search import (
    DEPTH,
    EPOCH,
    FINISHED,
    FOUND,
    HASH_FACTOR,
    NO_PROFIT,
    NOT_STARTED,
    THRESHOLD,
    Graph,
)
from milp_sched.solvers.makespan.quick import least_setups


@dataclass(frozen=True)
class PricingParams:
    """The grid of time, the shortlists and the effort of pricing job by job."""

    cells_per_job: int = 150
    """The grid has so many cells for each job of a machine. A coarse one leaves the search more to do."""
    spare_jobs: int = 3
    """For that, a machine counts as having so many jobs more than its even share."""
    most_cells: int = 2500
    """The most cells of the grid."""
    shortlist_shares: int = 4
    """A machine's shortlist holds this many times its even share of the jobs."""
    shortlist_extra: int = 10
    """It holds so many jobs besides, and any job that a full pricing has put on the machine."""
    most_shortlist_share: float = 0.7
    """Shortlists are used only if one of them has less than this share of the jobs."""
    profit_update: float = 0.3
    """The weight of a new pricing in the running mean of each machine's profit, which ranks its shortlist."""
    paths_per_kind: int = 3
    """How many of its best paths a kind of machine returns."""


@dataclass(frozen=True)
class ListingParams:
    """How `Pricer.list_paths` finds the greatest shortfall at which the paths are still few enough."""

    first_shortfall_divisor: int = 200
    """It first admits a shortfall of a machine's mean profit divided by this."""
    narrowing_divisor: int = 6
    """If that gives too many paths, the shortfall is divided by this."""
    most_narrowings: int = 2
    """That is done at most so often."""
    growth_power: float = 0.2
    """Otherwise it is multiplied by the ratio of the paths wanted to those found, to this power."""
    least_growth: float = 1.15
    """The least such factor."""
    most_growth: float = 3.0
    """The greatest such factor."""
    enough_share: float = 0.6
    """With more than this share of the paths wanted, the shortfall grows no further."""
    duplicate_allowance: float = 1.25
    """Other orders of the same jobs are removed when the paths pass the room by this factor."""
    steps_per_call: int = 100_000
    """The steps of the search between two looks at the clock."""
    least_paths_per_call: int = 300
    """Listing is given up after more calls than it would need at this yield."""


PARAMS = PricingParams()
LISTING = ListingParams()


class PricingResult(NamedTuple):
    """The most profit of each kind of machine, at prices in whole numbers."""

    price: Ints
    """By job."""
    upper: Ints
    """By kind, a profit that no path passes."""
    reached: Ints
    """By kind, a profit that a true path reaches. It equals `upper` if the search was finished."""
    paths: PathList
    """The best few paths of each kind."""
    is_shortlisted: bool
    """If true, each machine saw only its shortlist of jobs, and `upper` proves nothing."""
    kinds: Kinds

    @property
    def slack(self) -> int:
        """By how much the machines' profits pass the sum of the prices. Below 0, the makespan is refuted."""
        return int(self.upper @ self.kinds.size - self.price.sum())


class Pricer:
    """Searches the paths of every kind of machine, job by job.

    Args:
        ticks: The instance's times.
        longest: The greatest makespan, in ticks, that it will be asked about.

    Attributes:
        cell: The ticks in one cell of the grid of time.
        width: The most jobs on a path.
    """

    first_steps = 2_000
    """The steps of the search that a pricing should get, until they prove too few."""
    elasticity = 0.8
    """The makespan is about in proportion to the machines needed, to this power. It is under 1, because a
    machine with more jobs also finds shorter setups."""

    def __init__(self, ticks: Ticks, longest: int) -> None:
        self.ticks = ticks
        self.longest = longest
        self.kinds = machine_kinds(ticks)
        self.machines, self.jobs = ticks.processing.shape
        self.cell = self._choose_cell()
        work = ticks.processing + np.minimum(least_setups(ticks), ticks.first_setup)
        shortest_first = np.sort(np.where(ticks.processing > 0, work, longest + 1), axis=1)
        fits = np.cumsum(shortest_first, axis=1, dtype=float) <= longest
        self.width = max(1, int(fits.sum(axis=1).max()))
        self._shortlists: list[Graph] | None = None
        self._was_on_path = np.zeros((len(self.kinds.first), self.jobs), dtype=bool)
        self._mean_profit = np.ones(len(self.kinds.first))
        # A relaxed path has at most a job for each cell, and the jobs shorter than a cell. Its profit must
        # stay well within the tables' 32 bits.
        self._most_price = -NO_PROFIT // 2 // (longest // self.cell + 1 + self.jobs)

    @cached_property
    def graphs(self) -> list[Graph]:
        """By kind of machine, its jobs and setups."""
        return [self._graph(machine) for machine in self.kinds.first]

    @cached_property
    def _table(self) -> path_search.Table:
        return path_search.make_table(self.jobs, cells=self.longest // self.cell + 1)

    @cached_property
    def _stack(self) -> path_search.Stack:
        return path_search.make_stack(self.jobs, self.width)

    @cached_property
    def _found(self) -> path_search.FoundPaths:
        return path_search.make_found_paths(self.jobs, self.width)

    def no_paths(self) -> PathList:
        """Return an empty list of this pricer's width."""
        empty = np.zeros(0, dtype=np.int64)
        return PathList(kind=empty, path=np.zeros((0, self.width), dtype=np.int16), end=empty)

    def first_prices(self) -> Floats:
        """Return a guess at the prices: each job's least work, with a usual setup."""
        # With m machines, about one successor in m is on the same machine, so a job gets about its m-th best.
        rank = min(self.machines * 2 // 3, self.jobs - 1)
        work = []
        for graph in self.graphs:
            setups = graph.extra[:-1, rank][graph.degree[:-1] > rank]
            usual = np.median(setups) if len(setups) else 0
            work.append(np.where(graph.work > 0, graph.work + usual, np.inf))
        least = np.min(work, axis=0)
        return np.where(np.isfinite(least), least, 1.0)

    def make_shortlists(self, price: Floats, limit: int) -> None:
        """Shortlist for each kind the jobs whose `price` pays best for their time within `limit`."""
        lengths = PARAMS.shortlist_shares * self.jobs * self.kinds.size // self.machines
        lengths += PARAMS.shortlist_extra
        if lengths.min() >= PARAMS.most_shortlist_share * self.jobs:
            return
        profit_per_tick = self._mean_profit / (self._mean_profit @ self.kinds.size) * price.sum() / limit
        self._shortlists = []
        for kind, graph in enumerate(self.graphs):
            loss = np.where(graph.work > 0, profit_per_tick[kind] * graph.work - price, np.inf)
            kept = self._was_on_path[kind].copy()
            kept[np.argsort(loss)[: lengths[kind]]] = True
            self._shortlists.append(restricted(graph, kept))

    def solve(self, price: Floats | Ints, limit: int, steps: int, shortlisted: bool = False) -> PricingResult:
        """Look for the best path of each kind of machine.

        Args:
            price: By job, at any scale. The prices are scaled and rounded to whole numbers.
            limit: The makespan, in ticks.
            steps: The most steps of each kind's search. Where they run out, `upper` still holds, and the
                paths include one that may repeat a job.
            shortlisted: Whether to consider only the shortlists, if there are any.

        Returns:
            The rounded prices, the profits and the paths.
        """
        whole = self._rounded(price)
        shortlisted = shortlisted and self._shortlists is not None
        upper, reached = np.zeros((2, len(self.kinds.first)), dtype=np.int64)
        parts = []
        for kind, graph in enumerate(self._graphs_for(shortlisted)):
            upper[kind], reached[kind], found = self._search(kind, graph, whole, limit, steps)
            parts.append(found)
        paths = joined(parts)
        update = PARAMS.profit_update
        self._mean_profit = (1 - update) * self._mean_profit + update * (reached + 1) / (reached + 1).mean()
        if not shortlisted:
            row, position = np.nonzero(paths.path >= 0)
            self._was_on_path[paths.kind[row], paths.path[row, position]] = True
        return PricingResult(whole, upper, reached, paths, shortlisted, self.kinds)

    def list_paths(self, run: Run, priced: PricingResult, limit: int, most: int) -> tuple[PathList, bool]:
        """List the paths that a schedule within `limit` could use, in one order for each set of jobs.

        Args:
            run: The solve, whose end stops the listing.
            priced: A pricing at `limit`.
            limit: The makespan, in ticks.
            most: About the most paths wanted. If there are more, those that fall least short are taken.

        Returns:
            The paths, and whether they are complete, so that no such schedule can use any other set of jobs.
        """
        within = partial(self._paths_within, run, priced, limit, most=2 * most)
        paths = self.no_paths()
        shortfall = min(priced.slack, int(priced.upper.mean() / LISTING.first_shortfall_divisor) + 1)
        wider = within(shortfall)
        if wider is None:
            for _ in range(LISTING.most_narrowings):
                shortfall //= LISTING.narrowing_divisor
                if (narrower := within(shortfall)) is not None:
                    paths = narrower
                    break
        while wider is not None:
            paths = wider
            if shortfall == priced.slack:
                return paths, not priced.is_shortlisted
            if paths.size > LISTING.enough_share * most:
                break
            growth = (most / (paths.size + 1)) ** LISTING.growth_power
            growth = min(LISTING.most_growth, max(LISTING.least_growth, growth))
            shortfall = min(priced.slack, int(shortfall * growth) + 1)
            wider = within(shortfall)
        shortfalls = priced.reached[paths.kind] - paths.profit(priced.price)
        return paths.take(np.argsort(shortfalls)[:most]), False

    def _paths_within(
        self, run: Run, priced: PricingResult, limit: int, shortfall: int, most: int
    ) -> PathList | None:
        """Return the paths that fall short by at most `shortfall`, or None if that is too much work."""
        # A complete list must count from `upper`. Any other does better to count from the best true path.
        best = priced.upper if shortfall == priced.slack else priced.reached
        calls_left = self.machines + most // LISTING.least_paths_per_call
        counters = self._stack.counters
        room = most
        parts = []
        for kind, graph in enumerate(self._graphs_for(priced.is_shortlisted)):
            bonus = self._begin(kind, graph, priced.price, limit, threshold=int(best[kind]) - shortfall - 1)
            found = [self.no_paths()]
            members = [self._found.members[:0]]
            count = 0
            while counters[DEPTH] != FINISHED:
                counters[FOUND] = 0
                self._explore(graph, priced.price, limit, bonus, LISTING.steps_per_call, best_only=False)
                found.append(self._found_paths(kind))
                members.append(self._found.members[: counters[FOUND]].copy())
                count += found[-1].size
                if count > LISTING.duplicate_allowance * room or counters[DEPTH] == FINISHED:
                    all_members = np.concatenate(members)
                    kept = _distinct_rows(all_members)
                    found = [joined(found).take(kept)]
                    members = [all_members[kept]]
                    count = len(kept)
                    if count > room:
                        return None
                calls_left -= 1
                if run.done or calls_left < 0:
                    return None
            parts.append(found[0])
            room -= count
        return joined(parts)

    def _choose_cell(self) -> int:
        """Return the ticks in one cell of the grid."""
        wanted = PARAMS.cells_per_job * (self.jobs // self.machines + PARAMS.spare_jobs)
        return self.longest // min(PARAMS.most_cells, wanted) + 1

    def _graph(self, machine: int) -> Graph:
        return machine_graph(self.ticks, machine, self.longest, self.cell)

    def _graphs_for(self, shortlisted: bool) -> list[Graph]:
        return self._shortlists if shortlisted and self._shortlists else self.graphs

    def _rounded(self, price: Floats | Ints) -> Ints:
        """Return the prices as whole numbers, as large as the tables allow."""
        return np.rint(price * (self._most_price / max(np.abs(price).max(), 1e-12))).astype(np.int64)

    def _search(
        self, kind: int, graph: Graph, price: Ints, limit: int, steps: int
    ) -> tuple[int, int, PathList]:
        """Return a profit that no path of `kind` passes, one that a true path reaches, and the best paths."""
        bonus = self._begin(kind, graph, price, limit, threshold=0)
        upper = self._explore(graph, price, limit, bonus, steps, best_only=True)
        reached = self._stack.counters[THRESHOLD]
        if upper > reached and self._stack.counters[FOUND] < len(self._found.end):
            path_search.record_relaxed_path(graph, limit, self._table, self._stack, self._found, upper)
        return upper, reached, self._found_paths(kind).take(slice(-PARAMS.paths_per_kind, None))

    def _begin(self, kind: int, graph: Graph, price: Ints, limit: int, threshold: int) -> int:
        """Set up a search for paths with a profit above `threshold`, and return its table's bonus."""
        counters = self._stack.counters
        counters[DEPTH] = NOT_STARTED
        counters[THRESHOLD] = threshold
        counters[FOUND] = 0
        counters[EPOCH] += 1
        self._stack.members[:] = 0
        return self._fill_table(kind, graph, price, limit)

    def _fill_table(self, kind: int, graph: Graph, price: Ints, limit: int) -> int:
        """Fill the completion bounds of one kind, and return the bonus to add to each."""
        return path_search.fill_table(graph, price, limit, self._table)

    def _explore(self, graph: Graph, price: Ints, limit: int, bonus: int, steps: int, best_only: bool) -> int:
        """Go on with the search that was begun, and return the most profit of a path not yet recorded."""
        return path_search.explore(
            graph, price, limit, self._table, bonus, self._stack, self._found, best_only, steps
        )

    def _found_paths(self, kind: int) -> PathList:
        """Return a copy of the paths that the search has recorded."""
        count = self._stack.counters[FOUND]
        return PathList(np.full(count, kind), self._found.path[:count].copy(), self._found.end[:count].copy())


def _distinct_rows(members: Ints) -> Ints:
    """Return the index of one row of each value, or seldom of more.

    Sorting by a hash brings equal rows together, much sooner than `np.unique` does. Neighbours are then
    compared in full, so a collision can keep a duplicate but never lose a row.
    """
    words = members.view(np.uint64)
    mixed = (words ^ words >> np.uint64(31)) * HASH_FACTOR
    odd_numbers = np.arange(1, 2 * words.shape[1], 2, dtype=np.uint64)
    order = np.argsort((mixed ^ mixed >> np.uint64(29)) @ odd_numbers)
    ordered = members[order]
    return order[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))[: len(order)]]
