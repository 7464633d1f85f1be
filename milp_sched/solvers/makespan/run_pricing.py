"""The pricing problem of set partitioning where jobs come in families, or have no setups.

The task is that of `pricing`: at given prices on the jobs, bound the profit of any sequence that a machine
ends within a makespan. Searching job by job would try the many orders of a family's jobs that are equally
good. Here the dynamic program of `run_table`, over runs of one family, gives the bound at once.

Its best path is a true one if the grid has a cell for each tick and no job is repeated. Otherwise its profit
is still an upper bound. If that is too weak, the table serves as the completion bound of the search in
`path_search`, which is also how paths are listed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.problems.makespan.structure import release_order
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run.vectors import LANES
from milp_sched.solvers.makespan.choice import LIMITS, most_jobs_for_runs, run_table_cell
from milp_sched.solvers.makespan.graphs import run_graph
from milp_sched.solvers.makespan.path_list import PathList, joined
from milp_sched.solvers.makespan.path_search import NO_PROFIT, Graph
from milp_sched.solvers.makespan.pricing import Pricer, PricingResult
from milp_sched.solvers.makespan.run_table import (
    Runs,
    RunTable,
    best_paths,
    fill_runs,
    write_completion_bounds,
)


@dataclass(frozen=True)
class RunPricingParams:
    """The paths that one pricing returns, and its search."""

    paths: int = 12
    """How many paths there are in all."""
    least_paths_per_kind: int = 3
    """The least number for each kind of machine."""
    most_width_factor: int = 3
    """A path that repeats jobs is cut at this many times the jobs of the longest true path."""
    first_steps_for_fine_times: int = 20_000
    """The steps of the search from the start, where times are fine and a proof is in reach. No bound can then
    be rounded up to the optimum, so paths must be listed, which is quick only at prices from true paths."""


PARAMS = RunPricingParams()


class RunPricer(Pricer):
    """A `Pricer` that uses the table of runs. It searches only where it is given steps to do so."""

    first_steps = 0
    elasticity = 1.0

    def __init__(self, ticks: Ticks, longest: int) -> None:
        super().__init__(ticks, longest)
        if self.cell > LIMITS.run_table_nearly_exact_cell and self.jobs <= most_jobs_for_runs(ticks):
            self.first_steps = PARAMS.first_steps_for_fine_times
        cells = longest // self.cell + 1
        self._runs = [_make_runs(ticks, machine, self.cell, cells) for machine in self.kinds.first]
        places = max(len(runs.job) for runs in self._runs)
        families = max(len(runs.setup) for runs in self._runs)
        row_length = cells + max(runs.block for runs in self._runs) + 2 * LANES
        self._run_table = RunTable(
            within=np.full((places + 1, row_length), NO_PROFIT, dtype=np.int32),
            onward=np.full((families, row_length), NO_PROFIT, dtype=np.int32),
            price=np.zeros(places, dtype=np.int64),
            room=np.zeros(places, dtype=np.int64),
        )
        # Each run of a relaxed path may hold any job once, and the profit must stay well within 32 bits.
        most_runs = max(cells // runs.block + 1 for runs in self._runs) if families > 1 else 1
        self._most_price = -NO_PROFIT // 4 // (most_runs * places + 1)
        self.width *= min(most_runs, PARAMS.most_width_factor)

    def first_prices(self) -> Floats:
        """Return a guess at the prices: each job's least processing time."""
        return np.where(self.ticks.processing > 0, self.ticks.processing, np.inf).min(axis=0)

    def make_shortlists(self, price: Floats, limit: int) -> None:
        """Make none, since the table is quick enough for all jobs."""

    def solve(self, price: Floats | Ints, limit: int, steps: int, shortlisted: bool = False) -> PricingResult:
        """Look for the best path of each kind of machine, as `Pricer.solve` does, but always on all jobs."""
        whole = self._rounded(price)
        upper, reached = np.zeros((2, len(self._runs)), dtype=np.int64)
        parts = []
        for kind in range(len(self._runs)):
            upper[kind], found = self._best_in_table(kind, whole, limit)
            best = found.take(slice(1))
            if self.cell == 1 and best.without_repeats().size == best.size:
                reached[kind] = upper[kind]
            elif steps:
                upper[kind], reached[kind], found = self._search(kind, self.graphs[kind], whole, limit, steps)
            parts.append(found)
        return PricingResult(whole, upper, reached, joined(parts), is_shortlisted=False, kinds=self.kinds)

    def _best_in_table(self, kind: int, price: Ints, limit: int) -> tuple[int, PathList]:
        """Return the most profit in one kind's table, and its best few paths with the best first."""
        runs = self._runs[kind]
        self._fill_runs(runs, price, limit)
        start = (limit - self.ticks.first_setup[self.kinds.first[kind], runs.job]) // self.cell
        wanted = max(PARAMS.least_paths_per_kind, PARAMS.paths // len(self._runs))
        path = np.zeros((wanted, self.width), dtype=np.int16)
        profit = best_paths(runs, self._run_table, start, np.zeros_like(start), path)
        path = path[path[:, 0] >= 0]
        return profit, PathList(np.full(len(path), kind), path, end=np.full(len(path), limit))

    def _choose_cell(self) -> int:
        """With several families no job may be shorter than a cell, or a path could go round for ever."""
        ticks = self.ticks
        cell = run_table_cell(ticks, self.longest)
        if ticks.group.min() == ticks.group.max():
            return cell
        return int(ticks.processing[ticks.processing > 0].min(initial=cell))

    def _graph(self, machine: int) -> Graph:
        return run_graph(self.ticks, machine, self.longest, self.cell)

    def _fill_runs(self, runs: Runs, price: Ints, limit: int) -> None:
        places = len(runs.job)
        self._run_table.price[:places] = price[runs.job]
        self._run_table.room[:places] = (limit - self.ticks.release[runs.job]) // self.cell
        fill_runs(runs, self._run_table, limit // self.cell)

    def _fill_table(self, kind: int, graph: Graph, price: Ints, limit: int) -> int:
        self._fill_runs(self._runs[kind], price, limit)
        write_completion_bounds(self._runs[kind], self._run_table, limit // self.cell, *self._table)
        return 0


def _make_runs(ticks: Ticks, machine: int, cell: int, cells: int) -> Runs:
    """Return the jobs and setups of `machine` on a grid of so many `cells`, each of `cell` ticks."""
    order = release_order(ticks)
    job = order[ticks.processing[machine, order] > 0]
    groups, first_place, family = np.unique(ticks.group[job], return_index=True, return_inverse=True)
    processing = ticks.processing[machine, job] // cell
    setup = ticks.setup[ticks.table[machine]][np.ix_(groups, groups)] // cell
    change = np.where(np.eye(len(groups), dtype=bool), NEVER, setup)
    shortest_job = int(processing.min(initial=cells))
    return Runs(
        job=job,
        processing=processing,
        family=family,
        first_place=np.append(first_place, len(job)),
        setup=setup,
        change=change,
        shortest_job=shortest_job,
        block=min(cells, shortest_job + int(change.min(initial=cells))),
    )
